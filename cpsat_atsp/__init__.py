"""Proven tours and fair formulation comparisons for the asymmetric TSP, on CP-SAT.

The names in `__all__`, and the module `cpsat_atsp.rows`, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpsat_atsp.version import __version__

if TYPE_CHECKING:
    from cpsat_atsp.checking import Verdict, check
    from cpsat_atsp.errors import InputError
    from cpsat_atsp.experiments.comparing import compare
    from cpsat_atsp.experiments.store import read_results
    from cpsat_atsp.formulations.building import build_model
    from cpsat_atsp.formulations.model import TourModel
    from cpsat_atsp.instance import Instance
    from cpsat_atsp.library.generators import generate
    from cpsat_atsp.library.lookup import read_instance
    from cpsat_atsp.result import Progress, Result
    from cpsat_atsp.solvers.export import export
    from cpsat_atsp.solvers.relaxation import lp_bound
    from cpsat_atsp.solving import solve

__all__ = [
    "InputError",
    "Instance",
    "Progress",
    "Result",
    "TourModel",
    "Verdict",
    "__version__",
    "build_model",
    "check",
    "compare",
    "export",
    "generate",
    "lp_bound",
    "read_instance",
    "read_results",
    "solve",
]

# Loaded on first use, so that `--help` doesn't wait for the solver.
_HOMES = {
    "InputError": "errors",
    "Instance": "instance",
    "Progress": "result",
    "Result": "result",
    "TourModel": "formulations.model",
    "Verdict": "checking",
    "build_model": "formulations.building",
    "check": "checking",
    "compare": "experiments.comparing",
    "export": "solvers.export",
    "generate": "library.generators",
    "lp_bound": "solvers.relaxation",
    "read_instance": "library.lookup",
    "read_results": "experiments.store",
    "solve": "solving",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

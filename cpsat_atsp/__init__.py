"""Proven tours and fair formulation comparisons for the asymmetric TSP, on CP-SAT.

The names in `__all__`, and the modules `rows` and `testing`, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpsat_atsp.version import __version__ as __version__

if TYPE_CHECKING:
    from cpsat_atsp.experiments.comparison import compare as compare
    from cpsat_atsp.experiments.store import read_results as read_results
    from cpsat_atsp.library.generators import generate as generate
    from cpsat_atsp.library.lookup import read_instance as read_instance
    from cpsat_atsp.problem.errors import InputError as InputError
    from cpsat_atsp.problem.instance import Instance as Instance
    from cpsat_atsp.reports.report import Report as Report
    from cpsat_atsp.reports.report import report as report
    from cpsat_atsp.runs.result import Progress as Progress
    from cpsat_atsp.runs.result import Result as Result
    from cpsat_atsp.strategies.best_tour import solve as solve
    from cpsat_atsp.strategies.derived import export as export
    from cpsat_atsp.strategies.derived import lp_bound as lp_bound
    from cpsat_atsp.strategies.evaluation import evaluate as evaluate
    from cpsat_atsp.strategies.verdict import Verdict as Verdict
    from cpsat_atsp.strategies.verdict import check as check
    from cpsat_atsp.strategies.verification import Verification as Verification
    from cpsat_atsp.strategies.verification import verify as verify
    from cpsat_atsp.strategies.whole_model import TourModel as TourModel
    from cpsat_atsp.strategies.whole_model import build_model as build_model

# Loaded on first use, so that `--help` doesn't wait for the solver.
_HOMES = {
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "Progress": "runs.result",
    "Report": "reports.report",
    "Result": "runs.result",
    "TourModel": "strategies.whole_model",
    "Verdict": "strategies.verdict",
    "Verification": "strategies.verification",
    "build_model": "strategies.whole_model",
    "check": "strategies.verdict",
    "compare": "experiments.comparison",
    "evaluate": "strategies.evaluation",
    "export": "strategies.derived",
    "generate": "library.generators",
    "lp_bound": "strategies.derived",
    "read_instance": "library.lookup",
    "read_results": "experiments.store",
    "report": "reports.report",
    "solve": "strategies.best_tour",
    "verify": "strategies.verification",
}

if not TYPE_CHECKING:
    __all__ = [*_HOMES, "__version__"]

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__

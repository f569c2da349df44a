"""One `solve` in a process of its own, by this checkout or by a release."""

import json
import pickle
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from bench.release import python
from cpsat_atsp import Instance, evaluate

_COMPILE = """
import pkgutil, cpsat_atsp
from importlib import import_module
from cpsat_atsp.cli import main
from cpsat_atsp.runs import compiling
if "compile" in {each.name for each in pkgutil.iter_modules(cpsat_atsp.cli.__path__)}:
    raise SystemExit(main(["compile"]))
from cpsat_atsp.runs import kernels  # of a release without that command
for package in ("cpsat_atsp.bounds", "cpsat_atsp.heuristics"):
    for each in pkgutil.walk_packages(import_module(package).__path__, package + "."):
        import_module(each.name)
for name in {function.__module__ for function in kernels.SIGNATURES}:
    compiling.compiled(import_module(name))
"""
_SOLVE = """
import json, pickle, resource
from cpsat_atsp import Instance, solve
costs, rules, options = pickle.load(open("task", "rb"))
instance = Instance.from_matrix(costs).with_rules(**rules)
del costs
result = solve(instance, workers=2, **options)
print(json.dumps([result.to_dict(full=True), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]))
"""


@cache
def _compile(source: Path) -> None:
    python(source, str(source), "-c", _COMPILE)


def solved(source: Path, costs: Any, rules: dict[str, Any], **options: Any) -> dict[str, Any]:
    """The time includes loading the compiled code, and not compiling it."""
    _compile(source)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "task").write_bytes(pickle.dumps((costs, rules, options)))
        result, kilobytes = json.loads(python(source, folder, "-c", _SOLVE))
    tour = [node - 1 for node in result["tour"] or ()]
    if tour:
        judged = evaluate(Instance.from_matrix(costs).with_rules(**rules), tour, **options)
        assert (judged.objective, judged.violations) == (result["objective"], [])
    kept = ("objective", "bound", "gap", "seconds", "trace")
    return {key: result[key] for key in kept} | {"megabytes": kilobytes // 1024}


def proof(figures: dict[str, Any] | None) -> str:
    if figures is None:
        return ""
    return f"gap {figures['gap']:.2%}" if figures["gap"] else f"{figures['seconds']:.1f} s"

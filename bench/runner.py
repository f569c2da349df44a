"""One `solve` in a process of its own, by this checkout or by a release."""

import argparse
import json
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from bench.release import ROOT, checked_out, python
from cpsat_atsp import Instance, evaluate

RELEASE = "2d48c26"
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
import json, pickle, re
from cpsat_atsp import Instance, solve
costs, rules, options = pickle.load(open("task", "rb"))
instance = Instance.from_matrix(costs).with_rules(**rules)
del costs
result = solve(instance, workers=2, **options)
# Unlike `ru_maxrss`, this peak isn't inherited from the parent.
kilobytes = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([result.to_dict(full=True), kilobytes]))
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


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    parser.add_argument("--no-release", action="store_true")
    return parser


@contextmanager
def rival(options: argparse.Namespace) -> Iterator[Path | None]:
    """A checkout of the release, unless the options leave it out."""
    if options.no_release:
        yield None
    else:
        with checked_out(RELEASE) as release:
            yield release


def now_and_then(
    release: Path | None, costs: Any, rules: dict[str, Any], seconds: float
) -> dict[str, Any]:
    """The figures of this checkout and of the release, without their traces."""
    found: dict[str, Any] = {"then": None}
    for key, source in (("now", ROOT), ("then", release)):
        if source:
            found[key] = solved(source, costs, rules, time_limit=seconds)
            del found[key]["trace"]
    return found


def gap(figures: dict[str, Any] | None) -> str:
    if figures is None:
        return ""
    return "no route" if figures["gap"] is None else f"{figures['gap']:.1%}"


def proof(figures: dict[str, Any] | None) -> str:
    if figures is None:
        return ""
    return f"gap {figures['gap']:.2%}" if figures["gap"] else f"{figures['seconds']:.1f} s"

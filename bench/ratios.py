"""The study's tables of ratios, from its saved runs: python -m bench.ratios TABLE"""

import math
import sys
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np

from bench.support import row
from cpsat_atsp import Result, read_results
from cpsat_atsp.experiments.statistics.cells import charged
from cpsat_atsp.experiments.statistics.merging import latest
from cpsat_atsp.experiments.statistics.pairs import ratio_with_interval

FOLDER = Path(__file__).parents[1] / "docs/study"
SOLVERS = LP, NO_LP = "cp-sat", "cp-sat-no-lp"
FOUR = "mtz mtz-en mtz-en-minus dl"
FIVE = f"{FOUR} circuit"
ROWS = "eq:7+10+11+12+15 eq:7+10+11+13+15 eq:7+10+11+15+16"
_SETS = {"fresh": "fresh", "the 17": "table1"}


@cache
def _saved(file: str) -> list[Result]:
    return latest(read_results(FOLDER / f"{file}.jsonl"))


def select(file: str, solver: str, formulations: str = FOUR, **fields: object) -> list[Result]:
    wanted = {"solver": solver, **fields}.items()
    return [
        run
        for run in _saved(file)
        if run.formulation in formulations.split()
        and all(getattr(run, key) == value for key, value in wanted)
    ]


def log_time(run: Result) -> float:
    return math.log(charged(run))


def by_instance(runs: list[Result]) -> list[list[Result]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.instance].append(run)
    return [groups[name] for name in sorted(groups)]


def mean_logs(runs: list[Result]) -> np.ndarray:
    """One for each instance."""
    return np.array([fmean(map(log_time, group)) for group in by_instance(runs)])


def shown(logs: np.ndarray) -> str:
    figures = ratio_with_interval(logs)
    return "{:.{d}f} ({:.{d}f}..{:.{d}f})".format(*figures, d=2 if figures[0] < 10 else 1)


def over(runs: list[Result], rivals: list[Result]) -> str:
    """How many times as long the runs take as their rivals, on the same instances and seeds."""
    ours, theirs = (Counter((run.instance, run.seed) for run in side) for side in (runs, rivals))
    if ours.keys() != theirs.keys() or any(len({*each.values()}) != 1 for each in (ours, theirs)):
        sys.exit("some runs are missing: run python -m bench.study")
    return shown(mean_logs(runs) - mean_logs(rivals))


def head(title: str, *columns: str) -> None:
    row(title, *columns)
    row(":--", *["--:"] * len(columns))


def models() -> None:
    columns = {
        f"{name}, {label}": (file, solver)
        for name, file in _SETS.items()
        for label, solver in (("LP", LP), ("no LP", NO_LP))
    }
    head("ratio of times", *columns)
    pairs = [(a, b) for b in ("mtz", "dl") for a in ("mtz-en", "mtz-en-minus")]
    for a, b in [*pairs, ("mtz", "circuit")]:
        row(f"{a} over {b}", *(over(select(*at, a), select(*at, b)) for at in columns.values()))


def lp() -> None:
    files = _SETS | {"precedences": "sop"}
    head("no LP over LP", *files)
    for name in FIVE.split():
        row(name, *(over(select(at, NO_LP, name), select(at, LP, name)) for at in files.values()))


def precedences() -> None:
    settings = {
        LP: ("sop", LP),
        NO_LP: ("sop", NO_LP),
        f"{LP}, lighter LP": ("sop-retuned", LP),
        f"{NO_LP}, propagator on": ("sop-retuned", NO_LP),
        "cp-sat-default": ("sop-default", "cp-sat-default"),
    }
    rivals = ("mtz-en", "circuit")
    runs = {title: [select(*at, name) for name in rivals] for title, at in settings.items()}
    runs["each at its best"] = [
        min(each, key=lambda side: mean_logs(side).mean())
        for each in zip(*runs.values(), strict=True)
    ]
    head("solver", " over ".join(rivals), f"proofs of {len(runs[LP][0])}")
    for title, sides in runs.items():
        proofs = (str(sum(run.proven for run in side)) for side in sides)
        row(title, over(*sides), " and ".join(proofs))


def controls() -> None:
    def against_mtz(title: str, name: str, file: str, solver: str, **fields: object) -> None:
        row(title, name, over(*(select(file, solver, each, **fields) for each in (name, "mtz"))))

    head("control", "model", "over mtz")
    against_mtz("fresh, cp-sat-default", "mtz-en", "fresh-default", "cp-sat-default")
    against_mtz("the 17, no LP, propagator on", "mtz-en-minus", "propagator", NO_LP)
    for name in ("mtz-en", *ROWS.split()):
        against_mtz("five", name, "variants", LP, workers=1, params={})
    no_presolve = {"cp_model_presolve": "false"}
    against_mtz("five, no presolve", "mtz-en", "variants", LP, params=no_presolve)
    against_mtz("five, 2 workers", "mtz-en", "variants", LP, workers=2)
    for solver in ("scip", "highs"):
        against_mtz(f"nine, {solver}", "mtz-en", "mip", solver)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (models, lp, precedences, controls)}
    if len(sys.argv) != 2 or sys.argv[1] not in tables:
        sys.exit(f"name one table: {', '.join(tables)}")
    tables[sys.argv[1]]()

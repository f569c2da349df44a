"""The study's tables of ratios, from its saved runs: python -m bench.ratios TABLE"""

import math
import sys
from collections import Counter, defaultdict
from functools import cache
from itertools import product
from pathlib import Path
from statistics import fmean

import numpy as np

from bench.support import head, row
from cpsat_atsp import Result, read_results
from cpsat_atsp.experiments.statistics.cells import charged
from cpsat_atsp.experiments.statistics.merging import latest
from cpsat_atsp.experiments.statistics.pairs import ratio_with_interval

FOLDER = Path(__file__).parents[1] / "docs/study"
SOLVERS = LP, NO_LP = "cp-sat", "cp-sat-no-lp"
DEFAULT = "cp-sat-default"
FOUR = "mtz mtz-en mtz-en-minus dl"
FIVE = f"{FOUR} circuit"
ROWS = "eq:7+10+11+12+15 eq:7+10+11+13+15 eq:7+10+11+15+16"
_SETS = {"fresh": "fresh", "the 17": "table1", "precedences": "sop"}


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


def models() -> None:
    pairs = [(a, b) for b in ("mtz", "dl") for a in ("mtz-en", "mtz-en-minus")]
    pairs.append(("mtz", "circuit"))
    head("set", *map(" / ".join, pairs))
    for (title, file), solver in product(_SETS.items(), SOLVERS):
        ratios = (over(select(file, solver, a), select(file, solver, b)) for a, b in pairs)
        row(title if solver == LP else f"{title}, no LP", *ratios)


def lp() -> None:
    head("no LP / LP", *_SETS)
    for name in FIVE.split():
        row(name, *(over(select(at, NO_LP, name), select(at, LP, name)) for at in _SETS.values()))


def precedences() -> None:
    settings = {
        LP: ("sop", LP),
        NO_LP: ("sop", NO_LP),
        DEFAULT: ("sop-default", DEFAULT),
        "lighter LP": ("sop-retuned", LP),
        "no LP, propagator": ("sop-retuned", NO_LP),
    }
    runs = {
        title: {name: select(*at, name) for name in FIVE.split()} for title, at in settings.items()
    }
    # Only these two were run under every setting.
    runs["each at its best"] = {
        name: min((each[name] for each in runs.values()), key=lambda side: mean_logs(side).mean())
        for name in ("mtz-en", "circuit")
    }
    head("over circuit", *FOUR.split())
    for title, of in runs.items():
        row(
            title, *(over(of[name], of["circuit"]) if of.get(name) else "" for name in FOUR.split())
        )


def controls() -> None:
    def against_mtz(title: str, name: str, file: str, solver: str, **fields: object) -> None:
        row(title, name, over(*(select(file, solver, each, **fields) for each in (name, "mtz"))))

    head("control", "model", "over mtz")
    against_mtz(f"fresh, {DEFAULT}", "mtz-en", "fresh-default", DEFAULT)
    against_mtz(f"precedences, {DEFAULT}", "mtz-en", "sop-default", DEFAULT)
    against_mtz("the 17, no LP, propagator", "mtz-en-minus", "propagator", NO_LP)
    for name in ("mtz-en", *ROWS.split()):
        against_mtz("five", name, "variants", LP, workers=1, params={})
    no_presolve = {"cp_model_presolve": "false"}
    against_mtz("five, no presolve", "mtz-en", "variants", LP, params=no_presolve)
    against_mtz("five, 2 workers", "mtz-en", "variants", LP, workers=2)
    for solver in ("scip", "highs"):
        against_mtz(f"nine, {solver}", "mtz-en", "mip", solver)


def main() -> None:
    tables = {table.__name__: table for table in (models, lp, precedences, controls)}
    if len(sys.argv) != 2 or sys.argv[1] not in tables:
        sys.exit(f"name one table: {', '.join(tables)}")
    tables[sys.argv[1]]()


if __name__ == "__main__":
    main()

"""Run what docs/study/ still lacks: python -m bench.study [PART...]"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.support import DATA, find
from cpsat_atsp import Result, read_results
from cpsat_atsp.experiments.comparison import Comparison, Watcher
from cpsat_atsp.experiments.grid import Grid, Run, plan
from cpsat_atsp.experiments.processes import run_locally
from cpsat_atsp.formulations.lookup import resolve_all
from cpsat_atsp.runs.settings import Settings

FOLDER = Path("docs/study")
# The slowest first, so that both cores are busy to the end.
TABLE_1 = """p43 rbg443 rbg403 ftv170 ry48p rbg358 kro124p rbg323 ftv70 ft53 ftv55 ft70 ftv47 ftv38
    ftv35 ftv33 br17"""
# For the further questions, fixed before any of their runs.
SUBSET = "ft53 ftv55 ft70 ftv47 ftv38"
# All of TSPLIB's SOP instances of up to 52 nodes.
WITH_PRECEDENCES = """ESC07 ESC11 ESC12 br17.10 br17.12 ESC25 prob.42 p43.1 p43.2 p43.3 p43.4 ESC47
    ry48p.1 ry48p.2 ry48p.3 ry48p.4 rbg048a rbg050c"""
FOUR = "mtz mtz-en mtz-en-minus dl"
ROWS = "eq:7+10+11+12+15 eq:7+10+11+13+15 eq:7+10+11+15+16"
NO_PRESOLVE = {"cp_model_presolve": False}
REPEATED_BELOW = 60  # seconds


class _Printer(Watcher):
    def finished(self, result: Result) -> None:
        who = result.instance, result.formulation, result.seed
        print(
            *who, result.status, result.objective, result.bound, f"{result.seconds:.1f}", flush=True
        )


def run(
    file: str,
    instances: str,
    formulations: str,
    settings: list[Settings],
    seeds: int = 1,
    wanted: Callable[[Run], bool] = lambda run: True,
) -> None:
    found = [find(name) or sys.exit(f"{name} is missing") for name in instances.split()]
    grid = plan(found, resolve_all(formulations.split()), settings, seeds)
    runs = list(filter(wanted, grid.schedule))
    runner = partial(run_locally, jobs=2 // settings[0].workers, memory_limit_mb=None)
    Comparison(Grid(runs, runs, [])).run(runner, FOLDER / f"{file}.jsonl", _Printer())


def with_lp() -> None:
    run("lp", TABLE_1, f"{FOUR} circuit", [Settings(time_limit=300)])


def repeats() -> None:
    first = (each for each in read_results(FOLDER / "lp.jsonl") if each.seed == 0)
    quick = {(each.instance, each.formulation) for each in first if each.seconds < REPEATED_BELOW}

    def is_quick(run: Run) -> bool:
        return (run.instance.name, run.formulation.name) in quick

    run("lp", TABLE_1, f"{FOUR} circuit", [Settings(time_limit=300)], 3, is_quick)


def with_no_lp() -> None:
    run("no-lp", TABLE_1, f"{FOUR} circuit", [Settings(solver="cp-sat-no-lp", time_limit=40)])


def core_and_potentials() -> None:
    variants = [
        Settings(solver="cp-sat-no-lp", time_limit=15, potentials=potentials, params=params)
        for params in ({}, {"optimize_with_core": False})
        for potentials in (True, False)
    ]
    run("core", SUBSET, "mtz mtz-en circuit", variants)


def presolve_and_rows() -> None:
    variants = [Settings(time_limit=30, params=params) for params in ({}, NO_PRESOLVE)]
    run("variants", SUBSET, f"mtz mtz-en dl circuit {ROWS}", variants, 3)


def two_workers() -> None:
    run("variants", SUBSET, "mtz mtz-en dl circuit", [Settings(time_limit=30, workers=2)], 3)


def hard_on_two_workers() -> None:
    run("hard", "ry48p ftv170", "mtz mtz-en dl", [Settings(time_limit=600, workers=2)])


def p43_on_two_workers() -> None:
    run("hard", "p43", "mtz-en", [Settings(time_limit=600, workers=2)])


def with_precedences() -> None:
    files = " ".join(str(DATA / f"sop/{name}.sop") for name in WITH_PRECEDENCES.split())
    run("precedences", files, "mtz mtz-en dl circuit", [Settings(time_limit=20)])


def mip_control() -> None:
    small = "br17 ftv33 ftv35 ftv38 p43 ftv47 ry48p ft53 ftv55"
    run("mip", small, FOUR, [Settings(solver=name, time_limit=20) for name in ("scip", "highs")], 3)


PARTS = [with_lp, with_no_lp, repeats, presolve_and_rows, core_and_potentials, two_workers]
PARTS += [hard_on_two_workers, p43_on_two_workers, with_precedences, mip_control]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()

"""Measure `solve` against the baseline and the peers: python -m bench.targets [GROUP...]"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from statistics import fmean
from typing import NamedTuple

from bench import peers
from bench.support import compile_kernels, entry_for, find, head, row, shuffled
from cpsat_atsp import Instance, generate, solve
from cpsat_atsp.experiments.worker import peak_memory_mb
from cpsat_atsp.library import catalogue
from cpsat_atsp.library.generators import KINDS

Contender = Callable[[Instance, float], peers.Answer]

LIMIT = 60.0
TOO_SLOW_TO_REPEAT = 20.0
GROUPS = {
    "tsplib": [name for name in catalogue.tsplib() if not name.startswith("rbg")],
    "rbg": [name for name in catalogue.tsplib() if name.startswith("rbg")],
    "ties": ["atex5", "dc112"],
    "generated": list(KINDS),
}
LARGE = [("uniform", 1000, 10**6), ("uniform", 3000, 10**6), ("road", 1000, 1000)]


class Outcome(NamedTuple):
    seconds: float
    cost: float | None
    bound: float | None


def measure(
    instance: Instance, contenders: dict[str, Contender], shuffles: int
) -> dict[str, list[Outcome]]:
    outcomes: dict[str, list[Outcome]] = {name: [] for name in contenders}
    for seed in range(1, shuffles + 1):
        copy = shuffled(instance, seed)
        for name, contender in contenders.items():
            if any(each.seconds > TOO_SLOW_TO_REPEAT for each in outcomes[name]):
                continue
            started = time.perf_counter()
            tour, bound = contender(copy, LIMIT)
            seconds = time.perf_counter() - started
            outcomes[name].append(Outcome(seconds, tour and copy.tour_cost(tour), bound))
    every = [each for runs in outcomes.values() for each in runs]
    known = entry_for(instance)
    truth = [known.optimum] if known else []
    bounds = [each.bound for each in every if each.bound is not None]
    costs = [each.cost for each in every if each.cost is not None]
    assert max(bounds + truth) <= min(costs + truth), f"{instance.name}: the answers contradict"
    return outcomes


def shown(runs: list[Outcome], best: float) -> str:
    """The mean time, and the worst gap or distance from the best tour where there is any."""
    text = f"{fmean(each.seconds for each in runs):.3f}"
    if any(each.cost is None for each in runs):
        return f"{text}, no tour"
    gap = max(
        (each.cost - (best if each.bound is None else each.bound)) / each.cost for each in runs
    )
    kind = "over" if runs[0].bound is None else "gap"
    return f"{text}, {kind} {gap:.2%}" if gap else text


def race(groups: list[str], contenders: dict[str, Contender], shuffles: int) -> None:
    head("instance", *contenders, "baseline / solve")
    for group in groups:
        totals = dict.fromkeys(contenders, 0.0)
        for name in GROUPS[group]:
            instance = generate(name, 300) if group == "generated" else find(name)
            if instance is None:
                row(name, "not on this machine")
                continue
            outcomes = measure(instance, contenders, shuffles)
            best = min(each.cost for runs in outcomes.values() for each in runs if each.cost)
            means = {key: fmean(each.seconds for each in runs) for key, runs in outcomes.items()}
            totals = {key: totals[key] + means[key] for key in totals}
            cells = (shown(runs, best) for runs in outcomes.values())
            row(instance.name, *cells, f"{means['baseline'] / means['solve']:.1f}x")
        if group in ("tsplib", "rbg") and totals["solve"]:
            ratio = f"**{totals['baseline'] / totals['solve']:.1f}x**"
            row(
                f"**these {len(GROUPS[group])}**",
                *(f"{each:.3f}" for each in totals.values()),
                ratio,
            )


def solve_large(kind: str, nodes: int, scale: int) -> list[str]:
    instance = generate(kind, nodes, scale=scale)
    result = solve(instance, workers=2)
    figures = f"{result.gap:.3%}", f"{result.seconds:.1f}", f"{peak_memory_mb() or 0:.0f}"
    return [instance.name, result.status, *figures, f"{instance.weights.nbytes / 2**20:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"{', '.join(GROUPS)}, large (default: all)")
    parser.add_argument("--shuffles", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true", help="only the baseline")
    parser.add_argument("--highs", action="store_true", help="a loop on HiGHS as a further peer")
    options = parser.parse_args()
    groups = options.groups or [*GROUPS, "large"]
    contenders: dict[str, Contender] = {"solve": peers.ours, "baseline": peers.baseline}
    if options.highs:
        contenders["HiGHS loop"] = peers.highs_loop
    if not options.no_peers and find_spec("elkai"):
        contenders["LKH"] = peers.lkh
    compile_kernels()
    for contender in contenders.values():  # so that no one pays for loading a library
        contender(generate("crane", 12), LIMIT)
    if small := [group for group in groups if group != "large"]:
        race(small, contenders, options.shuffles)
    if "large" in groups:
        print()
        row("instance", "status", "gap", "seconds", "peak MB", "matrix MB")
        row(":--", ":--", *["--:"] * 4)
        for case in LARGE:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
                row(*fresh_process.submit(solve_large, *case).result())


if __name__ == "__main__":
    main()

"""The slowest proofs on up to 20 stops: python -m bench.small"""

from collections.abc import Iterator
from typing import Any

from bench.support import DATA, compile_kernels, head, row, shuffled
from cpsat_atsp import Instance, read_instance, solve
from tests.goals import drawn_day
from tests.matrices import KINDS
from tests.ruled import drawn

STOPS, LIMIT, SEEDS = 20, 5, range(2)


def cases(work: str) -> Iterator[tuple[Instance, dict[str, Any]]]:
    if work == "small-hard":
        paths = DATA.glob("small-hard/*")
        yield from ((shuffled(read_instance(k), seed), {}) for k in paths for seed in SEEDS)
        return
    for seed, kind in enumerate([*KINDS] * len(SEEDS)):
        if work == "goals and penalties":
            day = drawn_day(seed, STOPS, kind)
            options = {"minimize": day.goal, **day.route}
            yield Instance.from_matrix(day.costs).with_rules(**day.rules), options
        else:
            case = drawn(seed, STOPS, kind, work.removeprefix("plain"))
            yield Instance.from_matrix(case.costs).with_rules(**case.rules), {}


def main() -> None:
    compile_kernels()
    head("work", "instances", "proven in 2 s", f"in {LIMIT} s", "slowest")
    for work in ("small-hard", "plain", "before", "windows", "goals and penalties"):
        runs = [solve(k, workers=2, time_limit=LIMIT, **options) for k, options in cases(work)]
        times = [each.seconds for each in runs if each.proven]
        slowest = f"{max(each.seconds for each in runs):.2f} s"
        row(work, len(runs), sum(each <= 2 for each in times), len(times), slowest)


if __name__ == "__main__":
    main()

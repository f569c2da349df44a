"""The forced stages of the tests, at length: python -m bench.differential [COUNT [FIRST_SEED]]"""

import sys
from collections import Counter

from bench.support import compile_kernels, head, row
from tests.differential import MODES, check, check_day


def main(count: int = 10_000, first: int = 100_000) -> None:
    compile_kernels()
    modes, reached = list(MODES), Counter()
    for seed in range(first, first + count):
        kind = check_day if seed % 5 == 0 else check
        reached += kind(seed, modes[seed % len(modes)], (1, 1, 2, 4, 1, 2, 8)[seed % 7])
    head("component", f"successes in {count} cases, all right")
    for name, successes in sorted(reached.items()):
        row(name, successes)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

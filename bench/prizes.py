"""Sightseeing with prizes, against the published scores: python -m bench.prizes"""

import gzip
from pathlib import Path

import numpy as np

from bench.support import DATA, compile_kernels, head, reference, row
from cpsat_atsp import Instance, solve

LIMIT = 30


def sightseeing(path: Path) -> tuple[Instance, int]:
    """An OPLib file, renumbered, where a stop's score is its penalty. And the sum of all scores."""
    lines = [line.strip() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    stated = dict(line.replace(" ", "").split(":", 1) for line in lines if ":" in line)
    n = int(stated["DIMENSION"])

    def section(name: str) -> np.ndarray:
        first = lines.index(name) + 1
        return np.array([line.split()[1:] for line in lines[first : first + n]], float)

    order = [0, *(1 + np.random.RandomState(1).permutation(n - 1))]
    points, scores = section("NODE_COORD_SECTION")[order], section("NODE_SCORE_SECTION")[order, 0]
    times = np.floor(np.hypot(*(points[:, None] - points).T) + 0.5)
    instance = Instance.from_matrix(np.zeros((n, n))).with_rules(
        times=times,
        windows={0: (0, int(stated["COST_LIMIT"]))},
        penalties=dict(enumerate(scores[1:], 1)),
    )
    return instance, int(scores.sum())


def main() -> None:
    compile_kernels()
    head("instance", "published", "our score", "against it", "our bound")
    for known in reference("published.csv"):
        if known["goal"] == "score":
            instance, total = sightseeing(DATA.parent / known["file"])
            result = solve(instance, workers=2, time_limit=LIMIT)
            score, published = total - result.objective, int(known["best"])
            assert total - result.bound >= published, "a false bound"
            name = Path(known["file"]).name.partition("-")[0]
            row(
                name, published, f"{score:g}", f"{score / published - 1:+.1%}", total - result.bound
            )


if __name__ == "__main__":
    main()

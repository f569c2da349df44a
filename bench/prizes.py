"""Sightseeing with prizes, against the published scores: python -m bench.prizes"""

import gzip
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.runner import RELEASE, now_and_then, parser_for, rival
from bench.support import DATA, head, reference, remembered, row

LIMIT = 30


def sightseeing(path: Path) -> tuple[np.ndarray, dict[str, Any], int]:
    """An OPLib file, renumbered: its costs, its rules with scores as penalties, and all scores."""
    lines = [line.strip() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    stated = dict(line.replace(" ", "").split(":", 1) for line in lines if ":" in line)
    n = int(stated["DIMENSION"])

    def section(name: str) -> np.ndarray:
        first = lines.index(name) + 1
        return np.array([line.split()[1:] for line in lines[first : first + n]], float)

    order = [0, *(1 + np.random.RandomState(1).permutation(n - 1))]
    points, scores = section("NODE_COORD_SECTION")[order], section("NODE_SCORE_SECTION")[order, 0]
    times = np.floor(np.hypot(*(points[:, None] - points).T) + 0.5)
    rules = {
        "times": times,
        "windows": {0: (0, int(stated["COST_LIMIT"]))},
        "penalties": dict(enumerate(scores[1:], 1)),
    }
    return np.zeros((n, n)), rules, int(scores.sum())


def against(figures: dict[str, Any] | None, total: int, published: int) -> str:
    if figures is None:
        return ""
    return f"{(total - figures['objective']) / published - 1:+.1%}"


def main() -> None:
    options = parser_for(__doc__).parse_args()
    head("instance", "published", "our score", "against it", f"{RELEASE}: against it", "our bound")
    with rival(options) as release:
        for known in reference("published.csv"):
            if known["goal"] != "score":
                continue
            name, published = Path(known["file"]).name.partition("-")[0], int(known["best"])
            costs, rules, total = sightseeing(DATA.parent / known["file"])
            measure = partial(now_and_then, release, costs, rules, LIMIT)
            found = remembered(options.out, name, measure)
            score, bound = (total - found["now"][key] for key in ("objective", "bound"))
            assert bound >= published, "a false bound"
            cells = (against(found[key], total, published) for key in ("now", "then"))
            row(name, published, f"{score:g}", *cells, f"{bound:g}")


if __name__ == "__main__":
    main()

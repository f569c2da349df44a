"""What ships with the package: the TSPLIB catalogue, the paper's table and the demo set."""

import csv
from functools import cache
from pathlib import Path

from attrs import frozen

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the folder inside the package, and a clone has it beside the package.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "instances"
DEMO = BUNDLED / "demo"


@frozen
class Entry:
    name: str
    nodes: int
    optimum: int
    checksum: str
    credit: str


def read_bundled_table(name: str) -> list[dict[str, str]]:
    with (BUNDLED / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def tsplib() -> dict[str, Entry]:
    return {
        row["name"]: Entry(
            row["name"], int(row["nodes"]), int(row["optimum"]), row["checksum"], row["credit"]
        )
        for row in read_bundled_table("tsplib.csv")
    }


@cache
def sets() -> dict[str, list[str]]:
    in_paper = [row["instance"] for row in read_bundled_table("paper.csv")]
    return {
        "demo": sorted(path.stem for path in DEMO.glob("*.atsp")),
        "paper": list(dict.fromkeys(in_paper)),
        "tsplib": list(tsplib()),
    }

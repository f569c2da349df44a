"""What ships with the package: the TSPLIB catalogue, the paper's table and the demo set."""

import csv
from functools import cache
from pathlib import Path

from attrs import frozen

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the folder inside the package, and a clone has it beside the package.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "instances"
DEMO, RULES = BUNDLED / "demo", BUNDLED / "rules"


@frozen
class Entry:
    name: str
    nodes: int
    optimum: int | None  # None while the literature has no proof
    checksum: str
    credit: str
    kind: str = "atsp"


def read_bundled_table(name: str) -> list[dict[str, str]]:
    with (BUNDLED / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def tsplib() -> dict[str, Entry]:
    """Its ATSP instances."""
    return {name: entry for name, entry in downloads().items() if entry.kind == "atsp"}


@cache
def downloads() -> dict[str, Entry]:
    return {
        row["name"]: Entry(
            row["name"],
            int(row["nodes"]),
            int(row["optimum"]) if row["optimum"] else None,
            row["checksum"],
            row["credit"],
            kind,
        )
        for kind, table in (("atsp", "tsplib.csv"), ("sop", "sop.csv"))
        for row in read_bundled_table(table)
    }


def bundled() -> list[str]:
    return [*sets()["demo"], *sets()["rules"]]


@cache
def sets() -> dict[str, list[str]]:
    in_paper = [row["instance"] for row in read_bundled_table("paper.csv")]
    return {
        "demo": sorted(path.stem for path in DEMO.glob("*.atsp")),
        "paper": list(dict.fromkeys(in_paper)),
        "rules": sorted(path.stem for path in RULES.iterdir()),
        "tsplib": list(tsplib()),
        "sop": [name for name, entry in downloads().items() if entry.kind == "sop"],
    }

"""The options that say how an instance is read, and what rules it has."""

from argparse import ArgumentParser as Parser
from argparse import ArgumentTypeError
from pathlib import Path
from typing import Any

from cpsat_atsp.cli.options.declaring import option, switch
from cpsat_atsp.cli.options.values import penalty
from cpsat_atsp.formats.options import DECIMALS, LAYOUTS, METRICS, NAMES, ROLE_NAMES
from cpsat_atsp.problem.measures.clock_times import TIME_UNITS
from cpsat_atsp.problem.rules.goal import GOALS


def _heading_and_role(text: str) -> tuple[str, str]:
    heading, equals, role = text.rpartition("=")
    if not (heading and equals):
        raise ArgumentTypeError("expected HEADING=ROLE, as in 'Time to produce=processing'")
    return heading, role


def _add_stops(parser: Parser) -> None:
    group = parser.add_argument_group("stops and columns")
    option(group, "--stops FILE", "a table with a row for each visit; only these are visited", Path)
    option(
        group,
        "--column HEADING=ROLE",
        f"what a column holds: {', '.join(ROLE_NAMES)}",
        _heading_and_role,
        action="append",
        dest="columns",
        default=[],
    )
    option(group, "--ignore NAME", "go on without this column, key or sheet", action="append")
    option(group, "--speed SPEED", "such as 30km/h: travel times from distances or points")
    option(group, "--metric", "for points in the plane", choices=METRICS)


def _add_rules(parser: Parser) -> None:
    group = parser.add_argument_group("rules")
    pair: Any = {"nargs": 2, "metavar": ("A", "B"), "action": "append", "default": []}
    group.add_argument("--before", help="A comes somewhere before B", **pair)
    option(group, "--precedences FILE", "two columns of such stops", Path, action="append")
    group.add_argument("--fix", help="B comes straight after A", **pair)
    option(
        group,
        "--windows FILE",
        "columns stop, earliest, latest and, if wanted, service",
        Path,
        action="append",
    )
    option(group, "--minimize", "what solve minimises", choices=GOALS, default=GOALS[0])
    option(
        group,
        "--penalties FILE",
        "columns stop and penalty: it may be left out",
        Path,
        action="append",
    )
    option(
        group, "--skip-penalty X", "the same for every other stop: a number, or as in 1h", penalty
    )
    option(
        group,
        "--late-penalty X",
        "a deadline may be missed, at this price for each unit of time, or as in 20/h",
        penalty,
    )
    option(
        group,
        "--shifts TEXT",
        "the working time, as in 'Mon-Fri 06:00-22:00' or '08:00-12:00, 12:30-17:00'",
        action="append",
    )
    option(group, "--leave-at TIME", "when the route starts: 08:30, or '2027-01-04 06:00'")
    option(group, "--times FILE", "travel times, where the costs are something else", Path)
    option(
        group, "--time-unit", "of the travel times, for windows such as 08:30", choices=TIME_UNITS
    )


def add_reading(parser: Parser) -> None:
    _add_stops(parser)
    _add_rules(parser)
    group = parser.add_argument_group("files with two readings")
    option(group, "--layout", "what a table holds", choices=LAYOUTS)
    option(group, "--names", "which sides of the matrix have names", choices=NAMES)
    option(group, "--decimal MARK", "the decimal mark: . or ,", choices=DECIMALS)
    option(group, "--key NAME", "the JSON key or arc list column with the costs")
    option(group, "--sheet NAME", "the workbook's sheet")
    option(group, "--encoding NAME", "such as cp1250")
    switch(group, "--by-position", "don't match columns to rows by name")
    switch(group, "--directed", "pairs given one way only are not mirrored")
    switch(group, "--undirected", "each listed arc goes both ways")
    switch(group, "--revisit", "a route may pass through a stop again")
    option(group, "--missing VALUE", "this value means no arc, as in --missing=-1")
    switch(group, "--transpose", "rows are destinations")

"""The options of the commands that are about one route."""

from argparse import SUPPRESS, Namespace
from argparse import ArgumentParser as Parser
from argparse import _ArgumentGroup as Group
from pathlib import Path
from typing import Any

from cpsat_atsp.cli.options.declaring import option, switch
from cpsat_atsp.cli.options.groups import (
    INSTANCE_HELP,
    add_format,
    add_one_formulation,
    add_solving,
)
from cpsat_atsp.cli.options.reading import add_reading
from cpsat_atsp.cli.options.values import share
from cpsat_atsp.runs.settings import SOLVERS


def add_route(parser: Parser, default_start: str = "the first stop") -> Group:
    """Add the options that say where a route starts and ends."""
    route = parser.add_argument_group("the route (a STOP is a name, or a number from 1)")
    option(route, "--start STOP", f"where it starts (default: {default_start})")
    option(route, "--end STOP", "where it ends, with no return leg")
    switch(route, "--open", "no return leg")
    switch(route, "--any-start", "an open route from the best start")
    return route


def route_options(options: Namespace) -> dict[str, Any]:
    """The values of `add_route`'s options, as keyword arguments."""
    return {name: getattr(options, name) for name in ("start", "end", "open", "any_start")}


def _add_files(route: Group) -> None:
    option(route, "--tour-out FILE", "write a .xlsx, a .csv, a .geojson or a TSPLIB tour", Path)
    option(route, "--plot FILE", "its timeline or its map, as .png, .svg or .pdf", Path)
    option(route, "--map FILE", "its map with numbered stops, as .png, .svg or .pdf", Path)


def add_solve(parser: Parser) -> None:
    """Find the best tour and prove it, as fast as possible."""
    option(parser, "instance INSTANCE", INSTANCE_HELP)
    add_one_formulation(parser, "circuit")
    add_format(parser)
    route = add_route(parser)
    option(route, "--hint FILE", "start from this tour", Path)
    _add_files(route)
    solving = add_solving(parser, "the usable cores, up to 8", "on")
    option(solving, "--gap SHARE", "stop once the gap is this small, as in 1%% or 0.01", share)
    option(solving, "--solver NAME", ", ".join(SOLVERS), default="cp-sat")
    option(solving, "--certificate FILE", "write a proof that verify can check", Path)
    switch(solving, "--stats", "each component's calls, successes and seconds")
    add_reading(parser)


def add_evaluate(parser: Parser) -> None:
    """Cost and schedule your own route, and list the rules that it breaks."""
    option(parser, "instance INSTANCE", INSTANCE_HELP)
    option(parser, "route ROUTE", "a list of its stops, or a file from --tour-out", Path)
    add_format(parser)
    _add_files(add_route(parser))
    for usage in ("-t --time-limit SECONDS", "-w --workers N", "--seed N", "--gap SHARE"):
        option(parser, usage, SUPPRESS)  # so that solve's options can be given as they are
    add_reading(parser)


def add_verify(parser: Parser) -> None:
    """Check a certificate from solve, and say what it proves."""
    option(parser, "instance INSTANCE", INSTANCE_HELP)
    option(parser, "certificate FILE", "from solve --certificate", Path)
    add_format(parser)
    option(parser, "--matrix-out FILE", "write the integer matrix, for verify_certificate.py", Path)
    add_route(parser, "as for solve, or with none of these options the certificate's")
    add_reading(parser)

"""Each command and its own options."""

import argparse
from argparse import ArgumentParser as Parser
from pathlib import Path

from cpsat_atsp.cli.options.declaring import option
from cpsat_atsp.cli.options.groups import (
    INSTANCE_HELP,
    add_format,
    add_formulations,
    add_grid,
    add_one_formulation,
    add_time_limit,
)
from cpsat_atsp.cli.options.reading import add_reading
from cpsat_atsp.cli.options.routes import add_evaluate, add_solve, add_verify
from cpsat_atsp.cli.options.values import count, names, positive
from cpsat_atsp.reports.names import MEASURES, TABLES
from cpsat_atsp.version import __version__

_EXAMPLES = """examples:
  cpsat-atsp compare                          the five formulations on the bundled demo set
  cpsat-atsp solve costs.csv --start Depot    the proven best tour
  cpsat-atsp check mine.py:lifted             is my formulation valid?

exit status: 0 done; 1 no tour, a fault or a failed run; 2 bad input; 130 interrupted"""


def make_parser() -> Parser:
    parser = Parser(
        prog="cpsat-atsp",
        description="Proven tours and fair formulation comparisons for the asymmetric TSP.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    option(parser, "--version", action="version", version=f"cpsat-atsp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_options in _COMMANDS.items():
        summary = add_options.__doc__
        add_options(commands.add_parser(name, help=summary, description=summary))
    return parser


def _compare(parser: Parser) -> None:
    """Run instances x formulations x solvers x workers x seeds and tabulate them."""
    add_grid(parser, "demo", "the paper's four and circuit")


def _paper(parser: Parser) -> None:
    """Rerun Table 1 of Sawik's note, beside the published figures."""
    add_grid(parser, "paper", "the paper's four")


def _bounds(parser: Parser) -> None:
    """Show each formulation's LP bound and size, and the share of the gap that it closes."""
    option(parser, "instances INSTANCE", INSTANCE_HELP, nargs="+")
    add_formulations(parser, "the paper's four and circuit")
    add_time_limit(parser, "for each LP, and for finding the optimum (default: 60)")
    add_format(parser)
    add_reading(parser)


def _report(parser: Parser) -> None:
    """Make tables, statistics and plots from saved results."""
    option(parser, "results RESULTS", "files from --out", Path, nargs="+")
    add_format(parser)
    option(parser, "--tables a,b", ", ".join(TABLES), names)
    option(
        parser,
        "--measure",
        "what tables, ratios and plots are of",
        choices=MEASURES,
        default="seconds",
    )
    only = parser.add_argument_group("only some of the runs")
    add_formulations(only, "all")
    option(only, "--solver a,b", "these solvers", names, action="extend")
    option(only, "--max-nodes N", "instances up to this size", int)
    option(only, "--seed N", "this seed", int)
    option(only, "--depot STOP", "runs from this depot: a name, or a number from 1")
    plots = parser.add_argument_group("plots (the plot extra)")
    option(plots, "--plots FOLDER", "write each plot here", Path)
    option(plots, "--plot-format", choices=("svg", "pdf", "png"), default="svg")
    option(plots, "--against NAME", "the formulation on each scatter's x axis")
    option(plots, "--html FILE", "one page with tables and plots", Path)


def _check(parser: Parser) -> None:
    """Decide whether a formulation admits every tour and no subtours."""
    option(
        parser,
        "formulations FORMULATION",
        "a name, eq:7+10+11+15, FILE.py:FUNCTION or all",
        names,
        nargs="+",
    )
    option(parser, "-n --max-nodes N", "(default: 7)", int, default=7)
    add_format(parser)


def _export(parser: Parser) -> None:
    """Write the model as .mps, .lp or CP-SAT's .pb.txt."""
    option(parser, "instance INSTANCE", INSTANCE_HELP)
    add_one_formulation(parser, None)
    option(parser, "-o --output FILE", type=Path, required=True)
    add_reading(parser)


def _list_formulations(parser: Parser) -> None:
    """List the built-in formulations."""
    add_format(parser)


def _instances(parser: Parser) -> None:
    """See, download and make instances."""
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add_format(actions.add_parser("list", help="the instances that are known by name"))
    fetch = actions.add_parser("fetch", help="download TSPLIB to your cache")
    option(fetch, "names NAME", "names or sets (default: tsplib)", nargs="*")
    option(fetch, "--from URL", "a folder, or a pattern with {name}", dest="url")
    option(fetch, "--timeout SECONDS", "(default: 15)", positive, default=15.0)
    generate = actions.add_parser("generate", help="make a seeded instance in TSPLIB's format")
    option(generate, "kind KIND", "road, uniform, crane, flowshop or streets")
    option(generate, "nodes NODES", type=int)
    option(generate, "--seed N", type=int, default=0)
    option(generate, "--scale N", "of the costs (default: 1000)", int, default=1000)
    option(generate, "-o --output FILE", "(default: standard output)", Path)


def _compile(parser: Parser) -> None:
    """Compile the solver's inner loops now, so that no run has to."""
    option(parser, "-w --workers N", "compilers at once (default: 2)", count, default=2)


_COMMANDS = {
    "compare": _compare,
    "solve": add_solve,
    "evaluate": add_evaluate,
    "verify": add_verify,
    "bounds": _bounds,
    "paper": _paper,
    "report": _report,
    "check": _check,
    "export": _export,
    "formulations": _list_formulations,
    "instances": _instances,
    "compile": _compile,
}

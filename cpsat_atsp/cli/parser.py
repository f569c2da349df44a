"""Every command's options. This module loads no solver, so that help is quick."""

import argparse
import math
import re
from pathlib import Path

from cpsat_atsp.formats.options import DECIMALS, LAYOUTS, NAMES
from cpsat_atsp.settings import SOLVERS
from cpsat_atsp.version import __version__

FORMATS = ("table", "json", "csv", "markdown", "latex")
REPORT_TABLES = ("instances", "spread", "summary", "pairs")
_INSTANCE = "a file, a folder, a name (ftv33), a set (demo, paper, tsplib), or - for standard input"
_MEGABYTES = {"k": 1 / 1024, "": 1, "m": 1, "g": 1024, "t": 1024**2}
_EXAMPLES = """examples:
  cpsat-atsp compare                          the five formulations on the bundled demo set
  cpsat-atsp solve costs.csv --start Depot    the proven best tour
  cpsat-atsp check mine.py:lifted             is my formulation valid?

exit status: 0 done; 1 no tour, a fault or a failed run; 2 bad input; 130 interrupted"""

Parser = argparse.ArgumentParser


def make_parser() -> Parser:
    parser = Parser(
        prog="cpsat-atsp",
        description="Proven tours and fair formulation comparisons for the asymmetric TSP.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"cpsat-atsp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_options in _COMMANDS.items():
        summary = add_options.__doc__
        add_options(commands.add_parser(name, help=summary, description=summary))
    return parser


def _compare(parser: Parser) -> None:
    """Run instances x formulations x solvers x seeds and tabulate them."""
    _grid(parser, "demo", "the paper's four and circuit")


def _paper(parser: Parser) -> None:
    """Rerun Table 1 of Sawik's note, beside the published figures."""
    _grid(parser, "paper", "the paper's four")


def _solve(parser: Parser) -> None:
    """Find the best tour and prove it, as fast as possible."""
    parser.add_argument("instance", metavar="INSTANCE", help=_INSTANCE)
    _one_formulation(parser, "circuit")
    _format(parser)
    route = parser.add_argument_group("the route (a STOP is a name, or a number from 1)")
    route.add_argument("--start", metavar="STOP", help="where it starts (default: the first stop)")
    route.add_argument("--end", metavar="STOP", help="where it ends, with no return leg")
    route.add_argument("--open", action="store_true", help="no return leg")
    route.add_argument("--any-start", action="store_true", help="an open route from the best start")
    route.add_argument("--hint", type=Path, metavar="FILE", help="start from this tour")
    route.add_argument(
        "--tour-out", type=Path, metavar="FILE", help="write a .csv or a TSPLIB tour"
    )
    solving = _solving(parser, "the usable cores, up to 8", "on")
    solving.add_argument("--solver", default="cp-sat", metavar="NAME", help=", ".join(SOLVERS))
    _reading(parser)


def _bounds(parser: Parser) -> None:
    """Show each formulation's LP bound and size, and the share of the gap that it closes."""
    parser.add_argument("instances", nargs="+", metavar="INSTANCE", help=_INSTANCE)
    _formulations(parser, "the paper's four and circuit")
    _time_limit(parser, "for each LP, and for finding the optimum (default: 60)")
    _format(parser)
    _reading(parser)


def _report(parser: Parser) -> None:
    """Make tables, statistics and plots from saved results."""
    parser.add_argument("results", nargs="+", type=Path, metavar="RESULTS", help="files from --out")
    _format(parser)
    parser.add_argument("--tables", type=_names, metavar="a,b", help=", ".join(REPORT_TABLES))
    only = parser.add_argument_group("only some of the runs")
    _formulations(only, "all")
    only.add_argument("--solver", type=_names, action="extend", metavar="a,b", help="these solvers")
    only.add_argument("--max-nodes", type=int, metavar="N", help="instances up to this size")
    only.add_argument("--seed", type=int, metavar="N", help="this seed")
    plots = parser.add_argument_group("plots (the plot extra)")
    plots.add_argument("--plots", type=Path, metavar="FOLDER", help="write each plot here")
    plots.add_argument("--plot-format", choices=("svg", "pdf", "png"), default="svg")
    plots.add_argument("--against", metavar="NAME", help="the formulation on each scatter's x axis")
    plots.add_argument("--html", type=Path, metavar="FILE", help="one page with tables and plots")


def _check(parser: Parser) -> None:
    """Decide whether a formulation admits every tour and no subtours."""
    parser.add_argument(
        "formulations",
        nargs="+",
        type=_names,
        metavar="FORMULATION",
        help="a name, FILE.py:FUNCTION or all",
    )
    parser.add_argument("-n", "--max-nodes", type=int, default=7, metavar="N", help="(default: 7)")
    _format(parser)


def _export(parser: Parser) -> None:
    """Write the model as .mps, .lp or CP-SAT's .pb.txt."""
    parser.add_argument("instance", metavar="INSTANCE", help=_INSTANCE)
    _one_formulation(parser, None)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    _reading(parser)


def _list_formulations(parser: Parser) -> None:
    """List the built-in formulations."""
    _format(parser)


def _instances(parser: Parser) -> None:
    """See, download and make instances."""
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    _format(actions.add_parser("list", help="the instances that are known by name"))
    fetch = actions.add_parser("fetch", help="download TSPLIB to your cache")
    fetch.add_argument("names", nargs="*", metavar="NAME", help="names or sets (default: tsplib)")
    fetch.add_argument(
        "--from", dest="url", metavar="URL", help="a folder, or a pattern with {name}"
    )
    fetch.add_argument(
        "--timeout", type=_positive, default=15.0, metavar="SECONDS", help="(default: 15)"
    )
    generate = actions.add_parser("generate", help="make a seeded instance in TSPLIB's format")
    generate.add_argument("kind", metavar="KIND", help="uniform, crane, flowshop or streets")
    generate.add_argument("nodes", type=int, metavar="NODES")
    generate.add_argument("--seed", type=int, default=0, metavar="N")
    generate.add_argument(
        "--scale", type=int, default=1000, metavar="N", help="of the costs (default: 1000)"
    )
    generate.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="(default: standard output)"
    )


_COMMANDS = {
    "compare": _compare,
    "solve": _solve,
    "bounds": _bounds,
    "paper": _paper,
    "report": _report,
    "check": _check,
    "export": _export,
    "formulations": _list_formulations,
    "instances": _instances,
}


def _grid(parser: Parser, instances: str, formulations: str) -> None:
    parser.add_argument(
        "instances", nargs="*", metavar="INSTANCE", help=f"{_INSTANCE} (default: {instances})"
    )
    _formulations(parser, formulations)
    _format(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE.jsonl", help="save each run, and skip those saved"
    )
    solving = _solving(parser, "1", "off")
    solving.add_argument(
        "--solver", type=_names, action="extend", metavar="a,b", help=", ".join(SOLVERS)
    )
    solving.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="runs at a time (default: cores / workers)"
    )
    solving.add_argument(
        "--seeds", type=int, default=1, metavar="K", help="repeats; later ones renumber the nodes"
    )
    solving.add_argument(
        "--memory-limit", type=_megabytes, metavar="SIZE", help="per run, such as 500M or 4G"
    )
    slurm = parser.add_argument_group("Slurm (the slurm extra)")
    slurm.add_argument(
        "--slurm", action="store_true", help="submit the runs as a job array; needs --out"
    )
    slurm.add_argument("--slurm-partition", metavar="NAME")
    slurm.add_argument(
        "--slurm-time", type=_minutes, metavar="MINUTES", help="per job (default: from -t)"
    )
    slurm.add_argument("--slurm-memory", type=_megabytes, metavar="SIZE", help="per job")
    slurm.add_argument("--no-wait", action="store_true", help="submit or gather, and leave")
    _reading(parser)


def _solving(parser: Parser, workers: str, reduce: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("solving")
    _time_limit(group, "per run, for all its stages (default: 60)")
    group.add_argument(
        "--deterministic-limit",
        type=_positive,
        metavar="UNITS",
        help="CP-SAT's work limit: 1-worker runs repeat exactly",
    )
    group.add_argument(
        "-w", "--workers", type=int, metavar="N", help=f"threads per run (default: {workers})"
    )
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the first seed (default: 0)"
    )
    group.add_argument(
        "--reduce",
        action=argparse.BooleanOptionalAction,
        help=f"bound, warm-start and drop arcs first (default: {reduce})",
    )
    group.add_argument(
        "--param",
        type=_parameter,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a CP-SAT parameter",
    )
    group.add_argument("--log", action="store_true", help="the solver's log, on standard error")
    return group


def _reading(parser: Parser) -> None:
    group = parser.add_argument_group("files with two readings")
    group.add_argument("--layout", choices=LAYOUTS, help="what three columns hold")
    group.add_argument("--names", choices=NAMES, help="which sides of the matrix have names")
    group.add_argument(
        "--decimal", choices=DECIMALS, metavar="MARK", help="the decimal mark: . or ,"
    )
    group.add_argument(
        "--key", metavar="NAME", help="the JSON key or arc list column with the costs"
    )
    group.add_argument("--sheet", metavar="NAME", help="the workbook's sheet")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    group.add_argument(
        "--by-position", action="store_true", help="don't match columns to rows by name"
    )
    group.add_argument(
        "--directed", action="store_true", help="a blank triangle is forbidden, not mirrored"
    )


def _formulations(parser: argparse._ActionsContainer, default: str) -> None:
    parser.add_argument(
        "-f",
        "--formulations",
        type=_names,
        action="extend",
        metavar="a,b",
        help=f"names, FILE.py:FUNCTION or all (default: {default})",
    )


def _one_formulation(parser: Parser, default: str | None) -> None:
    parser.add_argument(
        "-f",
        "--formulation",
        "--formulations",
        type=_one_name,
        default=default,
        required=not default,
        metavar="NAME",
        help="a name or FILE.py:FUNCTION" + (f" (default: {default})" if default else ""),
    )


def _time_limit(parser: argparse._ActionsContainer, purpose: str) -> None:
    parser.add_argument("-t", "--time-limit", type=_positive, metavar="SECONDS", help=purpose)


def _format(parser: Parser) -> None:
    parser.add_argument("--format", choices=FORMATS, default="table")


def _names(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("expected names with commas between them")


def _one_name(text: str) -> str:
    if text == "all" or ("," in text and text.count(":") != 1):
        raise argparse.ArgumentTypeError(
            "this command takes one formulation; `compare` takes several"
        )
    return text


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise argparse.ArgumentTypeError(f"expected a positive number, not {text!r}")
    return value


def _megabytes(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmgt]?)(?:i?b)?", text.strip().lower())
    if not found or not float(found[1]):
        raise argparse.ArgumentTypeError(f"expected a size such as 500M or 4G, not {text!r}")
    return float(found[1]) * _MEGABYTES[found[2]]


def _minutes(text: str) -> int:
    if found := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
        return max(1, 1440 * days + 60 * hours + minutes + (seconds > 0))
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected minutes or [DAYS-]HH:MM:SS, not {text!r}")
    return int(text)


def _parameter(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key.strip(), value.strip()

"""TSPLIB's ATSP, TSP and SOP files, and LKH-3's for one vehicle."""

import re
from typing import TextIO

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import PLAIN_MATRIX, Parsed
from cpsat_atsp.formats.tsplib.distances import (
    DISTANCES,
    as_points,
    distance_matrix,
    is_spoilt_by_rounding,
)
from cpsat_atsp.formats.tsplib.rule_sections import keyword_fields, section_fields
from cpsat_atsp.formats.tsplib.syntax import Scanner
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.extras import Ends, Extras
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.inputs.stated_rules import pair_of
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.limits import MAX_TOUR_WEIGHT, check_node_count
from cpsat_atsp.problem.rules.kind import Pairs
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.vocabulary.roles import FOR_FLEETS

# Whether each run of numbers starts at the diagonal rather than ends there, and includes it.
# A triangle read by columns is the opposite one read by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}
_KEYWORDS = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
_ONLY_FOR_DISPLAY = ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION")
_REFUSED = {
    "EDGE_DATA_SECTION": "give a list of arcs (from, to, cost) instead",
}


def declared_nodes(head: str) -> int | None:
    """DIMENSION, from the start of a file alone. Raises if it is past the limit."""
    found = re.search(r"^[ \t]*DIMENSION[ \t:=]+(\d+)", head, re.IGNORECASE | re.MULTILINE)
    return _dimension(found[1]) if found else None


def read_tsplib(text: str, options: ReadOptions) -> Parsed:
    scanner = Scanner(text)
    header: dict[str, str] = {}
    notes: list[str] = []
    name = costs = points = None
    edges: Pairs = ()
    fields: list[Field] = []
    for keyword, value in scanner.entries():
        if options.ignores(keyword):
            if value is None:
                scanner.numbers(0)
            continue
        if keyword in _REFUSED:
            raise InputError(
                f"line {scanner.line()}: {keyword} isn't supported; {_REFUSED[keyword]}, "
                f"or go on without it by --ignore {keyword}"
            )
        if keyword in ("FIXED_EDGES_SECTION", "FIXED_EDGES"):
            with blaming(f"line {scanner.line()}: {keyword}"):
                edges += _fixed_edges(scanner, int(header.get("DIMENSION", 0)), value)
        elif value is None and keyword not in ("EDGE_WEIGHT_SECTION", *_ONLY_FOR_DISPLAY):
            with blaming(f"line {scanner.line()}: {keyword}"):
                fields += section_fields(scanner, keyword, int(header.get("DIMENSION", 0)))
        elif value is None:
            kind = header.get("EDGE_WEIGHT_TYPE", "EXPLICIT")
            if keyword != ("EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"):
                shown = _displayed_points(scanner, keyword, header)
                points = points or shown
            elif costs is not None:
                raise InputError(f"line {scanner.line()}: a second {keyword}")
            elif "DIMENSION" not in header:
                raise InputError(f"line {scanner.line()}: DIMENSION must come before {keyword}")
            elif kind == "EXPLICIT":
                costs = _weights(scanner, header, notes)
            else:
                coordinates = _coordinates(scanner, int(header["DIMENSION"]), kind)
                costs, points = distance_matrix(kind, coordinates), as_points(kind, coordinates)
                if is_spoilt_by_rounding(kind, coordinates, costs):
                    notes.append(
                        f"{kind} rounds each distance to a whole number, which wipes out small "
                        "ones here; scale the coordinates up, or use EDGE_WEIGHT_TYPE: EXACT_2D"
                    )
        elif keyword in _KEYWORDS:
            with blaming(f"line {scanner.line()}"):
                word = _checked(keyword, value)
                if header.setdefault(keyword, word) != word:
                    raise InputError(f"{keyword} is given twice, as {header[keyword]} and {word}")
        elif keyword == "NAME":
            name = value
        else:
            fields += keyword_fields(keyword, value)
    if costs is None:
        raise InputError(
            "there are no costs: that takes an EDGE_WEIGHT_SECTION, or an EDGE_WEIGHT_TYPE "
            "and then a NODE_COORD_SECTION"
        )
    rules = Rules(joined=edges) if header.get("TYPE", "").startswith("TSP") else Rules(fixed=edges)
    kind = header.get("EDGE_WEIGHT_TYPE", "EXPLICIT")
    description = PLAIN_MATRIX if kind == "EXPLICIT" else f"TSPLIB's {kind} distances"
    if header.get("TYPE") != "SOP":
        extras = Extras(points)
        return Parsed(
            costs, None, notes, name, extras, rules, fields=fields, description=description
        )
    np.fill_diagonal(costs, 0)
    later, earlier = np.nonzero(costs == -1)
    costs[later, earlier] = np.inf
    notes.append("each -1 puts its column's stop before its row's, and so is no arc")
    rules = evolve(rules, before=tuple(zip(earlier.tolist(), later.tolist(), strict=True)))
    return Parsed(
        costs, None, notes, name, Extras(points, Ends(0, len(costs) - 1)), rules, fields=fields
    )


def _fixed_edges(scanner: Scanner, n: int, same_line: str | None) -> Pairs:
    if not n or same_line:
        raise InputError("it needs a line of its own, after DIMENSION")
    values, found = scanner.numbers(2 * n + 1)
    nodes = values[:-1] if found and values[-1] == -1 else values
    if found > len(values) or len(nodes) % 2 or not np.isin(nodes, np.arange(1, n + 1)).all():
        raise InputError(f"expected at most {n} pairs of nodes from 1 to {n}, and then -1")
    pairs = nodes.astype(int).reshape(-1, 2).tolist()
    return tuple(pair_of(pair, lambda node: node - 1) for pair in pairs)


def _displayed_points(scanner: Scanner, keyword: str, header: dict[str, str]) -> Points | None:
    """If they are whole and in order."""
    if keyword == "EDGE_WEIGHT_SECTION":
        kind = header["EDGE_WEIGHT_TYPE"]
        raise InputError(f"line {scanner.line()}: {keyword} contradicts EDGE_WEIGHT_TYPE {kind}")
    n = int(header.get("DIMENSION", 0))
    values, found = scanner.numbers(3 * n)
    if found == 3 * n > 0 and np.isfinite(values).all() and (np.diff(values[::3]) == 1).all():
        return Points(values.reshape(n, 3)[:, 1:])
    return None


def _checked(keyword: str, value: str) -> str:
    word = (value.upper().split() or [""])[0]  # a remark may follow
    if keyword == "DIMENSION":
        return str(_dimension(word))
    choices = {
        "TYPE": ("ATSP", "TSP", "SOP", "TSPTW", "ATSPTW", "PDTSP", "PDPTW"),
        "EDGE_WEIGHT_TYPE": ("EXPLICIT", *DISTANCES),
        "EDGE_WEIGHT_FORMAT": ("FULL_MATRIX", *_TRIANGLES, "FUNCTION"),
    }[keyword]
    if word not in choices:
        raise InputError(
            f"{keyword} {quoted(word)} isn't supported; these are: {', '.join(choices)}"
            + f". {FOR_FLEETS}" * ("VRP" in word)
            + ". To read its costs and sections alone, add --ignore TYPE" * (keyword == "TYPE")
        )
    return word


def _dimension(word: str) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,30}(\.0*)?", word):
        raise InputError(f"DIMENSION must be a whole number, not {quoted(word)}")
    n = int(word.partition(".")[0])
    with blaming("DIMENSION"):
        check_node_count(n)
    return n


def _exactly(scanner: Scanner, count: int, what: str) -> Floats:
    values, found = scanner.numbers(count)
    if found != count:
        fault = "too many" if found > count else "too few"
        raise InputError(f"{fault} {what}: expected {count:,}, found {found:,}")
    return values


def _weights(scanner: Scanner, header: dict[str, str], notes: list[str]) -> Floats:
    n, layout = int(header["DIMENSION"]), header.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    what = f"weights in EDGE_WEIGHT_SECTION for DIMENSION {n} as {layout}"
    if header.get("TYPE") == "SOP":
        values, found = scanner.numbers(n * n + 1)
        if found != n * n + (found > 0 and values[0] == n) or layout != "FULL_MATRIX":
            raise InputError(
                f"an SOP file's EDGE_WEIGHT_SECTION has {n} and then a FULL_MATRIX of {n * n:,} "
                f"weights, and this one has {found:,} numbers as {layout}"
            )
        return values[-n * n :].reshape(n, n)
    if layout not in _TRIANGLES:
        costs = _exactly(scanner, n * n, what).reshape(n, n)
        if header.get("TYPE") == "TSP" and not np.array_equal(costs, costs.T, equal_nan=True):
            notes.append("TYPE is TSP, but the matrix isn't symmetric; it is used as it stands")
        return costs
    upper, with_diagonal = _TRIANGLES[layout]
    values = _exactly(scanner, n * (n - 1) // 2 + n * with_diagonal, what)
    costs, used = np.zeros((n, n)), 0
    for i in range(n):
        first, end = (i + 1 - with_diagonal, n) if upper else (0, i + with_diagonal)
        costs[i, first:end] = costs[first:end, i] = values[used : used + end - first]
        used += end - first
    if header.get("TYPE") == "ATSP":
        notes.append(f"TYPE is ATSP, but {layout} is one triangle, so the costs are symmetric")
    return costs


def _coordinates(scanner: Scanner, n: int, kind: str) -> Floats:
    width = 1 + DISTANCES[kind][1]
    what = f"numbers in NODE_COORD_SECTION for DIMENSION {n} as {kind}"
    table = _exactly(scanner, n * width, what).reshape(n, width)
    table = table[np.argsort(table[:, 0])]
    if not any(np.array_equal(table[:, 0], np.arange(n) + first) for first in (0, 1)):
        raise InputError(f"NODE_COORD_SECTION must give each of the nodes 1 to {n} once")
    usable = (np.abs(table) < MAX_TOUR_WEIGHT).all(axis=1)
    if not usable.all():
        node = int(table[usable.argmin(), 0])
        raise InputError(f"NODE_COORD_SECTION: a coordinate of node {node} is missing or too large")
    return table[:, 1:]


def write_tsplib(instance: Instance, file: TextIO, comment: str) -> None:
    """For complete instances with whole costs, as the generators make them."""
    header = {
        "NAME": instance.name,
        "TYPE": "ATSP",
        "COMMENT": comment,
        "DIMENSION": instance.n,
        "EDGE_WEIGHT_TYPE": "EXPLICIT",
        "EDGE_WEIGHT_FORMAT": "FULL_MATRIX",
    }
    file.writelines(f"{keyword}: {value}\n" for keyword, value in header.items())
    file.write("EDGE_WEIGHT_SECTION\n")
    np.savetxt(file, instance.weights, fmt="%d")
    file.write("EOF\n")

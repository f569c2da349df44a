"""A matrix pasted from a program, between brackets or braces.

One rule serves every language. The rows are the innermost groups. If there is only one group, its
rows end at semicolons, bars or line ends. What stands around the groups is the program's own text.
"""

import re
from itertools import pairwise

from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.vocabulary.proposals import role_of

_LONGEST_SURROUNDINGS = 1000  # characters before the first row, or after the last
_NUMBERS_OPEN = re.compile(r"[\[{(][\s|]*+(?:[-+.\d]|(?i:inf|nan|none|null))")
_BRACKET = re.compile(r"[\[\]{}()]")
_COMMENT = re.compile(r"(?:#|//|%)[^\n]*|/\*[^*\n]*\*/")
# Punctuation, and perhaps the words that make a row, as in `vec![` or `new int[] {`.
_BETWEEN_ROWS = re.compile(r"[\s,;\[\]{}()]*+(?:[A-Za-z_.!]++[ \[\]{(]*+){0,2}")
_ROW_OF_NUMBERS = re.compile(r"^[^\n=(\[{]*?\d[ \t,;]+[-\d]", re.MULTILINE)
_ASSIGNED = re.compile(r"""\b(\w++)['"\]]* *[:=]""")
_AMPL_TABLE = re.compile(r"^[ \t]*param\b[^;=\n]*:(?!=)[^;=]*:=", re.MULTILINE)


def starts_a_literal(text: str) -> bool:
    """Whether a bracket opens on a number before any plain row of numbers."""
    opening = _NUMBERS_OPEN.search(text, 0, _LONGEST_SURROUNDINGS)
    return opening is not None and not _ROW_OF_NUMBERS.search(text, 0, opening.start())


def literal_rows(text: str) -> list[Row] | None:
    """The rows of a pasted matrix, or None if the text is something else."""
    if "param" in text[:_LONGEST_SURROUNDINGS] and _AMPL_TABLE.search(text, 0, 10_000):
        raise InputError(
            "this is AMPL data, whose other statements may be rules that can't be read; save the "
            "table of costs alone, with its names and without 'param', ':=' and ';'"
        )
    if not starts_a_literal(text):
        return None
    text = _COMMENT.sub("", text)
    groups = _innermost_groups(text)
    if not groups or not _stand_alone(text, groups):
        return None
    rows = _rows_of(text, groups if len(groups) > 1 else _lines_within(text, *groups[0]))
    if len(rows) < 2 or max(row.width for row in rows) < 2:
        return None
    _refuse_rules_around(text[: groups[0][0]], text[groups[-1][1] :])
    return rows


def _refuse_rules_around(before: str, after: str) -> None:
    """A program may set `num_vehicles` beside its matrix, whose own name says nothing."""
    *earlier, _own_statement = re.split(r"[,;\n]", before.rstrip("[{( \t\n"))
    names = _ASSIGNED.findall("\n".join([*earlier, after]))
    if rule := next(filter(role_of, names), None):
        raise InputError(
            f"it also sets {quoted(rule)}, and only a matrix is read from a program's text; "
            "save the data as JSON, or the matrix alone"
        )


def _innermost_groups(text: str) -> list[tuple[int, int]]:
    """Where the content of each deepest group starts and ends, if the brackets pair up."""
    groups: list[tuple[int, int]] = []
    opened: list[int] = []
    deepest = 0
    for bracket in _BRACKET.finditer(text):
        if bracket[0] in "[{(":
            opened.append(bracket.end())
            continue
        if not opened:
            return []
        depth, start = len(opened), opened.pop()
        if not _NUMBERS_OPEN.match(text, start - 1):
            continue
        if depth > deepest or (groups and "=" in text[groups[-1][1] : start]):
            deepest, groups = depth, _unless_a_matrix(text, groups)
        if depth == deepest:
            groups.append((start, bracket.start()))
    return [] if opened else groups


def _unless_a_matrix(text: str, groups: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Forget groups that only declare a size, as in `int d[5][5]`, and keep any with costs."""
    cells = sum(len(_cells(text[start:end])) for start, end in groups[:3])
    return groups if cells > 2 else []


def _stand_alone(text: str, groups: list[tuple[int, int]]) -> bool:
    """Whether no other data stands before, between or after the groups."""
    before, after = text[: groups[0][0]], text[groups[-1][1] :].rstrip()
    if any(len(each) > _LONGEST_SURROUNDINGS for each in (before, after)):
        return False
    if _ROW_OF_NUMBERS.search(before) or re.search(r"\n.*\d", after):
        return False
    gaps = pairwise(groups)
    return all(_BETWEEN_ROWS.fullmatch(text, above[1], below[0]) for above, below in gaps)


def _lines_within(text: str, start: int, end: int) -> list[tuple[int, int]]:
    """The rows of a single group."""
    if text[start - 1] == "(" and len(_cells(text[start:end])) > 3:
        raise InputError(
            "a flat list in round brackets may run down the columns, as in R; save the rows alone"
        )
    row = re.compile(r"[^;|\n]+")
    return [found.span() for found in row.finditer(text, start, end)]


def _rows_of(text: str, spans: list[tuple[int, int]]) -> list[Row]:
    rows, line, counted_to = [], 1, 0
    for start, end in spans:
        line += text.count("\n", counted_to, start)
        counted_to = start
        if cells := _cells(text[start:end]):
            rows.append(Row.of(line, " ".join(cells), " "))
    return rows


def _cells(row: str) -> list[str]:
    return row.replace(",", " ").split()

"""A matrix under a line with its number of nodes, after which lines may break anywhere."""

from collections.abc import Iterable

from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.limits import check_node_count


def split_off_count(rows: list[Row]) -> tuple[int | None, list[Row]]:
    """A first line with the number of nodes, once or twice."""
    cells = rows[0].cells
    if len(rows) < 2 or len(cells) > 2 or len(set(cells)) > 1:
        return None, rows
    if not cells[0].isdecimal() or len(cells[0]) > 18 or not (count := int(cells[0])):
        return None, rows
    widths = [row.width for row in rows]
    if widths == list(range(1, len(rows) + 1)) or widths == [2, 2] or widths == [2, 1]:
        return None, rows
    check_node_count(count)
    return count, rows[1:]


def is_wrapped(rows: list[Row], count: int) -> bool:
    spaced = all(row.separator == " " or row.room == 1 for row in rows)
    return spaced and (len(rows) not in (count, count + 1) or rows[0].width > count + 1)


def unwrapped(rows: Iterable[Row], n: int) -> list[Row]:
    """Rows of `n` costs each, from lines that break anywhere."""
    found: list[Row] = []
    pending: list[str] = []
    for row in rows:
        pending += row.text.split()
        whole = len(pending) - len(pending) % n
        found += [Row.of(row.line, " ".join(pending[k : k + n]), " ") for k in range(0, whole, n)]
        del pending[:whole]
        if len(found) > n:
            raise InputError(f"line {row.line}: more costs than the {n * n:,} of {n} nodes")
    if pending or len(found) != n:
        raise InputError(
            f"the first line gives {n} nodes, so {n * n:,} costs were expected, and "
            f"{len(found) * n + len(pending):,} were found"
        )
    return found

"""Which column of a list holds the costs, and which those of the other direction."""

from cpsat_atsp.formats.options import ReadOptions, flag
from cpsat_atsp.formats.roles.arcs.column import Column
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.headings import COST, REVERSE, direction, is_id, words
from cpsat_atsp.problem.vocabulary.roles import Role


def cost_columns(
    rest: list[Column], ends: list[Column], options: ReadOptions
) -> tuple[Column, Column | None]:
    """Of the columns beside the arcs' `ends`, that of the costs and any of the way back."""
    numeric = [each for each in rest if each.holds_costs]
    candidates = sum(not _is_an_id(each, ends, alone=False) for each in numeric)
    reverses = {
        each.place: other
        for each in numeric
        for other in numeric
        if _is_reverse_of(other, each, candidates)
    }
    given = (each.key for each in rest if options.role_given(each.name) == Role.COST)
    key = next(given, options.key)
    chosen = _by_values(rest, ends, reverses) if key is None else _by_key(rest, key)
    if len(chosen) > 1:
        likeliest = max(chosen, key=lambda each: bool(words(each.heading) & COST or each.unit))
        raise InputError(
            f"the costs could be in any of the columns {_listed(chosen)}; choose with --key\n"
            f"  for {likeliest}, add {flag('--key', likeliest.key)}"
        )
    if chosen:
        return chosen[0], reverses.get(chosen[0].place)
    if key is not None:
        choices = _listed(numeric or rest)
        raise InputError(f"--key: there is no column {quoted(key)} of costs; there is {choices}")
    fault = f"it lists arcs from {ends[0]} to {ends[1]}, but no costs"
    if numeric:
        fault += f": {_listed(numeric)} looks like row numbers or ids. If it is the costs, "
        fault += "name it with --key"
    raise InputError(fault)


def _listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns))


def _by_key(columns: list[Column], key: str) -> list[Column]:
    headed = [each for each in columns if folded(each.heading) == folded(key)]
    return headed or [each for each in columns if str(each.place + 1) == key]


def _by_values(rest: list[Column], ends: list[Column], reverses: dict[int, Column]) -> list[Column]:
    """The columns of numbers that are nothing else."""
    numeric = [each for each in rest if each.holds_costs]
    if not numeric:
        # A single column of text is taken, so that its first cell is reported as no number.
        texts = [each for each in rest if each.heading or each.values]
        return texts if len(texts) == 1 else []
    backward = {each.place for each in reverses.values()}
    forward = [each for each in numeric if each.place not in backward]
    no_ids = [each for each in forward if not _is_an_id(each, ends, alone=len(forward) == 1)]
    of_arcs = [each for each in no_ids if not _describes_a_stop(each, ends, rest)] or no_ids
    # pgRouting has cost and reverse_cost beside lengths and speeds.
    paired = [each for each in of_arcs if each.heading.lower() == "cost" and each.place in reverses]
    return paired or of_arcs


def _is_reverse_of(back: Column, forth: Column, candidates: int) -> bool:
    own, other = words(back.heading), words(forth.heading)
    if other & REVERSE or is_id(forth.heading) or not forth.heading:
        return False
    is_alike = bool(own & REVERSE) and own - REVERSE == other - {"forward"}
    is_only = "reverse" in own and candidates == 2 and not forth.counts_rows
    return is_alike or is_only or (*own, *other) == ("rcost", "cost")


def _is_an_id(column: Column, ends: list[Column], alone: bool) -> bool:
    numbers = column.integers
    if numbers is None or words(column.heading) & COST:
        return False
    if is_id(column.heading):
        return True
    stands_first = column.place < min(each.place for each in ends)
    is_index = (
        stands_first
        and not column.heading
        and bool(ends[0].heading)
        and len(set(numbers)) == len(numbers)
    )
    return is_index or (column.counts_rows and (stands_first or not alone))


def _describes_a_stop(column: Column, ends: list[Column], rest: list[Column]) -> bool:
    """Such as its latitude or its number: one value for all arcs out of it, or into it."""
    if words(column.heading) & (COST - {"value", "weight"}):
        return False
    way = direction(column.heading)
    if way and any(direction(other.heading) == -way for other in rest):
        return True
    return any(
        len(set(zip(end.cells, column.cells, strict=True)))
        == len(set(end.cells))
        <= len(end.cells) / 2
        for end in ends
    )

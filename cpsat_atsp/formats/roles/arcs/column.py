"""A column of a list, and what its values say of it."""

from functools import cached_property
from itertools import pairwise

from attrs import frozen

from cpsat_atsp.formats.fields import unheaded
from cpsat_atsp.formats.names import stop_key
from cpsat_atsp.formats.text.numbers import MARKERS, is_number
from cpsat_atsp.formats.text.quantities import quantity_in, with_units
from cpsat_atsp.problem.errors import quoted
from cpsat_atsp.problem.measures.units import Unit, unit_of

_FEWEST_TO_COUNT = 4  # rows, before 1, 2, 3 is more than chance


@frozen(slots=False)
class Column:
    place: int
    heading: str
    cells: list[str]

    def __str__(self) -> str:
        return quoted(self.heading) if self.heading else self.name

    @property
    def name(self) -> str:
        """What options call it."""
        return self.heading or unheaded(self.place)

    @property
    def key(self) -> str:
        """What `--key` calls it."""
        return self.heading or str(self.place + 1)

    @cached_property
    def values(self) -> set[str]:
        return {stop_key(cell) for cell in set(self.cells)} - {""}

    @cached_property
    def holds_costs(self) -> bool:
        spellings = {cell for cell in set(self.cells) if cell.lower() not in MARKERS}
        return (
            2 * (sum(map(is_number, spellings)) + len(with_units(spellings))) >= len(spellings) > 0
        )

    @property
    def unit(self) -> Unit | None:
        spelled = (each.unit for cell in self.cells[:20] if (each := quantity_in(cell)))
        return next(spelled, unit_of(self.heading)) if self.holds_costs else None

    @cached_property
    def integers(self) -> list[int] | None:
        """Its numbers in their order, if all are whole."""
        keys = {cell: stop_key(cell) for cell in set(self.cells) - {""}}
        if not keys or not all(key.isdecimal() and len(key) < 20 for key in keys.values()):
            return None
        return [int(keys[cell]) for cell in self.cells if cell]

    @cached_property
    def counts_rows(self) -> bool:
        """In steps of one size, or shuffled, as the index of a sorted frame is."""
        numbers = self.integers or []
        if len(numbers) < _FEWEST_TO_COUNT or len(set(numbers)) < len(numbers):
            return False
        steps = {b - a for a, b in pairwise(numbers)}
        return len(steps) == 1 or max(numbers) - min(numbers) == len(numbers) - 1

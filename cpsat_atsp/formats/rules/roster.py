"""From what a file calls a stop to the stops that it means."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from cpsat_atsp.formats.names import Known, Names, number_in
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.inputs.stated_rules import pair_of
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.numbering import find_stop, stop_name
from cpsat_atsp.problem.vocabulary.stops import is_about_a_stop


class Roster:
    """An instance's stops. Where they are listed, a place stands for all the stops there.

    The file of costs knows only its own rows, so for that everything goes `by_place`.
    """

    def __init__(self, instance: Instance, by_place: bool = False) -> None:
        self.gone: list[str] = []  # the names in precedences that aren't listed
        self.unvisited: set[int] = set()  # the places that were named, and have no stop
        self._instance, self._by_place = instance, by_place
        self._places = places = instance.extras.places
        self._listed = places.listed if places else instance.n
        self._stop_names = Names((instance.labels or ())[: self._listed])
        self._place_names = Names(places.names if places else ())
        self._stops_at: dict[int, list[int]] = defaultdict(list)
        for stop, place in enumerate(places.of_stop if places else ()):
            self._stops_at[place].append(stop)
        # An order may have both a number and a name, and a rule may use either.
        self._aliases = [
            Names(cells)
            for heading, cells in instance.extras.carried.items()
            if is_about_a_stop(heading) and len(set(cells[: self._listed])) == self._listed
        ]

    @property
    def known(self) -> Known:
        """For finding the column that names the stops."""
        return Known(self._is_a_name, self._is_a_number)

    @property
    def known_stops(self) -> Known:
        """The same, without the names of places."""
        return Known(self._stop_names.has, self._is_a_number)

    @property
    def names(self) -> Sequence[str]:
        return self._instance.labels or ()

    def name(self, node: int) -> str:
        return stop_name(self._instance, node)

    def is_added(self, node: int) -> bool:
        """Whether it is in no list, and only where the route starts or ends."""
        return node >= self._listed

    def are_all_nodes(self, stops: Sequence[Any]) -> bool:
        """Whether these are every stop in order, so that none needs looking up."""
        return self._places is None and stops == range(self._instance.n)

    def find(self, stop: Any) -> list[int]:
        """An integer is a row of the costs. Text is a name or, failing that, a number from 1."""
        if is_real(stop) and float(stop).is_integer():
            return self._in_row(int(stop))
        text = str(stop)
        if (found := self._by_name(text)) is not None:
            return found
        number = number_in(text)
        if self._places is None:
            return [find_stop(self._instance, text if number is None else str(number))]
        if number and self._by_place:
            return self._in_row(number - 1)
        has_numbers = self._stop_names.has_numbers or self._place_names.has_numbers
        if number and number <= self._listed and not has_numbers:
            return [number - 1]
        raise InputError(
            f"there is no stop or place {quoted(text)}: give a name such as {quoted(self.name(0))}"
        )

    def one(self, stop: Any) -> int:
        """The single stop that is meant."""
        if stop in (self._instance.labels or ()):
            return find_stop(self._instance, stop)
        found = self.find(stop)
        if len(found) != 1:
            raise InputError(f"the stop list has {len(found)} stops at {quoted(stop)}; name one")
        return found[0]

    def pairs(self, earlier: Any, later: Any) -> list[tuple[int, int]]:
        """Those of a precedence. There are none if a stop list no longer has one of its stops."""
        if self._places is None:
            return [pair_of((earlier, later), self.one)]
        firsts, seconds = self._still_listed(earlier), self._still_listed(later)
        if firsts and firsts == seconds:
            raise InputError(f"a rule needs two different stops, and has {quoted(earlier)} twice")
        return [(a, b) for a in firsts for b in seconds if a != b]

    def pairs_with(self, earlier: Any, node: int) -> list[tuple[int, int]]:
        """The same, where the later stop is known."""
        firsts = self._still_listed(earlier) if self._places else [self.one(earlier)]
        if firsts == [node]:
            raise InputError(f"a rule needs two different stops, and has {quoted(earlier)} twice")
        return [(first, node) for first in firsts if first != node]

    def _still_listed(self, stop: Any) -> list[int]:
        found: list[int] = []
        with suppress(InputError):
            found = [node for node in self.find(stop) if not self.is_added(node)]
        if not found:
            self.gone.append(str(stop + 1 if isinstance(stop, int) else stop))
        return found

    def _by_name(self, name: str) -> list[int] | None:
        place = self._place_names.find(name)
        if place is not None and self._by_place:
            return self._in_row(place)
        if (node := self._stop_names.find(name)) is not None:
            return [node]
        if place is not None:
            return self._in_row(place)
        if self._places is None or not name:
            return None
        found = (aliases.find(name) for aliases in self._aliases)
        return next(([node] for node in found if node is not None), None)

    def _in_row(self, row: int) -> list[int]:
        if self._places is None:
            return [find_stop(self._instance, row)]
        if not 0 <= row < len(self._places.names):
            raise InputError(f"the table of costs has no row {row + 1}")
        if not self._stops_at[row]:
            self.unvisited.add(row)
        return self._stops_at[row]

    def _is_a_name(self, cell: str) -> bool:
        every = self._stop_names, self._place_names, *(self._aliases if self._places else ())
        return any(names.has(cell) for names in every)

    def _is_a_number(self, cell: str) -> bool:
        rows = len(self._places.names) if self._places and self._by_place else self._instance.n
        return (number := number_in(cell)) is not None and number <= rows

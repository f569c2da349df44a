"""The rows of a route, from which every table and file of it is made."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeAlias

from attrs import field, frozen

from cpsat_atsp.problem.costing import path_cost
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.units import Unit, is_known
from cpsat_atsp.problem.networks import passed_on_the_way
from cpsat_atsp.problem.numbering import stop_name
from cpsat_atsp.problem.routes import Route

Record: TypeAlias = dict[str, Any]
# What `Result.to_dict` gives. Its nodes count from 1, and so do those of the records.
ResultDict: TypeAlias = Mapping[str, Any]

SKIPPED, LATE, TOO_LATE = "skipped", "late", "too late"
ROUTE_SHEET = "Route"  # of a workbook


@frozen
class Itinerary:
    """A record for each visit and for each stop that is left out.

    It holds no costs but those of its own legs, so a `Result` that keeps one stays small.
    """

    visits: list[Record]  # in order, with the return if there is one
    skipped: list[Record]
    # The user's own columns, by heading, with a text for each node.
    carried: Mapping[str, tuple[str, ...]] = field(factory=dict)
    cost_unit: Unit | None = None
    time_unit: Unit | None = None
    has_shifts: bool = False
    # Each node's place, such as its bin or its family. Empty if the stops' names say as much.
    places: tuple[str, ...] = ()
    missed: frozenset[int] = frozenset()  # the steps that miss a hard deadline

    def verdict(self, step: int) -> str:
        """`LATE` at a price, `TOO_LATE` against the rules, or nothing if the visit is on time."""
        if step in self.missed:
            return TOO_LATE
        return LATE if self.visits[step].get("lateness") else ""

    def records(self) -> list[Record]:
        """All of them, with the same keys: ours, and then the user's."""
        records = self.visits + self.skipped
        blank = dict.fromkeys(key for record in records for key in record)
        return self.with_carried([blank | record for record in records])

    def with_carried(self, records: list[Record]) -> list[Record]:
        """The records with their stops' own columns."""
        columns = self.carried_beside({key for record in records for key in record})
        return [
            record | {heading: cells[record["node"] - 1] for heading, cells in columns.items()}
            for record in records
        ]

    def carried_beside(self, ours: set[str]) -> dict[str, tuple[str, ...]]:
        """The user's columns. One that has the name of one of ours is marked."""
        return {
            f"{heading} (input)" if folded(heading) in ours else heading: cells
            for heading, cells in self.carried.items()
        }


def is_evaluation(result: ResultDict) -> bool:
    """Whether the route is the user's own, which no solver searched for."""
    return result["solver"] == "none"


def itinerary_of(route: Route, result: ResultDict) -> Itinerary:
    """The rows of a result's route, which may break the instance's rules."""
    if not result["tour"]:
        return Itinerary([], [])
    instance, path = route.instance, [node - 1 for node in _path_of(result)]
    missed = {}
    if result["violations"] and result["schedule"]:
        missed = route.missed_deadlines(path[: len(result["tour"])])
    visits = []
    for step, (leg, total) in enumerate(_legs(instance, path)):
        node = path[step]
        visit = {"step": step, "node": node + 1, "stop": stop_name(instance, node)}
        visit |= {"leg": leg, "total": total} | _times_at(result, step)
        if missed:
            visit["lateness"] = round(missed.get(step, 0), 9) or visit.get("lateness", 0)
        if instance.extras.predecessors is not None:
            has_a_way = leg is not None
            visit["via"] = _names_passed(instance, path[step - 1], node) if has_a_way else ""
        visits.append(visit)

    skipped = [
        _skipped(node, stop_name(instance, node - 1), penalty)
        for node, penalty in zip(result["skipped"], result["penalties"], strict=True)
    ]
    cost_unit, time_unit = _if_known(instance.extras.unit), _if_known(route.time_unit)
    if route.hours and route.hours.times is None:  # the costs are the travel times
        cost_unit = cost_unit or time_unit
    return Itinerary(
        visits,
        skipped,
        instance.extras.carried,
        cost_unit,
        time_unit,
        has_shifts=bool(route.hours and route.hours.shifts),
        places=_places_of(instance),
        missed=frozenset(missed),
    )


def bare_itinerary(result: ResultDict) -> Itinerary:
    """What a result tells without its instance, as one from a results file does."""
    names = dict(zip(result["tour"] or [], result["labels"] or [], strict=False))
    visits = [
        {"step": step, "node": node, "stop": names.get(node, str(node))} | _times_at(result, step)
        for step, node in enumerate(_path_of(result))
    ]
    skipped = [
        _skipped(node, str(node), penalty)
        for node, penalty in zip(result["skipped"], result["penalties"], strict=False)
    ]
    return Itinerary(visits, skipped)


def _places_of(instance: Instance) -> tuple[str, ...]:
    if (places := instance.extras.places) is None:
        return ()
    names = tuple(places.names[place] for place in places.of_stop)
    # A table of costs with no names has the numbers of its rows in their stead.
    is_known_anyway = (
        folded(name) in (folded(stop_name(instance, node)), str(node + 1))
        for node, name in enumerate(names)
    )
    return () if all(is_known_anyway) else names


def _path_of(result: ResultDict) -> list[int]:
    tour = result["tour"] or []
    returns = len(tour) > 1 and not result["open"]
    return [*tour, tour[0]] if returns else list(tour)


def _legs(instance: Instance, path: Sequence[int]) -> Iterator[tuple[float | None, float | None]]:
    """The cost of reaching each stop, and the total so far.

    A user's own route may take a forbidden arc. That has no cost, and from there on no total.
    """
    yield None, 0
    # Summed exactly, so that the last total is the tour's cost to its last digit.
    total: Fraction | None = Fraction()
    for arc in pairwise(path):
        cost = path_cost(instance, arc) if instance.allowed[arc] else None
        if cost is None or total is None:
            total = None
            yield cost, None
        else:
            total += Fraction(cost if instance.tolerance else str(cost))
            yield cost, int(total) if total.denominator == 1 else float(total)


def _times_at(result: ResultDict, step: int) -> Record:
    times = dict(result["schedule"][step]) if result["schedule"] else {}
    if result["lateness"]:
        times["lateness"] = result["lateness"][step]
    return times


def _names_passed(instance: Instance, origin: int, destination: int) -> str:
    passed, places = passed_on_the_way(instance, origin, destination), instance.extras.places
    return " > ".join(places.names[k] if places else stop_name(instance, k) for k in passed)


def _skipped(node: int, name: str, penalty: float) -> Record:
    return {"step": SKIPPED, "node": node, "stop": name, "penalty": penalty}


def _if_known(unit: Unit | None) -> Unit | None:
    """A heading such as 'distance' says what is measured, but not in which unit."""
    return unit if unit and (is_known(unit) or unit.dimension == "money") else None

"""From a table of costs and a stop list to an instance of the listed stops."""

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.lists.carrying import points_in
from cpsat_atsp.formats.lists.stop_list import StopList
from cpsat_atsp.formats.names import Names
from cpsat_atsp.formats.readings import CostTable
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.extras import Ends
from cpsat_atsp.problem.inputs.places import Places
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.stop_lists import visiting, with_stop_at

_FAR_APART = 0.01  # degrees, or about a kilometre


def instance_of(stops: StopList, table: CostTable, times: CostTable | None) -> Instance:
    """The listed stops, with no rules yet. A route's ends that the table states are kept."""
    source = table.instance
    places = Places(
        tuple(stops.place_names),
        table.between_places,
        tuple(stops.place_of),
        len(stops.names),
        source.extras.points,
    )
    if times:
        unit = times.instance.extras.unit
        places = evolve(places, times=_times_by_place(times, places), time_unit=unit)
    instance = visiting(source, places, stops.names)
    points, notes = _points_of(stops, source.extras.points)
    notes += _advice_on_roads(instance, source)
    extras = evolve(instance.extras, points=points, ends=None)
    instance = evolve(instance, notes=(*instance.notes, *notes), extras=extras)
    ends = source.extras.unusual_ends
    return _with_ends(instance, ends) if ends else instance


def _advice_on_roads(listed: Instance, network: Instance) -> list[str]:
    """A few picks from a network of roads seldom have arcs between them."""
    if network.extras.predecessors is not None or 2 * listed.arcs >= listed.n * (listed.n - 1):
        return []
    is_one_way = not (network.allowed & network.allowed.T).any()
    flags = "--undirected --revisit" if is_one_way else "--revisit"
    return [
        f"few arcs join the listed stops; if a route may pass through other places, add {flags}"
    ]


def _times_by_place(times: CostTable, places: Places) -> Floats:
    """The travel times in the order of the costs. Only the places with a stop need to have any."""
    count, labels = len(places.names), times.instance.labels
    if labels is None or times.instance.labels == places.names:
        if times.instance.n != count:
            raise InputError(f"the travel times are for {times.instance.n} places, not {count}")
        return times.between_places
    names = Names(labels)
    rows = {
        place: row for place in range(count) if (row := names.find(places.names[place])) is not None
    }
    if lacking := [place for place in places.of_stop if place not in rows]:
        raise InputError(f"the travel times have no place {quoted(places.names[lacking[0]])}")
    matched = np.full((count, count), np.inf)
    own = list(rows.values())
    matched[np.ix_(list(rows), list(rows))] = times.between_places[np.ix_(own, own)]
    return matched


def _points_of(stops: StopList, of_places: Points | None) -> tuple[Points | None, list[str]]:
    """The list's own points or else those of its places, and a note if the two disagree."""
    count = len(stops.names)
    own = points_in([evolve(each, stops=range(count)) for each in stops.statement.fields], count)
    if of_places is None:
        return own, []
    there = evolve(of_places, coordinates=of_places.coordinates[stops.place_of])
    if own is None or not (own.geographic and there.geographic):
        return there, []
    if stops.is_by_position:
        apart = np.abs(own.coordinates - there.coordinates).max(axis=1) > _FAR_APART
        if apart.any():
            name = quoted(stops.names[int(apart.argmax())])
            return own, [
                f"{name} lies far from its row's point in the costs; check the list's order"
            ]
    return own, []


def _with_ends(instance: Instance, ends: Ends) -> Instance:
    """Each end is the first stop at its place, which is added if the list has none there."""

    def places_of(instance: Instance) -> tuple[int, ...]:
        return instance.extras.places.of_stop if instance.extras.places else ()

    for place in (ends.start, ends.end):
        if place is not None and place not in places_of(instance):
            instance = with_stop_at(instance, place)
    start, end = (
        None if place is None else places_of(instance).index(place)
        for place in (ends.start, ends.end)
    )
    return evolve(instance, extras=evolve(instance.extras, ends=Ends(start, end)))

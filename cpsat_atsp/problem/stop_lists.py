"""Instances whose stops are listed apart from their table of costs."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.extras import Extras
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.inputs.places import Places
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.instance import Instance, adopt, is_about_arcs
from cpsat_atsp.problem.limits import check_node_count
from cpsat_atsp.problem.numbering import Stop, find_stop
from cpsat_atsp.problem.rules.windows import Windows
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.problem.tours import starting_at


def visiting(source: Instance, places: Places, labels: list[str]) -> Instance:
    """An instance of these stops, with no rules. Its name, notes and extras are the source's."""
    check_node_count(len(labels))
    extras = evolve(
        source.extras,
        places=places,
        read_travel_times=None if places.times is None else partial(travel_times_of, places),
    )
    notes = [note for note in source.notes if not is_about_arcs(note)]
    return adopt(places.between_stops(places.costs), source.name, labels, notes, extras)


def travel_times_of(places: Places) -> Instance:
    """The travel times between the stops."""
    assert places.times is not None
    times = places.between_stops(places.times)
    return adopt(times, "the travel times", None, extras=Extras(unit=places.time_unit))


def with_ends_at_places(instance: Instance, *ends: Stop | None) -> Instance:
    """Add a stop for each end of a route that names a place and no stop.

    It has the place's name and no rules, and comes last, so that the others keep their numbers.
    """
    for end in ends:
        places = instance.extras.places
        if places is None or not isinstance(end, str):
            continue
        is_a_stop = folded(end) in map(folded, instance.labels or ())
        if not is_a_stop and (place := places.named(end)) is not None:
            instance = with_stop_at(instance, place)
    return instance


def with_stop_at(instance: Instance, place: int) -> Instance:
    """The instance with one more stop, for a route to start or end at."""
    places = instance.extras.places
    assert places
    if place in places.with_hours:
        name = quoted(places.names[place])
        raise InputError(f"the place {name} has hours of its own; add it to the stop list")
    points = _with_point_at(instance.extras.points, places, place)
    if instance.extras.points and not points:
        places = evolve(places, unmapped=places.names[place])
    places = evolve(places, of_stop=(*places.of_stop, place))
    grown = visiting(instance, places, _with_label(instance.labels or (), places.names[place]))
    carried = {heading: (*cells, "") for heading, cells in instance.extras.carried.items()}
    grown = evolve(grown, extras=evolve(grown.extras, points=points, carried=carried))
    if instance.rules is None:
        return grown
    windows = instance.rules.windows and _with_one_more_stop(instance.rules.windows, places)
    return under(grown, evolve(instance.rules, windows=windows))


def lack_of_points(instance: Instance) -> str:
    """Who has no coordinates, and how to give them. It completes "needs coordinates, and"."""
    if (places := instance.extras.places) and places.unmapped:
        name = quoted(places.unmapped)
        return f"{name} has none, since it isn't in the stop list; add a row for it there"
    return f"{instance.name} has none; give each stop a 'lat' and a 'lon', or an 'x' and a 'y'"


def hint_for(
    instance: Instance, hint: Sequence[Stop], start: int | None, end: int | None
) -> tuple[list[Stop], list[str]]:
    """An earlier route as a hint for today's stop list, and the names that this no longer has.

    The route's ends may have changed as well, so they are put first and last.
    """
    if instance.extras.places is None:
        return list(hint), []
    names = set(map(folded, instance.labels or ()))
    has_numbers = any(map(str.isdecimal, names))

    def is_listed(stop: Stop) -> bool:
        if not isinstance(stop, str):
            return True
        return folded(stop) in names or (stop.isdecimal() and not has_numbers)

    gone = [str(stop) for stop in hint if not is_listed(stop)]
    nodes = [find_stop(instance, stop) for stop in hint if is_listed(stop)]
    if len(nodes) > 1 and nodes[0] == nodes[-1]:
        nodes.pop()
    if start is not None:
        nodes = starting_at(nodes, start) if start in nodes else [start, *nodes]
    if end is not None:
        nodes = [*(node for node in nodes if node != end), end]
    return list(nodes), gone


def _with_label(labels: Sequence[str], name: str) -> list[str]:
    """The labels and one more, which is numbered if a stop has its name already."""
    return [*labels, f"{name} ({len(labels) + 1})" if name in labels else name]


def _with_point_at(points: Points | None, places: Places, place: int) -> Points | None:
    """The place's own point, or that of a stop there. Without either there can be no map."""
    if points is None:
        return None
    if places.points is not None and places.points.geographic == points.geographic:
        point = places.points.coordinates[place]
    elif place in places.of_stop:
        point = points.coordinates[places.of_stop.index(place)]
    else:
        return None
    return evolve(points, coordinates=np.vstack([points.coordinates, point]))


def _with_one_more_stop(windows: Windows, places: Places) -> Windows:
    times = None
    if windows.times is not None:
        times = None if places.times is None else places.between_stops(places.times)
        is_timed = windows.times > 0
        if times is None or not np.allclose(times[:-1, :-1][is_timed], windows.times[is_timed]):
            name = quoted(places.names[places.of_stop[-1]])
            raise InputError(f"the travel times have no place {name}; give them to read_instance")
        times[np.isinf(places.between_stops(places.costs))] = 0
        np.fill_diagonal(times, 0)
    return evolve(
        windows,
        earliest=np.append(windows.earliest, -np.inf),
        latest=np.append(windows.latest, np.inf),
        service=np.append(windows.service, 0),
        times=times,
    )

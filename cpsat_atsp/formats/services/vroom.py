"""A VROOM request for one vehicle, with a matrix of its own."""

from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import add_map, cell_text, choose, read_matrix
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.extras import Ends
from cpsat_atsp.problem.labels import distinct
from cpsat_atsp.problem.rules import Rules, Windows
from cpsat_atsp.problem.stated_rules import service_of, window_of

_VEHICLE = {"id", "profile", "description", "type", "start", "end", "start_index", "end_index"}
_VEHICLE |= {"time_window"}
# Every job is served, so priorities decide nothing, and time spent at a stop is no cost.
_JOB = {"id", "description", "location", "location_index", "priority", "service", "setup"}
_JOB |= {"time_windows"}
_DURATIONS = ("durations", "matrix")
_NEUTRAL = {"speed_factor": 1}


class _Task(NamedTuple):
    owner: str
    location: int
    fields: dict[str, Any]


def read_vroom(request: dict[str, Any], options: ReadOptions) -> Parsed:
    if len(vehicles := request["vehicles"]) != 1:
        raise InputError(f"it has {counted(len(vehicles), 'vehicle')}, and this plans one route")
    vehicle, shipments = vehicles[0], request.get("shipments") or []
    _refuse_more("the vehicle", vehicle, _VEHICLE)
    steps = {f"job {number}": job for number, job in enumerate(request.get("jobs", []), 1)}
    for number, shipment in enumerate(shipments, 1):
        _refuse_more(f"shipment {number}", shipment, {"pickup", "delivery", "priority"})
        steps |= {f"{step} {number}": shipment[step] for step in ("pickup", "delivery")}
    for owner, fields in steps.items():
        _refuse_more(owner, fields, _JOB)
    matrices = _matrices(request, vehicle.get("profile", "car"))
    key = choose(list(matrices), options.key or next(iter(matrices)))
    with blaming(key):
        whole = read_matrix(matrices[key], options)

    def task(owner: str, fields: dict[str, Any], name: str) -> _Task:
        value = cell_text(fields.get(name)).removesuffix(".0")
        if not value.isdecimal() or len(value) > 9 or int(value) >= len(whole.costs):
            raise InputError(f"{owner} needs a {name} from 0 to {len(whole.costs) - 1}")
        return _Task(owner, int(value), fields)

    start, end = (
        task("the vehicle", vehicle, f"{side}_index")._replace(
            fields={"location": vehicle.get(side)}
        )
        if vehicle.keys() & {side, f"{side}_index"}
        else None
        for side in ("start", "end")
    )
    if start is None and end is None:
        raise InputError("the vehicle needs a start_index or an end_index")
    if start and end and start.location == end.location:
        end = start
    tasks = [task(owner, fields, "location_index") for owner, fields in steps.items()]
    is_timed = bool(vehicle.get("time_window")) or any(t.fields.get("time_windows") for t in tasks)
    notes = [f"read as a VROOM request, with costs from {quoted(key)}", *whole.notes]
    depots = [each for each in (start, None if end is start else end) if each]
    stops = depots + (tasks or _every_location(len(whole.costs), depots))
    if not (is_timed or shipments):
        stops = _one_for_each_location(stops)
        notes += ["jobs at one location are served in one visit"] * (
            len(stops) < len(depots + tasks)
        )
    if any(each.fields.get("service") or each.fields.get("setup") for each in tasks):
        notes.append("service and setup times are no part of the cost")
    stops.sort(key=lambda each: each.location)
    at = [each.location for each in stops]
    names = [cell_text(t.fields.get("description") or f"location {t.location}") for t in stops]
    ends = Ends(*(None if each is None else at.index(each.location) for each in (start, end)))
    extras = evolve(whole.extras, ends=ends)
    parsed = Parsed(_between(whole.costs, at), distinct(names), notes, extras=extras)
    add_map(parsed, [each.fields.get("location") for each in stops])
    place = {each.owner: k for k, each in enumerate(stops)}
    pairs = [(f"pickup {k}", f"delivery {k}") for k in range(1, len(shipments) + 1)]
    windows = _windows(stops, vehicle.get("time_window")) if is_timed else None
    if windows and key not in _DURATIONS:
        windows = evolve(windows, times=_between(_durations(matrices, options, whole), at))
    parsed.rules = Rules(tuple((place[a], place[b]) for a, b in pairs), windows=windows)
    return parsed


def _every_location(count: int, depots: list[_Task]) -> list[_Task]:
    return [_Task("", k, {}) for k in range(count) if all(k != each.location for each in depots)]


def _one_for_each_location(tasks: list[_Task]) -> list[_Task]:
    merged: dict[int, dict[str, Any]] = {}
    for each in tasks:
        merged.setdefault(each.location, {}).update((k, v) for k, v in each.fields.items() if v)
    return [_Task("", location, fields) for location, fields in merged.items()]


def _between(matrix: Floats, locations: list[int]) -> Floats:
    """Two stops at one location are no way apart."""
    return np.where(np.equal.outer(locations, locations), 0, matrix[np.ix_(locations, locations)])


def _windows(stops: list[_Task], working_hours: Any) -> Windows:
    """Every service lies within the working hours, whether the route has a start or an end."""
    with blaming("the vehicle's time_window"):
        begins, ends = window_of(working_hours or (0, None), None)
    windows = Windows.wide_open(len(stops))
    for k, (owner, _, fields) in enumerate(stops):
        with blaming(owner):
            own = fields.get("time_windows") or [(None, None)]
            if len(own) > 1:
                raise InputError("several 'time_windows' can't be honoured, only one")
            if fields.get("setup"):
                raise InputError("'setup' can't be honoured with windows; add it to 'service'")
            opens, closes = window_of(own[0], None)
            windows.service[k] = service_of(fields.get("service") or 0, None)
        windows.earliest[k] = max(opens, begins)
        windows.latest[k] = min(closes, ends - windows.service[k])
    return windows


def _durations(matrices: dict[str, Any], options: ReadOptions, costs: Parsed) -> Floats:
    if (key := next((kind for kind in _DURATIONS if kind in matrices), None)) is None:
        raise InputError("its time windows need a matrix of 'durations'")
    with blaming(key):
        times = read_matrix(matrices[key], options).costs
        if times.shape != costs.costs.shape:
            raise InputError(f"it has {len(times)} rows, and the costs have {len(costs.costs)}")
    return times


def _refuse_more(owner: str, fields: dict[str, Any], honoured: set[str]) -> None:
    for name, value in fields.items():
        if name not in honoured and value not in (None, [], {}, _NEUTRAL.get(name)):
            raise InputError(
                f"{owner} has {quoted(name)}, which can't be honoured; remove it to plan without it"
            )


def _matrices(request: dict[str, Any], profile: str) -> dict[str, Any]:
    """VROOM minimises the first: `costs` where they are given, and otherwise `durations`."""
    matrices = request.get("matrices", {}).get(profile) or {"matrix": request.get("matrix")}
    kinds = [kind for kind in ("costs", *_DURATIONS, "distances") if matrices.get(kind)]
    if not kinds:
        raise InputError(
            f"it has no matrix for the profile {quoted(profile)}, and no router is asked"
        )
    return {kind: matrices[kind] for kind in kinds}

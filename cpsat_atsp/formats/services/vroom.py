"""A VROOM request for one vehicle, with a matrix of its own."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import add_map, choose, read_matrix
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.extras import Ends
from cpsat_atsp.problem.inputs.labels import distinct
from cpsat_atsp.problem.inputs.stated_windows import window_of
from cpsat_atsp.problem.measures.units import METRES, SECONDS
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import Role

_VEHICLE = {"id", "profile", "description", "type", "start", "end", "start_index", "end_index"}
_VEHICLE |= {"time_window", "capacity", "skills", "max_tasks"}
_AMOUNTS = ("delivery", "pickup", "amount")
_JOB = {"id", "description", "location", "location_index", "time_windows", "skills", *_AMOUNTS}
_JOB |= {"service", "setup", "service_per_type", "setup_per_type"}
_UNITS = {"costs": None, "durations": SECONDS, "matrix": SECONDS, "distances": METRES}
# They can be honoured only at these values, which are their defaults.
_NEUTRAL = {"speed_factor": 1, "fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}


class _Task(NamedTuple):
    owner: str
    location: int
    fields: dict[str, Any]


def is_vroom(document: dict[str, Any]) -> bool:
    vehicles = document.get("vehicles")
    first = vehicles[0] if isinstance(vehicles, list) and vehicles else None
    has_ends = isinstance(first, dict) and first.keys() & {"start_index", "end_index"}
    return isinstance(vehicles, list) and bool(
        has_ends or document.keys() & {"jobs", "shipments", "matrices"}
    )


def read_vroom(request: dict[str, Any], options: ReadOptions) -> Parsed:
    if not (vehicles := request.pop("vehicles")):
        raise InputError("it has no vehicle")
    vehicle, shipments = vehicles[0], request.pop("shipments", None) or []
    steps = {f"job {number}": job for number, job in enumerate(request.pop("jobs", []), 1)}
    orders = steps | {f"shipment {number}": each for number, each in enumerate(shipments, 1)}
    for number, shipment in enumerate(shipments, 1):
        steps |= {f"{step} {number}": shipment.pop(step) for step in ("pickup", "delivery")}
    fields = [Field("vehicles", len(vehicles)), *_limits(vehicle, orders, len(steps))]
    vehicle |= vehicle.pop("costs", None) or {}
    for owner, own in {"the vehicle": vehicle, **orders, **steps}.items():
        fields += _others(owner, own, _VEHICLE if own is vehicle else _JOB)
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
    tasks = [each._replace(fields=_with_stay(each.fields, vehicle.get("type"))) for each in tasks]
    is_timed = bool(vehicle.get("time_window")) or any(t.fields.get("time_windows") for t in tasks)
    notes = whole.notes
    depots = [each for each in (start, None if end is start else end) if each]
    stops = depots + (tasks or _every_location(len(whole.costs), depots))
    if not (is_timed or shipments):
        stops = _one_for_each_location(stops)
        if len(stops) < len(depots + tasks):
            notes.append("jobs at one location are served in one visit")
    if any(each.fields["service"] or each.fields["setup"] for each in tasks):
        notes.append("service and setup times are no part of the cost")
    stops.sort(key=lambda each: each.location)
    at = [each.location for each in stops]
    names = [cell_text(t.fields.get("description") or f"location {t.location}") for t in stops]
    ends = Ends(*(None if each is None else at.index(each.location) for each in (start, end)))
    extras = evolve(whole.extras, ends=ends)
    parsed = Parsed(_between(whole.costs, at), distinct(names), notes, extras=extras)
    parsed.description = f"{quoted(key)} of a VROOM request"
    add_map(parsed, [each.fields.get("location") for each in stops])
    place = {each.owner: k for k, each in enumerate(stops)}
    pairs = [(f"pickup {k}", f"delivery {k}") for k in range(1, len(shipments) + 1)]
    parsed.rules, parsed.unit = Rules(tuple((place[a], place[b]) for a, b in pairs)), _UNITS[key]
    parsed.offer_times({kind: _UNITS[kind] for kind in matrices if kind != key})
    if is_timed and parsed.unit != SECONDS and not (parsed.times_key or options.times is not None):
        raise InputError("its time windows need a matrix of 'durations'")
    fields += [Field.of_arcs(kind) for kind in matrices if kind not in (key, parsed.times_key)]
    parsed.fields = fields + _timing(stops, vehicle.get("time_window"))
    return parsed


def _every_location(count: int, depots: list[_Task]) -> list[_Task]:
    return [_Task("", k, {}) for k in range(count) if all(k != each.location for each in depots)]


def _one_for_each_location(tasks: list[_Task]) -> list[_Task]:
    merged: dict[int, dict[str, Any]] = {}
    for each in tasks:
        own = merged.setdefault(each.location, {})
        service = own.get("service", 0) + each.fields.get("service", 0)
        setup = max(own.get("setup", 0), each.fields.get("setup", 0))
        own |= {k: v for k, v in each.fields.items() if v} | {"service": service, "setup": setup}
    return [_Task("", location, fields) for location, fields in merged.items()]


def _between(matrix: Floats, locations: list[int]) -> Floats:
    """Two stops at one location are no way apart."""
    return np.where(np.equal.outer(locations, locations), 0, matrix[np.ix_(locations, locations)])


def _with_stay(task: dict[str, Any], kind: Any) -> dict[str, Any]:
    """With the service and setup times for this type of vehicle."""
    return task | {
        name: (task.get(f"{name}_per_type") or {}).get(kind, task.get(name)) or 0
        for name in ("service", "setup")
    }


def _timing(stops: list[_Task], working_hours: Any) -> list[Field]:
    """Every service lies within the working hours, whether the route has a start or an end."""
    every, visits = range(len(stops)), Counter(each.location for each in stops)
    stays = [each.fields.get("service", 0) + each.fields.get("setup", 0) for each in stops]
    windows = [each.fields.get("time_windows") for each in stops]
    fields = [
        Field("service", [stay or None for stay in stays], every, unit=None),
        Field("time_windows", windows, every, unit=None),
    ]
    if working_hours:
        with blaming("the vehicle's time_window"):
            window_of(working_hours)
        fields += [
            Field("time_window", [time] * len(stops), every, role=role, owner="vehicle")
            for time, role in zip(working_hours, (Role.EARLIEST, Role.FINISH), strict=True)
        ]
    # It falls away after a task at the same place, so it would depend on the order.
    shared = (each for each in stops if each.fields.get("setup") and visits[each.location] > 1)
    return fields + [Field("setup", True, owner=each.owner) for each in shared]


def _limits(vehicle: dict[str, Any], orders: dict[str, dict[str, Any]], tasks: int) -> list[Field]:
    """Those of the vehicle's skills, tasks and loads that would rule out some route."""
    fields = [
        Field("skills", order["skills"], owner=owner)
        for owner, order in orders.items()
        if not set(order.get("skills") or ()) <= set(vehicle.get("skills") or ())
    ]
    if vehicle.get("max_tasks", tasks) < tasks:
        fields.append(Field("max_tasks", True, role=Role.OUT_OF_SCOPE, owner="the vehicle"))
    for kind, capacity in enumerate(vehicle.get("capacity") or ()):
        # At the worst it has made every pickup, and no delivery elsewhere.
        load = sum(
            max((order.get(k) or {kind: 0})[kind] for k in _AMOUNTS) for order in orders.values()
        )
        if load > capacity:
            worst = [Field("capacity", capacity, owner="the vehicle"), Field("amounts", load)]
            return fields + worst
    return fields


def _others(owner: str, own: dict[str, Any], honoured: set[str]) -> list[Field]:
    def role(name: str) -> Role | None:
        stated = role_of(name)
        if name in _NEUTRAL or stated not in (None, Role.LONGEST_ROUTE):
            return Role.OUT_OF_SCOPE
        return stated

    return [
        Field(name, value or name in _NEUTRAL, role=role(name), owner=owner)
        for name, value in own.items()
        if name not in honoured and value not in (None, [], {}, _NEUTRAL.get(name))
    ]


def _matrices(request: dict[str, Any], profile: str) -> dict[str, Any]:
    """VROOM minimises the first: `costs` where they are given, and otherwise `durations`."""
    matrices = request.pop("matrices", {}).get(profile) or {"matrix": request.pop("matrix", None)}
    kinds = [kind for kind in _UNITS if matrices.get(kind)]
    if not kinds:
        raise InputError(
            f"it has no matrix for the profile {quoted(profile)}, and no router is asked"
        )
    return {kind: matrices[kind] for kind in kinds}

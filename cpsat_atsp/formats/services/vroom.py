"""A VROOM request for one vehicle, with a matrix of its own."""

from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import add_map, cell_text, choose, read_matrix
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.extras import Ends
from cpsat_atsp.problem.labels import distinct

_VEHICLE = {"id", "profile", "description", "type", "start", "end", "start_index", "end_index"}
# Every job is served, so priorities decide nothing, and time spent at a stop is no cost.
_JOB = {"id", "description", "location", "location_index", "priority", "service", "setup"}
_NEUTRAL = {"speed_factor": 1}


def read_vroom(request: dict[str, Any], options: ReadOptions) -> Parsed:
    vehicles, jobs = request["vehicles"], request.get("jobs", [])
    if len(vehicles) != 1:
        raise InputError(f"it has {counted(len(vehicles), 'vehicle')}, and this plans one route")
    vehicle = vehicles[0]
    _refuse_more("the request", {"shipments": request.get("shipments")}, set())
    _refuse_more("the vehicle", vehicle, _VEHICLE)
    for number, job in enumerate(jobs, 1):
        _refuse_more(f"job {number}", job, _JOB)
    key, matrix = _matrix(request, vehicle.get("profile", "car"), options.key)
    with blaming(key):
        whole = read_matrix(matrix, options)

    def index(owner: str, fields: dict[str, Any], name: str) -> int:
        value = cell_text(fields.get(name)).removesuffix(".0")
        if not value.isdecimal() or len(value) > 9 or int(value) >= len(whole.costs):
            raise InputError(f"{owner} needs a {name} from 0 to {len(whole.costs) - 1}")
        return int(value)

    start, end = (
        index("the vehicle", vehicle, f"{side}_index")
        if vehicle.keys() & {side, f"{side}_index"}
        else None
        for side in ("start", "end")
    )
    if start is None and end is None:
        raise InputError("the vehicle needs a start_index or an end_index")
    at = [index(f"job {number}", job, "location_index") for number, job in enumerate(jobs, 1)]
    used = sorted(
        {*at, *(k for k in (start, end) if k is not None)} if jobs else range(len(whole.costs))
    )
    described = {
        k: cell_text(job["description"])
        for k, job in zip(at, jobs, strict=True)
        if job.get("description")
    }
    labels = distinct([described.get(k, f"location {k}") for k in used])
    notes = [f"read as a VROOM request, with costs from {quoted(key)}", *whole.notes]
    if len(set(at) - {start, end}) < len(at):
        notes.append("jobs at one location are served in one visit")
    if any(job.get("service") or job.get("setup") for job in jobs):
        notes.append("service and setup times are no part of the cost")
    ends = Ends(*(None if k is None else used.index(k) for k in (start, end)))
    parsed = Parsed(
        whole.costs[np.ix_(used, used)], labels, notes, extras=evolve(whole.extras, ends=ends)
    )
    places = {start: vehicle.get("start"), end: vehicle.get("end")}
    places |= {k: job.get("location") for k, job in zip(at, jobs, strict=True)}
    add_map(parsed, [places.get(k) for k in used])
    return parsed


def _refuse_more(owner: str, fields: dict[str, Any], honoured: set[str]) -> None:
    for name, value in fields.items():
        if name not in honoured and value not in (None, [], {}, _NEUTRAL.get(name)):
            raise InputError(
                f"{owner} has {quoted(name)}, which can't be honoured; remove it to plan without it"
            )


def _matrix(request: dict[str, Any], profile: str, key: str | None) -> tuple[str, Any]:
    """VROOM minimises `costs` where they are given, and otherwise `durations`."""
    matrices = request.get("matrices", {}).get(profile) or {"matrix": request.get("matrix")}
    kinds = [kind for kind in ("costs", "durations", "matrix", "distances") if matrices.get(kind)]
    if not kinds:
        raise InputError(
            f"it has no matrix for the profile {quoted(profile)}, and no router is asked"
        )
    key = choose(kinds, key or kinds[0])
    return key, matrices[key]

"""The rules that a command's options state."""

from argparse import Namespace
from functools import partial
from typing import Any

from attrs import evolve

from cpsat_atsp.formats.instance_files import read_file
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.rule_files import read_precedences, read_windows
from cpsat_atsp.formats.text.values import unit_in
from cpsat_atsp.problem.clock_times import TIME_UNITS
from cpsat_atsp.problem.errors import InputError, blaming
from cpsat_atsp.problem.instance import Instance, find_stop
from cpsat_atsp.problem.stated_rules import pair_of

_SHARED_READINGS = ("encoding", "directed", "undirected", "missing", "transpose")


def with_stated_rules(instance: Instance, options: Namespace, reading: ReadOptions) -> Instance:
    notes = list(instance.notes)
    stated: dict[str, Any] = {"before": [], "fixed": []}
    for name, flag in (("before", "before"), ("fixed", "fix")):
        for stops in getattr(options, flag):
            with blaming(f"{instance.name}: --{flag}"):
                stated[name].append(pair_of(stops, partial(find_stop, instance)))
    for path in options.precedences or ():
        stated["before"] += read_precedences(path, instance, notes)
    unit, timed = options.time_unit, instance
    if options.times:
        # The layout may be another, but the conventions are those of the costs.
        shared = {name: getattr(reading, name) for name in _SHARED_READINGS}
        stated["times"] = timed = read_file(options.times, ReadOptions(**shared))
        notes += [f"{options.times.name}: {note}" for note in timed.notes]
    if (own := unit_in(timed.notes)) and unit not in (None, own):
        raise InputError(f"--time-unit is {unit}, but the costs of {timed.name} are in {own}")
    unit = own if own in TIME_UNITS else unit
    if options.windows:
        windows, service = read_windows(options.windows, instance, unit, notes)
        stated |= {"windows": windows, "service": service}
    if not (options.times or any(stated.values())):
        return instance
    with blaming(options.times or instance.name):
        return evolve(instance, notes=tuple(notes)).with_rules(**stated, time_unit=unit)

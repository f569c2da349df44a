"""What several commands take from their options."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from attrs import fields

from cpsat_atsp.cli.options.routes import route_options
from cpsat_atsp.cli.output import Output
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.rules.time_cells import Spelling
from cpsat_atsp.formats.tour_files import read_tour
from cpsat_atsp.library.lookup import read_all, read_one
from cpsat_atsp.problem.departing import leaving_at
from cpsat_atsp.problem.errors import InputError, blaming
from cpsat_atsp.problem.hints import usable_hint
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.penalising import stops_with_deadlines, with_costs_in
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.goal import COST
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.travel_times import check_travel_times

LP_IN_REDUCTION = "the reduction uses an LP, so with cp-sat-no-lp only the search is LP-free"


def one_instance(options: Namespace, output: Output) -> Instance:
    reading = _read_options(options, explain_plain_files=True)
    return _ready([read_one(options.instance, reading)], options, output)[0]


def all_instances(sources: Sequence[str], options: Namespace, output: Output) -> list[Instance]:
    reading = _read_options(options, explain_plain_files=False)
    return _ready(read_all(sources, reading), options, output)


def chosen_route(instance: Instance, options: Namespace, output: Output) -> Route:
    """The route that the options ask for. Its instance has their penalties."""
    has_units = any(isinstance(each, str) for each in (options.skip_penalty, options.late_penalty))
    if has_units and options.time_unit:
        instance = with_costs_in(instance, options.time_unit)
    route = Route.of(instance, **route_options(options))
    route = route.with_objective(options.minimize, options.skip_penalty, options.late_penalty)
    for note in route.instance.notes[len(instance.notes) :]:
        output.note(f"{instance.name}: {note}")
    rules = route.instance.rules or Rules()
    if options.late_penalty is not None and not stops_with_deadlines(rules):
        output.note("--late-penalty changes nothing, since no stop has a deadline")
    if route.leaves_when_needed and route.goal == COST:
        output.note(
            "nothing says when the route leaves, so it leaves when its windows need it to; "
            "to say when, add --leave-at"
        )
    has_service = rules.windows and route.start is not None and rules.windows.service[route.start]
    if has_service and not route.serves_start:
        output.note("the route leaves its start at the earliest time, so no service counts there")
    return route


def chosen_hint(route: Route, options: Namespace, output: Output) -> list[int] | None:
    """The route in the file of `--hint`, unless it breaks a rule."""
    if not options.hint:
        return None
    stops = read_tour(options.hint, route.instance)
    with blaming(options.hint):
        return usable_hint(route, stops, lambda text: output.note(f"{options.hint}: {text}"))


def solver_options(options: Namespace) -> dict[str, Any]:
    params: dict[str, str] = {}
    for key, value in options.param:
        is_list = key in params and key.endswith("subsolvers")
        params[key] = f"{params[key]},{value}" if is_list else value
    shared: tuple[str, ...] = ("time_limit", "deterministic_limit", "seed", "potentials", "log")
    shared += ("gap",) if "gap" in options else ()
    return {"params": params} | {name: getattr(options, name) for name in shared}


def _read_options(options: Namespace, explain_plain_files: bool) -> ReadOptions:
    """Each field has an option of its name, though only some commands have a start and an end."""
    names = (each.name for each in fields(ReadOptions) if hasattr(options, each.name))
    given = {name: getattr(options, name) for name in names}
    given["columns"] = dict(options.columns)
    return ReadOptions(**given, explain_plain_files=explain_plain_files)


def _with_working_time(instance: Instance, options: Namespace) -> Instance:
    if options.shifts:
        instance = instance.with_rules(shifts=options.shifts, time_unit=options.time_unit)
    if options.leave_at is None:
        return instance
    with blaming("--leave-at"):  # it may be written in any way that a file's times are
        time = Spelling.of([options.leave_at], ".", False).time(options.leave_at)
        if time is None:
            raise InputError("expected a time such as 08:30")
    return leaving_at(instance, time, options.time_unit)


def _ready(instances: list[Instance], options: Namespace, output: Output) -> list[Instance]:
    if options.command not in ("solve", "evaluate"):
        if options.minimize != "cost":
            raise InputError(f"only solve can honour --minimize {options.minimize}")
        if options.skip_penalty is not None:
            raise InputError("only solve can honour --skip-penalty")
        if options.late_penalty is not None:
            raise InputError("only solve can honour --late-penalty")
    instances = [_with_working_time(instance, options) for instance in instances]
    for instance in instances:
        check_travel_times(instance)
    for instance in instances:
        for note in instance.notes:
            output.note(f"{instance.name}: {note}")
    return instances

"""The best tour of one instance, or of one model with side constraints."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve

from cpsat_atsp.errors import InputError, blaming
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formulations.building import FormulationLike, check_fits, resolve
from cpsat_atsp.formulations.model import TourModel
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.instance import Instance
from cpsat_atsp.library.lookup import Source, read_one
from cpsat_atsp.limits import usable_cores
from cpsat_atsp.methods import search_model
from cpsat_atsp.reduction.minima import row_and_column_minima
from cpsat_atsp.reduction.patching import nearest_neighbour
from cpsat_atsp.result import Result, relative_gap
from cpsat_atsp.routes import Route, Stop
from cpsat_atsp.running import run
from cpsat_atsp.settings import MIP_SOLVERS, Settings
from cpsat_atsp.solvers.searching import check_runnable, search
from cpsat_atsp.supervisor import Callback
from cpsat_atsp.tracker import Tracker
from cpsat_atsp.widening import widen

_MOST_WORKERS = 8


def solve(
    instance: Instance | Source,
    formulation: FormulationLike = "circuit",
    *,
    solver: str = "cp-sat",
    time_limit: float | None = None,
    deterministic_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    reduce: bool | None = None,
    params: Mapping[str, object] | None = None,
    log: bool = False,
    start: Stop | None = None,
    end: Stop | None = None,
    open: bool = False,
    any_start: bool = False,
    hint: Sequence[Stop] | None = None,
    callback: Callback | None = None,
) -> Result:
    """The best tour, proven if `time_limit` (60 s) allows. Ctrl-C returns the best so far.

    `start` and `end` are row indices or names, and `open` leaves out the return leg. `hint` is a
    tour to start from. `callback` gets a `Progress` on each change, and stops the search by
    returning True. `reduce` is on except for your own formulations, which it could overrule.
    """
    if not isinstance(instance, Instance):
        instance = read_one(instance, ReadOptions())
    chosen = resolve(formulation)
    settings = _settings(
        solver=solver,
        time_limit=time_limit,
        deterministic_limit=deterministic_limit,
        workers=workers,
        seed=seed,
        reduce=chosen.built_in if reduce is None else reduce,
        params=params,
        log=log,
    )
    check_runnable(chosen, settings)
    route = Route.of(instance, start, end, open, any_start)
    with blaming("the hint"):
        first = None if hint is None else route.from_user(hint)
    problem = route.as_tour_problem()
    if not settings.reduce:
        check_fits(problem, chosen, problem.arcs, settings.workers)

    def method(tracker: Tracker, formulation: Formulation, settings: Settings) -> None:
        # A user's formulation may rule tours out, so only the solver can vouch for one.
        if first and (formulation.built_in or settings.reduce):
            tracker.offer(first)
        if settings.reduce:
            widen(tracker, formulation, settings)
        else:
            search_model(tracker, formulation, settings, first)

    fallback = _rough_answer if chosen.built_in or settings.reduce else None
    result = run(problem, chosen, settings, method, callback=callback, fallback=fallback)
    if first:
        result = evolve(result, hint_objective=problem.tour_cost(first))
    return _for_user(result, route)


def solve_model(model: TourModel, callback: Callback | None, **options: Any) -> Result:
    settings = _settings(**options)
    formulation = Formulation(model._formulation, lambda model: None)
    check_runnable(formulation, settings)
    model._check_objective()

    def method(tracker: Tracker, *_: object) -> None:
        idle, model._tracker = model._tracker, tracker
        try:
            search(model, settings, tracker)
        finally:
            model._tracker = idle

    return run(model.instance, formulation, settings, method, callback=callback)


def _settings(*, workers: int | None, **options: Any) -> Settings:
    if workers is None:
        repeatable = options["deterministic_limit"] is not None
        alone = repeatable or options["solver"] in MIP_SOLVERS
        workers = 1 if alone else min(usable_cores(), _MOST_WORKERS)
    return Settings(workers=workers, **options)


def _rough_answer(tracker: Tracker) -> None:
    """For a run that ended before it had a tour or a bound."""
    weights, allowed = tracker.instance.weights, tracker.instance.allowed
    if tracker.tour is None:
        with suppress(InputError):  # it ran into a forbidden arc
            tracker.offer(nearest_neighbour(weights, allowed))
    if tracker.bound == -math.inf:
        tracker.raise_bound(
            sum(int(least.sum()) for least in row_and_column_minima(weights, allowed))
        )


def _for_user(result: Result, route: Route) -> Result:
    """In the user's numbering, and costed again from the user's own matrix."""
    instance = route.instance
    result = evolve(result, nodes=instance.n, arcs=instance.arcs, open=route.open)
    if result.tour is None:
        return result
    tour = route.to_user(result.tour)
    objective = instance.tour_cost(tour, open=route.open)
    return evolve(
        result,
        tour=tour,
        labels=None if instance.labels is None else [instance.labels[node] for node in tour],
        objective=objective,
        gap=relative_gap(objective, result.bound),
    )

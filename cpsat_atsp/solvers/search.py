"""Search a built model with the chosen solver."""

import math

from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.equations import about_subtours
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.problem.errors import InputError, UnsupportedError
from cpsat_atsp.runs.settings import MIP_SOLVERS, Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers import cpsat
from cpsat_atsp.solvers.parameters import parameters_for, users_parameters
from cpsat_atsp.solvers.root_bound import FirstSearch
from cpsat_atsp.solvers.solutions import Solutions


def check_runnable(formulation: Formulation, settings: Settings) -> None:
    users_parameters(settings.params)
    if formulation.admits_subtours:
        raise InputError(about_subtours(formulation))
    if settings.solver not in MIP_SOLVERS:
        return
    if settings.params:
        raise InputError(f"--param sets CP-SAT's parameters, which {settings.solver} doesn't have")
    if not formulation.linear:
        raise UnsupportedError(
            f"{formulation.name} can't run on {settings.solver}, since it has no linear form"
        )


def search(
    model: Draft,
    settings: Settings,
    tracker: Tracker,
    outside_bound: float = math.inf,
    tuning: str = "",
    effort: float = math.inf,
) -> bool:
    """Report tours and bounds to `tracker`. True if the model was searched to the end.

    Every tour that the model lacks an arc for must cost at least `outside_bound`. With minus
    infinity, no bound is reported. `tuning` and `effort` are for CP-SAT within our own search.
    """
    tracker.figures.size = model.size()
    tracker.enter("search")
    if not tuning:
        _keep_first_search(model, settings, tracker, outside_bound)
    allowance = cpsat.Allowance(effort)
    while True:
        solutions = Solutions(model, tracker, settings.solver, outside_bound)
        with tracker.figures.stats.call(settings.solver) as call:
            finished = _search_once(solutions, settings, tuning, allowance)
            call.succeeded = finished
        if not tuning and tracker.figures.root_bound is None and _never_branched(settings, tracker):
            tracker.figures.root_bound = tracker.progress().bound
        has_news = solutions.subtours or solutions.spent_tours
        if (
            not finished
            or not has_news
            or tracker.closed
            or -math.inf < outside_bound <= tracker.bound
        ):
            return finished
        with tracker.figures.building:
            for nodes in solutions.subtours:
                rows.no_subtour(Model(model, tracker.clock), nodes)
            for tour in solutions.spent_tours:
                model.rule_out(tour)
            if tracker.tour and model.goal is not None:
                model.cp.add(model.goal < int(tracker.cost))


def _keep_first_search(
    model: Draft, settings: Settings, tracker: Tracker, outside_bound: float
) -> None:
    if settings.solver in MIP_SOLVERS or tracker.figures.find_root_bound:
        return
    cp = model.cp.clone() if model.subtours_on_demand else model.cp  # which would gain rows
    parameters = parameters_for(settings, len(model.tails))
    first = FirstSearch(model.instance, cp, model.constant, outside_bound, parameters)
    tracker.figures.find_root_bound = first.root_bound


def _never_branched(settings: Settings, tracker: Tracker) -> bool:
    branches = tracker.figures.branches
    if settings.solver in MIP_SOLVERS:
        return branches in (0, 1)  # they count nodes, of which the root is one
    return branches == 0 and settings.workers == 1  # CP-SAT gives the count of one worker only


def _search_once(
    solutions: Solutions, settings: Settings, tuning: str, allowance: cpsat.Allowance
) -> bool:
    if settings.solver in MIP_SOLVERS:
        from cpsat_atsp.solvers import mip  # slow to load, and seldom needed

        return mip.search(solutions, settings)
    with solutions.tracker.figures.solving:
        return cpsat.search(solutions, settings, tuning, allowance)

"""The best tour of one instance."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path

from attrs import evolve

from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.formats.drafts import check_apart, check_writable
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.lookup import FormulationLike, resolve
from cpsat_atsp.formulations.memory import check_fits
from cpsat_atsp.formulations.user import FormulationError
from cpsat_atsp.library.lookup import Source, read_one
from cpsat_atsp.problem.appraisal import appraise
from cpsat_atsp.problem.checker import broken_rule
from cpsat_atsp.problem.departing import leaving_at
from cpsat_atsp.problem.errors import InputError, UnsupportedError, blaming
from cpsat_atsp.problem.hints import usable_hint
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.numbering import Stop
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.goal import COST
from cpsat_atsp.problem.rules.kind import Shortcut
from cpsat_atsp.runs import interrupts
from cpsat_atsp.runs.clock import Clock, Stopped
from cpsat_atsp.runs.faults import SubtourError, cause_of
from cpsat_atsp.runs.result import Progress, Result, relative_gap
from cpsat_atsp.runs.run import blank_result, run
from cpsat_atsp.runs.settings import Settings, workers_for
from cpsat_atsp.runs.supervisor import Callback
from cpsat_atsp.runs.tracker import BY_INSPECTION, Tracker
from cpsat_atsp.solvers import simplex
from cpsat_atsp.solvers.presets import settled
from cpsat_atsp.solvers.search import check_runnable
from cpsat_atsp.strategies.answers import for_route, with_tour
from cpsat_atsp.strategies.certificates import NOT_WRITTEN, Certifier, least_weight
from cpsat_atsp.strategies.conflicts import explain
from cpsat_atsp.strategies.day_length import check_day_length
from cpsat_atsp.strategies.exact.branch_and_cut import branch_and_cut
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.primal.construction import CONSTRUCTION, offer_first_route
from cpsat_atsp.strategies.reduced_graph import search_reduced_graph
from cpsat_atsp.strategies.verification import check_certifiable
from cpsat_atsp.strategies.whole_model import search_model
from cpsat_atsp.strategies.without_lp import search_without_lp

_SECONDS_FOR_A_ROUGH_ROUTE = 0.25  # after the time limit


def solve(
    instance: Instance | Source,
    formulation: FormulationLike = "circuit",
    *,
    solver: str = "cp-sat",
    time_limit: float | None = None,
    deterministic_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    reduce: bool | None = None,
    potentials: bool | None = None,
    params: Mapping[str, object] | None = None,
    log: bool = False,
    start: Stop | None = None,
    end: Stop | None = None,
    open: bool = False,
    any_start: bool = False,
    hint: Sequence[Stop] | None = None,
    callback: Callback | None = None,
    certificate: str | os.PathLike[str] | None = None,
    minimize: str = "cost",
    skip_penalty: float | str | timedelta | None = None,
    late_penalty: float | str | timedelta | None = None,
    leave_at: float | str | time | datetime | None = None,
) -> Result:
    """The best tour, proven if `time_limit` (60 s) allows. Ctrl-C returns the best so far.

    `start` and `end` are row indices or names, and `open` leaves out the return leg. `hint` is a
    tour to start from. `callback` gets a `Progress` on each change, and stops the search by
    returning True. So does a relative `gap` this small, such as 0.01.
    `reduce` is on except for your own formulations, which it could overrule.
    `certificate` is a file for a proof that `verify` can check. `minimize` may be "finish" or
    "duration", and `skip_penalty` makes each stop optional that has no penalty of its own.
    `late_penalty` likewise lets each deadline be missed, at that price for each unit of time.
    `leave_at` is when the route starts, whenever its start opens.

    A route that was found is always returned. If memory ran out, a part of the solver failed or
    the certificate couldn't be written, the result's `message` says so.
    """
    if not isinstance(instance, Instance):
        instance = read_one(instance, ReadOptions())
    chosen = resolve(formulation)
    settings = Settings(
        solver=solver,
        time_limit=time_limit,
        deterministic_limit=deterministic_limit,
        workers=workers_for(solver, deterministic_limit) if workers is None else workers,
        seed=seed,
        reduce=chosen.built_in if reduce is None else reduce,
        potentials=potentials,
        params=params,
        log=log,
    )
    check_runnable(chosen, settings)
    if gap is not None:
        callback = _stopping_at(gap, callback)
    route = Route.of(leaving_at(instance, leave_at), start, end, open, any_start)
    route = route.with_objective(minimize, skip_penalty, late_penalty)
    with blaming("the hint"):
        tell = partial(warnings.warn, stacklevel=3)
        hinted = None if hint is None else usable_hint(route, hint, tell)
    first = route.to_problem(hinted) if hinted else None
    problem = route.as_tour_problem()
    settings = settled(settings, problem)
    if not settings.reduce:
        check_fits(problem, chosen, problem.arcs, settings.workers)

    is_our_own = settings.reduce and chosen.write is rows.circuit and settings.solver == "cp-sat"
    parameters = Parameters()
    certifier = Certifier(route, settings, parameters)
    _check_possible(route, is_our_own, certificate)

    # A user's formulation may rule tours out, so only the solver can vouch for one.
    trusted = chosen.built_in or settings.reduce
    lp_trouble = simplex.why_unavailable() if settings.reduce else None

    def method(tracker: Tracker) -> None:
        if trusted:
            _offer_known_tours(tracker, route, first)
        if settings.reduce and CONSTRUCTION not in parameters.without:
            offer_first_route(tracker, settings.seed, tracker.clock)
        if settings.reduce and not (lp_trouble or tracker.tour):
            check_day_length(tracker)
        if tracker.closed:
            return
        if lp_trouble:
            search_without_lp(tracker, None if is_our_own else chosen, settings)
        elif certificate is not None:
            certifier.prove(tracker)
        elif is_our_own:
            branch_and_cut(SearchContext(tracker, settings, parameters))
        elif settings.reduce:
            search_reduced_graph(tracker, chosen, settings, at_once=False)
        else:
            search_model(tracker, chosen, settings, first)
        if tracker.bound == math.inf and problem.rules and trusted:
            explain(tracker, route.with_all_arcs())

    blank = blank_result(problem, settings, chosen.name, chosen.checksum)
    fallback = partial(_rough_answer, route=route, hint=first) if trusted else None
    survives = partial(_is_survivable, settings=settings)
    with interrupts.deferred():  # from here on there may be a route to lose
        result = run(problem, blank, method, callback, fallback, survives)
        if lp_trouble:
            result = _with_message(
                result, f"{lp_trouble}. The search went on with {settings.solver}"
            )
        if certificate is not None and lp_trouble:
            result = _with_message(result, f"{NOT_WRITTEN}: it needs HiGHS")
        elif certificate is not None:
            result = _certified(result, certifier, Path(certificate), problem)
        if interrupts.is_pending() and not result.proven:
            result = evolve(result, interrupted=True)
        if hinted:
            result = evolve(result, hint_objective=appraise(route, hinted).objective)
        return _for_user(result, route)


def _stopping_at(gap: float, callback: Callback | None) -> Callback:
    """The user's callback, which also stops the search once the gap is so small."""
    if not (is_real(gap) and 0 <= gap < 1):
        raise InputError(f"the gap is a share from 0 to below 1, such as 0.01, not {gap!r}")

    def watch(progress: Progress) -> object:
        answer = callback(progress) if callback else None
        return True if progress.gap is not None and progress.gap <= gap else answer

    return watch


def _is_survivable(error: Exception, settings: Settings) -> bool:
    """All is but a fault in the user's own formulation or parameters, which they must mend."""
    if isinstance(error, SubtourError | FormulationError | UnsupportedError):
        return False
    return not (isinstance(error, InputError) and settings.params)


def _certified(result: Result, certifier: Certifier, path: Path, problem: Instance) -> Result:
    """Write the certificate. If that fails the result stands, and its message says why."""
    has_lost_its_bound = result.tour is not None and result.bound is None
    if result.status == "error" or has_lost_its_bound:
        return _with_message(result, f"{NOT_WRITTEN}: there is no bound to prove")
    try:
        with interrupts.abandonable():
            return certifier.write(path, problem, result)
    except KeyboardInterrupt:
        return _with_message(result, f"{NOT_WRITTEN}: interrupted")
    except Exception as error:
        return _with_message(result, f"{NOT_WRITTEN}: {cause_of(error)}")


def _with_message(result: Result, message: str) -> Result:
    return evolve(result, message=f"{result.message}; {message}" if result.message else message)


def _check_possible(
    route: Route, is_our_own: bool, certificate: str | os.PathLike[str] | None
) -> None:
    rules = route.instance.rules
    asked = [f"--minimize {route.minimize}"] * (route.minimize != COST)
    asked += rules.forbidding(Shortcut.FORMULATIONS) if rules else []
    if certificate is not None:
        if asked:
            raise InputError(f"a certificate can't cover {asked[0]} yet")
        check_certifiable(route.instance)
        check_writable(Path(certificate))
        check_apart({"the certificate": certificate}, [route.instance.extras.source])
        asked.append("a certificate")
    if asked and not is_our_own:
        raise InputError(
            f"{asked[0]}: only our own branch-and-cut can do that; "
            "leave out --formulation, --solver and --no-reduce"
        )


def _offer_known_tours(tracker: Tracker, route: Route, hint: list[int] | None) -> None:
    """The search never looks at the route of the depot alone."""
    if hint:
        tracker.offer(hint)
    may_stay = route.start is not None and tracker.instance.allowed.diagonal()[1:].all()
    if may_stay and not broken_rule(tracker.instance, [0]):
        tracker.offer([0])


def _rough_answer(tracker: Tracker, route: Route, hint: list[int] | None) -> None:
    """For a run that ended before it had a tour or a bound."""
    _offer_known_tours(tracker, route, hint)
    if tracker.tour is None:
        with suppress(Stopped):
            offer_first_route(tracker, 0, Clock(_SECONDS_FOR_A_ROUGH_ROUTE))
    if tracker.bound == -math.inf:
        tracker.raise_bound(least_weight(tracker.instance), BY_INSPECTION)


def _for_user(result: Result, route: Route) -> Result:
    """In the user's numbering, and checked and costed again from the user's own matrix."""
    result = for_route(result, route)
    if result.tour is None:
        return result
    nodes = route.to_user(result.tour)
    route.from_user(nodes)  # which raises if it is no tour, or breaks a rule
    result = with_tour(result, route, nodes)
    bound = result.objective if result.proven and not result.tolerance else result.bound
    return evolve(result, bound=bound, gap=relative_gap(result.objective, bound))

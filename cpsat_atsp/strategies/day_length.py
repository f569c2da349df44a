"""The simplest cause of no tour: the day is too short, whatever the stops' own windows."""

import math

import numpy as np

from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.heuristics.patching import nearest_neighbour
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.clock_times import clock_text
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import BY_LP, Tracker
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.root import RootPlan, run_root

_MOST_NODES = 600


def check_day_length(tracker: Tracker) -> None:
    """Close the run if the subtour LP on the legs alone takes longer than the depot is open."""
    problem, table = tracker.instance, tracker.instance.timetable
    if not (table and problem.rules and (windows := problem.rules.windows)):
        return
    if windows.latest[0] == math.inf or problem.rules.penalties or problem.n > _MOST_NODES:
        return
    legs, hours = table.legs * problem.allowed, int(table.latest[0] - table.earliest[0])
    tour = nearest_neighbour(legs, problem.allowed)
    if table.legs[tour, np.roll(tour, -1)].sum() <= hours:
        return
    own = Tracker(Instance("legs", legs, problem.allowed), clock=tracker.clock)
    bound_only = Parameters(without=frozenset({"local search", "detours"}))
    run_root(SearchContext(own, Settings(), bound_only), RootPlan(kicks=0))
    if hours < own.bound < math.inf:
        size, times = windows.clock_size, (table.in_units(int(k)) for k in (own.bound, hours))
        needs, has = (
            clock_text(math.floor(k * size)).removeprefix("0") if size else f"{k:.12g}"
            for k in times
        )
        tracker.figures.message = f"the route needs at least {needs} and has {has}"
        tracker.raise_bound(math.inf, BY_LP)

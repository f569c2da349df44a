"""The first route, which comes before every other step."""

from cpsat_atsp.bounds.graph import offer_order
from cpsat_atsp.heuristics.construction.building import first_route
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.tracker import Tracker

CONSTRUCTION = "construction"


def offer_first_route(tracker: Tracker, seed: int, clock: Clock) -> None:
    """Build a route unless the `clock` stops that, and offer it if it obeys the rules."""
    with tracker.figures.stats.call(CONSTRUCTION) as call:
        call.succeeded = offer_order(tracker, first_route(tracker.instance, seed, clock.checkpoint))

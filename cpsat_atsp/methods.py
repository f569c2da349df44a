"""The ways that a run can go about its instance."""

from collections.abc import Sequence

from cpsat_atsp.formulations.building import build
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.running import Method
from cpsat_atsp.settings import Settings
from cpsat_atsp.solvers.searching import search
from cpsat_atsp.tracker import Tracker


def for_comparison(settings: Settings) -> Method:
    return search_whole_model


def search_whole_model(
    tracker: Tracker, formulation: Formulation, settings: Settings, hint: Sequence[int] | None = None
) -> None:
    tracker.enter("building")
    with tracker.timing("build_seconds"):
        model = build(tracker.instance, formulation, tracker=tracker, workers=settings.workers)
        if hint is not None:
            model._hint(hint)
    search(model, settings, tracker)

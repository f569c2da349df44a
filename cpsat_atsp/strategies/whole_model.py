"""Build a formulation's model, and search it as it stands."""

import math
from collections.abc import Mapping, Sequence

from ortools.sat.python.cp_model import CpModel

from cpsat_atsp.bounds import assignment
from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.lookup import FormulationLike, resolve
from cpsat_atsp.formulations.memory import check_fits
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.formulations.rule_rows import RuleVariables
from cpsat_atsp.formulations.user import showing_users_line
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.routes import as_posed
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.result import Result
from cpsat_atsp.runs.run import blank_result, run
from cpsat_atsp.runs.settings import Settings, workers_for
from cpsat_atsp.runs.supervisor import Callback
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers.presets import settled
from cpsat_atsp.solvers.search import check_runnable, search


class TourModel(Model):
    """The model that a formulation writes on, which can also be solved. Node 0 is the depot."""

    def __init__(
        self,
        instance: Instance,
        formulation: str,
        *,
        arcs: Mask | None = None,
        tracker: Tracker | None = None,
        cp: CpModel | None = None,
        named: bool = False,
    ) -> None:
        clock = tracker.clock if tracker else Clock()
        super().__init__(Draft(instance, formulation, clock, arcs, cp, named), clock)

    def solve(
        self,
        *,
        solver: str = "cp-sat",
        time_limit: float | None = None,
        deterministic_limit: float | None = None,
        workers: int | None = None,
        seed: int = 0,
        potentials: bool | None = None,
        params: Mapping[str, object] | None = None,
        log: bool = False,
        callback: Callback | None = None,
    ) -> Result:
        """Search this model as it stands, side constraints included. Nothing is reduced."""
        draft = self._draft
        settings = Settings(
            solver=solver,
            time_limit=time_limit,
            deterministic_limit=deterministic_limit,
            workers=workers_for(solver, deterministic_limit) if workers is None else workers,
            seed=seed,
            potentials=potentials,
            params=params,
            log=log,
        )
        check_runnable(Formulation(draft.name, lambda model: None), settings)
        draft.check_objective()
        settings = settled(settings, self.instance)

        def method(tracker: Tracker) -> None:
            draft.minimise_cost()  # an earlier search may have had potentials
            apply_potentials(draft, settings, tracker.clock)
            search(draft, settings, tracker)

        return run(
            self.instance, blank_result(self.instance, settings, draft.name), method, callback
        )


class _OnDraft(TourModel):
    """On a draft that its maker keeps hold of."""

    def __init__(self, draft: Draft, clock: Clock) -> None:
        Model.__init__(self, draft, clock)


def write(draft: Draft, formulation: Formulation, clock: Clock) -> TourModel:
    model = _OnDraft(draft, clock)
    if model.n == 1:  # the empty tour needs no rows
        return model
    if formulation.degree_rows:
        rows.degrees(model)
    if formulation.built_in:
        formulation.write(model)
    else:
        clock.in_users_code = True
        with showing_users_line(formulation.name):
            formulation.write(model)
        clock.in_users_code = False
        draft.check_objective()
    has_positions = formulation.ties_positions and model.u.keys() >= set(range(1, model.n))
    RuleVariables(model, formulation.linear, has_positions).obey()
    return model


def build(instance: Instance, formulation: Formulation, clock: Clock, named: bool = False) -> Draft:
    check_fits(instance, formulation, instance.arcs)
    write(draft := Draft(instance, formulation.name, clock, named=named), formulation, clock)
    return draft


def build_model(instance: Instance, formulation: FormulationLike = "circuit") -> TourModel:
    """The whole model, to add side constraints to. It is never reduced."""
    instance = as_posed(instance)
    check_fits(instance, chosen := resolve(formulation), instance.arcs)
    return write(Draft(instance, chosen.name, Clock(), named=instance.n <= 100), chosen, Clock())


def apply_potentials(draft: Draft, settings: Settings, clock: Clock) -> None:
    """Only the assignment's dual values reach the model, and never the assignment itself."""
    weights, arcs = draft.instance.weights, draft.arcs
    if (
        settings.potentials
        and (following := assignment.cheapest_assignment(weights, arcs)) is not None
    ):
        draft.minimise_cost(assignment.potentials(weights, arcs, following, clock)[1])


def search_model(
    tracker: Tracker,
    formulation: Formulation,
    settings: Settings,
    hint: Sequence[int] | None = None,
    arcs: Mask | None = None,
    outside_bound: float = math.inf,
) -> bool:
    instance = tracker.instance
    tracker.enter("building")
    count = instance.arcs if arcs is None else int(arcs.sum())
    check_fits(instance, formulation, count, settings.workers)
    with tracker.figures.building:
        model = Draft(instance, formulation.name, tracker.clock, arcs)
        write(model, formulation, tracker.clock)
        apply_potentials(model, settings, tracker.clock)
        if hint is not None:
            model.hint(hint)
    return search(model, settings, tracker, outside_bound)

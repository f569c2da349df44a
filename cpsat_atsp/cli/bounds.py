"""`bounds`."""

from argparse import Namespace

from cpsat_atsp.bounds.relaxation import assignment_bound
from cpsat_atsp.cli.inputs import all_instances
from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.status import DONE, INTERRUPTED
from cpsat_atsp.formulations.equations import about_subtours
from cpsat_atsp.formulations.lookup import resolve_all
from cpsat_atsp.formulations.memory import check_fits
from cpsat_atsp.formulations.named import DEFAULTS
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.routes import as_posed
from cpsat_atsp.reports.bounds import Bounds
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.strategies.best_tour import solve
from cpsat_atsp.strategies.derived import relax


def main(options: Namespace, output: Output) -> int:
    formulations = resolve_all(options.formulations or DEFAULTS)
    for formulation in formulations:
        if formulation.admits_subtours:
            output.warn(about_subtours(formulation))
    instances = list(map(as_posed, all_instances(options.instances, options, output)))
    limit = Settings(time_limit=options.time_limit).time_limit
    for instance in instances:
        for formulation in formulations:
            check_fits(instance, formulation, instance.arcs)
    found: list[Bounds] = []
    status = DONE
    try:
        for instance in instances:
            with output.working(f"optimum of {instance.name}"):
                found.append(Bounds(assignment_bound(instance), _optimum(instance, limit), []))
            for formulation in formulations:
                with output.working(f"LP bound of {instance.name} under {formulation.name}"):
                    found[-1].relaxations.append(relax(instance, formulation, limit))
    except KeyboardInterrupt:
        output.note("interrupted")
        status = INTERRUPTED
    records = [each.record(lp) for each in found for lp in each.relaxations]
    output.show([each.table() for each in found if each.relaxations], records)
    return status


def _optimum(instance: Instance, limit: float) -> float | None:
    result = solve(instance, time_limit=limit)
    if result.interrupted:
        raise KeyboardInterrupt
    return result.objective if result.proven else None

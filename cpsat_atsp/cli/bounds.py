"""`bounds`."""

from argparse import Namespace
from typing import Any

from cpsat_atsp.cli import DONE, INTERRUPTED
from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.shared import all_instances
from cpsat_atsp.formulations.building import check_fits, resolve_all
from cpsat_atsp.formulations.named import DEFAULTS
from cpsat_atsp.instance import Instance
from cpsat_atsp.reports.table import ABSENT, Table, cost, count, lower_bound
from cpsat_atsp.settings import Settings
from cpsat_atsp.solvers.relaxation import assignment_bound, relax
from cpsat_atsp.solving import solve


def main(options: Namespace, output: Output) -> int:
    formulations = resolve_all(options.formulations or DEFAULTS)
    instances = all_instances(options.instances, options, output)
    limit = Settings(time_limit=options.time_limit).time_limit
    for instance in instances:
        for formulation in formulations:
            check_fits(instance, formulation, instance.arcs)
    records: list[dict[str, Any]] = []
    status = DONE
    try:
        for instance in instances:
            with output.working(f"optimum of {instance.name}"):
                ends = {
                    "assignment_bound": assignment_bound(instance),
                    "optimum": _optimum(instance, limit),
                }
            for formulation in formulations:
                with output.working(f"LP bound of {instance.name} under {formulation.name}"):
                    relaxation = relax(instance, formulation, limit)
                closed = _gap_closed(relaxation.lp_bound, *ends.values())
                records.append({**relaxation.to_dict(), **ends, "gap_closed": closed})
    except KeyboardInterrupt:
        output.note("interrupted")
        status = INTERRUPTED
    names = dict.fromkeys(record["instance"] for record in records)
    output.show([_table([r for r in records if r["instance"] == name]) for name in names], records)
    return status


def _optimum(instance: Instance, limit: float) -> float | None:
    result = solve(instance, time_limit=limit)
    if result.interrupted:
        raise KeyboardInterrupt
    return result.objective if result.proven else None


def _gap_closed(
    bound: float | None, assignment: float | None, optimum: float | None
) -> float | None:
    if bound is None or assignment is None or optimum is None or optimum == assignment:
        return None
    return max(0.0, round((bound - assignment) / (optimum - assignment), 9))


def _table(records: list[dict[str, Any]]) -> Table:
    first = records[0]
    optimum = "not proven" if first["optimum"] is None else cost(first["optimum"])
    title = (
        f"{first['instance']}: {first['nodes']} nodes, "
        f"assignment bound {cost(first['assignment_bound'])}, optimum {optimum}"
    )
    rows = [
        [
            record["formulation"],
            "infeasible" if record["infeasible"] else lower_bound(record["lp_bound"]),
            ABSENT if record["gap_closed"] is None else f"{record['gap_closed']:.1%}",
            *(count(record[key]) for key in ("variables", "binaries", "constraints")),
        ]
        for record in records
    ]
    notes = [
        f"{record['message']}."
        if record["message"].startswith(record["formulation"])
        else f"{record['formulation']}: {record['message']}."
        for record in records
        if record["message"]
    ]
    return Table(
        title,
        ["formulation", "LP bound", "gap closed", "variables", "binaries", "rows"],
        rows,
        notes=notes,
    )

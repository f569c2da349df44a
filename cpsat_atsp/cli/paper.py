"""`paper`."""

from argparse import Namespace
from typing import Any

from attrs import evolve

from cpsat_atsp.cli import INTERRUPTED
from cpsat_atsp.cli.compare import report_faults, run_grid
from cpsat_atsp.cli.output import Output
from cpsat_atsp.errors import InputError
from cpsat_atsp.reports.paper import paper_tables, published
from cpsat_atsp.settings import DEFAULT_TIME_LIMIT
from cpsat_atsp.solvers.relaxation import relax

_THE_FOUR = ("mtz", "mtz-en", "mtz-en-minus", "dl")


def main(options: Namespace, output: Output) -> int:
    outcome = run_grid(options, output, "paper", _THE_FOUR)
    status = outcome.status
    models = {(run.instance.name, run.formulation.name): run for run in outcome.grid.runs}
    whole: dict[tuple[str, str], dict[str, Any]] = {}
    limit = max(DEFAULT_TIME_LIMIT, options.time_limit or 0)
    try:
        for key in dict.fromkeys(
            (r.instance, r.formulation) for r in outcome.results if status != INTERRUPTED
        ):
            with output.working(f"LP bound of {key[0]} under {key[1]}"):
                try:
                    figures = relax(models[key].instance, models[key].formulation, limit).to_dict()
                except InputError:
                    continue  # its runs report the fault
            whole[key] = {
                name: figures[name] for name in ("lp_bound", "variables", "binaries", "constraints")
            }
    except KeyboardInterrupt:
        status = INTERRUPTED
    results = [evolve(r, **whole.get((r.instance, r.formulation), {})) for r in outcome.results]
    data = [{**result.to_dict(), "paper": published(result)} for result in results]
    records = [
        {
            **result.to_dict(),
            **{f"paper_{key}": value for key, value in (published(result) or {}).items()},
        }
        for result in results
    ]
    output.show(paper_tables(results) if results else [], data, records)
    if output.format in ("json", "csv"):
        output.note("the paper's times are CPLEX 12.6.2 on another machine, with a limit of 3600 s")
    return max(status, report_faults(results, output))

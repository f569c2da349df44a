"""`paper`."""

from argparse import Namespace
from contextlib import suppress

from attrs import evolve

from cpsat_atsp.cli.grid import report_faults, run_grid
from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.status import INTERRUPTED
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.reports.paper import paper_tables, published
from cpsat_atsp.runs.result import Result
from cpsat_atsp.runs.settings import DEFAULT_TIME_LIMIT
from cpsat_atsp.strategies.derived import Relaxation, relax

_THE_FOUR = ("mtz", "mtz-en", "mtz-en-minus", "dl")


def main(options: Namespace, output: Output) -> int:
    outcome = run_grid(options, output, "paper", _THE_FOUR)
    status = outcome.status
    models = {(run.instance.name, run.formulation.name): run for run in outcome.grid.runs}
    whole: dict[tuple[str, str], Relaxation] = {}
    limit = max(DEFAULT_TIME_LIMIT, options.time_limit or 0)
    wanted = [(r.instance, r.formulation) for r in outcome.results if status != INTERRUPTED]
    try:
        for key in dict.fromkeys(wanted):
            # A formulation's runs report its faults.
            with output.working(f"LP bound of {key[0]} under {key[1]}"), suppress(InputError):
                whole[key] = relax(models[key].instance, models[key].formulation, limit)
    except KeyboardInterrupt:
        status = INTERRUPTED
    results = [_with_lp(r, whole.get((r.instance, r.formulation))) for r in outcome.results]
    data = [{**result.to_dict(), "paper": published(result)} for result in results]
    records = [
        r.to_dict() | {f"paper_{key}": value for key, value in (published(r) or {}).items()}
        for r in results
    ]
    output.show(paper_tables(results) if results else [], data, records)
    if output.format in ("json", "csv"):
        output.note("the paper's times are CPLEX 12.6.2 on another machine, with a limit of 3600 s")
    return max(status, report_faults(results, output))


def _with_lp(result: Result, lp: Relaxation | None) -> Result:
    if lp is None:
        return result
    sized = evolve(result, variables=lp.variables, binaries=lp.binaries, constraints=lp.constraints)
    return evolve(sized, lp_bound=lp.lp_bound)

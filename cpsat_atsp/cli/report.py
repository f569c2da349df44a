"""`report`."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from attrs import asdict

from cpsat_atsp.cli.grid import report_contradictions
from cpsat_atsp.cli.options.commands import DEFAULT_TABLES, REPORT_TABLES
from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.status import DONE, FAILED
from cpsat_atsp.experiments.consistency import contradictions
from cpsat_atsp.experiments.statistics.merging import doubts, latest
from cpsat_atsp.experiments.statistics.pairs import pairs_of
from cpsat_atsp.experiments.statistics.study import Study
from cpsat_atsp.experiments.statistics.summaries import summarise
from cpsat_atsp.experiments.store import read_contents
from cpsat_atsp.formats.drafts import check_writable, replacing
from cpsat_atsp.formulations.named import FORMULATIONS
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted, require_extra
from cpsat_atsp.reports import comparison
from cpsat_atsp.reports.page import as_page
from cpsat_atsp.reports.paper import beside_the_paper
from cpsat_atsp.reports.table import Table
from cpsat_atsp.reports.variants import overview_table, variant_tables
from cpsat_atsp.runs.result import Result
from cpsat_atsp.runs.settings import SOLVERS

# These tables lay out the data of another.
_DATA_OF = dict.fromkeys(["variants", "spread", "paper"], "instances") | {"overview": "summary"}


def main(options: Namespace, output: Output) -> int:
    wanted = options.tables or DEFAULT_TABLES
    if unknown := set(wanted) - set(REPORT_TABLES):
        raise InputError(
            f"there is no table {quoted(unknown.pop())}; choose from {', '.join(REPORT_TABLES)}"
        )
    if options.plots or options.html:
        require_extra("matplotlib", "plot", "plotting")
    if options.html:
        check_writable(options.html)
        if options.html.exists() and any(
            map(options.html.samefile, filter(Path.exists, options.results))
        ):
            raise InputError(f"{options.html}: --html would overwrite this results file")
    study = Study(_in_order(_selected(latest(_read(options, output)), options)))
    warnings = doubts(study)
    for warning in warnings:
        output.warn(warning)
    made = {
        "instances": comparison.instance_tables(study),
        "variants": variant_tables(study),
        "overview": [overview_table(study)],
        "paper": beside_the_paper(study),
        "spread": comparison.spread_tables(study),
        "summary": [comparison.summary_table(study)],
        "pairs": comparison.pair_tables(study),
    }
    tables = [table for name in wanted for table in made[name]]
    data: dict[str, Any] = {
        "instances": comparison.spread_records(study),
        "summary": [asdict(each) for each in summarise(study)],
        "pairs": [asdict(each) for each in pairs_of(study)],
    }
    shown = dict.fromkeys(_DATA_OF.get(name, name) for name in wanted)
    records = [{"table": name, **record} for name in shown for record in data[name]]
    warnings += contradictions(study.results)
    output.show(tables, {**{name: data[name] for name in shown}, "warnings": warnings}, records)
    if options.plots or options.html:
        _draw(study, tables, warnings, options, output)
    return FAILED if report_contradictions(study.results, output) else DONE


def _read(options: Namespace, output: Output) -> list[Result]:
    results = []
    for path in options.results:
        contents = read_contents(path)
        if contents.torn_line:
            output.note(f"{path}: line {contents.torn_line} was cut off, and is passed over")
        results += contents.results
    if not results:
        raise InputError(f"{', '.join(map(str, options.results))}: there are no runs")
    return results


def _selected(results: list[Result], options: Namespace) -> list[Result]:
    for field, names in (("formulation", options.formulations), ("solver", options.solver)):
        if names and names != ["all"]:
            present = dict.fromkeys(getattr(result, field) for result in results)
            names = [name if name in present else name.rpartition("/")[2] for name in names]
            if missing := [name for name in names if name not in present]:
                raise InputError(
                    f"no run has the {field} {quoted(missing[0])}, only {', '.join(present)}"
                )
            results = [result for result in results if getattr(result, field) in names]
    most = options.max_nodes or math.inf
    results = [r for r in results if options.seed in (None, r.seed) and r.nodes <= most]
    if not results:
        raise InputError("no run is left by --seed and --max-nodes")
    return results


def _in_order(results: list[Result]) -> list[Result]:
    """A file has its runs in the order that they ended in."""
    known = {name: place for place, name in enumerate([*FORMULATIONS, *SOLVERS])}

    def places(run: Result) -> tuple[Any, ...]:
        ranks = [known.get(name, len(known)) for name in (run.solver, run.formulation)]
        setting = run.workers, run.reduced, not run.potentials, sorted(run.params.items())
        return run.nodes, run.instance, ranks[0], setting, ranks[1], run.formulation

    return sorted(results, key=places)


def _draw(
    study: Study, tables: list[Table], warnings: list[str], options: Namespace, output: Output
) -> None:
    from cpsat_atsp.reports.plots.figures import figures
    from cpsat_atsp.reports.plots.style import rendered

    if options.against and not any(options.against in rivals for rivals in study.contests.values()):
        raise InputError(f"--against: no run has the formulation {quoted(options.against)}")
    drawn = figures(study, options.against)
    if options.plots:
        with blaming(options.plots):
            options.plots.mkdir(parents=True, exist_ok=True)
        for name, figure in drawn.items():
            with replacing(options.plots / f"{name}.{options.plot_format}") as draft:
                draft.write_bytes(rendered(figure, options.plot_format))
        output.note(f"wrote {counted(len(drawn), 'plot')} to {options.plots}")
    if options.html:
        known = next((result for result in study.results if result.machine), study.results[0])
        facts = {**(known.machine or {}), **(known.versions or {})}
        setting = f"{len(study.results)} runs. " + ", ".join(f"{k}: {v}" for k, v in facts.items())
        drawings = {name: rendered(figure, "svg") for name, figure in drawn.items()}
        with replacing(options.html) as draft:
            draft.write_text(as_page(tables, drawings, warnings, setting), encoding="utf-8")
        output.note(f"wrote {options.html}")

"""The tables of a comparison."""

from collections.abc import Iterable, Mapping
from typing import Any

from attrs import asdict

from cpsat_atsp.experiments.statistics.cells import Cell, charged, needed_search
from cpsat_atsp.experiments.statistics.pairs import pairs_of
from cpsat_atsp.experiments.statistics.study import Entrant, Study
from cpsat_atsp.experiments.statistics.summaries import SHIFT, summarise
from cpsat_atsp.reports.table import ABSENT, WINNER, Best, Table, cost, duration, percent
from cpsat_atsp.runs.result import Result

OUTCOME_NOTE = f"Seconds to a proof, or the gap left at the limit. {WINNER} marks the winner."


def instance_tables(study: Study) -> list[Table]:
    return [_instance_table(study, title, rivals) for title, rivals in study.contests.items()]


def _instance_table(study: Study, title: str, rivals: Mapping[str, Entrant]) -> Table:
    rows, shown = [], []
    for name in study.instances:
        cells = [study.cells.get((name, each)) for each in rivals.values()]
        runs = [run for cell in cells if cell for run in cell.runs]
        if not runs:
            continue
        shown += runs
        runs = [run for (each, _), cell in study.cells.items() if each == name for run in cell.runs]
        best = cost(least_cost(runs))
        if any(run.status == "infeasible" for run in runs):
            best = "infeasible"
        elif best != ABSENT and not any(run.proven for run in runs):
            best = f"({best})"
        rows.append([name, str(runs[0].nodes), best, *outcomes(study, name, list(rivals.values()))])
    notes = [OUTCOME_NOTE]
    if any(len(study.cells[key].runs) > 1 for key in study.cells if key[1] in rivals.values()):
        notes.append("Cells are medians. [2/3] counts the proofs where some repeats had none.")
    if any(row[2].startswith("(") for row in rows):
        notes.append("A cost in brackets is the best found here, with no proof.")
    if not all(map(needed_search, shown)):
        notes.append("'no search': settled before any model was built, so nobody gets the credit.")
    limits = ", ".join(dict.fromkeys(f"{run.time_limit:g}" for run in shown))
    return Table(
        f"{title}, limit {limits} s", ["instance", "n", "optimum", *rivals], rows, notes=notes
    )


def outcomes(study: Study, instance: str, rivals: list[Entrant]) -> list[str]:
    winners = study.winners(instance, rivals)
    texts = {each: outcome(study.cells.get((instance, each))) for each in rivals}
    return [Best(text) if each in winners else text for each, text in texts.items()]


def outcome(cell: Cell | None) -> str:
    if cell is None:
        return ABSENT
    runs = cell.runs
    if not cell.searched:
        return "no search"
    tally = f" [{cell.proofs}/{len(runs)}]" if 0 < cell.proofs < len(runs) else ""
    if cell.mostly_proven:
        return f"{duration(cell.seconds)}s{tally}"
    if 2 * sum(run.status == "error" for run in runs) >= len(runs):
        return f"error{tally}"
    if 2 * sum(run.objective is None and not run.proven for run in runs) >= len(runs):
        return f"no tour{tally}"
    return percent(cell.gap) + tally


def summary_table(study: Study) -> Table:
    summaries = summarise(study)
    headers = ["formulation", "solver", "proofs", "SGM s", "PAR2 s", "mean gap", "wins"]
    rows = [
        [
            each.formulation,
            each.solver,
            f"{each.proofs}/{each.runs}",
            duration(each.shifted_geometric_mean),
            duration(each.par2),
            percent(each.mean_gap),
            str(each.wins),
        ]
        for each in summaries
    ]
    notes = [
        f"SGM: shifted geometric mean time (shift {SHIFT:g} s). A run without a proof counts as "
        "the limit, and in PAR2 as twice that. No tour is a gap of 100%."
    ]
    extras = {
        "errors": [each.errors for each in summaries],
        "no search": [each.settled_without_search for each in summaries],
    }
    for header, counts in extras.items():
        if any(counts):
            headers.append(header)
            rows = [[*row, str(number)] for row, number in zip(rows, counts, strict=True)]
    if "no search" in headers:
        notes.append("Runs that needed no search are in no other column.")
    return Table("Summary", headers, rows, text_columns=(0, 1), key_columns=2, notes=notes)


def spread_records(study: Study) -> list[dict[str, Any]]:
    return [
        {
            "instance": name,
            "nodes": cell.runs[0].nodes,
            **asdict(entrant),
            "runs": len(cell.runs),
            "proofs": cell.proofs,
            "settled_without_search": len(cell.runs) - len(cell.searched),
            "objective": least_cost(cell.runs),
            "median_seconds": cell.seconds,
            "min_seconds": min(map(charged, cell.runs)),
            "max_seconds": max(map(charged, cell.runs)),
            "median_gap": cell.gap,
        }
        for name in study.instances
        for entrant in study.entrants
        if (cell := study.cells.get((name, entrant)))
    ]


def spread_tables(study: Study) -> list[Table]:
    """For the contests in which anything was repeated."""

    def spread(cell: Cell | None) -> str:
        if cell is None or not cell.searched:
            return ABSENT
        ends = [
            pick(cell.runs, key=lambda run: (not run.proven, charged(run))) for pick in (min, max)
        ]
        shown = (duration(charged(run)) if run.proven else f">{run.time_limit:g}" for run in ends)
        return "..".join(dict.fromkeys(shown))

    tables = []
    for title, rivals in study.contests.items():
        grid = {
            name: [study.cells.get((name, each)) for each in rivals.values()]
            for name in study.instances
        }
        rows = [
            [name, *map(spread, cells)]
            for name, cells in grid.items()
            if any(cell and len(cell.runs) > 1 for cell in cells)
        ]
        if rows:
            tables.append(
                Table(f"{title}: fastest..slowest repeat, in seconds", ["instance", *rivals], rows)
            )
    return tables


def pair_tables(study: Study) -> list[Table]:
    pairs = pairs_of(study)
    rows = [
        [
            pair.first,
            pair.second,
            f"{pair.ratio:.2f}",
            ABSENT if pair.low is None else f"{pair.low:.2f}..{pair.high:.2f}",
        ]
        for pair in pairs
    ]
    note = (
        "Ratio: geometric mean of B's time over A's, with time-outs at their limit, which pulls "
        "it toward 1. Intervals are bootstrapped over instances, for each pair by itself."
    )
    sentences = [[pair.sentence] for pair in pairs]
    tables = [
        Table("Pairs", ["A", "B", "ratio", "95% interval"], rows, (0, 1), 4, [note]),
        Table("", ["what the data shows"], sentences),
    ]
    return tables if pairs else []


def least_cost(runs: Iterable[Result]) -> float | None:
    return min((run.objective for run in runs if run.objective is not None), default=None)

"""Our runs beside Table 1 of Sawik's note."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from cpsat_atsp.experiments.statistics.study import Study
from cpsat_atsp.library import catalogue
from cpsat_atsp.reports.comparison import OUTCOME_NOTE, least_cost, outcome, outcomes
from cpsat_atsp.reports.table import ABSENT, Table, cost, count, lower_bound
from cpsat_atsp.runs.result import Result

_FLAG = "!"
# By instance, formulation and column. The table itself keeps the figures as printed.
_MISPRINTS = {
    ("ftv38", "mtz-en", "binaries"): "ftv38 has 1482 binaries, not 1582",
    ("ftv38", "mtz-en", "constraints"): "ftv38 probably has 4448 rows, not 4482",
    ("ftv170", "mtz", "constraints"): "ftv170 has 58142 rows, not 58412",
    ("kro124p", "mtz", "lp"): "kro124p's LP under mtz can't exceed mtz-en's, which contains it",
    **{
        ("ftv55", formulation, "instance"): "the paper calls ftv55 'ft55'"
        for formulation in ("mtz", "mtz-en", "dl")
    },
}


@cache
def _printed() -> dict[tuple[str, str], dict[str, str]]:
    """By checksum, since a file's name proves nothing."""
    return {
        (catalogue.tsplib()[row["instance"]].checksum, row["formulation"]): row
        for row in catalogue.read_bundled_table("paper.csv")
    }


def published(result: Result) -> dict[str, Any] | None:
    row = _printed().get((result.checksum or "", result.formulation))
    if row is None:
        return None
    figures = {
        key: int(row[key]) if row[key] else None
        for key in ("optimum", "lp", "variables", "binaries", "constraints")
    }
    return {
        **figures,
        "outcome": row["outcome"],
        "cpu_seconds": row["cpu_seconds"] or None,
        "gap_percent": float(row["gap_percent"]) if row["gap_percent"] else None,
        "misprints": {
            column: text
            for (*place, column), text in _MISPRINTS.items()
            if place == [row["instance"], row["formulation"]]
        },
    }


def paper_tables(results: Sequence[Result]) -> list[Table]:
    study = Study(results)
    tables, sizes = [], {}
    size_flags: dict[str, None] = {}
    for solver in dict.fromkeys(each.solver for each in study.entrants):
        rows = []
        flags: dict[str, None] = {}
        for (name, entrant), cell in study.cells.items():
            if entrant.solver != solver:
                continue
            run = cell.runs[0]
            paper = published(run) or {}
            misprints = paper.get("misprints", {})

            def theirs(column: str, paper: Mapping[str, Any] = paper) -> str:
                shown = cost if column in ("optimum", "lp") else count
                return _FLAG * (column in paper.get("misprints", ())) + shown(paper.get(column))

            best = cost(least_cost(cell.runs))
            row = [name + _FLAG * ("instance" in misprints), entrant.formulation]
            row += [best if cell.proofs or best == ABSENT else f"({best})", theirs("optimum")]
            row += [lower_bound(run.lp_bound), theirs("lp"), outcome(cell), _their_outcome(paper)]
            rows.append(row)
            sizes[name, entrant.formulation] = [
                text
                for column in ("variables", "binaries", "constraints")
                for text in (count(getattr(run, column)), theirs(column))
            ]
            for column, text in misprints.items():
                (flags if column in ("instance", "lp") else size_flags)[
                    f"{_FLAG} Misprint: {text}."
                ] = None
        headers = ["instance", "model", "optimum", "paper", "LP", "paper", "time/gap", "paper"]
        notes = [
            "The paper's times are CPU seconds of CPLEX 12.6.2 on another machine (a 2.8 GHz Core "
            "i7), with a limit of 3600 s: compare rankings, not seconds. It prints only the faster "
            "of its two enhanced models. A cost in brackets has no proof here.",
            *flags,
        ]
        title = f"Table 1 of Sawik's note, rerun with {solver}, limit {results[0].time_limit:g} s"
        tables.append(Table(title, headers, rows, (0, 1), 2, notes))
    headers = ["instance", "model", "vars", "paper", "binary", "paper", "rows", "paper"]
    notes = [
        "Ours are as built. The paper's are after presolve, and count (7) twice for each pair.",
        *size_flags,
    ]
    rows = [[*key, *texts] for key, texts in sizes.items()]
    return [*tables, Table("Model sizes", headers, rows, (0, 1), 2, notes)]


def beside_the_paper(study: Study) -> list[Table]:
    """One row for each instance, with the note's outcome after each of ours."""
    tables = []
    for title, rivals in study.contests.items():
        rows = []
        for name in study.instances:
            cells = [study.cells.get((name, each)) for each in rivals.values()]
            theirs = [published(cell.runs[0]) if cell else None for cell in cells]
            texts = [
                type(ours)(f"{ours} ({_their_outcome(paper)})") if paper else ours
                for ours, paper in zip(
                    outcomes(study, name, list(rivals.values())), theirs, strict=True
                )
            ]
            rows += [[name, *texts]] * any(theirs)
        notes = [OUTCOME_NOTE, "In brackets: the note's CPLEX runs, on another machine."]
        tables.append(Table(f"{title}, beside Table 1", ["instance", *rivals], rows, notes=notes))
    return [table for table in tables if table.rows]


def _their_outcome(paper: Mapping[str, Any]) -> str:
    if paper.get("cpu_seconds"):
        return f"{paper['cpu_seconds']}s"
    if paper.get("gap_percent") is not None:
        return f"{paper['gap_percent']}%"
    return "no tour" if paper else ABSENT

"""The tables of one solved instance."""

from cpsat_atsp.formats.itinerary.rounding import figure
from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.formats.itinerary.summary import facts_of, meets_its_bound
from cpsat_atsp.formats.itinerary.texts import TEXT_KEYS, Day, headings_of, notes_on, text_rows
from cpsat_atsp.problem.errors import counted
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.reports.table import Subheading, Table, duration, percent
from cpsat_atsp.runs.result import Result
from cpsat_atsp.runs.settings import SOLVERS

# What a narrow terminal does without, the least needed first.
_SPARE = ("total", "waiting", "leg", "arrival", "via", "place", "departure")


def tour_tables(route: Route, result: Result, itinerary: Itinerary) -> list[Table]:
    """The summary comes last, where a long tour can't push it off the screen."""
    tables = []
    if itinerary.visits:
        tables.append(_route_table(itinerary))
    if itinerary.skipped:
        rows = [[each["stop"], figure(each["penalty"])] for each in itinerary.skipped]
        tables.append(Table("", ["skipped", "penalty"], rows, (0,), 2))
    if result.violations:
        tables.append(Table("", ["broken rules"], [[rule] for rule in result.violations]))
    record = result.to_dict()
    facts = facts_of(record, itinerary)
    if not result.is_evaluation:
        if result.gap and not meets_its_bound(record):
            facts["bound"] += f", a gap of {percent(result.gap)}"
        facts |= _about_the_search(route, result)
    title = [route.instance.name, counted(route.instance.n, "stop")]
    return [*tables, Table("", title, [list(fact) for fact in facts.items()], (0, 1), 2)]


def stats_table(result: Result) -> Table:
    """The slowest component first. Seconds are summed over the workers."""
    rows = [
        [name, f"{each['calls']:,}", f"{each['successes']:,}", f"{each['seconds']:.3f}"]
        for name, each in sorted(result.stats.items(), key=lambda pair: -pair[1]["seconds"])
    ]
    return Table("", ["component", "calls", "successes", "seconds"], rows, (0,), 4)


def _route_table(itinerary: Itinerary) -> Table:
    headers = headings_of(itinerary)
    rows = [
        [Subheading(cell) if isinstance(cell, Day) else cell for cell in row]
        for row in text_rows(itinerary)
    ]
    texts = tuple(headers.index(key) for key in TEXT_KEYS if key in headers)
    spare = tuple(headers.index(key) for key in _SPARE if key in headers)
    return Table("", headers, rows, texts, notes=notes_on(itinerary), spare_columns=spare)


def _about_the_search(route: Route, result: Result) -> dict[str, str]:
    facts = {}
    if result.hint_objective is not None and result.objective is not None:
        hint = result.hint_objective
        saved = float(f"{hint - result.objective:.12g}")
        share = f" ({percent(saved / abs(hint))})" if saved > 0 and hint else ""
        facts["saved"] = f"{figure(saved)}{share} on the hint, which costs {figure(hint)}"
    if result.proven_by:
        model = f", with the model {result.formulation}" * (result.proven_by in SOLVERS)
        facts["proven by"] = result.proven_by + model
    if result.tree_nodes:
        facts["tree nodes"] = f"{result.tree_nodes:,}"
    if result.arcs_kept is not None and not _has_added_arcs(route):
        facts["arcs kept"] = f"{result.arcs_kept:,} of {result.arcs:,}"
    facts["time"] = f"{duration(result.seconds)} s"
    return facts


def _has_added_arcs(route: Route) -> bool:
    """Whether the search had arcs of its own, so that those it kept are no share of the user's.

    One leaves out an optional stop, and others close an open route or come before its start.
    """
    instance = route.instance
    if (instance.rules and instance.rules.penalties) or route.start is None or route.serves_start:
        return True
    arcs_home = instance.allowed[:, route.start].sum()
    return route.open and arcs_home < instance.n - 1

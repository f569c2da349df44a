"""What a route comes to: its goal, and apart from that its penalties."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from cpsat_atsp.formats.itinerary.rounding import bound_figure, figure
from cpsat_atsp.formats.itinerary.rows import Itinerary, ResultDict, is_evaluation
from cpsat_atsp.formats.itinerary.times import in_words
from cpsat_atsp.problem.errors import counted
from cpsat_atsp.problem.measures.units import HOURS, Unit
from cpsat_atsp.problem.rules.goal import COST

_STATUSES = {
    "feasible": "feasible: the best found, with no proof",
    "infeasible": "infeasible: there is no tour",
    "unknown": "unknown: no tour was found in time",
}


class Figure(NamedTuple):
    """A line of the summary. The remark is what follows the number, from its unit on."""

    name: str
    value: float
    remark: str = ""

    @property
    def text(self) -> str:
        return figure(self.value) + self.remark


def facts_of(result: ResultDict, itinerary: Itinerary) -> dict[str, str]:
    """The summary as text, by the name of each line."""
    facts = {"status": status_of(result)}
    if result["message"]:
        facts["cause"] = result["message"]
    facts |= {each.name: each.text for each in figures_of(result, itinerary)}
    if result["bound"] is not None:
        facts["bound"] = bound_text(result)
    for name, time in ends_of(result).items():
        facts[name] = time if isinstance(time, str) else figure(time)
    return facts


def meets_its_bound(result: ResultDict) -> bool:
    """Whether the route is optimal, as far as the digits that people are shown can tell."""
    if result["bound"] is None or result["objective"] is None:
        return False
    looks_equal = figure(result["bound"]) == figure(result["objective"])
    is_equal = result["bound"] == result["objective"]
    return bool(is_equal or (result["status"] == "optimal" and looks_equal))


def bound_text(result: ResultDict) -> str:
    return (figure if meets_its_bound(result) else bound_figure)(result["bound"])


def plain_status_of(result: ResultDict) -> str:
    """For a page that is handed over, without a tolerance that none of its figures show."""
    is_optimal = result["status"] == "optimal" and meets_its_bound(result)
    return "optimal" if is_optimal else status_of(result)


def status_of(result: ResultDict) -> str:
    if is_evaluation(result):
        broken = len(result["violations"])
        verdict = f"breaks {counted(broken, 'rule')}" if broken else "obeys every rule"
        return f"your route {verdict}"
    if result["status"] == "optimal" and result["tolerance"]:
        return f"optimal to within {result['tolerance']:.2g}, since costs were rounded"
    return _STATUSES.get(result["status"]) or result["status"]


def figures_of(result: ResultDict, itinerary: Itinerary) -> list[Figure]:
    """The goal, each kind of penalty, and their sum."""
    if result["objective"] is None:
        return []
    is_cost, penalties = result["minimize"] == COST, _penalties(result, itinerary)
    goal = result["goal_value"] if penalties else result["objective"]
    if goal is None:  # it was saved before there was such a key
        goal = sum_of([result["objective"], -sum_of(result["penalties"])])
    name = "travel cost" if is_cost and penalties else result["minimize"]
    unit = itinerary.cost_unit if is_cost else itinerary.time_unit
    remark = _in_unit(goal, unit) + ", with no return leg" * result["open"]
    figures = [Figure(name, goal, remark), *penalties]
    if penalties:
        figures.append(Figure("total cost" if is_cost else "objective", result["objective"]))
    if not is_cost and (travel := result["travel_cost"]) is not None:
        figures.append(Figure("travel cost", travel, _in_unit(travel, itinerary.cost_unit)))
    return figures


def ends_of(result: ResultDict) -> dict[str, float | str]:
    """When the route begins and ends, as its schedule has them."""
    if not result["schedule"]:
        return {}
    first, last = result["schedule"][0], result["schedule"][-1]
    begins = "leaves" if first["start"] == first["departure"] else "starts"
    return {begins: first["start"], "ends" if result["open"] else "returns": last["departure"]}


def sum_of(values: Iterable[float]) -> float:
    """In the decimals that they print with, so that 0.1 and 0.2 make 0.3."""
    total = sum(Fraction(str(value)) for value in values)
    return int(total) if total.denominator == 1 else float(total)


def amount(value: float, unit: Unit | None) -> str:
    """For a sentence, in which a time is best in hours and minutes."""
    if unit and unit.dimension == "time" and value >= 0:
        return in_words(value * float(unit.size))
    return f"{figure(value)} {unit.name}" if unit else figure(value)


def _penalties(result: ResultDict, itinerary: Itinerary) -> list[Figure]:
    figures = []
    if result["penalties"]:
        stops = counted(len(result["penalties"]), "stop")
        figures.append(Figure("skip penalties", sum_of(result["penalties"]), f" for {stops}"))
    if delays := [delay for delay in result["lateness"] or [] if delay]:
        in_all = amount(sum_of(delays), itinerary.time_unit)
        remark = f" for {counted(len(delays), 'stop')}, late by {in_all} in all"
        figures.append(Figure("late penalties", sum_of(result["late_penalties"]), remark))
    return figures


def _in_unit(value: float, unit: Unit | None) -> str:
    if unit is None:
        return ""
    is_long = unit.dimension == "time" and unit.size < HOURS.size <= value * unit.size
    return f" {unit.name}" + f" ({amount(value, unit)})" * is_long

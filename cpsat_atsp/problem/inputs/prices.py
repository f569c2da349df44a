"""Penalties as users state them: a number, a time such as 1h, or a rate such as 20/h."""

import re
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from attrs import frozen

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.stated_rules import penalty_of
from cpsat_atsp.problem.measures.clock_times import seconds_in
from cpsat_atsp.problem.measures.units import UNITS, Unit

_NUMBER = r"\d{1,15}(?:\.\d{1,15})?"
_PART = rf"({_NUMBER}) ?([^\W\d]+) ?"
_LONGEST = 60  # characters


@frozen
class Price:
    """An `amount` of the objective, or of seconds. A late penalty may be for each `per` late."""

    amount: float | Fraction
    is_a_time: bool = False
    per: Unit | None = None

    def in_units(self, objective: Unit | None, time: Unit | None = None) -> float:
        """In the unit of the `objective`, and for each unit of travel `time` if it is a rate."""
        if not (self.is_a_time or self.per) or self.amount == float("inf"):
            return float(self.amount)
        amount = Fraction(str(self.amount))
        if self.is_a_time:
            if not is_time(objective):
                raise _not_in_time(objective)
            assert objective
            amount /= objective.size
        if self.per:
            if not is_time(time):
                raise InputError(
                    f"a penalty for each of the {self.per.name} late needs the unit of the "
                    "travel times: give --time-unit (time_unit=)"
                )
            assert time
            amount *= time.size / self.per.size
        return float(amount)


class StatedPrice(NamedTuple):
    price: Price
    place: str  # for errors


def is_time(unit: Unit | None) -> bool:
    """Whether it is a unit of time whose size is known."""
    return unit is not None and unit.dimension == "time" and unit.name in UNITS


def price_of(value: Any, may_be_a_rate: bool = False) -> Price:
    if isinstance(value, timedelta):
        return Price(penalty_of(value.total_seconds()), is_a_time=True)
    if isinstance(value, str) and len(value) <= _LONGEST:
        amount, *per = re.split(r" ?/ ?| per ", " ".join(value.lower().split()), maxsplit=1)
        unit = UNITS.get(per[0]) if per else None
        if per and not (may_be_a_rate and is_time(unit)):
            raise _not_a_price(value, may_be_a_rate)
        if unit and re.fullmatch(_NUMBER, amount):
            return Price(Fraction(amount), per=unit)
        if (seconds := _seconds_in(amount)) is not None:
            return Price(seconds, is_a_time=True, per=unit)
    if isinstance(value, str):
        raise _not_a_price(value, may_be_a_rate)
    return Price(penalty_of(value))


def _seconds_in(text: str) -> Fraction | None:
    """Of a duration such as 90 min, 1h 30min or 1:30."""
    if re.fullmatch(r"[\d:]+", text):
        seconds = seconds_in(text)
        return None if seconds is None else Fraction(seconds)
    text = re.sub(r"(?<=\dh) ?(\d\d?)m?$", r"\1min", text)  # 1h30 and 1h 30m
    if not re.fullmatch(f"(?:{_PART})+", text):
        return None
    parts = re.findall(_PART, text)
    if not all(is_time(UNITS.get(word)) for _, word in parts):
        return None
    return sum((Fraction(number) * UNITS[word].size for number, word in parts), Fraction())


def _not_in_time(objective: Unit | None) -> InputError:
    """For a penalty that is a time. `--time-unit` helps only if the costs may be times."""
    if objective and objective.dimension != "time":
        return InputError(
            f"the penalty is a time, and the objective is in {objective.name}; give a plain number "
            f"of {objective.name}, or make time the goal with --minimize finish "
            "or --minimize duration"
        )
    return InputError(
        "the penalty is a time, and the objective has no known unit; give a plain number, "
        "or --time-unit (time_unit=) if the costs are times"
    )


def _not_a_price(value: str, may_be_a_rate: bool) -> InputError:
    example = "a rate such as 20/h" if may_be_a_rate else "a time such as 1h or 30min"
    return InputError(f"a penalty is a number, 0 or more, or {example}, not {quoted(value)}")

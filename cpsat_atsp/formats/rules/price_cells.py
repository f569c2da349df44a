"""The cells of a column of penalties, with the units that its heading gives them."""

import re
from fractions import Fraction
from typing import Any, Self

from attrs import evolve, frozen

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.text.numbers import is_number, parse_cost
from cpsat_atsp.problem.inputs.prices import Price, is_time, price_of
from cpsat_atsp.problem.measures.units import UNITS, Unit, is_known, unit_of
from cpsat_atsp.problem.vocabulary.roles import Role

_RATE = re.compile(r"(?:/|\b(?:per|pro|par|por)\b)\s*([^\W\d]+)\.?", re.IGNORECASE)


@frozen
class PriceHeading:
    """A heading such as 'penalty (min)' or 'late penalty per hour'."""

    is_for_lateness: bool
    time: Unit | None = None  # that the amounts are in
    per: Unit | None = None
    foreign_unit: Unit | None = None  # of amounts that can't be added to the costs

    @classmethod
    def of(cls, field: Field, costs: Unit | None) -> Self:
        is_for_lateness, unit, per = field.role == Role.LATE_PENALTY, field.unit, None
        heading = field.name.replace("_", " ")
        rate = _RATE.search(heading) if is_for_lateness else None
        if rate and is_time(UNITS.get(rate[1].casefold())):
            per = UNITS[rate[1].casefold()]
            unit = unit_of(heading.replace(rate[0], ""))
        if unit is None or not is_known(unit) or unit == costs:
            return cls(is_for_lateness, per=per)
        if is_time(unit):
            return cls(is_for_lateness, unit, per)
        return cls(is_for_lateness, foreign_unit=unit)

    def price_in(self, cell: Any, decimal: str) -> Price:
        is_text = isinstance(cell, str) and (is_number(cell) or cell.lower() == "inf")
        price = price_of(parse_cost(cell, decimal) if is_text else cell, self.is_for_lateness)
        if self.time and not price.is_a_time and price.amount < float("inf"):
            seconds = Fraction(str(price.amount)) * self.time.size
            price = evolve(price, amount=seconds, is_a_time=True)
        return evolve(price, per=price.per or self.per)

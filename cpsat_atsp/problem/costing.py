"""Check that an order is a tour, and cost it in the user's own numbers."""

import math
import operator
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.data import InstanceData, basis_of
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.numbering import stop_name


def checked_path(
    instance: InstanceData, tour: Sequence[int] | None, open: bool = False
) -> list[int]:
    """A checked tour as a path: the first stop again at the end, unless it is open."""
    try:
        stops = [] if tour is None else [operator.index(node) for node in tour]
    except TypeError:
        stops = []
    optional = instance.rules.penalties.keys() - stops if instance.rules else ()
    if not stops or sorted([*stops, *optional]) != list(range(instance.n)):
        raise InputError(f"a tour must hold each of the nodes 0 to {instance.n - 1} once")
    if not open and len(stops) > 1:
        stops.append(stops[0])
    exists = instance.allowed[stops[:-1], stops[1:]]
    if not exists.all():
        leg = int(exists.argmin())
        raise InputError(
            f"the tour uses the forbidden arc from {stop_name(instance, stops[leg])} "
            f"to {stop_name(instance, stops[leg + 1])}"
        )
    return stops


def arc_costs(instance: InstanceData, stops: Sequence[int]) -> Floats:
    """The cost of each leg of a path."""
    legs = list(stops[:-1]), list(stops[1:])
    if instance.unrounded is not None:
        return instance.unrounded[legs]
    return instance.weights[legs] / 10.0**instance.decimals


def path_cost(instance: InstanceData, stops: Sequence[int]) -> float:
    legs = list(stops[:-1]), list(stops[1:])
    if instance.unrounded is not None:
        return math.fsum(instance.unrounded[legs])
    return _in_units(instance, int(instance.weights[legs].sum()))


def skipped_by(instance: InstanceData, tour: Sequence[int]) -> list[int]:
    return sorted(set(range(instance.n)).difference(tour))


def with_penalties_paid(
    instance: InstanceData, tour: Sequence[int], value: float | Decimal
) -> float:
    """The value plus the penalties of the stops left out, added in the user's own decimals."""
    paid = (
        [instance.rules.penalties[k] for k in skipped_by(instance, tour)] if instance.rules else []
    )
    if not (paid or isinstance(value, Decimal)):
        return value
    total = float(sum(Fraction(str(each)) for each in (value, *paid)))
    return int(total) if total.is_integer() else total


def without_noise(value: float | Decimal) -> float:
    """For a sum with thirds in it, whose last digit means nothing. A whole one is an `int`."""
    number = float(value)
    if not number.is_integer():
        number = float(f"{number:.15g}")
    return int(number) if number.is_integer() else number


def _in_units(instance: InstanceData, weight: float) -> float:
    per_unit = basis.per_unit if (basis := basis_of(instance)) else 10**instance.decimals
    return weight / per_unit if per_unit > 1 else weight


def bound_in_units(instance: InstanceData, weight: float) -> float:
    """A lower bound on the weights as one on the user's costs, whatever was rounded."""
    bound = _in_units(instance, weight)
    return bound - instance.tolerance / 2 if instance.tolerance else bound

"""The arguments of `with_rules` that give a value for each stop, as a dict or as a list."""

from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.inputs.prices import StatedPrice, price_of
from cpsat_atsp.problem.inputs.stated_rules import Finder, is_collection
from cpsat_atsp.problem.inputs.stated_windows import StatedService, StatedWindow, alternatives_in

ByStop = Mapping[Any, Any] | Iterable[Any]


def windows_from(given: ByStop | None, n: int, find: Finder) -> list[StatedWindow]:
    stated = []
    for stop, limits in _by_stop(given, "windows", n, _is_stop_and_window).items():
        node, place = find(stop), f"the window of {quoted(stop)}"
        with blaming(place):
            spans = alternatives_in(limits)
        stated += [StatedWindow(node, opens, closes, place, group=place) for opens, closes in spans]
    return stated


def service_from(given: ByStop | None, n: int, find: Finder) -> dict[int, StatedService]:
    return {
        find(stop): StatedService(duration, f"the service of {quoted(stop)}")
        for stop, duration in _by_stop(given, "service", n, _is_pair).items()
    }


def prices_from(
    given: ByStop | None, n: int, find: Finder, is_for_lateness: bool = False
) -> dict[int, StatedPrice]:
    argument = "late_penalties" if is_for_lateness else "penalties"
    noun = "late penalty" if is_for_lateness else "penalty"
    prices = {}
    for stop, value in _by_stop(given, argument, n, _is_pair).items():
        place = f"the {noun} of {quoted(stop)}"
        with blaming(place):
            prices[find(stop)] = StatedPrice(price_of(value, is_for_lateness), place)
    return prices


def _by_stop(
    given: Any, argument: str, n: int, has_its_stop: Callable[[Any], bool]
) -> dict[Any, Any]:
    """From a mapping, pairs of a stop and its value, or a value or None for each of `n` stops."""
    if given is None:
        return {}
    if hasattr(given, "keys"):  # which a pandas Series has too, without being a Mapping
        return dict(given)
    expected = f"{argument} takes a dict by stop, or a list with a value for each stop"
    if not is_collection(given):
        raise InputError(f"{expected}, not {type(given).__name__}")
    items = [list(item) if is_collection(item) else item for item in given]
    if all(map(has_its_stop, items)):
        return dict(items)
    if isinstance(given, Set):
        raise InputError(f"{expected}, not a set, which has no order")
    if len(items) != n:
        raise InputError(f"{argument} has {counted(len(items), 'value')} for {counted(n, 'stop')}")
    return {node: value for node, value in enumerate(items) if value is not None}


def _is_pair(item: Any) -> bool:
    """Whether it is a stop and one thing more."""
    return isinstance(item, list) and len(item) == 2 and not is_collection(item[0])


def _is_stop_and_window(item: Any) -> bool:
    return _is_pair(item) and is_collection(item[1])

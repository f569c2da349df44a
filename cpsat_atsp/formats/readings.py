"""What the user says of a file's costs, whatever its format."""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, counted
from cpsat_atsp.problem.extras import Extras
from cpsat_atsp.problem.inputs.places import with_own_diagonal
from cpsat_atsp.problem.instance import Instance, adopt
from cpsat_atsp.problem.measures.speeds import Speed
from cpsat_atsp.problem.networks import with_shortest_paths


@frozen(eq=False, slots=False)
class CostTable:
    """A file's costs as an instance with no rules, and the diagonal that this leaves out."""

    instance: Instance
    diagonal: Floats

    @cached_property
    def between_places(self) -> Floats:
        """The costs, with those between two stops at one place."""
        return with_own_diagonal(self.instance.costs, self.diagonal)

    @property
    def has_costs_on_its_diagonal(self) -> bool:
        """Whether the diagonal is as varied as other costs, and no larger."""
        values = self.diagonal[np.isfinite(self.diagonal)]
        if len(set(values.tolist())) < 3 or not self.instance.extras.may_have_stand_ins:
            return False
        largest = self.instance.weights.max() / 10.0**self.instance.decimals
        return bool(0 < np.median(values) <= largest)


def cost_table(parsed: Parsed, options: ReadOptions, name: str) -> CostTable:
    """Apply the options that are about the costs. It takes over the parsed matrix."""
    if options.metric and not parsed.has_costs_of_points:
        raise InputError(
            "--metric is for a table of points in the plane, and this is none; if it is, name its "
            "coordinates with --column HEADING=x --column HEADING=y"
        )
    costs, notes, extras = parsed.costs, parsed.notes, evolve(parsed.extras, unit=parsed.unit)
    if options.missing is not None:
        extras = evolve(extras, may_have_stand_ins=False)
    if options.missing_number is not None:
        costs[costs == options.missing_number] = np.inf
    diagonal = costs.diagonal().copy()
    np.fill_diagonal(costs, np.nan)
    if options.transpose or parsed.has_destinations_in_rows:
        costs = np.ascontiguousarray(costs.T)
    if options.undirected:
        costs = _both_ways(costs, notes)
    instance = adopt(costs, name, parsed.labels, notes, extras)
    return CostTable(with_shortest_paths(instance) if options.revisit else instance, diagonal)


def times_at(speed: Speed, distances: CostTable, time_unit: str | None) -> CostTable:
    """The travel times over these distances."""
    per_unit, unit = speed.in_units(distances.instance.extras.unit, time_unit)
    times = adopt(distances.instance.costs / per_unit, "--speed", None, extras=Extras(unit=unit))
    return CostTable(evolve(times, notes=()), distances.diagonal / per_unit)


def _both_ways(costs: Floats, notes: list[str]) -> Floats:
    if differing := int(np.count_nonzero(np.isfinite(costs) & (costs > costs.T))):
        notes.append(f"the cheaper of two costs counts both ways, for {counted(differing, 'pair')}")
    return np.fmin(costs, costs.T)

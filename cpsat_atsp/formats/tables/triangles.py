"""A table with one triangle filled means the same cost in both directions."""

import numpy as np

from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.limits import check_node_count


def complete_triangle(parsed: Parsed, *, sized: bool = False) -> Parsed:
    """`sized` says that the number of nodes is known, as it is when they have names."""
    costs, n = parsed.costs, len(parsed.costs)
    for side, lower in (("lower", costs), ("upper", costs.T)):
        above = (lower[i, i + 1 :] for i in range(n - 1))
        if n > 3 and not any(row.any() for row in above) and np.tril(lower, -1)[-1, :-1].all():
            parsed.notes.append(
                "one triangle is all zeros, which are taken as real costs; leave them blank "
                "for a symmetric matrix"
            )
        if n > 1 and all(np.isnan(lower[i, i + 1 :]).all() for i in range(n - 1)):
            if not any(np.isfinite(lower[i, :i]).any() for i in range(n)):
                return parsed
            if not sized and _diagonal_holds_costs(lower):
                if parsed.labels is not None:
                    raise InputError(
                        "one triangle is filled, and its diagonal holds costs, so a row and a "
                        "column seem to be missing; give every stop both"
                    )
                lower = _with_diagonal(lower)
            for i in range(len(lower)):
                lower[:i, i] = lower[i, :i]
            parsed.costs = np.ascontiguousarray(lower)
            parsed.notes.append(
                f"only the {side} triangle is filled, so the costs of {len(lower)} stops are taken "
                "as symmetric; --directed forbids the blank arcs instead"
            )
            return parsed
    return parsed


def _diagonal_holds_costs(lower: Floats) -> bool:
    """A true diagonal is blank, zero or larger than every cost."""
    diagonal = lower.diagonal()
    real = np.isfinite(diagonal) & (diagonal != 0)
    rest = np.tril(np.nan_to_num(lower, nan=0, posinf=0, neginf=0), -1)
    return bool(real.any()) and (len(set(diagonal[real])) > 1 or diagonal[real][0] <= rest.max())


def _with_diagonal(lower: Floats) -> Floats:
    n = len(lower) + 1
    check_node_count(n)
    grown = np.full((n, n), np.nan)
    grown[1:, :-1] = lower
    return grown

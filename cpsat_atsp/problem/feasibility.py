"""Quick reasons why a graph with forbidden arcs or rules has no tour."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from cpsat_atsp.problem.implications import ImpossibleError, check_order
from cpsat_atsp.problem.instance import Instance, stop_name

_MOST_NAMED = 8


def why_no_tour(instance: Instance) -> str | None:
    """Contradicting rules, or stops out of reach. None doesn't mean that there is a tour."""
    try:
        check_order(instance)
    except ImpossibleError as error:
        return str(error)
    n, allowed = instance.n, instance.allowed
    arcs_in, arcs_out = allowed.sum(axis=0), allowed.sum(axis=1)
    if n == 1 or 2 * min(arcs_in.min(), arcs_out.min()) >= n:
        return None

    def named(nodes: Iterable[int]) -> str:
        names = [stop_name(instance, int(node)) for node in nodes]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        kind = "" if instance.labels else "stops " if len(names) > 1 else "stop "
        return kind + ", ".join(names[:_MOST_NAMED]) + more

    if instance.rules and instance.rules.fixed:
        return (
            None  # the arcs that those rule out are missing too, so only a conflict names the cause
        )
    if not arcs_in.all():
        return f"no arc reaches {named(np.flatnonzero(arcs_in == 0))}"
    if not arcs_out.all():
        return f"no arc leaves {named(np.flatnonzero(arcs_out == 0))}"
    count, group = connected_components(csr_array(allowed), connection="strong")
    if count > 1:
        cut_off = np.flatnonzero(group != group[0])
        return f"no way leads from {named([0])} to {named(cut_off)} and back"
    return None

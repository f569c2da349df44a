"""Quick reasons why a graph with forbidden arcs or rules has no tour."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.numbering import stop_name
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.rules.windows import NEVER_OPEN

_MOST_NAMED = 8


def why_no_tour(instance: Instance) -> str | None:
    """Contradicting rules, or stops out of reach. None doesn't mean that there is a tour."""
    if cause := _contradiction(instance) or _never_open(instance):
        return cause
    n, allowed = instance.n, instance.allowed
    arcs_in, arcs_out = allowed.sum(axis=0), allowed.sum(axis=1)
    if n == 1 or allowed.diagonal().any() or 2 * min(arcs_in.min(), arcs_out.min()) >= n:
        return None

    def named(nodes: Iterable[int]) -> str:
        names = [stop_name(instance, int(node)) for node in nodes]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        kind = "" if instance.labels else "stops " if len(names) > 1 else "stop "
        return kind + ", ".join(names[:_MOST_NAMED]) + more

    if instance.rules and instance.rules.fixed:
        # The arcs that those rule out are missing too, so only a conflict names the cause.
        return None
    if not arcs_in.all():
        return f"no arc reaches {named(np.flatnonzero(arcs_in == 0))}"
    if not arcs_out.all():
        return f"no arc leaves {named(np.flatnonzero(arcs_out == 0))}"
    count, group = connected_components(csr_array(allowed), connection="strong")
    if count > 1:
        cut_off = np.flatnonzero(group != group[0])
        return f"no way leads from {named([0])} to {named(cut_off)} and back"
    return None


def _never_open(problem: Instance) -> str | None:
    rules = problem.rules or Rules()
    pauses = rules.windows and rules.windows.pauses
    needed = sorted(pauses.never_open - rules.penalties.keys()) if pauses else []
    return f"{stop_name(problem, needed[0])} {NEVER_OPEN}" if needed else None


def _contradiction(problem: Instance) -> str | None:
    """Among the precedences and fixed arcs alone."""
    rules = problem.rules or Rules()

    def name(node: int) -> str:
        return stop_name(problem, node)

    for a, b in rules.before:
        if b == 0:
            return f"{name(a)} can't come before {name(b)}, where the route starts"
    for side, word in enumerate(("after", "before")):
        seen: dict[int, int] = {}
        for pair in rules.fixed:
            if (other := seen.setdefault(pair[side], pair[1 - side])) != pair[1 - side]:
                both = f"{name(other)} and {name(pair[1 - side])}"
                return f"{both} can't both come straight {word} {name(pair[side])}"
    for a, b in rules.fixed:
        if not problem.allowed[a, b]:
            return f"the fixed arc from {name(a)} to {name(b)} is forbidden"
    order: TopologicalSorter[int] = TopologicalSorter()
    for a, b in rules.before + rules.fixed:
        if b:
            order.add(b, a)
    try:
        order.prepare()
    except CycleError as error:
        cycle = " before ".join(map(name, error.args[1]))
        return f"the precedences form a cycle: {cycle}"
    return None

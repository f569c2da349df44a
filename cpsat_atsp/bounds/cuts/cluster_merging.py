"""The inner loop that finds clusters: merge groups of nodes, roughly the tightest union first.

Each node starts as a group of its own. A link joins two groups, and its value is that of the LP's
arcs between them, in both directions. A group's slack is how much more often than once it is left,
so a union's slack is 1 more than those of its two groups, less their link's value. Each round
merges along the link whose union has least slack, with some noise so that each call finds other
clusters. Every union that is weighed on the way is a candidate.

Groups and links also carry bits for the caller. A union's bits are the sum modulo 2 of its groups'
and of their link's, with bit 0 flipped.
"""

from typing import NamedTuple

from cpsat_atsp.problem.kernels import (
    FloatVector,
    IntMatrix,
    IntVector,
    helper,
    kernel,
    random_below,
)

NO_LINK = _NO_GROUP = -1
_NOISE, _NOISE_LEVELS = 0.2, 1024


class Groups(NamedTuple):
    """Each has the number of one of its nodes."""

    slacks: FloatVector
    bits: IntMatrix
    link_to_newest: IntVector  # scratch: its link to the last union; `NO_LINK` at first


class Links(NamedTuple):
    """At most one for any two groups. Those that are still live come first."""

    firsts: IntVector  # one of its groups
    seconds: IntVector  # and the other
    values: FloatVector
    bits: IntMatrix
    ranks: FloatVector  # scratch: the slack of its union, with noise


class Unions(NamedTuple):
    """Room for the clusters found."""

    slacks: FloatVector
    bits: IntMatrix


@helper
def _union_slack(groups: Groups, links: Links, link: int) -> float:
    both = groups.slacks[links.firsts[link]] + groups.slacks[links.seconds[link]]
    return both + 1 - links.values[link]


@helper
def _write_union_bits(groups: Groups, links: Links, link: int, target: IntVector) -> None:
    first, second = links.firsts[link], links.seconds[link]
    for word in range(len(target)):
        target[word] = groups.bits[first, word] ^ groups.bits[second, word] ^ links.bits[link, word]
    target[0] ^= 1


@helper
def _add_link(links: Links, link: int, target: int) -> None:
    """Add a link's value and bits to those of another between the same groups."""
    links.values[target] += links.values[link]
    for word in range(links.bits.shape[1]):
        links.bits[target, word] ^= links.bits[link, word]


@helper
def _move_link(links: Links, link: int, target: int) -> None:
    links.firsts[target] = links.firsts[link]
    links.seconds[target] = links.seconds[link]
    links.values[target] = links.values[link]
    links.ranks[target] = links.ranks[link]
    for word in range(links.bits.shape[1]):
        links.bits[target, word] = links.bits[link, word]


@helper
def _merge_along(groups: Groups, links: Links, live: int, chosen: int) -> int:
    """Merge a link's second group into its first, and give the number of links that stay live.

    Each link of the union then has it as its first group.
    """
    union, absorbed = links.firsts[chosen], links.seconds[chosen]
    groups.slacks[union] += groups.slacks[absorbed] + 1 - links.values[chosen]
    _write_union_bits(groups, links, chosen, groups.bits[union])
    link = 0
    while link < live:
        first, second = links.firsts[link], links.seconds[link]
        has_first = (first == union) | (first == absorbed)
        has_second = (second == union) | (second == absorbed)
        if not (has_first or has_second):
            link += 1
            continue
        neighbour = second if has_first else first
        twin = groups.link_to_newest[neighbour]
        if twin != NO_LINK:
            _add_link(links, link, twin)
        if twin != NO_LINK or (has_first and has_second):
            live -= 1
            _move_link(links, live, link)
        else:
            links.firsts[link] = union
            links.seconds[link] = neighbour
            groups.link_to_newest[neighbour] = link
            link += 1
    return live


@kernel
def merge(groups: Groups, links: Links, loosest: float, random: IntVector, found: Unions) -> int:
    """Write each union weighed that has less slack than `loosest`, and give their number.

    It uses up the groups and the links.
    """
    live = len(links.values)
    count = 0
    newest = _NO_GROUP
    for _ in range(len(groups.slacks) - 2):
        best = NO_LINK
        for link in range(live):
            if newest == _NO_GROUP or links.firsts[link] == newest:
                groups.link_to_newest[links.seconds[link]] = NO_LINK
                slack = _union_slack(groups, links, link)
                noise = _NOISE / _NOISE_LEVELS * random_below(random, _NOISE_LEVELS)
                links.ranks[link] = slack + noise
                if slack < loosest and count < len(found.slacks):
                    found.slacks[count] = slack
                    _write_union_bits(groups, links, link, found.bits[count])
                    count += 1
            if best == NO_LINK or links.ranks[link] < links.ranks[best]:
                best = link
        if best == NO_LINK:
            break
        newest = links.firsts[best]
        live = _merge_along(groups, links, live, best)
    return count


class Kernels:
    """This module's kernel as plain Python. The compiled one has the same signature."""

    merge = staticmethod(merge)

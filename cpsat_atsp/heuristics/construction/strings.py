"""The strings of stops that fixed arcs and edges hold together, and the order to insert them in."""

import heapq
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.rules.rule_set import Rules

String = list[int]


def strings_of(instance: Instance) -> list[String]:
    """Most are a single stop. Stops that are fixed in a circle are in none."""
    rules = instance.rules or Rules()
    neighbours = defaultdict(set)
    for a, b in (*rules.fixed, *rules.joined):
        neighbours[a].add(b)
        neighbours[b].add(a)
    fixed = set(rules.fixed)
    strings: list[String] = []
    seen: set[int] = set()
    for end in range(instance.n):
        if end in seen or len(neighbours[end]) > 1:
            continue
        string = [end]
        seen.add(end)
        while onward := neighbours[string[-1]] - seen:
            string.append(min(onward))
            seen.add(string[-1])
        if any((b, a) in fixed or not instance.allowed[a, b] for a, b in pairwise(string)):
            string.reverse()
        strings.append(string)
    return strings


def in_turn(strings: list[String], ranks: Ints, rules: Rules) -> list[String]:
    """By the least rank of their stops, but each after those that precede it.

    It is empty if the strings precede each other in a circle.
    """
    strings = sorted(strings, key=lambda string: ranks[string].min())
    numbers = {stop: number for number, string in enumerate(strings) for stop in string}
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(strings)), ()))
    for a, b in rules.before:
        if a in numbers and b in numbers and numbers[a] != numbers[b]:
            sorter.add(numbers[b], numbers[a])
    try:
        sorter.prepare()
    except CycleError:
        return []
    ready: list[int] = []
    ordered = []
    while sorter.is_active():
        for number in sorter.get_ready():
            heapq.heappush(ready, number)
        number = heapq.heappop(ready)
        sorter.done(number)
        ordered.append(strings[number])
    return ordered

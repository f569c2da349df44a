"""The bounds and the limits that soft deadlines give, against all tours of small lines."""

from itertools import permutations

import numpy as np
import pytest

from cpsat_atsp import Instance
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.dp import labels
from cpsat_atsp.bounds.dp.beam_search import BeamSearch
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lateness.deadlines import last_starts_ahead_of_twins, within_budget
from cpsat_atsp.bounds.lateness.tables import late_tables, least_lateness
from cpsat_atsp.bounds.lateness.to_come import lateness_to_come
from cpsat_atsp.problem.arrays import as_words
from cpsat_atsp.problem.presolve import propagated
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.propagation import FAR
from cpsat_atsp.runs.tracker import Tracker

N = 7
TOURS = np.array([(0, *rest, 0) for rest in permutations(range(1, N))])


def tour_problem(instance):
    route = Route.of(instance, start=0, end=None, open=False, any_start=False)
    return route.with_objective("cost", None).as_tour_problem()


class Line:
    """Orders of a few families, with the start times and the lateness of every tour."""

    def __init__(self, seed):
        random = np.random.RandomState(seed)
        families = random.randint(random.randint(1, 5), size=N)
        changeovers = random.randint(0, 12, (4, 4)) * (1 - np.eye(4, dtype=int))
        changeovers *= random.choice([1, 4])
        costs = changeovers[np.ix_(families, families)]
        service = np.append(0, random.choice([0, 2, 5, 5, 9, 14], N - 1))
        releases = random.choice([0, 0, random.randint(40), random.randint(40)], N)
        releases[0] = 0
        finishes = random.choice(random.randint(0, 60, random.randint(1, 5)), N)
        due = np.maximum(releases, finishes - service)
        prices = random.choice(random.choice([1, 2, 5], 2), N)
        prices[0] *= random.rand() < 0.3
        is_hard = (random.rand(N) < 0.1) | (prices == 0)
        due[is_hard] += random.choice([30, 200])
        due[0] += 200 * is_hard[0]
        prices[is_hard] = 0

        starts = np.zeros(TOURS.shape, int)
        for place in range(1, N + 1):
            tails, heads = TOURS[:, place - 1], TOURS[:, place]
            arrivals = starts[:, place - 1] + service[tails] + costs[tails, heads]
            starts[:, place] = np.maximum(arrivals, releases[heads])
        ticks_late = (starts - due[TOURS]).clip(0)
        is_allowed = ~(is_hard[TOURS] & (ticks_late > 0)).any(axis=1)
        self.tours, self.starts = TOURS[is_allowed], starts[is_allowed]
        self.lateness = (ticks_late * prices[TOURS])[is_allowed]
        self.values = costs[self.tours[:, :-1], self.tours[:, 1:]].sum(axis=1)
        self.values += self.lateness.sum(axis=1)

        instance = Instance.from_matrix(costs).with_rules(
            windows={k: (int(releases[k]), int(due[k])) for k in range(N)},
            service=dict(enumerate(service.tolist())),
            late_penalties={k: int(prices[k]) for k in range(N) if not is_hard[k]},
        )
        self.problem = tour_problem(instance)
        self.table = self.problem.timetable


@pytest.fixture(scope="module")
def lines():
    drawn = [Line(seed) for seed in range(70)]
    return [
        (line, propagated(line.problem, lambda: None))
        for line in drawn
        if len(line.tours) and line.table.has_lateness
    ]


def test_the_lateness_to_come_is_never_more_than_a_tour_has(lines):
    shares = []
    for line, known in lines:
        least = line.lateness.sum(axis=1).min()
        bound = least_lateness(line.table, known)
        assert bound <= least
        shares.append((bound + 1) / (least + 1))
        tables = late_tables(line.table, known)
        put_off = tables.weights * (tables.due - line.table.due)
        by_lateness = np.argsort(line.lateness.sum(axis=1))
        _, best_of_each_first_stop = np.unique(line.tours[by_lateness, 1], return_index=True)
        for number in by_lateness[best_of_each_first_stop]:
            tour = line.tours[number]
            for place in range(1, N):
                visited = as_words(np.isin(np.arange(N), tour[: place + 1])[None])[0]
                bound = lateness_to_come(tables, visited, tour[place], line.starts[number, place])
                rest = line.lateness[number, place + 1 :].sum() - put_off[tour[place + 1 :]].sum()
                assert bound <= rest
    assert np.median(shares) > 0.6


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_a_family_that_is_left_for_last_makes_only_its_own_orders_late(size):
    """Two orders of the first family just fit, and the change to the other takes 100."""
    families = np.array([0, 0, 0] + [1] * size)
    orders = range(1, len(families))
    instance = Instance.from_matrix(100 * (families[:, None] != families)).with_rules(
        windows={0: (0, None)} | dict.fromkeys(orders, (0, 5)),
        service=dict.fromkeys(orders, 5),
        late_penalties=dict.fromkeys(orders, 1),
    )
    problem = tour_problem(instance)
    bound = least_lateness(problem.timetable, propagated(problem, lambda: None))
    assert bound == sum(100 + 5 * place for place in range(1, size + 1))


def test_every_path_has_a_best_completion_that_keeps_the_order_of_twins(lines):
    ruled_out = 0
    for line, known in lines:
        limits = last_starts_ahead_of_twins(line.problem, known)
        breaks = np.zeros((len(line.tours), N), bool)
        for place in range(1, N - 1):
            own = limits[line.tours[:, place, None], line.tours[:, place + 1 : N]]
            breaks[:, place] = line.starts[:, place] > own.min(axis=1, initial=FAR)
        ruled_out += breaks.any()
        for length in range(1, N - 1):
            _, paths = np.unique(
                line.tours[:, :length] @ N ** np.arange(length), return_inverse=True
            )
            keeps = ~breaks[:, length:].any(axis=1)
            best, best_kept = np.full((2, paths.max() + 1), FAR)
            np.minimum.at(best, paths, line.values)
            np.minimum.at(best_kept, paths[keeps], line.values[keeps])
            assert (best == best_kept).all()
    assert ruled_out > len(lines) / 2


def test_the_labels_find_the_best_tour_when_told_of_one_that_is_just_worse(kernels, lines):
    narrowed = 0
    for line, known in lines:
        best = line.values.min()
        for width in (2, 1000):
            tracker = Tracker(line.problem)
            tracker.cost = best + 1
            graph = Graph(tracker)
            graph.count_lateness(known)
            tight = within_budget(line.problem, known, graph.least_lateness + graph.cutoff)
            search = BeamSearch(Domain.of(graph), tight, Guide.blank(N), orders_twins=True)
            list(search.sweep(kernels[labels], width, backwards=False))
            assert tracker.bound <= best
        assert tracker.cost == tracker.bound == best
        narrowed += (tight.latest < known.latest).any()
    assert narrowed > len(lines) / 2

"""Build the tables that bound the lateness to come."""

import numpy as np

from cpsat_atsp.bounds.lateness.groups import grouped, least_paths
from cpsat_atsp.bounds.lateness.to_come import (
    Backlog,
    Jobs,
    LateTables,
    Rushes,
    lateness_in_period,
    lateness_to_come,
    with_job,
)
from cpsat_atsp.problem.arrays import Ints, as_words
from cpsat_atsp.problem.kernels import new_vectors
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.timetable import Timetable

_HEAVIEST = 1 << 60  # that a bound may add up to
_MOST_RELEASES = 8  # to try as the start of a rush
_MOST_JOBS_FOR_RUSHES = 200  # which plain Python works out

NEVER_LATE = LateTables(
    due=np.zeros(0, np.int64),
    weights=np.zeros(0, np.int64),
    overdue=0,
    service=np.zeros(0, np.int64),
    groups=np.zeros(0, np.int64),
    quickest=np.zeros((0, 0), np.int64),
    paths=np.zeros((0, 0, 0), np.int64),
    set_sizes=np.zeros(0, np.int64),
    jobs=new_vectors(Jobs, 0),
    rushes=new_vectors(Rushes, 0),
    way_home=0,
    horizon=0,
)


def reachable_deadlines(table: Timetable, known: Propagation) -> tuple[Ints, int]:
    """Put each soft deadline off until its stop can be served, and give the weight of that.

    Every tour pays that weight. A stop that may be skipped keeps its deadline.
    """
    is_needed = ~known.arcs.diagonal()
    due = np.where(is_needed, np.maximum(table.due, known.earliest), table.due)
    return due, int(table.late_weights @ (due - table.due))


def late_tables(table: Timetable, known: Propagation) -> LateTables:
    """The tables for the tours that keep to what is `known`."""
    due, overdue = reachable_deadlines(table, known)
    is_leg = known.arcs & ~np.eye(len(due), dtype=bool)
    longest = int(table.travel.max())
    travel = np.where(is_leg, table.travel, longest)
    shortest_in = travel.min(axis=0)
    groups = grouped(table.travel)
    jobs = _jobs(table, known, due, shortest_in, groups)
    tables = LateTables(
        due=due,
        weights=table.late_weights.copy(),
        overdue=overdue,
        service=table.service.copy(),
        groups=groups,
        quickest=np.ascontiguousarray(known.quickest.clip(max=table.span)),
        paths=least_paths(travel - shortest_in, groups),
        set_sizes=np.bitwise_count(np.arange(1 << int(groups[0]))).astype(np.int64),
        jobs=jobs,
        rushes=new_vectors(Rushes, len(jobs.stops)),
        way_home=int(shortest_in[0]),
        horizon=int(table.latest.max()),
    )
    if len(jobs.stops) <= _MOST_JOBS_FOR_RUSHES:
        _find_rushes(tables, known.earliest, shortest_in)
    return tables


def least_lateness(table: Timetable, known: Propagation) -> int:
    """A lower bound on the weight of any tour's lateness."""
    tables = late_tables(table, known)
    only_the_depot = as_words(np.arange(len(known.earliest))[None] == 0)[0]
    return tables.overdue + int(lateness_to_come(tables, only_the_depot, 0, known.earliest[0]))


def _jobs(table: Timetable, known: Propagation, due: Ints, shortest_in: Ints, groups: Ints) -> Jobs:
    is_soft = table.late_weights > 0
    # A hard deadline counts as a soft one that no tour misses, since its stop takes time too.
    due_finishes = np.where(is_soft, due, known.latest) + table.service
    weights = np.where(is_soft, table.late_weights, table.late_weights.max())
    stops = 1 + np.flatnonzero(~known.arcs.diagonal()[1:])
    stops = stops[np.argsort(due_finishes[stops], kind="stable")]
    end = int((np.maximum(table.latest, due) + table.service).max())
    longest = end - int(due_finishes[stops].min(initial=end)) + 1
    weights = weights[stops].clip(max=_HEAVIEST // (longest * len(due)))
    works = (shortest_in + table.service)[stops]
    return Jobs(
        stops=stops,
        due_finishes=np.append(due_finishes[stops], end),
        works=works,
        weights=weights,
        group_bits=1 << groups[stops],
        by_work=np.argsort(-works, kind="stable"),
        by_weight=np.argsort(weights, kind="stable"),
    )


def _find_rushes(tables: LateTables, earliest: Ints, shortest_in: Ints) -> None:
    """For each period, note the release from which on the stops cause most lateness in it."""
    jobs, rushes = tables.jobs, tables.rushes
    everywhere = int(tables.groups[0]) + 1
    releases, counts = np.unique(earliest[jobs.stops], return_counts=True)
    for release in releases[np.argsort(-counts, kind="stable")[:_MOST_RELEASES]].tolist():
        is_earlier = earliest < release
        done = as_words(is_earlier[None])[0]
        # The travel to the first of them can be over by its release.
        backlog = Backlog(release - int(shortest_in[~is_earlier].max()), 0, 0, 0)
        for job, stop in enumerate(jobs.stops.tolist()):
            if not is_earlier[stop]:
                backlog = with_job(backlog, jobs, job)
            if jobs.due_finishes[job] < jobs.due_finishes[job + 1]:
                lateness = lateness_in_period(tables, done, everywhere, job, backlog)
                if lateness > rushes.lateness[job]:
                    rushes.lateness[job] = lateness
                    rushes.releases[job] = release

"""A lower bound on the lateness that a path has still to come, for the dynamic programme.

It is the greater of two. By the first, each stop that is left is reached by the quickest way. The
second knows that the stops compete for time, as jobs do on one machine. Let a stop be overdue from
its due finish, which is its deadline plus its service, until it is finished. Total lateness is then
the weight that is overdue, summed over all moments. Between one due finish and the next, the same
stops are due, and at least q + 1 of them are overdue until all but q can have been finished.

That takes at least their work without the q largest, where a stop's work is its service and its
shortest travel in. It also takes the travel beyond those shortest. For that the stops are put in a
few groups, such as the product families of a line, and a table has the least path through all but m
of any set of groups. Here m is the most groups that q stops can make up.
"""

from typing import NamedTuple

from cpsat_atsp.bounds.stop_sets import has_stop
from cpsat_atsp.problem.kernels import IntCube, IntMatrix, IntVector, helper


class Jobs(NamedTuple):
    """The stops that every better tour serves, by rising due finish. A job is its number here."""

    stops: IntVector
    due_finishes: IntVector  # and then a time by which every job is finished
    works: IntVector
    weights: IntVector  # of a tick late; any will do for a stop that can't be late
    group_bits: IntVector
    by_work: IntVector  # the jobs, from the largest to the smallest
    by_weight: IntVector  # and from the lightest to the heaviest


class Rushes(NamedTuple):
    """For the period from each job's due finish to the next: what late releases alone cause."""

    releases: IntVector  # a path that is earlier than this has served none of those stops
    lateness: IntVector  # that they add up in the period


class LateTables(NamedTuple):
    """What lateness weighs, and what bounds it. All are empty if no stop can be late."""

    due: IntVector  # by stop: the last start of service that is free
    weights: IntVector  # by stop: of each tick after that
    overdue: int  # the weight that every tour pays besides, for deadlines that none can meet
    service: IntVector  # by stop
    groups: IntVector  # by stop
    quickest: IntMatrix  # from the start of one service to the arrival at another stop
    paths: IntCube  # by m, a set of groups and the group to start from
    set_sizes: IntVector  # for each set of groups
    jobs: Jobs
    rushes: Rushes
    way_home: int  # the shortest travel into the depot
    horizon: int  # no tour is later than this


class Backlog(NamedTuple):
    """Some of the jobs that a path has left. A set of groups has a bit for each."""

    finish: int  # when they would all be finished, if each took only its work
    groups: int  # the groups that have any of them
    groups_of_two: int  # or more
    groups_of_three: int  # or more


@helper
def with_job(backlog: Backlog, jobs: Jobs, job: int) -> Backlog:
    """The backlog with one job more."""
    bit = jobs.group_bits[job]
    return Backlog(
        backlog.finish + jobs.works[job],
        backlog.groups | bit,
        backlog.groups_of_two | backlog.groups & bit,
        backlog.groups_of_three | backlog.groups_of_two & bit,
    )


@helper
def _most_groups(tables: LateTables, backlog: Backlog, count: int) -> int:
    """A limit on the number of whole groups among so many of a backlog's jobs."""
    singles = min(count, tables.set_sizes[backlog.groups ^ backlog.groups_of_two])
    count -= singles
    pairs = min(count // 2, tables.set_sizes[backlog.groups_of_two ^ backlog.groups_of_three])
    count -= 2 * pairs
    return singles + pairs + count // 3


@helper
def lateness_at(tables: LateTables, stop: int, time: int) -> int:
    """What it weighs to start a stop's service at this time."""
    return tables.weights[stop] * max(0, time - tables.due[stop])


@helper
def _next_left(jobs: Jobs, order: IntVector, place: int, last_job: int, visited: IntVector) -> int:
    """The first place in an order, from this one on, whose job is in a backlog. Or else its end."""
    while place < len(order):
        job = order[place]
        if job <= last_job and not has_stop(visited, jobs.stops[job]):
            break
        place += 1
    return place


@helper
def lateness_in_period(
    tables: LateTables, visited: IntVector, group: int, last_job: int, backlog: Backlog
) -> int:
    """Bound the lateness that adds up from one job's due finish to the next's.

    The backlog has all jobs up to that one that aren't visited, and the path ends in this group.
    """
    jobs = tables.jobs
    begins = jobs.due_finishes[last_job]
    ends = jobs.due_finishes[last_job + 1]
    total = 0
    finish = backlog.finish
    largest = 0
    lightest = 0
    for left_out in range(last_job + 1):
        spared = _most_groups(tables, backlog, left_out)
        travel = tables.paths[spared, backlog.groups, group] if spared < len(tables.paths) else 0
        if finish + travel <= begins:
            break
        largest = _next_left(jobs, jobs.by_work, largest, last_job, visited)
        if largest == len(jobs.stops):
            break
        lightest = _next_left(jobs, jobs.by_weight, lightest, last_job, visited)
        total += jobs.weights[jobs.by_weight[lightest]] * (min(finish + travel, ends) - begins)
        finish -= jobs.works[jobs.by_work[largest]]
        largest += 1
        lightest += 1
    return total


@helper
def lateness_to_come(tables: LateTables, visited: IntVector, last: int, time: int) -> int:
    """Bound the lateness after a path that has visited these stops, and starts the last now."""
    jobs, rushes = tables.jobs, tables.rushes
    group = tables.groups[last]
    backlog = Backlog(time + tables.service[last], 0, 0, 0)
    one_by_one = 0
    together = 0
    for job in range(len(jobs.stops)):
        stop = jobs.stops[job]
        if not has_stop(visited, stop):
            arrival = min(time + tables.quickest[last, stop], tables.horizon)
            one_by_one += lateness_at(tables, stop, arrival)
            backlog = with_job(backlog, jobs, job)
        if backlog.groups and jobs.due_finishes[job] < jobs.due_finishes[job + 1]:
            in_period = lateness_in_period(tables, visited, group, job, backlog)
            if time < rushes.releases[job]:
                in_period = max(in_period, rushes.lateness[job])
            together += in_period
    back = backlog.finish + tables.paths[0, backlog.groups, group] + tables.way_home
    back = max(back, time + tables.quickest[last, 0])
    return max(one_by_one, together) + lateness_at(tables, 0, min(back, tables.horizon))

"""Draw a case with given features. All its numbers are whole, and count in its `unit`."""

import math
from fractions import Fraction
from itertools import chain, combinations, pairwise
from random import Random

import numpy as np
from attrs import Factory, define

from tests.matrices import KINDS

SIZES = {
    "up to 5": (1, 5),
    "6 to 9": (6, 9),
    "10 to 16": (10, 16),
    "17 to 35": (17, 35),
    # Sets of stops take a second word from 64 on, and a third from 127.
    "two words": (64, 72),
    "three words": (127, 132),
}
UNITS = {
    "whole": 1,
    "hundredths": Fraction(1, 100),
    "a few tenths": Fraction(1, 10),
    "thirds": Fraction(1, 3),
    "floats": math.pi,
}
ROUTES = ("closed", "other start", "open", "to an end", "any start", "any start, to an end")
# The values of each feature, with their weights in a draw. No feature depends on another.
FEATURES = {
    "stops": {"up to 5": 58, "6 to 9": 35, "10 to 16": 6, "17 to 35": 1},
    "costs": dict.fromkeys([kind for kind in KINDS if kind != "missing"], 1),
    "forbidden arcs": {False: 2, True: 1},
    "precedences": {False: 3, True: 2},
    "fixed arcs": {False: 3, True: 1},
    "fixed edges": {False: 3, True: 1},
    "windows": {"none": 1, "one each": 1, "several": 1},
    "service": {False: 1, True: 1},
    "own travel times": {False: 2, True: 1},
    "optional stops": {"none": 2, "some": 1, "all": 1},
    "late penalties": {"none": 3, "some": 1, "all": 1},
    "shifts": {False: 4, True: 1},
    "goal": {"cost": 2, "finish": 1, "duration": 1},
    "route": dict.fromkeys(ROUTES, 1),
    "unit": dict.fromkeys(UNITS, 1) | {"whole": 2, "floats": 2},
    "planted route": {True: 6, False: 1},
}
_LIKE_UNIX_TIMES = 10**8  # in any of the units
_MOST_WITH_ALL_ARCS, _REACH = 35, 3


@define
class Case:
    """A cost of None forbids an arc, and a `start` of None is free.

    `windows` has a list for each stop that has any. `times` is None where the costs are the times.
    """

    costs: list
    unit: object = 1
    goal: str = "cost"
    start: int | None = 0
    end: int | None = None
    is_open: bool = False
    times: list | None = None
    before: list = Factory(list)
    fixed: list = Factory(list)
    joined: list = Factory(list)
    windows: dict = Factory(dict)
    service: dict = Factory(dict)
    penalties: dict = Factory(dict)
    late: dict = Factory(dict)  # for each unit of time, so these alone may be fractions
    has_shifts: bool = False  # its times are then working time: see `shifts.py`
    leaves_at_once: bool = False  # whatever its goal

    @property
    def n(self):
        return len(self.costs)

    @property
    def travel(self):
        return self.times or self.costs

    def due(self, stop):
        """Its soft deadline, or infinity."""
        is_soft = stop in self.late and stop in self.windows
        return max(closes for _, closes in self.windows[stop]) if is_soft else math.inf

    def hard_windows(self, stop):
        """Those in which it must be served. After a soft deadline it stays open."""
        due = self.due(stop)
        return self.windows[stop] + [(due, math.inf)] * (due < math.inf)

    def legs_of(self, route):
        returns = not self.is_open and len(route) > 1
        return list(pairwise([*route, route[0]] if returns else route))


def drawn_case(seed, features):
    """The rules are built around a hidden route. Unless that is planted, some ignore it."""
    random = Random(seed)
    n = random.randint(*SIZES[features["stops"]])
    if n <= 3:  # so few stops leave little choice, and get a second draw
        n = random.randint(n, 5)
    case = Case(_matrix(random, features["costs"], n), UNITS[features["unit"]], features["goal"])
    case.has_shifts = features["shifts"]
    # Only from a fixed departure can the duration be minimised beside lateness.
    case.leaves_at_once = case.goal == "duration" and features["late penalties"] != "none"
    has_times = features["windows"] != "none" or features["service"] or case.goal != "cost"
    has_times |= case.has_shifts
    longest_time = 10**10 if n <= 5 else 10**6  # CP-SAT is slow on wider ranges
    are_times = all(0 <= cost <= longest_time for cost in chain(*case.costs))
    if features["own travel times"] or (has_times and not are_times):
        case.times = _matrix(random, random.choice(["clustered", "zeros", "twins"]), n)
    hidden = _hidden_route(random, case, features["route"])
    spoiling = 0 if features["planted route"] else 0.3
    _add_pairs(random, case, hidden, features, spoiling)
    if features["service"]:
        lengths = random.choice([[2], [0, 3, 10]])
        case.service = {stop: random.choice(lengths) for stop in range(n)}
    if features["windows"] != "none":
        _add_windows(random, case, hidden, features["windows"] == "several", spoiling)
    _add_penalties(random, case, hidden, features["optional stops"])
    _forbid_arcs(random, case, hidden, features["forbidden arcs"], spoiling)
    _soften_deadlines(random, case, features["late penalties"])
    limits = chain(*chain(*case.windows.values()))
    if all(limit in (0, -math.inf) or limit > _LIKE_UNIX_TIMES for limit in limits):
        case.windows = {}  # they would be read as dates
    if features["unit"] == "floats":
        # Odd deadlines among even times are never met exactly, where float noise would decide.
        _refine(case, 2, later_deadlines=1)
    if features["unit"] == "a few tenths":
        _refine(case, 10)
        for _ in range(2):
            row, column = random.choice(case.travel), random.randrange(n)
            if (row[column] or 0) >= 10:
                row[column] -= random.randint(1, 9)
    return case


def features_met(case, features):
    """Those of the features asked for that the case has. A small one may have no room for some."""
    optional = "none" if not case.penalties else features["optional stops"]
    most_windows = min(2, max(map(len, case.windows.values()), default=0))
    actual = {
        "forbidden arcs": None in chain(*case.costs),
        "precedences": bool(case.before),
        "fixed arcs": bool(case.fixed),
        "fixed edges": bool(case.joined),
        "windows": ("none", "one each", "several")[most_windows],
        "service": any(case.service.values()),
        "own travel times": case.times is not None,
        "optional stops": optional,
        "late penalties": features["late penalties"] if case.late else "none",
    }
    return {name: value for name, value in features.items() if actual.get(name, value) == value}


def _matrix(random, kind, n):
    numbers = np.random.RandomState(random.getrandbits(32))
    return KINDS[kind](numbers, max(n, 3))[:n, :n].tolist()


def _hidden_route(random, case, shape):
    """It also sets the case's ends."""
    route = random.sample(range(case.n), case.n)
    if shape == "closed":
        route.sort(key=bool)
    if random.random() < 0.6:  # a short one, so that the windows around it are tight
        for place in range(1, case.n):
            onward = case.travel[route[place - 1]]
            near = min(range(place, case.n), key=lambda k: onward[route[k]] + 10 * random.random())
            route[place], route[near] = route[near], route[place]
    case.start = None if shape.startswith("any start") else route[0]
    case.is_open = shape not in ("closed", "other start")
    case.end = route[-1] if shape.endswith("to an end") and case.n > 1 else None
    return route


def _add_pairs(random, case, hidden, features, spoiling):
    if case.n < 2:
        return

    def some(pool, most):
        return [
            tuple(random.sample(hidden, 2)) if random.random() < spoiling else random.choice(pool)
            for _ in range(random.randint(1, max(1, most)))
        ]

    if features["precedences"]:
        reach = case.n if case.n <= _MOST_WITH_ALL_ARCS else _REACH
        places = combinations(range(case.n), 2)
        pool = [(hidden[a], hidden[b]) for a, b in places if b - a <= reach]
        case.before = some(pool, case.n // 2)
    if features["fixed arcs"]:
        case.fixed = some(case.legs_of(hidden), 2)
    if features["fixed edges"]:
        edges = some(case.legs_of(hidden), case.n // 3)
        case.joined = [tuple(random.sample(edge, 2)) for edge in edges]


def _add_windows(random, case, hidden, has_several, spoiling):
    now = departure = 0 if case.start is None else random.choice([0, 0, 25, -20])
    starts = {}
    for a, b in [(None, hidden[0])] * (case.start is None) + case.legs_of(hidden):
        now += (0 if a is None else case.travel[a][b]) + random.choice([0, 0, 0, 5, 30])
        starts[b] = now
        now += case.service.get(b, 0)
    day = max(4, now - departure)
    width = max(1, int(day / case.n * random.choice([0.2, 1, 2, 4])))
    density = random.choice([0.3, 0.7, 1] if case.n < 17 else [0.8, 1])
    for stop in hidden:
        if stop == case.start or random.random() > density:
            continue
        is_spoiled = random.random() < spoiling
        time = departure + random.randint(0, day) if is_spoiled else starts[stop]
        opens = -math.inf if random.random() < 0.1 else time - random.randint(0, width)
        closes = math.inf if random.random() < 0.1 else time + random.randint(0, width)
        case.windows[stop] = [(opens, closes)]
        for _ in range(random.randint(0, 2) if has_several else 0):
            opens = departure + random.randint(-5, day + day // 2)
            case.windows[stop].append((opens, opens + random.randint(0, width)))
    if case.start is not None:
        hours = random.choice([math.inf, day, 2 * day, day * 3 // 4 if spoiling else day])
        case.windows[case.start] = [(departure, departure + hours)]


def _add_penalties(random, case, hidden, which):
    weights = case.costs if case.goal == "cost" else case.travel
    legs = sorted(abs(weights[a][b]) for a, b in case.legs_of(hidden)) or [0]
    highest = max(2, legs[len(legs) // 2]) * random.choice([1, 2, 4]) // 2
    needed = {case.start, case.end, *chain(*case.before, *case.fixed, *case.joined)}
    share = {"none": 0, "some": 0.5, "all": 1}[which]
    for stop in range(case.n):
        if stop not in needed and random.random() < share:
            case.penalties[stop] = random.randint(0, highest)


def _soften_deadlines(random, case, which):
    """Some of them also come earlier, so that the best route is often late."""
    if which == "none":
        return
    prices = random.choice([[1], [0, 1, 2, 10], [Fraction(1, 4), Fraction(3, 2), Fraction(1, 3)]])
    for stop in range(case.n):
        if which == "some" and random.random() < 0.5:
            continue
        case.late[stop] = random.choice(prices)
        if len(case.windows.get(stop, ())) == 1 and random.random() < 0.5:
            opens, closes = case.windows[stop][0]
            if closes < math.inf:
                earlier = closes - random.randint(0, 20 if opens == -math.inf else closes - opens)
                case.windows[stop] = [(opens, earlier)]


def _forbid_arcs(random, case, hidden, at_random, spoiling):
    """A large case keeps only the arcs along its hidden route, so that its optimum can be found."""
    share = random.choice([0.1, 0.3, 0.6]) if at_random else 0
    kept = set() if spoiling else set(case.legs_of(hidden))
    for first, a in enumerate(hidden):
        for second, b in enumerate(hidden):
            apart = min((first - second) % case.n, (second - first) % case.n)
            is_far = case.n > _MOST_WITH_ALL_ARCS and apart > _REACH
            if is_far or (a != b and (a, b) not in kept and random.random() < share):
                case.costs[a][b] = None


def _refine(case, factor, later_deadlines=0):
    """Count the same case in a smaller unit."""
    for row in chain(case.costs, case.times or ()):
        row[:] = [None if cell is None else cell * factor for cell in row]
    case.service = {stop: length * factor for stop, length in case.service.items()}
    case.penalties = {stop: penalty * factor for stop, penalty in case.penalties.items()}
    for own in case.windows.values():
        own[:] = [(opens * factor, closes * factor + later_deadlines) for opens, closes in own]

"""The roles that a column can have."""

from enum import Enum


class Role(Enum):
    """What a column or a key holds. Its value is what users call it."""

    NAME = "name"
    PLACE = "place"
    X = "x"
    Y = "y"
    LAT = "lat"
    LON = "lon"
    EARLIEST = "earliest"
    LATEST = "latest"
    DUE = "due"  # the latest start, or beside a processing time the latest finish
    WINDOW = "window"
    SERVICE = "service"
    PROCESSING = "processing"
    PENALTY = "penalty"
    LATE_PENALTY = "late-penalty"
    PREDECESSOR = "predecessor"
    FROM = "from"
    TO = "to"
    COST = "cost"
    # Only a heading can give one of the rest.
    Z = "z"
    FINISH = "latest finish"
    DATE = "date"
    SUCCESSOR = "successor"
    PAIRS = "precedences"
    FIXED = "fixed arcs"
    DEPOT = "depot"
    DEMAND = "demand"
    CAPACITY = "capacity"
    VEHICLES = "vehicles"
    LONGEST_ROUTE = "longest route"
    OUT_OF_SCOPE = "out of scope"


COLUMN_ROLES = tuple(Role)[: tuple(Role).index(Role.Z)]  # those that --column takes
LIMITS = frozenset({Role.EARLIEST, Role.LATEST, Role.DUE, Role.FINISH, Role.WINDOW})
STAYS = frozenset({Role.SERVICE, Role.PROCESSING})
TIMES = LIMITS | STAYS
PENALTIES = frozenset({Role.PENALTY, Role.LATE_PENALTY})
NEIGHBOURS = frozenset({Role.PREDECESSOR, Role.SUCCESSOR})
RULES_OF_A_STOP = TIMES | PENALTIES | NEIGHBOURS
AXES = frozenset({Role.X, Role.Y, Role.Z, Role.LAT, Role.LON})
OF_ARCS = frozenset({Role.FROM, Role.TO, Role.COST})

FOR_FLEETS = "This plans one route; PyVRP and VROOM plan fleets, loads and breaks"

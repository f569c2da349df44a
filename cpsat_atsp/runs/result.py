"""What a run found."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from attrs import asdict, field, fields, frozen

if TYPE_CHECKING:
    import pandas

    from cpsat_atsp.formats.itinerary.rows import Itinerary

Status = Literal["optimal", "feasible", "infeasible", "unknown", "error"]
STATUSES = ("optimal", "feasible", "infeasible", "unknown", "error")
NO_SOLVER = "none"  # for a route that was given, and not searched for

# Bulky or repetitive, so kept for the results file.
_SAVED_ONLY = ("parameters", "versions", "machine", "trace")


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    # The larger size is the tour's cost, except where costs are negative.
    return 0.0 if objective == bound else (objective - bound) / max(abs(objective), abs(bound))


@frozen
class Progress:
    """Where a run stands, in the user's units."""

    stage: str
    seconds: float
    objective: float | None
    bound: float | None
    compiling: bool = False  # the inner loops, which the run goes on without

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@frozen(kw_only=True)
class Result:
    """One run. docs/results-file.md describes every field; tours here count from 0."""

    instance: str
    nodes: int
    formulation: str
    solver: str
    seed: int
    workers: int
    time_limit: float
    reduced: bool
    status: Status
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    tolerance: float = 0.0
    tour: list[int] | None = None
    labels: list[str] | None = None
    walk: list[int] | None = None
    schedule: list[dict[str, Any]] | None = field(default=None, repr=False)
    open: bool = False
    hint_objective: float | None = None
    closed_by: str | None = None
    message: str | None = None
    subtours: list[list[int]] | None = None
    interrupted: bool = False
    seconds: float = 0.0
    build_seconds: float | None = None
    solve_seconds: float | None = None
    reduce_seconds: float | None = None
    cpu_seconds: float | None = None
    peak_memory_mb: float | None = None
    deterministic_time: float | None = None
    branches: int | None = None
    conflicts: int | None = None
    lp_bound: float | None = None
    variables: int | None = None
    binaries: int | None = None
    constraints: int | None = None
    presolved_variables: int | None = None
    presolved_constraints: int | None = None
    arcs: int | None = None
    arcs_kept: int | None = None
    deterministic_limit: float | None = None
    renumbered: bool = False
    potentials: bool | None = None
    params: dict[str, str] = field(factory=dict, repr=False)
    checksum: str | None = field(default=None, repr=False)
    formulation_checksum: str | None = field(default=None, repr=False)
    parameters: str | None = field(default=None, repr=False)
    versions: dict[str, str] | None = field(default=None, repr=False)
    machine: dict[str, Any] | None = field(default=None, repr=False)
    trace: list[list[float | None]] = field(factory=list, repr=False)
    compiling: bool = False
    proven_by: str | None = None
    tree_nodes: int = 0
    stats: dict[str, dict[str, float]] = field(factory=dict, repr=False)
    depot: int | None = 0
    minimize: str = "cost"
    travel_cost: float | None = None
    skipped: list[int] = field(factory=list)
    penalties: list[float] = field(factory=list, repr=False)
    root_bound: float | None = None
    first_tour_seconds: float | None = None
    fallback_seconds: float | None = None
    goal_value: float | None = None
    lateness: list[float] | None = field(default=None, repr=False)
    late_penalties: list[float] | None = field(default=None, repr=False)
    violations: list[str] = field(factory=list)
    # The route's rows with the user's own columns. It is in no JSON and no results file.
    itinerary: "Itinerary | None" = field(default=None, repr=False, eq=False)

    def to_dict(self, *, full: bool = False) -> dict[str, Any]:
        """The object that `--format json` prints, in which nodes count from 1.

        `full` adds what only a results file holds.
        """
        record = _shifted(asdict(self, recurse=False), +1)
        del record["itinerary"]
        return {key: value for key, value in record.items() if full or key not in _SAVED_ONLY}

    def to_frame(self) -> "pandas.DataFrame":
        """The schedule as a pandas frame: a row for each stop, with the stop list's columns."""
        from cpsat_atsp.formats.itinerary.frames import route_frame

        return route_frame(self.to_dict(), self.itinerary)

    def _repr_html_(self) -> str:
        from cpsat_atsp.formats.itinerary.notebook import route_html

        return route_html(self.to_dict(), self.itinerary)

    @property
    def proven(self) -> bool:
        """The run settled the instance: an optimal tour, or that there is none."""
        return self.status in ("optimal", "infeasible")

    @property
    def is_evaluation(self) -> bool:
        """Whether it is of the user's own route, from `evaluate`."""
        return self.solver == NO_SOLVER


def result_from(record: Mapping[str, Any]) -> Result:
    """The inverse of `Result.to_dict`."""
    known = {each.name: record[each.name] for each in fields(Result) if each.name in record}
    return Result(**_shifted(known, -1))


def _shifted(record: dict[str, Any], by: int) -> dict[str, Any]:
    for key in ("tour", "walk", "skipped"):
        if record.get(key) is not None:
            record[key] = [node + by for node in record[key]]
    if record.get("depot") is not None:
        record["depot"] += by
    if record.get("subtours") is not None:
        record["subtours"] = [[node + by for node in cycle] for cycle in record["subtours"]]
    return record

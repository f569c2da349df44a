"""The LP bounds of one instance, between its assignment bound and its optimum."""

from typing import Any

from attrs import asdict, frozen

from cpsat_atsp.reports.table import ABSENT, Table, cost, count, lower_bound
from cpsat_atsp.strategies.derived import Relaxation


@frozen
class Bounds:
    assignment: float | None
    optimum: float | None
    relaxations: list[Relaxation]

    def record(self, lp: Relaxation) -> dict[str, Any]:
        ends = {"assignment_bound": self.assignment, "optimum": self.optimum}
        return {**asdict(lp), **ends, "gap_closed": self._gap_closed(lp)}

    def table(self) -> Table:
        first = self.relaxations[0]
        title = (
            f"{first.instance}: {first.nodes} nodes, assignment bound {cost(self.assignment)}, "
            f"optimum {'not proven' if self.optimum is None else cost(self.optimum)}"
        )
        rows = [
            [
                lp.formulation,
                "infeasible" if lp.infeasible else lower_bound(lp.lp_bound),
                ABSENT if (closed := self._gap_closed(lp)) is None else f"{closed:.1%}",
                *map(count, (lp.variables, lp.binaries, lp.constraints)),
            ]
            for lp in self.relaxations
        ]
        notes = [
            f"{lp.formulation}: " * (not lp.message.startswith(lp.formulation)) + f"{lp.message}."
            for lp in self.relaxations
            if lp.message
        ]
        headers = ["formulation", "LP bound", "gap closed", "variables", "binaries", "rows"]
        return Table(title, headers, rows, notes=notes)

    def _gap_closed(self, lp: Relaxation) -> float | None:
        least, most = self.assignment, self.optimum
        if lp.lp_bound is None or least is None or most is None or most == least:
            return None
        return max(0.0, round((lp.lp_bound - least) / (most - least), 9))

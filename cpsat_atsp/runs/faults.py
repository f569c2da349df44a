"""Faults of a solver or a formulation. They end a run as a result with the status `error`."""

from cpsat_atsp.problem.tours import cycle_text

_MOST_SHOWN = 200  # characters


class SolverError(RuntimeError):
    """The solver failed, or its answer can't be right."""


class SubtourError(SolverError):
    def __init__(self, formulation: str, subtours: list[list[int]]) -> None:
        shown = "; ".join(map(cycle_text, subtours))
        shown = shown if len(shown) <= _MOST_SHOWN else shown[:_MOST_SHOWN] + " ..."
        super().__init__(f"{formulation} admits {len(subtours)} subtours: {shown}")
        self.subtours = subtours

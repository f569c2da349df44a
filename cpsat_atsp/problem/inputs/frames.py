"""The columns of a frame of pandas or Polars. Neither library is imported here."""

from typing import Any

from cpsat_atsp.problem.inputs.matrices import is_real


def columns_of(frame: Any) -> dict[str, list[Any]]:
    return {str(name): frame[name].to_list() for name in frame.columns}


def index_names(frame: Any) -> list[str] | None:
    """The rows' names, unless the index only counts them."""
    names = [str(name).strip() for name in getattr(frame, "index", ())]
    return None if names == [str(place) for place in range(len(names))] else names


def is_blank_object(cell: Any) -> bool:
    return (
        cell is None
        or type(cell).__name__ in ("NAType", "NaTType")
        or (is_real(cell) and cell != cell)
    )

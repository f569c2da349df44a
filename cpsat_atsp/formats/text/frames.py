"""A frame of pandas or Polars as text."""

import csv
import io
from numbers import Integral
from typing import Any

from cpsat_atsp.problem.inputs.frames import index_names, is_blank_object


def frame_as_csv(frame: Any, keeps_row_numbers: bool = False) -> bytes:
    """A pandas or Polars frame as its CSV, so that both are read by the same code.

    With `keeps_row_numbers`, an index that sorting or filtering has changed is written too.
    """
    header = [str(name) for name in frame.columns]
    is_of_pandas = hasattr(frame, "itertuples")
    if is_of_pandas:
        frame = _with_plain_dates(frame)
    rows = frame.itertuples(index=False, name=None) if is_of_pandas else frame.iter_rows()
    has_moved_rows = keeps_row_numbers and bool(index_names(frame))
    if is_of_pandas and (has_moved_rows or _has_names_in_its_index(frame)):
        header.insert(0, str(frame.index.name or ""))
        rows = ((name, *row) for name, row in zip(frame.index, rows, strict=True))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(["" if is_blank_object(cell) else cell for cell in row] for row in rows)
    return buffer.getvalue().encode(errors="replace")


def _with_plain_dates(frame: Any) -> Any:
    """pandas keeps a date as its midnight. As in its own CSV, a column of only those has dates."""
    frame = frame.copy(deep=False)
    for number, dtype in enumerate(frame.dtypes):
        if dtype.kind == "M":
            column = frame.iloc[:, number]
            if column.dt.tz is None and column.dt.normalize().equals(column):
                frame.isetitem(number, column.dt.date)
    return frame


def _has_names_in_its_index(frame: Any) -> bool:
    """Whole numbers with no heading are only the rows' own, unless the columns have them too."""
    are_numbers = frame.index.name is None and all(isinstance(k, Integral) for k in frame.index)
    return not are_numbers or set(map(str, frame.index)) == set(map(str, frame.columns))

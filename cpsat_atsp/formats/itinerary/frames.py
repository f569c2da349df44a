"""A route as a pandas frame."""

from typing import TYPE_CHECKING

from cpsat_atsp.formats.itinerary.columns import columns_of
from cpsat_atsp.formats.itinerary.rows import Itinerary, ResultDict, bare_itinerary
from cpsat_atsp.problem.errors import require_extra

if TYPE_CHECKING:
    import pandas


def route_frame(result: ResultDict, itinerary: Itinerary | None) -> "pandas.DataFrame":
    """A row for each visit, and then for each skipped stop. With no route it has no rows."""
    require_extra("pandas", "frames", "to_frame")
    import pandas

    columns = columns_of(itinerary or bare_itinerary(result))
    return pandas.DataFrame(columns).astype({"step": "Int64"})  # a skipped stop has none

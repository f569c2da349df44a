"""A route as GeoJSON: a line with its totals, and a point for each stop."""

import json
from typing import Any

from cpsat_atsp.formats.itinerary.rows import Itinerary, ResultDict
from cpsat_atsp.formats.itinerary.summary import sum_of
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.networks import walk_of
from cpsat_atsp.problem.rules.goal import COST


def geojson_text(instance: Instance, result: ResultDict, itinerary: Itinerary) -> str:
    assert instance.extras.points
    places = instance.extras.points.map_coordinates.tolist()
    path = [visit["node"] - 1 for visit in itinerary.visits]
    if not instance.extras.places:  # those that a listed route passes have no points here
        path = walk_of(instance, path) or path
    features = []
    if len(path) > 1:
        line = [places[node] for node in path]
        features.append(_feature("LineString", line, _totals(result, itinerary)))
    visits = itinerary.visits[: len(result["tour"])]  # the return is no second point
    for stop in itinerary.with_carried(visits + itinerary.skipped):
        features.append(_feature("Point", places[stop["node"] - 1], stop))
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False) + "\n"


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _totals(result: ResultDict, itinerary: Itinerary) -> dict[str, Any]:
    """`cost` is that of the legs alone, since penalties may be in another unit."""
    totals = {"cost": result["travel_cost"]}
    if itinerary.cost_unit:
        totals["cost_unit"] = itinerary.cost_unit.name
    if result["minimize"] != COST:
        totals[result["minimize"]] = result["goal_value"]
        if itinerary.time_unit:
            totals["time_unit"] = itinerary.time_unit.name
    if result["skipped"]:
        totals["skip_penalties"] = sum_of(result["penalties"])
    if result["late_penalties"]:
        totals["late_penalties"] = sum_of(result["late_penalties"])
    return totals | {"objective": result["objective"]}

"""Points from GeoJSON, which has longitude first."""

from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.fields import labels_in
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed, from_points
from cpsat_atsp.formats.roles import settling
from cpsat_atsp.formats.services.leftovers import columns_of
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.limits import check_node_count

TYPES = ("FeatureCollection", "Feature", "MultiPoint", "Point", "GeometryCollection")
_MEMBERS = "type features geometries geometry coordinates properties id bbox crs name"
_IN_DEGREES = ("CRS84", "4326", "4258", "4269")


def read_geojson(document: dict[str, Any], options: ReadOptions) -> Parsed:
    points, properties = _points_in(document)
    columns = [each for each in columns_of(properties) if any(each.value)]
    fields = settling.with_own_names(columns, options)
    for key in _MEMBERS.split():
        document.pop(key, None)
    return evolve(from_points(points, labels_in(fields), options.metric), fields=fields)


def point_records(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Each point's properties and coordinates, as a row of a stop list."""
    points, properties = _points_in(document)
    axes = ("lat", "lon") if points.geographic else ("x", "y")
    return [
        {key: value for key, value in own.items() if value is not None}
        | dict(zip(axes, point, strict=True))
        for own, point in zip(properties, points.coordinates.tolist(), strict=True)
    ]


def _points_in(document: dict[str, Any]) -> tuple[Points, list[dict[str, Any]]]:
    """The document's points, and the properties of each."""
    features = document.get("features", document.get("geometries", [document]))
    places: list[list[Any]] = []
    properties: list[dict[str, Any]] = []
    for number, feature in enumerate(features, 1):
        geometry = feature.get("geometry", feature) or {}
        if (kind := geometry.get("type")) not in ("Point", "MultiPoint"):
            raise InputError(f"feature {number} is a {quoted(kind)}, and only points are stops")
        own = [geometry["coordinates"]] if kind == "Point" else geometry["coordinates"]
        if not all(len(place) > 1 and all(map(is_real, place)) for place in own):
            raise InputError(f"feature {number} needs a longitude and a latitude")
        places += [place[:2] for place in own]
        properties += [{"id": feature.get("id"), **(feature.get("properties") or {})}] * len(own)
    check_node_count(len(places))
    system = cell_text(document.get("crs") and document["crs"]["properties"]["name"])
    geographic = not system or system.endswith(_IN_DEGREES)
    coordinates = np.array(places, float)
    return Points(coordinates[:, ::-1] if geographic else coordinates, geographic), properties

"""Reading GeoJSON."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import shapely

from odesta.formats.features import (
    MOST_NESTING,
    Drawing,
    Feature,
    Points,
    in_wgs84,
    line_of,
    names_in,
    polygon_of,
)
from odesta.formats.text import FormatError

_FORMS = {"polygon": "area", "multipolygon": "area", "linestring": "line", "multilinestring": "line"}


def parse_json(text: str, wanted: str) -> Any:
    """Return the data in a JSON text. `wanted` is what to save it as if it cannot be read."""
    brackets = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text, flags=re.S).encode(), np.uint8) | 32
    steps = (brackets == ord("{")).view(np.int8) - (brackets == ord("}")).view(np.int8)
    if steps[steps != 0].cumsum().max(initial=0) > MOST_NESTING:
        raise FormatError(f"it is nested more than {MOST_NESTING} deep; save it as plain {wanted}")
    try:
        return json.loads(text, strict=False)
    except ValueError as error:
        raise FormatError(f"it is not JSON ({error}); save it as {wanted}") from None


def parse_geojson(text: str) -> Drawing:
    whole = _members(data := parse_json(text, "GeoJSON"))
    listed = whole.get("features", data if isinstance(data, list) else [data])
    system = _members(_members(whole.get("crs")).get("properties")).get("name")
    items = [item for item in listed if isinstance(item, dict)] if isinstance(listed, list) else []
    return Drawing([each for item in items for each in _features(item, system)], whole)


def _members(holder: Any) -> dict[str, Any]:
    """Return an object's members by names in lower case, as GIS programs often write them in capitals."""
    return {key.strip().lower(): value for key, value in holder.items()} if isinstance(holder, dict) else {}


def _features(item: Any, system: Any) -> Iterator[Feature]:
    members = _members(item)
    about = {"id": members.get("id")} | _members(members.get("properties"))
    name, aliases = names_in(about)
    geometries = list(_geometries(members.get("geometry", item)))
    forms = [_FORMS.get(kind, "other") for kind, _ in geometries]
    for form in dict.fromkeys(forms or ["other"]):
        chosen = [geometry for geometry, its in zip(geometries, forms, strict=True) if its == form]
        yield Feature(name, form, partial(_shapes, chosen, system), aliases, about)


def _geometries(geometry: Any) -> Iterator[tuple[str, Any]]:
    members = _members(geometry)
    if isinstance(inner := members.get("geometries"), list):
        yield from (each for part in inner for each in _geometries(part))
    elif members:
        yield str(members.get("type")).strip().lower(), members.get("coordinates")


def _shapes(geometries: list[tuple[str, Any]], system: Any) -> list[shapely.Geometry]:
    shapes = [
        polygon_of([_points(ring) for ring in _items(part)]) if "polygon" in kind else line_of(_points(part))
        for kind, coordinates in geometries
        if kind in _FORMS
        for part in (_items(coordinates) if kind.startswith("multi") else [coordinates])
    ]
    shapes += [shapely.Point(_points([at])[0]) for kind, at in geometries if kind == "point"]
    return in_wgs84(shapes, None if system is None else str(system)[:100])


def _items(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise FormatError(f"it has {str(value)[:40]!r} where a list of coordinates belongs; mend that")
    return value


def _points(positions: Any) -> Points:
    for point in _items(positions):
        pair: list[Any] = point[:2] if isinstance(point, list) and len(point) >= 2 else [None]
        if not all(type(number) in (int, float) and abs(number) < 1e12 for number in pair):
            raise FormatError(f"it has the position {str(point)[:40]}; give two numbers")
    return [(float(point[0]), float(point[1])) for point in positions]

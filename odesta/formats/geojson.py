"""Reading GeoJSON."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely

from odesta.formats.features import MOST_NESTING, Drawing, Feature, Points, line_of, polygon_of
from odesta.formats.text import FormatError

_NAME_KEYS = ("name", "title", "designator", "ident", "sector", "label", "code", "id")
_FORMS = {"polygon": "area", "multipolygon": "area", "linestring": "line", "multilinestring": "line"}


def parse_geojson(text: str) -> Drawing:
    brackets = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text, flags=re.S).encode(), np.uint8) | 32
    steps = (brackets == ord("{")).view(np.int8) - (brackets == ord("}")).view(np.int8)
    if steps[steps != 0].cumsum().max(initial=0) > MOST_NESTING:
        raise FormatError(f"it is nested more than {MOST_NESTING} deep; save it as plain GeoJSON")
    try:
        data = json.loads(text, strict=False)
    except ValueError as error:
        raise FormatError(f"it is not JSON ({error}); save it as GeoJSON") from None
    whole = _members(data)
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
    words = {
        key: str(value).encode(errors="replace").decode().strip()
        for key, value in about.items()
        if type(value) is str or (type(value) is int and key in _NAME_KEYS)
    }
    keys = (*_NAME_KEYS[:1], *(key for key in words if "name" in key), *_NAME_KEYS[1:])
    name = next((words[key] for key in keys if words.get(key)), "")
    geometries = list(_geometries(members.get("geometry", item)))
    forms = [_FORMS.get(kind, "other") for kind, _ in geometries]
    for form in dict.fromkeys(forms or ["other"]):
        chosen = [geometry for geometry, its in zip(geometries, forms, strict=True) if its == form]
        yield Feature(name, form, partial(_shapes, chosen, system), tuple(words.values()), about)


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
    if system is None or re.search(r"(CRS:?84|:4326)$", str(system)):
        return shapes
    try:
        to_degrees = pyproj.Transformer.from_crs(str(system)[:100], 4326, always_xy=True)
        transform = partial(to_degrees.transform, errcheck=True)
        return list(shapely.transform(shapes, transform, interleaved=False))
    except (pyproj.exceptions.ProjError, ValueError):
        raise FormatError(f"it does not fit the crs {str(system)[:60]!r}; save it in WGS 84") from None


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

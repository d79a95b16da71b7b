"""Reading GeoJSON."""

import json
import math
from pathlib import Path
from typing import Any

from odesta.formats.text import FormatError, read_text

MOST_MB = 50


def read_routes(path: Path) -> list[tuple[str, list[tuple[float, float]]]]:
    """(name, positions) of the features of the kind `route`; or of all lines, if none has a kind."""
    try:
        data = json.loads(read_text(path, MOST_MB))
    except (json.JSONDecodeError, RecursionError) as error:
        raise FormatError(f"it is not JSON ({error}); save it as GeoJSON") from None
    listed = _member(data, "features") if _member(data, "type") == "FeatureCollection" else [data]
    features = (
        [(_member(f, "properties"), _member(f, "geometry")) for f in listed]
        if isinstance(listed, list)
        else []
    )
    if any(_member(about, "kind") for about, _ in features):
        routes = [
            (about, shape)
            for about, shape in features
            if str(_member(about, "kind")).strip().lower() == "route"
        ]
    else:
        routes = [
            (about, shape)
            for about, shape in features
            if _member(shape, "type") in ("LineString", "MultiLineString")
        ]
    if not routes:
        raise FormatError('it has no routes; give a LineString feature for each, with the kind "route"')
    return [
        (name := _name(about, number), _line(shape, name)) for number, (about, shape) in enumerate(routes, 1)
    ]


def _member(holder: Any, key: str) -> Any:
    """By a name in any case, as GIS programs often write properties in capitals."""
    return (
        next((v for k, v in holder.items() if k.strip().lower() == key), None)
        if isinstance(holder, dict)
        else None
    )


def _name(about: Any, number: int) -> str:
    if (name := _member(about, "name")) is None:
        raise FormatError(f"its route {number} has no name; give it its entry's")
    return str(name).strip()


def _line(shape: Any, name: str) -> list[tuple[float, float]]:
    kind, points = _member(shape, "type"), _member(shape, "coordinates")
    if kind == "MultiLineString" and isinstance(points, list) and len(points) == 1:
        kind, points = "LineString", points[0]
    if kind != "LineString" or not isinstance(points, list) or len(points) < 2:
        raise FormatError(f"its route {name} is not one line; give a LineString of two points or more")
    for point in points:
        numbers: list[Any] = point[:2] if isinstance(point, list) and len(point) >= 2 else [None]
        if not all(type(n) in (int, float) and abs(n) < 1e12 and math.isfinite(n) for n in numbers):
            raise FormatError(f"its route {name} has the position {str(point)[:40]}; give two numbers")
    return [(float(point[0]), float(point[1])) for point in points]

"""What the readers of map files give: named features, whose shapes are only worked out when asked for."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely

from odesta.formats.text import FormatError

MOST_MB = 50
MOST_NESTING = 100
MOST_POINTS = 200_000
"""The most points that one feature may have."""

_NAME_KEYS = ("name", "title", "designator", "ident", "sector", "label", "code", "id")

Points = Sequence[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Feature:
    """One named item of a map file."""

    name: str
    form: str
    """The kind of its shapes: `area`, `line` or `other`."""
    shapes: Callable[[], list[shapely.Geometry]]
    """Returns its polygons or lines, longitude first. A bad feature raises `FormatError` only then."""
    aliases: tuple[str, ...] = ()
    """Other words by which it may be chosen, such as its code or its folder's name."""
    properties: Mapping[str, Any] = field(default_factory=dict)
    """Its properties in the file, by keys in lower case."""


@dataclass(frozen=True)
class Drawing:
    """The contents of a map file."""

    features: list[Feature]
    extras: Mapping[str, Any] = field(default_factory=dict)
    """What the file says of itself as a whole."""
    notes: tuple[str, ...] = ()
    """What had to be guessed or left out in reading it, as clauses to follow the file's name."""

    @property
    def by_odesta(self) -> bool:
        return type(self.extras.get("format")) is int


def names_in(properties: Mapping[str, Any]) -> tuple[str, tuple[str, ...]]:
    """Return the name that a feature's properties give it, and all the words by which it may be chosen."""
    words = {
        key: str(value).encode(errors="replace").decode().strip()
        for key, value in properties.items()
        if type(value) is str or (type(value) is int and key in _NAME_KEYS)
    }
    keys = (*_NAME_KEYS[:1], *(key for key in words if "name" in key), *_NAME_KEYS[1:])
    return next((words[key] for key in keys if words.get(key)), ""), tuple(words.values())


def in_wgs84(shapes: list[shapely.Geometry], system: str | None) -> list[shapely.Geometry]:
    """Return shapes of some coordinate system in longitude and latitude. With none, they stay as they are."""
    if system is None or re.search(r"(CRS:?84|:4326)$", system):
        return shapes
    try:
        to_degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        transform = partial(to_degrees.transform, errcheck=True)
        return list(shapely.transform(shapes, transform, interleaved=False))
    except (pyproj.exceptions.ProjError, ValueError):
        raise FormatError(f"it does not fit the crs {system[:60]!r}; save it in WGS 84") from None


def _distinct(points: Points, least: int) -> Points:
    if len(points) > MOST_POINTS:
        raise FormatError(f"it has more than {MOST_POINTS:,} points; thin it out")
    if not (np.abs(np.array(points, float)) < 1e12).all():
        raise FormatError("it has a coordinate that is no finite number; mend it")
    kept = [point for point, before in zip(points, [None, *points], strict=False) if point != before]
    if len(set(kept)) < least:
        raise FormatError(f"it has fewer than {least} different points; add some")
    return kept


def line_of(points: Points) -> shapely.LineString:
    return shapely.LineString(_distinct(points, 2))


def polygon_of(rings: Sequence[Points]) -> shapely.Polygon:
    """Return the polygon of an outer ring and any holes. It may be invalid."""
    outer, *holes = rings or [[]]
    return shapely.Polygon(_distinct(outer, 3), [_distinct(hole, 3) for hole in holes])


def polygons_of_corners(corners: Points) -> list[shapely.Geometry]:
    """Return the polygon of a list of corners. Where each ends at its start, rings may follow one another."""
    rings: list[list[tuple[float, float]]] = [[]]
    for corner in corners:
        rings[-1].append(corner)
        if corner == rings[-1][0] and len(set(rings[-1])) > 2:
            rings.append([])
    if len(rings) == 1 or len(set(rings[-1])) in (1, 2):
        return [polygon_of([corners])]
    return [polygon_of([ring]) for ring in rings if ring]

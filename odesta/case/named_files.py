"""The files that a case names. They are read when it is loaded, so that a case needs no file afterwards."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from shapely import LineString

from odesta.case import size_limits
from odesta.case.loaded_file import LoadedFile, from_file
from odesta.case.route_matching import MatchedRoutes, match_routes
from odesta.case.tracks import load_tracks
from odesta.design import Route
from odesta.formats.feature_choice import of_kind, route_line
from odesta.formats.maps import read_map
from odesta.formats.table import read_matrix, read_table
from odesta.formats.text import FormatError
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection


@dataclass(frozen=True)
class HeatTable(LoadedFile):
    rows: tuple[tuple[float, ...], ...] = field(repr=False)
    """Two coordinates in the case's order, and a value."""


@dataclass(frozen=True)
class FixedRoutes(LoadedFile):
    lines: tuple[tuple[str, tuple[tuple[float, float], ...]], ...] = field(repr=False)
    """Names, and pairs in the case's order."""
    exact: bool = False

    def matched(
        self, projection: Projection, entries: Mapping[str, Floats], threshold: Floats
    ) -> MatchedRoutes:
        routes = [Route(name, LineString(projection.to_plane(pairs))) for name, pairs in self.lines]
        return match_routes(routes, entries, threshold, self.exact)


def load_fixed_routes(given: Any, folder: Path, latlon: bool) -> FixedRoutes:
    """Raises `ValueError` with what is wrong, to follow the key's name."""
    routes, exact = from_file(given, folder, partial(_routes, latlon=latlon))
    lines = tuple(
        (name, tuple((y, x) if latlon else (x, y) for x, y in line.coords)) for name, line in routes
    )
    return FixedRoutes(os.fspath(given), ((folder / given).resolve(),), lines, exact)


def _routes(path: Path, latlon: bool) -> tuple[list[tuple[str, LineString]], bool]:
    drawing = read_map(path, latlon)
    if not 0 < len(routes := of_kind(drawing.features, "route")) <= size_limits.GIVEN_LINES:
        remedy = 'give a LineString feature for each entry, with the kind "route"'
        raise FormatError(f"it has {len(routes) or 'no'} routes; {remedy}")
    return [(route.name, route_line(route)) for route in routes], drawing.by_odesta


def load_heat(given: Any, folder: Path, latlon: bool) -> HeatTable:
    """One map or several, each a file's name or a table with `file`. Raises `ValueError` as above."""
    listed = given if isinstance(given, list | tuple) else [given]
    maps = [dict(each) if isinstance(each, Mapping) else {"file": each} for each in listed]
    if not 0 < len(maps) <= size_limits.HEAT_MAPS:
        raise ValueError(f"has {len(maps)} maps; give from 1 to {size_limits.HEAT_MAPS}")
    if unknown := [key for each in maps for key in each if key not in ("file", "weight", "extent")]:
        raise ValueError(f"has the unknown key {unknown[0]}; a map has file, and may have weight and extent")
    weights = [each.get("weight", 1) for each in maps]
    if not all(_is_number(weight) and weight >= 0 for weight in weights) or not any(weights):
        raise ValueError(
            "has a weight that is no number from 0 up, or only weights of 0; give shares of time"
        )
    parts = []
    for each, weight in zip(maps, weights, strict=True):
        rows = from_file(each.get("file"), folder, partial(_heat, extent=each.get("extent"), latlon=latlon))
        parts.append(rows * (1, 1, weight / sum(weights)))
        each["file"] = os.fspath(each["file"])
    plain = (
        maps
        if isinstance(given, list | tuple)
        else maps[0]
        if isinstance(given, Mapping)
        else maps[0]["file"]
    )
    paths = tuple((folder / each["file"]).resolve() for each in maps)
    return HeatTable(plain, paths, tuple(map(tuple, np.vstack(parts).tolist())))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= size_limits.MAGNITUDE and math.isfinite(value)


def _heat(path: Path, extent: Any, latlon: bool) -> Floats:
    if extent is None:
        rows, lines = read_table(path, ("latitude", "longitude", "value") if latlon else ("x", "y", "value"))
    else:
        values, numbers = read_matrix(path)
        rows, lines = _spread(values, extent, latlon), np.repeat(numbers, values.shape[1]).tolist()
    faults = [
        (rows[:, 2] < 0, "a negative value; heat is 0 or more"),
        (
            (abs(rows) > size_limits.MAGNITUDE).any(axis=1),
            f"a number past {size_limits.MAGNITUDE:g}; scale it down",
        ),
        (latlon & (abs(rows[:, 0]) > 90), "a latitude past 90; are latitude and longitude swapped?"),
    ]
    for found, fault in faults:
        if found.any():
            raise FormatError(f"line {lines[found.argmax()]} has {fault}")
    return rows


def _spread(values: Floats, extent: Any, latlon: bool) -> Floats:
    """A matrix with north at the top, as a point in the middle of each of its cells."""
    pairs = list(extent) if isinstance(extent, list | tuple) and len(extent) == 2 else [None]
    if not all(
        isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_number, pair)) for pair in pairs
    ):
        raise FormatError("its extent is not two pairs; give the south-west corner and the north-east one")
    (west, south), (east, north) = np.array(pairs, float)[:, :: -1 if latlon else 1]
    east += 360 * (latlon and west > 90 and east < -90)
    if west >= east or south >= north:
        raise FormatError("its extent is back to front; give the south-west corner first")
    high, wide = values.shape
    x, y = np.meshgrid(
        np.linspace(west, east, 2 * wide + 1)[1::2], np.linspace(north, south, 2 * high + 1)[1::2]
    )
    return np.column_stack([*(axis.ravel() for axis in ((y, x) if latlon else (x, y))), values.ravel()])


LOADERS: dict[tuple[str, str], Callable[[Any, Path, bool], LoadedFile]] = {
    ("taskload", "heat"): load_heat,
    ("routes", "fixed"): load_fixed_routes,
    ("traffic", "tracks"): load_tracks,
}

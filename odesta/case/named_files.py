"""The files that a case names. They are read when it is loaded, so that a case needs no file afterwards."""

import hashlib
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo
from shapely import LineString

from odesta.case import size_limits
from odesta.case.flight_table import load_flights
from odesta.case.floor_files import load_floors
from odesta.case.loaded_file import LoadedFile, from_file
from odesta.case.route_matching import MatchedRoutes, match_routes
from odesta.case.tracks import load_tracks
from odesta.design import Route
from odesta.formats.feature_choice import of_kind, route_line
from odesta.formats.features import Drawing
from odesta.formats.maps import read_map
from odesta.formats.text import FormatError, sentences
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection


@dataclass(frozen=True)
class HeatTable(LoadedFile):
    """The heat maps of `taskload.heat`, weighted and put together."""

    digest: str
    """A hash of the rows, by which tables are compared."""
    rows: Floats = field(compare=False, repr=False)
    """Each row has two coordinates in the case's order, and the heat there."""


@dataclass(frozen=True)
class FixedRoutes(LoadedFile):
    """The routes of `routes.fixed`, as their file draws them."""

    lines: tuple[tuple[str, tuple[tuple[float, float], ...]], ...] = field(repr=False)
    """Each route's name, and its points as pairs in the case's order."""
    exact: bool = False
    """Whether odesta wrote the file, so that its lines need no snapping."""

    def matched(
        self, projection: Projection, entries: dict[str, Floats], thresholds: Floats
    ) -> MatchedRoutes:
        routes = [Route(name, LineString(projection.to_plane(pairs))) for name, pairs in self.lines]
        return match_routes(routes, entries, thresholds, self.exact)


def load_fixed_routes(given: Any, folder: Path, latlon: bool) -> FixedRoutes:
    """Read the file of `routes.fixed`. A `ValueError` has words to follow the key's name."""
    routes, drawing = from_file(given, folder, partial(_routes, latlon=latlon))
    order = -1 if latlon else 1
    lines = tuple((name, tuple(point[::order] for point in line.coords)) for name, line in routes)
    notes = sentences(os.fspath(given), drawing.notes)
    return FixedRoutes(os.fspath(given), ((folder / given).resolve(),), notes, lines, drawing.by_odesta)


def _routes(path: Path, latlon: bool) -> tuple[list[tuple[str, LineString]], Drawing]:
    drawing = read_map(path, latlon)
    if not 0 < len(routes := of_kind(drawing.features, "route")) <= size_limits.GIVEN_LINES:
        remedy = 'give a LineString feature for each entry, with the kind "route"'
        raise FormatError(f"it has {len(routes) or 'no'} routes; {remedy}")
    return [(route.name, route_line(route)) for route in routes], drawing


def load_heat(given: Any, folder: Path, latlon: bool) -> HeatTable:
    """Read one heat map or several, each a file's name or a table with `file`. Raises `ValueError`."""
    listed = given if isinstance(given, list | tuple) else [given]
    maps = [dict(each) if isinstance(each, Mapping) else {"file": each} for each in listed]
    if not 0 < len(maps) <= size_limits.HEAT_MAPS:
        raise ValueError(f"has {len(maps)} maps; give from 1 to {size_limits.HEAT_MAPS}")
    if unknown := [key for each in maps for key in each if key not in ("file", "weight", "extent")]:
        raise ValueError(f"has the unknown key {unknown[0]}; a map has file, and may have weight and extent")
    weights = [each.get("weight", 1) for each in maps]
    if not all(_is_number(weight) and weight >= 0 for weight in weights) or not any(weights):
        remedy = "give shares of time"
        raise ValueError(f"has a weight that is no number from 0 up, or only weights of 0; {remedy}")
    parts, notes = [], list[str]()
    for each, weight in zip(maps, weights, strict=True):
        own = list[str]()
        read = partial(_heat, extent=each.get("extent"), latlon=latlon, notes=own)
        parts.append(from_file(each.get("file"), folder, read) * (1, 1, weight / sum(weights)))
        each["file"] = os.fspath(each["file"])
        notes += sentences(each["file"], own)
    first = maps[0] if isinstance(given, Mapping) else maps[0]["file"]
    plain = maps if isinstance(given, list | tuple) else first
    paths = tuple((folder / each["file"]).resolve() for each in maps)
    rows = np.vstack(parts)
    rows.flags.writeable = False
    return HeatTable(plain, paths, tuple(notes), hashlib.sha256(rows.tobytes()).hexdigest(), rows)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= size_limits.MAGNITUDE and math.isfinite(value)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2


def _heat(path: Path, extent: Any, latlon: bool, notes: list[str]) -> Floats:
    from odesta.formats.heat_maps import read_heat_matrix, read_heat_table  # Arrow is slow to import

    values, place = read_heat_table(path, latlon, notes) if extent is None else read_heat_matrix(path, notes)
    rows = values if extent is None else _spread(values, extent, latlon)
    most = size_limits.MAGNITUDE
    faults = [
        (rows[:, 2] < 0, "a negative value; heat is 0 or more"),
        (np.maximum.reduce(abs(rows).T) > most, f"a number past {most:g}; scale it down"),
        (latlon & (abs(rows[:, 0]) > 90), "a latitude past 90; are latitude and longitude swapped?"),
    ]
    for found, fault in faults:
        if found.any():
            raise FormatError(f"{place(int(found.argmax()) * len(values) // len(rows))} has {fault}")
    return rows


def _spread(values: Floats, extent: Any, latlon: bool) -> Floats:
    """Return a matrix with north at the top as rows of heat, one in the middle of each of its cells."""
    if not (_is_pair(extent) and all(_is_pair(pair) and all(map(_is_number, pair)) for pair in extent)):
        raise FormatError("its extent is not two pairs; give the south-west corner and the north-east one")
    (west, south), (east, north) = np.array(extent, float)[:, :: -1 if latlon else 1]
    east += 360 * (latlon and west > 90 and east < -90)
    if west >= east or south >= north:
        raise FormatError("its extent is back to front; give the south-west corner first")
    high, wide = values.shape
    middles_x = np.linspace(west, east, 2 * wide + 1)[1::2]
    middles_y = np.linspace(north, south, 2 * high + 1)[1::2]
    x, y = np.meshgrid(middles_x, middles_y)
    return np.column_stack([*(axis.ravel() for axis in ((y, x) if latlon else (x, y))), values.ravel()])


LOADERS: dict[tuple[str, str], Callable[[Any, Path, bool], LoadedFile]] = {
    ("airspace", "floors"): load_floors,
    ("taskload", "heat"): load_heat,
    ("routes", "fixed"): load_fixed_routes,
    ("traffic", "tracks"): load_tracks,
    ("schedule", "flights"): load_flights,
}


def file_validator(place: tuple[str, str]) -> PlainValidator:
    def load(value: Any, info: ValidationInfo) -> LoadedFile | None:
        if value is None or isinstance(value, LoadedFile):
            return value
        context = info.context or {}
        return LOADERS[place](value, context.get("folder", Path()), context.get("latlon", True))

    return PlainValidator(load)

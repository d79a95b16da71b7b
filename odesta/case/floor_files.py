"""The files of `airspace.floors`: maps whose areas have a least altitude, and rasters of the terrain."""

import glob
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from odesta.case import size_limits
from odesta.case.loaded_file import LoadedFile, from_file
from odesta.case.value_types import ONE_OR_LIST, Altitude, Distance, Name, Number, Switch
from odesta.formats.elevations import Elevations, is_elevation_file, read_elevations
from odesta.formats.feature_choice import named_features, polygons_of
from odesta.formats.features import Feature
from odesta.formats.levels import Level, level_of
from odesta.formats.maps import read_map
from odesta.formats.text import FormatError, sentences

_OTHER_NAMES = ("mva", "mva_ft", "msa", "altitude", "altitude_ft", "alt", "alt_ft")
"""Further properties that give an area's least altitude, if it has none that is named as a floor."""


class _MapKeys(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    name: Annotated[tuple[Name, ...], ONE_OR_LIST] = ()
    pieces: Switch = False


class TerrainKeys(BaseModel):
    """The keys by which the heights of the ground become floors."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    clearance_ft: Altitude = 1000.0
    margin_nm: Annotated[Distance, Field(le=25)] = 3.0
    step_ft: Annotated[Altitude, Field(ge=100)] = 500.0
    no_data_ft: Annotated[Number, Field(ge=-1500, le=30_000)] | None = None


class FloorMap(NamedTuple):
    """The areas of one map, with their floors. Where `pieces` of an airspace overlap, the lowest counts."""

    polygons: list[shapely.Polygon]
    levels: list[Level]
    pieces: bool


class Terrain(NamedTuple):
    """Some rasters that together give the ground."""

    name: str
    rasters: list[Elevations]
    keys: TerrainKeys


@dataclass(frozen=True)
class FloorFiles(LoadedFile):
    """The contents of the files of `airspace.floors`. Their shapes have the longitude first."""

    digest: str
    """A hash of the contents, by which they are compared."""
    maps: tuple[FloorMap, ...] = field(compare=False, repr=False)
    terrains: tuple[Terrain, ...] = field(compare=False, repr=False)


def load_floors(given: Any, folder: Path, latlon: bool) -> FloorFiles:
    """Read one file of floors or several, each a file's name or a table with `file`. Raises `ValueError`."""
    listed = given if isinstance(given, list | tuple) else [given]
    if not 0 < len(listed) <= size_limits.FLOOR_FILES:
        raise ValueError(f"has {len(listed)} files; give from 1 to {size_limits.FLOOR_FILES}")
    maps, terrains, plain, paths, notes = [], [], [], [], list[str]()
    for source in listed:
        keys = dict(source) if isinstance(source, Mapping) else {"file": source}
        files = _matching(file := keys.pop("file", None), folder)
        name, own = os.fspath(file), list[str]()
        if is_elevation_file(folder / files[0]):
            if not latlon:
                raise ValueError(f'names the terrain {name!r}; leave out coordinates = "xy"')
            rasters = [raster for each in files for raster in from_file(each, folder, read_elevations)]
            terrains.append(Terrain(name, rasters, _checked(TerrainKeys, keys, name)))
        else:
            read = partial(_floor_map, keys=_checked(_MapKeys, keys, name), latlon=latlon, notes=own)
            maps += [from_file(each, folder, read) for each in files]
        plain.append({"file": name, **keys} if isinstance(source, Mapping) else name)
        paths += [(folder / each).resolve() for each in files]
        notes += sentences(name, own)
    contents = [repr((shapely.to_wkb(each.polygons).tolist(), each[1:])).encode() for each in maps]
    contents += [r.feet.tobytes() + repr((r.affine, t.keys)).encode() for t in terrains for r in t.rasters]
    digest = hashlib.sha256(b"".join(contents)).hexdigest()
    as_given = plain if listed is given else plain[0]
    return FloorFiles(as_given, tuple(paths), tuple(notes), digest, tuple(maps), tuple(terrains))


def _matching(name: Any, folder: Path) -> list[str]:
    """Return the files that a name stands for, which are several if it has a `*`."""
    if not isinstance(name, str | os.PathLike):
        raise ValueError('must name a file, in quotes, or be a table such as {file = "..."}')
    name = os.fspath(name)
    found = sorted(glob.glob(name, root_dir=folder)) if "*" in name and "\0" not in name else []  # noqa: PTH207
    if len(found) > size_limits.FLOOR_FILES:
        raise ValueError(f"names {len(found):,} files with {name!r}; the limit is {size_limits.FLOOR_FILES}")
    return found or [name]


def _checked(kind: Any, keys: dict[str, Any], name: str) -> Any:
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        key = first["loc"][0]
        if key not in kind.model_fields:
            known = ", ".join(kind.model_fields)
            raise ValueError(
                f"has the unknown key {key} for {name!r}; such a file may have {known}"
            ) from None
        raise ValueError(f"has {key} = {keys[str(key)]!r:.40} for {name!r}; {first['msg'].lower()}") from None


def _floor_map(path: Path, keys: _MapKeys, latlon: bool, notes: list[str]) -> FloorMap:
    drawing = read_map(path, latlon)
    notes += drawing.notes
    polygons, levels = [], []
    for feature in named_features(drawing.features, keys.name):
        polygons += (own := polygons_of(feature))
        levels += [_floor_of(feature)] * len(own)
    if latlon and (np.abs(shapely.get_coordinates(polygons)) > (360, 90)).any():
        raise FormatError("its coordinates are not longitude and latitude, in that order; save it in WGS 84")
    if len(polygons) > size_limits.FLOOR_AREAS:
        remedy = f"choose no more than {size_limits.FLOOR_AREAS:,} with name"
        raise FormatError(f"it has {len(polygons):,} areas; {remedy}")
    if bare := sum(level.feet is None for level in levels):
        if bare == len(levels):
            raise FormatError(
                'none of its areas has a least altitude; give each one, such as "floor_ft": 4500'
            )
        notes.append(f"{bare} of {len(levels)} areas have no least altitude, and set no floor")
    if any(level.above_ground for level in levels):
        notes.append(
            "some floors are heights above the ground, which is taken to be at the runway's elevation"
        )
    if any(level.guessed_unit for level in levels):
        notes.append("some floors have no unit, and are taken as feet")
    return FloorMap(polygons, levels, keys.pieces)


def _floor_of(feature: Feature) -> Level:
    about = feature.properties
    others = {
        f"floor_{key.partition('_')[2]}".rstrip("_"): about[key] for key in _OTHER_NAMES if key in about
    }
    try:
        level = level_of(about, "floor")
        return level_of(others, "floor") if level.feet is None else level
    except FormatError as error:
        area = f"its area {feature.name[:60]!r}" if feature.name else "one of its areas"
        raise FormatError(f"{area} {error}") from None

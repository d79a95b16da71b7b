"""Boundaries that a case takes from map files. They become plain pairs, so a loaded case needs no file."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from odesta.case import size_limits
from odesta.case.error_messages import Place, item_at, key_name
from odesta.formats.feature_choice import named_areas
from odesta.formats.maps import read_map
from odesta.formats.position_lists import is_position_list, listed_positions
from odesta.formats.text import FormatError, sentences
from odesta.geometry.arrays import Floats
from odesta.geometry.pieces import united

_MOST_PIECES = 5000
_NOTABLE_HOLE = 0.001


class BoundaryFiles:
    """Replaces references to map files in a raw case with corners. `failed` says why any could not be."""

    def __init__(self, data: dict[str, Any], folder: Path, latlon: bool) -> None:
        self._data, self._folder, self._latlon = data, folder, latlon
        self._read = cache(read_map)
        self.paths: list[Path] = []
        self.remarks: list[str] = []
        self.failed: dict[Place, str] = {}
        if not isinstance(airspace := data.get("airspace"), dict):
            return
        if rings := self._rings(("airspace", "boundary"), several=False):
            _keep_floors(airspace)
            airspace["boundary"] = rings[0]
        for kind in ("restricted", "special"):
            areas = airspace.get(kind)
            if isinstance(areas, list) and len(areas) <= size_limits.RESTRICTED_AREAS:
                more = []
                for number, area in enumerate(areas):
                    rings = self._rings(("airspace", kind, number, "boundary"), several=kind == "restricted")
                    if rings:
                        areas[number] = {**area, "boundary": rings[0]}
                        more += [{**area, "boundary": ring} for ring in rings[1:]]
                areas += more

    def _rings(self, place: Place, several: bool) -> list[list[Any]]:
        """Return the rings that the boundary at a place stands for, or none if it is to stay as it is."""
        given = item_at(self._data, place)
        if isinstance(given, str) and is_position_list(given) and not os.path.lexists(self._folder / given):
            try:
                if not self._latlon:
                    raise FormatError('it has latitudes and longitudes; leave out coordinates = "xy"')
                return [[list(position) for position in listed_positions(given)]]
            except FormatError as error:
                self.failed[place] = f"{key_name(self._data, place)} is a text of positions, but {error}"
                return []
        if not isinstance(given, str | os.PathLike | Mapping):
            return []
        reference = dict(given) if isinstance(given, Mapping) else {"file": given}
        if place == ("airspace", "boundary") and type(reference.get("keep_floors")) is bool:
            del reference["keep_floors"]
        if fault := _reference_fault(reference):
            self.failed[place] = f"{key_name(self._data, place)} {fault}"
            return []
        try:
            return [self._filled_outline(place, part) for part in self._polygons(place, reference, several)]
        except FormatError as error:
            file = os.fspath(reference["file"])
            self.failed[place] = f"{key_name(self._data, place)} names {file!r}, but {error}"
            return []

    def _polygons(self, place: Place, reference: dict[str, Any], several: bool) -> list[Polygon]:
        path = self._folder / reference["file"]
        drawing = self._read(path, self._latlon)
        features, notes = drawing.features, sentences(os.fspath(reference["file"]), drawing.notes)
        self.remarks += [note for note in notes if note not in self.remarks]
        self.paths.append(path.resolve())
        names = reference.get("name", [])
        own = item_at(self._data, (*place[:-1], "name"))
        if not names and isinstance(own, str) and len({each.name for each in features}) > 1:
            names = own
        wanted = [str(name) for name in (names if isinstance(names, list) else [names])]
        parts = _union(named_areas(features, wanted), self._latlon)
        if 0 < (piece := reference.get("piece", 0)) <= len(parts):
            return [parts[piece - 1]]
        if piece or (len(parts) > 1 and not several):
            centres = self._in_case_order(shapely.get_coordinates(shapely.centroid(parts[:15])))
            where = (f"{n} at {pair}" for n, pair in enumerate(centres.round(2).tolist(), 1))
            count = f"{len(parts)} pieces that do not touch" if parts[1:] else "only one piece"
            raise FormatError(f"that is {count}; choose with piece = N among {', '.join(where)}")
        return parts

    def _filled_outline(self, place: Place, part: Polygon) -> list[Any]:
        if (filled := Polygon(part.exterior)).area > (1 + _NOTABLE_HOLE) * part.area:
            key, share = key_name(self._data, place), 1 - part.area / filled.area
            self.remarks.append(f"The holes in {key}, {share:.1%} of it, are filled in.")
        return self._in_case_order(np.array(part.exterior.coords[:-1])).tolist()

    def _in_case_order(self, points: Floats) -> Floats:
        """Return a map's points as a case writes them: latitude first, and longitude within 180."""
        if not self._latlon:
            return points
        return np.column_stack([points[:, 1], points[:, 0] - 360 * np.round(points[:, 0] / 360)])


def _keep_floors(airspace: dict[str, Any]) -> None:
    """Add the pieces of the boundary to `airspace.floors`, if it asks for that."""
    if isinstance(given := airspace["boundary"], Mapping) and given.get("keep_floors"):
        pieces = {key: given[key] for key in ("file", "name") if key in given} | {"pieces": True}
        others = airspace.get("floors") or []
        airspace["floors"] = [*(others if isinstance(others, list) else [others]), pieces]


def _reference_fault(reference: dict[str, Any]) -> str | None:
    names, piece = reference.get("name", []), reference.get("piece", 1)
    if unknown := [key for key in reference if key not in ("file", "name", "piece")]:
        optional = "name, piece and, for the airspace, keep_floors = true"
        return f"has the unknown key {unknown[0]}; it has file, and may have {optional}"
    if not isinstance(reference.get("file"), str | os.PathLike):
        return 'needs a file; write {file = "airspace.kml", name = "..."}'
    if not all(type(name) in (str, int) for name in (names if isinstance(names, list) else [names])):
        return "has a name that is not text; give one in quotes, or a list of them"
    if type(piece) is not int or piece < 1:
        return f"has piece = {piece!r:.20}; give a whole number from 1"
    return None


def _union(polygons: list[Polygon], latlon: bool) -> list[Polygon]:
    if len(polygons) > _MOST_PIECES:
        raise FormatError(f"that is {len(polygons):,} polygons; choose no more than {_MOST_PIECES:,}")
    if latlon and (np.abs(shapely.get_coordinates(polygons)) > (360, 90)).any():
        raise FormatError("its coordinates are not longitude and latitude, in that order; save it in WGS 84")
    if not (parts := united(polygons, latlon)):
        raise FormatError("that encloses no area; choose another")
    return parts

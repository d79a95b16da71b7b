"""A case's floors in the plane, as one area for each least altitude."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from odesta.case import size_limits
from odesta.case.floor_files import FloorFiles, FloorMap
from odesta.case.terrain import terrain_floors
from odesta.geometry.pieces import polygons_in
from odesta.geometry.projection import Projection
from odesta.geometry.segments import TOUCH_NM

_BEYOND_NM = 3 * size_limits.ENTRY_OUTSIDE_NM + 2
"""Floors are kept this far outside the airspace, which is as far as any route may be."""


class Floor(NamedTuple):
    """All the places where the floor is at an altitude or higher. Its edge may be flown lower.

    The floor is infinite where the terrain is not known.
    """

    feet: float
    area: shapely.Geometry


@lru_cache(8)
def floors_in_plane(
    files: FloorFiles, projection: Projection, airspace: shapely.Polygon, ground_ft: float
) -> tuple[Floor, ...]:
    """Return the floors round an airspace from the lowest up, so that each area holds all later ones."""
    region = airspace.envelope.buffer(_BEYOND_NM, join_style="mitre")
    steps = [step for each in files.maps for step in _map_floors(each, projection, region, ground_ft)]
    steps += [step for each in files.terrains for step in terrain_floors(each, projection, region)]
    floors, higher = [], shapely.Polygon()
    for feet in sorted({feet for feet, _ in steps}, reverse=True):
        higher = shapely.union_all([higher, *(area for level, area in steps if level == feet)])
        inside = higher.buffer(TOUCH_NM, join_style="mitre").buffer(-2 * TOUCH_NM, join_style="mitre")
        if parts := polygons_in(inside.intersection(region)):
            floors.append(Floor(feet, shapely.MultiPolygon(parts)))
    return tuple(reversed(floors))


def _map_floors(
    floor_map: FloorMap, projection: Projection, region: shapely.Polygon, ground_ft: float
) -> Iterator[tuple[float, shapely.Geometry]]:
    polygons = shapely.transform(np.array(floor_map.polygons, object), projection.from_written)
    levels = np.array([(feet or 0) + ground_ft * above_ground for feet, above_ground, _ in floor_map.levels])
    near, lower = shapely.intersects(shapely.envelope(polygons), region), shapely.Polygon()
    for feet in np.unique(levels[near]).tolist():
        valid = shapely.make_valid(
            polygons[near & (levels == feet)], method="structure", keep_collapsed=False
        )
        area = shapely.union_all(valid)
        if feet > 0:
            yield feet, area.difference(lower)
        if floor_map.pieces:
            lower = lower.union(area)


def floor_at(floors: tuple[Floor, ...], place: shapely.Point) -> float:
    """Return the floor at a place, or minus infinity if there is none."""
    return next((floor.feet for floor in reversed(floors) if floor.area.intersects(place)), -np.inf)


def floor_bands(floors: tuple[Floor, ...]) -> Iterator[Floor]:
    """Yield the area in which the floor is at each altitude and no higher."""
    for number, (feet, area) in enumerate(floors, 1):
        band = area.difference(floors[number].area) if number < len(floors) else area
        yield Floor(feet, shapely.MultiPolygon([part for part in polygons_in(band) if part.area > TOUCH_NM]))

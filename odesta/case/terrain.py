"""Turning the heights of the ground into floors, by a clearance above it and a margin round it."""

import math

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from odesta.case.floor_files import Terrain
from odesta.geometry.arrays import Flags, Floats
from odesta.geometry.projection import Projection

_FINEST_NM, _MOST_STEPS = 0.2, 600
_ROUNDED_NM = 0.04
"""An outline is this much wider, so that it may have few corners."""


def terrain_floors(
    terrain: Terrain, projection: Projection, region: shapely.Polygon
) -> list[tuple[float, shapely.Geometry]]:
    """Return (feet, area) for each step of the floor in a region. Where there is no data, it is infinite.

    Every step errs on the safe side: a place within the margin of high ground is never outside its area.
    """
    keys = terrain.keys
    west, south, east, north = region.buffer(keys.margin_nm + 1).bounds
    pitch = max(_FINEST_NM, max(east - west, north - south) / _MOST_STEPS)
    x, y = np.arange(west, east + pitch, pitch), np.arange(south, north + pitch, pitch)
    places = projection.to_written(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
    ground = _highest_ground(terrain, places, pitch).reshape(len(y), len(x))
    feet = keys.step_ft * np.ceil((ground + keys.clearance_ft) / keys.step_ft)
    reach = keys.margin_nm + pitch / math.sqrt(2) + _ROUNDED_NM
    return [(level, _within(feet >= level, reach, x, y)) for level in np.unique(feet).tolist()]


def _highest_ground(terrain: Terrain, places: Floats, pitch_nm: float) -> Floats:
    """Return the greatest height in the square round each place of a lattice; infinite if any is unknown."""
    ground, given_ft = np.full(len(places), np.nan), terrain.keys.no_data_ft
    unknown = np.inf if given_ft is None else given_ft
    for raster in terrain.rasters:
        row, column = raster.cells_at(*places.T)
        if (inside := row >= 0).any():
            size = 1 + 2 * np.ceil(0.55 * pitch_nm / raster.cell_nm).astype(int)
            highest = ndimage.maximum_filter(np.nan_to_num(raster.feet, nan=unknown), size, mode="nearest")
            found = highest[row[inside], column[inside]]
            ground[inside] = np.fmax(ground[inside], np.where(np.isinf(found), np.nan, found))
    return np.nan_to_num(ground, nan=unknown)


def _within(marked: Flags, reach_nm: float, x: Floats, y: Floats) -> shapely.Geometry:
    """Return the area that is within reach of the marked points of a lattice."""
    distance = ndimage.distance_transform_edt(~marked, x[1] - x[0])
    outlines = contourpy.contour_generator(x, y, distance, fill_type="OuterOffset").filled(-1, reach_nm)
    rings = (np.split(points, starts[1:-1]) for points, starts in zip(*outlines, strict=True))
    polygons = [shapely.Polygon(outer, holes).buffer(0) for outer, *holes in rings]
    return shapely.union_all(polygons).simplify(_ROUNDED_NM)

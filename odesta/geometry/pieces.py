"""Polygons as other people draw them: mended, joined, and cut open for formats that have no holes."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.ops import substring

from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection

GAP_NM = 0.2
"""Pieces this near each other are taken to touch."""
_HAIR_NM = 0.005
_CRUMB = 0.002
"""A part with less than this share of a polygon is a slip of the pen."""


def polygons_in(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """Return the polygons in a shape that have any area, largest first."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = [part for part in parts if part.geom_type == "Polygon" and part.area]
    return sorted(polygons, key=lambda polygon: -polygon.area)


def mended(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    """Return the valid parts of a polygon. There are several only if it truly crosses itself."""
    if polygon.is_valid:
        return [polygon]
    return without_crumbs(shapely.make_valid(polygon))


def without_crumbs(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """Return the polygons in a shape, largest first, except those that are tiny beside the largest."""
    parts = polygons_in(shape)
    return [part for part in parts if part.area > _CRUMB * parts[0].area]


def united(polygons: Sequence[shapely.Polygon], in_degrees: bool) -> list[shapely.Polygon]:
    """Return the separate parts of some polygons' union, largest first. In degrees, longitude comes first.

    A single polygon keeps the very corners that it has, unless there is a slip to mend.
    """
    polygons = list(dict.fromkeys(polygons))
    if len(polygons) > 1:
        polygons = _joined_in_degrees(polygons) if in_degrees else joined(polygons)
    return [_without_slips(polygon, in_degrees) for polygon in polygons]


def _without_slips(polygon: shapely.Polygon, in_degrees: bool) -> shapely.Polygon:
    """Mend a polygon in the plane, where long edges bow against those in degrees. A true crossing stays."""
    projection = Projection.amid(shapely.get_coordinates(polygon)[:, ::-1]) if in_degrees else Projection()
    flat = shapely.transform(polygon, projection.from_written)
    if flat.is_valid or len(parts := mended(flat)) != 1:
        return polygon
    opened = polygons_in(parts[0].buffer(-_HAIR_NM, join_style="mitre").buffer(_HAIR_NM, join_style="mitre"))
    return shapely.transform(opened[0], projection.to_written) if opened else polygon


def _joined_in_degrees(polygons: list[shapely.Polygon]) -> list[shapely.Polygon]:
    corners = shapely.get_coordinates(polygons)
    west, scale = corners[0, 0] - 180, 60 * np.array([max(np.cos(np.radians(corners[:, 1].mean())), 0.05), 1])

    def in_nm(points: Floats) -> Floats:
        return (points - np.outer(np.floor((points[:, 0] - west) / 360), (360, 0))) * scale

    parts = joined(list(shapely.transform(polygons, in_nm)))
    return [shapely.transform(part, lambda points: (points / scale).round(9)) for part in parts]


def joined(polygons: list[shapely.Polygon]) -> list[shapely.Polygon]:
    """Return the separate parts of a union in the plane, with narrow gaps closed."""
    valid = [part for polygon in shapely.get_parts(polygons) for part in mended(polygon)]
    whole = shapely.union_all(valid)
    if covering := [polygon for polygon in valid if polygon.area > whole.area * (1 - 1e-9)]:
        return covering[:1]
    closed = whole.buffer(GAP_NM / 2, join_style="mitre").buffer(-GAP_NM / 2, join_style="mitre")
    return polygons_in(closed.simplify(GAP_NM / 1000))


def keyhole(polygon: shapely.Polygon) -> Floats:
    """Return a polygon as one closed clockwise ring, which reaches each hole by a slit of no width."""
    outer, *holes = shapely.get_rings(shapely.orient_polygons(polygon, exterior_cw=True))
    ring = shapely.LineString(outer)
    while holes:
        hole = shapely.LineString(holes.pop(int(shapely.distance(ring, holes).argmin())))
        here, there = shapely.points(shapely.shortest_line(ring, hole).coords)
        out, back = ring.project(here), hole.project(there)
        stretches = ((ring, 0, out), (hole, back, hole.length), (hole, 0, back), (ring, out, ring.length))
        ring = shapely.LineString(np.vstack([substring(*stretch).coords for stretch in stretches]))
    return shapely.get_coordinates(shapely.remove_repeated_points(ring))

"""Straight segments, held as arrays of shape (count, 2 ends, 2 coordinates)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import shapely
from numpy.typing import ArrayLike

from odesta.geometry.arrays import Flags, Floats, Ints, Shapes

TOUCH_NM = 2e-3
"""Things this near (under 4 m) touch, and a distance may miss its limit by this much."""
SAME_NM = 1e-4
"""Points this near are one point. It is well above the rounding of written coordinates."""
SAME_DEG = 0.01
"""An angle may miss its limit by this much."""

NO_SEGMENTS: Floats = np.empty((0, 2, 2))


def segments_of(points: ArrayLike) -> Floats:
    """Return the segments of a polyline, without those of no length."""
    path = np.asarray(points, float).reshape(-1, 2)
    segments = np.stack([path[:-1], path[1:]], axis=1)
    return segments[lengths(segments) > SAME_NM]


def segments_once(line: shapely.LineString) -> Floats:
    """Return the segments of a line. A stretch on which it runs back along itself is there only once."""
    dissolved = shapely.union_all([line])
    parts = shapely.get_parts(dissolved) if dissolved.length < line.length - TOUCH_NM else [line]
    return np.concatenate([segments_of(part.coords) for part in parts])


def ring_segments(polygons: Shapes) -> tuple[Ints, Floats]:
    """Return (polygon, segment) for every side of some polygons, directed with the inside on the left."""
    parts, owner = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    polygon = owner[part]
    points, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[:-1] == ring[1:]
    return polygon[ring[:-1][joined]], np.stack([points[:-1], points[1:]], axis=1)[joined]


def lengths(segments: Floats) -> Floats:
    return np.hypot(*(segments[:, 1] - segments[:, 0]).T)


def bearings(segments: Floats) -> Floats:
    """Return each segment's bearing, in degrees clockwise from north."""
    return np.degrees(np.arctan2(*(segments[:, 1] - segments[:, 0]).T))


def along(bearing_deg: float) -> Floats:
    """Return the unit vector on a bearing. It is exact on the axes."""
    return np.array([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))]).round(15)


def turn(before: ArrayLike, after: ArrayLike) -> Floats:
    """Return the change from one bearing to another, positive to the right."""
    return (np.subtract(after, before) + 180) % 360 - 180


def acute(first: Floats, second: Floats) -> Floats:
    """Return the acute angle between lines on two bearings."""
    return 90 - np.abs((first - second) % 180 - 90)


def as_lines(segments: Floats) -> Shapes:
    return shapely.linestrings(segments)


def near_pairs(first: Shapes, second: Shapes, distance_nm: float) -> tuple[Ints, Ints]:
    """Return the indices of all pairs of shapes that are within a distance of each other."""
    one, other = shapely.STRtree(second).query(first, "dwithin", distance_nm)
    return one, other


def angles_within(first: Floats, second: Floats, distance_nm: float) -> tuple[Ints, Ints, Floats]:
    """Return (one, other, acute angle) for all pairs of segments that are within a distance of each other."""
    one, other = near_pairs(as_lines(first), as_lines(second), distance_nm)
    return one, other, acute(bearings(first)[one], bearings(second)[other])


class SegmentedLines:
    """The `segments` of some lines, each with the number of its `line` and how far along that it starts."""

    def __init__(self, lines: Sequence[shapely.LineString]) -> None:
        pieces = [segments_of(line.coords) for line in lines]
        self.segments = np.concatenate([NO_SEGMENTS, *pieces])
        self.line = np.repeat(np.arange(len(pieces)), [len(each) for each in pieces]).astype(np.int64)
        self.start_nm = np.concatenate([[], *(np.cumsum(lengths(each)) - lengths(each) for each in pieces)])

    def along_nm(self, segment: Ints, places: Floats) -> Floats:
        """Return how far along its line each of some places is, given the segment that it lies on."""
        return self.start_nm[segment] + np.hypot(*(places - self.segments[segment, 0]).T)


def stops_of(points: Floats) -> Floats:
    """Return the distance along a polyline of each of its points."""
    return np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]


def points_at(points: Floats, distances: Floats) -> Floats:
    """Return the places at some distances along a polyline."""
    stops = stops_of(points)
    return np.column_stack([np.interp(distances, stops, axis) for axis in points.T])


def shared_lengths(lines: Sequence[shapely.LineString]) -> Floats:
    """Return, for each two lines, how far from their starts they run together."""
    paths = [shapely.get_coordinates(line) for line in lines]
    own_stops = [stops_of(path) for path in paths]
    shared = np.diag([stops[-1] for stops in own_stops])
    for one, other in combinations(range(len(lines)), 2):
        stops = np.union1d(own_stops[one], own_stops[other])
        apart = np.hypot(*(points_at(paths[one], stops) - points_at(paths[other], stops)).T) > SAME_NM
        shared[one, other] = shared[other, one] = stops[max(apart.argmax() - 1, 0) if apart.any() else -1]
    return shared


def common_points(first: Floats, second: Floats, step_nm: float | None = None) -> tuple[Ints, Ints, Floats]:
    """Return (one, other, place) where segments touch. An overlap gives its ends, and points a step apart."""
    lines, others = as_lines(first), as_lines(second)
    one, other = near_pairs(lines, others, SAME_NM)
    common = shapely.intersection(lines[one], others[other])
    grazing = shapely.is_empty(common)
    common[grazing] = shapely.get_point(shapely.shortest_line(lines[one[grazing]], others[other[grazing]]), 0)
    dense = shapely.segmentize(common, step_nm) if step_nm else common
    places, pair = shapely.get_coordinates(dense, return_index=True)
    return one[pair], other[pair], places


def cut_at(segments: Floats, owner: Ints, fraction: Floats, least: float) -> tuple[Ints, Floats]:
    """Cut each segment `owner[i]` at `fraction[i]` of its length.

    Returns (segment, piece) for the pieces longer than `least`, in order along each segment.
    """
    every = np.arange(len(segments))
    owner = np.concatenate([every, owner, every])
    fraction = np.concatenate([np.zeros(len(every)), fraction, np.ones(len(every))])
    order = np.lexsort((fraction, owner))
    owner, fraction = owner[order], fraction[order, None]
    points = segments[owner, 0] * (1 - fraction) + segments[owner, 1] * fraction
    pieces = np.stack([points[:-1], points[1:]], axis=1)
    kept = (owner[:-1] == owner[1:]) & (lengths(pieces) > least)
    return owner[:-1][kept], pieces[kept]


def cut_at_outline(segments: Floats, polygon: shapely.Polygon) -> tuple[Ints, Floats]:
    """Return (segment, piece) such that each piece is wholly inside or wholly outside the polygon."""
    return cut_across(segments, polygon.boundary)


def cut_across(segments: Floats, cutter: shapely.Geometry) -> tuple[Ints, Floats]:
    """Return (segment, piece) for some segments, cut wherever they meet the lines of `cutter`."""
    lines = as_lines(segments)
    meeting = shapely.STRtree(lines).query(cutter, "intersects")
    points, which = shapely.get_coordinates(shapely.intersection(lines[meeting], cutter), return_index=True)
    owner = meeting[which]
    fraction = np.hypot(*(points - segments[owner, 0]).T) / lengths(segments)[owner]
    return cut_at(segments, owner, fraction, SAME_NM)


def unshared(polygon: shapely.Polygon) -> shapely.Polygon:
    """Return a copy of a polygon that other threads may be using, for `intersects_xy` or `contains_xy`.

    Those functions prepare a geometry in place, and GEOS can crash when two threads use a prepared one.
    """
    return shapely.from_wkb(polygon.wkb)


def covered(polygon: shapely.Polygon, points: Floats) -> Flags:
    """Return which points lie in a polygon or on its outline."""
    grown = polygon.buffer(SAME_NM)
    shapely.prepare(grown)
    return shapely.intersects_xy(grown, points)


def spot(point: ArrayLike) -> tuple[float, float]:
    """Return a point, or the first of several, as a pair of plain numbers."""
    x, y = np.asarray(point, float).reshape(-1)[:2]
    return float(x), float(y)

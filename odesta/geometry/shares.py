"""Sharing points among the polygons of a tiling, by the angle that each takes up there."""

import numpy as np
import shapely

from odesta.geometry.arrays import Floats, Ints, Matrix, Shapes, grouped, matrix, members
from odesta.geometry.segments import SAME_NM, near_pairs, ring_segments


def point_shares(points: Floats, polygons: Shapes) -> Matrix:
    """Return each point's share in each polygon. A row adds up to 1, or to 0 for a point outside them all."""
    point, polygon = near_pairs(shapely.points(points), polygons, SAME_NM)
    angle = np.ones(len(point))
    shared = np.bincount(point)[point] > 1
    angle[shared] = _angles(points[point[shared]], polygons, polygon[shared])
    return matrix(angle / np.bincount(point, angle)[point], point, polygon, (len(points), len(polygons)))


def _angles(points: Floats, polygons: Shapes, chosen: Ints) -> Floats:
    """Return the interior angle of `polygons[chosen[i]]` at `points[i]`, a point of its outline.

    That is the angle through which the outline turns as seen from the point, leaving out the sides
    on which the point lies.
    """
    owner, sides = ring_segments(polygons)
    pair, side = members(grouped(owner, len(polygons))[0], chosen)
    start, end = (sides[side] - points[pair, None]).view(complex)[..., 0].T
    fraction = np.clip((-start / np.where(end == start, 1, end - start)).real, 0, 1)
    beside = np.abs(start + fraction * (end - start)) > 1.5 * SAME_NM
    seen = np.bincount(pair, np.angle(end * start.conj()) * beside, len(points))
    return np.maximum(seen, 1e-12)

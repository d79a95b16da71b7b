"""Polygons from a GIS, whose edges are straight in degrees, fitted together in the plane.

A long edge bows between the two views, by a quarter of a mile over two degrees of longitude at 52 north.
So a corner that a GIS put on an edge, as when it cuts a polygon in two, is beside that edge in the plane.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.projection import Projection
from odesta.geometry.segments import SAME_NM

_ON_EDGE_DEG = 1e-5
"""A corner this near an edge is on it. That is about a metre, which covers rounding to five decimals."""
_MOST_ROUNDS = 100


def fitted_in_plane(
    polygons: Sequence[shapely.Polygon], outlines: Sequence[shapely.Polygon], projection: Projection
) -> tuple[list[shapely.Polygon], float]:
    """Project polygons, longitude first, so that each corner that lies on an edge in degrees stays on it.

    The edges may be those of `outlines` too, which do not move. Also return the longest move, in NM.
    """
    assert projection.centre is not None
    rings, owners = shapely.get_rings(np.array([*polygons, *outlines], object), return_index=True)
    written, ring = shapely.get_coordinates(rings, return_index=True)
    written[:, 0] -= 360 * np.round((written[:, 0] - projection.centre[1]) / 360)
    plane, fixed = projection.from_written(written), owners[ring] >= len(polygons)
    corner, tail, share = _corners_on_edges(written, plane, ring)
    pinned = KDTree(written[fixed]).query(written)[0] <= _ON_EDGE_DEG

    # A free corner moves onto its edge, which is an outline's if there is a choice. The edge may move too.
    free = np.flatnonzero(~pinned[corner])
    free = free[np.argsort(~fixed[tail[free]], kind="stable")]
    free = free[np.unique(corner[free], return_index=True)[1]]
    places = plane.copy()
    for _ in range(_MOST_ROUNDS if len(free) else 0):
        starts, ends = places[tail[free]], places[tail[free] + 1]
        places[corner[free]] = starts + share[free, None] * (ends - starts)

    # An outline's corner cannot move, so the edge that it lies on gets that corner.
    added = fixed[corner] & ~fixed[tail]
    order = np.argsort(np.r_[np.arange(len(places)), tail[added] + share[added]], kind="stable")
    points, ring = np.vstack([places, plane[corner[added]]])[order], np.r_[ring, ring[tail[added]]][order]
    fitted = shapely.polygons(shapely.linearrings(points, indices=ring), indices=owners)
    return list(fitted[: len(polygons)]), float(np.hypot(*(places - plane).T).max())


def _corners_on_edges(written: Floats, plane: Floats, ring: Ints) -> tuple[Ints, Ints, Floats]:
    """Return (corner, start of an edge, share of the way along it), unless all are on it in the plane."""
    tails = np.flatnonzero(np.diff(ring) == 0)
    edges = shapely.linestrings(np.stack([written[tails], written[tails + 1]], axis=1))
    corner, edge = shapely.STRtree(edges).query(shapely.points(written), "dwithin", _ON_EDGE_DEG)
    tail = tails[edge]
    to_ends = np.minimum(*(np.hypot(*(written[corner] - written[tail + end]).T) for end in (0, 1)))
    corner, tail = corner[to_ends > 2 * _ON_EDGE_DEG], tail[to_ends > 2 * _ON_EDGE_DEG]
    along, offset = plane[tail + 1] - plane[tail], plane[corner] - plane[tail]
    share = (along * offset).sum(axis=1) / (along**2).sum(axis=1)
    if not (np.hypot(*(offset - share[:, None] * along).T) > SAME_NM).any():
        return corner[:0], tail[:0], share[:0]
    return corner, tail, np.clip(share, 1e-9, 1 - 1e-9)

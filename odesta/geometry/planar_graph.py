"""The graph of some polygons' shared sides. Places are complex numbers, x + iy."""

import numpy as np
import shapely
from numpy.typing import NDArray

from odesta.geometry.arrays import Ints, distinct_rows
from odesta.geometry.segments import SAME_NM, ring_segments

Places = NDArray[np.complex128]


def inner_graph(polygons: object, outline_band: shapely.Geometry) -> tuple[Places, Ints]:
    """Return the corners of the sides that are not within a band, and the pair that each edge joins."""
    sides = ring_segments(np.array(polygons, object))[1]
    sides = sides[~shapely.covers(outline_band, shapely.linestrings(sides))]
    if not len(sides):
        return np.zeros(0, complex), np.zeros((0, 2), np.int64)
    places, pairs = _joined((sides[..., 0] + 1j * sides[..., 1]).ravel())
    return places, _split_at_corners(places, pairs)


def _joined(ends: Places) -> tuple[Places, Ints]:
    """Return the distinct places among the ends of some segments, and the pair of them that each joins."""
    first = (np.abs(ends[:, None] - ends) < SAME_NM).argmax(axis=1)
    distinct, numbers = np.unique(first, return_inverse=True)
    pairs = numbers.reshape(-1, 2)
    return ends[distinct], pairs[pairs[:, 0] != pairs[:, 1]]


def _split_at_corners(places: Places, pairs: Ints) -> Ints:
    """Return each edge once, cut at the places that lie on it. Only one of its sectors may have those."""
    ways = np.diff(places[pairs])
    seen = (places - places[pairs[:, :1]]) * ways.conj() / np.abs(ways)
    on = (np.abs(seen.imag) < SAME_NM) & (seen.real > -SAME_NM) & (seen.real < np.abs(ways) + SAME_NM)
    edge, place = np.nonzero(on)
    place = place[np.lexsort((seen.real[on], edge))]
    return distinct_rows(np.sort(np.column_stack([place[:-1], place[1:]])[np.diff(edge) == 0]))[0]

"""The Voronoi cells of points or of disjoint discs, clipped to a polygon.

The edges are worked out first and the cells are the faces between them, so neighbours share their
vertices exactly. Each edge is a part of the bisector of two discs: a branch of a hyperbola, or a straight
line if they are equal. With `e` running from 0 up along it, a third disc is nearer wherever a quadratic in
`e` is negative. That holds for sites on one line or one circle as for any others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import LineString

from odesta.geometry.arrays import Floats, Shapes
from odesta.geometry.segments import TOUCH_NM, covered, unshared

CURVE_NM = 0.01
"""How far the written edges may be from a true curve."""
_CURVE_STEP = 0.02


@dataclass(frozen=True, eq=False)
class Diagram:
    """The one polygon of each site, and a graph that joins the cells that share an edge of `length_nm`."""

    cells: Shapes
    graph: "nx.Graph[int]"


def disc_distances(points: Floats, sites: Floats, radii: Floats) -> Floats:
    """Return how far each point is outside each disc, as a matrix of points by discs."""
    return np.linalg.norm(points[:, None] - sites, axis=2) - radii


def diagram(region: shapely.Polygon, sites: Floats, radii: Floats) -> Diagram:
    """Return the cells of distinct sites in a region. A piece cut off from its site joins a neighbour."""
    reach = 1 + float(np.hypot(*np.ptp(shapely.get_coordinates(region), axis=0)))
    edges = [edge for site in range(len(sites)) for edge in _edges(site, sites, radii, reach)]
    lines = shapely.union_all([region.boundary, *_snapped(edges, region)])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    inside = shapely.intersects_xy(unshared(region), inner)
    faces, inner = faces[inside], inner[inside]
    owner = np.full(len(faces), -1)
    nearest = disc_distances(inner, sites, radii).argmin(axis=1)
    for site, point in enumerate(shapely.points(sites)):
        own = np.flatnonzero(nearest == site)
        owner[own[shapely.distance(point, faces[own]).argmin()]] = site
    shared = _shared_lengths(faces)
    while (owner < 0).any():
        stray, taker = np.unravel_index((shared * np.outer(owner < 0, owner >= 0)).argmax(), shared.shape)
        assert owner[stray] < 0, "the faces of one polygon are connected"
        owner[stray] = owner[taker]
    cells = np.array([shapely.union_all(faces[owner == site]) for site in range(len(sites))], dtype=object)
    shared = _shared_lengths(cells)
    return Diagram(cells, nx.from_numpy_array(shared * (shared > TOUCH_NM), edge_attr="length_nm"))


def _shared_lengths(polygons: Shapes) -> Floats:
    one, other = shapely.STRtree(polygons).query(polygons, "intersects")
    one, other = one[one < other], other[one < other]
    shared, rims = np.zeros((len(polygons), len(polygons))), shapely.boundary(polygons)
    shared[one, other] = shared[other, one] = shapely.length(shapely.intersection(rims[one], rims[other]))
    return shared


def _edges(site: int, sites: Floats, radii: Floats, reach: float) -> Iterator[Floats]:
    """Yield the points of each edge between a site and a later one, out to the distance `reach`."""
    to, more = sites - sites[site], radii - radii[site]
    for other in range(site + 1, len(sites)):
        # The bisector is (c + a cosh t, b sinh t) on the axes from the site, which is c cosh t + a away.
        c, a = float(np.hypot(*to[other])) / 2, -more[other] / 2
        b, axis = np.sqrt(c * c - a * a), to[other] / (2 * c)
        axes = np.array([axis, (-axis[1], axis[0])])
        rest = np.delete(np.arange(len(sites)), [site, other])
        (x, y), step = axes @ to[rest].T, more[rest]
        even, odd = -(a * x + c * step), -b * y
        level = x * x + y * y - 2 * c * x - 2 * a * step - step * step
        for start, end in _all_positive(even + odd, level, even - odd, np.arccosh(2 + reach / c)):
            t = np.array([start, end])
            if a:
                t = np.linspace(start, end, 2 + int((end - start) / _CURVE_STEP))
            points = sites[site] + np.column_stack([c + a * np.cosh(t), b * np.sinh(t)]) @ axes
            yield shapely.get_coordinates(shapely.simplify(LineString(points), CURVE_NM))


def _all_positive(second: Floats, first: Floats, constant: Floats, most: float) -> Floats:
    """Return the ranges of t, within `most` of 0, in which no quadratic in e = exp(t) is negative."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half = -(first + np.copysign(np.sqrt(first * first - 4 * second * constant), first)) / 2
        roots = np.log([half / second, constant / half])
    roots = np.sort(np.where(np.abs(roots) < most, roots, most), axis=0)
    stops = np.vstack([np.full(len(first), -most), roots, np.full(len(first), most)])
    e = np.exp((stops[:-1] + stops[1:]) / 2)
    negative = (second * e + first) * e + constant < 0
    order = np.argsort(stops[:-1][negative])
    starts = np.r_[-most, np.maximum.accumulate(stops[1:][negative][order])]
    ends = np.r_[stops[:-1][negative][order], most]
    return np.column_stack([starts, ends])[ends > starts]


def _snapped(edges: list[Floats], region: shapely.Polygon) -> list[LineString]:
    """Make one point of ends that touch, and carry an end that nearly meets the outline just over it."""
    if not edges:
        return []
    ends = np.array([edge[[0, -1]] for edge in edges]).reshape(-1, 2)
    for group in nx.connected_components(nx.from_edgelist(KDTree(ends).query_pairs(2 * TOUCH_NM))):
        ends[list(group)] = ends[min(group)]
    near = covered(region, ends) & shapely.dwithin(region.boundary, shapely.points(ends), 2 * TOUCH_NM)
    beyond = region.buffer(TOUCH_NM).boundary
    ends[near] = shapely.get_coordinates(shapely.shortest_line(beyond, shapely.points(ends[near])))[::2]
    moved = zip(edges, ends.reshape(-1, 2, 2), strict=True)
    return [LineString([start, *edge[1:-1], end]) for edge, (start, end) in moved if any(start != end)]

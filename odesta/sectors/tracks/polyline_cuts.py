"""The cuts of a polygon that keep the rules on flows: straight, or with one or two bends.

Ends are spread round the outline, and bends over the inside and along the gaps between the flows. The traffic
to one side of a cut is a sum over its edges and the outline's, so a great many can be sifted at once.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.random import Generator
from shapely import Polygon

from odesta.case.problem import Problem
from odesta.design import Flow
from odesta.geometry.arrays import Flags, Floats, Ints
from odesta.geometry.segments import as_lines, bearings, near_pairs, turn
from odesta.geometry.track_segments import TrackSegments
from odesta.rules import conforming
from odesta.rules.hotspots import flow_hotspots, places_of
from odesta.rules.meeting import clearance_rule, crossing_rule

MARGIN_NM, MARGIN_DEG = 0.01, 0.1
_ENDS, _BENDS_ACROSS, _GAP_BENDS = 90, 9, 50
_RASTER, _SAMPLES = 160, 24
_RANDOM_PATHS = 300_000
_SHARPEST_BEND_DEG = 90
_BEND_COST = 0.08
"""The cost of an edge, or of 45 degrees at the sharpest bend, as a share of the polygon's width."""


class FlowConstraints:
    """The rules that the flows and the restricted areas set on each edge of a cut."""

    def __init__(self, problem: Problem, flows: Sequence[Flow]) -> None:
        self.case, self.flow_legs = problem.case, conforming.flow_legs(flows)
        self.flows = shapely.MultiLineString([flow.line for flow in flows])
        discs = (
            (places_of(flow_hotspots(flows)), clearance_rule.limit(self.case)),
            (conforming.area_corners(problem), conforming.area_corner_rule.limit(self.case)),
        )
        self._discs = [(shapely.points(places), reach + MARGIN_NM) for places, reach in discs if reach]

    def allow(self, edges: Floats) -> Flags:
        """Return which edges keep clear of hotspots and areas' corners, and cross flows steeply enough."""
        legal, lines = np.ones(len(edges), bool), as_lines(edges)
        for points, reach in self._discs:
            legal[near_pairs(points, lines, reach)[1]] = False
        _, edge, angle = conforming.flow_angles(self.flow_legs, edges)
        legal[edge[angle < crossing_rule.limit(self.case) + MARGIN_DEG]] = False
        return legal


class _TrafficUnder:
    """The share of the traffic south of an edge, signed so that round a polygon it sums to that inside."""

    def __init__(self, polygon: Polygon, segments: TrackSegments) -> None:
        west, south, east, north = polygon.bounds
        self._low, self._cell = np.array([west, south]), np.array([east - west, north - south]) / _RASTER
        places, seconds, _ = segments.weighted_points(float(self._cell.max()))
        counts = np.histogramdd(places, _RASTER, [(west, east), (south, north)], weights=seconds)[0]
        self._below = (counts.cumsum(axis=1) - counts / 2) / segments.seconds

    def of(self, edges: Floats) -> Floats:
        ends = (edges - self._low) / self._cell
        points = ends[:, :1] + np.diff(ends, axis=1) * ((np.arange(_SAMPLES) + 0.5) / _SAMPLES)[:, None]
        column, row = np.moveaxis(np.clip(points.astype(int), 0, _RASTER - 1), -1, 0)
        return self._below[column, row].mean(axis=1) * (ends[:, 0, 0] - ends[:, 1, 0])


def polyline_cuts(
    polygon: Polygon, segments: TrackSegments, constraints: FlowConstraints, junctions: Floats, rng: Generator
) -> tuple[Floats, Ints, Floats, Floats]:
    """Return (nodes, paths, shares, costs) for many cuts of a polygon.

    A path is four nodes, with repeats for fewer bends. Its share is roughly that of the traffic to its left.
    Its cost is its length, in widths of the polygon, plus a price for its bends.
    """
    min_corner_deg = conforming.corner_rule.limit(constraints.case)
    ring, under = shapely.orient_polygons(polygon).exterior, _TrafficUnder(polygon, segments)
    stops = (np.arange(_ENDS) + rng.random()) * ring.length / _ENDS
    ends = shapely.get_coordinates(ring.interpolate(stops))
    every = np.union1d(stops, ring.project(shapely.points(ring.coords)))
    corners = shapely.get_coordinates(ring.interpolate(np.r_[every, 0]))
    sides = np.stack([corners[:-1], corners[1:]], axis=1)
    behind = np.r_[0, under.of(sides).cumsum()]
    to_junction = np.linalg.norm(ends[:, None] - junctions, axis=2).min(axis=1, initial=np.inf)
    free = to_junction > conforming.junction_rule.limit(constraints.case) + MARGIN_NM
    ends, side = ends[free], every.searchsorted(stops)[free]
    heading, total, behind = bearings(sides)[side], behind[-1], behind[side]
    nodes = np.vstack([ends, _bends(polygon, constraints, rng)])

    one, other = np.triu_indices(len(nodes), 1)
    edges = nodes[np.column_stack([one, other])]
    kept = np.ones(len(edges), bool)
    least = min_corner_deg + MARGIN_DEG
    for end, outwards in ((one, 0), (other, 180)):  # it leaves the outline inwards, and not too flatly
        angle = turn(bearings(edges) + outwards, np.r_[heading, np.zeros(len(nodes) - len(ends))][end])
        kept &= (end >= len(ends)) | ((angle > least) & (angle < 180 - least))
    kept[kept] = constraints.allow(edges[kept])
    inner = polygon.buffer(1e-6)
    shapely.prepare(inner)
    kept[kept] = shapely.covers(inner, as_lines(edges[kept]))
    legal, load = np.eye(len(nodes), dtype=bool), np.zeros((len(nodes), len(nodes)))
    legal[one[kept], other[kept]] = legal[other[kept], one[kept]] = True
    load[one[kept], other[kept]] = under.of(edges[kept])
    load -= load.T

    paths = np.vstack([np.empty((0, 4), np.int64), *_paths(legal, len(ends), rng)])
    moves = np.diff(nodes[paths].view(complex)[..., 0])
    bends = np.abs(np.angle(moves[:, 1:] * moves[:, :-1].conj(), deg=True)) * (moves[:, 1:] != 0)
    sharpest = bends.max(axis=1)
    gentle = sharpest < min(_SHARPEST_BEND_DEG, 180 - min_corner_deg - MARGIN_DEG)
    paths, sharpest = paths[gentle], sharpest[gentle]
    first, last = paths[:, 0], paths[:, -1]
    under_path = load[paths[:, :-1], paths[:, 1:]].sum(axis=1)
    shares = under_path + behind[first] - behind[last] + total * (first < last)
    length = np.linalg.norm(np.diff(nodes[paths], axis=1), axis=2).sum(axis=1) / np.sqrt(polygon.area)
    costs = length + _BEND_COST * ((np.diff(paths) != 0).sum(axis=1) + sharpest / 45)
    return nodes, paths, shares / (total or 1), costs


def _bends(polygon: Polygon, constraints: FlowConstraints, rng: Generator) -> Floats:
    """Return places for bends, clear of flows and the outline: a grid, and points midway between flows."""
    pitch, (west, south, east, north) = np.sqrt(polygon.area) / _BENDS_ACROSS, polygon.bounds
    clearance_nm = clearance_rule.limit(constraints.case)

    def clear(step: float) -> Floats:
        xs = np.arange(west + step * rng.random(), east, step)
        ys = np.arange(south + step * rng.random(), north, step)
        points = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
        points = points[shapely.contains_xy(polygon.buffer(-pitch / 3), points)]
        return points[~shapely.dwithin(constraints.flows, shapely.points(points), clearance_nm)]

    fine = clear(pitch / 4)
    gaps = np.sort(shapely.distance(shapely.points(fine)[:, None], shapely.get_parts(constraints.flows)))
    medial = fine[gaps[:, 1] - gaps[:, 0] < pitch / 6] if gaps.shape[1] > 1 else fine[:0]
    return np.vstack([clear(pitch), rng.permutation(medial)[:_GAP_BENDS]])


def _paths(legal: Flags, ends: int, rng: Generator) -> Iterator[Ints]:
    """Yield all paths with one bend or none, and some with two. The first `ends` nodes are on the outline."""
    apart = np.triu(np.ones((ends, ends), bool), 1)
    first, last = np.nonzero(legal[:ends, :ends] & apart)
    yield np.column_stack([first, last, last, last])
    first, last, bend = np.nonzero(legal[:ends, None, ends:] & legal[None, :ends, ends:] & apart[:, :, None])
    yield np.column_stack([first, bend + ends, last, last])
    end, bend = np.nonzero(legal[:ends, ends:])
    if len(end):
        one, other = rng.integers(len(end), size=(2, _RANDOM_PATHS))
        paths = np.column_stack([end[one], bend[one] + ends, bend[other] + ends, end[other]])
        joined = legal[paths[:, 1], paths[:, 2]] & (paths[:, 1] != paths[:, 2])
        yield paths[joined & (paths[:, 0] < paths[:, 3])]

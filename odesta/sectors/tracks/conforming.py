"""The method `conforming`: recursive polygonal cuts that keep clear of the dominant flows' crossings."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import shapely
from scipy.optimize import brentq
from shapely import Polygon

from odesta.design import Design
from odesta.geometry.arrays import Floats
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import SAME_NM, segments_of
from odesta.geometry.track_segments import TrackSegments
from odesta.rules.assessment import as_written
from odesta.rules.conforming import convexity, convexity_rule, corner_angles, corner_rule, junction_rule
from odesta.rules.flows import dominant_flows
from odesta.rules.workload import workload_over
from odesta.search.state import Search
from odesta.sectors.tracks.balanced_cuts import Counts
from odesta.sectors.tracks.polyline_cuts import MARGIN_DEG, MARGIN_NM, FlowConstraints, polyline_cuts
from odesta.sectors.tracks.region import PEAK_POWER, Region, design_of_volumes

_SAMPLE_LEGS = 120_000
_TRIED = {"average": 10, "peak": 40, "handoffs": 60, "blend": 60}
_SPREAD = {"average": 0.02, "peak": 0.15, "handoffs": 0.3, "blend": 0.3}
"""For each kind of balance, how far from an even share of the traffic a good cut may lie."""
_RETRIES = 2
_PATIENCE, _PATIENCE_WITHOUT_DESIGN = 4, 12
_SLIDE = 0.03
"""Fraction of the outline by which a cut's end may slide, to balance the average exactly."""


@dataclass(frozen=True, eq=False)
class _Cut:
    """A legal polyline, the parts to its left and right, and the number of sectors that each will have."""

    points: Floats
    parts: tuple[Polygon, Polygon]
    counts: Counts


def _sides(polygon: Polygon, points: Floats) -> list[Polygon]:
    """Return a polygon's faces on each side of a cut, left first. The cut's ends overshoot a little."""
    line = points.copy()
    for end, inner in ((0, 1), (-1, -2)):
        line[end] += SAME_NM * (points[end] - points[inner]) / np.hypot(*(points[end] - points[inner]))
    linework = shapely.get_parts(polygon.boundary.union(shapely.LineString(line)))
    faces = polygons_in(shapely.polygonize(linework))
    ahead = points[1] - points[0]
    beside = shapely.Point(points[0] + ahead / 2 + 1e-5 * np.array([-ahead[1], ahead[0]]))
    return sorted((face for face in faces if polygon.contains(face.point_on_surface())), key=beside.distance)


class PolylineSearch:
    """One attempt to cut a polygon into sectors. It takes back a cut whose parts cannot be cut."""

    def __init__(self, search: Search, constraints: FlowConstraints, attempt: int, count: int) -> None:
        self._search, self._case, self._constraints = search, search.case, constraints
        self._rng = search.rng(7, attempt)
        self._retries = _RETRIES * count

    def sectors(
        self, polygon: Polygon, segments: TrackSegments, count: int, junctions: Floats
    ) -> tuple[list[Polygon], Floats] | None:
        """Return the polygons of `count` sectors and all junctions so far, or None if the cuts fail."""
        if count == 1:
            return [polygon], junctions
        cuts = self._cuts(polygon, segments.thinned(_SAMPLE_LEGS), count, junctions) if len(segments) else []
        for number, cut in enumerate(cuts):
            if number and (number > _RETRIES or self._retries <= 0):
                break
            self._retries -= number > 0
            if self._case.conforming.balance == "average":
                cut = self._slid(polygon, segments, cut, junctions)
            left, right = cut.parts
            with_ends = np.vstack([junctions, cut.points[[0, -1]]])
            first = self.sectors(left, segments.inside(left), cut.counts[0], with_ends)
            if first and (second := self.sectors(right, segments.inside(right), cut.counts[1], first[1])):
                return first[0] + second[0], second[1]
        return None

    def _cuts(self, polygon: Polygon, segments: TrackSegments, count: int, junctions: Floats) -> list[_Cut]:
        """Return some legal cuts of a polygon, the best for `conforming.balance` first."""
        self._search.clock.check()
        balance, traffic, rng = self._case.conforming.balance, self._search.problem.traffic, self._rng
        nodes, paths, shares, costs = polyline_cuts(polygon, segments, self._constraints, junctions, rng)
        left = np.clip(np.rint(shares * count), max(count // 4, 1), count - max(count // 4, 1)).astype(int)
        error = np.maximum(shares * count / left, (1 - shares) * count / (count - left)) - 1
        order = np.argsort(error / _SPREAD[balance] + 3 * costs * rng.uniform(1, 1.2, len(costs)))

        def legal(path: int) -> _Cut | None:
            points = nodes[list(dict.fromkeys(paths[path].tolist()))]
            return self._legal(polygon, points, (int(left[path]), count - int(left[path])), junctions)

        cuts = list(islice(filter(None, map(legal, order[: 40 * _TRIED[balance]])), _TRIED[balance]))
        if not cuts:
            return []
        self._search.clock.check()
        loads = np.array([[workload_over(traffic, segments, part)[:3] for part in cut.parts] for cut in cuts])
        counts = np.array([cut.counts for cut in cuts])[:, :, None]
        average, peak, handoffs = (loads / counts ** (1, PEAK_POWER, 0.5)).max(axis=1).T
        beyond = np.maximum(handoffs - (1 + self._case.conforming.blend) * handoffs.min(), 0)
        near = np.maximum(average - 1.01 * average.min(), 0)  # sliding an end makes up the rest
        key = {"average": near, "peak": peak, "handoffs": handoffs, "blend": beyond}[balance]
        return [cuts[n] for n in np.lexsort([key] if balance == "average" else [average, key])]

    def _legal(self, polygon: Polygon, points: Floats, counts: Counts, junctions: Floats) -> _Cut | None:
        """Return the cut along some points, or None if it breaks a rule."""
        ends, line = points[[0, -1]], shapely.LineString(points)
        gaps = [*np.linalg.norm(ends[:, None] - junctions, axis=2).ravel(), np.hypot(*(ends[0] - ends[1]))]
        if min(gaps) < junction_rule.limit(self._case) + MARGIN_NM:
            return None
        parts = _sides(polygon, points) if self._constraints.allow(segments_of(points)).all() else []
        if len(parts) != 2:
            return None
        min_corner_deg, min_convexity = corner_rule.limit(self._case), convexity_rule.limit(self._case)
        for part, count in zip(parts, counts, strict=True):
            places, angles = corner_angles(part)
            sharpest = angles[shapely.dwithin(line, shapely.points(places), 2 * SAME_NM)].min()
            least = min_convexity + 1e-4 if count == 1 else 0.85 * min(min_convexity, convexity(polygon))
            if sharpest < min_corner_deg + MARGIN_DEG / 2 or convexity(part) < least:
                return None
        return _Cut(points, (parts[0], parts[1]), counts)

    def _slid(self, polygon: Polygon, segments: TrackSegments, cut: _Cut, junctions: Floats) -> _Cut:
        """Return a cut with one end slid to where the averages are equal, or unchanged if that is illegal."""
        ring, wanted = polygon.exterior, segments.seconds * cut.counts[0] / sum(cut.counts)
        for end in (0, -1):

            def moved(by: float, end: int = end) -> Floats:
                points = cut.points.copy()
                along = (ring.project(shapely.Point(points[end])) + by) % ring.length
                points[end] = ring.interpolate(along).coords[0]
                return points

            def excess(by: float, end: int = end) -> float:
                return segments.inside(_sides(polygon, moved(by, end))[0]).seconds - wanted

            here = excess(0)
            for reach in (_SLIDE * ring.length, -_SLIDE * ring.length):
                if here * excess(reach) < 0:
                    by = brentq(excess, *sorted((0, reach)), xtol=1e-5, disp=False)
                    nearer = abs(excess(by)) < abs(here)
                    if nearer and (slid := self._legal(polygon, moved(by), cut.counts, junctions)):
                        return slid
        return cut


def design_conforming(search: Search) -> None:
    """Run the method `conforming`, starting afresh on other nodes until that has long stopped helping."""
    search.stage, problem = "flows", search.problem
    flows = as_written(problem, Design(flows=tuple(dominant_flows(problem, search.clock.check)))).flows
    search.stage, count = "cuts", problem.sector_count
    constraints, whole = FlowConstraints(problem, flows), Region.whole(problem)
    if problem.case.conforming.balance == "average":
        search.incumbent.raise_bound(whole.segments.seconds / problem.traffic.duration_s / count)

    def attempt(number: int) -> Design | None:
        cutter = PolylineSearch(search, constraints, number, count)
        found = cutter.sectors(whole.volume.polygon, whole.segments, count, np.empty((0, 2)))
        volumes = [replace(whole.volume, polygon=polygon) for polygon in found[0]] if found else None
        return replace(design_of_volumes(problem, volumes), flows=flows) if volumes else None

    number, idle = 0, 0
    while idle < (_PATIENCE if search.best else _PATIENCE_WITHOUT_DESIGN) and not search.incumbent.proven:
        before, number = search.incumbent.objective, number + 2
        for design in search.clock.map(attempt, (number - 2, number - 1)):
            if design:
                search.offer(design)
        idle = 0 if search.incumbent.objective < before * (1 - 1e-3) else idle + 1

"""The method `conforming`: recursive polygonal cuts that keep clear of the dominant flows' crossings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import shapely
from scipy.optimize import brentq

from odesta.design import Design
from odesta.geometry.arrays import Floats
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import SAME_NM, segments_of
from odesta.geometry.track_segments import TrackSegments
from odesta.rules.assessment import as_written
from odesta.rules.conforming import convexity, corner_angles
from odesta.rules.flows import dominant_flows
from odesta.rules.workload import workload_over
from odesta.search.state import Search
from odesta.sectors.tracks.polyline_cuts import MARGIN_DEG, MARGIN_NM, FlowConstraints, polyline_cuts
from odesta.sectors.tracks.region import PEAK_POWER, Region, design_of_volumes

_SAMPLE_LEGS = 120_000
_TRIED = {"average": 10, "peak": 40, "handoffs": 60, "blend": 60}
_SPREAD = {"average": 0.02, "peak": 0.15, "handoffs": 0.3, "blend": 0.3}
"""How far from an even share of the traffic a good cut may lie."""
_SECOND_TRIES = 2
_PATIENCE, _PATIENCE_WITHOUT_DESIGN = 4, 12
_SLIDE = 0.03
"""An end may slide by this share of the outline, to balance the average exactly."""


@dataclass(frozen=True, eq=False)
class _Cut:
    points: Floats
    parts: tuple[shapely.Polygon, shapely.Polygon]
    counts: tuple[int, int]


def _sides(polygon: shapely.Polygon, points: Floats) -> list[shapely.Polygon]:
    """Left and right of a cut, whose ends are carried just over the outline."""
    line = points.copy()
    for end, inner in ((0, 1), (-1, -2)):
        line[end] += SAME_NM * (points[end] - points[inner]) / np.hypot(*(points[end] - points[inner]))
    faces = polygons_in(
        shapely.polygonize(shapely.get_parts(polygon.boundary.union(shapely.LineString(line))))
    )
    ahead = points[1] - points[0]
    beside = shapely.Point(points[0] + ahead / 2 + 1e-5 * np.array([-ahead[1], ahead[0]]))
    return sorted((face for face in faces if polygon.contains(face.point_on_surface())), key=beside.distance)


class PolylineSearch:
    def __init__(self, search: Search, rules: FlowConstraints, attempt: int, count: int) -> None:
        self._search, self._rules, self._rng, self._case = (
            search,
            rules,
            search.rng(7, attempt),
            search.case,
        )
        self._second_tries = _SECOND_TRIES * count

    def sectors(
        self, polygon: shapely.Polygon, segments: TrackSegments, count: int, junctions: Floats
    ) -> tuple[list[shapely.Polygon], Floats] | None:
        """The polygons, and all the junctions. A cut whose parts cannot be cut is taken back."""
        if count == 1:
            return [polygon], junctions
        for number, cut in enumerate(
            self._cuts(polygon, segments.thinned(_SAMPLE_LEGS), count, junctions) if len(segments) else ()
        ):
            if number and (number > _SECOND_TRIES or self._second_tries <= 0):
                break
            self._second_tries -= number > 0
            cut = (
                self._slid(polygon, segments, cut, junctions)
                if self._case.conforming.balance == "average"
                else cut
            )
            first = self.sectors(
                cut.parts[0],
                segments.inside(cut.parts[0]),
                cut.counts[0],
                np.vstack([junctions, cut.points[[0, -1]]]),
            )
            if first and (
                second := self.sectors(cut.parts[1], segments.inside(cut.parts[1]), cut.counts[1], first[1])
            ):
                return first[0] + second[0], second[1]
        return None

    def _cuts(
        self, polygon: shapely.Polygon, segments: TrackSegments, count: int, junctions: Floats
    ) -> Iterator[_Cut]:
        """Best first."""
        self._search.clock.check()
        balance, traffic = self._case.conforming.balance, self._search.problem.traffic
        nodes, paths, shares, costs = polyline_cuts(polygon, segments, self._rules, junctions, self._rng)
        left = np.clip(np.rint(shares * count), max(count // 4, 1), count - max(count // 4, 1)).astype(int)
        error = np.maximum(shares * count / left, (1 - shares) * count / (count - left)) - 1
        order = np.argsort(error / _SPREAD[balance] + 3 * costs * self._rng.uniform(1, 1.2, len(costs)))[
            : 40 * _TRIED[balance]
        ]
        legal = (
            self._legal(
                polygon,
                nodes[list(dict.fromkeys(paths[n].tolist()))],
                (int(left[n]), count - int(left[n])),
                junctions,
            )
            for n in order
        )
        cuts = list(islice(filter(None, legal), _TRIED[balance]))
        if not cuts:
            return
        self._search.clock.check()
        loads = np.array([[workload_over(traffic, segments, part)[:3] for part in cut.parts] for cut in cuts])
        average, peak, handoffs = (
            (loads / np.array([cut.counts for cut in cuts])[:, :, None] ** (1, PEAK_POWER, 0.5)).max(axis=1).T
        )
        beyond = np.maximum(handoffs - (1 + self._case.conforming.blend) * handoffs.min(), 0)
        near = np.maximum(average - 1.01 * average.min(), 0)  # sliding an end makes up the rest
        keys = {
            "average": (near,),
            "peak": (average, peak),
            "handoffs": (average, handoffs),
            "blend": (average, beyond),
        }
        yield from (cuts[number] for number in np.lexsort(keys[balance]))

    def _legal(
        self, polygon: shapely.Polygon, points: Floats, counts: tuple[int, int], junctions: Floats
    ) -> _Cut | None:
        rules, ends, line = self._case.conforming, points[[0, -1]], shapely.LineString(points)
        gaps = [*np.linalg.norm(ends[:, None] - junctions, axis=2).ravel(), np.hypot(*(ends[0] - ends[1]))]
        if (
            min(gaps) < self._case.cuts.junction_nm + MARGIN_NM
            or not self._rules.allow(segments_of(points)).all()
        ):
            return None
        if len(parts := _sides(polygon, points)) != 2:
            return None
        for part, count in zip(parts, counts, strict=True):
            places, angles = corner_angles(part)
            sharp = (
                angles[shapely.dwithin(line, shapely.points(places), 2 * SAME_NM)].min()
                < rules.min_corner_deg + MARGIN_DEG / 2
            )
            least = (
                rules.min_convexity + 1e-4
                if count == 1
                else 0.85 * min(rules.min_convexity, convexity(polygon))
            )
            if sharp or convexity(part) < least:
                return None
        return _Cut(points, (parts[0], parts[1]), counts)

    def _slid(self, polygon: shapely.Polygon, segments: TrackSegments, cut: _Cut, junctions: Floats) -> _Cut:
        """With one end moved along the outline to where the averages are equal, if that keeps the rules."""
        ring, wanted = polygon.exterior, segments.seconds * cut.counts[0] / sum(cut.counts)
        for end in (0, -1):

            def moved(by: float, end: int = end) -> Floats:
                points = cut.points.copy()
                points[end] = ring.interpolate(
                    (ring.project(shapely.Point(points[end])) + by) % ring.length
                ).coords[0]
                return points

            def excess(by: float, end: int = end) -> float:
                return segments.inside(_sides(polygon, moved(by, end))[0]).seconds - wanted

            here = excess(0)
            for reach in (_SLIDE * ring.length, -_SLIDE * ring.length):
                if here * excess(reach) < 0:
                    by = brentq(excess, *sorted((0, reach)), xtol=1e-5, disp=False)
                    if abs(excess(by)) < abs(here) and (
                        slid := self._legal(polygon, moved(by), cut.counts, junctions)
                    ):
                        return slid
        return cut


def design_conforming(search: Search) -> None:
    """The method `conforming`. It starts afresh on other nodes until that has long stopped helping."""
    search.stage, problem = "flows", search.problem
    flows = as_written(problem, Design(flows=tuple(dominant_flows(problem, search.clock.check)))).flows
    search.stage, rules, whole = "cuts", FlowConstraints(problem, flows), Region.whole(problem)
    if problem.case.conforming.balance == "average":
        search.incumbent.raise_bound(
            whole.segments.seconds / problem.traffic.duration_s / problem.sector_count
        )

    def attempt(number: int) -> Design | None:
        found = PolylineSearch(search, rules, number, problem.sector_count).sectors(
            whole.volume.polygon, whole.segments, problem.sector_count, np.empty((0, 2))
        )
        volumes = [replace(whole.volume, polygon=polygon) for polygon in found[0]] if found else None
        return replace(design_of_volumes(problem, volumes), flows=flows) if volumes else None

    number, idle = 0, 0
    while idle < (_PATIENCE if search.best else _PATIENCE_WITHOUT_DESIGN) and not search.incumbent.proven:
        before, number = search.incumbent.objective, number + 2
        for design in search.clock.map(attempt, (number - 2, number - 1)):
            if design:
                search.offer(design)
        idle = 0 if search.incumbent.objective < before * (1 - 1e-3) else idle + 1

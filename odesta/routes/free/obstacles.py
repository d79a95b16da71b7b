"""What free legs must keep clear of, as segments, and how much room a leg has from each."""

from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.profiles import SAME_FT, gap_ft
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import NO_SEGMENTS, as_lines, ring_segments, segments_of
from odesta.routes.free.free_tree import Places
from odesta.routes.free.taskload_room import TaskloadRoom
from odesta.rules import separation
from odesta.rules.assessment import Assessment
from odesta.rules.meeting import clearance_rule, crossing_rule
from odesta.rules.routes import entry_reach
from odesta.rules.taskload import route_model

MARGIN_NM = 0.02
_FEET_PER_NM, _DEG_PER_NM = 300, 10
"""Scales that make room in height and in angle comparable to room on the map."""

WALL, MERGE, BOUNDARY, CEILING, GAP, ALONGSIDE, GUARD = range(7)
"""A wall may never be crossed, and `MERGE` only keeps a leg's start away. The others may be crossed at the
right angle, height or distance from the runway."""


class Barriers(NamedTuple):
    """Segments, each with its kind, and its ceiling or its number among the other traffic's."""

    ends: Places
    kind: Ints
    detail: Floats

    def part(self, chosen: Ints) -> "Barriers":
        return Barriers(self.ends[chosen], self.kind[chosen], self.detail[chosen])


def barriers_of(segments: Floats, kind: int, detail: float | Floats = 0.0) -> Barriers:
    count = len(segments)
    return Barriers(segments[..., 0] + 1j * segments[..., 1], np.full(count, kind), np.zeros(count) + detail)


def joined_barriers(groups: list[Barriers]) -> Barriers:
    return Barriers(*map(np.concatenate, zip(barriers_of(NO_SEGMENTS, WALL), *groups, strict=True)))


def _sides(area: shapely.Geometry) -> Floats:
    return ring_segments(np.array([area.simplify(MARGIN_NM / 4)], dtype=object))[1]


def _sids_near(problem: Problem, edges: Floats) -> Floats:
    """Return the stretches of the SIDs on which a crossing would be too near a boundary."""
    clearance_nm = clearance_rule.limit(problem.case)
    band = shapely.union_all(shapely.buffer(as_lines(edges), clearance_nm, quad_segs=16))
    stretches = shapely.get_parts(shapely.union_all(problem.sid_lines).intersection(band))
    return np.concatenate([NO_SEGMENTS, *(segments_of(shapely.get_coordinates(each)) for each in stretches)])


class Obstacles:
    """All that the free legs of one route system must keep clear of, or cross in the right way.

    `sectored` is a design whose sectors the routes have to suit.
    """

    def __init__(self, problem: Problem, system: RouteSystem, sectored: Assessment | None) -> None:
        self.problem, self.system, case = problem, system, problem.case
        self.loads = TaskloadRoom(sectored) if sectored and route_model(problem) == "traffic" else None
        both_sides = sectored.inner_edges if sectored else NO_SEGMENTS
        edges = np.unique(np.sort(both_sides.view(complex), axis=1), axis=0).view(float)
        self._at_merges, self._others = barriers_of(edges, MERGE), separation.OpposingSegments(system)
        guarded, passable = separation.guarded_sids(problem, system), separation.passable_areas(problem)
        self._groups = [
            *(barriers_of(_sides(area), WALL) for area in separation.closed_areas(problem).values()),
            *(barriers_of(segments_of(stretch.coords), WALL) for stretch in guarded.values()),
            *(barriers_of(_sides(area), CEILING, ceiling) for area, ceiling in passable.values()),
            barriers_of(edges, BOUNDARY),
            barriers_of(_sids_near(problem, edges), WALL),
        ]
        self._gap_ft = separation.vertical_rule.limit(case)
        self._guarded_nm = separation.sid_clear_rule.limit(case) * system.outbound
        for kind, binds in ((GAP, self._gap_ft), (ALONGSIDE, case.exits), (GUARD, self._guarded_nm)):
            numbers = np.arange(len(self._others.segments), dtype=float)
            self._groups += [barriers_of(self._others.segments, kind, numbers)] if binds else []
        clearance_nm, self._final_start = clearance_rule.limit(case), complex(*system.final_start)
        self._wanted_nm = np.array([0, clearance_nm, clearance_nm, 0, 0, case.departures.apart_nm, 0])
        self.for_entries = cache(self._for_entries)

    def _for_entries(self, entries: tuple[int, ...], from_merge: bool) -> Barriers:
        """Return the barriers for a leg that the routes of some entries fly."""
        reach = entry_reach(self.problem, self.system)
        discs = shapely.buffer(shapely.points(self.system.fixes), reach, quad_segs=3)
        region = self.problem.airspace.union(shapely.intersection_all(discs[list(entries)]))
        outline = barriers_of(_sides(region), WALL)
        return joined_barriers([outline, *self._groups, *[self._at_merges] * from_merge])

    def room(self, tails: Places, heads: Places, to_go: Floats, barriers: Barriers) -> Floats:
        """Return each leg's room from its barrier, in NM or its like. It is negative if a rule is broken."""
        case, own, kind, at_runway = self.problem.case, self.system.profile, barriers.kind, to_go == 0
        # The final is the user's own, so no wall stands in its way.
        ends = np.where(at_runway & (kind == WALL), self._final_start, heads)
        starts = np.where(kind == MERGE, tails, ends)
        apart, own_nm, along_nm = segment_distances(starts, tails, *barriers.ends.T)
        room = apart - self._wanted_nm[kind] - MARGIN_NM
        if (kind <= MERGE).all():
            return room
        own_nm = own_nm + to_go
        angle = np.abs(np.angle((heads - tails) * np.diff(barriers.ends)[:, 0].conj(), deg=True))
        angle = np.minimum(angle, 180 - angle)
        height = (own.high_ft(own_nm) - barriers.detail - SAME_FT) / _FEET_PER_NM
        across = (angle - crossing_rule.limit(case)) / _DEG_PER_NM
        excuse = np.where(kind == CEILING, height, np.where(kind == BOUNDARY, across, -np.inf))
        if (kind >= GAP).any():
            segment = np.where(kind >= GAP, barriers.detail, 0).astype(int)
            other, other_nm = self._others.profile(segment), self._others.start_nm[segment] + along_nm
            spare_ft = gap_ft(own, own_nm, other, other_nm) - self._gap_ft - SAME_FT
            landed = separation.LANDED_NM - (other_nm if self.system.outbound else own_nm)
            steep = (angle - separation.alongside_rule.limit(case)) / _DEG_PER_NM
            excuses = [
                np.maximum(spare_ft / _FEET_PER_NM, landed),
                np.where(at_runway & (self._others.start_nm[segment] == 0), 1, steep),
                np.maximum(own_nm - self._guarded_nm, other.fixed_nm - other_nm) - MARGIN_NM,
            ]
            excuse = np.select([kind == GAP, kind == ALONGSIDE, kind == GUARD], excuses, excuse)
        return np.maximum(room, excuse)


def segment_distances(a: Places, b: Places, c: Places, d: Places) -> tuple[Floats, Floats, Floats]:
    """Return the distance between the segments ab and cd, which is negative if they cross.

    Also return how far from a and from c their lines meet, kept to the segments.
    """
    one, other, across = b - a, d - c, c - a
    sizes = np.abs(one) + 1e-12, np.abs(other) + 1e-12

    def off(point: Places, way: Places, size: Floats) -> Floats:
        return np.abs(point - way * np.clip((point * way.conj()).real / size**2, 0, 1))

    from_one = np.minimum(off(across, one, sizes[0]), off(d - a, one, sizes[0]))
    from_other = np.minimum(off(-across, other, sizes[1]), off(b - c, other, sizes[1]))
    apart = np.minimum(from_one, from_other)
    slant = (one.conj() * other).imag
    slant = np.where(np.abs(slant) < 1e-12, np.inf, slant)
    first, second = (across.conj() * other).imag / slant, (across.conj() * one).imag / slant
    crossing = (first > 0) & (first < 1) & (second > 0) & (second < 1)
    signed = np.where(crossing, -apart, apart)
    return signed, np.clip(first, 0, 1) * sizes[0], np.clip(second, 0, 1) * sizes[1]

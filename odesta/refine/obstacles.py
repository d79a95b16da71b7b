"""What free legs must keep clear of, as segments, and how much room a leg has from each."""

from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from odesta.arrays import Floats, Ints
from odesta.case.scene import Scene
from odesta.geometry.segments import NO_SEGMENTS, as_lines, ring_segments, segments_of
from odesta.refine.loads import Loads
from odesta.refine.shape import Places
from odesta.rules.assessment import Assessment
from odesta.rules.routes import closed_areas, entry_reach, guarded_sids
from odesta.rules.separation import LANDED_NM, Others, passable_areas
from odesta.rules.taskload import route_model
from odesta.rules.vertical import SAME_FT, descent, gap_ft, own_profile

MARGIN_NM = 0.02
_FEET_PER_NM, _DEG_PER_NM = 300, 10
"""Make room in height and in angle comparable to room on the map."""

WALL, MERGE, BOUNDARY, CEILING, GAP, ALONGSIDE, GUARD = range(7)
"""A wall may never be crossed, and `MERGE` only keeps a leg's start away. The others may be crossed at the
right angle, height or distance from the runway."""


class Fence(NamedTuple):
    """Segments, each with its kind, and its ceiling or its number among the other traffic's."""

    ends: Places
    kind: Ints
    detail: Floats

    def part(self, chosen: Ints) -> "Fence":
        return Fence(self.ends[chosen], self.kind[chosen], self.detail[chosen])


def fence_of(segments: Floats, kind: int, detail: float | Floats = 0.0) -> Fence:
    count = len(segments)
    return Fence(segments[..., 0] + 1j * segments[..., 1], np.full(count, kind), np.zeros(count) + detail)


def joined_fences(fences: list[Fence]) -> Fence:
    return Fence(*map(np.concatenate, zip(fence_of(NO_SEGMENTS, WALL), *fences, strict=True)))


def _sides(area: shapely.Geometry) -> Floats:
    return ring_segments(np.array([area.simplify(MARGIN_NM / 4)], dtype=object))[1]


def _sids_near(scene: Scene, edges: Floats) -> Floats:
    """The stretches of the SIDs on which a crossing would be too near a boundary."""
    band = shapely.union_all(
        shapely.buffer(as_lines(edges), scene.case.interaction.clearance_nm, quad_segs=16)
    )
    stretches = shapely.get_parts(shapely.union_all(scene.sids).intersection(band))
    return np.concatenate([NO_SEGMENTS, *(segments_of(shapely.get_coordinates(each)) for each in stretches)])


class Obstacles:
    """`sectored` is a design whose sectors the routes have to suit."""

    def __init__(self, scene: Scene, sectored: Assessment | None) -> None:
        self.loads = Loads(sectored) if sectored and route_model(scene) == "traffic" else None
        edges = (
            np.unique(np.sort(sectored.inner_edges.view(complex), axis=1), axis=0).view(float)
            if sectored
            else NO_SEGMENTS
        )
        self._at_merges = fence_of(edges, MERGE)
        self._scene, self._others, self._own = scene, Others(scene), own_profile(scene)
        case, others = scene.case, self._others
        fences = [fence_of(_sides(area), WALL) for area in closed_areas(scene).values()]
        fences += [fence_of(segments_of(stretch.coords), WALL) for stretch in guarded_sids(scene).values()]
        fences += [
            fence_of(_sides(area), CEILING, ceiling) for area, ceiling in passable_areas(scene).values()
        ]
        rules = {
            GAP: case.gap_limit_ft,
            ALONGSIDE: case.exits,
            GUARD: scene.outbound and case.routes.sid_clear_nm,
        }
        fences += [fence_of(edges, BOUNDARY), fence_of(_sids_near(scene, edges), WALL)]
        numbers = np.arange(len(others.segments), dtype=float)
        self._fences = fences + [
            fence_of(others.segments, kind, numbers) for kind, binds in rules.items() if binds
        ]
        self.for_entries = cache(self._for_entries)

    def _for_entries(self, entries: tuple[int, ...], from_merge: bool) -> Fence:
        """For a leg that the routes of some entries fly."""
        scene = self._scene
        discs = shapely.buffer(shapely.points(scene.entries), entry_reach(scene), quad_segs=3)[list(entries)]
        region = scene.airspace.union(shapely.intersection_all(discs))
        return joined_fences([fence_of(_sides(region), WALL), *self._fences, *[self._at_merges] * from_merge])

    def room(self, tails: Places, heads: Places, to_go: Floats, fence: Fence) -> Floats:
        """In NM, or its like; negative where a rule is broken. The last axis pairs legs with segments."""
        scene, kind, at_runway = self._scene, fence.kind, to_go == 0
        # The final is the user's own, so no wall stands in its way.
        starts = np.where(at_runway & (kind == WALL), complex(*scene.final_start), heads)
        apart, own_nm, along_nm = separation(np.where(kind == MERGE, tails, starts), tails, *fence.ends.T)
        meeting = scene.case.interaction
        wanted = np.array(
            [0, meeting.clearance_nm, meeting.clearance_nm, 0, 0, scene.case.departures.apart_nm, 0]
        )
        room = apart - wanted[kind] - MARGIN_NM
        if (kind <= MERGE).all():
            return room
        own_nm = own_nm + to_go
        angle = np.abs(np.angle((heads - tails) * np.diff(fence.ends)[:, 0].conj(), deg=True))
        angle = np.minimum(angle, 180 - angle)
        height = (self._own.high_ft(own_nm) - fence.detail - SAME_FT) / _FEET_PER_NM
        across = (angle - meeting.min_crossing_deg) / _DEG_PER_NM
        excuse = np.where(kind == CEILING, height, np.where(kind == BOUNDARY, across, -np.inf))
        if (kind >= GAP).any():
            segment = np.where(kind >= GAP, fence.detail, 0).astype(int)
            other_nm = self._others.start_nm[segment] + along_nm
            gap = gap_ft(self._own, own_nm, self._others.profile(segment), other_nm) - scene.case.gap_limit_ft
            landed = LANDED_NM - (other_nm if scene.outbound else own_nm)
            steep = (angle - scene.case.departures.min_crossing_deg) / _DEG_PER_NM
            in_line = at_runway & (self._others.start_nm[segment] == 0)
            unguarded = np.maximum(
                own_nm - scene.case.routes.sid_clear_nm, descent(scene).fixed_nm - other_nm
            )
            excuses = [
                np.maximum((gap - SAME_FT) / _FEET_PER_NM, landed),
                np.where(in_line, 1, steep),
                unguarded - MARGIN_NM,
            ]
            excuse = np.select([kind == GAP, kind == ALONGSIDE, kind == GUARD], excuses, excuse)
        return np.maximum(room, excuse)


def separation(a: Places, b: Places, c: Places, d: Places) -> tuple[Floats, Floats, Floats]:
    """The distance between the segments ab and cd, which is negative if they cross; and how far from a and
    from c their lines meet, kept to the segments."""
    one, other, across = b - a, d - c, c - a
    sizes = np.abs(one) + 1e-12, np.abs(other) + 1e-12

    def off(point: Places, way: Places, size: Floats) -> Floats:
        return np.abs(point - way * np.clip((point * way.conj()).real / size**2, 0, 1))

    apart = np.minimum(
        np.minimum(off(across, one, sizes[0]), off(d - a, one, sizes[0])),
        np.minimum(off(-across, other, sizes[1]), off(b - c, other, sizes[1])),
    )
    slant = (one.conj() * other).imag
    slant = np.where(np.abs(slant) < 1e-12, np.inf, slant)
    first, second = (across.conj() * other).imag / slant, (across.conj() * one).imag / slant
    crossing = (first > 0) & (first < 1) & (second > 0) & (second < 1)
    return (
        np.where(crossing, -apart, apart),
        np.clip(first, 0, 1) * sizes[0],
        np.clip(second, 0, 1) * sizes[1],
    )

"""The rules that keep routes from the traffic that goes the other way, and from areas that have a ceiling.

Whether a leg keeps them may depend on how far it is from the runway. They read the same from both sides: in
an `Outbound` scene the routes are the SIDs, and the other traffic is the arrivals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from odesta.arrays import Floats, Ints
from odesta.case.scene import Scene
from odesta.geometry.segments import (
    NO_SEGMENTS,
    SAME_DEG,
    TOUCH_NM,
    acute,
    as_lines,
    bearings,
    common_points,
    lengths,
    near_pairs,
    segments_of,
)
from odesta.rules.tree import Tree
from odesta.rules.vertical import SAME_FT, Profile, climb, descent, gap_ft, own_profile
from odesta.rules.violation import Violation, spot

LANDED_NM = 0.5
"""This near the threshold, it is the runway's rules that separate an arrival from a departure."""
_ALONGSIDE_NM = 0.25
"""Where two legs overlap, the gap is looked at this often."""


class Others:
    """The segments of the traffic that goes the other way, each directed away from the runway."""

    def __init__(self, scene: Scene) -> None:
        tracks = [(sid.name, sid.line, climb(scene, sid.climb_percent)) for sid in scene.named_sids]
        if scene.outbound:
            tracks = [(route.name, route.line.reverse(), descent(scene)) for route in scene.held]
        pieces = [segments_of(line.coords) for _, line, _ in tracks]
        self.segments = np.concatenate([NO_SEGMENTS, *pieces])
        self.start_nm = np.concatenate([[], *(np.cumsum(lengths(each)) - lengths(each) for each in pieces)])
        owners = [track for track, each in zip(tracks, pieces, strict=True) for _ in each]
        self.names = [name for name, _, _ in owners]
        self._profiles = np.array([list(vars(profile).values()) for _, _, profile in owners]).reshape(-1, 4)

    def profile(self, segment: Ints) -> Profile:
        return Profile(*np.moveaxis(self._profiles[segment], -1, 0))


class Crossings(NamedTuple):
    """Each place where a leg touches a segment of the other traffic."""

    leg: Ints
    segment: Ints
    place: Floats
    before_head_nm: Floats
    other_nm: Floats


def crossings(others: Others, legs: Floats) -> Crossings:
    leg, segment, place = common_points(legs, others.segments, _ALONGSIDE_NM)
    out = others.start_nm[segment] + np.hypot(*(place - others.segments[segment, 0]).T)
    return Crossings(leg, segment, place, np.hypot(*(place - legs[leg, 1]).T), out)


def passable_areas(scene: Scene) -> dict[int, tuple[shapely.Polygon, float]]:
    """The inside and the ceiling of each restricted area that leaves room above it, by number."""
    airspace = scene.case.airspace
    return {
        number: (polygon.buffer(-TOUCH_NM), area.ceiling_ft)
        for number, (area, polygon) in enumerate(zip(airspace.restricted, scene.restricted, strict=True))
        if area.ceiling_ft is not None and area.ceiling_ft < airspace.ceiling_ft
    }


def _lowest_in(area: shapely.Polygon, legs: Floats) -> tuple[Ints, Floats, Floats]:
    """(leg, place, distance before its head) where each leg is in an area and nearest to the runway."""
    leg = np.flatnonzero(shapely.intersects(area, lines := as_lines(legs)))
    inside = shapely.intersection(lines[leg], area)
    leg, inside = leg[~shapely.is_empty(inside)], inside[~shapely.is_empty(inside)]
    place = shapely.get_coordinates(shapely.shortest_line(inside, shapely.points(legs[leg, 1])))[::2]
    return leg, place, np.hypot(*(place - legs[leg, 1]).T)


def flat_passes(scene: Scene, others: Others, legs: Floats, slack_deg: float) -> tuple[Ints, Ints, Floats]:
    """(leg, segment, angle) wherever a route runs alongside a SID that was designed."""
    rules = scene.case.departures
    near = near_pairs(as_lines(legs), as_lines(others.segments), max(rules.apart_nm - TOUCH_NM, TOUCH_NM))
    leg, segment = (each[: None if scene.case.exits else 0] for each in near)
    angle = acute(bearings(legs)[leg], bearings(others.segments)[segment])
    in_line = (np.hypot(*(legs[leg, 1] - scene.threshold).T) <= TOUCH_NM) & (others.start_nm[segment] == 0)
    flat = (angle < rules.min_crossing_deg - slack_deg) & ~in_line
    return leg[flat], segment[flat], angle[flat]


def banned_ranges(scene: Scene, legs: Floats) -> tuple[Ints, Floats, Floats]:
    """(leg, from, to): a leg breaks a rule if its head's distance from the runway is between the two."""
    others, own = Others(scene), own_profile(scene)
    flat = flat_passes(scene, others, legs, SAME_DEG / 2)[0]
    ranges = [(flat, np.full(len(flat), -np.inf), np.full(len(flat), np.inf))]
    for area, ceiling_ft in passable_areas(scene).values():
        leg, _, before = _lowest_in(area, legs)
        ranges.append((leg, before - np.inf, own.high_reaches_nm(ceiling_ft - SAME_FT / 2) - before))
    if scene.case.gap_limit_ft or scene.outbound:
        at = crossings(others, legs)
        if least := scene.case.gap_limit_ft and scene.case.gap_limit_ft - SAME_FT / 2:
            other = others.profile(at.segment)
            low = own.low_reaches_nm(other.high_ft(at.other_nm) - least)
            high = own.high_reaches_nm(other.low_ft(at.other_nm) + least)
            low = (
                np.where(at.other_nm > LANDED_NM, low, np.inf)
                if scene.outbound
                else np.maximum(low, LANDED_NM)
            )
            ranges.append((at.leg, low - at.before_head_nm, high - at.before_head_nm))
        guarded = _guarded_nm(scene, at) - at.before_head_nm
        ranges.append((at.leg, np.full(len(guarded), -np.inf), guarded))
    leg, low, high = map(np.concatenate, zip(*ranges, strict=True))
    return leg[low < high], low[low < high], high[low < high]


def _guarded_nm(scene: Scene, at: Crossings) -> Floats:
    """`sid_clear_nm` as the SIDs see it: how far out they must be to make each crossing."""
    reach = scene.case.routes.sid_clear_nm if scene.outbound else 0
    return np.where(
        (reach > 0) & (at.other_nm >= descent(scene).fixed_nm - TOUCH_NM), reach + TOUCH_NM, -np.inf
    )


class Gap(NamedTuple):
    """Some routes, and one of the other traffic, at one place."""

    routes: tuple[str, ...]
    other: str
    at: tuple[float, float]
    own_nm: float
    other_nm: float
    own_ft: tuple[float, float]
    other_ft: tuple[float, float]
    gap_ft: float


def gaps(scene: Scene, tree: Tree) -> list[Gap]:
    """Every crossing once, nearest to the runway first. Of an overlap, only the worst place."""
    others, own = Others(scene), own_profile(scene)
    at = crossings(others, tree.legs)
    own_nm, other = tree.to_go_nm[at.leg, 1] + at.before_head_nm, others.profile(at.segment)
    gap = gap_ft(own, own_nm, other, at.other_nm)
    windows = np.column_stack(
        [own.low_ft(own_nm), own.high_ft(own_nm), other.low_ft(at.other_nm), other.high_ft(at.other_nm)]
    )
    found: dict[tuple[int, int], Gap] = {}
    for each in np.argsort(gap, kind="stable").tolist():
        name, place = others.names[at.segment[each]], spot(at.place[each])
        known = any(
            old.other == name and np.hypot(*np.subtract(old.at, place)) <= TOUCH_NM for old in found.values()
        )
        if not known and (at.other_nm if scene.outbound else own_nm)[each] > LANDED_NM:
            distances = float(own_nm[each]), float(at.other_nm[each])
            levels = spot(windows[each, :2]), spot(windows[each, 2:])
            entry = Gap(tree.owners[at.leg[each]].entries, name, place, *distances, *levels, float(gap[each]))
            found.setdefault((at.leg[each], at.segment[each]), entry)
    return sorted(found.values(), key=lambda each: (round(each.own_nm, 4), each.other))


def separation_violations(scene: Scene, tree: Tree) -> Iterator[Violation]:
    case = scene.case
    for number, (area, ceiling_ft) in passable_areas(scene).items():
        leg, places, before = _lowest_in(area, tree.legs)
        heights = own_profile(scene).high_ft(tree.to_go_nm[leg, 1] + before).tolist()
        for each, place, feet in zip(leg, places, heights, strict=True):
            if feet < ceiling_ft - SAME_FT:
                names, area_name = ", ".join(tree.owners[each].entries), case.airspace.restricted[number].name
                message = f"a leg of {names} is in {area_name} at {feet:,.0f} ft at most"
                yield Violation("restricted", message, spot(place), feet, ceiling_ft)
    for gap in gaps(scene, tree) if case.gap_limit_ft else ():
        if gap.gap_ft < case.gap_limit_ft - SAME_FT:
            message = (
                f"a leg of {', '.join(gap.routes)} crosses {gap.other} with {gap.gap_ft:,.0f} ft at most"
            )
            yield Violation("vertical", message, gap.at, gap.gap_ft, case.gap_limit_ft)
    if case.exits:
        yield from _of_designed_sids(scene, tree)


def _of_designed_sids(scene: Scene, tree: Tree) -> Iterator[Violation]:
    others, limit = Others(scene), scene.case.departures.min_crossing_deg
    for leg, segment, angle in zip(*flat_passes(scene, others, tree.legs, scene.slack_deg), strict=True):
        link = shapely.shortest_line(as_lines(tree.legs[leg]), as_lines(others.segments[segment]))
        names = ", ".join(tree.owners[leg].entries)
        message = f"a leg of {names} runs beside {others.names[segment]} at {angle:.1f} degrees"
        yield Violation("alongside", message, spot(link.coords[0]), float(angle), limit)
    at = crossings(others, tree.legs)
    out = tree.to_go_nm[at.leg, 1] + at.before_head_nm
    for each in np.flatnonzero(out < _guarded_nm(scene, at)):
        message = f"{others.names[at.segment[each]]} touches a SID {out[each]:.1f} NM from its start"
        yield Violation(
            "sid_clear", message, spot(at.place[each]), float(out[each]), scene.case.routes.sid_clear_nm
        )

"""The rules that keep routes out of restricted areas, and apart from the traffic that goes the other way.

Whether a leg keeps them may depend on how far it is from the runway. They read the same from both sides: for
a system of departures the routes are the SIDs, and the opposing traffic is the arrivals.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from odesta.case.problem import Problem
from odesta.case.profiles import SAME_FT, Profile, gap_ft
from odesta.case.route_system import RouteSystem
from odesta.case.schema import Case
from odesta.geometry import segments
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import NO_SEGMENTS, TOUCH_NM, as_lines, bearings, lengths, segments_of, spot
from odesta.rules.rule import Breach, RuleGroup
from odesta.rules.tree import SystemTree

SEPARATION = RuleGroup[SystemTree]()
LANDED_NM = 0.5
"""This near the threshold, it is the runway's rules that separate an arrival from a departure."""
_ALONGSIDE_NM = 0.25
"""Where two legs overlap, the vertical gap is measured at points this far apart."""


class Crossings(NamedTuple):
    """Each place where a leg touches an opposing segment, with its distances along both."""

    leg: Ints
    segment: Ints
    place: Floats
    before_head_nm: Floats
    other_nm: Floats


class OpposingSegments:
    """The segments of the traffic that opposes a route system, each directed away from the runway."""

    def __init__(self, system: RouteSystem) -> None:
        self.system, pieces = system, [segments_of(route.line.coords) for route in system.opposing]
        self.segments = np.concatenate([NO_SEGMENTS, *pieces])
        self.start_nm = np.concatenate([[], *(np.cumsum(lengths(each)) - lengths(each) for each in pieces)])
        owners = [route for route, each in zip(system.opposing, pieces, strict=True) for _ in each]
        self.names = [route.name for route in owners]
        self._profiles = np.array([list(vars(route.profile).values()) for route in owners]).reshape(-1, 4)

    def profile(self, segment: Ints) -> Profile:
        return Profile(*np.moveaxis(self._profiles[segment], -1, 0))

    def crossings(self, legs: Floats) -> Crossings:
        leg, segment, place = segments.common_points(legs, self.segments, _ALONGSIDE_NM)
        out = self.start_nm[segment] + np.hypot(*(place - self.segments[segment, 0]).T)
        return Crossings(leg, segment, place, np.hypot(*(place - legs[leg, 1]).T), out)

    def flat_passes(self, case: Case, legs: Floats, slack_deg: float) -> tuple[Ints, Ints, Floats]:
        """Return (leg, segment, angle) wherever an arrival route and a designed SID run side by side."""
        reach, lines = max(case.departures.apart_nm - TOUCH_NM, TOUCH_NM), as_lines(self.segments)
        leg, segment = segments.near_pairs(as_lines(legs), lines if case.exits else lines[:0], reach)
        angle = segments.acute(bearings(legs)[leg], bearings(self.segments)[segment])
        at_runway = np.hypot(*(legs[leg, 1] - self.system.threshold).T) <= TOUCH_NM
        flat = (angle < alongside_rule.limit(case) - slack_deg) & ~(at_runway & (self.start_nm[segment] == 0))
        return leg[flat], segment[flat], angle[flat]

    def guarded_nm(self, case: Case, at: Crossings) -> Floats:
        """Return how far out a SID must be at each crossing with an arrival, by the rule `sid_clear`."""
        reach = sid_clear_rule.limit(case) if self.system.outbound else 0
        before_final = at.other_nm >= self.profile(at.segment).fixed_nm - TOUCH_NM
        return np.where((reach > 0) & before_final, reach + TOUCH_NM, -np.inf)


def passable_areas(problem: Problem) -> dict[int, tuple[shapely.Polygon, float]]:
    """Return the inside and the ceiling of each restricted area that leaves room above it, by number."""
    airspace = problem.case.airspace
    return {
        number: (polygon.buffer(-TOUCH_NM), area.ceiling_ft)
        for number, (area, polygon) in enumerate(zip(airspace.restricted, problem.restricted, strict=True))
        if area.ceiling_ft is not None and area.ceiling_ft < airspace.ceiling_ft
    }


def closed_areas(problem: Problem) -> dict[int, shapely.Polygon]:
    """Return the inside of each restricted area that no route can pass over. Its edge may be flown."""
    passable = passable_areas(problem)
    return {n: area.buffer(-TOUCH_NM) for n, area in enumerate(problem.restricted) if n not in passable}


def lowest_in(area: shapely.Polygon, legs: Floats) -> tuple[Ints, Floats, Floats]:
    """Return (leg, place, distance before its head) where each leg is in an area and nearest the runway."""
    leg = np.flatnonzero(shapely.intersects(area, lines := as_lines(legs)))
    inside = shapely.intersection(lines[leg], area)
    leg, inside = leg[~shapely.is_empty(inside)], inside[~shapely.is_empty(inside)]
    place = shapely.get_coordinates(shapely.shortest_line(inside, shapely.points(legs[leg, 1])))[::2]
    return leg, place, np.hypot(*(place - legs[leg, 1]).T)


def guarded_sids(problem: Problem, system: RouteSystem) -> dict[str, shapely.LineString]:
    """Return the stretch of each SID that no arrival route of a system may touch before its final."""
    reach = 0 if system.outbound else sid_clear_rule.limit(problem.case)
    return {sid.name: substring(sid.line, 0, reach) for sid in system.opposing if reach > 0}


class Gap(NamedTuple):
    """The altitude windows of some routes and of one opposing route, at a place where they cross."""

    routes: tuple[str, ...]
    other: str
    at: tuple[float, float]
    own_nm: float
    other_nm: float
    own_ft: tuple[float, float]
    other_ft: tuple[float, float]
    gap_ft: float


def gaps(tree: SystemTree) -> list[Gap]:
    """Return every crossing once, nearest to the runway first. An overlap gives only its worst place."""
    others, own = OpposingSegments(tree.system), tree.system.profile
    at = others.crossings(tree.legs)
    own_nm, other = tree.to_go_nm[at.leg, 1] + at.before_head_nm, others.profile(at.segment)
    gap, arrival_nm = gap_ft(own, own_nm, other, at.other_nm), at.other_nm if tree.system.outbound else own_nm
    own_ft = np.column_stack([own.low_ft(own_nm), own.high_ft(own_nm)])
    other_ft = np.column_stack([other.low_ft(at.other_nm), other.high_ft(at.other_nm)])
    found: dict[tuple[int, int], Gap] = {}
    for each in np.argsort(gap, kind="stable").tolist():
        name, place = others.names[at.segment[each]], spot(at.place[each])
        known = any(old.other == name and math.dist(old.at, place) <= TOUCH_NM for old in found.values())
        if not known and arrival_nm[each] > LANDED_NM:
            distances = float(own_nm[each]), float(at.other_nm[each])
            levels = spot(own_ft[each]), spot(other_ft[each])
            entry = Gap(tree.owners[at.leg[each]].entries, name, place, *distances, *levels, float(gap[each]))
            found.setdefault((at.leg[each], at.segment[each]), entry)
    return sorted(found.values(), key=lambda each: (round(each.own_nm, 4), each.other))


def _if_opposed(tree: SystemTree, limit: float) -> bool:
    return limit > 0 and bool(tree.system.opposing)


def _least_gap_ft(case: Case) -> float:
    """Return `routes.min_vertical_ft`, whose default is 1,000 if the SIDs are designed and else 0."""
    return 1000.0 * bool(case.exits) if case.routes.min_vertical_ft is None else case.routes.min_vertical_ft


@SEPARATION.rule(
    "restricted", "Routes keep out of restricted areas", applies=lambda t, _: t.problem.restricted
)
def restricted_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    names = [area.name for area in tree.case.airspace.restricted]
    for number, area in closed_areas(tree.problem).items():
        for route in tree.routes:
            if not (inside := route.line.intersection(area)).is_empty:
                at = spot(shapely.get_coordinates(inside))
                yield Breach(f"{route.name} enters {names[number]}", at, inside.length, 0)
    for number, (area, ceiling_ft) in passable_areas(tree.problem).items():
        leg, places, before = lowest_in(area, tree.legs)
        heights = tree.system.profile.high_ft(tree.to_go_nm[leg, 1] + before).tolist()
        for each, place, feet in zip(leg, places, heights, strict=True):
            if feet < ceiling_ft - SAME_FT:
                where = f"in {names[number]} at {feet:,.0f} ft at most"
                yield Breach(f"a leg of {tree.owners[each].names} is {where}", spot(place), feet, ceiling_ft)


@SEPARATION.rule(
    "sid_clear", "NM of each SID that no route touches", key="routes.sid_clear_nm", applies=_if_opposed
)
def sid_clear_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for route, (name, stretch) in product(tree.routes, guarded_sids(tree.problem, tree.system).items()):
        before_final = substring(route.line, 0, max(route.line.length - tree.system.final_nm, 0))
        if before_final.dwithin(stretch, TOUCH_NM):
            place = spot(shapely.shortest_line(before_final, stretch).coords[0])
            out = stretch.project(shapely.Point(place))
            yield Breach(f"{route.name} touches {name} {out:.1f} NM from its start", place, out, limit)
    if tree.system.outbound:
        others = OpposingSegments(tree.system)
        at = others.crossings(tree.legs)
        out = tree.to_go_nm[at.leg, 1] + at.before_head_nm
        for each in np.flatnonzero(out < others.guarded_nm(tree.case, at)):
            message = f"{others.names[at.segment[each]]} touches a SID {out[each]:.1f} NM from its start"
            yield Breach(message, spot(at.place[each]), float(out[each]), limit)


@SEPARATION.rule(
    "vertical",
    "Least feet between a route and a SID",
    key="routes.min_vertical_ft",
    limit_from=_least_gap_ft,
    applies=_if_opposed,
    least=lambda tree: (gap.gap_ft for gap in gaps(tree)),
)
def vertical_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for gap in gaps(tree):
        if gap.gap_ft < limit - SAME_FT:
            crossing = f"a leg of {', '.join(gap.routes)} crosses {gap.other}"
            yield Breach(f"{crossing} with {gap.gap_ft:,.0f} ft at most", gap.at, gap.gap_ft, limit)


@SEPARATION.rule(
    "alongside",
    "Least angle to a SID nearby",
    key="departures.min_crossing_deg",
    applies=lambda tree, _: tree.case.exits and tree.system.opposing,
)
def alongside_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    others = OpposingSegments(tree.system)
    for leg, segment, angle in zip(*others.flat_passes(tree.case, tree.legs, tree.slack_deg), strict=True):
        link = shapely.shortest_line(as_lines(tree.legs[leg]), as_lines(others.segments[segment]))
        beside = f"a leg of {tree.owners[leg].names} runs beside {others.names[segment]}"
        yield Breach(f"{beside} at {angle:.1f} degrees", spot(link.coords[0]), float(angle), limit)

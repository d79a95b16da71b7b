"""The rules that keep routes out of restricted areas, and apart from the traffic that goes the other way.

They read the same from both sides: for a system of departures the routes are the SIDs, and the opposing
traffic is the arrivals.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from odesta.case.cones import SAME_FT
from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.case.schema import Case
from odesta.geometry import segments
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import NO_SEGMENTS, TOUCH_NM, SegmentedLines, as_lines, spot
from odesta.rules.altitudes import ALONGSIDE_NM, Gap, least_gap_ft
from odesta.rules.areas import closed_areas
from odesta.rules.profiles import missed_limits
from odesta.rules.rule import Breach, RuleGroup
from odesta.rules.tree import SystemTree

SEPARATION = RuleGroup[SystemTree]()


class Crossings(NamedTuple):
    """Each place where a leg touches an opposing segment, with its distances along both."""

    leg: Ints
    segment: Ints
    place: Floats
    before_head_nm: Floats
    other_nm: Floats


class OpposingSegments(SegmentedLines):
    """The segments of the traffic that opposes a route system, each directed away from the runway."""

    def __init__(self, system: RouteSystem) -> None:
        super().__init__([route.line for route in system.opposing])
        self.system, self.names = system, [system.opposing[number].name for number in self.line]

    def crossings(self, legs: Floats) -> Crossings:
        leg, segment, place = segments.common_points(legs, self.segments, ALONGSIDE_NM)
        out = self.along_nm(segment, place)
        return Crossings(leg, segment, place, np.hypot(*(place - legs[leg, 1]).T), out)

    def flat_passes(self, case: Case, legs: Floats, slack_deg: float) -> tuple[Ints, Ints, Floats]:
        """Return (leg, segment, angle) wherever an arrival route and a designed SID run side by side."""
        reach = max(case.departures.apart_nm - TOUCH_NM, TOUCH_NM)
        leg, segment, angle = segments.angles_within(
            legs, self.segments if case.exits else NO_SEGMENTS, reach
        )
        at_runway = np.hypot(*(legs[leg, 1] - self.system.threshold).T) <= TOUCH_NM
        flat = (angle < alongside_rule.limit(case) - slack_deg) & ~(at_runway & (self.start_nm[segment] == 0))
        return leg[flat], segment[flat], angle[flat]

    def guarded_nm(self, case: Case, at: Crossings) -> Floats:
        """Return how far out a SID must be at each crossing with an arrival, by the rule `sid_clear`."""
        reach = sid_clear_rule.limit(case) if self.system.outbound else 0
        finals_nm = np.array([route.cone.fixed_nm for route in self.system.opposing])
        before_final = at.other_nm >= finals_nm[self.line[at.segment]] - TOUCH_NM
        return np.where((reach > 0) & before_final, reach + TOUCH_NM, -np.inf)


def guarded_sids(problem: Problem, system: RouteSystem) -> dict[str, shapely.LineString]:
    """Return the stretch of each SID that no arrival route of a system may touch before its final."""
    reach = 0 if system.outbound else sid_clear_rule.limit(problem.case)
    return {sid.name: substring(sid.line, 0, reach) for sid in system.opposing if reach > 0}


def _if_opposed(tree: SystemTree, limit: float) -> bool:
    return limit > 0 and bool(tree.system.opposing)


def _binding_gaps(tree: SystemTree) -> list[Gap]:
    return [gap for gap in tree.altitudes.gaps if gap.binds]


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
    for path in tree.flightpaths:
        for limit, feet in missed_limits(path, "restricted"):
            message = f"{path.name} is in {limit.name} at {feet:,.0f} ft"
            yield Breach(message, path.place(limit.nm), feet, limit.low_ft)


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
    limit_from=least_gap_ft,
    applies=_if_opposed,
    least=lambda tree: (gap.apart_ft for gap in _binding_gaps(tree)),
)
def vertical_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for gap in _binding_gaps(tree):
        if gap.apart_ft < limit - SAME_FT:
            crossing = f"a leg of {', '.join(route.name for route in gap.routes)} crosses {gap.sid.name}"
            yield Breach(f"{crossing} with {gap.apart_ft:,.0f} ft between them", gap.at, gap.apart_ft, limit)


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

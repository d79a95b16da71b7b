"""The rules on the shape of a tree of routes. They bind every route system whose routes are designed."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import (
    SAME_NM,
    TOUCH_NM,
    as_lines,
    bearings,
    lengths,
    near_pairs,
    segments_of,
    spot,
    turn,
)
from odesta.rules.flyability import spare_leg_nm, straights
from odesta.rules.rule import Breach, RuleGroup
from odesta.rules.tree import Branch, SystemTree

ROUTES = RuleGroup[SystemTree]()
ENTRY_MARGIN_NM = 1.5


def entry_reach(problem: Problem, system: RouteSystem) -> Floats:
    """Return, for each fix, the distance from it within which its route may be outside the airspace."""
    return ENTRY_MARGIN_NM + 2 * shapely.distance(problem.airspace, shapely.points(system.fixes))


def entry_discs(problem: Problem, system: RouteSystem) -> list[shapely.Polygon]:
    return list(shapely.buffer(shapely.points(system.fixes), entry_reach(problem, system), quad_segs=16))


def flyable_regions(problem: Problem, system: RouteSystem) -> list[shapely.Polygon]:
    """Return, for each fix, the region that its route must stay in."""
    airspace = problem.airspace.buffer(TOUCH_NM)
    regions = [airspace.union(disc) for disc in entry_discs(problem, system)]
    shapely.prepare(regions)
    return regions


def named_after_fixes(tree: SystemTree) -> bool:
    """Return whether there are routes, each for another fix. If not, only the rule `ends` is checked."""
    return 0 < len(tree.routes) == len({route.name for route in tree.routes} & tree.system.demand.keys())


def _straight_finals_nm(tree: SystemTree) -> Iterator[float]:
    for route in tree.routes:
        legs = segments_of(route.line.coords)[::-1]
        off = np.abs(turn(bearings(legs), tree.system.heading_deg)) > tree.slack_deg
        yield float(lengths(legs)[: off.argmax() if off.any() else None].sum())


def _merge_angles(merge: Branch) -> list[float]:
    arriving = [bearings(feeder.legs)[-1] for feeder in merge.feeders if len(feeder.legs)]
    return [abs(float(turn(one, other))) for one, other in combinations(arriving, 2)]


@ROUTES.rule("ends", "One route from each entry to the threshold")
def ends_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    lines = {route.name: route.line.coords for route in tree.routes}
    if not named_after_fixes(tree):
        yield Breach(f"the routes {sorted(lines)} are not one for each entry")
        return
    for name, entry in tree.system.fixes_by_name.items():
        if name not in lines:
            yield Breach(f"the entry {name} has no route", spot(entry), 0, 1)
            continue
        wanted = {"start at its entry": (0, entry), "end at the threshold": (-1, tree.system.threshold)}
        for what, (end, fix) in wanted.items():
            if (gap := float(np.hypot(*(lines[name][end][:2] - fix)))) > TOUCH_NM:
                yield Breach(f"{name} does not {what}, by {gap:.2f} NM", spot(lines[name][end]), gap, 0)


@ROUTES.rule(
    "turn",
    "Greatest turn, degrees",
    key="routes.max_turn_deg",
    limit_from=lambda case: min(case.routes.max_turn_deg, 179.0),  # short of flying back along the same line
    most=lambda tree: (float(sizes.max(initial=0)) for _, sizes, _ in tree.turns),
)
def turn_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for route, (places, sizes, _) in zip(tree.routes, tree.turns, strict=True):
        for place, size in zip(places, sizes.tolist(), strict=True):
            if size > limit + tree.slack_deg:
                yield Breach(f"{route.name} turns by {size:.1f} degrees", spot(place), size, limit)


@ROUTES.rule(
    "turn_spacing",
    "Least NM between turns",
    key="routes.grid_nm",
    least=lambda tree: (gap for _, _, flown in tree.turns for gap in np.diff(flown).tolist()),
)
def turn_spacing_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for route, (places, _, flown) in zip(tree.routes, tree.turns, strict=True):
        for place, gap in zip(places[1:], np.diff(flown).tolist(), strict=True):
            if gap < limit - TOUCH_NM:
                yield Breach(f"{route.name} has two turns {gap:.2f} NM apart", spot(place), gap, limit)


@ROUTES.rule(
    "final",
    "Least NM of straight final, with no merge",
    own_limit=lambda tree: tree.system.final_nm,
    least=lambda tree: (*_straight_finals_nm(tree), *(merge.to_go_nm for merge in tree.merges)),
)
def final_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for route, straight in zip(tree.routes, _straight_finals_nm(tree), strict=True):
        if straight < limit - TOUCH_NM:
            message = f"{route.name} is on the runway heading for only the last {straight:.2f} NM"
            yield Breach(message, spot(tree.system.threshold), straight, limit)
    for merge in tree.merges:
        if merge.to_go_nm < limit - TOUCH_NM:
            yield Breach(f"{merge.names} merge inside the final", spot(merge.start), merge.to_go_nm, limit)


@ROUTES.rule(
    "merge_degree",
    "Most branches at a merge",
    limit_from=lambda case: 2,
    most=lambda tree: (len(merge.feeders) for merge in tree.merges),
)
def merge_degree_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for merge in tree.merges:
        if (count := len(merge.feeders)) > limit:
            message = f"{count} branches of {merge.names} join at one point"
            yield Breach(message, spot(merge.start), count, limit)


@ROUTES.rule(
    "merge_angle",
    "Least angle at a merge",
    key="routes.min_merge_deg",
    limit_from=lambda case: max(case.routes.min_merge_deg, 1.0),  # enough for two branches not to overlap
    least=lambda tree: (angle for merge in tree.merges for angle in _merge_angles(merge)),
)
def merge_angle_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for merge in tree.merges:
        for angle in _merge_angles(merge):
            if angle < limit - tree.slack_deg:
                yield Breach(f"{merge.names} merge at {angle:.1f} degrees", spot(merge.start), angle, limit)


@ROUTES.rule(
    "merge_spacing",
    "Least NM between merges",
    key="routes.grid_nm",
    least=lambda tree: (math.dist(one.start, other.start) for one, other in combinations(tree.merges, 2)),
)
def merge_spacing_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for first, second in combinations(tree.merges, 2):
        if (gap := float(np.hypot(*(first.start - second.start)))) < limit - TOUCH_NM:
            yield Breach(f"two merges are {gap:.2f} NM apart", spot(second.start), gap, limit)


@ROUTES.rule("touch", "Routes touch only where they merge")
def touch_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    """Legs may touch only if they follow one another or end at one merge."""
    for merge in tree.merges:
        for feeder in merge.feeders:
            if not len(feeder.legs):
                message = f"a route passes through the entry {feeder.entries[0]}"
                yield Breach(message, spot(merge.start), 0, TOUCH_NM)
    owners, to_go, lines = tree.owners, tree.to_go_nm, as_lines(tree.legs)
    for one, other in zip(*near_pairs(lines, lines, TOUCH_NM), strict=True):
        if one >= other:
            continue
        first, second = owners[one], owners[other]
        # Two ends are one point of the tree if they are equally far out, on a stretch that both fly.
        both = {*first.entries, *second.entries}
        shared = max(branch.to_go_nm for branch in tree.branches if both <= set(branch.entries))
        gaps = np.abs(to_go[one][:, None] - to_go[other])
        if not ((gaps <= SAME_NM) & (to_go[one][:, None] <= shared + SAME_NM)).any():
            names = " and ".join(dict.fromkeys([first.entries[0], second.entries[0]]))
            at = spot(shapely.shortest_line(lines[one], lines[other]).coords[0])
            yield Breach(f"legs of {names} touch without merging", at, 0, TOUCH_NM)


@ROUTES.rule("airspace", "Routes stay in the airspace")
def airspace_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    regions = dict(zip(tree.system.demand, flyable_regions(tree.problem, tree.system), strict=True))
    for route in tree.routes:
        if not regions[route.name].covers(route.line):
            outside = route.line.difference(regions[route.name])
            at = spot(shapely.get_coordinates(outside) if outside.length else route.line.coords[0])
            yield Breach(f"{route.name} leaves the airspace", at, outside.length, 0)


@ROUTES.rule(
    "short_leg",
    "Least NM of leg beyond what its turns need",
    limit_from=lambda case: 0,
    applies=lambda tree, _: tree.case.routes.flyable,
    least=spare_leg_nm,
)
def short_leg_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    for route, (places, lengths_nm, needs_nm) in zip(tree.routes, straights(tree), strict=True):
        for number in np.flatnonzero(lengths_nm < needs_nm - TOUCH_NM).tolist():
            length, need = float(lengths_nm[number]), float(needs_nm[number])
            ends = {0: "before a turn that needs", len(places) - 1: "after a turn that needs"}
            message = f"{route.name} has {length:.2f} NM {ends.get(number, 'between two turns that need')}"
            yield Breach(f"{message} {need:.2f}", spot(places[number]), length, need)

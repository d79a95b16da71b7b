"""The rules for arrival routes."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely
from shapely.ops import substring

from odesta.arrays import Floats
from odesta.case.scene import Scene
from odesta.design import Route
from odesta.geometry.segments import (
    SAME_NM,
    TOUCH_NM,
    as_lines,
    bearings,
    lengths,
    near_pairs,
    segments_of,
    turn,
)
from odesta.rules.flyability import short_legs
from odesta.rules.separation import passable_areas, separation_violations
from odesta.rules.tree import Branch, Tree, turns_of
from odesta.rules.violation import Violation, spot

ENTRY_MARGIN_NM = 1.5


def entry_reach(scene: Scene) -> Floats:
    """For each entry, the distance from it within which its route may be outside the airspace."""
    return ENTRY_MARGIN_NM + 2 * shapely.distance(scene.airspace, shapely.points(scene.entries))


def entry_discs(scene: Scene) -> list[shapely.Polygon]:
    return list(shapely.buffer(shapely.points(scene.entries), entry_reach(scene), quad_segs=16))


def flyable_regions(scene: Scene) -> list[shapely.Polygon]:
    """For each entry, where its route may be."""
    airspace = scene.airspace.buffer(TOUCH_NM)
    regions = [airspace.union(disc) for disc in entry_discs(scene)]
    shapely.prepare(regions)
    return regions


def closed_areas(scene: Scene) -> dict[int, shapely.Polygon]:
    """The insides of the restricted areas that no route can pass over; it may run along an edge."""
    passable = passable_areas(scene)
    return {n: area.buffer(-TOUCH_NM) for n, area in enumerate(scene.restricted) if n not in passable}


def guarded_sids(scene: Scene) -> dict[str, shapely.LineString]:
    """The stretch of each SID that no route may touch before its final."""
    reach = scene.case.routes.sid_clear_nm
    return {sid.name: substring(sid.line, 0, reach) for sid in scene.named_sids if reach > 0}


def route_violations(scene: Scene, tree: Tree) -> Iterator[Violation]:
    by_name = {route.name: route for route in tree.routes}
    if len(by_name) < len(tree.routes) or not by_name.keys() <= scene.demand.keys() or not by_name:
        yield Violation("ends", f"the routes {sorted(by_name)} are not one for each entry")
        return
    for name, entry, region in zip(scene.demand, scene.entries, flyable_regions(scene), strict=True):
        if (route := by_name.get(name)) is None:
            yield Violation("ends", f"the entry {name} has no route", spot(entry), 0, 1)
            continue
        yield from _loose_ends(scene, route, entry)
        yield from _bad_turns(scene, route)
        yield from _crooked_final(scene, route)
        yield from _trespass(scene, route, region)
        if scene.case.routes.flyable:
            yield from short_legs(scene, route)
    yield from separation_violations(scene, tree)
    yield from _bad_merges(scene, tree)
    yield from _touches(tree)


def _loose_ends(scene: Scene, route: Route, entry: Floats) -> Iterator[Violation]:
    for end, fix, what in ((0, entry, "start at its entry"), (-1, scene.threshold, "end at the threshold")):
        if (gap := float(np.hypot(*(route.line.coords[end][:2] - fix)))) > TOUCH_NM:
            message = f"{route.name} does not {what}, by {gap:.2f} NM"
            yield Violation("ends", message, spot(route.line.coords[end]), gap, 0)


def _bad_turns(scene: Scene, route: Route) -> Iterator[Violation]:
    limit, spacing = scene.case.routes.turn_limit_deg, scene.case.routes.grid_nm
    places, sizes, flown = turns_of(route, scene.slack_deg)
    for place, size in zip(places, sizes.tolist(), strict=True):
        if size > limit + scene.slack_deg:
            yield Violation("turn", f"{route.name} turns by {size:.1f} degrees", spot(place), size, limit)
    for place, gap in zip(places[1:], np.diff(flown).tolist(), strict=True):
        if gap < spacing - TOUCH_NM:
            message = f"{route.name} has two turns {gap:.2f} NM apart"
            yield Violation("turn_spacing", message, spot(place), gap, spacing)


def straight_final_nm(scene: Scene, route: Route) -> float:
    legs = segments_of(route.line.coords)[::-1]
    off = np.abs(turn(bearings(legs), scene.runway.heading_deg)) > scene.slack_deg
    return float(lengths(legs)[: off.argmax() if off.any() else None].sum())


def merge_angles(merge: Branch) -> list[float]:
    arriving = [bearings(feeder.legs)[-1] for feeder in merge.feeders if len(feeder.legs)]
    return [abs(float(turn(one, other))) for one, other in combinations(arriving, 2)]


def _crooked_final(scene: Scene, route: Route) -> Iterator[Violation]:
    if (straight := straight_final_nm(scene, route)) < scene.runway.final_nm - TOUCH_NM:
        message = f"{route.name} is on the runway heading for only the last {straight:.2f} NM"
        yield Violation("final", message, spot(scene.threshold), straight, scene.runway.final_nm)


def _trespass(scene: Scene, route: Route, region: shapely.Polygon) -> Iterator[Violation]:
    if not region.covers(route.line):
        outside = route.line.difference(region)
        at = spot(shapely.get_coordinates(outside) if outside.length else route.line.coords[0])
        yield Violation("airspace", f"{route.name} leaves the airspace", at, outside.length, 0)
    for number, area in closed_areas(scene).items():
        if not (inside := route.line.intersection(area)).is_empty:
            message = f"{route.name} enters {scene.case.airspace.restricted[number].name}"
            yield Violation("restricted", message, spot(shapely.get_coordinates(inside)), inside.length, 0)
    before_final = substring(route.line, 0, max(route.line.length - scene.runway.final_nm, 0))
    for name, stretch in guarded_sids(scene).items():
        if before_final.dwithin(stretch, TOUCH_NM):
            at = spot(shapely.shortest_line(before_final, stretch).coords[0])
            out = stretch.project(shapely.Point(at))
            message = f"{route.name} touches {name} {out:.1f} NM from its start"
            yield Violation("sid_clear", message, at, out, scene.case.routes.sid_clear_nm)


def _bad_merges(scene: Scene, tree: Tree) -> Iterator[Violation]:
    rules, final_nm = scene.case.routes, scene.runway.final_nm
    for merge in tree.merges:
        at, names = spot(merge.start), ", ".join(merge.entries)
        if merge.to_go_nm < final_nm - TOUCH_NM:
            yield Violation("final", f"{names} merge inside the final", at, merge.to_go_nm, final_nm)
        if (count := len(merge.feeders)) > 2:
            yield Violation("merge_degree", f"{count} branches of {names} join at one point", at, count, 2)
        for feeder in merge.feeders:
            if not len(feeder.legs):
                yield Violation(
                    "touch", f"a route passes through the entry {feeder.entries[0]}", at, 0, TOUCH_NM
                )
        for angle in merge_angles(merge):
            if angle < rules.merge_limit_deg - scene.slack_deg:
                message = f"{names} merge at {angle:.1f} degrees"
                yield Violation("merge_angle", message, at, angle, rules.merge_limit_deg)
    for first, second in combinations(tree.merges, 2):
        if (gap := float(np.hypot(*(first.start - second.start)))) < rules.grid_nm - TOUCH_NM:
            message = f"two merges are {gap:.2f} NM apart"
            yield Violation("merge_spacing", message, spot(second.start), gap, rules.grid_nm)


def _touches(tree: Tree) -> Iterator[Violation]:
    """Legs that touch, other than those that follow one another or end at one merge."""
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
            yield Violation("touch", f"legs of {names} touch without merging", at, 0, TOUCH_NM)

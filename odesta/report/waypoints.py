"""Names for the points of the routes, and the tables of waypoints and legs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odesta.design import NamedPoint, Route
from odesta.formats.coordinates import place_columns
from odesta.geometry.segments import TOUCH_NM, bearings, lengths, segments_of, spot, turn
from odesta.report.chart_limits import ChartLimit, chart_limits
from odesta.rules.altitudes import least_gap_ft
from odesta.rules.assessment import Assessment
from odesta.rules.flightpaths import Flightpath
from odesta.rules.hotspots import fresh_names
from odesta.rules.tree import SystemTree

_LIMIT = "limit"
_OUTBOUND_ROLES = {"entry": "exit", "threshold": "takeoff", "merge": "split"}
_OUTBOUND_ROLES |= dict.fromkeys(("turn", "final", "end"), "climb")


@dataclass(frozen=True)
class Waypoint:
    """A named point of a route or a SID. docs/reference/outputs.md lists the roles."""

    name: str
    role: str
    at: tuple[float, float]
    outbound: bool
    nm: float
    """The distance from the runway along the routes."""
    paths: tuple[Flightpath, ...]
    """The routes or the SIDs that pass the point."""
    above_ft: int | None = None
    below_ft: int | None = None
    renamed: bool = False

    @property
    def routes(self) -> list[str]:
        return [path.name for path in self.paths]

    @property
    def altitudes(self) -> dict[str, int | None]:
        """The window, the profile's altitude and the constraints. Where SIDs differ, the lowest counts."""
        lows, highs = zip(*(path.window(self.nm) for path in self.paths), strict=True)
        return {
            "low_ft": round(float(min(max(lows), *highs))),
            "high_ft": round(float(min(highs))),
            "altitude_ft": round(min(float(path.feet_at(self.nm)) for path in self.paths)),
            "at_or_above_ft": self.above_ft,
            "at_or_below_ft": self.below_ft,
        }


def waypoints(assessed: Assessment) -> list[Waypoint]:
    """Return all waypoints. Fixes, merges and thresholds keep their names; others are W1, or on SIDs D1.

    A constraint that fits on none of those gets a point of its own, such as L1.
    """
    problem, found = assessed.problem, []
    turns, climbs, limits = (fresh_names(problem, letter) for letter in "WDL")
    hotspots = (each.name for each in assessed.route_hotspots if each.cause != "crossing")
    for tree in assessed.arrival_trees:
        found += _tree_waypoints(tree, assessed.flown_routes, turns, hotspots)
    for tree in assessed.departure_trees:
        found += _tree_waypoints(tree, assessed.flown_sids or tree.flightpaths, climbs, climbs)
    if assessed.design.routes:
        of_routes, of_sids = chart_limits(assessed.forest.altitudes, least_gap_ft(assessed.case))
        for outbound, own in ((False, of_routes), (True, of_sids)):
            for limit in sorted(own, key=lambda each: each.nm):
                _add_limit(found, limit, outbound, limits)
    return _renamed(found, assessed.design.waypoint_names)


def _renamed(points: list[Waypoint], names: Sequence[NamedPoint]) -> list[Waypoint]:
    """Return the waypoints with the user's names. One whose usual name is then taken gets a mark after it."""
    taken, found = {each.name for each in names}, []
    for point in points:
        given = [
            each.name for each in names if math.dist(each.at, point.at) < TOUCH_NM and point.role != _LIMIT
        ]
        own = given[0] if given else point.name + "*" * (point.name in taken)
        found.append(replace(point, name=own, renamed=bool(given)))
    return found


def _add_limit(points: list[Waypoint], limit: ChartLimit, outbound: bool, names: Iterator[str]) -> None:
    """Put a constraint on the waypoint at its place, or on a new one. SIDs share one only if theirs agree."""
    feet = limit.above_ft, limit.below_ft
    for number, point in enumerate(points):
        if (
            point.outbound == outbound
            and (outbound or limit.paths[0].name in point.routes)
            and abs(point.nm - limit.nm) + math.dist(point.at, limit.at) < 2 * TOUCH_NM
        ):
            if not outbound:
                points[number] = replace(point, above_ft=limit.above_ft, below_ft=limit.below_ft)
                return
            if point.role == _LIMIT and (point.above_ft, point.below_ft) == feet:
                points[number] = replace(point, paths=(*point.paths, *limit.paths))
                return
    points.append(Waypoint(next(names), _LIMIT, limit.at, outbound, limit.nm, tuple(limit.paths), *feet))


def _tree_waypoints(
    tree: SystemTree, paths: Sequence[Flightpath], names: Iterator[str], merge_names: Iterator[str]
) -> list[Waypoint]:
    """Return a tree's waypoints. `merge_names` has the threshold's name first."""
    system, found = tree.system, list[Waypoint]()

    def add(name: str, role: str, place: ArrayLike, to_go_nm: float, routes: Sequence[str]) -> None:
        own = tuple(each for each in paths if each.name in routes)
        role = _OUTBOUND_ROLES[role] if system.outbound else role
        found.append(Waypoint(name, role, spot(place), system.outbound, float(to_go_nm), own))

    for route in tree.routes:
        add(route.name, "entry", route.line.coords[0], route.line.length, [route.name])
    add(next(merge_names), "threshold", system.threshold, 0, tree.branches[-1].entries)
    for merge in tree.merges:
        add(next(merge_names), "merge", merge.start, merge.to_go_nm, merge.entries)
    for branch in reversed(tree.branches):
        flown = np.cumsum(lengths(branch.legs))[-2::-1] if len(branch.legs) > 1 else ()
        for number, (start, before) in enumerate(zip(branch.legs[:0:-1, 0], flown, strict=True)):
            last = number == 0 and branch is tree.branches[-1]
            add(next(names), "final" if last else "turn", start, branch.to_go_nm - before, branch.entries)
    for route in tree.routes:  # a given one may stop short of the threshold
        if _nearest(found, route.line.coords[-1])[1] > TOUCH_NM:
            add(next(names), "end", route.line.coords[-1], 0, [route.name])
    return found


def _nearest(points: list[Waypoint], place: ArrayLike) -> tuple[Waypoint, float]:
    gaps = np.hypot(*(np.array([point.at for point in points]) - place).T)
    return points[gaps.argmin()], float(gaps.min())


def own_points(points: list[Waypoint], outbound: bool) -> list[Waypoint]:
    """Return the ends of the SIDs' legs if `outbound`, or else the arrivals'. The two may share places."""
    return [point for point in points if point.outbound == outbound and point.role != _LIMIT]


def points_along(route: Route, points: list[Waypoint]) -> list[Waypoint]:
    own = [point for point in points if route.name in point.routes] or points
    return [_nearest(own, place)[0] for place in route.line.coords]


def waypoint_table(assessed: Assessment) -> list[dict[str, Any]]:
    projection, points = assessed.problem.projection, waypoints(assessed)
    return [
        {
            "name": p.name,
            "role": p.role,
            **place_columns(projection, p.at),
            **p.altitudes,
            "routes": ", ".join(p.routes),
        }
        for p in points
    ]


def leg_table(assessed: Assessment) -> list[dict[str, Any]]:
    """Return a row for each leg, in the order flown. `turn_deg` is at its end, and positive to the right."""
    every, rows, trees = waypoints(assessed), [], (*assessed.arrival_trees, *assessed.departure_trees)
    runways = {route.name: {"runway": tree.system.runway.name} for tree in trees for route in tree.routes}
    for route in (*assessed.design.routes, *assessed.problem.designed_sids):
        points = own_points(every, route.name not in assessed.problem.demand)
        points = [point for point in points if route.name in point.routes] or points
        legs = segments_of(route.line.coords)
        sizes, turns = lengths(legs), np.r_[turn(bearings(legs)[:-1], bearings(legs)[1:]), 0]
        for number, leg in enumerate(legs):
            start, end = (_nearest(points, place)[0] for place in leg)
            row = {"route": route.name, "leg": number + 1, "from": start.name, "to": end.name}
            row["track_deg"] = round(assessed.problem.projection.track_deg(leg), 1) % 360
            row["length_nm"] = round(float(sizes[number]), 2)
            row["turn_deg"] = round(float(turns[number]), 1) + 0.0
            row["to_go_nm"] = round(float(sizes[number + 1 :].sum()), 2)
            path = next((each for each in end.paths if each.name == route.name), end.paths[0])
            row["altitude_ft"] = round(float(path.feet_at(end.nm)))
            row |= {"at_or_above_ft": end.above_ft, "at_or_below_ft": end.below_ft}
            rows.append(row | (runways[route.name] if assessed.case.runways else {}))
    return rows

"""Names for the points of the routes, and the tables of waypoints and legs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odesta.design import Route
from odesta.formats.coordinates import place_columns
from odesta.geometry.segments import TOUCH_NM, bearings, lengths, segments_of, spot, turn
from odesta.rules.assessment import Assessment
from odesta.rules.hotspots import fresh_names
from odesta.rules.tree import SystemTree

_OUTBOUND_ROLES = {"entry": "exit", "threshold": "takeoff", "merge": "split"}
_OUTBOUND_ROLES |= dict.fromkeys(("turn", "final", "end"), "climb")


@dataclass(frozen=True)
class Waypoint:
    """A named point of a route or a designed SID. docs/reference/outputs.md lists the roles."""

    name: str
    role: str
    at: tuple[float, float]
    window: dict[str, int]
    """The altitude window at the point, as `low_ft` and `high_ft`."""


def waypoints(assessed: Assessment) -> list[Waypoint]:
    """Return all waypoints. Fixes, merges and thresholds keep their names; others are W1, or on SIDs D1."""
    problem, found = assessed.problem, []
    turns, climbs = fresh_names(problem, "W"), fresh_names(problem, "D")
    hotspots = (each.name for each in assessed.route_hotspots if each.cause != "crossing")
    for tree in (*assessed.arrival_trees, *assessed.departure_trees):
        found += _tree_waypoints(tree, *((climbs, climbs) if tree.system.outbound else (turns, hotspots)))
    return found


def _tree_waypoints(tree: SystemTree, names: Iterator[str], merge_names: Iterator[str]) -> list[Waypoint]:
    """Return a tree's waypoints. `merge_names` has the threshold's name first."""
    system, found = tree.system, list[Waypoint]()

    def add(name: str, role: str, place: ArrayLike, to_go_nm: float) -> None:
        low, high = float(system.profile.low_ft(to_go_nm)), float(system.profile.high_ft(to_go_nm))
        role = _OUTBOUND_ROLES[role] if system.outbound else role
        found.append(Waypoint(name, role, spot(place), {"low_ft": round(low), "high_ft": round(high)}))

    for route in tree.routes:
        add(route.name, "entry", route.line.coords[0], route.line.length)
    add(next(merge_names), "threshold", system.threshold, 0)
    for merge in tree.merges:
        add(next(merge_names), "merge", merge.start, merge.to_go_nm)
    for branch in reversed(tree.branches):
        flown = np.cumsum(lengths(branch.legs))[-2::-1] if len(branch.legs) > 1 else ()
        for number, (start, before) in enumerate(zip(branch.legs[:0:-1, 0], flown, strict=True)):
            last = number == 0 and branch is tree.branches[-1]
            add(next(names), "final" if last else "turn", start, branch.to_go_nm - before)
    for route in tree.routes:  # a given one may stop short of the threshold
        if _nearest(found, route.line.coords[-1])[1] > TOUCH_NM:
            add(next(names), "end", route.line.coords[-1], 0)
    return found


def _nearest(points: list[Waypoint], place: ArrayLike) -> tuple[Waypoint, float]:
    gaps = np.hypot(*(np.array([point.at for point in points]) - place).T)
    return points[gaps.argmin()], float(gaps.min())


def own_points(points: list[Waypoint], outbound: bool) -> list[Waypoint]:
    """Return the waypoints of the SIDs if `outbound`, or else of the arrivals. The two may share places."""
    return [point for point in points if (point.role in _OUTBOUND_ROLES.values()) == outbound]


def points_along(route: Route, points: list[Waypoint]) -> list[Waypoint]:
    return [_nearest(points, place)[0] for place in route.line.coords]


def waypoint_table(assessed: Assessment) -> list[dict[str, Any]]:
    projection, points = assessed.problem.projection, waypoints(assessed)
    return [{"name": p.name, "role": p.role, **place_columns(projection, p.at), **p.window} for p in points]


def leg_table(assessed: Assessment) -> list[dict[str, Any]]:
    """Return a row for each leg, in the order flown. `turn_deg` is at its end, and positive to the right."""
    every, rows = waypoints(assessed), []
    for route in (*assessed.design.routes, *assessed.problem.designed_sids):
        points = own_points(every, route.name not in assessed.problem.demand)
        legs = segments_of(route.line.coords)
        sizes, turns = lengths(legs), np.r_[turn(bearings(legs)[:-1], bearings(legs)[1:]), 0]
        for number, leg in enumerate(legs):
            start, end = (_nearest(points, place)[0].name for place in leg)
            row = {"route": route.name, "leg": number + 1, "from": start, "to": end}
            row["track_deg"] = round(assessed.problem.projection.track_deg(leg), 1) % 360
            row["length_nm"] = round(float(sizes[number]), 2)
            row["turn_deg"] = round(float(turns[number]), 1) + 0.0
            row["to_go_nm"] = round(float(sizes[number + 1 :].sum()), 2)
            rows.append(row)
    return rows

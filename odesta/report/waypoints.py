"""Names for the points of the routes, and the tables of waypoints and legs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odesta.case.scene import Scene
from odesta.design import Route
from odesta.formats.coordinates import position_text
from odesta.geometry.segments import TOUCH_NM, bearings, lengths, segments_of, turn
from odesta.rules.assessment import Assessment
from odesta.rules.hotspots import fresh_names
from odesta.rules.vertical import own_profile
from odesta.rules.violation import spot

_OUTBOUND_ROLES = {
    "entry": "exit",
    "threshold": "takeoff",
    "merge": "split",
    **dict.fromkeys(("turn", "final", "end"), "climb"),
}


@dataclass(frozen=True)
class Waypoint:
    name: str
    role: str
    at: tuple[float, float]
    window: dict[str, int]
    """`low_ft` and `high_ft`."""


def waypoints(assessed: Assessment) -> list[Waypoint]:
    """Fixes, merges and the threshold under their own names; the rest as W1, W2, or on SIDs D1, D2."""
    scene, found = assessed.scene, _of_tree(assessed, fresh_names(assessed.scene, "W"))
    return found + _of_tree(assessed.outbound, fresh_names(scene, "D")) if scene.departures else found


def _of_tree(assessed: Assessment, names: Iterator[str]) -> list[Waypoint]:
    if not assessed.design.routes:
        return []
    scene, tree, profile = assessed.scene, assessed.tree, own_profile(assessed.scene)
    found: list[Waypoint] = []

    def add(name: str, role: str, place: ArrayLike, to_go_nm: float) -> None:
        window = {
            "low_ft": round(float(profile.low_ft(to_go_nm))),
            "high_ft": round(float(profile.high_ft(to_go_nm))),
        }
        found.append(
            Waypoint(name, _OUTBOUND_ROLES.get(role, role) if scene.outbound else role, spot(place), window)
        )

    for route in assessed.design.routes:
        add(route.name, "entry", route.line.coords[0], route.line.length)
    spots = iter(each.name for each in assessed.plain_hotspots)
    for role, place, to_go in (
        ("threshold", scene.threshold, 0),
        *(("merge", m.start, m.to_go_nm) for m in tree.merges),
    ):
        add(next(names if scene.outbound else spots), role, place, to_go)
    for branch in reversed(tree.branches):
        flown = np.cumsum(lengths(branch.legs))[-2::-1] if len(branch.legs) > 1 else ()
        for number, (start, before) in enumerate(zip(branch.legs[:0:-1, 0], flown, strict=True)):
            last = number == 0 and branch is tree.branches[-1]
            add(next(names), "final" if last else "turn", start, branch.to_go_nm - before)
    for route in assessed.design.routes:  # a given one may stop short of the threshold
        if _nearest(found, route.line.coords[-1])[1] > TOUCH_NM:
            add(next(names), "end", route.line.coords[-1], 0)
    return found


def _nearest(points: list[Waypoint], place: ArrayLike) -> tuple[Waypoint, float]:
    gaps = np.hypot(*(np.array([point.at for point in points]) - place).T)
    return points[gaps.argmin()], float(gaps.min())


def own_points(points: list[Waypoint], outbound: bool) -> list[Waypoint]:
    """Those of the SIDs or of the arrivals, which may lie at the same places."""
    return [point for point in points if (point.role in _OUTBOUND_ROLES.values()) == outbound]


def points_along(route: Route, points: list[Waypoint]) -> list[Waypoint]:
    return [_nearest(points, place)[0] for place in route.line.coords]


def place_columns(scene: Scene, at: tuple[float, float]) -> dict[str, Any]:
    x, y = scene.projection.to_written(np.array([at]))[0].tolist()
    if scene.projection.centre is None:
        return {"x": x, "y": y}
    return {"latitude": y, "longitude": round((x + 180) % 360 - 180, 7), "position": position_text(y, x)}


def place_text(scene: Scene, at: tuple[float, float] | None) -> str:
    """A place as a case file would take it."""
    if at is None:
        return ""
    columns = place_columns(scene, at)
    return columns.get("position") or f"[{columns['x']:.2f}, {columns['y']:.2f}]"


def waypoint_table(assessed: Assessment) -> list[dict[str, Any]]:
    return [
        {"name": p.name, "role": p.role, **place_columns(assessed.scene, p.at), **p.window}
        for p in waypoints(assessed)
    ]


def leg_table(assessed: Assessment) -> list[dict[str, Any]]:
    """Each route's legs in the order flown. `turn_deg` is at the leg's end, and positive to the right."""
    every, rows = waypoints(assessed), []
    for route in (*assessed.design.routes, *assessed.scene.departures):
        points = own_points(every, route.name not in assessed.scene.demand)
        legs = segments_of(route.line.coords)
        sizes, turns = lengths(legs), np.r_[turn(bearings(legs)[:-1], bearings(legs)[1:]), 0]
        for number, leg in enumerate(legs):
            start, end = (_nearest(points, place)[0].name for place in leg)
            rows.append(
                {
                    "route": route.name,
                    "leg": number + 1,
                    "from": start,
                    "to": end,
                    "track_deg": round(assessed.scene.projection.track_deg(leg), 1) % 360,
                    "length_nm": round(float(sizes[number]), 2),
                    "turn_deg": round(float(turns[number]), 1) + 0.0,
                    "to_go_nm": round(float(sizes[number + 1 :].sum()), 2),
                }
            )
    return rows

"""Names for the points of the routes, and the tables of waypoints and legs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odesta.case.scene import Scene
from odesta.design import Route
from odesta.formats.coordinates import position_text
from odesta.geometry.segments import TOUCH_NM, bearings, lengths, segments_of, turn
from odesta.rules.assessment import Assessment
from odesta.rules.hotspots import fresh_names, hotspots
from odesta.rules.violation import spot


@dataclass(frozen=True)
class Waypoint:
    name: str
    role: str
    at: tuple[float, float]


def waypoints(assessed: Assessment) -> list[Waypoint]:
    """Entries, merges and the threshold under their own names; the rest as W1, W2 and so on."""
    found = [Waypoint(route.name, "entry", spot(route.line.coords[0])) for route in assessed.design.routes]
    roles, spots = {"runway": "threshold", "merge": "merge"}, hotspots(assessed.scene, assessed.tree)
    found += [Waypoint(h.name, roles[h.cause], h.at) for h in spots if h.cause in roles]
    names = fresh_names(assessed.scene, "W")
    for branch in reversed(assessed.tree.branches):
        for number, start in enumerate(branch.legs[:0:-1, 0]):
            last = number == 0 and branch is assessed.tree.branches[-1]
            found.append(Waypoint(next(names), "final" if last else "turn", spot(start)))
    for route in assessed.design.routes:  # a given one may stop short of the threshold
        if _nearest(found, route.line.coords[-1])[1] > TOUCH_NM:
            found.append(Waypoint(next(names), "end", spot(route.line.coords[-1])))
    return found


def _nearest(points: list[Waypoint], place: ArrayLike) -> tuple[Waypoint, float]:
    gaps = np.hypot(*(np.array([point.at for point in points]) - place).T)
    return points[gaps.argmin()], float(gaps.min())


def names_along(route: Route, points: list[Waypoint]) -> list[str]:
    return [_nearest(points, place)[0].name for place in route.line.coords]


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
        {"name": p.name, "role": p.role, **place_columns(assessed.scene, p.at)} for p in waypoints(assessed)
    ]


def leg_table(assessed: Assessment) -> list[dict[str, Any]]:
    """Each route's legs in the order flown. `turn_deg` is at the leg's end, and positive to the right."""
    points, rows = waypoints(assessed), []
    for route in assessed.design.routes:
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

"""Names for the points of the routes."""

from dataclasses import dataclass

import numpy as np

from odesta.design import Route
from odesta.geometry.segments import TOUCH_NM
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
    return found


def names_along(route: Route, points: list[Waypoint]) -> list[str]:
    places = np.array([point.at for point in points])
    gaps = np.linalg.norm(np.array(route.line.coords)[:, None] - places, axis=2)
    return [points[row.argmin()].name for row in gaps if row.min() <= TOUCH_NM]

"""How near the routes to two runways may come to each other on their way in."""

import math
from typing import NamedTuple

import shapely

from odesta.case.route_system import RouteSystem
from odesta.case.schema import Case
from odesta.geometry.segments import turn

APART_FT = 1000.0
"""Routes to different runways keep this gap wherever they are within `routes.apart_nm`."""
_PARALLEL_DEG, _PARALLEL_NM = 15.0, 3.0
_UNCROSSED_NM = 0.1


class RunwayPair(NamedTuple):
    """The stretches in which the routes to two runways need no gap, and how far apart they keep there."""

    exempt_nm: tuple[float, float]
    """For each runway, the distance to go under which a route needs no gap to another that is as far in."""
    least_nm: float
    """It is 0 unless the runways are parallel."""


def runway_pair(case: Case, one: RouteSystem, other: RouteSystem) -> RunwayPair:
    angle = abs(float(turn(one.runway.heading_deg, other.runway.heading_deg)))
    if angle > _PARALLEL_DEG or math.dist(one.threshold, other.threshold) > _PARALLEL_NM:
        return RunwayPair((one.final_nm, other.final_nm), 0.0)
    more_nm, between_finals = 2 * case.routes.apart_nm, float(shapely.distance(one.final, other.final))
    least_nm = min(_UNCROSSED_NM, 0.8 * between_finals)
    return RunwayPair((one.final_nm + more_nm, other.final_nm + more_nm), least_nm)

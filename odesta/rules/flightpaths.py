"""A route or a SID in the vertical: its limits, the window that they leave, and its profile."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from odesta.case.cones import Cone
from odesta.case.problem import Problem
from odesta.case.route_system import OutwardRoute
from odesta.design import Profile
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import lengths, segments_of, spot
from odesta.rules.areas import obstacles_of

_LEVEL_SHARE = 0.999
"""A gradient under this share of the shallowest counts as partly level."""


class Limit(NamedTuple):
    """The lowest and the highest altitude at one distance from the runway, and the rule that sets them."""

    nm: float
    low_ft: float
    high_ft: float
    rule: str
    name: str = ""
    """The name of the restricted area that the limit is for, if any."""


@dataclass(frozen=True, eq=False)
class Flightpath:
    """A route or a SID, read from the runway outwards. Its `profile` is empty until one is found."""

    name: str
    line: shapely.LineString
    demand: float
    cone: Cone
    limits: tuple[Limit, ...]
    profile: Profile

    @cached_property
    def legs(self) -> Floats:
        return segments_of(self.line.coords)

    def first_legs(self, nm: float) -> Floats:
        return segments_of(substring(self.line, 0, nm).coords)

    def place(self, nm: float) -> tuple[float, float]:
        return spot(self.line.interpolate(nm).coords)

    def feet_at(self, nm: Any) -> Floats:
        return np.interp(nm, *np.transpose(self.profile))

    def reaches_nm(self, feet: float) -> float:
        """Return the distance from the runway at which the profile is first so high; infinite if never."""
        nm, heights = np.transpose(self.profile)
        if not len(above := np.flatnonzero(heights >= feet)):
            return math.inf
        piece = slice(max(above[0] - 1, 0), above[0] + 1)
        return float(np.interp(feet, heights[piece], nm[piece]))

    def window(self, nm: Any) -> tuple[Floats, Floats]:
        """Return the lowest and the highest altitude that the gradients and the path's own limits allow."""
        cone = self.cone
        low, high = cone.low_ft(nm), cone.high_ft(nm)
        for at_nm, low_ft, high_ft in self.reachable_limits:
            ahead = np.subtract(nm, at_nm)
            low = np.maximum(
                low, np.where(ahead < 0, low_ft + cone.steep * ahead, cone.lowest_after(low_ft, ahead))
            )
            high = np.minimum(
                high, np.where(ahead < 0, cone.highest_before(high_ft, -ahead), high_ft + cone.steep * ahead)
            )
        high = np.maximum(high, cone.low_ft(nm))
        return np.minimum(low, high), high

    @cached_property
    def reachable_limits(self) -> list[tuple[float, float, float]]:
        """The NM, the lowest and the highest feet of each limit, brought within the cone."""
        kept = [each[:3] for each in self.limits if each.low_ft < math.inf]
        nm, low, high = np.reshape(kept, (-1, 3)).T
        low, high = np.clip([low, high], self.cone.low_ft(nm), self.cone.high_ft(nm)).tolist()
        return list(zip(nm.tolist(), low, high, strict=True))

    @property
    def level_nm(self) -> float:
        """The NM flown level. A stretch flatter than the shallowest gradient counts as partly level."""
        run, rise = np.diff(self.profile, axis=0).T
        flat = rise < _LEVEL_SHARE * self.cone.shallow * run - 0.1
        return float((run - np.maximum(rise, 0) / self.cone.shallow)[flat].sum())


def flightpath(problem: Problem, route: OutwardRoute, outbound: bool) -> Flightpath:
    """Return a route with its limits. A SID that the case gives is held to its published altitudes alone."""
    rule = "sid_altitude" if outbound else "entry_altitude"
    limits = [Limit(*window, rule) for window in route.windows]
    if (problem.case.exits or not outbound) and (obstacles := obstacles_of(problem, outbound)).all:
        legs = segments_of(route.line.coords)
        start_nm = np.cumsum(lengths(legs)) - lengths(legs)
        final_nm = problem.case.departures.straight_nm if outbound else route.cone.fixed_nm
        leg, number, along_nm = obstacles.entered(legs, final_nm - start_nm)
        for first in np.unique(number, return_index=True)[1]:  # further out, the route is no lower
            obstacle, nm = obstacles.all[number[first]], float(start_nm[leg[first]] + along_nm[first])
            limits.append(Limit(nm, obstacle.feet, math.inf, obstacle.rule, obstacle.name))
    return Flightpath(route.name, route.line, route.demand, route.cone, tuple(sorted(limits)), route.profile)

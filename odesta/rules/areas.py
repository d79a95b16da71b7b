"""The areas that routes keep out of or stay above: restricted areas, their margins, and floors."""

import math
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.speeds import turn_radius_nm
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import SAME_NM, TOUCH_NM, as_lines, lengths, ring_segments

_ROUNDED_NM = 0.02
"""A grown area is this much wider, so that it may have few corners."""


class Obstacle(NamedTuple):
    """An area in which a route must be at an altitude or above. If that is infinite, it must keep out."""

    rule: Literal["restricted", "area_margin", "floor"]
    name: str
    area: shapely.Geometry
    feet: float


def area_ceilings_ft(problem: Problem) -> list[float]:
    """Return the ceiling of each restricted area, which is infinite if it leaves no room above it."""
    airspace = problem.case.airspace
    tops = (math.inf if area.ceiling_ft is None else area.ceiling_ft for area in airspace.restricted)
    return [feet if feet < airspace.ceiling_ft else math.inf for feet in tops]


def closed_areas(problem: Problem) -> dict[int, shapely.Polygon]:
    """Return the inside of each restricted area that no route can pass over. Its edge may be flown."""
    each = enumerate(zip(problem.restricted, area_ceilings_ft(problem), strict=True))
    return {number: area.buffer(-TOUCH_NM) for number, (area, feet) in each if feet == math.inf}


def grown_areas(problem: Problem, outbound: bool) -> list[shapely.Polygon]:
    """Return the restricted areas, grown so that legs outside them keep the margin with all their arcs."""
    case = problem.case
    systems = problem.departures if outbound else problem.arrivals
    highest_ft = max(float(system.cone.high_ft(problem.airspace.length / 2)) for system in systems)
    radius_nm = turn_radius_nm(case.flight, highest_ft, outbound)
    arc_nm = radius_nm * (1 - math.cos(math.radians(case.routes.max_turn_deg) / 2))
    reach = 1.005 * (case.routes.area_margin_nm + arc_nm) + _ROUNDED_NM
    return [area.buffer(reach, quad_segs=8).simplify(0.75 * _ROUNDED_NM) for area in problem.restricted]


class Obstacles:
    """The obstacles of the arrivals, or of the designed SIDs, which no floor binds."""

    def __init__(self, problem: Problem, outbound: bool) -> None:
        names, ceilings = [area.name for area in problem.case.airspace.restricted], area_ceilings_ft(problem)
        each = zip(names, problem.restricted, ceilings, strict=True)
        self.all = [
            Obstacle("restricted", n, area.buffer(-TOUCH_NM), ft) for n, area, ft in each if ft < math.inf
        ]
        if problem.case.routes.area_margin_nm:
            each = zip(names, grown_areas(problem, outbound), ceilings, strict=True)
            self.all += [Obstacle("area_margin", *fields) for fields in each]
        self.all += [Obstacle("floor", "", area, feet) for feet, area in (() if outbound else problem.floors)]
        self.feet = np.array([each.feet for each in self.all])
        self._areas = np.array([each.area for each in self.all], object)
        self._binds_final = np.array([each.rule == "restricted" for each in self.all], bool)
        self._owner, self._sides = ring_segments(self._areas)
        self._index = shapely.STRtree(as_lines(self._sides))

    def entered(self, legs: Floats, final_nm: Floats) -> tuple[Ints, Ints, Floats]:
        """Return (leg, obstacle, NM from the leg's start) where each leg is first in each obstacle.

        The legs run away from the runway, and the first `final_nm` of each are part of the final.
        """
        sizes, first = lengths(legs), np.full((len(legs), len(self.all)), np.inf)
        if self._binds_final.any():
            first[:, self._binds_final] = self._first_inside(legs)[:, self._binds_final]
        if not self._binds_final.all():
            beyond, skipped = np.flatnonzero(final_nm < sizes - SAME_NM), np.maximum(final_nm, 0)
            starts = legs[:, 0] + (legs[:, 1] - legs[:, 0]) * (skipped / sizes)[:, None]
            found = self._first_inside(np.stack([starts, legs[:, 1]], axis=1)[beyond]) + skipped[beyond, None]
            first[np.ix_(beyond, ~self._binds_final)] = found[:, ~self._binds_final]
        leg, obstacle = np.nonzero(first < np.inf)
        return leg, obstacle, first[leg, obstacle]

    def _first_inside(self, legs: Floats) -> Floats:
        """Return legs by obstacles, with the NM along the leg at which it is first inside, or infinity."""
        first = np.full((len(legs), len(self.all)), np.inf)
        leg, side = self._index.query(as_lines(legs), "intersects")
        (start, end), (corner, next_corner) = (legs[leg] @ (1, 1j)).T, (self._sides[side] @ (1, 1j)).T
        across = (next_corner - corner).conj()
        ahead, whole = ((corner - start) * across).imag, ((end - start) * across).imag
        share = np.divide(ahead, whole, out=np.ones(len(leg)), where=whole != 0).clip(0, 1)
        np.minimum.at(first, (leg, self._owner[side]), share * np.abs(end - start))
        area, leg = shapely.STRtree(shapely.points(legs[:, 0])).query(self._areas, "intersects")
        first[leg, area] = 0.0
        return first


_KNOWN = WeakKeyDictionary[Problem, dict[bool, Obstacles]]()


def obstacles_of(problem: Problem, outbound: bool) -> Obstacles:
    known = _KNOWN.setdefault(problem, {})
    if outbound not in known:
        known[outbound] = Obstacles(problem, outbound)
    return known[outbound]

"""The load and the area that a ray sweeps as its end runs along the outline."""

import numpy as np
import shapely
from numpy.typing import NDArray

from odesta.case.problem import Problem
from odesta.geometry.arrays import Flags, Floats, distinct_rows, runs, totals
from odesta.geometry.segments import SAME_NM, lengths
from odesta.rules.taskload import fixed_heat, taskload_is_area

_MOST_CORNERS, _MOST_POINTS, _LINE_POINTS = 300, 5_000, 1_500

Points = NDArray[np.complex128]


def _cross(one: Points, other: Points) -> Floats:
    return (one.conj() * other).imag


class OutlineRing:
    """The outline, with places given by the distance anticlockwise along it; and the heat as points."""

    def __init__(self, problem: Problem) -> None:
        self.ring = shapely.orient_polygons(problem.sectored).exterior
        rough, tolerance = shapely.remove_repeated_points(self.ring), SAME_NM
        while len(rough.coords) > _MOST_CORNERS:
            rough, tolerance = self.ring.simplify(tolerance), 2 * tolerance
        self.corners: Points = np.array(rough.coords).view(complex)[:, 0]
        self.stops: Floats = np.cumsum(np.r_[0, np.abs(np.diff(self.corners))])
        self.length = float(self.stops[-1])
        self.by_area = taskload_is_area(problem)
        self.points, self.values = _as_points(problem)

    def at(self, places: Floats) -> Points:
        return np.interp(places % self.length, self.stops, self.corners)

    def heading(self, place: float) -> complex:
        side = np.searchsorted(self.stops, place % self.length, "right") - 1
        return complex(self.corners[side + 1] - self.corners[side])

    def seen(self, eye: complex, places: Floats) -> Flags:
        """Return which places the outline does not hide from a point."""
        rays, start, side = (self.at(places) - eye)[:, None], self.corners[:-1] - eye, np.diff(self.corners)
        with np.errstate(divide="ignore", invalid="ignore"):
            on_ray = _cross(start, side) / _cross(rays, side)
            on_side = _cross(start, rays) / _cross(rays, side)
        return ((on_ray > 1e-9) & (on_ray < 1 - 1e-9) & (on_side >= 0) & (on_side <= 1)).sum(axis=1) == 0


def _as_points(problem: Problem) -> tuple[Points, Floats]:
    """Return the heat as points and values, with lines as rows of points, and all just inside the outline."""
    heat = fixed_heat(problem)
    loads = heat.rates * lengths(heat.lines)
    counts = np.ceil(loads * _LINE_POINTS / (loads.sum() or 1)).astype(np.int64)
    line, number = runs(0 * counts, counts)
    share = ((number + 0.5) / counts[line])[:, None]
    points = np.vstack([heat.points, heat.lines[line, 0] * (1 - share) + heat.lines[line, 1] * share])
    values = np.r_[heat.values, loads[line] / counts[line]]
    if len(points) > _MOST_POINTS:
        pitch = 1.3 * np.sqrt(problem.sectored.area / _MOST_POINTS)
        group = distinct_rows(np.floor(points / pitch))[1]
        points = np.column_stack([totals(group, values * axis) / totals(group, values) for axis in points.T])
        values = totals(group, values)
    core = problem.sectored.buffer(-2 * SAME_NM)
    outside = ~shapely.intersects_xy(core, points)
    ways_in = shapely.shortest_line(core, shapely.points(points[outside]))
    points[outside] = shapely.get_coordinates(ways_in)[::2]
    return np.ascontiguousarray(points).view(complex)[:, 0], values


class RaySweep:
    """The load and area of the triangles from one point to the outline.

    Their signed sum between two places that the point sees is what lies between the rays to those places.
    """

    def __init__(self, rim: OutlineRing, eye: complex, samples: Floats, along: complex | None = None) -> None:
        """Sweep from the point `eye`. If that is on the outline, `along` is the outline's direction there."""
        self._rim, corners = rim, rim.corners - eye
        self._areas = np.cumsum(np.r_[0, _cross(corners[:-1], corners[1:]) / 2])
        points, sides = rim.points - eye, np.diff(corners)[:, None]
        past, turning = _cross(corners[:, None], points) >= 0, np.sign(np.diff(self._areas))[:, None]
        swept = np.where(turning > 0, past[:-1] & ~past[1:], ~past[:-1] & past[1:])
        side, point = np.nonzero(swept & (turning * _cross(sides, points - corners[:-1, None]) > 0))
        share = _cross(corners[side], points[point]) / _cross(points[point], sides[side, 0])
        places = rim.stops[side] + share * np.diff(rim.stops)[side]
        order = np.argsort(places)
        self._events = places[order]
        self._loads = np.cumsum(np.r_[0, (turning[side, 0] * rim.values[point])[order]])
        self.totals = (self._areas[-1] if rim.by_area else rim.values.sum()), self._areas[-1]

        between = (self._events[1:] + self._events[:-1])[np.diff(self._events) > 20 * SAME_NM] / 2
        places = np.unique(np.r_[samples % rim.length, between, rim.stops[:-1]])
        seen = rim.seen(eye, places)
        if along is not None:
            seen &= _cross(np.array(along / abs(along)), rim.at(places) - eye) > SAME_NM
        self.places: Floats = places[seen]
        self._eye = eye

    def swept(self, places: Floats) -> tuple[Floats, Floats]:
        """Return the load and the area swept up to some places, which may be a lap further on."""
        laps, places = np.divmod(places, self._rim.length)
        area = np.interp(places, self._rim.stops, self._areas)
        load = area if self._rim.by_area else self._loads[np.searchsorted(self._events, places)]
        return load + laps * self.totals[0], area + laps * self.totals[1]

    def reaching(self, loads: Floats) -> Floats:
        """Return the visible places whose swept load is nearest to each load; of equals, the closest."""
        places = np.r_[self.places, self.places + self._rim.length]
        swept = np.maximum.accumulate(self.swept(places)[0])
        if self._rim.by_area:
            return np.interp(loads, swept, places)
        order = np.lexsort((np.abs(self._rim.at(places) - self._eye), swept.round(9)))
        nearest = order[np.unique(swept.round(9)[order], return_index=True)[1]]
        return places[nearest[np.searchsorted((swept[nearest][1:] + swept[nearest][:-1]) / 2, loads)]]

"""Where routes to different runways come near each other, so that one has to be above the other.

An encounter is measured at pairs of places, one on each route. Along each leg there is a place every
`STEP_NM`, and it is paired with both ends of the stretch of the other leg that is within reach.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from odesta.case.problem import Problem
from odesta.case.runway_pairs import runway_pair
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import SAME_NM, TOUCH_NM, as_lines, near_pairs, points_at, spot, stops_of
from odesta.rules.flightpaths import Flightpath

STEP_NM = 0.25


@dataclass(frozen=True, eq=False)
class Encounter:
    """An unbroken stretch in which the routes to one runway are within reach of those to another.

    Both arrays have a row for each pair of places, and a column for each of the two *sides*.
    """

    routes: Ints
    nm: Floats

    def measured(self, paths: Sequence[Flightpath], figure: Callable[[Flightpath, Floats], Floats]) -> Floats:
        """Return a figure of the paths, such as their altitude, at each of the places."""
        found = np.zeros(self.nm.shape)
        for number in np.unique(self.routes).tolist():
            found[self.routes == number] = figure(paths[number], self.nm[self.routes == number])
        return found

    def room_ft(self, paths: Sequence[Flightpath]) -> Floats:
        """Return, for each side, the greatest gap that the windows leave if that side is on top."""
        lows, highs = (self.measured(paths, lambda path, nm, n=n: path.window(nm)[n]) for n in (0, 1))  # type: ignore[misc]
        return (highs - lows[:, ::-1]).min(axis=0)

    def tightest(self, upper: int) -> "Encounter":
        """Return the pairs that matter if a side is on top. As no route sinks outwards, the rest follow."""
        order = np.lexsort((-self.nm[:, 1 - upper], self.nm[:, upper], *self.routes.T))
        lower_nm = self.nm[order, 1 - upper] + 1e4 * self._groups[order]
        kept = order[lower_nm > np.r_[-1, np.maximum.accumulate(lower_nm)[:-1]] + 1e-9]
        return Encounter(self.routes[kept], self.nm[kept])

    def as_levels(self, upper: int) -> "Encounter":
        """Return the pairs that ask for the whole of one side to be above the whole of the other."""
        sides = []
        for side, extreme in ((upper, np.min), (1 - upper, np.max)):
            routes, nm = self.routes[:, side], self.nm[:, side]
            sides.append([(number, extreme(nm[routes == number])) for number in np.unique(routes)])
        pairs = np.array([(one, other) for one in sides[0] for other in sides[1]])[:, :: 1 - 2 * upper]
        return Encounter(pairs[:, :, 0].astype(np.int64), pairs[:, :, 1])

    @cached_property
    def _groups(self) -> Ints:
        """For each pair of places, the rank of its two routes."""
        return np.unique(self.routes[:, ::-1], axis=0, return_inverse=True)[1].ravel()


class Touch(NamedTuple):
    """A place where routes to parallel runways cross or nearly do, though they need no gap there."""

    routes: tuple[int, int]
    at: tuple[float, float]
    apart_nm: float
    least_nm: float


class _Legs(NamedTuple):
    """The legs of one runway's routes, each once and directed away from the runway."""

    segments: Floats
    route: Ints
    from_nm: Floats
    exempt: Ints


def _legs(paths: Sequence[Flightpath], own: list[int], shared_nm: Floats, exempt_nm: float) -> _Legs:
    """Return the legs of some paths, cut where the exemption ends."""
    rows = []
    for number in own:
        points = np.array(paths[number].line.coords)[:, :2]
        stops, start_nm = stops_of(points), shared_nm[number, :number].max(initial=0)
        cuts = np.unique(np.r_[stops, exempt_nm].clip(start_nm, stops[-1]))
        for (near_nm, far_nm), ends in zip(pairwise(cuts), pairwise(points_at(points, cuts)), strict=True):
            if far_nm - near_nm > SAME_NM:
                rows.append((ends, number, near_nm, far_nm < exempt_nm + SAME_NM))
    return _Legs(*map(np.array, zip(*rows, strict=True)))


def _within_reach(leg: Floats, other: Floats, reach_nm: float) -> Floats:
    """Return (NM along the leg, NM along the other) for places on a leg and the ends of their reach."""
    (start, end), (other_start, other_end) = leg @ (1, 1j), other @ (1, 1j)
    length, other_length = abs(end - start), abs(other_end - other_start)
    along = np.linspace(0, length, math.ceil(length / STEP_NM) + 1)
    seen = (start + (end - start) * along / length - other_start) * other_length / (other_end - other_start)
    half = np.sqrt(np.maximum(reach_nm**2 - seen.imag**2, 0))
    first, last = np.maximum(seen.real - half, 0), np.minimum(seen.real + half, other_length)
    near = (half > 0) & (first <= last)
    return np.column_stack([np.tile(along[near], 2), np.r_[first[near], last[near]]])


def _joined(legs: _Legs, others: _Legs, one: Ints, other: Ints, reach_nm: float) -> Ints:
    """Return a label for each of some pairs of legs. Pairs that have places in common get the same."""
    linked = np.zeros((len(one), len(one)), bool)
    for own, numbers, facing, same in ((legs, one, others, other), (others, other, legs, one)):
        ends = own.segments[numbers]
        in_reach = shapely.dwithin(shapely.points(ends), as_lines(facing.segments[same])[:, None], reach_nm)
        meet = np.linalg.norm(ends[:, None, :, None] - ends[None, :, None], axis=-1) < SAME_NM
        linked |= (meet.any(axis=3) & in_reach[:, None]).any(axis=2) & (same[:, None] == same)
    return connected_components(linked, directed=False)[1]


def near_places(
    problem: Problem, paths: Sequence[Flightpath], runways: Sequence[int], shared_nm: Floats
) -> Iterator[Encounter | Touch]:
    """Yield the encounters and the touches of some paths. `runways` has the number of each one's runway."""
    reach_nm = problem.case.routes.apart_nm - TOUCH_NM
    for both in combinations(sorted(set(runways)), 2):
        pair = runway_pair(problem.case, *(problem.arrivals[number] for number in both))
        legs, others = (
            _legs(paths, [n for n, own in enumerate(runways) if own == runway], shared_nm, exempt_nm)
            for runway, exempt_nm in zip(both, pair.exempt_nm, strict=True)
        )
        lines, other_lines = as_lines(legs.segments), as_lines(others.segments)
        for one, other in zip(*near_pairs(lines, other_lines, pair.least_nm), strict=True):
            link = shapely.shortest_line(lines[one], other_lines[other])
            if legs.exempt[one] and others.exempt[other] and link.length < pair.least_nm - SAME_NM:
                routes = int(legs.route[one]), int(others.route[other])
                yield Touch(routes, spot(link.coords[0]), link.length, pair.least_nm)
        if reach_nm > 0:
            yield from _encounters(legs, others, reach_nm)


def _encounters(legs: _Legs, others: _Legs, reach_nm: float) -> Iterator[Encounter]:
    one, other = near_pairs(as_lines(legs.segments), as_lines(others.segments), reach_nm - 1e-9)
    binds = ~(legs.exempt[one] & others.exempt[other]).astype(bool)
    if not binds.any():
        return
    one, other = one[binds], other[binds]
    labels = _joined(legs, others, one, other, reach_nm)
    for label in np.unique(labels):
        routes, nm = [], []
        for first, second in zip(one[labels == label], other[labels == label], strict=True):
            leg, facing = legs.segments[first], others.segments[second]
            along = np.vstack(
                [_within_reach(leg, facing, reach_nm), _within_reach(facing, leg, reach_nm)[:, ::-1]]
            )
            nm.append(along + np.array([legs.from_nm[first], others.from_nm[second]]))
            routes.append(np.tile([legs.route[first], others.route[second]], (len(along), 1)))
        yield Encounter(np.vstack(routes), np.vstack(nm))

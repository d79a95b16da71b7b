"""The best profiles of given routes, with all crossings holding at once.

The aims are, in order: to miss the limits by as little as can be; to fly the arrivals level as little as can
be; and to keep them as high as can be. Once it is chosen who is on top at each crossing, that is a linear
program. The SIDs can usually just keep out of the arrivals' way, so a choice is only made where one cannot.

Where routes to different runways meet briefly, one is first asked to stay wholly above the other, which a
chart can say in two constraints. Only if that misses a limit may they descend one over the other.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from odesta.case.cones import SAME_FT
from odesta.case.runway_pairs import APART_FT
from odesta.design import Profile
from odesta.geometry.arrays import Floats, matrix
from odesta.geometry.segments import SAME_NM
from odesta.rules.encounters import Encounter
from odesta.rules.flightpaths import Flightpath
from odesta.rules.sid_profiles import Band, highest_profile, profile_through

_LEVEL_PRICE, _LEAST_SHARE = 1e3, 0.01
_CROSSING_PRICE, _HIGHEST_PRICE, _LOWEST_PRICE = 1e5, 2e5, 4e5
"""The price of a foot by which a limit is missed. If one must give way, the ground is the last to."""
_CAREFUL_STEPS = 60
"""After so many steps the search makes for the nearest answer. It still finds a legal one if any exists."""
_BRIEF_NM = 15
_DATUM = 0
_PLAY_FT = SAME_FT / 200


class Crossing(NamedTuple):
    """A place where a route and a SID cross. Both go by their numbers, and by their NM from the runway."""

    route: int
    route_nm: float
    sid: int
    sid_nm: float


class _Row(NamedTuple):
    """The demand that one station be so many feet above another. With a finite price, it may be missed."""

    upper: int
    lower: int
    feet: float
    price: float = math.inf


_Rows = tuple[_Row, ...]
_Choice = tuple[_Rows, ...]
"""Some sets of rows, of which one has to hold."""
_Ways = list[tuple[int, Encounter]]
"""The ways to settle an encounter: a side that may be on top, with the pairs of places that then matter."""


def best_profiles(
    routes: Sequence[Flightpath],
    shared_nm: Floats,
    sids: Sequence[Flightpath],
    crossings: Sequence[Crossing],
    gap_ft: float,
    encounters: Sequence[Encounter] = (),
) -> list[Profile]:
    """Return the profile of each arrival route. `shared_nm` says how far out each two run together."""
    if not (crossings or encounters) and all(_flies_its_cone(route) for route in routes):
        ends = ([(nm, float(route.cone.high_ft(nm))) for nm in (0.0, route.line.length)] for route in routes)
        return [profile_through(route.cone, points, True) for route, points in zip(routes, ends, strict=True)]
    for by_levels in (True, False):
        ways = [_ways_to_settle(each, routes, by_levels) for each in encounters]
        program = _Program(routes, shared_nm, sids, crossings, gap_ft, ways)
        heights, missed = program.search()
        if not (missed and encounters):
            break
    return [
        profile_through(route.cone, [(nm, heights[station]) for nm, station in stops], True)
        for route, stops in zip(routes, program.stops, strict=True)
    ]


def _ways_to_settle(encounter: Encounter, routes: Sequence[Flightpath], by_levels: bool) -> _Ways:
    """Return the ways that the routes' windows allow, or else the one that comes nearest."""
    is_brief = np.ptp(encounter.nm, axis=0).max() < _BRIEF_NM
    for pairs in (Encounter.as_levels, Encounter.tightest)[not (by_levels and is_brief) :]:
        ways = [(side, pairs(encounter, side)) for side in (0, 1)]
        if fitting := [way for way in ways if way[1].room_ft(routes)[way[0]] >= APART_FT - SAME_FT]:
            return fitting
    return [ways[encounter.room_ft(routes).argmax()]]


def _flies_its_cone(route: Flightpath) -> bool:
    """Return whether nothing holds a route under the steepest descent."""
    unbounded = route.cone.start_ft + route.cone.steep * route.line.length <= route.cone.ceiling_ft
    return unbounded and all(each.high_ft == math.inf for each in route.limits)


class _Program:
    """The altitudes at *stations*, which are the places where anything happens, and the rows between them."""

    def __init__(
        self,
        routes: Sequence[Flightpath],
        shared_nm: Floats,
        sids: Sequence[Flightpath],
        crossings: Sequence[Crossing],
        gap_ft: float,
        encounters: Sequence[_Ways],
    ) -> None:
        self._shared_nm, self._sids, self._gap_ft = shared_nm, sids, gap_ft
        self._bounds, self._worth = [(0.0, 0.0)], [0.0]
        self._stations: dict[tuple[int, float], int] = {}
        self._rows: list[_Row] = []
        self._crossings: dict[int, list[tuple[float, int, int]]] = {}
        """For each SID, its NM, the route's station and its own station at each of its crossings."""
        self._climbs: dict[int, list[_Choice]] = {}
        """For each SID, the stretches on which it either climbs on or is high enough to level off."""
        for number, route in enumerate(routes):
            for nm in (
                0.0,
                min(route.cone.fixed_nm, route.line.length),
                route.line.length,
                *shared_nm[number].clip(0),
            ):
                self._station(number, route, nm)
            for nm, low_ft, high_ft in route.reachable_limits:
                station = self._station(number, route, nm)
                self._rows += [
                    _Row(station, _DATUM, low_ft, _LOWEST_PRICE),
                    _Row(_DATUM, station, -high_ft, _HIGHEST_PRICE),
                ]
        for number in sorted({each.sid for each in crossings}):
            own = [
                (each.sid_nm, self._station(each.route, routes[each.route], each.route_nm))
                for each in crossings
                if each.sid == number
            ]
            self._add_sid(number, sorted(own))
        self._encounters = [tuple(self._gap_rows(routes, *way) for way in ways) for ways in encounters]
        self._rows += [row for choice in self._encounters if len(choice) == 1 for row in choice[0]]
        self.stops = [self._stops_of(number) for number in range(len(routes))]
        """For each route, the NM and the number of each of its stations, from the runway outwards."""
        demand = sum(route.demand for route in routes) or 1.0
        for route, stops in zip(routes, self.stops, strict=True):
            self._add_descent(route, stops, max(route.demand / demand, _LEAST_SHARE))

    def _gap_rows(self, routes: Sequence[Flightpath], upper: int, pairs: Encounter) -> _Rows:
        rows = []
        for numbers, distances in zip(pairs.routes.tolist(), pairs.nm.tolist(), strict=True):
            stations = [self._station(n, routes[n], nm) for n, nm in zip(numbers, distances, strict=True)]
            rows.append(_Row(stations[upper], stations[1 - upper], APART_FT, _CROSSING_PRICE))
        return tuple(rows)

    def _new_station(self, low_ft: Floats, high_ft: Floats) -> int:
        self._bounds.append((float(low_ft), float(high_ft)))
        self._worth.append(0.0)
        return len(self._bounds) - 1

    def _station(self, number: int, route: Flightpath, nm: float) -> int:
        """Return the station at a place on a route. It belongs to the first of the routes that fly there."""
        key = (
            int((self._shared_nm[number] >= min(nm, self._shared_nm[number, number]) - SAME_NM).argmax()),
            float(nm),
        )
        if key not in self._stations:
            self._stations[key] = self._new_station(route.cone.low_ft(nm), route.cone.high_ft(nm))
        return self._stations[key]

    def _stops_of(self, number: int) -> list[tuple[float, int]]:
        shared_nm = self._shared_nm[number] + 2 * SAME_NM
        return sorted(
            (nm, station) for (owner, nm), station in self._stations.items() if nm <= shared_nm[owner]
        )

    def _add_descent(self, route: Flightpath, stops: list[tuple[float, int]], share: float) -> None:
        cone = route.cone
        for (near_nm, near), (far_nm, far) in pairwise(stops):
            nm = far_nm - near_nm
            self._rows.append(_Row(near, far, -cone.steep * nm))
            if cone.level_from_ft < math.inf:
                self._rows += [_Row(far, near, 0.0), _Row(far, near, cone.shallow * nm, _LEVEL_PRICE * share)]
            else:
                self._rows.append(_Row(far, near, cone.shallow * nm))
            for station in (near, far):
                self._worth[station] += share * max(nm, 0.1) / (2 * max(route.line.length, 1))

    def _add_sid(self, number: int, crossed: list[tuple[float, int]]) -> None:
        cone, (lows, highs) = self._sids[number].cone, self._sids[number].window(np.array(crossed)[:, 0])
        own = [
            (*each, self._new_station(low, high))
            for each, low, high in zip(crossed, lows, highs, strict=True)
        ]
        self._crossings[number], self._climbs[number] = own, []
        for (near_nm, _, near), (far_nm, _, far) in pairwise(own):
            self._rows += [_Row(near, far, -cone.steep * (far_nm - near_nm)), _Row(far, near, 0.0)]
            climbs = _Row(far, near, cone.shallow * (far_nm - near_nm))
            if self._bounds[far][1] < cone.level_from_ft - _PLAY_FT:
                self._rows.append(climbs)
            elif self._bounds[far][0] < cone.level_from_ft:
                self._climbs[number].append(((climbs,), (_Row(far, _DATUM, cone.level_from_ft),)))

    def search(self) -> tuple[Floats, bool]:
        """Return the best altitudes, and whether they miss a limit. The best branch is taken first."""
        order, (value, missed, heights) = count(), self._solved(())
        waiting = [(value, 0, missed, (), heights)]
        for step in count():
            if step < _CAREFUL_STEPS:
                *_, misses, chosen, heights = heapq.heappop(waiting)
            else:
                last = min(
                    range(len(waiting)), key=lambda n: (waiting[n][2], -len(waiting[n][3]), waiting[n][0])
                )
                *_, misses, chosen, heights = waiting.pop(last)
            if (choice := next(self._conflicts(chosen, heights), None)) is None:
                break
            for rows in choice:
                value, missed, found = self._solved((*chosen, *rows))
                if value < math.inf:
                    heapq.heappush(waiting, (value, -next(order) - 1, missed, (*chosen, *rows), found))  # type: ignore[misc]
        return heights, misses

    def _solved(self, chosen: tuple[_Row, ...]) -> tuple[float, bool, Floats]:
        """Return the cost of the best altitudes under some choices, whether they miss a limit, and them."""
        upper, lower, feet, prices = np.array([*self._rows, *chosen]).T
        rows, soft, size = np.arange(len(feet)), np.flatnonzero(prices < math.inf), len(self._bounds)
        columns = np.r_[upper, lower, size + np.arange(len(soft))].astype(np.int64)
        signs = np.repeat([-1.0, 1.0, -1.0], [len(rows), len(rows), len(soft)])
        left = matrix(signs, np.r_[rows, rows, soft], columns, (len(rows), size + len(soft)))
        bounds = [*self._bounds, *[(0.0, math.inf)] * len(soft)]
        answer = linprog(np.r_[np.negative(self._worth), prices[soft]], left, -feet, bounds=bounds)
        if answer.x is None:
            return math.inf, True, np.array(self._bounds)[:, 1]
        missed = (answer.x[size:] > SAME_FT / 2)[prices[soft] >= _CROSSING_PRICE].any()
        return round(answer.fun, 3), bool(missed), answer.x[:size]

    def _conflicts(self, chosen: tuple[_Row, ...], heights: Floats) -> Iterator[_Choice]:
        """Yield an open choice for each encounter that lacks its gap, and each SID that is shut in."""
        for ways in self._encounters:
            held = (
                all(heights[a] - heights[b] >= feet - _PLAY_FT for a, b, feet, _ in rows) for rows in ways
            )
            if len(ways) > 1 and not any(held) and not any({*rows} <= {*chosen} for rows in ways):
                yield ways
        for number, own in self._crossings.items():
            bands = {}
            for nm, route, sid in own:
                over, under = (
                    _Row(*pair, self._gap_ft, _CROSSING_PRICE) for pair in ((route, sid), (sid, route))
                )
                bottom, top = heights[route] - self._gap_ft, heights[route] + self._gap_ft
                if over in chosen or under in chosen:
                    bottom, top = (
                        (max(bottom, heights[sid]), math.inf)
                        if over in chosen
                        else (-math.inf, min(top, heights[sid]))
                    )
                bands[(over,), (under,)] = Band(nm, bottom, top)
            if highest_profile(self._sids[number], list(bands.values())) is None:
                for choice in list(bands):  # keep only the bands that it takes to shut the SID in
                    others = [band for key, band in bands.items() if key != choice]
                    if highest_profile(self._sids[number], others) is None:
                        del bands[choice]
                choices = (*bands, *self._climbs[number])
                yield from (choice for choice in choices if not any(row in chosen for (row,) in choice))

"""The altitudes of some arrival routes and SIDs together: where they cross, and the profile of each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odesta.case.cones import SAME_FT
from odesta.case.problem import Problem
from odesta.case.route_system import OutwardRoute, nearest_system
from odesta.case.runway_pairs import APART_FT
from odesta.case.schema import Case
from odesta.design import Profile
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import SAME_NM, TOUCH_NM, SegmentedLines, common_points, shared_lengths
from odesta.rules.best_profiles import Crossing, best_profiles
from odesta.rules.encounters import Encounter, Touch, near_places
from odesta.rules.flightpaths import Flightpath, flightpath
from odesta.rules.sid_profiles import Band, highest_profile

LANDED_NM = 0.5
"""This near the threshold, it is the runway's rules that separate an arrival from a departure."""
ALONGSIDE_NM = 0.25
"""Where two legs overlap, the vertical gap is measured at points this far apart."""
CHART_STEP_FT = 100


def least_gap_ft(case: Case) -> float:
    """Return `routes.min_vertical_ft`, whose default is 1,000 if the SIDs are designed and else 0."""
    return 1000.0 * bool(case.exits) if case.routes.min_vertical_ft is None else case.routes.min_vertical_ft


def separated_from_nm(case: Case, final_nm: float) -> float:
    """Return the distance to go beyond which a crossing needs its gap. Designed SIDs keep it on the final."""
    return LANDED_NM if case.exits else max(final_nm, LANDED_NM)


class Gap(NamedTuple):
    """A place where some routes cross a SID, with the altitudes of both."""

    routes: tuple[Flightpath, ...]
    sid: Flightpath
    route_nm: float
    sid_nm: float
    route_ft: float
    sid_ft: float
    binds: bool
    """Whether the crossing is far enough from the runway for the rule `vertical`."""

    @property
    def at(self) -> tuple[float, float]:
        return self.routes[0].place(self.route_nm)

    @property
    def apart_ft(self) -> float:
        return abs(self.route_ft - self.sid_ft)


class Pass(NamedTuple):
    """The place in an encounter at which two routes are nearest in height. The gap is 0 if they swap."""

    encounter: Encounter
    upper_side: int
    upper: Flightpath
    lower: Flightpath
    upper_nm: float
    lower_nm: float
    apart_ft: float

    @property
    def at(self) -> tuple[float, float]:
        return self.upper.place(self.upper_nm)


class Altitudes:
    """The profiles of some routes and SIDs: their own if they come with them, or else the best."""

    def __init__(
        self, problem: Problem, routes: Sequence[OutwardRoute], sids: Sequence[OutwardRoute]
    ) -> None:
        self._routes = [flightpath(problem, each, outbound=False) for each in routes]
        self._sids = [flightpath(problem, each, outbound=True) for each in sids]
        self._problem, self._case, self._gap_ft = problem, problem.case, least_gap_ft(problem.case)
        self.runway_numbers = [nearest_system(problem.arrivals, route.line.coords[0]) for route in routes]

    @cached_property
    def shared_nm(self) -> Floats:
        """For each two routes, the distance from the runway out to which they run together.

        It is negative for routes to different runways.
        """
        same_runway = np.equal.outer(self.runway_numbers, self.runway_numbers)
        return np.where(same_runway, shared_lengths([route.line for route in self._routes]), -1.0)

    @cached_property
    def _near_places(self) -> list[Encounter | Touch]:
        return list(near_places(self._problem, self._routes, self.runway_numbers, self.shared_nm))

    @property
    def encounters(self) -> list[Encounter]:
        return [each for each in self._near_places if isinstance(each, Encounter)]

    @property
    def touches(self) -> list[Touch]:
        return [each for each in self._near_places if isinstance(each, Touch)]

    def sharing(self, route: Flightpath, nm: float) -> list[Flightpath]:
        """Return all the routes that fly a route's place so far from the runway."""
        shared_nm = self.shared_nm[self.routes.index(route)]
        return [self.routes[number] for number in np.flatnonzero(shared_nm >= nm - SAME_NM)]

    def hopeless(self) -> list[Encounter]:
        """Return the encounters in which the routes' windows leave no gap. That needs no profiles."""
        return [each for each in self.encounters if each.room_ft(self._routes).max() < APART_FT - SAME_FT]

    @cached_property
    def passes(self) -> list[Pass]:
        found = []
        for each in self.encounters:
            feet = each.measured(self.routes, Flightpath.feet_at)
            gaps = feet - feet[:, ::-1]
            side = int(gaps.min(axis=0).argmax())
            pair = int(np.abs(gaps[:, side]).argmin())
            upper, lower = (self.routes[each.routes[pair, n]] for n in (side, 1 - side))
            upper_nm, lower_nm = each.nm[pair, [side, 1 - side]].tolist()
            apart_ft = max(float(gaps[:, side].min()), 0.0)
            found.append(Pass(each, side, upper, lower, upper_nm, lower_nm, apart_ft))
        return found

    @cached_property
    def _crossings(self) -> list[tuple[Crossing, tuple[int, int]]]:
        """Every crossing once, with the numbers of the two segments that cross."""
        routes, sids = (SegmentedLines([each.line for each in side]) for side in (self._routes, self._sids))
        leg, segment, places = common_points(routes.segments, sids.segments, ALONGSIDE_NM)
        sides = (
            routes.line[leg],
            routes.along_nm(leg, places),
            sids.line[segment],
            sids.along_nm(segment, places),
        )
        found = {}
        for *fields, one, other in zip(*(each.tolist() for each in (*sides, leg, segment)), strict=True):
            route, route_nm, sid, sid_nm = fields
            if route_nm > LANDED_NM and not (self.shared_nm[route, :route] >= route_nm - SAME_NM).any():
                found[route, round(route_nm, 3), sid, round(sid_nm, 3)] = Crossing(*fields), (one, other)
        return list(found.values())

    def _binds(self, crossing: Crossing) -> bool:
        return (
            crossing.route_nm
            > separated_from_nm(self._case, self._routes[crossing.route].cone.fixed_nm) + SAME_NM
        )

    @cached_property
    def routes(self) -> list[Flightpath]:
        if all(route.profile for route in self._routes):
            return self._routes
        binding = [each for each, _ in (self._crossings if self._gap_ft else ()) if self._binds(each)]
        found = best_profiles(
            self._routes, self.shared_nm, self._sids, binding, self._gap_ft, self.encounters
        )
        return [replace(route, profile=profile) for route, profile in zip(self._routes, found, strict=True)]

    @cached_property
    def sids(self) -> list[Flightpath]:
        return [
            sid if sid.profile else replace(sid, profile=self._climb(n)) for n, sid in enumerate(self._sids)
        ]

    def _climb(self, number: int) -> Profile:
        """Return a SID's highest profile that keeps its gaps, or else the most of them that it can.

        If it can, it also keeps the gap to the final, and leaves room for limits in hundreds of feet.
        """
        sid, gap_ft = self._sids[number], self._gap_ft
        own = [each for each, _ in (self._crossings if gap_ft else ()) if each.sid == number]
        met = {each: float(self.routes[each.route].feet_at(each.route_nm)) for each in own}

        def keeping(crossings: Sequence[Crossing], feet: float, step_ft: float = 0) -> Profile | None:
            bands = []
            for each in crossings:
                low = high = met[each]
                if step_ft:
                    low, high = (way(round(low) / step_ft) * step_ft for way in (math.floor, math.ceil))
                bands.append(Band(each.sid_nm, low - feet, high + feet))
            return highest_profile(sid, bands)

        binding = [each for each in own if self._binds(each)]
        for crossings in (own, binding):
            if profile := keeping(crossings, gap_ft, CHART_STEP_FT) or keeping(crossings, gap_ft):
                return profile
        kept_ft, missed_ft = 0.0, gap_ft
        while missed_ft - kept_ft > 0.1:
            middle = (kept_ft + missed_ft) / 2
            kept_ft, missed_ft = (middle, missed_ft) if keeping(binding, middle) else (kept_ft, middle)
        return keeping(binding, kept_ft) or ()

    @cached_property
    def every_gap(self) -> list[Gap]:
        """A gap for each crossing, and for many places where a route runs along a SID."""
        gaps = []
        for crossing, _ in self._crossings:
            number, route_nm, sid_number, sid_nm = crossing
            sid, sharing = self.sids[sid_number], np.flatnonzero(self.shared_nm[number] >= route_nm - SAME_NM)
            feet = float(self.routes[number].feet_at(route_nm)), float(sid.feet_at(sid_nm))
            routes = tuple(self.routes[each] for each in sharing) or (self.routes[number],)
            gaps.append(Gap(routes, sid, route_nm, sid_nm, *feet, self._binds(crossing)))
        return gaps

    @cached_property
    def gaps(self) -> list[Gap]:
        """The gap at each crossing, nearest to the runway first. An overlap gives only its worst place."""
        found: dict[tuple[int, int, bool], Gap] = {}
        pairs = zip(self.every_gap, self._crossings, strict=True)
        for gap, (_, segments) in sorted(pairs, key=lambda pair: pair[0].apart_ft):
            if not any(
                old.sid is gap.sid and math.dist(old.at, gap.at) <= TOUCH_NM for old in found.values()
            ):
                found.setdefault((*segments, gap.binds), gap)
        return sorted(found.values(), key=lambda gap: (round(gap.route_nm, 4), gap.sid.name))

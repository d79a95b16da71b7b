"""A route system: one runway, one direction of traffic, and the fixes that one tree of routes connects.

A tree of SIDs, read backwards, is a tree of arrival routes from the exits. So the rules and the engines treat
both directions alike, and every route of a system runs from its fix towards the runway.
"""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from shapely import LineString

from odesta.case.cones import Cone, climb, descent
from odesta.case.schema import Case, Entry, Exit, Runway
from odesta.design import Profile, Route
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import along

SAME_AIRPORT_NM = 3
"""Thresholds that are this near to each other belong to one airport."""
Window = tuple[float, float, float]
"""The NM from the runway at which an altitude is published, and the lowest and the highest feet there."""


class OutwardRoute(NamedTuple):
    """An arrival route or a SID, with its line running away from the runway."""

    name: str
    line: LineString
    demand: float
    cone: Cone
    windows: tuple[Window, ...] = ()
    profile: Profile = ()
    """The profile that a design gives it, if any."""


@dataclass(frozen=True, eq=False)
class RouteSystem:
    """The fixes and the runway of one tree of routes.

    For departures, the runway's far end stands for the threshold, and the first climb for the final.
    """

    runway: Runway
    outbound: bool
    threshold: Floats
    heading_deg: float
    final_nm: float
    fixes: Floats
    """The places of the entries or the exits, in the order of `demand`."""
    demand: dict[str, float]
    cone: Cone
    windows: dict[str, tuple[float, float]]
    """The lowest and the highest altitude of each fix that has any, by its name."""
    allowed: frozenset[str]
    """The fixes that may use this runway."""
    total_demand: float
    """The demand of all fixes of this direction, whatever their runway. The mean distance is over that."""
    opposing: tuple[OutwardRoute, ...] = ()
    """The routes from which this system's routes must keep apart."""

    @property
    def final_start(self) -> Floats:
        return self.threshold - self.final_nm * along(self.heading_deg)

    @property
    def final(self) -> LineString:
        return LineString([self.final_start, self.threshold])

    @property
    def most_demand(self) -> float:
        return math.inf if self.runway.max_demand is None else self.runway.max_demand

    def only(self, names: Container[str]) -> "RouteSystem":
        """Return this system with only some of its fixes."""
        if all(kept := [name in names for name in self.demand]):
            return self
        demand = {name: value for name, value in self.demand.items() if name in names}
        windows = {name: value for name, value in self.windows.items() if name in names}
        return replace(self, fixes=self.fixes[kept], demand=demand, windows=windows)

    @property
    def fixes_by_name(self) -> dict[str, Floats]:
        return dict(zip(self.demand, self.fixes, strict=True))

    def opposed_by(self, other: "RouteSystem", routes: Sequence[Route]) -> "RouteSystem":
        """Return this system with some routes of another as further traffic to keep apart from."""
        return replace(self, opposing=(*self.opposing, *map(other.outwards, routes)))

    def outwards(self, route: Route) -> OutwardRoute:
        """Return one of this system's routes as it is read from the runway."""
        name, line = route.name, route.line.reverse()
        windows = ((line.length, *self.windows[name]),) if name in self.windows else ()
        return OutwardRoute(name, line, self.demand.get(name, 0.0), self.cone, windows, route.profile)


def arrivals_to(runway: Runway, entries: Sequence[Entry], case: Case, projection: Projection) -> RouteSystem:
    """Return the route system from all entries to a runway, though some may not be `allowed` to use it."""
    return RouteSystem(
        runway,
        outbound=False,
        threshold=projection.to_plane(runway.threshold)[0],
        heading_deg=projection.bearing_deg(runway.threshold, runway.heading_deg),
        final_nm=runway.final_nm,
        fixes=projection.to_plane([entry.at for entry in entries]),
        demand={entry.name: entry.demand for entry in entries},
        cone=descent(runway, case),
        windows={entry.name: entry.altitude_ft for entry in entries if entry.altitude_ft},
        allowed=frozenset(each.name for each in entries if runway.name in each.runways or not each.runways),
        total_demand=sum(entry.demand for entry in entries),
    )


def departures_from(runway: Runway, exits: Sequence[Exit], case: Case, projection: Projection) -> RouteSystem:
    """Return the route system between a runway and its exits."""
    heading_deg = projection.bearing_deg(runway.threshold, runway.heading_deg)
    return RouteSystem(
        runway,
        outbound=True,
        threshold=projection.to_plane(runway.threshold)[0] + runway.length_nm * along(heading_deg),
        heading_deg=(heading_deg + 180) % 360,
        final_nm=case.departures.straight_nm,
        fixes=projection.to_plane([each.at for each in exits]),
        demand={each.name: each.demand for each in exits},
        cone=climb(runway, case),
        windows={},
        allowed=frozenset(each.name for each in exits),
        total_demand=sum(each.demand for each in exits) or 1.0,
    )


def nearest_system(systems: Sequence[RouteSystem], place: ArrayLike) -> int:
    """Return the number of the system whose threshold is nearest to a place."""
    return int(np.hypot(*(thresholds_of(systems) - np.asarray(place)[:2]).T).argmin())


def thresholds_of(systems: Sequence[RouteSystem]) -> Floats:
    return np.array([system.threshold for system in systems])


def turned_round(routes: Sequence[Route]) -> tuple[Route, ...]:
    """Return the routes with each line reversed."""
    return tuple(replace(route, line=route.line.reverse()) for route in routes)

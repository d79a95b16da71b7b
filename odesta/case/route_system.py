"""A route system: one runway, one direction of traffic, and the fixes that one tree of routes connects.

A tree of SIDs, read backwards, is a tree of arrival routes from the exits. So the rules and the engines treat
both directions alike, and every route of a system runs from its fix towards the runway.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from shapely import LineString

from odesta.case.cones import Cone, climb, descent
from odesta.case.schema import Case, Runway
from odesta.design import Profile, Route
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import along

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
    opposing: tuple[OutwardRoute, ...] = ()
    """The routes from which this system's routes must keep apart."""

    @property
    def final_start(self) -> Floats:
        return self.threshold - self.final_nm * along(self.heading_deg)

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


def arrivals_to(runway: Runway, case: Case, projection: Projection) -> RouteSystem:
    """Return the route system from the case's entries to a runway."""
    threshold = projection.to_plane(runway.threshold)[0]
    fixes = projection.to_plane([entry.at for entry in case.entries])
    demand = {entry.name: entry.demand for entry in case.entries}
    windows = {entry.name: entry.altitude_ft for entry in case.entries if entry.altitude_ft}
    heading, cone = runway.heading_deg, descent(runway, case)
    return RouteSystem(runway, False, threshold, heading, runway.final_nm, fixes, demand, cone, windows)


def departures_from(runway: Runway, case: Case, projection: Projection) -> RouteSystem:
    """Return the route system between a runway and the case's exits."""
    far_end = projection.to_plane(runway.threshold)[0] + runway.length_nm * along(runway.heading_deg)
    fixes = projection.to_plane([each.at for each in case.exits])
    demand = {each.name: each.demand for each in case.exits}
    backwards, cone = (runway.heading_deg + 180) % 360, climb(runway, case)
    return RouteSystem(runway, True, far_end, backwards, case.departures.straight_nm, fixes, demand, cone, {})


def turned_round(routes: Sequence[Route]) -> tuple[Route, ...]:
    """Return the routes with each line reversed."""
    return tuple(replace(route, line=route.line.reverse()) for route in routes)

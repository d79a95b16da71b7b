"""A route system: one runway, one direction of traffic, and the fixes that one tree of routes connects.

A tree of SIDs, read backwards, is a tree of arrival routes from the exits. So the rules and the engines treat
both directions alike, and every route of a system runs from its fix towards the runway.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from shapely import LineString

from odesta.case.profiles import Profile, climb, descent
from odesta.case.schema import Case, Runway
from odesta.design import Route
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import along


class OpposingRoute(NamedTuple):
    """A route of the other direction of traffic. Its line runs away from the runway."""

    name: str
    line: LineString
    profile: Profile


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
    profile: Profile
    opposing: tuple[OpposingRoute, ...] = ()
    """The routes from which this system's routes must keep apart."""

    @property
    def final_start(self) -> Floats:
        return self.threshold - self.final_nm * along(self.heading_deg)

    @property
    def fixes_by_name(self) -> dict[str, Floats]:
        return dict(zip(self.demand, self.fixes, strict=True))

    def opposed_by(self, other: "RouteSystem", routes: Sequence[Route]) -> "RouteSystem":
        """Return this system with some routes of another as further traffic to keep apart from."""
        more = (OpposingRoute(route.name, route.line, other.profile) for route in turned_round(routes))
        return replace(self, opposing=(*self.opposing, *more))


def arrivals_to(runway: Runway, case: Case, projection: Projection) -> RouteSystem:
    """Return the route system from the case's entries to a runway."""
    threshold = projection.to_plane(runway.threshold)[0]
    fixes = projection.to_plane([entry.at for entry in case.entries])
    demand = {entry.name: entry.demand for entry in case.entries}
    profile = descent(runway, case.vertical.descent_deg)
    return RouteSystem(runway, False, threshold, runway.heading_deg, runway.final_nm, fixes, demand, profile)


def departures_from(runway: Runway, case: Case, projection: Projection) -> RouteSystem:
    """Return the route system between a runway and the case's exits."""
    far_end = projection.to_plane(runway.threshold)[0] + runway.length_nm * along(runway.heading_deg)
    fixes = projection.to_plane([each.at for each in case.exits])
    demand = {each.name: each.demand for each in case.exits}
    backwards, profile = (runway.heading_deg + 180) % 360, climb(runway, case.vertical.climb_percent)
    return RouteSystem(runway, True, far_end, backwards, case.departures.straight_nm, fixes, demand, profile)


def turned_round(routes: Sequence[Route]) -> tuple[Route, ...]:
    """Return the routes with each line reversed."""
    return tuple(Route(route.name, route.line.reverse()) for route in routes)

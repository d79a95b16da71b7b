"""A case laid out in the plane: what the rules and the engines work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from shapely import LineString, Polygon

from odesta.arrays import Flags, Floats
from odesta.case.matching import Matched
from odesta.case.schema import TRAFFIC_METHODS, Case, Runway, designs_routes
from odesta.case.special import set_apart
from odesta.case.tracks import Traffic, at_all_times, selection
from odesta.design import Design, Route, Sector
from odesta.geometry.projection import Projection
from odesta.geometry.segments import SAME_DEG, along, covered


class Departure(NamedTuple):
    name: str
    line: LineString
    demand: float
    climb_percent: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Scene:
    """The geometry of `case` in NM. Sequences are in the order of the case's lists."""

    case: Case
    given: Design | None = None
    """A design that is to be scored in place of a search. The case then counts only for the parts it has."""
    held: tuple[Route, ...] = ()
    """Routes that count as fixed, whatever the method."""
    departures: tuple[Route, ...] = ()
    """The SIDs that were designed for the case's exits."""
    period: Traffic | None = None
    """A part of the case's traffic that stands for all of it."""
    outbound: ClassVar[bool] = False

    @cached_property
    def projection(self) -> Projection:
        """Centred on the threshold if there is one, so that the runway's true heading is its bearing."""
        if self.case.coordinates == "xy":
            return Projection()
        if self.case.runway:
            return Projection(self.case.runway.threshold)
        return Projection.amid(self.case.airspace.boundary)

    @property
    def designs_routes(self) -> bool:
        if self.held or (self.given and not self.given.routes):
            return False
        return designs_routes(self.case.method, bool(self.case.entries), self.case.routes.fixed is not None)

    @property
    def slack_deg(self) -> float:
        """By how much a route's angle may miss its limit. Published tracks are only good to a tenth."""
        return 0.2 if self.given else SAME_DEG

    @property
    def has_routes(self) -> bool:
        return self.designs_routes or bool(self.fixed_routes)

    @cached_property
    def fixed_routes(self) -> tuple[Route, ...]:
        if self.held:
            return self.held
        if self.given and self.given.routes:
            return () if self.designs_routes else self.given.routes
        return self.matched_routes.routes if self.case.routes.fixed else ()

    @cached_property
    def matched_routes(self) -> Matched:
        assert self.case.routes.fixed is not None
        return self.case.routes.fixed.matched(self.projection, self.entry_places, self.threshold)

    @property
    def entry_places(self) -> dict[str, Floats]:
        return dict(zip(self.demand, self.entries, strict=True))

    @property
    def runway(self) -> Runway:
        assert self.case.runway is not None, "a case with routes has a runway"
        return self.case.runway

    @property
    def sector_count(self) -> int:
        if self.given:
            return len(self.given.sectors)
        assert isinstance(self.case.sectors.count, int), "a case with sectors has a count"
        return self.case.sectors.count

    @property
    def load_limits(self) -> Floats:
        """Each sector's greatest taskload, in the order of the case's list."""
        return np.resize(self.case.sectors.max_taskload or np.inf, self.sector_count).astype(float)

    @cached_property
    def airspace(self) -> Polygon:
        return Polygon(self.projection.to_plane(self.case.airspace.boundary))

    @cached_property
    def _set_apart(self) -> tuple[Polygon, list[Polygon]]:
        areas = (
            (Polygon(self.projection.to_plane(a.boundary)), a.margin_nm) for a in self.case.airspace.special
        )
        return set_apart(self.airspace, areas)

    @property
    def sectored(self) -> Polygon:
        """The airspace that is to be divided: all but the special-use sectors. It may have holes."""
        return self._set_apart[0]

    @property
    def special_sectors(self) -> tuple[Sector, ...]:
        return tuple(map(Sector, (area.name for area in self.case.airspace.special), self._set_apart[1]))

    @cached_property
    def restricted(self) -> list[Polygon]:
        return [Polygon(self.projection.to_plane(area.boundary)) for area in self.case.airspace.restricted]

    @cached_property
    def threshold(self) -> Floats:
        return self.projection.to_plane(self.runway.threshold)[0]

    @cached_property
    def final_start(self) -> Floats:
        return self.threshold - self.runway.final_nm * along(self.runway.heading_deg)

    @cached_property
    def entries(self) -> Floats:
        return self.projection.to_plane([entry.at for entry in self.case.entries])

    @cached_property
    def demand(self) -> dict[str, float]:
        return {entry.name: entry.demand for entry in self.case.entries}

    @cached_property
    def named_sids(self) -> list[Departure]:
        """Those that the case gives, or those that were designed."""
        demand = {each.name: each.demand for each in self.case.exits}
        return [
            *(
                Departure(s.name, LineString(self.projection.to_plane(s.points)), s.demand, s.climb_percent)
                for s in self.case.sids
            ),
            *(Departure(route.name, route.line, demand[route.name], None) for route in self.departures),
        ]

    @cached_property
    def sids(self) -> list[LineString]:
        return [sid.line for sid in self.named_sids]

    @cached_property
    def heat(self) -> tuple[Floats, Floats, Flags]:
        """The points of the heat table and of the tracks, their values, and which are in the airspace."""
        table = self.case.taskload.heat
        rows = np.array(table.rows) if table else np.empty((0, 3))
        points, values = self.projection.to_plane(rows[:, :2]), rows[:, 2]
        if self.tracks_make_heat:
            places, counts = self.traffic.heat(self.airspace)
            points, values = np.vstack([points, places]), np.r_[values, counts]
        return points, values, covered(self.airspace, points)

    @property
    def from_traffic(self) -> bool:
        """Whether the method works on the tracks themselves."""
        return self.case.method in TRAFFIC_METHODS

    @property
    def tracks_make_heat(self) -> bool:
        """By default, only where no routes stand for the same traffic."""
        rules = self.case.traffic
        wanted = not self.has_routes if rules.heat is None else rules.heat
        return bool(rules.tracks) and wanted and not self.from_traffic

    @property
    def all_traffic(self) -> Traffic:
        """Whatever the case's period."""
        rules = self.case.traffic
        assert rules.tracks is not None, "a case with traffic has tracks"
        return at_all_times(rules.tracks, self.projection, (rules.floor_ft, rules.ceiling_ft))

    @property
    def traffic(self) -> Traffic:
        rules = self.case.traffic
        assert rules.tracks is not None, "a case with traffic has tracks"
        return self.period or selection(
            rules.tracks, self.projection, (rules.start, rules.end), (rules.floor_ft, rules.ceiling_ft)
        )

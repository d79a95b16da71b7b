"""A case laid out in the plane, in NM: what the rules and the engines work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from shapely import LineString, Polygon

from odesta.case.cones import climb
from odesta.case.floors import Floor, floors_in_plane
from odesta.case.methods import METHODS, Method
from odesta.case.route_matching import MatchedRoutes
from odesta.case.route_system import OutwardRoute, RouteSystem, arrivals_to, departures_from, thresholds_of
from odesta.case.schema import Case, Configuration, Runway, Sid
from odesta.case.special_use import set_apart
from odesta.case.tracks import TrafficSample, at_all_times, selection
from odesta.design import Design, Profile, Route, Sector
from odesta.formats.flights import PlannedFlight
from odesta.geometry.arrays import Flags, Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import covered, cut_at_outline, segments_of, stops_of


@dataclass(frozen=True, eq=False)
class Problem:
    """The geometry of a case. Sequences are in the order of the case's lists."""

    case: Case
    held_routes: tuple[Route, ...] | None = None
    """Arrival routes that count as fixed whatever the method, even if there are none."""
    designed_sids: tuple[Route, ...] = ()
    """The SIDs that were designed for the case's exits, each running away from the runway."""
    sid_profiles: tuple[tuple[str, Profile], ...] = ()
    """The profiles that a design has for the case's own SIDs."""
    traffic_window: TrafficSample | None = None
    """A part of the case's traffic that stands for all of it, such as one period of a plan."""
    start: Design | None = None
    """A user's design from which the search is to start, with its locks."""

    def for_given(self, design: Design) -> "Problem":
        """Return the problem by which a user's design is scored. The routes that it lacks are not missed."""
        held = (None if design.routes else ()) if self.designs_routes else design.routes or None
        return replace(self.with_sids_of(design), held_routes=held)

    def with_sids_of(self, design: Design) -> "Problem":
        return replace(self, designed_sids=design.departures, sid_profiles=design.sid_profiles)

    @property
    def method(self) -> Method:
        return METHODS[self.case.method]

    @cached_property
    def projection(self) -> Projection:
        """The plane. It is centred on the first threshold, where a true heading is a bearing."""
        if self.case.coordinates == "xy":
            return Projection()
        if first := self.case.runway or next(iter(self.case.runways), None):
            return Projection(first.threshold)
        return Projection.amid(self.case.airspace.boundary)

    @cached_property
    def airspace(self) -> Polygon:
        return Polygon(self.projection.to_plane(self.case.airspace.boundary))

    @cached_property
    def restricted(self) -> list[Polygon]:
        return [Polygon(self.projection.to_plane(area.boundary)) for area in self.case.airspace.restricted]

    @cached_property
    def floors(self) -> tuple[Floor, ...]:
        """The floors of `airspace.floors`, from the lowest up."""
        files = self.case.airspace.floors
        return floors_in_plane(files, self.projection, self.airspace, self.ground_ft) if files else ()

    @property
    def ground_ft(self) -> float:
        """The elevation that is taken for the ground where a file gives heights above it."""
        return max((runway.elevation_ft for runway in self.runways), default=0.0)

    @cached_property
    def _set_apart(self) -> tuple[Polygon, list[Polygon]]:
        special = self.case.airspace.special
        areas = [(Polygon(self.projection.to_plane(area.boundary)), area.margin_nm) for area in special]
        return set_apart(self.airspace, areas)

    @property
    def sectored(self) -> Polygon:
        """The airspace that is to be divided: all but the special-use sectors. It may have holes."""
        return self._set_apart[0]

    @property
    def special_sectors(self) -> tuple[Sector, ...]:
        return tuple(map(Sector, (area.name for area in self.case.airspace.special), self._set_apart[1]))

    @property
    def sector_count(self) -> int:
        assert isinstance(self.case.sectors.count, int), "a case with sectors has a count"
        return self.case.sectors.count

    @cached_property
    def configuration(self) -> Configuration | None:
        """The configuration in use: the one that the case chooses, or else its first."""
        return next(
            (each for each in self.case.configurations if self.case.configuration in (None, each.name)), None
        )

    @cached_property
    def configurations(self) -> list["Problem"]:
        """The problem of each configuration, if the case has several and chooses none."""
        names = [each.name for each in self.case.configurations] * (self.case.configuration is None)
        starts = dict(self.start.configurations if self.start else ())
        return [
            Problem(self.case.model_copy(update={"configuration": name}), start=starts.get(name))
            for name in names
            if names[1:]
        ]

    def joining(self, designs: Sequence[Design]) -> Design:
        """Return the one design that is made of a design for each configuration, or of the only one."""
        names = (str(part.case.configuration) for part in self.configurations)
        return replace(designs[0], configurations=tuple(zip(names, designs, strict=False)))

    @property
    def share(self) -> float:
        """The share of the time for which this problem's configuration is in use."""
        shares = [each.share for each in self.case.configurations]
        return self.configuration.share / sum(shares) if self.configuration else 1.0

    @cached_property
    def runways(self) -> tuple[Runway, ...]:
        """The runways in use."""
        listed, used = (self.case.runway,) if self.case.runway else self.case.runways, self.configuration
        return tuple(each for each in listed if not used or each.name in used.runways)

    @cached_property
    def given_sids(self) -> tuple[Sid, ...]:
        """The case's own SIDs that are in use."""
        used = self.configuration and self.configuration.sids
        return tuple(sid for sid in self.case.sids if used is None or sid.name in used)

    @cached_property
    def arrivals(self) -> list[RouteSystem]:
        """A system of arrivals for each runway. Each has all the entries."""
        case, sids = self.case, tuple(self.sids)
        systems = (arrivals_to(runway, case.entries, case, self.projection) for runway in self.runways)
        return [replace(system, opposing=sids) for system in systems]

    @cached_property
    def departures(self) -> list[RouteSystem]:
        """A system of departures for each runway that has exits."""
        return [
            departures_from(runway, exits, self.case, self.projection)
            for runway in self.runways
            if (exits := [each for each in self.case.exits if each.runway in (None, runway.name)])
        ]

    @property
    def has_several_runways(self) -> bool:
        return len(self.runways) > 1

    def key_of(self, runway: Runway) -> str:
        """Return the dotted key of a runway's table."""
        return "runway" if self.case.runway else f"runways.{runway.name[:40]}"

    @cached_property
    def entries(self) -> dict[str, Floats]:
        """The place of every entry, by its name."""
        places = self.projection.to_plane([entry.at for entry in self.case.entries])
        return dict(zip(self.demand, places, strict=True))

    @property
    def sole_arrivals(self) -> RouteSystem:
        """The one system of arrivals, for the engines that only work on one runway."""
        (system,) = self.arrivals
        return system

    @cached_property
    def demand(self) -> dict[str, float]:
        """The demand of every entry, by its name."""
        return {entry.name: entry.demand for entry in self.case.entries}

    @property
    def flights(self) -> tuple[PlannedFlight, ...]:
        """The flights that the routes must carry, in their planned order."""
        return self.case._flights

    @cached_property
    def sids(self) -> list[OutwardRoute]:
        """The SIDs that the case gives, or those that were designed. Without a runway there are none."""
        if not self.runways:
            return []
        systems = {name: system for system in self.departures for name in system.demand}
        designed = (
            OutwardRoute(r.name, r.line, systems[r.name].demand[r.name], systems[r.name].cone, (), r.profile)
            for r in self.designed_sids
        )
        return [*map(self._placed, self.given_sids), *designed]

    def _placed(self, sid: Sid) -> OutwardRoute:
        points = self.projection.to_plane(sid.points)
        out_nm = stops_of(points).tolist()
        windows = tuple(
            (out_nm[min(each.point, len(points)) - 1], *each.altitude_ft) for each in sid.altitudes
        )
        thresholds = self.projection.to_plane([runway.threshold for runway in self.runways])
        runway = self.runways[np.hypot(*(thresholds - points[0]).T).argmin()]
        cone, profile = climb(runway, self.case, sid.climb_percent), dict(self.sid_profiles).get(sid.name, ())
        return OutwardRoute(sid.name, LineString(points), sid.demand, cone, windows, profile)

    @property
    def sid_lines(self) -> list[LineString]:
        return [sid.line for sid in self.sids]

    @cached_property
    def sids_until_leaving(self) -> list[Floats]:
        """The segments of each SID, from where it is first in the airspace to where it first leaves."""
        stays = []
        for line in self.sid_lines:
            pieces = cut_at_outline(segments_of(line.coords), self.airspace)[1]
            inside = covered(self.airspace, pieces.mean(axis=1))
            stays.append(pieces[inside & (np.cumsum(np.diff(inside, prepend=False)) == 1)])
        return stays

    @property
    def designs_routes(self) -> bool:
        """Whether the arrival routes are to be designed, and so are held to the route rules."""
        fixed = self.case.routes.fixed is not None
        return self.held_routes is None and self.method.designs_routes(bool(self.case.entries), fixed)

    @property
    def refines_routes(self) -> bool:
        return self.case.routes.refine and self.designs_routes

    @property
    def smooths_sectors(self) -> bool:
        """Whether the sectors leave the grid. Sectors in layers always do."""
        return (self.case.sectors.smooth or self.in_layers) and self.method.sectors == "grid"

    @property
    def in_layers(self) -> bool:
        """Whether some of the sectors are to be low ones, under the others."""
        return self.case.sectors.low_count > 0 and self.method.sectors is not None

    @cached_property
    def matched_routes(self) -> MatchedRoutes:
        """The routes of `routes.fixed`, each matched to its entry."""
        assert self.case.routes.fixed is not None
        return self.case.routes.fixed.matched(self.projection, self.entries, thresholds_of(self.arrivals))

    @property
    def fixed_routes(self) -> tuple[Route, ...]:
        if self.held_routes is not None:
            return self.held_routes
        return self.matched_routes.routes if self.case.routes.fixed else ()

    @property
    def has_routes(self) -> bool:
        return self.designs_routes or bool(self.fixed_routes)

    @cached_property
    def heat_points(self) -> tuple[Floats, Floats, Flags]:
        """The points of the heat table and of the tracks, their values, and which are in the airspace."""
        table = self.case.taskload.heat
        rows = table.rows if table else np.empty((0, 3))
        points, values = self.projection.to_plane(rows[:, :2]), rows[:, 2]
        if self.tracks_make_heat:
            places, counts = self.traffic.heat(self.airspace)
            points, values = np.vstack([points, places]), np.r_[values, counts]
        return points, values, covered(self.airspace, points)

    @property
    def tracks_make_heat(self) -> bool:
        """Whether the tracks add to the heat. By default they do, unless routes stand for that traffic."""
        settings = self.case.traffic
        wanted = not self.has_routes if settings.heat is None else settings.heat
        return bool(settings.tracks) and wanted and not self.method.needs_tracks

    @property
    def all_traffic(self) -> TrafficSample:
        """All tracks between the case's levels, ignoring its start and end times."""
        settings = self.case.traffic
        assert settings.tracks is not None, "a case with traffic has tracks"
        return at_all_times(settings.tracks, self.projection, (settings.floor_ft, settings.ceiling_ft))

    @property
    def traffic(self) -> TrafficSample:
        """The tracks between the case's levels and times."""
        settings = self.case.traffic
        assert settings.tracks is not None, "a case with traffic has tracks"
        times, levels = (settings.start, settings.end), (settings.floor_ft, settings.ceiling_ft)
        return self.traffic_window or selection(settings.tracks, self.projection, times, levels)

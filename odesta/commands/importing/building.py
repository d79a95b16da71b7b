"""Putting an imported case together from the chosen runways, and today's routes beside it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import shapely

from odesta.case.altitude_checks import clear_final_nm
from odesta.case.cones import NO_UPPER_LIMIT_FT, SAME_FT
from odesta.case.floors import floor_at
from odesta.case.problem import Problem
from odesta.case.schema import Airspace, Case
from odesta.commands.importing import areas
from odesta.commands.importing.choice import ChosenRunway
from odesta.commands.importing.departures import add_sids, within
from odesta.commands.importing.draft import Draft, pairs_of, window_of
from odesta.commands.importing.drawing import APPROXIMATIONS, DrawnPath, draw_inbound, draw_sid
from odesta.commands.importing.published import PublishedRoute, published_route
from odesta.commands.importing.streams import FIX_REACH_NM, Stream, find_streams
from odesta.errors import InputError
from odesta.formats.navigation.airports import NavigationData
from odesta.formats.text import FormatError
from odesta.geometry.projection import Projection

_FINAL_NM, _LEAST_FINAL_NM = 8, 3
_DEMAND = 10
"""The demand of each entry, unless tracks give it."""
_SETTINGS: dict[str, dict[str, Any]] = {
    "routes": {"refine": True, "min_vertical_ft": 1000},
    "sectors": {"count": 3, "taskload_balance": 0.8, "area_balance": 0.5, "smooth": True},
}
_ENTRY_EXAMPLE = ("[[entries]]", 'name = "NORTH"', "at = {}", f"demand = {_DEMAND}")


class GivenBoundary(NamedTuple):
    """A boundary from a file, in the plane, with words on where it is from."""

    polygon: shapely.Polygon
    ceiling_ft: float | None
    source: str


def plane_of(runways: Sequence[ChosenRunway]) -> tuple[Projection, shapely.MultiPoint]:
    """Return the plane in which the case will be solved, and the thresholds in it."""
    plane = Projection(runways[0].end.threshold)
    return plane, shapely.MultiPoint(plane.to_plane([each.end.threshold for each in runways]))


class CaseBuilder:
    """Builds `draft` and `published`. `load` returns the checked case of a draft with some keys changed."""

    def __init__(
        self,
        data: NavigationData,
        runways: Sequence[ChosenRunway],
        boundary: GivenBoundary | None,
        load: Callable[[Draft, dict[str, Any]], Case],
    ) -> None:
        self._data, self._runways, self._given, self._load = data, runways, boundary, load
        self.plane, self._thresholds = plane_of(runways)
        self._outline = boundary.polygon if boundary else areas.around(self._thresholds, areas.ENTRY_RING_NM)
        self._needed = self._outline.buffer(FIX_REACH_NM)
        self._key = "runways" if runways[1:] else "runway"
        title = ", ".join(f"{each.code} {each.end.name}" for each in runways)
        self.draft = Draft({"name": title, "preset": "operational", "airspace": {}})
        self.published: list[PublishedRoute] = []
        self.notes: list[str] = []
        """What the user should be told at once, beside the comments."""

    def build(self, takeoffs: Sequence[ChosenRunway], floors: str | None) -> None:
        draft = self.draft
        draft.remark("", f"For study, not for navigation. Imported from {self._data.credit}.")
        draft.remark("", 'Each comment that starts with "Assumed" marks something to check.')
        streams = self._streams()
        stars = [each.path.shape for stream in streams for each in stream.inbounds]
        airspace = self._outline if self._given else areas.default_boundary(self._thresholds, stars)
        self._add_airspace(airspace, floors)
        draft.data |= {name: dict(table) for name, table in _SETTINGS.items()}
        draft.data["sectors"]["count"] = 2 if 0 < len(streams) < 3 else 3
        draft.assume("routes.min_vertical_ft", "arrivals and SIDs are kept apart where they cross")
        draft.assume("sectors", "the number of sectors, and how evenly they share the work and the area")
        problem = self._add_runways(airspace)
        if problem.case.airspace.floors and not any(
            each.area.intersects(airspace) for each in problem.floors
        ):
            raise InputError(
                "--floors", [f"{floors} has no floor in the airspace; give this airport's chart"]
            )
        systems = {system.runway.name: system for system in problem.arrivals}
        approaches = {each.name: self._approaches(each) for each in self._runways}
        self.published = [published_route(stream, systems, approaches) for stream in streams]
        self._add_entries(problem)
        self._add_sids(takeoffs, airspace)
        flown = [*(each.line for each in self.published), *(each.final for each in systems.values())]
        areas.add_restricted(draft, self._data.restricted(), self.plane, airspace, shapely.union_all(flown))

    def _streams(self) -> list[Stream]:
        stars = [
            (runway, path, threshold)
            for runway, threshold in zip(self._runways, self._thresholds.geoms, strict=True)
            for star in runway.airport.stars(runway.end.name)
            if (path := draw_inbound(star, self.plane, self._needed))
        ]
        return find_streams(stars, self._outline, bool(self._given))

    def _approaches(self, runway: ChosenRunway) -> list[DrawnPath]:
        """Return a runway's approaches. One with a bad record is passed over, as vectors can stand for it."""
        sound = (
            each
            for each in runway.airport.approaches(runway.end.name)
            if not any(leg.fault for leg in each.legs)
        )
        return [path for each in sound if (path := draw_inbound(each, self.plane, self._needed))]

    def _add_airspace(self, airspace: shapely.Polygon, floors: str | None) -> None:
        table, ceiling_ft = self.draft.data["airspace"], self._given and self._given.ceiling_ft
        table["ceiling_ft"] = round(
            min(ceiling_ft or Airspace.model_fields["ceiling_ft"].default, NO_UPPER_LIMIT_FT)
        )
        if not ceiling_ft:
            self.draft.assume("airspace.ceiling_ft", "the ceiling")
        if floors:
            table["floors"] = floors
        else:
            self.draft.assume(
                "airspace", "no terrain is in the way. Name a chart of least altitudes with --floors"
            )
        table["boundary"] = pairs_of(self.plane, airspace.exterior.coords[:-1])
        if self._given:
            self.draft.remark("airspace.boundary", f"From {self._given.source}, with any holes filled.")
        else:
            self.draft.assume("airspace.boundary", areas.DEFAULT_RULE)

    def _add_runways(self, airspace: shapely.Polygon) -> Problem:
        """Add the runways, with finals that fit the airspace and the floors. Return the problem so far."""
        tables: list[dict[str, Any]] = [
            {
                "name": name,
                "airport": code,
                "threshold": [round(each, 7) for each in end.threshold],
                "heading_deg": round(end.heading_deg, 2),
                "elevation_ft": round(end.elevation_ft),
                "length_nm": max(
                    round(math.dist(*self.plane.to_plane([end.threshold, end.far_end])), 2), 0.1
                ),
                "final_nm": _FINAL_NM,
            }
            for name, code, _, end in self._runways
        ]
        self.draft.data[self._key] = tables if tables[1:] else tables[0]
        problem = Problem(self._load(self.draft, {"method": "sectors"}))
        for runway, table, system in zip(self._runways, tables, problem.arrivals, strict=True):
            key, why = problem.key_of(system.runway), ""
            self.draft.remark(key, runway.end.remark)
            while not airspace.covers(system.final) and system.final_nm > _LEAST_FINAL_NM:
                system, why = replace(system, final_nm=system.final_nm - 1), ", which fits the boundary"
            start = shapely.Point(system.final_start)
            is_too_low = floor_at(problem.floors, start) > system.cone.high_ft(system.final_nm) + SAME_FT
            if is_too_low and (clear_nm := clear_final_nm(problem, system)):
                system, why = replace(system, final_nm=clear_nm), ", which starts above the floor"
            table["final_nm"] = system.final_nm
            self.draft.assume(f"{key}.final_nm", f"the length of the final{why}")
        return Problem(self._load(self.draft, {"method": "sectors"}))

    def _add_entries(self, problem: Problem) -> None:
        draft = self.draft
        if not self.published:
            corner = max(draft.data["airspace"]["boundary"])
            draft.remark(
                "", "The file has no STARs for this case. Add a table for each entry at its end, such as:"
            )
            for line in _ENTRY_EXAMPLE:
                draft.remark("", line.format(corner))
            return
        where = "the boundary" if self._given else f"{areas.ENTRY_RING_NM} NM from the runway"
        draft.assume("entries", f"each stream enters at its published fix nearest to {where}")
        draft.remark(
            "entries",
            f"The altitudes follow from its STAR's constraints; {NO_UPPER_LIMIT_FT} means no upper limit.",
        )
        draft.data["entries"] = [self._entry(route, problem) for route in self.published]
        for code in dict.fromkeys(each.code for each in self._runways):
            self._share_runways([each.name for each in self._runways if each.code == code])

    def _entry(self, route: PublishedRoute, problem: Problem) -> dict[str, Any]:
        stream, (low_ft, high_ft), draft = route.stream, route.inbound.window, self.draft
        key = f"entries.{stream.name}"
        table = {"name": stream.name, "at": pairs_of(self.plane, stream.at)[0], "demand": _DEMAND}
        draft.remark(key, f"The stream of {', '.join(sorted(stream.procedures))}.")
        if not stream.is_at_fix:
            self.notes.append(f"The entry {stream.name} is where its STAR comes in, not at that fix.")
            draft.assume(
                f"{key}.at",
                "the place where the stream comes in, as no fix suits. It is not that of the name",
            )
        lowest_ft = max(
            floor_at(problem.floors, shapely.Point(stream.at)),
            *(each.cone.level_from_ft for each in problem.arrivals if each.runway.name in stream.runways),
        )
        if high_ft < lowest_ft < math.inf:
            draft.assume(
                f"{key}.altitude_ft",
                f"more than the published {high_ft:,.0f} ft, which is under the floor or the final",
            )
            high_ft = 100 * math.ceil(lowest_ft / 100)
        if low_ft or high_ft < math.inf:
            table["altitude_ft"] = window_of(low_ft, high_ft)
        if draft.data["airspace"]["ceiling_ft"] < (needed_ft := max(low_ft, lowest_ft)) < math.inf:
            draft.data["airspace"]["ceiling_ft"] = 100 * math.ceil(needed_ft / 100)
            draft.comments["airspace.ceiling_ft"] = [
                f"Assumed: the ceiling, which is raised to admit {stream.name}."
            ]
        return table | ({"runways": sorted(stream.runways)} if self._runways[1:] else {})

    def _share_runways(self, names: list[str]) -> None:
        """Limit the demand of an airport's runways so that all are used, if each entry may use any."""
        entries = [each for each in self.draft.data["entries"] if set(each.get("runways", ())) & set(names)]
        if names[1:] and entries and all(set(each["runways"]) == set(names) for each in entries):
            for table in (each for each in self.draft.data["runways"] if each["name"] in names):
                table["max_demand"] = _DEMAND * math.ceil(len(entries) / len(names))
                self.draft.assume(
                    f"runways.{table['name']}.max_demand", "the runways share the arrivals evenly"
                )

    def _add_sids(self, takeoffs: Sequence[ChosenRunway], airspace: shapely.Polygon) -> None:
        sids = [
            (f"{runway.name} " * (len(takeoffs) > 1), runway.end.elevation_ft, within(path, airspace))
            for runway in takeoffs
            for sid in runway.airport.sids(runway.end.name)
            for path in [draw_sid(sid, runway.end, self.plane, airspace.buffer(1))]
        ]
        if any(not airspace.covers(shapely.Point(sid.xy[0])) for _, _, sid in sids):
            raise FormatError(
                "a runway for departures ends outside the boundary; widen that, or choose another"
            )
        add_sids(self.draft, sids, self.plane, _DEMAND * max(len(self.published), 1))
        bare = [each.name for each in takeoffs if not each.airport.sids(each.end.name)]
        if bare:
            self.notes.append(f"The file has no SIDs for {', '.join(bare)}.")
            self.draft.assume("", f"there are no departures from {', '.join(bare)}, as the file has no SIDs")
        if not (names := ", ".join(each.name for each in takeoffs if each.name not in bare)):
            return
        self.draft.assume("sids", f"departures take off from {names}. Choose others with --departure-runway")
        kinds = {kind for _, _, sid in sids for kind in sid.approximations}
        for words in (words for kind, words in APPROXIMATIONS.items() if kind in kinds):
            self.draft.assume("sids", words)

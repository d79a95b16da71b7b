"""Notes on the parts of a valid case that have no effect, or that look like a slip."""

import math
import re
from collections.abc import Iterator

from odesta.case.presets import setting
from odesta.case.problem import Problem
from odesta.case.schema import Routes, loaded_files
from odesta.case.size_limits import ENTRY_OUTSIDE_NM
from odesta.case.tracks import dropped_text
from odesta.formats.coordinates import place_text
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import TOUCH_NM, lengths, segments_once, spot, turn

_MOST_VARIATION_DEG = 45
"""A runway's number is magnetic, so it may differ from the true heading by up to this much."""


def remarks(problem: Problem) -> Iterator[str]:
    """Yield the sentences with which a result's notes start."""
    case = problem.case
    yield from case._remarks
    for loaded in loaded_files(case):
        yield from loaded.notes
    yield from _of_floors(problem)
    yield from _of_idle_keys(problem)
    if case.routes.fixed and problem.held_routes is None:
        yield from problem.matched_routes.notes
    if (tracks := case.traffic.tracks) and tracks.flights.dropped:
        yield f"Dropped from the tracks: {dropped_text(tracks.flights.dropped)}."
    for kind, listed in (("runways", case.runways), ("sids", case.sids)) if case.configurations else ():
        used = [getattr(each, kind) for each in case.configurations]
        if None not in used and (
            idle := [each.name for each in listed if not any(each.name in own for own in used)]
        ):
            yield f"No configuration has the {kind} {', '.join(idle)}, so they are left out."
    for runway in case.runways or problem.runways:
        number = re.fullmatch(r"([0-3][0-9])[LCR]?", runway.name)
        if number and abs(turn(10 * int(number[1]), runway.heading_deg)) > _MOST_VARIATION_DEG:
            heading = f"heading_deg = {runway.heading_deg:g}"
            yield f"Runway {runway.name} has {heading}; is that the one of landing?"
    for sid in problem.sids if problem.has_routes else ():
        if (twice_nm := sid.line.length - lengths(segments_once(sid.line)).sum()) > TOUCH_NM:
            yield f"{sid.name} runs back along itself for {twice_nm:.1f} NM; that stretch counts once."
    points, _, inside = problem.heat_points
    if not inside.all():
        yield f"{(~inside).sum()} of {len(points)} heat points are outside the airspace and left out."
    if case.hotspots and problem.method.sectors != "cells":
        yield 'The listed hotspots are left out; only method = "voronoi" uses them.'
    if case.preset == "operational" and problem.method.needs_tracks:
        yield f"The preset has no effect, as none of its rules binds {case.method}."
    for area, polygon in zip(case.airspace.restricted, problem.restricted, strict=True):
        if problem.designs_routes and not polygon.dwithin(problem.airspace, ENTRY_OUTSIDE_NM):
            yield f"The restricted area {area.name} lies outside the airspace."


def _of_idle_keys(problem: Problem) -> Iterator[str]:
    case, no_routes = problem.case, not problem.has_routes and "there are no routes"
    for key, reason in {
        "sectors.low_ceiling_ft": not case.sectors.low_count and "sectors.low_count is 0",
        "sectors.low_count": not problem.method.sectors and f"{case.method} designs no sectors",
        "flight.departure_bank_deg": not case.exits and "there are no exits to design SIDs for",
        "routes.apart_nm": case.routes.apart_nm != Routes().apart_nm
        and not case.runways[1:]
        and "there is one runway",
        "airspace.floors": no_routes,
        "flight.indicated_kt": no_routes,
        "fuel.types": no_routes,
        "schedule.flights": no_routes,
        "schedule.from_tracks": no_routes,
        "schedule.capacity": no_routes,
    }.items():
        if reason and setting(case, key):
            yield f"{key} has no effect, as {reason}."


def _of_floors(problem: Problem) -> Iterator[str]:
    if not (files := problem.case.airspace.floors) or not problem.has_routes:
        return
    airspace, floors = problem.airspace, problem.floors
    covered = floors[0].area.intersection(airspace).area / airspace.area if floors else 0.0
    if covered < 0.99 and not all(each.pieces for each in files.maps):
        yield f"airspace.floors covers {covered:.0%} of the airspace; the rest has no floor."
    for terrain in files.terrains:
        if (feet := terrain.keys.no_data_ft) is not None:
            yield f"Where {terrain.name} has no data, the ground is taken to be at {feet:,.0f} ft."
    if (
        floors
        and floors[-1].feet == math.inf
        and (gaps := polygons_in(floors[-1].area.intersection(airspace)))
    ):
        share = sum(gap.area for gap in gaps) / airspace.area
        where = place_text(problem.projection, spot(gaps[0].point_on_surface().coords))
        yield (
            f"The terrain has no data in or near {share:.1%} of the airspace, such as round {where}. "
            "Routes keep out of there; add rasters, or give the height of such ground as no_data_ft."
        )

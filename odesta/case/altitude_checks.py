"""The faults in a valid case's altitudes that no design could mend. Each names a place and a remedy."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely

from odesta.case.cones import SAME_FT
from odesta.case.floors import floor_at
from odesta.case.presets import has_level_flight
from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.case.schema import Entry
from odesta.formats.coordinates import place_text
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import along, spot

_NO_DATA = "add a raster that covers it, or give the height of such ground as no_data_ft"
_FURTHEST_FINAL_NM = 30


def altitude_problems(problem: Problem) -> Iterator[str]:
    if problem.designs_routes:
        for system in problem.arrivals:
            yield from _final_problems(problem, system)
        for entry, place in zip(problem.case.entries, problem.entries.values(), strict=True):
            usable = (system for system in problem.arrivals if entry.name in system.allowed)
            yield from min((list(_entry_problems(problem, each, entry, place)) for each in usable), key=len)
    if problem.has_routes:
        yield from _sid_problems(problem)


def _where(problem: Problem, place: Floats) -> str:
    return place_text(problem.projection, spot(place))


def _final_problems(problem: Problem, system: RouteSystem) -> Iterator[str]:
    ceiling_ft, glide_ft = problem.case.airspace.ceiling_ft, float(system.cone.high_ft(system.final_nm))
    key = problem.key_of(system.runway)
    start = f"the start of the final, {_where(problem, system.final_start)}"
    if has_level_flight(problem.case) and glide_ft > ceiling_ft + SAME_FT:
        fault = f"is {ceiling_ft:,.0f}, but the glide path is at {glide_ft:,.0f} ft at {start}"
        yield f"airspace.ceiling_ft {fault}; raise it, or shorten {key}.final_nm"
    floor_ft = floor_at(problem.floors, shapely.Point(system.final_start))
    if floor_ft == math.inf:
        yield f"airspace.floors has no terrain data near {start}; {_NO_DATA}"
    elif floor_ft > glide_ft + SAME_FT:
        fault = f"has {floor_ft:,.0f} ft at {start}, where the glide path is at {glide_ft:,.0f} ft"
        clear = (
            f"set {key}.final_nm = {nm:g}" if (nm := clear_final_nm(problem, system)) else "lower that floor"
        )
        yield f"airspace.floors {fault}; {clear}, or check {key}.elevation_ft and vertical.descent_deg"


def clear_final_nm(problem: Problem, system: RouteSystem) -> float | None:
    """Return the length of final, the nearest to the case's, that starts at or above the floor."""
    for nm in sorted(
        np.arange(2, _FURTHEST_FINAL_NM, 0.5).tolist(), key=lambda nm: abs(nm - system.final_nm)
    ):
        start = shapely.Point(system.threshold - nm * along(system.heading_deg))
        if problem.airspace.contains(start) and floor_at(problem.floors, start) <= system.cone.high_ft(nm):
            return nm
    return None


def _entry_problems(problem: Problem, system: RouteSystem, entry: Entry, place: Floats) -> Iterator[str]:
    key, where, cone = f"entries.{entry.name[:40]}", _where(problem, place), system.cone
    (low_ft, high_ft), ceiling_ft = entry.altitude_ft or (0, math.inf), problem.case.airspace.ceiling_ft
    floor_ft = floor_at(problem.floors, shapely.Point(place))
    least_ft = float(cone.low_ft(math.dist(place, system.final_start) + system.final_nm))
    if low_ft > ceiling_ft:
        fault = f"is {low_ft:,.0f} or more at {where}, above the ceiling of {ceiling_ft:,.0f} ft"
        yield f"{key}.altitude_ft {fault}; lower it, or raise airspace.ceiling_ft"
    elif floor_ft == math.inf:
        yield f"airspace.floors has no terrain data near {key}, {where}; {_NO_DATA}"
    elif high_ft < floor_ft - SAME_FT:
        fault = f"is {high_ft:,.0f} at most, under the floor of {floor_ft:,.0f} ft at {where}"
        yield f"{key}.altitude_ft {fault}; raise it, or move the entry"
    elif floor_ft > cone.ceiling_ft + SAME_FT:
        fault = f"is at {where}, where the floor of {floor_ft:,.0f} ft is above the ceiling"
        yield f"{key} {fault}; move it, or raise airspace.ceiling_ft"
    elif high_ft < least_ft - SAME_FT:
        level = "" if has_level_flight(problem.case) else ", or set vertical.level_flight = true"
        fault = f"is {high_ft:,.0f} at most, but a descent from {where} starts at {least_ft:,.0f} ft or more"
        yield f"{key}.altitude_ft {fault}; raise it (it is in feet above sea level){level}"


def _sid_problems(problem: Problem) -> Iterator[str]:
    for given, sid in zip(problem.given_sids, problem.sids, strict=False):
        key, cone = f"sids.{sid.name[:40]}.altitudes", sid.cone
        if beyond := [each.point for each in given.altitudes if each.point > len(given.points)]:
            yield f"{key} has point = {beyond[0]}; give a number from 1 to {len(given.points)}"
            continue
        if len({each.point for each in given.altitudes}) < len(given.altitudes):
            yield f"{key} has a point twice; give each once, with its lowest and its highest altitude"
            continue
        points = sorted(zip(sid.windows, (each.point for each in given.altitudes), strict=True))
        remedy = "change it, or the SID's climb_percent"
        remedy += "" if has_level_flight(problem.case) else ", or set vertical.level_flight = true"
        for (nm, low_ft, high_ft), point in points:
            least_ft, most_ft = float(cone.low_ft(nm)), float(cone.high_ft(nm))
            if low_ft > most_ft + SAME_FT or high_ft < least_ft - SAME_FT:
                where = _where(problem, np.array(sid.line.coords[point - 1]))
                reached = f"a climb gives {least_ft:,.0f} to {most_ft:,.0f} ft there"
                yield f"{key} cannot be met at point {point}, {where}, as {reached}; {remedy}"
        for (near, first), (far, second) in combinations(points, 2):
            too_steep = far[1] > near[2] + cone.steep * (far[0] - near[0]) + SAME_FT
            if too_steep or far[2] < cone.lowest_after(near[1], far[0] - near[0]) - SAME_FT:
                yield f"{key} at point {second} cannot be reached from that at point {first}; {remedy}"

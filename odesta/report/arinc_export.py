"""The export `arinc424`: a design's arrival routes as STARs, with their waypoints, runways and airspace."""

import math
import re
from collections import defaultdict

import numpy as np

from odesta.case.cones import FEET_PER_NM
from odesta.case.problem import Problem
from odesta.case.route_system import SAME_AIRPORT_NM, RouteSystem
from odesta.formats.navigation.airports import Leg, Position, Procedure, RunwayEnd, moved, runway_name
from odesta.formats.navigation.arinc_output import ArincFile, five_letter_names
from odesta.report.waypoints import Waypoint, waypoints
from odesta.rules.assessment import Assessment

_NO_AIRPORT = "ZZZZ"
"""ICAO's code for an airport that has none."""


def arinc_text(assessed: Assessment) -> str:
    problem, file = assessed.problem, ArincFile(assessed.case.name)
    points = [each for each in waypoints(assessed) if not each.outbound and each.role != "threshold"]
    names = dict(zip(points, five_letter_names([each.name for each in points]), strict=True))
    routes = {tree.system.runway.name: tree.routes for tree in assessed.arrival_trees}
    airports = _airports(problem)
    for code, systems in airports.items():
        ends = _runway_ends(systems)
        file.airport(code, ends[0])
        stars = [
            (end, route.name)
            for end, each in zip(ends, systems, strict=True)
            for route in routes.get(each.runway.name, ())
        ]
        for point in sorted(points, key=names.__getitem__):
            if any(name in point.routes for _, name in stars):
                file.waypoint(code, names[point], _position(problem, point.at), point.name)
        for end, name in stars:
            own = sorted((each for each in points if name in each.routes), key=lambda each: -each.nm)
            legs = tuple(_leg(each, names[each], each is own[0]) for each in own)
            file.star(code, end.name, Procedure(f"{legs[0].fix}1", "", legs))
        file.runways(code, ends, [each.runway.length_nm * FEET_PER_NM for each in systems])
    corners = [_position(problem, each) for each in problem.airspace.exterior.coords[:-1]]
    file.airspace(next(iter(airports), _NO_AIRPORT), corners, assessed.case.airspace.ceiling_ft)
    return file.text()


def _position(problem: Problem, place: tuple[float, ...]) -> Position:
    longitude, latitude = problem.projection.to_written(np.array([place]))[0].tolist()
    return latitude, longitude


def _leg(point: Waypoint, name: str, is_first: bool) -> Leg:
    """Return the leg to a waypoint, with its constraints. The final starts on the glide path."""
    low_ft, high_ft = point.above_ft or 0, math.inf if point.below_ft is None else point.below_ft
    if point.role == "final":
        low_ft = high_ft = point.altitudes["altitude_ft"] or 0
    return Leg("IF" if is_first else "TF", name, low_ft=low_ft, high_ft=high_ft)


def _airports(problem: Problem) -> dict[str, list[RouteSystem]]:
    """Return the runways by airport. Those with no code of four characters get ZZZZ, ZZZ2 and so on."""
    found: dict[str, list[RouteSystem]] = defaultdict(list)
    for system in problem.arrivals:
        if not re.fullmatch("[A-Z0-9]{3,4}", code := (system.runway.airport or "").upper()):
            near = (
                own
                for own, others in found.items()
                if any(math.dist(system.threshold, each.threshold) <= SAME_AIRPORT_NM for each in others)
            )
            code = next(near, f"ZZZ{len(found) + 1}" if _NO_AIRPORT in found else _NO_AIRPORT)
        found[code].append(system)
    return found


def _runway_ends(systems: list[RouteSystem]) -> list[RunwayEnd]:
    """Return one airport's runways. One whose name holds no designator is named after its heading."""
    ends: list[RunwayEnd] = []
    for runway in (system.runway for system in systems):
        found = re.search(r"(?<![0-9])(0?[1-9]|[12][0-9]|3[0-6]) ?[LRC]?$", runway.name.upper())
        name = runway_name(found[0] if found else str(round(runway.heading_deg / 10 - 1) % 36 + 1))
        options = (name, *(name[:2] + letter for letter in "LRCDEFGH"))
        name = next(each for each in options if each not in [end.name for end in ends])
        far_end = moved(runway.threshold, runway.heading_deg, runway.length_nm)
        ends.append(RunwayEnd(name, runway.threshold, runway.heading_deg, runway.elevation_ft, far_end, ""))
    return ends

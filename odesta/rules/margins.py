"""Two optional rules on single routes: a margin round restricted areas, and a cap on the detour."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.ops import substring

from odesta.case.problem import Problem
from odesta.case.profiles import SAME_FT
from odesta.case.route_system import RouteSystem
from odesta.design import Route
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import TOUCH_NM, spot
from odesta.rules.flyability import flown_path, turn_radius_nm
from odesta.rules.routes import turn_rule
from odesta.rules.rule import Breach, RuleGroup, if_given
from odesta.rules.separation import passable_areas
from odesta.rules.tree import SystemTree

MARGINS = RuleGroup[SystemTree]()
_ROUNDED_NM = 0.02
"""A grown area is this much wider, so that it may have few corners."""


def cleared_from_nm(problem: Problem, system: RouteSystem) -> Floats:
    """Return, for each restricted area, the distance from the runway beyond which a route can be above it."""
    distances = np.full(len(problem.restricted), np.inf)
    for number, (_, ceiling_ft) in passable_areas(problem).items():
        distances[number] = system.profile.high_reaches_nm(ceiling_ft - SAME_FT / 2)
    return distances


def grown_areas(problem: Problem) -> list[shapely.Polygon]:
    """Return the restricted areas, grown so that legs outside them keep the margin with all their arcs."""
    case = problem.case
    arc_nm = turn_radius_nm(case.flight) * (1 - math.cos(math.radians(turn_rule.limit(case)) / 2))
    reach = 1.005 * (area_margin_rule.limit(case) + arc_nm) + _ROUNDED_NM
    return [area.buffer(reach, quad_segs=8).simplify(0.75 * _ROUNDED_NM) for area in problem.restricted]


def links_to_areas(tree: SystemTree) -> Iterator[tuple[Route, int, shapely.LineString]]:
    """Yield a route, an area and the shortest line between them, before the final and under its ceiling."""
    cleared, areas = cleared_from_nm(tree.problem, tree.system), np.array(tree.problem.restricted, object)
    for route in tree.routes if len(areas) else ():
        path, end_nm = flown_path(tree.case.flight, route), route.line.length - tree.system.final_nm
        starts_nm = np.maximum(route.line.length - cleared, 0)
        for start_nm in np.unique(starts_nm[starts_nm < end_nm]):
            legs = substring(route.line, start_nm, end_nm)
            arcs = substring(path, *(path.project(shapely.Point(legs.coords[end])) for end in (0, -1)))
            numbers = np.flatnonzero(starts_nm == start_nm)
            links = shapely.shortest_line(shapely.GeometryCollection([legs, arcs]), areas[numbers])
            yield from ((route, number, link) for number, link in zip(numbers.tolist(), links, strict=True))


@MARGINS.rule(
    "area_margin",
    "Least NM from a restricted area",
    key="routes.area_margin_nm",
    applies=lambda tree, limit: limit > 0 and tree.problem.restricted,
    least=lambda tree: (link.length for _, _, link in links_to_areas(tree)),
)
def area_margin_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for route, number, link in links_to_areas(tree):
        if link.length < limit - TOUCH_NM:
            message = (
                f"{route.name} passes {link.length:.2f} NM from {tree.case.airspace.restricted[number].name}"
            )
            yield Breach(message, spot(link.coords[0]), link.length, limit)


def shortest_ways_nm(system: RouteSystem) -> Floats:
    """Return, for each fix, the length of the straight line to the start of the final, with the final."""
    return np.hypot(*(system.fixes - system.final_start).T) + system.final_nm


def detours_nm(tree: SystemTree) -> list[float]:
    """Return the NM by which each route is longer than its shortest way."""
    shortest = dict(zip(tree.system.demand, shortest_ways_nm(tree.system).tolist(), strict=True))
    return [route.line.length - shortest[route.name] for route in tree.routes]


@MARGINS.rule(
    "detour", "Greatest detour of a route, NM", key="routes.max_detour_nm", applies=if_given, most=detours_nm
)
def detour_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for route, extra in zip(tree.routes, detours_nm(tree), strict=True):
        if extra > limit + TOUCH_NM:
            middle = spot(route.line.interpolate(0.5, normalized=True).coords)
            yield Breach(f"{route.name} makes a detour of {extra:.1f} NM", middle, extra, limit)

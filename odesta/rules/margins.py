"""Two optional rules on single routes: a margin round restricted areas, and a cap on the detour."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.ops import substring

from odesta.case.cones import SAME_FT
from odesta.case.route_system import RouteSystem
from odesta.design import Route
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import TOUCH_NM, spot
from odesta.rules.areas import area_ceilings_ft
from odesta.rules.flyability import flown_paths
from odesta.rules.rule import Breach, RuleGroup, if_given
from odesta.rules.tree import SystemTree

MARGINS = RuleGroup[SystemTree]()


def links_to_areas(tree: SystemTree) -> Iterator[tuple[Route, int, shapely.LineString]]:
    """Yield a route, an area and the shortest line between them, before the final and under its ceiling."""
    areas, ceilings = np.array(tree.problem.restricted, object), area_ceilings_ft(tree.problem)
    if not len(areas):
        return
    for route, path, flown in zip(tree.routes, flown_paths(tree), tree.flightpaths, strict=True):
        end_nm = route.line.length - tree.system.final_nm
        cleared = [flown.reaches_nm(feet - SAME_FT) for feet in ceilings]
        starts_nm = np.maximum(route.line.length - np.array(cleared), 0)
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

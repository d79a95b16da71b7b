"""Taskload: where the heat is, and how much of it each sector holds."""

from dataclasses import dataclass

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.schema import Taskload
from odesta.geometry.arrays import Floats, Matrix, Shapes
from odesta.geometry.grid import Grid
from odesta.geometry.segments import (
    NO_SEGMENTS,
    SAME_NM,
    covered,
    cut_at_outline,
    lengths,
    segments_once,
    unshared,
)
from odesta.geometry.shares import point_shares
from odesta.rules.forest import Forest
from odesta.rules.route_grid import RoutePoints
from odesta.rules.tree import SystemTree

_BESIDE_NM = SAME_NM / 4


@dataclass(frozen=True, eq=False)
class Heat:
    """Heat in the airspace that is divided: `values` at `points`, and `rates` for each NM of `lines`."""

    points: Floats
    values: Floats
    lines: Floats
    rates: Floats

    @classmethod
    def within(
        cls, problem: Problem, points: list[tuple[Floats, Floats]], lines: list[tuple[Floats, float]]
    ) -> "Heat":
        """Return the part of some (points, values) and some (segments, rate) that is in the airspace."""
        places = np.concatenate([np.empty((0, 2)), *(group for group, _ in points)])
        values = np.concatenate([[], *(values for _, values in points)])
        kept = (values > 0) & covered(problem.sectored, places)
        rates = np.concatenate([[], *(np.full(len(group), rate) for group, rate in lines)])
        line, pieces = cut_at_outline(np.concatenate([NO_SEGMENTS, *(g for g, _ in lines)]), problem.sectored)
        inside = covered(problem.sectored, pieces.mean(axis=1))
        return cls(places[kept], values[kept], pieces[inside], rates[line[inside]])

    def __add__(self, other: "Heat") -> "Heat":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Heat(*(np.concatenate(pair) for pair in pairs))


def route_model(problem: Problem) -> str:
    """Return how routes make heat: the value of `taskload.routes`, or "none" if there are no routes."""
    return problem.case.taskload.routes if problem.has_routes else "none"


def heat_per_demand(problem: Problem) -> tuple[float, float]:
    """Return the heat that one unit of demand makes in each NM that it flies, and at each merge."""
    return (1.0, problem.case.taskload.merge_nm) if route_model(problem) == "traffic" else (0.0, 0.0)


def taskload_is_area(problem: Problem) -> bool:
    """Return whether the case has no source of heat, so that a sector's taskload is its area."""
    settings = problem.case.taskload
    at_fixes = (problem.runways and settings.runway_heat) or (problem.has_routes and settings.entry_heat)
    return not (settings.heat or at_fixes or problem.tracks_make_heat) and route_model(problem) == "none"


def heat_at_fixes(problem: Problem) -> list[tuple[Floats, Floats]]:
    """Return the places and the values of the extra heat at the thresholds and the entries."""
    settings, points = problem.case.taskload, []
    for system in problem.arrivals:
        points.append((system.threshold[None], np.array([settings.runway_heat])))
    if problem.has_routes:  # an entry just outside counts where the airspace is nearest
        links = shapely.shortest_line(problem.airspace, shapely.points(list(problem.entries.values())))
        points.append((shapely.get_coordinates(links)[::2], np.full(len(links), settings.entry_heat)))
    return points


def fixed_heat(problem: Problem) -> Heat:
    """Return the heat that no design changes: that of the table, the fixes, the SIDs and any fixed routes."""
    points, per_nm = [problem.heat_points[:2], *heat_at_fixes(problem)], heat_per_demand(problem)[0]
    lines = [(segments_once(sid.line), per_nm * sid.demand) for sid in problem.sids if per_nm]
    trees = Forest.of_arrivals(problem, problem.fixed_routes).trees
    return sum((route_heat(tree, None) for tree in trees), Heat.within(problem, points, lines))


def grid_point_heat(settings: Taskload, points: RoutePoints, degree: Matrix) -> Matrix:
    """Return the heat of `degree` or `levels` at each route point, with a row for each of several trees.

    `degree` is the number of legs that meet at each point; three make a merge.
    """
    if settings.routes == "degree":
        return degree
    route, merge = (degree > 0).astype(float), (degree > 2).astype(float)
    by_route, by_merge = ((kind @ points.neighbours > 0).astype(float) for kind in (route, merge))
    levels = settings.levels
    heat, taken = 0 * route, 0 * route
    for level, applies in (
        (levels.C, merge),
        (levels.D, route * by_merge),
        (levels.A, route),
        (levels.E, by_merge),
        (levels.B, by_route),
    ):
        first = applies - applies * taken
        heat, taken = heat + level * first, taken + first
    return heat


def route_heat(tree: SystemTree, grid: Grid | None) -> Heat:
    """Return the heat of a tree of arrival routes, by the model that `taskload.routes` names."""
    problem, (per_nm, per_merge) = tree.problem, heat_per_demand(tree.problem)
    if route_model(problem) in ("traffic", "none"):
        merges = [(merge.start[None], np.array([per_merge * tree.flow(merge)])) for merge in tree.merges]
        lines = [(branch.legs, per_nm * tree.flow(branch)) for branch in tree.branches if per_nm]
        return Heat.within(problem, merges, lines)
    assert grid is not None, "degree and levels need routes on the grid"
    points = RoutePoints.of(problem, tree.system, grid)
    degree = Matrix(points.legs_at(tree.legs).sum(axis=0)[None])
    heat = grid_point_heat(tree.case.taskload, points, degree).toarray()[0]
    return Heat.within(problem, [(points.xy, heat)], [])


def sector_taskloads(problem: Problem, heat: Heat, sectors: Shapes) -> Floats:
    """Return each sector's taskload. A line along a boundary gives half its heat to each side."""
    if taskload_is_area(problem):
        return shapely.area(sectors)
    loads = heat.values @ point_shares(heat.points, sectors)
    airspace = unshared(problem.sectored)
    for number, sector in enumerate(map(unshared, sectors)):
        line, pieces = cut_at_outline(heat.lines, sector)
        across = (pieces[:, 1] - pieces[:, 0])[:, ::-1] * (1, -1) * (_BESIDE_NM / lengths(pieces))[:, None]
        sides = np.moveaxis(pieces.mean(axis=1) + np.stack([across, -across]), -1, 0)
        in_airspace = shapely.intersects_xy(airspace, *sides).sum(axis=0)
        share = shapely.intersects_xy(sector, *sides).sum(axis=0) / np.maximum(in_airspace, 1)
        loads[number] += (heat.rates[line] * lengths(pieces) * share).sum()
    return loads

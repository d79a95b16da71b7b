"""Taskload: where the heat is, and how much of it each sector holds."""

from dataclasses import dataclass

import numpy as np
import shapely

from odesta.arrays import Floats, Matrix, Shapes
from odesta.case.scene import Scene
from odesta.case.schema import Taskload
from odesta.geometry.grid import Grid
from odesta.geometry.segments import NO_SEGMENTS, SAME_NM, covered, cut_at_outline, lengths, segments_of
from odesta.geometry.shares import point_shares
from odesta.rules.route_grid import RoutePoints
from odesta.rules.tree import Tree

_BESIDE_NM = SAME_NM / 4


@dataclass(frozen=True, eq=False)
class Heat:
    """`values` at `points`, and `rates` for each NM of `lines`. All of it is where the sectors are."""

    points: Floats
    values: Floats
    lines: Floats
    rates: Floats

    @classmethod
    def within(
        cls, scene: Scene, points: list[tuple[Floats, Floats]], lines: list[tuple[Floats, float]]
    ) -> "Heat":
        """The part in the airspace of some (points, values) and some (segments, rate)."""
        places = np.concatenate([np.empty((0, 2)), *(group for group, _ in points)])
        values = np.concatenate([[], *(values for _, values in points)])
        kept = (values > 0) & covered(scene.sectored, places)
        rates = np.concatenate([[], *(np.full(len(group), rate) for group, rate in lines)])
        line, pieces = cut_at_outline(np.concatenate([NO_SEGMENTS, *(g for g, _ in lines)]), scene.sectored)
        inside = covered(scene.sectored, pieces.mean(axis=1))
        return cls(places[kept], values[kept], pieces[inside], rates[line[inside]])

    def __add__(self, other: "Heat") -> "Heat":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Heat(*(np.concatenate(pair) for pair in pairs))


def route_model(scene: Scene) -> str:
    return scene.case.taskload.routes if scene.has_routes else "none"


def taskload_is_area(scene: Scene) -> bool:
    """Whether the case has no source of heat."""
    rules = scene.case.taskload
    at_fixes = (scene.case.runway and rules.runway_heat) or (scene.has_routes and rules.entry_heat)
    return not (rules.heat or at_fixes or scene.tracks_make_heat) and route_model(scene) == "none"


def fixed_heat(scene: Scene) -> Heat:
    """The heat that no design changes: of the table, the fixes, the SIDs and any fixed routes."""
    rules = scene.case.taskload
    points, lines = [scene.heat[:2]], []
    if scene.case.runway:
        points.append((scene.threshold[None], np.array([rules.runway_heat])))
    if scene.has_routes:  # an entry just outside counts where the airspace is nearest
        nearest = shapely.get_point(shapely.shortest_line(scene.airspace, shapely.points(scene.entries)), 0)
        points.append((shapely.get_coordinates(nearest), np.full(len(nearest), rules.entry_heat)))
    if route_model(scene) == "traffic":
        lines = [(segments_of(sid.line.coords), sid.demand) for sid in scene.named_sids]
    return Heat.within(scene, points, lines) + route_heat(scene, Tree(scene.fixed_routes), None)


def grid_point_heat(rules: Taskload, points: RoutePoints, degree: Matrix) -> Matrix:
    """The heat of `degree` or `levels` at each route point, with a row for each of several trees.

    `degree` is the number of legs that meet at each point; three make a merge.
    """
    if rules.routes == "degree":
        return degree
    route, merge = (degree > 0).astype(float), (degree > 2).astype(float)
    by_route, by_merge = ((kind @ points.neighbours > 0).astype(float) for kind in (route, merge))
    levels = rules.levels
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


def route_heat(scene: Scene, tree: Tree, grid: Grid | None) -> Heat:
    """The heat of the arrival routes, by the case's model."""
    rules, model = scene.case.taskload, route_model(scene)
    if model == "none" or not tree.routes:
        return Heat.within(scene, [], [])
    if model == "traffic":
        flow = {branch: sum(scene.demand[name] for name in branch.entries) for branch in tree.branches}
        merges = [(merge.start[None], np.array([rules.merge_nm * flow[merge]])) for merge in tree.merges]
        return Heat.within(scene, merges, [(branch.legs, flow[branch]) for branch in tree.branches])
    assert grid is not None, "degree and levels need routes on the grid"
    points = RoutePoints.of(scene, grid)
    degree = Matrix(points.legs_at(tree.legs).sum(axis=0)[None])
    return Heat.within(scene, [(points.xy, grid_point_heat(rules, points, degree).toarray()[0])], [])


def sector_taskloads(scene: Scene, heat: Heat, sectors: Shapes) -> Floats:
    """Each sector's taskload. A line along a boundary gives half its heat to each side."""
    if taskload_is_area(scene):
        return shapely.area(sectors)
    loads = heat.values @ point_shares(heat.points, sectors)
    for number, sector in enumerate(sectors):
        line, pieces = cut_at_outline(heat.lines, sector)
        across = (pieces[:, 1] - pieces[:, 0])[:, ::-1] * (1, -1) * (_BESIDE_NM / lengths(pieces))[:, None]
        sides = np.moveaxis(pieces.mean(axis=1) + np.stack([across, -across]), -1, 0)
        in_airspace = shapely.intersects_xy(scene.sectored, *sides).sum(axis=0)
        share = shapely.intersects_xy(sector, *sides).sum(axis=0) / np.maximum(in_airspace, 1)
        loads[number] += (heat.rates[line] * lengths(pieces) * share).sum()
    return loads

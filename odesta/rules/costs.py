"""The objectives."""

import math
from typing import TypeVar

import numpy as np
from scipy import sparse

from odesta.arrays import Floats, Matrix, matrix
from odesta.case.scene import Scene
from odesta.case.schema import Case
from odesta.geometry.grid import SIDES, Grid, Window, cut_at_lines, edge_ends
from odesta.geometry.segments import lengths
from odesta.rules.taskload import Heat

Amount = TypeVar("Amount", float, Floats)


def route_cost(case: Case, flown_nm: Amount, tree_nm: Amount) -> Amount:
    return case.routes.flown_weight * flown_nm + (1 - case.routes.flown_weight) * tree_nm


def sector_weight(case: Case) -> float:
    """The sector cost's share of the objective; the route cost has the rest."""
    return {"routes": 0.0, "sectors": 1.0}.get(case.method, case.joint.sector_weight)


def objective(case: Case, of_routes: float, of_sectors: float) -> float:
    """Infinite if either cost is, whatever its weight: there is no such design."""
    if math.isinf(of_routes + of_sectors):
        return math.inf
    weight = sector_weight(case)
    return weight * of_sectors + (1 - weight) * of_routes


class EdgeCosts:
    """The cost of some edges that follow a grid: gamma x NM + (1 - gamma) x w, for one side of each.

    It is linear in the heat: `by_length` plus, for each source, its heat times its row of a matrix.
    """

    def __init__(self, scene: Scene, grid: Grid, edges: Floats) -> None:
        rules = scene.case.sectors
        self.by_length = rules.length_weight * lengths(edges)
        self._window = window = Window.over(grid, scene.airspace)
        edge, pieces = cut_at_lines(grid.to_grid(edges), SIDES)
        ends = edge_ends(pieces)
        share = (1 - rules.length_weight) * lengths(pieces) / lengths(ends)
        self._weights = matrix(
            share.repeat(2), window.index(ends).ravel(), edge.repeat(2), (window.size, len(edges))
        )
        if rules.edge_heat == "neighbours":
            bands = (sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n, n)) for n in window.shape)
            self._weights = Matrix(sparse.kron(*bands) @ self._weights)
        self._weights.eliminate_zeros()

    def per_point(self, points: Floats) -> Matrix:
        """Points by edges: the cost of a unit of heat at each point."""
        return self._weights[self._window.index(np.round(self._window.grid.to_grid(points), 6))]

    def per_line(self, lines: Floats) -> Matrix:
        """Lines by edges: the cost of a unit of heat for each NM of each line."""
        window = self._window
        line, pieces = cut_at_lines(window.grid.to_grid(lines) + 0.5, SIDES)
        nearest = window.index(np.round(pieces.mean(axis=1) - 0.5, 6))
        flown = lengths(pieces) * window.grid.pitch_nm
        return matrix(flown, line, nearest, (len(lines), window.size)) @ self._weights

    def under(self, heat: Heat) -> Floats:
        from_points = heat.values @ self.per_point(heat.points)
        return self.by_length + from_points + heat.rates @ self.per_line(heat.lines)


def sector_cost(scene: Scene, grid: Grid | None, edges: Floats, heat: Heat) -> float:
    """The cost of some inner edges, among which each stands once for each of its two sectors."""
    if scene.case.sectors.length_weight == 1:
        return float(lengths(edges).sum())
    return float(EdgeCosts(scene, grid or Grid(scene.case.sectors.grid_nm), edges).under(heat).sum())

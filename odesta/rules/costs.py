"""The objectives."""

import math
from typing import TypeVar

import numpy as np
from scipy import sparse

from odesta.arrays import Floats, Matrix, matrix
from odesta.case.scene import Scene
from odesta.case.schema import Case
from odesta.geometry.grid import SIDES, Grid, Window, cut_at_lines, grid_path
from odesta.geometry.segments import lengths
from odesta.rules.taskload import Heat

Amount = TypeVar("Amount", float, Floats)


def route_cost(case: Case, flown_nm: Amount, tree_nm: Amount) -> Amount:
    return case.routes.flown_weight * flown_nm + (1 - case.routes.flown_weight) * tree_nm


def sector_weight(case: Case) -> float:
    """The sector cost's share of the objective; the route cost has the rest."""
    if case.method in ("joint", "sequential"):
        return case.joint.sector_weight
    return 0.0 if case.method == "routes" else 1.0


def objective(case: Case, of_routes: float, of_sectors: float) -> float:
    """Infinite if either cost is, whatever its weight: there is no such design."""
    if math.isinf(of_routes + of_sectors):
        return math.inf
    weight = sector_weight(case)
    return weight * of_sectors + (1 - weight) * of_routes


class EdgeHeat:
    """The weights w of some edges, each that of the grid path nearest to it. They are linear in the heat.

    All are 0 if the case makes no use of them.
    """

    def __init__(self, scene: Scene, grid: Grid, edges: Floats) -> None:
        rules = scene.case.sectors
        self._window = window = Window.over(grid, scene.airspace)
        edge, ends, share = grid_path(grid.to_grid(edges))
        share = share * rules.weighs_edges
        self._weights = matrix(
            share.repeat(2), window.index(ends).ravel(), edge.repeat(2), (window.size, len(edges))
        )
        if rules.edge_heat == "neighbours":
            bands = (sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n, n)) for n in window.shape)
            self._weights = Matrix(sparse.kron(*bands) @ self._weights)
        self._weights.eliminate_zeros()

    def per_point(self, points: Floats) -> Matrix:
        """Points by edges: the weight from a unit of heat at each point."""
        return self._weights[self._window.index(np.round(self._window.grid.to_grid(points), 6))]

    def per_line(self, lines: Floats) -> Matrix:
        """Lines by edges: the weight from a unit of heat for each NM of each line."""
        window = self._window
        line, pieces = cut_at_lines(window.grid.to_grid(lines) + 0.5, SIDES)
        nearest = window.index(np.round(pieces.mean(axis=1) - 0.5, 6))
        flown = lengths(pieces) * window.grid.pitch_nm
        return matrix(flown, line, nearest, (len(lines), window.size)) @ self._weights

    def under(self, heat: Heat) -> Floats:
        return heat.values @ self.per_point(heat.points) + heat.rates @ self.per_line(heat.lines)


def edge_costs(case: Case, length_nm: Amount, weights: Amount) -> Amount:
    """gamma x NM + (1 - gamma) x w, for one side of each edge."""
    return case.sectors.length_weight * length_nm + (1 - case.sectors.length_weight) * weights


def sector_cost(case: Case, boundary_nm: float, weight: float, reflex_deg: float) -> float:
    """Both sides of the inner boundaries, from their length and their weight; and the reflex angles."""
    return 2 * edge_costs(case, boundary_nm, weight) + case.sectors.reflex_cost * reflex_deg / 45

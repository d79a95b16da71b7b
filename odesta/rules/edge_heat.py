"""The heat of a boundary's edges: the paper's weight w."""

import numpy as np
from scipy import sparse

from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.geometry.arrays import Floats, Matrix, matrix
from odesta.geometry.grid import SIDES, Grid, Window, cut_at_lines, grid_path
from odesta.geometry.segments import lengths
from odesta.rules.taskload import Heat


def weighs_edges(case: Case) -> bool:
    """Return whether the weights w enter the case's sector cost or its rules."""
    return case.sectors.length_weight < 1 or case.sectors.max_edge_heat is not None


class EdgeHeat:
    """The weights w of some edges, each that of the grid path nearest to it. They are linear in the heat.

    All are 0 if the case makes no use of them.
    """

    def __init__(self, problem: Problem, grid: Grid, edges: Floats) -> None:
        self._window = window = Window.over(grid, problem.airspace)
        edge, ends, share = grid_path(grid.to_grid(edges))
        share = share * weighs_edges(problem.case)
        self._weights = matrix(
            share.repeat(2), window.index(ends).ravel(), edge.repeat(2), (window.size, len(edges))
        )
        if problem.case.sectors.edge_heat == "neighbours":
            bands = (sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n, n)) for n in window.shape)
            self._weights = Matrix(sparse.kron(*bands) @ self._weights)
        self._weights.eliminate_zeros()

    def per_point(self, points: Floats) -> Matrix:
        """Return a matrix of points by edges, with the weight that a unit of heat at the point gives."""
        return self._weights[self._window.index(np.round(self._window.grid.to_grid(points), 6))]

    def per_line(self, lines: Floats) -> Matrix:
        """Return a matrix of lines by edges, with the weight that a unit of heat for each NM gives."""
        window = self._window
        line, pieces = cut_at_lines(window.grid.to_grid(lines) + 0.5, SIDES)
        nearest = window.index(np.round(pieces.mean(axis=1) - 0.5, 6))
        flown = lengths(pieces) * window.grid.pitch_nm
        return matrix(flown, line, nearest, (len(lines), window.size)) @ self._weights

    def under(self, heat: Heat) -> Floats:
        """Return the weight of each edge under some heat."""
        return heat.values @ self.per_point(heat.points) + heat.rates @ self.per_line(heat.lines)

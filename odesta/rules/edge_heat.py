"""The heat of a boundary's edges: the paper's weight w."""

import numpy as np
from scipy import sparse

from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.geometry.arrays import Floats, Ints, Matrix, matrix, totals
from odesta.geometry.grid import SIDES, Grid, Window, cut_at_lines, grid_path
from odesta.geometry.segments import lengths
from odesta.rules.taskload import Heat


def weighs_edges(case: Case) -> bool:
    """Return whether the weights w enter the case's sector cost or its rules."""
    return case.sectors.length_weight < 1 or case.sectors.max_edge_heat is not None


def _nearest_points(window: Window, points: Floats) -> Ints:
    return window.index(np.round(window.grid.to_grid(points), 6))


def _lengths_by_point(window: Window, lines: Floats) -> Matrix:
    """Return a matrix of lines by grid points, with the NM of the line that lie nearest to the point."""
    line, pieces = cut_at_lines(window.grid.to_grid(lines) + 0.5, SIDES)
    nearest = window.index(np.round(pieces.mean(axis=1) - 0.5, 6))
    return matrix(lengths(pieces) * window.grid.pitch_nm, line, nearest, (len(lines), window.size))


def heat_by_grid_point(window: Window, heat: Heat) -> Floats:
    """Return the heat that lies nearest to each point of a window."""
    of_points = totals(_nearest_points(window, heat.points), heat.values, window.size)
    return of_points + heat.rates @ _lengths_by_point(window, heat.lines)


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
        return self._weights[_nearest_points(self._window, points)]

    def per_line(self, lines: Floats) -> Matrix:
        """Return a matrix of lines by edges, with the weight that a unit of heat for each NM gives."""
        return _lengths_by_point(self._window, lines) @ self._weights

    def under(self, heat: Heat) -> Floats:
        """Return the weight of each edge under some heat."""
        return heat_by_grid_point(self._window, heat) @ self._weights

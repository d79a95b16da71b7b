"""Where the route grid lies, and its points. The taskload models `degree` and `levels` count on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats, Ints, Matrix, matrix
from odesta.geometry.grid import Grid, Window
from odesta.geometry.segments import SAME_NM, TOUCH_NM, along, as_lines, covered, near_pairs, spot
from odesta.rules.routes import entry_discs
from odesta.rules.separation import guarded_sids


def route_grid(problem: Problem, system: RouteSystem) -> Grid:
    """Return a system's grid: through (0, 0) in `xy` cases, else along the final and through its start."""
    pitch = problem.case.routes.grid_nm
    if problem.case.coordinates == "xy":
        return Grid(pitch)
    return Grid(pitch, spot(system.final_start), system.heading_deg)


@dataclass(frozen=True, eq=False)
class RoutePoints:
    """The grid's points in and around the airspace, then the given fixes that are not among them."""

    grid: Grid
    xy: Floats
    on_grid: int
    """How many of the points are the grid's."""
    entries: Ints
    final_start: int
    threshold: int

    @classmethod
    def of(cls, problem: Problem, system: RouteSystem, grid: Grid) -> "RoutePoints":
        region = shapely.union_all([problem.airspace.buffer(TOUCH_NM), *entry_discs(problem, system)])
        lattice = grid.to_plane(Window.over(grid, region).points())
        lattice = lattice[covered(region, lattice)]
        fixes = np.vstack([system.fixes, _final_start(problem, system, grid), system.threshold])
        nearest = KDTree(lattice).query(fixes, distance_upper_bound=SAME_NM / 10)[1]
        off = nearest == len(lattice)
        index = np.where(off, len(lattice) + np.cumsum(off) - 1, nearest)
        return cls(grid, np.vstack([lattice, fixes[off]]), len(lattice), index[:-2], index[-2], index[-1])

    def legs_at(self, legs: Floats) -> Matrix:
        """Return a matrix of legs by points, with 1 where a leg ends, 2 where it passes through."""
        leg, point = near_pairs(as_lines(legs), shapely.points(self.xy), SAME_NM)
        ends = np.linalg.norm(legs[leg] - self.xy[point, None], axis=2).min(axis=1) <= SAME_NM
        return matrix(2 - ends, leg, point, (len(legs), len(self.xy)))

    @cached_property
    def neighbours(self) -> Matrix:
        """A matrix of points by points, with 1 where two are within a pitch on both of the grid's axes."""
        pairs = KDTree(self.grid.to_grid(self.xy)).query_pairs(1 + 1e-6, p=np.inf, output_type="ndarray")
        return matrix(1, pairs.ravel(), pairs[:, ::-1].ravel(), (len(self.xy), len(self.xy)))


def _final_start(problem: Problem, system: RouteSystem, grid: Grid) -> Floats:
    """Return where the last leg starts: at the next grid point out, if the centreline is a grid line."""
    start = grid.to_grid(system.final_start)
    step = grid.to_grid(system.final_start - along(system.heading_deg)) - start
    step /= np.abs(step).max()
    outwards = (start * np.rint(step))[np.abs(step).argmax()]
    point = start + step * (np.ceil(outwards - 1e-6) - outwards)
    if np.abs(np.r_[step, point] - np.rint(np.r_[step, point])).max() > 1e-6:
        return system.final_start
    longer = shapely.LineString([grid.to_plane(np.rint(point)), system.threshold])
    blockers = [*shapely.points(system.fixes), *problem.restricted, *guarded_sids(problem, system).values()]
    blockers.append(problem.airspace.boundary)
    if shapely.dwithin(longer, blockers, TOUCH_NM).any() and system.final_nm < longer.length - SAME_NM:
        return system.final_start
    return np.array(longer.coords[0])

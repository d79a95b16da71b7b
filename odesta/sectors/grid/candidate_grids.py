"""The placements of the sector grid that a search tries."""

import numpy as np

from odesta.case.problem import Problem
from odesta.geometry.grid import Grid
from odesta.geometry.segments import spot
from odesta.rules.meeting import crossing_rule

_MOST_PLACEMENTS = 48
_SQUARES_IN_ALL = 6_000
_STRIDES = 1.2207440846 ** -np.arange(1.0, 4.0)
"""The strides are powers of the root of x**4 = x + 1. Their multiples spread evenly over the unit cube."""


def candidate_grids(problem: Problem) -> list[Grid]:
    """Return shifted and turned grids that depend on nothing but the case; just one grid in `xy` cases.

    Routes run in the route grid's eight directions. A sector grid that is nearly parallel to it
    leaves the most edges that a route may cross, so two placements in three are.
    """
    settings = problem.case.sectors
    if problem.case.coordinates == "xy" or problem.sector_count == 1:
        return [Grid(settings.grid_nm)]
    affordable = _SQUARES_IN_ALL * settings.grid_nm**2 / problem.airspace.area
    count = settings.placements or int(np.clip(affordable, 1, _MOST_PLACEMENTS))
    heading = problem.arrivals[0].heading_deg if problem.designs_routes else 0.0
    least_deg = crossing_rule.limit(problem.case)
    play = 0.98 * (-least_deg % 45)
    grids = []
    for number in range(count):
        *shift, turn = (0.5 + (number + 1) * _STRIDES) % 1
        parallel = problem.designs_routes and least_deg > 0 and number % 3 < 2
        rotation = float(heading + (2 * turn - 1) * (play if parallel else 45)) % 90
        origin = Grid(settings.grid_nm, rotation_deg=rotation).to_plane(np.array(shift))
        grids.append(Grid(settings.grid_nm, spot(origin), rotation))
    return grids

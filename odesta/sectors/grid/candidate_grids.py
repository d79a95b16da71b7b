"""The placements of the sector grid that a search tries."""

import numpy as np

from odesta.case.problem import Problem
from odesta.geometry.grid import Grid
from odesta.geometry.segments import spot
from odesta.rules.meeting import crossing_rule

_MOST = 48
_SQUARES_IN_ALL = 6_000
_STRIDES = 1.2207440846 ** -np.arange(1.0, 4.0)
"""Powers of the root of x**4 = x + 1. Their multiples spread evenly over the unit cube."""


def candidate_grids(problem: Problem) -> list[Grid]:
    """One grid in `xy` cases. Else shifts and turns that depend on nothing but the case.

    Routes run in the route grid's eight directions. A sector grid that is nearly parallel to it
    leaves the most edges that a route may cross, so two placements in three are.
    """
    rules = problem.case.sectors
    if problem.case.coordinates == "xy" or problem.sector_count == 1:
        return [Grid(rules.grid_nm)]
    count = rules.placements or int(
        np.clip(_SQUARES_IN_ALL * rules.grid_nm**2 / problem.airspace.area, 1, _MOST)
    )
    heading = problem.sole_arrivals.heading_deg if problem.designs_routes else 0.0
    least_deg = crossing_rule.limit(problem.case)
    play = 0.98 * (-least_deg % 45)
    grids = []
    for number in range(count):
        *shift, turn = (0.5 + (number + 1) * _STRIDES) % 1
        parallel = problem.designs_routes and least_deg > 0 and number % 3 < 2
        rotation = float(heading + (2 * turn - 1) * (play if parallel else 45)) % 90
        origin = Grid(rules.grid_nm, rotation_deg=rotation).to_plane(np.array(shift))
        grids.append(Grid(rules.grid_nm, spot(origin), rotation))
    return grids

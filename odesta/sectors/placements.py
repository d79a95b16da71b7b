"""The placements of the sector grid that a search tries."""

import numpy as np

from odesta.case.scene import Scene
from odesta.geometry.grid import Grid
from odesta.rules.violation import spot

_MOST = 48
_SQUARES_IN_ALL = 6_000
_STRIDES = 1.2207440846 ** -np.arange(1.0, 4.0)
"""Powers of the root of x**4 = x + 1. Their multiples spread evenly over the unit cube."""


def placements(scene: Scene) -> list[Grid]:
    """One grid in `xy` cases. Else shifts and turns that depend on nothing but the case.

    Routes run in the route grid's eight directions. A sector grid that is nearly parallel to it
    leaves the most edges that a route may cross, so two placements in three are.
    """
    rules = scene.case.sectors
    if scene.case.coordinates == "xy" or scene.sector_count == 1:
        return [Grid(rules.grid_nm)]
    count = rules.placements or int(
        np.clip(_SQUARES_IN_ALL * rules.grid_nm**2 / scene.airspace.area, 1, _MOST)
    )
    heading = scene.runway.heading_deg if scene.designs_routes else 0.0
    play = 0.98 * (-scene.case.interaction.min_crossing_deg % 45)
    grids = []
    for number in range(count):
        *shift, turn = (0.5 + (number + 1) * _STRIDES) % 1
        parallel = scene.designs_routes and scene.case.interaction.min_crossing_deg > 0 and number % 3 < 2
        rotation = float(heading + (2 * turn - 1) * (play if parallel else 45)) % 90
        origin = Grid(rules.grid_nm, rotation_deg=rotation).to_plane(np.array(shift))
        grids.append(Grid(rules.grid_nm, spot(origin), rotation))
    return grids

"""One placement of the sector grid, with all that does not depend on the routes."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from odesta.arrays import Ints
from odesta.case.scene import Scene
from odesta.design import Design, Sector
from odesta.geometry.grid import Grid
from odesta.routes.trees import GridTree
from odesta.rules.costs import EdgeHeat
from odesta.rules.taskload import Heat, taskload_is_area
from odesta.sectors.cells import Cells
from odesta.sectors.cuts import Paths, paths_of
from odesta.sectors.problem import layout_of, problem_of


class Board:
    def __init__(self, scene: Scene, grid: Grid, heat: Heat) -> None:
        self.cells = cells = Cells(scene.airspace, grid)
        self.layout = layout_of(cells)
        self.edge_heat = EdgeHeat(scene, grid, cells.edges_nm)
        self.edge_heat_fixed = self.edge_heat.under(heat)
        load = cells.area_nm2
        if not taskload_is_area(scene):
            load = heat.values @ cells.shares(heat.points)
            load += heat.rates @ cells.spread(*cells.trace(heat.lines), len(heat.lines))
        nothing_banned = np.zeros(len(cells.edges_nm), bool)
        self.problem = problem_of(scene, cells, load, self.edge_heat_fixed, nothing_banned)
        """The problem without routes."""

    @cached_property
    def paths(self) -> Paths:
        return paths_of(self.cells)

    def design(self, labels: Ints, tree: GridTree | None = None) -> Design:
        """The sectors of some labels, named clockwise from north, with the routes of a tree."""
        polygons = self.cells.sectors(labels)
        centres = shapely.get_coordinates(shapely.centroid(polygons))
        bearing = np.arctan2(*(centres - np.average(centres, 0, shapely.area(polygons))).T) % (2 * np.pi)
        order = np.argsort(bearing.round(6), kind="stable")
        sectors = tuple(Sector(f"S{number}", polygons[index]) for number, index in enumerate(order, 1))
        return replace(tree.design() if tree else Design(), sectors=sectors, sector_grid=self.cells.grid)

"""One placement of the sector grid, with all that does not depend on a tree that is being designed."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from odesta.arrays import Flags, Ints
from odesta.case.scene import Scene
from odesta.design import Design
from odesta.geometry.grid import Grid
from odesta.geometry.segments import NO_SEGMENTS, cut_at_outline, segments_of
from odesta.routes.trees import GridTree
from odesta.rules.costs import EdgeHeat
from odesta.rules.hotspots import hotspots
from odesta.rules.meeting import crowding, flat_meetings
from odesta.rules.taskload import Heat, taskload_is_area
from odesta.rules.tree import Tree
from odesta.sectors.cells import Cells
from odesta.sectors.levels import Levels
from odesta.sectors.naming import design_of
from odesta.sectors.paths import Paths, paths_of
from odesta.sectors.problem import Visits, layout_of, problem_of
from odesta.sectors.sweep import Sweep, sweep_of


class Board:
    def __init__(self, scene: Scene, grid: Grid, heat: Heat) -> None:
        self._scene = scene
        self.cells = cells = Cells(scene.sectored, grid)
        self.layout = layout_of(cells)
        self.levels = Levels(scene.sectored, cells, self.layout, scene.sector_count)
        self.edge_heat = EdgeHeat(scene, grid, cells.edges_nm)
        self.edge_heat_fixed = self.edge_heat.under(heat)
        load = cells.area_nm2
        if not taskload_is_area(scene):
            load = heat.values @ cells.shares(heat.points)
            load += heat.rates @ cells.spread(*cells.trace(heat.lines), len(heat.lines))
        self.problem = problem_of(scene, cells, load, self.edge_heat_fixed, self._banned_by_fixed_routes())
        """The problem with no routes but the fixed ones."""
        if scene.fixed_routes and not scene.case.interaction.allow_reentry:
            self.problem = self.problem._replace(visits=self._visits_of_fixed_routes())

    def _banned_by_fixed_routes(self) -> Flags:
        rules, edges, tree = self._scene.case.interaction, self.cells.edges_nm, Tree(self._scene.fixed_routes)
        banned = np.zeros(len(edges), bool)
        if tree.routes:
            banned[flat_meetings(rules, tree.legs, edges)[1]] = True
            banned[crowding(rules, np.array([spot.at for spot in hotspots(self._scene, tree)]), edges)[1]] = (
                True
            )
        return banned

    def _visits_of_fixed_routes(self) -> Visits:
        legs = [NO_SEGMENTS, *(segments_of(route.line.coords) for route in self._scene.fixed_routes)]
        leg, pieces = cut_at_outline(np.concatenate(legs), self._scene.sectored)
        piece, sides, _ = self.cells.trace(pieces)
        return Visits(np.searchsorted(leg[piece], np.cumsum([len(each) for each in legs])), sides)

    @cached_property
    def paths(self) -> Paths | None:
        """None if the airspace has holes."""
        return paths_of(self.cells) if len(self.cells.rings()) == 1 else None

    @cached_property
    def sweep(self) -> Sweep:
        return sweep_of(self.cells, self.layout)

    def design(self, labels: Ints, tree: GridTree | None = None) -> Design:
        """The sectors of some labels, with the routes of a tree."""
        design = replace(design_of(self._scene, self.cells.sectors(labels)), sector_grid=self.cells.grid)
        routes = tree.design() if tree else design
        return replace(design, routes=routes.routes, route_grid=routes.route_grid)

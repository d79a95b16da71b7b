"""One placement of the sector grid, with all that does not depend on a tree that is being designed."""

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from odesta.case.problem import Problem
from odesta.design import Design
from odesta.geometry.arrays import Flags, Ints
from odesta.geometry.grid import Grid
from odesta.geometry.segments import NO_SEGMENTS, cut_at_outline, segments_of
from odesta.rules.edge_heat import EdgeHeat
from odesta.rules.hotspots import places_of, route_hotspots
from odesta.rules.meeting import crowding, flat_meetings
from odesta.rules.taskload import Heat, taskload_is_area
from odesta.rules.tree import system_trees
from odesta.sectors.grid.cells import GridCells
from odesta.sectors.grid.edge_graph import EdgeGraph, edge_graph_of
from odesta.sectors.grid.multilevel import MultilevelAnnealer
from odesta.sectors.grid.partition import RouteCells, layout_of, partition_problem
from odesta.sectors.grid.sweep_table import Sweep, sweep_of
from odesta.sectors.naming import design_of


class ServedTree(Protocol):
    """What the sector engines need to know of the tree of routes that their sectors are for."""

    @property
    def cost(self) -> float: ...

    def design(self) -> Design: ...


class GridPlacement:
    """The cells of one placement, their heat from fixed sources, and the engines' structures for them."""

    def __init__(self, problem: Problem, grid: Grid, heat: Heat) -> None:
        self._problem = problem
        self.cells = cells = GridCells(problem.sectored, grid)
        self.layout = layout_of(cells)
        self.annealer = MultilevelAnnealer(problem.sectored, cells, self.layout, problem.sector_count)
        self.edge_heat = EdgeHeat(problem, grid, cells.edges_nm)
        self.edge_heat_fixed = self.edge_heat.under(heat)
        load = cells.area_nm2
        if not taskload_is_area(problem):
            load = heat.values @ cells.shares(heat.points)
            load += heat.rates @ cells.spread(*cells.trace(heat.lines), len(heat.lines))
        banned = self._banned_by_fixed_routes()
        self.partition = partition_problem(problem, cells, load, self.edge_heat_fixed, banned)
        """The problem with no routes but the fixed ones."""
        if problem.fixed_routes and not problem.case.interaction.allow_reentry:
            self.partition = self.partition._replace(visits=self._visits_of_fixed_routes())

    def _banned_by_fixed_routes(self) -> Flags:
        problem, edges = self._problem, self.cells.edges_nm
        trees = system_trees(problem, problem.arrivals, problem.fixed_routes)
        banned = np.zeros(len(edges), bool)
        for tree in trees:
            banned[flat_meetings(problem.case, tree.legs, edges)[1]] = True
        banned[crowding(problem.case, places_of(route_hotspots(problem, trees)), edges)[1]] = True
        return banned

    def _visits_of_fixed_routes(self) -> RouteCells:
        legs = [NO_SEGMENTS, *(segments_of(route.line.coords) for route in self._problem.fixed_routes)]
        leg, pieces = cut_at_outline(np.concatenate(legs), self._problem.sectored)
        piece, sides, _ = self.cells.trace(pieces)
        return RouteCells(np.searchsorted(leg[piece], np.cumsum([len(each) for each in legs])), sides)

    @cached_property
    def graph(self) -> EdgeGraph | None:
        """The directed graph of the edges, or None if the airspace has holes."""
        return edge_graph_of(self.cells) if len(self.cells.rings()) == 1 else None

    @cached_property
    def sweep(self) -> Sweep:
        return sweep_of(self.cells, self.layout)

    def design(self, labels: Ints, tree: ServedTree | None = None) -> Design:
        """Return the design that has the labels' sectors, and the tree's routes if there is a tree."""
        design = replace(design_of(self._problem, self.cells.sectors(labels)), sector_grid=self.cells.grid)
        routes = tree.design() if tree else design
        return replace(design, routes=routes.routes, route_grid=routes.route_grid)

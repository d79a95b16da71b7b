"""One placement of the sector grid, with all that does not depend on a tree that is being designed."""

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from odesta.case.problem import Problem
from odesta.design import Design
from odesta.geometry.arrays import Flags, Floats, Ints
from odesta.geometry.grid import Grid
from odesta.geometry.segments import cut_at_outline, segments_of
from odesta.rules.edge_heat import EdgeHeat
from odesta.rules.forest import Forest
from odesta.rules.hotspots import places_of, route_hotspots
from odesta.rules.meeting import crowding, flat_meetings
from odesta.rules.operational import sector_corner_rule, watched_sids
from odesta.rules.taskload import Heat, taskload_is_area
from odesta.sectors.cell_rules import CellSides, edges_against_traffic, sharp_to_outline
from odesta.sectors.grid.cells import GridCells
from odesta.sectors.grid.edge_graph import EdgeGraph, edge_graph_of
from odesta.sectors.grid.multilevel import MultilevelAnnealer
from odesta.sectors.grid.partition import NO_ROUTE_CELLS, RouteCells, layout_of, partition_problem
from odesta.sectors.grid.sweep_table import Sweep, sweep_of
from odesta.sectors.naming import design_of

_GRID_CORNER_DEG = 45
"""The sharpest corner that two edges of the grid can make."""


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
        partition = partition_problem(problem, cells, load, self.edge_heat_fixed, self._banned_edges())
        self.partition = partition._replace(visits=self._visits())
        """The problem with no routes but the fixed ones."""

    def _banned_edges(self) -> Flags:
        problem, edges = self._problem, self.cells.edges_nm
        trees = Forest.of_arrivals(problem, problem.fixed_routes).trees
        banned = sharp_to_outline(problem, edges)
        for _, some in (
            edges_against_traffic(problem, problem.fixed_routes, edges) if problem.has_routes else ()
        ):
            banned[some] = True
        for tree in trees:
            banned[flat_meetings(problem.case, tree.legs, edges)[1]] = True
        banned[crowding(problem.case, places_of(route_hotspots(problem, trees)), edges)[1]] = True
        return banned

    def _visits(self) -> RouteCells:
        """Return the cells of the fixed routes, of the SIDs, and of made-up routes for sharp corners."""
        problem, visits = self._problem, NO_ROUTE_CELLS
        if problem.has_routes and not problem.case.interaction.allow_reentry:
            visits = self._passed([segments_of(route.line.coords) for route in problem.fixed_routes], True)
            visits = visits.joined(self._passed(watched_sids(problem), False))
        if (least_deg := sector_corner_rule.limit(problem.case)) > _GRID_CORNER_DEG:
            corners = CellSides(self.cells.polygons).without_sharp_corner(least_deg)
            visits = visits.joined(RouteCells(3 * np.arange(len(corners) + 1), corners.reshape(-1, 2)))
        return visits

    def _passed(self, routes: list[Floats], leaving_counts: bool) -> RouteCells:
        if not routes:
            return NO_ROUTE_CELLS
        leg, pieces = cut_at_outline(np.concatenate(routes), self._problem.sectored)
        piece, sides, _ = self.cells.trace(pieces)
        kept = leaving_counts | (sides[:, 0] >= 0)
        return RouteCells(np.searchsorted(leg[piece[kept]], np.cumsum([0, *map(len, routes)])), sides[kept])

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
        return replace(
            design, routes=routes.routes, route_grid=routes.route_grid, departures=routes.departures
        )

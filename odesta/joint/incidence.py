"""How the legs of the network bear on one placement of the sector grid.

All that a tree does to a sector problem is a sum over its legs and merges. So it is worked out once
for every leg and point, as sparse matrices, and a tree's problem is a few products.
"""

from collections.abc import Iterator
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from odesta.geometry.arrays import Flags, Floats, Ints, Matrix, grouped, matrix, members, totals
from odesta.geometry.segments import covered, cut_at_outline
from odesta.routes.grid.network import FINAL, Network
from odesta.routes.grid.trees import GridTree, TreeBatch
from odesta.rules.edge_heat import weighs_edges
from odesta.rules.hotspots import sid_crossings
from odesta.rules.meeting import crowding, flat_meetings
from odesta.rules.taskload import grid_point_heat, heat_per_demand, route_model
from odesta.sectors.grid.partition import PartitionProblem, RouteCells, partition_problem
from odesta.sectors.grid.placement import GridPlacement


class NetworkHeat:
    """The heat of a network's trees, and the geometry of its legs that is the same on every placement."""

    def __init__(self, network: Network) -> None:
        self.network = network
        problem = network.problem
        self.piece_leg, self.pieces = cut_at_outline(network.segments, problem.sectored)
        self.piece_inside = covered(problem.sectored, self.pieces.mean(axis=1))
        self.point_inside = covered(problem.sectored, network.points.xy)
        self.crossing_leg, self.crossings = sid_crossings(problem, network.segments)

    @cached_property
    def legs_at(self) -> Matrix:
        return self.network.points.legs_at(self.network.segments)

    def heat(self, batch: TreeBatch) -> tuple[Matrix, Matrix]:
        """Return, for each tree, the heat for each NM of each leg, and the heat at each point."""
        problem, flow = self.network.problem, self.network.flow(batch.carried)
        per_nm, per_merge = heat_per_demand(problem)
        on_legs = batch.by_leg(per_nm * flow)
        if route_model(problem) in ("traffic", "none"):
            return on_legs, batch.by_merge(per_merge * flow)
        degree = batch.by_leg(np.ones_like(flow)) @ self.legs_at
        return on_legs, grid_point_heat(problem.case.taskload, self.network.points, degree)


class RouteSectorIncidence:
    """The load, the edge heat and the bans that each leg and point of a network brings to one placement."""

    def __init__(self, network_heat: NetworkHeat, placement: GridPlacement) -> None:
        self.network_heat, self.placement = network_heat, placement
        self._partitions: WeakKeyDictionary[GridTree, PartitionProblem] = WeakKeyDictionary()
        network, cells = network_heat.network, placement.cells
        case, edges = network.problem.case, cells.edges_nm
        legs, points = len(network.ends), network.points.xy

        piece, self._sides, length_nm = cells.trace(network_heat.pieces)
        self._sides_leg = network_heat.piece_leg[piece]
        self._sides_first = grouped(self._sides_leg, legs)[0]
        self.leg_load = cells.spread(self._sides_leg, self._sides, length_nm, legs)
        """Legs by cells: the length of each leg that counts for each cell, in NM."""
        self.point_load = cells.shares(points)
        """Points by cells: the share of each point's heat that goes to each cell."""

        inside = np.flatnonzero(network_heat.piece_inside)
        of_leg = matrix(1, network_heat.piece_leg[inside], np.arange(len(inside)), (legs, len(inside)))
        self.leg_edge_heat = of_leg @ placement.edge_heat.per_line(network_heat.pieces[inside])
        per_point = placement.edge_heat.per_point(points)
        self.point_edge_heat = Matrix(per_point * network_heat.point_inside[:, None])
        """Legs and points by edges: what a unit of heat adds to the weight w."""

        self.merge_bans = matrix(1, *crowding(case, points, edges), (len(points), len(edges)))
        """Points by edges: the edges that a merge bans."""
        leg, edge, _ = flat_meetings(case, network.segments, edges)
        crossing, near = crowding(case, network_heat.crossings, edges)
        leg, edge = np.r_[leg, network_heat.crossing_leg[crossing]], np.r_[edge, near]
        self.leg_bans = (matrix(1, leg, edge, (legs, len(edges))) > 0).astype(float)
        """Legs by edges: the edges that a leg bans, by its angle or by a SID that it crosses."""
        at_runway = self.leg_bans[[FINAL]] + self.merge_bans[[network.points.threshold]]
        self.always_banned: Flags = (at_runway.toarray()[0] > 0) | placement.partition.banned

    def edge_heats(self, batch: TreeBatch) -> Floats:
        """Return the edge weights w, with a row for each tree."""
        weights = np.tile(self.placement.edge_heat_fixed, (len(batch), 1))
        if weighs_edges(self.network_heat.network.problem.case):
            on_legs, at_points = self.network_heat.heat(batch)
            weights += (on_legs @ self.leg_edge_heat + at_points @ self.point_edge_heat).toarray()
        return weights

    def partitions(self, batch: TreeBatch) -> Iterator[PartitionProblem]:
        """Yield the sector problem of each tree."""
        problem, cells = self.network_heat.network.problem, self.placement.cells
        on_legs, at_points = self.network_heat.heat(batch)
        route_loads = (on_legs @ self.leg_load + at_points @ self.point_load).toarray()
        loads = self.placement.partition.load + route_loads
        weights, ones = self.edge_heats(batch), np.ones(len(batch.legs))
        bans = batch.by_leg(ones) @ self.leg_bans + batch.by_merge(ones) @ self.merge_bans
        for number, banned in enumerate((bans.toarray() > 0) | self.always_banned):
            partition = partition_problem(problem, cells, loads[number], weights[number], banned)
            visits = self.placement.partition.visits
            if not problem.case.interaction.allow_reentry:
                visits = visits.joined(self.visits(batch[number])[0])
            yield partition._replace(visits=visits)

    def partition(self, tree: GridTree) -> PartitionProblem:
        if tree not in self._partitions:
            self._partitions[tree] = next(self.partitions(tree.as_batch()))
        return self._partitions[tree]

    def visits(self, tree: GridTree) -> tuple[RouteCells, Ints]:
        """Return the cells that a tree's routes pass, and the leg of each piece of route."""
        leg, piece = members(self._sides_first, np.concatenate(tree.paths))
        first = np.searchsorted(leg, np.cumsum([0, *map(len, tree.paths)]))
        return RouteCells(first, self._sides[piece]), self._sides_leg[piece]

    def cell_steps(self, legs: Ints) -> tuple[Ints, Ints]:
        """Return (i, (cell, later cell)) wherever `legs[i]` flies from inside one cell into another."""
        leg, piece = members(self._sides_first, legs)
        left, right = self._sides[piece].T
        leg, cell = leg[(left == right) & (left >= 0)], left[(left == right) & (left >= 0)]
        same = leg[:-1] == leg[1:]
        return leg[1:][same], np.column_stack([cell[:-1], cell[1:]])[same]

    def last_cell(self, leg: int) -> int:
        """Return the cell in which a leg ends, or -1 if it ends outside or along the side of one."""
        left, right = self._sides[self._sides_first[leg + 1] - 1]
        return int(left) if left == right else -1

    def handoffs(self, labels: Ints) -> Floats:
        """Return, for each leg, how often it passes from one sector to another."""
        label = np.where(self._sides[:, 0] < 0, -1, labels[self._sides[:, 0]])
        same_leg, inside = np.diff(self._sides_leg) == 0, np.minimum(label[1:], label[:-1]) >= 0
        change = (np.diff(label) != 0) & same_leg & inside
        return totals(self._sides_leg[1:], change, len(self._sides_first) - 1)

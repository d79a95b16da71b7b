"""How the legs of the network bear on one placement of the sector grid.

All that a tree does to a sector problem is a sum over its legs and merges. So it is worked out once
for every leg and point, as sparse matrices, and a tree's problem is a few products.
"""

from collections.abc import Iterator
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from odesta.arrays import Flags, Floats, Ints, Matrix, grouped, matrix, members, totals
from odesta.geometry.segments import covered, cut_at_outline
from odesta.routes.network import FINAL, Network
from odesta.routes.trees import Forest, GridTree
from odesta.rules.hotspots import sid_crossings
from odesta.rules.meeting import crowding, flat_meetings
from odesta.rules.taskload import grid_point_heat, route_model
from odesta.sectors.board import Board
from odesta.sectors.problem import Problem, Visits, problem_of


class Traffic:
    """What is needed of a network on every placement."""

    def __init__(self, network: Network) -> None:
        self.network = network
        scene = network.scene
        self.piece_leg, self.pieces = cut_at_outline(network.segments, scene.sectored)
        self.piece_inside = covered(scene.sectored, self.pieces.mean(axis=1))
        self.point_inside = covered(scene.sectored, network.points.xy)
        self.crossing_leg, self.crossings = sid_crossings(scene, network.segments)

    @cached_property
    def legs_at(self) -> Matrix:
        return self.network.points.legs_at(self.network.segments)

    def heat(self, forest: Forest) -> tuple[Matrix, Matrix]:
        """For each tree, the heat for each NM of each leg, and the heat at each point."""
        scene, flow = self.network.scene, self.network.flow(forest.carried)
        rules, model = scene.case.taskload, route_model(scene)
        if model == "traffic":
            return forest.by_leg(flow), forest.by_merge(rules.merge_nm * flow)
        if model == "none":
            return forest.by_leg(0 * flow), forest.by_merge(0 * flow)
        return forest.by_leg(0 * flow), grid_point_heat(
            rules, self.network.points, forest.by_leg(np.ones_like(flow)) @ self.legs_at
        )


class Coupling:
    def __init__(self, traffic: Traffic, board: Board) -> None:
        self.traffic, self.board = traffic, board
        self._problems: WeakKeyDictionary[GridTree, Problem] = WeakKeyDictionary()
        network, cells = traffic.network, board.cells
        rules, edges = network.scene.case.interaction, cells.edges_nm
        legs, points = len(network.ends), network.points.xy

        piece, self._sides, length_nm = cells.trace(traffic.pieces)
        self._sides_leg = traffic.piece_leg[piece]
        self._sides_first = grouped(self._sides_leg, legs)[0]
        self.leg_load = cells.spread(self._sides_leg, self._sides, length_nm, legs)
        """Legs by cells: NM."""
        self.point_load = cells.shares(points)
        """Points by cells: shares."""

        inside = np.flatnonzero(traffic.piece_inside)
        of_leg = matrix(1, traffic.piece_leg[inside], np.arange(len(inside)), (legs, len(inside)))
        self.leg_edge_heat = of_leg @ board.edge_heat.per_line(traffic.pieces[inside])
        self.point_edge_heat = Matrix(board.edge_heat.per_point(points) * traffic.point_inside[:, None])
        """Legs and points by edges: what a unit of heat adds to the weight w."""

        self.merge_bans = matrix(1, *crowding(rules, points, edges), (len(points), len(edges)))
        """Points by edges: the edges that a merge bans."""
        leg, edge, _ = flat_meetings(rules, network.segments, edges)
        crossing, near = crowding(rules, traffic.crossings, edges)
        leg, edge = np.r_[leg, traffic.crossing_leg[crossing]], np.r_[edge, near]
        self.leg_bans = (matrix(1, leg, edge, (legs, len(edges))) > 0).astype(float)
        """Legs by edges: the edges that a leg bans, by its angle or by a SID that it crosses."""
        at_runway = self.leg_bans[[FINAL]] + self.merge_bans[[network.points.threshold]]
        self.always_banned: Flags = (at_runway.toarray()[0] > 0) | board.problem.banned

    def edge_heats(self, forest: Forest) -> Floats:
        """Trees by edges: the weights w."""
        weights = np.tile(self.board.edge_heat_fixed, (len(forest), 1))
        if self.traffic.network.scene.case.sectors.weighs_edges:
            on_legs, at_points = self.traffic.heat(forest)
            weights += (on_legs @ self.leg_edge_heat + at_points @ self.point_edge_heat).toarray()
        return weights

    def problems(self, forest: Forest) -> Iterator[Problem]:
        """The sector problem of each tree."""
        scene, (on_legs, at_points) = self.traffic.network.scene, self.traffic.heat(forest)
        loads = self.board.problem.load + (on_legs @ self.leg_load + at_points @ self.point_load).toarray()
        weights, ones = self.edge_heats(forest), np.ones(len(forest.legs))
        bans = forest.by_leg(ones) @ self.leg_bans + forest.by_merge(ones) @ self.merge_bans
        for number, banned in enumerate((bans.toarray() > 0) | self.always_banned):
            problem = problem_of(scene, self.board.cells, loads[number], weights[number], banned)
            if not scene.case.interaction.allow_reentry:
                problem = problem._replace(visits=self.visits(forest[number])[0])
            yield problem

    def problem(self, tree: GridTree) -> Problem:
        if tree not in self._problems:
            self._problems[tree] = next(self.problems(tree.as_forest()))
        return self._problems[tree]

    def visits(self, tree: GridTree) -> tuple[Visits, Ints]:
        """The cells that a tree's routes pass, and the leg of each piece."""
        leg, piece = members(self._sides_first, np.concatenate(tree.paths))
        first = np.searchsorted(leg, np.cumsum([0, *map(len, tree.paths)]))
        return Visits(first, self._sides[piece]), self._sides_leg[piece]

    def handoffs(self, labels: Ints) -> Floats:
        """For each leg, how often it passes from one sector to another."""
        label = np.where(self._sides[:, 0] < 0, -1, labels[self._sides[:, 0]])
        change = (
            (np.diff(label) != 0) & (np.diff(self._sides_leg) == 0) & (np.minimum(label[1:], label[:-1]) >= 0)
        )
        return totals(self._sides_leg[1:], change, len(self._sides_first) - 1)

"""The whole program of a case: the trees', the sectors', or both with what joins them, (36) to (49)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import thresholds_of
from odesta.design import Design
from odesta.geometry.arrays import Flags, Floats, Ints, Matrix, distinct_rows, matrix
from odesta.geometry.grid import Grid
from odesta.geometry.segments import as_lines
from odesta.joint.incidence import RouteSectorIncidence
from odesta.mip.between_trees import (
    Chosen,
    assign_runways,
    keep_crossings_clear,
    keep_trees_apart,
    tree_along,
)
from odesta.mip.boundary import BoundaryProgram, Bounded
from odesta.mip.heat import RouteHeat
from odesta.mip.names import chosen
from odesta.mip.tree import TreeProgram
from odesta.routes.grid.forests import GridForest
from odesta.routes.grid.network import Network
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import sector_weight
from odesta.rules.edge_heat import weighs_edges
from odesta.rules.forest import Forest
from odesta.rules.meeting import crowding
from odesta.search.solvers.linear import Linear
from odesta.search.solvers.program import Program
from odesta.sectors.grid.placement import GridPlacement

_GivenTree = tuple[RouteSectorIncidence | None, GridTree | GridForest]
"""The routes that sectors are for. Without an incidence, the placement has them among its fixed routes."""
STRICTER = "keep_trees_apart"
_SID_WEIGHT = 1e-3
"""The objective is the case's, so the SIDs' cost only breaks ties."""


@dataclass(frozen=True, eq=False)
class Choice:
    """A design in the engines' terms: a tree of each network, and the sector of each cell."""

    tree: GridTree | GridForest | None = None
    labels: Ints | None = None


class Formulation:
    """A program with the meaning of its variables. Make one with `of_routes`, `of_sectors` or `combined`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.program = problem, Program()
        self.trees: list[TreeProgram] = []
        """A tree for each runway, and then any for SIDs."""
        self.boundary: BoundaryProgram | None = None
        self.placement: GridPlacement | None = None
        self._incidences: Sequence[RouteSectorIncidence] = ()
        self._fixed_tree: GridTree | GridForest | None = None

    @classmethod
    def of_routes(cls, *networks: Network, most_sid_cost: float = math.inf) -> "Formulation":
        self = cls(problem := networks[0].problem)
        for network in networks:
            system = network.system
            name = f"{'d' if system.outbound else 'r'}{problem.runways.index(system.runway) + 1}"
            name *= system.outbound or problem.has_several_runways
            chooses = problem.has_several_runways and not system.outbound
            self.trees.append(TreeProgram(self.program, network, name, chooses))
        if problem.has_several_runways:
            assign_runways(self.program, [tree for tree in self.trees if not tree.network.system.outbound])
        if most_sid_cost < math.inf:
            self.program.require("limit_detour", ["sids"], self._cost(outbound=True), upper=most_sid_cost)
        self.program.objective = self._cost(outbound=False) + self._cost(outbound=True) * _SID_WEIGHT
        return self

    def _cost(self, outbound: bool) -> Linear:
        return sum(
            (tree.cost() for tree in self.trees if tree.network.system.outbound == outbound), Linear.of(0)
        )

    @classmethod
    def of_sectors(
        cls, problem: Problem, placement: GridPlacement, given: _GivenTree | None = None
    ) -> "Formulation":
        """Return the program of sectors for fixed heat, and for given routes if there are any."""
        self = cls(problem)
        partition, weights, route_cost = placement.partition, placement.edge_heat_fixed, 0.0
        if given:
            incidence, self._fixed_tree = _, tree = given
            route_cost = tree.cost
            if incidence and isinstance(tree, GridTree):
                self._incidences, partition = [incidence], incidence.partition(tree)
                weights = incidence.edge_heats(tree.as_batch())[0]
        self.placement = placement
        self.boundary = BoundaryProgram(self.program, problem, placement, partition.banned)
        scale = _heat_unit(partition.load.sum())
        heat = Bounded.fixed(self.boundary.holds @ partition.load / scale)
        self.boundary.balance_taskload(heat, Linear.of(partition.load.sum() / scale), scale)
        self.weigh(Linear.of(route_cost), self.boundary.cost(Bounded.fixed(weights)))
        return self

    @classmethod
    def combined(
        cls, incidences: Sequence[RouteSectorIncidence], most_cost: float, most_sid_cost: float = math.inf
    ) -> "Formulation":
        """Return the program of routes and sectors together, in which routes cost at most `most_cost`."""
        self = cls.of_routes(*(each.network_heat.network for each in incidences), most_sid_cost=most_sid_cost)
        program, placement = self.program, incidences[0].placement
        self._incidences, self.placement = incidences, placement
        banned = self._always_banned()
        self.boundary = boundary = BoundaryProgram(program, self.problem, placement, banned)
        self.limit_detour(most_cost)
        scale = _heat_unit(placement.partition.load.sum())
        fixed = placement.partition.load / scale
        total, triangles = Linear.of(fixed.sum()), Bounded.fixed(boundary.holds @ fixed)
        weights = Bounded.fixed(placement.edge_heat_fixed)
        for tree, incidence in zip(self.trees, incidences, strict=True):
            outbound, suffix = tree.network.system.outbound, f"_{tree.name}" * bool(tree.name)
            heat = RouteHeat(tree, incidence.network_heat, most_sid_cost if outbound else most_cost)
            if not outbound:
                self.forbid_flat_crossings(tree, boundary, incidence.leg_bans)
                self.keep_merges_clear(tree, boundary, incidence.merge_bans)
            # The first tree's variables also hold the heat that is fixed.
            first = tree is self.trees[0]
            of_cells = fixed * first, incidence.leg_load / scale, incidence.point_load / scale
            cells = program.named(f"heat{suffix}", boundary.cell_labels, heat.collected(*of_cells))
            of_arcs = (each @ boundary.holds.T for each in of_cells)
            own = heat.bounded(f"h{suffix}", boundary.arcs.labels, cells.mapped(boundary.holds), *of_arcs)
            total, triangles = (cells.dot(1), own) if first else (total + cells.dot(1), triangles + own)
            if weighs_edges(self.problem.case):
                of_edges = (
                    placement.edge_heat_fixed * first,
                    incidence.leg_edge_heat,
                    incidence.point_edge_heat,
                )
                own = heat.bounded(f"w{suffix}", boundary.edge_labels, heat.collected(*of_edges), *of_edges)
                weights = own if first else weights + own
        boundary.balance_taskload(triangles, total, scale)
        if weighs_edges(self.problem.case):
            boundary.limit_edge_heat(weights)
        self.weigh(program.objective, boundary.cost(weights))
        return self

    def _always_banned(self) -> Flags:
        """Return the edges that no routes allow. A runway may go unused, so only its threshold counts."""
        first = self._incidences[0]
        if not self.problem.has_several_runways:
            return first.always_banned
        banned, edges = first.placement.partition.banned.copy(), first.placement.cells.edges_nm
        banned[crowding(self.problem.case, thresholds_of(self.problem.arrivals), edges)[1]] = True
        return banned

    def weigh(self, of_routes: Linear, of_sectors: Linear) -> None:
        """(49): beta x sector cost + (1 - beta) x route cost."""
        weight = sector_weight(self.problem.case)
        self.program.objective = of_sectors * weight + of_routes * (1 - weight)

    def limit_detour(self, most_cost: float) -> None:
        """route cost <= (1 + max_detour) x that of the best tree."""
        self.program.require("limit_detour", ["tree"], self._cost(outbound=False), upper=most_cost)

    def forbid_flat_crossings(self, tree: TreeProgram, boundary: BoundaryProgram, bans: Matrix) -> None:
        """(48): cut + the sum of x over the legs of O(i, j) that leave one point <= 1.

        One leg leaves each point, so these rows are the paper's and their relaxation is tighter. O(i, j)
        also has the legs that cross a SID too near the edge.
        """
        leg, edge = bans.nonzero()
        tail_and_edge = np.column_stack([tree.network.legs.tail[leg], edge])
        pairs, group = distinct_rows(tail_and_edge)
        legs = tree.x.mapped(matrix(1, group, leg, (len(pairs), len(tree.x))))
        self._exclude("forbid_flat_crossings", tree, boundary, pairs, legs)

    def keep_merges_clear(self, tree: TreeProgram, boundary: BoundaryProgram, bans: Matrix) -> None:
        """cut + merge <= 1 for a point that is nearer to the edge than the clearance."""
        pairs = np.column_stack(bans.nonzero())
        self._exclude("keep_merges_clear", tree, boundary, pairs, tree.merges[pairs[:, 0]])

    def _exclude(
        self, family: str, tree: TreeProgram, boundary: BoundaryProgram, pairs: Ints, uses: Linear
    ) -> None:
        points, edges = tree.point_labels, boundary.edge_labels
        labels = [f"{points[point]}_by_{edges[edge]}" for point, edge in pairs.tolist()]
        self.program.require(family, labels, uses + boundary.cut[pairs[:, 1]], upper=1)

    @property
    def route_grid(self) -> Grid | None:
        if self._fixed_tree:
            return self._fixed_tree.design().route_grid
        return self.trees[0].network.points.grid if self.trees else None

    def shapes(self) -> dict[str, shapely.Geometry]:
        """Return the line in the plane of each variable for a leg or an inner edge, by its name."""
        pairs = [(each, as_lines(tree.network.segments)) for tree in self.trees for each in (tree.x, tree.f)]
        if self.boundary:
            cells = self.boundary.cells
            edges = as_lines(np.concatenate([cells.edges_nm, cells.edges_nm[:, ::-1]]))
            pairs += [(y[: len(edges)], edges) for y in self.boundary.y]
        named = (zip(chosen(self.program.names, each.columns), lines, strict=True) for each, lines in pairs)
        return dict(chain.from_iterable(named))

    def choice_of(self, design: Design, origin: tuple[Any, Any]) -> Choice | None:
        """Return a design of the search engine in this program's terms; None if it has no place here."""
        if (len(self.trees) < 2 and not self.problem.has_several_runways) or not self.trees:
            return Choice(*origin)
        arrivals = Forest.of_arrivals(self.problem, design.routes).trees
        routes = [(tree.system.runway, route) for tree in arrivals for route in tree.routes]
        found = []
        for network in (tree.network for tree in self.trees):
            own = [route for runway, route in routes if runway is network.system.runway]
            own = (
                [r for r in design.departures if r.name in network.system.demand]
                if network.system.outbound
                else own
            )
            found += [tree_along(network, {route.name: route.line for route in own})] if own else []
        return Choice(GridForest(self.problem, tuple(filter(None, found))), origin[1]) if all(found) else None

    def _chosen(self, choice: Choice) -> Chosen:
        """Return each tree of a design with its part of the program, if it has one."""
        if isinstance(choice.tree, GridForest):
            return [
                (own, tree) for own in self.trees for tree in choice.tree.trees if tree.network is own.network
            ]
        return [(own, choice.tree) for own in self.trees if choice.tree]

    def decisions(self, choice: Choice) -> tuple[Ints, Floats]:
        """Return the numbers of the integer variables, and their values in a design."""
        trees = dict(self._chosen(choice))
        columns = [own.x.columns for own in self.trees]
        values = [own.values_of(trees[own]) if own in trees else np.zeros(len(own.x)) for own in self.trees]
        if self.boundary and choice.labels is not None:
            columns += [y.columns for y in self.boundary.y]
            values.append(self.boundary.values_of(choice.labels))
        return np.concatenate(columns), np.concatenate(values)

    def read(self, values: Floats) -> Choice | None:
        """Return the design in a solver's answer; None if it holds none, which is the solver's fault."""
        trees, routes = [tree.read(values) for tree in self.trees], self._fixed_tree
        if None in trees:
            return None
        if len(trees) > 1 or (trees and self.problem.has_several_runways):
            routes = GridForest(self.problem, tuple(tree for tree in trees if tree and len(tree.legs)))
        elif trees:
            routes = trees[0]
        return Choice(routes, self.boundary.read(values) if self.boundary else None)

    def design(self, choice: Choice) -> Design:
        if self.placement is None or choice.labels is None:
            assert choice.tree is not None
            return choice.tree.design()
        return self.placement.design(choice.labels, choice.tree)

    def cuts(self, choice: Choice, values: Floats) -> dict[str, list[Linear]]:
        """Return rows (each <= 0) that a design breaks, for rules that have no rows.

        No legal design breaks them, but for those of the family `STRICTER`.
        """
        trees, boundary, labels, cuts = self._chosen(choice), self.boundary, choice.labels, {}
        if boundary and (unwound := boundary.wind_once(values)):
            return {"wind_once": unwound}
        cuts["keep_routes_inside"] = [row for own, tree in trees for row in own.keep_routes_inside(tree)]
        cuts["keep_altitudes"] = [row for own, tree in trees for row in own.keep_altitudes(tree)]
        if isinstance(choice.tree, GridForest) and not any(cuts.values()):
            cuts[STRICTER] = keep_trees_apart(choice.tree, trees)
        if boundary and self.placement and labels is not None:
            cuts["connect_sectors"] = boundary.connect_sectors(labels)
            cuts["keep_crossings_clear"] = list(
                keep_crossings_clear(trees, boundary, boundary.cut.value(values) > 0.5)
            )
            fixed = boundary.forbid_reentry(self.placement.partition.visits, labels)
            cuts["forbid_reentry"] = [row for _, row in fixed]
            given = [(None, choice.tree)] if isinstance(choice.tree, GridTree) and not trees else []
            for own, tree in () if self.problem.case.interaction.allow_reentry else (*trees, *given):
                if not tree.network.system.outbound:
                    visits, legs = self._incidences[self.trees.index(own) if own else 0].visits(tree)
                    cuts["forbid_reentry"] += [
                        row + own.all_of(np.unique(legs[pieces])) - 1 if own else row
                        for pieces, row in boundary.forbid_reentry(visits, labels)
                    ]
        return {family: rows for family, rows in cuts.items() if rows}

    def exactly(self, choice: Choice) -> Linear:
        """Return an expression that is 1 for this very design, and 0 or less for any other."""
        row = Linear.of(1)
        for own, tree in self._chosen(choice):
            row += own.all_of(tree.legs) - 1
        if self.boundary and choice.labels is not None:
            row += self.boundary.exactly(choice.labels) - 1
        return row


def _heat_unit(total: float) -> float:
    """Return a unit for heat that keeps its coefficients in a range that solvers handle well."""
    return 1.0 if total == 0 or 1 <= total <= 1e5 else float(10 ** np.floor(np.log10(total) - 2))

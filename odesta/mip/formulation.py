"""The whole program of a case: the tree's, the sectors', or both with what joins them, (36) to (49)."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.design import Design
from odesta.geometry.arrays import Floats, Ints, Matrix, Shapes, distinct_rows, matrix
from odesta.geometry.grid import Grid
from odesta.geometry.segments import as_lines
from odesta.joint.incidence import RouteSectorIncidence
from odesta.mip.boundary import BoundaryProgram, Bounded
from odesta.mip.heat import RouteHeat
from odesta.mip.names import chosen
from odesta.mip.tree import TreeProgram
from odesta.routes.grid.network import Network
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import sector_weight
from odesta.rules.edge_heat import weighs_edges
from odesta.search.solvers.linear import Linear
from odesta.search.solvers.program import Program
from odesta.sectors.grid.placement import GridPlacement

_GivenTree = tuple[RouteSectorIncidence, GridTree]


@dataclass(frozen=True, eq=False)
class Choice:
    """A design in the engines' terms: a tree of the network, and the sector of each cell."""

    tree: GridTree | None = None
    labels: Ints | None = None


class Formulation:
    """A program with the meaning of its variables. Make one with `of_routes`, `of_sectors` or `combined`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.program = problem, Program()
        self.tree: TreeProgram | None = None
        self.boundary: BoundaryProgram | None = None
        self.placement: GridPlacement | None = None
        self._incidence: RouteSectorIncidence | None = None
        self._fixed_tree: GridTree | None = None

    @classmethod
    def of_routes(cls, network: Network) -> "Formulation":
        self = cls(network.problem)
        self.tree = TreeProgram(self.program, network)
        self.program.objective = self.tree.cost()
        return self

    @classmethod
    def of_sectors(
        cls, problem: Problem, placement: GridPlacement, given: _GivenTree | None = None
    ) -> "Formulation":
        """Return the program of sectors for fixed heat, and for a given tree if there is one."""
        self = cls(problem)
        partition, weights, route_cost = placement.partition, placement.edge_heat_fixed, 0.0
        if given:
            self._incidence, self._fixed_tree = incidence, tree = given
            partition, route_cost = incidence.partition(tree), tree.cost
            weights = incidence.edge_heats(tree.as_batch())[0]
        self.placement = placement
        self.boundary = BoundaryProgram(self.program, problem, placement, partition.banned)
        scale = _heat_unit(partition.load.sum())
        heat = Bounded.fixed(self.boundary.holds @ partition.load / scale)
        self.boundary.balance_taskload(heat, Linear.of(partition.load.sum() / scale), scale)
        self.weigh(Linear.of(route_cost), self.boundary.cost(Bounded.fixed(weights)))
        return self

    @classmethod
    def combined(cls, incidence: RouteSectorIncidence, most_cost: float) -> "Formulation":
        """Return the program of routes and sectors together, in which routes cost at most `most_cost`."""
        network, placement = incidence.network_heat.network, incidence.placement
        self = cls.of_routes(network)
        assert self.tree is not None
        tree, program = self.tree, self.program
        self._incidence, self.placement = incidence, placement
        self.boundary = boundary = BoundaryProgram(program, self.problem, placement, incidence.always_banned)
        heat = RouteHeat(tree, incidence.network_heat, most_cost)
        self.limit_detour(tree, most_cost)
        self.forbid_flat_crossings(tree, boundary, incidence.leg_bans)
        self.keep_merges_clear(tree, boundary, incidence.merge_bans)

        scale = _heat_unit(placement.partition.load.sum())
        of_cells = placement.partition.load / scale, incidence.leg_load / scale, incidence.point_load / scale
        cells = program.named("heat", boundary.cell_labels, heat.collected(*of_cells))
        of_arcs = (weights @ boundary.holds.T for weights in of_cells)
        triangles = heat.bounded("h", boundary.arcs.labels, cells.mapped(boundary.holds), *of_arcs)
        boundary.balance_taskload(triangles, cells.dot(1), scale)

        weights = Bounded.fixed(placement.edge_heat_fixed)
        if weighs_edges(self.problem.case):
            of_edges = placement.edge_heat_fixed, incidence.leg_edge_heat, incidence.point_edge_heat
            weights = heat.bounded("w", boundary.edge_labels, heat.collected(*of_edges), *of_edges)
            boundary.limit_edge_heat(weights)
        self.weigh(tree.cost(), boundary.cost(weights))
        return self

    def weigh(self, of_routes: Linear, of_sectors: Linear) -> None:
        """(49): beta x sector cost + (1 - beta) x route cost."""
        weight = sector_weight(self.problem.case)
        self.program.objective = of_sectors * weight + of_routes * (1 - weight)

    def limit_detour(self, tree: TreeProgram, most_cost: float) -> None:
        """route cost <= (1 + max_detour) x that of the best tree."""
        self.program.require("limit_detour", ["tree"], tree.cost(), upper=most_cost)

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
        routes = self.tree or self._fixed_tree
        return routes.network.points.grid if routes else None

    def shapes(self) -> dict[str, shapely.Geometry]:
        """Return the line in the plane of each variable for a leg or an inner edge, by its name."""
        pairs: list[tuple[Linear, Shapes]] = []
        if self.tree:
            pairs += [(each, as_lines(self.tree.network.segments)) for each in (self.tree.x, self.tree.f)]
        if self.boundary:
            cells = self.boundary.cells
            edges = as_lines(np.concatenate([cells.edges_nm, cells.edges_nm[:, ::-1]]))
            pairs += [(y[: len(edges)], edges) for y in self.boundary.y]
        named = (zip(chosen(self.program.names, each.columns), lines, strict=True) for each, lines in pairs)
        return dict(chain.from_iterable(named))

    def decisions(self, choice: Choice) -> tuple[Ints, Floats]:
        """Return the numbers of the integer variables, and their values in a design."""
        columns, values = [], []
        if self.tree and choice.tree:
            columns.append(self.tree.x.columns)
            values.append(self.tree.values_of(choice.tree))
        if self.boundary and choice.labels is not None:
            columns += [y.columns for y in self.boundary.y]
            values.append(self.boundary.values_of(choice.labels))
        return np.concatenate(columns), np.concatenate(values)

    def read(self, values: Floats) -> Choice | None:
        """Return the design in a solver's answer; None if it holds none, which is the solver's fault."""
        tree = self.tree.read(values) if self.tree else self._fixed_tree
        if self.tree and tree is None:
            return None
        return Choice(tree, self.boundary.read(values) if self.boundary else None)

    def design(self, choice: Choice) -> Design:
        if self.placement is None or choice.labels is None:
            assert choice.tree is not None
            return choice.tree.design()
        return self.placement.design(choice.labels, choice.tree)

    def cuts(self, choice: Choice, values: Floats) -> dict[str, list[Linear]]:
        """Return rows (each <= 0) that a design breaks and no legal one does, for rules that have no rows."""
        tree, boundary, labels, cuts = self.tree, self.boundary, choice.labels, {}
        if boundary and (unwound := boundary.wind_once(values)):
            return {"wind_once": unwound}
        if tree and choice.tree:
            cuts["keep_routes_inside"] = tree.keep_routes_inside(choice.tree)
            cuts["keep_altitudes"] = tree.keep_altitudes(choice.tree)
        if boundary and self.placement and labels is not None:
            cuts["connect_sectors"] = boundary.connect_sectors(labels)
            fixed = boundary.forbid_reentry(self.placement.partition.visits, labels)
            cuts["forbid_reentry"] = [row for _, row in fixed]
            if self._incidence and choice.tree and not self.problem.case.interaction.allow_reentry:
                visits, legs = self._incidence.visits(choice.tree)
                cuts["forbid_reentry"] += [
                    row + tree.all_of(np.unique(legs[pieces])) - 1 if tree else row
                    for pieces, row in boundary.forbid_reentry(visits, labels)
                ]
        return {family: rows for family, rows in cuts.items() if rows}

    def exactly(self, choice: Choice) -> Linear:
        """Return an expression that is 1 for this very design, and 0 or less for any other."""
        row = Linear.of(1)
        if self.tree and choice.tree:
            row += self.tree.all_of(choice.tree.legs) - 1
        if self.boundary and choice.labels is not None:
            row += self.boundary.exactly(choice.labels) - 1
        return row


def _heat_unit(total: float) -> float:
    """Return a unit for heat that keeps its coefficients in a range that solvers handle well."""
    return 1.0 if total == 0 or 1 <= total <= 1e5 else float(10 ** np.floor(np.log10(total) - 2))

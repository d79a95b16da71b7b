"""Heat that depends on the tree, as variables: (37) to (42) of the integrated design paper."""

import numpy as np

from odesta.geometry.arrays import Floats, Matrix
from odesta.joint.incidence import NetworkHeat
from odesta.mip.boundary import Bounded
from odesta.mip.names import chosen, pair_labels
from odesta.mip.tree import TreeProgram
from odesta.rules.taskload import heat_per_demand, route_model
from odesta.search.solvers.linear import Linear


class RouteHeat:
    """The heat of the program's tree: `on_legs` for each NM of each leg, and `at_points` at each point.

    `most_cost` is the most that the routes may cost, which limits how much heat they can make.
    """

    def __init__(self, tree: TreeProgram, network_heat: NetworkHeat, most_cost: float) -> None:
        self._tree, self._network_heat, self._most_cost = tree, network_heat, most_cost
        self.on_legs, self.at_points = Linear.of(0, len(tree.labels)), Linear.of(0, len(tree.point_labels))
        self._leg_rate = self._plain = self._at_merge = 0.0
        """The most heat for each NM of a leg, at a point that is no merge, and at a merge."""
        if (model := route_model(tree.network.problem)) != "none":
            tree.forbid_loops()
            {"traffic": self.count_traffic, "degree": self.count_degree, "levels": self.pin_levels}[model]()

    def count_traffic(self) -> None:
        """Heat on a leg = demand x f. Heat at a point = merge_nm x demand x (merge x flow out)."""
        tree, demand = self._tree, self._tree.network.system.total_demand
        per_nm, per_merge = heat_per_demand(tree.network.problem)
        self._leg_rate = per_nm * demand
        self._at_merge = per_merge * demand * (not tree.network.system.outbound)
        self.on_legs = tree.f * self._leg_rate
        if self._at_merge:
            flow_out = tree.out_of(tree.f)
            merged = tree.program.product("merge_flow", tree.point_labels, tree.merges, flow_out, 0, 1)
            self.at_points = merged * self._at_merge

    def count_degree(self) -> None:
        """Heat at a point = the number of legs that meet there."""
        self._plain, self._at_merge = 2, 3
        self.at_points = self._tree.x.mapped(self._network_heat.legs_at.T)

    def pin_levels(self) -> None:
        """(37) to (42), as equations: heat = the sum over levels of the level x whether it is the point's."""
        tree, levels = self._tree, self._tree.network.problem.case.taskload.levels
        self._plain, self._at_merge = max(levels.A, levels.B, levels.D, levels.E), max(vars(levels).values())
        ends = np.zeros(len(tree.point_labels))
        ends[[*tree.network.points.entries, tree.network.points.threshold]] = 1
        route = (tree.x.mapped(self._network_heat.legs_at.T) - tree.merges + ends) * 0.5
        by_route, by_merge = self._nearby("by_route", route), self._nearby("by_merge", tree.merges)
        both = tree.program.product("on_route_by_merge", tree.point_labels, route, by_merge, 0, 1)
        self.at_points = (
            tree.merges * levels.C
            + (both - tree.merges) * levels.D
            + (route - both) * levels.A
            + (by_merge - both) * levels.E
            + (by_route - route - by_merge + both) * levels.B
        )

    def _nearby(self, family: str, flags: Linear) -> Linear:
        """Return variables that are 1 where a point or a neighbour has a flag: >= each flag, <= their sum."""
        program, labels, count = self._tree.program, self._tree.point_labels, len(flags)
        flags = program.named(f"is_{family.removeprefix('by_')}", labels, flags)
        near = program.variables(family, labels, 1)
        neighbours = np.column_stack(self._tree.network.points.neighbours.nonzero())
        pairs = np.vstack([neighbours, np.arange(count).repeat(2).reshape(-1, 2)])
        point, other = pairs.T
        program.require(f"{family}_if", pair_labels(labels, pairs, "by"), near[point] - flags[other], lower=0)
        program.require(f"{family}_only_if", labels, near - flags[other].sums(point, count), upper=0)
        return near

    def collected(self, fixed: Floats, by_leg: Matrix, by_point: Matrix) -> Linear:
        """Return fixed amounts plus weighted heat. The weights have a row for each leg, or for each point."""
        return self.on_legs.mapped(by_leg.T) + self.at_points.mapped(by_point.T) + fixed

    def bounded(
        self, family: str, labels: list[str], amounts: Linear, fixed: Floats, by_leg: Matrix, by_point: Matrix
    ) -> Bounded:
        """Return amounts that equal `collected(fixed, by_leg, by_point)`, as variables where they vary."""
        least, most = fixed - self._most(-by_leg, -by_point), fixed + self._most(by_leg, by_point)
        vary = np.flatnonzero(most > least)
        named = self._tree.program.named(family, chosen(labels, vary), amounts[vary])
        return Bounded(named.sums(vary, len(labels)) + np.where(most > least, 0, fixed), least, most)

    def _most(self, by_leg: Matrix, by_point: Matrix) -> Floats:
        """Return, for each column of weights, the most that the heat of any tree can add: the big M.

        One leg leaves each point, there is one merge fewer than there are entries, and the mean
        distance flown is no more than the route cost.
        """
        network, merges = self._tree.network, len(self._tree.network.demand) - 1
        tail, most = network.legs.tail, np.zeros(by_leg.shape[1])
        by_leg, by_point = by_leg.tocsc(), by_point.tocsc()
        for column in range(len(most)):
            legs, points = (slice(*weights.indptr[column : column + 2]) for weights in (by_leg, by_point))
            at_points = np.sort(np.maximum(by_point.data[points], 0))[::-1]
            extra_at_merges = (self._at_merge - self._plain) * at_points[:merges].sum()
            most[column] = self._plain * at_points.sum() + extra_at_merges
            if self._leg_rate and (weights := np.maximum(by_leg.data[legs], 0)).any():
                numbers, each = by_leg.indices[legs], np.zeros(len(network.points.xy))
                np.maximum.at(each, tail[numbers], weights)
                flown = self._most_cost * (weights / network.length_nm[numbers]).max()
                most[column] += self._leg_rate * min(each.sum(), flown)
        return most

"""The arrival-tree flow program: (1) to (13) of the integrated design paper."""

import numpy as np

from odesta.geometry.arrays import Floats, Ints, distinct_rows, members
from odesta.mip.names import chosen, grid_labels, numbered, pair_labels
from odesta.routes.grid.network import FINAL, Network
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import route_cost
from odesta.search.solvers.linear import Linear
from odesta.search.solvers.program import Program


class TreeProgram:
    """The tree's variables and rows. x says whether a leg is used, and f is the share of demand on it.

    The network has no leg into an entry, out of the threshold, onto the guarded stretch of a SID or
    through a restricted area. That is (8), (9) and the paper's SID separation.

    Among several trees each has a `name`, which starts its labels. If it `chooses`, a says which entries it
    serves.
    """

    def __init__(self, program: Program, network: Network, name: str = "", chooses: bool = False) -> None:
        self.program, self.network, self.name = program, network, name
        points = network.points
        self.point_labels = grid_labels(points.grid.to_grid(points.xy))
        fixes = {points.final_start: "final", points.threshold: "threshold"}
        for point, label in (fixes | {p: f"entry{n}" for n, p in enumerate(points.entries, 1)}).items():
            if point >= points.on_grid:
                self.point_labels[point] = label
        self.point_labels = [f"{name}_{label}" if name else label for label in self.point_labels]
        self.labels = numbered(pair_labels(self.point_labels, network.ends), "_s")
        self.x = program.variables("x", self.labels, network.legs.users > 0, integer=True)  # (4)
        self.f = program.variables("f", self.labels, 1)  # (3)
        self._shares = network.demand / network.system.total_demand
        entries = [f"{name}_entry{n + 1}" for n in range(len(points.entries))]
        self.served = (
            program.variables("a", entries, 1, integer=True) if chooses else Linear.of(1, len(entries))
        )
        self._starts = np.zeros(len(points.xy))
        """For each point, 1 if it is an entry, -1 if it is the threshold, and else 0."""
        self._starts[points.entries], self._starts[points.threshold] = 1, -1
        self.leaving, self._arriving = self.out_of(self.x), self.into(self.x)
        self.merges = (self._arriving - self.leaving) * (self._starts == 0)
        """For each point, 1 if it is a merge."""
        self.conserve_flow()
        self.carry_flow_on_chosen_legs()
        self.limit_degrees()
        self.limit_turns()
        self.widen_merges()
        self.forbid_crossings()
        if not self._shares.all():  # such a route could end in a loop
            self.forbid_loops()

    def out_of(self, amounts: Linear) -> Linear:
        return amounts.sums(self.network.ends[:, 0], len(self._starts))

    def into(self, amounts: Linear) -> Linear:
        return amounts.sums(self.network.ends[:, 1], len(self._starts))

    def conserve_flow(self) -> None:
        """(1): flow out - flow in = the share of an entry, -1 at the threshold, 0 elsewhere."""
        points, entering = self.network.points, self.served * self._shares
        supply = entering.sums(points.entries, len(self._starts))
        supply -= entering.dot(1).sums(np.array([points.threshold]), len(self._starts))
        net_flow = self.out_of(self.f) - self.into(self.f)
        self.program.equate("conserve_flow", self.point_labels, net_flow - supply, 0)

    def carry_flow_on_chosen_legs(self) -> None:
        """(2), and its converse: the least share x x <= f <= x."""
        self.program.require("flow_needs_leg", self.labels, self.f - self.x, upper=0)
        self.program.require("leg_needs_flow", self.labels, self.f - self.x * self._shares.min(), lower=0)

    def limit_degrees(self) -> None:
        """(5) to (7), (10): legs out <= 1, and legs out <= legs in <= 2 x legs out; one at each entry."""
        program, labels, between = self.program, self.point_labels, self._starts == 0
        ends = self.network.points.entries
        program.require("one_leg_out", labels, self.leaving, upper=1)
        program.require("two_legs_in", labels, (self._arriving - self.leaving * 2) * between, upper=0)
        program.require("no_loose_start", labels, self.merges, lower=0)
        program.equate(
            "one_leg_at_end", chosen(labels, ends), (self.leaving + self._arriving)[ends] - self.served, 0
        )

    def limit_turns(self) -> None:
        """(11): x of a leg <= the sum of x over the legs that may follow it.

        With one leg out of each point this is the paper's row, and its relaxation is tighter.
        """
        legs, count = self.network.legs, len(self.labels)
        leg, place = members(legs.after_first, np.arange(count))
        rows = self.x - self.x[legs.after[place]].sums(leg, count)
        self.program.require("limit_turns", self.labels, rows * (np.arange(count) != FINAL), upper=0)

    def widen_merges(self) -> None:
        """x + x <= 1 for two legs that could go on together, but too flatly or where none may merge."""
        legs, count = self.network.legs, len(self.labels)
        later, one = members(legs.before_first, np.arange(count))
        pair, other = members(legs.before_first, later)
        codes = np.setdiff1d(legs.before[one[pair]] * count + legs.before[other], legs.pairs @ (count, 1))
        pairs = np.column_stack(np.divmod(codes, count))
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        rows = self.x[pairs[:, 0]] + self.x[pairs[:, 1]]
        self.program.require("widen_merges", pair_labels(self.labels, pairs, "and"), rows, upper=1)

    def forbid_crossings(self) -> None:
        """x + x <= 1 for two legs that touch, such as the diagonals of a square; each counts both ways."""
        legs, count = self.network.legs, len(self.labels)
        line = distinct_rows(np.sort(self.network.ends))[1]
        first = np.unique(line, return_index=True)[1]
        leg, place = members(legs.clash_first, np.arange(count))
        pairs = np.unique(np.sort(np.column_stack([line[leg], line[legs.clash[place]]])), axis=0)
        used = self.x.sums(line, len(first))
        labels = pair_labels(self.labels, first[pairs], "and")
        self.program.require("forbid_crossings", labels, used[pairs[:, 0]] + used[pairs[:, 1]], upper=1)

    def forbid_loops(self) -> None:
        """rank of tail >= rank of head + 1 - points x (1 - x). A loop would be heat that nobody flies."""
        if "rank_" + self.point_labels[0] not in self.program.names:
            count, (tail, head) = len(self._starts), self.network.ends.T
            rank = self.program.variables("rank", self.point_labels, count - 1)
            rows = rank[tail] - rank[head] + (1 - self.x) * count
            self.program.require("forbid_loops", self.labels, rows, lower=1)

    def cost(self) -> Linear:
        """zeta x (12) + (1 - zeta) x (13), with (12) as a mean over the demand."""
        case, length = self.network.problem.case, self.network.length_nm
        per_flow, fixed = route_cost(case, length, 0 * length), route_cost(case, 0 * length, length)
        return self.f.dot(per_flow) + self.x.dot(fixed)

    def values_of(self, tree: GridTree) -> Floats:
        """Return the values of x for a tree."""
        return np.isin(np.arange(len(self.labels)), tree.legs).astype(float)

    def read(self, values: Floats) -> GridTree | None:
        """Return the tree that the routes follow in an answer; None unless they all reach the threshold."""
        ends = self.network.ends
        used = np.flatnonzero(self.x.value(values) > 0.5)
        leaving = dict(zip(ends[used, 0].tolist(), used.tolist(), strict=True))
        carried, served = np.zeros(len(ends), np.int64), self.served.value(values) > 0.5
        for entry, point in enumerate(self.network.points.entries.tolist()):
            while point != self.network.points.threshold and served[entry]:
                if point not in leaving or carried[leaving[point]] >> entry & 1:
                    return None
                carried[leaving[point]] |= 1 << entry
                point = ends[leaving[point], 1]
        return GridTree(self.network, np.flatnonzero(carried), carried[carried > 0])

    def keep_routes_inside(self, tree: GridTree) -> list[Linear]:
        """Return cuts (each <= 0) against routes that are outside the airspace near another route's entry."""
        cuts = []
        for name, path in zip(tree.names, tree.paths, strict=True):
            entry = list(self.network.system.demand).index(name)
            foreign = self.network.legs.users[path] >> entry & 1 == 0
            if foreign.any():
                cuts.append(self.all_of(path[: foreign.argmax() + 1]))
        return cuts

    def keep_altitudes(self, tree: GridTree) -> list[Linear]:
        """Return a cut (<= 0) against a tree that has no profiles, as its limits cannot all hold at once."""
        return [] if tree.is_legal else [self.all_of(tree.legs)]

    def all_of(self, legs: Ints) -> Linear:
        """Return an expression that is 1 if all these legs are in the tree, and else 0 or less."""
        return self.x[legs].dot(1) - (len(legs) - 1)

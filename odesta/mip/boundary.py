"""The sector-boundary program: (14) to (35) of the integrated design paper."""

from dataclasses import dataclass

import numpy as np

from odesta.case.problem import Problem
from odesta.geometry.arrays import Flags, Floats, Ints, matrix
from odesta.mip.names import chosen, grid_labels, numbered, pair_labels
from odesta.mip.outline import Arcs
from odesta.rules import sectors as sector_rules
from odesta.search.solvers.linear import Linear
from odesta.search.solvers.program import Program
from odesta.sectors.grid.cells import SIDE
from odesta.sectors.grid.partition import RouteCells, most_edge_heat, reflex_steps
from odesta.sectors.grid.placement import GridPlacement

REFERENCE_BEARINGS = (22.5, 67.5, 112.5, 157.5)
"""The four reference points lie far off on these bearings, between the grid's directions."""


@dataclass(frozen=True)
class Bounded:
    """Amounts that may depend on the routes, with the least and the most that each can be."""

    amount: Linear
    least: Floats
    most: Floats

    @classmethod
    def fixed(cls, values: Floats) -> "Bounded":
        return cls(Linear.of(values), values, values)

    def __add__(self, other: "Bounded") -> "Bounded":
        return Bounded(self.amount + other.amount, self.least + other.least, self.most + other.most)

    def times(self, program: Program, family: str, labels: list[str], switch: Linear) -> Linear:
        """Return the sum of amount x switch. (43) to (46) stand in for the products in which both vary."""
        vary = np.flatnonzero(self.most > self.least)
        bounds = self.least[vary], self.most[vary]
        products = program.product(family, chosen(labels, vary), switch[vary], self.amount[vary], *bounds)
        return products.dot(1) + switch.dot(np.where(self.most > self.least, 0, self.least))


class BoundaryProgram:
    """The sectors' variables and rows. `y[s]` says which arcs bound sector s, and `inside[s]` its cells."""

    def __init__(self, program: Program, problem: Problem, placement: GridPlacement, banned: Flags) -> None:
        self.program, self.problem, self.cells = program, problem, placement.cells
        self.arcs = arcs = Arcs(placement.cells)
        self.areas, self.holds = arcs.triangles()
        """The signed area of each arc's triangle, and the sign with which it holds each cell."""
        self.sector_labels = [f"s{number}" for number in range(1, problem.sector_count + 1)]
        self.edge_labels, self.cell_labels = arcs.labels[: arcs.edges], self._cell_labels()
        allowed = np.r_[~banned, ~banned, np.ones(len(arcs.outer_cell))]
        self.y = [program.variables(f"y_{s}", arcs.labels, allowed, integer=True) for s in self.sector_labels]
        """The binary variables of (19)."""
        self._sectors = list(zip(self.sector_labels, self.y, strict=True))
        crossings = arcs.crossings()
        self.inside = [y.mapped(crossings) for y in self.y]
        self._used = sum(self.y[1:], self.y[0])
        self.cut = self._used[: arcs.edges]
        """For each inner edge, 1 if it is a boundary."""
        self.reflex = Linear.of(0)
        """The total of all reflex angles, in steps of 45 degrees, where a rule needs it."""
        self.surround_with_outer_sector()
        self.pair_opposite_edges()
        self.close_boundaries()
        self.forbid_empty_sectors()
        self.forbid_crossings()
        self.balance_area()
        if reflex_steps(problem.case) >= 0 or problem.case.sectors.reflex_cost:
            self.limit_reflex_angles()

    def _cell_labels(self) -> list[str]:
        """Name each cell by its square's lower left corner, its side, and a number if that repeats."""
        corners, sides = grid_labels(np.floor(self.cells.inner_points)), self.cells.triangle % 4
        return numbered(f"{corner}_{'SENW'[side]}" for corner, side in zip(corners, sides, strict=True))

    def surround_with_outer_sector(self) -> None:
        """(14): the sector 0 has the outline backwards, and nothing else.

        With (15), each stretch is then in one other sector. Every sector has a variable for each
        directed edge, as in the paper, and those that (14) and (17) settle are fixed by their bounds.
        """
        program, arcs, inner = self.program, self.arcs, 2 * self.arcs.edges
        backwards = pair_labels(arcs.point_labels, arcs.ends[inner:, ::-1], "against")
        outer = program.variables("y_s0", backwards, 1, 1, integer=True)
        program.variables("y_s0", arcs.labels, 0, integer=True)
        for sector in self.sector_labels:
            program.variables(f"y_{sector}", backwards, 0, integer=True)
        program.equate("cover_outline", arcs.labels[inner:], self._used[inner:] - outer)

    def pair_opposite_edges(self) -> None:
        """(15): an edge is used both ways or not at all. (16): not by one sector. (17): once each way."""
        program, edges, labels = self.program, self.arcs.edges, self.edge_labels
        program.equate("pair_edges", labels, self.cut - self._used[edges : 2 * edges])
        program.require("one_sector_each_way", labels, self.cut, upper=1)
        for sector, y in self._sectors:
            both_ways = y[:edges] + y[edges : 2 * edges]
            program.require(f"two_sectors_{sector}", labels, both_ways - self.cut, upper=0)

    def close_boundaries(self) -> None:
        """(20): a sector has as many edges into a point as out of it."""
        (tail, head), labels = self.arcs.ends.T, self.arcs.point_labels
        for sector, y in self._sectors:
            surplus = y.sums(head, len(labels)) - y.sums(tail, len(labels))
            self.program.equate(f"close_{sector}", labels, surplus)

    def forbid_empty_sectors(self) -> None:
        """(18): a sector has at least three edges; two will do if one is a stretch of the outline."""
        counts = np.where(np.arange(len(self.arcs)) < 2 * self.arcs.edges, 1, 2 if len(self.y) > 1 else 3)
        self.program.require("not_empty", self.sector_labels, self._sector_sums(counts), lower=3)

    def _sector_sums(self, of_arcs: Floats | Ints) -> Linear:
        return Linear.stack([y.dot(of_arcs) for y in self.y])

    def forbid_crossings(self) -> None:
        """cut + cut <= 1 for the two diagonals of a square."""
        cells = self.cells
        kind = cells.link_kind[cells.edge_link]
        square = cells.triangle[cells.link_cells[cells.edge_link, 0]] // 4
        diagonals = np.flatnonzero(kind != SIDE)
        in_square = matrix(1, diagonals, square[diagonals], (len(kind), square.max(initial=0) + 1))
        one, other = (in_square @ in_square.T).nonzero()
        one, other = one[kind[one] < kind[other]], other[kind[one] < kind[other]]
        labels = [f"{self.edge_labels[a]}_and_{self.edge_labels[b]}" for a, b in zip(one, other, strict=True)]
        self.program.require("one_diagonal", labels, self.cut[one] + self.cut[other], upper=1)

    def balance_area(self) -> None:
        """(22), (24): a = the sum of signed areas x y >= c1 x the mean, and >= the constant bound.

        (23) follows from (14) and (15).
        """
        least = sector_rules.least_area(self.problem.case, float(self.cells.area_nm2.sum()) / len(self.y))
        self.program.named("area", self.sector_labels, self._sector_sums(self.areas), least)

    def balance_taskload(self, heat: Bounded, total: Linear, scale: float) -> None:
        """(25) or (47), (26): t = the sum of signed heats x y >= c2 x total / k, and the constant bounds.

        Heat is in units of `scale`.
        """
        case, program, labels = self.problem.case, self.program, self.sector_labels
        sums = [heat.times(program, f"phy_{sector}", self.arcs.labels, y) for sector, y in self._sectors]
        loads = program.named("taskload", labels, Linear.stack(sums))
        mean = total[[0] * len(labels)] * (1 / len(labels))
        share, slack = sector_rules.taskload_balance_rule.limit(case), sector_rules.ENGINE_SLACK
        least = sector_rules.min_taskload_rule.limit(case) / scale
        most = sector_rules.most_taskloads(case, len(labels)) / scale
        program.require("balance_taskload", labels, loads - mean * (share - slack), lower=0)
        program.require("min_taskload", labels, loads + mean * slack, lower=least or -np.inf)
        program.require("max_taskload", labels, loads - mean * slack, upper=most)
        program.equate("share_all_heat", ["sectors"], loads.dot(1) - total)

    def limit_reflex_angles(self) -> None:
        """(27) to (34): switches at inner points <= 8 + 2 x limit / 45, less the turning on the outline.

        Each 45 degrees of turn switches the triangles' orientation for one reference point, and a
        boundary turns by 360 degrees plus twice its reflex angles. (30) to (33) are not needed: q is 0
        wherever a sector has no edge.
        """
        arcs, program, most_steps = self.arcs, self.program, reflex_steps(self.problem.case)
        inner, (tail, head) = np.flatnonzero(self.cells.is_inner_vertex), arcs.ends[: 2 * arcs.edges].T
        labels, count, steps = chosen(arcs.point_labels, inner), len(arcs.point_labels), []
        for sector, y in self._sectors:
            turning = y.dot(arcs.turns_on_outline() / 45) - 8
            for number, bearing in enumerate(REFERENCE_BEARINGS, 1):
                signed = y[: 2 * arcs.edges] * (np.sign(np.sin(np.radians(arcs.headings() - bearing))) / 2)
                switch = (signed.sums(head, count) - signed.sums(tail, count))[inner]  # (27)
                size = program.variables(f"qabs_{sector}_r{number}", labels)
                program.require(f"switch_up_{sector}_r{number}", labels, size - switch, lower=0)  # (28)
                program.require(f"switch_down_{sector}_r{number}", labels, size + switch, lower=0)  # (29)
                turning += size.dot(1)
            for number, (stretches, edges) in enumerate(arcs.holes(), 1):
                around = program.variables(f"around_{sector}", [number])
                row = around - y[stretches[:1]] + self.cut[edges].dot(1)
                program.require(f"around_{sector}", [number], row, lower=0)
                turning += around * 8  # a sector that has all of a hole's ring turns a lap more
            steps.append(turning * 0.5)
        most = most_steps + 1e-3 if most_steps >= 0 else np.inf
        reflex = program.variables("reflex", self.sector_labels, most)
        program.require("count_reflex", self.sector_labels, reflex - Linear.stack(steps), lower=0)  # (34)
        self.reflex = reflex.dot(1)

    def cost(self, weights: Bounded) -> Linear:
        """(35): gamma x length + (1 - gamma) x w for both sides of inner edges, and the reflex charge."""
        gamma, reflex_cost = self.problem.case.sectors.length_weight, self.problem.case.sectors.reflex_cost
        cost = self.cut.dot(2 * gamma * self.cells.edge_nm) + self.reflex * reflex_cost
        if gamma < 1:
            cost += weights.times(self.program, "wy", self.edge_labels, self.cut) * (2 * (1 - gamma))
        return cost

    def limit_edge_heat(self, weights: Bounded) -> None:
        """w <= W + (the most that w can be - W) x (1 - cut)."""
        limit = most_edge_heat(self.problem.case)
        risky = np.flatnonzero(weights.most > limit)
        rows = weights.amount[risky] - (1 - self.cut[risky]) * (weights.most[risky] - limit)
        self.program.require("limit_edge_heat", chosen(self.edge_labels, risky), rows, upper=limit)

    def values_of(self, labels: Ints) -> Floats:
        """Return the values of y for a labelling of the cells, one sector after another."""
        left, right = labels[self.cells.link_cells[self.cells.edge_link].T]
        inner = np.where(left != right, [left, right], -1)
        owner = np.r_[inner.ravel(), labels[self.arcs.outer_cell]]
        return (owner == np.arange(len(self.y))[:, None]).astype(float).ravel()

    def read(self, values: Floats) -> Ints:
        """Return the sector of each cell in a solver's answer."""
        return np.argmax([inside.value(values) for inside in self.inside], axis=0)

    def wind_once(self, values: Floats) -> list[Linear]:
        """Return cuts (each <= 0) for inside >= 0, as a backward boundary counts its cells as negative."""
        winding = np.rint([inside.value(values) for inside in self.inside])
        one, other = self.cells.link_cells.T
        piece = self.cells.joined_by((winding[:, one] == winding[:, other]).all(axis=0))
        wrong = [self._middle_cell(piece == number) for number in np.unique(piece[(winding < 0).any(axis=0)])]
        return [inside[[cell]] * -1 for cell in wrong for inside in self.inside]

    def connect_sectors(self, labels: Ints) -> list[Linear]:
        """Return cuts (each <= 0): a sector with cells of two pieces has a neighbour of the first."""
        one, other = self.cells.link_cells.T
        piece = self.cells.joined_by(labels[one] == labels[other])
        cuts = []
        first = np.unique(piece, return_index=True)[1]
        for cell in first.tolist():
            own = piece == piece[cell]
            around = np.unique(np.r_[other[own[one] & ~own[other]], one[own[other] & ~own[one]]])
            for far in first[(labels[first] == labels[cell]) & (first != cell)].tolist():
                pair = [self._middle_cell(own), self._middle_cell(piece == piece[far])]
                cuts += [inside[pair].dot(1) - inside[around].dot(1) - 1 for inside in self.inside]
        return cuts

    def _middle_cell(self, piece: Flags) -> int:
        """Return the cell of a piece that is nearest its middle, and so the likeliest to stay in it."""
        points = self.cells.inner_points[piece]
        return int(np.flatnonzero(piece)[np.hypot(*(points - points.mean(axis=0)).T).argmin()])

    def forbid_reentry(self, visits: RouteCells, labels: Ints) -> list[tuple[slice, Linear]]:
        """Return cuts against routes that leave a sector and come back, each with its pieces of route.

        A sector that holds a cell before and a cell after must hold one between.
        """
        cuts = []
        held = np.where(visits.cells < 0, -1, labels[visits.cells])
        for start, end in zip(visits.first[:-1].tolist(), visits.first[1:].tolist(), strict=True):
            for label in range(len(self.y)):
                there = start + np.flatnonzero((held[start:end] == label).any(axis=1))
                for gap in np.flatnonzero(np.diff(there) > 1).tolist():
                    before, after = there[gap : gap + 2].tolist()
                    pair = [int(visits.cells[at, (held[at] == label).argmax()]) for at in (before, after)]
                    for between in np.unique(visits.cells[before + 1 : after], axis=0):
                        between = np.unique(between[between >= 0])
                        rows = (inside[pair].dot(1) - inside[between].dot(1) - 1 for inside in self.inside)
                        cuts += [(slice(before, after + 1), row) for row in rows]
        return cuts

    def exactly(self, labels: Ints) -> Linear:
        """Return an expression that is 1 if just this labelling's boundaries are used, and else 0 or less."""
        cut = self.cells.cut_edges(labels)
        return self.cut.dot(np.where(cut, 1, -1)) - (int(cut.sum()) - 1)

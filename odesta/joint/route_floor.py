"""The least that routes must cost to suit given regions of the airspace.

A region is one sector or several. The legs and merges that its boundary bans are left out, and the
balance of taskload goes into the prices: with any multiplier for each region, the cheapest tree by
its cost plus multiplier times shortfall is a lower bound. Subgradient steps find the multipliers.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from odesta.geometry.arrays import Flags, Floats, Matrix, distinct_rows, matrix
from odesta.joint.incidence import RouteSectorIncidence
from odesta.joint.tree_graph import LanePrices, PricedTrees, TreeGraph, solve_lanes
from odesta.routes.grid.network import FINAL
from odesta.rules.sectors import SAME_SHARE, taskload_balance_rule
from odesta.rules.taskload import heat_per_demand, route_model
from odesta.sectors.grid.work_budget import WorkBudget

Labels = NDArray[np.uint8]
"""A row for each way to divide the airspace, with the region of each cell."""

_STEPS = 8
_OVERSHOOT = 1.5
_ITEMS_IN_A_CALL = 200_000
_WAY_S, _LEG_S, _CALL_S = 4e-10, 1e-8, 3e-4
_BANNED = np.float32(1e9)
_ROUNDING = 1e-5
"""Prices are added in single precision, so a bound gives up this share of the size of its terms."""


class RouteFloor:
    """Bounds the route cost of the trees of a graph, for many divisions of one placement at once."""

    def __init__(self, incidence: RouteSectorIncidence, graph: TreeGraph) -> None:
        network, placement = incidence.network_heat.network, incidence.placement
        problem, used, tails = network.problem, graph.used, network.legs.tail[graph.used]
        self._graph, self._fixed_load = graph, placement.partition.load.astype(np.float32)
        self.lanes = int(np.clip(_ITEMS_IN_A_CALL // len(graph.leg), 16, 512))
        """Number of divisions that are solved side by side."""
        per_nm, per_merge = heat_per_demand(problem)
        self._leg_load = _single(per_nm * incidence.leg_load[used])
        self._merge_load = _single(per_merge * incidence.point_load[tails])
        self._leg_bans = _single(incidence.leg_bans[used])
        self._merge_bans = _single(incidence.merge_bans[tails])
        self._edge_cells = placement.cells.link_cells[placement.cells.edge_link].T
        balanced = route_model(problem) == "traffic"  # the other models are not sums over legs and merges
        self._share = balanced * max(taskload_balance_rule.limit(problem.case) - SAME_SHARE, 0)

        leg, steps = incidence.cell_steps(used)
        self._steps, step = distinct_rows(steps)
        self._leg_steps = _single(matrix(1, leg, step, (len(used), len(self._steps))))
        self._home = -1 if problem.case.interaction.allow_reentry else incidence.last_cell(FINAL)

    def with_each_edge(self, budget: WorkBudget) -> Floats:
        """Return, for each edge, a bound on the route cost where it is a boundary."""
        edges, floors = self._leg_bans.shape[1], []
        for first in range(0, edges, self.lanes):
            cut = np.eye(edges, min(self.lanes, edges - first), -first, np.float32)
            free = np.zeros((len(self._graph.used), cut.shape[1]), np.float32)
            prices = LanePrices(self._leg_bans @ cut * _BANNED, free, self._merge_bans @ cut * _BANNED, free)
            floors.append(self._solve(prices, budget).least[-1] * (1 - _ROUNDING))
        return np.concatenate(floors).astype(float)

    def with_regions(
        self, labels: Labels, sizes: Sequence[int], enough: Floats, budget: WorkBudget
    ) -> Floats:
        """Return a bound on the route cost for each division, which need not go above `enough`.

        `sizes` has the number of sectors in each region.
        """
        floors, pace = np.full(len(labels), -np.inf), np.full(len(labels), _OVERSHOOT)
        multipliers, active = np.zeros((len(labels), len(sizes))), np.arange(len(labels))
        for _ in range(_STEPS):
            if not len(active):
                break
            parts = [active[first : first + self.lanes] for first in range(0, len(active), self.lanes)]
            results = [
                self._priced(labels[part], np.array(sizes), multipliers[part], budget) for part in parts
            ]
            value, short = map(np.concatenate, zip(*results, strict=True))
            pace[active[value <= floors[active]]] /= 2
            floors[active] = np.maximum(floors[active], value)
            short[(multipliers[active] == 0) & (short < 0)] = 0
            going = (floors[active] < enough[active]) & np.isfinite(value) & short.any(axis=1)
            active, value, short = active[going], value[going], short[going]
            step = pace[active] * (enough[active] * (1 + 10 * _ROUNDING) - value) / (short**2).sum(axis=1)
            multipliers[active] = np.maximum(multipliers[active] + step[:, None] * short, 0)
        return floors

    def _priced(
        self, labels: Labels, sizes: Floats, multipliers: Floats, budget: WorkBudget
    ) -> tuple[Floats, Floats]:
        """Return each division's bound under some multipliers, and its regions' shortfalls with that tree."""
        region, shares = labels.T.copy(), self._share * sizes / sizes.sum()
        cut = (region[self._edge_cells[0]] != region[self._edge_cells[1]]).astype(np.float32)
        banned = self._leg_bans @ cut
        if self._home >= 0:  # a route that leaves the threshold's sector must return to it
            home: Flags = (region == region[self._home]) & (sizes[region[self._home]] == 1)
            banned += self._leg_steps @ (home[self._steps[:, 0]] & ~home[self._steps[:, 1]]).astype(
                np.float32
            )
        holds = [region == number for number in range(len(sizes))]
        of_region = ((multipliers @ shares)[:, None] - multipliers).T.astype(np.float32, order="C")
        heat_price = sum(cells * price for cells, price in zip(holds, of_region, strict=True))
        per_flow, per_merge = self._leg_load @ heat_price, self._merge_load @ heat_price
        trees = self._solve(
            LanePrices(banned * _BANNED, per_flow, self._merge_bans @ cut * _BANNED, per_merge), budget
        )
        load = self._leg_load.T @ trees.flow + self._merge_load.T @ trees.merging + self._fixed_load[:, None]
        loads = np.column_stack([(load * cells).sum(axis=0) for cells in holds]).astype(float)
        total = loads.sum(axis=1)
        value = trees.least[-1] + np.einsum("c,cl->l", self._fixed_load, heat_price, dtype=float)
        value -= _ROUNDING * (np.abs(value) + multipliers.max(axis=1) * total)
        return value, total[:, None] * shares - loads

    def _solve(self, prices: LanePrices, budget: WorkBudget) -> PricedTrees:
        legs, lanes = prices.fixed.shape
        trees = PricedTrees.allocate(self._graph, lanes)
        tried = solve_lanes(self._graph, prices, trees)
        budget.spend(lanes * (tried * _WAY_S + (legs + len(self._fixed_load)) * _LEG_S) + _CALL_S, 1)
        return trees


def _single(values: Matrix) -> Matrix:
    return Matrix(values, dtype=np.float32)

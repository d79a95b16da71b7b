"""A tree of routes for each period of the day.

A flight flies the tree of the period in which it plans to enter, and keeps its gaps to flights on other trees
too. Each period's cheapest trees are pooled. A beam search then chooses from the pool period by period, in
rounds with more trees and a wider beam. The best single tree is always in the beam, so no plan is worse.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Floats, Ints
from odesta.routes.grid.cheapest_trees import cheapest_trees
from odesta.routes.grid.network import Network
from odesta.routes.grid.search import TIE, TreeSearch
from odesta.routes.grid.steiner_table import all_subsets, fill_table, neighbouring_subsets, route_prices
from odesta.routes.grid.trees import GridTree
from odesta.rules.arrival_times.landings import Landings
from odesta.rules.arrival_times.schedules import any_schedule
from odesta.rules.arrival_times.timetable import Timetable
from odesta.rules.costs import route_cost
from odesta.search.clock import Clock

_ROUNDS = ((20, 3), (150, 8), (600, 24))
"""How many trees each period adds to the pool in each round, and how many plans the beam holds."""
_TRIES = 40
"""In each period, so many trees that carry its own flights are tried for each place in the beam."""
_EXACT_ENTRIES = 7
_SINGLE_SHARE = 0.4


class TreePlan(NamedTuple):
    """A tree for each period so far, and their share of the objective."""

    cost: float
    trees: tuple[GridTree, ...]


class TreePlanSearch:
    """The search for a plan. `period` has the number of each flight's period; no period is without flights.

    The objective is the mean of the periods' route costs, by their numbers of flights. Each period's cost is
    for the demand of its own flights.
    """

    def __init__(self, network: Network, period: Ints, clock: Clock) -> None:
        self._timetable, self._period, self._clock = Timetable.of(network.problem), period, clock
        self._counts = np.zeros((period.max() + 1, len(network.demand)))
        np.add.at(self._counts, (period, self._timetable.entry), 1)
        self.network = network.with_demand(self._counts.sum(axis=0))
        self._pool: dict[bytes, GridTree] = {}
        self._carries: dict[tuple[int, bytes], bool] = {}
        self._shared: dict[GridTree, Floats] = {}
        self.single: TreePlan | None = None
        """The best plan that has one tree all day."""
        self.best: TreePlan | None = None
        self.bound: float | None = None
        self.stage = "one tree"

    def run(self) -> None:
        self._best_single_tree(_SINGLE_SHARE)
        for count, width in _ROUNDS:
            if self.best and self.best.cost <= (self.bound or 0) + 2 * TIE:
                return
            self.stage = "trees"
            self._fill_pool(count)
            self.stage = "periods"
            self._search_beam(width)
        if not self.best and self._clock.ran_out:
            self.stage = "one tree"
            self._best_single_tree(1)

    def _best_single_tree(self, share: float) -> None:
        def take(search: TreeSearch) -> None:
            if tree := search.tree:
                self.single = self.best = TreePlan(tree.cost, (tree,) * len(self._counts))
                self._pool = {_key(tree): tree}

        with self._clock.step(share) as clock:
            TreeSearch(self.network, take).run(clock)

    def _fill_pool(self, count: int) -> None:
        """Add each period's cheapest trees, and those for the whole day. Their tables give the bound."""
        entries, bounds = self.network.active, []
        is_exact = len(entries) <= _EXACT_ENTRIES
        subsets = all_subsets(entries) if is_exact else neighbouring_subsets(self._ring())
        for demand in (*self._counts, self.network.demand):
            own = self.network.with_demand(demand)
            table = fill_table(own, subsets, route_prices(own), self._clock)
            bounds.append(max(table.bound - TIE, 0) * demand.sum() / self._counts.sum())
            for tree in cheapest_trees(table, count, math.inf, self._clock).trees[: 2 * count]:
                self._pool.setdefault(_key(tree), GridTree(self.network, tree.legs, tree.carried))
        self.bound = sum(bounds[:-1]) if is_exact else None

    def _ring(self) -> Sequence[int]:
        return self.single.trees[0].ring if self.single else TreeSearch(self.network).rings()[0]

    def shared_nm(self, tree: GridTree) -> Floats:
        if tree not in self._shared:
            assert self.network.schedules is not None
            self._shared[tree] = self.network.schedules.shared_nm(
                self.network.length_nm[tree.legs], tree.carried
            )
        return self._shared[tree]

    def _search_beam(self, width: int) -> None:
        trees, case = list(self._pool.values()), self.network.problem.case
        lengths_nm = np.array([np.diag(self.shared_nm(tree)) for tree in trees]).reshape(
            -1, self._counts.shape[1]
        )
        tree_nm = np.array([self.network.length_nm[tree.legs].sum() for tree in trees])
        numbers, uses = {tree: number for number, tree in enumerate(trees)}, _legs_used(self.network, trees)
        beam, single = [TreePlan(0.0, ())], TreePlan(0.0, ())
        for counts in self._counts:
            costs = (
                route_cost(case, lengths_nm @ counts / counts.sum(), tree_nm)
                * counts.sum()
                / self._counts.sum()
            )
            order = np.argsort(costs.round(9), kind="stable")

            def extended(plan: TreePlan, order: Ints = order, costs: Floats = costs) -> Iterator[TreePlan]:
                if plan.trees:
                    changes = (uses & ~uses[numbers[plan.trees[-1]]]).sum(axis=1)
                    order = order[np.lexsort((changes[order], costs[order].round(9)))]
                    order = order[changes[order] <= case.plan.max_changed_legs]
                return (TreePlan(plan.cost + costs[n], (*plan.trees, trees[n])) for n in order.tolist())

            options = heapq.merge(*map(extended, beam), key=lambda plan: round(plan.cost, 9))
            hopeful = islice(filter(self._carries_own_flights, options), _TRIES * width)
            beam = list(islice(filter(self._has_schedule, hopeful), width))
            if self.single:
                tree = self.single.trees[0]
                single = TreePlan(single.cost + costs[numbers[tree]], (*single.trees, tree))
                beam += [single] * (single not in beam)
        if beam and (not self.best or beam[0].cost < self.best.cost - TIE):
            self.best = beam[0]

    def _carries_own_flights(self, plan: TreePlan) -> bool:
        """Return whether a plan's last tree is legal, and has a schedule for its period's flights alone."""
        self._clock.check()
        period, shared_nm = len(plan.trees) - 1, self.shared_nm(plan.trees[-1])
        if (key := (period, shared_nm.round(6).tobytes())) not in self._carries:
            landings = self._timetable.in_tree(self.network.active, shared_nm)
            own = landings.only(np.flatnonzero(self._period == period))
            self._carries[key] = any_schedule(own, self._clock.check).shifts_s is not None
        return self._carries[key] and plan.trees[-1].keeps_limits

    def _has_schedule(self, plan: TreePlan) -> bool:
        """Return whether all flights so far have a schedule. The last two periods settle most failures."""
        firsts = dict.fromkeys([max(len(plan.trees) - 2, 0), 0])
        return all(
            any_schedule(self.landings(plan, first), self._clock.check).shifts_s is not None
            for first in firsts
        )

    def landings(self, plan: TreePlan, first: int = 0) -> Landings:
        """Return the landing problem of the flights in a plan's periods, from one on."""
        lines = {tree: [route.line for route in tree.routes] for tree in plan.trees[first:]}
        numbers = {
            line: n for n, line in enumerate(dict.fromkeys(each for own in lines.values() for each in own))
        }
        routes = np.full(self._counts.shape, -1)
        routes[first : len(plan.trees)] = [
            [numbers[line] for line in lines[tree]] for tree in plan.trees[first:]
        ]
        lengths_nm = np.array([line.length for line in numbers])
        lags_s = self._timetable.pace.lags_on_lines(list(numbers))
        return self._timetable.landings(routes[self._period, self._timetable.entry], lengths_nm, lags_s)


def _key(tree: GridTree) -> bytes:
    return np.sort(tree.legs).tobytes()


def _legs_used(network: Network, trees: Sequence[GridTree]) -> np.ndarray:
    """Return which of the grid's legs each tree uses. Copies of a leg in the network count as one."""
    codes = [network.ends[tree.legs] @ (len(network.points.xy), 1) for tree in trees]
    legs, column = np.unique(np.concatenate([np.zeros(0, np.int64), *codes]), return_inverse=True)
    uses = np.zeros((len(trees), len(legs)), bool)
    uses[np.repeat(np.arange(len(trees)), np.array(list(map(len, codes)), np.int64)), column] = True
    return uses


def changed_legs(trees: Sequence[GridTree]) -> list[int]:
    """Return how many legs each tree has that the one before it lacks."""
    uses = _legs_used(trees[0].network, trees)
    return [0, *(uses[1:] & ~uses[:-1]).sum(axis=1).tolist()]

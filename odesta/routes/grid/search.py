"""The best arrival tree, with a proof where the table of all subsets fits and a bound where not."""

import math
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from odesta.routes.grid import steiner_table
from odesta.routes.grid.clash_penalties import ClashPenalties
from odesta.routes.grid.enumerate_trees import TreeEnumerator, relaxed_tree
from odesta.routes.grid.network import Network
from odesta.routes.grid.steiner_table import SteinerTable, all_subsets, fill_table, route_prices
from odesta.routes.grid.trees import GridTree
from odesta.search.clock import Clock

TIE = 1e-5
"""Costs that differ by less than this are equal."""
EXACT_ENTRIES = 12
_QUICK_TABLE_BYTES = 8 * 2**20
_GROUP_ENTRIES = 10
_SHORT_WORK, _LONG_WORK, _LAST_WORK = 2e5, 5e6, 2e9  # the work budgets of enumerations
_CHECK_WORK, _SCHEDULE_WORK = 2e4, 300
"""What a tree counts as against those budgets if it breaks a limit, and if it has no schedule."""
_PENALTY_ROUNDS = 60
_DRAWS, _DRAWN_TREES = 300, 4


class TreeSearch:
    """The search for a network's best tree. `tree` is the best so far, and none costs less than `bound`.

    A `quick` search spends little on a proof.
    """

    def __init__(
        self,
        network: Network,
        on_change: Callable[["TreeSearch"], None] = lambda _: None,
        quick: bool = False,
    ) -> None:
        self.network, self._quick = network, quick
        self.tree: GridTree | None = None
        self.bound = 0.0
        self._on_change = on_change

    @property
    def cost(self) -> float:
        return self.tree.cost if self.tree else math.inf

    @property
    def proven(self) -> bool:
        """Whether the tree is the best; without a tree, whether none exists."""
        return self.bound >= self.cost - 2 * TIE

    def run(self, clock: Clock) -> None:
        count, row_bytes = len(self.network.active), steiner_table.table_bytes(self.network, 0)
        fitting = int(math.log2(steiner_table.TABLE_BYTES / row_bytes))
        exact = count <= min(EXACT_ENTRIES, fitting)
        if not exact or row_bytes << count > _QUICK_TABLE_BYTES:  # first, a tree to fall back on
            self._bound_by_groups(1, clock)
            for ring in self.rings()[: 1 if exact else None]:
                if not self.proven:
                    self._untangle(ring, 1 if exact else _PENALTY_ROUNDS, clock)
        if self._quick and self.tree:
            return
        if exact and not self.proven:
            self._prove(clock)
        elif not self.proven:
            self._draw_timed_trees(self.rings()[0], clock)
            self._bound_by_groups(min(_GROUP_ENTRIES, fitting), clock)

    def _prove(self, clock: Clock) -> None:
        subsets = all_subsets(self.network.active)
        table = fill_table(self.network, subsets, route_prices(self.network), clock)
        self._deepen(table, 0.0, _LONG_WORK, clock)
        if not (self.proven or self._quick):
            ring = relaxed_tree(table).ring
            del table  # never hold two large tables
            self._draw_timed_trees(ring, clock)
            penalties = self._untangle(ring, _PENALTY_ROUNDS, clock)
            table = fill_table(self.network, subsets, penalties.prices(), clock)
            self._deepen(table, penalties.total, _LAST_WORK, clock)

    def _raise_bound(self, bound: float) -> None:
        if (bound := min(bound, self.cost)) > self.bound:
            self.bound = bound
            self._on_change(self)

    def _improve(self, table: SteinerTable, penalty: float, slack: float, work: float, clock: Clock) -> bool:
        """Take the best tree within a slack of a table's bound. Return whether all those trees were seen."""
        floor = table.bound - penalty
        enumerator = TreeEnumerator(table, min(slack, self.cost - floor - TIE))
        for batch in enumerator.batches(work, 64):
            costs = batch.costs.copy()
            while costs.min(initial=math.inf) < self.cost - TIE:
                if (tree := batch[best := int((costs < costs.min() + TIE).argmax())]).is_legal:
                    self.tree = tree
                    enumerator.slack = min(enumerator.slack, self.cost - floor - TIE)
                    self._on_change(self)
                elif (work := work - (_CHECK_WORK if tree.has_schedule else _SCHEDULE_WORK)) < 0:
                    return False
                costs[best] = math.inf
                clock.check()
            clock.check()
        return enumerator.complete

    def _deepen(self, table: SteinerTable, penalty: float, work: float, clock: Clock) -> None:
        """Enumerate from a table of all subsets with ever more slack, each time proving a higher bound."""
        floor, slack = table.bound - penalty, TIE
        self._raise_bound(floor - TIE)
        while not self.proven and self._improve(table, penalty, slack, work, clock):
            self._raise_bound(floor + slack - TIE)
            slack = max(1.6 * slack, table.bound / 1000) if slack < 2 * table.bound else math.inf

    def rings(self) -> list[list[int]]:
        """Return the entries in order of their bearing from each of three points on the centreline."""
        system, active, rings = self.network.system, np.array(self.network.active), []
        for out in (1, 0, 2):
            east, north = (
                system.fixes[active] - system.threshold - out * (system.final_start - system.threshold)
            ).T
            order = active[np.argsort(np.arctan2(east, north), kind="stable")]
            if (ring := np.roll(order, -order.argmin()).tolist()) not in rings:
                rings.append(ring)
        return rings

    def _untangle(self, ring: Sequence[int], rounds: int, clock: Clock) -> ClashPenalties:
        """Look for legal trees among those that keep a ring's order. Return the best penalties found."""
        subsets = steiner_table.neighbouring_subsets(ring)
        penalties = best = ClashPenalties(self.network)
        highest, pace = -math.inf, 1.0
        for number in range(rounds):
            table = fill_table(self.network, subsets, penalties.prices(), clock)
            floor = table.bound - penalties.total
            if floor > highest:
                best, highest = penalties, floor
            else:
                pace *= 0.85
            if math.isinf(floor) or self._improve(table, penalties.total, math.inf, _SHORT_WORK, clock):
                break
            relaxed = relaxed_tree(table)
            if self.tree:
                penalties = penalties.stepped(relaxed, pace * (self.cost - floor), relief=True)
            else:
                penalties = penalties.stepped(relaxed, table.bound * 0.01 * 1.1**number, relief=False)
        return best

    def _draw_timed_trees(self, ring: Sequence[int], clock: Clock) -> None:
        """If no cheap tree has a schedule, try the best trees under random prices, which differ more."""
        if self.tree or not self.network.schedules:
            return
        subsets, prices = steiner_table.neighbouring_subsets(ring), route_prices(self.network)
        rng = np.random.default_rng(0)
        for _ in range(_DRAWS):
            noise = self.network.length_nm * rng.random(len(prices.fixed)) * 10 ** rng.uniform(-1.5, 0.3)
            table = fill_table(self.network, subsets, prices._replace(fixed=prices.fixed + noise), clock)
            for batch in islice(
                TreeEnumerator(table, table.bound / 100).batches(_SHORT_WORK, _DRAWN_TREES), 1
            ):
                for tree in (batch[number] for number in np.argsort(batch.costs).tolist()):
                    if tree.cost < self.cost - TIE and tree.is_legal:
                        self.tree = tree
                        self._on_change(self)

    def _bound_by_groups(self, size: int, clock: Clock) -> None:
        """Deal the entries into groups, and solve each as if it were alone.

        A tree holds a subtree for each group. The distances flown in those add up to the tree's,
        and the tree is at least as long as their mean.
        """
        ring = self.rings()[0]
        count = math.ceil(len(ring) / size)
        prices = route_prices(self.network, tree_share=1 / count)
        groups = (all_subsets(ring[start::count]) for start in range(count))
        self._raise_bound(sum(fill_table(self.network, group, prices, clock).bound for group in groups) - TIE)

"""Finding a tree to suit given sectors, which is one half of a step of the joint search."""

import numpy as np

from odesta.geometry.arrays import Floats, Ints, matrix, totals
from odesta.joint.incidence import RouteSectorIncidence
from odesta.routes.grid import steiner_table
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.search import TIE
from odesta.routes.grid.steiner_table import Prices, Subsets, fill_table, route_prices, subsets_of
from odesta.routes.grid.trees import GridTree, TreeBatch
from odesta.rules.sectors import least_taskload
from odesta.rules.taskload import heat_per_demand
from odesta.search.clock import Clock

_TRIES = 4
_ENUMERATION_WORK, _MOST_TREES = 100_000, 1_000


class Rerouter:
    """Prices the legs by how they meet some sectors, and by the taskload that they bring to each."""

    def __init__(self, incidence: RouteSectorIncidence, labels: Ints) -> None:
        self._incidence, self._network = incidence, incidence.network_heat.network
        base, cut = incidence.placement.partition, incidence.placement.cells.cut_edges(labels).astype(float)
        holds = matrix(1, np.arange(len(labels)), labels, (len(labels), base.sectors))
        self._base_load = base.load @ holds
        self._leg_load = (incidence.leg_load @ holds).toarray()
        self._point_load = (incidence.point_load @ holds).toarray()
        self._leg_banned = (incidence.leg_bans @ cut > 0).astype(float)
        self._merge_banned = (incidence.merge_bans @ cut > 0).astype(float)
        self._handoffs = incidence.handoffs(labels)

    def tree(
        self, old: GridTree, most_cost: float, rng: np.random.Generator, clock: Clock
    ) -> GridTree | None:
        """Return the tree found within a cost that comes nearest to being legal and cheap, if any."""
        subsets, spare = self._subsets(old, rng), max(most_cost - old.cost, 0.01 * old.cost)
        ban_price = spare * 10 ** rng.uniform(-0.7, 0.5)
        shunned = old.legs[rng.random(len(old.legs)) < rng.choice([0, 0, 0.05, 0.15])]
        handoff_price = rng.choice([0, 0.1, 0.4]) * ban_price
        slack = old.cost * 10 ** rng.uniform(-2.7, -1.7)  # trees this near the cheapest are all compared
        pull = too_weak = np.zeros(len(self._base_load))
        best, best_score = None, np.inf
        for _ in range(_TRIES):
            prices = self._prices(ban_price, pull)
            prices.fixed[shunned] += ban_price / 2
            prices.fixed[:] += handoff_price * self._handoffs
            enumerator = TreeEnumerator(fill_table(self._network, subsets, prices, clock), slack)
            if not (batch := next(enumerator.batches(_ENUMERATION_WORK, _MOST_TREES), None)):
                slack *= 3  # the cheapest branches clash
                continue
            bans, short = self._faults(batch)
            imbalance = short.sum(axis=1) + 0.02 * short.any(axis=1)
            scores = batch.costs + ban_price * bans + old.cost * imbalance
            scores[batch.costs > most_cost] = np.inf
            chosen = int(scores.round(6).argmin())
            if scores[chosen] < best_score:
                best, best_score = batch[chosen], scores[chosen]
            if np.isfinite(scores[chosen]) and short[chosen].any():
                too_weak, pull = pull, pull + rng.uniform(0.03, 0.3) * short[chosen] / short[chosen].max()
            elif pull.any():
                pull = (pull + too_weak) / 2
            elif np.isinf(scores[chosen]):
                ban_price, handoff_price = ban_price / 3, handoff_price / 3
            else:
                break
        return best

    def straighter(self, old: GridTree, clock: Clock) -> list[GridTree]:
        """Return trees that cost no more, have fewer turns and may suit the sectors, straightest first."""
        table = fill_table(self._network, subsets_of(old), self._prices(old.cost, 0 * self._base_load), clock)
        enumerator = TreeEnumerator(table, old.cost - table.bound + TIE)
        trees: list[GridTree] = []
        for batch in filter(len, enumerator.batches(_ENUMERATION_WORK, _MOST_TREES)):
            suited = np.flatnonzero(~self._faults(batch)[1].any(axis=1))
            trees += [batch[number] for number in suited[: _MOST_TREES - len(trees)].tolist()]
        return sorted((tree for tree in trees if tree.turns < old.turns), key=lambda tree: tree.turns)

    def _subsets(self, old: GridTree, rng: np.random.Generator) -> Subsets:
        """Draw the subsets to search: mostly the old tree's, which is quickest, or else those of its ring."""
        ring = list(old.ring)
        if rng.random() > 2 / len(ring):
            return subsets_of(old)
        if rng.random() < 0.3:
            place = rng.integers(len(ring))
            ring[place - 1], ring[place] = ring[place], ring[place - 1]
        return steiner_table.neighbouring_subsets(ring)

    def _prices(self, ban_price: float, pull: Floats) -> Prices:
        """Return prices that charge for bans. `pull` is each sector's discount, which draws routes in."""
        network = self._network
        prices, tail = route_prices(network), network.legs.tail
        pull = pull / max(pull.max() / 0.9, 1)
        discount = 1 - self._leg_load @ pull / network.length_nm
        elsewhere = pull.max() - (self._point_load @ pull)[tail]  # a merge pays for bringing heat elsewhere
        merges = heat_per_demand(network.problem)[1] * elsewhere / network.demand.sum()
        fixed = prices.fixed * discount + ban_price * self._leg_banned
        return Prices(fixed, prices.per_flow * discount, ban_price * self._merge_banned[tail], merges)

    def _faults(self, batch: TreeBatch) -> tuple[Floats, Floats]:
        """Return each tree's number of banned legs and merges, and each of its sectors' shortfall of load."""
        at_merge = batch.after_merge * self._merge_banned[self._network.legs.tail[batch.legs]]
        bans = totals(batch.tree, self._leg_banned[batch.legs] + at_merge)
        on_legs, at_points = self._incidence.network_heat.heat(batch)
        loads = self._base_load + on_legs @ self._leg_load + at_points @ self._point_load
        mean = loads.mean(axis=1, keepdims=True)
        over = np.maximum(loads - self._incidence.placement.partition.most_load, 0)
        wanted = np.maximum(least_taskload(self._network.problem.case, mean) - loads, 0)
        wanted += (over.sum(axis=1, keepdims=True) - over) / loads.shape[1]  # an overload is shed to all
        return bans, wanted / np.maximum(mean, 1e-300)

"""Penalties that drive the branches of a relaxed tree apart.

A legal tree uses at most one leg of any *contested* group: the legs that leave one point, or two
legs that clash. So with any penalty on each group, its cost is at least its penalised cost less the sum
of the penalties (a Lagrangian bound). The penalties are found by subgradient steps.
"""

import numpy as np

from odesta.geometry.arrays import members
from odesta.routes.grid.network import Network
from odesta.routes.grid.steiner_table import Prices, route_prices
from odesta.routes.grid.trees import GridTree


class ClashPenalties:
    """A penalty for each contested group of legs, which every leg of the group pays."""

    def __init__(self, network: Network, penalties: dict[tuple[int, ...], float] | None = None) -> None:
        self._network = network
        self._penalties = penalties or {}
        self.total = sum(self._penalties.values())

    def prices(self) -> Prices:
        prices = route_prices(self._network)
        for group, penalty in self._penalties.items():
            prices.fixed[list(group)] += penalty
        return prices

    def stepped(self, tree: GridTree, gain: float, relief: bool) -> "ClashPenalties":
        """Return penalties raised where a relaxed tree clashes and, with `relief`, lowered where unused."""
        uses = np.bincount(tree.legs, minlength=len(self._network.ends))
        penalties = dict.fromkeys(self._contested(tree), 0.0) | self._penalties
        over = np.array([uses[list(group)].sum() - 1 for group in penalties])
        over = over if relief else np.maximum(over, 0)
        changed = np.array(list(penalties.values())) + gain * over / max(float(over @ over), 1)
        groups = zip(penalties, changed.tolist(), strict=True)
        return ClashPenalties(self._network, {group: penalty for group, penalty in groups if penalty > 0})

    def _contested(self, tree: GridTree) -> list[tuple[int, ...]]:
        legs = self._network.legs
        points, uses = np.unique(legs.tail[tree.legs], return_counts=True)
        groups = [tuple(np.flatnonzero(legs.tail == point).tolist()) for point in points[uses > 1]]
        own, place = members(legs.clash_first, tree.legs)
        pairs = np.column_stack([tree.legs[own], legs.clash[place]])
        both = np.isin(pairs[:, 1], tree.legs) & (pairs[:, 0] < pairs[:, 1])
        return groups + [tuple(pair) for pair in pairs[both].tolist()]

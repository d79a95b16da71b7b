"""Tolls that drive the branches of a relaxed tree apart.

A legal tree uses at most one leg of any *contested* group: the legs that leave one point, or two
legs that clash. So with any toll on each group, its cost is at least its tolled cost less the sum
of the tolls (a Lagrangian bound). The tolls are found by subgradient steps.
"""

import numpy as np

from odesta.arrays import members
from odesta.routes.network import Network
from odesta.routes.table import Prices, route_prices
from odesta.routes.trees import GridTree


class Tolls:
    def __init__(self, network: Network, tolls: dict[tuple[int, ...], float] | None = None) -> None:
        self._network = network
        self._tolls = tolls or {}

    @property
    def total(self) -> float:
        return sum(self._tolls.values())

    def prices(self) -> Prices:
        prices = route_prices(self._network)
        for group, toll in self._tolls.items():
            prices.fixed[list(group)] += toll
        return prices

    def stepped(self, tree: GridTree, gain: float, relief: bool) -> "Tolls":
        """Raise the tolls where a relaxed tree clashes; with `relief`, lower those that it avoids."""
        uses = np.bincount(tree.legs, minlength=len(self._network.ends))
        tolls = dict.fromkeys(self._contested(tree), 0.0) | self._tolls
        over = np.array([uses[list(group)].sum() - 1 for group in tolls])
        over = over if relief else np.maximum(over, 0)
        changed = np.array(list(tolls.values())) + gain * over / max(float(over @ over), 1)
        return Tolls(
            self._network, {g: toll for g, toll in zip(tolls, changed.tolist(), strict=True) if toll > 0}
        )

    def _contested(self, tree: GridTree) -> list[tuple[int, ...]]:
        legs = self._network.legs
        points, uses = np.unique(legs.tail[tree.legs], return_counts=True)
        groups = [tuple(np.flatnonzero(legs.tail == point).tolist()) for point in points[uses > 1]]
        own, place = members(legs.clash_first, tree.legs)
        pairs = np.column_stack([tree.legs[own], legs.clash[place]])
        both = np.isin(pairs[:, 1], tree.legs) & (pairs[:, 0] < pairs[:, 1])
        return groups + [tuple(pair) for pair in pairs[both].tolist()]

"""A bound for joint designs on one placement, which counts the routes' taskload and bans.

Every sector has in its boundary a cut that parts the airspace into two groups of sectors. So a design
below a level has a short cut, and routes cheap enough to go with it. The short cuts are listed, and
those for which the routes would cost too much are struck out. With three sectors, the cuts that remain
are paired into whole tilings, which face the same test.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odesta.geometry.arrays import Floats
from odesta.joint.incidence import RouteSectorIncidence
from odesta.joint.route_floor import RouteFloor
from odesta.joint.tree_graph import TreeGraph
from odesta.rules.costs import Amount
from odesta.sectors.grid.columns import Columns
from odesta.sectors.grid.partition import NO_ROUTE_CELLS, PartitionProblem
from odesta.sectors.grid.three_sectors import ThreeTilings
from odesta.sectors.grid.two_way_cuts import cut_off_sectors
from odesta.sectors.grid.work_budget import WorkBudget

_BATCH = 8_192


@dataclass(frozen=True)
class RouteRange:
    """The trees that a joint design may have, and what their cost counts for beside the sector cost."""

    graph: TreeGraph
    least: float
    most: float
    rate: float
    """The sector cost that adds as much to the objective as one unit of route cost."""

    def surcharge(self, route_cost: Floats) -> Floats:
        """Return the sector cost that is worth as much as routes that cost more than the least."""
        return self.rate * np.maximum(route_cost - self.least, 0)

    def too_dear(self, surcharge: Amount) -> Amount:
        """Return the route cost at which trees reach a surcharge, or the limit on detours."""
        return np.minimum(self.least + surcharge / self.rate, self.most)


@dataclass(eq=False)
class CutBound:
    """Bounds the *charged cost* of a placement's designs: the sector cost plus the routes' surcharge."""

    incidence: RouteSectorIncidence
    relaxed: PartitionProblem
    """The sector problem with only the rules that hold for every tree."""
    sector_floor: float
    routes: RouteRange

    @cached_property
    def _route_floor(self) -> RouteFloor:
        return RouteFloor(self.incidence, self.routes.graph)

    def up_to(self, level: float, budget: WorkBudget) -> float:
        """Return a bound on the charged cost that is at most a level. Raise `GiveUp` if the work runs out."""
        if level <= self.sector_floor:
            return level
        no_tree = self._route_floor.with_each_edge(budget) >= self.routes.too_dear(level - self.sector_floor)
        partition = self.relaxed._replace(banned=self.relaxed.banned | no_tree, reflex_cost=0.0)
        if partition.banned.all():
            return level
        if (count := partition.sectors) > 3:  # either side of a cut may then hold several sectors
            partition = partition._replace(sectors=2, most_load=np.full(2, np.inf), most_reflex=-1)
            partition = partition._replace(visits=NO_ROUTE_CELLS)
        cuts, surcharge = self._cuts(partition, level / count, lambda cost: count * cost, level, budget)
        if count != 3 or not len(surcharge):
            return float((np.maximum(count * cuts.cost, self.sector_floor) + surcharge).min(initial=level))

        # The cheapest cut-off sector, A, is among those. The next, B, makes the sectors cost A + 2B or more.
        cheapest, longest = cuts.cost.min(), (level - (cuts.cost + surcharge).min()) / 2
        if longest > level / count:
            cuts, surcharge = self._cuts(partition, longest, lambda cost: cheapest + 2 * cost, level, budget)
        tilings = ThreeTilings(self.incidence.placement.layout, partition, cuts, surcharge, level)
        for labels, costs in tilings.batches(_BATCH, budget):
            too_dear = self.routes.too_dear(tilings.ceiling - costs)
            floors = self._route_floor.with_regions(labels, (1, 1, 1), too_dear, budget)
            charged = (costs + self.routes.surcharge(floors))[floors < too_dear]
            tilings.ceiling = float(charged.min(initial=tilings.ceiling))
        return tilings.ceiling

    def _cuts(
        self,
        partition: PartitionProblem,
        longest: float,
        sector_cost: Callable[[Floats], Floats],
        level: float,
        budget: WorkBudget,
    ) -> tuple[Columns, Floats]:
        """Return the cuts that a design below a level may have, as one of their sides, and their surcharges.

        One side of each costs under `longest`. From that, `sector_cost` gives a bound for all the sectors.
        """
        placement, count = self.incidence.placement, self.relaxed.sectors
        assert placement.graph
        cuts = cut_off_sectors(placement.layout, placement.graph, partition, longest, budget)
        too_dear = self.routes.too_dear(level - np.maximum(sector_cost(cuts.cost), self.sector_floor))
        floors = np.full(len(too_dear), np.inf)
        for first in range(0, len(floors), _BATCH):
            part = slice(first, first + _BATCH)
            labels = cuts.chosen(part).holds(len(partition.load))
            for size in range(1, count // 2 + 1):  # the side with fewer sectors is always listed
                found = self._route_floor.with_regions(labels, (count - size, size), too_dear[part], budget)
                floors[part] = np.minimum(floors[part], found)
        kept = np.flatnonzero(floors < too_dear)
        return cuts.chosen(kept), self.routes.surcharge(floors[kept])

"""The best choice of runways and trees on the grid, with a bound from the trees solved apart.

Assignments of entries to runways are taken in order of a lower bound. Where the best trees of one clash,
either may give way, and both are tried. That finds good forests, but proves nothing. The proof lists whole
forests in order of cost, until it meets a legal one or its budget ends.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, count

import numpy as np

from odesta.case.assignments import SAME_DEMAND, cheapest_assignment
from odesta.case.problem import Problem
from odesta.geometry.arrays import Flags
from odesta.routes.grid.cheapest_trees import cheapest_trees
from odesta.routes.grid.forests import GridForest, in_the_way, legs_at
from odesta.routes.grid.network import FINAL, Network, arrival_networks
from odesta.routes.grid.search import EXACT_ENTRIES, TIE, TreeSearch
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices, table_bytes
from odesta.routes.grid.trees import GridTree
from odesta.search.clock import Clock

_TABLE_BYTES = 64 * 2**20
_MOST_PARTIAL = 200_000
"""The most assignments of only some entries that are held at once."""
_UNTANGLED, _GIVING_WAY = 12, 40
"""How many assignments are untangled once there is a forest, and how often a tree gives way in each."""
_LISTED_TREES, _LISTED_FORESTS, _FULL_CHECK = 400, 4000, 40
"""The budgets of the proof. Finding a forest's profiles counts as listing `_FULL_CHECK` forests."""

_Share = tuple[int, tuple[int, ...]]
"""The number of a runway, and those of the entries that go to it."""
_Assignment = tuple[_Share, ...]


class ForestSearch:
    """The search for the best forest. `tree` is the best so far, and none costs less than `bound`.

    A `brief` search stops soon after its first forest, which is enough as a start off the grid.
    """

    def __init__(
        self, problem: Problem, on_change: Callable[["ForestSearch"], None], brief: bool = False
    ) -> None:
        self._problem, self._on_change, self._brief = problem, on_change, brief
        self._names = list(problem.demand)
        self.networks = arrival_networks(problem)
        self.tree: GridForest | None = None
        self.bound = 0.0
        self.tangled: list[GridForest] = []
        """The best trees, solved apart, of each assignment that was tried."""
        self._alone: dict[_Share, TreeSearch] = {}
        self._listed: dict[_Share, tuple[list[GridTree], float]] = {}
        self._plain: dict[tuple[GridTree, GridTree], bool] = {}

    @property
    def cost(self) -> float:
        return self.tree.cost if self.tree else math.inf

    @property
    def proven(self) -> bool:
        return self.bound >= self.cost - 2 * TIE * len(self.networks)

    def run(self, clock: Clock) -> None:
        tried: dict[_Assignment, float] = {}
        untried = math.inf
        for untried, assignment in self._assignments(clock):
            self._raise_bound(min([untried, *tried.values()]))
            enough = len(self.tangled) >= _UNTANGLED * (1 if self.tree else 10) // (4 if self._brief else 1)
            if assignment is None or untried >= self.cost - TIE or enough:
                break
            if assignment not in tried:
                searches = [self._solved(share, clock) for share in assignment]
                tried[assignment] = sum(each.bound for each in searches)
                if all(trees := [each.tree for each in searches]) and tried[assignment] < self.cost:
                    self.tangled.append(GridForest(self._problem, tuple(filter(None, trees))))
                    self._untangle(self.tangled[-1], clock)
        if not (self.proven or self._brief):
            self._list_forests([each for each, bound in tried.items() if bound < self.cost], untried, clock)

    def _raise_bound(self, bound: float) -> None:
        if (bound := min(bound, self.cost)) > self.bound:
            self.bound = bound
            self._on_change(self)

    def _take(self, forest: GridForest) -> None:
        if forest.cost < self.cost - TIE:
            self.tree = forest
            self._on_change(self)

    def _part(self, share: _Share) -> Network:
        network = self.networks[share[0]]
        return network.part([list(network.system.demand).index(self._names[entry]) for entry in share[1]])

    def _solved(self, share: _Share, clock: Clock) -> TreeSearch:
        if share not in self._alone:
            (search := TreeSearch(self._part(share))).run(clock)
            self._alone[share] = search
        return self._alone[share]

    def _assignments(self, clock: Clock) -> Iterator[tuple[float, _Assignment | None]]:
        """Yield assignments, each with a bound for itself and all later ones. The last is None."""
        floors, systems = _Floors(self.networks, self._problem, clock), self._problem.arrivals
        demand = np.array(list(self._problem.demand.values()))
        cheapest = floors.flown.min(axis=0)
        if not np.isfinite(cheapest).all() or (first := cheapest_assignment(systems, floors.flown)) is None:
            yield math.inf if not np.isfinite(cheapest).all() else float(cheapest.sum()), None
            return
        # Entries that have no choice come first, and then those with the most demand.
        order = np.lexsort((-demand, np.isfinite(floors.flown).sum(axis=0) > 1)).tolist()
        waiting: list[tuple[float, tuple[tuple[int, ...], ...]]] = [
            (float(cheapest.sum()), ((),) * len(systems))
        ]
        fallback = [tuple(np.flatnonzero(np.equal(first, runway)).tolist()) for runway in range(len(systems))]
        for step in count():
            if not waiting or len(waiting) > _MOST_PARTIAL:
                break
            clock.check()
            if step == len(order) * 200 and not self.tangled:  # the bounds are too weak to lead to one soon
                yield waiting[0][0], _assignment_of(fallback)
            bound, shares = heapq.heappop(waiting)
            if (placed := sum(map(len, shares))) == len(order):
                yield bound, _assignment_of(shares)
                continue
            rest = float(cheapest[order[placed + 1 :]].sum())
            for runway in np.flatnonzero(np.isfinite(floors.flown[:, entry := order[placed]])).tolist():
                own = tuple(sorted((*shares[runway], entry)))
                if demand[list(own)].sum() <= systems[runway].most_demand + SAME_DEMAND:
                    more = (*shares[:runway], own, *shares[runway + 1 :])
                    if (floor := rest + sum(floors.of(share) for share in _assignment_of(more))) < math.inf:
                        heapq.heappush(waiting, (max(floor, bound), more))
        yield waiting[0][0] if waiting else math.inf, None

    def _untangle(self, start: GridForest, clock: Clock) -> None:
        """Search depth first. At each clash either tree may give way, and the cheaper outcome goes first."""
        stack: list[tuple[GridForest, dict[str, Flags]]] = [(start, {})]
        for _ in range(_GIVING_WAY):
            while stack and stack[-1][0].cost >= self.cost - TIE:
                stack.pop()
            if not stack:
                return
            clock.check()
            forest, bans = stack.pop()
            if not (clash := forest.clash):
                self._take(forest)
                if self._brief:
                    return
                continue
            ways = []
            for tree, other in {(clash.one, clash.other): 0, (clash.other, clash.one): 0}:
                name = tree.network.system.runway.name
                banned = in_the_way(tree.network, [other] * (other is not tree))
                if not banned[tree.legs].any():
                    banned |= legs_at(tree, clash.at)
                banned |= bans.get(name, False)
                (search := TreeSearch(tree.network.part(tree.network.active, banned), quick=True)).run(clock)
                if search.tree:
                    ways.append((forest.with_tree(tree, search.tree), bans | {name: banned}))
            stack += sorted(ways, key=lambda way: -way[0].cost)

    def _trees(self, share: _Share, slack: float, clock: Clock) -> tuple[list[GridTree], float]:
        """Return a share's cheapest trees in order, legal or not, and a cost up to which that is all."""
        if share not in self._listed:
            network, alone = self._part(share), self._alone[share]
            self._listed[share] = [], alone.bound
            if len(share[1]) <= EXACT_ENTRIES and table_bytes(network, len(share[1])) <= _TABLE_BYTES:
                table = fill_table(network, all_subsets(network.active), route_prices(network), clock)
                listed = cheapest_trees(table, _LISTED_TREES, alone.bound + slack, clock)
                self._listed[share] = listed if listed.complete_to > -math.inf else self._listed[share]
        return self._listed[share]

    def _in_order(
        self, assignments: list[_Assignment], slack: float, clock: Clock
    ) -> Iterator[tuple[float, GridForest | None]]:
        """Yield the forests of some assignments with their costs, cheapest first. None ends a list."""

        def priced(number: int, ranks: tuple[int, ...]) -> tuple[float, int, tuple[int, ...]]:
            lists = (self._trees(share, slack, clock) for share in assignments[number])
            each = zip(lists, ranks, strict=True)
            return sum(trees[n].cost if n < len(trees) else end for (trees, end), n in each), number, ranks

        waiting = sorted(priced(number, (0,) * len(each)) for number, each in enumerate(assignments))
        while waiting:
            cost, number, ranks = heapq.heappop(waiting)
            lists = [self._listed[share][0] for share in assignments[number]]
            if any(rank == len(trees) for rank, trees in zip(ranks, lists, strict=True)):
                yield cost, None
                return
            yield (
                cost,
                GridForest(self._problem, tuple(trees[n] for trees, n in zip(lists, ranks, strict=True))),
            )
            for place in range(max([0, *np.flatnonzero(ranks)]), len(ranks)):
                heapq.heappush(
                    waiting, priced(number, (*ranks[:place], ranks[place] + 1, *ranks[place + 1 :]))
                )
        yield math.inf, None

    def _may_be_legal(self, forest: GridForest) -> bool:
        for pair in combinations(forest.trees, 2):
            if pair not in self._plain:
                self._plain[pair] = any(GridForest(self._problem, pair).plain_clashes())
            if self._plain[pair]:
                return False
        return all(tree.is_legal for tree in forest.trees)

    def _list_forests(self, assignments: list[_Assignment], untried: float, clock: Clock) -> None:
        budget = _LISTED_FORESTS
        for cost, forest in self._in_order(assignments, self.cost - self.bound, clock):
            self._raise_bound(min(cost, untried))
            if forest is None or cost >= self.cost - TIE or (budget := budget - 1) < 0:
                return
            clock.check()
            if self._may_be_legal(forest):
                budget -= _FULL_CHECK
                if not forest.clash:
                    self._take(forest)

    def runners_up(self, most_cost: float, clock: Clock) -> Iterator[GridForest]:
        """Yield other legal forests within a cost. Each differs from the best in one tree."""
        best, seen = self.tree, set[tuple[bytes, ...]]()
        for tree in best.trees if best else ():
            assert best is not None
            others = in_the_way(tree.network, [each for each in best.trees if each is not tree])
            others[tree.legs] = False
            for leg in tree.legs[tree.legs != FINAL].tolist():
                banned = others | (tree.network.ends == tree.network.ends[leg]).all(axis=1)
                (search := TreeSearch(tree.network.part(tree.network.active, banned), quick=True)).run(clock)
                if search.tree and (forest := best.with_tree(tree, search.tree)).cost <= most_cost:
                    key = tuple(np.sort(each.legs).tobytes() for each in forest.trees)
                    if key not in seen and not seen.add(key) and not forest.clash:  # type: ignore[func-returns-value]
                        yield forest


def _assignment_of(shares: Sequence[tuple[int, ...]]) -> _Assignment:
    return tuple((runway, entries) for runway, entries in enumerate(shares) if entries)


class _Floors:
    """Lower bounds on the cost of the tree that takes some entries to a runway."""

    def __init__(self, networks: dict[int, Network], problem: Problem, clock: Clock) -> None:
        names = list(problem.demand)
        self.flown = np.full((len(problem.runways), len(names)), math.inf)
        """Runways by entries: the least that an entry's route adds to the cost by its distance flown."""
        self._alone = self.flown.copy()
        self._known: dict[_Share, float] = {}
        for runway, network in networks.items():
            entries = [names.index(name) for name in network.system.demand]
            for own, entry in enumerate(entries):
                for floors, tree_share in ((self.flown, 0.0), (self._alone, 1.0)):
                    table = fill_table(network, all_subsets([own]), route_prices(network, tree_share), clock)
                    floors[runway, entry] = table.bound - TIE / len(names)
            has_choice = any(
                name in other.allowed
                for other in problem.arrivals
                if other.runway is not network.system.runway
                for name in network.system.demand
            )
            if (
                has_choice
                and len(entries) <= EXACT_ENTRIES
                and table_bytes(network, len(entries)) <= _TABLE_BYTES
            ):
                costs = fill_table(network, all_subsets(network.active), route_prices(network), clock).costs
                for bits, least in zip(
                    costs.subsets.bits.tolist(), costs.least[:, FINAL].tolist(), strict=True
                ):
                    self._known[runway, tuple(entry for n, entry in enumerate(entries) if bits >> n & 1)] = (
                        least - TIE
                    )

    def of(self, share: _Share) -> float:
        """Return the table's bound, or else the distances flown and the length of the longest route."""
        if share not in self._known:
            flown, alone = self.flown[share[0], list(share[1])], self._alone[share[0], list(share[1])]
            self._known[share] = float(flown.sum() + (alone - flown).max())
        return self._known[share]

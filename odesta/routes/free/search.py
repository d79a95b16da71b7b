"""The search for free trees: settle several good trees of the grid, then reshape the best of them."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from threadpoolctl import threadpool_limits

from odesta.design import Design
from odesta.routes.free.free_tree import LAST, FreeTree
from odesta.routes.free.obstacles import Obstacles
from odesta.routes.free.optimise_waypoints import WaypointOptimiser
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.steiner_table import fill_table, neighbouring_subsets, route_prices
from odesta.routes.grid.trees import GridTree
from odesta.rules.assessment import Assessment, as_written, route_checks
from odesta.rules.routes import turn_rule, turn_spacing_rule
from odesta.rules.tree import SystemTree, cost_of_trees
from odesta.search.clock import Clock, OutOfTime

_STARTS, _DRAWS, _RESHAPED = 14, 30, 3
_NEAR_BEST = 0.1
_ENUMERATION_WORK = 100_000
_NO_TURN_DEG = 0.5
_BEND_PRICE = 2e-4
"""A bend is only kept if it saves this share of the cost."""

_Found = tuple[float, FreeTree]


def free_trees(
    start: GridTree, rng: np.random.Generator, clock: Clock, sectored: Assessment | None = None
) -> list[SystemTree]:
    """Return distinct legal trees off the grid, cheapest first. Running out of time only cuts the list short.

    With a `sectored` design, they start from its routes and are legal with its sectors.
    """
    search = _FreeTreeSearch(start, sectored, clock)
    with contextlib.suppress(OutOfTime), threadpool_limits(1, "blas"):  # threads slow such small matrices
        search.run(rng)
    distinct: list[SystemTree] = []
    for cost, shape in sorted(search.found.values(), key=_merit):
        if all(abs(cost - cost_of_trees([other])) > _BEND_PRICE * cost for other in distinct):
            distinct.append(search.as_written(shape))
    return distinct


def with_routes(sectored: Assessment, tree: SystemTree) -> Assessment:
    """Return the assessment of a design whose routes are replaced by those of a free tree."""
    return Assessment(tree.problem, replace(sectored.design, routes=tree.routes, route_grid=None))


def _merit(found: _Found) -> float:
    """Return a shape's cost with a small charge for each node. Lower is better."""
    return found[0] * (1 + _BEND_PRICE * len(found[1].places))


class _FreeTreeSearch:
    """The search for free trees near one tree of the grid."""

    def __init__(self, start: GridTree, sectored: Assessment | None, clock: Clock) -> None:
        self._start, self._problem, self._clock = start, start.network.problem, clock
        self._obstacles = Obstacles(self._problem, start.network.system, sectored)
        self._sectored = sectored
        self.found: dict[int, _Found] = {}
        """The cost and the shape of the best legal tree that has come of each start."""

    def run(self, rng: np.random.Generator) -> None:
        own = [FreeTree.of(self._sectored.design.routes)] if self._sectored else []
        for number, shape in enumerate(chain(own, self._starts(rng))):
            if (settled := self._settled(shape, patient=number == 0)) and self._is_legal(settled[1]):
                self.found[number] = settled
        ranked = sorted(self.found, key=lambda number: _merit(self.found[number]))
        distinct = {round(self.found[number][0], 2): number for number in reversed(ranked)}
        for number in sorted(distinct.values(), key=ranked.index)[:_RESHAPED]:
            self._reshape(number)

    def as_written(self, shape: FreeTree) -> SystemTree:
        system = self._obstacles.system
        routes = as_written(self._problem, Design(shape.routes(list(system.demand)))).routes
        return SystemTree(self._problem, system, routes)

    def _is_legal(self, shape: FreeTree) -> bool:
        tree = self.as_written(shape)
        if self._sectored:
            return not with_routes(self._sectored, tree).violations
        return not any(check.violations for check in route_checks(tree))

    def _starts(self, rng: np.random.Generator) -> Iterator[FreeTree]:
        """Yield the given tree, and those that are best at random prices or without one of its merges."""
        network, seen = self._start.network, set()
        tree: GridTree | None = self._start
        groups = [bits for bits in np.unique(self._start.carried).tolist()[:-1] if bits.bit_count() > 1]
        middles = network.segments.mean(axis=1)
        for draw in range(_DRAWS):
            if tree and tree.cost <= self._start.cost * (1 + _NEAR_BEST):
                shape = FreeTree.of(tree.design().routes)
                sides = np.sign(shape.turns_deg.round()).astype(int)
                key = shape.onward.tobytes(), shape.entries.tobytes(), sides.tobytes()
                if key not in seen:
                    seen.add(key)
                    yield shape
            if len(seen) >= _STARTS:
                return
            waves = rng.normal(0, 0.6 / self._problem.case.routes.grid_nm, (2, 6))
            strength, phases = rng.uniform(0.02, 0.12), rng.uniform(0, 7, 6)
            factor = np.exp(strength * np.sin(middles @ waves + phases).sum(axis=1))
            prices = route_prices(network)
            prices = prices._replace(fixed=prices.fixed * factor, per_flow=prices.per_flow * factor)
            without = groups[draw // 2 % len(groups)] if groups and draw % 2 else 0
            table = fill_table(network, neighbouring_subsets(self._start.ring, without), prices, self._clock)
            enumerator = TreeEnumerator(table, 0.02 * self._start.cost)
            batch = next(filter(len, enumerator.batches(_ENUMERATION_WORK, 1)), None)
            tree = batch[0] if batch else None

    def _settled(self, shape: FreeTree, patient: bool = False) -> _Found | None:
        """Return a shape's cost and best waypoints, without needless bends; None if none legal were found."""
        if shape.entries.min() == LAST:  # one route, and straight in
            return None
        found = WaypointOptimiser(self._obstacles, shape).settled(self._clock, patient)
        if found and (simpler := found[1].tidied(_NO_TURN_DEG)) is not found[1]:
            return min(filter(None, (found, self._settled(simpler))), key=_merit)
        return found

    def _reshape(self, number: int) -> None:
        """Go round the changes of the best shape until none has helped for a whole round."""
        limits = [rule.limit(self._problem.case) for rule in (turn_rule, turn_spacing_rule)]
        place = idle = 0
        while idle < len(changes := list(self.found[number][1].changes(*limits))):
            found = self._settled(changes[place % len(changes)])
            to_beat = _merit(self.found[number]) * (1 - _BEND_PRICE / 10)
            if found and _merit(found) < to_beat and self._is_legal(found[1]):
                self.found[number], idle = found, 0
            else:
                place, idle = place + 1, idle + 1

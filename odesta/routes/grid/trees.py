"""Trees of a network, one at a time and in bulk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from odesta.design import Design, Route
from odesta.geometry.arrays import Flags, Floats, Ints, Matrix, totals
from odesta.geometry.segments import SAME_DEG, bearings, turn
from odesta.routes.grid.network import FINAL, Network
from odesta.rules.assessment import route_checks
from odesta.rules.tree import SystemTree


@dataclass(frozen=True, eq=False)
class GridTree:
    """A tree of a network: its legs, and for each the set of entries that it carries, as bits."""

    network: Network
    legs: Ints
    carried: Ints

    @cached_property
    def cost(self) -> float:
        return float(self.network.cost(self.legs, self.carried).sum())

    @cached_property
    def names(self) -> list[str]:
        """The names of the entries that the tree serves."""
        served = int(self.carried.max())
        return [name for entry, name in enumerate(self.network.system.demand) if served >> entry & 1]

    @cached_property
    def paths(self) -> list[Ints]:
        """For each entry that is served, the legs of its route in the order flown."""
        ends, paths = self.network.ends, []
        for entry, point in enumerate(self.network.points.entries):
            if not len(own := self.legs[self.carried >> entry & 1 == 1]):
                continue
            leaving = dict(zip(ends[own, 0].tolist(), own.tolist(), strict=True))
            path = [leaving[point]]
            while path[-1] != FINAL:
                path.append(leaving[ends[path[-1], 1]])
            paths.append(np.array(path))
        return paths

    @cached_property
    def turns(self) -> int:
        """The number of turns, counted for each route that flies them."""
        headings = (bearings(self.network.segments[path]) for path in self.paths)
        return sum(int((np.abs(turn(each[:-1], each[1:])) > SAME_DEG).sum()) for each in headings)

    @cached_property
    def ring(self) -> tuple[int, ...]:
        """The entries in order round the tree, so that each leg carries an unbroken stretch of them."""
        heading = bearings(self.network.segments[self.legs])
        last: dict[int, float] = {}  # for each set of entries, the heading on which it joins a larger one
        first: dict[int, float] = {}
        ends = self.network.ends[self.legs]
        for bits in np.unique(self.carried).tolist():
            own = np.flatnonzero(self.carried == bits)
            last[bits] = heading[own[np.isin(ends[own, 1], ends[own, 0]).argmin()]]
            first[bits] = heading[own[np.isin(ends[own, 0], ends[own, 1]).argmin()]]

        def spread(bits: int) -> list[int]:
            inner = [other for other in last if other & bits == other != bits]
            if not inner:
                return [bits.bit_length() - 1]
            half = max(inner, key=int.bit_count)
            halves = sorted((half, bits ^ half), key=lambda part: float(turn(first[bits], last[part])))
            return spread(halves[0]) + spread(halves[1])

        return tuple(spread(max(last)))

    @cached_property
    def is_legal(self) -> bool:
        """Whether the tree also keeps the rules that its network cannot see to."""
        return self.has_schedule and self.keeps_limits

    @cached_property
    def has_schedule(self) -> bool:
        schedules = self.network.schedules
        return not schedules or schedules.has_schedule(self.network.length_nm[self.legs], self.carried)

    @cached_property
    def keeps_limits(self) -> bool:
        """Whether the tree's limits on altitude, and the turns that depend on those, hold all at once."""
        if not (network := self.network).needs_check:
            return True
        tree = SystemTree(network.problem, network.system.only(self.names), self.design().routes)
        return not any(check.violations for check in route_checks(tree))

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        return self.design().routes

    def as_batch(self) -> "TreeBatch":
        return TreeBatch(self.network, np.zeros_like(self.legs), self.legs, self.carried)

    def design(self) -> Design:
        """Return the tree as routes with a point at each turn and merge, and where the final starts."""
        network, routes = self.network, []
        merging = self.legs[self.as_batch().after_merge]
        for name, path in zip(self.names, self.paths, strict=True):
            heading = bearings(network.segments[path])
            turns = np.r_[True, np.abs(turn(heading[:-1], heading[1:])) > 1e-6]
            starts = network.segments[path[turns | np.isin(path, [FINAL, *merging])], 0]
            routes.append(Route(name, shapely.LineString([*starts, network.system.threshold])))
        return Design(tuple(routes), route_grid=network.points.grid)


@dataclass(frozen=True, eq=False)
class TreeBatch:
    """Several trees. Each array has an item for each leg of each; `tree` counts up from 0."""

    network: Network
    tree: Ints
    legs: Ints
    carried: Ints

    def __len__(self) -> int:
        return int(self.tree[-1]) + 1 if len(self.tree) else 0

    def __getitem__(self, number: int) -> GridTree:
        own = slice(*np.searchsorted(self.tree, [number, number + 1]))
        return GridTree(self.network, self.legs[own], self.carried[own])

    @cached_property
    def costs(self) -> Floats:
        return totals(self.tree, self.network.cost(self.legs, self.carried), len(self))

    @cached_property
    def after_merge(self) -> Flags:
        """For each leg of each tree, whether it starts at a merge."""
        tails, heads = self.network.ends[self.legs].T + self.tree * len(self.network.points.xy)
        heads = np.sort(heads)
        return np.searchsorted(heads, tails, "right") - np.searchsorted(heads, tails) > 1

    def by_leg(self, values: Floats) -> Matrix:
        """Return a value for each leg of each tree as a matrix of trees by the network's legs."""
        return self._rows(values, self.legs, len(self.network.ends))

    def by_merge(self, values: Floats) -> Matrix:
        """Return trees by the network's points, with the value of the leg that leaves each merge."""
        tails = self.network.legs.tail[self.legs]
        return self._rows(values * self.after_merge, tails, len(self.network.points.xy))

    def _rows(self, values: Floats, columns: Ints, width: int) -> Matrix:
        first = np.searchsorted(self.tree, np.arange(len(self) + 1))
        return Matrix((values.copy(), columns.copy(), first), shape=(len(self), width))

"""The least cost of every subtree, when branches may pass through one another.

`least[S, e]` is the cost of the cheapest subtree that carries the set S of entries and ends with
the leg e. It is filled by subsets, as Dreyfus and Wagner do for Steiner trees: two subtrees that
merge seed a row, and Dijkstra's search over legs completes it. As clashes between branches are
ignored, it is a lower bound for legal subtrees.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Floats, Ints, grouped
from odesta.geometry.kernels import inner, kernel
from odesta.routes.grid.network import FINAL, LegGraph, Network
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import route_cost
from odesta.search.clock import Clock

TURN_PRICE = 1e-8
"""Price that breaks ties in favour of fewer turns. It is too small to change a cost that is reported."""
TABLE_BYTES = 700 * 2**20
"""Size of the largest table of all subsets that is filled."""
_WORK_PER_CALL = 20_000_000


class Subsets(NamedTuple):
    """The sets of entries that a leg may carry, smallest first, and the ways to split each in two."""

    bits: Ints
    split_first: Ints
    splits: Ints


def all_subsets(entries: Sequence[int]) -> Subsets:
    codes = np.arange(1, 1 << len(entries))
    codes = codes[np.argsort(np.bitwise_count(codes), kind="stable")]
    row = np.zeros(len(codes) + 1, np.int64)
    row[codes] = np.arange(len(codes))
    one = other = np.zeros(1, np.int64)
    for place in range(len(entries)):  # each entry goes to neither half, the one, or the other
        one, other = np.r_[one, one | 1 << place, one], np.r_[other, other, other | 1 << place]
    one, other = one[(one > 0) & (one < other)], other[(one > 0) & (one < other)]
    first, order = grouped(row[one | other], len(codes))
    bits = sum((codes >> place & 1) << entry for place, entry in enumerate(entries))
    return Subsets(np.asarray(bits), first, np.column_stack([row[one], row[other]])[order])


def neighbouring_subsets(ring: Sequence[int], without: int = 0) -> Subsets:
    """Return only the few sets that are unbroken stretches of a ring. No leg can carry the set `without`."""

    def stretch(start: int, size: int) -> int:
        return sum(1 << int(ring[(start + step) % len(ring)]) for step in range(size))

    halves: dict[int, set[tuple[int, ...]]] = {}
    for size in range(1, len(ring) + 1):
        for start in range(len(ring)):
            ways = ((stretch(start, cut), stretch(start + cut, size - cut)) for cut in range(1, size))
            halves.setdefault(stretch(start, size), set()).update(tuple(sorted(way)) for way in ways)
    return _subsets({bits: set() if bits == without else ways for bits, ways in halves.items()})


def subsets_of(tree: GridTree) -> Subsets:
    """Return only the sets that a tree's legs carry, so that its merges may move but keep their order."""
    sets = sorted(set(tree.carried.tolist()), key=int.bit_count)
    apart = [(one, other) for one, other in combinations(sets, 2) if not one & other]
    return _subsets({bits: {way for way in apart if sum(way) == bits} for bits in sets})


def _subsets(halves: dict[int, set[tuple[int, ...]]]) -> Subsets:
    row = {bits: number for number, bits in enumerate(halves)}
    splits = [[row[half] for half in way] for ways in halves.values() for way in sorted(ways)]
    first = np.cumsum([0, *map(len, halves.values())])
    return Subsets(np.array(list(halves)), first, np.array(splits, np.int64).reshape(-1, 2))


class Prices(NamedTuple):
    """A leg costs `fixed` plus `per_flow` times the demand that it carries; so does a merge into it."""

    fixed: Floats
    per_flow: Floats
    merge_fixed: Floats
    merge_per_flow: Floats


def route_prices(network: Network, tree_share: float = 1.0) -> Prices:
    """Return the prices that add up to the route cost, counting only a share of the tree's length."""
    case, length, nothing = network.problem.case, network.length_nm, 0 * network.length_nm
    fixed = route_cost(case, nothing, tree_share * length) + TURN_PRICE / 100  # so that no leg is free
    return Prices(fixed, route_cost(case, length / network.system.total_demand, nothing), nothing, nothing)


class TableArrays(NamedTuple):
    """A table, with all that the kernels need to read it."""

    legs: LegGraph
    subsets: Subsets
    flows: Floats
    prices: Prices
    least: Floats


@dataclass(frozen=True, eq=False)
class SteinerTable:
    """A filled table of the least costs of a network's subtrees."""

    network: Network
    costs: TableArrays

    @property
    def bound(self) -> float:
        """The least cost of a whole tree, clashes aside."""
        return float(self.costs.least[-1, FINAL])


def table_bytes(network: Network, entries: int) -> int:
    return 8 * len(network.ends) << entries


def fill_table(network: Network, subsets: Subsets, prices: Prices, clock: Clock) -> SteinerTable:
    legs, count = network.legs, len(network.ends)
    least = np.empty((len(subsets.bits), count))
    costs = TableArrays(legs, subsets, network.flow(subsets.bits), prices, least)

    def fill(rows: tuple[int, int]) -> None:
        queue = np.empty(count, np.int64), np.empty(count, np.int64)
        _fill_rows(costs, rows[0], rows[1], np.empty(len(legs.pairs)), *queue)

    levels = np.flatnonzero(np.diff(np.bitwise_count(subsets.bits), prepend=0, append=0)).tolist()
    for low, high in pairwise(levels):
        splits = subsets.split_first[low + 1] - subsets.split_first[low]
        step = max(1, int(_WORK_PER_CALL // (splits * len(legs.pairs) + 50 * count)))
        parts = list(pairwise([*range(low, high, step), high]))
        clock.check()
        list(clock.map(fill, parts) if len(parts) > 1 else map(fill, parts))
    return SteinerTable(network, costs)


@kernel
def _fill_rows(costs: TableArrays, low: int, high: int, merged: Floats, heap: Ints, place: Ints) -> None:
    legs, subsets, prices = costs.legs, costs.subsets, costs.prices
    for row in range(low, high):
        least, bits, flow = costs.least[row], subsets.bits[row], costs.flows[row]
        _merge_halves(costs, row, merged)
        size = 0
        for leg in range(len(least)):
            start = np.inf
            if _may_carry(legs, leg, bits):
                if legs.entry[leg] >= 0 and bits == 1 << legs.entry[leg]:
                    start = 0.0
                for way in range(legs.merge_first[leg], legs.merge_first[leg + 1]):
                    start = min(start, merged[legs.merge[way]] + TURN_PRICE * legs.merge_turns[way])
                if legs.entry[leg] < 0:
                    start += prices.merge_fixed[leg] + prices.merge_per_flow[leg] * flow
            least[leg] = start + (prices.fixed[leg] + prices.per_flow[leg] * flow)
            place[leg] = -1
            if least[leg] < np.inf:
                _rise(least, heap, place, leg, size)
                size += 1
        while size:
            leg = heap[0]
            size -= 1
            _sink(least, heap, place, heap[size], size)
            for way in range(legs.after_first[leg], legs.after_first[leg + 1]):
                onward = legs.after[way]
                cost = least[leg] + TURN_PRICE * legs.after_turns[way]
                cost += prices.fixed[onward] + prices.per_flow[onward] * flow
                if cost < least[onward] and _may_carry(legs, onward, bits):
                    least[onward] = cost
                    if place[onward] < 0:
                        place[onward] = size
                        size += 1
                    _rise(least, heap, place, onward, place[onward])


@inner
def _may_carry(legs: LegGraph, leg: int, bits: int) -> bool:
    return legs.users[leg] & bits == bits and legs.lowest[leg] & bits != 0


@inner
def _merge_halves(costs: TableArrays, row: int, merged: Floats) -> None:
    """Write to `merged`, for each pair of legs, the least cost of bringing the row's entries in on both."""
    pairs, subsets = costs.legs.pairs, costs.subsets
    for pair in range(len(merged)):
        merged[pair] = np.inf
    for split in range(subsets.split_first[row], subsets.split_first[row + 1]):
        one, other = costs.least[subsets.splits[split, 0]], costs.least[subsets.splits[split, 1]]
        for pair in range(len(merged)):
            left, right = np.uint64(pairs[pair, 0]), np.uint64(pairs[pair, 1])  # unsigned indexes are faster
            merged[pair] = min(merged[pair], one[left] + other[right], one[right] + other[left])


@inner
def _rise(keys: Floats, heap: Ints, place: Ints, item: int, at: int) -> None:
    """Put an item into a binary heap, from a place upwards."""
    while at > 0 and keys[heap[(at - 1) >> 1]] > keys[item]:
        heap[at] = heap[(at - 1) >> 1]
        place[heap[at]] = at
        at = (at - 1) >> 1
    heap[at], place[item] = item, at


@inner
def _sink(keys: Floats, heap: Ints, place: Ints, item: int, size: int) -> None:
    """Put an item into a binary heap, from the top downwards."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[heap[child + 1]] < keys[heap[child]]:
            child += 1
        if keys[heap[child]] >= keys[item]:
            break
        heap[at] = heap[child]
        place[heap[at]] = at
        at = child
    heap[at], place[item] = item, at

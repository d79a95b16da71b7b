"""All the trees within a route cost as one small graph, and the cheapest of them under many prices at once.

A *node* is a leg with the entries that it carries, and a *way* feeds it from one earlier node or from
two that merge. The graph has only the ways that some tree within the cost could use. As in the Steiner
table, branches may clash, so the cheapest tree of the graph is a lower bound for legal ones.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from odesta.geometry.arrays import Ints, grouped, matrix, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.routes.grid.enumerate_trees import WayLister
from odesta.routes.grid.network import FINAL
from odesta.routes.grid.steiner_table import SteinerTable
from odesta.search.clock import Clock

_MOST_SWEEPS = 12

Lanes = NDArray[np.float32]
"""A row for each leg or node, with a column for each *lane*: one of the sets of prices."""


class TreeGraph(NamedTuple):
    """The nodes, in an order in which they can be solved. The last is the final, carrying every entry."""

    used: Ints
    """The legs of the network that the graph has."""
    leg: Ints
    """Each node's leg, as a place in `used`."""
    flow: NDArray[np.float32]
    cost: NDArray[np.float32]
    """What each node adds to the route cost."""
    way_first: Ints
    """For node n, the merges are `way_first[2n] : way_first[2n + 1]`, and the other ways follow them."""
    ways: Ints
    """The two nodes that each way comes from; the same one twice if it is not a merge."""
    block_first: Ints
    """The nodes in blocks. Those of a block can each be reached from the others, as in a holding loop."""


class LanePrices(NamedTuple):
    """Charges on top of the route cost, for each used leg and lane: of flying it, and of merging into it."""

    fixed: Lanes
    per_flow: Lanes
    merge_fixed: Lanes
    merge_per_flow: Lanes


def tree_graph_of(table: SteinerTable, most_cost: float, most_ways: int, clock: Clock) -> TreeGraph | None:
    """Return the graph of a table's trees within a cost, or None if it would have too many ways."""
    width, slack, lister = table.costs.least.shape[1], most_cost - table.bound, WayLister(table)
    root = (len(table.costs.least) - 1) * width + FINAL
    spent, queue, found, count = {root: 0.0}, [(0.0, root)], [], 0
    while queue:  # Dijkstra's search for the least excess at which a tree can have each node
        so_far, code = heapq.heappop(queue)
        if so_far > spent[code]:
            continue
        clock.check()
        excess, parts = lister.ways(code // width, code % width, slack - so_far)
        sources = parts[:, ::2] * width + parts[:, 1::2]
        found.append(np.column_stack([np.full(len(parts), code), sources]))
        if (count := count + len(parts)) > most_ways:
            return None
        for total, pair in zip((so_far + np.maximum(excess, 0)).tolist(), sources.tolist(), strict=True):
            for source in pair:
                if source >= 0 and total < spent.get(source, np.inf):
                    spent[source] = total
                    heapq.heappush(queue, (total, source))
    codes, ways = np.array(sorted(spent)), np.vstack(found)
    ways[:, 2] = np.where(ways[:, 2] < 0, ways[:, 1], ways[:, 2])
    return _in_order(table, codes, np.searchsorted(codes, ways))


def _in_order(table: SteinerTable, codes: Ints, ways: Ints) -> TreeGraph:
    """Return the graph of some places in a table, and of some ways as (node, source, source)."""
    node, source = ways[:, 0].repeat(2), ways[:, 1:].ravel()
    blocks, block = connected_components(matrix(1, node, source, (len(codes),) * 2), connection="strong")
    later, earlier = np.divmod(np.unique(block[node].astype(np.int64) * blocks + block[source]), blocks)
    later, earlier, depth = later[later != earlier], earlier[later != earlier], zeros(blocks)
    while (depth[later] <= depth[earlier]).any():
        np.maximum.at(depth, later, depth[earlier] + 1)
    row, leg = np.divmod(codes, table.costs.least.shape[1])
    order = np.lexsort((table.costs.least[row, leg], block, depth[block], row))
    row, leg, ways = row[order], leg[order], np.argsort(order)[ways]
    way_first, by_node = grouped(2 * ways[:, 0] + (ways[:, 1] == ways[:, 2]), 2 * len(codes))
    used, place = np.unique(leg, return_inverse=True)
    cost = table.network.cost(leg, table.costs.subsets.bits[row])
    amounts = table.costs.flows[row].astype(np.float32), cost.astype(np.float32)
    block_first = np.flatnonzero(np.diff(block[order], prepend=-1, append=-1))
    return TreeGraph(used, place, *amounts, way_first, ways[by_node, 1:].copy(), block_first)


class PricedTrees(NamedTuple):
    """The cheapest tree of each lane, and the arrays in which it is worked out."""

    least: Lanes
    """The least price of each node's subtree. The last row has that of the whole tree."""
    flow: Lanes
    merging: Lanes
    """For each used leg, the demand that flies it, and the demand that merges into it."""
    work: Lanes
    stack: Ints

    @classmethod
    def allocate(cls, graph: TreeGraph, lanes: int) -> "PricedTrees":
        rows = len(graph.leg), len(graph.used), len(graph.used), 3
        least, flow, merging, work = (np.zeros((count, lanes), np.float32) for count in rows)
        return cls(least, flow, merging, work, zeros(len(graph.leg) + 2))


@kernel
def solve_lanes(graph: TreeGraph, prices: LanePrices, trees: PricedTrees) -> int:
    """Find each lane's cheapest tree, and return the number of ways tried.

    Where a loop pays for itself, the price falls without end. The lane's price is then minus infinity.
    """
    least, start, falling, endless, tried = trees.least, trees.work[0], trees.work[1], trees.work[2], 0
    for block in range(len(graph.block_first) - 1):
        first, end = graph.block_first[block], graph.block_first[block + 1]
        for node in range(first, end):
            _fill(least[node], np.inf)
        for sweep in range(_MOST_SWEEPS):
            _fill(falling, 0.0)
            for node in range(first, end):
                _lower_node(graph, prices, least, node, start, falling)
            tried += graph.way_first[2 * end] - graph.way_first[2 * first] + 3 * (end - first)
            settled = True
            for lane in range(len(start) if end - first > 1 else 0):
                settled &= falling[lane] == 0 or endless[lane] > 0
                endless[lane] += falling[lane] * (sweep == _MOST_SWEEPS - 1)
            if settled:
                break
    for lane in range(len(start)):
        if endless[lane]:
            least[-1, lane] = -np.inf
        elif least[-1, lane] < np.inf:
            _trace(graph, prices, trees, lane)
    return tried


@inner
def _fill(row: Lanes, value: float) -> None:
    for lane in range(len(row)):
        row[lane] = value


@inner
def _less(one: np.float32, other: np.float32) -> np.float32:
    """Return the less of two numbers. Adding zero avoids a masked store, which can be very slow."""
    return (one if one < other else other) + np.float32(0)


@inner
def _lower_node(
    graph: TreeGraph, prices: LanePrices, least: Lanes, node: int, start: Lanes, falling: Lanes
) -> None:
    """Work out a node's price from those of its ways, and count in `falling` the lanes in which it fell."""
    leg, flow, cost = graph.leg[node], graph.flow[node], graph.cost[node]
    first = graph.way_first[2 * node]
    plain = graph.way_first[2 * node + 1]
    end = graph.way_first[2 * node + 2]
    _fill(start, np.inf if first < end else 0.0)
    for way in range(first, plain):
        one, other = least[graph.ways[way, 0]], least[graph.ways[way, 1]]
        for lane in range(len(start)):
            start[lane] = _less(one[lane] + other[lane], start[lane])
    if first < plain:
        fixed, per_flow = prices.merge_fixed[leg], prices.merge_per_flow[leg]
        for lane in range(len(start)):
            start[lane] += fixed[lane] + per_flow[lane] * flow
    for way in range(plain, end):
        one = least[graph.ways[way, 0]]
        for lane in range(len(start)):
            start[lane] = _less(one[lane], start[lane])
    fixed, per_flow, own = prices.fixed[leg], prices.per_flow[leg], least[node]
    for lane in range(len(start)):
        price = start[lane] + (cost + fixed[lane] + per_flow[lane] * flow)
        falling[lane] += np.float32(price < own[lane])
        own[lane] = price


@inner
def _trace(graph: TreeGraph, prices: LanePrices, trees: PricedTrees, lane: int) -> None:
    """Follow a lane's cheapest ways back from the final, and add up the demand on each leg."""
    stack, size = trees.stack, 1
    stack[0] = len(graph.leg) - 1
    for _ in range(len(graph.leg)):
        size -= 1
        node = stack[size]
        leg, flow, plain = graph.leg[node], graph.flow[node], graph.way_first[2 * node + 1]
        merge = prices.merge_fixed[leg, lane] + prices.merge_per_flow[leg, lane] * flow
        best, lowest = -1, np.inf
        for way in range(graph.way_first[2 * node], graph.way_first[2 * node + 2]):
            price = trees.least[graph.ways[way, 0], lane]
            if way < plain:
                price += trees.least[graph.ways[way, 1], lane] + merge
            if price < lowest:
                best, lowest = way, price
        trees.flow[leg, lane] += flow
        if best >= 0:
            stack[size], stack[size + 1] = graph.ways[best, 0], graph.ways[best, 1]
            size += 1 + (best < plain)
            trees.merging[leg, lane] += flow * (best < plain)
        if not size:
            return

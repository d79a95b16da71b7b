"""Three sectors, exactly, from the two cheapest that each have one cut for a boundary.

Of three sectors, at least two leave the rest connected; take the cheapest two such, A and then B.
If the third is one too, it costs at least as much as B. If not, it lies between them and costs as
much as both. Either way the whole costs at least A + 2B. So only short cuts need be listed, and the
search for cuts applies the bans, both balances and re-entry as it goes. That suits real outlines.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from odesta.geometry.arrays import Floats, Ints, zeros
from odesta.geometry.kernels import kernel
from odesta.sectors.grid.columns import Columns, Scratch, holds_cell, legal_cost
from odesta.sectors.grid.edge_graph import EdgeGraph
from odesta.sectors.grid.partition import CHEAPER, CellLayout, PartitionProblem, greatest_cost, labelling_of
from odesta.sectors.grid.two_way_cuts import cut_off_sectors
from odesta.sectors.grid.work_budget import Proof, WorkBudget

_RISE = 1.05
_PAIR_S = 3e-9
_ONE, _OTHER, _STEPS, _PAIRS = range(4)
_PAUSED, _DONE = range(2)


class _Pairing(NamedTuple):
    """The sectors that one cut parts from the rest, cheapest cut first, and the search through pairs."""

    columns: Columns
    rim: Floats
    """The cost of one side of each sector's cut."""
    surcharge: Floats
    """What a design pays on top of its cost for having a sector. It pays only the greater of two."""
    spans: Ints
    links: Ints
    """`links[spans[s, 0] : spans[s, 1]]` make up the cut of sector s."""
    price: Floats
    shared: Floats
    """Each link's `price` if it is in the cut of the pair's first sector, and else 0."""
    counters: Ints
    scratch: Scratch
    pairs: Ints
    costs: Floats
    """The pairs found in one call of the kernel, and the cost of each with its third sector."""


def three_sectors(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, proof: Proof, budget: WorkBudget
) -> None:
    """Complete a proof whose bound is the quick one, or raise it until the work budget is spent."""
    cheapest, target = proof.bound / 3, max(proof.bound, 1e-3 * float(partition.cost.mean()))
    dearest = greatest_cost(layout, partition)
    while not proof.complete:
        target = min(_RISE * target, proof.ceiling) if target < dearest else proof.ceiling
        columns = cut_off_sectors(layout, graph, partition, (target - cheapest) / 2, budget)
        tilings = ThreeTilings(
            layout, partition, columns, 0 * columns.cost, min(target, proof.ceiling * CHEAPER)
        )
        for labels, _ in tilings.batches(1, budget):
            if found := labelling_of(layout, partition, labels[0].astype(np.int64)):
                proof.take(found)
                tilings.ceiling = min(target, proof.ceiling * CHEAPER)
        proof.raise_bound(target)
        if len(tilings.rim):
            cheapest = float(tilings.rim.min())
        else:  # every cut that will do is dearer than those listed
            cheapest = (target - cheapest) / 2 if math.isfinite(target) else cheapest
            target = max(target, 3 * cheapest) * 1.1


class ThreeTilings:
    """Lists the tilings by two of some cut-off sectors and a legal rest. `ceiling` may fall on the way."""

    def __init__(
        self,
        layout: CellLayout,
        partition: PartitionProblem,
        columns: Columns,
        surcharge: Floats,
        ceiling: float,
    ) -> None:
        self._layout, self._partition, self.ceiling = layout, partition, ceiling
        first = zeros(len(columns.cost) + 1)
        _list_links(layout, columns.bits, first, zeros(0))
        self._links = links = zeros(first[-1])
        _list_links(layout, columns.bits, first, links)
        self._price = price = partition.cost[layout.link_edge] * layout.link_share / 2
        rim = np.add.reduceat(price[links], first[:-1]) if len(links) else np.zeros(0)
        order = np.argsort(rim, kind="stable")
        self._columns, self.rim, self._surcharge = columns.chosen(order), rim[order], surcharge[order]
        self._spans = np.column_stack([first[:-1], first[1:]])[order]

    def batches(self, size: int, budget: WorkBudget) -> Iterator[tuple[NDArray[np.uint8], Floats]]:
        """Yield up to `size` tilings at a time: a row of labels for each, and their costs."""
        cells, counters, pairs, costs = len(self._layout.area), zeros(4), zeros(size, 2), np.zeros(size)
        listed = self._columns, self.rim, self._surcharge, self._spans, self._links, self._price
        pairing = _Pairing(*listed, 0 * self._price, counters, Scratch.allocate(cells), pairs, costs)
        budget.spend(len(self.rim) * len(self._price), _PAIR_S)
        outcome = _PAUSED
        while outcome != _DONE:
            counters[_PAIRS], counters[_STEPS] = 0, (steps := budget.portion(_PAIR_S))
            outcome = _advance(self._layout, self._partition, pairing, self.ceiling)
            if found := counters[_PAIRS]:
                one, other = (self._columns.chosen(rows).holds(cells) for rows in pairs[:found].T)
                yield one + 2 * other, costs[:found].copy()
            budget.spend(steps - counters[_STEPS] + 50_000, _PAIR_S)


@kernel
def _list_links(layout: CellLayout, bits: Ints, first: Ints, listed: Ints) -> None:
    """Count each sector's boundary links, and list them if there is room."""
    for row in range(len(first) - 1):
        end = first[row]
        for link in range(len(layout.link_edge)):
            left, right = layout.link_cells[link, 0], layout.link_cells[link, 1]
            if holds_cell(bits, row, left) != holds_cell(bits, row, right):
                if len(listed):
                    listed[end] = link
                end += 1
        first[row + 1] = end


@kernel
def _advance(layout: CellLayout, partition: PartitionProblem, pairing: _Pairing, most: float) -> int:
    """Go on to the next pairs whose rest is a legal sector, and which cost less than `most` with it."""
    columns, rim, surcharge, spans, links, price, shared, counters, scratch, pairs, costs = pairing
    bits, room = columns.bits, partition.load.sum() - partition.least_load
    while counters[_ONE] < len(rim) and 3 * rim[counters[_ONE]] < most:
        if counters[_STEPS] <= 0:
            return _PAUSED
        one = counters[_ONE]
        for link in range(len(shared)):
            shared[link] = 0
        for place in range(spans[one, 0], spans[one, 1]):
            shared[links[place]] = price[links[place]]
        other = counters[_OTHER] + 1
        while other < len(rim) and rim[one] + surcharge[one] + 2 * rim[other] < most:
            overlap = 0
            for word in range(bits.shape[1]):
                overlap |= bits[one, word] & bits[other, word]
            if not overlap and columns.load[one] + columns.load[other] <= room:
                between = 0.0
                for place in range(spans[other, 0], spans[other, 1]):
                    between += shared[links[place]]
                counters[_STEPS] -= 20
                room_left = most - max(surcharge[one], surcharge[other])
                if 2 * (rim[one] + rim[other] - between) < room_left:
                    counters[_STEPS] -= 4 * len(scratch.inside)
                    for cell in range(len(scratch.inside)):
                        scratch.inside[cell] = 1 - holds_cell(bits, one, cell) - holds_cell(bits, other, cell)
                    cost = columns.cost[one] + columns.cost[other] + legal_cost(layout, partition, scratch)
                    if cost < room_left:
                        found = counters[_PAIRS]
                        pairs[found, 0], pairs[found, 1], costs[found] = one, other, cost
                        counters[_OTHER], counters[_PAIRS] = other, found + 1
                        if found + 1 == len(costs):
                            return _PAUSED
            other += 1
        counters[_STEPS] -= other - one + len(shared) // 4
        counters[_ONE] = counters[_OTHER] = one + 1
    return _DONE

"""Three sectors, exactly, from the two cheapest that each have one cut for a boundary.

Of three sectors, at least two leave the rest connected; take the cheapest two such, A and then B.
If the third is one too, it costs at least as much as B. If not, it lies between them and costs as
much as both. Either way the whole costs at least A + 2B. So only short cuts need be listed, and the
search for cuts applies the bans, both balances and re-entry as it goes. That suits real outlines.
"""

import math
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Floats, Ints, zeros
from odesta.geometry.kernels import kernel
from odesta.sectors.grid.columns import Columns, Scratch, holds_cell, legal_cost
from odesta.sectors.grid.edge_graph import EdgeGraph
from odesta.sectors.grid.partition import CHEAPER, CellLayout, PartitionProblem, greatest_cost, labelling_of
from odesta.sectors.grid.two_way_cuts import cut_off_sectors
from odesta.sectors.grid.work_budget import Proof, WorkBudget

_RISE = 1.05
_PAIR_S = 3e-9
_ONE, _OTHER, _STEPS = range(3)
_PAUSED, _FOUND, _DONE = range(3)


class _Pairing(NamedTuple):
    """The sectors that one cut parts from the rest, cheapest cut first, and the search through pairs."""

    columns: Columns
    rim: Floats
    """The cost of one side of each sector's cut."""
    spans: Ints
    links: Ints
    """`links[spans[s, 0] : spans[s, 1]]` make up the cut of sector s."""
    price: Floats
    shared: Floats
    """Each link's `price` if it is in the cut of the pair's first sector, and else 0."""
    counters: Ints
    scratch: Scratch


def three_sectors(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, proof: Proof, budget: WorkBudget
) -> None:
    """Complete a proof whose bound is the quick one, or raise it until the work budget is spent."""
    cheapest, target = proof.bound / 3, max(proof.bound, 1e-3 * float(partition.cost.mean()))
    dearest = greatest_cost(layout, partition)
    while not proof.complete:
        target = min(_RISE * target, proof.ceiling) if target < dearest else proof.ceiling
        columns = cut_off_sectors(layout, graph, partition, (target - cheapest) / 2, budget)
        pairing = _pairing_of(layout, partition, columns)
        budget.spend(len(pairing.rim) * len(pairing.price), _PAIR_S)
        outcome = _PAUSED
        while outcome != _DONE:
            pairing.counters[_STEPS] = steps = budget.portion(_PAIR_S)
            outcome = _advance(layout, partition, pairing, min(target, proof.ceiling * CHEAPER))
            if outcome == _FOUND:
                one, other = pairing.columns.chosen(pairing.counters[:2]).holds(len(layout.area))
                if found := labelling_of(layout, partition, (one + 2 * other).astype(np.int64)):
                    proof.take(found)
            budget.spend(steps - pairing.counters[_STEPS] + 50_000, _PAIR_S)
        proof.raise_bound(target)
        if len(pairing.rim):
            cheapest = float(pairing.rim.min())
        else:  # every cut that will do is dearer than those listed
            cheapest = (target - cheapest) / 2 if math.isfinite(target) else cheapest
            target = max(target, 3 * cheapest) * 1.1


def _pairing_of(layout: CellLayout, partition: PartitionProblem, columns: Columns) -> _Pairing:
    first = zeros(len(columns.cost) + 1)
    _list_links(layout, columns.bits, first, zeros(0))
    links = zeros(first[-1])
    _list_links(layout, columns.bits, first, links)
    price = partition.cost[layout.link_edge] * layout.link_share / 2
    rim = np.add.reduceat(price[links], first[:-1]) if len(links) else np.zeros(0)
    order, shared = np.argsort(rim, kind="stable"), np.zeros(len(price))
    spans, scratch = np.column_stack([first[:-1], first[1:]])[order], Scratch.allocate(len(layout.area))
    return _Pairing(columns.chosen(order), rim[order], spans, links, price, shared, zeros(3), scratch)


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
    """Go on to the next pair whose rest is a legal sector, and which costs less than `most` with it."""
    columns, rim, spans, links, price, shared, counters, scratch = pairing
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
        while other < len(rim) and rim[one] + 2 * rim[other] < most:
            overlap = 0
            for word in range(bits.shape[1]):
                overlap |= bits[one, word] & bits[other, word]
            if not overlap and columns.load[one] + columns.load[other] <= room:
                between = 0.0
                for place in range(spans[other, 0], spans[other, 1]):
                    between += shared[links[place]]
                counters[_STEPS] -= 20
                if 2 * (rim[one] + rim[other] - between) < most:
                    counters[_STEPS] -= 4 * len(scratch.inside)
                    for cell in range(len(scratch.inside)):
                        scratch.inside[cell] = 1 - holds_cell(bits, one, cell) - holds_cell(bits, other, cell)
                    rest_cost = legal_cost(layout, partition, scratch)
                    if columns.cost[one] + columns.cost[other] + rest_cost < most:
                        counters[_OTHER] = other
                        return _FOUND
            other += 1
        counters[_STEPS] -= other - one + len(shared) // 4
        counters[_ONE] = counters[_OTHER] = one + 1
    return _DONE

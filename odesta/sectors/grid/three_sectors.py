"""Three sectors, exactly, from the two cheapest that each have one cut for a boundary.

Of three sectors, at least two leave the rest connected; take the cheapest two such, A and then B.
If the third is one too, it costs at least as much as B. If not, it lies between them and costs as
much as both. Either way the whole costs at least A + 2B. So only short cuts need be listed, and the
search for cuts applies the bans, both balances and re-entry as it goes. That suits real outlines.
"""

import math

import numpy as np

from odesta.geometry.arrays import Floats, Ints, zeros
from odesta.geometry.kernels import kernel
from odesta.sectors.grid.columns import Columns, Scratch, holds_cell, labelling_of, legal_cost
from odesta.sectors.grid.edge_graph import EdgeGraph
from odesta.sectors.grid.partition import CHEAPER, CellLayout, PartitionProblem, greatest_cost
from odesta.sectors.grid.two_way_cuts import cut_off_sectors
from odesta.sectors.grid.work_budget import Proof, WorkBudget

_RISE = 1.05
_PAIR_S = 3e-9
_ONE, _OTHER, _STEPS = range(3)
_PAUSED, _FOUND, _DONE = range(3)


def three_sectors(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, proof: Proof, budget: WorkBudget
) -> None:
    """Complete a proof whose bound is the quick one, or raise it until the effort is spent."""
    cheapest, target = proof.bound / 3, max(proof.bound, 1e-3 * float(partition.cost.mean()))
    dearest = greatest_cost(layout, partition)
    while not proof.complete:
        target = min(_RISE * target, proof.ceiling) if target < dearest else proof.ceiling
        columns = cut_off_sectors(layout, graph, partition, (target - cheapest) / 2, budget)
        links = zeros(len(columns.cost) + 1)
        _list_links(layout, columns.bits, links, zeros(0))
        listed = zeros(links[-1])
        _list_links(layout, columns.bits, links, listed)
        price = partition.cost[layout.link_edge] * layout.link_share / 2
        rim = np.add.reduceat(price[listed], links[:-1]) if len(listed) else np.zeros(0)
        budget.spend(len(rim) * len(price), _PAIR_S)
        _pair_up(layout, partition, columns, (links, listed, price, rim), target, proof, budget)
        proof.raise_bound(target)
        if len(rim):
            cheapest = float(rim.min())
        else:  # every cut that will do is dearer than those listed
            cheapest = (target - cheapest) / 2 if math.isfinite(target) else cheapest
            target = max(target, 3 * cheapest) * 1.1


def _pair_up(
    layout: CellLayout,
    partition: PartitionProblem,
    columns: Columns,
    rims: tuple[Ints, Ints, Floats, Floats],
    target: float,
    proof: Proof,
    budget: WorkBudget,
) -> None:
    order, cells = np.argsort(rims[3], kind="stable"), len(layout.area)
    by_cost, scratch, counters, shared = (
        columns.chosen(order),
        Scratch.room(cells),
        zeros(3),
        np.zeros(len(rims[2])),
    )
    outcome = _PAUSED
    while outcome != _DONE:
        counters[_STEPS] = steps = budget.portion(_PAIR_S)
        most = min(target, proof.ceiling * CHEAPER)
        outcome = _advance(
            layout, partition, by_cost, order, rims[3][order], rims, most, counters, shared, scratch
        )
        if outcome == _FOUND:
            one, other = by_cost.chosen(counters[:2]).holds(cells)
            if found := labelling_of(layout, partition, (one + 2 * other).astype(np.int64)):
                proof.take(found)
        budget.spend(steps - counters[_STEPS] + 50_000, _PAIR_S)


@kernel
def _list_links(layout: CellLayout, bits: Ints, first: Ints, listed: Ints) -> None:
    """Count each sector's boundary links, and list them if there is room."""
    for row in range(len(first) - 1):
        end = first[row]
        for link in range(len(layout.link_edge)):
            if holds_cell(bits, row, layout.link_cells[link, 0]) != holds_cell(
                bits, row, layout.link_cells[link, 1]
            ):
                if len(listed):
                    listed[end] = link
                end += 1
        first[row + 1] = end


@kernel
def _advance(
    layout: CellLayout,
    partition: PartitionProblem,
    columns: Columns,
    order: Ints,
    rim: Floats,
    rims: tuple[Ints, Ints, Floats, Floats],
    most: float,
    counters: Ints,
    shared: Floats,
    scratch: Scratch,
) -> int:
    """Go on to the next pair whose rest is a legal sector, and which costs less than `most` with it."""
    (first, listed, price, _), bits, room = rims, columns.bits, partition.load.sum() - partition.least_load
    while counters[_ONE] < len(rim) and 3 * rim[counters[_ONE]] < most:
        if counters[_STEPS] <= 0:
            return _PAUSED
        one = counters[_ONE]
        for link in range(len(shared)):
            shared[link] = 0
        for place in range(first[order[one]], first[order[one] + 1]):
            shared[listed[place]] = price[listed[place]]
        other = counters[_OTHER] + 1
        while other < len(rim) and rim[one] + 2 * rim[other] < most:
            overlap = 0
            for word in range(bits.shape[1]):
                overlap |= bits[one, word] & bits[other, word]
            if not overlap and columns.load[one] + columns.load[other] <= room:
                between = 0.0
                for place in range(first[order[other]], first[order[other] + 1]):
                    between += shared[listed[place]]
                counters[_STEPS] -= 20
                if 2 * (rim[one] + rim[other] - between) < most:
                    counters[_STEPS] -= 4 * len(scratch.inside)
                    for cell in range(len(scratch.inside)):
                        scratch.inside[cell] = 1 - holds_cell(bits, one, cell) - holds_cell(bits, other, cell)
                    if (
                        columns.cost[one] + columns.cost[other] + legal_cost(layout, partition, scratch)
                        < most
                    ):
                        counters[_OTHER] = other
                        return _FOUND
            other += 1
        counters[_STEPS] -= other - one + len(shared) // 4
        counters[_ONE] = counters[_OTHER] = one + 1
    return _DONE

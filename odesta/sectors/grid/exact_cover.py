"""Exact cover: the cheapest k of some listed sectors that tile the airspace.

Take the first cell that is not covered, try the sectors that start there in order of their excess,
and find the last sector by its hash. A sector's *excess* is its reduced cost above the least.
"""

from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Floats, Ints, grouped, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.columns import Columns, size_range
from odesta.sectors.grid.partition import CHEAPER, CellLayout, PartitionProblem, labelling_of
from odesta.sectors.grid.work_budget import Proof, WorkBudget

_STEP_S = 4e-9
_DEPTH, _STEPS = range(2)
_PAUSED, _FOUND, _DONE = range(3)


class _Cover(NamedTuple):
    """The listed sectors indexed by first cell and by hash, and the stack of the search for a tiling."""

    first: Ints
    """`first[c] : first[c + 1]` are the sectors whose first cell is c."""
    excess: Floats
    key: Ints
    """A hash of each sector, which adds up over disjoint sectors."""
    sorted_keys: Ints
    by_key: Ints
    window: Floats
    """A sector's least and greatest load."""
    counters: Ints
    chosen: Ints
    end: Ints
    uncovered: Ints
    rest_key: Ints
    rest: Floats
    """For each depth: the load not covered, and the excess spent."""


def cheapest_cover(
    layout: CellLayout,
    partition: PartitionProblem,
    columns: Columns,
    excess: Floats,
    base: float,
    most: float,
    proof: Proof,
    budget: WorkBudget,
) -> None:
    """Give the proof each improving tiling with at most `most` excess. It costs `base` plus its excess."""
    cells, count = len(layout.area), partition.sectors
    start = zeros(len(excess))
    _first_cells(columns.bits, start)
    by_excess = np.argsort(excess, kind="stable")
    first, order = grouped(start[by_excess], cells)
    order = by_excess[order]
    columns = columns.chosen(order)
    everything = np.packbits(np.arange(64 * columns.bits.shape[1]) < cells, bitorder="little").view("<i8")
    factors = 2 * np.random.default_rng(0).integers(2**62, size=len(everything)) + 1
    key = (columns.bits * factors).sum(axis=1)
    by_key = np.argsort(key, kind="stable")
    _, (most_load, _) = size_range(layout, partition)
    cover = _Cover(
        first=first,
        excess=excess[order],
        key=key,
        sorted_keys=key[by_key],
        by_key=by_key,
        window=np.array([max(partition.least_load, 0), most_load]),
        counters=zeros(2),
        chosen=np.full(count, first[0] - 1),
        end=np.full(count, first[1]),
        uncovered=np.tile(everything.astype(np.int64), (count, 1)),
        rest_key=np.full(count, (everything * factors).sum()),
        rest=np.tile([partition.load.sum(), 0], (count, 1)),
    )
    budget.spend(len(excess), 100 * _STEP_S)
    outcome = _PAUSED
    while outcome != _DONE:
        cover.counters[_STEPS] = steps = budget.portion(_STEP_S)
        outcome = _advance(partition, columns, cover, min(most, proof.ceiling * CHEAPER - base))
        if outcome == _FOUND:
            labels = columns.chosen(cover.chosen).holds(cells).argmax(axis=0)
            if found := labelling_of(layout, partition, labels):
                proof.take(found)
        budget.spend(steps - cover.counters[_STEPS] + 50_000, _STEP_S)


@inner
def _first_cell(bits: Ints, row: int) -> int:
    word = 0
    while bits[row, word] == 0:
        word += 1
    cell = 0
    while not (bits[row, word] >> cell) & 1:
        cell += 1
    return 64 * word + cell


@kernel
def _first_cells(bits: Ints, cells: Ints) -> None:
    for row in range(len(cells)):
        cells[row] = _first_cell(bits, row)


@inner
def _fits(bits: Ints, row: int, uncovered: Ints, depth: int) -> bool:
    for word in range(bits.shape[1]):  # noqa: SIM110 (numba has no generators)
        if bits[row, word] & ~uncovered[depth, word]:
            return False
    return True


@inner
def _last_sector(columns: Columns, cover: _Cover, depth: int) -> int:
    """Return the listed sector that consists of exactly the uncovered cells, or -1."""
    key = cover.rest_key[depth]
    low, high = 0, len(cover.sorted_keys)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if cover.sorted_keys[middle] < key else (low, middle)
    while low < len(cover.sorted_keys) and cover.sorted_keys[low] == key:
        same = True
        for word in range(columns.bits.shape[1]):
            same &= columns.bits[cover.by_key[low], word] == cover.uncovered[depth, word]
        if same:
            return cover.by_key[low]
        low += 1
    return -1


@inner
def _within_limits(partition: PartitionProblem, columns: Columns, chosen: Ints) -> bool:
    """Return whether, for each of the rising limits on load, few enough chosen sectors are above it."""
    for rank in range(len(chosen)):
        above = 0
        for row in chosen:
            above += columns.load[row] > partition.most_load[rank]
        if above >= len(chosen) - rank:
            return False
    return True


@kernel
def _advance(partition: PartitionProblem, columns: Columns, cover: _Cover, most: float) -> int:
    """Go on to the next tiling with at most `most` excess, which is then in `cover.chosen`."""
    depth, steps, outcome = cover.counters[_DEPTH], cover.counters[_STEPS], _PAUSED
    chosen, rest, bits = cover.chosen, cover.rest, columns.bits
    while steps > 0 and outcome == _PAUSED:
        row, left, others = chosen[depth] + 1, most - rest[depth, 1], len(chosen) - 1 - depth
        end = cover.end[depth]
        while row < end and cover.excess[row] <= left and not _fits(bits, row, cover.uncovered, depth):
            row += 1
        steps -= row - chosen[depth]
        chosen[depth] = row
        if row == end or cover.excess[row] > left:
            depth -= 1
            outcome = _DONE if depth < 0 else _PAUSED
            continue
        load, anything = rest[depth, 0] - columns.load[row], 0
        if not others * cover.window[0] <= load + 1e-9 * rest[0, 0] or load > others * cover.window[1]:
            continue
        steps -= 20
        rest[depth + 1, 0], rest[depth + 1, 1] = load, rest[depth, 1] + cover.excess[row]
        cover.rest_key[depth + 1] = cover.rest_key[depth] - cover.key[row]
        for word in range(bits.shape[1]):
            cover.uncovered[depth + 1, word] = cover.uncovered[depth, word] & ~bits[row, word]
            anything |= cover.uncovered[depth + 1, word]
        if anything and others > 1:
            depth += 1
            cell = _first_cell(cover.uncovered, depth)
            chosen[depth], cover.end[depth] = cover.first[cell] - 1, cover.first[cell + 1]
        elif anything:
            chosen[-1] = last = _last_sector(columns, cover, depth + 1)
            cheap = last >= 0 and rest[-1, 1] + cover.excess[last] <= most
            if cheap and _within_limits(partition, columns, chosen):
                outcome = _FOUND
    cover.counters[_DEPTH], cover.counters[_STEPS] = depth, steps
    return outcome

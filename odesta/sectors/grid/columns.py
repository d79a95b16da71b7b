"""Single sectors as bit sets, and the one filter that every way of listing them goes through."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from odesta.geometry.arrays import Flags, Floats, Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.cells import FALLING, RISING
from odesta.sectors.grid.partition import CellLayout, PartitionProblem, count_reentries, reflex_of

MOST_CELLS = 1024
"""Sectors are listed only on grids with no more cells than this."""
_BYTES = 128 * 2**20


class Columns(NamedTuple):
    """A list of legal sectors, each a row of bits for its cells. The first `size[0]` rows are in use."""

    bits: Ints
    cost: Floats
    """Each sector's cost: one side of each of its edges, and its reflex angles."""
    load: Floats
    size: Ints

    @classmethod
    def allocate(cls, cells: int, rows: int | None = None, parts: int = 1) -> "Columns":
        """Return an empty list with some rows; by default, one of so many parts of the most allowed."""
        words = (cells + 63) // 64
        rows = rows or _BYTES // (8 * words + 16) // parts
        return cls(np.empty((rows, words), np.int64), np.empty(rows), np.empty(rows), zeros(1))

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> "Columns":
        """Return several lists as one. None of them may have unused rows."""
        bits, cost, load, sizes = map(np.concatenate, zip(*parts, strict=True))
        return cls(bits, cost, load, sizes.sum(keepdims=True))

    def chosen(self, rows: Ints | slice) -> "Columns":
        used = np.arange(*rows.indices(self.size[0])) if isinstance(rows, slice) else rows
        return Columns(self.bits[used], self.cost[used], self.load[used], np.array([len(used)]))

    def holds(self, cells: int) -> NDArray[np.uint8]:
        """Return a matrix of sectors by cells, with 1 where the sector holds the cell."""
        octets = self.bits[: self.size[0]].astype("<i8").view(np.uint8)
        return np.unpackbits(octets, axis=1, count=cells, bitorder="little")

    def sums(self, values: Floats) -> Floats:
        """Return, for each sector, the sum of the values of its cells."""
        octets = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
        padded = np.resize(np.r_[values, np.zeros(64)], (8 * self.bits.shape[1], 8))
        table = np.einsum("wb,ob->wo", padded, octets)
        sums = np.empty(self.size[0])
        _sum_by_octets(self.bits, table, sums)
        return sums


class Scratch(NamedTuple):
    """Working arrays for `legal_cost`. `inside` is 1 for the cells of the sector to test."""

    inside: Ints
    seen: Ints
    queue: Ints
    diagonals: Ints
    last_seen: Ints

    @classmethod
    def allocate(cls, cells: int) -> "Scratch":
        return cls(zeros(cells), zeros(cells), zeros(cells), zeros(cells), zeros(2))


def size_range(layout: CellLayout, partition: PartitionProblem) -> tuple[tuple[float, float], ...]:
    """Return a sector's least and greatest (load, area), given what the other sectors can and must hold."""
    load, others = partition.load.sum(), partition.sectors - 1
    least_load = max(partition.least_load, float(load - partition.most_load[1:].sum()))
    most_load = min(partition.most_load[-1], load - others * max(partition.least_load, 0) + 1e-9 * load)
    most_area = layout.area.sum() - others * max(partition.least_area, 0)
    return (least_load, partition.least_area), (float(most_load), float(most_area))


@inner
def holds_cell(bits: Ints, row: int, cell: int) -> int:
    return (bits[row, cell >> 6] >> (cell & 63)) & 1


@kernel
def _sum_by_octets(bits: Ints, table: Floats, sums: Floats) -> None:
    for row in range(len(sums)):
        total = 0.0
        for octet in range(len(table)):
            total += table[octet, (bits[row, octet >> 3] >> (8 * (octet & 7))) & 255]
        sums[row] = total


@inner
def legal_cost(layout: CellLayout, partition: PartitionProblem, scratch: Scratch) -> float:
    """Return the cost of the sector in `scratch`; infinity if it is illegal or leaves the others no room."""
    inside, cost = scratch.inside, 0.0
    for cell in range(len(inside)):
        scratch.seen[cell] = scratch.diagonals[cell] = 0
    for link in range(len(layout.link_edge)):
        if inside[layout.link_cells[link, 0]] != inside[layout.link_cells[link, 1]]:
            square = layout.square[layout.link_cells[link, 0]]
            scratch.diagonals[square] |= layout.link_kind[link]
            if partition.banned[layout.link_edge[link]] or scratch.diagonals[square] == RISING | FALLING:
                return np.inf
            cost += partition.cost[layout.link_edge[link]] * layout.link_share[link] / 2
    if count_reentries(partition.visits, inside, scratch.last_seen, 1):
        return np.inf
    own = others = 0
    for start in range(len(inside)):
        if not scratch.seen[start]:  # each piece, of the sector or the rest, must be a sector's size
            load, area = _flood(layout, partition, scratch, start)
            own, others = own + inside[start], others + 1 - inside[start]
            too_small = load < partition.least_load or area < partition.least_area
            if too_small or own > 1 or others >= partition.sectors:
                return np.inf
            if inside[start] and load > partition.most_load[-1]:
                return np.inf
    reflex = reflex_of(layout.wedges, inside, 1) if partition.most_reflex >= 0 else 0
    legal = own > 0 and reflex <= max(partition.most_reflex, 0)
    return cost + partition.reflex_cost * reflex if legal else np.inf


@inner
def _flood(
    layout: CellLayout, partition: PartitionProblem, scratch: Scratch, start: int
) -> tuple[float, float]:
    """Mark as seen the piece, of the sector or of the rest, that holds a cell. Return its load and area."""
    scratch.seen[start], scratch.queue[0], found, done = 1, start, 1, 0
    load = area = 0.0
    while done < found:
        cell = scratch.queue[done]
        load, area, done = load + partition.load[cell], area + layout.area[cell], done + 1
        for side in range(layout.side_first[cell], layout.side_first[cell + 1]):
            other = layout.side_cell[side]
            if not scratch.seen[other] and scratch.inside[other] == scratch.inside[cell]:
                scratch.seen[other], scratch.queue[found] = 1, other
                found += 1
    return load, area


@inner
def flood_side(layout: CellLayout, scratch: Scratch, walls: Flags, start: int, value: int) -> None:
    """Set `inside` to `value` on the side of the `walls` that holds a cell, and to `1 - value` elsewhere."""
    for cell in range(len(scratch.inside)):
        scratch.inside[cell] = 1 - value
    scratch.inside[start], scratch.queue[0], found, done = value, start, 1, 0
    while done < found:
        for side in range(layout.side_first[scratch.queue[done]], layout.side_first[scratch.queue[done] + 1]):
            other = layout.side_cell[side]
            if scratch.inside[other] != value and not walls[layout.link_edge[layout.side_link[side]]]:
                scratch.inside[other], scratch.queue[found] = value, other
                found += 1
        done += 1


@kernel
def keep(partition: PartitionProblem, scratch: Scratch, cost: float, columns: Columns) -> bool:
    """Append the sector in `scratch` to the columns, and return whether there was room."""
    row = columns.size[0]
    if row == len(columns.cost):
        return False
    columns.cost[row], columns.load[row], columns.size[0] = cost, 0.0, row + 1
    for word in range(columns.bits.shape[1]):
        columns.bits[row, word] = 0
    for cell in range(len(scratch.inside)):
        if scratch.inside[cell]:
            columns.bits[row, cell >> 6] |= 1 << (cell & 63)
            columns.load[row] += partition.load[cell]
    return True

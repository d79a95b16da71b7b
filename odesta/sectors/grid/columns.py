"""Single sectors as bit sets, and the one filter that every way of listing them goes through."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from odesta.geometry.arrays import Flags, Floats, Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.cells import FALLING, RISING
from odesta.sectors.grid.partition import (
    CellLayout,
    Labelling,
    PartitionProblem,
    cost_of,
    count_reentries,
    reflex_of,
)

MOST_CELLS = 1024
"""Sectors are listed only on grids with no more cells than this."""
_BYTES = 128 * 2**20


class Columns(NamedTuple):
    """Legal sectors. The first `size[0]` rows are in use."""

    bits: Ints
    cost: Floats
    """One side of each of its edges, and its reflex angles."""
    load: Floats
    size: Ints

    @classmethod
    def room(cls, cells: int, rows: int | None = None) -> "Columns":
        words = (cells + 63) // 64
        rows = rows or _BYTES // (8 * words + 16)
        return cls(np.empty((rows, words), np.int64), np.empty(rows), np.empty(rows), zeros(1))

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> "Columns":
        """Of some that have no rows to spare."""
        bits, cost, load, sizes = map(np.concatenate, zip(*parts, strict=True))
        return cls(bits, cost, load, sizes.sum(keepdims=True))

    def chosen(self, rows: Ints | slice) -> "Columns":
        used = np.arange(self.size[0])[rows]
        return Columns(self.bits[used], self.cost[used], self.load[used], np.array([len(used)]))

    def holds(self, cells: int) -> NDArray[np.uint8]:
        """Sectors by cells."""
        octets = self.bits[: self.size[0]].astype("<i8").view(np.uint8)
        return np.unpackbits(octets, axis=1, count=cells, bitorder="little")

    def sums(self, values: Floats) -> Floats:
        """For each sector, the sum of some values over its cells."""
        octets = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
        table = np.einsum(
            "wb,ob->wo", np.resize(np.r_[values, np.zeros(64)], (8 * self.bits.shape[1], 8)), octets
        )
        sums = np.empty(self.size[0])
        _sum_by_octets(self.bits, table, sums)
        return sums


class Scratch(NamedTuple):
    """Room for the filter. `inside` is 1 for the cells of the sector to test."""

    inside: Ints
    seen: Ints
    queue: Ints
    diagonals: Ints
    last_seen: Ints

    @classmethod
    def room(cls, cells: int) -> "Scratch":
        return cls(zeros(cells), zeros(cells), zeros(cells), zeros(cells), zeros(2))


def most_of(partition: PartitionProblem, layout: CellLayout) -> tuple[float, float]:
    """The greatest load and area of a sector, given that the others need their share."""
    others = partition.sectors - 1
    load = min(
        partition.most_load[-1],
        partition.load.sum() - others * max(partition.least_load, 0) + 1e-9 * partition.load.sum(),
    )
    return float(load), float(layout.area.sum() - others * max(partition.least_area, 0))


def labelling_of(layout: CellLayout, partition: PartitionProblem, labels: Ints) -> Labelling | None:
    """Legal sectors that tile the airspace, if they also keep the rules that speak of several at once."""
    loads = np.bincount(labels, partition.load, partition.sectors)
    cut = np.diff(labels[layout.link_cells])[:, 0] != 0
    rising, falling = (
        layout.square[layout.link_cells[cut & (layout.link_kind == k), 0]] for k in (RISING, FALLING)
    )
    if (np.sort(loads) > partition.most_load).any() or np.isin(rising, falling).any():
        return None
    labels = np.argsort(np.argsort(loads, kind="stable"))[labels]
    return Labelling(labels, cost_of(layout, partition, labels), 0.0)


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
    """The cost of the sector on the bench; infinite if it breaks a rule or leaves no room for the others."""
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
        if not scratch.seen[
            start
        ]:  # each piece, of the sector or of the rest, must be large enough for a sector
            load, area = _flood(layout, partition, scratch, start)
            own, others = own + inside[start], others + 1 - inside[start]
            if (
                load < partition.least_load
                or area < partition.least_area
                or own > 1
                or others >= partition.sectors
            ):
                return np.inf
            if inside[start] and load > partition.most_load[-1]:
                return np.inf
    reflex = reflex_of(layout.wedges, inside, 1) if partition.most_reflex >= 0 else 0
    return (
        cost + partition.reflex_cost * reflex if own and reflex <= max(partition.most_reflex, 0) else np.inf
    )


@inner
def _flood(
    layout: CellLayout, partition: PartitionProblem, scratch: Scratch, start: int
) -> tuple[float, float]:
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
    """Set `inside` to 0 or 1 for the cells on one side of some edges, and to the other for the rest."""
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
    """Add the sector on the bench to some columns. Returns whether there was room."""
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

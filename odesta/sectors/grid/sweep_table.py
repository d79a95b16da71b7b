"""A table that bounds the reduced cost of completing a sector, square by square.

The squares are swept in order, and each takes a *pattern*: the cells of it that are in the sector.
The state is the load so far, in buckets, and an in-or-out bit for each side that the frontier
crosses. The table knows the bans, the diagonals and the window for the load, but not whether a
sector is connected or what other rules it keeps. So it is a lower bound.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from odesta.geometry.arrays import Floats, Ints, distinct_rows, grouped, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.cells import FALLING, RISING, SIDE, GridCells
from odesta.sectors.grid.partition import CellLayout
from odesta.sectors.grid.work_budget import GiveUp

TABLE_BYTES = 256 * 2**20
_MOST_BUCKETS, _FEWEST_BUCKETS = 400, 24
_MOST_EXACT_BUCKETS = 1_200
_MOST_CELLS_IN_A_SQUARE = 10

_Table = NDArray[np.float32]


class Sweep(NamedTuple):
    """The steps of a sweep over the squares. `x_first[t] : x_first[t + 1]` are the items of x at step t."""

    cell_first: Ints
    cell: Ints
    rank: Ints
    """Each cell's place in `cell`."""
    pattern_first: Ints
    pattern: Ints
    """Each pattern as bits for its step's cells. The first pattern of each step is the empty one."""
    wants: Ints
    gives: Ints
    """A pattern's bits on the frontier's sides that its step takes in, and on those that it hands on."""
    taken: Ints
    live: Ints
    """For each step, the sides that it takes in, and all those of the frontier before it."""
    side_link: Ints
    """The link on each side of the frontier that a step takes in, by step and side."""
    point_first: Ints
    point: Ints
    """The inner grid points whose last square is at a step."""
    width: int


def sweep_of(cells: GridCells, layout: CellLayout) -> Sweep:
    """Return the sweep along the axis with the narrower frontier. Raise `GiveUp` if it is too large."""
    corner = np.floor(cells.inner_points)
    steps = [distinct_rows(corner[:, axes])[1] for axes in ([0, 1], [1, 0])]
    if np.bincount(steps[0]).max() > _MOST_CELLS_IN_A_SQUARE:
        raise GiveUp

    def width(step: Ints) -> int:
        low, high = np.sort(step[layout.link_cells]).T
        change = np.bincount(low, minlength=len(step)) - np.bincount(high, minlength=len(step))
        return int(np.cumsum(change).max())

    step = min(steps, key=width)
    if _FEWEST_BUCKETS * 4 * (int(step.max()) + 2) << width(step) > TABLE_BYTES:
        raise GiveUp
    return _build_sweep(layout, step, width(step))


def _build_sweep(layout: CellLayout, step: Ints, width: int) -> Sweep:
    count = int(step.max()) + 1
    cell_first, cell = grouped(step, count)
    rank, ends = np.argsort(cell), step[layout.link_cells]
    side_link, taken, live = zeros(count, max(width, 1)), zeros(count), zeros(count + 1)
    free, patterns = list(range(width)), []
    side_of: dict[int, int] = {}
    for now in range(count):
        here = np.flatnonzero((ends == now).any(axis=1))
        options = np.arange(1 << cell_first[now + 1] - cell_first[now])
        own = np.clip(rank[layout.link_cells[here]] - cell_first[now], 0, 62)
        holds = options[:, None, None] >> own & 1  # patterns by links by ends
        kind, cut = layout.link_kind[here], holds[:, :, 0] != holds[:, :, 1]
        crossed = cut[:, kind == RISING].any(axis=1) & cut[:, kind == FALLING].any(axis=1)
        wants, gives = 0 * options, 0 * options
        sides = [(n, link) for n, link in enumerate(here.tolist()) if kind[n] == SIDE]
        for number, link in sorted(sides, key=lambda side: side[1] not in side_of):
            end = int(ends[link, 1] == now)
            if link in side_of:
                free.append(side := side_of[link])
                side_link[now, side], taken[now] = link, taken[now] | 1 << side
                wants |= holds[:, number, end] << side
            else:
                free.remove(side := min(free))
                side_of[link] = side
                gives |= holds[:, number, end] << side
        live[now + 1] = sum(1 << side for side in range(width) if side not in free)
        patterns.append(np.column_stack([options, wants, gives])[~crossed])
    pattern, wants, gives = np.vstack(patterns).T.copy()
    point_first, point = grouped(step[layout.wedges].max(axis=1, initial=0), count)
    pattern_first = np.cumsum([0, *map(len, patterns)])
    frontier = wants, gives, taken, live, side_link
    return Sweep(cell_first, cell, rank, pattern_first, pattern, *frontier, point_first, point, width)


def pattern_cells(sweep: Sweep) -> NDArray[np.bool_]:
    """Return a matrix of patterns by cells, true where the pattern holds the cell."""
    step = np.repeat(np.arange(len(sweep.taken)), np.diff(sweep.pattern_first))
    place = sweep.rank - sweep.cell_first[step, None]
    own = (place >= 0) & (place < np.diff(sweep.cell_first)[step, None])
    return own & (sweep.pattern[:, None] >> np.where(own, place, 0) & 1 == 1)


class Buckets(NamedTuple):
    """The patterns' loads, or areas, and a sector's window for them, in whole units."""

    unit: float
    exact: bool
    """Whether every pattern is a whole number of units. If not, one may add a unit more than it has."""
    of_pattern: Ints
    least: int
    most: int


def buckets_for(sweep: Sweep, amounts: Floats, least: float, most: float) -> Buckets:
    """Return buckets for the patterns' `amounts`, as fine as the table's memory allows."""
    room = TABLE_BYTES // (4 * len(sweep.live) << sweep.width) - 2
    if amounts.max() <= 0:
        return Buckets(1.0, True, zeros(len(amounts)), math.ceil(max(least, 0)), 0)
    multiples = np.maximum(most, amounts.max()) / amounts[amounts > 1e-9 * most].min()
    for parts in range(1, int(min(room, _MOST_EXACT_BUCKETS) / multiples) + 1):
        unit = float(amounts[amounts > 1e-9 * most].min() / parts)
        if np.abs(amounts / unit - np.rint(amounts / unit)).max() < 1e-7:
            window = math.ceil(max(least, 0) / unit - 1e-5), math.floor(most / unit + 1e-5)
            return Buckets(unit, True, np.rint(amounts / unit).astype(np.int64), *window)
    unit = most / (min(room, _MOST_BUCKETS) - 1 / math.pi)
    window = int(max(least, 0) / unit), int(most / unit)
    return Buckets(unit, False, (amounts / unit).astype(np.int64), *window)


@inner
def side_cost(sweep: Sweep, link_cost: Floats, step: int, state: int, pattern: int) -> float:
    """Return the cost of the sides on which a pattern differs from the frontier."""
    differs, cost, side = (state ^ sweep.wants[pattern]) & sweep.taken[step], 0.0, 0
    while differs:
        if differs & 1:
            cost += link_cost[sweep.side_link[step, side]]
        differs, side = differs >> 1, side + 1
    return cost


@kernel
def fill_steps(
    sweep: Sweep, buckets: Buckets, link_cost: Floats, price: Floats, table: _Table, high: int, low: int
) -> None:
    """Fill the steps from `high - 1` down to `low`. `price` is each pattern's cost, less its cells' duals."""
    size = table.shape[2] - 1  # the last bucket stays infinite
    for step in range(high - 1, low - 1, -1):
        for state in range(table.shape[1]):
            if state & ~sweep.live[step]:
                continue
            row = table[step, state]
            for bucket in range(size + 1):
                row[bucket] = np.inf
            for pattern in range(sweep.pattern_first[step], sweep.pattern_first[step + 1]):
                cost = np.float32(price[pattern] + side_cost(sweep, link_cost, step, state, pattern))
                shift = buckets.of_pattern[pattern]
                if cost == np.inf or shift >= size:
                    continue
                onward = table[step + 1, state & ~sweep.taken[step] | sweep.gives[pattern], shift:]
                for carry in range(1 if buckets.exact or not sweep.pattern[pattern] else 2):
                    _lower(row, onward[carry:], cost, size - shift)


@inner
def _lower(row: _Table, onward: _Table, cost: np.float32, size: int) -> None:
    """Lower each of a row's first `size` items to `onward + cost`, where that is less."""
    for bucket in range(size):
        value = onward[bucket] + cost
        # Adding zero keeps the store unconditional: masked stores are very slow on some processors.
        row[bucket] = (value if value < row[bucket] else row[bucket]) + np.float32(0)

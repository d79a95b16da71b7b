"""Depth-first enumeration of trees from the runway, with the Steiner table as its bound.

A *task* is a leg of the tree so far and the row of entries that it carries, whose subtree is still
to be chosen. A *way* settles a task: by one earlier leg, or by two that merge. Its *excess* is what
it adds to the table's bound, so a tree costs the bound plus the excesses of its ways.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Floats, Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.routes.grid.network import FINAL, LegGraph
from odesta.routes.grid.steiner_table import TURN_PRICE, SteinerTable, TableArrays
from odesta.routes.grid.trees import GridTree, TreeBatch

_STEPS_PER_CALL = 200_000
_DEPTH, _FOUND, _WORK = range(3)
_TASK, _NEXT, _END = range(3)


class _Ways(NamedTuple):
    """A stack of the ways to settle the tasks that are being tried."""

    excess: Floats
    parts: Ints
    """(row, leg, row, leg) for each way; the second two are -1 unless it is a merge."""

    @classmethod
    def room_for(cls, table: SteinerTable, tasks: int) -> "_Ways":
        """Return an empty stack with room for one task of any row, and about `tasks` more without a merge."""
        legs, subsets = table.costs.legs, table.costs.subsets
        most = 2 * int(np.diff(legs.merge_first).max()) * int(np.diff(subsets.split_first).max())
        size = most + tasks * (int(np.diff(legs.before_first).max()) + 1)
        return cls(np.empty(size), np.empty((size, 4), np.int64))


class _Enumeration(NamedTuple):
    """The state of an enumeration, which the kernel keeps between its calls."""

    counters: Ints
    frames: Ints
    """For each depth: the task being settled, its way being tried, and the end of its ways."""
    spent: Floats
    tasks: Ints
    """(row, leg, next open task); the way at depth d writes its tasks to 2d + 1 and 2d + 2."""
    taken: Ints
    """For each point, whether a leg of the tree starts there."""
    blocked: Ints
    """For each leg, the number of legs of the tree that clash with it."""
    ways: _Ways
    found: Ints
    """(tree, row, leg) for each leg of the trees found."""


class TreeEnumerator:
    """Lists the legal trees within `slack` of a table's bound. `slack` may be lowered on the way."""

    def __init__(self, table: SteinerTable, slack: float) -> None:
        self.table, self.slack = table, slack
        self.complete = not np.isfinite(table.bound)
        """Whether every tree within the slack has been listed."""
        points = len(table.network.points.xy)
        self._state = _Enumeration(
            counters=np.array([-1, 0, 0]),
            frames=zeros(points + 1, 3),
            spent=np.zeros(points + 2),
            tasks=zeros(2 * points + 3, 3),
            taken=zeros(points),
            blocked=zeros(len(table.network.ends)),
            ways=_Ways.room_for(table, 50_000),
            found=np.empty((points + 100_000, 3), np.int64),
        )

    def batches(self, most_work: float, size: int) -> Iterator[TreeBatch]:
        """Yield up to `size` trees at a time. A batch comes every few milliseconds, even if it is empty."""
        state, costs = self._state, self.table.costs
        while not self.complete and state.counters[_WORK] < most_work:
            until = int(min(most_work, state.counters[_WORK] + _STEPS_PER_CALL))
            outcome = _advance(costs, state, float(self.slack), size, until)
            if outcome < 0:
                return
            self.complete = outcome > 0
            tree, row, leg = state.found[: state.counters[_FOUND]].T.copy()
            yield TreeBatch(self.table.network, tree, leg, costs.subsets.bits[row])


class WayLister:
    """Lists the ways to settle one task of a table at a time."""

    def __init__(self, table: SteinerTable) -> None:
        self._costs, self._room = table.costs, _Ways.room_for(table, 1)

    def ways(self, row: int, leg: int, slack: float) -> tuple[Floats, Ints]:
        """Return the excess and the (row, leg, row, leg) of each way within a slack, until the next call."""
        count = _list_ways(self._costs, row, leg, slack, self._room, 0)
        return self._room.excess[:count], self._room.parts[:count]


def relaxed_tree(table: SteinerTable) -> GridTree:
    """Return the tree that costs the table's bound. Its branches may clash."""
    lister = WayLister(table)
    tasks = [(len(table.costs.least) - 1, FINAL)]
    for row, leg in tasks:
        excess, ways = lister.ways(row, leg, 1e-6 + 1e-12 * table.bound)
        if len(ways):
            parts = ways[excess.argmin()].tolist()
            tasks += [task for task in (tuple(parts[:2]), tuple(parts[2:])) if task[0] >= 0]
    rows, legs = np.array(tasks).T
    return GridTree(table.network, legs, table.costs.subsets.bits[rows])


@kernel
def _list_ways(costs: TableArrays, row: int, leg: int, slack: float, ways: _Ways, end: int) -> int:
    """Write a task's ways from `end` on, and return the new end; -1 if there is no room."""
    legs, subsets, prices, least = costs.legs, costs.subsets, costs.prices, costs.least
    flow = costs.flows[row]
    owed = least[row, leg] - (prices.fixed[leg] + prices.per_flow[leg] * flow)
    for way in range(legs.before_first[leg], legs.before_first[leg + 1]):
        excess = least[row, legs.before[way]] + TURN_PRICE * legs.before_turns[way] - owed
        if excess <= slack and excess < np.inf:
            end = _add_way(ways, end, excess, (row, legs.before[way], -1, -1))
    owed -= prices.merge_fixed[leg] + prices.merge_per_flow[leg] * flow
    for split in range(subsets.split_first[row], subsets.split_first[row + 1]):
        one, other = subsets.splits[split, 0], subsets.splits[split, 1]
        for way in range(legs.merge_first[leg], legs.merge_first[leg + 1]):
            for side in range(2):
                left, right = legs.pairs[legs.merge[way], side], legs.pairs[legs.merge[way], 1 - side]
                excess = least[one, left] + least[other, right] + TURN_PRICE * legs.merge_turns[way] - owed
                if excess <= slack and excess < np.inf:
                    end = _add_way(ways, end, excess, (one, left, other, right))
    return end


@inner
def _add_way(ways: _Ways, end: int, excess: float, parts: tuple[int, int, int, int]) -> int:
    if end < 0 or end == len(ways.excess):
        return -1
    ways.excess[end] = excess
    for column in range(4):
        ways.parts[end, column] = parts[column]
    return end + 1


@inner
def _occupy(legs: LegGraph, state: _Enumeration, leg: int, change: int) -> None:
    if leg >= 0:
        state.taken[legs.tail[leg]] += change
        for clash in range(legs.clash_first[leg], legs.clash_first[leg + 1]):
            state.blocked[legs.clash[clash]] += change


@inner
def _next_way(legs: LegGraph, state: _Enumeration, depth: int, slack: float) -> bool:
    """Move the cheapest untried way that is free and affordable to the frame's front."""
    excess, parts, front = state.ways.excess, state.ways.parts, state.frames[depth, _NEXT]
    best = -1
    for way in range(front, state.frames[depth, _END]):
        if state.spent[depth] + excess[way] <= slack and (best < 0 or excess[way] < excess[best]):
            left, right = parts[way, 1], parts[way, 3]
            free = not (state.taken[legs.tail[left]] or state.blocked[left])
            if free and (right < 0 or not (state.taken[legs.tail[right]] or state.blocked[right])):
                best = way
    state.counters[_WORK] += 1 + (state.frames[depth, _END] - front) // 8
    if best >= 0:
        excess[front], excess[best] = excess[best], excess[front]
        for column in range(4):
            parts[front, column], parts[best, column] = parts[best, column], parts[front, column]
    return best >= 0


@inner
def _record(state: _Enumeration, depth: int, tree: int) -> None:
    """Write out the tree that the frames hold."""
    end = state.counters[_FOUND]
    for slot in range(2 * depth + 3):
        if state.tasks[slot, 1] >= 0:
            state.found[end, 0], state.found[end, 1] = tree, state.tasks[slot, 0]
            state.found[end, 2] = state.tasks[slot, 1]
            end += 1
    state.counters[_FOUND] = end


@kernel
def _advance(costs: TableArrays, state: _Enumeration, slack: float, most_trees: int, until: int) -> int:
    """Enumerate further. Return 1 when all is listed, 0 when there is more, and -1 when out of room."""
    legs, frames, tasks, parts = costs.legs, state.frames, state.tasks, state.ways.parts
    depth, trees, task = state.counters[_DEPTH], 0, -1
    state.counters[_FOUND] = 0
    if depth < 0:
        tasks[0, 0], tasks[0, 1], tasks[0, 2] = len(costs.least) - 1, FINAL, -1
        _occupy(legs, state, tasks[0, 1], 1)
        task = 0
    while True:
        if task >= 0:  # open a frame for it
            depth += 1
            start, row = frames[depth - 1, _END] if depth else 0, tasks[task, 0]
            end = _list_ways(costs, row, tasks[task, 1], slack - state.spent[depth], state.ways, start)
            if end < 0:
                return -1
            frames[depth, _TASK], frames[depth, _NEXT], frames[depth, _END] = task, start, end
            state.counters[_WORK] += costs.subsets.split_first[row + 1] - costs.subsets.split_first[row]
            task = -1
        full = state.counters[_FOUND] + len(state.taken) > len(state.found)
        if trees == most_trees or full or state.counters[_WORK] >= until:
            state.counters[_DEPTH] = depth
            return 0
        if _next_way(legs, state, depth, slack):
            way, task = frames[depth, _NEXT], tasks[frames[depth, _TASK], 2]
            state.spent[depth + 1] = state.spent[depth] + state.ways.excess[way]
            for side in range(2):
                slot, leg = 2 * depth + 1 + side, parts[way, 2 * side + 1]
                tasks[slot, 0], tasks[slot, 1], tasks[slot, 2] = parts[way, 2 * side], leg, task
                _occupy(legs, state, leg, 1)
                if leg >= 0 and legs.entry[leg] < 0:
                    task = slot
            if task >= 0:
                continue
            _record(state, depth, trees)
            trees += 1
        else:
            depth -= 1
            if depth < 0:
                return 1
        for side in range(2):  # take back the way at this depth
            _occupy(legs, state, parts[frames[depth, _NEXT], 2 * side + 1], -1)
        frames[depth, _NEXT] += 1

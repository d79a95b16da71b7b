"""Lists each connected grouping once, within limits on load and boundary that may tighten on the way.

A sector grows from the first cell left: a cell next to it is either taken or banned from it. A branch ends
when the sector is too heavy, when the cells left cannot make the sectors left, or when its boundary is too
long. What was learnt about a set of cells left is remembered, since many beginnings lead to the same set.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from odesta.geometry.arrays import Floats, Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.voronoi.grouping import NEXT_ROUTE, GroupingProblem

MOST_CELLS = 63
"""Most cells for which groupings can be listed, since a set of cells is the bits of one integer."""
_MEMORY_BITS = 22
_FOUND, _PAUSED, _DONE = range(3)
_LEVEL, _SECTOR, _BANNED, _BESIDE = range(4)
_LOAD, _CUT = range(2)


class _BitGraph(NamedTuple):
    """The grouping problem as the kernels read it, with sets of cells as bits."""

    loads: Floats
    shared: Floats
    neighbours: Ints
    steps: Ints
    """The set of cells of each stretch of route; -1 starts a route."""
    sectors: int


class _Stack(NamedTuple):
    """A stack of sectors in the making; one with no cells marks the end of its level."""

    sets: Ints
    sums: Floats
    top: Ints
    left: Ints
    """The cells left at each level (the number of complete sectors). The next three are by level too."""
    left_load: Floats
    cut_before: Floats
    shortest: Floats
    """No grouping that was passed under this level has less boundary."""
    known_sets: Ints
    known_levels: Ints
    known_cuts: Floats
    """The least boundary that each set of cells left still needs."""


@inner
def _part(graph: _BitGraph, seed: int, within: int) -> tuple[int, float]:
    """Return the cells of `within` that are connected to a seed, and their load."""
    part, waiting, load = seed, seed, 0.0
    while waiting:
        cell = trailing_zeros(waiting)
        load += graph.loads[cell]
        fresh = graph.neighbours[cell] & within & ~part
        part, waiting = part | fresh, (waiting & (waiting - 1)) | fresh
    return part, load


@inner
def _divisible(graph: _BitGraph, cells: int, count: int, low: float, high: float) -> bool:
    """Return whether the loads of the connected parts of some cells allow `count` sectors."""
    least, most = 0.0, 0.0
    while cells:
        part, load = _part(graph, cells & -cells, cells)
        cells &= ~part
        size = 0
        while part:
            part, size = part & (part - 1), size + 1
        fewest = max(np.ceil(load / high), 1.0) if high > 0 else 1.0
        at_most = min(np.floor(load / low), size) if low > 0 else size
        if fewest > at_most:
            return False
        least, most = least + fewest, most + at_most
    return least <= count <= most


@inner
def _strands(graph: _BitGraph, rest: int, banned: int, count: int, low: float) -> bool:
    """Return whether the banned cells lie in too many parts of the rest, or in one that is too light."""
    while banned:
        part, load = _part(graph, banned & -banned, rest)
        banned, count = banned & ~part, count - 1
        if count < 0 or load < low:
            return True
    return False


@inner
def _must_reenter(graph: _BitGraph, sector: int, possible: int) -> bool:
    """Return whether a route leaves a sector and comes back, whichever possible cells the sector takes."""
    phase = 0
    for step in graph.steps:
        if step < 0:
            phase = 0
        elif step & sector:
            if phase == 2:
                return True
            phase = 1
        elif phase and not step & possible:
            phase = 2
    return False


@inner
def _border(graph: _BitGraph, cell: int, others: int) -> float:
    """Return the length of the edges that a cell shares with some others."""
    others, length = others & graph.neighbours[cell], 0.0
    while others:
        length += graph.shared[cell, trailing_zeros(others)]
        others &= others - 1
    return length


@inner
def _push(state: _Stack, level: int, sector: int, banned: int, beside: int, load: float, cut: float) -> None:
    top = state.top[0]
    state.sets[top, _LEVEL], state.sets[top, _SECTOR] = level, sector
    state.sets[top, _BANNED], state.sets[top, _BESIDE] = banned, beside
    state.sums[top, _LOAD], state.sums[top, _CUT] = load, cut
    state.top[0] += 1


@inner
def _memory_slot(state: _Stack, cells: int, level: int) -> int:
    return (((cells ^ (cells >> 29)) + level) * 0x2545F4914F6CDD1D >> 36) & (len(state.known_sets) - 1)


@inner
def _open_level(graph: _BitGraph, state: _Stack, level: int, cells: int, load: float, cut: float) -> None:
    state.left[level], state.left_load[level] = cells, load
    state.cut_before[level], state.shortest[level] = cut, math.inf
    first, none = trailing_zeros(cells), cells & 0
    _push(state, level, none, none, none, 0.0, 0.0)
    if level == graph.sectors - 1:
        _push(state, level, cells, none, none, load, cut)
    else:
        _push(state, level, cells & -cells, none, graph.neighbours[first], graph.loads[first], cut)


@kernel
def _advance(graph: _BitGraph, state: _Stack, low: float, high: float, longest: float, work: int) -> int:
    """Go on to the next grouping, which is then in `state.left`."""
    if state.top[0] < 0:
        state.top[0] = 0
        if _divisible(graph, state.left[0], graph.sectors, low, high):
            _open_level(graph, state, state.top[0], state.left[0], state.left_load[0], 0.0)
    for done in range(graph.sectors - 1):  # the limits may have tightened on a sector that is complete
        if not low <= state.left_load[done] - state.left_load[done + 1] <= high:
            while state.top[0] and state.sets[state.top[0] - 1, _LEVEL] > done:
                state.top[0] -= 1
    for _ in range(work):
        if not state.top[0]:
            return _DONE
        top = state.top[0] = state.top[0] - 1
        level, sector = state.sets[top, _LEVEL], state.sets[top, _SECTOR]
        banned, beside = state.sets[top, _BANNED], state.sets[top, _BESIDE]
        load, cut, left = state.sums[top, _LOAD], state.sums[top, _CUT], state.left[level]
        if not sector:
            slot = _memory_slot(state, left, level)
            state.known_sets[slot], state.known_levels[slot] = left, level
            state.known_cuts[slot] = state.shortest[level] - state.cut_before[level]
            if level:
                state.shortest[level - 1] = min(state.shortest[level - 1], state.shortest[level])
            continue
        later, rest, rest_load = graph.sectors - 1 - level, left & ~sector, state.left_load[level] - load
        if load > high or rest_load < later * low:
            continue
        if cut >= longest:
            state.shortest[level] = min(state.shortest[level], cut)
            continue
        free = beside & rest & ~banned
        if free:
            possible, possible_load = _part(graph, sector & -sector, left & ~banned)
            if possible_load < low or state.left_load[level] - possible_load > later * high:
                continue
            if _strands(graph, rest, banned, later, low) or _must_reenter(graph, sector, possible):
                continue
            cell, bit = trailing_zeros(free), free & -free
            _push(state, level, sector, banned | bit, beside, load, cut + _border(graph, cell, sector))
            grown, wider = load + graph.loads[cell], beside | graph.neighbours[cell]
            _push(state, level, sector | bit, banned, wider, grown, cut + _border(graph, cell, banned))
        elif load < low or _must_reenter(graph, sector, sector):
            continue
        elif not later:
            state.shortest[level] = min(state.shortest[level], cut)
            return _FOUND
        elif _divisible(graph, rest, later, low, high):
            slot = _memory_slot(state, rest, level + 1)
            known = state.known_sets[slot] == rest and state.known_levels[slot] == level + 1
            if known and cut + state.known_cuts[slot] >= longest:
                state.shortest[level] = min(state.shortest[level], cut + state.known_cuts[slot])
            else:
                _open_level(graph, state, level + 1, rest, rest_load, cut)
    return _PAUSED


class GroupingEnumerator:
    """Lists groupings within `most_deviation` and `longest_nm`, which may be lowered at any time."""

    def __init__(self, problem: GroupingProblem, without_reentry: bool) -> None:
        self._problem, self.done = problem, False
        self.most_deviation = self.longest_nm = math.inf
        cells, count = len(problem.loads), problem.count
        self._bits = bits = 1 << np.arange(cells)
        steps = problem.steps if without_reentry else problem.steps[:0]
        held = np.bitwise_or(*np.r_[bits, 0, 0][steps].T)
        neighbours, steps = (problem.shared > 0) @ bits, np.where(steps[:, 0] == NEXT_ROUTE, -1, held)
        self._graph = _BitGraph(problem.loads, np.ascontiguousarray(problem.shared), neighbours, steps, count)
        depth, slots = cells + 2 * count + 2, 1 << min(cells, _MEMORY_BITS)
        stack = zeros(depth, 4), np.zeros((depth, 2)), np.array([-1])
        left = np.full(count, bits.sum()), np.full(count, problem.loads.sum())
        known_sets, known_levels, known_cuts = zeros(slots), zeros(slots), np.zeros(slots)
        cut_before, shortest = np.zeros(count), np.zeros(count)
        self._state = _Stack(*stack, *left, cut_before, shortest, known_sets, known_levels, known_cuts)

    def more(self, work: int, most: int) -> Iterator[Ints]:
        """Yield the labels of up to `most` further groupings; fewer if one takes over `work` steps."""
        for _ in range(most):
            low, high = self._problem.window(self.most_deviation)
            outcome = _DONE
            if low <= high:
                outcome = _advance(self._graph, self._state, low, high, self.longest_nm, work)
            self.done = outcome == _DONE
            if outcome != _FOUND:
                return
            yield (self._state.left[:, None] & self._bits > 0).sum(axis=0) - 1

"""The catalogue of all convex sectors.

A convex sector's boundary turns only left at inner points. It is one loop, or it runs along the
outline and leaves it for chains of inner edges. On a rectangle that makes it a box with its corners
cut off; listing it by its chains is right for any outline without holes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odesta.arrays import Flags, Floats, Ints, zeros
from odesta.compiled import inner, kernel
from odesta.sectors.columns import Bench, Columns, flood_side, keep, legal_cost, most_of
from odesta.sectors.effort import Effort, GiveUp
from odesta.sectors.paths import Paths, flows
from odesta.sectors.problem import Layout, Problem, least_share

_STEP_S = 8e-9
_PARTS = 4
_DEPTH, _STEPS = range(2)
_ARC, _END, _CHAINS, _TURNED = range(4)
_PAUSED, _DONE, _FULL = range(3)


class _Walk(NamedTuple):
    flow: Floats
    limits: Floats
    """Rows for load and area: a sector's least, its most, and the total."""
    counters: Ints
    frames: Ints
    sums: Floats
    """For each depth: the load and area along this chain; and those not cut off by earlier chains."""
    visited: Ints
    diagonals: Ints
    """For each point and each diagonal, the number of the chain that uses it, from 1; or 0."""
    in_cut: Flags


def convex_sectors(layout: Layout, paths: Paths, problem: Problem, effort: Effort) -> Columns:
    """Every legal convex sector."""
    cells, outline = len(layout.area), len(paths.first) - 2
    totals = problem.load.sum(), layout.area.sum()
    limits = np.column_stack([(least_share(problem), problem.least_area), most_of(problem, layout), totals])
    flow = flows(paths, problem.load, layout.area)

    def from_arcs(starts: list[tuple[int, int, int]]) -> tuple[Columns, float]:
        """The sectors that start with some (point, first arc, end), and the effort that they took."""
        own, columns, bench = replace(effort), Columns.room(cells), Bench.room(cells)
        walk = _Walk(
            flow=flow,
            limits=limits,
            counters=zeros(2),
            frames=zeros(len(paths.edge), 4),
            sums=np.tile([0, 0, *totals], (len(paths.edge), 1)),
            visited=zeros(outline + 1),
            diagonals=zeros(int(paths.diagonal.max()) + 3),
            in_cut=np.zeros(len(problem.cost), bool),
        )
        for goal, first, end in starts:
            walk.frames[0] = first - 1, end, 0, 0
            walk.counters[_DEPTH], outcome = 0, _PAUSED
            while outcome == _PAUSED:
                walk.counters[_STEPS] = steps = own.portion(_STEP_S)
                outcome = _advance(layout, paths, problem, walk, goal, bench, columns)
                own.spend(steps - walk.counters[_STEPS], _STEP_S)
            if outcome == _FULL:
                raise GiveUp
        return columns.chosen(slice(None)), effort.seconds - own.seconds

    starts = [
        (point, paths.first[point], paths.first[point + 1]) for point in range(outline)
    ]  # a loop's last
    starts += [(outline, arc, arc + 1) for arc in range(paths.first[-2], paths.first[-1])]
    parts, spent = zip(*effort.clock.map(from_arcs, [starts[n::_PARTS] for n in range(_PARTS)]), strict=True)
    effort.spend(sum(spent), 1)
    return Columns.joined(parts)


@inner
def _turns_left(paths: Paths, before: int, after: int) -> bool:
    return (paths.heading[before] - paths.heading[after]) & 7 < 4


@inner
def _mark(paths: Paths, walk: _Walk, arc: int, chain: int) -> None:
    walk.visited[paths.head[arc]], walk.in_cut[paths.edge[arc]] = chain, chain > 0
    if paths.diagonal[arc] >= 0:
        walk.diagonals[paths.diagonal[arc]] = chain


@inner
def _trapped(paths: Paths, walk: _Walk, arc: int, chain: int) -> bool:
    """Whether an arc heads straight for its own chain, which left turns cannot escape."""
    while True:
        crossed = walk.diagonals[paths.diagonal[arc] ^ 1] if paths.diagonal[arc] >= 0 else 0
        if crossed == chain:
            return True
        if paths.straight[arc] < 0:
            return False
        if walk.visited[paths.head[arc]] == chain:
            return True
        arc = paths.straight[arc]


@inner
def _sized(walk: _Walk, load: float, area: float) -> bool:
    limits = walk.limits
    return limits[0, 0] <= load and load <= limits[0, 1] and limits[1, 0] <= area and area <= limits[1, 1]


@inner
def _record(
    layout: Layout, paths: Paths, problem: Problem, walk: _Walk, arc: int, bench: Bench, columns: Columns
) -> bool:
    """Keep the sector to the left of the walk, which ends with an arc. Returns whether there was room."""
    walk.in_cut[paths.edge[arc]] = True
    flood_side(layout, bench, walk.in_cut, paths.left_cell[arc], 1)
    walk.in_cut[paths.edge[arc]] = False
    walk.counters[_STEPS] -= len(bench.inside) * 2
    cost = legal_cost(layout, problem, bench)
    return cost == np.inf or keep(problem, bench, cost, columns)


@kernel
def _advance(
    layout: Layout, paths: Paths, problem: Problem, walk: _Walk, goal: int, bench: Bench, columns: Columns
) -> int:
    """A sector is listed once: from the first of its arcs that leave the outline."""
    frames, sums, limits, depth = walk.frames, walk.sums, walk.limits, walk.counters[_DEPTH]
    outline = len(walk.visited) - 1
    while walk.counters[_STEPS] > 0:
        walk.counters[_STEPS] -= 1
        frames[depth, _ARC] += 1
        arc = frames[depth, _ARC]
        if arc >= frames[depth, _END]:
            depth -= 1
            if depth < 0:
                return _DONE
            _mark(paths, walk, frames[depth, _ARC], 0)
            continue
        edge, head, leaving = paths.edge[arc], paths.head[arc], arc >= paths.first[outline]
        if head > goal or problem.banned[edge] or walk.in_cut[edge] or (head != goal and walk.visited[head]):
            continue
        turn = (
            (paths.heading[frames[depth - 1, _ARC]] - paths.heading[arc]) & 7 if depth and not leaving else 0
        )
        turned = frames[depth, _TURNED] + turn
        if turn >= 4 or (paths.diagonal[arc] >= 0 and walk.diagonals[paths.diagonal[arc] ^ 1]):
            continue
        if turn and turned > 4 and _trapped(paths, walk, arc, frames[depth, _CHAINS] + 1):
            continue
        load, area = (
            sums[depth, 0] + paths.sign[arc] * walk.flow[edge, 0],
            sums[depth, 1] + paths.sign[arc] * walk.flow[edge, 1],
        )
        rest_load, rest_area, chains = sums[depth, 2], sums[depth, 3], frames[depth, _CHAINS]
        first, end = paths.first[head], paths.first[head + 1]
        if head == goal and goal < outline:
            closes = area > 0 and _turns_left(paths, arc, frames[0, _ARC]) and _sized(walk, load, area)
            if closes and not _record(layout, paths, problem, walk, arc, bench, columns):
                return _FULL
            continue
        if head == goal:  # a chain is complete, and cuts off what is on its right
            load, area = (limits[0, 2] - load, limits[1, 2] - area) if area > 0 else (-load, -area)
            rest_load, rest_area, chains = rest_load - load, rest_area - area, chains + 1
            port, opening = paths.twin[arc], frames[0, _ARC]
            if min(load, rest_load) < limits[0, 0] or min(area, rest_area) < limits[1, 0]:
                continue
            if opening < port and port < _departure(paths, frames, depth):
                continue
            if _sized(walk, rest_load, rest_area) and not _record(
                layout, paths, problem, walk, arc, bench, columns
            ):
                return _FULL
            if port < opening or chains + 1 >= problem.sectors or rest_load < 2 * limits[0, 0]:
                continue
            first, load, area, turned = port + 1, 0.0, 0.0, 0
        _mark(paths, walk, arc, frames[depth, _CHAINS] + 1)
        depth += 1
        frames[depth, _TURNED] = turned
        frames[depth, _ARC], frames[depth, _END], frames[depth, _CHAINS] = first - 1, end, chains
        sums[depth, 0], sums[depth, 1], sums[depth, 2], sums[depth, 3] = load, area, rest_load, rest_area
    walk.counters[_DEPTH] = depth
    return _PAUSED


@inner
def _departure(paths: Paths, frames: Ints, depth: int) -> int:
    """The arc by which the walk last left the outline."""
    while frames[depth, _ARC] < paths.first[-2]:
        depth -= 1
    return frames[depth, _ARC]

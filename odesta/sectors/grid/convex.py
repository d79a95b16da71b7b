"""The catalogue of all convex sectors.

A convex sector's boundary turns only left at inner points. It is one loop, or it runs along the
outline and leaves it for chains of inner edges. On a rectangle that makes it a box with its corners
cut off; listing it by its chains is right for any outline without holes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Flags, Floats, Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.columns import Columns, Scratch, flood_side, keep, legal_cost, most_of
from odesta.sectors.grid.edge_graph import EdgeGraph, left_sums
from odesta.sectors.grid.partition import CellLayout, PartitionProblem, least_share
from odesta.sectors.grid.work_budget import GiveUp, WorkBudget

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


def convex_sectors(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, budget: WorkBudget
) -> Columns:
    """Every legal convex sector."""
    cells, outline = len(layout.area), len(graph.first) - 2
    totals = partition.load.sum(), layout.area.sum()
    limits = np.column_stack(
        [(least_share(partition), partition.least_area), most_of(partition, layout), totals]
    )
    flow = left_sums(graph, partition.load, layout.area)

    def from_arcs(starts: list[tuple[int, int, int]]) -> tuple[Columns, float]:
        """The sectors that start with some (point, first arc, end), and the effort that they took."""
        own, columns, scratch = replace(budget), Columns.room(cells), Scratch.room(cells)
        walk = _Walk(
            flow=flow,
            limits=limits,
            counters=zeros(2),
            frames=zeros(len(graph.edge), 4),
            sums=np.tile([0, 0, *totals], (len(graph.edge), 1)),
            visited=zeros(outline + 1),
            diagonals=zeros(int(graph.diagonal.max()) + 3),
            in_cut=np.zeros(len(partition.cost), bool),
        )
        for goal, first, end in starts:
            walk.frames[0] = first - 1, end, 0, 0
            walk.counters[_DEPTH], outcome = 0, _PAUSED
            while outcome == _PAUSED:
                walk.counters[_STEPS] = steps = own.portion(_STEP_S)
                outcome = _advance(layout, graph, partition, walk, goal, scratch, columns)
                own.spend(steps - walk.counters[_STEPS], _STEP_S)
            if outcome == _FULL:
                raise GiveUp
        return columns.chosen(slice(None)), budget.seconds - own.seconds

    starts = [
        (point, graph.first[point], graph.first[point + 1]) for point in range(outline)
    ]  # a loop's last
    starts += [(outline, arc, arc + 1) for arc in range(graph.first[-2], graph.first[-1])]
    parts, spent = zip(*budget.clock.map(from_arcs, [starts[n::_PARTS] for n in range(_PARTS)]), strict=True)
    budget.spend(sum(spent), 1)
    return Columns.joined(parts)


@inner
def _turns_left(graph: EdgeGraph, before: int, after: int) -> bool:
    return (graph.heading[before] - graph.heading[after]) & 7 < 4


@inner
def _mark(graph: EdgeGraph, walk: _Walk, arc: int, chain: int) -> None:
    walk.visited[graph.head[arc]], walk.in_cut[graph.edge[arc]] = chain, chain > 0
    if graph.diagonal[arc] >= 0:
        walk.diagonals[graph.diagonal[arc]] = chain


@inner
def _trapped(graph: EdgeGraph, walk: _Walk, arc: int, chain: int) -> bool:
    """Whether an arc heads straight for its own chain, which left turns cannot escape."""
    while True:
        crossed = walk.diagonals[graph.diagonal[arc] ^ 1] if graph.diagonal[arc] >= 0 else 0
        if crossed == chain:
            return True
        if graph.straight[arc] < 0:
            return False
        if walk.visited[graph.head[arc]] == chain:
            return True
        arc = graph.straight[arc]


@inner
def _sized(walk: _Walk, load: float, area: float) -> bool:
    limits = walk.limits
    return limits[0, 0] <= load and load <= limits[0, 1] and limits[1, 0] <= area and area <= limits[1, 1]


@inner
def _record(
    layout: CellLayout,
    graph: EdgeGraph,
    partition: PartitionProblem,
    walk: _Walk,
    arc: int,
    scratch: Scratch,
    columns: Columns,
) -> bool:
    """Keep the sector to the left of the walk, which ends with an arc. Returns whether there was room."""
    walk.in_cut[graph.edge[arc]] = True
    flood_side(layout, scratch, walk.in_cut, graph.left_cell[arc], 1)
    walk.in_cut[graph.edge[arc]] = False
    walk.counters[_STEPS] -= len(scratch.inside) * 2
    cost = legal_cost(layout, partition, scratch)
    return cost == np.inf or keep(partition, scratch, cost, columns)


@kernel
def _advance(
    layout: CellLayout,
    graph: EdgeGraph,
    partition: PartitionProblem,
    walk: _Walk,
    goal: int,
    scratch: Scratch,
    columns: Columns,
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
            _mark(graph, walk, frames[depth, _ARC], 0)
            continue
        edge, head, leaving = graph.edge[arc], graph.head[arc], arc >= graph.first[outline]
        if (
            head > goal
            or partition.banned[edge]
            or walk.in_cut[edge]
            or (head != goal and walk.visited[head])
        ):
            continue
        turn = (
            (graph.heading[frames[depth - 1, _ARC]] - graph.heading[arc]) & 7 if depth and not leaving else 0
        )
        turned = frames[depth, _TURNED] + turn
        if turn >= 4 or (graph.diagonal[arc] >= 0 and walk.diagonals[graph.diagonal[arc] ^ 1]):
            continue
        if turn and turned > 4 and _trapped(graph, walk, arc, frames[depth, _CHAINS] + 1):
            continue
        load, area = (
            sums[depth, 0] + graph.sign[arc] * walk.flow[edge, 0],
            sums[depth, 1] + graph.sign[arc] * walk.flow[edge, 1],
        )
        rest_load, rest_area, chains = sums[depth, 2], sums[depth, 3], frames[depth, _CHAINS]
        first, end = graph.first[head], graph.first[head + 1]
        if head == goal and goal < outline:
            closes = area > 0 and _turns_left(graph, arc, frames[0, _ARC]) and _sized(walk, load, area)
            if closes and not _record(layout, graph, partition, walk, arc, scratch, columns):
                return _FULL
            continue
        if head == goal:  # a chain is complete, and cuts off what is on its right
            load, area = (limits[0, 2] - load, limits[1, 2] - area) if area > 0 else (-load, -area)
            rest_load, rest_area, chains = rest_load - load, rest_area - area, chains + 1
            port, opening = graph.twin[arc], frames[0, _ARC]
            if min(load, rest_load) < limits[0, 0] or min(area, rest_area) < limits[1, 0]:
                continue
            if opening < port and port < _departure(graph, frames, depth):
                continue
            if _sized(walk, rest_load, rest_area) and not _record(
                layout, graph, partition, walk, arc, scratch, columns
            ):
                return _FULL
            if port < opening or chains + 1 >= partition.sectors or rest_load < 2 * limits[0, 0]:
                continue
            first, load, area, turned = port + 1, 0.0, 0.0, 0
        _mark(graph, walk, arc, frames[depth, _CHAINS] + 1)
        depth += 1
        frames[depth, _TURNED] = turned
        frames[depth, _ARC], frames[depth, _END], frames[depth, _CHAINS] = first - 1, end, chains
        sums[depth, 0], sums[depth, 1], sums[depth, 2], sums[depth, 3] = load, area, rest_load, rest_area
    walk.counters[_DEPTH] = depth
    return _PAUSED


@inner
def _departure(graph: EdgeGraph, frames: Ints, depth: int) -> int:
    """The arc by which the walk last left the outline."""
    while frames[depth, _ARC] < graph.first[-2]:
        depth -= 1
    return frames[depth, _ARC]

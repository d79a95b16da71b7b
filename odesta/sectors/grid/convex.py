"""The catalogue of all convex sectors.

A convex sector's boundary turns only left at inner points. It is one loop, or it runs along the
outline and leaves it for chains of inner edges. On a rectangle that makes it a box with its corners
cut off; listing it by its chains is right for any outline without holes.

A first pass lists single chains, to learn how much load a chain can still cut off after each arc.
The second pass, which combines chains, then follows only those that leave a sector's share.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Flags, Floats, Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.columns import Columns, Scratch, flood_side, keep, legal_cost, size_range
from odesta.sectors.grid.edge_graph import EdgeGraph, left_sums
from odesta.sectors.grid.partition import CellLayout, PartitionProblem
from odesta.sectors.grid.work_budget import PARTS, GiveUp, WorkBudget

_STEP_S = 8e-9
_DEPTH, _STEPS = range(2)
_ARC, _END, _CHAINS, _TURNED, _DEPARTURE = range(5)
_PAUSED, _DONE, _FULL = range(3)


class _Path(NamedTuple):
    """The state of the depth-first search along a sector's boundary, and the sectors found so far."""

    learning: bool
    """Whether this is the first pass, which fills `onward` and keeps no sectors."""
    onward: Floats
    """By a chain's first arc and its latest: the least and the most that it can add to the load cut off."""
    flow: Floats
    limits: Floats
    """A sector's least amount, its greatest, and the airspace's total: one row for load, one for area."""
    counters: Ints
    frames: Ints
    sums: Floats
    """For each depth: the load and area along this chain; and those not cut off by earlier chains."""
    visited: Ints
    diagonals: Ints
    """For each point and each diagonal, the number of the chain that uses it, from 1; or 0."""
    in_cut: Flags
    scratch: Scratch
    columns: Columns


def convex_sectors(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, budget: WorkBudget
) -> Columns:
    """Return every legal convex sector."""
    cells, outline = len(layout.area), len(graph.first) - 2
    totals = partition.load.sum(), layout.area.sum()
    limits = np.column_stack([*size_range(layout, partition), totals])
    flow = left_sums(graph, partition.load, layout.area)
    onward = np.tile([np.inf, -np.inf], (graph.first[-1] - graph.first[-2], len(graph.edge), 1))

    def from_arcs(learning: bool, starts: list[tuple[int, int, int]], part: int, own: WorkBudget) -> Columns:
        """Return the sectors that start with one part of some (point, first arc, end)."""
        path = _Path(
            learning=learning,
            onward=onward,
            flow=flow,
            limits=limits,
            counters=zeros(2),
            frames=zeros(len(graph.edge), 5),
            sums=np.tile([0, 0, *totals], (len(graph.edge), 1)),
            visited=zeros(outline + 1),
            diagonals=zeros(int(graph.diagonal.max()) + 3),
            in_cut=np.zeros(len(partition.cost), bool),
            scratch=Scratch.allocate(cells),
            columns=Columns.allocate(cells),
        )
        for goal, first, end in starts[part::PARTS]:
            path.frames[0] = first - 1, end, 0, 0, 0
            path.counters[_DEPTH], outcome = 0, _PAUSED
            while outcome == _PAUSED:
                path.counters[_STEPS] = steps = own.portion(_STEP_S)
                outcome = _extend(layout, graph, partition, path, goal)
                own.spend(steps - path.counters[_STEPS], _STEP_S)
            if outcome == _FULL:
                raise GiveUp
        return path.columns.chosen(slice(None))

    # A loop starts at its highest-numbered point, and any other sector at an arc that leaves the outline.
    loops = [(point, graph.first[point], graph.first[point + 1]) for point in range(outline)]
    chains = [(outline, arc, arc + 1) for arc in range(graph.first[-2], graph.first[-1])]
    budget.in_parts(partial(from_arcs, True, chains))
    return Columns.joined(budget.in_parts(partial(from_arcs, False, loops + chains)))


@inner
def _turns_left(graph: EdgeGraph, before: int, after: int) -> bool:
    return (graph.heading[before] - graph.heading[after]) & 7 < 4


@inner
def _mark(graph: EdgeGraph, path: _Path, arc: int, chain: int) -> None:
    """Record that a chain, numbered from 1, uses an arc; with 0, that none does."""
    path.visited[graph.head[arc]], path.in_cut[graph.edge[arc]] = chain, chain > 0
    if graph.diagonal[arc] >= 0:
        path.diagonals[graph.diagonal[arc]] = chain


@inner
def _trapped(graph: EdgeGraph, path: _Path, arc: int, chain: int) -> bool:
    """Return whether an arc heads straight for its own chain, which left turns cannot escape."""
    while True:
        crossed = path.diagonals[graph.diagonal[arc] ^ 1] if graph.diagonal[arc] >= 0 else 0
        if crossed == chain:
            return True
        if graph.straight[arc] < 0:
            return False
        if path.visited[graph.head[arc]] == chain:
            return True
        arc = graph.straight[arc]


@inner
def _size_fits(path: _Path, load: float, area: float) -> bool:
    limits = path.limits
    return limits[0, 0] <= load and load <= limits[0, 1] and limits[1, 0] <= area and area <= limits[1, 1]


@inner
def _may_leave_a_share(path: _Path, least: float, most: float, rest: float) -> bool:
    """Return whether cutting off a load in some range can leave one sector's share of `rest`, or two."""
    slack, smallest = 1e-9 * path.limits[0, 2], path.limits[0, 0]
    least, most = max(least, smallest) - slack, most + slack
    if least > most or rest - least < smallest:
        return False
    return rest - least >= 2 * smallest or rest - most <= path.limits[0, 1]


@inner
def _learn(graph: EdgeGraph, path: _Path, depth: int, cut_off: float) -> None:
    """Widen `onward` for each arc of the path, which is one whole chain that cuts off a load."""
    onward = path.onward[path.frames[0, _ARC] - graph.first[-2]]
    for place in range(depth + 1):
        arc = path.frames[place, _ARC]
        added = cut_off + path.sums[place, 0] + graph.sign[arc] * path.flow[graph.edge[arc], 0]
        onward[arc, 0], onward[arc, 1] = min(onward[arc, 0], added), max(onward[arc, 1], added)


@inner
def _record(layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, path: _Path, arc: int) -> bool:
    """Keep the sector to the left of the path, which ends with an arc. Return whether there was room."""
    path.in_cut[graph.edge[arc]] = True
    flood_side(layout, path.scratch, path.in_cut, graph.left_cell[arc], 1)
    path.in_cut[graph.edge[arc]] = False
    path.counters[_STEPS] -= len(path.scratch.inside) * 2
    cost = legal_cost(layout, partition, path.scratch)
    return cost == np.inf or keep(partition, path.scratch, cost, path.columns)


@kernel
def _extend(layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, path: _Path, goal: int) -> int:
    """Go on listing sectors. Each is listed once: from the first of its arcs that leave the outline."""
    frames, sums, limits, depth = path.frames, path.sums, path.limits, path.counters[_DEPTH]
    outline = len(path.visited) - 1
    while path.counters[_STEPS] > 0:
        path.counters[_STEPS] -= 1
        frames[depth, _ARC] += 1
        arc = frames[depth, _ARC]
        if arc >= frames[depth, _END]:
            depth -= 1
            if depth < 0:
                return _DONE
            _mark(graph, path, frames[depth, _ARC], 0)
            continue
        edge, head, leaving = graph.edge[arc], graph.head[arc], arc >= graph.first[outline]
        load = sums[depth, 0] + graph.sign[arc] * path.flow[edge, 0]
        departure = arc if leaving else frames[depth, _DEPARTURE]
        if goal == outline and not path.learning:
            onward = path.onward[departure - graph.first[outline], arc]
            if not _may_leave_a_share(path, onward[0] - load, onward[1] - load, sums[depth, 2]):
                continue
        revisits = head != goal and path.visited[head] > 0
        if head > goal or partition.banned[edge] or path.in_cut[edge] or revisits:
            continue
        turn = 0
        if depth and not leaving:
            turn = (graph.heading[frames[depth - 1, _ARC]] - graph.heading[arc]) & 7
        turned = frames[depth, _TURNED] + turn
        if turn >= 4 or (graph.diagonal[arc] >= 0 and path.diagonals[graph.diagonal[arc] ^ 1]):
            continue
        if turn and turned > 4 and _trapped(graph, path, arc, frames[depth, _CHAINS] + 1):
            continue
        area = sums[depth, 1] + graph.sign[arc] * path.flow[edge, 1]
        rest_load, rest_area, chains = sums[depth, 2], sums[depth, 3], frames[depth, _CHAINS]
        first, end = graph.first[head], graph.first[head + 1]
        if head == goal and goal < outline:
            closes = area > 0 and _turns_left(graph, arc, frames[0, _ARC]) and _size_fits(path, load, area)
            if closes and not _record(layout, graph, partition, path, arc):
                return _FULL
            continue
        if head == goal:  # a chain is complete, and cuts off what is on its right
            load, area = (limits[0, 2] - load, limits[1, 2] - area) if area > 0 else (-load, -area)
            rest_load, rest_area, chains = rest_load - load, rest_area - area, chains + 1
            port, opening = graph.twin[arc], frames[0, _ARC]
            if min(load, rest_load) < limits[0, 0] or min(area, rest_area) < limits[1, 0]:
                continue
            if path.learning:
                _learn(graph, path, depth, load)
                continue
            if opening < port and port < departure:
                continue
            if _size_fits(path, rest_load, rest_area) and not _record(layout, graph, partition, path, arc):
                return _FULL
            if port < opening or chains + 1 >= partition.sectors or rest_load < 2 * limits[0, 0]:
                continue
            first, load, area, turned = port + 1, 0.0, 0.0, 0
        _mark(graph, path, arc, frames[depth, _CHAINS] + 1)
        depth += 1
        frames[depth, _TURNED], frames[depth, _DEPARTURE] = turned, departure
        frames[depth, _ARC], frames[depth, _END], frames[depth, _CHAINS] = first - 1, end, chains
        sums[depth, 0], sums[depth, 1], sums[depth, 2], sums[depth, 3] = load, area, rest_load, rest_area
    path.counters[_DEPTH] = depth
    return _PAUSED

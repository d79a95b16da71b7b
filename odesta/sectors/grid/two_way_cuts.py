"""Cuts of the airspace in two: exact for two sectors, and a bound for more.

The boundary between two connected sectors is one simple path from outline to outline, or one
loop, and the load and area on one side are sums along it. A depth-first search lists the paths. It
is pruned by a table of the least and greatest load and area that the rest of a path can add at a given cost.

With k sectors, each has in its boundary such a cut with at least a sector's share on both sides.
So k times the cheapest of those is a lower bound, as each edge has two sides.
"""

import math
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Flags, Floats, Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.columns import Columns, Scratch, flood_side, keep, legal_cost, size_range
from odesta.sectors.grid.edge_graph import EdgeGraph, left_sums
from odesta.sectors.grid.partition import CHEAPER, CellLayout, Labelling, PartitionProblem, count_reentries
from odesta.sectors.grid.work_budget import GiveUp, Proof, WorkBudget

_TABLE_ITEMS = 2_000_000
_STEP_S = 8e-9
_RISE = 1.3
_DEPTH, _STEPS = range(2)
_ARC, _END, _LEFT, _RIGHT = range(4)
_PAUSED, _DONE, _FULL = range(3)
_CHEAPEST, _LIST_LEFT, _LIST_RIGHT = range(3)
_ANY = 1 << 60


class _Paths(NamedTuple):
    """The state of the depth-first search for paths, which run with the root of the flows on their right."""

    mode: int
    flow: Floats
    window: Floats
    """The least and the greatest load allowed on a path's left; then the same for the area."""
    unit: float
    reach: Floats
    """What the rest of a path can add, laid out as `window`, for each number of cost units and each point."""
    counters: Ints
    frames: Ints
    sums: Floats
    """The path's load, area and cost at each depth."""
    visited: Flags
    diagonals: Ints
    in_cut: Flags
    scratch: Scratch
    columns: Columns
    best: Ints
    ceiling: Floats


def cheapest_cut(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, proof: Proof, budget: WorkBudget
) -> None:
    """Find the cheapest cut. The ceiling rises in stages, so that giving up still leaves a bound."""
    usable = ~partition.banned
    if not usable.any():
        proof.raise_bound(math.inf)
        return
    cutter = _Cutter(layout, graph, partition, _CHEAPEST, budget)
    level, most = 2 * cutter.typical, float((partition.cost[usable] + 3 * partition.reflex_cost).sum())
    if math.isfinite(proof.ceiling):
        level = min(proof.ceiling / _RISE**2, 3 * level)
    while not proof.complete:
        level = proof.ceiling if level > most else min(level, proof.ceiling)
        paths = cutter.set_up(level, Columns.allocate(1, 1))
        try:
            cutter.run(paths)
        finally:
            if paths.ceiling[0] < level:
                proof.take(Labelling(paths.best, float(paths.ceiling[0] / CHEAPER), 0.0))
        proof.raise_bound(level)
        level *= _RISE


def cut_off_sectors(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, ceiling: float, budget: WorkBudget
) -> Columns:
    """Return every legal sector that one cut parts from the rest, where its side costs under `ceiling`."""
    columns = Columns.allocate(len(layout.area))
    for mode in (_LIST_LEFT, _LIST_RIGHT):
        cutter = _Cutter(layout, graph, partition, mode, budget)
        cutter.run(cutter.set_up(2 * ceiling, columns))
    return columns.chosen(slice(None))


class _Cutter:
    """Finds the cheapest cut, or lists the cuts with a legal sector on their left or right, by `mode`."""

    def __init__(
        self, layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, mode: int, budget: WorkBudget
    ) -> None:
        self._layout, self._graph, self._partition, self._budget = layout, graph, partition, budget
        least, most = np.array(size_range(layout, partition))
        if mode != _LIST_LEFT:  # the limits on the right side set those on the left
            total = np.array([partition.load.sum(), layout.area.sum()])
            least, most = (total - most if mode == _LIST_RIGHT else least), total - least
        least = np.maximum(least, (-np.inf, 1e-12 * layout.area.sum()))  # a positive area fixes the direction
        self._mode, self._window = mode, np.column_stack([least, most]).ravel()
        self._flow = left_sums(graph, partition.load, layout.area)

        usable, points = ~partition.banned, len(graph.first) - 1
        self.typical = float(partition.cost[usable].mean()) or 1.0
        within = graph.edge[: graph.first[-2]][graph.head[: graph.first[-2]] < points - 1]
        self._least_cost = float(partition.cost[within][usable[within]].min(initial=self.typical))
        # A loop in eight directions encloses at most the area of a regular octagon, 1/13.25 of its length
        # squared. It must enclose the least area, and the least load even where that is densest.
        densest = np.argsort(-partition.load / layout.area)
        loads, areas = (np.cumsum(np.r_[0, amount[densest]]) for amount in (partition.load, layout.area))
        enclosed = max(least[1], float(np.interp(least[0], loads, areas)))
        cost_per_nm = float((partition.cost / graph.edge_length)[usable].min())
        self._least_loop = math.sqrt(13.25 * enclosed) * cost_per_nm

    def set_up(self, ceiling: float, columns: Columns) -> _Paths:
        cells, points = len(self._layout.area), len(self._graph.first) - 1
        # With five units to a side, a diagonal has seven, which loses little by being rounded down.
        unit = max(self._least_cost / 5.0001, ceiling / (_TABLE_ITEMS // points))
        tabled = 0 < unit <= self._least_cost
        return _Paths(
            mode=self._mode,
            flow=self._flow,
            window=self._window,
            unit=unit if tabled else math.inf,
            reach=np.empty((int(ceiling / unit) + 1 if tabled else 0, points, 4)),
            counters=zeros(2),
            frames=zeros(points + 1, 4),
            sums=np.zeros((points + 2, 3)),
            visited=np.zeros(points, bool),
            diagonals=zeros(int(self._graph.diagonal.max()) + 3),
            in_cut=np.zeros(len(self._partition.cost), bool),
            scratch=Scratch.allocate(cells),
            columns=columns,
            best=zeros(cells),
            ceiling=np.array([ceiling]),
        )

    def run(self, paths: _Paths) -> None:
        graph, budget, outline = self._graph, self._budget, len(paths.visited) - 1
        for start in range(outline, -1, -1):  # the outline, and then each point as a loop's last
            if start < outline and self._least_loop >= paths.ceiling[0]:
                return
            _fill_reach(graph, self._partition, paths, start)
            budget.spend(len(paths.reach) * start * 4 + 3_000, _STEP_S)
            paths.counters[_DEPTH], outcome = -1, _PAUSED
            while outcome == _PAUSED:
                steps = min(budget.portion(_STEP_S), int(budget.seconds / _STEP_S) + 9)
                paths.counters[_STEPS] = steps
                outcome = _advance(self._layout, graph, self._partition, paths, start)
                budget.spend(steps - paths.counters[_STEPS], _STEP_S)
            if outcome == _FULL:
                raise GiveUp


@kernel
def _fill_reach(graph: EdgeGraph, partition: PartitionProblem, paths: _Paths, goal: int) -> None:
    """Fill the table for paths that end at the goal and otherwise keep to points numbered below it."""
    reach = paths.reach
    for level in range(len(reach)):
        for point in range(goal):
            least_load = least_area = np.inf
            most_load = most_area = -np.inf
            for arc in range(graph.first[point], graph.first[point + 1]):
                edge, head = graph.edge[arc], graph.head[arc]
                left = level - int(partition.cost[edge] / paths.unit)
                if head > goal or left < 0 or partition.banned[edge]:
                    continue
                load, area = graph.sign[arc] * paths.flow[edge, 0], graph.sign[arc] * paths.flow[edge, 1]
                on = 0.0 if head == goal else 1.0
                least_load = min(least_load, load + (reach[left, head, 0] if on else 0.0))
                most_load = max(most_load, load + (reach[left, head, 1] if on else 0.0))
                least_area = min(least_area, area + (reach[left, head, 2] if on else 0.0))
                most_area = max(most_area, area + (reach[left, head, 3] if on else 0.0))
            reach[level, point, 0], reach[level, point, 1] = least_load, most_load
            reach[level, point, 2], reach[level, point, 3] = least_area, most_area


@inner
def _mark(graph: EdgeGraph, paths: _Paths, arc: int, on: bool) -> None:
    """Add an arc to the path, or take it off."""
    paths.visited[graph.head[arc]] = paths.in_cut[graph.edge[arc]] = on
    if graph.diagonal[arc] >= 0:
        paths.diagonals[graph.diagonal[arc]] += 1 if on else -1


@inner
def _turned(graph: EdgeGraph, before: int, after: int, left: int, right: int) -> tuple[int, int]:
    """Return the totals of the turns to the left and to the right, after one more turn."""
    change = ((graph.heading[after] - graph.heading[before] + 4) & 7) - 4
    return left + max(-change, 0), right + max(change, 0)


@kernel
def _advance(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, paths: _Paths, goal: int
) -> int:
    """List paths from the goal back to it, until the steps run out."""
    frames, sums, window, reach = paths.frames, paths.sums, paths.window, paths.reach
    depth, steps = paths.counters[_DEPTH], paths.counters[_STEPS]
    limit = partition.most_reflex if partition.most_reflex >= 0 else _ANY  # a turn is reflex for the far side
    most_left = limit if partition.sectors == 2 or paths.mode == _LIST_RIGHT else _ANY
    most_right = limit if partition.sectors == 2 or paths.mode == _LIST_LEFT else _ANY
    reflex_cost = partition.reflex_cost if partition.sectors == 2 else 0.0
    if depth < 0:
        depth, frames[0, _ARC], frames[0, _END] = 0, graph.first[goal] - 1, graph.first[goal + 1]
    while steps > 0:
        steps -= 1
        frames[depth, _ARC] += 1
        arc = frames[depth, _ARC]
        if arc == frames[depth, _END]:
            depth -= 1
            if depth < 0:
                break
            _mark(graph, paths, frames[depth, _ARC], False)
            continue
        edge, head = graph.edge[arc], graph.head[arc]
        cost = sums[depth, 2] + partition.cost[edge]
        if head > goal or cost >= paths.ceiling[0] or paths.visited[head] or partition.banned[edge]:
            continue
        if paths.in_cut[edge] or (graph.diagonal[arc] >= 0 and paths.diagonals[graph.diagonal[arc] ^ 1]):
            continue
        left, right = frames[depth, _LEFT], frames[depth, _RIGHT]
        if depth:
            left, right = _turned(graph, frames[depth - 1, _ARC], arc, left, right)
        if head == goal and goal < len(paths.visited) - 1:
            left, right = _turned(graph, arc, frames[0, _ARC], left, right)
        charged = cost + reflex_cost * (left + right)
        if left > most_left or right > most_right or charged >= paths.ceiling[0]:
            continue
        load = sums[depth, 0] + graph.sign[arc] * paths.flow[edge, 0]
        area = sums[depth, 1] + graph.sign[arc] * paths.flow[edge, 1]
        if head == goal:
            if window[0] <= load <= window[1] and window[2] <= area <= window[3]:
                steps -= len(paths.best) * (2 if paths.mode else 1)
                if not _take_cut(layout, graph, partition, paths, edge, charged):
                    return _FULL
            continue
        if len(reach):
            on = reach[min(int((paths.ceiling[0] - charged) / paths.unit), len(reach) - 1), head]
            if load + on[1] < window[0] or load + on[0] > window[1]:
                continue
            if area + on[3] < window[2] or area + on[2] > window[3]:
                continue
        _mark(graph, paths, arc, True)
        depth += 1
        frames[depth, _ARC], frames[depth, _END] = graph.first[head] - 1, graph.first[head + 1]
        frames[depth, _LEFT], frames[depth, _RIGHT] = left, right
        sums[depth, 0], sums[depth, 1], sums[depth, 2] = load, area, cost
    paths.counters[_DEPTH], paths.counters[_STEPS] = depth, steps
    return _DONE if depth < 0 else _PAUSED


@inner
def _take_cut(
    layout: CellLayout, graph: EdgeGraph, partition: PartitionProblem, paths: _Paths, last: int, cost: float
) -> bool:
    """Test the sides of a finished path by the remaining rules. Return whether there was room to keep it."""
    scratch, inside = paths.scratch, paths.scratch.inside
    paths.in_cut[last] = True
    flood_side(layout, scratch, paths.in_cut, graph.root, int(paths.mode == _LIST_RIGHT))
    paths.in_cut[last] = False
    if paths.mode != _CHEAPEST:
        cost = legal_cost(layout, partition, scratch)
        return cost == np.inf or keep(partition, scratch, cost, paths.columns)
    first = second = 0.0
    for cell in range(len(inside)):
        first += partition.load[cell] * (1 - inside[cell])
        second += partition.load[cell] * inside[cell]
    fits = min(first, second) <= partition.most_load[0] and max(first, second) <= partition.most_load[1]
    visits = partition.visits
    if partition.sectors > 2 or (fits and not count_reentries(visits, inside, scratch.last_seen, 0)):
        paths.ceiling[0] = cost * CHEAPER
        for cell in range(len(inside)):
            paths.best[cell] = inside[cell] ^ (first > second)
    return True

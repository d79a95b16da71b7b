"""The cheapest cut of the airspace in two: exact for two sectors, and a bound for more.

The boundary between two connected sectors is one simple path from outline to outline, or one
loop. The load on its left is a sum over its edges, if each edge is given the load that a spanning
tree of the cells would drain across it; so is the area. A depth-first search lists the paths. It is
pruned by a table of the least and greatest load and area that any walk on can add at a given cost.

With k sectors, each has in its boundary such a cut with at least a sector's share on both sides.
So k times the cheapest of those is a lower bound, as each edge has two sides.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from odesta.arrays import Flags, Floats, Ints, grouped, matrix, zeros
from odesta.clock import Clock
from odesta.compiled import kernel
from odesta.geometry.segments import bearings
from odesta.sectors.cells import SIDE, Cells
from odesta.sectors.problem import CHEAPER, Layout, Problem, Sectoring, count_reentries, least_share

_TABLE_ITEMS = 2_000_000
_STEPS_PER_CALL = 5_000_000
_RISE = 1.3
_DEPTH, _STEPS = range(2)
_ARC, _END, _LEFT, _RIGHT = range(4)


class Paths(NamedTuple):
    """The edges as arcs in both directions. `first[v] : first[v + 1]` leave point v.

    The points are the inner grid points, and then one that stands for the whole outline.
    """

    first: Ints
    head: Ints
    edge: Ints
    sign: Floats
    heading: Ints
    """In steps of 45 degrees."""
    diagonal: Ints
    """Twice the square's number, plus 1 for one of its diagonals; -1 for a side."""
    drain_order: Ints
    drain_to: Ints
    drain_edge: Ints
    drain_sign: Floats
    edge_length: Floats


def paths_of(cells: Cells) -> Paths:
    count = int(cells.inner_point.sum())
    point = np.where(cells.inner_point, np.cumsum(cells.inner_point) - 1, count)[cells.edge_ends]
    first, order = grouped(point.ravel(), count + 1)
    edge, backward = np.divmod(order, 2)
    heading = np.rint(bearings(cells.vertices[cells.edge_ends]) / 45).astype(np.int64)
    kind, left = cells.link_kind[cells.edge_link], cells.link_cells[cells.edge_link, 0]
    diagonal = np.where(kind == SIDE, -1, cells.triangle[left] // 4 * 2 + kind - 1)

    one, other = cells.link_cells.T
    graph = matrix(1, one, other, (len(cells), len(cells)))
    reached, parent = breadth_first_order(graph, cells.outline()[1][0], directed=False)
    leaves_first = reached[:0:-1].astype(np.int64)
    drain_link = np.zeros(len(cells), np.int64)
    for child, above in ((one, other), (other, one)):
        links = np.flatnonzero(parent[child] == above)
        drain_link[child[links]] = links
    drain_link = drain_link[leaves_first]
    return Paths(
        first,
        point[edge, 1 - backward],
        edge,
        1.0 - 2 * backward,
        (heading[edge] + 4 * backward) % 8,
        diagonal[edge],
        leaves_first,
        parent[leaves_first].astype(np.int64),
        cells.link_edge[drain_link],
        np.where(one[drain_link] == leaves_first, 1.0, -1.0),
        cells.edge_nm,
    )


class _Search(NamedTuple):
    flow: Floats
    """For each edge, the load and the area that it puts on its left."""
    window: Floats
    """The least and the greatest load on the left; then the same for the area."""
    unit: float
    reach: Floats
    """For each number of units of cost and each point: what a walk on can add, as in `window`."""
    counters: Ints
    frames: Ints
    sums: Floats
    """For each depth: load, area, cost."""
    visited: Flags
    diagonals: Ints
    in_cut: Flags
    labels: Ints
    queue: Ints
    last_seen: Ints
    best: Ints
    ceiling: Floats


class Cut(NamedTuple):
    """`best` is the cheapest cut found below the ceiling; none costs less than `bound`."""

    best: Sectoring | None
    bound: float
    complete: bool = True


def cheapest_cut(
    layout: Layout, paths: Paths, problem: Problem, ceiling: float, steps: int, clock: Clock
) -> Cut:
    """Search for about some steps, at rising ceilings so that a search cut short still gives a bound."""
    usable = ~problem.banned
    if not usable.any():
        return Cut(None, math.inf)
    cut = _Cutter(layout, paths, problem, steps, clock)
    bound, level, most = 0.0, 2 * cut.typical, float((problem.cost[usable] + 3 * problem.reflex_cost).sum())
    if math.isfinite(ceiling):
        level = min(ceiling / _RISE**2, 3 * level)
    while bound < ceiling:
        level = ceiling if level > most else min(level, ceiling)
        best, complete = cut.below(level)
        if not complete:
            return Cut(best, bound, complete=False)
        if best:
            return Cut(best, best.cost)
        bound, level = level, _RISE * level
    return Cut(None, bound)


class _Cutter:
    def __init__(self, layout: Layout, paths: Paths, problem: Problem, steps: int, clock: Clock) -> None:
        self._layout, self._paths, self._problem, self._steps, self._clock = (
            layout,
            paths,
            problem,
            steps,
            clock,
        )
        amounts = np.column_stack([problem.load, layout.area])
        total = amounts.sum(axis=0)
        least = np.array([least_share(problem), problem.least_area])
        least[1] = max(least[1], 1e-12 * total[1])  # a positive area also settles a path's direction
        self._window = np.column_stack([least, total - least]).ravel()
        self._flow = np.zeros((len(problem.cost), 2))
        _drain(paths, amounts, self._flow)

        usable, points = ~problem.banned, len(paths.first) - 1
        self.typical = float(problem.cost[usable].mean()) or 1.0
        inner = paths.edge[: paths.first[-2]][paths.head[: paths.first[-2]] < points - 1]
        self._least_cost = float(problem.cost[inner][usable[inner]].min(initial=self.typical))
        # A loop in eight directions encloses at most the area of a regular octagon, 1/13.25 of its length
        # squared. It must enclose a sector's area, and its load even where that is densest.
        densest = np.argsort(-problem.load / layout.area)
        loads, areas = (np.cumsum(np.r_[0, amount[densest]]) for amount in (problem.load, layout.area))
        enclosed = max(least[1], float(np.interp(least[0], loads, areas)))
        self._least_loop = math.sqrt(13.25 * enclosed) * float(
            (problem.cost / paths.edge_length)[usable].min()
        )

    def below(self, ceiling: float) -> tuple[Sectoring | None, bool]:
        """The cheapest cut that costs less than a ceiling, and whether the search was completed."""
        paths, problem, cells = self._paths, self._problem, len(self._layout.area)
        points = len(paths.first) - 1
        levels = _TABLE_ITEMS // points
        # With five units to a side, a diagonal has seven, which loses little by being rounded down.
        unit = max(self._least_cost / 5.0001, ceiling / levels)
        tabled = 0 < unit <= self._least_cost
        search = _Search(
            flow=self._flow,
            window=self._window,
            unit=unit if tabled else math.inf,
            reach=np.empty((int(ceiling / unit) + 1 if tabled else 0, points, 4)),
            counters=zeros(2),
            frames=zeros(points + 1, 4),
            sums=np.zeros((points + 2, 3)),
            visited=np.zeros(points, bool),
            diagonals=zeros(int(paths.diagonal.max()) + 3),
            in_cut=np.zeros(len(problem.cost), bool),
            labels=zeros(cells),
            queue=zeros(cells),
            last_seen=zeros(2),
            best=zeros(cells),
            ceiling=np.array([ceiling]),
        )
        complete = True
        for start in range(points - 1, -1, -1):  # the outline, and then each point as a loop's last
            if start < points - 1 and self._least_loop >= search.ceiling[0]:
                break
            if not (complete := self._from(start, search)):
                break
        found = search.ceiling[0] < ceiling
        return Sectoring(search.best, float(search.ceiling[0] / CHEAPER), 0.0) if found else None, complete

    def _from(self, start: int, search: _Search) -> bool:
        _fill_reach(self._paths, self._problem, search, start)
        self._steps -= search.reach.size // 8
        search.counters[_DEPTH] = -1
        while self._steps > 0:
            self._clock.check()
            search.counters[_STEPS] = granted = min(self._steps, _STEPS_PER_CALL)
            done = _walk(self._layout, self._paths, self._problem, search, start)
            self._steps -= granted - int(search.counters[_STEPS])
            if done:
                return True
        return False


@kernel
def _drain(paths: Paths, amounts: Floats, flow: Floats) -> None:
    for step in range(len(paths.drain_order)):
        for kind in range(2):
            amount = amounts[paths.drain_order[step], kind]
            amounts[paths.drain_to[step], kind] += amount
            flow[paths.drain_edge[step], kind] += paths.drain_sign[step] * amount


@kernel
def _fill_reach(paths: Paths, problem: Problem, search: _Search, goal: int) -> None:
    """Fill the table for walks that end at the goal and otherwise keep to points numbered below it."""
    reach = search.reach
    for level in range(len(reach)):
        for point in range(goal):
            least_load = least_area = np.inf
            most_load = most_area = -np.inf
            for arc in range(paths.first[point], paths.first[point + 1]):
                edge, head = paths.edge[arc], paths.head[arc]
                left = level - int(problem.cost[edge] / search.unit)
                if head > goal or left < 0 or problem.banned[edge]:
                    continue
                load, area = paths.sign[arc] * search.flow[edge, 0], paths.sign[arc] * search.flow[edge, 1]
                on = 0.0 if head == goal else 1.0
                least_load = min(least_load, load + (reach[left, head, 0] if on else 0.0))
                most_load = max(most_load, load + (reach[left, head, 1] if on else 0.0))
                least_area = min(least_area, area + (reach[left, head, 2] if on else 0.0))
                most_area = max(most_area, area + (reach[left, head, 3] if on else 0.0))
            reach[level, point, 0], reach[level, point, 1] = least_load, most_load
            reach[level, point, 2], reach[level, point, 3] = least_area, most_area


@kernel
def _mark(paths: Paths, search: _Search, arc: int, on: bool) -> None:
    search.visited[paths.head[arc]] = search.in_cut[paths.edge[arc]] = on
    if paths.diagonal[arc] >= 0:
        search.diagonals[paths.diagonal[arc]] += 1 if on else -1


@kernel
def _turned(paths: Paths, before: int, after: int, left: int, right: int) -> tuple[int, int]:
    """The totals of the turns to the left and to the right, after one more."""
    change = ((paths.heading[after] - paths.heading[before] + 4) & 7) - 4
    return left + max(-change, 0), right + max(change, 0)


@kernel
def _walk(layout: Layout, paths: Paths, problem: Problem, search: _Search, goal: int) -> bool:
    """List paths from the goal back to it, until the steps run out. Returns whether all were seen."""
    frames, sums, window, reach = search.frames, search.sums, search.window, search.reach
    depth, steps = search.counters[_DEPTH], search.counters[_STEPS]
    most_reflex = problem.most_reflex if problem.sectors == 2 and problem.most_reflex >= 0 else 1 << 60
    reflex_cost = problem.reflex_cost if problem.sectors == 2 else 0.0
    if depth < 0:
        depth, frames[0, _ARC], frames[0, _END] = 0, paths.first[goal] - 1, paths.first[goal + 1]
    while steps > 0:
        steps -= 1
        frames[depth, _ARC] += 1
        arc = frames[depth, _ARC]
        if arc == frames[depth, _END]:
            depth -= 1
            if depth < 0:
                break
            _mark(paths, search, frames[depth, _ARC], False)
            continue
        edge, head = paths.edge[arc], paths.head[arc]
        cost = sums[depth, 2] + problem.cost[edge]
        if head > goal or cost >= search.ceiling[0] or search.visited[head] or problem.banned[edge]:
            continue
        if search.in_cut[edge] or (paths.diagonal[arc] >= 0 and search.diagonals[paths.diagonal[arc] ^ 1]):
            continue
        left, right = frames[depth, _LEFT], frames[depth, _RIGHT]
        if depth:
            left, right = _turned(paths, frames[depth - 1, _ARC], arc, left, right)
        if head == goal and goal < len(search.visited) - 1:
            left, right = _turned(paths, arc, frames[0, _ARC], left, right)
        charged = cost + reflex_cost * (left + right)
        if max(left, right) > most_reflex or charged >= search.ceiling[0]:
            continue
        load = sums[depth, 0] + paths.sign[arc] * search.flow[edge, 0]
        area = sums[depth, 1] + paths.sign[arc] * search.flow[edge, 1]
        if head == goal:
            if window[0] <= load <= window[1] and window[2] <= area <= window[3]:
                steps -= len(search.labels)
                _try_cut(layout, problem, search, edge, charged)
            continue
        if len(reach):
            on = reach[min(int((search.ceiling[0] - charged) / search.unit), len(reach) - 1), head]
            if load + on[1] < window[0] or load + on[0] > window[1]:
                continue
            if area + on[3] < window[2] or area + on[2] > window[3]:
                continue
        _mark(paths, search, arc, True)
        depth += 1
        frames[depth, _ARC], frames[depth, _END] = paths.first[head] - 1, paths.first[head + 1]
        frames[depth, _LEFT], frames[depth, _RIGHT] = left, right
        sums[depth, 0], sums[depth, 1], sums[depth, 2] = load, area, cost
    search.counters[_DEPTH], search.counters[_STEPS] = depth, steps
    return depth < 0


@kernel
def _try_cut(layout: Layout, problem: Problem, search: _Search, last: int, cost: float) -> None:
    """Label the two sides of a finished path, and keep it if they pass the remaining rules."""
    labels, queue = search.labels, search.queue
    for cell in range(len(labels)):
        labels[cell] = 1
    labels[0], queue[0], found, done = 0, 0, 1, 0
    while done < found:
        for side in range(layout.side_first[queue[done]], layout.side_first[queue[done] + 1]):
            edge, other = layout.link_edge[layout.side_link[side]], layout.side_cell[side]
            if labels[other] and edge != last and not search.in_cut[edge]:
                labels[other], queue[found] = 0, other
                found += 1
        done += 1
    first = second = 0.0
    for cell in range(len(labels)):
        first, second = (
            first + problem.load[cell] * (1 - labels[cell]),
            second + problem.load[cell] * labels[cell],
        )
    fits = min(first, second) <= problem.most_load[0] and max(first, second) <= problem.most_load[1]
    if problem.sectors > 2 or (fits and not count_reentries(problem.visits, labels, search.last_seen)):
        search.ceiling[0] = cost * CHEAPER
        for cell in range(len(labels)):
            search.best[cell] = labels[cell] ^ (first > second)

"""Listing the legal sectors whose reduced cost is below a ceiling, guided by the sweep's table.

The search follows the pieces of the sector and of the rest as they grow. It turns back when the
sector falls apart, when a piece of the rest closes that is too small to be a sector (which disposes
of slivers along the outline), and when the reflex angles, the load or the area pass their limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from odesta.geometry.arrays import Floats, Ints, totals, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.grid.columns import Columns, Scratch, keep, legal_cost, size_range
from odesta.sectors.grid.partition import CellLayout, PartitionProblem, reflex_at
from odesta.sectors.grid.sweep_table import Buckets, Sweep, buckets_for, fill_steps, pattern_cells, side_cost
from odesta.sectors.grid.work_budget import PARTS, GiveUp, WorkBudget

_NODE_S, _ITEM_S = 2e-7, 1.2e-9
_PRICING_NODES = 20_000
_STEP, _NODES = range(2)
_STATE, _PIECES, _REFLEX = range(3)
_COST, _LOAD, _AREA = range(3)
_PAUSED, _DONE, _FULL = range(3)
_OPEN, _COMPLETE, _DEAD = range(3)


class _Tables(NamedTuple):
    """What guides the listing under one set of duals: the sweep's table, the prices and the limits."""

    buckets: Buckets
    counted: int
    """What the buckets count: `_LOAD` or `_AREA`."""
    table: NDArray[np.float32]
    link_cost: Floats
    patterns: Floats
    """The price, the load and the area of each pattern."""
    duals: Floats
    most: Floats
    """The limits by `_COST`, `_LOAD` and `_AREA`: the ceiling, and a sector's greatest load and area."""


class _Stack(NamedTuple):
    """The state of the depth-first search, with a union-find of the pieces of the sector and the rest."""

    counters: Ints
    frames: Ints
    sums: Floats
    bounds: Floats
    """For each pattern still to be tried, a bound on the reduced cost of the sectors that it leads to."""
    parent: Ints
    open_sides: Ints
    piece_sums: Floats
    side_root: Ints
    scratch: Scratch


class SectorEnumerator:
    """A source of columns that lists legal sectors on demand, square by square."""

    def __init__(
        self, layout: CellLayout, sweep: Sweep, partition: PartitionProblem, budget: WorkBudget
    ) -> None:
        self._layout, self._sweep, self._partition, self._budget = layout, sweep, partition, budget
        self._holds = holds = pattern_cells(sweep)
        edge_cost = np.where(partition.banned, np.inf, partition.cost)
        link_cost = edge_cost[layout.link_edge] * layout.link_share / 2
        left, right = layout.link_cells.T
        pattern, link = np.nonzero((holds[:, left] != holds[:, right]) & (layout.link_kind > 0))
        self._own_cost = totals(pattern, link_cost[link], len(holds))
        loads, areas = (holds * partition.load).sum(axis=1), (holds * layout.area).sum(axis=1)
        amounts = np.column_stack([self._own_cost, loads, areas])
        least, most = size_range(layout, partition)
        by_area = bool(least[1] * partition.load.sum() > least[0] * layout.area.sum())  # area binds more
        buckets = buckets_for(sweep, amounts[:, 1 + by_area], least[by_area], most[by_area])
        table = np.empty((len(sweep.live), 1 << sweep.width, buckets.most + 2), np.float32)
        table[-1, 0] = np.inf
        table[-1, 0, buckets.least : -1] = 0
        counted, limits = _AREA if by_area else _LOAD, np.array([0.0, *most])
        self._tables = _Tables(
            buckets, counted, table, link_cost, amounts, np.zeros_like(layout.area), limits
        )
        self._rounding = 0.0

    def _new_stack(self) -> _Stack:
        cells, steps = len(self._layout.area), len(self._sweep.live)
        return _Stack(
            counters=zeros(2),
            frames=zeros(steps, 3),
            sums=np.zeros((steps, 3)),
            bounds=np.zeros(len(self._holds)),
            parent=zeros(cells),
            open_sides=zeros(cells),
            piece_sums=np.zeros((cells, 3)),
            side_root=zeros(len(self._layout.side_cell)),
            scratch=Scratch.allocate(cells),
        )

    def _set_duals(self, duals: Floats) -> None:
        tables, sweep = self._tables, self._sweep
        tables.duals[:] = duals
        tables.patterns[:, _COST] = price = self._own_cost - (self._holds * duals).sum(axis=1)
        self._rounding = 2e-5 * float(np.abs(duals).sum() + self._partition.cost.max())  # of the table's sums
        stride = max(self._budget.portion(_ITEM_S) // tables.table[0].size, 1)
        for high in range(len(sweep.taken), 0, -stride):
            low = max(high - stride, 0)
            fill_steps(sweep, tables.buckets, tables.link_cost, price, tables.table, high, low)
            states = (2.0 ** np.bitwise_count(sweep.live[low:high])).sum()
            self._budget.spend(states * tables.table.shape[2], _ITEM_S)

    def _list_from(
        self, start: int, most_nodes: float, stack: _Stack, columns: Columns, budget: WorkBudget
    ) -> bool:
        """List the sectors whose first square is at step `start`. Return whether all were seen.

        With a limit on the nodes, only sectors that improve on the last one are listed.
        """
        improving, outcome = most_nodes < math.inf, _PAUSED
        stack.counters[_STEP], stack.scratch.inside[:] = -1, 0
        while outcome == _PAUSED and most_nodes > 0:
            stack.counters[_NODES] = nodes = int(min(most_nodes, budget.portion(_NODE_S)))
            arguments = self._layout, self._partition, self._sweep, self._tables, stack
            outcome = _advance(*arguments, start, improving, self._rounding, columns)
            most_nodes -= nodes - stack.counters[_NODES]
            budget.spend(nodes - stack.counters[_NODES] + 100, _NODE_S)
        if outcome == _FULL and not improving:
            raise GiveUp
        return outcome == _DONE

    def _table_bound(self, start: int) -> float:
        sweep, tables = self._sweep, self._tables
        bound = math.inf
        for pattern in range(sweep.pattern_first[start] + 1, sweep.pattern_first[start + 1]):
            amount = float(tables.patterns[pattern, tables.counted])
            bound = min(bound, _rest_bound(sweep, tables, start, 0, pattern, amount))
        return bound - self._rounding

    def price(self, duals: Floats, ceiling: float, patience: int) -> tuple[Columns, float]:
        """Return each first square's best sector found below a ceiling, and a bound on all reduced costs."""
        self._set_duals(duals)
        cells, starts, least = len(duals), len(self._sweep.taken), ceiling
        best = Columns.allocate(cells, 200 * starts)
        rows, stack = [], self._new_stack()
        for start in range(starts):
            if (bound := self._table_bound(start)) < ceiling:
                self._tables.most[_COST], before = ceiling, best.size[0]
                complete = self._list_from(start, _PRICING_NODES * patience, stack, best, self._budget)
                rows += [best.size[0] - 1] if best.size[0] > before else []
                least = min(least, self._tables.most[_COST] if complete else bound)
        return best.chosen(np.array(rows, np.int64)), float(least)

    def below(self, duals: Floats, ceiling: float) -> Columns:
        """Return every legal sector whose reduced cost is below a ceiling."""
        if not np.array_equal(duals, self._tables.duals) or not self._rounding:
            self._set_duals(duals)
        self._tables.most[_COST] = ceiling

        def list_part(part: int, budget: WorkBudget) -> Columns:
            columns, stack = Columns.allocate(len(duals), parts=PARTS), self._new_stack()
            for start in range(part, len(self._sweep.taken), PARTS):
                self._list_from(start, math.inf, stack, columns, budget)
            return columns.chosen(slice(None))

        return Columns.joined(self._budget.in_parts(list_part))


@kernel
def _rest_bound(sweep: Sweep, tables: _Tables, step: int, state: int, pattern: int, amount: float) -> float:
    """Return the least that a pattern and the later steps can add. `amount` includes the pattern's own."""
    bucket = int(amount / tables.buckets.unit + 0.5 * tables.buckets.exact)
    if bucket > tables.buckets.most:
        return np.inf
    onward = tables.table[step + 1, state & ~sweep.taken[step] | sweep.gives[pattern], bucket]
    return tables.patterns[pattern, _COST] + side_cost(sweep, tables.link_cost, step, state, pattern) + onward


@inner
def _bound_patterns(sweep: Sweep, tables: _Tables, stack: _Stack, step: int, start: int) -> None:
    sums = stack.sums
    for pattern in range(sweep.pattern_first[step], sweep.pattern_first[step + 1]):
        load = sums[step, _LOAD] + tables.patterns[pattern, _LOAD]
        area = sums[step, _AREA] + tables.patterns[pattern, _AREA]
        empty = sweep.pattern[pattern] == 0
        if step < start:
            stack.bounds[pattern] = -np.inf if empty else np.inf
        elif (step == start and empty) or load > tables.most[_LOAD] or area > tables.most[_AREA]:
            stack.bounds[pattern] = np.inf
        else:
            amount, state = load if tables.counted == _LOAD else area, stack.frames[step, _STATE]
            onward = _rest_bound(sweep, tables, step, state, pattern, amount)
            stack.bounds[pattern] = sums[step, _COST] + onward


@inner
def _add(
    layout: CellLayout, partition: PartitionProblem, sweep: Sweep, stack: _Stack, step: int, pattern: int
) -> int:
    """Give a step's cells their labels, and join them to the pieces next to them."""
    inside, parent, sums = stack.scratch.inside, stack.parent, stack.piece_sums
    pieces, first, whole, dead = stack.frames[step, _PIECES], sweep.cell_first[step], False, False
    for rank in range(first, sweep.cell_first[step + 1]):
        cell = sweep.cell[rank]
        inside[cell] = sweep.pattern[pattern] >> (rank - first) & 1
        parent[cell], stack.open_sides[cell] = cell, 0
        sums[cell, _LOAD], sums[cell, _AREA] = partition.load[cell], layout.area[cell]
        pieces += inside[cell]
        for side in range(layout.side_first[cell], layout.side_first[cell + 1]):
            root = layout.side_cell[side]
            if sweep.rank[root] > rank:
                stack.side_root[side] = -1
                stack.open_sides[cell] += 1
                continue
            while parent[root] != root:
                root = parent[root]
            stack.side_root[side] = root
            stack.open_sides[root] -= 1
            if root != cell and inside[root] == inside[cell]:
                parent[root], pieces = cell, pieces - inside[cell]
                stack.open_sides[cell] += stack.open_sides[root]
                sums[cell, _LOAD] += sums[root, _LOAD]
                sums[cell, _AREA] += sums[root, _AREA]
        for side in range(layout.side_first[cell], layout.side_first[cell + 1] + 1):
            root = stack.side_root[side] if side < layout.side_first[cell + 1] else cell
            if root >= 0 and parent[root] == root and stack.open_sides[root] == 0:  # a piece has closed
                dead |= sums[root, _LOAD] < partition.least_load or sums[root, _AREA] < partition.least_area
                whole |= inside[root] == 1
    stack.frames[step + 1, _PIECES] = pieces
    return _DEAD if dead or (whole and pieces > 1) else _COMPLETE if whole else _OPEN


@inner
def _remove(layout: CellLayout, sweep: Sweep, stack: _Stack, step: int) -> None:
    """Undo `_add` for a step."""
    for rank in range(sweep.cell_first[step + 1] - 1, sweep.cell_first[step] - 1, -1):
        cell = sweep.cell[rank]
        stack.scratch.inside[cell] = 0
        for side in range(layout.side_first[cell], layout.side_first[cell + 1]):
            if stack.side_root[side] >= 0:
                stack.parent[stack.side_root[side]] = stack.side_root[side]
                stack.open_sides[stack.side_root[side]] += 1


@kernel
def _advance(
    layout: CellLayout,
    partition: PartitionProblem,
    sweep: Sweep,
    tables: _Tables,
    stack: _Stack,
    start: int,
    improving: bool,
    rounding: float,
    columns: Columns,
) -> int:
    """Go on listing sectors until the nodes run out. If `improving`, each one found lowers the ceiling."""
    frames, sums, inside, step = stack.frames, stack.sums, stack.scratch.inside, stack.counters[_STEP]
    if step < 0:
        step += 1
        _bound_patterns(sweep, tables, stack, step, start)
    while stack.counters[_NODES] > 0:
        stack.counters[_NODES] -= 1
        pattern = sweep.pattern_first[step]
        for other in range(pattern + 1, sweep.pattern_first[step + 1]):
            pattern = other if stack.bounds[other] < stack.bounds[pattern] else pattern
        if not stack.bounds[pattern] < tables.most[_COST] + rounding:
            step -= 1
            if step < 0:
                return _DONE
            _remove(layout, sweep, stack, step)
            continue
        stack.bounds[pattern] = np.inf
        outcome, reflex = _add(layout, partition, sweep, stack, step, pattern), 0
        if outcome == _COMPLETE:
            stack.counters[_NODES] -= len(inside) // 16
            cost = reduced = legal_cost(layout, partition, stack.scratch)
            for cell in range(len(inside)):
                reduced -= tables.duals[cell] * inside[cell]
            if reduced < tables.most[_COST]:
                if not keep(partition, stack.scratch, cost, columns):
                    return _FULL
                tables.most[_COST] = reduced if improving else tables.most[_COST]
        if outcome == _OPEN and partition.most_reflex >= 0:
            for place in range(sweep.point_first[step], sweep.point_first[step + 1]):
                reflex += reflex_at(layout.wedges, sweep.point[place], inside, 1)
        frames[step + 1, _REFLEX] = frames[step, _REFLEX] + reflex
        if outcome != _OPEN or frames[step + 1, _REFLEX] > max(partition.most_reflex, 0):
            _remove(layout, sweep, stack, step)
            continue
        state = frames[step, _STATE]
        frames[step + 1, _STATE] = state & ~sweep.taken[step] | sweep.gives[pattern]
        for kind in range(3):
            sums[step + 1, kind] = sums[step, kind] + tables.patterns[pattern, kind]
        sides = side_cost(sweep, tables.link_cost, step, state, pattern)
        sums[step + 1, _COST] += sides + partition.reflex_cost * reflex
        step += 1
        _bound_patterns(sweep, tables, stack, step, start)
    stack.counters[_STEP] = step
    return _PAUSED

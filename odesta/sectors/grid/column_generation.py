"""Sectors as set partitioning: column generation for the bound, then listing and exact cover for the proof.

With any duals on the cells, a tiling costs their total plus its k sectors' reduced costs. So that
total plus k times the least reduced cost is a bound, and a tiling below a ceiling uses only sectors
whose reduced cost is within the gap of the least. A box round the best duals keeps them steady.
"""

import math
from typing import Protocol

import numpy as np

from odesta.geometry.arrays import Floats, Matrix
from odesta.search.solvers.seam import GrowingProgram
from odesta.sectors.grid.columns import Columns
from odesta.sectors.grid.exact_cover import cheapest_cover
from odesta.sectors.grid.partition import CellLayout, PartitionProblem, greatest_cost
from odesta.sectors.grid.work_budget import Proof, WorkBudget

_FEWEST_ROUNDS, _MOST_ROUNDS = 8, 80
_STRETCHES = 30
_CLOSE = 0.015
"""Duals whose bound is this near the master's value are good enough: listing closes the rest sooner."""
_BOX = 0.2
"""How far a dual may move in one round, in costs of an average cell."""
_LP_S = 6e-7
"""Nominal seconds that solving the master program takes for each of its nonzeros."""


class Source(Protocol):
    """A supplier of legal sectors, as columns for the master program."""

    def price(self, duals: Floats, ceiling: float, patience: int) -> tuple[Columns, float]:
        """Return some sectors priced below a ceiling, and a bound up to it on all reduced costs."""

    def below(self, duals: Floats, ceiling: float) -> Columns:
        """Return every sector whose reduced cost is below a ceiling."""


class Catalogue:
    """A source that has all legal sectors at hand."""

    def __init__(self, columns: Columns, budget: WorkBudget) -> None:
        self._columns, self._budget = columns, budget

    def _reduced(self, duals: Floats) -> Floats:
        self._budget.spend(self._columns.bits.size, 1e-8)
        return self._columns.cost - self._columns.sums(duals)

    def price(self, duals: Floats, ceiling: float, patience: int) -> tuple[Columns, float]:
        reduced = self._reduced(duals)
        # Neighbours in the catalogue are alike, so the best of each stretch of it make a varied choice.
        stretch = len(reduced) // _STRETCHES + 1
        padded = np.r_[reduced, np.full(-len(reduced) % stretch, np.inf)]
        best = padded.reshape(-1, stretch).argmin(axis=1) + np.arange(0, len(reduced), stretch)
        return self._columns.chosen(best[reduced[best] < ceiling]), float(reduced.min(initial=ceiling))

    def below(self, duals: Floats, ceiling: float) -> Columns:
        return self._columns.chosen(np.flatnonzero(self._reduced(duals) < ceiling))


def prove_by_columns(
    layout: CellLayout, partition: PartitionProblem, source: Source, proof: Proof, budget: WorkBudget
) -> None:
    """Complete a proof, or raise its bound until the work budget is spent."""
    duals, least, scale = _best_duals(layout, partition, source, proof, budget)
    if proof.complete:
        return
    base, gap = float(duals.sum() + partition.sectors * least), 0.004 * scale
    while not proof.complete:
        gap = min(1.2 * gap, proof.ceiling - base) if 1.2 * gap > proof.ceiling - base else gap
        columns = source.below(duals, least + gap + 1e-9 * scale)
        excess = np.maximum(columns.cost - columns.sums(duals) - least, 0)
        cheapest_cover(layout, partition, columns, excess, base, gap + 1e-9 * scale, proof, budget)
        proof.raise_bound(base + gap if base + gap < _above_any_cost(layout, partition) else math.inf)
        gap *= 1.5 if len(excess) > 5_000 else 3


def _above_any_cost(layout: CellLayout, partition: PartitionProblem) -> float:
    return greatest_cost(layout, partition) * 1.001 + 1e-300


def _best_duals(
    layout: CellLayout, partition: PartitionProblem, source: Source, proof: Proof, budget: WorkBudget
) -> tuple[Floats, float, float]:
    """Return the duals with the highest bound, a bound on their reduced costs, and a typical total cost."""
    cells, count = len(layout.area), partition.sectors
    scale = min(proof.ceiling, math.sqrt(cells * count) * float(partition.cost.mean())) or 1.0
    dearest = _above_any_cost(layout, partition)
    shares = [each / each.sum() for each in (partition.load, layout.area) if each.any()]
    centre = scale * np.mean(shares, axis=0) / 2
    box = _BOX * scale / cells * np.minimum(layout.area / layout.area.mean(), 1)
    master = _Master(cells, count, scale)
    columns, least = source.price(centre, dearest, 1)
    bound, patience = centre.sum() + count * least, 1
    for number in range(_MOST_ROUNDS):
        proof.raise_bound(bound if bound < dearest else math.inf)
        if proof.complete:
            break
        master.add(columns)
        duals, per_sector, value, boxed = master.solve(centre, box)
        budget.spend(master.nonzeros, _LP_S)
        settled = value - bound <= max(0.05 * (min(proof.ceiling, 1.05 * value) - bound), 1e-6 * scale)
        if (settled and not boxed) or (number >= _FEWEST_ROUNDS and value - bound < _CLOSE * value):
            break
        columns, reduced = source.price(duals, per_sector - 1e-7 * scale, patience)
        if (found := duals.sum() + count * reduced) > bound:
            centre, least, bound = duals, reduced, found
        if settled or (not columns.size[0] and found >= value - 1e-5 * scale):
            box = 2 * box
        elif not columns.size[0]:  # the search was cut short before it found any
            patience *= 4
    proof.raise_bound(bound if bound < dearest else math.inf)
    return centre, least, scale


class _Master:
    """The master program, with a row for each cell and the count. Priced slacks keep the duals in a box."""

    def __init__(self, cells: int, count: int, scale: float) -> None:
        self._cells, self._scale, self.nonzeros = cells, scale / cells, 0
        self._program = GrowingProgram(np.r_[np.ones(cells), count])
        slack = Matrix(np.eye(cells + 1))
        self._program.add(np.zeros(cells + 1), slack)
        self._program.add(np.zeros(cells + 1), -slack)

    def add(self, columns: Columns) -> None:
        rows = Matrix(np.column_stack([columns.holds(self._cells), np.ones(columns.size[0])]))
        self.nonzeros += rows.nnz
        self._program.add(columns.cost / self._scale, rows)

    def solve(self, centre: Floats, box: Floats) -> tuple[Floats, float, float, bool]:
        """Return the cells' duals, the count's dual, the program's value, and whether the box binds."""
        far = 4 * (np.abs(centre).sum() + box.sum()) + self._cells * self._scale
        values, duals, value = self._program.solve(np.r_[centre + box, far, box - centre, far] / self._scale)
        boxed = bool(values[: 2 * self._cells + 2].max() > 1e-6)
        return duals[:-1] * self._scale, float(duals[-1] * self._scale), value * self._scale, boxed

"""Annealing level by level: first on a coarse grid, and then on each finer one from that design.

A grid of twice the pitch through the same origin has only edges that the finer grid has too. So
its cells are unions of the finer cells, and its problem is the finer one added up.
"""

from dataclasses import replace

import numpy as np
import shapely

from odesta.geometry.arrays import Ints, totals
from odesta.sectors.grid.anneal import HOT, MILD, WARM, anneal, random_labels
from odesta.sectors.grid.cells import GridCells
from odesta.sectors.grid.partition import CellLayout, Labelling, PartitionProblem, RouteCells, layout_of

_FEWEST_CELLS, _FEWEST_CELLS_A_SECTOR = 300, 24


class MultilevelAnnealer:
    """Anneals a grid's cells, starting from each coarser grid that still has room for the sectors."""

    def __init__(self, airspace: shapely.Polygon, cells: GridCells, layout: CellLayout, count: int) -> None:
        self._layout, self._coarser = layout, None
        if len(cells) < 4 * max(_FEWEST_CELLS, _FEWEST_CELLS_A_SECTOR * count):
            return
        coarse = GridCells(airspace, replace(cells.grid, pitch_nm=2 * cells.grid.pitch_nm))
        self._parent = coarse.locate(cells.inner_points / 2)
        if len(np.unique(self._parent[self._parent >= 0])) < len(coarse) or self._parent.min() < 0:
            return  # a speck along the outline is in only one of the grids
        self._coarser = MultilevelAnnealer(airspace, coarse, layout_of(coarse), count)
        pairs = np.sort(self._parent[cells.link_cells[cells.edge_link]]) @ (len(coarse), 1)
        coarse_pairs = np.sort(coarse.link_cells) @ (len(coarse), 1)
        edge_of = dict(zip(coarse_pairs.tolist(), coarse.link_edge.tolist(), strict=True))
        self._edges = len(coarse.edge_nm)
        self._edge = np.array([edge_of.get(pair, self._edges) for pair in pairs.tolist()])
        """The coarse edge of which each edge is a part; one past the last for those inside a coarse cell."""

    def _coarsened(self, partition: PartitionProblem) -> PartitionProblem:
        cells = partition.visits.cells
        return partition._replace(
            load=totals(self._parent, partition.load),
            cost=totals(self._edge, partition.cost, self._edges + 1)[:-1],
            banned=totals(self._edge, partition.banned.astype(float), self._edges + 1)[:-1] > 0,
            visits=RouteCells(partition.visits.first, np.where(cells < 0, cells, self._parent[cells])),
        )

    def anneal(
        self, partition: PartitionProblem, start: Ints | None, rng: np.random.Generator
    ) -> Labelling | None:
        """Anneal from some labels, or from scratch. Return None if the grid has no room for the sectors."""
        heat = HOT if start is None else MILD if self._coarser else WARM
        if start is None and self._coarser:
            tries = (self._coarser.anneal(self._coarsened(partition), None, rng) for _ in range(2))
            if rough := min(filter(None, tries), key=lambda found: found.merit, default=None):
                start, heat = rough.labels[self._parent], MILD
        if start is None:
            start = random_labels(self._layout, partition.sectors, rng)
        return None if start is None else anneal(self._layout, partition, start, heat, rng)

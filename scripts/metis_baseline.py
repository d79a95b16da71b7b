"""The benchmark's baseline for large grids: METIS on the same squares, heat and balance."""

import sys

import numpy as np

import odesta
from odesta.case.problem import Problem
from odesta.geometry.arrays import matrix, totals
from odesta.geometry.grid import Grid
from odesta.rules.taskload import fixed_heat
from odesta.sectors.grid.cells import SIDE
from odesta.sectors.grid.placement import GridPlacement

SEEDS = 20
DEFAULT_IMBALANCE, IMBALANCES = 30, (10, 30, 60, 100)
"""METIS limits the heaviest part and not the lightest, by these thousandths over the mean."""


def metis_boundaries(case: odesta.Case) -> tuple[float, float]:
    """The shortest legal boundary in NM over the seeds: with METIS's default limit, and with any."""
    try:
        import pymetis
    except ImportError:
        sys.exit('This group needs pymetis; install odesta with the extra "benchmark".')
    problem = Problem(case)
    placement = GridPlacement(problem, Grid(case.sectors.grid_nm), fixed_heat(problem))
    cells, square, count = placement.cells, placement.layout.square, problem.sector_count
    one, other = square[cells.link_cells[cells.link_kind == SIDE].T]
    load = totals(square, placement.partition.load)
    graph = matrix(1, np.r_[one, other], np.r_[other, one], (len(load), len(load)))
    adjacency = pymetis.CSRAdjacency(graph.indptr.tolist(), graph.indices.tolist())
    weights = np.rint(load * 1000 / load.mean()).astype(int).tolist()

    def boundary_nm(seed: int, imbalance: int) -> float:
        options = pymetis.Options(seed=seed, ufactor=imbalance, contig=True)
        parts = pymetis.part_graph(count, adjacency, vweights=weights, options=options, recursive=False)[1]
        labels = np.array(parts)[square]
        connected = cells.joined_by(~cells.cut_edges(labels)[cells.link_edge]).max() < count
        balanced = totals(labels, placement.partition.load, count).min() >= placement.partition.least_load
        return float(cells.edge_nm[cells.cut_edges(labels)].sum()) if connected and balanced else np.inf

    best = {imbalance: min(boundary_nm(seed, imbalance) for seed in range(SEEDS)) for imbalance in IMBALANCES}
    return best[DEFAULT_IMBALANCE], min(best.values())

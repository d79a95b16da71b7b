"""The cells of a sector grid: any labels make sectors that tile the true airspace."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from odesta.geometry.grid import Grid
from odesta.sectors.grid.anneal import random_labels
from odesta.sectors.grid.cells import GridCells
from odesta.sectors.grid.partition import layout_of

seeds = st.integers(0, 10**6)


def ragged(rng):
    """A star with deep notches, so that some triangles are cut into several cells."""
    angles = (np.arange(14) + rng.uniform(0, 0.9, 14)) * 2 * np.pi / 14
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(6, 35, (14, 1))
    return shapely.Polygon(corners)


@given(seeds, st.integers(1, 5), st.booleans())
def test_any_labels_tile_the_true_airspace(seed, count, on_grid):
    rng = np.random.default_rng(seed)
    airspace, grid = ragged(rng), Grid(10, tuple(rng.uniform(0, 10, 2)), rng.uniform(0, 90))
    if on_grid:  # corners on grid points and on the centres of squares
        airspace, grid = shapely.set_precision(airspace.convex_hull, 5), Grid(10)
    cells = GridCells(airspace, grid)
    labels = random_labels(layout_of(cells), count, rng)
    sectors = cells.sectors(labels)
    assert shapely.is_valid(sectors).all()
    assert shapely.area(sectors) == pytest.approx(np.bincount(labels, cells.area_nm2), abs=1e-3)
    assert shapely.union_all(sectors).symmetric_difference(airspace).area < 1e-3
    assert shapely.coverage_is_valid(sectors)
    inner = shapely.length(shapely.linestrings(cells.edges_nm[cells.cut_edges(labels)])).sum()
    assert shapely.length(sectors).sum() == pytest.approx(airspace.length + 2 * inner, abs=1e-3)

"""The Voronoi diagram, of points and of discs."""

import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from odesta.geometry.voronoi import CURVE_NM, diagram, disc_distances

BOX = shapely.box(0, 0, 60, 40)
# 40 +--+  +--+
#    |  |  |  |
# 10 |  +--+  |
#  0 +--------+
U = shapely.Polygon([(0, 0), (60, 0), (60, 40), (40, 40), (40, 10), (20, 10), (20, 40), (0, 40)])
HOLED = BOX.difference(shapely.box(22, 12, 38, 28))


def cells_of(region, sites, radii=None):
    sites = np.array(sites, float)
    radii = np.zeros(len(sites)) if radii is None else np.array(radii, float)
    found = diagram(region, sites, radii)
    assert all(cell.geom_type == "Polygon" and cell.is_valid for cell in found.cells)
    assert shapely.area(found.cells).sum() == pytest.approx(region.area)
    assert shapely.union_all(found.cells).symmetric_difference(region).area < 1e-6
    assert shapely.distance(found.cells, shapely.points(sites)).max() < 1e-9
    probes = np.random.default_rng(0).uniform(0, (60, 40), (400, 2))
    distances = np.column_stack([disc_distances(probes, sites, radii), np.full(400, np.inf)])
    nearest = distances.argmin(axis=1)
    plain = shapely.covers(region, shapely.linestrings(np.stack([probes, sites[nearest]], axis=1)))
    plain &= np.ptp(np.sort(distances)[:, :2], axis=1) > 3 * CURVE_NM
    assert shapely.intersects(found.cells[nearest], shapely.points(probes))[plain].all()
    return found


def neighbours(found):
    return sorted(map(sorted, found.graph.edges))


def test_one_site():
    assert cells_of(U, [(5, 5)]).cells[0].equals(U)


def test_sites_on_a_line():
    found = cells_of(BOX, [(10, 20), (20, 20), (50, 20)])
    assert shapely.area(found.cells) == pytest.approx([600, 800, 1000])
    assert neighbours(found) == [[0, 1], [1, 2]]
    assert found.graph[0][1]["length_nm"] == pytest.approx(40)


@pytest.mark.parametrize("count", [4, 5, 12])
@pytest.mark.parametrize("noise", [0, 1e-9, 1e-5])
def test_cells_of_sites_on_a_circle_touch_at_its_centre_without_being_neighbours(count, noise):
    angles = 0.3 + np.arange(count) * 2 * np.pi / count
    sites = (30, 20) + 11 * np.column_stack([np.cos(angles), np.sin(angles)])
    found = cells_of(BOX, sites + np.random.default_rng(count).normal(0, noise, sites.shape))
    assert neighbours(found) == sorted(sorted([n, (n + 1) % count]) for n in range(count))


def test_a_piece_cut_off_by_the_outline_joins_its_neighbour():
    found = cells_of(U, [(18, 35), (50, 2)])
    assert found.cells[1].contains(shapely.Point(42, 38))  # nearer to the first, but in the other arm


def test_the_edge_between_discs_is_equally_far_from_both():
    found = cells_of(BOX, [(20, 20), (40, 20)], [8, 2])
    assert found.cells[1].boundary.distance(shapely.Point(20, 20)) == pytest.approx(13, abs=CURVE_NM)
    edge = shapely.get_coordinates(found.cells[0].intersection(found.cells[1]))
    gaps = disc_distances(edge, np.array([(20, 20), (40, 20)]), np.array([8, 2]))
    assert np.ptp(gaps, axis=1).max() < 2 * CURVE_NM


@given(st.integers(0, 10**6), st.sampled_from([BOX, U, HOLED]), st.sampled_from([0, 5, 10]), st.booleans())
def test_any_sites(seed, region, pitch, weighted):
    """On a grid, many sites share lines and circles, and vertices fall on the outline."""
    rng = np.random.default_rng(seed)
    sites = rng.uniform(0, (60, 40), (rng.integers(4, 40), 2))
    sites = np.unique((sites / pitch).round() * pitch if pitch else sites, axis=0)
    sites = np.unique(np.vstack([(0, 0), (60, 40), sites[shapely.intersects_xy(region, sites)]]), axis=0)
    least = min(np.hypot(*(a - b)) for a, b in itertools.combinations(sites, 2))
    cells_of(region, sites, weighted * rng.integers(0, 3, len(sites)) * 0.23 * least)

"""Taskload and the heat of edges, on designs that can be checked by eye."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from cases import EAST, WEST, assess, box, two_entries
from odesta.geometry.grid import Grid
from odesta.geometry.shares import point_shares

ROUTES = {"W": WEST, "E": EAST}
NORTH_AND_SOUTH = [box(40, 10, south=30), box(40, 30)]
STEP = math.hypot(10, 10)


def scored(settings, sectors=NORTH_AND_SOUTH):
    return assess(two_entries(), ROUTES, sectors, settings, route_grid=Grid(10), sector_grid=Grid(10))


def heat_table(tmp_path, *rows):
    path = tmp_path / "heat.csv"
    path.write_text("x,y,value\n" + "".join(f"{x},{y},{value}\n" for x, y, value in rows))
    return {"taskload.heat": str(path), "taskload.routes": "none"}


def test_traffic_counts_miles_merges_and_sids():
    sid = {"name": "D", "points": [[30, 0], [30, 60]], "demand": 2}  # its last 20 NM are outside
    assert scored({"sids": [sid]}).taskloads == pytest.approx([4 * STEP + 20, 4 * STEP + 40 + 5 * 4 + 60])


def test_a_line_along_a_boundary_is_shared_and_one_along_the_outline_is_not():
    sids = [{"name": f"D{y}", "points": [[0, y], [40, y]], "demand": 1} for y in (30, 0)]
    assert scored({"sids": sids}).taskloads - scored({}).taskloads == pytest.approx([20, 60])


def test_degree():
    # North: two entries of 1, and half of two points of 2. South: the other halves, the merge, the threshold.
    assert scored({"taskload.routes": "degree"}).taskloads == pytest.approx([2 + 2, 2 + 3 + 1])


def test_levels():
    """
    A B B B A
    B D E D B
    B E C E B
    . E D E .
    . B B B .
    """
    for level, count in {"A": 2, "B": 10, "C": 1, "D": 3, "E": 5}.items():
        levels = dict.fromkeys("ABCDE", 0) | {level: 1}
        assert scored(
            {"taskload.routes": "levels", "taskload.levels": levels}
        ).taskloads.sum() == pytest.approx(count)


def test_heat_at_the_fixes_counts_for_an_entry_just_outside():
    settings = {"taskload.routes": "none", "taskload.runway_heat": 7, "taskload.entry_heat": 2}
    assert scored(settings | {"entries.W.at": [-2, 42]}).taskloads == pytest.approx([4, 7])


def test_with_no_source_taskload_is_area():
    assert scored({"taskload.routes": "none"}).taskloads == pytest.approx([400, 1200])


def test_a_point_on_a_boundary_is_shared_by_angle(tmp_path):
    sectors = [[[0, 0], [40, 0], [40, 10]], [[0, 0], [40, 10], [40, 40], [0, 40]]]
    table = heat_table(tmp_path, (0, 0, 90), (20, 5, 2), (41, 0, 1000))
    corner = math.degrees(math.atan(1 / 4))
    assert scored(table, sectors).taskloads == pytest.approx([corner + 1, 90 - corner + 1])


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)), min_size=1))
def test_sharing_never_changes_the_total(points):
    fan = [shapely.Polygon([(3, 2), *side]) for side in zip(box(8, 8), np.roll(box(8, 8), 1, 0), strict=True)]
    assert point_shares(np.array(points, float), np.array(fan)).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(("edge_heat", "weight"), [("ends", 2 * 5), ("neighbours", 6 * 5 + 5 * 3)])
def test_edge_weights(tmp_path, edge_heat, weight):
    # The boundary is y = 30. The heat is nearest to (20, 30), which two of its edges touch, and to (10, 20).
    table = heat_table(tmp_path, (21, 28, 5), (12, 19, 3))
    assessed = scored(table | {"sectors.length_weight": 0.25, "sectors.edge_heat": edge_heat})
    assert assessed.sector_cost == pytest.approx(2 * (0.25 * 40 + 0.75 * weight))


def test_lines_weigh_on_the_nearest_points_and_a_clipped_edge_keeps_its_share():
    # Each route has one step nearest to (10, 30) or (30, 30). The outline cuts the last edge in half.
    settings = {
        "sectors.length_weight": 0,
        "airspace.boundary": [[0, 0], [30, 0], [35, 30], [40, 40], [0, 40]],
    }
    sectors = [[[0, 30], [35, 30], [40, 40], [0, 40]], [[0, 0], [30, 0], [35, 30], [0, 30]]]
    assert scored(settings, sectors).sector_cost == pytest.approx(2 * (2 * 3 * STEP + 1.5 * STEP))

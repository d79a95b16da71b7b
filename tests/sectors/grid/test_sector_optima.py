"""The method `sectors` as a whole, against brute force and known optima on small cases."""

import pytest

from brute_force import best_with_sectors
from cases import box, tiny_sectors
from route_searches import assert_bounded, assert_proven, searched


def least_area_nm2(search):
    return min(sector.polygon.area for sector in search.best.design.sectors)


@pytest.mark.parametrize("seed", range(12))
def test_two_sectors(seed, tmp_path):
    data = tiny_sectors(seed, tmp_path)
    assert_proven(searched(data), best_with_sectors(data))


@pytest.mark.parametrize(("min_area_nm2", "boundary_nm"), [(200, 20), (250, 10 + 200**0.5)])
def test_the_least_area_binds(min_area_nm2, boundary_nm):
    # Left free, a corner of 50 NM2 is cut off. 200 takes a straight cut across, and 250 one with a diagonal.
    free = {
        "method": "sectors",
        "coordinates": "xy",
        "airspace": {"boundary": box(30, 20)},
        "sectors": {"count": 2, "taskload_balance": 0, "area_balance": 0},
    }
    limited = free | {"sectors": free["sectors"] | {"min_area_nm2": min_area_nm2}}
    free_search, limited_search = searched(free), searched(limited)
    assert_proven(free_search, best_with_sectors(free))
    assert_proven(limited_search, best_with_sectors(limited))
    assert least_area_nm2(free_search) < min_area_nm2 <= least_area_nm2(limited_search) + 1e-6
    assert limited_search.incumbent.objective == pytest.approx(2 * boundary_nm)


def test_two_sectors_of_which_one_is_an_island(tmp_path):
    (tmp_path / "heat.csv").write_text("x,y,value\n43,41,1\n1,1,1\n79,79,0\n")
    data = tiny_sectors(0, tmp_path) | {
        "airspace": {"boundary": [[-80, -80], [80, -80], [80, 80], [-80, 80]]},
        "taskload": {"heat": str(tmp_path / "heat.csv")},
        "sectors": {"count": 2, "taskload_balance": 1},
    }
    search = searched(data)
    assert_proven(search, 2 * (20 + 200**0.5))  # half a square round one point
    assert sorted(len(sector.polygon.interiors) for sector in search.best.design.sectors) == [0, 1]


@pytest.mark.parametrize("seed", range(6))
def test_three_sectors(seed, tmp_path):
    data = tiny_sectors(seed, tmp_path, count=3) | {"airspace": {"boundary": box(20, 20)}}
    data["sectors"]["taskload_balance"] -= 0.3
    search, optimum = searched(data), best_with_sectors(data)
    assert_bounded(search, optimum)
    assert (search.incumbent.objective if search.best else None) == pytest.approx(optimum, abs=1e-4)

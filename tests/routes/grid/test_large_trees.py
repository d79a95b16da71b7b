"""The tree search with many entries, fine grids and a real airport."""

import numpy as np
import pytest

from cases import box, two_entries
from odesta import load_case, solve


def circle_of_entries(count):
    angles = np.random.default_rng(count).uniform(0, 0.6, count) + np.arange(count)
    places = 39 * np.column_stack([np.cos(angles * 2 * np.pi / count), np.sin(angles * 2 * np.pi / count)])
    return two_entries() | {
        "method": "routes",
        "airspace": {"boundary": box(80, 80, -40, -40)},
        "runway": {"name": "18", "threshold": [0, -3], "heading_deg": 172, "final_nm": 8},
        "entries": [{"name": f"E{n}", "at": at.tolist(), "demand": n % 4} for n, at in enumerate(places)],
        "routes": {"grid_nm": 5},
    }


def test_twelve_entries_are_proven():
    assert solve(load_case(circle_of_entries(12)), time_limit=600).status == "optimal"


def test_twenty_entries_get_a_legal_tree_and_a_bound():
    result = solve(load_case(circle_of_entries(20)), time_limit=600)
    assert (result.status, len(result.design.routes), result.violations) == ("feasible", 20, ())
    assert 0 < result.gap < 0.25


def test_of_equal_trees_the_one_with_fewer_turns_wins():
    changes = {
        "method": "routes",
        "routes.grid_nm": 2,
        "entries": [{"name": "W", "at": [12, 40], "demand": 1}],
    }
    assert solve(load_case(two_entries(), changes)).metrics["routes"][0]["turns"] == 1


def test_a_far_entry_on_a_fine_grid_comes_in_within_its_own_disc():
    changes = {"method": "routes", "routes.grid_nm": 1, "entries.W.at": [-4.5, 30.2]}
    assert solve(load_case(two_entries(), changes)).status == "optimal"


def test_an_airport_gets_the_same_tree_anywhere_on_earth():
    data = load_case("stockholm-19r", {"method": "routes"}).model_dump(
        mode="json", exclude={"vertical", "schedule"}
    )
    data["routes"]["refine"] = False

    def moved(value, key=None):  # mirrored into the south, and carried across longitude 180
        if key == "heading_deg":
            return (180 - value) % 360
        if isinstance(value, dict):
            return {name: moved(item, name) for name, item in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], float):
            return [-value[0], (value[1] + 162 + 180) % 360 - 180]
        return [moved(item) for item in value] if isinstance(value, list) else value

    assert solve(load_case(moved(data))).objective == pytest.approx(
        solve(load_case(data)).objective, abs=1e-3
    )

"""The choice of runways and their trees, against brute force."""

import numpy as np
import pytest

from brute_force import legal_trees
from odesta import build_model, load_case, solve
from runway_cases import SWAPPED, tiny_runways, two_airports


@pytest.mark.parametrize("seed", range(16))
def test_the_best_forest_is_that_of_brute_force(seed):
    data = tiny_runways(seed)
    best = next((cost for cost, _ in legal_trees(data)), None)
    result = solve(load_case(data))
    assert (result.status, result.objective) == ("optimal" if best else "infeasible", pytest.approx(best))


@pytest.mark.parametrize("seed", range(6))
def test_the_program_is_exact_or_says_that_it_is_stricter(seed):
    data = tiny_runways(seed)
    best = next((cost for cost, _ in legal_trees(data)), None)
    result = solve(load_case(data, {"engine": "mip", "solver": "highs", "mip.warm_start": False}))
    if any("more strictly" in note for note in result.notes):
        assert (result.bound, result.status in ("feasible", "unknown")) == (None, True)
        assert (result.objective or np.inf) >= (best or np.inf) - 1e-6
    else:
        assert (result.status, result.objective) == ("optimal" if best else "infeasible", pytest.approx(best))


def test_max_demand_sends_an_entry_to_the_further_runway():
    results = (solve(load_case(two_airports(), more)) for more in ({}, {"runways.A.max_demand": 2}))
    assert [[route["runway"] for route in each.metrics["routes"]] for each in results] == [
        ["A", "B"],
        ["B", "B"],
    ]


@pytest.mark.parametrize("busy", ["W", "E"])
def test_the_tree_with_less_demand_gives_way(busy):
    """With one gradient, two routes of one length are equally high where they cross."""
    changes = SWAPPED | {"vertical.descent_deg": 3, "entries.W.demand": 1, f"entries.{busy}.demand": 9}
    case = load_case(two_airports(), changes | {"routes.grid_nm": 5, "routes.apart_nm": 7})
    result = solve(case, time_limit=4)
    shorter, longer = sorted(result.metrics["routes"], key=lambda route: route["length_nm"])
    assert (shorter["name"], longer["length_nm"] > shorter["length_nm"] + 1) == (busy, True)
    assert result.metrics["least_runways_apart_ft"] >= 999


def test_the_joint_program_has_a_tree_for_each_runway():
    changes = {
        "method": "joint",
        "sectors.grid_nm": 20,
        "sectors.taskload_balance": 0.4,
        "joint.max_detour": 0.5,
        "solver": "highs",
    }
    case = load_case(two_airports(), changes)
    model, searched = build_model(case), solve(case)
    assert {"a_r1_entry1", "a_r2_entry2", "x_r1_1_2_to_r1_1_1"} <= set(model.variables)
    assert (exact := model.solve()).status == "optimal" and exact.objective <= searched.objective + 1e-6
    model.add_constraint("west_to_b", {"a_r2_entry1": 1}, lower=1)
    assert model.solve().metrics["routes"][0]["runway"] == "B"


@pytest.mark.parametrize("method", ["routes", "joint"])
def test_the_program_designs_sids_as_one_more_tree(method):
    exits = [{"name": "X", "at": [0, 0], "demand": 1, "runway": "A"}]
    changes = {"method": method, "exits": exits, "runways.A.length_nm": 1, "departures.straight_nm": 4}
    model = build_model(
        load_case(two_airports(), changes | {"routes.grid_nm": 5, "sectors.grid_nm": 20, "solver": "highs"})
    )
    (sid,) = model.solve(time_limit=3).design.departures
    used = [name for name, line in model.shapes.items() if name.startswith("x_d1") and sid.line.covers(line)]
    assert used
    if method == "routes":
        first = [name for name in used if model.shapes[name].coords[0] == (0, 0)]
        model.add_constraint("another_way", dict.fromkeys(first, 1), upper=0)
        assert not model.solve(time_limit=5).design.departures[0].line.equals(sid.line)

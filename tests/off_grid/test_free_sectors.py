"""Smoothing sectors off the grid, alone and together with the routes."""

import numpy as np
import pytest
import shapely

from cases import airport, box
from odesta import evaluate, save
from odesta.rules.tree import turns_of
from route_searches import few_starts  # noqa: F401
from sector_cases import PLAIN, solved

SMOOTH = {"sectors.smooth": True}
BOTH = SMOOTH | {"routes.refine": True}


def heat_file(folder, points):
    np.savetxt(folder / "heat.csv", np.c_[points, np.ones(len(points))], "%.4f", ",", header="x,y,value")
    return {"taskload.heat": str(folder / "heat.csv")}


def test_a_square_in_three_gets_the_known_shortest_boundary():
    """The shortest boundary is a Y of one line and two circular arcs, which straight edges come near to."""
    changes = {"airspace.boundary": box(40, 40), "sectors.count": 3, "sectors.taskload_balance": 0.999}
    result = solved(PLAIN, SMOOTH | changes | {"sectors.grid_nm": 5})
    shortest = 40 * (2 / 3 + 3**0.5 / 4 + np.pi / 6)
    assert shortest * 0.999 < result.metrics["boundary_nm"] < shortest * 1.007
    assert shapely.coverage_is_valid([sector.polygon for sector in result.design.sectors])


def test_a_sector_may_surround_another(tmp_path):
    cluster = np.random.default_rng(0).normal((100, 100), 3, (200, 2))
    result = solved(PLAIN, SMOOTH | heat_file(tmp_path, cluster) | {"airspace.boundary": box(200, 200)})
    assert sorted(len(sector.polygon.interiors) for sector in result.design.sectors) == [0, 1]
    assert result.metrics["boundary_nm"] < 25


@pytest.mark.parametrize(
    "changes",
    [
        {"sectors.count": 12, "sectors.grid_nm": 5},
        {"sectors.shape": "convex"},
        {"sectors.max_reflex_deg": 20, "sectors.reflex_cost": 1},
        {"sectors.max_taskload": [80, 90, 150], "sectors.taskload_balance": 0, "sectors.min_area_nm2": 300},
        {"sectors.length_weight": 0.5, "sectors.edge_heat": "neighbours"},
        {"sectors.max_edge_heat": 26},
        {"airspace.special": [{"name": "U", "boundary": box(9, 7, 26, 21)}]},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_smoothing_honours_each_option(changes, tmp_path):
    heat = heat_file(tmp_path, np.random.default_rng(1).uniform(0, (60, 50), (300, 2)))
    base = {"airspace.boundary": box(60, 50), "sectors.count": 3, "sectors.taskload_balance": 0.8}
    result = solved(PLAIN, SMOOTH | heat | base | changes)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.objective < (result.grid["objective"] or np.inf)
    scored = evaluate(result.case, save(result, tmp_path / "out")[0])
    assert (scored.violations, scored.objective) == ((), pytest.approx(result.objective))


def test_nothing_to_smooth_leaves_the_proof():
    result = solved(PLAIN, SMOOTH)
    assert (result.status, result.grid) == ("optimal", None)
    assert "stays on the grid" in result.notes[-1]


def test_sectors_are_found_where_the_grid_has_none():
    result = solved(PLAIN, SMOOTH | {"airspace.boundary": box(20, 20), "sectors.count": 3})
    assert (result.status, result.grid["objective"]) == ("feasible", None)


def test_no_design_on_the_grid_is_no_proof_off_it():
    result = solved(PLAIN, SMOOTH | {"sectors.min_area_nm2": 550, "sectors.max_taskload": 590}, time_limit=20)
    assert (result.status, result.bound) == ("unknown", None)
    assert "One may exist off it" in " ".join(result.notes)


@pytest.mark.parametrize(
    "changes", [{"method": "sequential"}, {"routes.refine": False, "taskload.routes": "degree"}], ids=str
)
def test_routes_that_are_held_do_not_move_for_the_sectors(changes, brief):
    result = solved(airport(1), BOTH | changes)
    assert result.objective < result.grid["objective"]
    alone = solved(airport(1), {"method": "routes", "routes.refine": "method" in changes})
    wanted = alone.objective if "method" in changes else result.grid["metrics"]["route_cost"]
    assert result.metrics["route_cost"] == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("seed", [0, 2])
def test_a_joint_design_is_simple_and_keeps_to_the_detour(seed):
    result = solved(airport(seed), BOTH | {"joint.max_detour": 0})
    assert result.objective < result.grid["objective"] * 0.98
    assert result.metrics["route_cost"] <= result.grid["metrics"]["route_cost"] * (1 + 1e-6)
    assert min(turn for route in result.design.routes for turn in turns_of(route)[1]) >= 3


def test_a_seed_gives_one_design_on_any_number_of_threads(monkeypatch):
    first = solved(airport(3), BOTH)
    monkeypatch.setattr("odesta.search.clock.THREADS", 1)
    assert solved(airport(3), BOTH).design == first.design


def test_turns_gentler_than_the_grids_give_a_design(tmp_path):
    result = solved(airport(0), BOTH | {"routes.max_turn_deg": 30})
    assert (result.status, result.grid["status"]) == ("feasible", "infeasible")
    assert result.metrics["sharpest_turn_deg"] < 30.01
    save(result, tmp_path)
    assert "On the grid there is no design." in (tmp_path / "report.html").read_text()

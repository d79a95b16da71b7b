"""Refining routes off the grid, alone and with sectors."""

import math
from contextlib import nullcontext

import numba
import numpy as np
import pytest

from cases import airport, box, two_entries
from odesta import evaluate, load_case, save, solve
from odesta.off_grid import anneal
from route_searches import few_starts, solved  # noqa: F401

REFINED = {"method": "routes", "routes.refine": True}


def test_one_route_becomes_the_straight_line_to_the_final():
    result = solved(two_entries(), REFINED | {"entries": [{"name": "W", "at": [10, 40], "demand": 1}]})
    assert np.array(result.design.routes[0].line.coords) == pytest.approx(
        np.array([(10, 40), (20, 20), (20, 10)])
    )
    assert (result.status, result.bound, result.gap, result.grid["status"]) == (
        "feasible",
        None,
        None,
        "optimal",
    )
    assert result.grid["objective"] == result.grid["bound"] == pytest.approx(20 + 10 * 2**0.5)


def test_the_shortest_tree_meets_at_120_degrees():
    changes = {"routes.flown_weight": 0, "routes.max_turn_deg": 90, "routes.grid_nm": 5}
    assert solved(two_entries(), REFINED | changes).objective == pytest.approx(30 + 20 * 3**0.5, abs=1e-3)


def test_a_route_is_drawn_tight_round_an_area():
    entries, area = [{"name": "N", "at": [20, 40], "demand": 1}], {"name": "R", "boundary": box(8, 2, 13, 29)}
    result = solved(
        two_entries(), REFINED | {"entries": entries, "airspace.restricted": [area], "routes.grid_nm": 2.5}
    )
    assert result.objective == pytest.approx(10 + math.hypot(1, 9) * 2 + 2, abs=0.05)


def test_no_gain_leaves_the_grids_design():
    result = solved(two_entries(), REFINED | {"routes.flown_weight": 1})
    assert (result.status, result.grid) == ("optimal", None)
    assert "stays on the grid" in result.notes[0]


def test_an_illegal_refinement_is_never_taken(monkeypatch):
    monkeypatch.setattr("odesta.off_grid.scenery._chord", lambda degrees: degrees / 25)  # lets any turn pass
    result = solved(airport(0), REFINED)
    assert (result.violations, result.grid, result.metrics["sharpest_turn_deg"] < 45.01) == ((), None, True)


HARDER = [
    {},
    {"routes.flyable": True, "flight.speed_kt": 380},
    {"routes.min_vertical_ft": 1500, "vertical.descent_deg": 3, "vertical.climb_percent": 5},
    {"routes.max_turn_deg": 90, "routes.min_merge_deg": 50},
]


@pytest.mark.parametrize("seed", range(4))
def test_any_airport_gains_and_keeps_every_rule(seed, tmp_path):
    result = solved(airport(seed), REFINED | HARDER[seed])
    assert result.objective < result.grid["objective"]
    assert evaluate(result.case, save(result, tmp_path)[0]).violations == ()
    assert seed or solved(airport(seed), REFINED).design == result.design


@pytest.mark.parametrize(
    "changes", [{"sectors.smooth": True, "sectors.placements": 1}, {"method": "voronoi"}]
)
def test_sectors_suit_the_refined_routes(changes, brief):
    result = solved(airport(4), {"routes.refine": True} | changes)
    assert result.metrics["route_cost"] < result.grid["metrics"]["route_cost"]
    assert "method" in changes or result.objective < result.grid["objective"]
    assert evaluate(result.case, result.design).violations == ()


def test_the_annealer_that_is_compiled_ahead_is_the_one_that_runs(monkeypatch):
    ahead = []
    monkeypatch.setattr(anneal, "CORES", 2)
    monkeypatch.setattr(anneal, "compiling_meanwhile", lambda _, *given: ahead.extend(given) or nullcontext())
    solve(load_case(two_entries(), {"routes.refine": True}))
    assert tuple(map(numba.typeof, ahead)) in anneal._anneal.signatures

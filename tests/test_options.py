"""The options of the convex sectors paper, as a user meets them."""

import json

import numpy as np
import pytest
import shapely

import odesta
from cases import EAST, WEST, airport, box, two_entries
from odesta import InputError, load_case, solve
from odesta.case.bundled import bundled_cases

PLAIN = {
    "method": "sectors",
    "coordinates": "xy",
    "airspace": {"boundary": box(40, 30)},
    "sectors": {"count": 2},
}
COLD = {"engine": "mip", "mip.warm_start": False}


def solved(data, changes=None):
    return solve(load_case(data, changes), time_limit=600)


def on_both_engines(data, changes):
    searched, programmed = solved(data, changes), solved(data, changes | COLD)
    assert (searched.status, programmed.status) == ("optimal", "optimal")
    assert searched.objective == pytest.approx(programmed.objective, rel=1e-5)
    return searched


def problem(data, changes):
    with pytest.raises(InputError) as caught:
        load_case(data, changes)
    (only,) = caught.value.problems
    return only


def table(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return str(tmp_path / name)


ISLAND = {"name": "R1", "boundary": box(6, 4, 14, 13), "margin_nm": 1}
CORNER = {"name": "R2", "boundary": box(12, 12, -5, -5)}


@pytest.mark.parametrize(
    "shape", [{}, {"sectors.shape": "convex"}, {"sectors.reflex_cost": 1, "sectors.count": 1}]
)
def test_special_use_airspace_is_a_sector_outside_the_balance(shape, tmp_path):
    heat = table(tmp_path, "heat.csv", "x,y,value\n17,15,1000\n5,25,1\n35,5,1\n")
    result = on_both_engines(PLAIN, {"airspace.special": [ISLAND, CORNER], "taskload.heat": heat} | shape)
    assert sum(sector["taskload"] for sector in result.metrics["sectors"]) == 2
    odesta.save(result, tmp_path)
    features = json.loads((tmp_path / "design.geojson").read_text())["features"]
    areas = {f["properties"]["name"]: shapely.geometry.shape(f["geometry"]).area for f in features}
    assert (areas["R1"], areas["R2"], sum(areas.values())) == pytest.approx((8 * 6, 49, 1200))
    assert [f["properties"]["name"] for f in features if f["properties"].get("special")] == ["R1", "R2"]


def test_special_use_airspace_in_a_joint_design():
    result = on_both_engines(
        two_entries(), {"airspace.special": [{"name": "R", "boundary": box(5, 5, 30, 3)}]}
    )
    assert result.design.special_sectors[0].polygon.area == 25


@pytest.mark.parametrize(
    ("area", "words"),
    [(box(4, 50, 10, -5), "cuts the rest of the airspace apart"), (box(4, 4, 60, 0), "not one piece")],
)
def test_special_use_airspace_that_cannot_be_a_sector(area, words):
    assert words in problem(PLAIN, {"airspace.special": [{"name": "R", "boundary": area}]})


def test_heat_maps_are_averaged_by_their_time_weights(tmp_path):
    maps = [
        {"file": table(tmp_path, "west.csv", "x,y,value\n5,5,8\n"), "weight": 30},
        {
            "file": table(tmp_path, "matrix.csv", "Clicks, east flow\n0;4,5\n12;0\n"),
            "weight": 10,
            "extent": [[0, 0], [40, 20]],
        },
    ]
    case = load_case(PLAIN, {"taskload.heat": maps})
    assert [row for row in case.taskload.heat.rows if row[2]] == [(5, 5, 6), (30, 15, 1.125), (10, 5, 3)]
    assert load_case(case.model_dump(mode="json", exclude_none=True)) == case
    on_both_engines(PLAIN, {"taskload.heat": maps, "sectors.taskload_balance": 0.7})


def test_a_matrix_across_longitude_180(tmp_path):
    boundary = [[-17, 179.5], [-17, -179.5], [-18, -179.5], [-18, 179.5]]
    heat = {"file": table(tmp_path, "m.csv", "1,2\n3,4\n"), "extent": [boundary[3], boundary[1]]}
    case = load_case(PLAIN, {"coordinates": "latlon", "airspace.boundary": boundary, "taskload.heat": heat})
    assert case.taskload.heat.rows[:2] == ((-17.25, 179.75, 1), (-17.25, 180.25, 2))


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        ("1,2\n3\n", {}, "line 2 has 1 cells, not 2"),
        ("about 1,2\n3,4\n", {}, "line 1 has 'about 1'"),
        ("1,2,\n3,4,\n", {}, "line 1 has an empty cell"),
        ("1,2\n3,-4\n", {}, "line 2 has a negative value"),
        ("1,2\n", {"extent": [[40, 20], [0, 0]]}, "south-west corner first"),
        ("1,2\n", {"extent": [0, 0, 40, 20]}, "not two pairs"),
        ("1,2\n", {"weight": -1}, "weight"),
        ("1,2\n", {"wieght": 1}, "unknown key wieght"),
    ],
)
def test_bad_heat_maps(tmp_path, text, more, words):
    heat = {"file": table(tmp_path, "m.csv", text), "extent": [[0, 0], [40, 20]]} | more
    assert words in problem(PLAIN, {"taskload.heat": heat})


def test_the_fewest_sectors():
    # Areas come in fifties, so three sectors of at most 390 cannot hold 1,150, though 3 x 390 is more.
    changes = {"sectors.count": "fewest", "sectors.max_taskload": 390, "sectors.taskload_balance": 0}
    changes["airspace.boundary"] = [[0, 0], [40, 0], [40, 20], [30, 30], [0, 30]]
    result = on_both_engines(PLAIN, changes)
    assert result.case.sectors.count == len(result.design.sectors) == 4
    assert "4 is the least number" in result.notes[-1]
    assert "needs one sectors.max_taskload" in problem(PLAIN, {"sectors.count": "fewest"})


def routes_file(tmp_path, routes):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for name, line in routes.items()
    ]
    path = table(tmp_path, "routes.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    return {"method": "sectors", "routes.fixed": path}


def test_fixed_routes_bind_the_sectors_but_are_not_held_to_the_route_rules(tmp_path):
    sharp = [(0, 40), (3, 22), (20, 20), (20, 10)]
    changes = routes_file(tmp_path, {"W": sharp, "e": EAST}) | {"sectors.taskload_balance": 0.6}
    result = on_both_engines(two_entries(), changes)
    assert list(result.design.routes[0].line.coords) == sharp
    assert result.metrics["sharpest_turn_deg"] > 45
    assert result.metrics["least_clearance_nm"] >= 2.5
    assert (result.metrics["reentries"], result.objective) == (0, result.metrics["sector_cost"])


def test_fixed_routes_that_end_apart_do_not_merge(tmp_path):
    result = solved(
        two_entries(), routes_file(tmp_path, {"W": [(0, 40), (15, 25)], "E": [(40, 40), (25, 25)]})
    )
    odesta.save(result, tmp_path)
    assert result.metrics["hotspots"] == 1


def test_the_published_stockholm_routes():
    changes = {
        "method": "sectors",
        "routes.fixed": "stockholm-19r-published.geojson",
        "sectors.placements": 1,
        "sectors.smooth": False,
    }
    result = solved(bundled_cases()["stockholm-19r"], changes)
    assert (result.status, round(result.metrics["flown_nm"], 1)) == ("optimal", 58.7)


@pytest.mark.parametrize(
    ("routes", "changes", "words"),
    [
        ({"W": WEST}, {}, "give one for each entry, named W, E"),
        ({"W": [(0, 40), ("a", 1)], "E": EAST}, {}, "give two numbers"),
        ({"W": [(90, 90), (80, 80)], "E": EAST}, {}, "has W outside the airspace"),
        ({"W": WEST, "E": EAST}, {"method": "joint"}, 'set method = "sectors"'),
        ({"W": WEST, "E": EAST}, {"taskload.routes": "degree"}, "fixed routes have no grid"),
        ({}, {}, "it has no routes"),
    ],
)
def test_bad_fixed_routes(tmp_path, routes, changes, words):
    assert words in problem(two_entries(), routes_file(tmp_path, routes) | changes)


def test_fixed_routes_may_be_drawn_backwards_or_stop_at_their_merge(tmp_path):
    result = solved(two_entries(), routes_file(tmp_path, {"W 1A": WEST[::-1], "E": EAST[:2]}))
    assert [list(route.line.coords) for route in result.design.routes] == [WEST, EAST]
    assert len(result.notes) == 3


def test_an_impossible_balance_names_the_best_that_can_be_had():
    # Three sectors of 20 x 20 have 100, 150 and 150 at best.
    result = solved(PLAIN, {"airspace.boundary": box(20, 20), "sectors.count": 3})
    assert result.status == "infeasible"
    assert (
        "with sectors.taskload_balance = 0.750 there is a design. That is the best that can be had."
        in "".join(result.notes)
    )


def test_smoothing_keeps_the_rules_and_the_grids_figures(monkeypatch):
    monkeypatch.setattr("odesta.run._RUNNERS_UP", 2)
    changes = {"method": "sequential", "sectors.placements": 1, "sectors.length_weight": 0.9}
    plain, smoothed = (solved(airport(1), changes | {"sectors.smooth": smooth}) for smooth in (False, True))
    assert (smoothed.status, smoothed.bound, smoothed.gap, smoothed.violations) == (
        "feasible",
        None,
        None,
        (),
    )
    keys = ("status", "objective", "bound", "gap", "metrics")
    assert smoothed.grid == {key: getattr(plain, key) for key in keys}
    assert smoothed.objective < plain.objective
    assert shapely.coverage_is_valid([sector.polygon for sector in smoothed.design.sectors])


def test_nothing_to_smooth_leaves_the_proof():
    result = solved(PLAIN, {"sectors.smooth": True})
    assert (result.status, result.grid) == ("optimal", None)
    assert "not smoothed" in result.notes[-1]


def test_a_large_grid_is_solved_by_levels_with_a_bound_for_the_fine_one(monkeypatch):
    monkeypatch.setattr("odesta.sectors.search._PATIENCE", 0)
    monkeypatch.setattr("odesta.sectors.search._PATIENCE_BEFORE_PROOF", 0)
    result = solved(PLAIN, {"airspace.boundary": box(400, 400), "sectors.count": 4})
    assert 0 < result.bound <= 1600 <= result.objective + 1e-6 <= 1600 * 1.15  # four squares


@pytest.mark.parametrize(
    ("changes", "boundary_nm"),
    [({}, 144.13), ({"sectors.count": 2}, 80), ({"airspace.boundary": box(90, 20)}, 40)],
    ids=["Y", "chord", "two chords"],
)
def test_topologies_of_rectangles(changes, boundary_nm):
    result = solved("rectangle", changes)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.metrics["boundary_nm"] == pytest.approx(boundary_nm, rel=1e-4)
    assert result.metrics["area_balance"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("seed", "count"), [(1, 2), (2, 3)])
def test_topologies_on_ragged_outlines(seed, count):
    result = solved(
        airport(seed), {"method": "topologies", "sectors.count": count, "sectors.area_balance": 1}
    )
    assert [sector["reflex_deg"] for sector in result.metrics["sectors"]] == [0] * count


def test_topologies_are_as_even_as_the_heat_allows(tmp_path):
    heat = table(tmp_path, "heat.csv", "x,y,value\n0,0,5\n12,21,1\n25,8,2\n33,24,2\n40,11,4\n")
    result = solved(
        PLAIN,
        {"method": "topologies", "taskload.heat": heat, "sectors.count": 3, "sectors.taskload_balance": 0.1},
    )
    assert np.sort([sector["taskload"] for sector in result.metrics["sectors"]]).tolist() == [4, 5, 5]


def test_topologies_give_up_some_evenness_for_another_rule():
    changes = {
        "method": "topologies",
        "sectors.count": 2,
        "sectors.taskload_balance": 0.5,
        "sectors.max_taskload": [500, 900],
    }
    assert solved(PLAIN, changes).metrics["taskload_balance"] <= 500 / 600

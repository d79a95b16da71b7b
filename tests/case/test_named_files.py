"""Heat maps and fixed routes, which a case names as files."""

import json

import pytest

import odesta
from cases import EAST, WEST, two_entries
from odesta import load_case
from odesta.case.bundled import bundled_cases
from sector_cases import PLAIN, on_both_engines, only_problem, solved, write_file


def test_heat_maps_are_averaged_by_their_time_weights(tmp_path):
    maps = [
        {"file": write_file(tmp_path, "west.csv", "x,y,value\n5,5,8\n"), "weight": 30},
        {
            "file": write_file(tmp_path, "matrix.csv", "Clicks, east flow\n0;4,5\n12;0\n"),
            "weight": 10,
            "extent": [[0, 0], [40, 20]],
        },
    ]
    case = load_case(PLAIN, {"taskload.heat": maps})
    assert [tuple(row) for row in case.taskload.heat.rows if row[2]] == [
        (5, 5, 6),
        (30, 15, 1.125),
        (10, 5, 3),
    ]
    assert load_case(case.model_dump(mode="json", exclude_none=True)) == case
    on_both_engines(PLAIN, {"taskload.heat": maps, "sectors.taskload_balance": 0.7})


def test_a_matrix_across_longitude_180(tmp_path):
    boundary = [[-17, 179.5], [-17, -179.5], [-18, -179.5], [-18, 179.5]]
    heat = {"file": write_file(tmp_path, "m.csv", "1,2\n3,4\n"), "extent": [boundary[3], boundary[1]]}
    case = load_case(PLAIN, {"coordinates": "latlon", "airspace.boundary": boundary, "taskload.heat": heat})
    assert case.taskload.heat.rows[:2].tolist() == [[-17.25, 179.75, 1], [-17.25, 180.25, 2]]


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
    heat = {"file": write_file(tmp_path, "m.csv", text), "extent": [[0, 0], [40, 20]]} | more
    assert words in only_problem(PLAIN, {"taskload.heat": heat})


def routes_file(tmp_path, routes):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for name, line in routes.items()
    ]
    path = write_file(
        tmp_path, "routes.geojson", json.dumps({"type": "FeatureCollection", "features": features})
    )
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
        "preset": "paper",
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
    assert words in only_problem(two_entries(), routes_file(tmp_path, routes) | changes)


def test_fixed_routes_may_be_drawn_backwards_or_stop_at_their_merge(tmp_path):
    result = solved(two_entries(), routes_file(tmp_path, {"W 1A": WEST[::-1], "E": EAST[:2]}))
    assert [list(route.line.coords) for route in result.design.routes] == [WEST, EAST]
    assert len(result.notes) == 3

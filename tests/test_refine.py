"""Routes off the grid, and departures."""

import json
import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from cases import airport, box, two_entries
from odesta import Design, InputError, Route, build_model, evaluate, load_case, save, solve
from odesta.refine.loads import Loads
from odesta.refine.obstacles import separation
from odesta.result import scene_of
from odesta.rules.assessment import Assessment

REFINED = {"method": "routes", "routes.refine": True}


@pytest.fixture(autouse=True)
def few_starts(monkeypatch):
    for name, value in (("_STARTS", 3), ("_RESHAPED", 1)):
        monkeypatch.setattr(f"odesta.refine.search.{name}", value)
    monkeypatch.setattr("odesta.refine.stage._TREES_FOR_SECTORS", 1)


def solved(data, changes):
    return solve(load_case(data, changes), time_limit=600)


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
    assert "stay on the grid" in result.notes[0]


def test_an_illegal_refinement_is_never_taken(monkeypatch):
    monkeypatch.setattr("odesta.refine.settle._GIVE", 1.0)
    monkeypatch.setattr("odesta.refine.settle._LEGAL", -2.0)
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


def test_the_loads_of_free_legs_are_those_of_the_rules():
    result = solved(airport(2), {"method": "voronoi"})
    assessed = Assessment(scene_of(evaluate(load_case(airport(2)), result.design)), result.design)
    tree, demand = assessed.tree, assessed.scene.demand
    tails, heads = tree.legs.view(complex)[None, :, :, 0].transpose(2, 0, 1)
    flows = np.array([sum(demand[name] for name in branch.entries) for branch in tree.owners])
    merges = np.array([tree.owners.index(merge) for merge in tree.merges])
    expected = 50 * (assessed.taskloads / assessed.taskloads.mean() - 0.7)
    assert Loads(assessed).room(tails, heads, flows, merges)[0] == pytest.approx(expected, abs=0.05)


@given(
    st.lists(
        st.complex_numbers(max_magnitude=9), min_size=4, max_size=4, unique_by=lambda z: round(abs(z), 2)
    )
)
def test_separation(ends):
    one, other = (shapely.LineString([(z.real, z.imag) for z in pair]) for pair in (ends[:2], ends[2:]))
    assert max(separation(*np.array(ends)[:, None])[0][0], 0) == pytest.approx(one.distance(other), abs=1e-6)


def with_exits(seed):
    data = airport(seed, entries=6)
    return data | {
        "entries": data["entries"][:3],
        "exits": data["entries"][3:],
        "sids": [],
        "method": "routes",
    }


@pytest.mark.parametrize("seed", range(3))
def test_departures(seed, tmp_path):
    result = solved(with_exits(seed), {"routes.refine": seed == 1})
    scene, sids = scene_of(result), result.design.departures
    assert (result.status, result.bound, [sid.name for sid in sids]) == ("feasible", None, ["E3", "E4", "E5"])
    ahead = (scene.threshold - scene.final_start) / 6
    for sid, fix in zip(sids, result.case.exits, strict=True):
        climb = shapely.get_coordinates(sid.line.interpolate([0, 4]))
        assert climb == pytest.approx(np.outer([1.5, 5.5], ahead), abs=1e-3)
        assert sid.line.coords[-1] == pytest.approx(scene.projection.to_plane(fix.at)[0], abs=1e-3)
    assert all(each["gap_ft"] > 999 and each["sid_nm"] > 8 for each in result.metrics["crossings"])
    assert all(each["sharpest_turn_deg"] < 45.01 for each in result.metrics["departures"])
    again = evaluate(result.case, save(result, tmp_path, export="all")[0])
    assert (again.violations, again.design.departures) == ((), sids)
    assert json.loads((tmp_path / "result.json").read_text())["metrics"]["departure_flown_nm"] > 20


def test_the_better_order_is_kept():
    """The straight ways in and out run side by side, so whichever comes second has to give way."""
    data = two_entries() | {"method": "routes", "airspace": {"boundary": box(80, 70, -20, -30)}}
    changes = {
        "routes.grid_nm": 5,
        "routes.max_turn_deg": 90,
        "departures.apart_nm": 12,
        "runway.length_nm": 5,
    }
    orders = []
    for inbound, outbound in ((9, 1), (1, 9)):
        fixes = {
            "entries": [{"name": "A", "at": [30, -25], "demand": inbound}],
            "exits": [{"name": "B", "at": [35, 35], "demand": outbound}],
        }
        result = solved(data | fixes, changes | {"departures.straight_nm": 5})
        assert result.violations == ()
        orders.append(result.notes[0].split()[4])
    assert orders == ["after", "before"]


def test_designed_sids_make_taskload_and_hotspots(brief):
    result = solved(
        with_exits(0), {"method": "sequential", "sectors.placements": 1, "sectors.taskload_balance": 0.5}
    )
    given = [
        {
            "name": sid.name,
            "demand": fix.demand,
            "points": scene_of(result).projection.to_written(np.array(sid.line.coords))[:, ::-1].tolist(),
        }
        for sid, fix in zip(result.design.departures, result.case.exits, strict=True)
    ]
    same = evaluate(load_case(result.case.model_dump() | {"exits": [], "sids": given}), result.design)
    assert result.metrics["crossings"]
    assert same.metrics["hotspots"] == result.metrics["hotspots"]
    assert [s["taskload"] for s in same.metrics["sectors"]] == pytest.approx(
        [s["taskload"] for s in result.metrics["sectors"]]
    )


def test_departures_round_fixed_routes(tmp_path):
    path = save(solved(with_exits(2) | {"exits": []}, {}), tmp_path)[0]
    result = solved(with_exits(2), {"method": "voronoi", "routes.fixed": path})
    assert (len(result.design.departures), result.violations) == (3, ())


def test_a_sid_that_runs_beside_a_route_or_turns_too_sharply():
    case = load_case(
        two_entries(), {"method": "routes", "exits": [{"name": "X", "at": [38, 40], "demand": 1}]}
    )
    sid = Route("X", shapely.LineString([(20, 8.5), (20, 2), (28, 2), (28, 30), (38, 40)]))
    result = evaluate(
        case, Design(solve(load_case(two_entries(), {"method": "routes"})).design.routes, departures=(sid,))
    )
    assert {"alongside", "turn"} <= {each.rule for each in result.violations}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sids": [{"name": "D", "demand": 1, "points": [[0, 0], [9, 9]]}]}, "as well as sids"),
        ({"exits.X.name": "W"}, "also an entry's name"),
        ({"exits.X.at": [90, 0]}, "exits.X is 50.0 NM outside"),
        ({"exits.X.at": [20, 6]}, "lies on the first climb"),
        ({"departures.straight_nm": 20}, "leaves the airspace"),
        ({"routes.refine": True, "taskload.routes": "degree"}, "leaves no grid"),
        ({"vertical.descent_deg": [1, 2, 3]}, "one gradient"),
        ({}, "not part of the program"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(InputError, match=words):
        build_model(
            load_case(two_entries() | {"exits": [{"name": "X", "at": [40, 0], "demand": 1}]}, changes)
        )

"""Flyability and altitudes, against figures worked out by hand."""

import json
import math
from functools import partial

import numpy as np
import pytest
import shapely

from cases import EAST, WEST, assess, box, two_entries
from odesta import load_case, save, solve
from odesta.case import speeds
from odesta.case.schema import Flight
from odesta.rules.flyability import flown_paths
from odesta.rules.metrics import metrics

THREE_DEG = 1852 / 0.3048 * math.tan(math.radians(3))


ROUTES = {"W": WEST, "E": EAST}
needed_nm = partial(speeds.needed_nm, altitude_ft=0, outbound=False)
turn_radius_nm = partial(speeds.turn_radius_nm, altitude_ft=0, outbound=False)


def test_the_least_leg():
    assert turn_radius_nm(Flight()) == pytest.approx(1.953, abs=1e-3)
    assert 2 * needed_nm(Flight(), 45) == 2 * needed_nm(Flight(), 10) == pytest.approx(2.516, abs=1e-3)
    assert needed_nm(Flight(), 90) == pytest.approx(1.953 + 250 / 720, abs=1e-3)
    assert turn_radius_nm(Flight(speed_kt=120)) == pytest.approx(4 / (2 * math.pi))  # a circle in two minutes


def test_an_indicated_speed_is_converted_at_the_turn():
    assert speeds.true_kt(250, np.array([0, 10_000, 19_500])) == pytest.approx([250, 288.7, 333], rel=4e-3)
    assert speeds.indicated_kt(speeds.true_kt(210, 41_000), 41_000) == pytest.approx(210)
    routes = {"W": [(0, 40), (20, 20), (20, 10)]}
    for elevation in (0, 8000):
        figures = metrics(
            assess(
                two_entries(), routes, settings={"flight.indicated_kt": 250, "runway.elevation_ft": elevation}
            )
        )
        true_kt = speeds.true_kt(250, elevation + 50 + 10 * THREE_DEG)
        assert figures["turn_radius_nm"] == pytest.approx(1.953 * (true_kt / 250) ** 2, rel=1e-3)


def test_departures_have_their_own_bank_angle():
    flight = Flight(departure_bank_deg=15)
    ratio = speeds.turn_radius_nm(flight, 0, outbound=True) / turn_radius_nm(flight)
    assert ratio == pytest.approx(math.tan(math.radians(25)) / math.tan(math.radians(15)))
    assert speeds.turn_radius_nm(Flight(), 0, outbound=True) == turn_radius_nm(flight)


@pytest.mark.parametrize("refine", [False, True])
def test_high_turns_get_longer_legs(refine):
    changes = {"method": "routes", "routes.flyable": True, "routes.grid_nm": 5, "routes.refine": refine}
    changes |= {
        "flight.indicated_kt": 280,
        "flight.bank_deg": 17,
        "entries.W.at": [0, 10],
        "runway.elevation_ft": 7000,
    }
    result = solve(load_case(two_entries(), changes))
    assert (result.status, result.violations, result.metrics["least_leg_margin_nm"] > -2e-3) == (
        "feasible",
        (),
        True,
    )


def test_a_short_leg_is_measured_and_only_binds_on_request():
    routes = {"W": [(0, 40), (18.6, 40), (20, 38.6), (20, 10)], "E": EAST}
    loose = {"method": "routes", "routes.grid_nm": 1}
    free, bound = (
        assess(two_entries(), routes, settings=loose | {"routes.flyable": on}) for on in (False, True)
    )
    assert metrics(free)["least_leg_margin_nm"] == pytest.approx(1.4 * 2**0.5 - 2.516, abs=1e-3)
    assert (free.violations, [(each.rule, each.at) for each in bound.violations]) == (
        (),
        [("short_leg", (20, 38.6))],
    )


@pytest.mark.parametrize("side", [1, -1])
def test_the_flown_path_is_an_arc_that_touches_both_legs(side):
    assessed = assess(two_entries(), {"W": [(20 - 20 * side, 30), (20, 30), (20, 10)]})
    radius, path = turn_radius_nm(Flight()), flown_paths(assessed.arrival_trees[0])[0]
    assert path.length == pytest.approx(40 - (2 - math.pi / 2) * radius, abs=1e-3)
    centre = np.array([20 - side * radius, 30 - radius])
    assert np.hypot(*(np.array(path.coords[1:-1]) - centre).T) == pytest.approx(radius)


def with_sid(**changes):
    """The SID crosses W's route at (10, 30): 25 NM along it, and 24.14 NM from the runway."""
    sids = [{"name": "D", "demand": 1, "points": [[10, 5], [10, 40]]}]
    return assess(two_entries() | {"sids": sids, "method": "routes"}, ROUTES, settings=changes)


def test_the_gap_at_a_crossing():
    (crossing,) = metrics(with_sid(**{"runway.elevation_ft": 100}))["crossings"]
    to_go, per_cent = 10 + 10 * 2**0.5, 25 * 60.7612
    high = 150 + to_go * THREE_DEG
    low = 150 + 10 * THREE_DEG + (to_go - 10) * 6076.12 * math.tan(math.radians(2))
    expected = {
        "low_ft": low,
        "high_ft": high,
        "sid_low_ft": 100 + 3.3 * per_cent,
        "sid_high_ft": 100 + 7 * per_cent,
    }
    assert {key: crossing[key] for key in expected} == pytest.approx(expected, abs=0.1)
    assert crossing["gap_ft"] == pytest.approx(expected["sid_high_ft"] - low, abs=0.1)
    assert (crossing["hotspot"], crossing["routes"], crossing["sid"]) == ("X1", ["W"], "D")


@pytest.mark.parametrize(("percent", "legal"), [(4, True), (5, False), (6, True), ([4, 5], True)])
def test_either_aircraft_may_be_on_top(percent, legal):
    changes = {"routes.min_vertical_ft": 1000, "vertical.descent_deg": 3, "sids.D.climb_percent": percent}
    assert [each.rule for each in with_sid(**changes).violations] == ([] if legal else ["vertical"])


@pytest.mark.parametrize(("ceiling", "legal"), [(7000, True), (7300, False), (None, False)])
def test_an_area_blocks_only_routes_below_its_ceiling(ceiling, legal):
    """W leaves the area 22.7 NM from the runway, at up to 7,290 ft."""
    area = {"name": "R", "boundary": box(6, 6, 5, 29), "ceiling_ft": ceiling}
    assert [each.rule for each in with_sid(**{"airspace.restricted": [area]}).violations] == (
        [] if legal else ["restricted"]
    )


def test_windows_and_flown_paths_are_written(tmp_path):
    save(solve(load_case(two_entries(), {"method": "routes"})), tmp_path)
    features = json.loads((tmp_path / "design.geojson").read_text())["features"]
    about = {(f["properties"]["kind"], f["properties"]["name"]): f["properties"] for f in features}
    windows = [
        (about["waypoint", name]["low_ft"], about["waypoint", name]["high_ft"])
        for name in ("RW18", "M1", "W")
    ]
    assert windows == [(50, 50), (3234, 3234), (9236, 12241)]
    flown = next(
        shapely.geometry.shape(f["geometry"]) for f in features if f["properties"]["kind"] == "flown"
    )
    assert flown.length == pytest.approx(about["route", "W"]["path_nm"])


@pytest.mark.parametrize(
    ("points", "words", "at"),
    [
        ([(0, 40), (0, 11), (20, 11), (20, 10)], "1.00 NM after a turn", (20, 11)),
        ([(0, 40), (0, 39), (20, 39), (20, 10)], "1.00 NM before a turn", (0, 39)),
    ],
)
def test_the_first_and_the_last_leg_need_room_for_their_one_turn(points, words, at):
    settings = {"method": "routes", "routes.flyable": True, "routes.max_turn_deg": 90, "runway.final_nm": 1}
    data = two_entries() | {"entries": [{"name": "W", "at": [0, 40], "demand": 1}]}
    (broken,) = assess(data, {"W": points}, settings=settings | {"routes.grid_nm": 1}).violations
    assert (broken.rule, broken.at, words in broken.message) == ("short_leg", at, True)
    assert broken.limit == pytest.approx(turn_radius_nm(Flight()) + Flight().speed_kt * 5 / 3600)

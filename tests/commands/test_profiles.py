"""Profiles as users meet them: written, read back, printed as a chart's constraints, and burning fuel."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from cases import EAST, WEST, airport, assess, box, floors_file, pick, problem_of, two_entries
from odesta import Design, InputError, Route, compare, evaluate, load_case, save, solve
from odesta.case.speeds import true_kt
from odesta.report.records import design_geojson
from odesta.report.waypoints import waypoints
from odesta.result import assessment_of
from odesta.rules.metrics import metrics

SHALLOW, STEEP = 6076.115 * np.tan(np.radians([2, 3]))
ROUTES = {"W": WEST, "E": EAST}
DESIGN = Design(tuple(Route(name, shapely.LineString(points)) for name, points in ROUTES.items()))
ACROSS = {"name": "D", "demand": 1, "points": [[10, 5], [10, 30], [30, 30], [30, 5]]}


def case_with(**changes):
    return load_case(two_entries() | {"method": "routes"}, changes)


def mountainous(seed, folder):
    """A made-up airport in the plane with hills, entries' altitudes and SIDs that leave little room."""
    rng, data = np.random.default_rng(seed), airport(seed, entries=3)
    problem = problem_of(data)
    data |= {"coordinates": "xy", "method": "routes"}
    data["airspace"] = {
        "boundary": list(problem.airspace.exterior.coords),
        "ceiling_ft": pick(rng, 11_000, 19_500),
    }
    data["runway"]["threshold"] = [0, 0]
    for entry, place in zip(data["entries"], problem.sole_arrivals.fixes.tolist(), strict=True):
        entry |= {"at": place, "altitude_ft": pick(rng, [0, 6000], [0, 9000], [8000, 11_000], 11_000)}
    for sid, placed in zip(data["sids"], problem.sids, strict=True):
        sid |= {"points": list(placed.line.coords), "climb_percent": pick(rng, [3.3, 7], [3.3, 4])}
        sid["altitudes"] = [{"point": 3, "altitude_ft": [0, pick(rng, 6000, 30_000)]}]
    hills = [
        (box(9, 9, *(rng.uniform(9, 16, 2) * rng.choice([-1, 1], 2) * 1.3 - 4.5)), feet)
        for feet in (4500, 5900)
    ]
    data["airspace"]["floors"] = floors_file(folder, *hills)
    data["routes"] = {"min_vertical_ft": 1000, "refine": seed % 3 == 0}
    return data, hills


class Written:
    """A route or SID as the design file and the table of waypoints give it. Distances are from the runway."""

    def __init__(self, feature, points, climb_percent=None):
        about, line = feature["properties"], shapely.geometry.shape(feature["geometry"])
        self.line, self.profile = line if climb_percent else line.reverse(), about["profile"]
        self.points = [each for each in points if about["name"] in each.routes]
        self.climb = climb_percent and np.multiply(climb_percent, 60.76115)
        self.nm = np.linspace(0, line.length, 600)

    def feet(self, nm):
        return np.interp(nm, *np.transpose(self.profile))

    def least(self, nm):
        """The lowest that an aircraft may be if it keeps the printed constraints and its gradients."""
        unaided = min(200.5 * nm, 3000 if self.climb is not None else 50 + 6 * STEEP)
        return max([unaided, *(each.above_ft or 0 for each in self.points if each.nm <= nm + 0.01)])

    def most(self, nm):
        """The highest that such an aircraft may be."""
        unaided = 50 + STEEP * nm if self.climb is None else self.climb[1] * nm
        return min([unaided, *(each.below_ft or np.inf for each in self.points if each.nm >= nm - 0.01)])

    def check_constraints(self):
        for point in self.points:
            assert (point.above_ft or -1e9) - 100 < self.feet(point.nm) < (point.below_ft or 1e9) + 100

    def check_climb(self, top_ft):
        own, (shallow, steep) = self.feet(self.nm), self.climb * self.nm[1]
        assert own[-1] <= top_ft + 1
        assert (np.diff(own) <= steep + 0.2).all()
        assert (np.diff(own) >= np.where(own[1:] < 2999, shallow, 0) - 0.2).all()

    def check_descent(self, lowest_ft, highest_ft, hills):
        own, final = self.feet(self.nm), self.nm <= 6
        assert own[final] == pytest.approx(50 + STEEP * self.nm[final], abs=1)
        assert (np.diff(own) >= -0.2).all() and (np.diff(own) <= STEEP * self.nm[1] + 0.2).all()
        assert lowest_ft - 1 <= own[-1] <= highest_ft + 1
        for corners, floor_ft in hills:
            over = shapely.contains(shapely.Polygon(corners).buffer(-0.01), self.line.interpolate(self.nm))
            assert all(min(self.feet(nm) + 1, self.least(nm)) >= floor_ft for nm in self.nm[over & ~final])

    def check_crossings(self, sid):
        for place in shapely.points(shapely.get_coordinates(self.line.intersection(sid.line))):
            if self.line.project(place) > 6.01:
                both = [(each, each.line.project(place)) for each in (self, sid)]
                (lower, lower_nm), (upper, upper_nm) = sorted(both, key=lambda at: at[0].feet(at[1]))
                assert upper.feet(upper_nm) - lower.feet(lower_nm) >= 999
                assert upper.least(upper_nm) - lower.most(lower_nm) >= 995


@settings(max_examples=8)
@given(st.integers(0, 10**6))
@example(seed=9000)  # one of the routes that share a crossing has a low entry
def test_no_written_profile_breaks_a_rule(tmp_path_factory, seed):
    """The file is checked by sampling, with none of the product's rules. So are the chart's constraints."""
    data, hills = mountainous(seed, tmp_path_factory.mktemp("floors"))
    result = solve(load_case(data), time_limit=1.5)
    assume(result.design)
    features = json.loads(design_geojson(assessed := assessment_of(result)))["features"]
    lines = {each["properties"]["name"]: each for each in features if "profile" in each["properties"]}
    points = waypoints(assessed)
    sids = [Written(lines[each["name"]], points, each["climb_percent"]) for each in data["sids"]]
    for sid, given_sid in zip(sids, data["sids"], strict=True):
        sid.check_constraints()
        sid.check_climb(top_ft=given_sid["altitudes"][0]["altitude_ft"][1])
    for entry in data["entries"]:
        route, window = Written(lines[entry["name"]], points), entry["altitude_ft"]
        route.check_constraints()
        route.check_descent(np.min(window), min(np.max(window), data["airspace"]["ceiling_ft"]), hills)
        for sid in sids:
            route.check_crossings(sid)


def test_level_flight_is_as_little_and_as_high_as_can_be():
    figures = metrics(
        assessed := assess(two_entries(), ROUTES, settings={"entries.W.altitude_ft": [0, 7000]})
    )
    top_nm = 10 + (7000 - 50 - 10 * STEEP) / SHALLOW
    west, east = (path.profile for path in assessed.flown_routes)
    assert np.array(west) == pytest.approx(
        np.array([(0, 50), (10, 50 + 10 * STEEP), (top_nm, 7000), (38.284, 7000)]), abs=0.1
    )
    assert np.array(east) == pytest.approx(np.array([(0, 50), (38.284, 50 + 38.284 * STEEP)]), abs=0.2)
    assert figures["level_nm"] == pytest.approx(0.75 * (38.284 - top_nm), abs=0.01)


def test_a_sid_cannot_be_over_one_route_and_soon_under_another():
    sid = {"name": "D", "demand": 1, "points": [[2, 15], [2, 38], [38, 38]], "climb_percent": [3.3, 4]}
    changes = {
        "method": "routes",
        "sids": [sid],
        "routes.min_vertical_ft": 1000,
        "vertical.level_flight": True,
    }
    changes |= {"entries.W.altitude_ft": 3300, "entries.E.altitude_ft": 4500}
    assessed = assess(two_entries(), ROUTES, settings=changes)
    assert [each["gap_ft"] > 1000 for each in metrics(assessed)["crossings"]] == [True, True]
    assert assessed.violations == ()  # over both
    capped = changes | {
        "sids.D.altitudes": [{"point": 3, "altitude_ft": [0, 4700]}],
        "entries.E.altitude_ft": 5000,
    }
    assessed = assess(two_entries(), ROUTES, settings=capped)
    assert [each["gap_ft"] > 1000 for each in metrics(assessed)["crossings"]] == [True, True]
    assert {each.rule for each in assessed.violations} == {"vertical"}


def test_evaluate_checks_a_designs_own_profiles(tmp_path):
    case = case_with(sids=[ACROSS], **{"routes.min_vertical_ft": 1000})
    save(result := solve(case), tmp_path)
    again = evaluate(case, file := tmp_path / "design.geojson")
    assert (again.violations, again.design.sid_profiles) == ((), result.design.sid_profiles)
    assert [each.profile for each in again.design.routes] == [each.profile for each in result.design.routes]
    level = evaluate(case_with(**{"vertical.level_flight": True, "airspace.ceiling_ft": 9000}), file)
    assert {each.rule for each in level.violations} == {"ceiling"}

    def with_profile(profile):
        data = json.loads(file.read_text())
        next(f for f in data["features"] if f["properties"]["kind"] == "route")["properties"]["profile"] = (
            profile
        )
        (edited := tmp_path / "edited.geojson").write_text(json.dumps(data))
        return evaluate(case, edited)

    diving = with_profile("[[0, 50], [10, 3234], [38.28, 30000]]")
    assert [each.rule for each in diving.violations] == ["descent"]
    creeping = [[0, 50], *([10 + n / 1000, 3234.4 + n] for n in range(3000)), [38.28, 12_500]]
    assert "W descends at 9.3 degrees" in [each.message for each in with_profile(creeping).violations]
    stale = with_profile([[0, 50], [20, 6419]])
    assert (stale.violations, "No profile spans the line of W" in stale.notes[0]) == ((), True)
    with pytest.raises(InputError, match="give pairs of NM from the runway and feet"):
        with_profile([[0, 50, 1], "x"])


def test_routes_that_share_a_leg_share_its_altitude():
    low, high = (
        ((0, 50), (10, 50 + 10 * STEEP), (48.28, 50 + 10 * STEEP + 38.28 * slope))
        for slope in (SHALLOW, STEEP)
    )
    lines = [(0, 40), (20, 30), (20, 10)], [(40, 40), (20, 30), (20, 10)]
    routes = [Route(name, shapely.LineString(line)) for name, line in zip("WE", lines, strict=True)]
    routes = [
        replace(r, profile=(*p[:2], (r.line.length, np.interp(r.line.length, *np.transpose(p)))))
        for r, p in zip(routes, (low, high), strict=True)
    ]
    (broken,) = evaluate(case_with(**{"routes.max_turn_deg": 90}), Design(tuple(routes))).violations
    assert (broken.rule, broken.value) == ("descent", pytest.approx(10 * (STEEP - SHALLOW), abs=1))


def test_a_window_above_the_ceiling_gets_a_note():
    assert (
        "passes the ceiling of 9,000 ft on W, E"
        in solve(case_with(**{"airspace.ceiling_ft": 9000})).notes[-1]
    )
    level = solve(
        case_with(**{"airspace.ceiling_ft": 9000, "preset": "operational", "routes.max_intercept_deg": 45})
    )
    assert (level.notes, [route.profile[-1][1] for route in level.design.routes]) == ((), [9000, 9000])


def test_a_sid_across_the_final_gets_a_note():
    sid = {"name": "D", "demand": 1, "points": [[15, 15], [25, 15]]}
    result = solve(case_with(sids=[sid], **{"routes.min_vertical_ft": 1000}))
    assert (result.status, "D crosses the final 5.0 NM out" in result.notes[-1]) == ("optimal", True)


def test_the_tables_have_a_charts_constraints(tmp_path):
    floors = floors_file(tmp_path, (box(8, 8, 5, 27), 6150))
    changes = {
        "airspace.floors": floors,
        "entries.W.altitude_ft": [7000, 9000],
        "routes.min_vertical_ft": 1000,
    }
    save(evaluate(case_with(sids=[ACROSS], **changes), DESIGN), tmp_path / "out", export="csv")
    rows = list(csv.DictReader((tmp_path / "out" / "waypoints.csv").read_text("utf-8-sig").splitlines()))
    limits = {row["name"]: (row["routes"], row["at_or_above_ft"], row["at_or_below_ft"]) for row in rows}
    assert (limits["W"], limits["M1"], limits["L1"]) == (
        ("W", "7000", "9000"),
        ("W, E", "3200", "3200"),
        ("W", "6200", ""),
    )
    assert all(int(feet or 0) % 100 == 0 for _, *both in limits.values() for feet in both)
    assert 'class="floor"' in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_bluesky_flies_the_speed_that_the_turns_are_sized_for(tmp_path):
    for changes, faster in (({}, False), ({"flight.indicated_kt": 250}, True)):
        save(solve(load_case(airport(1) | {"method": "routes"}, changes)), tmp_path, export="bluesky")
        starts = [
            line.split(",") for line in (tmp_path / "design.scn").read_text().splitlines() if ">CRE" in line
        ]
        assert {bool(true_kt(float(kt), float(feet)) > 251) for *_, feet, kt in starts} == {faster}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"entries.W.altitude_ft": 21_000},
            r"entries.W.altitude_ft is 21,000 or more at .*above the ceiling.*raise",
        ),
        ({"entries.W.altitude_ft": 80}, "a descent from .* starts at 3,234 ft or more; raise it"),
        ({"entries.W.altitude_ft": [1, 2, 3]}, "one altitude in feet, or the lowest and the highest"),
        ({"entries.W.altitude_ft": 6000, "vertical.level_flight": False}, "vertical.level_flight = true"),
        ({"vertical.level_flight": True, "airspace.ceiling_ft": 3000}, "glide path is at 3,234 ft"),
        ({"sids": [ACROSS | {"altitudes": [{"point": 9, "altitude_ft": 5000}]}]}, "from 1 to 4"),
        (
            {"sids": [ACROSS | {"altitudes": [{"point": 2, "altitude_ft": 20_000}]}]},
            "cannot be met at point 2",
        ),
        (
            {"sids": [ACROSS | {"altitudes": [{"point": n, "altitude_ft": 10_000} for n in (2, 3)]}]},
            "at point 3 cannot be reached from that at point 2",
        ),
        ({"flight.indicated_kt": 220, "flight.speed_kt": 300}, "keep one of them"),
        ({"fuel.types": {"B7388": 1}}, "did you mean B7"),
        ({"fuel.types": {"A320": 0}}, "no type with a share"),
    ],
)
def test_errors_name_the_key_and_a_remedy(changes, words):
    with pytest.raises(InputError, match=words):
        case_with(**changes)


def test_fuel_follows_the_profile_and_the_mix():
    def figures(**changes):
        return evaluate(case_with(**changes), DESIGN).metrics

    steep, level = figures(), figures(**{"entries.W.altitude_ft": 4000})
    assert 50 < steep["fuel_kg"] < 250 and steep["co2_kg"] == pytest.approx(3.16 * steep["fuel_kg"])
    assert level["routes"][0]["fuel_kg"] > 1.5 * steep["routes"][0]["fuel_kg"]
    assert level["routes"][1]["fuel_kg"] == pytest.approx(steep["routes"][1]["fuel_kg"], rel=1e-3)
    light, heavy, mixed = (
        figures(**{"fuel.types": mix})["fuel_kg"]
        for mix in ({"e190": 1}, {"B763": 1}, {"E190": 3, "B763": 1})
    )
    assert light < heavy and mixed == pytest.approx(0.75 * light + 0.25 * heavy)


def test_without_openap_there_is_no_fuel(monkeypatch):
    monkeypatch.setattr("odesta.case.aircraft.find_spec", lambda name: None)
    assert {"fuel_kg", "level_nm"} & evaluate(case_with(), DESIGN).metrics.keys() == {"level_nm"}
    with pytest.raises(InputError, match=r"\.\[fuel\]"):
        case_with(**{"fuel.types": {"A320": 1}})


def test_a_study_shows_the_fuel_saved(tmp_path):
    study = {"case": "small-joint", "set": {"method": "routes", "fuel": {"types": {"A320": 1}}}}
    study["variants"] = {"low": {"vertical.level_flight": True, "airspace.ceiling_ft": 4000}}
    table = compare(study, tmp_path, workers=1).set_index("run")
    assert (table.fuel_saving["base"], table.fuel_saving["low"] < 0, table.level_nm["low"] > 0) == (
        0,
        True,
        True,
    )
    assert table.fuel_saving_kg["low"] == pytest.approx(table.fuel_kg["base"] - table.fuel_kg["low"])
    assert "no absolute figures" in (tmp_path / "report.html").read_text("utf-8")
    heavy = compare(study | {"variants": {"heavy": {"fuel.types": {"B77W": 1}}}}, workers=1)
    assert heavy.fuel_saving.isna().tolist() == [False, True]
    given = {"low": {"design": str(tmp_path / "low" / "design.geojson"), "set": study.pop("variants")["low"]}}
    against_low = compare(study | {"baselines": given}, workers=1)
    assert list(against_low.co2_saving_kg) == pytest.approx([-table.co2_saving_kg["low"], 0], abs=1e-3)

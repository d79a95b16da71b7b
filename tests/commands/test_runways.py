"""Several runways as users meet them: the keys, the rules, every method, and what is written."""

import csv
import json
from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cases import assess, problem_of, two_entries
from odesta import Design, InputError, compare, evaluate, load_case, save, solve
from odesta.off_grid.anneal import Climate, Schedule
from odesta.off_grid.brief import Brief
from odesta.off_grid.search import OffGridSearch
from odesta.report.waypoints import waypoints
from odesta.result import assessment_of
from odesta.rules.assessment import assess_as_written
from odesta.search.clock import Clock
from runway_cases import SWAPPED, made_up_area, runway, two_airports

CROSSING = {"W": [(0, 40), (10, 40), (30, 20), (30, 10)], "E": [(40, 40), (30, 40), (10, 20), (10, 10)]}
PARALLEL = {"runways": [runway("A", [19.5, 10]), runway("B", [20.5, 10])], "routes.grid_nm": 2}


def broken(routes, changes):
    return {each.rule for each in assess(two_airports(), routes, settings=changes).violations}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"entries.W.runways": ["A", "C"]}, "entries.W.runways names the unknown runway 'C'; use A, B"),
        ({"runway": runway("C", [20, 5])}, "runways are given as well as runway"),
        ({"runways.B.name": "A"}, "runways has 2 named 'A'"),
        (
            {"runways.B.threshold": [5, 15], "runways.B.heading_deg": 270},
            "runways.B has a final that meets that of runways.A",
        ),
        (
            {"runways.A.max_demand": 2, "entries.W.runways": "A"},
            "runways.A.max_demand is 2, but W can use no other",
        ),
        (
            {"runways.A.max_demand": 2, "runways.B.max_demand": 2},
            r"max_demand \(2, 2\) cannot hold the demand of 4",
        ),
        ({"runways.B.final_nm": 35}, "runways.B.final_nm gives a final approach that leaves the airspace"),
        (
            {"exits": [{"name": "X", "at": [0, 0], "demand": 1}]},
            "exits.X.runway is missing; give one of A, B",
        ),
        ({"taskload.routes": "degree"}, "needs a case with one runway"),
        (
            {"entries": [{"name": f"E{n}", "at": [n, 40], "demand": 1} for n in range(21)]},
            "limit is 20 for one runway",
        ),
    ],
)
def test_bad_keys(changes, words):
    with pytest.raises(InputError, match=words):
        load_case(two_airports(), changes)


def test_a_list_of_one_runway_is_the_same_as_the_table():
    data = two_entries() | {"method": "routes"}
    listed = load_case(data, {"runway": None, "runways": [data["runway"]]})
    assert (solve(listed).design, listed.runway) == (solve(load_case(data)).design, None)


def test_headings_are_true_at_each_runway():
    far_east = runway("B", [60, 12], 0)
    data = two_airports() | {"coordinates": "latlon", "runways": [runway("A", [60, 10], 0), far_east]}
    data["airspace"] = {"boundary": [[59, 9], [61, 9], [61, 13], [59, 13]]}
    data["entries"] = [{"name": "S", "at": [59, 12], "demand": 1, "runways": "B"}]
    result = solve(load_case(data))
    longitudes = problem_of(data).projection.to_written(np.array(result.design.routes[0].line.coords))[-2:, 0]
    assert longitudes == pytest.approx([12, 12], abs=2e-4)


def test_routes_that_cross_need_a_gap_all_round_the_crossing():
    assert broken(CROSSING, {"vertical.descent_deg": 3}) == {"apart"}
    assert broken(CROSSING, {}) == {"apart"}  # 2 and 3 degrees part by 1,500 ft there, but not 3 NM away
    assert broken(CROSSING, {"vertical.level_flight": True}) == set()
    assert broken(
        CROSSING,
        {
            "vertical.level_flight": True,
            "entries.W.runways": "A",
            "runways.B.max_demand": 2.5,
            "entries.E.runways": "A",
            "entries.W.demand": 3,
        },
    ) == {"runway", "max_demand"}
    spots = assess(two_airports(), CROSSING).hotspots
    assert [(each.cause, each.at) for each in spots if each.cause != "runway"] == [("crossing", (20, 30))]


def test_parallel_finals_need_no_gap_but_may_not_cross():
    side_by_side = {"W": [(0, 40), (19.5, 20.5), (19.5, 10)], "E": [(40, 40), (20.5, 20.5), (20.5, 10)]}
    crossed = {"W": [(0, 40), (20.5, 20.5), (20.5, 10)], "E": [(40, 40), (19.5, 20.5), (19.5, 10)]}
    assert (broken(side_by_side, PARALLEL), broken(crossed, PARALLEL)) == (set(), {"parallel"})


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_written_profiles_and_constraints_keep_the_runways_apart(seed):
    """The profiles are checked by sampling, with none of the product's rules."""
    changes = {
        "method": "routes",
        "routes.refine": seed % 2 == 0,
        "routes.min_vertical_ft": 1000 * (seed % 3 == 0),
    }
    rng, data = np.random.default_rng(seed), made_up_area(seed)
    for entry, number in zip(data["entries"], rng.permutation(6), strict=True):
        entry["runways"] = f"R{number % 3}"
    result = solve(load_case(data, changes), time_limit=1.5)
    assume(result.design)
    points, samples = waypoints(assessment_of(result)), []
    for route, entry in zip(result.design.routes, data["entries"], strict=True):
        nm = np.arange(0, route.line.length, 0.13)
        glide = 50 + 100 * int(entry["runways"][1]) + 318.44 * nm
        least, most = np.minimum(glide, glide[0] + 6 * 318.44), glide
        for each in (point for point in points if route.name in point.routes and not point.outbound):
            least = np.maximum(least, (each.above_ft or 0) - 318.44 * (each.nm - nm).clip(0))
            most = np.minimum(most, (each.below_ft or np.inf) + 318.44 * (nm - each.nm).clip(0))
        xy = shapely.get_coordinates(route.line.reverse().interpolate(nm)) @ (1, 1j)
        samples.append((entry["runways"], nm, xy, np.interp(nm, *np.transpose(route.profile)), least, most))
    for (one, nm, xy, feet, least, most), (
        other,
        other_nm,
        other_xy,
        other_feet,
        other_least,
        other_most,
    ) in combinations(samples, 2):
        exempt_nm = 12 if {one, other} == {"R0", "R2"} else 6
        near = (np.abs(xy[:, None] - other_xy) < 2.99) & (np.maximum(nm[:, None], other_nm) > exempt_nm)
        if one != other and near.any():
            assert np.abs(feet[:, None] - other_feet)[near].min() > 980
            assert np.maximum(least[:, None] - other_most, other_least - most[:, None])[near].min() > 950


@pytest.mark.parametrize("seed", range(6))
def test_a_draft_with_no_fault_keeps_the_rules(seed):
    changes = {"routes.refine": True, "sectors.smooth": True, "routes.min_vertical_ft": 1000 * (seed % 2)}
    changes |= {"vertical.level_flight": seed % 3 > 0, "preset": ("paper", "operational")[seed > 3]}
    problem = problem_of(made_up_area(seed), changes)
    search = OffGridSearch(
        Brief(problem, Design(), problem.arrivals[0], True),
        [],
        lambda *task: np.random.default_rng([seed, *task]),
        bool,
    )
    schedule, legal = Schedule(1500, Climate(0.01, 1, 0.4), Climate(0.001, 20, 0.05)), 0
    for task in range(12):
        if legal > 2:
            break
        rng = np.random.default_rng([seed, task])
        for draft in search.annealer.annealed(search.new_draft(rng), schedule, rng, Clock(60))[1:]:
            assessed, legal = assess_as_written(problem, search.design_of(draft)), legal + 1
            assert (assessed.violations, assessed.objective) == ((), pytest.approx(draft.cost, rel=1e-5))
            assert np.sort(assessed.taskloads) == pytest.approx(draft.loads, rel=1e-3)
    assert legal


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "sequential"},
        {"method": "sequential", "engine": "mip", "solver": "highs"},
        {"method": "joint", "preset": "operational", "routes.max_intercept_deg": 45},
        {"method": "joint", "routes.refine": True},
        {"method": "voronoi", "routes.refine": True},
        {"method": "joint", "routes.refine": True, "sectors.smooth": True},
    ],
)
def test_every_method_works_on_the_whole(changes, tmp_path):
    case = load_case(two_airports(), SWAPPED | {"vertical.level_flight": True} | changes)
    save(result := solve(case, time_limit=2), tmp_path)
    again = evaluate(case, tmp_path / "design.geojson")
    assert (again.violations, again.objective) == ((), pytest.approx(result.objective, rel=1e-5))
    assert [each["entries"] for each in again.metrics["runways"]] == [["E"], ["W"]]


def test_each_airport_gets_a_low_sector():
    changes = {
        "method": "sequential",
        "sectors.count": 3,
        "sectors.low_count": 2,
        "sectors.low_ceiling_ft": 4000,
    }
    lows = solve(load_case(two_airports(), changes), time_limit=2).design.sectors[1:]
    held = sorted([sector.polygon.contains(shapely.Point(x, 10)) for x in (10, 30)] for sector in lows)
    assert held == [[False, True], [True, False]]


def test_exits_get_sids_from_their_own_runways():
    exits = [
        {"name": name, "at": [x, 0], "demand": 1, "runway": on}
        for name, x, on in (("X", 0, "A"), ("Y", 40, "B"))
    ]
    result = solve(load_case(two_airports(), {"exits": exits, "routes.grid_nm": 4}))
    assert [sid.line.coords[0] for sid in result.design.departures] == [(10, 8.5), (30, 8.5)]
    assert [each["runway"] for each in result.metrics["departures"]] == ["A", "B"]


def test_files_show_every_runway_and_serve_as_fixed_routes(tmp_path):
    case = load_case("new-york", {"method": "routes", "routes.refine": False, "preset": "paper"})
    save(result := solve(case), tmp_path, export="all")
    features = json.loads((tmp_path / "design.geojson").read_text())["features"]
    runways = {
        each["properties"]["name"]: each["properties"]["runway"]
        for each in features
        if "runway" in each["properties"]
    }
    assert runways == {entry.name: entry.runways[0] for entry in case.entries}
    legs = list(csv.DictReader((tmp_path / "legs.csv").read_text("utf-8-sig").splitlines()))
    assert (
        {each["route"]: each["to"] for each in legs}
        == {each["route"]: each["runway"] for each in legs}
        == runways
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(f'stroke="{colour}"' in page for colour in ("#004C7F", "#007A55", "#A8337A"))
    assert evaluate(case, tmp_path / "design.kml").objective == pytest.approx(result.objective, rel=1e-5)


def test_sectors_round_fixed_routes_and_a_study(tmp_path):
    save(solve(load_case(two_airports(), SWAPPED | {"vertical.level_flight": True})), tmp_path)
    fixed = {"method": "sectors", "routes.fixed": str(tmp_path / "design.geojson")}
    result = solve(load_case(two_airports(), fixed))
    assert (result.status, result.metrics["hotspots"], result.metrics["least_clearance_nm"] >= 2.5) == (
        "optimal",
        3,
        True,
    )
    study = {"case": "new-york", "set": {"method": "routes", "routes.refine": False, "preset": "paper"}}
    assert compare(study, tmp_path / "study", workers=1).least_runways_apart_ft[0] >= 999
    assert 'stroke="#A8337A"' in (tmp_path / "study" / "report.html").read_text("utf-8")


def test_demand_from_tracks_goes_to_the_runway_that_each_flight_used(tmp_path):
    """Two flights come in beside W but land on B, which W may not use."""
    rows = ["flight,time,x,y"]
    for number, (from_x, to_x) in enumerate([(1, 10), (2, 30), (3, 30), (39, 30)]):
        points = (from_x, 45), (to_x, 22), (to_x, 10.5)
        rows += [f"F{number},{number * 60 + step * 240},{x},{y}" for step, (x, y) in enumerate(points)]
    (path := tmp_path / "tracks.csv").write_text("\n".join(rows))
    case = load_case(
        two_airports(), {"traffic": {"tracks": str(path), "demand": True}, "entries.W.runways": "A"}
    )
    assert [(entry.demand, entry.runways) for entry in case.entries] == [(1, ("A",)), (3, ("B",))]


def test_trees_that_cannot_keep_apart_are_shown_with_a_remedy():
    changes = SWAPPED | {"vertical.descent_deg": 3, "routes.max_turn_deg": 45, "routes.max_detour_nm": 3}
    result = solve(load_case(two_airports(), changes), time_limit=5)
    assert (result.status, {each.rule for each in result.nearest_miss.violations}) == (
        "infeasible",
        {"apart"},
    )
    assert any("is in the way" in note for note in result.notes)

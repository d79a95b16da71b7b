"""Scoring designs from elsewhere."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import EAST, WEST, airport, box, pick, two_entries
from odesta import Design, InputError, Route, Sector, evaluate, load_case, save, solve
from odesta.case.bundled import bundled_cases
from odesta.case.problem import Problem
from odesta.case.route_matching import match_routes
from odesta.report.design_page import design_page
from odesta.result import assessment_of
from odesta.rules.tree import Tree

PUBLISHED = bundled_cases()["stockholm-19r"].with_name("stockholm-19r-published.geojson")
ROUTES = [("W", shapely.LineString(WEST)), ("E", shapely.LineString(EAST))]
HALVES = [("North", shapely.box(0, 30, 40, 40)), ("South", shapely.box(0, 0, 40, 30))]


@pytest.fixture
def scored(tmp_path):
    def score(shapes, changes=None):
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": shapely.geometry.mapping(shape)}
            for name, shape in shapes
        ]
        (tmp_path / "given.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        return evaluate(load_case(two_entries(), changes), tmp_path / "given.geojson")

    return score


def broken(result):
    return sorted((each.rule, round(each.value, 1)) for each in result.violations)


def test_the_published_stars(odesta, tmp_path):
    done = odesta("evaluate", "stockholm-19r", PUBLISHED, "--json", "-o", "here")
    record = json.loads(done.stdout)
    assert (done.returncode, record["status"], record["objective"]) == (1, "unknown", None)
    assert record["metrics"]["flown_nm"] == pytest.approx(58.7, abs=0.05)
    turns = [each for each in record["violations"] if each["rule"] == "turn"]
    sharpest = max(turns, key=lambda each: each["value"])
    assert (round(sharpest["value"]), sharpest["at"], sharpest["limit"]) == (78, [17.94708, 59.89011], 45)
    assert "final" not in {each["rule"] for each in record["violations"]}
    again = odesta("evaluate", "stockholm-19r", "here/design.geojson", "-o", "here")
    assert (again.returncode, "is an input" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    "changes",
    [
        {
            "method": "sequential",
            "sectors.length_weight": 0.5,
            "taskload.routes": "degree",
            "sectors.placements": 1,
        },
        {"method": "voronoi", "voronoi.weighted": True},
        {"method": "topologies"},
        {"method": "routes"},
    ],
    ids=lambda changes: changes["method"],
)
def test_a_solved_design_scores_as_it_was_solved(changes, tmp_path, brief):
    case = load_case(airport(4), changes)
    solved = solve(case)
    again = evaluate(case, save(solved, tmp_path)[0])
    assert (again.status, again.violations) == ("feasible", ())
    assert (again.objective, again.metrics.keys()) == (pytest.approx(solved.objective), solved.metrics.keys())
    for key, value in solved.metrics.items():
        for ours, theirs in zip(again.metrics[key], value, strict=True) if type(value) is list else ():
            assert all(ours[name] == pytest.approx(figure) for name, figure in theirs.items())
        assert type(value) is list or again.metrics[key] == pytest.approx(value)
    assert evaluate(case, solved.design).objective == solved.objective


def test_metrics_of_each_part(scored):
    result = scored(ROUTES + HALVES)
    west, south = result.metrics["routes"][0], result.metrics["sectors"][1]
    assert (west["handoffs"], west["sharpest_turn_deg"]) == (1, 45)
    assert west["detour"] == pytest.approx((20 * 2**0.5 + 10) / np.hypot(20, 30) - 1)
    keys = ("area_nm2", "convexity", "reentries", "least_clearance_nm", "flattest_crossing_deg")
    assert [south[key] for key in keys] == [1200, 1, 0, 10, 45]
    assert result.metrics["sectors"][0]["least_clearance_nm"] is None
    assert (result.status, result.evaluated) == ("feasible", "given.geojson")


def test_routes_are_found_by_place_turned_round_and_pieced_together(scored):
    legs = shapely.MultiLineString([WEST[1:], WEST[:2]])
    result = scored([("EAST 1A", shapely.LineString(EAST[::-1])), (" w", legs), *HALVES])
    assert result.objective == scored(ROUTES + HALVES).objective
    assert any("EAST 1A' is taken as that of E" in note for note in result.notes)


@given(st.integers(0, 10**6))
def test_routes_drawn_by_hand_are_snapped_together(seed):
    rng = np.random.default_rng(seed)
    drawn = {
        "W": [*WEST[:2], (20, 17), WEST[2]],
        "E": pick(rng, EAST, EAST[:2], [*EAST[:2], (20, 13), EAST[2]]),
    }
    routes = [
        Route(n, shapely.LineString(p + rng.uniform(-0.02, 0.02, (len(p), 2)))) for n, p in drawn.items()
    ]
    problem = Problem(load_case(two_entries()))
    matched = match_routes(routes, problem.entries, problem.sole_arrivals.threshold[None], exact=False)
    tree = Tree(matched.routes)
    assert (matched.complete, len(tree.merges), bool(matched.notes)) == (True, 1, True)
    assert tree.length_nm == pytest.approx(10 + 40 * 2**0.5, abs=0.1)


def test_legs_of_one_name_are_one_route_but_unnamed_shapes_are_not_one(scored):
    legs = [("W", shapely.LineString(WEST[:2])), ("W", shapely.LineString(WEST[1:])), ROUTES[1]]
    rims = [("Untitled Path", shapely.LineString(polygon.exterior)) for _, polygon in HALVES]
    unnamed = [("Untitled Path", line) for _, line in ROUTES]
    assert (
        scored(legs + rims).objective
        == scored(unnamed + HALVES).objective
        == scored(ROUTES + HALVES).objective
    )


def test_a_route_that_stops_short_has_no_objective(scored):
    result = scored([("W", shapely.LineString([(0, 40), (10, 30)])), ROUTES[1]], {"method": "routes"})
    assert (result.objective, "leave out" in result.notes[0]) == (None, True)


def test_a_gap_between_sectors_is_still_a_boundary(scored):
    result = scored([*ROUTES, ("A", shapely.box(-9, 30.5, 50, 50)), ("B", shapely.box(0, 0, 40, 30))])
    assert result.metrics["boundary_nm"] == pytest.approx(40)
    assert result.metrics["sectors"][0]["area_nm2"] == 380


def test_missing_and_spare_routes_hide_no_other_fault(scored):
    bent = shapely.LineString([(0, 40), (20, 40), (20, 10)])
    result = scored([("W", bent), ("Spare", shapely.LineString([(0, 0), (9, 0)]))])
    assert broken(result) == [("ends", 0), ("ends", 9), ("turn", 90)]
    assert result.metrics["flown_nm"] == 50


def test_every_fault_of_sectors_has_its_place_and_size(scored):
    sectors = [
        ("A", shapely.box(0, 0, 22, 40)),
        ("B", shapely.box(21, 0, 41, 30)),
        ("C", shapely.box(22, 30, 40, 38)),
    ]
    result = scored(ROUTES + sectors, {"interaction.min_crossing_deg": 0})
    tiling = [("tiling", 30), ("tiling", 30), ("tiling", 36)]
    assert broken(result) == [("clearance", 1), ("clearance", 1), ("count", 3), *tiling]
    assert all(each.at for each in result.violations if each.rule != "count")


def test_a_rim_that_is_a_little_off_is_no_inner_boundary(scored):
    result = scored([*ROUTES, ("A", shapely.box(0.1, 30, 40, 39.9)), ("B", shapely.box(0.1, 0, 40, 30))])
    assert [each.rule for each in result.violations] == ["tiling"]
    assert result.metrics["boundary_nm"] == pytest.approx(39.9)


def test_blocks_of_one_name_are_one_sector(scored):
    blocks = [("South", shapely.box(0, 0, 25, 30)), ("South", shapely.box(15, 0, 40, 30)), HALVES[0]]
    assert scored(ROUTES + blocks).violations == ()
    apart = [("A", shapely.box(0, 0, 40, 5)), ("B", shapely.box(0, 5, 40, 30)), ("A", HALVES[0][1])]
    assert broken(scored(ROUTES + apart)) == [("polygon", 2)]


def test_only_the_parts_given_are_judged(scored):
    alone = scored(HALVES, {"sectors.taskload_balance": 0.9})
    assert (broken(alone), alone.objective) == ([("taskload_balance", 0.5)], None)
    bent = [("W", shapely.LineString([(0, 40), (20, 40), (20, 10)])), ROUTES[1], *HALVES]
    fixed = scored(bent, {"method": "sectors"})
    assert (fixed.violations, fixed.objective) == ((), 80)
    assert scored(ROUTES + HALVES[:1], {"method": "routes"}).violations == ()


@pytest.mark.parametrize(
    ("shapes", "changes", "words"),
    [
        ([], {}, "no routes or sectors"),
        ([("A", shapely.box(100, 100, 120, 120))], {}, "lies outside the airspace"),
        ([("X", shapely.LineString([(0, 0), (20, 10)]))], {}, "name them W, E"),
        (ROUTES, {"method": "sectors", "entries": []}, "runway and entries"),
        (HALVES, {"method": "voronoi"}, "no routes"),
        (
            [("W", shapely.LineString([(0, 40), (21, 20), (20, 10)])), *HALVES],
            {"taskload.routes": "degree"},
            "off the grid",
        ),
    ],
)
def test_bad_input(scored, shapes, changes, words):
    with pytest.raises(InputError, match=f"given.geojson: .*{words}"):
        scored(shapes, changes)


points = st.tuples(st.integers(0, 8), st.integers(0, 8)).map(lambda point: (5 * point[0], 5 * point[1]))


@settings(max_examples=60)
@given(
    st.lists(st.lists(points, min_size=1, max_size=4), max_size=2),
    st.lists(st.lists(points, min_size=3, max_size=5), max_size=3),
    st.sampled_from(["joint", "routes", "sectors", "voronoi"]),
)
def test_any_scribble_is_scored_or_refused(lines, rings, method):
    routes = tuple(
        Route(n, shapely.LineString([at, *line]))
        for n, at, line in zip("WE", (WEST[0], EAST[0]), lines, strict=False)
    )
    sectors = tuple(Sector(f"S{n}", shapely.Polygon(ring + ring[:1])) for n, ring in enumerate(rings))
    data = two_entries() | {"sids": [{"name": "D", "demand": 1, "points": box(15, 30, 5, 5)[:3]}]}
    try:
        result = evaluate(load_case(data, {"method": method}), Design(routes, sectors))
    except InputError:
        return
    json.dumps(result.metrics, allow_nan=False)
    assert (result.status == "feasible") == (not result.violations)
    assert "<svg" in design_page(result, assessment_of(result), "A verdict.")

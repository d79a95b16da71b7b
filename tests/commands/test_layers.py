"""Sectors in layers: scored along the profiles, designed with the routes, and written as blocks."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cases import EAST, WEST, airport, pick, problem_of, two_entries
from odesta import Design, InputError, Route, Sector, evaluate, load_case, save, solve
from odesta.off_grid.anneal import Climate, Schedule
from odesta.off_grid.brief import Brief
from odesta.off_grid.search import OffGridSearch
from odesta.rules.assessment import assess_as_written
from odesta.search.clock import Clock
from odesta.sectors.stacking import stacked_design

ROUTES = (Route("W", shapely.LineString(WEST)), Route("E", shapely.LineString(EAST)))
WHOLE, LENGTH_NM, STEEP = shapely.box(0, 0, 40, 40), 10 + 20 * 2**0.5, 318.436
LAYERS = {"sectors.low_count": 1, "sectors.low_ceiling_ft": 6000, "sectors.count": 3}


def test_stacked_sectors_share_a_route_by_its_profile():
    sectors = (Sector("UPPER", WHOLE, 6000, None), Sector("LOWER", WHOLE, None, 6000))
    result = evaluate(load_case(two_entries(), {"sectors.taskload_balance": 0.9}), Design(ROUTES, sectors))
    low_nm = (6000 - 50) / STEEP
    loads = [each["taskload"] for each in result.metrics["sectors"]]
    assert loads == pytest.approx([4 * (LENGTH_NM - low_nm), 4 * (low_nm + 5)], rel=1e-4)
    assert (result.metrics["handoffs"], result.metrics["boundary_nm"], result.violations) == (2, 0, ())
    lower = (Sector("UPPER", WHOLE, 3500, None), Sector("LOWER", WHOLE, None, 3500))
    result = evaluate(load_case(two_entries(), {"sectors.taskload_balance": 0.9}), Design(ROUTES, lower))
    assert [each.rule for each in result.violations] == ["taskload_balance"]


def test_a_missing_level_is_that_of_the_airspace_and_a_sector_needs_some_height(tmp_path):
    def evaluated(*levels):
        halves = shapely.box(0, 0, 40, 25), shapely.box(0, 25, 40, 40)
        drawn = [*zip(halves, levels, strict=True), *((r.line, {"name": r.name}) for r in ROUTES)]
        features = [{"properties": about, "geometry": shape.__geo_interface__} for shape, about in drawn]
        (file := tmp_path / "design.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        return evaluate(load_case(two_entries(), {"sectors.taskload_balance": 0}), file)

    result = evaluated({"floor_ft": 0, "ceiling_ft": 19_500}, {})
    assert (result.violations, result.metrics["boundary_nm"]) == ((), pytest.approx(40))
    with pytest.raises(InputError, match="its ceiling at its floor"):
        evaluated({"floor_ft": 5000, "ceiling_ft": 5000}, {})


def final_sector(low, changes=()):
    """Two feeders that meet along the centreline, over a low sector."""
    case = load_case(two_entries(), LAYERS | dict(changes))
    design = stacked_design(
        problem_of(two_entries(), LAYERS), [shapely.box(0, 0, 20, 40), shapely.box(20, 0, 40, 40)], [low]
    )
    return evaluate(case, Design(ROUTES, design.sectors))


def test_a_hotspot_keeps_clear_of_the_boundaries_at_its_altitude():
    result = final_sector(shapely.box(15, 5, 25, 24))
    assert (result.violations, result.metrics["least_clearance_nm"]) == ((), pytest.approx(4))
    assert result.metrics["boundary_nm"] == pytest.approx(40 + 2 * (10 + 19), abs=1e-6)
    assert {each.rule for each in final_sector(shapely.box(15, 5, 25, 21)).violations} >= {"clearance"}
    assert {
        each.rule
        for each in final_sector(shapely.box(15, 5, 25, 24), {"sectors.low_ceiling_ft": 5000}).violations
    } == {"low_sectors"}


def test_a_route_may_not_come_back_to_a_sector_from_below():
    sectors = stacked_design(
        problem_of(two_entries(), LAYERS), [WHOLE], [shapely.box(10, 15, 30, 24)]
    ).sectors
    result = evaluate(load_case(two_entries()), Design(ROUTES, sectors))
    assert ([each.rule for each in result.violations], result.metrics["reentries"]) == (["reentry"] * 2, 2)


def layered_airport(seed):
    rng, data = np.random.default_rng(seed), airport(seed, entries=3)
    data["sectors"] = {
        "count": pick(rng, 2, 3, 4),
        "taskload_balance": 0.4,
        "area_balance": pick(rng, 0, 0.1),
    }
    data["sectors"] |= {
        "low_count": 1 + (data["sectors"]["count"] > 3),
        "low_ceiling_ft": pick(rng, 4000, 6000),
    }
    data["taskload"] = {"runway_heat": pick(rng, 0, 20), "entry_heat": pick(rng, 0, 5)}
    return data | {"preset": pick(rng, "paper", "operational"), "routes": {"max_intercept_deg": 45}}


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans())
def test_the_annealer_measures_layers_as_the_rules_do(seed, free_routes):
    problem = problem_of(data := layered_airport(seed), {"vertical.level_flight": not free_routes})
    assume(routed := solve(load_case(data, {"method": "routes"}), time_limit=2).design)
    routes = tuple(Route(each.name, each.line) for each in routed.routes)
    brief = Brief(problem, Design(routes), free_sectors=True)
    if free_routes:
        brief = Brief(problem, Design(), problem.sole_arrivals, True, sample_routes=routes)
    search = OffGridSearch(brief, [Design(routes)], lambda *task: np.random.default_rng([seed, *task]), bool)
    rng, cooling = np.random.default_rng(seed), Schedule(400, Climate(0.02, 3, 0.4), Climate(0.001, 30, 0.05))
    assume(start := search.new_draft(rng))
    assume(drafts := search.annealer.annealed(start, cooling, rng, Clock(600)))
    assessed = assess_as_written(problem, search.design_of(draft := drafts[-1]))
    assert draft.fault or not assessed.violations
    if not {each.rule for each in assessed.violations} & {"touch", "merge_angle", "airspace", "clearance"}:
        assert draft.cost == pytest.approx(assessed.objective, rel=2e-3)
        assert draft.loads == pytest.approx(np.sort(assessed.taskloads), rel=1e-3)


@pytest.mark.parametrize(
    "changes", [{"routes.refine": True, "preset": "operational"}, {"method": "sequential"}]
)
def test_a_final_sector_is_designed_written_and_read_back(changes, tmp_path):
    case = load_case(airport(4), LAYERS | changes)
    result = solve(case, time_limit=4)
    assert (result.status, result.bound, result.violations) == ("feasible", None, ())
    *feeders, low = result.design.sectors
    assert low.polygon.contains(shapely.Point(0, 0)) and (low.floor_ft, low.ceiling_ft) == (0, 6000)
    assert sum(each.polygon.area for each in feeders) == pytest.approx(problem_of(airport(4)).airspace.area)
    save(result, tmp_path, export="kml,openair")
    features = [f["properties"] for f in json.loads((tmp_path / "design.geojson").read_text())["features"]]
    levels = {(each["floor_ft"], each["ceiling_ft"]) for each in features if each["kind"] == "sector"}
    assert levels >= {(0, 6000), (6000, 19_500)}
    for name in ("design.geojson", "design.kml"):
        again = evaluate(case, tmp_path / name)
        assert (again.violations, again.objective) == ((), pytest.approx(result.objective, rel=1e-4))
    assert "AH 6000ft" in (tmp_path / "design.openair").read_text()
    assert 'id="level"' in (tmp_path / "report.html").read_text("utf-8")


def test_layers_round_fixed_routes(tmp_path):
    save(solve(load_case(airport(4), {"method": "routes"})), tmp_path)
    fixed = {"method": "sectors", "routes.fixed": str(tmp_path / "design.geojson")}
    result = solve(load_case(airport(4), LAYERS | fixed), time_limit=3)
    assert ([each.ceiling_ft for each in result.design.sectors], result.violations) == (
        [19_500, 19_500, 6000],
        (),
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"engine": "mip"}, 'engine is "mip", which cannot be kept in layers; .* sectors.low_count = 0'),
        ({"sectors.length_weight": 0.5}, "sectors.length_weight cannot be kept in layers"),
        ({"sectors.count": 1}, "includes the low sectors"),
        ({"sectors.low_ceiling_ft": 60_000}, "between 50 and 19,500"),
        ({"sectors.low_ceiling_ft": None}, "sectors.low_ceiling_ft is missing"),
        ({"method": "voronoi"}, "sectors.low_count is 1, but"),
        ({"method": "sectors"}, "layers follow the profiles of routes"),
    ],
)
def test_what_layers_cannot_keep_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        load_case(two_entries(), LAYERS | changes)

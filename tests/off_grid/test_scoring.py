"""The kernels' form of each rule and cost is held to `rules/`, on drafts that annealing has left anywhere."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cases import airport, box, pick, problem_of
from odesta import Design, Route
from odesta.geometry.grid import Grid
from odesta.geometry.kernels import kernel
from odesta.off_grid.anneal import Climate, Schedule
from odesta.off_grid.brief import Brief
from odesta.off_grid.drafts import as_complex
from odesta.off_grid.fixed_heat import fixed_heat_of, heat_of_segments
from odesta.off_grid.plane import shortfall
from odesta.off_grid.search import OffGridSearch
from odesta.rules.assessment import Assessment, assess_as_written, route_checks
from odesta.rules.tree import SystemTree
from odesta.search.clock import Clock

SEEDS = st.integers(0, 10**6)
HOT = Schedule(100, Climate(0.05, 1, 0.5), Climate(0.02, 2, 0.3))
COOLING = Schedule(600, Climate(0.02, 3, 0.4), Climate(0.001, 30, 0.05))
ON_BALANCE = {"taskload_balance", "area_balance", "min_area", "min_taskload", "max_taskload"}


def varied(seed):
    """Return a made-up airport in the plane, with a random choice of the optional rules."""
    rng, data = np.random.default_rng([seed, 1]), airport(seed)
    plane = problem_of(data).projection.to_plane
    data = data | {
        "coordinates": "xy",
        "airspace": {"boundary": plane(data["airspace"]["boundary"]).tolist()},
    }
    data["runway"]["threshold"] = [0, 0]
    for fix, key in [(each, "at") for each in data["entries"]] + [(each, "points") for each in data["sids"]]:
        fix[key] = plane(fix[key]).squeeze().tolist()
    area = {"name": "R", "boundary": box(5, 4, 12, pick(rng, -14, 10))} | pick(rng, {}, {"ceiling_ft": 7000})
    options = [
        {"sectors.count": int(rng.integers(2, 6))},
        {"airspace.restricted": [area]},
        {"airspace.special": [{"name": "U", "boundary": box(6, 5, pick(rng, -20, -28), 8)}]},
        {"routes.flyable": True, "flight.speed_kt": 380},
        {"routes.min_vertical_ft": 1500, "vertical.descent_deg": [2.7, 3], "vertical.climb_percent": [5, 6]},
        {"routes.max_turn_deg": 70, "routes.min_merge_deg": 40},
        {"sectors.reflex_cost": 2, "sectors.max_reflex_deg": pick(rng, 0, 40)},
        {"sectors.area_balance": 0.7, "taskload.runway_heat": 40, "taskload.entry_heat": 9},
        {"interaction.clearance_nm": 0, "interaction.allow_reentry": bool(rng.integers(2))},
        {"taskload.routes": "none"},
        {"preset": "operational"},
        {"sectors.min_corner_deg": 70, "routes.merge_margin_nm": 9, "interaction.sids": True},
        {"routes.area_margin_nm": 2, "routes.max_detour_nm": 16},
        {"interaction.max_close_nm": pick(rng, 0, 4), "routes.refine": True, "sectors.smooth": True},
    ]
    return data, {key: value for option in options if rng.random() < 0.35 for key, value in option.items()}


def annealed(brief, schedule, seed):
    search = OffGridSearch(brief, [], lambda *task: np.random.default_rng([seed, *task]), bool)
    draft = search.new_draft(rng := np.random.default_rng(seed))
    assume(found := draft and search.annealer.annealed(draft, schedule, rng, Clock(600)))
    return search, found


def both_free(data, changes):
    problem = problem_of(data, changes)
    return Brief(problem, Design(sector_grid=Grid(10, (1, 2), 20)), problem.sole_arrivals, True)


@settings(max_examples=60)
@given(SEEDS)
def test_a_draft_has_the_cost_and_the_faults_that_the_rules_find(seed):
    brief = both_free(*varied(seed))
    search, found = annealed(brief, COOLING if seed % 3 else HOT, seed)
    for draft in found:
        afresh = search.annealer.scored(draft)
        assert (draft.merit, draft.fault) == pytest.approx((afresh.merit, afresh.fault), abs=1e-6)
        assessed = assess_as_written(brief.problem, search.design_of(draft))
        broken = {each.rule for each in assessed.violations}
        assert draft.fault or not broken
        if not broken & {"touch", "merge_angle"}:  # else the rules may see another tree in the same lines
            assert draft.cost == pytest.approx(assessed.objective, rel=1e-4)
            assert draft.areas == pytest.approx(np.sort(assessed.areas), rel=1e-4, abs=0.02)
            shares_a_merge = assessed.clearances.min() < 1e-3
            assert shares_a_merge or draft.loads == pytest.approx(
                np.sort(assessed.taskloads), rel=2e-3, abs=0.2
            )


@given(SEEDS)
def test_a_limit_on_balance_is_a_fault_just_where_it_is_broken(seed):
    rng, (data, changes) = np.random.default_rng(seed), varied(seed)
    changes |= {"sectors.taskload_balance": 0.4, "sectors.area_balance": 0.3}
    search, (*_, draft) = annealed(both_free(data, changes), COOLING, seed)
    assume(not draft.fault)
    loads, areas, factor = draft.loads, draft.areas, 1 + pick(rng, -1, 1) * rng.uniform(0.002, 0.05)
    changes |= pick(
        rng,
        {"sectors.taskload_balance": min(loads[0] / loads.mean() * factor, 1)},
        {"sectors.min_taskload": loads[0] * factor},
        {"sectors.max_taskload": (loads * factor).tolist()},
        {"sectors.area_balance": min(areas[0] / areas.mean() * factor, 1)},
        {"sectors.min_area_nm2": areas[0] * factor},
    )
    brief = both_free(data, changes)
    fault = OffGridSearch(brief, [], np.random.default_rng, bool).annealer.scored(draft).fault
    broken = {each.rule for each in Assessment(brief.problem, search.design_of(draft)).violations}
    assert broken <= ON_BALANCE
    assert bool(fault) == bool(broken)


@given(SEEDS, st.sampled_from(["ends", "neighbours"]))
def test_the_weights_of_edges_are_those_of_the_rules(seed, kind):
    changes = {"sectors.length_weight": 0.7, "sectors.edge_heat": kind, "sectors.max_edge_heat": 500}
    brief = both_free(varied(seed)[0], changes)
    search, (*_, draft) = annealed(brief, COOLING, seed)
    assessed = assess_as_written(brief.problem, search.design_of(draft))
    assume(not {each.rule for each in assessed.violations} & {"touch", "merge_angle", "airspace"})
    assert draft.cost == pytest.approx(assessed.objective, rel=2e-3)
    assert draft.fault or not assessed.violations


@settings(max_examples=40)
@given(SEEDS, st.booleans())
def test_a_tree_without_fault_keeps_apart_from_the_other_traffic(seed, outbound):
    rng, data = np.random.default_rng(seed), varied(seed)[0]
    exits = [each | {"name": f"X{n}"} for n, each in enumerate(data["entries"][:2])]
    data = data | {"method": "routes", "sids": [], "entries": data["entries"][2:], "exits": exits}
    problem = problem_of(data, {"routes.min_vertical_ft": pick(rng, 0, 1000, 3000)})
    own, other = (*problem.arrivals, *problem.departures)[:: -1 if outbound else 1]
    line = shapely.LineString([other.threshold, other.final_start, *rng.uniform(-30, 30, (2, 2))])
    system = replace(own, opposing=(other.outwards(Route("other", line.reverse())),))
    search, (*_, draft) = annealed(Brief(problem, Design(), system), COOLING, seed)
    checks = route_checks(SystemTree(problem, system, search.design_of(draft).routes))
    assert draft.fault or not any(check.violations for check in checks)


@given(SEEDS)
def test_held_routes_may_be_any_lines(seed):
    rng, data = np.random.default_rng(seed), varied(seed)[0] | {"method": "sectors"}
    ends = [[(0, 0)], [(0, 0)], [(3, 3), (0, 0)], [(3, 3), (1, -2)]]
    lines = (shapely.LineString([each["at"], *end]) for each, end in zip(data["entries"], ends, strict=True))
    routes = tuple(map(Route, (each["name"] for each in data["entries"]), lines))[:: pick(rng, 1, -1)]
    problem = replace(problem_of(data, {"sectors.taskload_balance": 0.3}), held_routes=routes)
    search, (*_, draft) = annealed(Brief(problem, Design(routes), free_sectors=True), COOLING, seed)
    assessed = assess_as_written(problem, search.design_of(draft))
    assert draft.cost == pytest.approx(assessed.objective, rel=1e-4)
    assert draft.fault or not assessed.violations


@given(SEEDS)
def test_the_heat_south_of_its_sides_adds_up_to_that_in_a_polygon(seed):
    rng = np.random.default_rng(seed)
    points, lines = rng.integers(0, 12, (300, 2)) + 0.5, rng.integers(0, 12, (20, 2, 2)) + 0.25
    lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
    values, rates, shapes = rng.random(300), rng.random(len(lines)), shapely.linestrings(lines)
    polygon = shapely.orient_polygons(shapely.concave_hull(shapely.multipoints(rng.uniform(0, 12, (9, 2)))))
    heat = fixed_heat_of(as_complex(points), values, as_complex(lines), rates * shapely.length(shapes))
    ring = as_complex(np.array(polygon.exterior.coords))
    heat_of_segments(heat, ring[:-1], ring[1:], loads := np.zeros(len(ring) - 1))
    of_lines = rates @ shapely.length(shapely.intersection(shapes, polygon))
    assert loads.sum() == pytest.approx(values @ shapely.contains_xy(polygon, points) + of_lines)


@kernel
def shortfall_of(a, b, c, d, wanted):
    return shortfall(a, b, c, d, wanted)


@given(SEEDS)
def test_the_shortfall_of_two_segments(seed):
    ends = np.random.default_rng(seed).uniform(0, 9, (2, 2, 2))
    one, other = shapely.linestrings(ends)
    found = partial(shortfall_of, *as_complex(ends).ravel())(2.0)
    assert found > 2 if one.crosses(other) else found == pytest.approx(max(2 - one.distance(other), 0))

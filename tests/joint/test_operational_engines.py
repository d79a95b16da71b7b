"""Every engine keeps the operational and the optional rules. The exact ones are held to brute force."""

import itertools

import networkx as nx
import numpy as np
import pytest

from brute_force import best_joint, best_with_sectors, legal_trees
from cases import airport, box, pick, problem_of, tiny_joint, tiny_routes, tiny_sectors, two_entries
from odesta import Design
from odesta.result import assessment_of
from odesta.rules.advice import advice
from odesta.rules.assessment import Assessment
from odesta.sectors.voronoi.search import HotspotCells
from route_searches import assert_proven, few_starts, searched, solved  # noqa: F401

ENGINES = [{}, {"engine": "mip", "solver": "highs", "mip.warm_start": False}]
OFF_THE_GRID = {"routes.refine": True, "sectors.smooth": True}


@pytest.mark.parametrize("seed", range(12))
def test_the_best_tree_is_that_of_brute_force(seed):
    data, rng = tiny_routes(seed, entries=2), np.random.default_rng(seed)
    data["routes"] |= pick(
        rng, {"max_intercept_deg": 30}, {"merge_margin_nm": 15}, {"max_detour_nm": 1.5 + seed % 3}
    )
    optimum = min((cost for cost, _ in legal_trees(data)), default=None)
    for engine in ENGINES:
        assert_proven(searched(data, engine), optimum)


@pytest.mark.parametrize("seed", range(6))
def test_the_best_sectors_with_wide_corners_are_those_of_brute_force(seed, tmp_path):
    data = tiny_sectors(seed, tmp_path)
    data["sectors"] |= {"min_corner_deg": (45, 60, 90)[seed % 3], "taskload_balance": 0.7}
    optimum = best_with_sectors(data)
    for engine in ENGINES:
        assert_proven(searched(data, engine), optimum)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_joint_design_is_that_of_brute_force(seed):
    data, rng = tiny_joint(seed), np.random.default_rng(seed)
    hook = [(11, 0.5), (pick(rng, 3, 17), 4), (pick(rng, 4, 16), 14), (pick(rng, 1, 19), pick(rng, 6, 19))]
    data |= {"preset": "operational", "sids": [{"name": "D", "points": hook, "demand": 1}]}
    data["routes"] |= {"max_intercept_deg": 180, "sid_clear_nm": 0}
    data["sectors"]["taskload_balance"] = 0.2
    data["interaction"] |= {
        "protect_final": seed % 2 == 0,
        "climb_out_nm": pick(rng, 0, 3),
        "allow_reentry": False,
    }
    optimum = best_joint(data)
    for engine in ENGINES[: 1 + (seed < 4)]:
        assert_proven(searched(data, engine), optimum)


@pytest.mark.parametrize("changes", [{}, OFF_THE_GRID, {"method": "sequential"} | OFF_THE_GRID])
def test_an_airport_gets_an_operational_design(changes, brief):
    result = solved(airport(1), {"preset": "operational", "sectors.count": 2} | changes)
    assert (result.violations, advice(assessment_of(result)), len(result.design.sectors)) == ((), [], 2)


@pytest.mark.parametrize("refine", [False, True])
def test_a_margin_round_an_area_is_kept_without_a_claim_of_proof(refine):
    area = {"name": "R", "boundary": box(3, 3, 10, 31)}
    changes = {
        "method": "routes",
        "airspace.restricted": [area],
        "routes.grid_nm": 2.5,
        "routes.refine": refine,
    }
    assert solved(two_entries(), changes).metrics["least_area_margin_nm"] < 1
    result = solved(two_entries(), changes | {"routes.area_margin_nm": 2})
    assert (result.status, result.bound) == ("feasible", None)
    assert 2 <= result.metrics["least_area_margin_nm"] < (2.3 if refine else 5)


@pytest.mark.parametrize("refine", [False, True])
def test_a_cap_on_detours_parts_routes_that_would_share_a_long_way(refine):
    changes = {
        "method": "routes",
        "routes.flown_weight": 0,
        "routes.max_turn_deg": 90,
        "routes.refine": refine,
    }
    changes |= {"runway.threshold": [20, 0], "routes.grid_nm": 5, "entries.E.at": [20, 40]}
    assert solved(two_entries(), changes).metrics["greatest_detour_nm"] > 3
    assert solved(two_entries(), changes | {"routes.max_detour_nm": 3}).metrics["greatest_detour_nm"] < 3.003


def test_a_route_and_a_boundary_leave_the_lines_that_they_would_run_along():
    sid = {"name": "D", "points": [(20, 8), (21, 2), (21.5, 40)], "demand": 0}
    changes = OFF_THE_GRID | {"sids": [sid], "taskload.routes": "none", "sectors.taskload_balance": 0.9}
    changes |= {"entries.E.at": [22, 40], "interaction.min_crossing_deg": 0}
    assert solved(two_entries(), changes).metrics["longest_close_nm"] > 10
    assert (
        solved(two_entries(), changes | {"interaction.max_close_nm": 3}).metrics["longest_close_nm"] < 3.003
    )


def test_topologies_keep_their_corners_wide():
    data = {
        "method": "topologies",
        "coordinates": "xy",
        "airspace": {"boundary": [[0, 0], [40, 0], [26, 50], [14, 50]]},
    }
    sharpest = []
    for least in (0, 80):
        assessed = assessment_of(solved(data, {"sectors.count": 2, "sectors.min_corner_deg": least}))
        sharpest += [min(assessed.outline.inner_corners(each)[1].min() for each in assessed.design.sectors)]
    assert sharpest[0] < 79.99 <= sharpest[1]


@pytest.mark.parametrize("seed", range(4))
def test_voronoi_ranks_first_just_the_groupings_that_keep_the_rules(seed):
    changes = {"method": "voronoi", "preset": "operational", "sectors.count": 2, "voronoi.join_nm": 12}
    result = solved(airport(seed, entries=2), changes | {"sectors.min_corner_deg": 60})
    problem = problem_of(result.case.model_dump(mode="json"))
    cells = HotspotCells(problem, Design(result.design.routes))
    merging = cells.merging([])
    for labels in itertools.islice(itertools.product((0, 1), repeat=len(merging.loads)), 1, 64, 2):
        groups = [merging.graph.subgraph(np.flatnonzero(np.equal(labels, side))) for side in (0, 1)]
        if all(groups) and all(map(nx.is_connected, groups)):
            assessed = Assessment(problem, cells.design(labels))
            found = {check.rule.name for check in advice(assessed) if check.violations}
            ranked_low = {
                name for name in cells.steps if cells.merging([name]).grouping(np.array(labels)).reenters
            }
            assert ranked_low - {"reentry"} == found
    gave_way = " ".join(note for note in result.notes if "gave way" in note)
    assert all(check.rule.name in gave_way for check in advice(assessment_of(result)) if check.violations)

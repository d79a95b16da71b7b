"""The joint search and its measures, on cases too large for brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import airport, box, network_of, pick, problem_of, two_entries
from odesta import load_case, solve
from odesta.joint.candidate import Candidate
from odesta.joint.incidence import NetworkHeat, RouteSectorIncidence
from odesta.joint.reroute import Rerouter
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.search import TreeSearch
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.rules.assessment import Assessment
from odesta.rules.taskload import fixed_heat
from odesta.search.clock import Clock
from odesta.sectors.grid.anneal import random_labels
from odesta.sectors.grid.candidate_grids import candidate_grids
from odesta.sectors.grid.partition import Labelling, count_reentries, reflex_at
from odesta.sectors.grid.placement import GridPlacement


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_the_engines_measure_what_the_rules_do(seed):
    rng = np.random.default_rng(seed)
    choices = {
        "taskload.routes": pick(rng, "traffic", "traffic", "degree", "levels"),
        "taskload.entry_heat": pick(rng, 0, 3),
        "sectors.length_weight": pick(rng, 1, 0.4),
        "sectors.edge_heat": pick(rng, "ends", "neighbours"),
        "sectors.max_reflex_deg": pick(rng, 180, 720),
    }
    problem = problem_of(airport(seed), choices)
    trees = TreeSearch(network_of(problem))
    trees.run(Clock(600))
    if trees.tree is None:
        return
    placement = GridPlacement(problem, candidate_grids(problem)[seed % 3], fixed_heat(problem))
    incidence = RouteSectorIncidence(NetworkHeat(trees.network), placement)
    partition = incidence.partition(trees.tree)
    annealed = placement.annealer.anneal(partition, None, rng)
    for labels in (random_labels(placement.layout, 3, rng), annealed.labels):
        cut = placement.cells.cut_edges(labels)
        candidate = Candidate(trees.tree, incidence, Labelling(labels, partition.cost[cut].sum(), 0))
        assessed = Assessment(problem, candidate.design())
        rules = {violation.rule for violation in assessed.violations}
        wedges = placement.layout.wedges
        reflex = [45 * sum(reflex_at(wedges, p, labels, n) for p in range(len(wedges))) for n in range(3)]
        assert assessed.objective == pytest.approx(candidate.objective, rel=1e-4)
        assert sorted(assessed.taskloads) == pytest.approx(
            sorted(np.bincount(labels, partition.load)), abs=1e-2
        )
        assert sorted(assessed.reflex_deg) == pytest.approx(sorted(reflex), abs=0.1)
        assert bool(rules & {"clearance", "crossing"}) == partition.banned[cut].any()
        assert ("reentry" in rules) == (
            count_reentries(partition.visits, labels, np.zeros(3, np.int64), 0) > 0
        )
    assert bool(rules) == (annealed.fault > 0)


@pytest.mark.parametrize(
    ("case", "changes", "optimum"),
    [
        ("grid-joint", {"method": "routes"}, 207.2792),
        ("grid-joint", {"method": "routes", "routes.max_turn_deg": 90}, 190.7107),
        ("small-joint", {}, 83.1127),
        ("grid-joint", {}, 177.2548),
        ("grid-sectors", {"sectors.count": 2}, 160),
        ("grid-sectors", {"sectors.count": 1}, 0),
    ],
)
def test_known_optima(case, changes, optimum):
    result = solve(load_case(case, changes), time_limit=600)
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.objective == result.bound == pytest.approx(optimum, abs=1e-4)


def test_joint_is_no_worse_than_sequential_and_a_seed_repeats_it(brief):
    joint, again = (solve(load_case(airport(1)), time_limit=600, seed=3) for _ in range(2))
    first = solve(load_case(airport(1), {"method": "sequential"}), time_limit=600, seed=3)
    assert joint.design == again.design
    assert joint.sequential["objective"] == first.objective >= joint.objective >= joint.bound
    assert joint.metrics["route_cost"] <= 1.05 * first.metrics["route_cost"] + 1e-3
    assert joint.violations == ()


def test_joint_finds_a_design_where_the_best_tree_has_none():
    # The straight route can be split evenly by no straight boundary that keeps clear of it.
    changes = {
        "airspace.boundary": box(40, 60),
        "entries": [{"name": "N", "at": [20, 60], "demand": 1}],
        "routes.grid_nm": 5,
        "sectors": {
            "count": 2,
            "grid_nm": 20,
            "taskload_balance": 0.9,
            "area_balance": 0.6,
            "shape": "convex",
        },
        "joint.max_detour": 0.3,
    }
    assert (
        solve(load_case(two_entries(), changes | {"method": "sequential"}), time_limit=600).status
        == "infeasible"
    )
    joint = solve(load_case(two_entries(), changes), time_limit=600)
    assert (joint.status, joint.sequential) == ("optimal", None)


def test_a_joint_design_is_straightened_where_that_costs_nothing():
    problem = problem_of(
        two_entries(), {"entries": [{"name": "W", "at": [10, 40], "demand": 1}], "routes.grid_nm": 5}
    )
    network = network_of(problem)
    table = fill_table(network, all_subsets([0]), route_prices(network), Clock(600))
    ties = next(TreeEnumerator(table, 1e-5).batches(1e6, 100))
    crooked = max((ties[number] for number in range(len(ties))), key=lambda tree: tree.turns)
    placement = GridPlacement(problem, candidate_grids(problem)[0], fixed_heat(problem))
    labels = (placement.cells.inner_points[:, 0] > 3).astype(np.int64)
    straightest = Rerouter(RouteSectorIncidence(NetworkHeat(network), placement), labels).straighter(
        crooked, Clock(600)
    )[0]
    assert (straightest.turns, straightest.cost) == (1, pytest.approx(crooked.cost))

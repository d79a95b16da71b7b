"""The engines on cases too large for brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import airport, box, pick, scene_of, two_entries
from odesta import load_case, solve
from odesta.clock import Clock
from odesta.joint.candidate import Candidate
from odesta.joint.coupling import Coupling, Traffic
from odesta.joint.reroute import Rerouter
from odesta.routes.best import TreeSearch
from odesta.routes.network import Network
from odesta.routes.table import all_subsets, fill_table, route_prices
from odesta.routes.walk import Walk
from odesta.rules.assessment import Assessment
from odesta.rules.taskload import fixed_heat
from odesta.sectors.anneal import random_labels
from odesta.sectors.board import Board
from odesta.sectors.placements import placements
from odesta.sectors.problem import Sectoring, count_reentries, reflex_at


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
    scene = scene_of(airport(seed), choices)
    trees = TreeSearch(Network(scene))
    trees.run(Clock(600))
    if trees.tree is None:
        return
    board = Board(scene, placements(scene)[seed % 3], fixed_heat(scene))
    problem = Coupling(Traffic(trees.network), board).problem(trees.tree)
    annealed = board.levels.anneal(problem, None, rng)
    for labels in (random_labels(board.layout, 3, rng), annealed.labels):
        cut = board.cells.cut_edges(labels)
        candidate = Candidate(trees.tree, board, Sectoring(labels, problem.cost[cut].sum(), 0))
        assessed = Assessment(scene, candidate.design())
        rules = {violation.rule for violation in assessed.violations}
        wedges = board.layout.wedges
        reflex = [45 * sum(reflex_at(wedges, p, labels, n) for p in range(len(wedges))) for n in range(3)]
        assert assessed.objective == pytest.approx(candidate.objective, rel=1e-4)
        assert sorted(assessed.taskloads) == pytest.approx(
            sorted(np.bincount(labels, problem.load)), abs=1e-2
        )
        assert sorted(assessed.reflex_deg) == pytest.approx(sorted(reflex), abs=0.1)
        assert bool(rules & {"clearance", "crossing"}) == problem.banned[cut].any()
        assert ("reentry" in rules) == (count_reentries(problem.visits, labels, np.zeros(3, np.int64), 0) > 0)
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


def circle_of_entries(count):
    angles = np.random.default_rng(count).uniform(0, 0.6, count) + np.arange(count)
    places = 39 * np.column_stack([np.cos(angles * 2 * np.pi / count), np.sin(angles * 2 * np.pi / count)])
    return two_entries() | {
        "method": "routes",
        "airspace": {"boundary": box(80, 80, -40, -40)},
        "runway": {"name": "18", "threshold": [0, -3], "heading_deg": 172, "final_nm": 8},
        "entries": [{"name": f"E{n}", "at": at.tolist(), "demand": n % 4} for n, at in enumerate(places)],
        "routes": {"grid_nm": 5},
    }


def test_twelve_entries_are_proven():
    assert solve(load_case(circle_of_entries(12)), time_limit=600).status == "optimal"


def test_twenty_entries_get_a_legal_tree_and_a_bound():
    result = solve(load_case(circle_of_entries(20)), time_limit=600)
    assert (result.status, len(result.design.routes), result.violations) == ("feasible", 20, ())
    assert 0 < result.gap < 0.25


def test_of_equal_trees_the_one_with_fewer_turns_wins():
    changes = {
        "method": "routes",
        "routes.grid_nm": 2,
        "entries": [{"name": "W", "at": [12, 40], "demand": 1}],
    }
    assert solve(load_case(two_entries(), changes)).metrics["routes"][0]["turns"] == 1


def test_a_far_entry_on_a_fine_grid_comes_in_within_its_own_disc():
    changes = {"method": "routes", "routes.grid_nm": 1, "entries.W.at": [-4.5, 30.2]}
    assert solve(load_case(two_entries(), changes)).status == "optimal"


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
    scene = scene_of(
        two_entries(), {"entries": [{"name": "W", "at": [10, 40], "demand": 1}], "routes.grid_nm": 5}
    )
    network = Network(scene)
    table = fill_table(network, all_subsets([0]), route_prices(network), Clock(600))
    ties = next(Walk(table, 1e-5).batches(1e6, 100))
    crooked = max((ties[number] for number in range(len(ties))), key=lambda tree: tree.turns)
    board = Board(scene, placements(scene)[0], fixed_heat(scene))
    labels = (board.cells.inner_points[:, 0] > 3).astype(np.int64)
    straightest = Rerouter(Coupling(Traffic(network), board), labels).straighter(crooked, Clock(600))[0]
    assert (straightest.turns, straightest.cost) == (1, pytest.approx(crooked.cost))


def test_an_airport_gets_the_same_tree_anywhere_on_earth():
    data = load_case("stockholm-19r", {"method": "routes"}).model_dump(mode="json", exclude={"vertical"})
    data["routes"]["refine"] = False

    def moved(value, key=None):  # mirrored into the south, and carried across longitude 180
        if key == "heading_deg":
            return (180 - value) % 360
        if isinstance(value, dict):
            return {name: moved(item, name) for name, item in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], float):
            return [-value[0], (value[1] + 162 + 180) % 360 - 180]
        return [moved(item) for item in value] if isinstance(value, list) else value

    assert solve(load_case(moved(data))).objective == pytest.approx(
        solve(load_case(data)).objective, abs=1e-3
    )

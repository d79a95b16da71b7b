"""The bound from cuts and priced trees, against brute force and against trying every tree."""

import math

import numpy as np
import pytest

from brute_force import best_joint
from cases import airport, problem_of, tiny_joint, tiny_routes
from odesta.joint import bounds
from odesta.joint.candidate import detour_limit
from odesta.joint.cut_bound import CutBound
from odesta.joint.levels import rising_bounds
from odesta.joint.route_floor import RouteFloor
from odesta.joint.sequential import search_in_sequence
from odesta.joint.tree_graph import LanePrices, PricedTrees, solve_lanes, tree_graph_of
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.network import Network
from odesta.routes.grid.steiner_table import Prices, all_subsets, fill_table, route_prices
from odesta.rules.costs import sector_weight, weighted_cost
from odesta.search.clock import Clock
from odesta.search.state import Search
from odesta.sectors.grid.work_budget import WorkBudget
from route_searches import searched


def plenty():
    return WorkBudget(Clock(600), 600)


def table_of(network, prices):
    return fill_table(network, all_subsets(range(len(network.demand))), prices, Clock(600))


def started(monkeypatch, data):
    """The search and its start, with a tree and the placements but hardly any search for sectors."""
    monkeypatch.setattr("odesta.sectors.grid.search.SectorSearch._bound", lambda *_: None)
    monkeypatch.setattr("odesta.sectors.grid.search._PATIENCE", 0)
    search = Search(problem_of(data), Clock(600), 0, 600)
    return search, search_in_sequence(search, 1, lambda _: None)


def bound_when_aiming_above(monkeypatch, data, optimum):
    """The bound on the objective, where no design's cost keeps it down."""
    search, start = started(monkeypatch, data)
    routes, case = bounds._route_range(search, start), search.case
    placements = [
        CutBound(each, bounds._relaxed_partition(search, each), 0, routes) for each in start.incidences
    ]
    goal = (1.01 * optimum - weighted_cost(case, routes.least, 0)) / sector_weight(case)
    *_, charged = rising_bounds(placements, 0.8 * goal, goal, plenty())
    return weighted_cost(case, routes.least, charged)


def looping_graph(seed):
    problem = problem_of(airport(seed, entries=2), {"routes.grid_nm": 8})
    network = Network(problem, problem.sole_arrivals)
    table = table_of(network, route_prices(network))
    graph = tree_graph_of(table, 1e6, 10**6, Clock(600))
    assert np.diff(graph.block_first).max() > 1
    return network, graph


def test_priced_trees_cost_what_the_steiner_table_says():
    network, graph = looping_graph(0)
    extra = np.random.default_rng(0).uniform(0, 0.1, (4, len(network.ends), 3)).astype(np.float32)
    trees = PricedTrees.allocate(graph, 3)
    solve_lanes(graph, LanePrices(*(each[graph.used] for each in extra)), trees)
    for lane in range(3):
        prices = Prices(
            *(base + each[:, lane] for base, each in zip(route_prices(network), extra, strict=True))
        )
        assert trees.least[-1, lane] == pytest.approx(table_of(network, prices).bound, rel=1e-5)
    assert trees.flow[0] == pytest.approx(network.demand.sum())


def test_a_loop_that_pays_for_itself_gives_no_bound():
    _, graph = looping_graph(0)
    free, trees = np.zeros((len(graph.used), 2), np.float32), PricedTrees.allocate(graph, 2)
    solve_lanes(graph, LanePrices(free - np.float32([0, 100]), free, free, free), trees)
    assert trees.least[-1, 0] > 0
    assert trees.least[-1, 1] == -math.inf


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_graph_has_every_leg_of_the_trees_within_its_cost(seed):
    problem = problem_of(tiny_routes(seed, entries=2))
    network = Network(problem, problem.sole_arrivals)
    table = table_of(network, route_prices(network))
    graph = tree_graph_of(table, 1.2 * table.bound, 10**6, Clock(600))
    for batch in TreeEnumerator(table, 0.2 * table.bound - 1e-6).batches(1e7, 1000):
        assert np.isin(batch.legs, graph.used).all()
    assert tree_graph_of(table, 1.2 * table.bound, 1, Clock(600)) is None


@pytest.mark.parametrize("seed", range(3))
def test_no_tree_costs_less_than_the_floor_of_sectors_that_suit_it(monkeypatch, seed):
    search, start = started(
        monkeypatch, airport(seed, entries=3) | {"sectors": {"count": 3, "placements": 1}}
    )
    table = table_of(start.tree.network, route_prices(start.tree.network))
    most = detour_limit(start.tree.network.problem.case, start.tree.cost)
    incidence, rng = start.incidences[0], np.random.default_rng(seed)
    batch = next(filter(len, TreeEnumerator(table, most - table.bound).batches(1e7, 2000)))
    trees = [batch[number] for number in rng.integers(len(batch), size=30)]
    found = [incidence.placement.annealer.anneal(incidence.partition(tree), None, rng) for tree in trees]
    costs = np.array([tree.cost for tree, each in zip(trees, found, strict=True) if not each.fault])
    labels = np.array([each.labels for each in found if not each.fault], np.uint8)
    floor = RouteFloor(incidence, bounds._route_range(search, start).graph)
    for regions, sizes in ((labels, (1, 1, 1)), (labels // 2, (2, 1))):
        assert (floor.with_regions(regions, sizes, costs + 0.5, plenty()) <= costs).all()


@pytest.mark.parametrize("seed", range(12))
def test_two_sectors_against_brute_force(monkeypatch, seed):
    data = tiny_joint(seed)
    if (optimum := best_joint(data)) is not None:
        assert bound_when_aiming_above(monkeypatch, data, optimum) <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(0, 12, 3))
def test_three_sectors_against_brute_force(monkeypatch, seed):
    data = tiny_joint(seed)
    data["sectors"] |= {"count": 3, "taskload_balance": 0.3, "area_balance": 0.7}
    if (optimum := best_joint(data)) is not None:
        assert bound_when_aiming_above(monkeypatch, data, optimum) <= optimum + 1e-6


@pytest.mark.parametrize(("seed", "count", "least_share"), [(0, 2, 0.98), (1, 3, 0.95), (2, 4, 0.6)])
def test_the_bound_on_an_airport_is_high_but_below_the_best_design(monkeypatch, seed, count, least_share):
    monkeypatch.setattr("odesta.joint.search._PATIENCE", 1)
    monkeypatch.setattr("odesta.joint.search.every_tree", lambda *_: None)
    monkeypatch.setattr("odesta.sectors.grid.search._PROOF_S", 0.1)
    monkeypatch.setattr("odesta.joint.bounds._FLOOR_S", 0.5)
    data = airport(seed, entries=3)
    data["sectors"] = {"count": count, "area_balance": 0.5, "placements": 2, "grid_nm": 14}
    found = searched(data).incumbent
    assert found.bound >= least_share * found.objective
    assert bound_when_aiming_above(monkeypatch, data, found.objective) <= found.objective * (1 + 1e-6)

"""Whatever is called optimal, infeasible or a bound agrees with trying everything."""

import pytest

from brute_force import legal_trees
from cases import network_of, problem_of, tiny_routes
from odesta.commands.pipeline import run_method
from odesta.routes.grid import search as best
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.search.clock import Clock
from odesta.search.state import Search


def searched(data, settings=None):
    search = Search(problem_of(data, settings), Clock(600), 0, 600)
    run_method(search)
    return search


def assert_proven(search, optimum):
    assert search.incumbent.proven
    assert (search.incumbent.objective if search.best else None) == pytest.approx(optimum, abs=1e-4)


def assert_bounded(search, optimum):
    if optimum is None:
        assert search.best is None
    else:
        assert search.incumbent.bound <= optimum + 1e-4 <= search.incumbent.objective + 2e-4


@pytest.mark.parametrize("seed", range(30))
def test_the_best_tree(seed):
    data = tiny_routes(seed, entries=2 + seed % 3)
    assert_proven(searched(data), next(legal_trees(data), [None])[0])


@pytest.mark.parametrize("seed", range(8))
def test_the_walk_lists_every_legal_tree_once(seed):
    data = tiny_routes(seed)
    network = network_of(problem_of(data))
    walk = TreeEnumerator(fill_table(network, all_subsets(range(3)), route_prices(network), Clock(600)), 1e9)
    listed = sorted(cost for forest in walk.batches(1e9, 5) for cost in forest.costs)
    assert walk.complete
    assert listed == pytest.approx([cost for cost, _ in legal_trees(data)])


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_for_many_entries(seed, monkeypatch):
    monkeypatch.setattr(best, "EXACT_ENTRIES", 2)
    monkeypatch.setattr(best, "_GROUP_ENTRIES", 2)
    data = tiny_routes(seed, entries=4)
    assert_bounded(searched(data), next(legal_trees(data), [None])[0])


@pytest.mark.parametrize("seed", range(12))
def test_the_proof_with_tolls(seed, monkeypatch):
    monkeypatch.setattr(best, "_LONG_WALK", 0)
    monkeypatch.setattr(best, "_SHORT_WALK", 12)
    data = tiny_routes(seed + 100, entries=4)
    assert_proven(searched(data), next(legal_trees(data), [None])[0])

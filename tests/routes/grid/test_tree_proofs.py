"""The tree search's optima, bounds and claims of infeasibility, against brute force."""

import pytest

from brute_force import legal_trees
from cases import network_of, problem_of, tiny_routes
from odesta.routes.grid import search as tree_search
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.search.clock import Clock
from route_searches import assert_bounded, assert_proven, searched


@pytest.mark.parametrize("seed", range(20))
def test_the_best_tree(seed):
    data = tiny_routes(seed, entries=2 + seed % 3)
    assert_proven(searched(data), next(legal_trees(data), [None])[0])


@pytest.mark.parametrize("seed", range(8))
def test_the_enumeration_lists_every_legal_tree_once(seed):
    data = tiny_routes(seed)
    network = network_of(problem_of(data))
    table = fill_table(network, all_subsets(range(3)), route_prices(network), Clock(600))
    enumerator = TreeEnumerator(table, 1e9)
    listed = sorted(cost for batch in enumerator.batches(1e9, 5) for cost in batch.costs)
    assert enumerator.complete
    assert listed == pytest.approx([cost for cost, _ in legal_trees(data)])


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_for_many_entries(seed, monkeypatch):
    monkeypatch.setattr(tree_search, "EXACT_ENTRIES", 2)
    monkeypatch.setattr(tree_search, "_GROUP_ENTRIES", 2)
    data = tiny_routes(seed, entries=4)
    assert_bounded(searched(data), next(legal_trees(data), [None])[0])


@pytest.mark.parametrize("seed", range(12))
def test_the_proof_with_clash_penalties(seed, monkeypatch):
    monkeypatch.setattr(tree_search, "_LONG_WORK", 0)
    monkeypatch.setattr(tree_search, "_SHORT_WORK", 12)
    data = tiny_routes(seed + 100, entries=4)
    assert_proven(searched(data), next(legal_trees(data), [None])[0])

"""Whatever is called optimal, infeasible or a bound agrees with trying everything."""

import pytest
from brute_force import best_joint, best_with_sectors, legal_trees

from cases import scene_of, tiny_joint, tiny_routes, tiny_sectors
from odesta.clock import Clock
from odesta.methods import search
from odesta.routes import best
from odesta.routes.network import Network
from odesta.routes.table import all_subsets, fill_table, route_prices
from odesta.routes.walk import Walk
from odesta.run import Run


def searched(data, settings=None):
    run = Run(scene_of(data, settings), Clock(600), 0, 600)
    search(run)
    return run


def assert_proven(run, optimum):
    assert run.proven
    assert (run.objective if run.best else None) == pytest.approx(optimum, abs=1e-4)


def assert_bounded(run, optimum):
    if optimum is None:
        assert run.best is None
    else:
        assert run.bound <= optimum + 1e-4 <= run.objective + 2e-4


@pytest.mark.parametrize("seed", range(30))
def test_the_best_tree(seed):
    data = tiny_routes(seed, entries=2 + seed % 3)
    assert_proven(searched(data), next(legal_trees(data), [None])[0])


@pytest.mark.parametrize("seed", range(8))
def test_the_walk_lists_every_legal_tree_once(seed):
    data = tiny_routes(seed)
    network = Network(scene_of(data))
    walk = Walk(fill_table(network, all_subsets(range(3)), route_prices(network), Clock(600)), 1e9)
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


@pytest.mark.parametrize("seed", range(12))
def test_two_sectors(seed, tmp_path):
    data = tiny_sectors(seed, tmp_path)
    assert_proven(searched(data), best_with_sectors(data))


def test_two_sectors_of_which_one_is_an_island(tmp_path):
    (tmp_path / "heat.csv").write_text("x,y,value\n43,41,1\n1,1,1\n79,79,0\n")
    data = tiny_sectors(0, tmp_path) | {
        "airspace": {"boundary": [[-80, -80], [80, -80], [80, 80], [-80, 80]]},
        "taskload": {"heat": str(tmp_path / "heat.csv")},
        "sectors": {"count": 2, "taskload_balance": 1},
    }
    run = searched(data)
    assert_proven(run, 2 * (20 + 200**0.5))  # half a square round one point
    assert sorted(len(sector.polygon.interiors) for sector in run.best.design.sectors) == [0, 1]


@pytest.mark.parametrize("seed", range(6))
def test_three_sectors(seed, tmp_path):
    data = tiny_sectors(seed, tmp_path, count=3) | {
        "airspace": {"boundary": [[0, 0], [20, 0], [20, 20], [0, 20]]}
    }
    data["sectors"]["taskload_balance"] -= 0.3
    run, optimum = searched(data), best_with_sectors(data)
    assert_bounded(run, optimum)
    assert (run.objective if run.best else None) == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_joint_designs(seed):
    data = tiny_joint(seed)
    assert_proven(searched(data), best_joint(data))


@pytest.mark.parametrize("seed", range(3))
def test_the_joint_bound_for_three_sectors(seed):
    data = tiny_joint(seed)
    data["sectors"] |= {"count": 3, "taskload_balance": 0.3, "area_balance": 0.7}
    assert_bounded(searched(data), best_joint(data))

import pytest

from brute_force import best_joint
from cases import problem_of, tiny_joint
from odesta.commands.pipeline import run_method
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


@pytest.mark.parametrize("seed", range(15))
def test_joint_designs(seed):
    data = tiny_joint(seed)
    assert_proven(searched(data), best_joint(data))


@pytest.mark.parametrize("seed", range(3))
def test_the_joint_bound_for_three_sectors(seed):
    data = tiny_joint(seed)
    data["sectors"] |= {"count": 3, "taskload_balance": 0.3, "area_balance": 0.7}
    assert_bounded(searched(data), best_joint(data))

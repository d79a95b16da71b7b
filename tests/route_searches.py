"""Ways to run the searches for routes and joint designs in tests, and to check what they prove."""

import pytest

from cases import problem_of
from odesta import load_case, solve
from odesta.commands.pipeline import run_method
from odesta.search.clock import Clock
from odesta.search.state import Search


@pytest.fixture(autouse=True)
def few_starts(monkeypatch):
    """Shorten the search off the grid, in each test file that imports this fixture."""
    monkeypatch.setattr("odesta.off_grid.search._NEW_DRAFTS", 24)
    monkeypatch.setattr("odesta.off_grid.search._SETTLED", 6)
    monkeypatch.setattr("odesta.off_grid.search._DEEPENED", 2)
    monkeypatch.setattr("odesta.off_grid.search.PATIENCE", 0)
    monkeypatch.setattr("odesta.off_grid.free_trees.PATIENCE", 0)
    monkeypatch.setattr("odesta.joint.refine._TREES_FOR_SECTORS", 1)


def solved(data, changes):
    return solve(load_case(data, changes), time_limit=600)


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

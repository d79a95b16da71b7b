"""Ways to run the searches for routes and joint designs in tests, and to check what they prove."""

import pytest

from cases import problem_of
from odesta import load_case, solve
from odesta.commands.pipeline import run_method
from odesta.search.clock import Clock
from odesta.search.state import Search


@pytest.fixture(autouse=True)
def few_starts(monkeypatch):
    """Shorten the search for routes off the grid, in each test file that imports this fixture."""
    monkeypatch.setattr("odesta.routes.free.search._STARTS", 3)
    monkeypatch.setattr("odesta.routes.free.search._RESHAPED", 1)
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

"""The choice between Gurobi and HiGHS, and their progress reports and stopping."""

import sys
import threading

import pytest

from cases import box
from odesta import InputError, build_model, load_case, solve
from odesta.search.solvers.request import Request
from odesta.search.solvers.seam import SOLVERS

COLD = {"engine": "mip", "mip.warm_start": False}
ROUTES = COLD | {"method": "routes"}
HARD = {"sectors.count": 2, "sectors.taskload_balance": 0.99, "airspace.boundary": box(90, 80)}

both_solvers = pytest.mark.parametrize("solver", ["highs", "gurobi"])


def test_auto_takes_gurobi_if_its_licence_admits_the_model(monkeypatch):
    small = solve(load_case("small-joint", ROUTES))
    assert (small.engine, small.solver, small.notes) == ("mip", "gurobi", ("The solver is Gurobi.",))
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    without = solve(load_case("small-joint", ROUTES))
    assert (without.solver, without.objective) == ("highs", pytest.approx(small.objective))
    with pytest.raises(InputError, match=r'solver is "gurobi", but gurobipy is not installed'):
        solve(load_case("small-joint", ROUTES | {"solver": "gurobi"}))


def test_a_model_past_the_licence():
    changes = {"engine": "mip", "joint.max_detour": 0}
    result = solve(load_case("grid-joint", changes), time_limit=3)
    if result.solver == "gurobi":
        pytest.skip("this machine has a full licence")
    assert "licence does not admit" in result.notes[0]
    with pytest.raises(InputError, match="licence does not admit"):
        solve(load_case("grid-joint", changes | {"solver": "gurobi"}))


@both_solvers
def test_a_solver_reports_progress_and_stops_when_asked(solver):
    model = build_model(load_case("grid-sectors", COLD | HARD))
    bounds, stop = [], threading.Event()

    def on_bound(bound):
        bounds.append(bound)
        stop.set()

    request = Request(600, 1, should_stop=stop.is_set, on_bound=on_bound)
    answer = SOLVERS[solver](model._program.arrays(), request)
    assert not answer.finished
    assert bounds[0] <= answer.bound + 1e-6

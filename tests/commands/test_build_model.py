"""Integer programs: the solvers, the warm start, model files and constraints added by a user."""

import gurobipy
import highspy
import pytest
import shapely

from cases import box
from odesta import InputError, build_model, load_case, solve
from odesta.routes.grid.steiner_table import route_prices
from odesta.search.solvers.request import Request
from odesta.search.solvers.seam import SOLVERS

COLD = {"engine": "mip", "mip.warm_start": False}
ROUTES = COLD | {"method": "routes"}
HARD = {"sectors.count": 2, "sectors.taskload_balance": 0.99, "airspace.boundary": box(90, 80)}

both_solvers = pytest.mark.parametrize("solver", ["highs", "gurobi"])


@both_solvers
def test_a_time_limit_without_a_design_is_not_infeasible(solver):
    arrays = build_model(load_case("grid-sectors", COLD | HARD))._program.arrays()
    answer = SOLVERS[solver](arrays, Request(1e-6, 1))
    assert (answer.finished, answer.values) == (False, None)
    assert answer.bound < 160


@both_solvers
def test_a_gap_ends_the_solve_without_a_proof(solver):
    changes = ROUTES | {
        "solver": solver,
        "mip.gap": 0.6,
        "mip.threads": 1,
        "routes.max_turn_deg": 90,
        "routes.grid_nm": 7,
    }
    result = solve(load_case("small-joint", changes), time_limit=600)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.6


@both_solvers
def test_an_interruption_in_the_solver_keeps_the_warm_start(solver):
    def interrupt(now):
        if now.stage == "solver" and now.bound:
            raise KeyboardInterrupt

    changes = HARD | {"engine": "mip", "solver": solver}
    result = solve(load_case("grid-sectors", changes), time_limit=600, progress=interrupt)
    assert (result.interrupted, result.status, result.objective) == (
        True,
        "feasible",
        result.mip["warm_start"],
    )


def test_the_result_says_whether_the_solver_improved_on_the_warm_start(monkeypatch):
    case = load_case("small-joint", {"engine": "mip", "method": "routes", "routes.max_turn_deg": 90})
    good = solve(case)
    assert (good.status, good.mip["improved"], good.mip["warm_start"]) == ("optimal", False, good.objective)
    monkeypatch.setattr(
        "odesta.routes.grid.search.route_prices", lambda network, **_: _dear_diagonals(network)
    )
    poor = solve(case)
    assert (poor.mip["improved"], poor.objective) == (True, pytest.approx(good.objective))
    assert poor.mip["warm_start"] > good.objective


def _dear_diagonals(network):
    prices = route_prices(network)
    prices.fixed[network.length_nm > 11] *= 9
    return prices


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_both_solvers_read_a_written_model(odesta, tmp_path, suffix):
    words = ["--set", "engine=mip", "--set", "method=routes", "--write-model", f"models/tree{suffix}"]
    assert "did not improve on the warm start of 62.43" in odesta("solve", "small-joint", *words).stdout
    path = str(tmp_path / "models" / f"tree{suffix}")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(path, env) as model:
        model.optimize()
        assert model.ObjVal == pytest.approx(62.4264, abs=1e-4)
        assert pytest.approx(1) == model.getVarByName("x_2_2_to_2_1").X
        assert model.getConstrByName("conserve_flow_2_2") is not None
    build_model(load_case("small-joint", COLD)).write(path)
    reader = highspy.Highs()
    reader.silent()
    reader.readModel(path)
    reader.run()
    assert reader.getObjectiveValue() == pytest.approx(83.1127, abs=1e-4)


@pytest.mark.parametrize(
    ("words", "says"), [(["x.lp"], "engine=mip"), (["x.txt", "--set", "engine=mip"], ".lp or .mps")]
)
def test_a_model_that_cannot_be_written(odesta, words, says):
    done = odesta("solve", "small-joint", "--write-model", *words)
    assert (done.returncode, says in done.stderr) == (2, True)


def test_an_added_constraint_binds_and_rules_out_the_warm_start():
    model = build_model(load_case("small-joint", {"method": "routes", "routes.max_turn_deg": 90}))
    free, avoided = model.solve(), shapely.Point(30, 30)
    assert any(route.line.intersects(avoided) for route in free.design.routes)
    legs = {
        name: 1 for name, leg in model.shapes.items() if name.startswith("x_") and leg.intersects(avoided)
    }
    model.add_constraint("avoid", legs, upper=0)
    bound = model.solve()
    assert (bound.status, bound.mip["warm_start"]) == ("optimal", None)
    assert bound.objective > free.objective
    assert not any(route.line.intersects(avoided) for route in bound.design.routes)
    model.add_constraint("contradict", legs, lower=1)
    assert model.solve().status == "infeasible"


def test_a_bad_constraint_is_refused_with_all_its_faults():
    model = build_model(load_case("small-joint", ROUTES))
    with pytest.raises(InputError) as caught:
        model.add_constraint("no good", {"x_2_2_to_2_11": float("nan")})
    assert len(caught.value.problems) == 4
    assert "did you mean x_2_2_to_2_1?" in str(caught.value)

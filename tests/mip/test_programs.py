"""The integer programs, started cold on both solvers, against brute force and the search engine."""

from functools import cache

import numpy as np
import pytest

from brute_force import best_joint, best_with_sectors, legal_trees
from cases import airport, box, tiny_joint, tiny_routes, tiny_sectors, two_entries
from odesta import build_model, load_case, solve
from odesta.mip.formulation import Choice
from odesta.search.solvers import highs
from odesta.search.solvers.request import Request

both_solvers = pytest.mark.parametrize("solver", ["highs", "gurobi"])


def assert_solved(data, solver, optimum):
    result = solve(
        load_case(data, {"engine": "mip", "solver": solver, "mip.warm_start": False}), time_limit=600
    )
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum, abs=1e-4)
    assert result.solver == solver or optimum is None


@both_solvers
@pytest.mark.parametrize("seed", range(8))
def test_routes(solver, seed):
    data = tiny_routes(seed, entries=2 + seed % 3)
    data["entries"][0]["demand"] *= seed % 4 > 0
    assert_solved(data, solver, next(legal_trees(data), [None])[0])


SHAPES = [{}, {"shape": "convex"}, {"max_reflex_deg": 45}, {"reflex_cost": 4}]


@both_solvers
@pytest.mark.parametrize("seed", range(8))
def test_sectors(solver, seed, tmp_path):
    data = tiny_sectors(seed, tmp_path)
    data["sectors"] = {k: v for k, v in data["sectors"].items() if k not in ("shape", "max_reflex_deg")}
    data["sectors"] |= SHAPES[seed // 2]
    assert_solved(data, solver, best_with_sectors(data))


OPTIONS = [
    {"min_area_nm2": 90},
    {"min_taskload": 6},
    {"max_taskload": 10},
    {"max_taskload": [12, 4, 10]},
    {"max_edge_heat": 8.5},
    {"reflex_cost": 2, "max_reflex_deg": 90, "min_taskload": 6},
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: next(iter(options)))
def test_each_option_with_three_sectors_on_every_engine(options, tmp_path):
    heat = "x,y,value 0,20,1 10,20,6 20,20,1 0,10,2 10,10,1 20,10,3 0,0,1 10,0,8 20,0,1"
    (tmp_path / "heat.csv").write_text(heat.replace(" ", "\n"))
    data = {"method": "sectors", "coordinates": "xy", "airspace": {"boundary": box(20, 20)}}
    data["taskload"] = {"heat": tmp_path / "heat.csv"}
    data["sectors"] = {"count": 3, "taskload_balance": 0}
    plain = best_with_sectors(data)
    data["sectors"] |= options
    optimum = best_with_sectors(data)
    assert optimum > plain + 1e-3  # the option matters
    assert solve(load_case(data), time_limit=600).objective == pytest.approx(optimum, abs=1e-4)
    for solver in ("highs", "gurobi"):
        assert_solved(data, solver, optimum)


def smaller_joint(seed):
    """Without the bottom corners, so that each taskload model fits a size-limited licence."""
    data = tiny_joint(seed)
    data["airspace"] = data["airspace"] | {"boundary": [[10, 0], [20, 10], [20, 20], [0, 20], [0, 10]]}
    return data


@cache
def joint_optimum(seed):
    return best_joint(smaller_joint(seed))


@both_solvers
@pytest.mark.parametrize("seed", range(9))
def test_joint_designs(solver, seed):
    assert_solved(smaller_joint(seed), solver, joint_optimum(seed))


@both_solvers
def test_sequential_designs(solver):
    data = two_entries() | {"method": "sequential", "sectors": {"count": 2, "taskload_balance": 0.7}}
    assert_solved(data, solver, solve(load_case(data)).objective)


@pytest.mark.parametrize(("seed", "model"), [(1, "traffic"), (2, "degree"), (4, "levels")])
def test_on_a_real_outline_the_program_scores_the_searched_design_as_the_rules_do(seed, model, brief):
    changes = {
        "taskload.routes": model,
        "sectors.length_weight": 0.7,
        "sectors.reflex_cost": 1,
        "routes.grid_nm": 7,
        "sectors.grid_nm": 15,
        "sectors.placements": 1,
    }
    prepared = build_model(load_case(airport(seed), changes), time_limit=600)._prepared
    arrays = prepared.formulation.program.arrays()
    columns, values = prepared.formulation.decisions(prepared.start)
    arrays.lower[columns] = arrays.upper[columns] = values
    answer = highs.solve(arrays, Request(600, 1))
    assert answer.bound == pytest.approx(prepared.start_objective, rel=1e-5)
    assert not prepared.formulation.cuts(prepared.start, answer.values)
    read = prepared.formulation.read(answer.values)
    assert isinstance(read, Choice)
    assert np.array_equal(read.labels, prepared.start.labels)

"""The Gurobi back end. gurobipy is optional, so it is imported only when it is used."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from odesta.search.solvers.program import Arrays
from odesta.search.solvers.request import Answer, Request


@contextmanager
def _silent_model() -> Iterator[Any]:
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        yield model


def _one_sided(arrays: Arrays) -> list[tuple[str, Any, Any]]:
    """Return (sense, which rows, right-hand sides) for each sense. A row with two bounds appears twice."""
    low, high = arrays.row_lower, arrays.row_upper
    equal = low == high
    return [("=", equal, low), (">", np.isfinite(low) & ~equal, low), ("<", np.isfinite(high) & ~equal, high)]


def refusal(arrays: Arrays | None = None) -> str | None:
    """Return why Gurobi cannot be used at all, or for a program of this size; None if it can."""
    try:
        import gurobipy
    except ImportError:
        return 'gurobipy is not installed; install odesta with the extra "gurobi"'
    variables = len(arrays.cost) if arrays else 0
    rows = sum(int(chosen.sum()) for _, chosen, _ in _one_sided(arrays)) if arrays else 0
    try:
        with _silent_model() as model:  # only a solve shows what a licence admits, so solve an empty program
            blank = model.addMVar(max(variables, 1))
            if arrays:
                model.addMConstr(type(arrays.rows)((rows, variables)), blank, "<", np.zeros(rows))
            model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            return f"its licence does not admit {variables:,} variables and {rows:,} rows; get a full licence"
        return f"it does not start ({str(error).strip()}); check its licence"
    return None


def solve(arrays: Arrays, request: Request) -> Answer:
    from gurobipy import GRB

    with _silent_model() as model:
        kinds = np.where(arrays.integer, GRB.INTEGER, GRB.CONTINUOUS)
        variables = model.addMVar(len(arrays.cost), arrays.lower, arrays.upper, arrays.cost, kinds)
        model.ObjCon = arrays.offset
        rows = [
            (chosen, model.addMConstr(arrays.rows[chosen], variables, sense, bound[chosen]))
            for sense, chosen, bound in _one_sided(arrays)
            if chosen.any()
        ]
        options = {"TimeLimit": request.seconds, "Threads": request.threads, "MIPGap": request.gap}
        for name, value in (options | {"Seed": request.seed % 2_000_000_000, "IntFeasTol": 1e-7}).items():
            model.setParam(name, value)
        if request.start is not None:
            variables.Start = request.start

        def poll(_: Any, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                request.on_solution(np.array(model.cbGetSolution(variables)))
            elif where == GRB.Callback.MIP:
                bound = model.cbGet(GRB.Callback.MIP_OBJBND)
                if abs(bound) < GRB.INFINITY:
                    request.on_bound(bound)
            if request.should_stop():
                model.terminate()

        model.optimize(poll)
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):  # no program here is unbounded
            return Answer(True, None, math.inf)
        values = np.array(variables.X) if model.SolCount else None
        trusted = model.Status in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED)
        bound = getattr(model, "ObjBound", -math.inf) if trusted else -math.inf
        answer = Answer(model.Status == GRB.OPTIMAL, values, bound if bound < GRB.INFINITY else -math.inf)
        if model.IsMIP or not answer.finished:
            return answer
        duals = np.zeros(len(arrays.row_lower))
        for chosen, constraints in rows:
            duals[chosen] += constraints.Pi
        return answer._replace(duals=duals)

"""The HiGHS back end. It also writes model files."""

import math
import tempfile
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from odesta.geometry.arrays import Floats, Matrix
from odesta.search.solvers.program import Arrays, Program
from odesta.search.solvers.request import Answer, Request

_Status = highspy.HighsModelStatus


def _loaded(arrays: Arrays, names: Program | None = None) -> Any:
    """Return a silent HiGHS instance that holds a program, with the names of `names` if it is given."""
    highs, model = highspy.Highs(), highspy.HighsLp()
    highs.setOptionValue("output_flag", False)
    model.num_row_, model.num_col_ = arrays.rows.shape
    model.col_cost_, model.offset_ = arrays.cost, arrays.offset
    model.col_lower_, model.col_upper_ = arrays.lower, arrays.upper
    model.row_lower_, model.row_upper_ = arrays.row_lower, arrays.row_upper
    columns, terms = arrays.rows.tocsc(), model.a_matrix_
    terms.start_, terms.index_, terms.value_ = columns.indptr, columns.indices, columns.data
    if arrays.integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[whole] for whole in arrays.integer.tolist()]
    if names:
        model.col_names_, model.row_names_ = names.names, names.row_names
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the program")
    return highs


def solve(arrays: Arrays, request: Request) -> Answer:
    highs = _loaded(arrays)
    highspy.Highs.resetGlobalScheduler(True)  # or else it keeps the thread count of its first run
    highs.setOptionValue("time_limit", float(request.seconds))
    highs.setOptionValue("threads", request.threads)
    highs.setOptionValue("mip_rel_gap", float(request.gap))
    highs.setOptionValue("random_seed", request.seed % 2**31)
    if request.start is not None:
        highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)

    def poll(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            request.on_bound(event.data_out.mip_dual_bound)
        if request.should_stop():
            event.interrupt()

    def report(event: Any) -> None:
        values = event.data_out.mip_solution  # highspy 1.10 gives a pointer, and later ones an array
        request.on_solution(np.array(values.to_array(len(arrays.cost)) if np.ndim(values) == 0 else values))

    highs.cbMipInterrupt.subscribe(poll)
    if not arrays.integer.any():
        highs.setOptionValue("solver", "ipm")
        highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(request.should_stop()))
    highs.cbMipImprovingSolution.subscribe(report)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):  # no program here is unbounded
        return Answer(True, None, math.inf)
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if solved else None
    if status == _Status.kOptimal and not arrays.integer.any():
        return Answer(True, values, info.objective_function_value, np.array(highs.getSolution().row_dual))
    trusted = status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt) and arrays.integer.any()
    return Answer(status == _Status.kOptimal, values, info.mip_dual_bound if trusted else -math.inf)


def model_file(program: Program, suffix: str) -> bytes:
    """Return a program as the contents of an `.lp` or `.mps` file, with its names."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"odesta{suffix}")
        if _loaded(program.arrays(), program).writeModel(str(path)) == highspy.HighsStatus.kError:
            raise OSError(0, "HiGHS could not write the model")
        return path.read_bytes()


class GrowingProgram:
    """A linear program of equations that gains columns, and is solved again from its last basis."""

    def __init__(self, right_sides: Floats) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("simplex_strategy", 4)  # primal: new columns keep the basis feasible
        self._highs.setOptionValue("presolve", "off")
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(len(right_sides), right_sides, right_sides, 0, nothing, nothing, np.zeros(0))

    def add(self, costs: Floats, columns: Matrix) -> None:
        """Add a variable, which is 0 or more, for each row of `columns`."""
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        terms = columns.nnz, columns.indptr[:-1], columns.indices, columns.data
        self._highs.addCols(len(costs), costs, *bounds, *terms)

    def solve(self, first_costs: Floats) -> tuple[Floats, Floats, float]:
        """Solve with new costs for the first variables. Return the values, row duals and objective."""
        self._highs.changeColsCost(len(first_costs), np.arange(len(first_costs), dtype=np.int32), first_costs)
        self._highs.run()
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual), self._highs.getObjectiveValue()

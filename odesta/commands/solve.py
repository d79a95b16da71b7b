"""One search from start to end: the time limit, progress, interruption and the result."""

import contextlib
import copy
import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from odesta.case.load import checked
from odesta.case.problem import Problem
from odesta.case.remarks import remarks
from odesta.case.schema import Case
from odesta.commands.diagnosis import diagnose
from odesta.commands.given.start import starting_problem
from odesta.commands.pipeline import run_method
from odesta.design import Design
from odesta.joint.configurations import design_configurations
from odesta.joint.from_start import with_marks_of
from odesta.result import Progress, Result, gap_of
from odesta.rules.advice import altitude_notes
from odesta.rules.arrival_times.figures import timed_fields
from odesta.rules.assessment import Assessment, with_profiles
from odesta.rules.metrics import metrics
from odesta.search.clock import Clock, OutOfTime
from odesta.search.incumbent import Incumbent
from odesta.search.monitor import CUT_SHORT, check_options, progress_of, watch, with_history
from odesta.search.solvers.program import Program
from odesta.search.state import Search

_SHARE_WITHOUT_DESIGN = 0.8
"""Fraction of the time limit after which a search with no design stops, and the diagnosis starts."""
_DIAGNOSIS_S = 10
"""The diagnosis may take this long, or as long as the search took, within the time limit."""
_SLIVER_BALANCE = 0.01


def solve(
    case: Case,
    *,
    time_limit: float = 30,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    start: Design | str | os.PathLike[str] | None = None,
) -> Result:
    """Design what the case's `method` asks for: routes, sectors or both.

    Ctrl-C ends the search, and the result then holds the best design so far and is marked `interrupted`.

    Args:
        case: The case, from `load_case`.
        time_limit: The most seconds that the search may take. Compiling an engine comes on top.
        seed: The random seed. A search that ends by itself gives the same design for the same seed.
        progress: A function that the calling thread calls with a `Progress` several times a second.
        start: A design to mend and improve off the grid, or the path of its file. What it has locked stays.

    Example:
        >>> result = odesta.solve(odesta.load_case("small-joint"))
        >>> result.status, [route.name for route in result.design.routes]
        ('optimal', ['WEST', 'EAST'])
    """
    if start is None:
        return run_search(case, search_and_explain, time_limit, seed, progress)
    problem, notes, file = starting_problem(checked(case), start)
    result = run_search(problem, search_and_explain, time_limit, seed, progress)
    return replace(result, notes=(*notes, *result.notes), _design_file=file.resolve() if file else None)


def run_search(
    case: Case | Problem,
    work: Callable[[Search], None],
    time_limit: float,
    seed: int,
    progress: Callable[[Progress], None] | None,
) -> Result:
    """Run `work` on a new `Search` in a thread, and return what it has found when it ends or time is up."""
    check_options(time_limit, seed)
    clock = Clock(time_limit)
    search = Search(
        case if isinstance(case, Problem) else Problem(checked(case)), clock.part(1), int(seed), time_limit
    )

    def whole_work() -> None:
        search.notes += remarks(search.problem)
        work(search)

    interrupted, history = watch(search.case, clock, whole_work, partial(_progress, search), progress)
    return with_history(_result(search, time_limit, interrupted), history)


def search_and_explain(search: Search, on_program: Callable[[Program], None] = lambda _: None) -> None:
    """Run the case's method; if it finds no design, add notes that say what is in the way."""
    if search.problem.configurations and not search.problem.start:
        with search.until_time_is_up():
            design_configurations(search, search_and_explain)
        return
    whole = search.clock
    search.clock = whole.part(_SHARE_WITHOUT_DESIGN)
    run_method(search, on_program)
    if not search.best:
        search.stage = "diagnosis"
        with contextlib.suppress(OutOfTime):
            diagnose(search, whole.part(1, max(_DIAGNOSIS_S, whole.seconds)))


def _figures(found: Incumbent) -> dict[str, Any]:
    """Return an incumbent's status, objective and bound. The bound of a narrowed search does not count."""
    proven, bound = found.proven and not found.narrowed, None if found.narrowed else found.bound
    if bound is not None:
        bound = found.objective if proven else min(bound, found.objective)
        bound = None if math.isinf(bound) else bound
    if found.best:
        return {"status": "optimal" if proven else "feasible", "objective": found.objective, "bound": bound}
    return {"status": "infeasible" if proven else "unknown", "objective": None, "bound": bound}


def _progress(search: Search) -> Progress:
    figures = _figures(copy.copy(search.incumbent))
    return progress_of(search.clock, search.stage, figures["objective"], figures["bound"])


def _on_grid(found: Incumbent) -> dict[str, Any]:
    """Return `Result.grid`: the figures of the design as it was before it left the grid."""
    figures = _figures(found)
    return figures | {
        "gap": gap_of(figures["objective"], figures["bound"]),
        "metrics": metrics(found.best) if found.best else {},
    }


def _result(search: Search, time_limit: float, interrupted: bool) -> Result:
    search = replace(search, incumbent=copy.copy(search.incumbent))  # the thread may still be running
    found, best, seconds = search.incumbent, search.best, search.clock.seconds
    if best and (start := search.problem.start):
        best = Assessment(best.problem, with_marks_of(start, best.design))
    notes, figures = [*search.notes, *found.notes], metrics(best) if best else {}
    if figures.get("area_balance", 1) < _SLIVER_BALANCE and "balance" in search.problem.method.rules:
        notes.append("A sector is a sliver; set sectors.area_balance to keep all of them usable.")
    notes += altitude_notes(best) if best else ()
    if not (interrupted or found.proven or search.ended):
        notes.append(CUT_SHORT.format("a better design" if best else "a design"))
    return Result(
        case=search.case,
        **_figures(found),
        design=with_profiles(best) if best else None,
        grid=_on_grid(found.on_grid) if found.on_grid and not search.problem.start else None,
        seconds=seconds,
        seed=search.seed,
        time_limit=float(time_limit),
        interrupted=interrupted,
        engine=search.case.engine,
        **(timed_fields(best, figures) if best else {"metrics": {}}),
        violations=best.violations if best else (),
        notes=tuple(notes),
        **{name: detail() for name, detail in search.details.copy().items()},
        _route_grid=found.route_grid,
        _sector_grids=tuple(found.sector_grids),
    )

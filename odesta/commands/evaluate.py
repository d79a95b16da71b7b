"""`evaluate`: score a given design by the same rules and metrics as a solved one."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from odesta.case.load import checked
from odesta.case.methods import GRID_MODELS
from odesta.case.problem import Problem
from odesta.case.remarks import remarks
from odesta.case.schema import Case
from odesta.commands.given.fitting import fit_all
from odesta.commands.given.reading import GivenDesign, given_design, name_of
from odesta.design import Design
from odesta.errors import InputError
from odesta.geometry.segments import SAME_NM
from odesta.result import EvaluateResult, Result
from odesta.rules.advice import altitude_notes
from odesta.rules.assessment import Assessment, assess_given
from odesta.rules.route_grid import RoutePoints
from odesta.rules.rule import distinct
from odesta.rules.taskload import route_model, taskload_is_area


def evaluate(case: Case, design: Design | str | os.PathLike[str]) -> Result:
    """Score and check given routes, sectors or both. The result is `feasible` if no rule is broken.

    Args:
        case: The case, whose method decides which rules bind.
        design: A `Design` in the case's plane, or the path of a GeoJSON, KML, KMZ or OpenAir file.

    Example:
        >>> case = odesta.load_case("hotspots")
        >>> odesta.evaluate(case, odesta.solve(case).design).violations
        ()
    """
    case = checked(case)
    return score(case, *given_design(Problem(case), design))


def score(case: Case, given: GivenDesign, file: Path | None) -> Result:
    """Return the evaluation of a design that is already read. `file` is where it came from."""
    start, problem = time.monotonic(), Problem(case)
    design, fittings = fit_all(problem, given, source := str(file or "the design"))
    if problems := list(unmeasurable(assessed := assess_given(problem, design))):
        raise InputError(source, problems)
    violations = distinct((*(each for own in fittings for each in own.violations), *assessed.violations))
    method = problem.method
    complete = (design.routes or method.routes != "always") and (design.sectors or not method.sectors)
    return EvaluateResult.of(
        assessed,
        violations,
        name_of(file),
        objective=assessed.objective if complete and all(each.whole_routes for each in fittings) else None,
        notes=(
            *remarks(assessed.problem),
            *dict.fromkeys(note for each in fittings for note in each.notes),
            *_scope_notes(assessed, bool(complete)),
            *altitude_notes(assessed),
        ),
        seconds=time.monotonic() - start,
        _design_file=file.resolve() if file else None,
    )


def unmeasurable(assessed: Assessment) -> Iterator[str]:
    """Yield each reason why the case's method cannot score the design."""
    problem, design = assessed.problem, assessed.design
    method = problem.method
    if method.needs_tracks and not (method.sectors and design.sectors):
        yield f'{method.name} has nothing of it to score; give sectors, and method = "cuts" or the like'
    if not design.sectors:
        return
    if assessed.by_cells:
        if not assessed.hotspots:
            yield 'it has no routes, from which "voronoi" takes its hotspots; add them, or list hotspots'
    elif design.route_grid and (model := route_model(problem)) in GRID_MODELS:
        for tree in assessed.arrival_trees:
            points = KDTree(RoutePoints.of(problem, tree.system, design.route_grid).xy)
            if not problem.designs_routes or np.any(points.query(tree.legs)[0] > SAME_NM):
                yield f'its routes are off the grid that taskload.routes = "{model}" needs; use "traffic"'


def _scope_notes(assessed: Assessment, complete: bool) -> Iterator[str]:
    """Yield notes on what the evaluation leaves unchecked or unscored."""
    problem, design, method = assessed.problem, assessed.design, assessed.case.method
    if not complete:
        lacking = "sectors" if design.routes else "routes"
        yield f"There is no objective, as that of {method} needs {lacking} too."
    if design.routes and not problem.designs_routes:
        yield f"The routes count as fixed under {method}, and are not held to the route rules."
    if design.sectors and not problem.method.sectors:
        yield f"The sectors are measured but not checked, as no sector rule binds {method}."
    if design.sectors and problem.case.entries and taskload_is_area(problem) and not assessed.by_cells:
        yield "With no routes or heat, taskload is area."

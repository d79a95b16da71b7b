"""`evaluate`: a given design through the rules and metrics that every solved one passes."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from odesta.case.load import rechecked
from odesta.case.scene import Scene
from odesta.case.schema import SECTOR_METHODS, Case
from odesta.design import Design
from odesta.errors import InputError
from odesta.evaluation.fitting import Fitting
from odesta.evaluation.reading import Given, given_design, name_of
from odesta.geometry.segments import SAME_NM
from odesta.result import Result
from odesta.rules.assessment import Assessment
from odesta.rules.metrics import metrics
from odesta.rules.route_grid import RoutePoints
from odesta.rules.taskload import route_model, taskload_is_area
from odesta.solving import remarks


def evaluate(case: Case, design: Design | str | os.PathLike[str]) -> Result:
    """Score and check routes, sectors or both: a `Design` in the case's plane, or the name of a map file.

    The rules are those that bind the case's method. The result is `feasible` if none is broken.
    """
    case = rechecked(case)
    return score(case, *given_design(Scene(case), design))


def score(case: Case, given: Given, file: Path | None) -> Result:
    start = time.monotonic()
    fitting = Fitting(Scene(case), given)
    design = fitting.design
    assessed = Assessment(Scene(case, design, departures=design.departures), design)
    if problems := fitting.problems or list(_unmeasurable(assessed)):
        raise InputError(str(file or "the design"), problems)
    every = (*fitting.violations, *assessed.violations)
    violations = tuple(
        {(each.message, each.at and tuple(np.round(each.at, 2))): each for each in every}.values()
    )
    complete = (design.routes or not Scene(case).designs_routes or assessed.by_cells) and (
        design.sectors or case.method not in SECTOR_METHODS
    )
    return Result(
        case=case,
        status="unknown" if violations else "feasible",
        design=design,
        objective=assessed.objective if complete and fitting.whole_routes else None,
        bound=None,
        metrics=metrics(assessed),
        violations=violations,
        notes=(*remarks(assessed.scene), *fitting.notes, *_scope(assessed, bool(complete))),
        evaluated=name_of(file),
        seconds=time.monotonic() - start,
        seed=0,
        time_limit=0.0,
        interrupted=False,
        engine="none",
        _design_file=file.resolve() if file else None,
    )


def _unmeasurable(assessed: Assessment) -> Iterator[str]:
    scene, design = assessed.scene, assessed.design
    if scene.case.method == "flows" or (scene.from_traffic and not design.sectors):
        yield f'{scene.case.method} has nothing of it to score; give sectors, and method = "cuts" or the like'
    if not design.sectors:
        return
    if assessed.by_cells:
        if not assessed.hotspots:
            yield 'it has no routes, from which "voronoi" takes its hotspots; add them, or list hotspots'
    elif design.route_grid and (model := route_model(scene)) in ("degree", "levels"):
        points = KDTree(RoutePoints.of(scene, design.route_grid).xy)
        if not scene.designs_routes or np.any(points.query(assessed.tree.legs)[0] > SAME_NM):
            yield f'its routes are off the grid that taskload.routes = "{model}" needs; use "traffic"'


def _scope(assessed: Assessment, complete: bool) -> Iterator[str]:
    scene, design, method = assessed.scene, assessed.design, assessed.scene.case.method
    if not complete:
        lacking = "sectors" if design.routes else "routes"
        yield f"There is no objective, as that of {method} needs {lacking} too."
    if design.routes and not scene.designs_routes:
        yield f"The routes count as fixed under {method}, and are not held to the route rules."
    if design.sectors and method not in SECTOR_METHODS:
        yield f"The sectors are measured but not checked, as no sector rule binds {method}."
    if design.sectors and scene.case.entries and taskload_is_area(scene) and not assessed.by_cells:
        yield "With no routes or heat, taskload is area."

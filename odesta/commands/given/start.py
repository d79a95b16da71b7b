"""Preparing a given design as the start of a search."""

import os
from dataclasses import replace
from pathlib import Path

import shapely

from odesta.case.load import with_settings
from odesta.case.methods import GRID_MODELS
from odesta.case.problem import Problem
from odesta.case.schema import Case, source_name
from odesta.commands.given.fitting import fit_all
from odesta.commands.given.reading import given_design
from odesta.design import Design, Lock, blocks_of
from odesta.errors import InputError
from odesta.geometry.segments import TOUCH_NM, spot
from odesta.rules.taskload import route_model
from odesta.rules.tiling import low_sectors


def cannot_start(case: Case) -> str:
    """Return why a case cannot be solved from a given design, or no text if it can."""
    method = (problem := Problem(case)).method
    if method.sectors not in ("grid", None) or method.needs_tracks:
        remedy = "use joint, sequential, routes or sectors"
        return f'method is "{case.method}", which cannot start from a design; {remedy}'
    if case.engine != "search":
        return 'engine is "mip", which cannot start from a design; set it to "search"'
    if case.sectors.count == "fewest" and method.sectors:
        return 'sectors.count is "fewest", which cannot start from a design; give a number'
    if method.sectors and problem.designs_routes and (model := route_model(problem)) in GRID_MODELS:
        return f'taskload.routes is "{model}", which needs the routes on a grid; use "traffic"'
    return ""


def starting_problem(
    case: Case, design: Design | str | os.PathLike[str]
) -> tuple[Problem, list[str], Path | None]:
    """Return the problem with its `start`, notes on how that was read, and its file if it has one."""
    if fault := cannot_start(case):
        raise InputError(source_name(case), [fault])
    problem = Problem(case)
    free = {"routes.refine": problem.designs_routes, "sectors.smooth": bool(problem.method.sectors)}
    problem = Problem(with_settings(case, {key: True for key, is_free in free.items() if is_free}))
    given, file = given_design(problem, design)
    start, fittings = fit_all(problem, given, source := str(file or "the design"))
    notes = list(dict.fromkeys(note for each in fittings for note in each.notes))
    try:
        parts = [
            _usable(part, own.design, notes)
            for part, own in zip(problem.configurations or [problem], fittings, strict=True)
        ]
    except ValueError as error:
        raise InputError(source, [str(error)]) from None
    start = problem.joining(parts)
    return (
        replace(problem.with_sids_of(start), sid_profiles=(), start=start),
        list(dict.fromkeys(notes)),
        file,
    )


def _usable(problem: Problem, design: Design, notes: list[str]) -> Design:
    """Return the parts of a design that a search can start from. A `ValueError` says why it cannot."""
    routed = {route.name for route in design.routes}
    if (
        problem.designs_routes
        and routed
        and (missing := [name for name in problem.demand if name not in routed])
    ):
        raise ValueError(f"it has no route for {', '.join(missing)}; add one, or leave out all the routes")
    if (
        problem.case.exits
        and problem.has_routes
        and len(design.departures) < sum(len(each.demand) for each in problem.departures)
    ):
        raise ValueError('it lacks a SID for an exit; give a line of the kind "sid" for each')
    if problem.case.routes.fixed:
        design = replace(design, routes=problem.fixed_routes)
    if not problem.method.sectors:
        design = replace(
            design,
            sectors=(),
            special_sectors=(),
            locks=tuple(each for each in design.locks if each.is_of_routes),
        )
    elif design.sectors and (fault := _misfit(problem, design)):
        if not all(lock.is_of_routes for lock in design.locks):
            raise ValueError(f"{fault}; unlock its corners and boundaries, and the sectors are drawn afresh")
        notes.append(f"The sectors are drawn afresh, as {fault.replace('it has', 'the start has')}.")
        design = replace(design, sectors=())
    return replace(design, locks=tuple(_placed(design, each) for each in design.locks))


def _misfit(problem: Problem, design: Design) -> str:
    """Return why a design's sectors cannot be moved into ones that the case allows, if they cannot."""
    sectors, lows = problem.case.sectors, low_sectors(design.sectors)
    if (len(design.sectors), len(lows)) != (sectors.count, sectors.low_count):
        low = f" and {len(lows)} low, with sectors.low_count = {sectors.low_count}" * bool(
            lows or sectors.low_count
        )
        return f"it has {len(design.sectors)} sectors, with sectors.count = {sectors.count}{low}"
    uppers = [each.polygon for each in design.sectors if each not in lows]
    gaps = shapely.union_all(uppers).symmetric_difference(problem.sectored).area
    overlaps = shapely.area(uppers).sum() - problem.sectored.area
    is_tiled = max(gaps, overlaps) < TOUCH_NM * problem.sectored.length / 10
    return (
        ""
        if is_tiled and all(each.geom_type == "Polygon" for each in uppers)
        else "it has sectors that do not tile the airspace"
    )


def _placed(design: Design, lock: Lock) -> Lock:
    """Return a lock as it lies on the fitted design."""
    paths = (*design.routes, *design.departures)
    if lock.kind == "route" and paths:
        path = min(paths, key=lambda each: each.line.hausdorff_distance(lock.shape))
        return Lock("route", tuple(map(spot, path.line.coords)), path.name)
    borders = [each.polygon.boundary for each in blocks_of(*design.sectors)]
    own = shapely.GeometryCollection([each.line for each in paths] if lock.is_of_routes else borders)
    if not own.buffer(TOUCH_NM).covers(lock.shape):
        line = "route" if lock.is_of_routes else "boundary"
        raise ValueError(f"a locked {lock.kind} lies on no {line}; move or unlock it")
    through = [each for each in paths if lock.is_of_routes and each.line.dwithin(lock.shape, TOUCH_NM)]
    return lock._replace(route=through[0].name) if through and through[0] in design.departures else lock

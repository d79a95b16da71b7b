"""`solve --start`: mending and improving a given design off the grid, with what it has locked held."""

import contextlib
import math
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from odesta.case.problem import Problem
from odesta.design import Design, NamedPoint, Sector
from odesta.joint.candidate import detour_limit
from odesta.joint.configurations import SharedSectors, combined
from odesta.joint.departures import with_sids_mended
from odesta.joint.refine import improve, move_both, take_if_better
from odesta.off_grid.anneal import compiling_annealer
from odesta.off_grid.brief import Brief
from odesta.off_grid.free_trees import free_trees
from odesta.off_grid.search import PATIENCE
from odesta.rules.assessment import as_written, is_legal
from odesta.rules.edge_heat import weighs_edges
from odesta.rules.forest import Forest
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search

_ROUTES_SHARE, _MENDING_SHARE = 0.25, 0.7
_SAME_WAYPOINT_NM = 3
"""A waypoint keeps the name that the user gave it if it has moved by no more than this."""


def improve_start(search: Search) -> None:
    """Search from the problem's start. That itself is the first design, if it keeps the rules."""
    problem, start = search.problem, search.problem.start
    assert start is not None
    search.stage, search.incumbent.narrowed = "improving", True
    with compiling_annealer(bool(problem.method.sectors) and weighs_edges(problem.case), problem.in_layers):
        if problem.configurations:
            _improve_configurations(search)
            return
        problem = search.problem = with_sids_mended(search, problem, search.clock.part(_ROUTES_SHARE))
        search.shortlist.add_miss(math.inf, lambda: start, "start")
        if (start.sectors or not problem.method.sectors) and (start.routes or not problem.designs_routes):
            take_if_better(search, start)
        if not problem.method.sectors:
            _better_routes(search, problem, search.clock)
        elif not problem.designs_routes:
            _fit_sectors(search, start)
        elif problem.method.allows_detours:
            _improve_both(search, start)
        elif trees := _better_routes(search, problem, search.clock.part(_ROUTES_SHARE)):
            _fit_sectors(search, replace(start, routes=trees[0].routes))


def _better_routes(search: Search, problem: Problem, clock: Clock) -> list[Forest]:
    """Return legal routes from the start's, the best first. If they are all that is designed, offer them."""
    assert problem.start is not None

    def offer(forest: Forest) -> None:
        if problem is search.problem and not problem.method.sectors:
            take_if_better(search, Design(forest.routes), search.incumbent.objective)

    look = partial(free_trees, problem, problem.arrivals[0], [problem.start.routes], partial(search.rng, 3))
    trees = look(clock, 0 if problem.method.allows_detours else None, offer)
    if not trees and clock is not search.clock:  # nothing else is of use without legal routes
        trees = look(search.clock.part(_MENDING_SHARE), None, offer)
    own = Forest.of_arrivals(problem, as_written(problem, problem.start).routes)
    return sorted([*trees, *[own] * bool(own.routes and is_legal(own))], key=lambda each: each.cost)


def _fit_sectors(search: Search, start: Design) -> None:
    brief = Brief(search.problem, Design(start.routes, sector_grid=start.sector_grid), free_sectors=True)
    improve(search, brief, [start], search.clock, PATIENCE)


def _improve_both(search: Search, start: Design) -> None:
    """Move routes and sectors together. Routes may cost what the start's do, or a detour from the best."""
    problem = search.problem
    trees = _better_routes(search, problem, search.clock.part(_ROUTES_SHARE))
    costs = [detour_limit(search.case, each.cost) for each in trees[:1]]
    most_cost = max(*costs, Forest.of_arrivals(problem, start.routes).cost) if costs else math.inf
    starts = [*[start] * bool(start.routes), *(replace(start, routes=each.routes) for each in trees[:2])]
    if starts:
        move_both(search, Design(sector_grid=start.sector_grid), starts, most_cost)


def _improve_configurations(search: Search) -> None:
    problem, start = search.problem, search.problem.start
    assert start is not None
    parts = [
        with_sids_mended(search, part.with_sids_of(part.start), search.clock.part(_ROUTES_SHARE))
        for part in problem.configurations
        if part.start
    ]
    as_given = combined(problem, [as_written(part, part.start) for part in parts if part.start])
    if (start.sectors or not problem.method.sectors) and not as_given.violations:
        search.incumbent.best = as_given
        search.found_one()
    routed = []
    whole = search.clock.part(_ROUTES_SHARE if problem.method.sectors else 1)
    for number, part in enumerate(parts):
        assert part.start is not None
        if not (trees := _better_routes(search, part, whole.part(1 / (len(parts) - number)))):
            search.notes.append(
                f"No legal routes were found for the configuration {part.case.configuration}."
            )
            return
        own = Forest.of_arrivals(part, part.start.routes)
        stay = problem.method.allows_detours and own.routes and is_legal(own)  # they suit the sectors
        routed.append(as_written(part, Design(own.routes if stay else trees[0].routes)))
    if problem.method.sectors:
        with contextlib.suppress(OutOfTime):
            SharedSectors(search, routed, Design(sectors=start.sectors)).run()
    else:
        search.incumbent.best = combined(problem, routed)


def with_marks_of(start: Design, design: Design) -> Design:
    """Return a design with the start's locks, and with its names on the nearest sectors and waypoints."""
    own = dict(start.configurations)
    parts = tuple((name, with_marks_of(own[name], each)) for name, each in design.configurations)
    corners = shapely.get_coordinates([route.line for route in (*design.routes, *design.departures)])
    names = {}
    for each in start.waypoint_names if len(corners) else ():
        if (gaps := np.hypot(*(corners - each.at).T)).min() <= _SAME_WAYPOINT_NM:
            names[tuple(corners[gaps.argmin()].tolist())] = each.name
    named = tuple(NamedPoint(name, (x, y)) for (x, y), name in names.items())
    sectors = _named_after(start.sectors, design.sectors)
    return replace(design, sectors=sectors, locks=start.locks, waypoint_names=named, configurations=parts)


def _named_after(old: tuple[Sector, ...], new: tuple[Sector, ...]) -> tuple[Sector, ...]:
    """Return new sectors in the order and with the names of the old ones that they are most like."""
    if len(old) != len(new) or not new:
        return new
    before, after = (np.array([each.polygon for each in sectors], object) for sectors in (old, new))
    differences = shapely.area(shapely.symmetric_difference(before[:, None], after))
    pairs = zip(old, (new[number] for number in linear_sum_assignment(differences)[1]), strict=True)
    return tuple(
        replace(own, name=was.name, blocks=tuple(replace(block, name=was.name) for block in own.blocks))
        for was, own in pairs
    )

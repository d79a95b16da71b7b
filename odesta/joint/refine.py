"""`routes.refine`: after a search on the grid, routes that leave it and sectors that suit them."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from odesta.design import Design
from odesta.errors import InputError
from odesta.routes.free.search import free_trees, with_routes
from odesta.rules.assessment import Assessment, assess_as_written
from odesta.rules.costs import weighted_cost
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search
from odesta.sectors.grid.search import design_sectors

_GAIN = 1e-4
"""A saving of less than this share of the cost counts as none."""
_TREES_FOR_SECTORS = 3


def refine(search: Search, method: Callable[[Search], None]) -> None:
    """Replace the best design by one with free routes, if one is legal and better; else note why not."""
    assert search.best is not None
    search.stage, on_grid, sectors = "refining", search.best, search.problem.method.sectors
    with contextlib.suppress(OutOfTime):
        if sectors == "grid":
            _with_grid_sectors(search, on_grid)
        elif trees := _cheaper_routes(search, on_grid, search.clock.part(0.6 if sectors else 1)):
            if sectors:
                _rerun_method(search, trees[0].design, method)
            else:
                search.incumbent.leave_grid(trees[0])
    if search.best is on_grid:
        found = "were found" + " in the time" * search.clock.ran_out
        search.notes.append(f"The routes stay on the grid, as no free ones {found} that are legal and gain.")


def _cheaper_routes(search: Search, on_grid: Assessment, clock: Clock) -> list[Assessment]:
    """Return designs of free routes alone that cost less than those on the grid, the cheapest first."""
    trees = free_trees(search.incumbent.origin[0], search.rng(3), clock)
    assessed = (assess_as_written(search.problem, Design(tree.routes)) for tree in trees)
    return [each for each in assessed if each.route_cost < on_grid.route_cost * (1 - _GAIN)]


def _rerun_method(search: Search, routes: Design, method: Callable[[Search], None]) -> None:
    """Run the method with the free routes held, and take its design with its notes and details."""
    again = search.beside(replace(search.problem, held_routes=routes.routes), search.clock.part(1))
    try:
        method(again)
    except InputError as error:  # other routes have other hotspots
        search.notes.append(f"With refined routes, {error.problems[0]}.")
    finally:
        if again.best and not (assessed := Assessment(search.problem, again.best.design)).violations:
            search.incumbent.leave_grid(assessed)
            search.details, search.incumbent.notes = again.details, again.incumbent.notes


def _with_grid_sectors(search: Search, on_grid: Assessment) -> None:
    """Free the routes within the present sectors, solve the sectors again for free trees, and free again."""
    _free_within_sectors(search, on_grid, search.clock.part(0.3))
    mended, trees = search.best, _cheaper_routes(search, on_grid, search.clock.part(0.3))
    assert mended is not None
    for tree in [*([] if mended is on_grid else [mended]), *trees[:_TREES_FOR_SECTORS]]:
        _solve_sectors(search, tree, on_grid, search.clock.part(0.35))
    if search.best and search.best is not mended:
        _free_within_sectors(search, search.best, search.clock.part(1))


def _free_within_sectors(search: Search, sectored: Assessment, clock: Clock) -> None:
    """Move a design's routes off the grid within its sectors, and keep the result if it is better."""
    for tree in free_trees(search.incumbent.origin[0], search.rng(3), clock, sectored):
        _keep_if_better(search, with_routes(sectored, tree))


def _solve_sectors(search: Search, tree: Assessment, on_grid: Assessment, clock: Clock) -> None:
    """Design sectors for a tree that is held fixed, and keep the result if it is better."""
    again = search.beside(replace(search.problem, held_routes=tree.design.routes), clock)
    with contextlib.suppress(OutOfTime):
        design_sectors(again, first=on_grid.design.sector_grid)
    if again.best:
        _keep_if_better(search, Assessment(search.problem, again.best.design))
    of_routes = weighted_cost(search.case, tree.route_cost, 0)
    for key, (cost, design) in again.shortlist.runners_up.items() if search.incumbent.on_grid else ():
        search.shortlist.add_runner_up(cost + of_routes, key, design)


def _keep_if_better(search: Search, assessed: Assessment) -> None:
    if assessed.objective < search.incumbent.objective * (1 - _GAIN) and not assessed.violations:
        if not search.incumbent.on_grid:  # smoothing must not go back to the grid's routes
            search.shortlist.runners_up = {}
        search.incumbent.leave_grid(assessed)

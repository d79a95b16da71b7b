"""What follows a search on the grid: free routes, and sectors that suit them."""

import contextlib
from dataclasses import replace

from odesta.case.schema import GRID_SECTOR_METHODS
from odesta.clock import Clock, OutOfTime
from odesta.design import Design
from odesta.errors import InputError
from odesta.refine.search import free_trees
from odesta.rules.assessment import Assessment
from odesta.rules.costs import objective
from odesta.run import Run
from odesta.sectors.search import design_sectors
from odesta.voronoi.method import design_by_cells

_GAIN = 1e-4
"""A smaller share of the cost is no gain."""
_TREES_FOR_SECTORS = 3


def refine(run: Run) -> None:
    """Replace the run's design by one with free routes, if one is legal and better. Else say why not."""
    assert run.best is not None
    run.stage, on_grid, method = "refining", run.best, run.scene.case.method
    with contextlib.suppress(OutOfTime):
        if method in GRID_SECTOR_METHODS:
            _with_sectors(run, on_grid)
        elif trees := _shorter(run, on_grid, run.clock.part(1 if method == "routes" else 0.6)):
            if method == "routes":
                run.leave_grid(trees[0])
            else:
                _with_cells(run, trees[0].design)
    if run.best is on_grid:
        in_time = " in the time" * run.clock.ran_out
        run.notes.append(
            f"The routes stay on the grid, as no free ones were found{in_time} that are legal and gain."
        )


def _shorter(run: Run, on_grid: Assessment, clock: Clock) -> list[Assessment]:
    trees = free_trees(run.origin[0], run.rng(3), clock)
    return [tree for tree in trees if tree.route_cost < on_grid.route_cost * (1 - _GAIN)]


def _with_cells(run: Run, routes: Design) -> None:
    again = run.beside(replace(run.scene, held=routes.routes), run.clock.part(1))
    try:
        design_by_cells(again)
    except InputError as error:  # other routes have other hotspots
        run.notes.append(f"With refined routes, {error.problems[0]}.")
    finally:
        if again.best and not (assessed := Assessment(run.scene, again.best.design)).violations:
            run.leave_grid(assessed)
            run.alternatives = again.alternatives
            run.notes = [*run.notes[: run.first_cell_note], *again.notes]


def _with_sectors(run: Run, on_grid: Assessment) -> None:
    """Free the routes within the sectors that there are; solve the sectors again for the best free trees;
    and let each of the two improve on the other's best."""
    _mend_routes(run, on_grid, run.clock.part(0.3))
    mended, trees = run.best, _shorter(run, on_grid, run.clock.part(0.3))
    assert mended is not None
    for tree in [*([] if mended is on_grid else [mended]), *trees[:_TREES_FOR_SECTORS]]:
        _solve_sectors(run, tree, on_grid, run.clock.part(0.35))
    if run.best and run.best is not mended:
        _mend_routes(run, run.best, run.clock.part(1))


def _mend_routes(run: Run, sectored: Assessment, clock: Clock) -> None:
    for tree in free_trees(run.origin[0], run.rng(3), clock, sectored):
        _consider(run, tree.design)


def _solve_sectors(run: Run, tree: Assessment, on_grid: Assessment, clock: Clock) -> None:
    again = run.beside(replace(run.scene, held=tree.design.routes), clock)
    with contextlib.suppress(OutOfTime):
        design_sectors(again, first=on_grid.design.sector_grid)
    if again.best:
        _consider(run, again.best.design)
    of_routes = objective(run.scene.case, tree.route_cost, 0)
    for key, (cost, design) in again.runners_up.items() if run.on_grid else ():
        run.runner_up(cost + of_routes, key, design)


def _consider(run: Run, design: Design) -> None:
    assessed = Assessment(run.scene, design)
    if assessed.objective < run.objective * (1 - _GAIN) and not assessed.violations:
        if not run.on_grid:  # smoothing must not go back to the grid's routes
            run.runners_up = {}
        run.leave_grid(assessed)

"""What follows a search on the grid: free routes, and sectors that suit them."""

import contextlib
from dataclasses import replace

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
_SHARE_FOR_TREES = 0.5
_TREES_FOR_SECTORS = 4
_WORTH_SECTORS = 0.003
"""Once a tree has sectors, a joint search tries only those that cost at most this share more."""


def refine(run: Run) -> None:
    """Replace the run's design by one with free routes, if one is legal and better. Else say why not."""
    assert run.best is not None
    run.stage, on_grid, method = "refining", run.best, run.scene.case.method
    clock = run.clock.part(1 if method == "routes" else _SHARE_FOR_TREES)
    trees = free_trees(run.origin[0], run.rng(3), clock)
    shorter = [tree for tree in trees if tree.route_cost < on_grid.route_cost * (1 - _GAIN)]
    with contextlib.suppress(OutOfTime):
        if shorter and method == "routes":
            run.leave_grid(shorter[0])
        elif shorter and method == "voronoi":
            _with_cells(run, shorter[0].design)
        elif shorter:
            _with_sectors(run, on_grid, shorter)
    if run.best is on_grid:
        why = (
            "no sectors were found that keep a gain"
            if shorter
            else "no legal tree off the grid was found that costs less"
        )
        in_time = "" if clock.left_s and run.clock.left_s else " in the time"
        run.notes.append(f"The routes stay on the grid, as {why}{in_time}.")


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


def _with_sectors(run: Run, on_grid: Assessment, trees: list[Assessment]) -> None:
    for tree in trees:  # the sectors may suit as they are
        _consider(run, replace(on_grid.design, routes=tree.design.routes, route_grid=None))
    first_with_sectors = None
    for tree in trees[:_TREES_FOR_SECTORS]:
        if first_with_sectors and (
            run.scene.case.method != "joint" or tree.route_cost > first_with_sectors * (1 + _WORTH_SECTORS)
        ):
            return
        if _solve_again(run, tree, on_grid, run.clock.part(1 if first_with_sectors else 0.6)):
            first_with_sectors = first_with_sectors or tree.route_cost


def _solve_again(run: Run, tree: Assessment, on_grid: Assessment, clock: Clock) -> bool:
    """Returns whether the tree has any legal sectors."""
    again = run.beside(replace(run.scene, held=tree.design.routes), clock)
    again.time_limit = run.clock.limit_s
    with contextlib.suppress(OutOfTime):
        design_sectors(again, first=on_grid.design.sector_grid)
    if again.best and _consider(run, again.best.design):
        of_routes = objective(run.scene.case, tree.route_cost, 0)
        run.runners_up = {key: (cost + of_routes, design) for key, (cost, design) in again.runners_up.items()}
    return again.best is not None


def _consider(run: Run, design: Design) -> bool:
    assessed = Assessment(run.scene, design)
    if better := assessed.objective < run.objective * (1 - _GAIN) and not assessed.violations:
        run.leave_grid(assessed)
        run.runners_up = {}
    return better

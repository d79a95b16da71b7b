"""`routes.refine` and `sectors.smooth`: how each method uses the search off the grid."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from odesta.design import Design
from odesta.errors import InputError
from odesta.joint.candidate import detour_limit
from odesta.joint.sequential import search_in_sequence
from odesta.joint.several_runways import design_for_several_runways
from odesta.off_grid import search as off_grid
from odesta.off_grid.brief import Brief
from odesta.off_grid.free_trees import free_trees
from odesta.routes.grid.best_routes import best_routes
from odesta.rules.assessment import Assessment, as_written, assess_as_written, is_legal
from odesta.rules.forest import Forest
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search
from odesta.sectors.grid.search import mend_sectors, sketch_sectors

_GAIN = 1e-4
"""A saving of less than this share of the cost counts as none."""
_TREES_FOR_SECTORS = 2


def first_designs(search: Search) -> None:
    """Find a few designs on the grid for smoothing to start from, with no bound and no proof."""
    if search.problem.in_layers:  # the grid has no such sectors
        if search.problem.designs_routes:
            best_routes(search)
        if search.problem.method.allows_detours and not search.problem.refines_routes:
            search.notes.append(
                "The layers are fitted to the grid's best tree; routes.refine moves the routes too."
            )
    elif search.problem.designs_routes and search.problem.has_several_runways:
        design_for_several_runways(search, brief=True)
    elif search.problem.designs_routes:
        search_in_sequence(search, 1, None)
    else:
        sketch_sectors(search)


def leave_grid(search: Search, method: Callable[[Search], None]) -> None:
    """Free what the case asks for. A design of the grid only gives way to one that is legal and better."""
    problem, sectors = search.problem, search.problem.method.sectors
    search.stage = "off the grid"
    if problem.smooths_sectors and problem.refines_routes and problem.method.allows_detours:
        _free_both(search)
    elif problem.smooths_sectors:
        _free_sectors(search)
    elif sectors == "grid":
        _with_grid_sectors(search)
    elif not sectors:
        _best_trees(search, search.clock, lambda tree: take_if_better(search, Design(tree.routes)))
    elif trees := _cheaper(search, _best_trees(search, search.clock.part(0.6))):
        _rerun_method(search, trees[0], method)


def take_if_better(search: Search, design: Design, to_beat: float | None = None) -> bool:
    """Keep a legal design if it beats an objective, by default the grid's. Return whether it is legal."""
    assessed, incumbent = assess_as_written(search.problem, design), search.incumbent
    to_beat = (incumbent.on_grid or incumbent).objective if to_beat is None else to_beat
    if not assessed.violations and assessed.objective < to_beat * (1 - _GAIN):
        incumbent.leave_grid(assessed)
        search.found_one()
    return not assessed.violations


def improve(
    search: Search, brief: Brief, starts: Sequence[Design], clock: Clock, patience: int
) -> list[Design]:
    """Search off the grid. Return the best draft as a design, legal or not, if there is one."""
    take = partial(take_if_better, search, to_beat=search.incumbent.objective)
    engine = off_grid.OffGridSearch(brief, starts, partial(search.rng, 5), take)
    try:
        engine.run(clock, min(patience, 1) if search.trial else patience)
    except OutOfTime:
        if clock is search.clock or (search.trial and search.best):
            raise
    finally:
        for draft in engine.pool if not search.best else ():
            search.shortlist.add_miss(draft.fault, partial(engine.design_of, draft), search.stage)
    return [engine.design_of(draft) for draft in engine.pool[:1]]


def _best_trees(
    search: Search,
    clock: Clock,
    on_best: Callable[[Forest], object] = lambda _: None,
    patience: int | None = None,
) -> list[Forest]:
    problem, on_grid = search.problem, search.incumbent.tree or (search.best and search.best.design)
    starts = [design.routes for design in (on_grid, *search.shortlist.tangled()) if design]
    return free_trees(problem, problem.arrivals[0], starts, partial(search.rng, 3), clock, patience, on_best)


def _cheaper(search: Search, trees: list[Forest]) -> list[Forest]:
    """Return the trees that cost less than the routes of the design on the grid, if there is one."""
    on_grid = (search.incumbent.on_grid or search.incumbent).best
    return [each for each in trees if not on_grid or each.cost < on_grid.route_cost * (1 - _GAIN)]


def _most_route_cost(search: Search, trees: list[Forest]) -> float:
    """Return the limit that `joint.max_detour` sets, from the grid's best tree or else the best free one."""
    problem, on_grid = search.problem, search.incumbent.tree
    best = [Forest.of_arrivals(problem, on_grid.routes)] if on_grid else trees[:1]
    if not best:
        return math.inf
    return detour_limit(search.case, best[0].cost) if problem.method.allows_detours else best[0].cost


def _grid_designs(search: Search) -> list[Design]:
    """Return the best design so far, and then the runners-up of the grid."""
    runners_up = sorted(search.shortlist.runners_up.values(), key=lambda each: each[0])
    return [search.best.design, *(design() for _, design in runners_up[1:])] if search.best else []


def _without_sectors(search: Search, design: Design) -> Design:
    """Return a design's routes with the sector grid on which edges are weighed."""
    grids = [search.best.design.sector_grid] if search.best else search.incumbent.sector_grids
    return Design(design.routes, route_grid=design.route_grid, sector_grid=next(iter(grids), None))


def _free_both(search: Search) -> None:
    """Move routes and sectors together, from the grid's designs and from the best free trees."""
    problem, starts = search.problem, _grid_designs(search)
    trees = _best_trees(search, search.clock.part(0.25), patience=0 if search.incumbent.tree else None)
    starts = [*(Design(tree.routes) for tree in trees), *starts, *filter(None, [search.incumbent.tree])]
    if starts:
        if problem.has_several_runways:  # sectors alone move far faster, and give an early design
            sectors_alone = Brief(problem, _without_sectors(search, starts[0]), free_sectors=True)
            starts = [*improve(search, sectors_alone, starts, search.clock.part(0.3), 1), *starts]
        move_both(search, _without_sectors(search, Design()), starts, _most_route_cost(search, trees))


def move_both(search: Search, held: Design, starts: list[Design], most_route_cost: float) -> None:
    """Anneal routes and sectors together from some designs. `held` has the grid that weighs the edges."""
    problem = search.problem
    brief = Brief(problem, held, problem.arrivals[0], True, most_route_cost, starts[0].routes)
    if not problem.in_layers:
        improve(search, brief, starts, search.clock, off_grid.PATIENCE)
        return
    # Where a free route changes layer is only estimated, so the sectors are then fitted to true profiles.
    drafts = improve(search, brief, starts, search.clock.part(0.88), off_grid.PATIENCE)
    for design in (*drafts, starts[0]):
        routed = Design(as_written(problem, design).routes)
        if is_legal(Forest.of_arrivals(problem, routed.routes)):
            patience = 0 if search.best else off_grid.PATIENCE
            sectored = drafts or starts[: bool(problem.start)]
            improve(search, Brief(problem, routed, free_sectors=True), sectored, search.clock, patience)
            return


def _free_sectors(search: Search) -> None:
    """Move the sectors round routes that are held: the best free tree if it is wanted, or else the grid's."""
    problem, starts = search.problem, _grid_designs(search)
    unrouted = None if problem.designs_routes else Design(problem.fixed_routes)
    held = [starts[0] if starts else search.incumbent.tree or unrouted]
    if problem.refines_routes:
        trees = _cheaper(search, _best_trees(search, search.clock.part(0.3)))
        held = [*(Design(tree.routes) for tree in trees[:1]), *held]
    for design in filter(None, held):
        if not search.incumbent.on_grid:
            brief = Brief(problem, _without_sectors(search, design), free_sectors=True)
            improve(search, brief, starts, search.clock, off_grid.PATIENCE)


def _with_grid_sectors(search: Search) -> None:
    """Free the routes within the present sectors, solve the sectors again for free trees, and free again."""
    trees = _cheaper(search, _best_trees(search, search.clock.part(0.25)))
    most, before = _most_route_cost(search, trees), search.best
    _free_within_sectors(search, trees, most, search.clock.part(0.3))
    mended = search.best
    routes = [tree.routes for tree in trees if tree.cost <= most][:_TREES_FOR_SECTORS]
    for each in [mended.design.routes, *routes] if mended and mended is not before else routes:
        again = search.beside(replace(search.problem, held_routes=each), search.clock.part(0.4))
        with contextlib.suppress(OutOfTime):
            mend_sectors(again, before.design.sector_grid if before else None)
        if again.best:
            take_if_better(search, again.best.design, search.incumbent.objective)
    if search.best is not mended:
        _free_within_sectors(search, trees, most, search.clock)


def _free_within_sectors(search: Search, trees: list[Forest], most_cost: float, clock: Clock) -> None:
    if search.best:
        problem, design = search.problem, search.best.design
        brief = Brief(problem, replace(design, routes=()), problem.arrivals[0], most_route_cost=most_cost)
        with contextlib.suppress(OutOfTime):
            improve(search, brief, [design, *(Design(tree.routes) for tree in trees)], clock, 1)


def _rerun_method(search: Search, tree: Forest, method: Callable[[Search], None]) -> None:
    """Run the method with the free routes held, and take its design with its notes and details."""
    again = search.beside(replace(search.problem, held_routes=tree.routes), search.clock.part(1))
    try:
        method(again)
    except InputError as error:  # other routes have other hotspots
        search.notes.append(f"With refined routes, {error.problems[0]}.")
    finally:
        if again.best and not (assessed := Assessment(search.problem, again.best.design)).violations:
            search.incumbent.leave_grid(assessed)
            search.details, search.incumbent.notes = again.details, again.incumbent.notes

"""The stages of one search, in order: SIDs, the method on its engine, and the search off the grid."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from pkgutil import resolve_name

from odesta.case.methods import METHODS
from odesta.commands.min_sector_count import search_fewest
from odesta.joint.departures import design_departures
from odesta.joint.from_start import improve_start
from odesta.joint.refine import first_designs, leave_grid
from odesta.mip.engine import solve_by_program
from odesta.off_grid.anneal import compiling_annealer
from odesta.rules.arrival_times.schedule_rule import clash_at_an_entry
from odesta.rules.edge_heat import weighs_edges
from odesta.search.clock import OutOfTime
from odesta.search.solvers.program import Program
from odesta.search.state import Search

METHOD_FUNCTIONS: dict[str, Callable[[Search], None]] = {
    name: resolve_name(f"odesta.{method.function}") for name, method in METHODS.items()
}
"""The function that runs each method. All are imported now, so that no import falls within a time limit."""
_GRID_SHARE, _TIMED_GRID_SHARE = 0.5, 0.15
"""The most of the time that the grid gets, if the design is then to leave it.

With flights it gets less, as free routes can be stretched to a schedule that few trees of the grid have.
"""


def run_method(search: Search, on_program: Callable[[Program], None] = lambda _: None) -> None:
    """Run the case's method. `on_program` is called with each integer program before it is solved."""
    problem, case, method = search.problem, search.case, search.problem.method
    function = METHOD_FUNCTIONS[method.name]
    design = (
        partial(solve_by_program, design=function, on_program=on_program)
        if case.engine == "mip"
        else function
    )
    tries_counts = case.sectors.count == "fewest" and method.fewest == "by_trying_counts"
    on_grid = partial(search_fewest, design=design) if tries_counts else design
    # Free sectors gain little from better ones on the grid, unless that search also settles something else.
    settles_more = (
        tries_counts or case.engine == "mip" or (method.allows_detours and not problem.refines_routes)
    )
    sketches = problem.in_layers or (problem.smooths_sectors and not settles_more)
    with search.until_time_is_up():
        if problem.designs_routes and problem.flights and (clash := clash_at_an_entry(problem)):
            search.notes.append(clash)
            search.incumbent.raise_bound(math.inf)
            return
        if problem.start:
            improve_start(search)
            return
        if case.exits and problem.has_routes and not design_departures(search):
            return
        if not (problem.refines_routes or problem.smooths_sectors):
            on_grid(search)
            return
        with (
            compiling_annealer(problem.smooths_sectors and weighs_edges(case), problem.in_layers),
            _within_share(search),
        ):
            (first_designs if sketches else on_grid)(search)
        if search.trial and search.best:
            return
        with _if_nothing_leaves_the_grid(search):
            if search.best or not tries_counts:
                leave_grid(search, function)
            if sketches and not (search.incumbent.on_grid or problem.in_layers):
                on_grid(search)


@contextlib.contextmanager
def _within_share(search: Search) -> Iterator[None]:
    """Give the block only the grid's share of the time that is left."""
    limit, without_design = search.time_limit, search.clock.limit_s
    share = _TIMED_GRID_SHARE if search.problem.flights and search.problem.refines_routes else _GRID_SHARE
    share_s = search.clock.seconds + share * (max(limit, without_design) - search.clock.seconds)
    search.time_limit, search.clock.limit_s = min(limit, share_s), min(without_design, share_s)
    with contextlib.suppress(OutOfTime):
        yield
    search.time_limit, search.clock.limit_s = limit, limit if search.best else without_design


@contextlib.contextmanager
def _if_nothing_leaves_the_grid(search: Search) -> Iterator[None]:
    """If the block finds nothing off the grid, say so. A proof that the grid has no design is then none."""
    try:
        yield
    finally:
        problem, incumbent = search.problem, search.incumbent
        found = "found" + " in the time" * search.clock.ran_out
        lacks_held_routes = problem.designs_routes and not (problem.refines_routes or incumbent.tree)
        if search.best and not incumbent.on_grid:
            search.notes.append(f"The design stays on the grid, as no better one was {found} off it.")
        elif not (search.best or lacks_held_routes):
            if incumbent.proven and not problem.in_layers:
                search.notes.append(
                    f"There is no design on the grid. One may exist off it, but none was {found}."
                )
            incumbent.narrowed = True

"""The stages of one search, in order: SIDs, the method on its engine, refining, and smoothing."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pkgutil import resolve_name

from odesta.case.methods import METHODS
from odesta.commands.min_sector_count import search_fewest
from odesta.joint.refine import refine
from odesta.mip.engine import solve_by_program
from odesta.routes.departures import design_departures
from odesta.search.clock import OutOfTime
from odesta.search.solvers.program import Program
from odesta.search.state import Search
from odesta.sectors.grid.smooth import smooth

METHOD_FUNCTIONS: dict[str, Callable[[Search], None]] = {
    name: resolve_name(f"odesta.{method.function}") for name, method in METHODS.items()
}
"""The function that runs each method. All are imported now, so that no import falls within a time limit."""
_SMOOTHING_SHARE = 0.15
_REFINING_SHARE = 0.4


def run_method(search: Search, on_program: Callable[[Program], None] = lambda _: None) -> None:
    """Run the case's method. `on_program` is called with each integer program before it is solved."""
    problem, case, method = search.problem, search.case, search.problem.method
    function = METHOD_FUNCTIONS[method.name]
    design = (
        partial(solve_by_program, design=function, on_program=on_program)
        if case.engine == "mip"
        else function
    )
    smooths = case.sectors.smooth and method.sectors == "grid"
    refines = case.routes.refine and problem.designs_routes
    smoothing = _then(search, smooth, _SMOOTHING_SHARE, smooths)
    refining = _then(search, partial(refine, method=function), _REFINING_SHARE, refines)
    with search.until_time_is_up(), smoothing, refining:
        if case.exits and problem.has_routes and not design_departures(search):
            return
        if case.sectors.count == "fewest" and method.fewest == "by_trying_counts":
            search_fewest(search, design)
        else:
            design(search)


@contextlib.contextmanager
def _then(search: Search, finish: Callable[[Search], None], share: float, wanted: bool) -> Iterator[None]:
    """If a finishing stage is wanted, keep a share of the time for it and run it after the block."""
    if not wanted or search.trial:
        yield
        return
    limit = search.time_limit
    search.time_limit *= 1 - share
    with contextlib.suppress(OutOfTime):
        yield
    search.time_limit = search.clock.limit_s = limit
    if search.best:
        finish(search)

"""The table of methods."""

import contextlib
from collections.abc import Callable, Iterator

from odesta.case.schema import GRID_SECTOR_METHODS
from odesta.clock import OutOfTime
from odesta.departures import design_departures
from odesta.fewest import search_fewest
from odesta.joint.sequential import design_in_sequence
from odesta.joint.together import design_together
from odesta.mip.engine import solve_by_program
from odesta.refine.stage import refine
from odesta.routes.best import design_routes
from odesta.run import Run
from odesta.sectors.search import design_sectors
from odesta.sectors.smooth import smooth
from odesta.sectors.topologies import design_by_topology
from odesta.traffic.chord import design_by_chords
from odesta.traffic.conforming import design_conforming
from odesta.traffic.cuts import design_by_cuts
from odesta.traffic.flows import design_flows
from odesta.voronoi.method import design_by_cells

METHODS: dict[str, Callable[[Run], None]] = {
    "joint": design_together,
    "sequential": design_in_sequence,
    "routes": design_routes,
    "sectors": design_sectors,
    "topologies": design_by_topology,
    "voronoi": design_by_cells,
    "chord": design_by_chords,
    "cuts": design_by_cuts,
    "conforming": design_conforming,
    "flows": design_flows,
}
_SMOOTHING_SHARE = 0.15
_REFINING_SHARE = 0.4


def search(run: Run) -> None:
    """Run the case's method on its engine. What it finds is in the run."""
    scene, case = run.scene, run.scene.case
    smoothing = _then(
        run, smooth, _SMOOTHING_SHARE, case.sectors.smooth and case.method in GRID_SECTOR_METHODS
    )
    refining = _then(run, refine, _REFINING_SHARE, case.routes.refine and scene.designs_routes)
    with run.until_time_is_up(), smoothing, refining:
        if case.exits and scene.has_routes and not design_departures(run):
            return
        if case.sectors.count == "fewest" and case.method != "routes" and not scene.from_traffic:
            search_fewest(run, _on_engine)
        else:
            _on_engine(run)


def _on_engine(run: Run) -> None:
    method = METHODS[run.scene.case.method]
    if run.scene.case.engine == "mip":
        solve_by_program(run, method)
    else:
        method(run)


@contextlib.contextmanager
def _then(run: Run, finish: Callable[[Run], None], share: float, wanted: bool) -> Iterator[None]:
    """If a finishing step is wanted, keep a share of the time for it and do it after the block."""
    if not wanted or run.trial:
        yield
        return
    limit = run.time_limit
    run.time_limit *= 1 - share
    with contextlib.suppress(OutOfTime):
        yield
    run.time_limit = run.clock.limit_s = limit
    if run.best:
        finish(run)

"""The table of methods."""

import contextlib
from collections.abc import Callable

from odesta.clock import OutOfTime
from odesta.joint.sequential import design_in_sequence
from odesta.joint.together import design_together
from odesta.routes.best import design_routes
from odesta.run import Run
from odesta.sectors.search import design_sectors

METHODS: dict[str, Callable[[Run], object]] = {
    "joint": design_together,
    "sequential": design_in_sequence,
    "routes": design_routes,
    "sectors": design_sectors,
}


def search(run: Run) -> None:
    """Run the case's method until it ends or its time does. What it finds is in the run."""
    with contextlib.suppress(OutOfTime):
        METHODS[run.scene.case.method](run)
        run.ended = not run.clock.ran_out

"""The table of methods."""

from collections.abc import Callable

from odesta.joint.sequential import design_in_sequence
from odesta.joint.together import design_together
from odesta.mip.engine import solve_by_program
from odesta.routes.best import design_routes
from odesta.run import Run
from odesta.sectors.search import design_sectors

METHODS: dict[str, Callable[[Run], None]] = {
    "joint": design_together,
    "sequential": design_in_sequence,
    "routes": design_routes,
    "sectors": design_sectors,
}


def search(run: Run) -> None:
    """Run the case's method on its engine. What it finds is in the run."""
    method = METHODS[run.scene.case.method]
    with run.until_time_is_up():
        if run.scene.case.engine == "mip":
            solve_by_program(run, method)
        else:
            method(run)

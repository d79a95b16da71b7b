"""A sketch's list of stops, which are the places along a leg or a SID where it passes into another sector."""

from odesta.geometry.kernels import inner
from odesta.off_grid.records import Record

REENTRY_NM = 0.5
"""The least fault of a return to a sector. The shortest stay that could be undone comes on top."""


@inner
def insert_stop(sketch: Record, place: int, along: float, mark: int) -> None:
    """Add a stop to the `place` stops that are there, keeping them in order. `mark` is the caller's own."""
    while place and sketch.stops[place - 1].along > along:
        sketch.stops[place] = sketch.stops[place - 1]
        place -= 1
    sketch.stops[place].along, sketch.stops[place].mark = along, mark

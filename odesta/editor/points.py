"""What the editable routes and boundaries have in common."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field

from odesta.geometry.segments import SAME_NM, spot

Coordinate = Annotated[float, Field(allow_inf_nan=False, ge=-20_000, le=20_000)]
Place = tuple[Coordinate, Coordinate]
"""A place in the case's plane, in NM."""
MOST_POINTS = 2000


class Refused(ValueError):
    """An edit that is not made. The message tells the user why, as a sentence."""


class Frozen(BaseModel):
    """The base class of all that the editor keeps or is sent. An edit makes a new one, so undo is simple."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Point(Frozen):
    """A waypoint or a corner."""

    at: Place
    locked: bool = False
    name: str = ""
    """The name that the user has given a waypoint, if any."""


def place_on(ends: Sequence[Place], near: Place) -> Place:
    """Return the place on a leg or an edge that is nearest to another, but not at either end."""
    line = shapely.LineString(ends)
    if line.length < 100 * SAME_NM:
        raise Refused("That line is too short for another point.")
    share = np.clip(line.project(shapely.Point(near), normalized=True), 0.02, 0.98)
    return spot(line.interpolate(share, normalized=True).coords)

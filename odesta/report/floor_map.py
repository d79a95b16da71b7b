"""The floors on a map: shaded by their height, with the least altitude in hundreds of feet."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from odesta.case.floors import floor_bands
from odesta.case.problem import Problem
from odesta.geometry.pieces import polygons_in
from odesta.report.drawing import FLOOR, fill
from odesta.report.map_labels import MapLabels, Rank, roomy_places

_NAMED_FLOORS = 24
_DARKEST = 0.3


def floor_parts(problem: Problem) -> Iterator[tuple[float, float, shapely.Polygon]]:
    """Yield the altitude, the opacity and the shape of each floor in the airspace, if routes are over it."""
    bands = [(feet, area.intersection(problem.airspace)) for feet, area in floor_bands(problem.floors)]
    levels = [feet for feet, area in bands if area.area and feet < math.inf] or [0.0]
    for feet, area in bands:
        opacity = float(np.interp(feet, (levels[0], levels[-1] + 1), (0, _DARKEST)))
        yield from ((feet, opacity, part) for part in polygons_in(area))


def floor_text(feet: float) -> str:
    return "No terrain data" if feet == math.inf else f"{feet / 100:03.0f}"


def draw_floors(labels: MapLabels, problem: Problem) -> None:
    ax, step_nm = labels.ax, float(np.ptp(labels.ax.get_xlim())) / 40
    parts = sorted(floor_parts(problem), key=lambda part: -part[2].area)
    for number, (feet, opacity, part) in enumerate(parts):
        unknown = (
            {"hatch": "xx", "facecolor": "none"} if feet == math.inf else {"facecolor": (FLOOR, opacity)}
        )
        fill(ax, part, edgecolor=(FLOOR, 0.55), linewidth=0.25, zorder=1.5, **unknown)
        if number < _NAMED_FLOORS and part.area > step_nm**2:
            places = roomy_places(part, step_nm, 12)
            labels.add(Rank.DETAIL, floor_text(feet), places, fontsize=6, color=FLOOR, fontstyle="italic")
    if parts:
        ax.fill(
            [], [], label="Floors, in 100 ft", facecolor=(FLOOR, _DARKEST), edgecolor=FLOOR, linewidth=0.25
        )

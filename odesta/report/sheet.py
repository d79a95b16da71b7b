"""One sheet of small maps, for choosing among groupings."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from odesta.report.drawing import HOTSPOT, INK, ROUTE, dots, fill, plain, sector_colours
from odesta.report.picture import extent
from odesta.rules.assessment import Assessment
from odesta.rules.metrics import metrics

_MAP_IN = 2.6


def sheet(ranked: Sequence[Assessment]) -> Figure:
    columns = max(min(len(ranked), 3), math.ceil(math.sqrt(len(ranked))))
    rows = math.ceil(len(ranked) / columns)
    west, south, east, north = extent(ranked[0])
    height = _MAP_IN * min(max((north - south) / (east - west), 0.4), 1.4) + 0.45
    figure = Figure((max(columns, 2) * _MAP_IN, rows * height + 0.6), layout="constrained")
    case = ranked[0].scene.case
    title = f"{plain(case.name, 30 * columns)}: ranked by {case.voronoi.balance}"
    figure.suptitle(title, fontsize=11, fontweight="bold", color=INK, parse_math=False)
    figure.supxlabel("For study, not for navigation.", fontsize=7, color="#555555")
    for rank, assessed in enumerate(ranked, 1):
        ax = figure.add_subplot(rows, columns, rank, xlim=(west, east), ylim=(south, north), aspect=1)
        _small_map(ax, assessed)
        ax.set_title(f"{rank}.  {_caption(assessed)}", fontsize=8, color=INK, pad=0)
    return figure


def _caption(assessed: Assessment) -> str:
    figures = metrics(assessed)
    second = [f"re-entries {figures['reentries']}"] if "reentries" in figures else []
    if (clearance := figures["least_clearance_nm"]) is not None:
        second.append(f"clearance {clearance:.1f} NM")
    first = f"Deviation {figures['deviation']:.1%}, boundary {figures['boundary_nm']:.1f} NM"
    return f"{first}\n{', '.join(second)}"


def _small_map(ax: Axes, assessed: Assessment) -> None:
    ax.set_axis_off()
    for polygon, colour in zip(assessed.polygons, sector_colours(assessed.polygons), strict=True):
        fill(ax, polygon, facecolor=colour, edgecolor=INK, linewidth=0.8)
    for route in assessed.design.routes:
        ax.plot(*np.array(route.line.coords).T, color=ROUTE, linewidth=0.9)
    weights = assessed.discs.weights
    dots(
        ax, assessed.discs.sites, s=4 + 22 * weights / (weights.max() or 1), c=HOTSPOT, linewidths=0, zorder=5
    )

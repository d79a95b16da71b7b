"""Sheets of small maps: of the alternatives of the method `voronoi`, or of the periods of a plan."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import MaxNLocator

from odesta.design import blocks_of
from odesta.report.charts import DayFrame
from odesta.report.drawing import (
    HOTSPOT,
    INK,
    ROUTE,
    fill,
    middle_of,
    plan_colours,
    route_colours,
    sector_colours,
    write,
)
from odesta.report.html import floors_of
from odesta.report.labels import clock_text, shorten
from odesta.report.map_frame import extent
from odesta.report.traffic_map import busiest_floor_ft
from odesta.result import Result, assessment_of
from odesta.rules.assessment import Assessment
from odesta.rules.layers import has_level
from odesta.rules.metrics import metrics

_MAP_IN, _CHART_IN = 2.6, 1.6
_MOST_PERIODS, _NAMED_SECTORS = 12, 20


def alternatives_sheet(ranked: Sequence[Assessment]) -> Figure:
    title = f"ranked by {ranked[0].problem.case.voronoi.balance}"
    figure, maps, _ = _laid_out(ranked[0], len(ranked), title, 0)
    for rank, (ax, assessed) in enumerate(zip(maps, ranked, strict=True), 1):
        _small_map(ax, assessed.polygons, sector_colours(assessed.polygons))
        _routes_and_hotspots(ax, assessed)
        ax.set_title(f"{rank}.  {_caption(assessed)}", fontsize=8, color=INK, pad=0)
    return figure


def plan_sheet(result: Result) -> Figure:
    """Return maps of a plan's periods, or of an even sample, above a chart of the peak count over the day."""
    periods, counts = result.periods, result.metrics["counts"]
    chosen, title = _sample(len(periods))
    designs = [assessment_of(period).design.sectors for period in periods]
    level = busiest_floor_ft(periods[0])
    title += f", at {level:,.0f} ft" * (len(floors_of(each for sectors in designs for each in sectors)) > 1)
    figure, maps, grid = _laid_out(assessment_of(periods[0]), len(chosen), title, _CHART_IN)
    fills = plan_colours(designs)
    for ax, number in zip(maps, chosen, strict=True):
        named = [(sector.name, block) for sector in designs[number] for block in blocks_of(sector)]
        blocks = [(name, block.polygon) for name, block in named if has_level(block, level)]
        _small_map(ax, [polygon for _, polygon in blocks], [fills[number][name] for name, _ in blocks])
        for name, polygon in blocks if len(blocks) <= _NAMED_SECTORS else ():
            write(ax, shorten(name, 8), middle_of(polygon), halo=False, fontsize=6)
        figures = periods[number].metrics
        when = " to ".join(clock_text(moment, counts["times"]) for moment in figures["period"])
        ax.set_title(f"{when}, peak {figures['peak_count']}", fontsize=8, color=INK, pad=0)
    _day_chart(figure.add_subplot(grid[-1, :]), counts)
    return figure


def trees_sheet(result: Result, times: Sequence[str]) -> Figure:
    """Return maps of a plan's trees, or of an even sample, each over the one before it."""
    designs = [assessment_of(period) for period in result.periods]
    chosen, title = _sample(len(designs))
    figure, maps, _ = _laid_out(designs[0], len(chosen), title, 0)
    for ax, number in zip(maps, chosen, strict=True):
        _small_map(ax, [designs[number].problem.airspace], ["#F4F4F4"])
        for design, colour in ((designs[max(number - 1, 0)], "#BBBBBB"), (designs[number], ROUTE)):
            for route in design.design.routes:
                ax.plot(*route.line.xy, color=colour, linewidth=1.2)
        figures = result.periods[number].metrics
        about = f"{figures['scheduled_flights']} flights, {figures['changed_legs']} legs changed"
        ax.set_title(f"{times[number]}\n{about}", fontsize=8, color=INK, pad=0)
    return figure


def _sample(count: int) -> tuple[list[int], str]:
    """Return the numbers of the periods to draw, and words for them."""
    chosen = np.unique(np.linspace(0, count - 1, _MOST_PERIODS).round().astype(int)).tolist()
    return chosen, f"{len(chosen)} of " * (len(chosen) < count) + f"{count} period{'s' * (count > 1)}"


def _day_chart(ax: Axes, counts: Mapping[str, Any]) -> None:
    frame = DayFrame(800, 100, counts["times"], 1)
    times = [frame.x(time) for time in frame.times]
    ax.stairs(counts["static"], times, fill=True, color="#D9D9D9", label="Static design")
    ax.stairs(counts["plan"], times, baseline=None, color=ROUTE, linewidth=1.6, label="Plan")
    ax.set_xticks([x for x, _ in frame.stops], [text for _, text in frame.stops])
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.set(xlim=(times[0], times[-1]), ylim=(0, 1.3 * max(1, *counts["static"], *counts["plan"])))
    ax.set_title("The most aircraft in one sector, by UTC", fontsize=8, color=INK, loc="left")
    ax.tick_params(labelsize=7)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize=7, ncols=2, loc="upper right")


def _laid_out(
    first: Assessment, count: int, title: str, below_in: float
) -> tuple[Figure, list[Axes], GridSpec]:
    """Return a figure, axes for `count` maps, and their grid, with a free row `below_in` inches high."""
    columns = max(min(count, 3 if count != 4 else 2), math.ceil(math.sqrt(count)))
    west, south, east, north = extent(first)
    height = _MAP_IN * min(max((north - south) / (east - west), 0.4), 1.4) + 0.45
    heights = [height] * math.ceil(count / columns) + [below_in] * bool(below_in)
    figure = Figure((max(columns, 2) * _MAP_IN, sum(heights) + 0.6), layout="constrained")
    title = f"{shorten(first.problem.case.name, 30 * max(columns - bool(below_in), 1))}: {title}"
    figure.suptitle(title, fontsize=11, fontweight="bold", color=INK, parse_math=False)
    figure.supxlabel("For study, not for navigation.", fontsize=7, color="#555555")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    view: dict[str, Any] = {"xlim": (west, east), "ylim": (south, north), "aspect": 1}
    return figure, [figure.add_subplot(grid[number], **view) for number in range(count)], grid


def _caption(assessed: Assessment) -> str:
    figures = metrics(assessed)
    second = [f"re-entries {figures['reentries']}"] if "reentries" in figures else []
    if (clearance := figures["least_clearance_nm"]) is not None:
        second.append(f"clearance {clearance:.1f} NM")
    first = f"Deviation {figures['deviation']:.1%}, boundary {figures['boundary_nm']:.1f} NM"
    return f"{first}\n{', '.join(second)}"


def _small_map(ax: Axes, polygons: Iterable[shapely.Polygon], colours: Sequence[str]) -> None:
    ax.set_axis_off()
    for polygon, colour in zip(polygons, colours, strict=True):
        fill(ax, polygon, facecolor=colour, edgecolor=INK, linewidth=0.8)


def _routes_and_hotspots(ax: Axes, assessed: Assessment) -> None:
    colours = route_colours(assessed.forest)
    for route in assessed.design.routes:
        ax.plot(*np.array(route.line.coords).T, color=colours[route.name], linewidth=0.9)
    (x, y), weights = assessed.discs.sites.T, assessed.discs.weights
    ax.scatter(x, y, s=4 + 22 * weights / (weights.max() or 1), c=HOTSPOT, linewidths=0, zorder=5)

"""What maps show of recorded traffic: its density, and flows."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

from odesta.case.problem import Problem
from odesta.design import blocks_of
from odesta.formats.csv_output import csv_text
from odesta.geometry.arrays import Floats
from odesta.report.drawing import HOTSPOT, INK, ROUTE, dots
from odesta.report.map_labels import MapLabels, Rank
from odesta.result import Result
from odesta.rules.assessment import Assessment
from odesta.rules.flows import TrackDensity
from odesta.rules.hotspots import places_of

_DRAWN_LEGS = 40_000
_NAMED_FLOWS = 25


def track_lines(problem: Problem) -> shapely.MultiLineString:
    """Return a sample of the tracks in the airspace, simplified for drawing."""
    inside = problem.traffic.segments.thinned(4 * _DRAWN_LEGS).inside(problem.airspace)
    lines = [shapely.LineString(each[:, :2]) for each in inside.thinned(_DRAWN_LEGS).lines()[1]]
    return shapely.multilinestrings(shapely.simplify(lines, problem.airspace.length / 3000))


def busiest_floor_ft(result: Result) -> float:
    """Return the floor of the widest block of the sector with the greatest peak."""
    assert result.design is not None
    peaks = [each.get("peak_before", each["peak_count"]) for each in result.metrics["sectors"]]
    sector = result.design.sectors[peaks.index(max(peaks))]
    return max(blocks_of(sector), key=lambda block: block.polygon.area).floor_ft or 0


def _density(problem: Problem) -> tuple[TrackDensity, Floats, Floats]:
    """Return the density grid, its points, and the count of tracks near each (NaN outside the airspace)."""
    tracks = TrackDensity(problem)
    points = tracks.origin + tracks.pitch * np.indices(tracks.shape).reshape(2, -1).T
    return tracks, points, np.where(shapely.intersects_xy(problem.sectored, points), tracks.density(), np.nan)


def density_table(problem: Problem) -> str:
    """Return the text of `density.csv`, which has the form of a case's heat map."""
    _, points, counts = _density(problem)
    pairs = problem.projection.to_written(points[counts > 0]).round(5)
    values = counts[counts > 0].astype(int).tolist()
    head = ("x", "y")
    if problem.projection.centre:
        head, pairs = ("latitude", "longitude"), pairs[:, ::-1]
    return csv_text([(*head, "value"), *zip(*pairs.T.tolist(), values, strict=True)])


def draw_traffic(labels: MapLabels, assessed: Assessment) -> None:
    """Draw the density of the traffic or a sample of its tracks, then any flows and their crossings."""
    ax, problem, flows = labels.ax, assessed.problem, assessed.design.flows
    if problem.method.finds_flows_only:
        _draw_density(ax, problem)
    else:
        gap = np.full((1, 2), np.nan)
        parts = [part for line in track_lines(problem).geoms for part in (line.coords, gap)]
        ax.plot(*np.vstack([gap, *parts]).T, color="#6F7F8F", linewidth=0.2, alpha=0.35, zorder=1.5)
        ax.plot([], [], color="#6F7F8F", linewidth=0.6, label="Some of the tracks")
    for number, flow in enumerate(flows):
        width = 0.5 + 3 * flow.coverage / max(each.coverage for each in flows)
        label = None if number else "Flows, by coverage"
        ax.plot(*flow.line.xy, color=ROUTE, linewidth=width, zorder=4, label=label)
        before, tip = np.array(flow.line.coords[-2:])
        ahead = (tip - before) / np.hypot(*(tip - before))
        arrow = {"arrowstyle": "-|>", "color": ROUTE, "linewidth": width / 2, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(tip), tuple(tip - ahead / 100), arrowprops=arrow, zorder=4)
        if number < _NAMED_FLOWS:
            labels.add(Rank.LINE, flow.name, tip, 4 * ahead, fontsize=7)
    if flows and assessed.hotspots:
        marks = {"edgecolors": INK, "linewidths": 0.5, "label": "Crossings of flows"}
        dots(ax, places_of(assessed.hotspots), s=26, c=HOTSPOT, marker="X", zorder=7, **marks)


def _draw_density(ax: Axes, problem: Problem) -> None:
    tracks, points, counts = _density(problem)
    (west, south), (east, north) = points[0] - tracks.pitch / 2, points[-1] + tracks.pitch / 2
    colours = LinearSegmentedColormap.from_list("density", ["#FFFFFF", "#F8E3A0", "#E69F00", "#8A4B00"])
    pixels, box = counts.reshape(tracks.shape).T, (west, east, south, north)
    image = ax.imshow(pixels, colours, PowerNorm(0.7), origin="lower", extent=box, zorder=0.9)
    bar = ax.figure.colorbar(image, ax.inset_axes((0.75, 0.98, 0.25, 0.015)), orientation="horizontal")
    bar.ax.set_title(f"Tracks within {problem.case.flows.band_nm:g} NM", fontsize=7, pad=2)
    bar.ax.tick_params(labelsize=7)

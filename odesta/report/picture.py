"""The map of a design."""

import io
import math
import textwrap
import warnings
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from odesta.arrays import Floats
from odesta.case.scene import Scene
from odesta.design import Sector
from odesta.errors import InputError
from odesta.geometry.segments import TOUCH_NM, segments_of
from odesta.report.waypoints import waypoints
from odesta.result import Result
from odesta.rules.assessment import Assessment

# Fills are tints of Paul Tol's "light" scheme, and marks are Okabe and Ito's colours. Both are made
# for colour-blind readers, and every kind of line or mark also differs in shape.
_FILLS = ("#C9DDF1", "#F8F1CF", "#BCE5DA", "#FFDDE4", "#F8D2C5", "#E4EBAD", "#D6F1FF", "#E8E8E8")
_INK, _ROUTE, _SID, _HOTSPOT = "#222222", "#004C7F", "#6B6B6B", "#D55E00"
_WIDEST_PT = 6.0
_SIZE_IN, _DPI = 7.2, 200


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's design on some axes, or on those of a new figure. The units are NM."""
    if result.design is None:
        raise InputError("plot", [f"the result is {result.status} and has no design; see its notes"])
    assessed = Assessment(Scene(result.case), result.design)
    if ax is None:
        west, south, east, north = _extent(assessed)
        height = _SIZE_IN * min(max((north - south) / (east - west), 0.4), 1.25) + 1.1
        ax = Figure((_SIZE_IN, height), layout="constrained").add_subplot()
    _frame(ax, assessed)
    _sectors(ax, assessed, result)
    _special_sectors(ax, result.design.special_sectors)
    _background(ax, assessed.scene)
    if result.design.routes:
        _routes(ax, assessed)
        _fixes(ax, assessed)
    _scale_and_north(ax)
    _captions(ax, result)
    return ax


def png(result: Result) -> bytes:
    figure, data = plot(result).figure, io.BytesIO()
    assert isinstance(figure, Figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(data, format="png", dpi=_DPI, facecolor="white")
    return data.getvalue()


def _plain(text: str, most: int) -> str:
    """A user's text on one line, and not too long for the map."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= most else line[: most - 1] + "\u2026"


def _label(ax: Axes, text: str, at: Any, offset: Any = (0, 0), **style: Any) -> None:
    """Text that starts some points from a place, and runs on away from it."""
    side = np.sign(offset) * (np.abs(offset) > 0.38 * np.hypot(*offset))
    style = {"color": _INK, "fontsize": 8, "zorder": 9, "parse_math": False, **style}
    ax.annotate(
        text,
        tuple(at),
        tuple(offset),
        textcoords="offset points",
        ha=("right", "center", "left")[int(side[0]) + 1],
        va=("top", "center", "bottom")[int(side[1]) + 1],
        path_effects=[patheffects.withStroke(linewidth=2, foreground="white", alpha=0.75)],
        **style,
    )


def _dots(ax: Axes, places: Floats, **style: Any) -> None:
    ax.scatter(places[:, 0], places[:, 1], **style)


def _fill(ax: Axes, polygon: shapely.Polygon, **style: Any) -> None:
    rings = shapely.get_rings(shapely.orient_polygons(polygon))
    path = Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))
    ax.add_patch(PathPatch(path, joinstyle="round", **style))


def _extent(assessed: Assessment) -> tuple[float, float, float, float]:
    """West, south, east and north: the airspace, the routes, SIDs that are not far out, and a margin."""
    scene, routes = assessed.scene, [route.line for route in assessed.design.routes]
    size = math.sqrt(scene.airspace.envelope.area)
    sids = shapely.intersection(scene.sids, scene.airspace.buffer(0.12 * size)) if routes else []
    west, south, east, north = shapely.total_bounds([scene.airspace, *routes, *sids])
    margin = 0.07 * max(east - west, north - south)
    wide, high = (
        max(0.35 * a - b, 0) / 2 for a, b in ((north - south, east - west), (east - west, north - south))
    )
    return (
        west - 1.3 * margin - wide,
        south - 1.2 * margin - high,
        east + 1.3 * margin + wide,
        north + 0.8 * margin + high,
    )


def _frame(ax: Axes, assessed: Assessment) -> None:
    west, south, east, north = _extent(assessed)
    ax.set(xlim=(west, east), ylim=(south, north), aspect=1)
    ax.set_axis_off()


def _sectors(ax: Axes, assessed: Assessment, result: Result) -> None:
    scene, polygons = assessed.scene, assessed.polygons
    width = np.ptp(ax.get_xlim())
    lines = [*(route.line for route in assessed.design.routes), *scene.sids] if assessed.design.routes else []
    busy = shapely.union_all([*shapely.buffer(lines, width / 150), *scene.restricted])
    colours: list[int] = []
    for number, (polygon, about) in enumerate(zip(polygons, result.metrics.get("sectors", ()), strict=True)):
        beside = {colours[i] for i in np.flatnonzero(shapely.dwithin(polygon, polygons[:number], TOUCH_NM))}
        colours.append(min(range(len(_FILLS)), key=lambda c: (c in beside, colours.count(c))))
        _fill(ax, polygon, facecolor=_FILLS[colours[-1]], edgecolor=_INK, linewidth=1.1)
        free = polygon.difference(busy)
        at = shapely.maximum_inscribed_circle(polygon if free.is_empty else free, width / 300).coords[0]
        text = f"{about['name']}\n{about['taskload_share']:.{1 if len(polygons) > 8 else 0}%}"
        _label(ax, text, at, fontsize=min(11, max(28 / math.sqrt(len(polygons)), 4)), fontweight="bold")
    _fill(ax, scene.airspace, facecolor="none" if len(polygons) else "#F4F4F4", edgecolor=_INK, linewidth=1.5)


def _special_sectors(ax: Axes, sectors: tuple[Sector, ...]) -> None:
    for number, sector in enumerate(sectors):
        label = None if number else "Special use"
        _fill(ax, sector.polygon, facecolor="white", hatch="...", edgecolor=_SID, linewidth=0.8, label=label)
        _label(ax, _plain(sector.name, 24), sector.polygon.point_on_surface().coords[0], fontweight="bold")


def _background(ax: Axes, scene: Scene) -> None:
    points, values, inside = scene.heat
    if inside.any() and scene.case.method != "routes":
        sizes = min(4e4 / inside.sum(), 160) * values[inside] / values[inside].max()
        _dots(ax, points[inside], s=sizes, c=_SID, alpha=0.4, linewidths=0, zorder=2, label="Heat, by area")
    for number, (area, polygon) in enumerate(
        zip(scene.case.airspace.restricted, scene.restricted, strict=True)
    ):
        label = None if number else "Restricted"
        _fill(ax, polygon, fill=False, hatch="////", edgecolor=_SID, linewidth=0.6, zorder=2, label=label)
        _label(ax, _plain(area.name, 24), polygon.point_on_surface().coords[0], fontsize=7)


def _routes(ax: Axes, assessed: Assessment) -> None:
    scene = assessed.scene
    total = sum(scene.demand.values())
    for branch in assessed.tree.branches:
        width = max(_WIDEST_PT * sum(scene.demand[name] for name in branch.entries) / total, 0.6)
        points = np.vstack([branch.start, branch.legs[:, 1]])
        ax.plot(*points.T, color=_ROUTE, linewidth=width, solid_capstyle="round", zorder=4)
    ax.plot([], [], color=_ROUTE, linewidth=3, label="Arrivals, as wide as their traffic")
    if scene.sids:  # shared stretches are drawn once, so that the dashes stay dashes
        for number, line in enumerate(shapely.get_parts(shapely.line_merge(shapely.union_all(scene.sids)))):
            label = None if number else "SIDs"
            ax.plot(*line.xy, color=_SID, linewidth=0.9, dashes=(4, 2), zorder=3, label=label)
    for sid, line in zip(scene.case.sids, scene.sids, strict=True):
        before, end = segments_of(line.coords)[-1]
        step = (end - before) / 100
        arrow = {"arrowstyle": "-|>", "color": _SID, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(end), tuple(end - step), arrowprops=arrow, zorder=3)
        _label(ax, _plain(sid.name, 16), end, 3 * step / np.hypot(*step), fontsize=6, color="#555555")


def _fixes(ax: Axes, assessed: Assessment) -> None:
    scene, spots = assessed.scene, assessed.hotspots
    marks: dict[str, Any] = {"edgecolors": _INK, "linewidths": 0.6}
    turns = np.array([p.at for p in waypoints(assessed) if p.role in ("turn", "final")]).reshape(-1, 2)
    _dots(ax, turns, s=9, c="white", zorder=5, **marks)
    _dots(ax, scene.entries, s=48, c="white", marker="^", zorder=6, label="Entries", edgecolors=_INK)
    for route in assessed.design.routes:
        first, second = np.array(route.line.coords[:2])
        away = (first - second) / np.hypot(*(first - second))
        around = shapely.Point(first).buffer(np.ptp(ax.get_xlim()) / 60)
        if (outside := around.difference(scene.airspace)).area > around.area / 5:  # keep off the outline
            away = outside.centroid.coords[0] - first + 1e-3 * away
        _label(ax, _plain(route.name, 16), first, 7 * away / np.hypot(*away), fontweight="bold")
    for cause, marker, label in (
        ("merge", "o", "Merges"),
        ("crossing", "X", "SID crossings"),
        ("runway", "s", "Threshold"),
    ):
        if chosen := [spot for spot in spots if spot.cause == cause]:
            sizes = [26 + 6 * spot.weight for spot in chosen]
            places = np.array([spot.at for spot in chosen])
            _dots(ax, places, s=sizes, c=_HOTSPOT, marker=marker, zorder=7, label=label, **marks)
    ahead = scene.threshold - scene.final_start
    beside = 9 * np.array([ahead[1], -ahead[0]]) / np.hypot(*ahead)
    _label(
        ax,
        _plain(spots[0].name, 16),
        scene.threshold,
        beside * (1 if beside[0] >= 0 else -1),
        fontweight="bold",
    )


def _scale_and_north(ax: Axes) -> None:
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    unit = (east - west) / 100
    power = 10 ** math.floor(math.log10(25 * unit))
    length = max(step * power for step in (1, 2, 5) if step * power <= 25 * unit)
    left, low = west + 3 * unit, south + 1.5 * unit
    ticks = left + length * np.array([0, 0, 0, 0.5, 0.5, 0.5, 1, 1])
    ax.plot(ticks, low + unit * np.array([0, 1, 0, 0, 0.6, 0, 0, 1]), color=_INK, linewidth=1)
    _label(ax, "0", (left, low + unit), (0, 1))
    _label(ax, f"{length:g} NM", (left + length, low + unit), (0, 1))
    tip = np.array([west + 3 * unit, north - 4 * unit])
    ax.fill(*(tip + unit * np.array([(0, 0), (1.2, -5), (0, -3.8), (-1.2, -5)])).T, color=_INK, linewidth=0)
    _label(ax, "N", tip, (0, 1), fontsize=10, fontweight="bold")


def _captions(ax: Axes, result: Result) -> None:
    figures, facts = result.metrics, []
    if "flown_nm" in figures:
        facts.append(f"{figures['flown_nm']:.1f} NM flown on average")
    if "boundary_nm" in figures:
        facts.append(f"{figures['boundary_nm']:.1f} NM of inner boundary")
    gap = (
        ("smoothed" if result.grid else "not proven optimal")
        if result.gap is None
        else f"gap {result.gap:.1%}"
    )
    facts.append(f"{result.case.method}, {'optimal on its grid' if result.status == 'optimal' else gap}")
    title = textwrap.fill(_plain(result.case.name, 120), 62)
    ax.set_title(title, loc="left", pad=18, fontsize=12, fontweight="bold", color=_INK, parse_math=False)
    corner: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "color": "#555555"}
    ax.annotate("  \u00b7  ".join(facts), (0, 1), (0, 5), fontsize=8.5, **corner)
    shares = "Per cent: share of taskload. " if "sectors" in figures else ""
    ax.annotate(f"{shares}For study, not for navigation.", (1, 0), (0, 5), ha="right", fontsize=7, **corner)
    if ax.get_legend_handles_labels()[0]:
        style: dict[str, Any] = {
            "frameon": False,
            "fontsize": 7.5,
            "columnspacing": 1.2,
            "handletextpad": 0.5,
        }
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=6, markerscale=0.85, **style)

"""The map of a design."""

import math
import textwrap
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from odesta.case.scene import Scene
from odesta.case.schema import TRAFFIC_METHODS
from odesta.design import Sector
from odesta.errors import InputError
from odesta.geometry.segments import segments_of
from odesta.report.cells import draw_cells
from odesta.report.drawing import (
    BROKEN,
    FLOWN,
    HOTSPOT,
    INK,
    ROUTE,
    SID,
    dots,
    fill,
    plain,
    sector_colours,
    write,
)
from odesta.report.traffic import draw_traffic
from odesta.report.waypoints import waypoints
from odesta.report.words import levels_text, rules_broken
from odesta.result import Result, assessment_of
from odesta.rules.assessment import Assessment
from odesta.rules.flyability import flown_path
from odesta.rules.hotspots import runway_name
from odesta.rules.sites import places_of

_WIDEST_PT = 6.0
_SIZE_IN = 7.2
_NAMED_SECTORS = 80


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's design on some axes, or on those of a new figure. The units are NM."""
    if result.design is None:
        raise InputError("plot", [f"the result is {result.status} and has no design; see its notes"])
    if result._static:
        return plot(result._static, ax)
    assessed = assessment_of(result)
    if ax is None:
        west, south, east, north = extent(assessed)
        height = _SIZE_IN * min(max((north - south) / (east - west), 0.4), 1.25) + 1.1
        ax = Figure((_SIZE_IN, height), layout="constrained").add_subplot()
    _frame(ax, assessed)
    _sectors(ax, assessed, result)
    _special_sectors(ax, result.design.special_sectors)
    _background(ax, assessed.scene)
    if result.design.routes:
        _routes(ax, assessed)
        _fixes(ax, assessed)
    if assessed.scene.from_traffic:
        draw_traffic(ax, assessed)
    if assessed.by_cells and result.design.sectors:
        draw_cells(ax, assessed)
    if places := [violation.at for violation in result.violations if violation.at]:
        marks: dict[str, Any] = {"facecolors": "none", "edgecolors": BROKEN, "linewidths": 1.6}
        dots(ax, np.array(places), s=170, marker="D", zorder=8, label="Broken rules", **marks)
    _scale_and_north(ax)
    _captions(ax, result)
    return ax


def extent(assessed: Assessment) -> tuple[float, float, float, float]:
    """West, south, east and north: the airspace, the routes, SIDs that are not far out, and a margin."""
    scene, routes = assessed.scene, [route.line for route in assessed.design.routes]
    size = math.sqrt(scene.airspace.envelope.area)
    sids = shapely.intersection(scene.sids, scene.airspace.buffer(0.12 * size)) if routes else []
    west, south, east, north = shapely.total_bounds([scene.airspace, *routes, *sids, *assessed.polygons])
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
    west, south, east, north = extent(assessed)
    ax.set(xlim=(west, east), ylim=(south, north), aspect=1)
    ax.set_axis_off()


def _sectors(ax: Axes, assessed: Assessment, result: Result) -> None:
    scene, polygons = assessed.scene, assessed.polygons
    width = np.ptp(ax.get_xlim())
    lines = [*(route.line for route in assessed.design.routes), *scene.sids] if assessed.design.routes else []
    spots = shapely.buffer(shapely.points(places_of(assessed.hotspots)), width / 25 * assessed.by_cells)
    busy = shapely.union_all([*shapely.buffer(lines, width / 150), *scene.restricted, *spots])
    layered = len({(sector.floor_ft, sector.ceiling_ft) for sector in assessed.design.sectors}) > 1
    each = zip(polygons, sector_colours(polygons), result.metrics.get("sectors", ()), strict=True)
    for polygon, colour, about in each:
        thickness = 0 if assessed.by_cells else min(1.1, 8 / math.sqrt(len(polygons)))
        fill(ax, polygon, facecolor=colour + "70" * layered, edgecolor=INK, linewidth=thickness)
        if len(polygons) > _NAMED_SECTORS:
            continue
        free = polygon.difference(busy)
        at = shapely.maximum_inscribed_circle(polygon if free.is_empty else free, width / 300).coords[0]
        text = f"{plain(about['name'], 16)}\n{about['taskload_share']:.{1 if len(polygons) > 8 else 0}%}"
        if scene.from_traffic:
            text = f"{plain(about['name'], 16)}\n{about['average_count']:.1f} | {about['peak_count']}"
        if result.delays:
            text = f"{plain(about['name'], 16)}\n{about['peak_before']} \u2192 {about['peak_count']}"
        if layered:  # so that the next layer's name goes elsewhere
            text += f"\n{levels_text(about.get('floor_ft'), about.get('ceiling_ft'))}"
            busy = busy.union(shapely.Point(at).buffer(width / 14))
        write(
            ax,
            text,
            at,
            fontsize=min(11, max(28 / math.sqrt(len(polygons)), 4)) * (0.8 if layered else 1),
            fontweight="bold",
        )
    fill(
        ax,
        scene.airspace,
        facecolor="none" if len(polygons) or scene.from_traffic else "#F4F4F4",
        edgecolor=INK,
        linewidth=1.5,
    )


def _special_sectors(ax: Axes, sectors: tuple[Sector, ...]) -> None:
    for number, sector in enumerate(sectors):
        label = None if number else "Special use"
        fill(ax, sector.polygon, facecolor="white", hatch="...", edgecolor=SID, linewidth=0.8, label=label)
        write(ax, plain(sector.name, 24), sector.polygon.point_on_surface().coords[0], fontweight="bold")


def _background(ax: Axes, scene: Scene) -> None:
    points, values, inside = scene.heat
    if inside.any() and scene.case.method not in ("routes", "voronoi"):
        sizes = min(4e4 / inside.sum(), 160) * values[inside] / values[inside].max()
        dots(ax, points[inside], s=sizes, c=SID, alpha=0.4, linewidths=0, zorder=2, label="Heat, by area")
    for number, (area, polygon) in enumerate(
        zip(scene.case.airspace.restricted, scene.restricted, strict=True)
    ):
        label = None if number else "Restricted"
        fill(ax, polygon, fill=False, hatch="////", edgecolor=SID, linewidth=0.6, zorder=2, label=label)
        top = "" if area.ceiling_ft is None else f"\nto {area.ceiling_ft:,.0f} ft"
        write(ax, plain(area.name, 24) + top, polygon.point_on_surface().coords[0], fontsize=7)


def _routes(ax: Axes, assessed: Assessment) -> None:
    scene = assessed.scene
    total = sum(scene.demand.values())
    for branch in assessed.tree.branches:
        width = max(_WIDEST_PT * sum(scene.demand[name] for name in branch.entries) / total, 0.6)
        points = np.vstack([branch.start, branch.legs[:, 1]])
        ax.plot(*points.T, color=ROUTE, linewidth=width, solid_capstyle="round", zorder=4)
    for route in assessed.design.routes:
        ax.plot(*flown_path(scene, route).xy, color=FLOWN, linewidth=0.6, zorder=4.5)
    ax.plot([], [], color=FLOWN, linewidth=1, label="Flown path")
    ax.plot([], [], color=ROUTE, linewidth=3, label="Arrivals, by traffic")
    if scene.sids:  # shared stretches are drawn once, so that the dashes stay dashes
        for number, line in enumerate(shapely.get_parts(shapely.line_merge(shapely.union_all(scene.sids)))):
            label = None if number else "SIDs"
            ax.plot(*line.xy, color=SID, linewidth=0.9, dashes=(4, 2), zorder=3, label=label)
    for sid, line in zip(scene.named_sids, scene.sids, strict=True):
        before, end = segments_of(line.coords)[-1]
        step = (end - before) / 100
        arrow = {"arrowstyle": "-|>", "color": SID, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(end), tuple(end - step), arrowprops=arrow, zorder=3)
        write(
            ax,
            plain(sid.name, 16),
            end,
            (6 if assessed.by_cells else 3) * step / np.hypot(*step),
            fontsize=6,
            color="#555555",
        )


def _fixes(ax: Axes, assessed: Assessment) -> None:
    scene, spots = assessed.scene, assessed.hotspots
    marks: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.6}
    turns = np.array(
        [p.at for p in waypoints(assessed) if p.role in ("turn", "final", "climb", "split")]
    ).reshape(-1, 2)
    dots(ax, turns, s=9, c="white", zorder=5, **marks)
    dots(ax, scene.entries, s=48, c="white", marker="^", zorder=6, label="Entries", edgecolors=INK)
    for route in assessed.design.routes:
        first, second = np.array(route.line.coords[:2])
        away = (first - second) / np.hypot(*(first - second))
        around = shapely.Point(first).buffer(np.ptp(ax.get_xlim()) / 60)
        if (outside := around.difference(scene.airspace)).area > around.area / 5:  # keep off the outline
            away = outside.centroid.coords[0] - first + 1e-3 * away
        write(ax, plain(route.name, 16), first, 7 * away / np.hypot(*away), fontweight="bold")
    if assessed.by_cells and assessed.design.sectors:  # it has hotspots of its own
        return
    for cause, marker, label in (
        ("merge", "o", "Merges"),
        ("crossing", "X", "SID crossings"),
        ("runway", "s", "Threshold"),
    ):
        if chosen := [spot for spot in spots if spot.cause == cause]:
            sizes = [26 + 6 * spot.weight for spot in chosen]
            places = np.array([spot.at for spot in chosen])
            dots(ax, places, s=sizes, c=HOTSPOT, marker=marker, zorder=7, label=label, **marks)
    ahead = scene.threshold - scene.final_start
    beside = 9 * np.array([ahead[1], -ahead[0]]) / np.hypot(*ahead)
    write(
        ax,
        plain(runway_name(scene), 16),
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
    ax.plot(ticks, low + unit * np.array([0, 1, 0, 0, 0.6, 0, 0, 1]), color=INK, linewidth=1)
    write(ax, "0", (left, low + unit), (0, 1))
    write(ax, f"{length:g} NM", (left + length, low + unit), (0, 1))
    tip = np.array([west + 3 * unit, north - 4 * unit])
    ax.fill(*(tip + unit * np.array([(0, 0), (1.2, -5), (0, -3.8), (-1.2, -5)])).T, color=INK, linewidth=0)
    write(ax, "N", tip, (0, 1), fontsize=10, fontweight="bold")


def _standing(result: Result) -> str:
    method = result.case.method
    if result.delays:
        return f"mean delay {result.metrics['mean_delay_s']:.0f} s"
    if result.evaluated:
        return rules_broken(len(result.violations))
    if result.status == "optimal":
        return f"{method}, optimal" + (
            " on its grid" if result._route_grid or result._sector_grids else ""
        ) * (method != "voronoi")
    if method == "flows":
        return f"greedy {result.case.flows.kind}"
    if result.gap is None or method in ("voronoi", *TRAFFIC_METHODS):
        return f"{method}, {'off the grid' if result.grid else 'not proven optimal'}"
    return f"{method}, gap {result.gap:.1%}"


def _captions(ax: Axes, result: Result) -> None:
    figures, facts = result.metrics, []
    if "flown_nm" in figures:
        facts.append(f"{figures['flown_nm']:.1f} NM flown on average")
    if "boundary_nm" in figures:
        facts.append(f"{figures['boundary_nm']:.1f} NM of inner boundary")
    if "peak_count" in figures:
        facts.append(f"at most {figures['peak_count']} aircraft in a sector")
    if result.case.method == "flows" and not result.delays:
        facts.append(f"{len(figures['flows'])} flows cover {figures['coverage']:.0%} of the distance flown")
    if "deviation" in figures:
        facts.append(f"{result.case.voronoi.balance} within {figures['deviation']:.1%}")
    facts.append(_standing(result))
    title = textwrap.fill(plain(result.case.name, 120), 62)
    ax.set_title(title, loc="left", pad=18, fontsize=12, fontweight="bold", color=INK, parse_math=False)
    corner: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "color": "#555555"}
    ax.annotate("  \u00b7  ".join(facts), (0, 1), (0, 5), fontsize=8.5, **corner)
    shares = "Per cent: share of taskload. " if "sectors" in figures else ""
    shares = "Average | peak count. " if shares and result.case.method in TRAFFIC_METHODS else shares
    shares = "Peak count before \u2192 after. " if result.delays else shares
    ax.annotate(f"{shares}For study, not for navigation.", (1, 0), (0, 5), ha="right", fontsize=7, **corner)
    if ax.get_legend_handles_labels()[0]:
        style: dict[str, Any] = {
            "frameon": False,
            "fontsize": 7.5,
            "columnspacing": 1.2,
            "handletextpad": 0.5,
        }
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=3 if "deviation" in figures else 4,
            markerscale=0.85,
            **style,
        )

"""The map of a design."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from odesta.case.problem import Problem
from odesta.design import Sector, vectored_stretches
from odesta.report.drawing import (
    BROKEN,
    FLOWN,
    HOTSPOT,
    INK,
    SID,
    VECTORS,
    any_glyphs,
    dots,
    fill,
    middle_of,
    route_colours,
    sector_colours,
    write,
)
from odesta.report.floor_map import draw_floors
from odesta.report.labels import levels_text, shorten, window_text
from odesta.report.map_frame import Inset, extent, last_leg_within, room_for_sids, runway_inset
from odesta.report.map_labels import MapLabels, Rank, frame_of, roomy_places
from odesta.report.traffic_map import draw_traffic
from odesta.report.voronoi_map import draw_cells
from odesta.report.waypoints import waypoints
from odesta.result import Result, assessment_of
from odesta.rules.assessment import Assessment
from odesta.rules.flyability import flown_paths
from odesta.rules.hotspots import runway_name
from odesta.rules.runways import runway_demand
from odesta.rules.tiling import low_sectors

_WIDEST_PT = 6.0
_SIZE_IN = 7.2
_NAMED_SECTORS, _NAMED_AREAS = 80, 20
_ROOMY_MARKS = 20
"""Where there are more marks of one kind, they shrink."""
_SOFT, _AREA = "#555555", "#9A9A9A"
_HOTSPOT_MARKS = {"merge": ("o", "Merges"), "crossing": ("X", "SID crossings"), "runway": ("s", "Threshold")}


class Captions(NamedTuple):
    """The words on a map that depend on the command that made its result."""

    standing: str
    """The last of the facts under the title, such as whether the design is proven."""
    sector_figure: Callable[[Mapping[str, Any]], str]
    """What is written under a sector's name, from its metrics."""
    key: str
    """The sentence that explains those figures."""


def draw_map(result: Result, captions: Captions, ax: Axes | None = None) -> Axes:
    """Draw the design of a result on some axes, or on those of a new figure."""
    assert result.design is not None
    assessed = assessment_of(result)
    (west, south, east, north), inset = extent(assessed), runway_inset(assessed)
    wider = max(inset.place[2], east) if inset else east
    if ax is None:
        height = _SIZE_IN * min(max((north - south) / (east - west), 0.4), 1.25) + 1.1
        ax = Figure((_SIZE_IN * (wider - west) / (east - west), height), layout="constrained").add_subplot()
    ax.set(xlim=(west, wider), ylim=(south, north), aspect=1)
    ax.set_axis_off()
    all_labels = [_draw_design(ax, assessed, result, captions, inset and shapely.box(*inset.shown))]
    if inset:
        all_labels.append(_draw_design(_inset_axes(ax, inset), assessed, result, None, None))
        all_labels[0].keep_out(shapely.box(*inset.place))
    _draw_scale_and_north(all_labels[0])
    _draw_captions(ax, result, captions)
    with any_glyphs():
        if isinstance(figure := ax.figure, Figure) and (layout := figure.get_layout_engine()):
            layout.execute(figure)
        for labels in all_labels:
            locator: Any = labels.ax.get_axes_locator()
            labels.ax.apply_aspect(locator and locator(labels.ax, None))
            labels.place()
    return ax


def _inset_axes(ax: Axes, inset: Inset) -> Axes:
    """Return the axes of an inset, and draw on the map the box that it shows."""
    (left, low, right, high), (west, south, east, north) = inset.place, inset.shown
    near = ax.inset_axes((left, low, right - left, high - low), transform=ax.transData, zorder=10)
    near.set(xlim=(west, east), ylim=(south, north), aspect=1, xticks=[], yticks=[])
    fill(ax, shapely.box(*inset.shown), fill=False, edgecolor=INK, linewidth=0.5, linestyle=":", zorder=3)
    plate = {"facecolor": "white", "linewidth": 0, "pad": 1.5}
    write(
        near, f"Near the runway, {east - west:.0f} NM across", (west, south), (3, 3), fontsize=7, bbox=plate
    )
    return near


def _draw_design(
    ax: Axes,
    assessed: Assessment,
    result: Result,
    captions: Captions | None,
    enlarged: shapely.Polygon | None,
) -> MapLabels:
    """Draw a design, and return its labels. An inset has no `captions`, and names the areas `enlarged`."""
    labels = MapLabels(ax)
    _draw_sectors(labels, assessed, result, captions)
    _draw_special_sectors(labels, assessed.design.special_sectors)
    _draw_background(labels, assessed.problem, enlarged)
    if assessed.design.routes:
        draw_floors(labels, assessed.problem)
        _draw_routes(ax, assessed)
        _draw_sids(
            labels, assessed.problem, room_for_sids(assessed) if captions else frame_of(ax), bool(captions)
        )
        _draw_fixes(labels, assessed)
    if assessed.problem.method.needs_tracks:
        draw_traffic(labels, assessed)
    if assessed.by_cells and assessed.design.sectors:
        draw_cells(labels, assessed)
    if places := [violation.at for violation in result.violations if violation.at]:
        marks: dict[str, Any] = {"facecolors": "none", "edgecolors": BROKEN, "linewidths": 1.6}
        dots(ax, np.array(places), s=170, marker="D", zorder=8, label="Broken rules", **marks)
    return labels


def _draw_sectors(labels: MapLabels, assessed: Assessment, result: Result, captions: Captions | None) -> None:
    ax, problem, polygons = labels.ax, assessed.problem, assessed.polygons
    width, frame = float(np.ptp(ax.get_xlim())), frame_of(ax)
    routes = [route.line for route in assessed.design.routes]
    busy = shapely.union_all(shapely.buffer([*routes, *problem.sid_lines] if routes else [], width / 150))
    sectors = assessed.design.sectors
    layered = len({(sector.floor_ft, sector.ceiling_ft) for sector in sectors}) > 1
    lows = [sector.polygon for sector in low_sectors(sectors)] if assessed.layers.dividing_ft else []
    alike = len(assessed.layers.dividing_ft) == 1  # the legend then has the levels of all low sectors
    each = zip(polygons, sector_colours(polygons), result.metrics.get("sectors", ()), strict=True)
    for polygon, colour, about in each:
        thickness = 0 if assessed.by_cells else min(1.1, 8 / math.sqrt(len(polygons)))
        shown, is_low = shapely.clip_by_rect(polygon, *frame.bounds), any(polygon is low for low in lows)
        levels = levels_text(about.get("floor_ft"), about.get("ceiling_ft"))
        if is_low:  # it is drawn over the fills of the others, and under their lines
            label = "Low sectors" + f", {levels}" * alike if polygon is lows[0] else None
            fill(
                ax,
                polygon,
                facecolor=colour,
                edgecolor=INK,
                linewidth=thickness,
                linestyle="--",
                zorder=1.2,
                label=label,
            )
        else:
            fill(ax, polygon, facecolor=colour + "70" * (layered and not lows), linewidth=0)
            fill(ax, polygon, fill=False, edgecolor=INK, linewidth=thickness, zorder=1.6)
        if len(polygons) > _NAMED_SECTORS or shown.area <= (0 if captions else frame.area / 50):
            continue
        text = shorten(about["name"], 16) + (f"\n{captions.sector_figure(about)}" if captions else "")
        text += f"\n{levels}" * (layered and not (is_low and alike))
        size = min(11, max(28 / math.sqrt(len(polygons)), 4)) * (0.8 if layered or not captions else 1)
        free = shown.difference(busy if is_low else shapely.union_all([busy, *lows]))
        labels.add(
            Rank.SECTOR,
            text,
            roomy_places(free if free.area else shown, width / 40),
            fontsize=size,
            fontweight="bold",
        )
    ground = "none" if len(polygons) or problem.method.needs_tracks else "#F4F4F4"
    fill(ax, problem.airspace, facecolor=ground, linewidth=0)
    fill(ax, problem.airspace, fill=False, edgecolor=INK, linewidth=1.5, zorder=1.6)
    labels.avoid([problem.airspace, *(() if layered and not lows else polygons)])


def _draw_special_sectors(labels: MapLabels, sectors: tuple[Sector, ...]) -> None:
    ax = labels.ax
    for number, sector in enumerate(sectors):
        label = None if number else "Special use"
        fill(ax, sector.polygon, facecolor="white", hatch="...", edgecolor=SID, linewidth=0.8, label=label)
        labels.add(Rank.SECTOR, shorten(sector.name, 24), middle_of(sector.polygon), fontweight="bold")


def _draw_background(labels: MapLabels, problem: Problem, enlarged: shapely.Polygon | None) -> None:
    """Draw the heat points and the restricted areas. The largest areas in the airspace are named."""
    ax, seen = labels.ax, problem.airspace.intersection(frame_of(labels.ax))
    points, values, inside = problem.heat_points
    if inside.any() and (problem.method.needs_tracks or "balance" in problem.method.rules):
        sizes = min(4e4 / inside.sum(), 160) * values[inside] / values[inside].max()
        dots(ax, points[inside], s=sizes, c=SID, alpha=0.4, linewidths=0, zorder=2, label="Heat, by area")
    for number, polygon in enumerate(problem.restricted):
        label = None if number else "Restricted"
        fill(ax, polygon, fill=False, hatch="////", edgecolor=_AREA, linewidth=0.5, zorder=2, label=label)
    parts = shapely.intersection(
        np.array(problem.restricted, object), seen.difference(enlarged or shapely.Polygon())
    )
    for number in np.argsort(-shapely.area(parts), kind="stable")[:_NAMED_AREAS].tolist():
        if parts[number].area:
            area = problem.case.airspace.restricted[number]
            top = "" if area.ceiling_ft is None else f"\nto {area.ceiling_ft:,.0f} ft"
            step_nm = float(np.ptp(ax.get_xlim())) / 40
            places = roomy_places(parts[number].buffer(0), step_nm, 12)
            radius = math.sqrt(problem.restricted[number].area / math.pi) / step_nm
            beside = (2 + 12 * radius) * (radius < 1), 0  # a name would hide a small area
            labels.add(Rank.DETAIL, shorten(area.name, 24) + top, places, beside, fontsize=6, color=_SOFT)


def _draw_routes(ax: Axes, assessed: Assessment) -> None:
    problem = assessed.problem
    total, colours = max(runway_demand(assessed.forest)) or 1.0, route_colours(assessed.forest)
    for branch in (branch for tree in assessed.arrival_trees for branch in tree.branches):
        width = max(_WIDEST_PT * sum(problem.demand[name] for name in branch.entries) / total, 0.6)
        points = np.vstack([branch.start, branch.legs[:, 1]])
        ax.plot(
            *points.T, color=colours[branch.entries[0]], linewidth=width, solid_capstyle="round", zorder=4
        )
    for path in (path for tree in assessed.arrival_trees for path in flown_paths(tree)):
        ax.plot(*path.xy, color=FLOWN, linewidth=0.6, zorder=4.5)
    ax.plot([], [], color=FLOWN, linewidth=1, label="Flown path")
    for number, (_, line) in enumerate(vectored_stretches(assessed.design.routes)):
        label = None if number else "Assumed vectors"
        ax.plot(*line.xy, color=VECTORS, linewidth=2.2, dashes=(1.5, 1.2), zorder=4.6, label=label)
    for tree in assessed.arrival_trees:
        name = shorten(tree.system.runway.name, 16).replace("$", r"\$")
        label = f"To {name}" if problem.has_several_runways else "Arrivals, by traffic"
        ax.plot([], [], color=colours[tree.routes[0].name], linewidth=3, label=label)


def _draw_sids(labels: MapLabels, problem: Problem, frame: shapely.Polygon, named: bool) -> None:
    """Draw the SIDs within a frame, and if `named` an arrow and a name where each ends or leaves."""
    ax, ending = labels.ax, defaultdict[tuple[float, ...], list[str]](list)
    # Shared stretches are drawn once, so that the dashes stay dashes.
    merged = shapely.line_merge(shapely.clip_by_rect(shapely.union_all(problem.sid_lines), *frame.bounds))
    for number, line in enumerate(shapely.get_parts(merged)):
        ax.plot(*line.xy, color=SID, linewidth=0.9, dashes=(4, 2), zorder=3, label=None if number else "SIDs")
    for sid in problem.sids if named else ():
        ending[tuple(last_leg_within(sid.line, frame).round(2).ravel())].append(shorten(sid.name, 16))
    for leg, names in ending.items():
        before, end = np.reshape(leg, (2, 2))
        way = (end - before) / (np.hypot(*(end - before)) or 1)
        arrow = {"arrowstyle": "-|>", "color": SID, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(end), tuple(end - way / 100), arrowprops=arrow, zorder=3)
        listed = names if len(names) <= 3 else [*names[:2], f"and {len(names) - 2} more"]
        labels.add(Rank.LINE, "\n".join(listed), end, 4 * way, fontsize=6, color=_SOFT)


def _draw_fixes(labels: MapLabels, assessed: Assessment) -> None:
    ax, problem, spots = labels.ax, assessed.problem, assessed.hotspots
    marks: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.6}
    turns = [point.at for point in waypoints(assessed) if point.role in ("turn", "final", "climb", "split")]
    dots(ax, np.array(turns).reshape(-1, 2), s=9, c="white", zorder=5, **marks)
    entries = np.array(list(problem.entries.values()))
    dots(ax, entries, s=48, c="white", marker="^", zorder=6, label="Entries", edgecolors=INK)
    windows = {entry.name: [entry.altitude_ft] for entry in problem.case.entries if entry.altitude_ft}
    for route in assessed.design.routes:
        first, second = np.array(route.line.coords[:2])
        away = (first - second) / np.hypot(*(first - second))
        if frame_of(ax).covers(shapely.Point(first)):
            text = shorten(route.name, 16) + "".join(
                f"\n{window_text(*each)}" for each in windows.get(route.name, ())
            )
            labels.add(Rank.FIX, text, first, 6 * away, fontweight="bold")
    if assessed.by_cells and assessed.design.sectors:  # `draw_cells` marks the hotspots
        return
    for cause, (marker, label) in _HOTSPOT_MARKS.items():
        if chosen := [spot for spot in spots if spot.cause == cause]:
            sizes = [(26 + 6 * spot.weight) * min(_ROOMY_MARKS / len(chosen), 1) for spot in chosen]
            places = np.array([spot.at for spot in chosen])
            label = "Crossings" if cause == "crossing" and problem.has_several_runways else label
            dots(ax, places, s=sizes, c=HOTSPOT, marker=marker, zorder=7, label=label, **marks)
    for system in problem.arrivals:
        ahead = system.threshold - system.final_start
        beside = 9 * np.array([ahead[1], -ahead[0]]) / np.hypot(*ahead) * (1 if ahead[1] >= 0 else -1)
        labels.add(Rank.FIX, shorten(runway_name(system), 16), system.threshold, beside, fontweight="bold")


def _draw_scale_and_north(labels: MapLabels) -> None:
    ax = labels.ax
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
    arrow = shapely.Polygon(tip + unit * np.array([(0, 0), (1.2, -5), (0, -3.8), (-1.2, -5)]))
    fill(ax, arrow, color=INK, linewidth=0, zorder=4)
    labels.keep_out(arrow)
    write(ax, "N", tip, (0, 1), fontsize=10, fontweight="bold")


def _draw_captions(ax: Axes, result: Result, captions: Captions) -> None:
    figures, facts = result.metrics, []
    if "flown_nm" in figures:
        facts.append(f"{figures['flown_nm']:.1f} NM flown on average")
    if "boundary_nm" in figures:
        facts.append(f"{figures['boundary_nm']:.1f} NM of inner boundary")
    if "peak_count" in figures:
        facts.append(f"at most {figures['peak_count']} aircraft in a sector")
    if "flows" in figures and "sectors" not in figures:
        facts.append(f"{len(figures['flows'])} flows cover {figures['coverage']:.0%} of the distance flown")
    if "deviation" in figures:
        facts.append(f"{result.case.voronoi.balance} within {figures['deviation']:.1%}")
    facts.append(captions.standing)
    title = textwrap.fill(shorten(result.case.name, 120), 62)
    ax.set_title(title, loc="left", pad=18, fontsize=12, fontweight="bold", color=INK, parse_math=False)
    corner: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "color": _SOFT}
    ax.annotate("  \u00b7  ".join(facts), (0, 1), (0, 5), fontsize=8.5, **corner)
    footer = f"{captions.key} " * ("sectors" in figures) + "For study, not for navigation."
    ax.annotate(footer, (1, 0), (0, 5), ha="right", fontsize=7, **corner)
    if ax.get_legend_handles_labels()[0]:
        sizes: dict[str, Any] = {"fontsize": 7.5, "columnspacing": 1.2, "handletextpad": 0.5}
        sizes |= {"markerscale": 0.85, "ncols": 3 if "deviation" in figures else 4}
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False, **sizes)

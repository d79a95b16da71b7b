"""Draw the pictures of docs/concepts.md and docs/tutorial.md into docs/images.

python scripts/draw_manual.py [concepts] [tutorial]

Each rule's panel shows what the product's own check reports. Drawing the tutorial also prints its output.
"""

import io
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

import tutorial_steps
from odesta.geometry.arrays import Floats
from odesta.report.drawing import (
    BROKEN,
    FLOOR,
    HOTSPOT,
    INK,
    ROUTE,
    SID,
    colours_by_name,
    fill,
    middle_of,
    write,
)
from odesta.rules.assessment import Assessment
from odesta.rules.rule import Violation
from odesta.rules.separation import guarded_sids
from rule_examples import SHEETS, Example, assess, breaking, cut_off

IMAGES = Path(__file__).parents[1] / "docs" / "images"
_COLUMNS, _PANEL_INCHES, _DPI = 3, (3.0, 2.95), 120
_MAP_PIXELS = 1000
_TUTORIAL_MAPS = {"example": "tutorial-solved.png", "today-evaluated": "tutorial-today.png"}
_LIMIT_NEEDLESS = (
    "ends",
    "touch",
    "short_leg",
    "count",
    "floor",
    "low_sectors",
    "polygon",
    "parallel",
    "min_area",
    "min_taskload",
    "max_taskload",
)
_RING: dict[str, Any] = {"marker": "o", "ms": 15, "mfc": "none", "mec": BROKEN, "mew": 2, "ls": ""}


def draw_design(ax: Axes, assessed: Assessment) -> None:
    """Draw an airspace with its sectors, restricted areas, routes, SIDs and flows."""
    problem, design = assessed.problem, assessed.design
    ax.set(xlim=(-3.5, 42.5), ylim=(-1.5, 33.5), aspect="equal")
    ax.set_axis_off()
    fill(ax, problem.airspace, facecolor="white" if design.sectors else "#F4F4F4", edgecolor=INK, lw=1.2)
    colours = colours_by_name(design.sectors)
    for sector in design.sectors:
        fill(ax, sector.polygon, facecolor=colours[sector.name], edgecolor=INK, lw=0.9)
    for area, polygon in zip(problem.case.airspace.restricted, problem.restricted, strict=True):
        fill(ax, polygon, facecolor="none", edgecolor=SID, hatch="////", lw=0.8)
        write(ax, area.name, polygon.bounds[:2], (-2, 0))
    for feet, floor in problem.floors:
        fill(ax, floor, facecolor=(FLOOR, 0.3), edgecolor=FLOOR, lw=0.8)
        write(ax, f"{feet:,.0f} ft", floor.bounds[:2], (0, -2), color=FLOOR, ha="left")
    for sid in problem.sids:
        ax.plot(*sid.line.xy, color=SID, lw=1.3, ls="--")
        write(ax, sid.name, sid.line.coords[-1], (3, 3), color=SID)
    for line in (*(route.line for route in design.routes), *(flow.line for flow in design.flows)):
        ax.plot(*line.xy, color=ROUTE, lw=1.8)
    for flow in design.flows:
        write(ax, flow.name, flow.line.coords[0], (-2, 0), color=ROUTE)
    for system in problem.arrivals:
        ax.plot(*system.threshold, "s", color=INK, ms=5)
        if problem.has_several_runways:
            write(ax, system.runway.name, system.threshold, (6 if system.threshold[0] > 20 else -6, 0))
        for stretch in guarded_sids(problem, system).values():
            ax.plot(*stretch.xy, color=SID, lw=5, alpha=0.3)
    for name, fix in problem.entries.items():
        ax.plot(*fix, "^", color=ROUTE, ms=6)
        write(ax, name, fix, (-7, 4), color=ROUTE)


def grid_points(pitch_nm: float) -> Floats:
    """Return the x and the y of the airspace's points on a grid that runs through the origin."""
    return np.reshape(np.meshgrid(np.arange(0, 41, pitch_nm), np.arange(0, 31, pitch_nm)), (2, -1))


def caption(violation: Violation) -> str:
    """Return a violation's message in short lines, with its limit where that adds to the message."""
    adds = violation.limit and violation.rule not in _LIMIT_NEEDLESS
    return textwrap.fill(violation.message + (f" (limit\N{NBSP}{violation.limit:g})" if adds else ""), 40)


def draw_panel(ax: Axes, example: Example) -> None:
    """Draw one example, with a ring at each violation's own place and the first one's message below."""
    assessed = breaking(example)
    design, places = assessed.design, [violation.at for violation in assessed.violations if violation.at]
    draw_design(ax, assessed)
    taken = [*(route.line for route in design.routes), *(flow.line for flow in design.flows)]
    taken += [*assessed.problem.restricted, *assessed.problem.sid_lines]
    if design.sector_grid:
        ax.plot(*(points := grid_points(design.sector_grid.pitch_nm)), "+", color=SID)
        taken.append(shapely.multipoints(points.T))
    for place in places:
        ax.plot(*place, zorder=10, **_RING)
        taken.append(shapely.Point(place).buffer(2))
    for sector in design.sectors:
        for part in shapely.get_parts(sector.polygon):
            write(ax, sector.name, middle_of(part.difference(shapely.union_all(taken).buffer(1))), halo=False)
    ax.set_title(example.rule, family="monospace", weight="bold", fontsize=11, pad=2)
    ax.text(20, -2, caption(assessed.violations[0]), ha="center", va="top", fontsize=8.5, color=BROKEN)


def sheet(examples: Sequence[Example]) -> Figure:
    """Return a figure with a panel for each example."""
    rows = -(-len(examples) // _COLUMNS)
    figure = Figure((_COLUMNS * _PANEL_INCHES[0], rows * _PANEL_INCHES[1]))
    for number, example in enumerate(examples):
        row, column = divmod(number, _COLUMNS)
        place = (column / _COLUMNS, (rows - row - 0.86) / rows, 1 / _COLUMNS, 0.75 / rows)
        draw_panel(figure.add_axes(place), example)
    return figure


def overview() -> Figure:
    """Return a legal design twice: with its parts named, and on its two grids with its taskloads."""
    sid = {"name": "SID", "points": [(20, 3.5), (20, 2), (13, 2), (10, 5), (10, 30)], "demand": 1}
    settings = {"runway.threshold": (20, 5), "runway.final_nm": 5, "sids": [sid]}
    routes = {name: [(x, 30), (20, 15), (20, 5)] for name, x in (("W", 5), ("E", 35))}
    assessed = assess(Example("", settings, routes, cut_off(shapely.box(0, 20, 40, 30))))
    if assessed.violations:
        raise ValueError(f"the overview has the violations {assessed.violations}")
    figure = Figure((9, 3.9))
    parts, grids = (figure.add_axes((left, 0.09, 0.5, 0.9)) for left in (0, 0.5))
    for ax in (parts, grids):
        draw_design(ax, assessed)
    for hotspot in assessed.hotspots:
        parts.plot(*hotspot.at, "o", color=HOTSPOT, ms=12, alpha=0.6, mew=0)
    parts.plot((20, 20), (10, 5), color=ROUTE, lw=4, solid_capstyle="butt")
    labels = {
        "entry": ((35, 30), (27, 28)),
        "crossing": ((10, 25), (14, 27)),
        "inner boundary": ((36, 20), (29, 16.5)),
        "merge": ((20, 15), (24, 12.5)),
        "final": ((20, 8), (25, 8.5)),
        "threshold": ((20, 5), (25, 3.5)),
        "outline": ((0, 10), (2.5, 13)),
    }
    for text, (at, place) in labels.items():
        parts.annotate(text, at, place, fontsize=9, arrowprops={"arrowstyle": "-", "lw": 0.6, "shrinkB": 3})
    dot: dict[str, Any] = {"marker": ".", "ms": 4, "color": ROUTE}
    cross: dict[str, Any] = {"marker": "+", "ms": 9, "color": SID}
    grids.plot(*grid_points(assessed.case.sectors.grid_nm), ls="", **cross)
    grids.plot(*grid_points(assessed.case.routes.grid_nm), ls="", **dot)
    rooms = ((20, 27.5), (31, 7.5))
    for sector, load, room in zip(assessed.design.sectors, assessed.taskloads, rooms, strict=True):
        write(grids, f"{sector.name}: taskload {load:.0f}", room, fontsize=9, halo=False)
    legend = {
        "arrival route": Line2D([], [], color=ROUTE),
        "hotspot": Line2D([], [], marker="o", ms=10, color=HOTSPOT, alpha=0.6, mew=0, ls=""),
        "route grid, 5 NM": Line2D([], [], ls="", **dot),
        "sector grid, 10 NM": Line2D([], [], ls="", **cross),
    }
    figure.legend(legend.values(), legend.keys(), loc="lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def save_small(picture: Image.Image, name: str) -> None:
    """Write a picture with a palette, which makes the file about a third of the size."""
    picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(IMAGES / name, optimize=True)


def draw_concepts() -> None:
    for name, figure in {
        "overview.png": overview(),
        **{n: sheet(each) for n, each in SHEETS.items()},
    }.items():
        figure.savefig(data := io.BytesIO(), dpi=_DPI, facecolor="white")
        save_small(Image.open(data), name)


def draw_tutorial() -> None:
    """Run the tutorial in an empty folder, and keep the maps that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        tutorial_steps.save_files(Path(folder))
        for arguments, _ in tutorial_steps.commands():
            subprocess.run([sys.executable, "-m", "odesta", *arguments], cwd=folder, check=False)
        for run, name in _TUTORIAL_MAPS.items():
            with Image.open(Path(folder, "out", run, "design.png")) as picture:
                picture.thumbnail((_MAP_PIXELS, _MAP_PIXELS), Image.Resampling.LANCZOS)
                save_small(picture, name)


if __name__ == "__main__":
    pages = {"concepts": draw_concepts, "tutorial": draw_tutorial}
    if set(sys.argv[1:]) - set(pages):
        sys.exit(__doc__)
    for page in sys.argv[1:] or pages:
        pages[page]()

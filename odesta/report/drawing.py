"""The colours and strokes that all pictures share."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from odesta.design import Sector
from odesta.geometry.arrays import Floats, Shapes
from odesta.geometry.segments import TOUCH_NM
from odesta.rules.forest import Forest

# Fills are tints of Paul Tol's "light" scheme, and marks are Okabe and Ito's colours. Both are made
# for colour-blind readers, and every kind of line or mark also differs in shape.
_FILLS = ("#C9DDF1", "#F8F1CF", "#BCE5DA", "#FFDDE4", "#F8D2C5", "#E4EBAD", "#D6F1FF", "#E8E8E8")
INK, ROUTE, SID, HOTSPOT = "#222222", "#004C7F", "#6B6B6B", "#D55E00"
ENTRY_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#882255", "#56B4E9", "#999933", "#332288")
BROKEN, FLOWN, FLOOR, VECTORS = "#B0003A", "#56B4E9", "#7A5230", "#F0C000"
_OF_RUNWAYS = (ROUTE, "#007A55", "#A8337A", "#B07400", "#5B3FA0", "#0088A8", "#6B7A00", "#333333")
_DPI = 200


def route_colours(forest: Forest) -> dict[str, str]:
    """Return the colour of each arrival route, by its name. Each runway has its own."""
    return {r.name: _OF_RUNWAYS[n] for r, n in zip(forest.routes, forest.runway_numbers, strict=True)}


def sector_colours(polygons: Shapes, wished: Sequence[str | None] = ()) -> list[str]:
    """Return a fill for each polygon that differs from its neighbours', and if possible is the one wished."""
    colours: list[str] = []
    for number, polygon in enumerate(polygons):
        beside = {colours[i] for i in np.flatnonzero(shapely.dwithin(polygon, polygons[:number], TOUCH_NM))}
        wish = wished[number] if wished else None
        colours.append(min(_FILLS, key=lambda c: (c in beside, c != wish, [*colours, *wished].count(c))))
    return colours


def colours_by_name(sectors: Sequence[Sector], before: Mapping[str, str] | None = None) -> dict[str, str]:
    """Return each sector's fill by its name, keeping the fills in `before` where possible."""
    wished = [before.get(sector.name) for sector in sectors] if before else ()
    fills = sector_colours(np.array([sector.polygon for sector in sectors], dtype=object), wished)
    return {sector.name: colour for sector, colour in zip(sectors, fills, strict=True)}


def plan_colours(designs: Sequence[Sequence[Sector]]) -> list[dict[str, str]]:
    """Return the fills for each period of a plan. A sector keeps its fill from the last one where it can."""
    fills: list[dict[str, str]] = [{}]
    for sectors in designs:
        fills.append(colours_by_name(sectors, fills[-1]))
    return fills[1:]


def middle_of(polygon: shapely.Geometry) -> tuple[float, float]:
    """Return the point of a polygon with the most room for a label."""
    x, y = shapely.maximum_inscribed_circle(polygon, polygon.length / 500).coords[0]
    return x, y


@contextmanager
def any_glyphs() -> Iterator[None]:
    """Silence the warnings about letters that the font lacks, which users' names may have."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def rendered(figure: Any, form: str = "png") -> bytes:
    """Return the bytes of a figure's file in the format `png`, `svg` or `pdf`."""
    assert isinstance(figure, Figure)
    data = io.BytesIO()
    with any_glyphs(), rc_context({"pdf.fonttype": 42, "svg.hashsalt": "odesta"}):
        figure.savefig(data, format=form, dpi=_DPI, facecolor="white")
    return data.getvalue()


def write(ax: Axes, text: str, at: Any, offset: Any = (0, 0), halo: bool = True, **style: Any) -> None:
    """Write text at an offset in points from a place, aligned so that it runs away from the place."""
    side = np.sign(offset) * (np.abs(offset) > 0.38 * np.hypot(*offset))
    across, up = ("right", "center", "left")[int(side[0]) + 1], ("top", "center", "bottom")[int(side[1]) + 1]
    style = {"color": INK, "fontsize": 8, "zorder": 9, "parse_math": False, "ha": across, "va": up, **style}
    ax.annotate(
        text,
        tuple(at),
        tuple(offset),
        textcoords="offset points",
        path_effects=[patheffects.withStroke(linewidth=2, foreground="white", alpha=0.75)] * halo,
        **style,
    )


def dots(ax: Axes, places: Floats, **style: Any) -> None:
    ax.scatter(places[:, 0], places[:, 1], **style)


def fill(ax: Axes, polygon: shapely.Polygon, **style: Any) -> None:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    path = Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))
    ax.add_patch(PathPatch(path, joinstyle="round", **style))

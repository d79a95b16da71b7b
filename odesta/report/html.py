"""What the pages share: the templates, tables, and maps as the paths of an SVG."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import jinja2
import shapely

from odesta import __version__
from odesta.design import Sector, blocks_of
from odesta.report.drawing import ROUTE, route_colours, sector_colours
from odesta.report.labels import label, shown
from odesta.report.map_frame import extent
from odesta.rules.assessment import Assessment
from odesta.rules.hotspots import places_of


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("odesta.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def page(template: str, **values: Any) -> str:
    """Return the HTML of a template, filled in with the values. Every value is escaped."""
    return _templates().get_template(template).render(version=__version__, **values)


def table(rows: Sequence[Mapping[str, Any]], keys: Iterable[str] | None = None) -> dict[str, Any]:
    """Return a table for the templates' macro, without empty columns. A cell is (text, number to sort by)."""
    keys = keys or (rows[0] if rows else ())
    filled = [key for key in keys if any(row.get(key) not in (None, "", []) for row in rows)]

    def cell(key: str, value: Any) -> tuple[str, Any]:
        return shown(key, value), value if type(value) in (int, float) else None

    cells = [[cell(key, row.get(key)) for key in filled] for row in rows]
    numeric = [any(row[column][1] is not None for row in cells) for column in range(len(filled))]
    return {"heads": list(zip(map(label, filled), numeric, strict=True)), "rows": cells}


def path_of(shape: shapely.Geometry) -> str:
    """Return the SVG path of a shape, in NM, with y running down."""
    parts = shapely.get_parts(shape)
    closed = shapely.get_dimensions(shape) == 2
    strokes = (shapely.get_coordinates(each) for each in (shapely.get_rings(parts) if closed else parts))
    end = "Z" if closed else ""
    return "".join("M" + "L".join(f"{x:.3f} {-y:.3f}" for x, y in points) + end for points in strokes)


def view_of(assessed: Assessment) -> str:
    """Return the SVG `viewBox` of a design's map."""
    west, south, east, north = extent(assessed)
    return f"{west:.2f} {-north:.2f} {east - west:.2f} {north - south:.2f}"


def floors_of(sectors: Iterable[Sector]) -> list[float]:
    return sorted({block.floor_ft or 0 for block in blocks_of(*sectors)})


def levels_of(floor_ft: float | None, ceiling_ft: float | None) -> str:
    """Return a floor and a ceiling in the form that the map's script reads."""
    return f"{floor_ft or 0} {ceiling_ft or 1e9}"


def tip_of(title: str, about: Mapping[str, Any]) -> list[str]:
    """Return the lines of a tooltip: the title, then each figure that has a value."""
    facts = (
        key for key, value in about.items() if key not in ("name", "profile") and value not in (None, [])
    )
    return [title, *(f"{label(key)}: {shown(key, about[key])}" for key in facts)]


def sketch(assessed: Assessment) -> dict[str, Any]:
    """Return a small map of a design as plain data, for the page of a study."""
    fills = zip(assessed.polygons, sector_colours(assessed.polygons), strict=True)
    routes, strokes = assessed.design.routes, route_colours(assessed.forest)
    return {
        "view": view_of(assessed),
        "airspace": path_of(assessed.problem.airspace),
        "sectors": [[path_of(polygon), colour] for polygon, colour in fills],
        "routes": "".join(path_of(route.line) for route in routes if strokes[route.name] == ROUTE),
        "other_routes": [
            [path_of(each.line), strokes[each.name]] for each in routes if strokes[each.name] != ROUTE
        ],
        "hotspots": "".join(f"M{x:.2f} {-y:.2f}h0" for x, y in places_of(assessed.hotspots)),
    }

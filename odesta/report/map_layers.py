"""The layers of the map that the report and the editor share, as `templates/layers.html` draws them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from odesta.report.drawing import FLOOR, colours_by_name, middle_of, route_colours
from odesta.report.floor_map import floor_parts, floor_text
from odesta.report.html import levels_of, path_of, tip_of
from odesta.report.labels import (
    shorten,
)
from odesta.report.map_frame import last_leg_within, room_for_sids
from odesta.report.records import Feature, features, violation_features
from odesta.report.traffic_map import track_lines
from odesta.rules.assessment import Assessment
from odesta.rules.rule import Violation

LAYERS = {
    "sector": "Sectors",
    "floor": "Floors",
    "cell": "Cells",
    "heat": "Heat",
    "track": "Tracks",
    "restricted": "Restricted areas",
    "disc": "Discs",
    "boundary": "Hard and soft boundaries",
    "route": "Routes",
    "vectors": "Assumed vectors",
    "flow": "Flows",
    "flown": "Flown paths",
    "sid": "SIDs",
    "waypoint": "Waypoints",
    "hotspot": "Hotspots",
    "violation": "Broken rules",
}
"""The title of each of the map's layers, by the kind of its features, from the bottom layer up."""
_MOST_HEAT_POINTS = 3000
_WIDEST_PX = 8
Layer = tuple[str, str, list[dict[str, Any]]]


def _background(assessed: Assessment) -> Iterator[Feature]:
    """Yield the features that the map shows beyond those of `design.geojson`."""
    problem = assessed.problem
    for area, polygon in zip(problem.case.airspace.restricted, problem.restricted, strict=True):
        yield "restricted", {"name": area.name, "ceiling_ft": area.ceiling_ft}, polygon
    for feet, opacity, part in floor_parts(problem) if assessed.design.routes else ():
        yield "floor", {"name": floor_text(feet), "opacity": opacity}, part
    if problem.method.needs_tracks:
        yield "track", {"name": "Some of the tracks"}, track_lines(problem)
    points, values, inside = problem.heat_points
    hottest = np.argsort(-values * inside, kind="stable")[: min(inside.sum(), _MOST_HEAT_POINTS)]
    for point, value in zip(points[hottest], values[hottest].tolist(), strict=True):
        if value:
            yield "heat", {"name": "Heat", "heat": value}, shapely.Point(point)


def all_layers(assessed: Assessment, violations: Sequence[Violation]) -> list[Layer]:
    return map_layers(
        assessed, [*features(assessed), *_background(assessed), *violation_features(violations)]
    )


def map_layers(assessed: Assessment, drawn: Iterable[Feature]) -> list[Layer]:
    """Return each layer's kind, title and marks. A mark has a `path` or a pixel `size`, and any `text`."""
    problem, fills = assessed.problem, colours_by_name(assessed.design.sectors)
    hottest, total = problem.heat_points[1].max(initial=0), sum(problem.demand.values())
    heat_px = min(250 / np.sqrt(max(len(problem.heat_points[1]), 1)), 12)
    heaviest = max((each.weight for each in assessed.hotspots), default=0) or 1
    runways = {
        route.name: tree.system.runway.name for tree in assessed.arrival_trees for route in tree.routes
    }
    marks, frame, strokes = defaultdict(list), room_for_sids(assessed), route_colours(assessed.forest)
    for kind, about, shape in (
        each for each in drawn if "locked" not in each[1] or each[0] in ("route", "waypoint")
    ):
        title = about["name"] if kind in ("heat", "violation") else f"{about['name']} ({kind})"
        mark = {"tip": tip_of(title, about), "path": "", "fill": "", "size": 0.0, "text": "", "style": ""}
        mark |= {"stroke": "", "runway": runways.get(about["name"], "") * (kind in ("route", "flown"))}
        at = shapely.get_coordinates(shape)[-1 if kind == "flow" else 0]
        if kind == "sid":
            at = last_leg_within(shape, frame)[1]
        if shape.geom_type != "Point":
            mark["path"] = path_of(shape)
        if kind in ("sector", "restricted"):
            at = middle_of(shape)
            mark["text"] = shorten(about["name"], 24)
            mark["fill"] = fills.get(about["name"], "#FFFFFF") if kind == "sector" else ""
        elif kind == "floor":
            at, mark["fill"] = middle_of(shape), f"{FLOOR}{round(255 * about['opacity']):02X}"
            mark |= {"text": about["name"], "tip": [f"{about['name']} (floor, in 100 ft)"]}
        elif kind == "route":
            mark["size"] = 1.5 + _WIDEST_PX * about["demand"] / total
            mark["stroke"] = strokes[about["name"]]
        elif kind == "flow":
            mark["size"] = 1 + 4 * about["coverage"] / assessed.design.flows[0].coverage
            mark["text"] = about["name"]
        elif kind == "boundary":
            mark["style"] = "hard" * about["hard"]
        elif kind == "heat":
            mark["size"] = heat_px * np.sqrt(about["heat"] / hottest)
        elif kind == "hotspot":
            mark["size"] = 4 + 4 * about["weight"] / heaviest
            if about["cause"] in ("listed", "crossing") and not problem.method.needs_tracks:
                mark["text"] = shorten(about["name"], 16)
        elif kind in ("waypoint", "sid") and about.get("role") != "exit":
            mark["size"] = 3.0 * (kind != "sid")
            mark |= {"text": shorten(about["name"], 16), "style": about.get("role", "")}
        elif kind in ("waypoint", "violation"):
            mark["size"] = 11.0 if kind == "violation" else 3.0
        levels = levels_of(about.get("floor_ft"), about.get("ceiling_ft")) if kind == "sector" else ""
        marks[kind].append(mark | {"at": f"{at[0]:.3f} {-at[1]:.3f}", "levels": levels})
    return [(kind, title, marks[kind]) for kind, title in LAYERS.items() if marks[kind]]

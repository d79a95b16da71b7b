"""What the page shows of a state: its map, its figures, and the points and lines to take hold of."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import shapely

from odesta.design import blocks_of
from odesta.editor.boundary_graph import BoundaryGraph
from odesta.editor.route_graph import RouteGraph
from odesta.editor.state import State
from odesta.formats.coordinates import place_text
from odesta.geometry.segments import TOUCH_NM
from odesta.report.html import page, path_of
from odesta.report.labels import label, shown, violation_text
from odesta.report.map_layers import all_layers, map_layers
from odesta.report.records import Feature, violation_features
from odesta.report.waypoints import waypoints
from odesta.rules.assessment import Assessment
from odesta.rules.rule import distinct
from odesta.rules.tree import mean_flown_nm

_LISTED_VIOLATIONS = 100
Figures = dict[str, str]
"""The text of each figure, by its label."""


def part_of(assessed: Assessment, configuration: int) -> Assessment:
    return assessed.parts[configuration] if assessed.parts else assessed


def figures_of(assessed: Assessment, configuration: int) -> Figures:
    """Return the figures of the configuration that is shown. The objective is that of all of them."""
    part, method = part_of(assessed, configuration), assessed.problem.method
    design, found = part.design, dict[str, float]()
    if (design.routes or method.routes != "always") and (design.sectors or not method.sectors):
        found["objective"] = assessed.objective
    found |= {"flown_nm": mean_flown_nm(part.arrival_trees)} if design.routes else {}
    found |= {"boundary_nm": part.boundary_nm} if design.sectors else {}
    figures = {label(key): shown(key, value) for key, value in found.items()}
    loads = part.taskloads.tolist() if design.sectors else []
    for sector, load in zip(design.sectors, loads, strict=True):
        figures[f"Taskload of {sector.name}"] = f"{shown('taskload', load)} ({load / (sum(loads) or 1):.0%})"
    return figures | {label("violations"): str(len(distinct(assessed.violations)))}


def view(
    state: State, assessed: Assessment, configuration: int, at_start: Figures, whole: bool
) -> dict[str, Any]:
    """Return what the page draws. Unless it is `whole`, the map has only the layers that a drag changes."""
    part, figures = part_of(assessed, configuration), figures_of(assessed, configuration)
    broken = distinct(part.violations)
    layers = (
        all_layers(part, broken)
        if whole
        else map_layers(part, [*_moving_features(part), *violation_features(broken)])
    )
    return {
        "map": page("layers.html", layers=layers, airspace=path_of(part.problem.airspace)),
        "figures": [(name, figures.get(name, "-"), at_start.get(name, "-")) for name in figures | at_start],
        "broken": [violation_text(each) for each in distinct(assessed.violations)[:_LISTED_VIOLATIONS]],
        "handles": [
            *(
                each
                for layer, graph in enumerate(state.layers)
                for each in _of_boundaries(part, layer, graph)
            ),
            *_of_routes(part, state.routes[configuration], waypoint_names(part) if whole else []),
        ],
    }


def _moving_features(assessed: Assessment) -> Iterator[Feature]:
    for block in blocks_of(*assessed.design.sectors, *assessed.design.special_sectors):
        yield (
            "sector",
            {"name": block.name, "floor_ft": block.floor_ft, "ceiling_ft": block.ceiling_ft},
            block.polygon,
        )
    for route in assessed.design.routes:
        yield "route", {"name": route.name, "demand": assessed.problem.demand[route.name]}, route.line
    for sid in assessed.problem.sids if assessed.design.routes else ():
        yield "sid", {"name": sid.name}, sid.line
    for spot in assessed.hotspots:
        yield (
            "hotspot",
            {"name": spot.name, "cause": spot.cause, "weight": spot.weight},
            shapely.Point(spot.at),
        )


def waypoint_names(assessed: Assessment) -> list[tuple[str, tuple[float, float]]]:
    return [(each.name, each.at) for each in waypoints(assessed)] if assessed.design.routes else []


def _of_boundaries(assessed: Assessment, layer: int, graph: BoundaryGraph) -> Iterator[dict[str, Any]]:
    """Yield the handles of a layer's edges and corners. Those of low sectors only show at their level."""
    common = {"layer": layer, "levels": f"0 {assessed.case.sectors.low_ceiling_ft if layer else 1e9}"}
    for edge in graph.edges:
        title = f"Boundary {' / '.join(filter(None, sorted(edge.sides)))}"
        places = [graph.points[end].at for end in edge.ends]
        locks = [{"label": "Lock this boundary", "locked": edge.locked}]
        yield common | {
            "points": edge.ends,
            "at": places,
            "title": title,
            "held": edge.locked,
            "locks": locks,
        }
    for number, point in graph.points.items():
        is_junction = graph.is_junction(number)
        yield common | {
            "points": [number],
            "at": [point.at],
            "title": "Junction" if is_junction else "Corner",
            "place": place_text(assessed.problem.projection, point.at),
            "held": graph.is_held(number),
            "removable": not is_junction,
            "locks": [{"label": "Lock this point", "locked": point.locked}],
        }


def _of_routes(
    assessed: Assessment, graph: RouteGraph, names: Sequence[tuple[str, tuple[float, float]]]
) -> Iterator[dict[str, Any]]:
    trees = (*assessed.arrival_trees, *assessed.departure_trees) if graph.paths else ()
    runways = {route.name: tree.system.runway.name for tree in trees for route in tree.routes}
    for leg in graph.legs():
        routes = graph.routes_through(*leg)
        yield {
            "points": leg,
            "at": [graph.points[end].at for end in leg],
            "title": f"Leg of {', '.join(routes)}",
            "runway": runways[routes[0]],
            "held": graph.is_held(*leg),
            "locks": [
                {"label": f"Lock the route {name}", "locked": name in graph.locked_routes, "route": name}
                for name in routes
            ],
        }
    for number, point in graph.points.items():
        if not graph.is_end(number):
            name = point.name or next((name for name, at in names if math.dist(at, point.at) < TOUCH_NM), "")
            yield {
                "points": [number],
                "at": [point.at],
                "title": f"Waypoint {name}",
                "name": name,
                "runway": runways[graph.routes_through(number)[0]],
                "place": place_text(assessed.problem.projection, point.at),
                "held": graph.is_held(number),
                "removable": not graph.is_merge(number),
                "locks": [{"label": "Lock this point", "locked": point.locked}],
            }

"""A result as the plain data of `design.geojson` and `result.json`."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely

from odesta import __version__
from odesta.case.scene import Scene
from odesta.case.schema import FORMAT
from odesta.design import Route, blocks_of
from odesta.geometry.grid import Grid
from odesta.report.waypoints import Waypoint, own_points, points_along, waypoints
from odesta.result import Result, scene_of
from odesta.rules.assessment import Assessment
from odesta.rules.flyability import flown_path
from odesta.rules.metrics import metrics
from odesta.rules.vertical import climb

Record = dict[str, Any]
Feature = tuple[str, Record, shapely.Geometry]
"""A kind, properties that start with the name, and a shape."""


def _written(scene: Scene, point: tuple[float, float]) -> list[float]:
    return scene.projection.to_written(np.array([point]))[0].tolist()


def _grid(scene: Scene, grid: Grid | None) -> Record | None:
    return {**vars(grid), "origin": _written(scene, grid.origin)} if grid else None


def features(assessed: Assessment) -> Iterator[Feature]:
    """Everything that is written of a design, in the plane."""
    measured = metrics(assessed)
    design, points = assessed.design, waypoints(assessed)
    for sector, figures in zip(design.sectors, measured.get("sectors", ()), strict=True):
        for block in blocks_of(sector):
            levels = {"floor_ft": block.floor_ft, "ceiling_ft": block.ceiling_ft} if sector.blocks else {}
            yield "sector", figures | levels, shapely.orient_polygons(block.polygon)
    for flow, figures in zip(design.flows, measured.get("flows", ()), strict=True):
        yield "flow", figures, flow.line
    for sector in design.special_sectors:
        about = {"name": sector.name, "special": True, "area_nm2": sector.polygon.area}
        yield "sector", about, shapely.orient_polygons(sector.polygon)
    yield from _of_routes(assessed, measured, points)
    for point in points:
        yield "waypoint", {"name": point.name, "role": point.role, **point.window}, shapely.Point(point.at)
    clearances = iter(measured.get("clearances", ()))
    for spot in assessed.hotspots:
        about = {"name": spot.name, "cause": spot.cause, "weight": spot.weight}
        yield "hotspot", about | next(clearances, {}), shapely.Point(spot.at)
    if "clearances" in measured:
        yield from _of_cells(assessed)


def _of_routes(assessed: Assessment, measured: Record, points: list[Waypoint]) -> Iterator[Feature]:
    scene, routes = assessed.scene, assessed.design.routes

    def named(route: Route, outbound: bool) -> Record:
        return {"waypoints": [point.name for point in points_along(route, own_points(points, outbound))]}

    designed = zip(scene.departures, measured.get("departures", ()), strict=True)
    more = {route.name: figures | named(route, True) for route, figures in designed}
    for sid in scene.named_sids if routes else ():
        profile, out = climb(scene, sid.climb_percent), np.r_[0, np.hypot(*np.diff(sid.line.xy)).cumsum()]
        window = {
            "low_ft": profile.low_ft(out).round().tolist(),
            "high_ft": profile.high_ft(out).round().tolist(),
        }
        yield "sid", {"name": sid.name, "demand": sid.demand, **more.get(sid.name, {}), **window}, sid.line
    for route, figures in zip(routes, measured.get("routes", ()), strict=True):
        yield "route", figures | named(route, False), route.line
    for route in (*routes, *scene.departures):
        yield "flown", {"name": route.name}, flown_path(scene, route)


def _of_cells(assessed: Assessment) -> Iterator[Feature]:
    discs = assessed.discs
    for number, piece in enumerate(discs.pieces(assessed.inner_edges), 1):
        about = {"between": list(piece.between), "hard": piece.hard, "slack_nm": piece.slack_nm}
        yield "boundary", {"name": f"B{number}", **about}, piece.line
    for name, cell in zip(discs.names, discs.diagram.cells, strict=True):
        yield "cell", {"name": name}, shapely.orient_polygons(cell)
    for name, site, radius in zip(discs.names, discs.sites, discs.radii.tolist(), strict=True):
        if radius:
            disc = shapely.Point(site).buffer(radius, quad_segs=12)
            yield "disc", {"name": name, "radius_nm": radius}, shapely.orient_polygons(disc)


def design_geojson(assessed: Assessment) -> str:
    """One feature on each line."""
    lines = []
    for kind, properties, shape in features(assessed):
        geometry = shapely.geometry.mapping(shapely.transform(shape, assessed.scene.projection.to_written))
        feature = {"type": "Feature", "properties": {"kind": kind, **properties}, "geometry": geometry}
        lines.append(json.dumps(feature, allow_nan=False))
    listed = ",\n".join(lines)
    grid = _grid(assessed.scene, assessed.design.sector_grid)
    about = f'"format": {FORMAT}' + (f', "sector_grid": {json.dumps(grid)}' if grid else "")
    return f'{{"type": "FeatureCollection", {about}, "features": [\n{listed}\n]}}\n'


def alternative_file(rank: int) -> str:
    return f"alternative-{rank}.geojson"


def alternatives(result: Result) -> list[Record]:
    scene = scene_of(result)
    return [
        {"rank": rank, "file": alternative_file(rank), "metrics": metrics(Assessment(scene, design))}
        for rank, design in enumerate(result.alternatives, 1)
    ]


def period_file(number: int) -> str:
    return f"period-{number:02}.geojson"


def plan_json(result: Result, static_file: str) -> str:
    assert result._static is not None
    changes = ("handed_nm2", "handed_aircraft", "moves")
    periods = [
        {
            **dict(zip(("start", "end"), each.metrics["period"], strict=True)),
            "file": period_file(number),
            **{key: each.metrics[key] for key in changes},
            "metrics": {key: value for key, value in each.metrics.items() if key not in changes},
        }
        for number, each in enumerate(result.periods, 1)
    ]
    record = {
        "format": FORMAT,
        "kind": result.case.plan.kind,
        "periods": periods,
        "static": {"file": static_file, "metrics": result._static.metrics},
    }
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def result_json(result: Result, files: Sequence[str]) -> str:
    scene = Scene(result.case)
    grid = partial(_grid, scene)
    centre = scene.projection.centre
    record = {
        "format": FORMAT,
        "version": __version__,
        **{key: getattr(result, key) for key in ("status", "objective", "bound", "gap", "seconds")},
        **{key: getattr(result, key) for key in ("engine", "solver", "seed", "time_limit", "interrupted")},
        "notes": result.notes,
        "metrics": result.metrics,
        "violations": [vars(v) | {"at": v.at and _written(scene, v.at)} for v in result.violations],
        "sequential": result.sequential,
        "grid": result.grid,
        "mip": result.mip,
        "alternatives": alternatives(result),
        "chords": result.chords,
        "evaluated": result.evaluated,
        "history": [
            {key: getattr(each, key) for key in ("seconds", "objective", "bound")} for each in result.history
        ],
        "files": files,
        "grids": {
            "centre": centre and centre[::-1],
            "routes": grid(result._route_grid),
            "sectors": grid(result.design.sector_grid if result.design else None),
            "sectors_searched": [grid(each) for each in result._sector_grids],
        },
        "case": result.case.model_dump(mode="json", exclude_none=True),
    }
    return json.dumps(record, indent=2, allow_nan=False) + "\n"

"""A result as the plain data of `design.geojson` and `result.json`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely

from odesta import __version__
from odesta.case.problem import Problem
from odesta.case.schema import FORMAT
from odesta.design import Design, Route, blocks_of, vectored_stretches
from odesta.geometry.grid import Grid
from odesta.geometry.segments import stops_of
from odesta.geometry.snapping import DRAWN_NM
from odesta.report.waypoints import Waypoint, own_points, points_along, waypoints
from odesta.result import Result, assessment_of
from odesta.rules.advice import advice
from odesta.rules.assessment import Assessment
from odesta.rules.flyability import flown_paths
from odesta.rules.metrics import metrics
from odesta.rules.rule import Violation, distinct

_HISTORY_KEYS = ("seconds", "objective", "bound")

Record = dict[str, Any]
Feature = tuple[str, Record, shapely.Geometry]
"""A feature of a map: its kind, its properties (the name first), and its shape in the case's plane."""


def _written(problem: Problem, point: tuple[float, float]) -> list[float]:
    """Return a point of the case's plane in the coordinates that files use."""
    return problem.projection.to_written(np.array([point]))[0].tolist()


def _grid(problem: Problem, grid: Grid | None) -> Record | None:
    return {**vars(grid), "origin": _written(problem, grid.origin)} if grid else None


def features(assessed: Assessment) -> Iterator[Feature]:
    """Yield every feature of `design.geojson`, with its shape still in the case's plane."""
    assessed = next(iter(assessed.parts), assessed)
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
    yield from _route_features(assessed, measured, points)
    for point in points:
        about = {"name": point.name, "role": point.role, **point.altitudes, "routes": point.routes}
        about |= ({"renamed": True} if point.renamed else {}) | _locked(
            design, "waypoint", shapely.Point(point.at)
        )
        yield "waypoint", about, shapely.Point(point.at)
    for number, lock in enumerate((each for each in design.locks if not each.is_of_routes), 1):
        yield lock.kind, {"name": f"Lock {number}", "locked": True}, lock.shape
    clearances = iter(measured.get("clearances", ()))
    for spot in assessed.hotspots:
        about = {"name": spot.name, "cause": spot.cause, "weight": spot.weight}
        yield "hotspot", about | next(clearances, {}), shapely.Point(spot.at)
    if "clearances" in measured:
        yield from _cell_features(assessed)


def _locked(design: Design, kind: str, shape: shapely.Geometry) -> Record:
    """Return the property that marks a route or a waypoint as locked, if it is."""
    locks = (lock for lock in design.locks if lock.kind == kind)
    return (
        {"locked": True}
        if any(lock.shape.hausdorff_distance(shape) < DRAWN_NM / 10 for lock in locks)
        else {}
    )


def _route_features(assessed: Assessment, measured: Record, points: list[Waypoint]) -> Iterator[Feature]:
    problem, routes = assessed.problem, assessed.design.routes

    def named(route: Route, outbound: bool) -> Record:
        return {"waypoints": [point.name for point in points_along(route, own_points(points, outbound))]}

    designed = zip(problem.designed_sids, measured.get("departures", ()), strict=True)
    more = {route.name: figures | named(route, True) for route, figures in designed}
    for sid in assessed.flown_sids:
        low, high = (feet.round().tolist() for feet in sid.window(stops_of(np.array(sid.line.coords))))
        about = {"name": sid.name, "demand": sid.demand, **more.get(sid.name, {})}
        about |= _locked(assessed.design, "route", sid.line)
        yield "sid", about | {"low_ft": low, "high_ft": high, "profile": sid.profile}, sid.line
    for route, figures, path in zip(routes, measured.get("routes", ()), assessed.flown_routes, strict=True):
        yield (
            "route",
            figures
            | named(route, False)
            | {"profile": path.profile}
            | _locked(assessed.design, "route", route.line),
            route.line,
        )
    for name, line in vectored_stretches(routes):
        yield "vectors", {"name": name, "vectored_nm": line.length}, line
    for tree in (*assessed.arrival_trees, *assessed.departure_trees):
        for route, line in zip(tree.routes, flown_paths(tree), strict=True):
            yield "flown", {"name": route.name}, line.reverse() if tree.system.outbound else line


def _cell_features(assessed: Assessment) -> Iterator[Feature]:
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


def violation_features(violations: Sequence[Violation]) -> Iterator[Feature]:
    for each in violations:
        if each.at:
            about = {"name": each.message, "rule": each.rule, "limit": each.limit}
            yield "violation", about, shapely.Point(each.at)


def _of_all_configurations(assessed: Assessment) -> Iterator[Feature]:
    """Yield the sectors once, and all other features once for each configuration, which they name."""
    if not assessed.parts:
        yield from features(assessed)
    for number, part in enumerate(assessed.parts):
        for kind, about, shape in features(part):
            if kind != "sector":
                yield kind, about | {"configuration": part.case.configuration}, shape
            elif not number:
                yield (
                    kind,
                    {key: about[key] for key in ("name", "special", "area_nm2") if key in about},
                    shape,
                )


def configuration_file(number: int, name: str) -> str:
    return f"configuration-{number}-{name}"


def design_geojson(assessed: Assessment, broken: Sequence[Violation] = ()) -> str:
    """Return the text of `design.geojson`, with one feature on each line. `broken` marks a nearest miss."""
    lines = []
    for kind, properties, shape in (*_of_all_configurations(assessed), *violation_features(broken)):
        geometry = shapely.geometry.mapping(shapely.transform(shape, assessed.problem.projection.to_written))
        feature = {"type": "Feature", "properties": {"kind": kind, **properties}, "geometry": geometry}
        lines.append(json.dumps(feature, allow_nan=False))
    listed = ",\n".join(lines)
    grid = _grid(assessed.problem, assessed.design.sector_grid)
    about = f'"format": {FORMAT}' + (f', "sector_grid": {json.dumps(grid)}' if grid else "")
    about += f', "breaks_rules": {json.dumps(sorted({each.rule for each in broken}))}' if broken else ""
    return f'{{"type": "FeatureCollection", {about}, "features": [\n{listed}\n]}}\n'


def alternative_file(rank: int) -> str:
    return f"alternative-{rank}.geojson"


def alternatives(result: Result) -> list[Record]:
    return [
        {"rank": rank, "file": alternative_file(rank), "metrics": metrics(assessment_of(result, design))}
        for rank, design in enumerate(result.alternatives, 1)
    ]


def _violations(problem: Problem, violations: Iterable[Violation]) -> list[Record]:
    return [vars(each) | {"at": each.at and _written(problem, each.at)} for each in violations]


def result_json(result: Result, files: Sequence[str]) -> str:
    problem = Problem(result.case)
    grid = partial(_grid, problem)
    centre, miss = problem.projection.centre, result.nearest_miss
    advised = advice(assessment_of(result)) if result.design else []
    record = {
        "format": FORMAT,
        "version": __version__,
        **{key: getattr(result, key) for key in ("status", "objective", "bound", "gap", "seconds")},
        **{key: getattr(result, key) for key in ("engine", "solver", "seed", "time_limit", "interrupted")},
        "notes": result.notes,
        "metrics": result.metrics,
        "violations": _violations(problem, result.violations),
        "advice": _violations(
            problem, distinct(each for check in advised for each in check.violations or ())
        ),
        "nearest_miss": miss
        and {"violations": _violations(problem, miss.violations), "metrics": miss.metrics},
        "sequential": result.sequential,
        "grid": result.grid,
        "mip": result.mip,
        "alternatives": alternatives(result),
        "chords": result.chords,
        "evaluated": result.evaluated,
        "history": [{key: getattr(each, key) for key in _HISTORY_KEYS} for each in result.history],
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

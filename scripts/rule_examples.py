"""A tiny case and design for each rule, which break that rule and no other. `draw_manual.py` draws them.

Unless an example says otherwise, the airspace is 40 by 30 NM and aircraft land southwards at (20, 3).
"""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import shapely
from shapely import LineString, Polygon, box

from odesta import Design, Flow, Route, Sector, load_case
from odesta.case.problem import Problem
from odesta.design import Profile
from odesta.geometry.grid import Grid
from odesta.rules.assessment import Assessment

Points = Sequence[tuple[float, float]]

AIRSPACE = box(0, 0, 40, 30)
THRESHOLD, MERGE = (20, 3), (20, 14)
WEST, NORTH, EAST = ([(x, 30), MERGE, THRESHOLD] for x in (4, 20, 36))
TREE = {"W": WEST, "E": EAST}
SID = {"name": "SID", "points": [(20, 1.5), (14, 1.5), (14, 30)], "demand": 1}


class Example(NamedTuple):
    """A design that is meant to break `rule`, with the case's settings as dotted keys."""

    rule: str
    settings: Mapping[str, Any] = {}
    routes: Mapping[str, Points] = {}
    sectors: Sequence[shapely.Geometry] = ()
    flows: Sequence[Points] = ()
    departures: Mapping[str, Points] = {}
    sector_grid: Grid | None = None
    profiles: Mapping[str, Profile] = {}
    """The profiles of the routes and the SIDs, by name. Without them, the best are found."""
    floor: tuple[Polygon, float] | None = None
    flights: str = ""
    """The rows of `schedule.flights`."""


def assess(example: Example) -> Assessment:
    """Return the product's own assessment of an example. Each route starts at an entry of its name."""
    case: dict[str, Any] = {"coordinates": "xy", "airspace": {"boundary": _corners(AIRSPACE)}}
    case["method"] = "routes" if not example.sectors else "joint" if example.routes else "sectors"
    if example.routes:
        case["runway"] = {"name": "18", "threshold": THRESHOLD, "heading_deg": 180, "final_nm": 8}
        case["entries"] = [_fix(name, points[0]) for name, points in example.routes.items()]
    if example.sectors:
        case["sectors"] = {"count": len(example.sectors), "taskload_balance": 0}
    design = Design(
        routes=tuple(
            Route(r.name, r.line, example.profiles.get(r.name, ())) for r in _routes(example.routes)
        ),
        sectors=tuple(Sector(f"S{n}", polygon) for n, polygon in enumerate(example.sectors, 1)),
        flows=tuple(Flow(f"F{n}", LineString(xy), 0.5, 1, 400, 1) for n, xy in enumerate(example.flows, 1)),
        departures=_routes(example.departures),
        sector_grid=example.sector_grid,
        sid_profiles=tuple(example.profiles.items()),
    )
    with tempfile.TemporaryDirectory() as folder:
        if example.floor:
            area, feet = example.floor
            case["airspace"]["floors"] = file = Path(folder, "floors.geojson")
            file.write_text(
                json.dumps({"properties": {"floor_ft": feet}, "geometry": area.__geo_interface__})
            )
        if example.flights:
            case["schedule"] = {"flights": (file := Path(folder, "flights.csv"))}
            file.write_text(f"flight,entry,time,wake\n{example.flights}")
        return Assessment(Problem(load_case(case, example.settings)).with_sids_of(design), design)


def breaking(example: Example) -> Assessment:
    """Return an example's assessment, or raise `ValueError` unless it breaks its own rule and no other."""
    assessed = assess(example)
    if {violation.rule for violation in assessed.violations} != {example.rule}:
        raise ValueError(f"the example of {example.rule} has the violations {assessed.violations}")
    return assessed


def cut_off(part: Polygon) -> list[shapely.Geometry]:
    """Return two sectors: a part of the airspace, and the rest."""
    return [part, AIRSPACE.difference(part)]


def _routes(lines: Mapping[str, Points]) -> tuple[Route, ...]:
    return tuple(Route(name, LineString(points)) for name, points in lines.items())


def _fix(name: str, at: tuple[float, float]) -> dict[str, Any]:
    return {"name": name, "at": at, "demand": 1}


def _corners(polygon: Polygon) -> Points:
    return list(polygon.exterior.coords[:-1])


def _restricted(area: Polygon) -> dict[str, Any]:
    return {"airspace.restricted": [{"name": "R1", "boundary": _corners(area)}]}


_ONE_FLIGHT = pd.DataFrame({"flight_id": "F", "timestamp": [0, 150, 300], "x": [1, 20, 39], "y": 15})
_CUTS = {"method": "cuts", "traffic.tracks": _ONE_FLIGHT}
_CONFORMING = {**_CUTS, "method": "conforming"}
_RIGHT_ANGLES = {"routes.max_turn_deg": 90}
_NORTH_STRIP = cut_off(box(0, 24, 40, 30))

_ROUTE_SHAPE = [
    Example("ends", {"entries": [_fix("W", WEST[0]), _fix("E", EAST[0])]}, {"W": WEST}),
    Example("turn", {}, {"W": [(0, 18), (20, 18), THRESHOLD]}),
    Example("turn_spacing", {}, {"W": [(0, 20), (17.5, 20), (20, 17.5), THRESHOLD]}),
    Example("final", {}, {"W": [(0, 27), (20, 7), THRESHOLD]}),
    Example("merge_degree", {}, {"W": WEST, "N": NORTH, "E": EAST}),
    Example("merge_angle", {}, {"N": NORTH, "E": [(24, 30), MERGE, THRESHOLD]}),
    Example("merge_spacing", {}, {"W": WEST, "N": NORTH, "E": [(32.5, 30), (20, 17.5), THRESHOLD]}),
    Example(
        "touch",
        _RIGHT_ANGLES,
        {"W": [(15, 30), (25, 20), MERGE, THRESHOLD], "E": [(25, 30), (15, 20), MERGE, THRESHOLD]},
    ),
    Example(
        "short_leg",
        {**_RIGHT_ANGLES, "routes.flyable": True, "routes.grid_nm": 3},
        {"N": [(16, 30), (16, 18), (20, 18), THRESHOLD]},
    ),
]
_ROUTE_ROOM = [
    Example("airspace", {"airspace.boundary": _corners(AIRSPACE.difference(box(9, 16, 16, 30)))}, TREE),
    Example("restricted", _restricted(box(6, 17, 16, 25)), TREE),
    Example("sid_clear", {"sids": [SID], "routes.sid_clear_nm": 30}, TREE),
    Example(
        "vertical",
        {
            "sids": [SID],
            "routes.min_vertical_ft": 1000,
            "vertical.descent_deg": 3,
            "vertical.climb_percent": 4,
        },
        TREE,
    ),
    Example(
        "alongside",
        {
            **_RIGHT_ANGLES,
            "runway": {"name": "09", "threshold": (20, 8), "heading_deg": 90, "final_nm": 8},
            "exits": [_fix("SID", (30, 30))],
        },
        {"N": [(28, 30), (28, 19), (8, 19), (8, 8), (20, 8)]},
        departures={"SID": [(21.5, 8), (30, 8), (30, 30)]},
    ),
]
_SECTORS = [
    Example(
        "count", {"sectors.count": 2}, sectors=[box(0, 0, 10, 30), box(10, 0, 30, 30), box(30, 0, 40, 30)]
    ),
    Example("polygon", sectors=cut_off(box(12, 0, 30, 30))),
    Example("tiling", sectors=[box(0, 0, 20, 30), box(20, 0, 40, 20)]),
    Example("taskload_balance", {"sectors.taskload_balance": 0.9}, TREE, _NORTH_STRIP),
    Example("min_taskload", {"sectors.min_taskload": 30}, TREE, _NORTH_STRIP),
    Example("max_taskload", {"sectors.max_taskload": 50}, TREE, _NORTH_STRIP),
    Example("area_balance", {"sectors.area_balance": 0.9}, sectors=cut_off(box(0, 0, 10, 30))),
    Example("min_area", {"sectors.min_area_nm2": 300}, sectors=cut_off(box(0, 20, 20, 30))),
    Example("reflex", {"sectors.shape": "convex"}, sectors=cut_off(box(0, 10, 20, 30))),
    Example("edge_heat", {"sectors.max_edge_heat": 5}, {"N": NORTH}, cut_off(box(0, 20, 40, 30))),
    Example("grid", sectors=cut_off(Polygon([(0, 0), (14, 0), (26, 30), (0, 30)])), sector_grid=Grid(10)),
    Example("aspect", _CUTS, sectors=_NORTH_STRIP),
]
_MEETING = [
    Example("clearance", {}, TREE, cut_off(box(0, 15.5, 40, 30))),
    Example("crossing", {}, TREE, cut_off(Polygon([(0, 27.4), (40, 9.4), (40, 30), (0, 30)]))),
    Example("reentry", {}, {"N": NORTH}, cut_off(box(12, 14, 40, 22))),
]
_OFF_THE_GRID = {"routes.refine": True, "sectors.smooth": True}
_WEST_STRIP = cut_off(box(0, 0, 12, 30))
_HOOK = {"name": "SID", "points": [(20, 1.5), (6, 1.5), (6, 14), (16, 14)], "demand": 1}
_OPERATIONAL = [
    Example("intercept", {"preset": "operational"}, {"W": [(2, 30), (20, 12), THRESHOLD]}),
    Example(
        "merge_margin",
        {"preset": "operational"},
        {"W": [(14, 28), (20, 22), THRESHOLD], "N": [(20, 24), (20, 22), THRESHOLD]},
    ),
    Example(
        "sector_corner", {"preset": "operational"}, sectors=cut_off(Polygon([(0, 15), (30, 30), (0, 30)]))
    ),
    Example("final_clear", {"preset": "operational"}, {"N": NORTH}, cut_off(box(0, 8, 40, 30))),
    Example(
        "climb_out",
        {"preset": "operational", "sids": [{**SID, "points": [(20, 1.5), (0, 1.5)]}]},
        {"N": NORTH},
        cut_off(box(0, 0, 15, 30)),
    ),
    Example(
        "sid_crossing",
        {"preset": "operational", "sids": [{**SID, "points": [(20, 1.5), (15, 1.5), (5, 30)]}]},
        {"N": NORTH},
        cut_off(box(0, 0, 10, 30)),
    ),
    Example("sid_reentry", {"preset": "operational", "sids": [_HOOK]}, {"N": NORTH}, _WEST_STRIP),
]
_ROOM = [
    Example("area_margin", {**_restricted(box(21, 18, 29, 26)), "routes.area_margin_nm": 2}, {"N": NORTH}),
    Example(
        "detour",
        {**_RIGHT_ANGLES, "routes.max_detour_nm": 5},
        {"W": [(0, 26), (28, 26), (28, 20), MERGE, THRESHOLD]},
    ),
    Example(
        "close_route",
        {**_OFF_THE_GRID, "interaction.max_close_nm": 5},
        {"W": [(0, 29), (15, 29), (20, 24), THRESHOLD]},
    ),
    Example(
        "close_boundary",
        {**_OFF_THE_GRID, "interaction.max_close_nm": 5, "sids": [SID]},
        {"E": EAST},
        _WEST_STRIP,
    ),
]
_FAR_SID = {**SID, "points": [(20, 1.5), (8, 1.5), (8, 24)]}
_LEVEL = {"vertical.level_flight": True}
_ON_GLIDE: Profile = ((0, 50), (27, 8648))
_ALTITUDES = [
    Example("descent", {}, {"N": NORTH}, profiles={"N": ((0, 50), (8, 2597.5), (27, 12_000))}),
    Example("entry_altitude", {"entries.N.altitude_ft": 12_000}, {"N": NORTH}),
    Example("ceiling", {**_LEVEL, "airspace.ceiling_ft": 7000}, {"N": NORTH}, profiles={"N": _ON_GLIDE}),
    Example("floor", {}, TREE, floor=(box(4, 17, 16, 26), 7500)),
    Example(
        "climb", {"sids": [_FAR_SID]}, {"N": NORTH}, profiles={"N": _ON_GLIDE, "SID": ((0, 0), (34.5, 4000))}
    ),
    Example(
        "sid_altitude",
        {**_LEVEL, "sids": [{**_FAR_SID, "altitudes": [{"point": 3, "altitude_ft": 6000}]}]},
        {"N": NORTH},
        profiles={"N": _ON_GLIDE, "SID": ((0, 0), (34.5, 9000))},
    ),
    Example("low_sectors", {"sectors.low_count": 1, "sectors.low_ceiling_ft": 6000}, TREE, _NORTH_STRIP),
]
_FLOWS = [
    Example("crossing", _CONFORMING, sectors=cut_off(box(0, 15, 40, 30)), flows=[[(0, 9), (40, 21)]]),
    Example(
        "clearance",
        _CONFORMING,
        sectors=cut_off(box(0, 0, 21.5, 30)),
        flows=[[(0, 3), (40, 27)], [(0, 27), (40, 3)]],
    ),
    Example("corner", _CONFORMING, sectors=cut_off(Polygon([(0, 15), (30, 30), (0, 30)]))),
    Example(
        "junction",
        _CONFORMING,
        sectors=[box(0, 17, 20, 30), box(20, 14, 40, 30), box(20, 0, 40, 14), box(0, 0, 20, 17)],
    ),
    Example(
        "area_corner",
        {**_CONFORMING, **_restricted(Polygon([(9, 15), (18.5, 21), (9, 27)]))},
        sectors=cut_off(box(0, 0, 20, 30)),
    ),
    Example("convexity", _CONFORMING, sectors=cut_off(box(10, 6, 40, 24))),
]


def _two_runways(west_x: float, east_x: float, **more: Any) -> dict[str, Any]:
    """Return the settings for two runways that land southwards. `more` are keys of the western one."""
    west, east = (
        {"name": name, "threshold": (x, 3), "heading_deg": 180, "final_nm": 8}
        for name, x in (("A", west_x), ("B", east_x))
    )
    return {"runway": None, "runways": [west | more, east]}


_TO_A = {"W": [(4, 20), (12, 12), (12, 3)], "E": [(28, 28), (12, 12), (12, 3)]}
_RUNWAYS = [
    Example("runway", {**_two_runways(12, 28), "entries.E.runways": "B"}, _TO_A),
    Example("max_demand", _two_runways(12, 28, max_demand=1), _TO_A),
    Example("schedule", {"schedule.late_s": 0}, TREE, flights="A,W,10:00,M\nB,E,10:00,M"),
    Example("apart", _two_runways(12, 28), {"W": [(12, 28), (28, 12), (28, 3)], "E": _TO_A["E"]}),
    Example(
        "parallel",
        _two_runways(19, 21),
        {"W": [(5, 27), (21, 11), (21, 3)], "E": [(35, 27), (19, 11), (19, 3)]},
    ),
]
SHEETS = {
    "rules-route-shape.png": _ROUTE_SHAPE,
    "rules-route-room.png": _ROUTE_ROOM,
    "rules-sectors.png": _SECTORS,
    "rules-meeting.png": _MEETING,
    "rules-operational.png": _OPERATIONAL,
    "rules-room.png": _ROOM,
    "rules-altitudes.png": _ALTITUDES,
    "rules-runways.png": _RUNWAYS,
    "rules-flows.png": _FLOWS,
}
"""The examples on each picture of docs/concepts.md, by its file name."""

"""Setting a problem up for the kernels: its limits as the rules give them, its walls, rim and heat."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from odesta.case import size_limits, speeds
from odesta.case.runway_pairs import runway_pair
from odesta.geometry.arrays import Floats, totals
from odesta.geometry.grid import Grid, Window
from odesta.geometry.segments import (
    NO_SEGMENTS,
    along,
    lengths,
    segments_of,
)
from odesta.off_grid import records as kinds
from odesta.off_grid.brief import Brief
from odesta.off_grid.drafts import as_complex, as_pairs
from odesta.off_grid.fixed_heat import fixed_heat_of, heat_of_segments
from odesta.off_grid.legs import CLEAR_NM
from odesta.off_grid.other_loads import OtherHeat
from odesta.off_grid.records import LIMITS, WALL, FixedHeat, Record, Rim, records
from odesta.off_grid.scoring import Scenery
from odesta.off_grid.tracks import airports_of, low_reach_nm, rises_nm, tracks_of
from odesta.off_grid.walls import grouped, has_heights, traffic_for_edges, walls_for_routes
from odesta.rules import (
    altitudes,
    costs,
    margins,
    meeting,
    operational,
    routes,
    sectors,
    separation,
    taskload,
)
from odesta.rules.edge_heat import heat_by_grid_point, weighs_edges
from odesta.rules.hotspots import places_of, sid_crossings
from odesta.rules.measures import Measures
from odesta.rules.taskload import Heat

_NO_WALLS, _NO_WINDOWS = records(WALL, 0), records(kinds.WINDOW, 0)
_NO_HEAT = FixedHeat(*(records(kind, 0) for kind in (kinds.HEAT_POINT, kinds.HEAT_COLUMN, kinds.HEAT_LINE)))
_PROFILE_PLAY = 0.002
"""Layers keep this share of the imbalance that is allowed in hand, as profiles are rounded."""
_NECK = 0.05
"""Boundaries that do not join keep this share of `sectors.grid_nm` apart, so no sector hangs by a thread."""


def scenery_of(brief: Brief) -> Scenery:
    heat = _fixed_heat(brief, brief.measures)
    rim = _rim(brief.problem.sectored, heat)
    walls = [rim.walls[rim.walls["kind"] == kinds.RIM]] if brief.sector_count else []
    for_routes, windows = (
        walls_for_routes(brief.problem, brief.systems) if brief.system else ([], _NO_WINDOWS)
    )
    limits = records(
        LIMITS,
        1,
        rings=len(rim.rings),
        **_close_limits(brief),
        **_route_limits(brief),
        **_sector_limits(brief) | _layer_limits(brief),
    )[0]
    runways = _runways(brief)
    limits["runway_count"], limits["runways"][: len(runways)] = len(runways), runways
    others = _other_heat(brief.problem.sectored, [_fixed_heat(brief, each) for each in brief.others])
    scenery = Scenery(
        limits, grouped(walls + for_routes), rim, heat, _spots(brief), _NO_WALLS, windows, None, others
    )
    if brief.low_count:
        return scenery._replace(spots=scenery.spots[:0], tracks=tracks_of(brief, as_pairs(scenery.spots)))
    return scenery._replace(traffic=grouped(traffic_for_edges(brief)))


def blank_scenery(in_layers: bool) -> Scenery:
    """Return a scenery with nothing in it, which has the types that the kernels are compiled for."""
    walls = records(WALL, 0)
    rim = Rim(records(kinds.RIM_SIDE, 0), records(kinds.RING, 0), walls)
    return Scenery(
        records(LIMITS, 1)[0],
        walls,
        rim,
        _NO_HEAT,
        np.zeros(0, complex),
        walls,
        _NO_WINDOWS,
        records(kinds.TRACK, 0) if in_layers else None,
        _other_heat(shapely.Polygon(), []),
    )


def raster_of(brief: Brief) -> Floats | None:
    """Return the raster of `edge_weights.py`, or None if the case makes no use of the weights w."""
    if not (brief.sector_count and weighs_edges(brief.problem.case)):
        return None
    heat = heat_by_grid_point(window := _window(brief), brief.measures.heat).reshape(window.shape)
    return np.pad(heat[None], ((0, 1), (1, 1), (1, 1)))


def _window(brief: Brief) -> Window:
    grid = brief.held.sector_grid or Grid(brief.problem.case.sectors.grid_nm)
    return Window.over(grid, brief.problem.airspace)


def _chord(degrees: float) -> float:
    return 2 * math.sin(math.radians(degrees) / 2)


def _sine(degrees: float) -> float:
    """Return the least sine of an angle that keeps a limit. Right angles get a little play."""
    return min(math.sin(math.radians(degrees)) - 1e-9, 1 - 5e-9)


def _by_entry(values: Floats) -> Floats:
    """Return a value for each entry as a list that the number of its node indexes."""
    return np.resize(np.r_[0, values], LIMITS["reach_nm"].shape)


def _close_limits(brief: Brief) -> dict[str, Any]:
    case = brief.problem.case
    return {
        "most_close_nm": math.inf if case.interaction.max_close_nm is None else case.interaction.max_close_nm,
        "close_width_nm": meeting.clearance_rule.limit(case) + 2 * CLEAR_NM,
        "sids": sum(len(each.problem.sids) for each in brief.all_measures),
    }


def _route_limits(brief: Brief) -> dict[str, Any]:
    case, system = brief.problem.case, brief.system
    weight = 1 - costs.sector_weight(case) if brief.sector_count else 1.0
    if not system:
        return {"fixed_cost": weight * brief.measures.route_cost}
    demand = sum(system.demand.values())
    guarded_nm, per_demand = separation.sid_clear_rule.limit(case), taskload.heat_per_demand(brief.problem)
    reach_nm = routes.entry_reach(brief.problem, system) * 0.998 - CLEAR_NM  # the rule's discs are polygons
    lowest_ft, highest_ft = np.transpose(
        [system.windows.get(name, (-np.inf, np.inf)) for name in system.demand]
    )
    return {
        "runways_apart_nm": case.routes.apart_nm,
        "has_heights": has_heights(brief.problem, brief.systems),
        "lowest_ft": _by_entry(lowest_ft),
        "highest_ft": _by_entry(highest_ft),
        "free_routes": True,
        "entries": len(system.fixes),
        "outbound": system.outbound,
        "route_weight": weight,
        "flown_price": costs.route_cost(case, 1 / demand if demand else 0.0, 0.0),
        "tree_price": costs.route_cost(case, 0.0, 1.0),
        "most_route_cost": brief.most_route_cost,
        "spacing_nm": max(rule.limit(case) for rule in (routes.turn_spacing_rule, routes.merge_spacing_rule)),
        "turn_chord": _chord(routes.turn_rule.limit(case)) + 1e-9,
        "merge_chord": _chord(routes.merge_angle_rule.limit(case)) - 1e-9,
        "intercept_chord": _chord(operational.most_intercept_deg(case, system)) + 1e-9,
        "merge_margin_nm": operational.least_merge_margin_nm(case, system),
        "flyable": case.routes.flyable,
        "least_turn_tangent": math.tan(math.radians(speeds.LEAST_TURN_DEG) / 2),
        "reach_nm": _by_entry(reach_nm),
        "gap_ft": separation.vertical_rule.limit(case),
        "guarded_nm": guarded_nm and guarded_nm + 2 * CLEAR_NM,
        "apart_nm": case.departures.apart_nm * bool(case.exits),
        "alongside_sine": _sine(separation.alongside_rule.limit(case) * bool(case.exits)),
        "heat_per_nm": per_demand[0],
        "heat_per_merge": per_demand[1],
    }


def _runways(brief: Brief) -> Record:
    """Return the limits of each runway. Routes that are held all hang from the end of the first."""
    case, systems = brief.problem.case, brief.problem.arrivals if brief.low_count else brief.systems
    if not systems:
        start = segments_of(brief.held_routes[0].line.coords)[-1] if brief.held_routes else np.eye(2)
        outwards, end = as_complex(start[0] - start[1]) / lengths(start[None])[0], as_complex(brief.threshold)
        return records(kinds.RUNWAY, 1, threshold=end, inside_threshold=end + CLEAR_NM * outwards)
    runways = records(
        kinds.RUNWAY, len(systems), airport=airports_of(brief.problem) if brief.low_count else 0
    )
    detour_nm = math.inf if case.routes.max_detour_nm is None else case.routes.max_detour_nm
    for runway, system in zip(runways, systems, strict=True):
        axis, threshold = -as_complex(along(system.heading_deg)), as_complex(system.threshold)
        turn_ft = system.cone.high_ft(kinds.TURN_STEP_NM * np.arange(1, kinds.TURN_STEPS + 1))  # a step ahead
        allowed = [name in system.allowed for name in system.demand]
        pairs = [runway_pair(case, system, other) for other in systems]
        for name, value in {
            "threshold": threshold,
            "axis": axis,
            "inside_threshold": threshold + CLEAR_NM * axis,
            "final_nm": system.final_nm,
            "intercept_nm": operational.intercept_zone_nm(case, system),
            "separated_nm": altitudes.separated_from_nm(case, system.runway.final_nm),
            "most_demand": math.inf if system.outbound else system.most_demand,
            "cone": system.cone,
            "radius_nm": speeds.turn_radius_nm(case.flight, turn_ft, system.outbound),
            "roll_nm": speeds.roll_nm(case.flight, turn_ft),
            "longest_nm": _by_entry(np.where(allowed, margins.shortest_ways_nm(system) + detour_nm, -1)),
            "exempt_nm": np.resize([pair.exempt_nm[0] for pair in pairs], size_limits.RUNWAYS),
            "least_nm": np.resize([1.1 * pair.least_nm for pair in pairs], size_limits.RUNWAYS),
        }.items():
            runway[name] = value
    return runways


def _sector_limits(brief: Brief) -> dict[str, Any]:
    problem, case, count = brief.problem, brief.problem.case, brief.sector_count
    if not count:
        return {}
    weight, window = costs.sector_weight(case), _window(brief)
    grid, reflex_deg = window.grid, sectors.reflex_rule.limit(case)
    corner_deg = operational.sector_corner_rule.limit(case) * brief.free_sectors
    return {
        "sectors": count,
        "free_sectors": brief.free_sectors,
        "length_price": weight * costs.sector_cost(case, 1, 0, 0),
        "heat_price": weight * costs.sector_cost(case, 0, 1, 0),
        "reflex_price": weight * costs.sector_cost(case, 0, 0, 1),
        "clearance_nm": max(meeting.clearance_rule.limit(case) - 1e-9, CLEAR_NM),
        "crossing_sine": _sine(meeting.crossing_rule.limit(case)),
        "corner_chord": max(_chord(corner_deg) - 1e-4, 0.0),  # right angles need a little play
        "watches_sids": problem.has_routes
        and any(operational.watched_sids(m.problem) for m in brief.all_measures),
        "one_visit": not case.interaction.allow_reentry,
        "neck_nm": _NECK * min(case.sectors.grid_nm, brief.size_nm) * brief.free_sectors,
        "sector_nm": brief.size_nm,
        "load_is_area": taskload.taskload_is_area(problem),
        "balance": sectors.taskload_balance_rule.limit(case),
        "min_load": sectors.min_taskload_rule.limit(case),
        "most_loads": np.resize(sectors.most_taskloads(case, count), LIMITS["most_loads"].shape),
        "least_area": sectors.least_area(case, brief.size_nm**2),
        "counts_reflex": reflex_deg < math.inf or case.sectors.reflex_cost > 0,
        "most_reflex_deg": reflex_deg + 1e-6 if brief.free_sectors else math.inf,
        "most_edge_heat": sectors.edge_heat_rule.limit(case),
        "heat_reach": case.sectors.edge_heat == "neighbours",
        "raster_origin": as_complex(grid.to_plane(window.low - 1)),
        "raster_turn": as_complex(along(grid.rotation_deg + 90)).conjugate() / grid.pitch_nm,
    }


def _layer_limits(brief: Brief) -> dict[str, Any]:
    if not brief.low_count:
        return {}
    case = brief.problem.case
    balance = sectors.taskload_balance_rule.limit(case)
    return {
        "low_sectors": brief.low_count,
        "low_reach_nm": low_reach_nm(brief),
        "rise_nm": _by_entry(rises_nm(brief)),
        "area_balance": sectors.area_balance_rule.limit(case),
        "balance": balance and balance + _PROFILE_PLAY * (1 - balance),
    }


def _fixed_heat(brief: Brief, measures: Measures) -> FixedHeat:
    """Return the heat that no move changes. Sectors that are held get all theirs at one point each."""
    heat = (
        measures.heat
        if brief.free_sectors and not brief.low_count
        else Heat(np.empty((0, 2)), np.empty(0), NO_SEGMENTS, np.empty(0))
    )
    if brief.held.sectors:
        middles = shapely.get_coordinates(shapely.point_on_surface(brief.measures.polygons))
        heat = replace(heat, points=middles, values=brief.measures.taskloads)
    lines = as_complex(brief.inside(heat.lines.reshape(-1, 2))).reshape(-1, 2)
    return fixed_heat_of(
        as_complex(brief.inside(heat.points)), heat.values, lines, heat.rates * lengths(heat.lines)
    )


def _other_heat(sectored: shapely.Polygon, heats: list[FixedHeat]) -> OtherHeat:
    rims = [_rim(sectored, heat) for heat in heats]
    whole = (np.concatenate(parts, dtype=parts[0].dtype) for parts in zip(_NO_HEAT, *heats, strict=True))
    return OtherHeat(
        FixedHeat(*whole),
        np.cumsum([list(map(len, heat)) for heat in (_NO_HEAT, *heats)], axis=0, dtype=np.int64),
        np.array([rim.sides["load_before"] for rim in rims] or np.zeros((0, 0))),
        np.array([rim.rings["load"] for rim in rims] or np.zeros((0, 0))),
    )


def _spots(brief: Brief) -> Record:
    """Return the hotspots that no move changes. With free routes, they are those on the finals."""
    if systems := brief.systems:
        finals = np.array([[system.final_start, system.threshold] for system in systems])
        return np.unique(as_complex(np.vstack([finals[:, 1], sid_crossings(brief.problem, finals)[1]])))
    return as_complex(places_of([each for measures in brief.all_measures for each in measures.hotspots]))


def _rim(sectored: shapely.Polygon, heat: FixedHeat) -> Rim:
    rings = [segments_of(ring.coords) for ring in shapely.get_rings(shapely.orient_polygons(sectored))]
    starts = [as_complex(each[:, 0]) for each in rings]
    start, end = np.concatenate(starts), np.concatenate([np.roll(each, -1) for each in starts])
    ring = np.repeat(np.arange(len(rings)), counts := [len(each) for each in rings])
    first, length, loads = np.cumsum(counts) - counts, np.abs(end - start), np.zeros(len(start))
    heat_of_segments(heat, start, end, loads)
    areas = (start.conj() * end).imag / 2
    along_nm, area_before, load_before = (np.cumsum(each) - each for each in (length, areas, loads))
    sides = records(
        kinds.RIM_SIDE, len(start), start=start, way=(end - start) / length, length=length, ring=ring
    )
    sides["along"], sides["area_before"], sides["load_before"] = along_nm, area_before, load_before
    whole = records(kinds.RING, len(rings), along=along_nm[first], first_side=first, end_side=first + counts)
    whole["length"], whole["area"], whole["load"] = (totals(ring, each) for each in (length, areas, loads))
    whole["lowest"] = [each[each.imag.argmin()] for each in starts]
    walls = records(
        WALL, len(start), start=start, end=end, kind=kinds.RIM, along=along_nm, rim_side=np.arange(len(start))
    )
    return Rim(sides, whole, grouped([walls]))

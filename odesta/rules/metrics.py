"""The figures reported for a design. docs/reference/outputs.md defines each."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odesta.rules.altitudes import Gap
from odesta.rules.assessment import Assessment
from odesta.rules.close_runs import runs_along_boundaries, runs_along_routes, sid_runs_along_routes
from odesta.rules.conforming import convexity
from odesta.rules.flyability import flown_paths, spare_leg_nm, straights, turn_radii_nm
from odesta.rules.forest import Forest
from odesta.rules.fuel import CO2_PER_FUEL, fuel_kg
from odesta.rules.margins import detours_nm, links_to_areas
from odesta.rules.meeting import meeting_angles
from odesta.rules.objectives import cell_deviation
from odesta.rules.runways import runway_demand
from odesta.rules.sectors import balance, matched_limits
from odesta.rules.traffic_figures import flow_figures, phi_and_delta, traffic_figures
from odesta.rules.tree import SystemTree, cost_of_trees, mean_flown_nm
from odesta.rules.workload import aspects

_WORST_IF_LEAST = re.compile("^least_|^flattest_|_balance$")
_WORST_IF_MOST = re.compile(
    "^sharpest_|^greatest_|^longest_|^turn_radius|^(hotspots|reentries|peak_count|flights|short_visits)$|handoffs$"
)


def metrics(assessed: Assessment) -> dict[str, Any]:
    """Return the figures of a whole design, with those of each route and sector in lists."""
    if assessed.parts:
        return _of_configurations(assessed.parts)
    design = assessed.design
    found: dict[str, Any] = {}
    if design.routes:
        found |= _of_routes(assessed, assessed.arrival_trees) | _of_flight(assessed)
        found["routes"].sort(key=lambda each: [route.name for route in design.routes].index(each["name"]))
        found |= _of_runways(assessed.forest) if assessed.problem.has_several_runways else {}
    if assessed.departure_trees:
        outbound = _of_routes(assessed, assessed.departure_trees)
        found |= {f"departure_{key}": outbound[key] for key in ("route_cost", "flown_nm", "tree_nm")}
        names = [sid.name for sid in assessed.problem.designed_sids]
        found["departures"] = sorted(outbound["routes"], key=lambda each: names.index(each["name"]))
    if design.sectors:
        found |= _of_sectors(assessed)
    if design.routes and design.sectors:
        found |= _of_meetings(assessed)
    if design.routes:
        found |= _of_close_runs(assessed, found["routes"])
        found |= _of_profiles(assessed, found["routes"], found["sids"])
    if assessed.case.traffic.tracks:
        found |= traffic_figures(assessed.problem, assessed.workloads)
        for sector, load in zip(found.get("sectors", ()), assessed.workloads, strict=True):
            sector |= load._asdict()
    if design.flows:
        found |= flow_figures(assessed.problem, design.flows)
    if design.flows and design.sectors:
        each = phi_and_delta(design.flows, assessed.own_edges)
        for sector, figures in zip(found["sectors"], each, strict=True):
            sector |= figures
        for key in ("phi_deg", "delta_nm"):
            values = [value for figures in each if (value := figures[key]) is not None]
            found[key] = min(values, default=None)
            found[f"mean_{key}"] = float(np.mean(values)) if values else None
    if design.sectors and assessed.by_cells:
        found |= _of_cells(assessed)
    return found


def _of_configurations(parts: list[Assessment]) -> dict[str, Any]:
    """Return the means of the figures by each configuration's share, or the worst of those that are limits.

    The lists are those of the first configuration.
    """
    each, shares = [metrics(part) for part in parts], [part.problem.share for part in parts]
    found = dict(each[0])
    for key in [key for key, value in found.items() if not isinstance(value, list)]:
        if values := [
            (own[key], share) for own, share in zip(each, shares, strict=True) if own.get(key) is not None
        ]:
            figures, weights = zip(*values, strict=True)
            worst = min if _WORST_IF_LEAST.search(key) else max if _WORST_IF_MOST.search(key) else None
            found[key] = worst(figures) if worst else float(np.average(figures, weights=weights))
    found["configurations"] = [
        {"name": part.case.configuration, "share": share, "objective": part.objective, **own}
        for part, share, own in zip(parts, shares, each, strict=True)
    ]
    return found


def _least(values: ArrayLike) -> float | None:
    """Return the least of some values, or None if none is finite."""
    least = float(np.min(values, initial=math.inf))
    return least if math.isfinite(least) else None


def _of_routes(assessed: Assessment, trees: list[SystemTree]) -> dict[str, Any]:
    routes = [figures for tree in trees for figures in _of_each_route(assessed, tree)]
    return {
        "route_cost": cost_of_trees(trees),
        "flown_nm": mean_flown_nm(trees),
        "tree_nm": sum(tree.length_nm for tree in trees),
        "sharpest_turn_deg": max(route["sharpest_turn_deg"] for route in routes),
        "greatest_detour_nm": max(route["detour_nm"] for route in routes),
        "hotspots": len(assessed.hotspots),
        "routes": routes,
    }


def _of_each_route(assessed: Assessment, tree: SystemTree) -> Iterator[dict[str, Any]]:
    sectors = () if tree.system.outbound else assessed.design.sectors
    each = zip(
        tree.routes,
        tree.turns,
        straights(tree),
        detours_nm(tree),
        runs_along_routes(tree),
        flown_paths(tree),
        strict=True,
    )
    for route, turns, (_, lengths, needs), detour_nm, close, path in each:
        direct = math.dist(route.line.coords[0], route.line.coords[-1])
        visits = sum(len(assessed.entrances[route.name, sector.name]) for sector in sectors)
        yield {
            "name": route.name,
            **({"runway": tree.system.runway.name} if assessed.case.runways else {}),
            "demand": tree.system.demand[route.name],
            "length_nm": route.line.length,
            **({"vectored_nm": min(route.vectored_nm, route.line.length)} if route.vectored_nm else {}),
            "direct_nm": direct,
            "detour": route.line.length / direct - 1 if direct else None,
            "detour_nm": detour_nm,
            "close_to_routes_nm": close.length_nm,
            "turns": len(turns[1]),
            "sharpest_turn_deg": float(turns[1].max(initial=0)),
            "path_nm": path.length,
            "least_leg_margin_nm": _least(lengths - needs),
            **({"handoffs": max(visits - 1, 0)} if sectors else {}),
        }


def _of_runways(forest: Forest) -> dict[str, Any]:
    """Return the figures of each runway, and of each encounter of routes to different ones."""
    runways, passes = [], forest.altitudes.passes
    for system, demand in zip(forest.systems, runway_demand(forest), strict=True):
        own = [tree for tree in forest.trees if tree.system.runway is system.runway]
        figures: dict[str, Any] = {
            "name": system.runway.name,
            "entries": [route.name for tree in own for route in tree.routes],
        }
        figures |= {"demand": demand, "max_demand": system.runway.max_demand}
        runways.append(
            figures | ({"flown_nm": mean_flown_nm(own), "tree_nm": own[0].length_nm} if own else {})
        )
    encounters = [
        {
            "upper": each.upper.name,
            "lower": each.lower.name,
            "upper_nm": each.upper_nm,
            "lower_nm": each.lower_nm,
            "upper_ft": float(each.upper.feet_at(each.upper_nm)),
            "lower_ft": float(each.lower.feet_at(each.lower_nm)),
            "apart_ft": each.apart_ft,
        }
        for each in passes
    ]
    least_ft = _least([each.apart_ft for each in passes])
    return {"least_runways_apart_ft": least_ft, "runways": runways, "encounters": encounters}


def _of_flight(assessed: Assessment) -> dict[str, Any]:
    trees = (*assessed.arrival_trees, *assessed.departure_trees)
    spare = [nm for tree in trees for nm in spare_leg_nm(tree)]
    gaps = [gap for tree in assessed.arrival_trees for gap in tree.altitudes.gaps]
    crossings = [_of_crossing(assessed, gap) for gap in gaps]
    radii = [
        turn_radii_nm(tree, number, flown if len(flown) else np.array([route.line.length])).max()
        for tree in assessed.arrival_trees
        for number, (route, (_, _, flown)) in enumerate(zip(tree.routes, tree.turns, strict=True))
    ]
    return {
        "turn_radius_nm": float(max(radii)),
        "least_leg_margin_nm": _least(spare),
        "least_area_margin_nm": _least([link.length for tree in trees for *_, link in links_to_areas(tree)]),
        "least_gap_ft": _least([each["gap_ft"] for each in crossings]),
        "least_apart_ft": _least([gap.apart_ft for gap in gaps if gap.binds]),
        "crossings": crossings,
    }


def _of_crossing(assessed: Assessment, gap: Gap) -> dict[str, Any]:
    lows, highs = zip(*(route.window(gap.route_nm) for route in gap.routes), strict=True)
    low = float(max(lows))
    high = float(min(highs))
    (sid_low, sid_high) = map(float, gap.sid.window(gap.sid_nm))
    return {
        "hotspot": min(assessed.route_hotspots, key=lambda each: math.dist(each.at, gap.at)).name,
        "routes": [route.name for route in gap.routes],
        "sid": gap.sid.name,
        "to_go_nm": gap.route_nm,
        "sid_nm": gap.sid_nm,
        "route_ft": gap.route_ft,
        "sid_ft": gap.sid_ft,
        "apart_ft": gap.apart_ft,
        "low_ft": low,
        "high_ft": high,
        "sid_low_ft": sid_low,
        "sid_high_ft": sid_high,
        "gap_ft": max(high - sid_low, sid_high - low),
    }


def _of_profiles(
    assessed: Assessment, routes: list[dict[str, Any]], sids: list[dict[str, Any]]
) -> dict[str, Any]:
    """Return the level flight and the fuel of a mean arrival. Add those of each to `routes` and `sids`."""
    for figures, sid in zip(sids, assessed.flown_sids, strict=True):
        figures["level_nm"] = sid.level_nm
    for figures, route in zip(routes, assessed.flown_routes, strict=True):
        figures |= {"entry_ft": route.profile[-1][1], "level_nm": route.level_nm}
        if (fuel := fuel_kg(assessed.case, route)) is not None:
            figures |= {"fuel_kg": fuel, "co2_kg": CO2_PER_FUEL * fuel}
    demand = [route["demand"] for route in routes]
    keys = [key for key in ("level_nm", "fuel_kg", "co2_kg") if key in routes[0]]
    return {
        key: float(np.average([each[key] for each in routes], weights=demand if any(demand) else None))
        for key in keys
    }


def _of_sectors(assessed: Assessment) -> dict[str, Any]:
    loads = assessed.taskloads
    limits = matched_limits(assessed.case, loads).tolist()
    sectors = []
    for number, (sector, load) in enumerate(zip(assessed.design.sectors, loads.tolist(), strict=True)):
        levels = {"floor_ft": sector.floor_ft, "ceiling_ft": sector.ceiling_ft}
        figures = {
            "name": sector.name,
            "taskload": load,
            "taskload_share": float(load / loads.sum()) if loads.any() else 1 / len(loads),
            "area_nm2": sector.polygon.area,
            "reflex_deg": assessed.reflex_deg[number],
            "convexity": convexity(sector.polygon),
            "aspect": float(aspects(sector.polygon)[0]),
            **{key: level for key, level in levels.items() if level is not None},
            **_meetings_in(assessed, number),
        }
        limit = {"max_taskload": limits[number]} if assessed.case.sectors.max_taskload else {}
        sectors.append(figures | limit)
    return {
        **({"sector_cost": assessed.sector_cost} if assessed.problem.method.objective == "cost" else {}),
        "boundary_nm": assessed.boundary_nm,
        "taskload_balance": balance(loads),
        "area_balance": balance(assessed.areas),
        "sectors": sectors,
    }


def _meetings_in(assessed: Assessment, number: int) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if assessed.hotspots:
        found["least_clearance_nm"] = _least(assessed.clearances[assessed.holders == number])
    if routes := assessed.design.routes:
        name = assessed.design.sectors[number].name
        found["flattest_crossing_deg"] = _least(meeting_angles(assessed, assessed.layers.own_edges[number]))
        found["reentries"] = sum(len(assessed.entrances[route.name, name][1:]) for route in routes)
    return found


def _of_meetings(assessed: Assessment) -> dict[str, Any]:
    entered = [route for (route, _), places in assessed.entrances.items() for _ in places]
    return {
        "least_clearance_nm": _least(assessed.clearances),
        "flattest_crossing_deg": _least(meeting_angles(assessed, assessed.layers.edges)),
        "handoffs": len(entered) - len(set(entered)),
        "reentries": assessed.reentries,
    }


def _of_close_runs(assessed: Assessment, routes: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the SIDs' close runs and the longest of all. Add those along boundaries to `routes`."""
    sids: list[dict[str, Any]] = [
        {"name": run.name, "close_to_routes_nm": run.length_nm} for run in sid_runs_along_routes(assessed)
    ]
    if assessed.design.sectors:
        for figures, run in zip([*routes, *sids], runs_along_boundaries(assessed), strict=True):
            figures["close_to_boundaries_nm"] = run.length_nm
    runs_nm = [
        each.get(key, 0.0) for each in routes for key in ("close_to_routes_nm", "close_to_boundaries_nm")
    ]
    runs_nm += [each.get("close_to_boundaries_nm", 0.0) for each in sids]
    return {"longest_close_nm": max(runs_nm), "sids": sids}


def _of_cells(assessed: Assessment) -> dict[str, Any]:
    discs = assessed.discs
    radii, pieces = discs.radii[discs.site_of], discs.pieces(assessed.inner_edges)
    each = zip(assessed.hotspots, assessed.holders, radii, assessed.clearances, strict=True)
    return {
        "deviation": cell_deviation(assessed),
        "hotspots": len(assessed.hotspots),
        "least_clearance_nm": _least(assessed.clearances),
        "hard_boundary_nm": sum(piece.line.length for piece in pieces if piece.hard),
        "clearances": [
            {
                "name": hotspot.name,
                "weight": hotspot.weight,
                "joined": list(hotspot.joined),
                "sector": assessed.design.sectors[holder].name,
                "radius_nm": float(radius),
                "clearance_nm": _least(clearance),
            }
            for hotspot, holder, radius, clearance in each
        ],
    }

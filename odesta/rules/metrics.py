"""The figures reported for a design. docs/outputs.md defines each."""

from typing import Any

import shapely

from odesta.geometry.segments import as_lines
from odesta.rules.assessment import Assessment
from odesta.rules.meeting import meetings
from odesta.rules.sectors import balance, matched_limits
from odesta.rules.tree import turns_of


def metrics(assessed: Assessment) -> dict[str, Any]:
    """Numbers for the whole design, and a list of each under `routes` and `sectors`."""
    design = assessed.design
    found: dict[str, Any] = {}
    if design.routes:
        found |= _of_routes(assessed)
    if design.sectors:
        found |= _of_sectors(assessed)
    if design.routes and design.sectors:
        found |= _of_meetings(assessed)
    return found


def _of_routes(assessed: Assessment) -> dict[str, Any]:
    routes: list[dict[str, Any]] = []
    for route in assessed.design.routes:
        sizes = turns_of(route)[1]
        routes.append(
            {
                "name": route.name,
                "demand": assessed.scene.demand[route.name],
                "length_nm": route.line.length,
                "turns": len(sizes),
                "sharpest_turn_deg": float(sizes.max(initial=0)),
            }
        )
    return {
        "route_cost": assessed.route_cost,
        "flown_nm": assessed.flown_nm,
        "tree_nm": assessed.tree.length_nm,
        "sharpest_turn_deg": max(route["sharpest_turn_deg"] for route in routes),
        "hotspots": len(assessed.hotspots),
        "routes": routes,
    }


def _of_sectors(assessed: Assessment) -> dict[str, Any]:
    loads = assessed.taskloads
    limits = matched_limits(assessed.scene, loads).tolist()
    each = zip(assessed.design.sectors, loads.tolist(), assessed.reflex_deg, limits, strict=True)
    return {
        "sector_cost": assessed.sector_cost,
        "boundary_nm": assessed.boundary_nm,
        "taskload_balance": balance(loads),
        "area_balance": balance(shapely.area(assessed.polygons)),
        "sectors": [
            {
                "name": sector.name,
                "taskload": load,
                "taskload_share": float(load / loads.sum()) if loads.any() else 1 / len(loads),
                "area_nm2": sector.polygon.area,
                "reflex_deg": reflex,
                **({"max_taskload": limit} if assessed.scene.case.sectors.max_taskload else {}),
            }
            for sector, load, reflex, limit in each
        ],
    }


def _of_meetings(assessed: Assessment) -> dict[str, Any]:
    edges, spots = assessed.inner_edges, shapely.multipoints([spot.at for spot in assessed.hotspots])
    angles = meetings(assessed.scene.case.interaction, assessed.tree.legs, edges)[2]
    visits = [len(places) for places in assessed.visits.values() if len(places)]
    return {
        "least_clearance_nm": float(shapely.distance(spots, as_lines(edges)).min()) if len(edges) else None,
        "flattest_crossing_deg": float(angles.min()) if len(angles) else None,
        "handoffs": sum(visits) - len(assessed.design.routes),
        "reentries": sum(visits) - len(visits),
    }

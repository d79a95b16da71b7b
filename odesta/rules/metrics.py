"""The figures reported for a design. docs/outputs.md defines each."""

import math
from typing import Any

import numpy as np
import shapely

from odesta.arrays import Floats
from odesta.rules.assessment import Assessment
from odesta.rules.conforming import convexity
from odesta.rules.counts import flow_figures, phi_and_delta, traffic_figures
from odesta.rules.flyability import between_turns, flown_path, turn_radius_nm
from odesta.rules.meeting import meetings
from odesta.rules.sectors import balance, matched_limits
from odesta.rules.separation import gaps
from odesta.rules.tree import turns_of
from odesta.rules.workload import aspects


def metrics(assessed: Assessment) -> dict[str, Any]:
    """Numbers for the whole design, and a list of each under `routes` and `sectors`."""
    design = assessed.design
    found: dict[str, Any] = {}
    if design.routes:
        found |= _of_routes(assessed) | _of_flight(assessed)
    if assessed.scene.departures:
        outbound = _of_routes(assessed.outbound)
        found |= {f"departure_{key}": outbound[key] for key in ("route_cost", "flown_nm", "tree_nm")}
        found["departures"] = outbound["routes"]
    if design.sectors:
        found |= _of_sectors(assessed)
    if design.routes and design.sectors:
        found |= _of_meetings(assessed)
    if assessed.scene.case.traffic.tracks:
        found |= traffic_figures(assessed.scene, assessed.workloads)
        for sector, load in zip(found.get("sectors", ()), assessed.workloads, strict=True):
            sector |= load._asdict()
    if design.flows:
        found |= flow_figures(assessed.scene, design.flows)
    if design.flows and design.sectors:
        each = phi_and_delta(design.flows, assessed.own_edges)
        for sector, figures in zip(found["sectors"], each, strict=True):
            sector |= figures
        for key in ("phi_deg", "delta_nm"):
            values = [value for figures in each if (value := figures[key]) is not None]
            found |= {
                key: min(values, default=None),
                f"mean_{key}": float(np.mean(values)) if values else None,
            }
    if design.sectors and assessed.by_cells:
        found |= _of_cells(assessed)
    return found


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _of_routes(assessed: Assessment) -> dict[str, Any]:
    routes: list[dict[str, Any]] = []
    for route in assessed.design.routes:
        sizes = turns_of(route, assessed.scene.slack_deg)[1]
        direct = math.dist(route.line.coords[0], route.line.coords[-1])
        _, straights, needs = between_turns(assessed.scene, route)
        visits = sum(len(assessed.visits[route.name, sector.name]) for sector in assessed.design.sectors)
        routes.append(
            {
                "name": route.name,
                "demand": assessed.scene.demand[route.name],
                "length_nm": route.line.length,
                "direct_nm": direct,
                "detour": route.line.length / direct - 1 if direct else None,
                "turns": len(sizes),
                "sharpest_turn_deg": float(sizes.max(initial=0)),
                "path_nm": flown_path(assessed.scene, route).length,
                "least_leg_margin_nm": _finite((straights - needs).min(initial=math.inf)),
                **({"handoffs": max(visits - 1, 0)} if assessed.design.sectors else {}),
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


def _of_flight(assessed: Assessment) -> dict[str, Any]:
    scene = assessed.scene
    straights = (between_turns(scene, route) for route in (*assessed.design.routes, *scene.departures))
    margins = np.concatenate([length - need for _, length, need in straights])
    crossings: list[dict[str, Any]] = [
        {
            "hotspot": min(assessed.plain_hotspots, key=lambda each: math.dist(each.at, gap.at)).name,
            "routes": list(gap.routes),
            "sid": gap.other,
            "to_go_nm": gap.own_nm,
            "sid_nm": gap.other_nm,
            **dict(
                zip(
                    ("low_ft", "high_ft", "sid_low_ft", "sid_high_ft"), gap.own_ft + gap.other_ft, strict=True
                )
            ),
            "gap_ft": gap.gap_ft,
        }
        for gap in gaps(scene, assessed.tree)
    ]
    return {
        "turn_radius_nm": turn_radius_nm(scene.case.flight),
        "least_leg_margin_nm": _finite(margins.min(initial=math.inf)),
        "least_gap_ft": min((each["gap_ft"] for each in crossings), default=None),
        "crossings": crossings,
    }


def _of_sectors(assessed: Assessment) -> dict[str, Any]:
    loads = assessed.taskloads
    limits = matched_limits(assessed.scene, loads).tolist()
    each = zip(assessed.design.sectors, loads.tolist(), assessed.reflex_deg, limits, strict=True)
    return {
        **({} if assessed.by_cells or assessed.scene.from_traffic else {"sector_cost": assessed.sector_cost}),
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
                "convexity": convexity(sector.polygon),
                "aspect": float(aspects(sector.polygon)[0]),
                **{
                    key: level
                    for key in ("floor_ft", "ceiling_ft")
                    if (level := getattr(sector, key)) is not None
                },
                **_meetings_in(assessed, number),
                **({"max_taskload": limit} if assessed.scene.case.sectors.max_taskload else {}),
            }
            for number, (sector, load, reflex, limit) in enumerate(each)
        ],
    }


def _meetings_in(assessed: Assessment, number: int) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if assessed.hotspots:
        found["least_clearance_nm"] = _finite(
            assessed.clearances[assessed.holders == number].min(initial=math.inf)
        )
    if routes := assessed.design.routes:
        name = assessed.design.sectors[number].name
        found["flattest_crossing_deg"] = _flattest(assessed, assessed.own_edges[number])
        found["reentries"] = sum(len(assessed.visits[route.name, name][1:]) for route in routes)
    return found


def _flattest(assessed: Assessment, edges: Floats) -> float | None:
    return _finite(
        meetings(assessed.scene.case.interaction, assessed.tree.legs, edges)[2].min(initial=math.inf)
    )


def _of_meetings(assessed: Assessment) -> dict[str, Any]:
    visits = [len(places) for places in assessed.visits.values() if len(places)]
    return {
        "least_clearance_nm": _finite(assessed.clearances.min(initial=math.inf)),
        "flattest_crossing_deg": _flattest(assessed, assessed.inner_edges),
        "handoffs": sum(visits)
        - len({route for (route, _), places in assessed.visits.items() if len(places)}),
        "reentries": sum(visits) - len(visits),
    }


def _of_cells(assessed: Assessment) -> dict[str, Any]:
    discs = assessed.discs
    each = zip(
        assessed.hotspots, assessed.holders, discs.radii[discs.site_of], assessed.clearances, strict=True
    )
    return {
        "deviation": assessed.deviation,
        "hotspots": len(assessed.hotspots),
        "least_clearance_nm": _finite(assessed.clearances.min(initial=math.inf)),
        "hard_boundary_nm": sum(
            piece.line.length for piece in discs.pieces(assessed.inner_edges) if piece.hard
        ),
        "clearances": [
            {
                "name": hotspot.name,
                "weight": hotspot.weight,
                "joined": list(hotspot.joined),
                "sector": assessed.design.sectors[holder].name,
                "radius_nm": float(radius),
                "clearance_nm": _finite(clearance),
            }
            for hotspot, holder, radius, clearance in each
        ],
    }

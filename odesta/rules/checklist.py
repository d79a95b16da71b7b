"""The rules that bind a design, in words, each with its limit, what was found and how often it is broken."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from odesta.case.schema import GRID_SECTOR_METHODS, SECTOR_METHODS
from odesta.rules.assessment import Assessment
from odesta.rules.flyability import between_turns
from odesta.rules.routes import merge_angles, straight_final_nm
from odesta.rules.violation import Violation

_Rule = tuple[str, str, float | None, float | None]
"""A name, a meaning, a limit and the figure that it limits."""


def checklist(
    assessed: Assessment, figures: Mapping[str, Any], violations: Sequence[Violation]
) -> Iterator[dict[str, Any]]:
    broken = Counter(violation.rule for violation in violations)
    for name, meaning, limit, found in _binding(assessed, figures):
        outcome = f"broken ({broken[name]})" if broken[name] else "holds"
        yield {"rule": name, "meaning": meaning, "limit": limit, "value": found, "outcome": outcome}


def _binding(assessed: Assessment, figures: Mapping[str, Any]) -> Iterator[_Rule]:
    scene, design = assessed.scene, assessed.design
    case, meeting = scene.case, scene.case.interaction
    if scene.designs_routes:
        yield from _of_routes(assessed, figures)
    if not design.sectors or case.method not in SECTOR_METHODS:
        return
    yield (
        "count",
        "Number of sectors",
        case.sectors.count if case.sectors.count != "fewest" else None,
        len(design.sectors),
    )
    yield "polygon", "Each sector is one valid polygon", None, None
    yield "tiling", "The sectors cover the airspace, once", None, None
    if scene.from_traffic:
        yield from _of_traffic(assessed, figures)
    elif not assessed.by_cells:
        yield from _of_sectors(assessed, figures)
    if design.routes and case.method in GRID_SECTOR_METHODS:
        yield (
            "clearance",
            "Least NM from hotspot to boundary",
            meeting.clearance_nm,
            figures["least_clearance_nm"],
        )
        yield (
            "crossing",
            "Least angle of route to boundary",
            meeting.min_crossing_deg,
            figures["flattest_crossing_deg"],
        )
        if not meeting.allow_reentry:
            yield "reentry", "Returns of a route to a sector", 0, figures["reentries"]


def _of_routes(assessed: Assessment, figures: Mapping[str, Any]) -> Iterator[_Rule]:
    scene, rules = assessed.scene, assessed.scene.case.routes
    routes, merges = assessed.design.routes, assessed.tree.merges
    straights = [nm for route in routes for nm in between_turns(scene, route)[1].tolist()]
    finals = [straight_final_nm(scene, route) for route in routes]
    apart = [math.dist(one.start, other.start) for one, other in combinations(merges, 2)]
    yield "ends", "One route from each entry to the threshold", None, None
    yield "turn", "Greatest turn, degrees", rules.max_turn_deg, figures["sharpest_turn_deg"]
    yield "turn_spacing", "Least NM between turns", rules.grid_nm, min(straights, default=None)
    yield (
        "final",
        "Least NM of straight final, with no merge",
        scene.runway.final_nm,
        min(*finals, *(m.to_go_nm for m in merges), math.inf),
    )
    yield "merge_degree", "Most branches at a merge", 2, max((len(m.feeders) for m in merges), default=None)
    yield (
        "merge_angle",
        "Least angle at a merge",
        rules.min_merge_deg,
        min((a for m in merges for a in merge_angles(m)), default=None),
    )
    yield "merge_spacing", "Least NM between merges", rules.grid_nm, min(apart, default=None)
    yield "touch", "Routes touch only where they merge", None, None
    yield "airspace", "Routes stay in the airspace", None, None
    if scene.restricted:
        yield "restricted", "Routes keep out of restricted areas", None, None
    if rules.sid_clear_nm and scene.sids:
        yield "sid_clear", "NM of each SID that no route touches", rules.sid_clear_nm, None
    if rules.flyable:
        yield "short_leg", "Least NM of leg beyond what its turns need", 0, figures["least_leg_margin_nm"]
    if scene.case.gap_limit_ft and scene.sids:
        yield (
            "vertical",
            "Least feet between a route and a SID",
            scene.case.gap_limit_ft,
            figures["least_gap_ft"],
        )
    if scene.departures:
        yield "alongside", "Least angle to a SID nearby", scene.case.departures.min_crossing_deg, None


def _of_traffic(assessed: Assessment, figures: Mapping[str, Any]) -> Iterator[_Rule]:
    case, rules = assessed.scene.case, assessed.scene.case.conforming
    aspect, convexity = (min(each[key] for each in figures["sectors"]) for key in ("aspect", "convexity"))
    if case.method == "cuts":
        yield "aspect", "Least aspect", case.cuts.min_aspect, aspect
    if case.method != "conforming":
        yield "reflex", "Greatest total of reflex angles", 0, max(assessed.reflex_deg)
        return
    yield (
        "crossing",
        "Least angle of flow to boundary",
        case.interaction.min_crossing_deg,
        figures.get("phi_deg"),
    )
    yield (
        "clearance",
        "Least NM from a crossing of flows",
        case.interaction.clearance_nm,
        figures.get("delta_nm"),
    )
    yield "corner", "Least angle at a junction or a bend", rules.min_corner_deg, None
    yield "junction", "Least NM between junctions", case.cuts.junction_nm, None
    yield "area_corner", "Least NM from a restricted area's corner", rules.area_corner_nm, None
    yield "convexity", "Least share of the convex hull", rules.min_convexity, convexity


def _of_sectors(assessed: Assessment, figures: Mapping[str, Any]) -> Iterator[_Rule]:
    rules, loads = assessed.scene.case.sectors, assessed.taskloads.tolist()
    optional: list[_Rule] = [
        ("taskload_balance", "Least taskload / mean", rules.taskload_balance, figures["taskload_balance"]),
        ("area_balance", "Least area / mean", rules.area_balance, figures["area_balance"]),
        ("min_area", "Least area", rules.min_area_nm2, min(each["area_nm2"] for each in figures["sectors"])),
        ("min_taskload", "Least taskload", rules.min_taskload, min(loads)),
        ("max_taskload", "Greatest taskload", max(rules.max_taskload, default=None), max(loads)),
    ]
    yield from (rule for rule in optional if rule[2])
    if rules.reflex_steps >= 0:
        yield "reflex", "Greatest total of reflex angles", rules.reflex_limit_deg, max(assessed.reflex_deg)
    if rules.max_edge_heat is not None:
        yield (
            "edge_heat",
            "Greatest heat of an edge",
            rules.max_edge_heat,
            float(assessed.weighed_edges[1].max(initial=0)),
        )
    if assessed.design.sector_grid and not assessed.design.smoothed:
        yield "grid", "Boundaries follow the grid", None, None

"""The rules that bind a design, in words, each with its limit, what was found and how often it is broken."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from odesta.case.schema import GRID_SECTOR_METHODS, SECTOR_METHODS
from odesta.rules.assessment import Assessment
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
    if not assessed.by_cells:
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
    yield "ends", "One route from each entry to the threshold", None, None
    yield "turn", "Greatest turn, degrees", rules.max_turn_deg, figures["sharpest_turn_deg"]
    yield "turn_spacing", "Least NM between turns", rules.grid_nm, None
    yield "final", "Least NM of straight final, with no merge", scene.runway.final_nm, None
    yield "merge_degree", "Most branches at a merge", 2, None
    yield "merge_angle", "Least angle at a merge", rules.min_merge_deg, None
    yield "merge_spacing", "Least NM between merges", rules.grid_nm, None
    yield "touch", "Routes touch only where they merge", None, None
    yield "airspace", "Routes stay in the airspace", None, None
    if scene.restricted:
        yield "restricted", "Routes keep out of restricted areas", None, None
    if rules.sid_clear_nm and scene.sids:
        yield "sid_clear", "NM of each SID that no route touches", rules.sid_clear_nm, None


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

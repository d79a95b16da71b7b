"""The keys of a case that the side panel offers."""

from collections.abc import Iterator
from typing import Any

from odesta.case.presets import setting
from odesta.case.problem import Problem


def panel_fields(problem: Problem) -> list[dict[str, Any]]:
    """Return the dotted key, the label and the value of each field. Only keys that bind are offered."""
    return [{"key": key, "label": label, "value": value} for key, label, value in _fields(problem)]


def _fields(problem: Problem) -> Iterator[tuple[str, str, Any]]:
    case, rules, routes = problem.case, problem.method.rules, problem.designs_routes
    meet = problem.has_routes and "meeting" in rules
    for key, label, binds in (
        ("preset", "Preset", not problem.method.needs_tracks),
        ("sectors.count", "Sectors", rules and case.sectors.count != "fewest"),
        ("sectors.taskload_balance", "Least taskload / mean", "balance" in rules),
        ("sectors.area_balance", "Least area / mean", "balance" in rules),
        ("sectors.min_corner_deg", "Least corner, degrees", "corners" in rules),
        ("interaction.clearance_nm", "Clearance, NM", meet or "flows" in rules),
        ("interaction.min_crossing_deg", "Least crossing, degrees", meet or "flows" in rules),
        ("routes.max_turn_deg", "Greatest turn, degrees", routes),
        ("routes.max_intercept_deg", "Greatest intercept, degrees", routes),
        ("routes.min_vertical_ft", "Least gap to a SID, ft", routes and (case.sids or case.exits)),
        ("routes.apart_nm", "Runways' routes apart, NM", routes and case.runways[1:]),
        ("schedule.late_s", "Latest shift, s", routes and problem.flights),
    ):
        if binds:
            yield key, label, setting(case, key) or 0
    for kind in ("entries", "exits", "sids") if problem.has_routes and not case.traffic.demand else ():
        for each in getattr(case, kind):
            if "." not in each.name:  # a dotted key could not name it
                yield f"{kind}.{each.name}.demand", f"Demand of {each.name}", each.demand

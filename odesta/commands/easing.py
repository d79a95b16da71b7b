"""How the limits of a case can be eased: to values that are worth a trial, or just enough for one design."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from odesta.case.presets import setting, with_unchecked
from odesta.case.problem import Problem
from odesta.design import Design
from odesta.rules import operational
from odesta.rules.assessment import Check, assess_given
from odesta.rules.meeting import reentry_rule
from odesta.rules.routes import short_leg_rule
from odesta.rules.sectors import max_taskload_rule, reflex_rule
from odesta.rules.separation import vertical_rule

Ladder = tuple[str, Sequence[Any]]
"""A key of the case, and eased values to try for it, from the mildest change to the most drastic."""
_SWITCHES = {
    reentry_rule: {"interaction.allow_reentry": True},
    operational.final_clear_rule: {"interaction.protect_final": False},
    operational.sid_crossing_rule: {"interaction.sids": False},
    operational.sid_reentry_rule: {"interaction.sids": False},
    short_leg_rule: {"routes.flyable": False},
}
"""The setting that turns off each rule that has no limit of its own."""
_PLAY = 0.02
"""A limit is eased by this share more than one design needs, so that a search can find its like again."""


def eased_for(problem: Problem, design: Design) -> dict[str, Any] | None:
    """Return settings under which a design keeps every rule, or None if it breaks one that has no key."""
    settings: dict[str, Any] = {}
    for _ in range(3):
        checks = assess_given(replace(problem, case=with_unchecked(problem.case, settings)), design).checks
        if not (easings := [easing(check) for check in checks if check.violations]):
            return settings
        if not all(easings):
            break
        settings |= {key: value for each in easings for key, value in each.items()}
    return None


def easing(check: Check) -> dict[str, Any]:
    """Return the settings that would admit what breaks a rule; none if there are no such settings."""
    rule, found = check.rule, [each.value for each in check.violations or () if each.value is not None]
    if rule in _SWITCHES:
        return _SWITCHES[rule]
    if not (rule.key and found) or rule.key in ("routes.grid_nm", "sectors.count"):
        return {}
    value = (
        _rounded(max(found) * (1 + _PLAY), math.ceil)
        if rule.most
        else _rounded(min(found) * (1 - _PLAY), math.floor)
    )
    if rule is reflex_rule and check.subject.case.sectors.shape == "convex":
        return {"sectors.shape": "any", rule.key: value}
    return {rule.key: [value] if rule is max_taskload_rule else value}


def _rounded(value: float, direction: Any) -> float:
    """Return a value rounded up or down to two digits, and to hundredths at the finest."""
    unit = 10.0 ** (math.floor(math.log10(max(value, 0.1))) - 1)
    return float(f"{direction(max(value, 0) / unit) * unit:.3g}")


def _eased_operational(problem: Problem, key: str, *shares: float) -> Ladder:
    value = setting(problem.case, key)
    return key, [False] * value if isinstance(value, bool) else _scaled(value, *shares)


def _scaled(value: float, *shares: float) -> list[float]:
    """Return multiples of a value, rounded to two digits, or none if the value is 0."""
    return [float(f"{value * share:.2g}") for share in shares if value]


def _raised(most_nm: float | None) -> list[float]:
    return [] if most_nm is None else [most_nm + more for more in (2, 5, 10, 20, 50, 200)]


def _finer(problem: Problem, pitch: float, *shares: float) -> list[float]:
    """Return finer grid pitches, down to one that suits the airspace if this one is far too coarse."""
    suited = float(f"{problem.airspace.area**0.5 / 12:.1g}")
    return _scaled(pitch, *shares) + ([suited] if suited < pitch * shares[-1] else [])


def _timing_ladders(problem: Problem) -> Iterator[Ladder]:
    if problem.flights and problem.designs_routes:
        settings = problem.case.schedule
        yield "schedule.late_s", [settings.late_s + more for more in (30, 60, 120, 300, 900)]
        yield "schedule.gap_s", _scaled(settings.gap_s, 0.9, 0.75, 0.5, 0.25)


def route_ladders(problem: Problem) -> Iterator[Ladder]:
    routes = problem.case.routes
    yield from _timing_ladders(problem)
    yield "routes.sid_clear_nm", _scaled(routes.sid_clear_nm, 0.75, 0.5, 0.25, 0)
    yield "routes.apart_nm", _scaled(routes.apart_nm * problem.has_several_runways, 0.8, 0.5, 0)
    yield "routes.min_vertical_ft", _scaled(vertical_rule.limit(problem.case), 0.75, 0.5, 0.25, 0)
    system = problem.arrivals[0]
    for name, (low_ft, high_ft) in system.windows.items():
        eased = ([max(low_ft - more, 0), high_ft + more] for more in (500, 1000, 2000, 4000, 20_000))
        yield f"entries.{name}.altitude_ft", [] if "." in name else list(eased)
    is_limited = system.windows or problem.floors
    shallow, steep = problem.case.vertical.descent_deg
    yield "vertical.descent_deg", [[shallow, steep + more] for more in (0.25, 0.5, 1) if is_limited]
    intercept = operational.intercept_rule.limit(problem.case)
    yield (
        "routes.max_intercept_deg",
        [deg for deg in (45, 90, 180) if intercept < min(deg, routes.max_turn_deg)],
    )
    yield _eased_operational(problem, "routes.merge_margin_nm", 0.5, 0)
    yield "routes.area_margin_nm", _scaled(routes.area_margin_nm, 0.5, 0.25, 0)
    yield "routes.max_detour_nm", _raised(routes.max_detour_nm)
    yield "interaction.max_close_nm", _raised(problem.case.interaction.max_close_nm)
    yield "routes.flyable", [False] * routes.flyable
    yield "routes.max_turn_deg", [deg for deg in (45, 60, 90, 135, 180) if deg > routes.max_turn_deg]
    yield "departures.apart_nm", _scaled(problem.case.departures.apart_nm * bool(problem.case.exits), 0.5, 0)
    yield "routes.min_merge_deg", [deg for deg in (135, 90, 45, 20) if deg < routes.min_merge_deg]
    yield "airspace.restricted", [[]] if problem.restricted else []
    yield "routes.grid_nm", _finer(problem, routes.grid_nm, 0.75, 0.5)
    for runway in problem.runways:
        if "." not in runway.name or problem.case.runway:
            yield f"{problem.key_of(runway)}.final_nm", _scaled(runway.final_nm, 0.75, 0.5)


def sector_ladders(problem: Problem) -> Iterator[Ladder]:
    case, sectors, count = problem.case, problem.case.sectors, problem.sector_count
    if "flows" in problem.method.rules:
        yield "flows.count", [n for n in (20, 10, 5, 2) if n < (case.flows.count or math.inf)]
        yield "interaction.min_crossing_deg", _scaled(case.interaction.min_crossing_deg, 0.75, 0.5, 0)
        yield "interaction.clearance_nm", _scaled(case.interaction.clearance_nm, 0.6, 0.3, 0)
        for key in ("min_convexity", "min_corner_deg", "area_corner_nm"):
            yield f"conforming.{key}", _scaled(getattr(case.conforming, key), 0.75, 0.5, 0)
        yield "cuts.junction_nm", _scaled(case.cuts.junction_nm, 0.5, 0)
        return
    yield from _timing_ladders(problem)
    if problem.method.weighs_both_costs and not problem.method.allows_detours:
        yield "method", ["joint"]
    yield "sectors.taskload_balance", _scaled(sectors.taskload_balance, 0.98, 0.95, 0.9, 0.8, 0.6, 0.3, 0)
    if level_ft := problem.in_layers and sectors.low_ceiling_ft:
        yield (
            "sectors.low_ceiling_ft",
            [level_ft + more for more in (1000, 2000, 4000) if level_ft + more < case.airspace.ceiling_ft],
        )
    yield "sectors.area_balance", _scaled(sectors.area_balance, 0.95, 0.8, 0.5, 0)
    yield "sectors.min_area_nm2", _scaled(sectors.min_area_nm2, 0.9, 0.7, 0.5, 0)
    yield "sectors.min_taskload", _scaled(sectors.min_taskload, 0.9, 0.7, 0.5, 0)
    most = max(sectors.max_taskload, default=0)
    yield "sectors.max_taskload", [*_scaled(most, 1.1, 1.3, 2, 4), []] if sectors.max_taskload else []
    yield "sectors.max_edge_heat", _scaled(sectors.max_edge_heat or 0, 1.25, 1.5, 2, 4, 16)
    yield "sectors.shape", ["any"] if sectors.shape == "convex" else []
    if sectors.shape == "any" and sectors.max_reflex_deg is not None:
        yield "sectors.max_reflex_deg", [sectors.max_reflex_deg + more for more in (45, 90, 180, 720)]
    yield _eased_operational(problem, "sectors.min_corner_deg", 0.67, 0.33, 0)
    if problem.has_routes and "meeting" in problem.method.rules:
        yield _eased_operational(problem, "interaction.sids")
        yield _eased_operational(problem, "interaction.climb_out_nm", 0.6, 0.3, 0)
        yield _eased_operational(problem, "interaction.protect_final")
        yield "interaction.max_close_nm", _raised(case.interaction.max_close_nm)
        meeting = case.interaction
        yield "interaction.clearance_nm", _scaled(meeting.clearance_nm, 0.8, 0.6, 0.4, 0.2, 0)
        flatter = [deg for deg in (45, 40, 20, 0) if deg < meeting.min_crossing_deg]
        yield "interaction.min_crossing_deg", flatter
        yield "interaction.allow_reentry", [] if meeting.allow_reentry else [True]
    yield "sectors.grid_nm", _finer(problem, sectors.grid_nm, 0.5)
    if problem.method.allows_detours:
        yield "joint.max_detour", [more for more in (0.05, 0.1, 0.25) if more > case.joint.max_detour]
    fewer = {n for n in (count - 1, count // 2, 5, 3, 2) if 1 < n < count}
    yield "sectors.count", sorted(fewer, reverse=True)

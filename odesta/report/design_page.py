"""`report.html` for one design."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from odesta.formats.coordinates import place_text
from odesta.report.charts import progress_chart
from odesta.report.drawing import sector_colours
from odesta.report.html import floors_of, page, path_of, table, view_of
from odesta.report.labels import (
    COUNTS,
    FUEL_CAVEAT,
    HEADLINES,
    OF_CAPACITY,
    OF_PROFILES,
    OF_SHIFTS,
    PER_PART,
    ROOM,
    labelled,
    shown,
)
from odesta.report.map_layers import all_layers
from odesta.report.profile_charts import profile_charts
from odesta.report.records import alternatives, configuration_file
from odesta.report.replay import replay
from odesta.report.timed_flights import schedule_rows, timed_flights
from odesta.report.waypoints import leg_table, waypoint_table
from odesta.result import Result
from odesta.rules.advice import advice
from odesta.rules.assessment import Assessment, Check
from odesta.rules.rule import Violation, distinct
from odesta.rules.tree import SystemTree

_COMPARED = ("objective", "flown_nm", "tree_nm", "taskload_balance", "least_clearance_nm")
_TIGHT = 0.005
"""A figure within this share of its limit is at the limit."""


def design_page(result: Result, assessed: Assessment, verdict: str) -> str:
    figures = {**result.metrics, "objective": None if "deviation" in result.metrics else result.objective}
    problem, sectors = assessed.problem, result.metrics.get("sectors", [])
    broken = [vars(each) | {"place": place_text(problem.projection, each.at)} for each in result.violations]
    ranked = [{"rank": each["rank"], **each["metrics"]} for each in alternatives(result)]
    keys = ("rank", "deviation", "boundary_nm", "reentries", "least_clearance_nm")
    workloads = sectors if assessed.workloads else []
    levels = ("floor_ft", "ceiling_ft") * bool(assessed.layers.dividing_ft)
    flights = timed_flights(result)
    tables = {
        "Broken rules": table(broken, ("rule", "message", "value", "limit", "place")),
        "Configurations": table(result.metrics.get("configurations", []), ("name", "share", *_COMPARED)),
        "Rules": table(list(rule_rows(assessed, () if assessed.parts else result.violations))),
        "Advice": table(list(advice_rows(assessed))),
        "Sectors": table(sectors, ("name", *levels, *PER_PART["sectors"], "reflex_deg")),
        "Workloads": table(workloads, ("name", *COUNTS, "aspect", "phi_deg", "delta_nm")),
        "Flows": table(result.metrics.get("flows", [])),
        "Chords": table(result.chords),
        "Runways": table(result.metrics.get("runways", []), ("name", *PER_PART["runways"])),
        "Routes": table(result.metrics.get("routes", []), ("name", *PER_PART["routes"], *ROOM)),
        "Descents": table(result.metrics.get("routes", []), ("name", *OF_PROFILES)),
        "Departures": table(result.metrics.get("departures", []), ("name", *PER_PART["routes"])),
        "SIDs": table(result.metrics.get("sids", [])),
        "SID crossings": table(result.metrics.get("crossings", [])),
        "Encounters": table(result.metrics.get("encounters", [])),
        "Hotspots": table(result.metrics.get("clearances", [])),
        "Alternatives": table(ranked, keys),
        "Schedule": table(schedule_rows(flights)),
        "Legs": table(leg_table(assessed)),
        "Waypoints": table(waypoint_table(assessed)),
    }
    return page(
        "design.html",
        title=result.case.name,
        method=result.case.method,
        preset=result.case.preset,
        verdict=verdict,
        notes=result.notes,
        parts=[
            (part.case.configuration, configuration_file(n, "report.html"))
            for n, part in enumerate(assessed.parts, 1)
        ],
        headlines=labelled(figures, (*HEADLINES, *ROOM, *OF_PROFILES, *OF_SHIFTS, *OF_CAPACITY)),
        replay=replay(flights),
        caveat=FUEL_CAVEAT * ("fuel_kg" in figures),
        view=view_of(assessed),
        airspace=path_of(problem.airspace),
        floors=(floors := floors_of(assessed.design.sectors)),
        opening=floors[0] if assessed.layers.dividing_ft else None,
        layers=all_layers(assessed, result.violations),
        bars=_taskload_bars(sectors, sector_colours(assessed.polygons)),
        chart=progress_chart(result.history),
        profiles=list(profile_charts(assessed)),
        tables={heading: each for heading, each in tables.items() if each["rows"]},
    )


def rule_rows(assessed: Assessment, reported: Sequence[Violation]) -> Iterator[dict[str, Any]]:
    """Yield a row for each check of a rule. `reported` may also hold faults that were mended on reading."""
    mended = [each for each in reported if each not in assessed.violations]
    for check in assessed.checks:
        rule = check.rule
        broken = len(
            distinct([*(check.violations or ()), *(each for each in mended if each.rule == rule.name)])
        )
        mended = [each for each in mended if each.rule != rule.name]
        outcome = f"broken ({broken})" if broken else "not checked" if check.violations is None else "holds"
        yield _row(check) | {"outcome": outcome}


def advice_rows(assessed: Assessment) -> Iterator[dict[str, Any]]:
    """Yield a row for each operational rule that does not bind, with the first place that would break it."""
    for check in advice(assessed):
        broken = distinct(check.violations or ())
        row = _row(check) | {"outcome": f"would be broken ({len(broken)})" if broken else "would hold"}
        for first in broken[:1]:
            row |= {"message": first.message, "place": place_text(assessed.problem.projection, first.at)}
        yield row


def _row(check: Check) -> dict[str, Any]:
    rule, subject, limit, violations = check
    worst = None if violations is None else rule.worst(subject)
    is_tight = worst is not None and not violations and limit > 0 and abs(worst / limit - 1) < _TIGHT
    return {
        "rule": rule.name,
        "meaning": rule.label + (_of_tree(subject) if isinstance(subject, SystemTree) else ""),
        "limit": limit if math.isfinite(limit) else None,
        "value": None if worst == math.inf else worst,
        "at_the_limit": (is_tight and rule.key not in (None, "sectors.count")) or None,
    }


def _of_tree(tree: SystemTree) -> str:
    """Return words, in brackets, for the tree that a check is of, unless it is the only one."""
    words = ["SIDs"] * tree.system.outbound + [tree.system.runway.name] * tree.problem.has_several_runways
    return f" ({', '.join(words)})" if words else ""


def _taskload_bars(sectors: Sequence[Mapping[str, Any]], colours: list[str]) -> dict[str, Any] | None:
    """Return the bars of the sectors' taskloads and the line of their mean, in per cent of the longest."""
    if not sectors:
        return None
    most, rows = max(sector["taskload_share"] for sector in sectors), []
    for sector, colour in zip(sectors, colours, strict=True):
        share = sector["taskload_share"]
        rows.append((sector["name"], colour, 100 * share / most, shown("taskload_share", share)))
    return {"rows": rows, "mean": 100 / len(sectors) / most}

"""`report.html` for a plan and for delays: sectors on a map, and counts over the day."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from odesta.design import blocks_of
from odesta.report.charts import count_chart, delay_chart
from odesta.report.drawing import middle_of, plain, plan_colours
from odesta.report.html import floors_of, levels_of, page, path_of, table, tip_of, view_of
from odesta.report.traffic import busiest_floor_ft, track_lines
from odesta.report.words import COUNTS, OF_DELAYS, OF_PLAN, clock_text, label, shown, verdict
from odesta.result import Result, assessment_of

PERIOD_COLUMNS = ("start", "end", "sectors", "peak_count", "handed_nm2", "handed_aircraft")
_WIDE_PX, _NARROW_PX = 1300, 420
_LISTED_FLIGHTS = 20


def comparison_rows(result: Result) -> list[dict[str, Any]]:
    return [{"name": "Plan", **result.metrics}, {"name": "Static", **result.metrics["static"]}]


def period_rows(result: Result) -> list[dict[str, Any]]:
    times = result.metrics["counts"]["times"]
    return [
        {
            **each.metrics,
            **{key: clock_text(each.metrics["period"][n], times) for n, key in enumerate(("start", "end"))},
            "sectors": len(each.metrics["sectors"]),
        }
        for each in result.periods
    ]


def plan_page(result: Result) -> str:
    figures, rows = result.metrics, period_rows(result)
    times, static = figures["counts"]["times"], figures["static"]
    charts = [
        count_chart(
            "The most aircraft in one sector",
            times,
            figures["counts"]["static"],
            figures["counts"]["plan"],
            _WIDE_PX,
        )
    ]
    if len(set(counts := [round(static["mean_sectors"]), *figures["counts"]["sectors"]])) > 1:
        charts.append(count_chart("Sectors", times, counts[:1] * len(counts[1:]), counts[1:], _WIDE_PX))
    frame, starts = charts[0]["frame"], [each.metrics["period"][0] for each in result.periods]
    steps = [
        {
            "text": " to ".join(clock_text(moment, times) for moment in times[n : n + 2]),
            "period": sum(start <= time for start in starts) - 1,
            "band": f"M{frame.x(frame.times[n])} {frame.top}H{frame.x(frame.times[n + 1])}V{frame.bottom}"
            f"H{frame.x(frame.times[n])}Z",
        }
        for n, time in enumerate(times[:-1])
    ]
    sectors = [
        {"start": row["start"], **sector}
        for row, each in zip(rows, result.periods, strict=True)
        for sector in each.metrics["sectors"]
    ]
    return _page(
        result,
        result.periods,
        kind=f"Plan: {result.case.plan.kind}, by {result.case.method}",
        headlines=[
            (
                label(key),
                shown(key, figures[key]) + (f" (static {shown(key, static[key])})" if key in static else ""),
            )
            for key in OF_PLAN
        ],
        steps=steps,
        details=[_details(row, PERIOD_COLUMNS) for row in rows],
        charts=charts,
        legend="Line: the plan. Grey: the static design. Orange: the step on the slider.",
        tables={
            "Periods": table(rows, PERIOD_COLUMNS),
            "Moves": table([{"start": row["start"], **move} for row in rows for move in row["moves"]]),
            "Sectors": table(sectors, ("start", "name", *COUNTS, "area_nm2")),
        },
    )


def delays_page(result: Result) -> str:
    assert result.delays is not None
    figures, rules, counts = result.metrics, result.case.reschedule, result.metrics["counts"]
    each = [
        count_chart(plain(own["name"], 40), counts["times"], own["before"], own["after"], _NARROW_PX)
        for own in counts["sectors"]
    ]
    latest = sorted(result.delays.items(), key=lambda item: -item[1])[:_LISTED_FLIGHTS]
    before, after = (dict(enumerate(figures.get(key, ()))) for key in ("cells_before", "cells"))
    cells = [
        {"peak_count": peak, "cells_before": before.get(peak, 0), "cells_after": after.get(peak, 0)}
        for peak in range(max(len(before), len(after)) - 1, 0, -1)
    ]
    return _page(
        result,
        [result],
        kind=f"Delays for {result.evaluated}, by {rules.kind}",
        headlines=_details(figures, OF_DELAYS),
        steps=[],
        details=[],
        charts=[
            count_chart(
                "The most aircraft in one sector",
                counts["times"],
                counts["before"],
                counts["after"],
                _WIDE_PX,
            ),
            delay_chart(list(result.delays.values()), figures["longest_delay_s"], _WIDE_PX),
            *each,
        ],
        legend="Grey: before the delays. Line: after them. The small charts are of the busiest sectors.",
        tables={
            "What each step down costs": table(figures["trade_off"] if figures["trade_off"][1:] else []),
            "Sectors": table(
                figures["sectors"],
                ("name", *COUNTS[:3], "peak_before", "peak_count", "simple_bound", "visits"),
            ),
            "Cells": table(cells),
            "Longest delays": table([{"flight": name, "delay_s": delay} for name, delay in latest if delay]),
        },
    )


def _details(figures: Mapping[str, Any], keys: Sequence[str]) -> list[tuple[str, str]]:
    return [(label(key), shown(key, figures[key])) for key in keys if figures.get(key) is not None]


def _page(result: Result, shown_designs: Sequence[Result], tables: Mapping[str, Any], **values: Any) -> str:
    assessed = assessment_of(result)
    designs = [assessment_of(each).design for each in shown_designs]
    fills = plan_colours([design.sectors for design in designs])
    return page(
        "daily.html",
        title=result.case.name,
        verdict=verdict(result),
        notes=result.notes,
        view=view_of(assessed),
        airspace=path_of(assessed.scene.airspace),
        tracks=path_of(track_lines(assessed.scene)),
        floors=floors_of(sector for design in designs for sector in design.sectors),
        opening_floor=busiest_floor_ft(shown_designs[0]),
        maps=[list(_marks(*each)) for each in zip(shown_designs, fills, strict=True)],
        tables={heading: each for heading, each in tables.items() if each["rows"]},
        **values,
    )


def _marks(result: Result, fills: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """One for each block of each sector. Those that a move has just made are marked."""
    changed = {name for move in result.metrics.get("moves", ()) for name in move["to"]}
    for sector, about in zip(assessment_of(result).design.sectors, result.metrics["sectors"], strict=True):
        peaks = " \u2192 ".join(str(about[key]) for key in ("peak_before", "peak_count") if key in about)
        facts = {key: about.get(key) for key in ("peak_before", *COUNTS, "area_nm2")}
        for block in blocks_of(sector):
            x, y = middle_of(block.polygon)
            yield {
                "path": path_of(block.polygon),
                "fill": fills[sector.name],
                "levels": levels_of(block.floor_ft, block.ceiling_ft),
                "tip": tip_of(sector.name, facts),
                "changed": sector.name in changed,
                "at": f"{x:.3f} {-y:.3f}",
                "lines": (plain(sector.name, 24), peaks),
            }

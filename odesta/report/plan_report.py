"""The report of `plan`: sectors for each period, against one static design."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from odesta.case import size_limits
from odesta.case.schema import FORMAT
from odesta.report.charts import count_chart
from odesta.report.daily import WIDE_PX, daily_page
from odesta.report.design_report import PAGE, PICTURE, RESULT, DesignReport, EvaluationReport, Rows
from odesta.report.drawing import rendered
from odesta.report.html import table
from odesta.report.labels import COUNTS, OF_PLAN, clock_text, label, labelled, shown
from odesta.report.records import design_geojson
from odesta.report.small_maps import plan_sheet
from odesta.report.timed_flights import SCHEDULE
from odesta.result import PlanResult, Result, assessment_of

PLAN, STATIC = "plan.json", "static.geojson"
PERIODS = tuple(f"period-{number:02}.geojson" for number in range(1, size_limits.PLAN_STEPS + 2))
PLAN_FILES = (PLAN, STATIC, *PERIODS, SCHEDULE, PICTURE, PAGE, RESULT)
_PERIOD_COLUMNS = ("start", "end", "sectors", "peak_count", "handed_nm2", "handed_aircraft")
_CHANGES = ("handed_nm2", "handed_aircraft", "moves")


class PlanReport(DesignReport):
    """The files, the maps and the summary of a result of `plan`."""

    command, has_exports = "plan", False

    @property
    def _static(self) -> Result:
        assert isinstance(self.result, PlanResult) and self.result._static is not None
        return self.result._static

    def files(self, export: Sequence[str]) -> dict[str, bytes]:
        designs = {STATIC: self._static} | dict(zip(PERIODS, self.result.periods, strict=False))
        return {
            PLAN: (json.dumps(self._record(), indent=2, allow_nan=False) + "\n").encode(),
            **{name: design_geojson(assessment_of(each)).encode() for name, each in designs.items()},
            PICTURE: rendered(plan_sheet(self.result)),
            PAGE: self._page().encode(),
        }

    def file_groups(self) -> list[str]:
        return ["a GeoJSON for each period"] if self.result.periods else []

    def draw(self, ax: Axes | None = None) -> Axes:
        return (EvaluationReport if self.result.evaluated else DesignReport)(self._static).draw(ax)

    def headlines(self) -> dict[str, Mapping[str, Any]]:
        return {}

    def listings(self) -> Iterator[tuple[Rows, Sequence[str]]]:
        figures = self.result.metrics
        yield [{"name": "Plan", **figures}, {"name": "Static", **figures["static"]}], ("name", *OF_PLAN)
        yield self._period_rows(), _PERIOD_COLUMNS

    def outcome(self) -> str:
        result, figures = self.result, self.result.metrics
        if not result.periods:
            return "Unknown: no plan was found, and none is ruled out."
        text = "The greatest peak is {peak_count}, against {static[peak_count]} for the static design."
        if figures["mean_sectors"] != figures["static"]["mean_sectors"]:
            text += " It has {mean_sectors:.2f} sectors on average, against {static[mean_sectors]:.0f}."
        if result.status == "optimal":
            scope = "these steps and cuts of this kind" if "windows" in figures else "this number of sectors"
            text += f" That peak is proven the least for {scope}."
        elif result.bound is not None:
            text += f" The bound is {result.bound:g}, a gap of {result.gap:.1%}."
        else:
            text += " There is no bound."
        if "windows" in figures:
            text += " {windows_tried:,} of the {windows:,} possible periods were designed."
        return text.format_map(figures)

    def _record(self) -> dict[str, Any]:
        """Return the content of `plan.json`."""
        periods = []
        for file, period in zip(PERIODS, self.result.periods, strict=False):
            start, end = period.metrics["period"]
            changes = {key: period.metrics[key] for key in _CHANGES}
            others = {key: value for key, value in period.metrics.items() if key not in _CHANGES}
            periods.append({"start": start, "end": end, "file": file, **changes, "metrics": others})
        static = {"file": STATIC, "metrics": self._static.metrics}
        return {"format": FORMAT, "kind": self.result.case.plan.kind, "periods": periods, "static": static}

    def _period_rows(self) -> list[dict[str, Any]]:
        rows, times = [], self.result.metrics["counts"]["times"]
        for figures in (period.metrics for period in self.result.periods):
            start, end = (clock_text(moment, times) for moment in figures["period"])
            rows.append({**figures, "start": start, "end": end, "sectors": len(figures["sectors"])})
        return rows

    def _page(self) -> str:
        result, figures, rows = self.result, self.result.metrics, self._period_rows()
        counts, static, times = figures["counts"], figures["static"], figures["counts"]["times"]
        title = "The most aircraft in one sector"
        charts = [count_chart(title, times, counts["static"], counts["plan"], WIDE_PX)]
        if (unchanged := [round(static["mean_sectors"])] * len(counts["sectors"])) != counts["sectors"]:
            charts.append(count_chart("Sectors", times, unchanged, counts["sectors"], WIDE_PX))
        frame, starts = charts[0]["frame"], [each.metrics["period"][0] for each in result.periods]
        edges = [frame.x(time) for time in frame.times]
        steps = []
        for n, time in enumerate(times[:-1]):
            text = " to ".join(clock_text(moment, times) for moment in times[n : n + 2])
            band = f"M{edges[n]} {frame.top}H{edges[n + 1]}V{frame.bottom}H{edges[n]}Z"
            steps.append({"text": text, "period": sum(start <= time for start in starts) - 1, "band": band})
        periods = zip(rows, result.periods, strict=True)
        sectors = [{"start": row["start"], **each} for row, own in periods for each in own.metrics["sectors"]]
        against = {key: f" (static {shown(key, value)})" for key, value in static.items()}
        return daily_page(
            result,
            result.periods,
            verdict=self.verdict(),
            kind=f"Plan: {result.case.plan.kind}, by {result.case.method}",
            headlines=[(label(key), shown(key, figures[key]) + against.get(key, "")) for key in OF_PLAN],
            steps=steps,
            details=[labelled(row, _PERIOD_COLUMNS) for row in rows],
            charts=charts,
            legend="Line: the plan. Grey: the static design. Orange: the step on the slider.",
            tables={
                "Periods": table(rows, _PERIOD_COLUMNS),
                "Moves": table([{"start": row["start"], **move} for row in rows for move in row["moves"]]),
                "Sectors": table(sectors, ("start", "name", *COUNTS, "area_nm2")),
            },
        )

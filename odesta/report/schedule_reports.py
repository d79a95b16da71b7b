"""The reports of `schedule`, and of a `plan` that has a tree of routes for each period."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import shapely

from odesta.report.design_report import GEOJSON, PAGE, PICTURE, DesignReport, Rows
from odesta.report.drawing import rendered
from odesta.report.html import page, path_of, table, view_of
from odesta.report.labels import OF_CAPACITY, OF_SHIFTS, clock_text, shorten
from odesta.report.plan_report import PERIODS, STATIC
from odesta.report.records import design_geojson
from odesta.report.replay import replay
from odesta.report.small_maps import trees_sheet
from odesta.report.timed_flights import schedule_file, schedule_rows, timed_flights
from odesta.result import assessment_of

_OF_TREES = ("objective", "flown_nm", "tree_nm", "total_shift_s", "mean_shift_s", "changed_legs")
_OF_A_PERIOD = ("start", "end", "scheduled_flights", "flown_nm", "tree_nm", "changed_legs")


class ScheduleReport(DesignReport):
    """The files and the summary of a result of `schedule`. The design is the user's, and is not written."""

    command = "schedule"

    @property
    def headline_keys(self) -> Sequence[str]:
        return (*OF_SHIFTS, *OF_CAPACITY)

    def files(self, export: Sequence[str]) -> dict[str, bytes]:
        return {name: data for name, data in super().files(export).items() if name != GEOJSON}

    def standing(self) -> str:
        return f"mean shift {self.result.metrics['mean_shift_s']:.0f} s"

    def headlines(self) -> dict[str, Mapping[str, Any]]:
        return {"schedule": self.result.metrics}

    def outcome(self) -> str:
        result = self.result
        total = f"the shifts add up to {result.objective or 0:,.0f} s on {result.evaluated}"
        return {
            "optimal": f"Optimal: {total}, which is proven the least.",
            "feasible": f"Feasible: {total}. No schedule has under {result.bound or 0:,.0f} s.",
            "infeasible": "Infeasible: it is proven that these routes have no schedule.",
            "unknown": "Unknown: no schedule was found, and none is ruled out.",
        }[result.status]


class TreePlanReport(DesignReport):
    """The files and the summary of a plan of trees, beside the best single tree if there is one."""

    command, has_exports = "plan", False

    def files(self, export: Sequence[str]) -> dict[str, bytes]:
        result, flights = self.result, timed_flights(self.result)
        designs = dict(zip(PERIODS, result.periods, strict=False)) | (
            {STATIC: result} if result.metrics["static"] else {}
        )
        first = assessment_of(result.periods[0])
        entries = first.problem.entries.items()
        tables = {
            "Against one tree": table(*self._comparison()),
            "Periods": table(self._period_rows(), _OF_A_PERIOD),
        }
        html = page(
            "trees.html",
            title=result.case.name,
            verdict=self.verdict(),
            notes=result.notes,
            view=view_of(first),
            airspace=path_of(first.problem.airspace),
            trees=[
                path_of(shapely.multilinestrings([route.line for route in each.design.routes]))
                for each in result.periods
                if each.design
            ],
            entries=[(shorten(name, 16), f"{x:.3f} {-y:.3f}") for name, (x, y) in entries],
            replay=replay(flights),
            tables=tables | {"Schedule": table(schedule_rows(flights))},
        )
        return {
            **schedule_file(flights),
            **{name: design_geojson(assessment_of(each)).encode() for name, each in designs.items()},
            PICTURE: rendered(
                trees_sheet(result, [f"{row['start']} to {row['end']}" for row in self._period_rows()])
            ),
            PAGE: html.encode(),
        }

    def file_groups(self) -> list[str]:
        return ["a GeoJSON for each period"] if self.result.periods else []

    def standing(self) -> str:
        return "the best single tree" if self.result.metrics["static"] else "the first period's tree"

    def headlines(self) -> dict[str, Mapping[str, Any]]:
        return {}

    def listings(self) -> Iterator[tuple[Rows, Sequence[str]]]:
        yield self._comparison()
        yield self._period_rows(), _OF_A_PERIOD

    def _comparison(self) -> tuple[Rows, Sequence[str]]:
        figures = self.result.metrics
        rows = [{"name": "A tree for each period", **figures, "objective": self.result.objective}]
        return rows + ([{"name": "One tree", **figures["static"]}] if figures["static"] else []), (
            "name",
            *_OF_TREES,
        )

    def _period_rows(self) -> list[dict[str, Any]]:
        periods = self.result.metrics["periods"]
        times = [periods[0]["start"], periods[-1]["end"]]
        return [each | {key: clock_text(each[key], times) for key in ("start", "end")} for each in periods]

    def outcome(self) -> str:
        result = self.result
        if not result.design:
            return super().outcome()
        gain = "No single tree was found that has a schedule."
        if static := result.metrics["static"]:
            saved = 1 - (result.objective or 0) / static["objective"]
            nm = result.metrics["flown_nm"] - static["flown_nm"]
            gain = f"That saves {saved:.1%} of the cost of one tree; the mean flight changes by {nm:+.2f} NM."
        return f"{super().outcome()} {gain}"

"""The report of `reschedule`: the delays, and the peaks before and after them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from odesta.formats.csv_output import csv_text
from odesta.report.charts import count_chart, delay_chart
from odesta.report.daily import WIDE_PX, daily_page
from odesta.report.design_report import PAGE, PICTURE, RESULT, DesignReport, Rows
from odesta.report.drawing import rendered
from odesta.report.html import table
from odesta.report.labels import COUNTS, OF_DELAYS, labelled, shorten
from odesta.report.picture import Captions

DELAYS = "delays.csv"
DELAY_FILES = (DELAYS, PICTURE, PAGE, RESULT)
_NARROW_PX, _LISTED_FLIGHTS = 420, 20
_SECTOR_COLUMNS = ("name", *COUNTS[:3], "peak_before", "peak_count", "simple_bound", "visits")


class DelaysReport(DesignReport):
    """The files, the map and the summary of a result of `reschedule`."""

    command, has_exports = "reschedule", False

    @property
    def headline_keys(self) -> Sequence[str]:
        return OF_DELAYS

    def files(self, export: Sequence[str]) -> dict[str, bytes]:
        assert self.result.delays is not None
        return {
            DELAYS: csv_text([("flight", "delay_s"), *self.result.delays.items()]).encode(),
            PICTURE: rendered(self.draw().figure),
            PAGE: self._page(self.result.delays).encode(),
        }

    def captions(self) -> Captions:
        standing = f"mean delay {self.result.metrics['mean_delay_s']:.0f} s"
        peaks = "{peak_before} \u2192 {peak_count}"
        return Captions(standing, peaks.format_map, "Peak count before \u2192 after.")

    def headlines(self) -> dict[str, Mapping[str, Any]]:
        return {"delays": self.result.metrics}

    def listings(self) -> Iterator[tuple[Rows, Sequence[str]]]:
        yield from ()

    def outcome(self) -> str:
        result = self.result
        before, peak = result.metrics["peak_before"], result.metrics["peak_count"]
        change = f"falls from {before} to {peak}" if peak < before else f"stays at {peak}"
        text = f"The greatest peak {change}"
        if result.status == "optimal":
            return f"{text}, which is proven the least; the other peaks and the delays are not."
        return f"{text}. No allowed delays bring it below {result.bound:g}, a gap of {result.gap:.1%}."

    def _page(self, delays: Mapping[str, int]) -> str:
        result, figures, counts = self.result, self.result.metrics, self.result.metrics["counts"]
        times, title = counts["times"], "The most aircraft in one sector"
        charts = [count_chart(title, times, counts["before"], counts["after"], WIDE_PX)]
        charts.append(delay_chart(list(delays.values()), figures["longest_delay_s"], WIDE_PX))
        for own in counts["sectors"]:
            name = shorten(own["name"], 40)
            charts.append(count_chart(name, times, own["before"], own["after"], _NARROW_PX))
        latest = sorted(delays.items(), key=lambda item: -item[1])[:_LISTED_FLIGHTS]
        before, after = (dict(enumerate(figures.get(key, ()))) for key in ("cells_before", "cells"))
        cells = [
            {"peak_count": peak, "cells_before": before.get(peak, 0), "cells_after": after.get(peak, 0)}
            for peak in range(max(len(before), len(after)) - 1, 0, -1)
        ]
        return daily_page(
            result,
            [result],
            verdict=self.verdict(),
            kind=f"Delays for {result.evaluated}, by {result.case.reschedule.kind}",
            headlines=labelled(figures, OF_DELAYS),
            steps=[],
            details=[],
            charts=charts,
            legend="Grey: before the delays. Line: after them. The small charts are of the busiest sectors.",
            tables={
                "What each step down costs": table(figures["trade_off"] if figures["trade_off"][1:] else []),
                "Sectors": table(figures["sectors"], _SECTOR_COLUMNS),
                "Cells": table(cells),
                "Longest delays": table([{"flight": name, "delay_s": late} for name, late in latest if late]),
            },
        )

"""What the terminal shows of a result."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from odesta.cli.terminal import printable
from odesta.formats.text import one_line
from odesta.report.daily import PERIOD_COLUMNS, comparison_rows, period_rows
from odesta.report.waypoints import place_text
from odesta.report.words import COUNTS, HEADLINES, OF_DELAYS, OF_PLAN, PER_PART, label, shown, verdict
from odesta.result import Result, scene_of
from odesta.study.page import for_reading, summary


def print_summary(result: Result, written: list[Path]) -> None:
    print(printable(result.case.name))
    if result.periods:
        _show(listing(comparison_rows(result), ("name", *OF_PLAN)))
        _show(listing(period_rows(result), PERIOD_COLUMNS))
    elif result.design:
        _show(_table(result))
        for kind in ("routes", "sectors") if result.evaluated and not result.delays else ():
            if rows := result.metrics.get(kind):
                _show(listing(rows, ("name", *(COUNTS if "peak_count" in rows[0] else PER_PART[kind]))))
        if result.case.method == "flows" and not result.delays:
            _show(listing(result.metrics["flows"], list(result.metrics["flows"][0])))
    for chord in result.chords[:1]:
        ranges = ", ".join(f"{low:g} to {high:g}" for low, high in chord["ranges_deg"])
        print(f"The first chord runs on {chord['bearing_deg']:g} degrees; its peaks are as even on {ranges}.")
    print(printable(verdict(result)))
    if result.violations:
        scene = scene_of(result)
        for each in result.violations:
            place = f", at {place_text(scene, each.at)}" if each.at else ""
            limit = (
                f" (limit {each.limit:g})"
                if each.limit and each.rule not in ("count", "touch", "ends", "polygon")
                else ""
            )
            print(printable(f"  {each.rule}: {one_line(each.message)}{limit}{place}"))
    if result.mip and result.mip["warm_start"] is not None:
        verb = "improved" if result.mip["improved"] else "did not improve"
        print(f"The solver {verb} on the warm start of {result.mip['warm_start']:.2f}.")
    for note in result.notes:
        print(printable(note))
    names = [path.name for path in written if not path.name.startswith(("alternative-", "period-"))]
    names += ["a GeoJSON for each period"] if result.periods else []
    names += [f"{len(result.alternatives)} alternatives"] if result.alternatives else []
    print(printable(f"Wrote {', '.join(names)} in {written[0].parent}"))


def print_comparison(rows: Sequence[Mapping[str, Any]], skipped: int, folder: Path) -> None:
    keys = ("run", "status", "objective", "flown_nm", "boundary_nm", "peak_count", "violations")
    _show(listing(for_reading(rows), keys))
    for row in rows:
        if row["error"]:
            print(printable(f"{row['run']} failed: {row['error']}"), file=sys.stderr)
    print(summary(rows) + (f" {skipped} were finished before, and not repeated." if skipped else ""))
    print(printable(f"Wrote comparison.csv, report.html and a folder for each run in {folder}"))


def _show(table: Table) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table)


def _table(result: Result) -> Table:
    columns: dict[str, Mapping[str, Any]] = {
        "delays" if result.delays else "design" if result.evaluated else result.case.method: {
            **result.metrics,
            "objective": result.objective,
        }
    }
    if (
        result.case.method == "joint"
        and not result.delays
        and (result.sequential or result.engine == "search")
    ):
        first = result.sequential
        columns["sequential, on the grid" if result.grid else "sequential"] = (
            {**first["metrics"], "objective": first["objective"]} if first else {}
        )
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False)
    for method in columns:
        table.add_column(method, justify="right")
    for key in OF_DELAYS if result.delays else HEADLINES:
        repeated = key == "objective" and "deviation" in result.metrics
        if not repeated and any(key in column for column in columns.values()):
            table.add_row(label(key), *(shown(key, column.get(key)) for column in columns.values()))
    return table


def listing(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    keys = [key for key in keys if any(row.get(key) is not None for row in rows)]
    for key in keys:
        wordy = any(isinstance(row.get(key), str) for row in rows)
        table.add_column(
            label(key), justify="left" if wordy else "right", overflow="fold", max_width=None if wordy else 10
        )
    for row in rows:
        table.add_row(*(one_line(shown(key, row.get(key))) for key in keys))
    return table

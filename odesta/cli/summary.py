"""What the terminal shows of a result."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table

from odesta.case.problem import Problem
from odesta.cli.terminal import printable
from odesta.commands.study.page import for_reading, summary
from odesta.formats.coordinates import place_text
from odesta.formats.text import one_line
from odesta.report.labels import FUEL_CAVEAT, label, shown, violation_text
from odesta.report.reports import report_of
from odesta.result import Result


def print_summary(result: Result, written: list[Path]) -> None:
    """Print a result's main figures, its verdict, its broken rules and notes, and where its files are."""
    report = report_of(result)
    print(printable(result.case.name))
    if result.design and (columns := report.headlines()):
        _show(_side_by_side(columns, report.headline_keys))
    for rows, keys in report.listings() if result.design else ():
        _show(_listing(rows, keys))
    for chord in result.chords[:1]:
        ranges = ", ".join(f"{low:g} to {high:g}" for low, high in chord["ranges_deg"])
        print(f"The first chord runs on {chord['bearing_deg']:g} degrees; its peaks are as even on {ranges}.")
    print(printable(report.verdict()))
    projection = Problem(result.case).projection
    for each in result.violations:
        place = f", at {place_text(projection, each.at)}" if each.at else ""
        print(printable(f"  {violation_text(each)}{place}"))
    if result.mip and result.mip["warm_start"] is not None:
        verb = "improved" if result.mip["improved"] else "did not improve"
        print(f"The solver {verb} on the warm start of {result.mip['warm_start']:.2f}.")
    for note in (*result.notes, *[FUEL_CAVEAT] * ("fuel_kg" in result.metrics.keys() & report.headline_keys)):
        print(printable(note))
    names = [
        path.name
        for path in written
        if not path.name.startswith(("alternative-", "period-", "configuration-"))
    ]
    names += report.file_groups()
    print(printable(f"Wrote {', '.join(names)} in {written[0].parent}"))


def print_comparison(rows: Sequence[Mapping[str, Any]], skipped: int, folder: Path) -> None:
    keys = (
        "run",
        "status",
        "objective",
        "flown_nm",
        "unvectored_flown_nm",
        "boundary_nm",
        "fuel_saving",
        "peak_count",
        "capacity_per_hour",
        "mean_shift_s",
        "violations",
    )
    _show(_listing(for_reading(rows), keys))
    if "fuel_saving" in rows[0]:
        print(FUEL_CAVEAT)
    for row in rows:
        if row["error"]:
            print(printable(f"{row['run']} failed: {row['error']}"), file=sys.stderr)
    print(summary(rows) + (f" {skipped} were finished before, and not repeated." if skipped else ""))
    print(printable(f"Wrote comparison.csv, report.html and a folder for each run in {folder}"))


def _show(table: Table) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table)


def _side_by_side(columns: Mapping[str, Mapping[str, Any]], keys: Sequence[str]) -> Table:
    """Return a table with a row for each figure and a column for each design."""
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in columns:
        table.add_column(heading, justify="right")
    for key in keys:
        if any(key in column for column in columns.values()):
            table.add_row(label(key), *(shown(key, column.get(key)) for column in columns.values()))
    return table


def _listing(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> Table:
    """Return a table of the rows, with a column for each key that any of them has a value for."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    keys = [key for key in keys if any(row.get(key) is not None for row in rows)]
    for key in keys:
        wordy = any(isinstance(row.get(key), str) for row in rows)
        justify: JustifyMethod = "left" if wordy else "right"
        table.add_column(label(key), justify=justify, overflow="fold", max_width=None if wordy else 10)
    for row in rows:
        table.add_row(*(one_line(shown(key, row.get(key))) for key in keys))
    return table

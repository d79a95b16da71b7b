"""`report.html` for a study."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

from odesta.commands.study.ledger import RunRecord
from odesta.commands.study.study_file import Study
from odesta.report.design_report import PAGE
from odesta.report.html import page, table
from odesta.report.labels import MORE_IS_BETTER, label, rules_broken, shown

_COLUMNS = (
    *("status", "objective", "gap", "seconds", "violations", "flown_nm", "tree_nm", "sharpest_turn_deg"),
    *("boundary_nm", "taskload_balance", "area_balance", "least_clearance_nm", "handoffs", "reentries"),
    *("imbalance", "peak_count", "track_handoffs", "mean_dwell_s", "coverage"),
)
_AXES = (
    *("peak_count", "track_handoffs", "mean_dwell_s", "imbalance"),
    *("flown_nm", "boundary_nm", "tree_nm", "taskload_balance", "area_balance", "least_clearance_nm"),
    *("flattest_crossing_deg", "sharpest_turn_deg", "handoffs", "reentries", "deviation", "route_cost"),
    *("sector_cost", "objective", "seconds"),
)

Row = Mapping[str, Any]


def summary(rows: Sequence[Row]) -> str:
    counts = Counter("evaluated" if _is_baseline(row) else row["status"] for row in rows)
    return (
        f"{len(rows)} run{'s' * (len(rows) > 1)}: {', '.join(f'{n} {word}' for word, n in counts.items())}."
    )


def _is_baseline(row: Row) -> bool:
    return bool(row["baseline"]) and row["violations"] is not None


def for_reading(rows: Sequence[Row]) -> list[Row]:
    """A baseline's status says nothing that its count of broken rules does not."""
    return [{**row, "status": "baseline", "seconds": None} if _is_baseline(row) else row for row in rows]


def study_page(study: Study, rows: Sequence[Row], entries: Sequence[RunRecord]) -> str:
    links = [
        f"./{quote(row['run'])}/{PAGE}" if entry.sketch else None
        for row, entry in zip(rows, entries, strict=True)
    ]
    each = list(zip(rows, entries, links, strict=True))
    renamed = any(row["variant"] not in row["run"] for row in rows)
    return page(
        "study.html",
        title=study.name,
        summary=summary(rows),
        table=table(for_reading(rows), ("run", *["variant"] * renamed, *study.swept, *_COLUMNS)),
        links=links,
        notes=[(row["run"], " ".join(entry.notes)) for row, entry, link in each if entry.notes and not link],
        axes=[(key, label(key), key in MORE_IS_BETTER) for key in _axes(rows)],
        points=[
            {
                "run": row["run"],
                "case": row["case"],
                "legal": not row["violations"],
                "figures": {key: row[key] for key in _AXES if row.get(key) is not None},
            }
            for row, _, link in each
            if link
        ],
        maps=[
            {"run": row["run"], "link": link, "sketch": entry.sketch, "caption": _caption(row)}
            for row, entry, link in each
            if link
        ],
    )


def _axes(rows: Sequence[Row]) -> list[str]:
    """The figures that any run has, with those first that differ between runs and that all designs have."""
    drawn = [row for row in rows if row["violations"] is not None]
    values = {key: {round(row[key], 3) for row in rows if row.get(key) is not None} for key in _AXES}
    return sorted(
        (key for key in _AXES if values[key]),
        key=lambda key: (len(values[key]) < 2, any(row.get(key) is None for row in drawn)),
    )


def _caption(row: Row) -> str:
    lengths = (("flown_nm", "NM flown"), ("boundary_nm", "NM of boundary"))
    facts = [f"{shown(key, row[key])} {unit}" for key, unit in lengths if row.get(key) is not None]
    return ", ".join(facts + [rules_broken(row["violations"])] * bool(row["violations"]))

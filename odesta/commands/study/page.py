"""`report.html` for a study."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from odesta.commands.study.ledger import RunRecord, vectored_baselines
from odesta.commands.study.study_file import Study
from odesta.commands.study.vectored import route_rows, vectored_names
from odesta.report.design_report import PAGE
from odesta.report.html import page, table
from odesta.report.labels import FUEL_CAVEAT, MORE_IS_BETTER, OF_CAPACITY, label, rules_broken, shown

_COLUMNS = (
    *("status", "objective", "gap", "seconds", "violations", "flown_nm", "unvectored_flown_nm"),
    *("tree_nm", "sharpest_turn_deg"),
    *("boundary_nm", "taskload_balance", "area_balance", "least_clearance_nm", "handoffs", "reentries"),
    *("level_nm", "fuel_kg", "fuel_saving", "co2_saving_kg"),
    *("imbalance", "peak_count", "track_handoffs", "mean_dwell_s", "coverage"),
    *(*OF_CAPACITY, "mean_shift_s"),
)
_AXES = (
    *("peak_count", "track_handoffs", "mean_dwell_s", "imbalance"),
    *("capacity_per_hour", "random_shift_s", "mean_shift_s"),
    *("flown_nm", "boundary_nm", "tree_nm", "taskload_balance", "area_balance", "least_clearance_nm"),
    *("flattest_crossing_deg", "sharpest_turn_deg", "handoffs", "reentries", "deviation", "route_cost"),
    *("sector_cost", "fuel_kg", "level_nm", "objective", "seconds"),
)

Row = Mapping[str, Any]


def summary(rows: Sequence[Row]) -> str:
    """Return a sentence that counts the runs by their status."""
    counts = Counter("evaluated" if _is_baseline(row) else row["status"] for row in rows)
    listed = ", ".join(f"{count} {status}" for status, count in counts.items())
    return f"{len(rows)} run{'s' * (len(rows) > 1)}: {listed}."


def _is_baseline(row: Row) -> bool:
    return bool(row["baseline"]) and row["violations"] is not None


def for_reading(rows: Sequence[Row]) -> list[Row]:
    """Return the rows as they are shown. A baseline's status adds nothing to its count of broken rules."""
    return [{**row, "status": "baseline", "seconds": None} if _is_baseline(row) else row for row in rows]


def study_page(study: Study, rows: Sequence[Row], records: Sequence[RunRecord]) -> str:
    runs = list(zip(rows, records, strict=True))
    links = [f"./{quote(row['run'])}/{PAGE}" if record.sketch else None for row, record in runs]
    maps = [
        {"run": row["run"], "link": link, "sketch": record.sketch, "caption": _caption(row)}
        for (row, record), link in zip(runs, links, strict=True)
        if link
    ]
    renamed = any(row["variant"] not in row["run"] for row in rows)
    return page(
        "study.html",
        title=study.name,
        summary=summary(rows),
        table=table(for_reading(rows), ("run", *["variant"] * renamed, *study.swept, *_COLUMNS)),
        links=links,
        caveat=FUEL_CAVEAT * ("fuel_kg" in rows[0]),
        notes=[(row["run"], " ".join(each.notes)) for row, each in runs if each.notes and not each.sketch],
        axes=[(key, label(key), key in MORE_IS_BETTER) for key in _axes(rows)],
        points=[_point(row) for row, record in runs if record.sketch],
        maps=maps,
        route_tables=list(_route_tables(study, records)),
    )


def _route_tables(study: Study, records: Sequence[RunRecord]) -> Iterator[tuple[dict[str, Any], bool]]:
    """Yield a table of lengths for each case with vectored routes, and whether all its routes are so."""
    for case, baseline in vectored_baselines(study.runs, records).items():
        pairs = zip(study.runs, records, strict=True)
        runs = {run.name: record.routes for run, record in pairs if run.case == case and record.routes}
        rows = route_rows(baseline.routes, runs)
        lengths = table(rows, ("name", "demand", "vectored_nm"))
        lengths["heads"] += [(f"{name}, NM", True) for name in runs]
        for cells, row in zip(lengths["rows"], rows, strict=True):
            cells += [(shown("length_nm", nm), nm) for nm in row["lengths"]]
        yield lengths, len(vectored_names(baseline.routes)) == len(baseline.routes)


def _point(row: Row) -> dict[str, Any]:
    """Return a run as a point of the trade-off chart."""
    figures = {key: row[key] for key in _AXES if row.get(key) is not None}
    return {"run": row["run"], "case": row["case"], "legal": not row["violations"], "figures": figures}


def _axes(rows: Sequence[Row]) -> list[str]:
    """Return the figures that the chart can plot. First come those that vary and that all designs have."""
    drawn = [row for row in rows if row["violations"] is not None]
    values = {key: {round(row[key], 3) for row in rows if row.get(key) is not None} for key in _AXES}
    lacking = {key for key in _AXES for row in drawn if row.get(key) is None}
    return sorted(filter(values.get, _AXES), key=lambda key: (len(values[key]) < 2, key in lacking))


def _caption(row: Row) -> str:
    lengths = (("flown_nm", "NM flown"), ("boundary_nm", "NM of boundary"))
    facts = [f"{shown(key, row[key])} {unit}" for key, unit in lengths if row.get(key) is not None]
    return ", ".join(facts + [rules_broken(row["violations"])] * bool(row["violations"]))

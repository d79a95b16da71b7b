"""A study's folder: which runs are finished, and the row of each."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from odesta.case.schema import FORMAT
from odesta.commands.study.job import JobOutcome
from odesta.commands.study.study_file import BASE, PlannedRun, value_text
from odesta.commands.study.vectored import mean_flown_nm, vectored_names
from odesta.formats.text import write_atomically
from odesta.report.design_report import RESULT
from odesta.report.folder import listed_files, store, writing

STAMP = "run.json"
FAILED, PENDING = "failed", "pending"
_OUTCOME = ("status", "objective", "bound", "gap", "seconds")


@dataclass(frozen=True)
class RunRecord:
    """What is known of one run: the figures for its row, its notes, and a small map if it has a design."""

    figures: dict[str, Any] = field(default_factory=lambda: {"status": PENDING})
    notes: Sequence[str] = ()
    sketch: dict[str, Any] | None = None
    routes: Sequence[dict[str, Any]] = ()
    """The figures of each arrival route."""


def failed(error: str) -> RunRecord:
    return RunRecord({"status": FAILED, "error": error}, [error])


def store_run(outcome: JobOutcome, fingerprint: str, folder: Path, inputs: Sequence[Path]) -> RunRecord:
    """Write a run's files. The stamp goes last, so a run that is cut off never counts as finished."""
    if outcome.error:
        return failed(outcome.error)
    with writing(folder):
        (folder / STAMP).unlink(missing_ok=True)
        store(outcome.files, folder, inputs)
        result = outcome.files[RESULT]
        stamp = {"format": FORMAT, "inputs": fingerprint, "result": _digest(result), "sketch": outcome.sketch}
        write_atomically(folder / STAMP, json.dumps(stamp).encode())
    return _record_of(json.loads(result), outcome.sketch)


def finished(fingerprint: str, folder: Path) -> RunRecord | None:
    """Return the record of a run that was done with these inputs, if its files are still there."""
    try:
        stamp, result = json.loads((folder / STAMP).read_bytes()), (folder / RESULT).read_bytes()
        same = (stamp["inputs"], stamp["result"]) == (fingerprint, _digest(result))
        if same and all((folder / name).is_file() for name in listed_files(folder)):
            return _record_of(json.loads(result), stamp["sketch"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _record_of(result: dict[str, Any], sketch: dict[str, Any] | None) -> RunRecord:
    figures = {key: result[key] for key in _OUTCOME}
    if sketch:
        figures["violations"] = len(result["violations"])
    figures |= {key: value for key, value in result["metrics"].items() if not isinstance(value, list)}
    return RunRecord(figures, result["notes"], sketch, result["metrics"].get("routes", ()))


def rows_of(
    runs: Sequence[PlannedRun], swept: Sequence[str], records: Sequence[RunRecord]
) -> list[dict[str, Any]]:
    """Return a row of the study's table for each run. All rows have the same keys."""
    records = _without_vectored(runs, _with_savings(runs, records))
    metrics = dict.fromkeys(key for record in records for key in record.figures if key != "error")
    keys = [*dict.fromkeys([*_OUTCOME, "violations", *metrics]), "error"]
    rows = []
    for run, record in zip(runs, records, strict=True):
        row = {"run": run.name, **{key: _plain(run.swept.get(key)) for key in swept}}
        row |= {key: record.figures.get(key) for key in keys}
        row |= {"case": Path(run.case).stem, "variant": run.variant, "baseline": run.design is not None}
        rows.append(row)
    return rows


def vectored_baselines(runs: Sequence[PlannedRun], records: Sequence[RunRecord]) -> dict[str, RunRecord]:
    """Return each case's first baseline that has routes with assumed vectors, if it has one."""
    pairs = reversed(list(zip(runs, records, strict=True)))
    return {run.case: record for run, record in pairs if run.design and vectored_names(record.routes)}


def _without_vectored(runs: Sequence[PlannedRun], records: Sequence[RunRecord]) -> list[RunRecord]:
    """Add each run's mean distance without the entries whose published routes end in assumed vectors."""
    baselines, found = vectored_baselines(runs, records), []
    for run, record in zip(runs, records, strict=True):
        if baseline := baselines.get(run.case):
            nm = mean_flown_nm(record.routes, vectored_names(baseline.routes))
            record = replace(record, figures=record.figures | {"unvectored_flown_nm": nm})
        found.append(record)
    return found


def _with_savings(runs: Sequence[PlannedRun], records: Sequence[RunRecord]) -> list[RunRecord]:
    """Add the fuel that each run saves against its case's first baseline, or else against its run `base`."""
    burnt = [
        (run, record.figures)
        for run, record in zip(runs, records, strict=True)
        if "fuel_kg" in record.figures
    ]
    burnt.sort(key=lambda pair: pair[0].design is None)
    found = []
    for run, record in zip(runs, records, strict=True):
        own, savings = record.figures, {}
        rivals = (
            figures
            for other, figures in burnt
            if (other.case, _traffic_of(other)) == (run.case, _traffic_of(run))
            and (other.design or (other.variant == BASE and other.swept == run.swept))
        )
        if "fuel_kg" in own and (baseline := next(rivals, None)):
            savings = {
                f"{name}_saving_kg": baseline[f"{name}_kg"] - own[f"{name}_kg"] for name in ("fuel", "co2")
            }
            savings["fuel_saving"] = 1 - own["fuel_kg"] / baseline["fuel_kg"]
        found.append(replace(record, figures=own | savings))
    return found


def _traffic_of(run: PlannedRun) -> dict[str, Any]:
    """Return the settings by which a run changes the aircraft types or the configuration."""
    return {
        key: value
        for key, value in {**run.settings, **run.swept}.items()
        if key.split(".")[0] in ("fuel", "configuration")
    }


def _plain(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float) else value_text(value)

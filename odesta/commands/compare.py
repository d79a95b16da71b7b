"""`compare`: run every variant of a study, and tabulate the results."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from odesta.case.load import load_case
from odesta.case.problem import Problem
from odesta.case.schema import input_files
from odesta.commands.given.reading import read_design
from odesta.commands.study.executors import run_here, run_on_cluster
from odesta.commands.study.job import Job
from odesta.commands.study.ledger import STAMP, RunRecord, failed, finished, rows_of, store_run
from odesta.commands.study.page import study_page
from odesta.commands.study.study_file import SEED, PlannedRun, Study, load_study
from odesta.errors import InputError
from odesta.formats.csv_output import csv_text
from odesta.report.design_report import PAGE
from odesta.report.exports import chosen_exports
from odesta.report.folder import file_names, keep_foreign, prepare_folder, write_or_put_beside, writing
from odesta.search.clock import CORES
from odesta.search.monitor import check_options

if TYPE_CHECKING:
    import pandas

TABLE = "comparison.csv"


def compare(
    study: str | os.PathLike[str] | Mapping[str, Any],
    folder: str | os.PathLike[str] | None = None,
    *,
    time_limit: float = 30,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    export: str | Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "pandas.DataFrame":
    """Run a study, and return a table with a row for each run.

    Args:
        study: A TOML file, the name of a bundled study, or a mapping with the same keys.
        folder: Where to keep the files, if anywhere. Runs that it already holds are not repeated.
        time_limit, seed: As in `solve`, for each run.
        settings: Values that override the cases', by dotted key. A variant's own values override these.
        export: Further formats to write for each run, as in `save`.
        workers: The number of runs at a time on this machine. By default it is half the cores.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        progress: A function that is called with the number of runs done and the number in all.

    Example:
        >>> table = odesta.compare({"case": "hotspots", "sweep": {"sectors.count": [3, 4]}})
        >>> list(table["run"])
        ['base_count=3', 'base_count=4']
    """
    import pandas

    with tempfile.TemporaryDirectory() if folder is None else contextlib.nullcontext(folder) as place:
        comparison = Comparison(load_study(study, settings or {}), Path(place), time_limit, seed, export)
        comparison.run(workers, scheduler, progress or (lambda done, total: None))
    return pandas.DataFrame(comparison.rows())


class Comparison:
    """A study in its folder. Making one checks all that can be checked before any run starts."""

    def __init__(
        self, study: Study, folder: Path, time_limit: float, seed: int, export: str | Iterable[str]
    ) -> None:
        check_options(time_limit, seed, "compare")
        self._study, self._folder = study, folder
        self._records = {run.name: RunRecord() for run in study.runs}
        self._jobs: dict[str, Job] = {}
        inputs = dict.fromkeys(filter(None, [study.file, *(run.design for run in study.runs)]))
        if missing := [run.design for run in study.runs if run.design and not run.design.is_file()]:
            fault = f"baselines names {missing[0]}, but there is no such file; check its name"
            raise InputError(study.source, [fault])
        export, errors = export if isinstance(export, str) else list(export), []
        for run in study.runs:
            try:
                self._jobs[run.name] = job = _job(run, time_limit, seed, export)
                inputs |= dict.fromkeys(input_files(job.case))
            except InputError as error:
                self._records[run.name] = failed(str(error))
                errors.append(error)
        if not any(job.design is None for job in self._jobs.values()):
            raise errors[0]
        self._inputs = list(inputs)
        prepare_folder(folder, (PAGE, TABLE), self._inputs)
        for name, job in self._jobs.items():
            prepare_folder(folder / name, (STAMP, *file_names(job.export)), self._inputs)
        self.skipped = 0
        for name, job in list(self._jobs.items()):
            if earlier := finished(job.fingerprint, folder / name):
                self._records[name], self.skipped = earlier, self.skipped + 1
                del self._jobs[name]

    def run(self, workers: int | None, scheduler: str | None, progress: Callable[[int, int], None]) -> None:
        """Do the unfinished runs, then write the table and the page, even if the runs are cut off."""
        if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
            raise InputError("compare", [f"workers is {workers!r}; give a whole number, 1 or more"])
        jobs, total = dict(self._jobs), len(self._records)
        progress(total - len(jobs), total)
        workers = workers or max(CORES // 2, 1)
        outcomes = run_on_cluster(jobs, scheduler) if scheduler else run_here(jobs, workers)
        try:
            with contextlib.closing(outcomes):
                for name, outcome in outcomes if jobs else ():
                    fingerprint = self._jobs.pop(name).fingerprint
                    self._records[name] = store_run(outcome, fingerprint, self._folder / name, self._inputs)
                    progress(total - len(self._jobs), total)
        except (KeyboardInterrupt, InputError) as ending:
            if isinstance(ending, KeyboardInterrupt) or len(self._jobs) < len(jobs):
                self._write()
            raise
        self._write()

    def rows(self) -> list[dict[str, Any]]:
        return rows_of(self._study.runs, self._study.swept, list(self._records.values()))

    def _write(self) -> None:
        rows = self.rows()
        page = study_page(self._study, rows, list(self._records.values()))
        table = csv_text([rows[0], *(row.values() for row in rows)])
        with writing(self._folder):
            if not _is_study_table(self._folder / TABLE):
                for name in (TABLE, PAGE):
                    keep_foreign(self._folder / name)
            write_or_put_beside(self._folder / TABLE, table.encode(errors="replace"))
            write_or_put_beside(self._folder / PAGE, page.encode(errors="replace"))


def _is_study_table(table: Path) -> bool:
    """Return whether a file is a table that `compare` wrote, going by its header."""
    if not table.is_file():
        return False
    with table.open("rb") as file:
        return file.readline(10**5).rstrip().endswith(b",case,variant,baseline")


def _job(run: PlannedRun, time_limit: float, seed: int, export: str | Iterable[str]) -> Job:
    settings = dict(run.settings)
    check_options(time_limit, seed := settings.pop(SEED, seed), "compare")
    case = load_case(run.case, settings)
    design = read_design(Problem(case), run.design) if run.design else None
    design_name = run.design.name if run.design else ""
    return Job(case, time_limit, seed, chosen_exports(case, export), design, design_name)

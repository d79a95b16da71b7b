"""Opening a design for editing: its folder, the work left there, and a first design if none is given."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from odesta.case.problem import Problem
from odesta.case.schema import Case, input_files
from odesta.commands.evaluate import unmeasurable
from odesta.commands.given.fitting import fit_all
from odesta.commands.given.reading import read_design
from odesta.commands.study.job import Job
from odesta.editor.history import WORK, History
from odesta.editor.points import Refused
from odesta.editor.session import Session
from odesta.editor.state import State
from odesta.errors import InputError
from odesta.formats.text import write_atomically
from odesta.report.folder import file_names, keep_foreign, prepare_folder, writing
from odesta.report.records import design_geojson
from odesta.result import Result, assessment_of
from odesta.rules.assessment import assess_given

START = "start.geojson"
"""The file of the design that was solved to start from, if the user gave none."""


def inputs_digest(case: Case, file: Path | None) -> str:
    return Job(case, 0, 0, (), read_design(Problem(case), file) if file else None).fingerprint


def usual_folder(name: str, digest: str) -> Path:
    """Return the first folder in `out` that has the work on these inputs, or else is not there yet."""
    folders = (Path("out", f"{name}-edited{f'-{n}' * (n > 1)}") for n in itertools.count(1))
    return next(
        each for each in folders if not (each.exists() and any(each.iterdir())) or _has_work(each, digest)
    )


def _has_work(folder: Path, digest: str) -> bool:
    return (history := History.in_folder(folder)) is not None and history.inputs == digest


@contextmanager
def opened(
    case: Case,
    file: Path | None,
    folder: Path,
    time_limit: float,
    seed: int,
    solve_first: Callable[[], Result],
) -> Iterator[tuple[Session, list[str]]]:
    """Yield a session, and notes for the terminal. No other editor can use the folder meanwhile."""
    digest, names = inputs_digest(case, file), [*file_names(()), WORK, *[START] * (not file)]
    prepare_folder(folder, names, [*input_files(case), *filter(None, [file])])
    try:
        guard = FileLock(folder / ".editor.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            str(folder), ["another editor is using it; end that, or choose a folder with -o"]
        ) from None
    with guard:
        resumes = _has_work(folder, digest) and bool(file or (folder / START).is_file())
        with writing(folder):
            if not (file or resumes):
                design = design_geojson(assessment_of(solve_first()))
                keep_foreign(folder / START)
                write_atomically(folder / START, design.encode())
            file, problem = file or folder / START, Problem(case)
            start, fittings = fit_all(problem, read_design(problem, file), str(file))
            if problems := list(unmeasurable(assess_given(problem, start))):
                raise InputError(str(file), problems)
            notes = list(dict.fromkeys(note for each in fittings for note in each.notes))
            notes += [
                f"{each.message[0].upper()}{each.message[1:]}." for own in fittings for each in own.violations
            ]
            if resumes and (history := History.in_folder(folder)):
                session = Session(case, start, file, folder, history, time_limit, seed)
                resumes = _can_be_shown(session)
            if resumes:
                notes.append(f"The work that was left in {folder} is taken up again.")
            else:
                for name in (WORK, *file_names(())):  # they are of other work, which is not to be lost
                    keep_foreign(folder / name)
                (history := History(inputs=digest, states=[State.of(problem, start, {})])).write(folder)
                session = Session(case, start, file, folder, history, time_limit, seed)
        yield session, notes


def _can_be_shown(session: Session) -> bool:
    """Return whether work that was read from disk makes sense, which it may not if its file was changed."""
    try:
        return bool(session.shown(0))
    except (Refused, LookupError, ValueError):
        return False

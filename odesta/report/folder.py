"""Writing an output folder."""

import itertools
import json
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from odesta.case import size_limits
from odesta.case.schema import input_files
from odesta.errors import InputError
from odesta.formats.text import write_atomically
from odesta.report.delays_report import DELAY_FILES, DELAYS
from odesta.report.design_report import DESIGN_FILES, GEOJSON, PAGE, PICTURE, RESULT
from odesta.report.exports import EXPORTS, chosen_exports
from odesta.report.plan_report import PLAN, PLAN_FILES
from odesta.report.records import configuration_file, result_json
from odesta.report.reports import report_of
from odesta.report.timed_flights import SCHEDULE
from odesta.result import Result


def file_names(export: Iterable[str] = EXPORTS) -> list[str]:
    """Return the name of every file that one design may have, with some exports."""
    own = [GEOJSON, PAGE, PICTURE, SCHEDULE, *(name for form in export for name in EXPORTS[form])]
    numbers = range(1, size_limits.CONFIGURATIONS + 1)
    return [
        *dict.fromkeys([*DESIGN_FILES, *own]),
        *(configuration_file(n, name) for n in numbers for name in own),
    ]


def _previous_path(path: Path) -> Path:
    return path.with_suffix(f".previous{path.suffix}")


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn an `OSError` in the block into an `InputError` that names the folder."""
    try:
        yield
    except OSError as error:
        fault = f"cannot be written ({error.strerror}); choose another folder"
        raise InputError(str(folder), [fault]) from None


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Make sure that some files can be written in a folder, and that none would replace an input."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        inputs = list(inputs)
        for path in (folder / name for name in names):
            if path.is_dir():
                raise InputError(str(path), ["is a folder; move it, or choose another output folder"])
            if _is_among(path, inputs):
                raise InputError(str(path), ["is an input and would be overwritten; choose another folder"])


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def save(result: Result, folder: str | os.PathLike[str], *, export: str | Iterable[str] = ()) -> list[Path]:
    """Write a result's files into a folder, and return their paths. docs/reference/outputs.md lists them.

    Files of an earlier result that this one does not replace are kept, with `.previous` in their names.

    Args:
        result: A result of `solve`, `evaluate`, `schedule`, `plan` or `reschedule`.
        folder: The output folder, which is made if it is missing.
        export: Further formats for one design: `kml`, `openair`, `csv`, `svg`, `pdf`, `bluesky`,
            `arinc424`, or `all`.

    Example:
        >>> paths = odesta.save(odesta.solve(odesta.load_case("small-joint")), "out")
        >>> [path.name for path in paths]
        ['design.geojson', 'design.png', 'report.html', 'result.json']
    """
    inputs = [*input_files(result.case), *filter(None, [result._design_file])]
    return store(contents(result, chosen_exports(result.case, export)), Path(folder), inputs)


def contents(result: Result, export: Sequence[str]) -> dict[str, bytes]:
    """Return each file of a result by its name, with `result.json` last."""
    report = report_of(result)
    if export and not report.has_exports:
        remedy = "evaluate one of its designs to export that"
        raise InputError("export", [f"{report.command} has no exports; {remedy}"])
    files = report.files(export) if result.design else report.files_without_design()
    return files | {RESULT: result_json(result, [*files, RESULT]).encode()}


def store(files: Mapping[str, bytes], folder: Path, inputs: Sequence[Path]) -> list[Path]:
    """Write files into a folder and return their paths. Leftover and foreign files are set aside."""
    prepare_folder(folder, files, inputs)
    with writing(folder):
        earlier = listed_files(folder)
        alike = all(name in files for name in (GEOJSON, PLAN, DELAYS) if name in earlier)
        replaced = files if alike else {}
        for path in (folder / name for name in earlier if name not in replaced):
            if path.is_file() and not (_is_among(path, inputs) or _is_among(_previous_path(path), inputs)):
                with suppress(PermissionError):  # it is open in another program
                    path.replace(_previous_path(path))
        for name in files.keys() - earlier:
            keep_foreign(folder / name)
        return [write_or_put_beside(folder / name, data) for name, data in files.items()]


def write_or_put_beside(path: Path, data: bytes) -> Path:
    """Write a file, and return its path. If the old one is locked, the new one gets a name beside it.

    On Windows a file that is open in a program such as Excel cannot be replaced.
    """
    try:
        write_atomically(path, data)
        return path
    except PermissionError:
        if not path.exists():
            raise
    names = (path.with_suffix(f".new{number or ''}{path.suffix}") for number in itertools.count())
    write_atomically(beside := next(name for name in names if not name.exists()), data)
    warnings.warn(f"{path} is open in another program, so the new one is {beside.name}.", stacklevel=2)
    return beside


def keep_foreign(path: Path) -> None:
    """Move a file that odesta is not known to have written to a name that is free."""
    kept = path
    while kept.exists():
        kept = _previous_path(kept)
    if kept != path:
        with suppress(PermissionError):  # it is open in another program, which also keeps it from harm
            path.replace(kept)


def listed_files(folder: Path) -> list[str]:
    """Return the names of the files that the `result.json` in a folder lists as its own."""
    try:
        listed = json.loads((folder / RESULT).read_bytes())["files"]
        return [name for name in dict.fromkeys([*file_names(), *PLAN_FILES, *DELAY_FILES]) if name in listed]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return []

"""Writing an output folder."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from odesta.case import limits
from odesta.case.scene import Scene
from odesta.case.schema import Case, input_files
from odesta.errors import InputError
from odesta.formats.text import write_atomically
from odesta.report.drawing import rendered
from odesta.report.picture import plot
from odesta.report.records import alternative_file, design_geojson, result_json
from odesta.report.sheet import sheet
from odesta.result import Result
from odesta.rules.assessment import Assessment
from odesta.solvers.highs import model_file
from odesta.solvers.program import Program

_GEOJSON, _RESULT, _PICTURE, _SHEET = "design.geojson", "result.json", "design.png", "alternatives.png"
_NAMES = (_GEOJSON, _RESULT, _PICTURE, _SHEET, *map(alternative_file, range(1, limits.ALTERNATIVES + 1)))


def _set_aside(path: Path) -> Path:
    return path.with_suffix(f".previous{path.suffix}")


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            str(folder), [f"cannot be written ({error.strerror}); choose another folder"]
        ) from None


def prepare_folder(case: Case, folder: Path) -> None:
    _prepare(case, folder, [each for name in _NAMES for each in (folder / name, _set_aside(folder / name))])


def _prepare(case: Case, folder: Path, paths: list[Path]) -> None:
    """Make sure that some files can be written in a folder, and that none would replace an input."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        inputs = [path for path in input_files(case) if path.exists()]
        for path in paths:
            if path.is_dir():
                raise InputError(str(path), ["is a folder; move it, or choose another output folder"])
            if path.exists() and any(map(path.samefile, inputs)):
                raise InputError(str(path), ["is an input and would be overwritten; choose another folder"])


def check_model_path(case: Case, path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(str(path), ["is no name for a model file; end it in .lp or .mps"])
    _prepare(case, path.parent, [path])


def write_model(case: Case, program: Program, path: Path) -> None:
    check_model_path(case, path)
    with _writing(path):
        write_atomically(path, model_file(program, path.suffix.lower()))


def save(result: Result, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a result's files into a folder, and return their paths. docs/outputs.md lists them.

    Files of an earlier result that this one does not replace are kept, with `.previous` in their names.
    """
    folder = Path(folder)
    prepare_folder(result.case, folder)
    contents = dict(_contents(result))
    with _writing(folder):
        replaced = set(contents) if result.design or not (folder / _GEOJSON).exists() else set()
        for name in _NAMES:
            if name not in replaced and (folder / name).exists():
                (folder / name).replace(_set_aside(folder / name))
        for name, data in contents.items():
            write_atomically(folder / name, data)
    return [folder / name for name in contents]


def _contents(result: Result) -> Iterator[tuple[str, bytes]]:
    scene = Scene(result.case)
    if result.design:
        yield _GEOJSON, design_geojson(Assessment(scene, result.design)).encode()
        yield _PICTURE, rendered(plot(result).figure)
    others = [Assessment(scene, design) for design in result.alternatives]
    for rank, assessed in enumerate(others, 1):
        yield alternative_file(rank), design_geojson(assessed).encode()
    if others:
        yield _SHEET, rendered(sheet(others))
    yield _RESULT, result_json(result).encode()

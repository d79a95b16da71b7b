"""Writing an output folder."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from odesta.case import limits
from odesta.case.schema import Case, input_files
from odesta.errors import InputError
from odesta.formats.table import csv_text
from odesta.formats.text import write_atomically
from odesta.report.daily import delays_page, plan_page
from odesta.report.drawing import rendered
from odesta.report.exports import EXPORTS, chosen_exports, exported
from odesta.report.page import design_page
from odesta.report.picture import plot
from odesta.report.records import alternative_file, design_geojson, period_file, plan_json, result_json
from odesta.report.sheet import plan_sheet, sheet
from odesta.report.traffic import density_table
from odesta.result import Result, assessment_of, scene_of
from odesta.rules.assessment import Assessment
from odesta.solvers.highs import model_file
from odesta.solvers.program import Program

GEOJSON, RESULT, PAGE = "design.geojson", "result.json", "report.html"
_PICTURE, _SHEET, _DENSITY = "design.png", "alternatives.png", "density.csv"
_ALTERNATIVES = tuple(map(alternative_file, range(1, limits.ALTERNATIVES + 1)))
_PLAN, _STATIC, _DELAYS = "plan.json", "static.geojson", "delays.csv"
PLAN_FILES = (_PLAN, _STATIC, *map(period_file, range(1, limits.PLAN_STEPS + 2)), _PICTURE, PAGE, RESULT)
DELAY_FILES = (_DELAYS, _PICTURE, PAGE, RESULT)


def file_names(export: Iterable[str] = EXPORTS) -> list[str]:
    """Every file that a result may have, with some exports."""
    return [
        GEOJSON,
        RESULT,
        PAGE,
        _PICTURE,
        _SHEET,
        _DENSITY,
        *_ALTERNATIVES,
        *(n for form in export for n in EXPORTS[form]),
    ]


def _set_aside(path: Path) -> Path:
    return path.with_suffix(f".previous{path.suffix}")


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            str(folder), [f"cannot be written ({error.strerror}); choose another folder"]
        ) from None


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


def check_model_path(case: Case, path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(str(path), ["is no name for a model file; end it in .lp or .mps"])
    prepare_folder(path.parent, [path.name], input_files(case))


def write_model(case: Case, program: Program, path: Path) -> None:
    check_model_path(case, path)
    with writing(path):
        write_atomically(path, model_file(program, path.suffix.lower()))


def save(result: Result, folder: str | os.PathLike[str], *, export: str | Iterable[str] = ()) -> list[Path]:
    """Write a result's files into a folder, and return their paths. docs/outputs.md lists them.

    `export` names further formats. Files of an earlier result that this one does not replace are kept,
    with `.previous` in their names.
    """
    inputs = [*input_files(result.case), *filter(None, [result._design_file])]
    return store(contents(result, chosen_exports(result.case, export)), Path(folder), inputs)


def contents(result: Result, export: Iterable[str]) -> dict[str, bytes]:
    """Each file by its name, with `result.json` last."""
    files: dict[str, bytes] = {}
    if result._command != "solve" and list(export):
        raise InputError(
            "export", [f"{result._command} has no exports; evaluate one of its designs to export that"]
        )
    if result._static:
        files = _of_plan(result, result._static)
    elif result.delays:
        files = {
            _DELAYS: csv_text([("flight", "delay_s"), *result.delays.items()]).encode(),
            _PICTURE: rendered(plot(result).figure),
            PAGE: delays_page(result).encode(),
        }
    elif result.design:
        assessed = assessment_of(result)
        figure = plot(result).figure
        files = {GEOJSON: design_geojson(assessed).encode(), _PICTURE: rendered(figure)}
        files[PAGE] = design_page(result, assessed).encode()
        if result.case.method == "flows":
            files[_DENSITY] = density_table(assessed.scene).encode()
        for form in export:
            files |= exported(form, assessed, figure)
    if others := [Assessment(scene_of(result), design) for design in result.alternatives]:
        files |= {
            name: design_geojson(each).encode() for name, each in zip(_ALTERNATIVES, others, strict=False)
        }
        files[_SHEET] = rendered(sheet(others))
    return files | {RESULT: result_json(result, [*files, RESULT]).encode()}


def _of_plan(result: Result, static: Result) -> dict[str, bytes]:
    designs = {_STATIC: static} | {period_file(n): each for n, each in enumerate(result.periods, 1)}
    return {
        _PLAN: plan_json(result, _STATIC).encode(),
        **{name: design_geojson(assessment_of(each)).encode() for name, each in designs.items()},
        _PICTURE: rendered(plan_sheet(result)),
        PAGE: plan_page(result).encode(),
    }


def store(files: Mapping[str, bytes], folder: Path, inputs: Sequence[Path]) -> list[Path]:
    prepare_folder(folder, files, inputs)
    with writing(folder):
        earlier = listed_files(folder)
        alike = all(name in files for name in (GEOJSON, _PLAN, _DELAYS) if name in earlier)
        replaced = files if alike else {}
        for path in (folder / name for name in earlier if name not in replaced):
            if path.is_file() and not (_is_among(path, inputs) or _is_among(_set_aside(path), inputs)):
                path.replace(_set_aside(path))
        for name, data in files.items():
            if name not in earlier:
                keep_foreign(folder / name)
            write_atomically(folder / name, data)
    return [folder / name for name in files]


def keep_foreign(path: Path) -> None:
    """Move a file that odesta is not known to have written to a name that is free."""
    kept = path
    while kept.exists():
        kept = _set_aside(kept)
    if kept != path:
        path.replace(kept)


def listed_files(folder: Path) -> list[str]:
    """Those that the result in a folder calls its own."""
    try:
        listed = json.loads((folder / RESULT).read_bytes())["files"]
        return [name for name in dict.fromkeys([*file_names(), *PLAN_FILES, *DELAY_FILES]) if name in listed]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return []

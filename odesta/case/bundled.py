"""The cases and studies that ship with odesta."""

import re
from pathlib import Path

from odesta.case.error_messages import closest
from odesta.errors import InputError
from odesta.formats.text import write_new_files

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the cases inside the package; a checkout holds them beside it.
_FOLDER = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"


def bundled_cases() -> dict[str, Path]:
    folders = _FOLDER, _FOLDER / "airports"
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_FOLDER / "studies").glob("*.toml"))}


def _find(files: dict[str, Path], name: str, fault: str) -> Path:
    if name in files:
        return files[name]
    match = closest(Path(name).stem, list(files))
    remedy = f"did you mean {match}?" if match else f"the bundled ones are {', '.join(files)}"
    raise InputError(name, [f"{fault}; {remedy}"])


def bundled_case(name: str) -> Path:
    if name in bundled_studies():
        return bundled_studies()[name]  # for the loader to say what it is
    return _find(bundled_cases(), name, "there is no such case file or bundled case")


def bundled_study(name: str) -> Path:
    if name in bundled_cases():
        return bundled_cases()[name]  # for the loader to say what it is
    return _find(bundled_studies(), name, "there is no such study file or bundled study")


def _with_companions(path: Path) -> dict[str, bytes]:
    """Return the contents of a case or a study and of the files that go with it, by file name."""
    text = path.read_text("utf-8")
    files = {path.name: text.replace('"../', '"').encode()}
    named = re.findall(r'"(?:\.\./)?([\w-]+\.(?:toml|csv|csv\.gz|geojson))"', text)
    for other in (*(_FOLDER / name for name in named), *_FOLDER.glob(f"{path.stem}-*.geojson")):
        files |= _with_companions(other) if other.suffix == ".toml" else {other.name: other.read_bytes()}
    return files


def copy_bundled(name: str, folder: Path) -> list[Path]:
    """Write a bundled case or study and the files that go with it into a folder, replacing nothing."""
    path = _find(bundled_cases() | bundled_studies(), name, "there is no bundled case or study of this name")
    return write_new_files({folder / file: data for file, data in _with_companions(path).items()})

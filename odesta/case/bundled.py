"""The cases that ship with odesta."""

import tomllib
from pathlib import Path

from odesta.case.wording import closest
from odesta.errors import InputError
from odesta.formats.text import write_atomically

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the cases inside the package; a checkout holds them beside it.
_FOLDER = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"


def bundled_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def bundled_case(name: str, fault: str = "there is no bundled case of this name") -> Path:
    cases = bundled_cases()
    if name in cases:
        return cases[name]
    match = closest(Path(name).stem, list(cases))
    remedy = f"did you mean {match}?" if match else f"the bundled cases are {', '.join(cases)}"
    raise InputError(name, [f"{fault}; {remedy}"])


def copy_bundled(name: str, folder: Path) -> list[Path]:
    """Write a bundled case and the files that go with it into a folder, replacing nothing."""
    case = bundled_case(name)
    heat = tomllib.loads(case.read_text("utf-8")).get("taskload", {}).get("heat")
    files = [case, *_FOLDER.glob(f"{name}-*.geojson"), *([_FOLDER / heat] if heat else [])]
    copies = {folder / path.name: path.read_bytes() for path in files}
    try:
        for path, data in copies.items():
            if path.exists() and path.read_bytes() != data:
                raise InputError(str(path), ["exists already; move it, or choose another folder with -o"])
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in copies.items():
            write_atomically(path, data)
    except OSError as error:
        raise InputError(str(folder), [f"cannot be written ({error.strerror}); choose another"]) from None
    return list(copies)

"""What all the files that a case names have in common."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from odesta.formats.text import FormatError


@dataclass(frozen=True)
class LoadedFile:
    """The base class of the contents of named files. `given` is the value as the case writes it."""

    given: Any = field(hash=False)
    paths: tuple[Path, ...] = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    """Sentences on what had to be guessed or left out in reading the files."""


def from_file(name: Any, folder: Path, read: Callable[[Path], Any]) -> Any:
    """Return what `read` makes of a named file. A `ValueError` has words to follow the key's name."""
    if not isinstance(name, str | os.PathLike):
        raise ValueError("must name a file, in quotes")
    try:
        return read(folder / name)
    except FormatError as error:
        is_misplaced = os.path.lexists(name) and not os.path.lexists(folder / name)
        hint = f" (names start from the case's folder, {folder}; give the whole path)" * is_misplaced
        raise ValueError(f"names {os.fspath(name)!r}, but {error}{hint}") from None

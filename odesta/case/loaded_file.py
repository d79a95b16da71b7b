"""What all the files that a case names have in common."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from odesta.formats.text import FormatError


@dataclass(frozen=True)
class LoadedFile:
    """`given` is the value as the case has it."""

    given: Any = field(hash=False)
    paths: tuple[Path, ...] = field(compare=False)


def from_file(name: Any, folder: Path, read: Callable[[Path], Any]) -> Any:
    if not isinstance(name, str | os.PathLike):
        raise ValueError("must name a file, in quotes")
    try:
        return read(folder / name)
    except FormatError as error:
        raise ValueError(f"names {os.fspath(name)!r}, but {error}") from None

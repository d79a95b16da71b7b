"""Reads docs/tutorial.md as files to save and commands to run, for its test and for its pictures."""

import re
import shlex
from pathlib import Path

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def save_files(folder: Path) -> None:
    """Write each block that the page introduces with "as `NAME`:" into a folder."""
    for name, text in re.findall(r"as `([\w.]+)`:\n\n```\w+\n(.*?)```", TUTORIAL.read_text("utf-8"), re.S):
        (folder / name).write_text(text, "utf-8")


def commands() -> list[tuple[list[str], str]]:
    """Return the arguments of each `odesta` command, with the output that the page shows after it."""
    found = re.findall(r"```sh\nodesta (.*?)```\s+```text\n(.*?)```", TUTORIAL.read_text("utf-8"), re.S)
    return [(shlex.split(command), output) for command, output in found]

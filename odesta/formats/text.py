"""Reading text files as editors save them, and writing files so that nothing is lost."""

import codecs
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from odesta.errors import InputError

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


class FormatError(ValueError):
    """A file cannot be read. The message gives the cause and the remedy; the caller names the file."""


class OtherContent(FormatError):
    """A file holds nothing of the kind that is wanted, so that in an archive it can be passed over."""


def read_bytes(path: Path, most_mb: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_mb * 2**20 + 1)
    except FileNotFoundError:
        raise FormatError("there is no such file; check its name and folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FormatError(f"it cannot be read ({reason}); name a readable file") from None
    if len(data) > most_mb * 2**20:
        raise FormatError(f"it is larger than the limit of {most_mb} MB; thin it out")
    return data


def decoded(data: bytes, notes: list[str] | None = None, declared: str | None = None) -> str:
    """Return the text of a file with plain line ends.

    What is not Unicode is read in the `declared` code page. Without one, Windows-1252 is guessed if there
    are `notes` in which to say so; otherwise the file is refused.
    """
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if notes is None:
            raise FormatError(f"line {line} is not UTF-8; save the file with that encoding") from None
        if not declared:
            remedy = "if names look wrong, save it as UTF-8"
            notes.append(f"line {line} is not UTF-8, so the code page Windows-1252 is guessed; {remedy}")
        text = data.decode(declared or "cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _encoding(data: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def sentences(file_name: str, notes: Iterable[str]) -> tuple[str, ...]:
    """Return the notes that a reader made on a file as whole sentences, each once."""
    return tuple(f"In {one_line(file_name)}, {note}." for note in dict.fromkeys(notes))


def one_line(text: str) -> str:
    """Return a user's text without line breaks or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def write_new_files(contents: Mapping[Path, bytes]) -> list[Path]:
    """Write files and return their paths. If one would replace a file with other content, write none."""
    try:
        for path, data in contents.items():
            if path.exists() and path.read_bytes() != data:
                raise InputError(str(path), ["exists already; move it, or choose another folder with -o"])
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data)
    except OSError as error:
        raise InputError(
            str(path.parent), [f"cannot be written ({error.strerror}); choose another"]
        ) from None
    return list(contents)


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that it is never seen half written."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)

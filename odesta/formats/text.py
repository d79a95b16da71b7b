"""Reading text files as editors save them, and writing files so that nothing is lost."""

import codecs
import os
import uuid
from pathlib import Path

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


class FormatError(ValueError):
    """A file cannot be read. The message gives the cause and the remedy; the caller names the file."""


def read_text(path: Path, most_mb: int, fallback: str | None = None) -> str:
    return decoded(read_bytes(path, most_mb), fallback)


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


def decoded(data: bytes, fallback: str | None = None) -> str:
    """Return the text of a file with plain line ends. `fallback` is the code page for what is not Unicode."""
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise FormatError("it is a workbook or an archive; save it as plain text")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if fallback is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise FormatError(f"line {line} is not UTF-8; save the file with that encoding") from None
        text = data.decode(fallback, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def _encoding(data: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def one_line(text: str) -> str:
    """Return a user's text without line breaks or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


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

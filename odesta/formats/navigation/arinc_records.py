"""The records of an ARINC 424 file, found by their keys, and the kinds of field that they share.

Columns are counted from 1 and include both ends, as in the standard's tables.
"""

import re
from collections import defaultdict
from typing import NamedTuple

from odesta.formats.navigation.airports import Position
from odesta.formats.text import FormatError

WIDTH = 132
_START = re.compile(
    rb"(?m)^(?:\xef\xbb\xbf)?[ST][A-Z0-9 ]{3}(?:D[ B]|E[AR]|[PH][ N]|U[CRF]|AS)[ -~]{117,126} *\r?$"
)
_POSITION = re.compile(r"([NS])(\d\d)([0-5]\d)([0-6]\d{3})([EW])(\d{3})([0-5]\d)([0-6]\d{3})", re.A)
_CONTINUATION = {"PD": 39, "PE": 39, "PF": 39, "UC": 25, "UR": 25, "UF": 20}
"""The column of the continuation number in those sections that do not have it in column 22."""
_READ = {"D ", "DB", "EA", "PN", "PA", "PC", "PD", "PE", "PF", "PG", "UC", "UR", "UF"}


def is_arinc(data: bytes) -> bool:
    start = data[:20_000]
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        start = start.decode("utf-16", "replace").encode()
    return bool(_START.search(start.replace(b"\r", b"\n")))


class Record(NamedTuple):
    """One line of the file. A field that cannot be read raises a `FormatError` that names the line."""

    line: int
    text: str

    def field(self, first: int, last: int | None = None) -> str:
        return self.text[first - 1 : last or first].strip()

    def fault(self, words: str, remedy: str = "mend or remove that line") -> FormatError:
        return FormatError(f"line {self.line} {words}; {remedy}")

    def _unreadable(self, what: str, first: int, last: int) -> FormatError:
        return self.fault(f"has the {what} {self.field(first, last)!r} in columns {first} to {last}")

    def number(self, what: str, first: int, last: int, unit: float = 1) -> float | None:
        """Return a field of digits in some unit, or None if it is blank."""
        if not (text := self.field(first, last)):
            return None
        if not re.fullmatch(r"[+-]?[0-9]+", text):
            raise self._unreadable(what, first, last)
        return int(text) * unit

    def position(self, first: int) -> Position:
        if not (found := _POSITION.fullmatch(self.field(first, first + 18))):
            raise self._unreadable("position", first, first + 18)
        latitude, longitude = (
            (int(degrees) + int(minutes) / 60 + int(hundredths) / 360_000) * (-1 if letter in "SW" else 1)
            for letter, degrees, minutes, hundredths in (found.groups()[:4], found.groups()[4:])
        )
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise self._unreadable("position", first, first + 18)
        return latitude, longitude

    def feet(self, first: int) -> float | None:
        """Return an altitude. A flight level is taken as so many hundreds of feet."""
        if (text := self.field(first, first + 4)) in ("UNKNN", "NESTB", "UNLTD"):
            return None
        is_level = text.startswith("FL")
        return self.number("altitude", first + 2 * is_level, first + 4, 100 if is_level else 1)

    def variation_deg(self, first: int) -> float:
        """Return what must be added to a magnetic course to make it true."""
        if (letter := self.field(first)) not in ("E", "W", "T", "G", ""):
            raise self._unreadable("magnetic variation", first, first + 4)
        tenths = self.number("magnetic variation", first + 1, first + 4, 0.1) or 0
        return {"E": tenths, "W": -tenths}.get(letter, 0.0)

    def course_deg(self, first: int, variation_deg: float) -> float | None:
        """Return a course as a true one. It is given in tenths, or in whole degrees and a T if it is true."""
        if self.field(first + 3) == "T":
            return self.number("course", first, first + 2)
        magnetic = self.number("course", first, first + 3, 0.1)
        return None if magnetic is None else (magnetic + variation_deg) % 360


class Records:
    """A file's primary records. Each belongs to a section, and in it to an airport or to a fix's name."""

    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")
        self._numbers: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._strays: list[Record] = []
        """The lines of another width that belong to no section that is read."""
        whole = count = 0
        for number, line in enumerate(self._lines):
            section = "P" + line[12:13] if line[4:6] == "P " else line[4:6]
            column = _CONTINUATION.get(section, 22)
            if section in _READ and line[0] in "ST" and line[column - 1 : column] in "01 ":
                owner = line[6:10] if line[4:6] == "P " else "" if section[0] == "U" else line[13:18]
                self._numbers[section][owner.strip()].append(number)
                whole, count = whole + (len(line.rstrip()) == WIDTH), count + 1
            elif len(line) != WIDTH and line.strip():
                self._strays.append(Record(number + 1, line))
        self._is_padded = whole > count / 2
        """Whether the file keeps the full width, so that a line of another width has lost or gained text."""

    @property
    def header(self) -> list[str]:
        return [line for line in self._lines[:20] if line.startswith("HDR")]

    def owners(self, section: str) -> list[str]:
        return list(self._numbers[section])

    def of(self, section: str, owner: str = "") -> list[Record]:
        return [Record(number + 1, self._lines[number]) for number in self._numbers[section].get(owner, ())]

    def refuse_shifted(self, airport: str) -> None:
        """Raise `FormatError` if a line of an airport is shifted, so that its key cannot be read."""
        for record in self._strays if self._is_padded else ():
            if airport in record.text[:16] and record.text[4:10].rstrip() != f"P {airport}":
                self.checked(record)

    def checked(self, record: Record) -> Record:
        """Return a record that is needed, unless its columns cannot be trusted."""
        width = len(record.text.rstrip())
        if width > WIDTH or (self._is_padded and len(record.text) < WIDTH):
            raise record.fault(f"has {width} characters in place of {WIDTH}")
        return record

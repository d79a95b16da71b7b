"""Writing waypoints and STARs as tailored records of ARINC 424, marked as not for navigation."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

from odesta.formats.coordinates import position_text
from odesta.formats.navigation.airports import Leg, Position, Procedure, RunwayEnd, opposite_name
from odesta.formats.navigation.arinc_records import WIDTH

WARNING = "NOT FOR NAVIGATION"
_CUSTOMER, _REGION = "ODS", "ZZ"
_MOST_CORNERS = 9999


def five_letter_names(names: Sequence[str]) -> list[str]:
    """Return a different name of five letters for each name. One that is already so is kept."""
    plain = [_plain(name) for name in names]
    kept = {name: plain.index(name) for name in plain if re.fullmatch("[A-Z]{5}", name)}
    vowels, consonants = "AEIOU", "BDGKLMNPRSTV"
    spellings = map("".join, itertools.product("ZQX", vowels, consonants, vowels, consonants))
    # Neighbours in that list differ only in their last letter, and would be confused.
    spread = sorted(enumerate(spellings), key=lambda each: each[0] * 4049 % 10_800)
    spare: Iterator[str] = (name for _, name in spread if name not in kept)
    return [name if kept.get(name) == number else next(spare) for number, name in enumerate(plain)]


def _plain(text: str) -> str:
    """Return a user's text in the capitals, digits and signs that a record may hold."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().upper()
    return " ".join(re.sub(r"[^A-Z0-9./-]", " ", letters).split())


def _position(at: Position) -> str:
    return "".join(half[-1] + half[:-1].replace(".", "") for half in position_text(*at).split())


def _altitudes(leg: Leg) -> str:
    """Return the columns 83 to 94: the description, a blank, and one or two altitudes."""
    low, high = (f"{min(feet, 99_999):05.0f}" for feet in (leg.low_ft, leg.high_ft))
    if leg.high_ft > 99_999:
        return f"+ {low}" if leg.low_ft > 0 else ""
    return f"- {high}" if leg.low_ft <= 0 else f"  {low}" if low == high else f"B {high}{low}"


class ArincFile:
    """The records of one file, in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title, self._records = _plain(title)[:60], list[str]()

    def _add(self, fields: Mapping[int, str]) -> None:
        """Add a record from its fields, each by its first column."""
        text = f"T{_CUSTOMER}"
        for column, value in sorted(fields.items()):
            text = text.ljust(column - 1) + value
        self._records.append(f"{text:<123}{(len(self._records) + 1) % 100_000:05}0000")

    def _add_at(self, airport: str, subsection: str, fields: Mapping[int, str]) -> None:
        self._add({5: "P", 7: airport, 11: _REGION, 13: subsection, **fields})

    def airport(self, code: str, runway: RunwayEnd) -> None:
        """Add an airport at one of its runways. Its T in place of a variation says that courses are true."""
        place = {33: _position(runway.threshold), 52: "T0000", 57: f"{runway.elevation_ft:05.0f}"}
        self._add_at(code, "A", {22: "0", **place, 86: "T", 94: f"STUDY - {WARNING}"})

    def waypoint(self, airport: str, name: str, at: Position, description: str) -> None:
        about = {14: name, 20: _REGION, 22: "0", 27: "W", 33: _position(at), 85: "WGE"}
        self._add_at(airport, "C", about | {99: _plain(description)[:25]})

    def star(self, airport: str, runway: str, star: Procedure) -> None:
        """Add a STAR as the common route of an RNAV procedure for one runway."""
        step = 10 if len(star.legs) < 100 else 1
        for number, leg in enumerate(star.legs[:999], 1):
            route = {14: star.name, 20: "5", 21: f"RW{runway}", 27: f"{number * step:03}"}
            fix = {30: leg.fix, 35: _REGION, 37: "PC", 39: "0", 40: "EE" if leg is star.legs[-1] else "E"}
            self._add_at(airport, "E", route | fix | {48: leg.terminator, 83: _altitudes(leg)})

    def runways(self, airport: str, runways: Sequence[RunwayEnd], lengths_ft: Sequence[float]) -> None:
        """Add runways with their other ends, from which a reader can work out the exact heading."""
        ends = {
            each.name: (each, each.threshold, 0, ft) for each, ft in zip(runways, lengths_ft, strict=True)
        }
        for runway, length_ft in zip(runways, lengths_ft, strict=True):
            ends.setdefault(opposite_name(runway.name), (runway, runway.far_end, 180, length_ft))
        for name, (runway, at, turn_deg, length_ft) in sorted(ends.items()):
            size = {23: f"{length_ft:05.0f}", 28: f"{round(runway.heading_deg + turn_deg) % 360:03}T"}
            place = {33: _position(at), 67: f"{runway.elevation_ft:05.0f}", 72: "0000"}
            self._add_at(airport, "G", {14: f"RW{name}", 22: "0", **size, **place, 102: WARNING})

    def airspace(self, airport: str, corners: Sequence[Position], ceiling_ft: float) -> None:
        """Add the outline as a terminal control area, unless it has more corners than can be numbered."""
        step = 10 if len(corners) < 1000 else 1
        for number, corner in enumerate(corners if len(corners) <= _MOST_CORNERS else (), 1):
            key = {5: "UC", 7: _REGION, 9: "M", 10: airport, 15: "PA", 20: "A", 21: f"{number * step:04}0"}
            about = {82: "GND  A", 88: f"{min(ceiling_ft, 99_999):05.0f}M", 94: f"STUDY - {WARNING}"}
            via = "GE" if number == len(corners) else "G"
            self._add(key | {31: via, 33: _position(corner)} | (about if number == 1 else {}))

    def text(self) -> str:
        header = (f"HDR01{'ODESTA':<15}001T0132{len(self._records):07}", f"HDR02 {WARNING} - {self._title}")
        return "".join(f"{line:<{WIDTH}}\n" for line in (*header, *self._records))

"""Reading a table of flights: when each plans to pass which entry, and its wake class."""

import re
from pathlib import Path

import numpy as np

from odesta.formats.archives import Member, read_members
from odesta.formats.columns import Column, Sheet, array_of
from odesta.formats.dates import DAY_S
from odesta.formats.features import MOST_MB
from odesta.formats.flights import PlannedFlight
from odesta.formats.headings import heading_of
from odesta.formats.sheets import sheets_in
from odesta.formats.text import FormatError
from odesta.formats.times import sheet_times
from odesta.formats.wake_classes import Wake, wake_of_type, wake_of_word
from odesta.geometry.arrays import Flags

_TIME_OF_DAY, _ANY_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}[^/-]*$"), "2000-01-01"
_PACKED_CLOCK = re.compile(r"([01]?[0-9]|2[0-3])[0-5][0-9]")
_COLUMNS = {
    "flight": ("flight_id", "callsign"),
    "entry": ("entry",),
    "time": ("time", "date"),
    "wake or type": ("wake", "aircraft_type"),
}
"""The quantities that will do for each column."""


def read_flight_list(path: Path, most: int, notes: list[str]) -> list[tuple[str, PlannedFlight]]:
    """Return each flight with words for its row. Times are rounded to whole seconds."""

    def read(member: Member) -> list[Sheet]:
        sheets = sheets_in(member.data, notes)
        usable = [sheet for sheet in sheets if not (sheet.name and _missing(sheet))] or sheets
        for sheet in (each for each in usable if _missing(each)):
            raise sheet.lacks(_missing(sheet))
        return usable

    sheets = [sheet for own in read_members(path, MOST_MB, read, "CSV", notes) for sheet in own]
    if (count := sum(len(sheet.lines) for sheet in sheets)) > most:
        raise FormatError(f"it has {count:,} flights; the limit is {most:,}, so split it by day")
    rows = [row for sheet in sheets if len(sheet.lines) for row in _dated_rows(sheet, notes)]
    seen: dict[str, str] = {}
    if not rows:
        raise FormatError("it has no flights; add a row for each")
    for place, flight in rows:
        if flight.name in seen:
            raise FormatError(f"{seen[flight.name]} and {place} both have {flight.name[:40]!r}; rename one")
        seen[flight.name] = place
    return rows


def _missing(sheet: Sheet) -> list[str]:
    return [name for name, keys in _COLUMNS.items() if not any(map(sheet.get, keys))]


def _dated_rows(sheet: Sheet, notes: list[str]) -> list[tuple[str, PlannedFlight]]:
    """Return a sheet's flights. Bare times of day get a date, and may run past midnight."""
    if not (time := sheet.get("time")) or sheet.get("date"):
        return _rows(sheet)
    cells, unit, name = list(filter(None, time.mapped(str, ""))), time.heading.unit.lower(), time.heading.name
    if cells and not unit and all(map(_PACKED_CLOCK.fullmatch, cells)):
        raise time.heading_error(
            f"may hold seconds, or hours and minutes; name it '{name} (s)' or '{name} (hhmm)'"
        )
    if not (unit.startswith("hhmm") or any(map(_TIME_OF_DAY.match, cells))):
        return _rows(sheet)
    notes.append(f"the times have no date, and are taken as on {_ANY_DAY}")
    sheet.columns.append(Column(heading_of("date"), array_of([_ANY_DAY] * len(sheet.lines)), sheet))
    rows = _rows(sheet)
    times_s = np.sort([flight.time_s for _, flight in rows])
    if (gaps_s := np.diff(times_s)).max(initial=0) <= DAY_S / 2:
        return rows
    notes.append("the times run past midnight, so the early ones are taken as on the next day")
    last_s = times_s[gaps_s.argmax()]
    return [
        (place, each._replace(time_s=each.time_s + DAY_S * int(each.time_s <= last_s)))
        for place, each in rows
    ]


def _rows(sheet: Sheet) -> list[tuple[str, PlannedFlight]]:
    name, entry, time, wake = (next(filter(None, map(sheet.get, keys))) for keys in _COLUMNS.values())
    read_wake = wake_of_word if wake.heading.key == "wake" else _known_type
    seconds, used = sheet_times(sheet), np.any([each.filled for each in (name, entry, time, wake)], axis=0)
    for column in (name, entry, wake):
        _require(column, used & ~column.filled)
    _require(time, used & np.isnan(seconds))
    names, entries, wakes = name.mapped(str, ""), entry.mapped(str, ""), wake.mapped(read_wake, "")
    return [
        (sheet.place(row), PlannedFlight(names[row], entries[row], round(float(seconds[row])), wakes[row]))
        for row in np.flatnonzero(used).tolist()
    ]


def _require(column: Column, lacking: Flags) -> None:
    if lacking.any():
        raise column.error(int(lacking.argmax()), "; fill it in")


def _known_type(designator: str) -> Wake:
    if not (wake := wake_of_type(designator)):
        raise FormatError("is no aircraft type that odesta knows; add a column wake with H, M or L")
    return wake

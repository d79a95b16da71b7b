"""The times in a table, as seconds since 1970: from numbers, text or stored times, with dates and zones."""

import contextlib
import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from odesta.formats.columns import Column, Sheet, flags
from odesta.formats.dates import DAY_S, SERIAL_OF_1970, day_starts, is_serial_day
from odesta.formats.numbers import decimal_mark, numbers
from odesta.formats.text import FormatError
from odesta.formats.time_zones import in_utc
from odesta.geometry.arrays import Floats

_LAST_SECOND = 7.3e9
"""The latest time that is taken, in seconds since 1970: about the year 2200."""
_REMEDY = "give seconds since 1970, or text like 2018-08-01 05:27:30"
_SECONDS = {
    "s sec secs second seconds": 1,
    "ms msec millis milliseconds": 1e-3,
    "us \u00b5s \u03bcs microseconds": 1e-6,
    "ns nanoseconds": 1e-9,
    "m min mins minute minutes": 60,
    "h hr hrs hour hours": 3600,
    "d day days": DAY_S,
}
_UNITS = {word: seconds for words, seconds in _SECONDS.items() for word in words.split()}
_DATE_FORM = re.compile(r"\b(?:[dmy]{1,4}[-/. ]){2}[dmy]{1,4}|\b(?:dd|mm|yy){3,4}", re.I)
_CLOCK_FORM = re.compile(r"T?hh?[:.]?mm(?:[:.]?ss(?:\.[sf]+)?)?\b", re.I)
_FROM_ZERO = r"(since|from|after) (the )?(1970(-01-01)?|epoch|start|midnight)"
_IDLE = re.compile(rf"\b({_FROM_ZERO}|unix|epoch|iso ?(8601)?|in|time)\b", re.I)
_MOMENT = (
    r"^(?P<date>.*?)[T ,_]*(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,]\d+)?))? ?"
    r"(?P<half>(?i:[ap]\.?m\b\.?))? ?(?P<zone>.*)$"
)
_RESPELLINGS = {
    r"^((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(\d\d)?([^\d:]|$)": r"\1 \2:\3:\4\5",
    r"(^| )(\d\d?)\.(\d\d)\.(\d\d)$": r"\1\2:\3:\4",
    r":(\D|$)": r"\1",
    r"^([^:]*\d[-/. ]\w+[-/., ]+\d+)$": r"\1 00:00",
}
"""These turn 20180801T052730, 05.27.30 and a bare date into forms with colons."""


class _Form(NamedTuple):
    """What a heading says of its times: the seconds in a unit, the order of a date's parts, and a zone."""

    unit_s: float | None
    date_order: str
    packed_clock: bool
    zone: str


def _form_of(text: str) -> _Form:
    date, clock = _DATE_FORM.search(text), _CLOCK_FORM.search(text)
    rest = _IDLE.sub(" ", _CLOCK_FORM.sub(" ", _DATE_FORM.sub(" ", text))).replace(",", " ").split()
    units = [_UNITS[word.lower()] for word in rest if word.lower() in _UNITS]
    order = "".join(dict.fromkeys(re.findall("[dmy]", date[0].lower()))) if date else ""
    zone = " ".join(word for word in rest if word.lower() not in _UNITS)
    return _Form(units[0] if units else None, order, bool(clock), zone)


def sheet_times(sheet: Sheet, date_order: str = "") -> Floats:
    """Return the times of the likeliest column that can be read for sure."""
    errors, dates = [], sheet.get("date")
    for column in sheet.all("time") or sheet.all("date"):
        try:
            return seconds_since_1970(column, None if column is dates else dates, date_order)
        except FormatError as error:
            errors.append(error)
    raise errors[0]


def seconds_since_1970(column: Column, dates: Column | None = None, date_order: str = "") -> Floats:
    """Return a column's times, with NaN for empty cells. `dates` go with times of day.

    `date_order` is "dmy" for a format that is known to put the day first.
    """
    form, of_dates = _form_of(column.heading.unit), _form_of(dates.heading.unit if dates else "")
    form = form._replace(date_order=form.date_order or of_dates.date_order or date_order)
    wall_s, zones = _wall_times(column, dates, form)
    if (wrong := column.filled & ~(np.abs(wall_s) < _LAST_SECOND)).any():
        raise column.error(int(wrong.argmax()), f", which is no time; {_REMEDY}")
    if zones is None:
        if form.zone:  # whatever else the heading says must be understood
            column.unit(lambda _: in_utc(wall_s[:0], form.zone if form.zone.lower() != "local" else ""))
        return wall_s
    named_in = column if form.zone or not dates else dates
    return _with_zones(wall_s, zones, named_in, form.zone or of_dates.zone)


def _with_zones(wall_s: Floats, zones: Column, named_in: Column, heading_zone: str) -> Floats:
    """Return times in UTC. A row's zone is in its cell, else in a column of zones, else in a heading."""
    seconds, left = wall_s.copy(), ~np.isnan(wall_s)
    for column in filter(None, (zones, zones.sheet.get("timezone"))):
        texts = column.mapped(str, "")
        for zone in set(texts[left & column.filled]):
            rows = left & (texts == zone)
            sign = "+" * (zone[0].isdigit() and column is not zones)  # a column of offsets may have none
            try:
                seconds[rows] = in_utc(wall_s[rows], sign + zone)
            except FormatError as error:
                raise column.error(int(rows.argmax()), f", which {error}") from None
        left &= ~column.filled
    if left.any():
        seconds[left] = named_in.unit(lambda _: in_utc(wall_s[left], heading_zone))
    return seconds


def _wall_times(column: Column, dates: Column | None, form: _Form) -> tuple[Floats, Column | None]:
    """Return the times as clocks showed them with each cell's own zone, or times in UTC and None."""
    cells, no_zones = column.cells, column.with_cells(pa.nulls(len(column.cells)))
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")) if column.is_text else ():
        with contextlib.suppress(pa.ArrowInvalid):
            cells.slice(0, 100).cast(kind)  # to fail early
            cells = cells.cast(kind)
            break
    if pa.types.is_timestamp(cells.type):
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[cells.type.unit]
        whole, part = np.divmod(pc.fill_null(cells.cast(pa.int64()), 0).to_numpy(), per_second)
        seconds = np.where(flags(cells.is_valid()), whole + part / per_second, np.nan)
        return seconds, None if cells.type.tz else no_zones
    first = column.with_cells(cells.drop_null().slice(0, 100))
    if np.isnan(numbers(first, ".")).sum() > first.filled.sum() / 2 < np.isnan(numbers(first, ",")).sum():
        return _from_text(column, dates, form)
    values = numbers(column, decimal_mark([column]))
    size = float(np.median(np.abs(values[~np.isnan(values)]))) if not np.isnan(values).all() else 0
    if not form.unit_s and any(1990 <= size / 10**digits < 2100 for digits in (8, 10)):
        return _from_text(column.with_cells(pa.array(column.mapped(str, ""))), None, form)
    if dates and size < 1e8 and not (form.unit_s == DAY_S and is_serial_day(size)):
        return day_starts(dates, form.date_order) + _time_of_day_s(column, values, form), no_zones
    if form.packed_clock:
        raise column.heading_error("has times of day; add a column named date")
    if is_serial_day(size):
        if form.unit_s == DAY_S:
            return ((values - SERIAL_OF_1970) * DAY_S).round(3), no_zones
        if not form.unit_s and np.nanmax(values) - np.nanmin(values) < 32 and (values % 1 > 0).any():
            remedy = f"name it '{column.heading.name} (days)' or '{column.heading.name} (s)'"
            raise column.heading_error(f"may hold seconds or a spreadsheet's days; {remedy}")
    if form.unit_s:
        return values * form.unit_s if form.unit_s >= 1 else values / round(1 / form.unit_s), None
    return values / 1000 ** int(np.searchsorted([1e11, 1e14, 1e17], size)), None


def _time_of_day_s(column: Column, values: Floats, form: _Form) -> Floats:
    """Return the seconds since midnight of numbers beside a date: HHMMSS, seconds, or fractions of a day."""
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    fits_clock = not ((hours > 24) | (minutes > 59) | (seconds >= 60)).any()
    if form.unit_s:
        return values * form.unit_s
    if form.packed_clock and "ss" not in column.heading.unit.lower():
        return np.where(seconds < 60, 3600 * (values // 100) + 60 * seconds, np.nan)
    if fits_clock and (form.packed_clock or (values > DAY_S).any()):
        return 3600 * hours + 60 * minutes + seconds
    if not (values >= 1).any():
        return (values * DAY_S).round(3)
    if fits_clock or form.packed_clock:
        remedy = f"name it '{column.heading.name} (s)' or '{column.heading.name} (hhmmss)', as fits its cells"
        raise column.heading_error(f"may hold seconds or hours, minutes and seconds; {remedy}")
    return values


def _from_text(column: Column, dates: Column | None, form: _Form) -> tuple[Floats, Column]:
    coded = column.cells.dictionary_encode()
    texts = coded.dictionary
    for pattern, spelling in _RESPELLINGS.items():
        texts = pc.replace_substring_regex(texts, pattern, spelling)
    parts = pc.extract_regex(texts, _MOMENT)
    date, *clock, half, zones = (
        column.with_cells(pc.struct_field(parts, [number]).take(coded.indices)) for number in range(6)
    )
    clock[2] = clock[2].with_cells(pc.replace_substring(clock[2].cells, ",", "."))
    hours, minutes, seconds = (numbers(each, ".") for each in clock)
    afternoon = half.mapped(lambda text: 12.0 * (text[0] in "pP"), math.nan)
    hours = np.where(np.isnan(afternoon), hours, np.where(hours <= 12, hours % 12 + afternoon, np.nan))
    of_day_s = np.where(hours <= 24, 3600 * hours + 60 * minutes + np.nan_to_num(seconds), np.nan)
    if date.filled.any() or np.isnan(of_day_s).all():
        return day_starts(date, form.date_order) + of_day_s, zones
    if not dates:
        raise column.heading_error("has times of day with no dates; add a column named date")
    return day_starts(dates, form.date_order) + of_day_s, zones

"""The positions in a table: two columns or one, with the units, parts and hemispheres that go with them."""

import contextlib
import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow.compute as pc

from odesta.formats.columns import Column, Sheet
from odesta.formats.coordinates import parse_angle, parse_position
from odesta.formats.numbers import numbers, require_numbers
from odesta.formats.text import FormatError
from odesta.formats.units import angle_unit, length_unit_nm
from odesta.geometry.arrays import Floats

_HEMISPHERES = {"latitude": (("n", "north"), ("s", "south")), "longitude": (("e", "east"), ("w", "west"))}
_MINUTES = {"m", "min", "mins", "minute", "minutes", "'"}
_SECONDS = {"s", "sec", "secs", "second", "seconds", '"'}
_DECIMAL_PAIR = r"^[(\[]?(?P<a>-?\d+(?:\.\d+)?), ?(?P<b>-?\d+(?:\.\d+)?)[)\]]?$"


def position_columns(sheet: Sheet, latlon: bool) -> list[Column]:
    """Return the two columns of a sheet's positions, or the one that has both halves; or else none."""
    pair = [sheet.get(key) for key in (("latitude", "longitude") if latlon else ("x", "y"))]
    return list(filter(None, pair)) if all(pair) else sheet.all("position")[: int(latlon and not any(pair))]


def missing_position_columns(sheet: Sheet, latlon: bool) -> list[str]:
    keys = ("latitude", "longitude") if latlon else ("x", "y")
    return [] if position_columns(sheet, latlon) else [key for key in keys if not sheet.get(key)]


def positions(sheet: Sheet, latlon: bool, mark: str, tolerated: float | None = None) -> Floats:
    """Return each row's position as a case orders it. `require_numbers` explains `tolerated`."""
    columns = position_columns(sheet, latlon)
    if len(columns) == 1:
        return _whole_positions(columns[0], tolerated)
    return np.column_stack([(_degrees if latlon else _nm)(column, mark, tolerated) for column in columns])


def _nm(column: Column, mark: str, tolerated: float | None) -> Floats:
    own, units = column.unit(length_unit_nm), column.sheet.get("unit")
    if units and not own and units.heading.rank < 3 and not _serves_another(column.sheet):
        column = column.followed_by(units)
    values = numbers(column, mark, lambda unit: length_unit_nm(unit) or own or 1)
    require_numbers(column, values, tolerated, f"1{mark}5")
    return values


def _serves_another(sheet: Sheet) -> bool:
    """Return whether a sheet's column of units is about its altitudes or its values, going by its words."""
    try:
        return bool(sheet.get("altitude")) or not sheet.all("unit")[0].mapped(length_unit_nm, 1.0).all()
    except FormatError:
        return bool(sheet.get("value"))


def _forgiving(read: Callable[[str], float], tolerated: float | None) -> Callable[[str], float]:
    """Return a reader of cells that gives NaN for a bad one, if any may be tolerated."""

    def tried(text: str) -> float:
        with contextlib.suppress(FormatError):
            return read(text)
        return math.nan

    def explained(text: str) -> float:
        try:
            return read(text)
        except FormatError as error:
            raise FormatError(f"{error}; mend it") from None

    return tried if tolerated else explained


def _degrees(column: Column, mark: str, tolerated: float | None) -> Floats:
    """Return the latitudes or the longitudes, of which `column` has at least the degrees."""
    key, unit = column.heading.key, column.unit(angle_unit)
    values, parts = numbers(column, mark), _lesser_parts(column)
    if parts and not (values % 1 > 0).any() and unit.degrees == 1:
        for power, part in parts.items():
            lesser = np.where(part.filled, numbers(part, mark), 0)
            require_numbers(
                part, np.where((lesser >= 0) & (lesser <= 60), lesser, np.nan), None, f"59{mark}5"
            )
            values = values + np.copysign(lesser / 60**power, values)
    values = _unpacked(column, values, unit.packed_parts) * unit.degrees
    if unit.southward_or_westward and (values < 0).any():
        raise column.error(int((values < 0).argmax()), ", whose minus goes against the heading; drop one")
    values = -values if unit.southward_or_westward else values
    if hemispheres := _hemispheres(column, max(map(column.sheet.columns.index, [column, *parts.values()]))):
        backwards = hemispheres.is_among(_HEMISPHERES[key][1])
        column = column.followed_by(_letters(hemispheres))
        plain = (values >= 0) & (values <= 180) | (values < 0) & (backwards | ~hemispheres.filled)
        values = np.where(plain, np.where(backwards, -np.abs(values), values), np.nan)
    if (charted := np.isnan(values)).any():
        read = _forgiving(partial(parse_angle, latitude=key == "latitude"), tolerated)
        values = np.where(charted, column.mapped(read, math.nan, charted), values)
        if unit.southward_or_westward:
            values = np.where(charted & ~column.mapped(_has_letter, False), -np.abs(values), values)
    require_numbers(column, values, tolerated, f"59{mark}65")
    return values


def _has_letter(text: str) -> bool:
    return bool(re.search(r"^[NSEW]|[NSEW]$", text, re.I))


def _letters(hemispheres: Column) -> Column:
    return hemispheres.with_cells(pc.utf8_slice_codeunits(hemispheres.cells, 0, 1))


def _lesser_parts(degrees: Column) -> dict[int, Column]:
    """Return the columns of minutes (1) and of seconds (2) that belong to a column of degrees."""
    columns, found = degrees.sheet.columns, dict[int, Column]()
    following = columns[columns.index(degrees) + 1 :]
    for power, (key, units) in enumerate((("minutes", _MINUTES), ("seconds", _SECONDS)), 1):
        named = [
            each for each in degrees.sheet.all(degrees.heading.key) if each.heading.unit.lower() in units
        ]
        named += [each for each in following[power - 1 : power] if each.heading.key == key]
        if not named or named[0] is degrees:
            break
        found[power] = named[0]
    return found


def _unpacked(column: Column, values: Floats, parts: int) -> Floats:
    """Return degrees from numbers in which the minutes, or the minutes and seconds, are run together."""
    if parts == 1 or np.isnan(values).all():
        return values
    degrees, rest = np.divmod(np.abs(values), 100 ** (parts - 1))
    minutes, seconds = np.divmod(rest, 100) if parts == 3 else (rest, 0 * rest)
    if (wrong := (minutes > 60) | (seconds > 60) | (np.nanmax(degrees) == 0) & (rest % 1 > 0)).any():
        raise column.error(int(wrong.argmax()), ", which is not in the form that the heading gives; mend one")
    return np.copysign(degrees + minutes / 60 + seconds / 3600, values)


def _hemispheres(column: Column, last_place: int) -> Column | None:
    """Return the column of N and S, or of E and W, that is named so or stands beside a coordinate."""
    sheet, words = column.sheet, [word for pair in _HEMISPHERES[column.heading.key] for word in pair]
    first_place, named = sheet.columns.index(column), sheet.all("hemisphere")
    beside = [*sheet.columns[last_place + 1 : last_place + 2], *sheet.columns[:first_place][-1:]]
    for other in (*named, *(each for each in beside if each.heading.key in ("", column.heading.key))):
        with contextlib.suppress(FormatError):
            first = other.with_cells(other.cells.drop_null().slice(0, 100))
            if first.is_among(words).any() and (other in named or first.is_among(words).all()):
                break
    else:
        _refuse_unknown_hemispheres(named)
        return None
    if (wrong := other.filled & ~other.is_among(words)).any():
        raise other.error(int(wrong.argmax()), f"; write {words[0].upper()} or {words[2].upper()}")
    return other


def _refuse_unknown_hemispheres(named: list[Column]) -> None:
    every = [word for pairs in _HEMISPHERES.values() for words in pairs for word in words]
    for column in named:
        if (wrong := column.filled & ~column.is_among(every)).any():
            raise column.error(int(wrong.argmax()), "; write N or S for latitudes, and E or W for longitudes")


def _whole_positions(column: Column, tolerated: float | None) -> Floats:
    """Return positions that are each in one cell. The latitude is first, unless the heading says not."""
    found = np.full((len(column.cells), 2), np.nan)
    if column.is_text:
        halves = pc.extract_regex(column.cells, _DECIMAL_PAIR)
        found = np.column_stack(
            [numbers(column.with_cells(pc.struct_field(halves, [n])), ".") for n in (0, 1)]
        )
    unread = np.isnan(found[:, 0])
    for half in (0, 1) if unread.any() else ():
        read = _forgiving(lambda text, half=half: parse_position(text)[half], tolerated)  # type: ignore[misc]
        found[unread, half] = column.mapped(read, math.nan, unread)[unread]
    if re.match(r"(?i)\W*(lon|lng|x)", column.heading.unit):
        lettered = column.mapped(_has_letter, False, unread)
        found[~lettered] = found[~lettered, ::-1]
    require_numbers(column, found[:, 0], tolerated, '"59.652, 17.919"')
    return found

"""Reading tracks from files or a DataFrame into rows of one form."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from odesta.formats.archives import Member, read_members
from odesta.formats.columns import Column, Sheet, flags
from odesta.formats.numbers import decimal_mark, numbers, require_numbers
from odesta.formats.positions import missing_position_columns, position_columns, positions
from odesta.formats.text import FormatError
from odesta.formats.times import seconds_since_1970, sheet_times
from odesta.formats.track_layouts import track_sheets
from odesta.formats.units import METRES_PER_FOOT, height_unit
from odesta.geometry.arrays import Flags, Floats

MOST_MB = 2000
IDS = ("flight_id", "icao24", "callsign")
_GARBLED_SHARE = 0.01
"""This share of a recording's positions or altitudes may be unreadable. They count as missing."""
_FEET_BY_NAME = dict.fromkeys(("altitude", "alt", "altbaro", "altgeom"), 1.0)
_FEET_BY_NAME |= {"flightlevel": 100, "fl": 100, "baroaltitude": 1 / METRES_PER_FOOT}
"""The feet in a unit of altitude, by the column's name. A column with another name has to state its unit."""
_HIGHEST_FT = 100_000
_ON_GROUND = ("ground", "gnd", "grnd", "on ground", "sfc", "surface")
_TRUE = "true t yes y on 1 -1 1.0 x wahr vrai verdadero vero sant waar ja oui si s\u00ed"
_FALSE = "false f no n off 0 0.0 falsch faux falso falskt onwaar nein non nej nee"
_TRUTH = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


def read_track_file(path: Path, latlon: bool, notes: list[str], names: Counter[str]) -> list[pd.DataFrame]:
    """Return the rows of each table in a file, as `track_rows` gives them.

    `names` counts the names of the tracks that are known to be flights of their own, over all files.
    """

    def read(member: Member) -> list[pd.DataFrame]:
        stem = Path(member.name or path).name.partition(".")[0]
        sheets = track_sheets(member.data, stem, notes, names)
        usable = [sheet for sheet in sheets if not (sheet.name and _missing(sheet, latlon))] or sheets
        return [track_rows(sheet, latlon, notes, stem) for sheet in usable]

    return [rows for each in read_members(path, MOST_MB, read, "CSV or Parquet", notes) for rows in each]


def frame_sheet(frame: Any) -> Sheet:
    """Return the sheet of a DataFrame. An index that has a name is a column too."""
    levels = [(name, frame.index.get_level_values(name)) for name in frame.index.names if name]
    return Sheet.of_values([*frame.items(), *levels])


def _is_flightradar(sheet: Sheet) -> bool:
    return {"timestamp", "utc", "callsign", "position"} <= {column.heading.name for column in sheet.columns}


def _missing(sheet: Sheet, latlon: bool) -> list[str]:
    missing = ["timestamp"] * (not sheet.get("time") and not sheet.get("date"))
    missing += missing_position_columns(sheet, latlon)
    return missing + ["flight_id, or icao24 and callsign"] * (not any(map(sheet.get, IDS)))


def track_rows(sheet: Sheet, latlon: bool, notes: list[str], file_stem: str = "") -> pd.DataFrame:
    """Return a sheet's rows. What is missing is NaN or empty, and nothing is dropped.

    The columns are `seconds`, `a` and `b` in the order of a case's pairs, `feet`, `onground`, the `IDS`,
    and the times of the `last_position` and the `last_contact` that the receiver had. If the sheet gives
    a wake class or an aircraft type, that is `type`.
    """
    if missing := _missing(sheet, latlon):
        raise sheet.lacks(missing)
    a, b = positions(sheet, latlon, decimal_mark(position_columns(sheet, latlon)), _GARBLED_SHARE).T
    rows = {"seconds": sheet_times(sheet, "dmy" if _is_eurocontrol(sheet) else ""), "a": a, "b": b}
    rows["feet"], rows["onground"] = _altitudes(sheet, notes)
    for key, meaning in (("onground", True), ("airborne", False)):
        if column := sheet.get(key):
            rows["onground"] = rows["onground"] | (column.mapped(_truth, not meaning) == meaning)
    for key in ("last_position", "last_contact"):
        rows[key] = seconds_since_1970(column) if (column := sheet.get(key)) else np.full(len(a), np.nan)
    no_ids = np.full(len(a), "", object)
    ids = {key: column.mapped(str, "") if (column := sheet.get(key)) else no_ids for key in IDS}
    if column := sheet.get("wake") or sheet.get("aircraft_type"):
        ids["type"] = column.mapped(str, "")
    if _is_flightradar(sheet):  # it has a file for each flight, and an altitude of 0 on the ground
        rows["onground"] = rows["onground"] | (rows["feet"] == 0)
        if len(callsigns := set(ids["callsign"]) - {""}) < 2:
            ids["callsign"][:] = callsigns.pop() if callsigns else file_stem
    if _is_eurocontrol(sheet):  # its flights start at the stand, and are at the same place when they take off
        waits = (np.diff(a) == 0) & (np.diff(b) == 0) & (ids["flight_id"][1:] == ids["flight_id"][:-1])
        rows["onground"] = rows["onground"] | (np.r_[waits, False][: len(a)] & (rows["feet"] == 0))
    return pd.DataFrame(rows | {key: pd.Series(names, dtype=object) for key, names in ids.items()})


def _is_eurocontrol(sheet: Sheet) -> bool:
    return any(column.heading.name == "ectrlid" for column in sheet.columns)


def _truth(text: str) -> bool:
    word = text.lower().replace(",", ".")
    if word not in _TRUTH:
        raise FormatError("is neither true nor false; write one of those")
    return _TRUTH[word]


def _altitudes(sheet: Sheet, notes: list[str]) -> tuple[Floats, Flags]:
    """Return each row's altitude in feet, and whether a word in its place says that it is on the ground."""
    units = sheet.get("unit")
    for column in sheet.all("altitude"):
        own = column.unit(height_unit)
        usual = own.feet or _FEET_BY_NAME.get(column.heading.name)
        ground, above_ground = column.is_among(_ON_GROUND), own.above_ground

        def scale(unit: str, usual: float | None = usual) -> float | None:
            nonlocal above_ground
            above_ground |= (said := height_unit(unit)).above_ground
            return said.feet or usual

        feet = _heights(column := column.followed_by(units) if units else column, scale)
        if usual or not np.isnan(feet).all():
            require_numbers(column, np.where(ground, 0, feet), _GARBLED_SHARE, "3500, 1067 m or FL350")
            if above_ground:
                notes.append("the heights are above the ground, but are taken as above the sea")
            return feet, ground
    for column in sheet.columns:
        if re.search(r"(?i)alt(?![a-z])|altitude|height|level|elev", column.heading.text):
            remedy = "to use it, name it altitude with its unit, as in 'altitude (m)'"
            notes.append(f"the column {column.heading.text[:40]!r} is not taken for the altitudes; {remedy}")
    return np.full(len(sheet.lines), np.nan), np.zeros(len(sheet.lines), bool)


def _heights(column: Column, scale: Callable[[str], float | None]) -> Floats:
    """Return heights. Marks before three digits group thousands, if all fit that and are then possible."""
    if not column.is_text:
        return numbers(column, ".", scale)
    commas = pc.any(pc.match_substring(column.cells, ",")).as_py()
    if commas or column.sheet.separator == ";":
        grouped = pc.match_substring_regex(column.cells, r"^\D*(\d{1,3}([\s\x{a0},.']\d{3})*\D*)?$")
        if flags(grouped)[column.filled].all():
            bare = column.with_cells(pc.replace_substring_regex(column.cells, "[,.]", ""))
            whole = numbers(bare, ".", scale)
            if (whole > _HIGHEST_FT).mean() < 0.1:
                return whole
    point, comma = numbers(column, ".", scale), numbers(column, ",", scale) if commas else None
    return point if comma is None or np.isnan(point).sum() < np.isnan(comma).sum() else comma


def overlapping_flights(parts: Sequence[pd.DataFrame]) -> int:
    """Return how many flight ids are in several tables at the same times, but not with the very same rows."""
    if len(parts) < 2:
        return 0
    spans = pd.concat([part.groupby("flight_id")["seconds"].agg(["min", "max", "sum"]) for part in parts])
    spans = spans.reset_index().drop_duplicates().sort_values(["flight_id", "min"])
    overlap = (spans["flight_id"] == spans["flight_id"].shift()) & (spans["min"] < spans["max"].shift())
    return len(set(spans["flight_id"][overlap]) - {""})

"""Reading tracks: the `traffic` library's columns, OpenSky state vectors and EUROCONTROL's SO6."""

import csv
import gzip
import io
import json
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from odesta.formats.text import FormatError, decoded, read_bytes
from odesta.geometry.arrays import Floats

MOST_MB = 2000
_TITLE_LINES = 50
_COLUMNS = {
    "time": ("timestamp", "time"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "x": ("x",),
    "y": ("y",),
    "feet": ("altitude", "altitude_ft", "alt"),
    "metres": ("baroaltitude", "baro_altitude"),
    **{name: (name,) for name in ("flight_id", "icao24", "callsign")},
    "onground": ("onground", "on_ground"),
}
_TEXTS = ("flight_id", "icao24", "callsign")
_TRUE = ("true", "1", "1.0")
_UNPACK_ERRORS = (OSError, EOFError, zlib.error)
_PARSE_ERRORS = (ValueError, RecursionError, csv.Error, TypeError, AttributeError)
_SO6 = re.compile(r"(\S+ +){4}\d{6} +\d{6} +-?\d+ +-?\d+ +\d +\S+ +\d{6} +\d{6} ")
_LAST_SECOND = 7.3e9
"""The latest time that is taken, in seconds since 1970: about the year 2200."""
_HIGHEST_FT = 100_000
_SERIAL_DAYS = (30_000, 60_000)
_TIME_REMEDY = "give seconds or milliseconds since 1970, or text like 2018-08-01 05:27:30"


def read_tracks(source: Path | Any, latlon: bool) -> pd.DataFrame:
    """Return the rows of a file or a DataFrame. What is missing is NaN or empty; nothing is dropped.

    The columns are `seconds`, `a` and `b` in the order of a case's pairs, `feet`, `onground`,
    `flight_id`, `icao24` and `callsign`.
    """
    table = _table(source) if isinstance(source, Path) else source
    found = _columns([str(name) for name in table.columns])
    pair = ("latitude", "longitude") if latlon else ("x", "y")
    missing = [_COLUMNS[key][0] for key in ("time", *pair) if key not in found]
    if not found.keys() & _TEXTS:
        missing.append("flight_id, or icao24 and callsign")
    if missing:
        there = ", ".join(str(name)[:30] for name in table.columns[:20]) or "none"
        raise FormatError(f"it has no column {' and no '.join(missing)}; rename some of its columns: {there}")
    if not len(table):
        raise FormatError("it has no rows; add some")
    given = {key: table.iloc[:, place].reset_index(drop=True) for key, place in found.items()}
    rows = pd.DataFrame({"seconds": _seconds(given["time"])})
    rows["a"], rows["b"] = _numbers(given[pair[0]]), _numbers(given[pair[1]])
    if "feet" in given:
        rows["feet"] = _heights(given["feet"])
    else:
        rows["feet"] = _heights(given["metres"]) / 0.3048 if "metres" in given else np.nan
    rows["onground"] = _texts(given["onground"]).str.lower().isin(_TRUE) if "onground" in given else False
    for key in _TEXTS:
        rows[key] = _texts(given[key]) if key in given else ""
    return rows


def _columns(names: list[str]) -> dict[str, int]:
    """Return the index of each known column. An altitude whose name has (m) or [m] is in metres."""
    without_units = (re.sub(r"\s*[(\[].*", "", name) for name in names)
    plain = [name.strip(" \t\"'#\ufeff\u00a0").lower().replace(" ", "_") for name in without_units]
    places = {key: [plain.index(name) for name in known if name in plain] for key, known in _COLUMNS.items()}
    found = {key: own[0] for key, own in places.items() if own}
    if "feet" in found and re.search(r"[(\[]m[)\]]", names[found["feet"]]):
        found["metres"] = found.pop("feet")
    return found


def _table(path: Path) -> pd.DataFrame:
    data = read_bytes(path, MOST_MB)
    try:
        if data.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                data = b"".join(file.read(2**20) for _ in range(MOST_MB + 1))
            if len(data) > MOST_MB * 2**20:
                raise FormatError(f"it unpacks to more than the limit of {MOST_MB:,} MB; thin it out")
        if data.startswith(b"PAR1"):
            return pd.read_parquet(io.BytesIO(data))
        text = decoded(data, "cp1252").strip()
        del data
        if text.startswith(("[", "{")):
            lines = re.match(r"\{[^\n]*\}\s*\n\s*\{", text[:100_000])
            records = (json.loads(line) for line in text.split("\n") if line.strip())
            return pd.DataFrame(list(records) if lines else json.loads(text))
        return _so6(text) if _SO6.match(text[:500]) else _csv(text)
    except FormatError:
        raise
    except _UNPACK_ERRORS + _PARSE_ERRORS as error:
        reason = " ".join(str(error).split())[:120]
        raise FormatError(f"it cannot be read ({reason}); save it as CSV, JSON, Parquet or SO6") from None


def _csv(text: str) -> pd.DataFrame:
    if not text:
        raise FormatError("it is empty; give a file with tracks in it")
    headers = [
        (len(_columns(cells)), -number, separator, cells)
        for number, line in enumerate(text[:100_000].split("\n")[:_TITLE_LINES])
        for separator in ",;\t| "
        for cells in csv.reader([line], delimiter=separator, skipinitialspace=True)
    ]
    _, above, separator, names = max(headers, key=lambda header: header[:2])
    as_text = (*_TEXTS, "feet", "metres") if separator == ";" else _TEXTS  # 35.000 may then be thousands
    texts = {place: str for key, place in _columns(names).items() if key in as_text}
    body = io.BytesIO(text.split("\n", -above)[-1].encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is converted cell by cell
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            table = pd.read_csv(body, sep=separator, dtype=texts, index_col=False, skipinitialspace=True)
        except pd.errors.ParserWarning:
            raise FormatError("its rows have more cells than its header; quote any decimal comma") from None
    return table.dropna(how="all")


def _so6(text: str) -> pd.DataFrame:
    """Read SO6, whose lines are segments with both ends' times, levels and positions in minutes of arc."""
    table = pd.read_csv(io.StringIO(text), sep=r"\s+", header=None, dtype=str)
    if table.shape[1] < 17:
        raise FormatError(f"it has {table.shape[1]} of the 20 fields of SO6; export it again")
    ends = []
    for end in (0, 1):
        date = table[10 + end].str.replace(r"^(\d\d)(\d\d)(\d\d)$", r"20\1-\2-\3T", regex=True)
        clock = table[4 + end].str.replace(r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", regex=True)
        rows = pd.DataFrame({"timestamp": date + clock})
        rows["latitude"] = _numbers(table[12 + 2 * end]) / 60
        rows["longitude"] = _numbers(table[13 + 2 * end]) / 60
        ends.append(rows.assign(altitude=_numbers(table[6 + end]) * 100, flight_id=table[16]))
    return pd.concat(ends).sort_index(kind="stable").drop_duplicates()


def _texts(column: pd.Series) -> pd.Series:
    if column.dtype == object:
        column = column.map(str, na_action="ignore")
    codes, values = pd.factorize(column)
    words = [str(value).strip().removesuffix(".0" * isinstance(value, float)) for value in values]
    return pd.Series(np.array([*words, ""], object)[codes], dtype=object)


def _numbers(column: pd.Series) -> Floats:
    if not pd.api.types.is_numeric_dtype(column):
        text = _texts(column).str.replace(",", ".").str.replace("\u2212", "-")
        column = pd.to_numeric(text, errors="coerce")
    values = column.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _heights(column: pd.Series) -> Floats:
    """Return heights. Marks before three digits group thousands, if all fit that and are then possible."""
    if not pd.api.types.is_numeric_dtype(column):
        text = _texts(column)
        if text[text.str.contains(r"\d")].str.fullmatch(r"-?\d{1,3}([\s,.']\d{3})*").all():
            whole = _numbers(text.str.replace(r"[\s,.']", "", regex=True))
            if (whole > _HIGHEST_FT).mean() < 0.1:
                return whole
    return _numbers(column)


def _seconds(column: pd.Series) -> Floats:
    """Return seconds since 1970, from seconds, milliseconds or finer, or ISO 8601 text (UTC if no zone)."""
    if not pd.api.types.is_datetime64_any_dtype(column):
        numbers = _numbers(column)
        given = (column.notna() if pd.api.types.is_numeric_dtype(column) else _texts(column) != "").to_numpy()
        if np.isfinite(numbers).sum() >= given.sum() / 2:
            size = np.median(np.abs(numbers[np.isfinite(numbers)])) if np.isfinite(numbers).any() else 0
            if _SERIAL_DAYS[0] < size < _SERIAL_DAYS[1] and 0 < np.nanmax(numbers) - np.nanmin(numbers) < 32:
                fault = f"its times, such as {size:g}, look like a spreadsheet's days"
                raise FormatError(f"{fault}; {_TIME_REMEDY}")
            seconds = numbers / 1000 ** int(np.searchsorted([1e11, 1e14, 1e17], size))
            return _readable(seconds, given, column)
        texts = _texts(column).str.replace(r"\s*UTC$", "Z", regex=True)
        moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    else:
        moments, given = pd.to_datetime(column, utc=True), column.notna().to_numpy()
    return _readable((moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float), given, column)


def _readable(seconds: Floats, given: Any, column: pd.Series) -> Floats:
    if len(wrong := np.flatnonzero(given & ~(np.abs(seconds) < _LAST_SECOND))):
        shown = str(column.iloc[wrong[0]])[:40]
        raise FormatError(f"its row {wrong[0] + 1:,} has the time {shown!r}; {_TIME_REMEDY}")
    return seconds

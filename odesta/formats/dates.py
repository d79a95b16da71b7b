"""The dates in a table. If the day or the month may come first, the dates or the heading must say which."""

import datetime
import math
import re
from functools import partial

import numpy as np
import pyarrow as pa

from odesta.formats.columns import Column
from odesta.geometry.arrays import Floats

DAY_S = 86_400
SERIAL_OF_1970 = 25_569
"""The number that spreadsheets give to the first day of 1970."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def is_serial_day(number: float) -> bool:
    """Return whether a number may be a spreadsheet's for a day of the years 1982 to 2064."""
    return 30_000 < number < 60_000


def day_starts(dates: Column, stated_order: str) -> Floats:
    """Return the seconds since 1970 at which each date starts. `stated_order` is like "dmy", or empty."""
    if pa.types.is_timestamp(dates.cells.type):
        dates = dates.with_cells(dates.cells.cast(pa.date32(), safe=False))
    orders = [stated_order] if stated_order else ["dmy", "mdy"]
    read = partial(_day_start, stated=bool(stated_order))
    readings = [dates.mapped(partial(read, order=order), math.nan) for order in orders]
    best, *others = sorted(readings, key=lambda days: np.isnan(days).sum())
    if (wrong := dates.filled & np.isnan(best)).any():
        raise dates.error(int(wrong.argmax()), ", which is no date; write it like 2018-08-01")
    for other in others:
        if not np.isnan(other[dates.filled]).any() and (doubt := dates.filled & (best != other)).any():
            name = dates.heading.name
            remedy = f"name the column '{name} (dd/mm/yyyy)' or '{name} (mm/dd/yyyy)'"
            raise dates.error(int(doubt.argmax()), f", in which the day or the month may be first; {remedy}")
    return best


def _day_start(text: str, order: str, stated: bool) -> float:
    """Return the start of one date, or NaN if it is none. `order` counts where the text leaves a doubt."""
    text = re.sub(r"[T ]0?0:00(:00(\.0+)?)?$", "", text[:60])
    if re.fullmatch(r"[0-9]{5}", text) and is_serial_day(int(text)) and not stated:
        return float(int(text) - SERIAL_OF_1970) * DAY_S
    if stated and re.fullmatch(r"[0-9]{5,8}", text):
        year = "(....)" if len(text) > 6 else "(..)"
        pattern = "".join(year if part == "y" else "(..)" for part in order)
        text = "/".join(*re.findall(pattern, text.zfill(len(year) + 2)) or [()])
    parts = re.findall(r"[0-9]+", re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text))
    months = [word[:3] for word in re.findall("[a-z]+", text.lower()) if word[:3] in _MONTHS]
    if months and len(parts) == 2:
        parts, order = [parts[0], str(_MONTHS.index(months[0]) + 1), parts[1]], "dmy"
    elif re.fullmatch(r"\d\d-\d\d-\d\d", text) and not stated:
        return math.nan  # the year may be first or last
    if parts and len(parts[0]) == 4:
        order = "ymd"
    elif "." in text and not stated:
        order = "dmy"
    try:
        named = dict(zip(order, map(int, parts), strict=True))
        date = datetime.date(named["y"] + 2000 * (named["y"] < 100), named["m"], named["d"])
    except (ValueError, KeyError, OverflowError):
        return math.nan
    return float((date - datetime.date(1970, 1, 1)).days * DAY_S)

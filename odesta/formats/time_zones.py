"""Time zones as headings and cells name them: by an offset, an abbreviation or a place."""

import re
import zoneinfo

import numpy as np
import pandas as pd

from odesta.formats.text import FormatError
from odesta.geometry.arrays import Floats

_HOURS = {
    0: "Z ZULU UTC UT GMT WET",
    1: "CET MEZ WEST WAT",
    2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    8: "HKT SGT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
    -3: "BRT",
    -4: "EDT",
    -5: "EST CDT",
    -6: "MDT",
    -7: "MST PDT",
    -8: "PST AKDT",
    -9: "AKST",
    -10: "HST",
}
"""Abbreviations that stand for several zones, such as CST, IST and BST, are left out and so refused."""
_OFFSETS = {name: hours for hours, names in _HOURS.items() for name in names.split()}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]) ?(\d\d?)(?::?([0-5]\d))?H?(?: (?:UTC|\(?[A-Z]{3,4}\)?))?")


def in_utc(wall_s: Floats, zone: str) -> Floats:
    """Return the seconds since 1970 of times that clocks in a zone showed. No zone stands for UTC.

    A `FormatError` has words to follow the heading or the cell that names the zone.
    """
    zone = zone.strip(" ()[]").replace("\u2212", "-")
    if not zone or zone.upper() in _OFFSETS:
        return wall_s - 3600 * _OFFSETS.get(zone.upper(), 0)
    if (offset := _OFFSET.fullmatch(zone.upper())) and int(offset[2]) <= 14:
        return wall_s - int(offset[1] + "60") * (60 * int(offset[2]) + int(offset[3] or 0))
    try:
        place = zoneinfo.ZoneInfo(zone if "/" in zone else "")
    except (ValueError, OSError, KeyError):
        remedy = "give one such as UTC, UTC+2 or Europe/Stockholm"
        raise FormatError(f"names no one time zone by {zone[:40]!r}; {remedy}") from None
    whole_s = np.floor(wall_s)
    local = pd.to_datetime(whole_s.astype(np.int64), unit="s").tz_localize(place, "NaT", "NaT")
    if local.hasnans:
        raise FormatError(f"has times in the hour at which the clocks of {zone} change; give them in UTC")
    return (local - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy() + (wall_s - whole_s)

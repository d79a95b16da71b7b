"""Positions as AIPs, charts and maps print them."""

import re
import unicodedata
from typing import Any

import numpy as np

from odesta.formats.text import FormatError
from odesta.geometry.projection import Projection

EXAMPLE = 'write it like "593907N 0175507E" or "59.652, 17.919"'
LETTERED_POSITION = re.compile(
    r"\d[^\w\n]{0,3}[NS]\W{0,3}\d[^A-Z]{0,24}[EW]|(?<![A-Z])[NS] ?\d[^A-Z]{0,24}[EW] ?\d", re.I
)
"""Finds what is meant as a position with its letters, whether or not it can be read."""
_LONGEST = 100
_MARKS = str.maketrans({"\u2212": "-", "\u00ba": "\u00b0", "\u02da": "\u00b0", "\u00b4": "'", "`": "'"})
_BETWEEN_PARTS = re.compile("[\\s:\\-\u00b0'\"\u2018\u2019\u201c\u201d\u2032\u02b9\u02baDM]+")
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_LETTER_LAST = re.compile(r"([^NSEW]+[NSEW])([^NSEW]+[NSEW])[ ,;]*")
_LETTER_FIRST = re.compile(r"([NSEW][^NSEW]+)([NSEW][^NSEW]+)")


def _tidy(text: str) -> str:
    if len(text) > _LONGEST:
        raise FormatError("is too long for a position")
    text = unicodedata.normalize("NFKC", text.translate(_MARKS))
    text = re.sub(r"(m\s*[\d.]+)s(?=\s*[NSEW])", r"\1", text)  # as in 59d39m07sN
    return " ".join(text.upper().split())


def parse_position(text: str) -> tuple[float, float]:
    """Return the latitude and longitude in a text. A `FormatError` has words to follow the text."""
    text = _tidy(text)
    if found := _LETTER_LAST.fullmatch(text) or _LETTER_FIRST.fullmatch(text):
        first, second = (half.strip(" ,;/") for half in found.groups())
        north, east = (second, first) if re.search("[EW]", first) else (first, second)
        east = re.sub(r"^- ", "", east)
    elif re.search("[NSEW]", text):
        raise FormatError("needs one of N and S, and one of E and W")
    else:
        north, east = _unlettered(text)
    latitude, parts = _angle(north, "NS", None)
    return latitude, _angle(east, "EW", parts)[0]


def parse_angle(text: str, latitude: bool) -> float:
    """Return the degrees of a latitude or a longitude that stands alone."""
    return _angle(_tidy(text), "NS" if latitude else "EW", None)[0]


def _unlettered(text: str) -> list[str]:
    if text.count("\u00b0") == 2:
        halves = re.split("[ ,;/]+(?=[+-]?[0-9.]+ ?\u00b0)", text, maxsplit=1)
    else:
        halves = re.split(r",? +|[;/] ?", text)
        halves = text.split(",") if len(halves) == 1 else halves
    if len(halves) != 2:
        raise FormatError("is not a latitude and a longitude")
    return halves


def _angle(text: str, letters: str, packed_like: int | None) -> tuple[float, int | None]:
    """Return an angle's degrees, and the number of its parts if they were run together as in 593907."""
    what, most = ("latitude", 90) if letters == "NS" else ("longitude", 180)
    letter = "".join(re.findall("[NSEW]", text))
    if letter and letter not in (letters[0], letters[1]):
        raise FormatError(f"needs {letters[0]} or {letters[1]} for its {what}")
    body = re.sub("^[NSEW]|[NSEW]$", "", text).strip()
    negative = body.startswith("-")
    if negative and letter:
        raise FormatError(f"has both a minus and {letter}")
    body = body.lstrip("+-").replace(",", ".")
    parts = body.split(".", 2) if re.fullmatch(r"\d+\.\d+\.[\d.]+", body) else _BETWEEN_PARTS.split(body)
    parts = parts if parts[-1] else parts[:-1]
    if not 0 < len(parts) <= 3 or not all(map(_NUMBER.fullmatch, parts)) or "." in "".join(parts[:-1]):
        raise FormatError(f"has no readable {what}")
    packed = None
    if len(parts) == 1 and letter and len(parts[0].partition(".")[0]) > 2 + (most > 90):
        parts = _unpacked(parts[0], what, packed_like)
        packed = len(parts)
    degrees, *lesser = map(float, parts)
    if max(lesser, default=0) > 60:
        raise FormatError(f"has more than 60 minutes or seconds in its {what}")
    degrees += sum(value / 60**power for power, value in enumerate(lesser, 1))
    if degrees > most:
        raise FormatError(f"has a {what} past {most} degrees")
    return -degrees if negative or letter == letters[1] else degrees, packed


def _unpacked(number: str, what: str, like: int | None) -> list[str]:
    """Split 593907 into its parts. A longitude may lack a leading zero if its latitude has `like` parts."""
    digits, point, fraction = number.partition(".")
    count = len(digits) // 2
    whole = len(digits) % 2 == (what == "longitude")
    if count > 3 or (like or count) != count or not (whole or like):
        form = "DDMM or DDMMSS" if what == "latitude" else "DDDMM or DDDMMSS, as exact as the latitude"
        raise FormatError(f"has {len(digits)} digits in its {what}, which should be {form}")
    head = len(digits) - 2 * (count - 1)
    parts = [digits[:head], *re.findall("..", digits[head:])]
    return [*parts[:-1], parts[-1] + point + fraction]


def position_text(latitude: float, longitude: float, between: str = "", decimals: int = 2) -> str:
    """Return a position in degrees, minutes and seconds, as in 593907.00N 0175507.00E."""
    halves = []
    for degrees, width, letters in ((latitude, 2, "NS"), ((longitude + 180) % 360 - 180, 3, "EW")):
        minutes, rest = divmod(round(abs(degrees) * 3600 * 10**decimals), 60 * 10**decimals)
        seconds = f"{rest / 10**decimals:0{3 + decimals}.{decimals}f}"
        parts = [f"{minutes // 60:0{width}}", f"{minutes % 60:02}", seconds]
        halves.append(between.join(parts) + letters[int(degrees < 0)])
    return " ".join(halves)


def place_columns(projection: Projection, at: tuple[float, float]) -> dict[str, Any]:
    """Return a point of the plane as the columns of a table, in the case's own coordinates."""
    x, y = projection.to_written(np.array([at]))[0].tolist()
    if projection.centre is None:
        return {"x": x, "y": y}
    return {"latitude": y, "longitude": round((x + 180) % 360 - 180, 7), "position": position_text(y, x)}


def place_text(projection: Projection, at: tuple[float, float] | None) -> str:
    """Return a point of the plane as a case file would take it, or no text for None."""
    if at is None:
        return ""
    columns = place_columns(projection, at)
    return columns.get("position") or f"[{columns['x']:.2f}, {columns['y']:.2f}]"

"""Units of height, length and angle, in the spellings that headings, cells and map files have."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from odesta.formats.text import FormatError
from odesta.geometry.projection import METRES_PER_NM

METRES_PER_FOOT = 0.3048
_WORD = re.compile(r"(?:utc|gmt)[+-][\d:]+|[^\W\d_]+\d*|\d+s?|[\u00b0'\"#%]")
_PHRASES = {r"flight[ _]?levels?": "fl", r"nautical[ _]?miles?": "nm", r"wgs ?-?84|epsg:? ?4326|\(s\)": ""}


def _table(spellings: Mapping[str, float]) -> dict[str, float]:
    return {word: value for words, value in spellings.items() for word in words.split()}


_METRES = _table(
    {
        "m mtr meter meters metre metres": 1,
        "km kilometer kilometers kilometre kilometres": 1000,
        "ft f feet foot '": METRES_PER_FOOT,
    }
)
_FEET = {word: metres / METRES_PER_FOOT for word, metres in _METRES.items()}
_FEET |= _table({"fl hft": 100, "kft": 1000})
_NM = {word: metres / METRES_PER_NM for word, metres in _METRES.items()} | _table({"nm nmi": 1})
_DEGREES = _table(
    {
        "deg degs degree degrees d dd \u00b0": 1,
        "min mins minute minutes arcmin arcminutes m '": 1 / 60,
        'sec secs second seconds arcsec arcseconds "': 1 / 3600,
        "rad radian radians": 180 / math.pi,
        "e7": 1e-7,
        "e6 microdegrees": 1e-6,
    }
)
_MULTIPLES = _table({"100 100s x100 hundred hundreds": 100, "1000 1000s x1000 thousand thousands": 1000})
_FILLERS = {"in", "of", "the", "x", "decimal", "dec"}
_ABOVE_GROUND = {"agl", "agnd", "asfc", "aal", "gnd", "sfc", "ground", "surface"}
_ABOUT_HEIGHTS = _FILLERS | _ABOVE_GROUND | {"msl", "amsl", "asl", "above", "mean", "sea", "level", "alt"}
_ABOUT_HEIGHTS |= {"std", "qnh", "qne", "baro", "barometric", "pressure", "geo", "geometric", "gps", "gnss"}
_NORTH_OR_EAST, _SOUTH_OR_WEST = {"n", "e", "north", "east"}, {"s", "w", "south", "west"}
_ABOUT_ANGLES = _FILLERS | _NORTH_OR_EAST | _SOUTH_OR_WEST | {"arc", "etrs89", "nad83"}
_PACKED = re.compile(r"dms|ddm|d{2,3}mm(ss)?")
UNIT_WORDS = frozenset({*_FEET, *_NM, *_DEGREES, *_MULTIPLES, *_ABOUT_HEIGHTS, *_ABOUT_ANGLES} - {"x", "alt"})
"""The words that may stand beside a column's name, without brackets, to say how it is measured."""


def words_of(text: str) -> list[str]:
    """Return the words of a heading or a unit in lower case. A capital starts a word, as in flightId."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).lower().replace("\u00ba", "\u00b0")
    return _WORD.findall(text)


def abbreviated(text: str) -> str:
    """Return a text with each unit of two words, such as "nautical miles", written as one."""
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, f" {word} ", text, flags=re.I)
    return text


def _unit_words(text: str) -> list[str]:
    return words_of(abbreviated(text).lower())


def _factor(words: list[str], units: Mapping[str, float], others: set[str], known: str) -> float | None:
    """Return the factor of the one unit among some words, or None if there is none. Others are refused."""
    factors = {units[word] for word in words if word in units}
    multiples = [_MULTIPLES[word] for word in words if word in _MULTIPLES]
    if set(words) - {*units, *others, *_MULTIPLES} or len(factors) > 1 or (multiples and not factors):
        raise FormatError(f"has a unit that is not understood; give {known}")
    return factors.pop() * math.prod(multiples) if factors else None


class HeightUnit(NamedTuple):
    """What some words say of heights: the feet in one unit, if they name one, and where heights start."""

    feet: float | None
    above_ground: bool


def height_unit(text: str) -> HeightUnit:
    """Return the meaning of words such as "m MSL". A `FormatError` has words to follow the text."""
    words = _unit_words(text)
    feet = _factor(words, _FEET, _ABOUT_HEIGHTS, "ft, m, km or FL")
    return HeightUnit(feet, bool(_ABOVE_GROUND.intersection(words)))


def length_unit_nm(text: str) -> float | None:
    """Return the NM in the unit that some words name, or None if they name none."""
    return _factor(_unit_words(text), _NM, _FILLERS | _NORTH_OR_EAST | {"y"}, "NM, km, m or ft")


class AngleUnit(NamedTuple):
    """What some words say of latitudes or longitudes."""

    degrees: float
    southward_or_westward: bool
    packed_parts: int
    """How many parts are run together: 2 in DDMM, 3 in DDMMSS, and otherwise 1."""


def angle_unit(text: str) -> AngleUnit:
    words = _unit_words(re.sub(r"(?i)(?<=d)\.d+\b|(?<=m)\.m+\b|(?<=s)\.s+\b", "", text))
    backwards = bool(_SOUTH_OR_WEST.intersection(words)) and not _NORTH_OR_EAST.intersection(words)
    if packed := next(filter(_PACKED.fullmatch, words), None):
        return AngleUnit(1, backwards, 3 if packed.endswith("s") else 2)
    if words[:1] in (["dd"], ["ddd"], ["deg"], ["d"], ["\u00b0"]) and {"mm", "min", "m", "'"} & set(words):
        return AngleUnit(1, False, 3)  # as in DD:MM:SS, whose cells have marks of their own
    return AngleUnit(
        _factor(words, _DEGREES, _ABOUT_ANGLES, "degrees, minutes or radians") or 1, backwards, 1
    )

"""What a column's heading says: which quantity it holds, and in what unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from odesta.formats.units import UNIT_WORDS, abbreviated, words_of

_NAMES = {
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "position": "position coordinates coordinate latlon latlong latitudelongitude",
    "minutes": "minutes min mins",
    "seconds": "seconds sec secs",
    "hemisphere": "hemisphere hem ns ew latdir londir latdirection londirection lathem lonhem latref lonref "
    "latituderef longituderef latitudehemisphere longitudehemisphere lathemisphere lonhemisphere",
    "x": "x",
    "y": "y",
    "value": "value heat",
    "unit": "unit units uom altitudeunit altitudeunits altunit altitudeuom",
    "area": "name area areaname airspace airspacename sector sectorname zone designator ident polygon "
    "polygonid shapeid id",
    "part": "part ring piece",
    "order": "sequence seq sequencenumber order vertexindex vertex pointnumber pointno point number no nr #",
    "time": "timestamp time timeover datetime utc timeofday epoch",
    "date": "date day",
    "timezone": "timezone tz utcoffset",
    "altitude": "altitude alt altbaro flightlevel fl baroaltitude height level geoaltitude altgeom",
    "flight_id": "flightid ectrlid",
    "icao24": "icao24 hex",
    "callsign": "callsign flight",
    "entry": "entry entryfix entrypoint fix",
    "wake": "wake wakeclass wakecategory wakecat wtc class",
    "aircraft_type": "typecode aircrafttype actype icaotype type",
    "onground": "onground isonground ground gnd",
    "airborne": "airborne inair",
    "last_position": "lastposupdate lastposition timeposition",
    "last_contact": "lastcontact",
}
"""For each quantity, its names without spaces or underscores. Of two columns, the earlier name is taken."""
_MEANINGS = {name: (key, rank) for key, names in _NAMES.items() for rank, name in enumerate(names.split())}
_ALSO_UNITS = {"minutes", "min", "seconds", "sec", "utc", "epoch", "fl", "ground", "gnd", "level"}
"""Beside another name these are its unit, as in "UTC time" or "FL altitude"."""
_BRACKETS = re.compile(r"[(\[{](.*)")
_ABOUT_TIMES = re.compile(
    r"(utc|gmt)([+-].*)?|z|zulu|local|lt|[a-z]{1,3}[sd]t|[cewm]et|msk|[mnu]s|(milli|micro|nano)?seconds|millis"
    r"|h|hours|days|unix|epoch|iso|wgs84|dms|ddm|d{2,3}mm(ss)?|hhmm(ss)?"
)


class Heading(NamedTuple):
    """A column's heading as it is written, and its meaning. `key` is empty if odesta has no use for it."""

    text: str
    key: str = ""
    name: str = ""
    """The name, of those in `_NAMES`, by which it was known."""
    rank: int = 0
    unit: str = ""
    """Whatever else the heading says, in brackets or beside the name."""


@lru_cache(10_000)
def heading_of(text: str) -> Heading:
    """Return the meaning of a heading such as "Altitude (m)", "alt_ft" or "Time Over"."""
    text = text.strip(" \t\"'\ufeff\u00a0")
    bracketed = _BRACKETS.search(text)
    words = words_of(abbreviated(_BRACKETS.sub("", text).lstrip("#") or text))[:8]
    spans = [(start, end) for start in range(len(words)) for end in range(start + 1, len(words) + 1)]
    for start, end in sorted(spans, key=lambda span: (words[span[0]] in _ALSO_UNITS, span[0] - span[1])):
        name, rest = "".join(words[start:end]), words[:start] + words[end:]
        if name in _MEANINGS and all(word in UNIT_WORDS or _ABOUT_TIMES.fullmatch(word) for word in rest):
            unit = " ".join([*rest, re.sub(r"[()\[\]{}]", " ", bracketed[1]) if bracketed else ""])
            key, rank = _MEANINGS[name]
            return Heading(text, key, name, rank, unit.strip())
    return Heading(text)

"""The floor and the ceiling that a map file gives a feature, in any usual unit."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from odesta.formats.text import FormatError
from odesta.formats.units import HeightUnit, height_unit

_NOUNS = r"(?:limit|ceiling|alt|altitude|level|height|val|value)?"
_KEYS = {
    "floor": re.compile(rf"(?:floor|lower|min|minimum|bottom|base){_NOUNS}(.*)"),
    "ceiling": re.compile(rf"(?:ceiling|upper|max|maximum|top){_NOUNS}(.*)"),
}
_TOO_COMMON = {"min", "max", "minimum", "maximum", "bottom", "base", "top", "minvalue", "maxvalue"}
"""Keys that mean other things too, so that they only count if their value has a unit."""
_ABOUT_THE_LEVEL = re.compile(r"units?|uom|code|ref|reference|referencedatum|datum")
_UNIT_IN_A_KEY = re.compile(r"(?:in)?(ft|feet|fl|flightlevel|k?m|meters|metres)?(a?msl|agl)?")
_OPENAIP = {"unit": {0: "m", 1: "ft", 6: "FL"}, "referencedatum": {0: "GND", 1: "MSL", 2: "STD"}}
"""The numbers by which openAIP's exports give a limit's unit and where it is measured from."""
_NO_LIMIT = re.compile(r"(?i)gnd|sfc|ground|surface|msl|unl|unlim|unltd|unlimited|")
_LEVEL = re.compile(r"([A-Za-z ]*?) ?([0-9]{1,3}(?:[,' ][0-9]{3})+|[0-9]*\.?[0-9]+\.?) ?(\D*)")
_LEAST_BARE_FT = 1000
"""A level with no unit is taken as feet from here up. Below, it may as well be a flight level."""


class Level(NamedTuple):
    """A floor or a ceiling. `feet` is None if there is no limit that way."""

    feet: float | None = None
    above_ground: bool = False
    guessed_unit: bool = False


def level_of(properties: Mapping[str, Any], which: str) -> Level:
    """Return the "floor" or the "ceiling" in a feature's properties. A `FormatError` follows its name."""
    bare = {key: re.sub(r"[\W_]", "", key) for key, value in properties.items() if value not in (None, "")}
    rests = {key: found[1] for key, name in bare.items() if (found := _KEYS[which].fullmatch(name))}
    about = " ".join(str(properties[key]) for key, rest in rests.items() if _ABOUT_THE_LEVEL.fullmatch(rest))
    for key in sorted(rests, key=lambda key: rests[key] != "ft"):
        unit, text = _UNIT_IN_A_KEY.fullmatch(rests[key]), _as_text(properties[key])
        if unit and (bare[key] not in _TOO_COMMON or re.search(r"(?i)\d ?(ft|m)\b|^FL", text)):
            if re.search(r"(?i)\bunl", about):
                return Level()
            try:
                return _level(text, height_unit(f"{unit[1] or ''} {unit[2] or ''} {about}"))
            except FormatError as error:
                raise FormatError(f"has {key} = {text[:40]!r}, which {error}") from None
    return Level()


def _as_text(value: Any) -> str:
    """Return a level as text. openAIP gives an object with the value, its unit and its datum."""
    if not isinstance(value, Mapping):
        return str(value)
    members = {str(key).lower(): each for key, each in value.items()}
    said = [members.get("value")]
    for key, words in _OPENAIP.items():
        code = members.get(key, "")
        said.append(words.get(code, f"code{code}") if type(code) is int else code)
    return " ".join(map(str, said))


def _level(text: str, of_key: HeightUnit) -> Level:
    if _NO_LIMIT.fullmatch(text := " ".join(text[:100].partition(";")[0].split())):
        return Level()
    if not (found := _LEVEL.fullmatch(text)):
        raise FormatError("is no level; write one like 4500 ft, 1500 m or FL95")
    number, own = float(re.sub("[,' ]", "", found[2])), height_unit(f"{found[1]} {found[3]}")
    feet = 100 if found[1].upper() == "F" else own.feet or of_key.feet
    if not feet and 0 < number < _LEAST_BARE_FT:
        raise FormatError("may be in feet, in metres or a flight level; add its unit")
    if number * (feet or 1) >= 1e6:
        raise FormatError("is too high; check its unit")
    above_ground = number > 0 and (own.above_ground or of_key.above_ground)
    return Level(round(number * (feet or 1), 6), above_ground, not feet and number > 0)

"""Choosing among the features of a map file: areas by name, and routes and sectors by kind."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache, lru_cache

import shapely

from odesta.formats.features import Feature
from odesta.formats.text import FormatError

_ROUTE_KINDS = ("route", "sid", "waypoint", "flown", "flow", "vectors")
OWN_KINDS = (
    *_ROUTE_KINDS,
    "sector",
    "hotspot",
    "cell",
    "disc",
    "boundary",
    "corner",
    "airspace",
    "violation",
)
"""The values of a feature's `kind` that have a meaning to odesta."""
_LISTED = 15
_PIECE = re.compile(r" ?\(\d+ ?/ ?\d+\)$")
"""The ending of a name such as "DOLSKO TMA (2/4)"."""


@lru_cache(100_000)
def folded(name: str) -> str:
    """Return a name without case, accents or extra spaces."""
    letters = unicodedata.normalize("NFKD", name[:500].casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def shapes_of(feature: Feature) -> list[shapely.Geometry]:
    try:
        return feature.shapes()
    except FormatError as error:
        raise FormatError(f"in {feature.name[:60]!r} {error}" if feature.name else str(error)) from None


def named_areas(features: Sequence[Feature], names: Sequence[str]) -> list[shapely.Polygon]:
    """Return the polygons that answer to some names, or with no names those of the file's only area."""
    chosen = sole_or_named(features, names, '{file = "...", name = "..."}')
    return [polygon for each in chosen for polygon in polygons_of(each)]


def sole_or_named(features: Sequence[Feature], names: Sequence[str], how: str) -> list[Feature]:
    """Return the areas that answer to some names, or the only one. `how` is the way to give a name."""
    chosen = named_features(features, names)
    if not names and len({_PIECE.sub("", folded(each.name)) for each in chosen}) > 1:
        raise FormatError(f"it has several areas; choose with {how} among {listing(_shown(chosen))}")
    return chosen


def named_features(features: Sequence[Feature], names: Sequence[str]) -> list[Feature]:
    """Return the areas that answer to some names, or with no names all of them."""
    drawn = [each for each in features if each.form != "other"]
    areas = [each for each in drawn if each.form == "area"] or drawn
    if not areas:
        raise FormatError("it has no polygons; give a file with the area drawn as one")
    return list(dict.fromkeys(each for name in names for each in _matches(areas, drawn, name))) or areas


def polygons_of(feature: Feature) -> list[shapely.Polygon]:
    shapes = shapes_of(feature)
    if any(shape.geom_type == "LineString" and not _is_ring(shape) for shape in shapes):
        raise FormatError("it has an open line where a polygon belongs; close the line")
    return [shapely.Polygon(shape) for shape in shapes]


def _matches(areas: Sequence[Feature], drawn: Sequence[Feature], name: str) -> list[Feature]:
    wanted = folded(name)
    pattern = re.sub(r"[\[?]", r"[\g<0>]", wanted)

    @cache
    def fits(word: str) -> bool:
        return fnmatchcase(folded(word), pattern) or _PIECE.sub("", folded(word)) == wanted

    for among in (areas, drawn):
        same = [each for each in among if each.name.casefold() == name.casefold()]
        alike = [each for each in among if fits(each.name)]
        spellings = {each.name.casefold() for each in alike}
        if same and len(spellings) > 1 and len({folded(each.name) for each in alike}) == 1:
            alike = same  # the names differ by their accents
        if found := alike or [each for each in among if any(map(fits, each.aliases))]:
            return found
    shown = {folded(word): word for word in _shown(areas)}
    if partly := [word for key, word in shown.items() if all(part in key for part in wanted.split())]:
        remedy = "give one in full" + (", or a list or a pattern with * to join them" if partly[1:] else "")
        raise FormatError(f"{name!r} is only a part of the name of {listing(partly)}; {remedy}")
    nearest = difflib.get_close_matches(wanted, list(shown)[:20_000], _LISTED, 0)
    those = listing([*(shown[key] for key in nearest), *(v for k, v in shown.items() if k not in nearest)])
    raise FormatError(f"it has no area named {name!r}; choose among {those}")


def _shown(areas: Iterable[Feature]) -> list[str]:
    """Return the names to offer. A folder's name stands for those in it that start with it, as walls do."""
    names = []
    for each in areas:
        folders = [word for word in each.aliases if word and each.name.startswith(f"{word} ")]
        names += folders if folders and not each.properties else [each.name]
    return [name for name in dict.fromkeys(names) if name]


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(repr(name[:60]) for name in names[:_LISTED]) + more or "no names, as it has none"


def of_kind(features: Sequence[Feature], kind: str) -> list[Feature]:
    """Return the features of a kind. If none is marked, open lines are routes and closed shapes sectors."""
    kinds = [str(each.properties.get("kind")).strip().lower() for each in features]
    if kind in kinds or kind == "sid":
        return [each for each, its in zip(features, kinds, strict=True) if its == kind]
    unsaid = (each for each, its in zip(features, kinds, strict=True) if its not in OWN_KINDS)
    return [each for each in unsaid if each.form != "other" and encloses(each) == (kind == "sector")]


def encloses(feature: Feature) -> bool:
    if feature.form != "line":
        return feature.form == "area"
    return all(map(_is_ring, shapes_of(feature)))


def _is_ring(line: shapely.LineString) -> bool:
    return line.is_closed and len(line.coords) > 3


def route_line(feature: Feature) -> shapely.LineString:
    """Return the one line of a route, which may be given leg by leg."""
    lines = shapes_of(feature) if feature.form == "line" else []
    if len(lines) > 1:
        lines = list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))))
    if len(lines) != 1:
        remedy = "give a LineString of two points or more"
        raise FormatError(f"its route {feature.name} is not one line; {remedy}")
    return lines[0]

"""Reading what a user has marked in a design's file: the locks, and the names given to waypoints."""

from collections.abc import Callable, Iterator, Sequence

import shapely

from odesta.design import Lock, NamedPoint
from odesta.formats.feature_choice import shapes_of
from odesta.formats.features import Feature
from odesta.formats.text import FormatError
from odesta.geometry.segments import spot

_InPlane = Callable[[shapely.Geometry], shapely.Geometry]
_TRUTH = {
    "true": True,
    "1": True,
    "yes": True,
    "false": False,
    "0": False,
    "no": False,
    "": False,
    "none": False,
}


def _is_set(feature: Feature, key: str) -> bool:
    if (word := str(feature.properties.get(key)).strip().lower()) not in _TRUTH:
        raise FormatError(f"its feature {feature.name[:60]!r} has {key} = {word[:20]!r}; give true or false")
    return _TRUTH[word]


def locks_in(features: Sequence[Feature], routes: Sequence[Feature], in_plane: _InPlane) -> Iterator[Lock]:
    """Yield the locks. A sector locks each of its rings. A SID that is not among `routes` never moves."""
    for feature in (each for each in features if _is_set(each, "locked")):
        kind = "route" if feature in routes else str(feature.properties.get("kind")).strip().lower()
        kind = "boundary" if feature.form == "area" and kind in ("sector", "none") else kind
        if kind not in ("route", "waypoint", "corner", "boundary", "sid"):
            remedy = "lock a route, a SID, a waypoint, a sector, a boundary or a corner"
            raise FormatError(
                f"its feature {feature.name[:60]!r} of the kind {kind[:20]!r} is locked; {remedy}"
            )
        for shape in map(in_plane, shapes_of(feature) if kind != "sid" else ()):
            for part in shapely.get_rings(shape) if feature.form == "area" else [shape]:
                yield Lock(kind, tuple(map(spot, shapely.get_coordinates(part))))


def names_in_design(features: Sequence[Feature], in_plane: _InPlane) -> Iterator[NamedPoint]:
    for feature in features:
        if feature.properties.get("kind") == "waypoint" and feature.name and _is_set(feature, "renamed"):
            for shape in shapes_of(feature):
                yield NamedPoint(feature.name[:200], spot(shapely.get_coordinates(in_plane(shape))[0]))

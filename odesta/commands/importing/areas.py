"""The boundary and the restricted areas of an imported case."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from odesta.case import size_limits
from odesta.commands.importing.draft import Draft, pairs_of
from odesta.formats.feature_choice import listing, polygons_of
from odesta.formats.features import Feature
from odesta.formats.levels import level_of
from odesta.formats.text import FormatError
from odesta.geometry.pieces import polygons_in, united
from odesta.geometry.projection import Projection

ENTRY_RING_NM, _ROOM_NM, _MARGIN_NM = 40, 30, 1
DEFAULT_RULE = (
    f"the boundary, which is the convex outline {_MARGIN_NM} NM round the entries, their STARs and all "
    f"within {_ROOM_NM} NM of a threshold. Give the real one with --boundary"
)
_THINNED_NM = 0.02
"""A boundary loses the corners that change it by less than this."""


def around(thresholds: shapely.MultiPoint, radius_nm: float) -> shapely.Polygon:
    return thresholds.buffer(radius_nm).convex_hull


def default_boundary(thresholds: shapely.MultiPoint, stars: Sequence[shapely.Geometry]) -> shapely.Polygon:
    """Return the boundary of `DEFAULT_RULE`. With no STARs it reaches as far as their entries would."""
    room = [
        each.buffer((_ROOM_NM if stars else ENTRY_RING_NM) / np.cos(np.pi / 12), 3)
        for each in thresholds.geoms
    ]
    hull = shapely.GeometryCollection([*room, *stars]).convex_hull
    return hull.buffer(_MARGIN_NM, join_style="mitre").simplify(_MARGIN_NM / 4)


def _in_plane(features: Sequence[Feature], plane: Projection) -> list[shapely.Polygon]:
    """Return the pieces that some areas make together, with their holes filled."""
    polygons = [polygon for each in features for polygon in polygons_of(each)]
    if (np.abs(shapely.get_coordinates(polygons)) > (360, 90)).any():
        raise FormatError("its coordinates are not longitude and latitude, in that order; save it in WGS 84")
    filled = (
        shapely.transform(shapely.Polygon(each.exterior), plane.from_written)
        for each in united(polygons, True)
    )
    return [part for each in filled for part in polygons_in(shapely.make_valid(each).simplify(_THINNED_NM))]


def given_boundary(
    features: Sequence[Feature], plane: Projection, thresholds: shapely.MultiPoint
) -> shapely.Polygon:
    """Return the piece of some areas that holds the thresholds."""
    pieces = _in_plane(features, plane)
    if not (holding := [each for each in pieces if each.covers(thresholds)]):
        gap_nm = max(min(shapely.distance(pieces, each), default=0) for each in thresholds.geoms)
        fault = (
            f"a threshold is {gap_nm:,.1f} NM outside the area"
            if gap_nm
            else "no one piece holds the thresholds"
        )
        raise FormatError(f"{fault}; choose an area that holds the runways")
    return shapely.Polygon(holding[0].exterior)


def ceiling_of(features: Sequence[Feature]) -> float | None:
    """Return the highest ceiling of some areas, or None unless each has one above sea level that is clear."""
    try:
        levels = [level_of(each.properties, "ceiling") for each in features]
    except FormatError:
        return None
    feet = [each.feet for each in levels if each.feet and not each.above_ground]
    return max(feet) if len(feet) == len(levels) else None


def add_restricted(
    draft: Draft,
    features: Sequence[Feature],
    plane: Projection,
    airspace: shapely.Polygon,
    flown: shapely.Geometry,
) -> None:
    """Add the restricted areas in the airspace that today's routes, `flown`, keep out of."""
    tables: list[dict[str, Any]] = []
    crossed, unread = list[str](), list[str]()
    for feature, polygon in _near(features, plane, airspace, unread):
        if polygon.intersects(flown):
            crossed.append(feature.name)
        elif len(tables) < size_limits.RESTRICTED_AREAS:
            top = {"ceiling_ft": round(feet)} if (feet := ceiling_of([feature])) else {}
            corners = pairs_of(plane, polygon.exterior.coords[:-1])
            tables.append({"name": feature.name[:100].strip() or "Restricted", **top, "boundary": corners})
    if tables:
        draft.data["airspace"]["restricted"] = tables
        draft.assume("airspace.restricted", "these areas are always active, from the ground up")
    if crossed:
        names = listing(list(dict.fromkeys(crossed)))
        draft.assume(
            "airspace", f"routes may cross the restricted areas {names}, as today's routes or finals do"
        )
    if unread:
        draft.remark(
            "airspace", f"{len(unread)} restricted areas cannot be read, and are left out: {unread[0]}."
        )


def _near(
    features: Sequence[Feature], plane: Projection, airspace: shapely.Polygon, unread: list[str]
) -> Iterator[tuple[Feature, shapely.Polygon]]:
    """Yield the pieces of areas that reach into the airspace. An area with a bad record goes to `unread`."""
    for feature in features:
        try:
            corners = shapely.get_coordinates(shapely.envelope(polygons_of(feature)))
            if shapely.MultiPoint(plane.from_written(corners)).convex_hull.dwithin(airspace, 10):
                yield from (
                    (feature, each) for each in _in_plane([feature], plane) if each.intersects(airspace)
                )
        except FormatError as error:
            unread.append(str(error).rpartition(";")[0])

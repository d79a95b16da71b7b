"""What the schema cannot see: whether a case's parts are complete, fit together and are not too large.

The checks read the raw data, and skip only the values that are malformed. So a misspelt key
hides no fault of geometry, and all are reported together.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import shapely
from pydantic import TypeAdapter, ValidationError

from odesta.arrays import Floats
from odesta.case import limits, schema
from odesta.case.heat import HeatTable
from odesta.case.wording import Place, item_at, key_name
from odesta.geometry.projection import Projection
from odesta.geometry.segments import SAME_NM, TOUCH_NM, along, covered

_SWAPPED = "latitude and longitude look swapped, so write [latitude, longitude]"
_FAR_NM = 50
_OUTLINE = ("airspace", "boundary")
_THRESHOLD = ("runway", "threshold")


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(getattr(schema, kind))


class _Draft:
    """A case's raw data, of which any part may be malformed."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.data = data
        self.method = data.get("method", "joint")
        self.latlon = data.get("coordinates", "latlon") == "latlon"
        self.projection = Projection()
        self.problems: list[str] = []

    def get(self, place: Place, kind: str) -> Any:
        """The value at a place, if it has the schema's type of that name; else None."""
        try:
            return _adapter(kind).validate_python(item_at(self.data, place))
        except ValidationError:
            return None

    def items(self, place: Place, most: int) -> list[Place]:
        found = item_at(self.data, place)
        return [(*place, i) for i in range(min(len(found), most))] if isinstance(found, list | tuple) else []

    def report(self, place: Place, fault: str) -> None:
        self.problems.append(f"{key_name(self.data, place)} {fault}")

    def pairs(self, place: Place, kind: str) -> Floats | None:
        """The pairs at a place, if they are all places on Earth."""
        if (found := self.get(place, kind)) is None:
            return None
        pairs = np.array(found).reshape(-1, 2)
        if self.latlon:
            for lat, lon in pairs:
                if abs(lat) > 90 or not -180 <= lon <= 360:
                    hint = _SWAPPED if abs(lon) <= 90 and abs(lat) <= 180 else "write [latitude, longitude]"
                    remedy = f'{hint} in degrees, or set coordinates = "xy" for NM'
                    self.report(place, f"has [{lat:g}, {lon:g}], which is no place on Earth; {remedy}")
                    return None
        return pairs

    def mended(self, pairs: Floats) -> Iterator[tuple[Floats, str]]:
        """Where pairs would lie in the plane after each usual slip is undone, and how to undo it."""
        if self.latlon:
            if (np.abs(pairs[:, 1]) <= 90).all():
                yield self.projection.to_plane(pairs[:, ::-1]), _SWAPPED
            yield (
                self.projection.to_plane(pairs * (-1, 1)),
                "the latitude's sign looks wrong, as south is negative",
            )
            yield (
                self.projection.to_plane(pairs * (1, -1)),
                "the longitude's sign looks wrong, as west is negative",
            )


def case_problems(data: Mapping[str, Any], heat: HeatTable | None) -> list[str]:
    draft = _Draft(data)
    _check_needs(draft)
    airspace = _airspace(draft)
    areas = dict(_restricted(draft, airspace))
    final = _final(draft, airspace, areas)
    if draft.method != "sectors":  # which ignores them
        _check_entries(draft, airspace, areas, final)
        _check_sids(draft, airspace)
    if airspace is not None:
        _check_grids(draft, airspace)
        if heat is not None:
            _check_heat(draft, airspace, np.array(heat.rows))
    return draft.problems


def _check_needs(draft: _Draft) -> None:
    needs: list[Place] = [("runway",), ("entries",)] if draft.method in schema.ROUTE_METHODS else []
    if draft.method in schema.SECTOR_METHODS:
        needs.append(("sectors", "count"))
    for place in needs:
        if item_at(draft.data, place) in (None, [], ()):
            draft.report(place, f'is missing; add it, as method = "{draft.method}" needs it')
    count, most_loads = (
        draft.get(("sectors", "count"), "Count"),
        item_at(draft.data, ("sectors", "max_taskload")),
    )
    if count and isinstance(most_loads, list | tuple) and len(most_loads) not in (0, 1, count):
        remedy = f"give one, or one for each of the {count} sectors"
        draft.report(("sectors", "max_taskload"), f"has {len(most_loads)} values; {remedy}")
    entries = draft.items(("entries",), limits.ENTRIES)
    demands = [draft.get((*entry, "demand"), "Amount") for entry in entries]
    if demands and None not in demands and max(demands) < 1 / limits.MAGNITUDE:
        draft.report(("entries",), "all have a demand of 0; give at least one some traffic")
    for place, most in ((("entries",), limits.ENTRIES), (("sids",), limits.SIDS)):
        names = Counter(draft.get((*item, "name"), "Name") for item in draft.items(place, most))
        for name, count in names.items():
            if name and count > 1:
                draft.report(place, f"has {count} named {name!r}; give each its own name")


def _polygon(draft: _Draft, place: Place, pairs: Floats, points: Floats) -> shapely.Polygon | None:
    polygon = shapely.Polygon(points)
    if polygon.convex_hull.area < TOUCH_NM:
        draft.report(place, "encloses no area; give at least three corners that are not on one line")
    elif not polygon.is_valid:
        where = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()[:2]
        corner = int(np.hypot(*(points - np.array(where, float)).T).argmin()) if where else 0
        near = f"near its point {corner + 1}, [{pairs[corner, 0]:g}, {pairs[corner, 1]:g}]"
        draft.report(place, f"crosses or touches itself {near}; list the corners in order round the edge")
    else:
        return polygon
    return None


def _airspace(draft: _Draft) -> shapely.Polygon | None:
    if (pairs := draft.pairs(_OUTLINE, "Ring")) is None:
        return None
    if draft.latlon:
        draft.projection = Projection.amid(pairs)
    points = draft.projection.to_plane(pairs)
    centre = np.median(points, axis=0)
    reach = np.hypot(*(points - centre).T)
    worst = int(reach.argmax())
    slips = (
        hint
        for mended, hint in draft.mended(pairs[[worst]])
        if 4 * max(np.hypot(*(mended[0] - centre)), np.median(reach), _FAR_NM) < reach[worst]
    )
    if hint := next(slips, None):
        draft.report((*_OUTLINE, worst), f"is {reach[worst]:,.0f} NM from the other corners; {hint}")
    elif (span := np.ptp(points, axis=0).max()) > limits.AIRSPACE_SPAN_NM:
        remedy = f"check its point {worst + 1}, and its units"
        draft.report(_OUTLINE, f"spans {span:,.0f} NM; the limit is {limits.AIRSPACE_SPAN_NM:,}, so {remedy}")
    else:
        threshold = draft.get(_THRESHOLD, "Pair")
        if draft.latlon and threshold and abs(threshold[0]) <= 90 and _reach(draft, threshold) <= span:
            draft.projection = Projection(threshold)  # the plane in which the case will be solved
        return _polygon(draft, _OUTLINE, pairs, draft.projection.to_plane(pairs))
    return None


def _reach(draft: _Draft, pair: tuple[float, float]) -> float:
    return float(np.hypot(*draft.projection.to_plane(pair)[0]))


def _nearby(draft: _Draft, place: Place, kind: str, airspace: shapely.Polygon | None) -> Floats | None:
    """The pairs at a place, in the plane, unless one is far off through a slip that can be named."""
    if (pairs := draft.pairs(place, kind)) is None or airspace is None:
        return None
    points = draft.projection.to_plane(pairs)
    distance = shapely.distance(airspace, shapely.points(points))
    worst = int(distance.argmax())
    far = distance[worst] > max(airspace.length / 2, _FAR_NM)
    for mended, hint in draft.mended(pairs[[worst]]) if far else ():
        if airspace.distance(shapely.Point(mended[0])) <= min(distance[worst] / 10, _FAR_NM):
            culprit = place if kind == "Pair" else (*place, worst)
            draft.report(
                culprit, f"is {distance[worst]:,.0f} NM from airspace.boundary; in one of them {hint}"
            )
            return None
    return points


def _restricted(draft: _Draft, airspace: shapely.Polygon | None) -> Iterator[tuple[str, shapely.Polygon]]:
    for area in draft.items(("airspace", "restricted"), limits.RESTRICTED_AREAS):
        place = (*area, "boundary")
        if (points := _nearby(draft, place, "Ring", airspace)) is not None:
            polygon = _polygon(draft, place, np.array(draft.get(place, "Ring")), points)
            if polygon is not None:
                yield key_name(draft.data, area), polygon.buffer(-TOUCH_NM)


def _final(
    draft: _Draft, airspace: shapely.Polygon | None, areas: dict[str, shapely.Polygon]
) -> shapely.LineString | None:
    if (points := _nearby(draft, _THRESHOLD, "Pair", airspace)) is None or airspace is None:
        return None
    if (outside := airspace.distance(shapely.Point(points[0]))) > SAME_NM:
        remedy = "check its latitude and longitude" if draft.latlon else "move it"
        draft.report(_THRESHOLD, f"is {outside:,.1f} NM outside the boundary; {remedy} or widen the airspace")
        return None
    heading = draft.get(("runway", "heading_deg"), "Heading")
    length = draft.get(("runway", "final_nm"), "Length")
    if heading is None or length is None or draft.method not in schema.ROUTE_METHODS:
        return None
    final = shapely.LineString([points[0] - length * along(heading), points[0]])
    faults = [f"enters {name}" for name, area in areas.items() if area.intersects(final)]
    if not airspace.buffer(TOUCH_NM).covers(final):
        faults.append("leaves the airspace")
    for fault in faults:
        remedy = "shorten it, or check that runway.heading_deg is the heading of landing"
        draft.report(("runway", "final_nm"), f"gives a final approach that {fault}; {remedy}")
    return final


def _check_entries(
    draft: _Draft,
    airspace: shapely.Polygon | None,
    areas: dict[str, shapely.Polygon],
    final: shapely.LineString | None,
) -> None:
    seen: dict[str, shapely.Point] = {}
    for entry in draft.items(("entries",), limits.ENTRIES):
        if (points := _nearby(draft, (*entry, "at"), "Pair", airspace)) is None or airspace is None:
            continue
        point = shapely.Point(points[0])
        if (outside := airspace.distance(point)) > limits.ENTRY_OUTSIDE_NM + TOUCH_NM:
            remedy = f"move it to within {limits.ENTRY_OUTSIDE_NM} NM or widen the airspace"
            draft.report(entry, f"is {outside:,.1f} NM outside the boundary; {remedy}")
        for name, area in areas.items():
            if area.intersects(point):
                draft.report(entry, f"lies in {name}; move one of them")
        if final is not None and final.distance(point) <= TOUCH_NM:
            draft.report(entry, "lies on the final approach; move it or shorten runway.final_nm")
        for name, other in seen.items():
            if other.distance(point) <= TOUCH_NM:
                draft.report(entry, f"is at the same place as {name}; make them one entry")
        seen[key_name(draft.data, entry)] = point


def _check_sids(draft: _Draft, airspace: shapely.Polygon | None) -> None:
    for sid in draft.items(("sids",), limits.SIDS):
        points = _nearby(draft, (*sid, "points"), "Line", airspace)
        if points is not None and np.ptp(points, axis=0).max() <= TOUCH_NM:
            draft.report((*sid, "points"), "are all at one place; give the track from the runway outwards")
        elif points is not None and airspace is not None and airspace.disjoint(shapely.LineString(points)):
            draft.report((*sid, "points"), "are all outside the airspace; check them, or remove this SID")


def _check_grids(draft: _Draft, airspace: shapely.Polygon) -> None:
    west, south, east, north = airspace.bounds
    # A grid that may be turned to any angle has to cover the circle round the airspace.
    across = 2 * shapely.minimum_bounding_radius(airspace)
    wide, high = (across, across) if draft.latlon else (east - west, north - south)
    for table, default, methods, most in (
        ("routes", schema.Routes(), schema.ROUTE_METHODS, limits.ROUTE_GRID_POINTS),
        ("sectors", schema.Sectors(), schema.SECTOR_METHODS, limits.SECTOR_GRID_POINTS),
    ):
        place = (table, "grid_nm")
        pitch = default.grid_nm if item_at(draft.data, place) is None else draft.get(place, "Length")
        if pitch and draft.method in methods and (points := (wide / pitch + 1) * (high / pitch + 1)) > most:
            half = (wide + high) / 2
            least = (half + math.sqrt(half**2 + (most - 1) * wide * high)) / (most - 1)
            remedy = f"the limit is {most:,}, so give {math.ceil(least * 100) / 100:g} or more"
            draft.report(place, f"is {pitch:g}, which makes {points:,.0f} grid points; {remedy}")


def _check_heat(draft: _Draft, airspace: shapely.Polygon, rows: Floats) -> None:
    if rows[covered(airspace, draft.projection.to_plane(rows[:, :2])), 2].sum() > 0:
        return
    slips = (hint for mended, hint in draft.mended(rows[:, :2]) if covered(airspace, mended).any())
    remedy = next(slips, "check its numbers and units")
    draft.report(("taskload", "heat"), f"has no heat inside the airspace; {remedy}")

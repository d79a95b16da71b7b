"""What the schema cannot see: whether a case's geometry fits together and is not too large.

The checks read the raw data, and skip only the values that are malformed. So a misspelt key
hides no fault of geometry, and all are reported together.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import shapely
from shapely import LineString, Point, Polygon

from odesta.case import schema, size_limits
from odesta.case.configuration_keys import used_together
from odesta.case.error_messages import Place, item_at, key_name
from odesta.case.named_files import FixedRoutes, HeatTable
from odesta.case.raw_case import RawCase
from odesta.case.required_keys import check_required_keys
from odesta.case.runway_keys import named_at
from odesta.case.special_use import set_apart
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import SAME_NM, TOUCH_NM, along, covered

_FAR_NM = 50
_OUTLINE = ("airspace", "boundary")
_Areas = dict[str, Polygon]
"""The restricted areas that no route can pass over, by their keys."""
_Straights = dict[Place, LineString]
"""The final or the first climb of each runway that has a sound one, by the place of the runway's table."""


def case_problems(data: Mapping[str, Any]) -> list[str]:
    """Return a message for each fault of a raw case's required keys and geometry."""
    raw = RawCase(data)
    check_required_keys(raw)
    airspace = _checked_airspace(raw)
    areas = {
        key_name(data, area): polygon.buffer(-TOUCH_NM)
        for area, polygon in _checked_areas(raw, "restricted", airspace)
        if not raw.has(*area, "ceiling_ft")  # whether a route can pass over it is for the search to find
    }
    finals = {each: line for each in raw.runways if (line := _checked_final(raw, each, airspace, areas))}
    _check_finals_apart(raw, finals)
    if raw.has_routes:  # else they are ignored
        _check_fixes(raw, "entries", airspace, areas, finals)
        climbs = {each: line for each in raw.runways if (line := _checked_climb(raw, each, airspace, areas))}
        _check_fixes(raw, "exits", airspace, areas, climbs)
        _check_sids(raw, airspace)
    if airspace is not None:
        _check_grids(raw, airspace)
        sectored = _check_special(raw, airspace)
        if raw.method.sectors == "cells":
            _check_hotspots(raw, airspace, sectored)
        if isinstance(heat := item_at(data, ("taskload", "heat")), HeatTable):
            _check_heat(raw, airspace, heat.rows)
        if isinstance(fixed := item_at(data, ("routes", "fixed")), FixedRoutes):
            _check_fixed_routes(raw, airspace, fixed)
    return raw.problems


def _checked_polygon(raw: RawCase, place: Place, pairs: Floats, points: Floats) -> Polygon | None:
    polygon = Polygon(points)
    if polygon.convex_hull.area < TOUCH_NM:
        raw.report(place, "encloses no area; give at least three corners that are not on one line")
    elif not polygon.is_valid:
        where = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()[:2]
        corner = int(np.hypot(*(points - np.array(where, float)).T).argmin()) if where else 0
        near = f"near its point {corner + 1}, [{pairs[corner, 0]:g}, {pairs[corner, 1]:g}]"
        raw.report(place, f"crosses or touches itself {near}; list the corners in order round the edge")
    else:
        return polygon
    return None


def _checked_airspace(raw: RawCase) -> Polygon | None:
    """Return the airspace in the plane, or None if it has a fault. This also sets `raw.projection`."""
    if (pairs := raw.pairs(_OUTLINE, "Ring")) is None:
        return None
    if raw.latlon:
        raw.projection = Projection.amid(pairs)
    points = raw.projection.to_plane(pairs)
    centre = np.median(points, axis=0)
    reach = np.hypot(*(points - centre).T)
    worst = int(reach.argmax())
    for mended, hint in raw.mended(pairs[[worst]]):
        if 4 * max(np.hypot(*(mended[0] - centre)), np.median(reach), _FAR_NM) < reach[worst]:
            raw.report((*_OUTLINE, worst), f"is {reach[worst]:,.0f} NM from the other corners; {hint}")
            return None
    if (span := np.ptp(points, axis=0).max()) > size_limits.AIRSPACE_SPAN_NM:
        remedy = f"the limit is {size_limits.AIRSPACE_SPAN_NM:,}, so check its point {worst + 1}"
        raw.report(_OUTLINE, f"spans {span:,.0f} NM; {remedy}, and its units")
        return None
    threshold = raw.get((*raw.runways[0], "threshold"), "Pair") if raw.runways else None
    on_earth = raw.latlon and threshold and abs(threshold[0]) <= 90
    if threshold and on_earth and np.hypot(*raw.projection.to_plane(threshold)[0]) <= span:
        raw.projection = Projection(threshold)  # the plane in which the case will be solved
    return _checked_polygon(raw, _OUTLINE, pairs, raw.projection.to_plane(pairs))


def _checked_points(raw: RawCase, place: Place, kind: str, airspace: Polygon | None) -> Floats | None:
    """Return the pairs at a place in the plane, or None if they are malformed or far off by a usual slip."""
    if (pairs := raw.pairs(place, kind)) is None or airspace is None:
        return None
    points = raw.projection.to_plane(pairs)
    distance = shapely.distance(airspace, shapely.points(points))
    worst = int(distance.argmax())
    far = distance[worst] > max(airspace.length / 2, _FAR_NM)
    for mended, hint in raw.mended(pairs[[worst]]) if far else ():
        if airspace.distance(Point(mended[0])) <= min(distance[worst] / 10, _FAR_NM):
            culprit = place if kind == "Pair" else (*place, worst)
            raw.report(culprit, f"is {distance[worst]:,.0f} NM from airspace.boundary; in one of them {hint}")
            return None
    return points


def _checked_areas(raw: RawCase, kind: str, airspace: Polygon | None) -> Iterator[tuple[Place, Polygon]]:
    for area in raw.items(("airspace", kind), size_limits.RESTRICTED_AREAS):
        place = (*area, "boundary")
        if (points := _checked_points(raw, place, "Ring", airspace)) is not None:
            polygon = _checked_polygon(raw, place, np.array(raw.get(place, "Ring")), points)
            if polygon is not None:
                yield area, polygon


def _check_special(raw: RawCase, airspace: Polygon) -> Polygon:
    """Check the special-use areas, and return what they leave of the airspace."""
    for area, polygon in _checked_areas(raw, "special", airspace):
        rest, (sector,) = set_apart(airspace, [(polygon, raw.get((*area, "margin_nm"), "Distance") or 0)])
        rings = shapely.get_rings(rest) if rest.geom_type == "Polygon" and rest.area else np.empty(0)
        if sector.geom_type != "Polygon" or sector.area < TOUCH_NM:
            raw.report(area, "is not one piece of the airspace that no earlier area has; move it or split it")
        elif not len(rings) or shapely.dwithin(rings[:, None], rings, TOUCH_NM).sum() > len(rings):
            raw.report(area, "cuts the rest of the airspace apart; change its boundary or its margin_nm")
        elif raw.method.sectors == "chords" and len(rings) > 1:
            raw.report(area, 'is an island, round which no chord can go; set method = "sectors"')
        else:
            airspace = rest
    return airspace


def _check_hotspots(raw: RawCase, airspace: Polygon, sectored: Polygon) -> None:
    for hotspot in raw.items(("hotspots",), size_limits.HOTSPOTS):
        if (points := _checked_points(raw, (*hotspot, "at"), "Pair", airspace)) is None:
            continue
        if (outside := airspace.distance(Point(points[0]))) > TOUCH_NM:
            raw.report(hotspot, f"is {outside:,.2f} NM outside the boundary; move it or widen the airspace")
        elif sectored.distance(Point(points[0])) > TOUCH_NM:
            raw.report(hotspot, "lies in a special-use sector, which has no cells; move it or leave it out")


def _check_fixed_routes(raw: RawCase, airspace: Polygon, fixed: FixedRoutes) -> None:
    place = ("routes", "fixed")
    for name, line in fixed.lines:
        pairs = np.array(line)
        on_earth = not raw.latlon or np.abs(pairs[:, 0]).max() <= 90
        points = raw.projection.to_plane(pairs) if on_earth else pairs
        has_length = np.ptp(points, axis=0).max() > TOUCH_NM
        if not on_earth or not has_length or airspace.disjoint(LineString(points).envelope):
            remedy = "GeoJSON puts longitude first"
            raw.report(place, f"has {name} outside the airspace, or of no length; {remedy}")
            return
    items = raw.items(("entries",), size_limits.ALL_ENTRIES)
    names = [raw.get((*entry, "name"), "Name") for entry in items]
    places = [raw.get((*entry, "at"), "Pair") for entry in items]
    thresholds = [raw.get((*runway, "threshold"), "Pair") for runway in raw.runways]
    if thresholds and items and None not in (*names, *places, *thresholds) and not raw.problems:
        entries = dict(zip(names, raw.projection.to_plane(places), strict=True))
        matched = fixed.matched(raw.projection, entries, raw.projection.to_plane(thresholds))
        if matched.spare or len(matched.routes) < len(names):
            given = ", ".join(name for name, _ in fixed.lines[: size_limits.ALL_ENTRIES])
            raw.report(place, f"has routes named {given}; give one for each entry, named {', '.join(names)}")


def _way_of_landing(raw: RawCase, runway: Place) -> Floats | None:
    """Return the unit vector of a runway's heading in the plane, or None if the runway is malformed."""
    threshold, heading = raw.get((*runway, "threshold"), "Pair"), raw.get((*runway, "heading_deg"), "Heading")
    if threshold is None or heading is None:
        return None
    return along(raw.projection.bearing_deg(threshold, heading))


def _checked_final(raw: RawCase, runway: Place, airspace: Polygon | None, areas: _Areas) -> LineString | None:
    threshold = (*runway, "threshold")
    if (points := _checked_points(raw, threshold, "Pair", airspace)) is None or airspace is None:
        return None
    if (outside := airspace.distance(Point(points[0]))) > SAME_NM:
        remedy = "check its latitude and longitude" if raw.latlon else "move it"
        raw.report(threshold, f"is {outside:,.1f} NM outside the boundary; {remedy} or widen the airspace")
        return None
    way, length = _way_of_landing(raw, runway), raw.get((*runway, "final_nm"), "Length")
    if way is None or length is None or not raw.designs_routes:
        return None
    final = LineString([points[0] - length * way, points[0]])
    for fault in _line_faults(final, airspace, areas):
        remedy = (
            f"shorten it, or check that {key_name(raw.data, runway)}.heading_deg is the heading of landing"
        )
        raw.report((*runway, "final_nm"), f"gives a final approach that {fault}; {remedy}")
    return final


def _check_finals_apart(raw: RawCase, finals: _Straights) -> None:
    for (one, first), (other, second) in combinations(finals.items(), 2):
        link = shapely.shortest_line(first, second)
        names = {raw.get((*each, "name"), "Name") for each in (one, other)}
        if link.length < size_limits.SAME_SITE_NM and used_together(raw, names):
            where = f"{math.dist(link.coords[1], second.coords[1]):.1f} NM out"
            fault = f"has a final that meets that of {key_name(raw.data, one)} {where}"
            raw.report(other, f"{fault}; check its threshold and heading_deg, or shorten its final_nm")


def _checked_climb(raw: RawCase, runway: Place, airspace: Polygon | None, areas: _Areas) -> LineString | None:
    exits = raw.items(("exits",), size_limits.ALL_ENTRIES)
    name = raw.get((*runway, "name"), "Name")
    is_used = any(named_at(raw, (*each, "runway")) in ([], [name]) for each in exits)
    if not is_used or airspace is None or (way := _way_of_landing(raw, runway)) is None:
        return None
    start = raw.get((*runway, "length_nm"), "Length") or schema.Runway.model_fields["length_nm"].default
    end = start + (raw.get(("departures", "straight_nm"), "Length") or schema.Departures().straight_nm)
    points = raw.projection.to_plane(raw.get((*runway, "threshold"), "Pair")) + np.outer([start, end], way)
    if not np.isfinite(points).all():
        return None
    for fault in _line_faults(line := LineString(points), airspace, areas):
        raw.report(("departures", "straight_nm"), f"gives a first climb that {fault}; shorten it")
    return line


def _line_faults(line: LineString, airspace: Polygon, areas: _Areas) -> list[str]:
    leaves = [] if airspace.buffer(TOUCH_NM).covers(line) else ["leaves the airspace"]
    return [*(f"enters {name}" for name, area in areas.items() if area.intersects(line)), *leaves]


def _check_fixes(
    raw: RawCase, kind: str, airspace: Polygon | None, areas: _Areas, straights: _Straights
) -> None:
    seen: dict[str, Point] = {}
    for entry in raw.items((kind,), size_limits.ALL_ENTRIES):
        if (points := _checked_points(raw, (*entry, "at"), "Pair", airspace)) is None or airspace is None:
            continue
        point = Point(points[0])
        if (outside := airspace.distance(point)) > size_limits.ENTRY_OUTSIDE_NM + TOUCH_NM:
            remedy = f"move it to within {size_limits.ENTRY_OUTSIDE_NM} NM or widen the airspace"
            raw.report(entry, f"is {outside:,.1f} NM outside the boundary; {remedy}")
        for name, area in areas.items():
            if area.intersects(point):
                raw.report(entry, f"lies in {name}; move one of them")
        for runway in (each for each, line in straights.items() if line.distance(point) <= TOUCH_NM):
            what = "first climb" if kind == "exits" else "final approach"
            key = "departures.straight_nm" if kind == "exits" else f"{key_name(raw.data, runway)}.final_nm"
            raw.report(entry, f"lies on the {what}; move it or shorten {key}")
        for name, other in seen.items():
            if other.distance(point) <= TOUCH_NM:
                raw.report(entry, f"is at the same place as {name}; make them one")
        seen[key_name(raw.data, entry)] = point


def _check_sids(raw: RawCase, airspace: Polygon | None) -> None:
    for sid in raw.items(("sids",), size_limits.SIDS):
        points = _checked_points(raw, (*sid, "points"), "Line", airspace)
        if points is not None and np.ptp(points, axis=0).max() <= TOUCH_NM:
            raw.report((*sid, "points"), "are all at one place; give the track from the runway outwards")
        elif points is not None and airspace is not None and airspace.disjoint(LineString(points)):
            raw.report((*sid, "points"), "are all outside the airspace; check them, or remove this SID")


def _check_grids(raw: RawCase, airspace: Polygon) -> None:
    west, south, east, north = airspace.bounds
    # A grid that may be turned to any angle has to cover the circle round the airspace.
    across = 2 * shapely.minimum_bounding_radius(airspace)
    wide, high = (across, across) if raw.latlon else (east - west, north - south)
    uses_route_grid = raw.designs_routes or (raw.has_routes and raw.has("exits"))
    for table, default, used, most in (
        ("routes", schema.Routes(), uses_route_grid, size_limits.ROUTE_GRID_POINTS),
        ("sectors", schema.Sectors(), raw.method.sectors == "grid", size_limits.SECTOR_GRID_POINTS),
    ):
        place = (table, "grid_nm")
        pitch = default.grid_nm if item_at(raw.data, place) is None else raw.get(place, "Length")
        if pitch and used and (points := (wide / pitch + 1) * (high / pitch + 1)) > most:
            half = (wide + high) / 2
            least = (half + math.sqrt(half**2 + (most - 1) * wide * high)) / (most - 1)
            remedy = f"the limit is {most:,}, so give {math.ceil(least * 100) / 100:g} or more"
            raw.report(place, f"is {pitch:g}, which makes {points:,.0f} grid points; {remedy}")


def _check_heat(raw: RawCase, airspace: Polygon, rows: Floats) -> None:
    for some in (rows[:: len(rows) // 1000 + 1], rows):  # a sample nearly always settles it
        if some[covered(airspace, raw.projection.to_plane(some[:, :2])), 2].sum() > 0:
            return
    slips = (hint for mended, hint in raw.mended(rows[:, :2]) if covered(airspace, mended).any())
    remedy = next(slips, "check its numbers and units")
    raw.report(("taskload", "heat"), f"has no heat inside the airspace; {remedy}")

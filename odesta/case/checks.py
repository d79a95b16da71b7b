"""What the schema cannot see: whether a case's geometry fits together and is not too large.

The checks read the raw data, and skip only the values that are malformed. So a misspelt key
hides no fault of geometry, and all are reported together.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from odesta.arrays import Floats
from odesta.case import limits, schema
from odesta.case.draft import Draft
from odesta.case.files import FixedRoutes, HeatTable
from odesta.case.needs import check_needs
from odesta.case.special import set_apart
from odesta.case.wording import Place, item_at, key_name
from odesta.geometry.projection import Projection
from odesta.geometry.segments import SAME_NM, TOUCH_NM, along, covered

_FAR_NM = 50
_OUTLINE = ("airspace", "boundary")
_THRESHOLD = ("runway", "threshold")


def case_problems(data: Mapping[str, Any]) -> list[str]:
    draft = Draft(data)
    check_needs(draft)
    airspace = _airspace(draft)
    areas = {
        key_name(data, area): polygon.buffer(-TOUCH_NM)
        for area, polygon in _areas(draft, "restricted", airspace)
        if not draft.has(*area, "ceiling_ft")  # whether a route can pass over it is for the search to find
    }
    final = _final(draft, airspace, areas)
    if draft.has_routes:  # else they are ignored
        _check_fixes(draft, "entries", airspace, areas, final)
        _check_fixes(draft, "exits", airspace, areas, _first_climb(draft, airspace, areas))
        _check_sids(draft, airspace)
    if airspace is not None:
        _check_grids(draft, airspace)
        sectored = _check_special(draft, airspace)
        if draft.method == "voronoi":
            _check_hotspots(draft, airspace, sectored)
        if isinstance(heat := item_at(data, ("taskload", "heat")), HeatTable):
            _check_heat(draft, airspace, np.array(heat.rows))
        if isinstance(fixed := item_at(data, ("routes", "fixed")), FixedRoutes):
            _check_fixed_routes(draft, airspace, fixed)
    return draft.problems


def _polygon(draft: Draft, place: Place, pairs: Floats, points: Floats) -> shapely.Polygon | None:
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


def _airspace(draft: Draft) -> shapely.Polygon | None:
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


def _reach(draft: Draft, pair: tuple[float, float]) -> float:
    return float(np.hypot(*draft.projection.to_plane(pair)[0]))


def _nearby(draft: Draft, place: Place, kind: str, airspace: shapely.Polygon | None) -> Floats | None:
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


def _areas(
    draft: Draft, kind: str, airspace: shapely.Polygon | None
) -> Iterator[tuple[Place, shapely.Polygon]]:
    for area in draft.items(("airspace", kind), limits.RESTRICTED_AREAS):
        place = (*area, "boundary")
        if (points := _nearby(draft, place, "Ring", airspace)) is not None:
            polygon = _polygon(draft, place, np.array(draft.get(place, "Ring")), points)
            if polygon is not None:
                yield area, polygon


def _check_special(draft: Draft, airspace: shapely.Polygon) -> shapely.Polygon:
    """Returns what the special-use areas leave of the airspace."""
    for area, polygon in _areas(draft, "special", airspace):
        rest, (sector,) = set_apart(airspace, [(polygon, draft.get((*area, "margin_nm"), "Distance") or 0)])
        rings = shapely.get_rings(rest) if rest.geom_type == "Polygon" and rest.area else np.empty(0)
        if sector.geom_type != "Polygon" or sector.area < TOUCH_NM:
            draft.report(
                area, "is not one piece of the airspace that no earlier area has; move it or split it"
            )
        elif not len(rings) or shapely.dwithin(rings[:, None], rings, TOUCH_NM).sum() > len(rings):
            draft.report(area, "cuts the rest of the airspace apart; change its boundary or its margin_nm")
        elif draft.method == "topologies" and len(rings) > 1:
            draft.report(area, 'is an island, round which no chord can go; set method = "sectors"')
        else:
            airspace = rest
    return airspace


def _check_hotspots(draft: Draft, airspace: shapely.Polygon, sectored: shapely.Polygon) -> None:
    for hotspot in draft.items(("hotspots",), limits.HOTSPOTS):
        if (points := _nearby(draft, (*hotspot, "at"), "Pair", airspace)) is None:
            continue
        if (outside := airspace.distance(shapely.Point(points[0]))) > TOUCH_NM:
            draft.report(hotspot, f"is {outside:,.2f} NM outside the boundary; move it or widen the airspace")
        elif sectored.distance(shapely.Point(points[0])) > TOUCH_NM:
            draft.report(hotspot, "lies in a special-use sector, which has no cells; move it or leave it out")


def _check_fixed_routes(draft: Draft, airspace: shapely.Polygon, fixed: FixedRoutes) -> None:
    place = ("routes", "fixed")
    for name, line in fixed.lines:
        pairs = np.array(line)
        on_earth = not draft.latlon or np.abs(pairs[:, 0]).max() <= 90
        points = draft.projection.to_plane(pairs) if on_earth else pairs
        if (
            not on_earth
            or np.ptp(points, axis=0).max() <= TOUCH_NM
            or airspace.disjoint(shapely.LineString(points).envelope)
        ):
            draft.report(
                place, f"has {name} outside the airspace, or of no length; GeoJSON puts longitude first"
            )
            return
    items = draft.items(("entries",), limits.ENTRIES)
    names, places = (
        [draft.get((*e, key), kind) for e in items] for key, kind in (("name", "Name"), ("at", "Pair"))
    )
    if (
        (threshold := draft.get(_THRESHOLD, "Pair"))
        and items
        and None not in (*names, *places)
        and not draft.problems
    ):
        *entries, end = draft.projection.to_plane([*places, threshold])
        matched = fixed.matched(draft.projection, dict(zip(names, entries, strict=True)), end)
        if matched.spare or len(matched.routes) < len(names):
            given = ", ".join(name for name, _ in fixed.lines[: limits.ENTRIES])
            draft.report(
                place, f"has routes named {given}; give one for each entry, named {', '.join(names)}"
            )


def _final(
    draft: Draft, airspace: shapely.Polygon | None, areas: dict[str, shapely.Polygon]
) -> shapely.LineString | None:
    if (points := _nearby(draft, _THRESHOLD, "Pair", airspace)) is None or airspace is None:
        return None
    if (outside := airspace.distance(shapely.Point(points[0]))) > SAME_NM:
        remedy = "check its latitude and longitude" if draft.latlon else "move it"
        draft.report(_THRESHOLD, f"is {outside:,.1f} NM outside the boundary; {remedy} or widen the airspace")
        return None
    heading = draft.get(("runway", "heading_deg"), "Heading")
    length = draft.get(("runway", "final_nm"), "Length")
    if heading is None or length is None or not draft.designs_routes:
        return None
    final = shapely.LineString([points[0] - length * along(heading), points[0]])
    for fault in _faults_of(final, airspace, areas):
        remedy = "shorten it, or check that runway.heading_deg is the heading of landing"
        draft.report(("runway", "final_nm"), f"gives a final approach that {fault}; {remedy}")
    return final


def _first_climb(
    draft: Draft, airspace: shapely.Polygon | None, areas: dict[str, shapely.Polygon]
) -> shapely.LineString | None:
    threshold, heading = draft.get(_THRESHOLD, "Pair"), draft.get(("runway", "heading_deg"), "Heading")
    if not draft.has("exits") or airspace is None or threshold is None or heading is None:
        return None
    start = draft.get(("runway", "length_nm"), "Length") or schema.Runway.model_fields["length_nm"].default
    end = start + (draft.get(("departures", "straight_nm"), "Length") or schema.Departures().straight_nm)
    points = draft.projection.to_plane(threshold) + np.outer([start, end], along(heading))
    if not np.isfinite(points).all():
        return None
    for fault in _faults_of(line := shapely.LineString(points), airspace, areas):
        draft.report(("departures", "straight_nm"), f"gives a first climb that {fault}; shorten it")
    return line


def _faults_of(
    line: shapely.LineString, airspace: shapely.Polygon, areas: dict[str, shapely.Polygon]
) -> list[str]:
    leaves = [] if airspace.buffer(TOUCH_NM).covers(line) else ["leaves the airspace"]
    return [*(f"enters {name}" for name, area in areas.items() if area.intersects(line)), *leaves]


def _check_fixes(
    draft: Draft,
    kind: str,
    airspace: shapely.Polygon | None,
    areas: dict[str, shapely.Polygon],
    final: shapely.LineString | None,
) -> None:
    seen: dict[str, shapely.Point] = {}
    for entry in draft.items((kind,), limits.ENTRIES):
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
            what, key = (
                ("first climb", "departures.straight_nm")
                if kind == "exits"
                else ("final approach", "runway.final_nm")
            )
            draft.report(entry, f"lies on the {what}; move it or shorten {key}")
        for name, other in seen.items():
            if other.distance(point) <= TOUCH_NM:
                draft.report(entry, f"is at the same place as {name}; make them one")
        seen[key_name(draft.data, entry)] = point


def _check_sids(draft: Draft, airspace: shapely.Polygon | None) -> None:
    for sid in draft.items(("sids",), limits.SIDS):
        points = _nearby(draft, (*sid, "points"), "Line", airspace)
        if points is not None and np.ptp(points, axis=0).max() <= TOUCH_NM:
            draft.report((*sid, "points"), "are all at one place; give the track from the runway outwards")
        elif points is not None and airspace is not None and airspace.disjoint(shapely.LineString(points)):
            draft.report((*sid, "points"), "are all outside the airspace; check them, or remove this SID")


def _check_grids(draft: Draft, airspace: shapely.Polygon) -> None:
    west, south, east, north = airspace.bounds
    # A grid that may be turned to any angle has to cover the circle round the airspace.
    across = 2 * shapely.minimum_bounding_radius(airspace)
    wide, high = (across, across) if draft.latlon else (east - west, north - south)
    for table, default, used, most in (
        (
            "routes",
            schema.Routes(),
            draft.designs_routes or (draft.has_routes and draft.has("exits")),
            limits.ROUTE_GRID_POINTS,
        ),
        ("sectors", schema.Sectors(), draft.method in schema.GRID_SECTOR_METHODS, limits.SECTOR_GRID_POINTS),
    ):
        place = (table, "grid_nm")
        pitch = default.grid_nm if item_at(draft.data, place) is None else draft.get(place, "Length")
        if pitch and used and (points := (wide / pitch + 1) * (high / pitch + 1)) > most:
            half = (wide + high) / 2
            least = (half + math.sqrt(half**2 + (most - 1) * wide * high)) / (most - 1)
            remedy = f"the limit is {most:,}, so give {math.ceil(least * 100) / 100:g} or more"
            draft.report(place, f"is {pitch:g}, which makes {points:,.0f} grid points; {remedy}")


def _check_heat(draft: Draft, airspace: shapely.Polygon, rows: Floats) -> None:
    if rows[covered(airspace, draft.projection.to_plane(rows[:, :2])), 2].sum() > 0:
        return
    slips = (hint for mended, hint in draft.mended(rows[:, :2]) if covered(airspace, mended).any())
    remedy = next(slips, "check its numbers and units")
    draft.report(("taskload", "heat"), f"has no heat inside the airspace; {remedy}")

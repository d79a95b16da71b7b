"""The six rules for sectors that conform to flows: section 2.3.1 of Sabhnani's dissertation."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import shapely
from scipy.spatial import KDTree

from odesta.arrays import Floats, Ints
from odesta.case.scene import Scene
from odesta.design import Flow, Sector
from odesta.geometry.segments import (
    NO_SEGMENTS,
    SAME_DEG,
    SAME_NM,
    TOUCH_NM,
    acute,
    as_lines,
    bearings,
    covered,
    near_pairs,
    segments_of,
    turn,
)
from odesta.rules.hotspots import Hotspot
from odesta.rules.violation import Violation, spot

_OUTLINE_NM = 0.5
"""How closely the corners of a restricted area follow it."""


def flow_legs(flows: Sequence[Flow]) -> Floats:
    return np.concatenate([NO_SEGMENTS, *(segments_of(flow.line.coords) for flow in flows)])


def flow_hotspots(flows: Sequence[Flow]) -> list[Hotspot]:
    """Where two flows cross, from the busiest flows down."""
    found: list[Hotspot] = []
    for one, other in combinations(flows, 2):
        for place in shapely.get_coordinates(one.line.intersection(other.line)):
            weight = 1 + round(8 * min((one.coverage + other.coverage) / (2 * flows[0].coverage), 1))
            found.append(Hotspot(f"X{len(found) + 1}", "crossing", spot(place), weight))
    return found


def flow_angles(legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """(leg, edge, acute angle) wherever a flow touches an edge: the dissertation's phi."""
    leg, edge = near_pairs(as_lines(legs), as_lines(edges), TOUCH_NM)
    return leg, edge, acute(bearings(legs)[leg], bearings(edges)[edge])


def area_corners(scene: Scene) -> Floats:
    """Those of the restricted areas. A boundary that keeps off them cannot just clip an area."""
    corners = shapely.get_coordinates(shapely.simplify(scene.restricted, _OUTLINE_NM))
    return np.unique(corners[covered(scene.sectored, corners)], axis=0)


def convexity(polygon: shapely.Geometry) -> float:
    return float(polygon.area / polygon.convex_hull.area)


def corner_angles(polygon: shapely.Polygon) -> tuple[Floats, Floats]:
    """Each corner, and the lesser of the two angles between its sides."""
    rings = [segments_of(ring.coords) for ring in shapely.get_rings(shapely.get_parts(polygon))]
    angles = (180 - np.abs(turn(np.roll(bearings(sides), 1), bearings(sides))) for sides in rings)
    return np.concatenate(rings)[:, 0], np.concatenate(list(angles))


def junctions(edges: Floats) -> Floats:
    """Where inner edges end on the outline, or three or more meet."""
    if not len(edges):
        return np.empty((0, 2))
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(as_lines(edges))))
    ends = shapely.get_coordinates(shapely.boundary(lines))
    return np.delete(ends, KDTree(ends).query_pairs(10 * SAME_NM, output_type="ndarray")[:, 1], axis=0)


def conforming_violations(
    scene: Scene, sectors: Sequence[Sector], flows: Sequence[Flow], edges: Floats
) -> Iterator[Violation]:
    """All but the clearance from the flows' crossings, which is the usual rule on hotspots."""
    rules, least = scene.case.conforming, scene.case.interaction.min_crossing_deg
    legs, lines = flow_legs(flows), shapely.multilinestrings(as_lines(edges))
    leg, edge, angle = flow_angles(legs, edges)
    for flat in np.flatnonzero(angle < least - SAME_DEG):
        at = spot(shapely.shortest_line(as_lines(legs[leg[flat]]), as_lines(edges[edge[flat]])).coords[0])
        message = f"a flow meets a boundary at {angle[flat]:.1f} degrees"
        yield Violation("crossing", message, at, float(angle[flat]), least)
    for sector in sectors:
        places, angles = corner_angles(sector.polygon)
        for each in np.flatnonzero(
            (angles < rules.min_corner_deg - SAME_DEG)
            & shapely.dwithin(lines, shapely.points(places), SAME_NM)
        ):
            message = f"{sector.name} has a corner of {angles[each]:.1f} degrees"
            yield Violation("corner", message, spot(places[each]), float(angles[each]), rules.min_corner_deg)
        if (share := convexity(sector.polygon)) < rules.min_convexity - 1e-6:
            message, at = (
                f"{sector.name} fills {share:.2f} of its convex hull",
                spot(sector.polygon.point_on_surface().coords),
            )
            yield Violation("convexity", message, at, share, rules.min_convexity)
    meeting, apart = junctions(edges), scene.case.cuts.junction_nm
    for one, other in KDTree(meeting).query_pairs(max(apart - TOUCH_NM, 0), output_type="ndarray"):
        gap = float(np.hypot(*(meeting[one] - meeting[other])))
        yield Violation("junction", f"two junctions are {gap:.2f} NM apart", spot(meeting[one]), gap, apart)
    for corner in area_corners(scene) if len(edges) else ():
        if (gap := lines.distance(shapely.Point(corner))) < rules.area_corner_nm - TOUCH_NM:
            message = f"a corner of a restricted area is {gap:.2f} NM from a boundary"
            yield Violation("area_corner", message, spot(corner), gap, rules.area_corner_nm)

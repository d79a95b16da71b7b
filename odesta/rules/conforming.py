"""The six rules for sectors that conform to flows: section 2.3.1 of Sabhnani's dissertation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from odesta.case.problem import Problem
from odesta.design import Flow
from odesta.geometry import segments
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import SAME_DEG, SAME_NM, TOUCH_NM, as_lines, bearings, segments_of, spot
from odesta.rules.measures import Measures
from odesta.rules.meeting import clearance_rule, crossing_rule
from odesta.rules.rule import Breach, RuleGroup
from odesta.rules.sectors import inside

FLOWS = RuleGroup[Measures]()
_OUTLINE_NM = 0.5
"""How closely the corners of a restricted area follow it."""


def flow_legs(flows: Sequence[Flow]) -> Floats:
    return np.concatenate([segments.NO_SEGMENTS, *(segments_of(flow.line.coords) for flow in flows)])


def flow_angles(legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """Return (leg, edge, acute angle) wherever a flow touches an edge. The angle is Sabhnani's phi."""
    leg, edge = segments.near_pairs(as_lines(legs), as_lines(edges), TOUCH_NM)
    return leg, edge, segments.acute(bearings(legs)[leg], bearings(edges)[edge])


def area_corners(problem: Problem) -> Floats:
    """Return the restricted areas' corners. A boundary that keeps off them cannot just clip an area."""
    corners = shapely.get_coordinates(shapely.simplify(problem.restricted, _OUTLINE_NM))
    return np.unique(corners[segments.covered(problem.sectored, corners)], axis=0)


def convexity(polygon: shapely.Geometry) -> float:
    return float(polygon.area / polygon.convex_hull.area)


def corner_angles(polygon: shapely.Polygon) -> tuple[Floats, Floats]:
    """Return each corner of a polygon, and the lesser of the two angles between its sides."""
    rings = [segments_of(ring.coords) for ring in shapely.get_rings(shapely.get_parts(polygon))]
    angles = (180 - np.abs(segments.turn(np.roll(bearings(sides), 1), bearings(sides))) for sides in rings)
    return np.concatenate(rings)[:, 0], np.concatenate(list(angles))


def junctions(edges: Floats) -> Floats:
    """Return the places where inner edges end on the outline, or where three or more meet."""
    if not len(edges):
        return np.empty((0, 2))
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(as_lines(edges))))
    ends = shapely.get_coordinates(shapely.boundary(lines))
    return np.delete(ends, KDTree(ends).query_pairs(10 * SAME_NM, output_type="ndarray")[:, 1], axis=0)


@FLOWS.rule(
    "crossing",
    "Least angle of flow to boundary",
    key=crossing_rule.key,
    least=lambda measures: flow_angles(flow_legs(measures.design.flows), measures.inner_edges)[2],
)
def flow_crossing_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    legs, edges = flow_legs(measures.design.flows), measures.inner_edges
    leg, edge, angle = flow_angles(legs, edges)
    for flat in np.flatnonzero(angle < limit - SAME_DEG):
        at = spot(shapely.shortest_line(as_lines(legs[leg[flat]]), as_lines(edges[edge[flat]])).coords[0])
        yield Breach(f"a flow meets a boundary at {angle[flat]:.1f} degrees", at, float(angle[flat]), limit)


FLOWS.rules.append(
    replace(clearance_rule, label="Least NM from a crossing of flows", applies=lambda *_: True)
)


@FLOWS.rule("corner", "Least angle at a junction or a bend", key="conforming.min_corner_deg")
def corner_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    lines = shapely.multilinestrings(as_lines(measures.inner_edges))
    for sector in measures.design.sectors:
        places, angles = corner_angles(sector.polygon)
        sharp = (angles < limit - SAME_DEG) & shapely.dwithin(lines, shapely.points(places), SAME_NM)
        for place, angle in zip(places[sharp], angles[sharp].tolist(), strict=True):
            yield Breach(f"{sector.name} has a corner of {angle:.1f} degrees", spot(place), angle, limit)


@FLOWS.rule("junction", "Least NM between junctions", key="cuts.junction_nm")
def junction_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    places = junctions(measures.inner_edges)
    for one, other in KDTree(places).query_pairs(max(limit - TOUCH_NM, 0), output_type="ndarray"):
        gap = float(np.hypot(*(places[one] - places[other])))
        yield Breach(f"two junctions are {gap:.2f} NM apart", spot(places[one]), gap, limit)


@FLOWS.rule("area_corner", "Least NM from a restricted area's corner", key="conforming.area_corner_nm")
def area_corner_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    lines = shapely.multilinestrings(as_lines(measures.inner_edges))
    for corner in area_corners(measures.problem) if len(measures.inner_edges) else ():
        if (gap := lines.distance(shapely.Point(corner))) < limit - TOUCH_NM:
            message = f"a corner of a restricted area is {gap:.2f} NM from a boundary"
            yield Breach(message, spot(corner), gap, limit)


@FLOWS.rule(
    "convexity",
    "Least share of the convex hull",
    key="conforming.min_convexity",
    least=lambda measures: map(convexity, measures.polygons),
)
def convexity_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for sector in measures.design.sectors:
        if (share := convexity(sector.polygon)) < limit - 1e-6:
            yield Breach(f"{sector.name} fills {share:.2f} of its convex hull", inside(sector), share, limit)

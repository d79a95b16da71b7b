"""Measuring a sketch's inner edges against each other, the rim, the fixed heat and the fixed hotspots."""

import math

from odesta.geometry.kernels import inner
from odesta.geometry.segments import SAME_NM
from odesta.off_grid.fixed_heat import heat_south
from odesta.off_grid.legs import NM_PER_RADIAN
from odesta.off_grid.plane import cross, dot, next_wall, norm, shortfall, squared_distance
from odesta.off_grid.records import NONE, FixedHeat, Record, Rim

SNAP_NM = 5 * SAME_NM
"""An end that is this near to a corner of the rim is drawn on that corner."""
_TAPER = 3.0
"""Within this many necks of its end on the rim, an edge may be nearer to the rim than a neck."""


@inner
def lay_out_edges(sketch: Record, saved: Record) -> bool:
    """Link each corner to the sides that leave it, and measure the edges. Return False for an empty edge."""
    sketch.end_count, sketch.boundary_nm = 0, 0.0
    for number in range(sketch.corner_count):
        sketch.corners[number].leaving = NONE
        if sketch.corners[number].rim_side != NONE:
            sketch.ends[sketch.end_count] = number
            sketch.end_count += 1
    for number in range(sketch.edge_count):
        edge, old = sketch.edges[number], saved.edges[number]
        start, end = sketch.corners[edge.corners[0]], sketch.corners[edge.corners[1]]
        edge.fan[0], edge.fan[1] = start.leaving, end.leaving
        start.leaving, end.leaving = 2 * number, 2 * number + 1
        edge.start, edge.end = start.at, end.at
        edge.moved |= number >= saved.edge_count or edge.start != old.start or edge.end != old.end
        if edge.moved:
            edge.length = norm(edge.end - edge.start)
            if edge.length < 1e-9:
                return False
            edge.way = (edge.end - edge.start) * (1 / edge.length)
        sketch.boundary_nm += edge.length
    return True


@inner
def edges_keep_apart(sketch: Record, neck_nm: float) -> bool:
    """Return whether every edge that has moved is a neck's width from the others, except where they join."""
    for number in range(sketch.edge_count):
        edge = sketch.edges[number]
        for each in range(sketch.edge_count if edge.moved else 0):
            other = sketch.edges[each]
            if (other.moved and each >= number) or other.layer != edge.layer:
                continue
            at_start = edge.start == other.start or edge.start == other.end
            if at_start or edge.end == other.start or edge.end == other.end:
                joint, far = (edge.start, edge.end) if at_start else (edge.end, edge.start)
                other_far = other.end if other.start == joint else other.start
                nearest = min(
                    squared_distance(far, joint, other_far), squared_distance(other_far, joint, far)
                )
                if nearest < neck_nm * neck_nm:
                    return False
            elif shortfall(edge.start, edge.end, other.start, other.end, neck_nm) > 0:
                return False
    return True


@inner
def measure_edge(
    sketch: Record, edge: Record, rim: Rim, heat: FixedHeat, spots: Record, limits: Record
) -> bool:
    """Work out an edge's area, load and fault. Return False if it leaves the rim.

    An end on the rim brings in the rim up to there, so that a face's sum needs no walk along the rim.
    """
    edge.area = cross(edge.start, edge.end) / 2
    edge.load, edge.doubt = heat_south(heat, edge.start, edge.end)
    start_nm = end_nm = edge.fault = 0.0
    for which in range(2):
        corner, sign = sketch.corners[edge.corners[which]], 1.0 - 2 * which
        if corner.rim_side != NONE:
            side = rim.sides[corner.rim_side]
            if sign * cross(side.way, edge.way) <= 0:
                return False
            edge.fault += _sharpness(corner, sign * edge.way, rim, limits) if limits.corner_chord else 0.0
            edge.area += sign * (side.area_before + cross(side.start, corner.at) / 2)
            edge.load += sign * (side.load_before + heat_south(heat, side.start, corner.at)[0])
            start_nm, end_nm = (start_nm, 1.0) if which else (1.0, end_nm)
    start, end = edge.start + edge.way * (1e-6 * start_nm), edge.end - edge.way * (1e-6 * end_nm)
    taper_nm = min(_TAPER * limits.neck_nm, edge.length / max(start_nm + end_nm, 1.0))
    wide_start, wide_end = start + edge.way * (taper_nm * start_nm), end - edge.way * (taper_nm * end_nm)
    narrowest, number = 0.0, next_wall(rim.walls, NONE, start, end, limits.neck_nm)
    while number < len(rim.walls):
        wall = rim.walls[number]
        if shortfall(start, end, wall.start, wall.end, 1e-9) > 0:
            return False
        narrowest = max(narrowest, shortfall(wide_start, wide_end, wall.start, wall.end, limits.neck_nm))
        number = next_wall(rim.walls, number, start, end, limits.neck_nm)
    edge.fault += narrowest
    for spot in spots:
        edge.fault += crowding(spot, edge, limits)
    return True


@inner
def _sharpness(corner: Record, inwards: complex, rim: Rim, limits: Record) -> float:
    """Return the fault of the angles that an edge makes with the rim, on both sides of its end."""
    before = after = corner.rim_side
    side = rim.sides[corner.rim_side]
    ring = rim.rings[side.ring]
    if corner.along < side.along + SNAP_NM:
        before = (before if before > ring.first_side else ring.end_side) - 1
    if corner.along > side.along + side.length - SNAP_NM:
        after = after + 1 if after + 1 < ring.end_side else ring.first_side
    chord = min(norm(inwards + rim.sides[before].way), norm(inwards - rim.sides[after].way))
    return NM_PER_RADIAN * max(limits.corner_chord - chord, 0.0)


@inner
def crowding(hotspot: complex, edge: Record, limits: Record) -> float:
    """Return the NM by which a hotspot is too near to an edge."""
    squared = squared_distance(hotspot, edge.start, edge.end)
    return limits.clearance_nm - math.sqrt(squared) if squared < limits.clearance_nm**2 else 0.0


@inner
def put_on_rim(corner: Record, rim: Rim, side: int, along: float) -> None:
    """Put a corner so far along the rim, going round the ring from one of its sides."""
    ring = rim.rings[rim.sides[side].ring]
    along -= ring.length * math.floor((along - ring.along) / ring.length)
    while side > ring.first_side and along < rim.sides[side].along:
        side -= 1
    while along > rim.sides[side].along + rim.sides[side].length and side + 1 < ring.end_side:
        side += 1
    corner.rim_side, corner.along = side, along
    corner.at = rim.sides[side].start + rim.sides[side].way * (along - rim.sides[side].along)


@inner
def shift_corner(corner: Record, rim: Rim, step: complex) -> None:
    """Move a corner by a step. One on the rim slides along it, and a locked one stays."""
    if corner.locked:
        return
    if corner.rim_side == NONE:
        corner.at += step
    else:
        put_on_rim(corner, rim, corner.rim_side, corner.along + dot(step, rim.sides[corner.rim_side].way))

"""Measuring a sketch's edges against the final, the climb-outs and the SIDs."""

from odesta.geometry.kernels import inner
from odesta.off_grid.legs import CLEAR_NM, NM_PER_RADIAN
from odesta.off_grid.plane import cross, crossing, next_wall, norm, shortfall
from odesta.off_grid.records import MOST_CONTACTS, MOST_EDGES, NONE, PROTECTED, SID, Record
from odesta.off_grid.stops import REENTRY_NM, insert_stop

SID_SPAN_NM = 1e5
"""A SID's walls are this much further `along` than those of the last, so that sorting keeps SIDs apart."""


@inner
def traffic_fault(edge: Record, traffic: Record, limits: Record) -> float:
    """Return an edge's fault for nearing a protected stretch or crossing a SID flatly. Set `meets_sid`."""
    fault, edge.meets_sid = 0.0, False
    number = next_wall(traffic, NONE, edge.start, edge.end, limits.clearance_nm)
    while number < len(traffic):
        wall = traffic[number]
        wanted = limits.clearance_nm if wall.kind == PROTECTED else CLEAR_NM
        near = shortfall(edge.start, edge.end, wall.start, wall.end, wanted)
        if wall.kind == PROTECTED:
            fault += near
        elif near > 0 and limits.watches_sids:
            way, edge.meets_sid = wall.end - wall.start, True
            flat = limits.crossing_sine - abs(cross(edge.way, way)) / norm(way)
            fault += min(near, NM_PER_RADIAN * max(flat, 0.0))
        number = next_wall(traffic, number, edge.start, edge.end, limits.clearance_nm)
    return fault


@inner
def sid_reentry_fault(sketch: Record, traffic: Record) -> float:
    """Return the fault of the SIDs' returns to sectors. Each counts the shortest stay to be undone."""
    count = 0
    for each in range(sketch.edge_count):
        edge = sketch.edges[each]
        number = next_wall(traffic, NONE, edge.start, edge.end, 0.0) if edge.meets_sid else len(traffic)
        while number < len(traffic) and count < MOST_CONTACTS:
            wall = traffic[number]
            share, way = crossing(wall.start, wall.end, edge.start, edge.end), wall.end - wall.start
            if wall.kind == SID and share >= 0:
                side = 2 * each + (cross(edge.way, way) < 0)
                insert_stop(sketch, count, wall.along + share * norm(way), 2 * MOST_EDGES * number + side)
                count += 1
            number = next_wall(traffic, number, edge.start, edge.end, 0.0)
    fault, visited, sid, entered_nm, last_stay_nm = 0.0, 0, NONE, 0.0, 0.0
    for place in range(count):
        stop = sketch.stops[place]
        wall, side = traffic[stop.mark // (2 * MOST_EDGES)], stop.mark % (2 * MOST_EDGES)
        if wall.sid != sid:
            visited, sid, entered_nm, last_stay_nm = 0, wall.sid, wall.sid * SID_SPAN_NM, 0.0
        faces, stay_nm = sketch.edges[side >> 1].faces, stop.along - entered_nm
        visited |= 1 << (faces[1 - (side & 1)] & 63)
        if visited >> (faces[side & 1] & 63) & 1:
            until_nm = min(wall.sid_end, sketch.stops[place + 1].along if place + 1 < count else 1e300)
            fault += REENTRY_NM + min(min(stay_nm, last_stay_nm), until_nm - stop.along)
        entered_nm, last_stay_nm = stop.along, stay_nm
    return fault

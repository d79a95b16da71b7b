"""Measuring how far a sketch's routes and the SIDs run close along other lines.

A stretch beside two lines counts twice here and once in the rules, so a sketch with no fault keeps them.
"""

import math

from odesta.geometry.kernels import inner
from odesta.off_grid.legs import CLEAR_NM, feeds
from odesta.off_grid.plane import cross, dot, next_wall, norm
from odesta.off_grid.records import AIRSPACE, NONE, OPPOSING, SID, THRESHOLD, Record
from odesta.rules.close_runs import ALONG_DEG

_ALONG_SINE = math.sin(math.radians(ALONG_DEG)) + 1e-4
_FADE = 0.04
"""Over this much more of the sine a run fades out, so that annealing is led towards a wider angle."""


@inner
def close_run_fault(sketch: Record, walls: Record, traffic: Record, limits: Record) -> float:
    """Return the NM by which the routes and the SIDs exceed `interaction.max_close_nm`."""
    nodes, fault = sketch.nodes, 0.0
    for entry in range(1, sketch.node_count):
        by_routes, by_edges, number = 0.0, 0.0, THRESHOLD if nodes[entry].feeders else entry
        while number != THRESHOLD:
            node = nodes[number]
            by_edges += 0.0 if node.phantom else _along_edges(sketch, node.tail, node.head, limits)
            runway = limits.runways[node.runway]
            head = node.head + runway.axis * (runway.final_nm if node.onward == THRESHOLD else 0.0)
            if limits.free_routes and norm(node.tail - head) > 1e-6:
                by_routes += _along_routes(sketch, entry, node.tail, head, walls, limits)
            number = node.onward
        fault += max(by_routes - limits.most_close_nm, 0.0) + max(by_edges - limits.most_close_nm, 0.0)
    totals = sketch.stops
    for sid in range(limits.sids):
        totals[sid].along = 0.0
    for wall in traffic:
        if wall.kind == SID:
            totals[wall.sid].along += _along_edges(sketch, wall.start, wall.end, limits)
    for sid in range(limits.sids):
        fault += max(totals[sid].along - limits.most_close_nm, 0.0)
    return fault


@inner
def _along_edges(sketch: Record, tail: complex, head: complex, limits: Record) -> float:
    total = 0.0
    for number in range(sketch.edge_count):
        total += _close_nm(tail, head, sketch.edges[number].start, sketch.edges[number].end, limits)
    return total


@inner
def _along_routes(
    sketch: Record, entry: int, tail: complex, head: complex, walls: Record, limits: Record
) -> float:
    """Return the NM for which a leg of an entry's route is close along the outline and all other traffic."""
    total, number = 0.0, next_wall(walls, NONE, tail, head, limits.close_width_nm)
    while number < len(walls):
        if walls[number].kind == AIRSPACE or walls[number].kind == OPPOSING:
            total += _close_nm(tail, head, walls[number].start, walls[number].end, limits)
        number = next_wall(walls, number, tail, head, limits.close_width_nm)
    for other in range(1, sketch.node_count):
        if sketch.nodes[other].runway == sketch.nodes[entry].runway and not feeds(sketch, entry, other):
            total += _close_nm(tail, head, sketch.nodes[other].tail, sketch.nodes[other].head, limits)
    return total


@inner
def _close_nm(tail: complex, head: complex, start: complex, end: complex, limits: Record) -> float:
    """Return the NM of a leg that are close along a segment, which is taken to be a little longer."""
    length, leg_nm, width = norm(end - start), norm(head - tail), limits.close_width_nm
    way = (end - start) * (1 / length)
    ahead, drift = dot(way, head - tail), cross(way, head - tail) + 1e-13
    weight = min((_ALONG_SINE + _FADE - abs(drift) / leg_nm) / _FADE, 1.0)
    if weight <= 0:
        return 0.0
    before, beside = dot(way, start - tail), cross(way, start - tail)
    from_start, to_end = (before - 2 * CLEAR_NM) / ahead, (before + length + 2 * CLEAR_NM) / ahead
    from_right, to_left = (beside - width) / drift, (beside + width) / drift
    first = max(max(min(from_start, to_end), min(from_right, to_left)), 0.0)
    last = min(min(max(from_start, to_end), max(from_right, to_left)), 1.0)
    return weight * leg_nm * max(last - first, 0.0)

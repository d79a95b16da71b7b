"""Measuring a sketch whose sectors are in two layers, against traffic that passes from one to the other.

The upper sectors are one graph of edges, and the low ones another. The largest face of that one is no sector:
there the upper sectors reach down to the ground. A *fence* is a boundary as one layer's traffic meets it.
"""

import math

from odesta.geometry.kernels import inner
from odesta.off_grid.faces import face_at, face_on_rim
from odesta.off_grid.legs import CLEAR_NM, NM_PER_RADIAN
from odesta.off_grid.plane import cross, crossing, norm, shortfall
from odesta.off_grid.records import LOW, MOST_FENCES, NONE, OPPOSING, RIM, THRESHOLD, UPPER, Record, Rim
from odesta.off_grid.stops import REENTRY_NM, insert_stop

RISE_NM = 0.1
"""Traffic changes layer this far from all fences, so that no visit to a sector hangs on a few feet."""
_RISES = -2
"""The mark of the stop at which a leg, flown outwards, rises out of the low layer."""
_LEAST_SINE = 0.5
"""Edges of the two layers cross at least so steeply, so that they leave no slivers."""


@inner
def lay_out_layers(sketch: Record, rim: Rim, tracks: Record, limits: Record) -> bool:
    """Find the fences and fly the fixed traffic. Return False unless each airport has its low sector."""
    for number in range(limits.runway_count):
        _locate(sketch, sketch.walker, rim, limits.runways[number].inside_threshold)
        upper, lower = sketch.walker.upper, sketch.walker.lower
        sketch.first_sectors[number, UPPER], sketch.first_sectors[number, LOW] = upper, lower
        if lower == NONE or lower == limits.sectors:
            return False
        for other in range(number):
            if (
                sketch.first_sectors[other, LOW] == lower
                and limits.runways[other].airport != limits.runways[number].airport
            ):
                return False
    if not _find_fences(sketch, rim, limits):
        return False
    for number in range(sketch.corner_count):
        if sketch.corners[number].layer == LOW:
            nearest_nm = math.inf
            for each in range(limits.runway_count):
                nearest_nm = min(nearest_nm, norm(sketch.corners[number].at - limits.runways[each].threshold))
            sketch.edge_fault += max(nearest_nm - limits.low_reach_nm, 0.0)
    for number in range(limits.sectors):
        sketch.sectors[number].load = 0.0
    sketch.edge_fault += _fly_tracks(sketch, rim, tracks, limits)
    for number in range(limits.sectors):
        sketch.sectors[number].fixed_load = sketch.sectors[number].load
    return True


@inner
def _locate(sketch: Record, walker: Record, rim: Rim, point: complex) -> None:
    for layer in range(2):
        face = face_at(sketch, rim, point, layer)
        walker.upper, walker.lower = (face, walker.lower) if layer == UPPER else (walker.upper, face)


@inner
def _add_fence(sketch: Record, edge: Record, from_nm: float, to_nm: float, layer: int) -> None:
    fence = sketch.fences[min(sketch.fence_count, MOST_FENCES - 1)]
    fence.start, fence.end = edge.start + edge.way * from_nm, edge.start + edge.way * to_nm
    fence.way, fence.layer, sketch.fence_count = edge.way, layer, min(sketch.fence_count + 1, MOST_FENCES)


@inner
def _find_fences(sketch: Record, rim: Rim, limits: Record) -> bool:
    """List every edge for its own layer, and the upper ones for the low layer too where no low sector is."""
    sketch.fence_count = 0
    for number in range(sketch.edge_count):
        edge, count = sketch.edges[number], 0
        _add_fence(sketch, edge, 0.0, edge.length, edge.layer)
        if edge.layer == LOW:
            continue
        for each in range(sketch.edge_count):
            low = sketch.edges[each]
            near = (
                shortfall(edge.start, edge.end, low.start, low.end, limits.neck_nm)
                if low.layer == LOW
                else 0.0
            )
            if near > 0:
                flat = max(limits.crossing_sine, _LEAST_SINE) - abs(cross(edge.way, low.way))
                sketch.edge_fault += min(near, NM_PER_RADIAN * max(flat, 0.0))
                share = crossing(edge.start, edge.end, low.start, low.end)
                if share >= 0:
                    insert_stop(sketch, count, share * edge.length, NONE)
                    count += 1
        from_nm = 0.0
        for place in range(count + 1):
            to_nm = sketch.stops[place].along if place < count else edge.length
            if face_at(sketch, rim, edge.start + edge.way * ((from_nm + to_nm) / 2), LOW) == limits.sectors:
                _add_fence(sketch, edge, from_nm, to_nm, LOW)
            from_nm = to_nm
    return sketch.fence_count < MOST_FENCES


@inner
def _fence_fault(
    sketch: Record, start: complex, end: complex, layer: int, clear_nm: float, reach_nm: float, limits: Record
) -> float:
    """Return the fault of a segment that must keep `clear_nm` from fences, or not be flat within reach."""
    fault, way = 0.0, (end - start) * (1 / (norm(end - start) + 1e-300))
    for number in range(sketch.fence_count):
        fence = sketch.fences[number]
        if fence.layer == layer or layer == NONE:
            near = shortfall(start, end, fence.start, fence.end, max(clear_nm, reach_nm))
            flat = NM_PER_RADIAN * max(limits.crossing_sine - abs(cross(fence.way, way)), 0.0)
            fault += near if clear_nm else min(near, flat)
    return fault


@inner
def _sector_of(walker: Record, limits: Record) -> int:
    if walker.upper == NONE or walker.layer == UPPER or not 0 <= walker.lower < limits.sectors:
        return walker.upper
    return walker.lower


@inner
def _add_heat(sketch: Record, sector: int, heat: float) -> None:
    if sector != NONE:
        sketch.sectors[sector].load += heat


@inner
def _walk(
    sketch: Record, walker: Record, start: complex, end: complex, rate: float, count: int, limits: Record
) -> float:
    """Take a walker along a segment that has `count` stops so far. Return the fault of its re-entries."""
    length, fault, done_nm = norm(end - start), 0.0, 0.0
    for number in range(sketch.edge_count):
        edge = sketch.edges[number]
        share = crossing(start, end, edge.start, edge.end)
        if share >= 0:
            insert_stop(
                sketch, count, share * length, edge.faces[0 if cross(edge.way, end - start) > 0 else 1]
            )
            count += 1
    for place in range(count + 1):
        reached_nm = sketch.stops[place].along if place < count else length
        sector = _sector_of(walker, limits)
        if reached_nm > done_nm:
            if sector != walker.sector:
                if sector != NONE and walker.visited >> (sector & 63) & 1:
                    fault += REENTRY_NM + min(walker.entered_nm, walker.stay_nm)
                walker.sector, walker.stay_nm, walker.entered_nm = sector, walker.entered_nm, 0.0
            walker.visited |= 0 if sector == NONE else 1 << (sector & 63)
            walker.entered_nm += reached_nm - done_nm
            _add_heat(sketch, sector, rate * (reached_nm - done_nm))
        if place < count:
            mark, done_nm = sketch.stops[place].mark, reached_nm
            if mark == _RISES:
                walker.layer = UPPER
            elif mark < limits.sectors - limits.low_sectors:
                walker.upper = mark
            else:
                walker.lower = mark
    return fault


@inner
def _fly_tracks(sketch: Record, rim: Rim, tracks: Record, limits: Record) -> float:
    """Give the sectors the heat of the traffic that no move changes, and return that traffic's fault."""
    walker, fault = sketch.walker, 0.0
    for track in tracks:
        if track.clear_nm or track.reach_nm:
            fault += _fence_fault(
                sketch, track.start, track.end, track.layer, track.clear_nm, track.reach_nm, limits
            )
        if track.starts_path:
            walker.visited, walker.sector = 0, NONE
        if track.enters:
            _locate(sketch, walker, rim, track.start)
            walker.sector = NONE if track.left else walker.sector
        if track.counts:
            walker.layer = track.layer
            _add_heat(sketch, _sector_of(walker, limits), track.heat)
            fault += _walk(sketch, walker, track.start, track.end, track.rate, 0, limits) * track.one_visit
    return fault


@inner
def fly_through_layers(sketch: Record, walls: Record, rim: Rim, limits: Record) -> float:
    """Follow the free tree outwards to give each sector its load. Return its fault at the fences."""
    nodes, fault = sketch.nodes, 0.0
    for number in range(limits.sectors):
        sketch.sectors[number].load = sketch.sectors[number].fixed_load
    for number in range(sketch.node_count):
        nodes[number].rise_nm = limits.rise_nm[number] if 0 < number <= limits.entries else 1e300
    for place in range(sketch.node_count - 1, 0, -1):
        node = nodes[sketch.outwards[place]]
        nodes[node.onward].rise_nm = min(nodes[node.onward].rise_nm, node.rise_nm)
    nodes[THRESHOLD].layer, nodes[THRESHOLD].sector, nodes[THRESHOLD].visited = LOW, NONE, 0
    for place in range(1, sketch.node_count):
        node = nodes[sketch.outwards[place]]
        onward = nodes[node.onward]
        node.upper = onward.upper
        node.lower = onward.lower
        node.layer = onward.layer
        node.sector = onward.sector
        if node.onward == THRESHOLD:
            node.upper, node.lower = (
                sketch.first_sectors[node.runway, UPPER],
                sketch.first_sectors[node.runway, LOW],
            )
        node.visited, node.entered_nm, node.stay_nm = onward.visited, onward.entered_nm, onward.stay_nm
        low_nm = max(node.rise_nm - node.to_go, 0.0) if node.layer == LOW else -1.0
        count = _list_stops(sketch, node, walls, rim, low_nm)
        fault += (
            _walk(sketch, node, node.head, node.tail, limits.heat_per_nm * node.flow, count, limits)
            * limits.one_visit
        )
        if node.feeders > 1:
            _add_heat(sketch, _sector_of(node, limits), limits.heat_per_merge * node.flow)
        fault += _leg_fault(sketch, node, walls, limits, low_nm)
    for number in range(sketch.junction_count):
        at = sketch.junctions[number]
        fault += _fence_fault(sketch, at, at, NONE, limits.clearance_nm, 0.0, limits)
    return fault


@inner
def _list_stops(sketch: Record, node: Record, walls: Record, rim: Rim, low_nm: float) -> int:
    """List where a leg rises out of the low layer, and where it crosses the rim. Return how often."""
    count = 0
    if 0 <= low_nm < node.length:
        insert_stop(sketch, count, low_nm, _RISES)
        count += 1
    for place in range(node.first_pass, node.end_pass):
        found = sketch.passes[place]
        wall = walls[found.wall]
        for layer in range(2 if wall.kind == RIM and node.to_go + found.from_head > CLEAR_NM else 0):
            face = face_on_rim(sketch, rim, wall.rim_side, found.along, layer) if found.sign > 0 else NONE
            insert_stop(sketch, count, found.from_head, face)
            count += 1
    return count


@inner
def _leg_fault(sketch: Record, node: Record, walls: Record, limits: Record, low_nm: float) -> float:
    """Return the fault of a leg that is low for its first `low_nm`, with those of the hotspots on it."""
    fault = 0.0
    rise = node.head + node.way * min(max(low_nm, 0.0), node.length)
    clear_nm = limits.clearance_nm
    for part in range(3):  # the low part, the upper part, and the place between them
        start, end = node.head if part == 0 else rise, node.tail if part == 1 else rise
        if (part == 2 and 0 <= low_nm < node.length) or start != end:
            layer = LOW if part == 0 else UPPER if part == 1 else NONE
            fault += _fence_fault(
                sketch, start, end, layer, RISE_NM * (part == 2), clear_nm * (part < 2), limits
            )
    for place in range(node.first_pass, node.end_pass + (node.feeders > 1)):
        is_merge = place == node.end_pass
        if is_merge or walls[sketch.passes[place].wall].kind == OPPOSING:
            from_head = node.length if is_merge else sketch.passes[place].from_head
            at = node.head + node.way * from_head
            rising = abs(node.to_go + from_head - node.rise_nm) < RISE_NM
            layer = NONE if rising else LOW if from_head < low_nm else UPPER
            fault += _fence_fault(sketch, at, at, layer, clear_nm, 0.0, limits)
    return fault

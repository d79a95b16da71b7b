"""Measuring how a sketch's routes to different runways keep apart.

Two legs that come within `routes.apart_nm` make an encounter, in which one is on top. The pairs of places
that are within reach form a convex region. So the least of the upper leg's altitude, less a line along the
lower leg, is found at a few points, and gives the lower leg its cap.
"""

import math

from odesta.case.cones import SAME_FT
from odesta.case.runway_pairs import APART_FT
from odesta.geometry.kernels import inner
from odesta.off_grid.legs import CLEAR_NM
from odesta.off_grid.plane import cross, crossing, dot, nearest_on, norm, shortfall
from odesta.off_grid.records import MOST_ENCOUNTERS, THRESHOLD, Record
from odesta.off_grid.windows import FEET_PER_NM, add_cap, flattest, high_on, low_on, top

_GAP_FT = APART_FT + 2 * SAME_FT
_FLAT, _STEEP = 0, 1


@inner
def list_encounters(sketch: Record, walls: Record, limits: Record) -> float:
    """List the encounters, and the places where routes cross. Return the fault of those that may not."""
    nodes, fault = sketch.nodes, 0.0
    sketch.encounter_count = sketch.junction_count = 0
    reach_nm = limits.runways_apart_nm + CLEAR_NM
    for place in range(1, sketch.node_count):
        one = nodes[sketch.outwards[place]]
        for before in range(1, place):
            other = nodes[sketch.outwards[before]]
            if one.runway != other.runway:
                between = one.head + one.tail - other.head - other.tail
                if dot(between, between) < (one.length + other.length + 2 * reach_nm + 1) ** 2:
                    fault += _meet(sketch, sketch.outwards[place], sketch.outwards[before], walls, limits)
    return fault + (max(sketch.encounter_count, sketch.junction_count) == MOST_ENCOUNTERS)


@inner
def _meet(sketch: Record, first: int, second: int, walls: Record, limits: Record) -> float:
    one, other, reach_nm = sketch.nodes[first], sketch.nodes[second], limits.runways_apart_nm + CLEAR_NM
    least_nm = limits.runways[one.runway].least_nm[other.runway]
    if shortfall(one.head, one.tail, other.head, other.tail, max(reach_nm, least_nm)) <= 0:
        return 0.0
    share = crossing(one.head, one.tail, other.head, other.tail)
    if share >= 0 and sketch.junction_count < MOST_ENCOUNTERS:
        sketch.junctions[sketch.junction_count] = one.head + share * (one.tail - one.head)
        sketch.junction_count += 1
    # So many NM of each leg, from its head, need no gap to that part of the other.
    one_nm = min(limits.runways[one.runway].exempt_nm[other.runway] - one.to_go, one.length + 1)
    other_nm = min(limits.runways[other.runway].exempt_nm[one.runway] - other.to_go, other.length + 1)
    both = min(one_nm, other_nm) > 0
    for part in range(2 if limits.runways_apart_nm else 0):
        from_one, from_other = one_nm * (both and part == 0), other_nm * (both and part == 1)
        if (both or not part) and from_one < one.length + 1e-6 and from_other < other.length + 1e-6:
            from_one, from_other = min(from_one, one.length), min(from_other, other.length)
            _add_encounter(sketch, first, second, from_one, from_other, walls, limits)
    if both and least_nm:
        one_end = one.head + one.way * min(one_nm, one.length)
        other_end = other.head + other.way * min(other_nm, other.length)
        fault = shortfall(one.head, one_end, other.head, other_end, least_nm)
        if share >= 0 and fault > 0:  # a crossing has to move out of the exemption
            at = one.head + share * (one.tail - one.head)
            one_nm = limits.runways[one.runway].exempt_nm[other.runway] - one.to_go - norm(at - one.head)
            other_nm = (
                limits.runways[other.runway].exempt_nm[one.runway] - other.to_go - norm(at - other.head)
            )
            fault += max(min(one_nm, other_nm), 0.0)
        return fault
    return 0.0


@inner
def _add_encounter(
    sketch: Record, first: int, second: int, from_one: float, from_other: float, walls: Record, limits: Record
) -> None:
    """Add the encounter, if there is one, of two legs from some NM out. The one with more room is on top."""
    one, other, reach_nm = sketch.nodes[first], sketch.nodes[second], limits.runways_apart_nm + CLEAR_NM
    start, other_start = one.head + one.way * from_one, other.head + other.way * from_other
    near_nm = shortfall(start, one.tail, other_start, other.tail, reach_nm)
    if near_nm <= 0 or sketch.encounter_count == MOST_ENCOUNTERS:
        return
    share = crossing(start, one.tail, other_start, other.tail)
    at = start + share * (one.tail - start) if share >= 0 else nearest_on(other_start, start, one.tail)
    other_at = nearest_on(at, other_start, other.tail)
    if norm(at - other_at) > reach_nm:
        at = nearest_on(other.tail, start, one.tail)
        other_at = nearest_on(at, other_start, other.tail)
    room_ft = 0.0
    for side in range(2):
        node, place = (other, other_at) if side else (one, at)
        cone, from_head = limits.runways[node.runway].cone, norm(place - node.head)
        middle_ft = high_on(sketch, node, cone, from_head) + low_on(sketch, node, walls, cone, from_head)
        room_ft += -middle_ft if side else middle_ft
    for number in range(sketch.encounter_count):  # an encounter that goes on keeps its order
        earlier = sketch.encounters[number]
        if norm(earlier.at - at) < 2 * reach_nm:
            if _adjoin(sketch, earlier.upper, first) and _adjoin(sketch, earlier.lower, second):
                room_ft = 1.0
            elif _adjoin(sketch, earlier.upper, second) and _adjoin(sketch, earlier.lower, first):
                room_ft = -1.0
    found = sketch.encounters[sketch.encounter_count]
    found.upper, found.lower = (first, second) if room_ft > 0 else (second, first)
    found.from_nm[0], found.from_nm[1] = (from_one, from_other) if room_ft > 0 else (from_other, from_one)
    found.at, found.near_nm, sketch.encounter_count = at, near_nm, sketch.encounter_count + 1
    _measure_region(sketch, found, limits.runways[one.runway].cone, reach_nm)


@inner
def _adjoin(sketch: Record, one: int, other: int) -> bool:
    first, second = sketch.nodes[one].onward, sketch.nodes[other].onward
    return one == other or first == other or second == one or (first == second and first != THRESHOLD)


@inner
def _measure_region(sketch: Record, found: Record, cone: Record, reach_nm: float) -> None:
    """Work out, for each two gradients, the least rise along the upper leg less that along the lower."""
    upper, lower = sketch.nodes[found.upper], sketch.nodes[found.lower]
    for place in range(4):
        found.least_ft[place >> 1, place & 1] = math.inf
    sine = cross(upper.way, lower.way)
    for place in range(12):
        if place < 8:  # where the region meets an end of one leg
            side = place >> 2
            own, facing = (lower, upper) if side else (upper, lower)
            own_nm = own.length if place & 2 else found.from_nm[side]
            seen = own.head + own.way * own_nm - facing.head
            spare = reach_nm * reach_nm - cross(facing.way, seen) ** 2
            half = math.sqrt(max(spare, 0.0))
            first = max(dot(seen, facing.way) - half, found.from_nm[1 - side])
            last = min(dot(seen, facing.way) + half, facing.length)
            inside, facing_nm = spare > 0 and first <= last, last if place & 1 else first
            upper_nm, lower_nm = (facing_nm, own_nm) if side else (own_nm, facing_nm)
        else:  # where a line of the two gradients touches its curved edge
            pull = _gradient(cone, place >> 1 & 1) * lower.way - _gradient(cone, place & 1) * upper.way
            link = 1j * pull * (math.copysign(reach_nm, sine) / (norm(pull) + 1e-300))
            link += lower.head - upper.head
            upper_nm, lower_nm = cross(link, lower.way) / sine, cross(link, upper.way) / sine
            inside = (
                found.from_nm[0] <= upper_nm <= upper.length and found.from_nm[1] <= lower_nm <= lower.length
            )
        for both in range(4 if inside else 0):
            rise_ft = _gradient(cone, both >> 1) * upper_nm - _gradient(cone, both & 1) * lower_nm
            found.least_ft[both >> 1, both & 1] = min(found.least_ft[both >> 1, both & 1], rise_ft)


@inner
def _gradient(cone: Record, which: int) -> float:
    return cone.steep if which == _STEEP else flattest(cone)


@inner
def _line_under(sketch: Record, found: Record, limits: Record, which: int) -> float:
    """Return the start of the highest line of one gradient, along the lower leg, that keeps the gap."""
    upper = sketch.nodes[found.upper]
    cone = limits.runways[upper.runway].cone
    flat_ft = found.least_ft[_FLAT, which]
    steep_ft = found.least_ft[_STEEP, which]
    from_head = min(sketch.nodes[upper.onward].high_ft, top(cone, upper.to_go)) + steep_ft
    from_tail = upper.high_ft - flattest(cone) * upper.length + flat_ft
    return (
        min(min(from_head, from_tail), max(upper.flat_cap_ft + flat_ft, upper.steep_cap_ft + steep_ft))
        - _GAP_FT
    )


@inner
def cap_lower_legs(sketch: Record, walls: Record, limits: Record) -> tuple[float, bool]:
    """Hold each lower leg under its upper one. Return the fault of those that cannot be, and if any sank."""
    fault, changed = 0.0, False
    for number in range(sketch.encounter_count):
        found = sketch.encounters[number]
        if found.least_ft[_FLAT, _FLAT] < math.inf:
            lower = sketch.nodes[found.lower]
            flat_ft = _line_under(sketch, found, limits, _FLAT)
            steep_ft = _line_under(sketch, found, limits, _STEEP)
            missing_ft = add_cap(sketch, lower, walls, limits.runways[lower.runway].cone, flat_ft, steep_ft)
            fault = fault + min(max(missing_ft, 0.0) / FEET_PER_NM, found.near_nm)
            changed = changed or missing_ft < 0
    return fault, changed

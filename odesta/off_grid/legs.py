"""Measuring a sketch's tree: its cost, and its faults under the rules for routes and for separation."""

import math

from odesta.case.assignments import SAME_DEMAND
from odesta.case.cones import SAME_FT
from odesta.geometry.kernels import inner
from odesta.geometry.segments import TOUCH_NM
from odesta.off_grid.plane import (
    cross,
    crossing,
    dot,
    nearest_on,
    next_wall,
    norm,
    shortfall,
    squared_distance,
)
from odesta.off_grid.records import (
    AIRSPACE,
    AREA,
    MOST_CONTACTS,
    NONE,
    OPPOSING,
    THRESHOLD,
    TURN_STEP_NM,
    TURN_STEPS,
    Record,
)

CLEAR_NM = 2.5 * TOUCH_NM
"""What must not touch is kept this far apart, so that rounding cannot break a rule."""
NM_PER_RADIAN = 10.0
"""The scale by which a fault in angle counts as one on the map."""
_SHORTEST_NM, _LEGS_APART_NM = 0.5, 0.25
_ROUNDING_NM = 3e-5
"""A locked node may be brought into line by this much, which the rounding of its place can account for."""
_NEVER_CLEAR_NM = 1e4
_IN_LINE, _SLIGHT_TURN = 1e-7, 0.0526
"""The chords, on the unit circle, of no turn and of just over 3 degrees."""


@inner
def lay_out_tree(sketch: Record, saved: Record, limits: Record) -> bool:
    """Link the nodes, hold straight legs in line, and measure the legs.

    Return False if there is no tree, or if a runway gets an entry or a demand that it may not have.
    """
    nodes, count = sketch.nodes, sketch.node_count
    for number in range(count):
        nodes[number].feeders, nodes[number].feeder, nodes[number].flow = 0, NONE, nodes[number].demand
        if nodes[number].locked:
            nodes[number].at = nodes[number].anchor
    for number in range(1, count):
        onward = nodes[nodes[number].onward]
        nodes[number].sibling, onward.feeder = onward.feeder, number
        onward.feeders += 1
    listed = 1
    for place in range(count):
        onward = nodes[sketch.outwards[place]]
        number = onward.feeder
        while number != NONE:
            sketch.outwards[listed] = number
            listed += 1
            node = nodes[number]
            node.runway = onward.runway if place else node.runway
            runway = limits.runways[node.runway]
            node.head, node.to_go = onward.at if place else runway.threshold, onward.to_go + onward.length
            if limits.free_routes:
                _hold_in_line(sketch, node, runway)
            node.tail = node.at
            if number <= limits.entries and runway.longest_nm[number] < 0:
                return False
            old = saved.nodes[number]
            node.moved |= number >= saved.node_count or node.tail != old.tail or node.head != old.head
            if node.moved or node.feeders != old.feeders or node.runway != old.runway:
                node.moved, node.length = True, norm(node.tail - node.head)
                if node.length < 1e-9:
                    return False
                node.way = (node.tail - node.head) * (1 / node.length)
            number = node.sibling
    sketch.route_cost = 0.0
    for place in range(count - 1, 0, -1):
        node = nodes[sketch.outwards[place]]
        nodes[node.onward].flow += node.flow
        if node.onward == THRESHOLD and node.flow > limits.runways[node.runway].most_demand + SAME_DEMAND:
            return False
        sketch.route_cost += node.length * (limits.tree_price + limits.flown_price * node.flow)
    return True


@inner
def feeds(sketch: Record, number: int, other: int) -> bool:
    """Return whether the way in from a node starts at another or passes it."""
    while number != other and number != THRESHOLD:
        number = sketch.nodes[number].onward
    return number == other


@inner
def _hold_in_line(sketch: Record, node: Record, runway: Record) -> None:
    """Move a node onto the centreline, or onto the line of a leg that goes straight through it."""
    onward, last = sketch.nodes[node.onward], node.onward == THRESHOLD
    node.straight = node.straight and onward.feeders > 1 and not last
    node.on_axis = last or (node.straight and onward.on_axis)
    far, number = node.at, node.feeder if node.feeders > 1 else NONE
    while number != NONE:
        feeder = sketch.nodes[number]
        if feeder.straight:
            far, number = feeder.at, feeder.feeder if feeder.feeders > 1 else NONE
        else:
            number = feeder.sibling
    at = node.at
    if node.on_axis and node.feeders:
        at = node.head + runway.axis * max(dot(at - node.head, runway.axis), runway.final_nm if last else 0.0)
    elif far != at:
        at = nearest_on(at, node.head, far)
    if dot(at - node.at, at - node.at) > 1e-20 and not (
        node.locked and norm(at - node.anchor) > _ROUNDING_NM
    ):
        node.at = at


@inner
def shape_fault(sketch: Record, saved: Record, limits: Record) -> float:
    """Return the fault of the turns, the merges and the legs that touch. Also count the slight turns."""
    nodes, fault = sketch.nodes, max(sketch.route_cost - limits.most_route_cost, 0.0)
    sketch.slight_turns = sketch.touch_fault = 0.0
    for place in range(1, sketch.node_count):
        number = sketch.outwards[place]
        node = nodes[number]
        onward, runway = nodes[node.onward], limits.runways[node.runway]
        # `straight_nm` runs from the tail to the next turn or the threshold, which needs `needed_nm` of it.
        node.straight_nm, node.needed_nm = onward.straight_nm + node.length, onward.needed_nm
        chord = norm(node.way - (runway.axis if node.onward == THRESHOLD else onward.way))
        if chord > _IN_LINE:
            needed = 0.0
            if limits.flyable:
                needed = _needed_nm(chord / norm(node.way + onward.way), node.to_go, runway, limits)
            last_turn = onward.straight_nm > node.to_go - 1e-9
            wanted = max(needed + onward.needed_nm, 0.0 if last_turn else limits.spacing_nm)
            fault += min(max(wanted - onward.straight_nm - 1e-9, 0.0), 0.3 + NM_PER_RADIAN * chord)
            fault += NM_PER_RADIAN * max(
                chord - (0.0 if node.onward == THRESHOLD else limits.turn_chord), 0.0
            )
            too_late_nm = runway.intercept_nm - node.to_go - 1e-9
            fault += max(min(NM_PER_RADIAN * (chord - limits.intercept_chord), too_late_nm), 0.0)
            sketch.slight_turns += 1 - 0.5 * chord / _SLIGHT_TURN if chord < _SLIGHT_TURN else 0.0
            node.straight_nm, node.needed_nm = node.length, needed
        if not node.feeders:
            fault += max(node.needed_nm - node.straight_nm, 0.0)
            entry, length_nm = min(number, limits.entries), node.to_go + node.length
            fault += max(length_nm - runway.longest_nm[entry], 0.0)
            if limits.timed_nm[entry]:
                fault += max(abs(length_nm - limits.timed_nm[entry]) - limits.timed_play_nm[entry], 0.0)
        if node.onward != THRESHOLD:
            fault += max(min(_SHORTEST_NM, limits.spacing_nm) - node.length, 0.0)
        if node.sibling != NONE and node.onward != THRESHOLD:
            fault += NM_PER_RADIAN * max(limits.merge_chord - norm(node.way - nodes[node.sibling].way), 0.0)
        for before in range(1, place):
            other = nodes[sketch.outwards[before]]
            if other.runway != node.runway:
                continue
            if node.feeders > 1 and other.feeders > 1:
                fault += max(limits.spacing_nm - norm(node.at - other.at) - 1e-9, 0.0)
            changed = node.moved or other.moved or saved.touch_fault > 0
            if changed and node.onward != sketch.outwards[before] and node.onward != other.onward:
                sketch.touch_fault += shortfall(node.tail, node.head, other.tail, other.head, _LEGS_APART_NM)
    return fault + sketch.touch_fault


@inner
def _needed_nm(tangent: float, to_go_nm: float, runway: Record, limits: Record) -> float:
    """Return the length of leg that a turn takes, from the tangent of half its angle."""
    steps = min(to_go_nm / TURN_STEP_NM, TURN_STEPS - 1.0)
    step, tangent = min(int(steps), TURN_STEPS - 2), max(tangent, limits.least_turn_tangent)
    near = runway.radius_nm[step] * tangent + runway.roll_nm[step]
    return near + (steps - step) * (runway.radius_nm[step + 1] * tangent + runway.roll_nm[step + 1] - near)


@inner
def find_passes(sketch: Record, saved: Record, walls: Record, limits: Record) -> bool:
    """List where each leg crosses a wall. Return False if there are too many such places."""
    count = 0
    for number in range(1, sketch.node_count):
        node, old = sketch.nodes[number], saved.nodes[number]
        node.first_pass = count
        if node.moved:
            count = _new_passes(sketch, node, walls, limits)
        elif count + old.end_pass - old.first_pass < MOST_CONTACTS:
            for place in range(old.first_pass, old.end_pass):
                sketch.passes[count] = saved.passes[place]
                count += 1
        else:
            return False
        node.end_pass = sketch.pass_count = count
    return count < MOST_CONTACTS


@inner
def _new_passes(sketch: Record, node: Record, walls: Record, limits: Record) -> int:
    """Append a leg's passes and return their end. Its own fault is for a SID beside it, or its merge."""
    count, reach, node.fault = node.first_pass, max(limits.apart_nm, CLEAR_NM), 0.0
    if node.feeders > 1 and limits.merge_margin_nm:
        node.fault = _missing_margin_nm(sketch, node.tail, walls, limits)
    number = next_wall(walls, NONE, node.head, node.tail, reach)
    while number < len(walls) and count < MOST_CONTACTS:
        wall = walls[number]
        share, way = crossing(node.head, node.tail, wall.start, wall.end), wall.end - wall.start
        near = shortfall(node.head, node.tail, wall.start, wall.end, reach) if wall.kind == OPPOSING else 0.0
        if near > 0 and (node.onward != THRESHOLD or wall.along > 0):
            flat = limits.alongside_sine - abs(cross(way, node.way)) / norm(way)
            node.fault += min(near, NM_PER_RADIAN * max(flat, 0.0))
        at = node.head + share * (node.tail - node.head)
        if share < 0 and near > reach - CLEAR_NM:  # they only graze, at an end of one of them
            for end in (node.head, node.tail, wall.start, wall.end):
                off = squared_distance(end, node.head, node.tail) + squared_distance(
                    end, wall.start, wall.end
                )
                if off < CLEAR_NM * CLEAR_NM:
                    share, at = 0.0, end
        if share >= 0:
            found = sketch.passes[count]
            found.at, found.wall, found.sign = at, number, 1.0 if cross(way, node.way) > 0 else -1.0
            found.from_head, found.along = norm(at - node.head), wall.along + norm(at - wall.start)
            count += 1
        number = next_wall(walls, number, node.head, node.tail, reach)
    return count


@inner
def _missing_margin_nm(sketch: Record, merge: complex, walls: Record, limits: Record) -> float:
    """Return the NM by which a merge is too near to the outline or an entry."""
    nearest = margin = limits.merge_margin_nm
    for entry in range(1, limits.entries + 1):
        nearest = min(nearest, norm(sketch.nodes[entry].at - merge))
    number = next_wall(walls, NONE, merge, merge, margin)
    while number < len(walls):
        if walls[number].kind == AIRSPACE:
            nearest = min(nearest, norm(nearest_on(merge, walls[number].start, walls[number].end) - merge))
        number = next_wall(walls, number, merge, merge, margin)
    return margin - nearest


@inner
def wall_fault(sketch: Record, walls: Record, limits: Record) -> float:
    """Return the fault of crossing the opposing traffic, and the NM that routes fly where they may not."""
    nodes, fault = sketch.nodes, 0.0
    for number in range(1, sketch.node_count):
        node = nodes[number]
        fault += node.fault
        for place in range(node.first_pass, node.end_pass):
            found = sketch.passes[place]
            if walls[found.wall].kind == OPPOSING:
                fault += _guard_fault(walls[found.wall], node, found, limits)
    for entry in range(1, limits.entries + 1):
        may_leave_nm, inside_nm = nodes[entry].to_go + nodes[entry].length - limits.reach_nm[entry], 0.0
        number, cone = entry, limits.runways[nodes[entry].runway].cone
        while number != THRESHOLD:
            node = nodes[number]
            for place in range(node.first_pass, node.end_pass):
                found = sketch.passes[place]
                wall = walls[found.wall]
                if wall.kind == AREA or wall.kind == AIRSPACE:
                    clear_nm = _clear_nm(cone, wall.least_ft) if wall.kind == AREA else may_leave_nm
                    inside_nm += found.sign * max(clear_nm - node.to_go - found.from_head, 0.0)
            number = node.onward
        fault += abs(inside_nm)
    return fault


@inner
def _clear_nm(cone: Record, feet: float) -> float:
    """Return the distance to go from which the steepest descent is at an altitude."""
    feet -= SAME_FT / 4
    return min((feet - cone.start_ft) / cone.steep if feet <= cone.ceiling_ft else math.inf, _NEVER_CLEAR_NM)


@inner
def _guard_fault(wall: Record, node: Record, found: Record, limits: Record) -> float:
    """Return the fault of one crossing with the opposing traffic, by the rule `sid_clear`."""
    own_nm = node.to_go + found.from_head
    other_nm = found.along
    final_nm = limits.runways[node.runway].final_nm
    sid_nm, arrival_nm = (own_nm, other_nm) if limits.outbound else (other_nm, own_nm)
    before_final = arrival_nm - (wall.cone.fixed_nm if limits.outbound else final_nm) + 2 * CLEAR_NM
    return max(min(limits.guarded_nm - sid_nm, before_final), 0.0)

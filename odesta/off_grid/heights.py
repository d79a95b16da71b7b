"""Measuring whether a sketch's routes have profiles that keep all the limits on altitude at once.

Each waypoint gets the window that the limits anywhere on the tree leave it. At a crossing, the aircraft whose
window is higher goes on top. That is a legal choice if there is no fault, though not always the only one.
"""

import math

from odesta.case.cones import SAME_FT
from odesta.geometry.kernels import inner
from odesta.off_grid.legs import CLEAR_NM
from odesta.off_grid.records import AREA, MOST_CROSSINGS, OPPOSING, THRESHOLD, Record

_FEET_PER_NM = 300.0
"""The scale by which a fault in height counts as one on the map."""
_OWN, _OTHER = 0, 1
_MOST_ROUNDS = 12


@inner
def _top(cone: Record, nm: float) -> float:
    return min(cone.start_ft + cone.steep * nm, cone.ceiling_ft)


@inner
def _bottom(cone: Record, nm: float) -> float:
    fixed_nm = min(nm, cone.fixed_nm)
    return _lowest(cone, _top(cone, fixed_nm), nm - fixed_nm)


@inner
def _lowest(cone: Record, feet: float, ahead_nm: float) -> float:
    """Return the lowest altitude so many NM further out than one that is given, or further in."""
    if ahead_nm < 0:
        return feet + cone.steep * ahead_nm
    return min(feet + cone.shallow * ahead_nm, max(feet, cone.level_from_ft))


@inner
def _highest(cone: Record, feet: float, ahead_nm: float) -> float:
    if ahead_nm < 0:
        return feet + cone.shallow * ahead_nm if feet < cone.level_from_ft else feet
    return feet + cone.steep * ahead_nm


@inner
def height_fault(sketch: Record, walls: Record, windows: Record, limits: Record) -> float:
    """Return the fault of the entries' altitudes, and of the gaps at all crossings."""
    fault = _find_windows(sketch, walls, limits)
    if limits.gap_ft > 0:
        fault += _gap_fault(sketch, walls, limits, _list_crossings(sketch, walls, windows, limits))
    return fault / _FEET_PER_NM


@inner
def _over_areas(sketch: Record, node: Record, walls: Record, cone: Record, from_head: float) -> float:
    """Return the lowest altitude that the areas under a leg leave at a place on it.

    An area that even the steepest descent cannot clear has its own fault, and asks for no more than that.
    """
    low = -math.inf
    for place in range(node.first_pass, node.end_pass):
        found = sketch.passes[place]
        if walls[found.wall].kind == AREA and found.sign > 0:
            feet = min(walls[found.wall].least_ft, _top(cone, node.to_go + found.from_head))
            low = max(low, _lowest(cone, feet, from_head - found.from_head))
    return low


@inner
def _find_windows(sketch: Record, walls: Record, limits: Record) -> float:
    """Give each node its window, by sweeping in and then out. Return the feet by which entries have none."""
    nodes, cone, fault = sketch.nodes, limits.cone, 0.0
    for number in range(sketch.node_count):
        node, is_entry = nodes[number], 0 < number <= limits.entries
        node.low_ft = limits.lowest_ft[number] if is_entry else -math.inf
        node.high_ft = limits.highest_ft[number] if is_entry else math.inf
    for place in range(sketch.node_count - 1, 0, -1):
        node = nodes[sketch.outwards[place]]
        onward, low = nodes[node.onward], _over_areas(sketch, node, walls, cone, 0.0)
        onward.low_ft = max(onward.low_ft, max(low, _lowest(cone, node.low_ft, -node.length)))
        onward.high_ft = min(onward.high_ft, _highest(cone, node.high_ft, -node.length))
    nodes[THRESHOLD].low_ft, nodes[THRESHOLD].high_ft = -math.inf, math.inf
    for place in range(1, sketch.node_count):
        node = nodes[sketch.outwards[place]]
        node.low_ft, node.high_ft = _window_on(sketch, node, walls, cone, node.length)
        if not node.feeders:
            fault += max(node.low_ft - node.high_ft - 1e-6, 0.0)
    return fault


@inner
def _window_on(
    sketch: Record, node: Record, walls: Record, cone: Record, from_head: float
) -> tuple[float, float]:
    onward, nm, to_tail = sketch.nodes[node.onward], node.to_go + from_head, from_head - node.length
    low = max(_lowest(cone, onward.low_ft, from_head), _lowest(cone, node.low_ft, to_tail))
    low = max(low, max(_bottom(cone, nm), _over_areas(sketch, node, walls, cone, from_head)))
    high = min(_highest(cone, onward.high_ft, from_head), _highest(cone, node.high_ft, to_tail))
    return low, min(high, _top(cone, nm))


@inner
def _list_crossings(sketch: Record, walls: Record, windows: Record, limits: Record) -> int:
    """List the crossings that need a gap, each with both windows and who is on top. Return their number."""
    count = 0
    for number in range(1, sketch.node_count):
        node = sketch.nodes[number]
        for place in range(node.first_pass, node.end_pass):
            found = sketch.passes[place]
            wall, own_nm = walls[found.wall], node.to_go + found.from_head
            arrival_nm = found.along if limits.outbound else own_nm
            if (
                wall.kind != OPPOSING
                or arrival_nm < limits.separated_nm - CLEAR_NM
                or count == MOST_CROSSINGS
            ):
                continue
            low, high = _bottom(wall.cone, found.along), _top(wall.cone, found.along)
            for each in range(wall.first_window, wall.end_window):
                window = windows[each]
                low = max(low, _lowest(wall.cone, window.low_ft, found.along - window.along))
                high = min(high, _highest(wall.cone, window.high_ft, found.along - window.along))
            crossing, count = sketch.crossings[count], count + 1
            crossing.node, crossing.wall, crossing.nm[_OWN], crossing.nm[_OTHER] = (
                number,
                found.wall,
                own_nm,
                found.along,
            )
            crossing.low_ft[_OTHER], crossing.high_ft[_OTHER] = min(low, high), high
            own_low, own_high = _window_on(sketch, node, walls, limits.cone, found.from_head)
            crossing.low_ft[_OWN], crossing.high_ft[_OWN] = min(own_low, own_high), own_high
            crossing.on_top = _OWN if own_low + own_high > low + high else _OTHER
    return count


@inner
def _gap_fault(sketch: Record, walls: Record, limits: Record, count: int) -> float:
    """Lower the highest altitudes until each crossing has its gap. Return the feet that are still missing."""
    crossings, gap_ft, fault = sketch.crossings, limits.gap_ft + SAME_FT, 0.0
    for _ in range(_MOST_ROUNDS):
        settled = True
        for number in range(count):
            crossing = crossings[number]
            under = 1 - crossing.on_top
            feet = max(crossing.high_ft[crossing.on_top] - gap_ft, crossing.low_ft[under])
            if feet < crossing.high_ft[under] - 1e-6:
                settled = False
                _lower_all(sketch, walls, limits, count, crossing, feet)
        if settled:
            break
    for number in range(count):
        crossing = crossings[number]
        fault += max(
            crossing.high_ft[1 - crossing.on_top] + gap_ft - crossing.high_ft[crossing.on_top] - 1e-5, 0.0
        )
    return fault + _FEET_PER_NM * (count == MOST_CROSSINGS)


@inner
def _lower_all(
    sketch: Record, walls: Record, limits: Record, count: int, source: Record, feet: float
) -> None:
    """Hold the lower aircraft of a crossing to an altitude, and so its route or SID at every other one."""
    side, wall = 1 - source.on_top, walls[source.wall]
    for number in range(count):
        other = sketch.crossings[number]
        if side == _OWN:
            shared_nm = _shared_nm(sketch, source, other)
            at_parting = _highest(limits.cone, feet, shared_nm - source.nm[_OWN])
            at_parting = max(at_parting, _bottom(limits.cone, shared_nm))
            high = _highest(limits.cone, at_parting, other.nm[_OWN] - shared_nm)
        elif walls[other.wall].sid == wall.sid:
            high = _highest(wall.cone, feet, other.nm[_OTHER] - source.nm[_OTHER])
        else:
            continue
        other.high_ft[side] = max(min(other.high_ft[side], high), other.low_ft[side])


@inner
def _shared_nm(sketch: Record, one: Record, other: Record) -> float:
    """Return the distance from the runway at which the ways out to two crossings part."""
    first, second, shared_nm = one.node, other.node, min(one.nm[_OWN], other.nm[_OWN])
    while first != second:
        if sketch.nodes[first].to_go < sketch.nodes[second].to_go:
            first, second = second, first
        shared_nm, first = min(shared_nm, sketch.nodes[first].to_go), sketch.nodes[first].onward
    return shared_nm

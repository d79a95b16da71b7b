"""The window of altitudes at each place of a sketch's routes.

A leg that has to pass under other traffic gets a *cap*, which is the higher of two lines along it: one as
flat as an aircraft may fly, and one as steep.
"""

import math

from odesta.geometry.kernels import inner
from odesta.off_grid.records import AREA, THRESHOLD, Record

FEET_PER_NM = 300.0
"""The scale by which a fault in height counts as one on the map."""


@inner
def top(cone: Record, nm: float) -> float:
    return min(cone.start_ft + cone.steep * nm, cone.ceiling_ft)


@inner
def bottom(cone: Record, nm: float) -> float:
    fixed_nm = min(nm, cone.fixed_nm)
    return lowest(cone, top(cone, fixed_nm), nm - fixed_nm)


@inner
def lowest(cone: Record, feet: float, ahead_nm: float) -> float:
    """Return the lowest altitude so many NM further out than one that is given, or further in."""
    if ahead_nm < 0:
        return feet + cone.steep * ahead_nm
    return min(feet + cone.shallow * ahead_nm, max(feet, cone.level_from_ft))


@inner
def highest(cone: Record, feet: float, ahead_nm: float) -> float:
    if ahead_nm < 0:
        return feet + cone.shallow * ahead_nm if feet < cone.level_from_ft else feet
    return feet + cone.steep * ahead_nm


@inner
def flattest(cone: Record) -> float:
    """Return the least gradient of an arrival before its final."""
    return cone.shallow if cone.level_from_ft == math.inf else 0.0


@inner
def _cap_ft(node: Record, cone: Record, from_head: float) -> float:
    return max(node.flat_cap_ft + flattest(cone) * from_head, node.steep_cap_ft + cone.steep * from_head)


@inner
def _over_areas(sketch: Record, node: Record, walls: Record, cone: Record, from_head: float) -> float:
    """Return the lowest altitude that the areas under a leg leave at a place on it.

    An area that even the steepest descent cannot clear has its own fault, and asks for no more than that.
    """
    low = -math.inf
    for place in range(node.first_pass, node.end_pass):
        found = sketch.passes[place]
        if walls[found.wall].kind == AREA and found.sign > 0:
            feet = min(walls[found.wall].least_ft, top(cone, node.to_go + found.from_head))
            low = max(low, lowest(cone, feet, from_head - found.from_head))
    return low


@inner
def find_windows(sketch: Record, walls: Record, limits: Record) -> float:
    """Give each node its window, with no caps. Return the feet by which entries have none."""
    nodes, fault = sketch.nodes, 0.0
    for number in range(sketch.node_count):
        node, is_entry = nodes[number], 0 < number <= limits.entries
        node.low_ft = limits.lowest_ft[number] if is_entry else -math.inf
        node.high_ft = limits.highest_ft[number] if is_entry else math.inf
        node.flat_cap_ft = node.steep_cap_ft = math.inf
    for place in range(sketch.node_count - 1, 0, -1):
        node = nodes[sketch.outwards[place]]
        onward, cone = nodes[node.onward], limits.runways[node.runway].cone
        low = _over_areas(sketch, node, walls, cone, 0.0)
        onward.low_ft = max(onward.low_ft, max(low, lowest(cone, node.low_ft, -node.length)))
    nodes[THRESHOLD].low_ft = -math.inf
    lower_highs(sketch, limits)
    for place in range(1, sketch.node_count):
        node = nodes[sketch.outwards[place]]
        node.low_ft = low_on(sketch, node, walls, limits.runways[node.runway].cone, node.length)
        if not node.feeders:
            fault += max(node.low_ft - node.high_ft - 1e-6, 0.0)
    return fault


@inner
def lower_highs(sketch: Record, limits: Record) -> None:
    """Carry the highest altitudes and the caps to every node, by sweeping in and then out."""
    nodes = sketch.nodes
    for place in range(sketch.node_count - 1, 0, -1):
        node = nodes[sketch.outwards[place]]
        onward, cone = nodes[node.onward], limits.runways[node.runway].cone
        high = min(highest(cone, node.high_ft, -node.length), _cap_ft(node, cone, 0.0))
        onward.high_ft = min(onward.high_ft, high)
    nodes[THRESHOLD].high_ft = math.inf
    for place in range(1, sketch.node_count):
        node = nodes[sketch.outwards[place]]
        node.high_ft = high_on(sketch, node, limits.runways[node.runway].cone, node.length)


@inner
def low_on(sketch: Record, node: Record, walls: Record, cone: Record, from_head: float) -> float:
    onward, to_tail = sketch.nodes[node.onward], from_head - node.length
    low = max(lowest(cone, onward.low_ft, from_head), lowest(cone, node.low_ft, to_tail))
    return max(
        low, max(bottom(cone, node.to_go + from_head), _over_areas(sketch, node, walls, cone, from_head))
    )


@inner
def high_on(sketch: Record, node: Record, cone: Record, from_head: float) -> float:
    onward, to_tail = sketch.nodes[node.onward], from_head - node.length
    high = min(highest(cone, onward.high_ft, from_head), highest(cone, node.high_ft, to_tail))
    return min(high, min(top(cone, node.to_go + from_head), _cap_ft(node, cone, from_head)))


@inner
def _corner(node: Record, cone: Record, flat_ft: float, steep_ft: float) -> tuple[float, float]:
    """Return the place on a leg at which a cap is tightest, and its altitude there."""
    from_head = min(max((flat_ft - steep_ft) / (cone.steep - flattest(cone) + 1e-9), 0.0), node.length)
    return from_head, max(flat_ft + flattest(cone) * from_head, steep_ft + cone.steep * from_head)


@inner
def add_cap(
    sketch: Record, node: Record, walls: Record, cone: Record, flat_ft: float, steep_ft: float
) -> float:
    """Hold a leg under a cap, whose lines start at two altitudes, unless it cannot fly so low.

    Return the feet by which it cannot, or 0 if it was low enough already, or else -1.
    """
    from_head, feet = _corner(node, cone, flat_ft, steep_ft)
    if high_on(sketch, node, cone, from_head) <= feet + 1e-4:
        return 0.0
    flat_ft, steep_ft = min(flat_ft, node.flat_cap_ft), min(steep_ft, node.steep_cap_ft)
    from_head, feet = _corner(node, cone, flat_ft, steep_ft)
    missing_ft = low_on(sketch, node, walls, cone, from_head) - feet
    if missing_ft > 1e-6:
        return missing_ft
    node.flat_cap_ft, node.steep_cap_ft = flat_ft, steep_ft
    return -1.0

"""Measuring whether a sketch's routes have profiles that keep all the limits on altitude at once.

Each waypoint gets the window that the limits anywhere on the tree leave it. At a crossing, the aircraft whose
window is higher goes on top. That is a legal choice if there is no fault, though not always the only one.
"""

from odesta.case.cones import SAME_FT
from odesta.geometry.kernels import inner
from odesta.off_grid.encounters import cap_lower_legs, list_encounters
from odesta.off_grid.legs import CLEAR_NM
from odesta.off_grid.records import MOST_CROSSINGS, OPPOSING, Record
from odesta.off_grid.windows import (
    FEET_PER_NM,
    add_cap,
    bottom,
    find_windows,
    flattest,
    high_on,
    highest,
    low_on,
    lower_highs,
    lowest,
    top,
)

_OWN, _OTHER = 0, 1
_MOST_ROUNDS = 12


@inner
def height_fault(sketch: Record, walls: Record, windows: Record, limits: Record) -> float:
    """Return the fault of the entries' altitudes, and of the gaps at all crossings and encounters.

    A leg that sinks under one aircraft may press another down, so this goes on until nothing sinks.
    """
    fault = find_windows(sketch, walls, limits) / FEET_PER_NM
    if limits.runway_count > 1:
        fault += list_encounters(sketch, walls, limits)
    of_gaps = 0.0
    for _ in range(_MOST_ROUNDS):
        of_gaps, changed = cap_lower_legs(sketch, walls, limits)
        if limits.gap_ft > 0 and not changed:
            count = _list_crossings(sketch, walls, windows, limits)
            of_gaps += _gap_fault(sketch, walls, limits, count) / FEET_PER_NM
            for number in range(count if sketch.encounter_count else 0):
                missing_ft = _cap_at(sketch, sketch.crossings[number], walls, limits)
                of_gaps, changed = of_gaps + max(missing_ft, 0.0) / FEET_PER_NM, changed or missing_ft < 0
        if not changed:
            return fault + of_gaps
        lower_highs(sketch, limits)
    return fault + of_gaps + 1


@inner
def _cap_at(sketch: Record, crossing: Record, walls: Record, limits: Record) -> float:
    """Hold a leg that passes under a SID to its altitude there, as `add_cap` does."""
    if crossing.on_top == _OWN:
        return 0.0
    node, feet = sketch.nodes[crossing.node], crossing.high_ft[_OWN]
    cone, from_head = limits.runways[node.runway].cone, crossing.nm[_OWN] - node.to_go
    return add_cap(
        sketch, node, walls, cone, feet - flattest(cone) * from_head, feet - cone.steep * from_head
    )


@inner
def _list_crossings(sketch: Record, walls: Record, windows: Record, limits: Record) -> int:
    """List the crossings that need a gap, each with both windows and who is on top. Return their number."""
    count = 0
    for number in range(1, sketch.node_count):
        node = sketch.nodes[number]
        runway = limits.runways[node.runway]
        for place in range(node.first_pass, node.end_pass):
            found = sketch.passes[place]
            wall, own_nm = walls[found.wall], node.to_go + found.from_head
            arrival_nm = found.along if limits.outbound else own_nm
            if (
                wall.kind != OPPOSING
                or arrival_nm < runway.separated_nm - CLEAR_NM
                or count == MOST_CROSSINGS
            ):
                continue
            low, high = bottom(wall.cone, found.along), top(wall.cone, found.along)
            for each in range(wall.first_window, wall.end_window):
                window = windows[each]
                low = max(low, lowest(wall.cone, window.low_ft, found.along - window.along))
                high = min(high, highest(wall.cone, window.high_ft, found.along - window.along))
            crossing, count = sketch.crossings[count], count + 1
            crossing.node = number
            crossing.wall = found.wall
            crossing.nm[_OWN] = own_nm
            crossing.nm[_OTHER] = found.along
            crossing.low_ft[_OTHER], crossing.high_ft[_OTHER] = min(low, high), high
            own_low = low_on(sketch, node, walls, runway.cone, found.from_head)
            own_high = high_on(sketch, node, runway.cone, found.from_head)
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
    return fault + FEET_PER_NM * (count == MOST_CROSSINGS)


@inner
def _lower_all(
    sketch: Record, walls: Record, limits: Record, count: int, source: Record, feet: float
) -> None:
    """Hold the lower aircraft of a crossing to an altitude, and so its route or SID at every other one."""
    side, wall, runway = 1 - source.on_top, walls[source.wall], sketch.nodes[source.node].runway
    cone = limits.runways[runway].cone
    for number in range(count):
        other = sketch.crossings[number]
        if side == _OWN and sketch.nodes[other.node].runway == runway:
            shared_nm = _shared_nm(sketch, source, other)
            at_parting = highest(cone, feet, shared_nm - source.nm[_OWN])
            at_parting = max(at_parting, bottom(cone, shared_nm))
            high = highest(cone, at_parting, other.nm[_OWN] - shared_nm)
        elif side == _OTHER and walls[other.wall].sid == wall.sid:
            high = highest(wall.cone, feet, other.nm[_OTHER] - source.nm[_OTHER])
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

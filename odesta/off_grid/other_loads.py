"""Measuring the balance of a sketch's sectors under the traffic of further configurations."""

from typing import NamedTuple

from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.kernels import inner
from odesta.off_grid.faces import face_on_rim
from odesta.off_grid.fixed_heat import heat_south
from odesta.off_grid.meetings import load_fault
from odesta.off_grid.records import NONE, UPPER, FixedHeat, Record, Rim


class OtherHeat(NamedTuple):
    """The fixed heat of each further configuration, and what the rim's sides and rings have of it."""

    heat: FixedHeat
    firsts: Ints
    """For each configuration and one more, its first point, its first column and its first line."""
    load_before: Floats
    ring_load: Floats


@inner
def other_loads_fault(sketch: Record, rim: Rim, others: OtherHeat, limits: Record) -> float:
    """Return the fault of the sectors' loads in all further configurations. The last one's loads remain."""
    fault, whole, sectors = 0.0, others.heat, sketch.sectors
    for each in range(len(others.ring_load)):
        first, end = others.firsts[each], others.firsts[each + 1]
        heat = FixedHeat(
            whole.points[first[0] : end[0]], whole.columns[first[1] : end[1]], whole.lines[first[2] : end[2]]
        )
        for number in range(limits.sectors):
            sectors[number].load = sectors[number].doubt = 0.0
        for number in range(limits.rings):  # the sector in which a ring closes gets its whole load
            ring = rim.rings[number]
            closing = face_on_rim(sketch, rim, ring.first_side, ring.along - 1e-9, UPPER)
            sectors[closing].load += others.ring_load[each, number]
        for number in range(sketch.edge_count):
            edge, load, doubt = sketch.edges[number], 0.0, 0.0
            for part in range(3):  # the rim up to each end that is on it, and the edge itself
                corner = sketch.corners[edge.corners[part & 1]]
                if part == 2 or corner.rim_side != NONE:
                    start, stop = (
                        (edge.start, edge.end) if part == 2 else (rim.sides[corner.rim_side].start, corner.at)
                    )
                    south, doubt = heat_south(heat, start, stop)
                    load += (
                        south
                        if part == 2
                        else (1 - 2 * part) * (south + others.load_before[each, corner.rim_side])
                    )
            for side in range(2):
                sectors[edge.faces[side]].load += (1 - 2 * side) * load
                sectors[edge.faces[side]].doubt += doubt
        fault += load_fault(sketch, limits)
    return fault

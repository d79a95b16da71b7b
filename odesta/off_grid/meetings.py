"""Measuring how a sketch's legs meet its edges, and the taskload that its sectors then have."""

from odesta.geometry.kernels import inner
from odesta.off_grid.edges import crowding
from odesta.off_grid.faces import face_on_rim
from odesta.off_grid.legs import CLEAR_NM, NM_PER_RADIAN
from odesta.off_grid.plane import cross, crossing, shortfall
from odesta.off_grid.records import MOST_CONTACTS, NONE, OPPOSING, RIM, THRESHOLD, UPPER, Record, Rim
from odesta.off_grid.stops import REENTRY_NM, insert_stop
from odesta.rules.sectors import ENGINE_SLACK


@inner
def meeting_fault(sketch: Record, saved: Record, walls: Record, limits: Record) -> float:
    """List where legs come near edges, and return the fault of flat angles and of crowded hotspots.

    Only pairs of which one has moved are measured again. A hotspot lies on a leg, so it needs no other pairs.
    """
    count, fault = 0, 0.0
    for number in range(1, sketch.node_count):
        node, old = sketch.nodes[number], saved.nodes[number]
        node.first_meeting = count
        if count + sketch.edge_count > MOST_CONTACTS:
            return 1e300
        for place in range(old.first_meeting, 0 if node.moved else old.end_meeting):
            meeting = saved.meetings[place]
            if meeting.side >> 1 < sketch.edge_count and not sketch.edges[meeting.side >> 1].moved:
                sketch.meetings[count] = meeting
                count, fault = count + 1, fault + meeting.fault
        for each in range(sketch.edge_count):
            edge = sketch.edges[each]
            if not (node.moved or edge.moved):
                continue
            near = shortfall(node.head, node.tail, edge.start, edge.end, limits.clearance_nm)
            if near <= 0:
                continue
            meeting, sine = sketch.meetings[count], cross(edge.way, node.way)
            meeting.side = 2 * each + (sine < 0)
            meeting.from_head = node.length * crossing(node.head, node.tail, edge.start, edge.end)
            meeting.fault = min(near, NM_PER_RADIAN * max(limits.crossing_sine - abs(sine), 0.0))
            if node.phantom:
                meeting.fault = 0.0
            elif node.feeders > 1:
                meeting.fault += crowding(node.tail, edge, limits)
            for place in range(node.first_pass, node.end_pass):
                if walls[sketch.passes[place].wall].kind == OPPOSING:
                    meeting.fault += crowding(sketch.passes[place].at, edge, limits)
            count, fault = count + 1, fault + meeting.fault
        node.end_meeting = sketch.meeting_count = count
    for number in range(sketch.junction_count):
        for each in range(sketch.edge_count):
            fault += crowding(sketch.junctions[number], sketch.edges[each], limits)
    return fault


@inner
def fly_routes(sketch: Record, walls: Record, rim: Rim, limits: Record) -> float:
    """Follow the tree outwards to give each sector its load. Return the fault of returns to a sector."""
    for number in range(limits.sectors):
        sketch.sectors[number].load = sketch.sectors[number].fixed_load
    fault = 0.0
    for place in range(1, sketch.node_count):
        node = sketch.nodes[sketch.outwards[place]]
        onward, done_nm = sketch.nodes[node.onward], 0.0
        node.sector, node.visited = onward.sector, 0 if onward.phantom else onward.visited
        if node.onward == THRESHOLD:
            node.sector = sketch.first_sectors[node.runway, UPPER]
        node.entered_nm, node.stay_nm = onward.entered_nm, onward.stay_nm
        stops = _list_stops(sketch, node, walls, rim)
        for number in range(stops + 1):
            stop = sketch.stops[number]
            reached_nm = stop.along if number < stops else node.length
            if node.sector != NONE:
                sketch.sectors[node.sector].load += limits.heat_per_nm * node.flow * (reached_nm - done_nm)
                node.visited |= 1 << (node.sector & 63)
            if number < stops:
                stay_nm = node.to_go + reached_nm - node.entered_nm
                returns = stop.mark != NONE and node.visited >> (stop.mark & 63) & 1
                if returns and limits.one_visit and not node.phantom:
                    last_nm = stay_nm if node.feeders else node.length - reached_nm
                    fault += REENTRY_NM + min(min(stay_nm, node.stay_nm), last_nm)
                node.sector, node.entered_nm, node.stay_nm = stop.mark, node.to_go + reached_nm, stay_nm
                done_nm = reached_nm
        if node.feeders > 1 and node.sector != NONE:
            sketch.sectors[node.sector].load += limits.heat_per_merge * node.flow
    return fault


@inner
def _list_stops(sketch: Record, node: Record, walls: Record, rim: Rim) -> int:
    """List in order where a leg, flown outwards, passes into another sector or none. Return how often."""
    count = 0
    for place in range(node.first_meeting, node.end_meeting):
        meeting = sketch.meetings[place]
        if meeting.from_head >= 0:
            insert_stop(
                sketch, count, meeting.from_head, sketch.edges[meeting.side >> 1].faces[meeting.side & 1]
            )
            count += 1
    for place in range(node.first_pass, node.end_pass):
        found = sketch.passes[place]
        wall = walls[found.wall]
        if wall.kind == RIM and node.to_go + found.from_head > CLEAR_NM:  # the threshold may be on the rim
            sector = face_on_rim(sketch, rim, wall.rim_side, found.along, UPPER) if found.sign > 0 else NONE
            insert_stop(sketch, count, found.from_head, sector)
            count += 1
    return count


@inner
def load_fault(sketch: Record, limits: Record) -> float:
    """Return the fault of the loads. A whole mean load too little or too much counts as a sector's width."""
    mean = missed = 0.0
    for number in range(limits.sectors):
        mean += sketch.sectors[number].load / limits.sectors
    least = max(limits.balance * mean, limits.min_load) - ENGINE_SLACK * mean
    for number in range(limits.sectors):
        sector, rank = sketch.sectors[number], 0
        for other in range(
            limits.sectors if limits.most_loads[0] < limits.most_loads[limits.sectors - 1] else 0
        ):
            load = sketch.sectors[other].load
            rank += load < sector.load or (load == sector.load and other < number)
        missed += max(least - max(sector.load - sector.doubt, 0.0), 0.0)
        missed += max(sector.load + sector.doubt - limits.most_loads[rank] - ENGINE_SLACK * mean, 0.0)
    return limits.sector_nm * missed / max(mean, 1e-300)

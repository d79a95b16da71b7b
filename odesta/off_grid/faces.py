"""Tracing the sectors from a sketch's edges, with their areas, fixed loads and reflex angles.

Each closed walk that keeps the inside on its left is a face. One with a positive area is a sector. Any other
runs round an island or a hole, and belongs to the sector that lies south of it.
"""

import math

from odesta.geometry.kernels import inner
from odesta.off_grid.legs import NM_PER_RADIAN
from odesta.off_grid.plane import cross, crossing, dot, next_wall, norm
from odesta.off_grid.records import LOW, MOST_FACES, NONE, Record, Rim

_JUST_SOUTH = 1.3e-7 - 1e-6j
"""A step off a point that also gets a line due south clear of the corners of any grid."""


@inner
def trace_sectors(sketch: Record, rim: Rim, limits: Record) -> bool:
    """Find the sector on each side of every edge. Return False unless they are as many as the case wants."""
    for number in range(sketch.edge_count):
        sketch.edges[number].faces[0] = sketch.edges[number].faces[1] = NONE
    sketch.corner_fault, traced = 0.0, True
    for layer in range(2 if limits.low_sectors else 1):
        traced = traced and _trace_layer(sketch, rim, limits, layer)
    return traced


@inner
def _trace_layer(sketch: Record, rim: Rim, limits: Record, layer: int) -> bool:
    count = 0
    for ring in range(limits.rings):
        sketch.ring_faces[2 * ring + layer] = 0
    for side in range(2 * sketch.edge_count):
        if sketch.edges[side >> 1].layer == layer and sketch.edges[side >> 1].faces[side & 1] == NONE:
            if count + limits.rings >= MOST_FACES or not _walk_round(sketch, side, count, rim, limits):
                return False
            count += 1
    for number in range(limits.rings):
        if sketch.ring_faces[2 * number + layer] != NONE:  # no edge ends on this ring
            face, ring, sketch.ring_faces[2 * number + layer] = sketch.faces[count], rim.rings[number], count
            face.lowest, face.area, face.fixed_load = ring.lowest, ring.area, ring.load
            face.doubt = face.reflex_deg = 0.0
            count += 1
    if not _number_sectors(sketch, count, limits, layer):
        return False
    for number in range(count):
        face, outer = sketch.faces[number], number
        while sketch.faces[outer].area <= 0:
            outer = face_at(sketch, rim, sketch.faces[outer].lowest, layer)
            if outer == NONE:
                return False
        if outer != number:
            face.sector = sketch.faces[outer].sector
            sector = sketch.sectors[face.sector]
            sector.area, sector.fixed_load = sector.area + face.area, sector.fixed_load + face.fixed_load
            sector.doubt, sector.reflex_deg = sector.doubt + face.doubt, sector.reflex_deg + face.reflex_deg
    for number in range(layer, 2 * limits.rings, 2):
        if sketch.ring_faces[number] != NONE:
            sketch.ring_faces[number] = sketch.faces[sketch.ring_faces[number]].sector
    for number in range(sketch.edge_count):
        if sketch.edges[number].layer == layer:
            faces = sketch.edges[number].faces
            faces[0], faces[1] = sketch.faces[faces[0]].sector, sketch.faces[faces[1]].sector
            if faces[0] == faces[1]:
                return False
    return True


@inner
def _number_sectors(sketch: Record, count: int, limits: Record, layer: int) -> bool:
    """Make a sector of each face that has an area. The low layer's largest gets the number after the last."""
    uppers, largest = limits.sectors - limits.low_sectors, NONE
    found, end = (uppers, limits.sectors) if layer == LOW else (0, uppers)
    for number in range(count if layer == LOW else 0):
        if largest == NONE or sketch.faces[number].area > sketch.faces[largest].area:
            largest = number
    for number in range(count):
        face = sketch.faces[number]
        if face.area > 0:
            face.sector = end if number == largest else min(found, end)
            sketch.sectors[face.sector] = face
            found += number != largest
    return found == end


@inner
def _walk_round(sketch: Record, side: int, number: int, rim: Rim, limits: Record) -> bool:
    """Give a face's number to each of its sides, from one of them on, and add up what they bring it."""
    face = sketch.faces[number]
    face.lowest = sketch.edges[side >> 1].start
    face.area = face.fixed_load = face.doubt = face.reflex_deg = 0.0
    while sketch.edges[side >> 1].faces[side & 1] == NONE:
        edge, sign = sketch.edges[side >> 1], 1.0 - 2 * (side & 1)
        edge.faces[side & 1], corner = number, sketch.corners[edge.corners[1 - (side & 1)]]
        face.area, face.fixed_load = face.area + sign * edge.area, face.fixed_load + sign * edge.load
        face.doubt += edge.doubt
        lowest = corner.at
        if corner.rim_side != NONE:
            ring_number = rim.sides[corner.rim_side].ring
            ring = rim.rings[ring_number]
            ahead = _next_end(sketch, rim, ring_number, corner.along, edge.layer)
            if ahead.along <= corner.along:
                face.area, face.fixed_load = face.area + ring.area, face.fixed_load + ring.load
            sketch.ring_faces[2 * ring_number + edge.layer], lowest, side = NONE, ring.lowest, ahead.leaving
        else:
            back, leaving, most, turn = side ^ 1, corner.leaving, -math.inf, 0j
            while leaving != NONE:  # take the sharpest turn to the left
                other = sketch.edges[leaving >> 1]
                both = sign * (1.0 - 2 * (leaving & 1))
                ahead_by, left_by = both * dot(edge.way, other.way), both * cross(edge.way, other.way)
                leftness = 1 - ahead_by if left_by > 0 else ahead_by - 1
                if leaving != back and leftness > most:
                    side, most, turn = leaving, leftness, complex(ahead_by, left_by)
                leaving = other.fan[leaving & 1]
            if most == -math.inf:
                return False
            sharp = limits.corner_chord - norm(turn + 1)
            sketch.corner_fault += NM_PER_RADIAN * sharp if sharp > 0 and turn.imag > 0 else 0.0
            if limits.counts_reflex and turn.imag < -1e-9:
                face.reflex_deg -= math.degrees(math.atan2(turn.imag, turn.real))
        if lowest.imag < face.lowest.imag:
            face.lowest = lowest
    return True


@inner
def _next_end(sketch: Record, rim: Rim, ring: int, along: float, layer: int) -> Record:
    """Return the next corner of a layer on a ring that has some, going forwards from a place."""
    nearest, least = 0, math.inf
    for place in range(sketch.end_count):
        corner = sketch.corners[sketch.ends[place]]
        ahead = corner.along - along
        ahead += rim.rings[ring].length if ahead <= 0 else 0.0
        if ahead < least and corner.layer == layer and rim.sides[corner.rim_side].ring == ring:
            nearest, least = sketch.ends[place], ahead
    return sketch.corners[nearest]


@inner
def face_on_rim(sketch: Record, rim: Rim, rim_side: int, along: float, layer: int) -> int:
    """Return the face that lies inside the rim at a place. Once the sectors are traced, that is a sector."""
    ring = rim.sides[rim_side].ring
    if sketch.ring_faces[2 * ring + layer] != NONE:
        return sketch.ring_faces[2 * ring + layer]
    side = _next_end(sketch, rim, ring, along, layer).leaving
    return sketch.edges[side >> 1].faces[side & 1]


@inner
def face_at(sketch: Record, rim: Rim, point: complex, layer: int) -> int:
    """Return the face just south of a point, from what lies next to the south; NONE outside the rim."""
    point += _JUST_SOUTH
    face, south = NONE, complex(point.real, min(rim.rings[0].lowest.imag, point.imag) - 1)
    number = next_wall(rim.walls, NONE, point, south, 0.0)
    while number < len(rim.walls):
        wall = rim.walls[number]
        share = crossing(point, south, wall.start, wall.end)
        if share >= 0:
            south, face = point + share * (south - point), NONE
            if wall.end.real > wall.start.real:
                face = face_on_rim(sketch, rim, wall.rim_side, wall.along + norm(south - wall.start), layer)
        number = next_wall(rim.walls, number, point, south, 0.0)
    for number in range(sketch.edge_count):
        edge = sketch.edges[number]
        share = crossing(point, south, edge.start, edge.end)
        if share >= 0 and edge.layer == layer:
            south, face = point + share * (south - point), edge.faces[0 if edge.way.real > 0 else 1]
    return face


@inner
def add_up_sectors(sketch: Record, limits: Record) -> None:
    """Work out the faults that depend on the sectors alone: those of their edges, angles and areas."""
    sketch.edge_fault, sketch.area_fault, sketch.reflex_deg = sketch.corner_fault, 0.0, 0.0
    for number in range(sketch.edge_count):
        sketch.edge_fault += sketch.edges[number].fault
    least_area = 0.0
    for number in range(limits.sectors if limits.low_sectors else 0):  # their areas add to the mean
        least_area += limits.area_balance * sketch.sectors[number].area / limits.sectors
    least_area = max(least_area, limits.least_area)
    for number in range(limits.sectors):
        sector = sketch.sectors[number]
        sketch.reflex_deg += sector.reflex_deg
        sketch.edge_fault += NM_PER_RADIAN * math.radians(
            max(sector.reflex_deg - limits.most_reflex_deg, 0.0)
        )
        sketch.area_fault += max(least_area - sector.area, 0.0) / limits.sector_nm
        if limits.load_is_area:
            sector.fixed_load = sector.area

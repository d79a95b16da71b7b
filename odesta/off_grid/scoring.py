"""Scoring a sketch after a move. Only what differs from the saved sketch is measured again.

The cheap figures come first, and scoring stops as soon as the move can no longer be accepted.
"""

import math
from typing import NamedTuple

from odesta.geometry.arrays import Floats
from odesta.geometry.kernels import inner
from odesta.off_grid import edges, faces, layers, legs, meetings
from odesta.off_grid.close_runs import close_run_fault
from odesta.off_grid.edge_weights import weigh_edges
from odesta.off_grid.final_and_sids import sid_reentry_fault, traffic_fault
from odesta.off_grid.heights import height_fault
from odesta.off_grid.other_loads import OtherHeat, other_loads_fault
from odesta.off_grid.records import UPPER, FixedHeat, Record, Rim

PRICE_OF_A_POINT = 0.001
"""Each waypoint and corner has to save this share of the objective."""
_PRICE_OF_A_SLIGHT_TURN = 0.003
ROUTES, SECTORS = 1, 2
"""The bits that say which parts of a sketch a move has changed."""


class Scenery(NamedTuple):
    """All that a sketch is measured against.

    `walls` matter to legs. `spots` are the hotspots that no move changes, and `traffic` the walls of the
    final and the SIDs; those matter to edges. `windows` are the limits on the opposing traffic's altitude.
    """

    limits: Record
    walls: Record
    rim: Rim
    heat: FixedHeat
    spots: Record
    traffic: Record
    windows: Record
    tracks: Record | None
    """For sectors in layers, all the fixed traffic, in place of `heat`, `spots` and `traffic`."""
    others: OtherHeat


@inner
def merit(sketch: Record, price: float, balance_price: float) -> float:
    """Return what annealing lowers: the objective, plus the prices of a sketch's points and of its faults."""
    return sketch.cost + sketch.price_of_shape + price * sketch.fault + balance_price * sketch.balance_fault


@inner
def score(
    sketch: Record,
    saved: Record,
    scenery: Scenery,
    raster: Floats | None,
    changed: int,
    price: float,
    balance_price: float,
    ceiling: float,
) -> bool:
    """Score a sketch, and return whether it makes sense and its merit is below a ceiling."""
    limits = scenery.limits
    if changed & ROUTES and not legs.lay_out_tree(sketch, saved, limits):
        return False
    if changed & SECTORS and not edges.lay_out_edges(sketch, saved):
        return False
    sketch.cost = limits.fixed_cost + limits.route_weight * sketch.route_cost
    sketch.cost += limits.length_price * sketch.boundary_nm
    of_points = PRICE_OF_A_POINT * (sketch.node_count + sketch.corner_count)
    room = (ceiling - sketch.cost * (1 + of_points)) / price
    if room < 0:
        return False
    if changed & ROUTES:
        sketch.route_fault = legs.shape_fault(sketch, saved, limits) if limits.free_routes else 0.0
        if sketch.route_fault > room or not legs.find_passes(sketch, saved, scenery.walls, limits):
            return False
        sketch.route_fault += legs.wall_fault(sketch, scenery.walls, limits)
        if limits.has_heights and sketch.route_fault <= room:
            sketch.route_fault += height_fault(sketch, scenery.walls, scenery.windows, limits)
    sketch.fault, sketch.balance_fault = sketch.route_fault, 0.0
    if limits.sectors:
        if not _meet_sectors(sketch, saved, scenery, scenery.tracks, changed, room):
            return False
        sketch.balance_fault = sketch.area_fault + meetings.load_fault(sketch, limits)
        sketch.balance_fault += other_loads_fault(sketch, scenery.rim, scenery.others, limits)
        sketch.cost += limits.reflex_price * sketch.reflex_deg
        if raster is not None:
            weight, fault = weigh_edges(sketch, raster, limits)
            sketch.cost, sketch.fault = sketch.cost + limits.heat_price * weight, sketch.fault + fault
    if limits.most_close_nm < math.inf:
        sketch.fault += close_run_fault(sketch, scenery.walls, scenery.traffic, limits)
    sketch.price_of_shape = sketch.cost * (of_points + _PRICE_OF_A_SLIGHT_TURN * sketch.slight_turns)
    return merit(sketch, price, balance_price) < ceiling


@inner
def _meet_sectors(
    sketch: Record, saved: Record, scenery: Scenery, tracks: Record | None, changed: int, room: float
) -> bool:
    """Add the sectors' faults and give them their loads. Return False for no sense, or too great a fault."""
    limits = scenery.limits
    if tracks is None:
        sketch.fault += meetings.meeting_fault(sketch, saved, scenery.walls, limits)
    if sketch.fault > room or (changed & SECTORS and not _measure_sectors(sketch, saved, scenery)):
        return False
    if tracks is None:
        sketch.fault += sketch.edge_fault + meetings.fly_routes(sketch, scenery.walls, scenery.rim, limits)
        return True
    if changed & SECTORS and not layers.lay_out_layers(sketch, scenery.rim, tracks, limits):
        return False
    sketch.fault += sketch.edge_fault + layers.fly_through_layers(sketch, scenery.walls, scenery.rim, limits)
    return True


@inner
def _measure_sectors(sketch: Record, saved: Record, scenery: Scenery) -> bool:
    limits = scenery.limits
    if not edges.edges_keep_apart(sketch, limits.neck_nm if saved.edge_count else 1e-9):
        return False
    for number in range(sketch.edge_count):
        edge = sketch.edges[number]
        if edge.moved:
            if not edges.measure_edge(sketch, edge, scenery.rim, scenery.heat, scenery.spots, limits):
                return False
            edge.fault += traffic_fault(edge, scenery.traffic, limits)
    if not faces.trace_sectors(sketch, scenery.rim, limits):
        return False
    faces.add_up_sectors(sketch, limits)
    if limits.watches_sids and limits.one_visit:
        sketch.edge_fault += sid_reentry_fault(sketch, scenery.traffic)
    for number in range(limits.runway_count if sketch.node_count > 1 else 0):
        inside = limits.runways[number].inside_threshold
        sketch.first_sectors[number, UPPER] = faces.face_at(sketch, scenery.rim, inside, UPPER)
    return True


@inner
def copy_sketch(source: Record, target: Record, changed: int, limits: Record) -> None:
    """Make one sketch like another, from which it differs only in the changed parts. Clear `moved`."""
    target.cost, target.price_of_shape = source.cost, source.price_of_shape
    target.fault, target.balance_fault = source.fault, source.balance_fault
    target.node_count, target.meeting_count = source.node_count, source.meeting_count
    for number in range(source.meeting_count):
        target.meetings[number] = source.meetings[number]
    for number in range(source.node_count):
        source.nodes[number].moved = False
        target.nodes[number], target.outwards[number] = source.nodes[number], source.outwards[number]
    for number in range(limits.sectors):
        target.sectors[number] = source.sectors[number]
    if changed & ROUTES:
        target.route_cost, target.slight_turns = source.route_cost, source.slight_turns
        target.route_fault, target.touch_fault = source.route_fault, source.touch_fault
        target.pass_count, target.junction_count = source.pass_count, source.junction_count
        for number in range(source.junction_count):
            target.junctions[number] = source.junctions[number]
        for number in range(source.pass_count):
            target.passes[number] = source.passes[number]
    if changed & SECTORS:
        target.boundary_nm, target.reflex_deg = source.boundary_nm, source.reflex_deg
        target.edge_fault, target.area_fault = source.edge_fault, source.area_fault
        target.corner_count, target.edge_count = source.corner_count, source.edge_count
        target.end_count = source.end_count
        for number in range(2 * limits.runway_count):
            target.first_sectors[number >> 1, number & 1] = source.first_sectors[number >> 1, number & 1]
        for number in range(source.corner_count):
            target.corners[number], target.ends[number] = source.corners[number], source.ends[number]
        for number in range(source.edge_count):
            source.edges[number].moved = False
            target.edges[number] = source.edges[number]
        target.fence_count = source.fence_count
        for number in range(source.fence_count):
            target.fences[number] = source.fences[number]
        for number in range(2 * limits.rings):
            target.ring_faces[number] = source.ring_faces[number]

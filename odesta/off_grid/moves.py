"""The random changes that annealing tries. Each may leave a sketch senseless; scoring then refuses it."""

import math

from odesta.geometry.arrays import Ints
from odesta.geometry.kernels import inner, random_bits
from odesta.off_grid.edges import put_on_rim, shift_corner
from odesta.off_grid.legs import feeds
from odesta.off_grid.plane import dot, nearest_on, next_wall, norm
from odesta.off_grid.records import MOST_CORNERS, MOST_EDGES, MOST_NODES, NONE, THRESHOLD, Record, Rim


@inner
def uniform(seed: Ints) -> float:
    return (random_bits(seed) + 0.5) * 2.0**-53


@inner
def below(seed: Ints, count: int) -> int:
    return int(uniform(seed) * count)


@inner
def random_step(seed: Ints, reach: float) -> complex:
    """Return a step in any direction, whose size is spread over the two powers of ten up to `reach`."""
    size = reach * math.exp(-4.6 * uniform(seed))
    return complex(size * (2 * uniform(seed) - 1), size * (2 * uniform(seed) - 1))


@inner
def shift_waypoints(sketch: Record, limits: Record, seed: Ints, step: complex) -> bool:
    """Move one waypoint, or several in a way that keeps most of the angles between them."""
    nodes, first = sketch.nodes, limits.entries + 1
    if sketch.node_count == first:
        return False
    chosen, kind = first + below(seed, sketch.node_count - first), uniform(seed)
    node = nodes[chosen]
    if kind < 0.4:
        node.at += step
    elif kind < 0.6:  # along one of its legs
        node.at += step.real * (node.way if kind < 0.5 else nodes[node.feeder].way)
    elif kind < 0.7:
        node.at += step
        nodes[node.onward].at += step if node.onward != THRESHOLD else 0j
    elif kind < 0.8:  # with all on its way in, along the centreline
        while chosen != THRESHOLD:
            nodes[chosen].at += step.real * limits.runways[node.runway].axis
            chosen = nodes[chosen].onward
    else:  # with all that feed it, along its leg or round its onward node
        turn = complex(0.0, step.real / (node.length + limits.spacing_nm))
        for number in range(first, sketch.node_count):
            if feeds(sketch, number, chosen):
                nodes[number].at += (
                    step.real * node.way if kind < 0.9 else turn * (nodes[number].at - node.head)
                )
    return True


@inner
def reshape_tree(sketch: Record, limits: Record, seed: Ints, step: complex, reach: float) -> bool:
    """Add or drop a bend, hold a leg straight through a merge or free it, or let a branch merge elsewhere.

    A branch that merges into another runway's tree takes its entries to that runway.
    """
    nodes, chosen, kind = sketch.nodes, 1 + below(seed, sketch.node_count - 1), uniform(seed)
    node = nodes[chosen]
    head = node.onward
    if sketch.node_count == MOST_NODES or node.leg_locked:
        return False
    if kind < 0.25:
        near_an_end = limits.spacing_nm * (1 + uniform(seed) ** 3)
        from_head = near_an_end if kind < 0.1 else node.length - near_an_end if kind < 0.17 else -1.0
        from_head = from_head if 0 < from_head < node.length else node.length * uniform(seed)
        _add_bend(sketch, chosen, node.head + node.way * from_head + step)
    elif kind < 0.5:
        if node.feeders != 1 or node.locked:
            return False
        if kind < 0.35 and head != THRESHOLD:  # the next node takes its place, or meets it half way
            nodes[head].at += (node.at - nodes[head].at) * uniform(seed)
        _drop_bend(sketch, chosen)
    elif nodes[head].feeders != 2 or head == THRESHOLD:
        return False
    elif kind < 0.65:
        straight = not node.straight
        nodes[nodes[head].feeder].straight = nodes[nodes[nodes[head].feeder].sibling].straight = False
        node.straight = straight
    else:
        target, least, host = node.head + random_step(seed, 6 * reach + 6 * limits.spacing_nm), math.inf, NONE
        for number in range(1, sketch.node_count):
            gap = norm(nearest_on(target, nodes[number].tail, nodes[number].head) - target)
            if gap < least and not feeds(sketch, number, chosen):
                least, host = gap, number
        bend = host if uniform(seed) < 0.5 else nodes[host].onward
        if kind < 0.85 and bend != THRESHOLD and nodes[bend].feeders == 1:
            node.onward = bend
        elif nodes[host].leg_locked:
            return False
        else:
            node.onward = _add_bend(
                sketch, host, nearest_on(target, nodes[host].tail, nodes[host].head) + step
            )
            nodes[host].straight = uniform(seed) < 0.5
        node.straight = False
        if uniform(seed) < 0.6 and not nodes[head].locked:
            _drop_bend(sketch, head)
    return True


@inner
def _add_bend(sketch: Record, leg: int, at: complex) -> int:
    number, node = sketch.node_count, sketch.nodes[leg]
    sketch.nodes[number] = node
    sketch.nodes[number].at, sketch.nodes[number].demand, sketch.nodes[number].moved = at, 0.0, True
    sketch.nodes[number].locked = False
    node.onward, node.straight, sketch.node_count = number, False, number + 1
    return number


@inner
def _drop_bend(sketch: Record, bend: int) -> None:
    """Take out a node that has one feeder. The last node gets its number."""
    nodes, last = sketch.nodes, sketch.node_count - 1
    for number in range(1, last + 1):
        if nodes[number].onward == bend:
            nodes[number].onward, nodes[number].straight = nodes[bend].onward, nodes[bend].straight
    nodes[bend] = nodes[last]
    nodes[bend].moved, sketch.node_count = True, last
    for number in range(1, last):
        if nodes[number].onward == last:
            nodes[number].onward = bend


@inner
def shift_corners(sketch: Record, rim: Rim, limits: Record, seed: Ints, step: complex) -> bool:
    """Move one corner, one edge, or all the corners round a place."""
    edge, kind = sketch.edges[below(seed, sketch.edge_count)], uniform(seed)
    chosen = edge.corners[below(seed, 2)]
    centre, radius = sketch.corners[chosen].at, limits.sector_nm * uniform(seed) if kind > 0.9 else 0.0
    step = step.real * edge.way if 0.55 < kind < 0.7 else step
    for number in range(sketch.corner_count):
        corner = sketch.corners[number]
        of_edge = kind > 0.7 and (number == edge.corners[0] or number == edge.corners[1])
        if number == chosen or of_edge or dot(corner.at - centre, corner.at - centre) < radius * radius:
            shift_corner(corner, rim, step)
    return True


@inner
def reshape_sectors(sketch: Record, rim: Rim, limits: Record, seed: Ints, step: complex) -> bool:
    """Add or drop a corner, or change which sectors meet by ending a boundary on another or on the rim."""
    chosen, which, kind = below(seed, sketch.edge_count), below(seed, 2), uniform(seed)
    edge = sketch.edges[chosen]
    old = edge.corners[which]
    corner = sketch.corners[old]
    if sketch.corner_count == MOST_CORNERS or sketch.edge_count == MOST_EDGES or edge.locked:
        return False
    if kind < 0.35:
        _add_corner(sketch, chosen, edge.start + edge.way * (edge.length * uniform(seed)) + step)
        return True
    if corner.locked:
        return False
    if _degree(sketch, old) == 2:
        if kind < 0.6:  # its neighbour comes some of the way to meet it
            neighbour = sketch.corners[edge.corners[1 - which]]
            shift_corner(neighbour, rim, (corner.at - neighbour.at) * uniform(seed))
        _drop_corner(sketch, old)
        return True
    least = 2 * limits.sector_nm
    target, host, at = corner.at + random_step(seed, least), NONE, 0j
    for number in range(sketch.edge_count):
        point = nearest_on(target, sketch.edges[number].start, sketch.edges[number].end)
        if number != chosen and sketch.edges[number].layer == edge.layer and norm(point - target) < least:
            least, host, at = norm(point - target), number, point
    rim_side, number = NONE, next_wall(rim.walls, NONE, target, target, least)
    while number < len(rim.walls):
        point = nearest_on(target, rim.walls[number].start, rim.walls[number].end)
        if norm(point - target) < least:
            least, rim_side, at = norm(point - target), rim.walls[number].rim_side, point
        number = next_wall(rim.walls, number, target, target, least)
    if rim_side != NONE:
        side, edge.corners[which] = rim.sides[rim_side], sketch.corner_count
        put_on_rim(sketch.corners[sketch.corner_count], rim, rim_side, side.along + norm(at - side.start))
        sketch.corners[sketch.corner_count].layer = edge.layer
        sketch.corners[sketch.corner_count].locked = False
        sketch.corner_count += 1
    elif host != NONE and not sketch.edges[host].locked:
        edge.corners[which] = _add_corner(sketch, host, at + step)
    else:
        return False
    if corner.rim_side != NONE or (_degree(sketch, old) == 2 and uniform(seed) < 0.7):
        _drop_corner(sketch, old)
    return True


@inner
def _degree(sketch: Record, corner: int) -> int:
    count = 0
    for number in range(sketch.edge_count):
        count += sketch.edges[number].corners[0] == corner or sketch.edges[number].corners[1] == corner
    return count


@inner
def _add_corner(sketch: Record, edge: int, at: complex) -> int:
    number, old, new = sketch.corner_count, sketch.edges[edge], sketch.edges[sketch.edge_count]
    sketch.corners[number].at, sketch.corners[number].rim_side = at, NONE
    sketch.corners[number].layer = new.layer = old.layer
    sketch.corners[number].locked = new.locked = False
    new.corners[0], new.corners[1], new.moved = number, old.corners[1], True
    old.corners[1], sketch.corner_count, sketch.edge_count = number, number + 1, sketch.edge_count + 1
    return number


@inner
def _drop_corner(sketch: Record, corner: int) -> None:
    """Take out a corner that has two edges or none. The last corner and the last edge fill the gaps."""
    first = NONE
    for side in range(2 * sketch.edge_count):
        if sketch.edges[side >> 1].corners[side & 1] == corner:
            if first != NONE:
                sketch.edges[first >> 1].corners[first & 1] = sketch.edges[side >> 1].corners[1 - (side & 1)]
                sketch.edge_count -= 1
                sketch.edges[side >> 1] = sketch.edges[sketch.edge_count]
                sketch.edges[side >> 1].moved = True
                break
            first = side
    sketch.corner_count -= 1
    sketch.corners[corner] = sketch.corners[sketch.corner_count]
    for side in range(2 * sketch.edge_count):
        if sketch.edges[side >> 1].corners[side & 1] == sketch.corner_count:
            sketch.edges[side >> 1].corners[side & 1] = corner

"""The weights w of a sketch's edges, as `rules/edge_heat.py` defines them.

A raster has the heat nearest to each grid point: the fixed heat in its layer 0, and that of free routes in
layer 1. A sketch's routes are drawn into it, and rubbed out again, each time that its edges are weighed.
"""

import math

from odesta.geometry.arrays import Floats
from odesta.geometry.kernels import inner
from odesta.off_grid.records import NONE, Record


@inner
def weigh_edges(sketch: Record, raster: Floats, limits: Record) -> tuple[float, float]:
    """Return the total weight of the edges, and the fault of those above `sectors.max_edge_heat`."""
    _draw_routes(sketch, raster, limits, 1.0)
    total = fault = 0.0
    for number in range(sketch.edge_count):
        edge = sketch.edges[number]
        start, end = _on_raster(edge.start, limits), _on_raster(edge.end, limits)
        steep = abs(end.imag - start.imag) > abs(end.real - start.real)
        from_a, to_a = (start.imag, end.imag) if steep else (start.real, end.real)
        way, low, high = (end - start) * (1 / (to_a - from_a)), min(from_a, to_a), max(from_a, to_a)
        clipped = (
            max(sketch.corners[edge.corners[0]].rim_side, sketch.corners[edge.corners[1]].rim_side) != NONE
        )
        for line in range(math.floor(low + 1e-5), math.ceil(high - 1e-5)):
            point, share = start + way * (line - from_a), min(high, line + 1.0) - max(low, line + 0.0)
            weight = _heat_round(raster, point, limits) + _heat_round(raster, point + way, limits)
            total += share * weight
            if (share if clipped else 1.0) * weight > limits.most_edge_heat:
                fault += share * (2 - limits.most_edge_heat / weight)
    _draw_routes(sketch, raster, limits, 0.0)
    return total, fault


@inner
def _on_raster(point: complex, limits: Record) -> complex:
    return (point - limits.raster_origin) * limits.raster_turn


@inner
def _nearest(raster: Floats, point: complex) -> tuple[int, int]:
    """Return the raster's point nearest to a place, but not one of its outermost."""
    column, row = math.floor(point.real + 0.5), math.floor(point.imag + 0.5)
    return min(max(column, 1), raster.shape[1] - 2), min(max(row, 1), raster.shape[2] - 2)


@inner
def _heat_round(raster: Floats, point: complex, limits: Record) -> float:
    """Return the heat of the nearest grid point, and of its neighbours if the case counts those."""
    (column, row), total = _nearest(raster, point), 0.0
    for x in range(column - limits.heat_reach, column + limits.heat_reach + 1):
        for y in range(row - limits.heat_reach, row + limits.heat_reach + 1):
            total += raster[0, x, y] + raster[1, x, y]
    return total


@inner
def _draw_routes(sketch: Record, raster: Floats, limits: Record, kept: float) -> None:
    """Add the heat of free routes to the raster if `kept` is 1, and take it out again if that is 0."""
    for number in range(1, sketch.node_count if limits.free_routes else 0):
        node, done = sketch.nodes[number], 0.0
        tail = _on_raster(node.tail, limits)
        way = _on_raster(node.head, limits) - tail
        heat = limits.heat_per_merge * node.flow * (node.feeders > 1)
        while done < 1:  # go from one point's square to the next
            point = tail + way * (done + 1e-9)
            to_side = (math.floor(point.real + 0.5) + math.copysign(0.5, way.real) - tail.real) / way.real
            to_top = (math.floor(point.imag + 0.5) + math.copysign(0.5, way.imag) - tail.imag) / way.imag
            until = min(to_side if to_side > done else 1.0, min(to_top if to_top > done else 1.0, 1.0))
            heat += limits.heat_per_nm * node.flow * node.length * (until - done)
            column, row = _nearest(raster, point)
            raster[1, column, row], heat, done = kept * (raster[1, column, row] + heat), 0.0, until

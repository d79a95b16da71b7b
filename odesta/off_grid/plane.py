"""Plane geometry on complex numbers, for kernels."""

import math

from odesta.geometry.kernels import inner
from odesta.off_grid.records import GROUP, Record


@inner
def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@inner
def cross(one: complex, other: complex) -> float:
    """Return the cross product, which is positive if `other` points to the left of `one`."""
    return one.real * other.imag - one.imag * other.real


@inner
def norm(way: complex) -> float:
    return math.sqrt(way.real * way.real + way.imag * way.imag)


@inner
def nearest_on(point: complex, start: complex, end: complex) -> complex:
    """Return the point of a segment that is nearest to another point."""
    way = end - start
    share = min(max(dot(point - start, way) / (dot(way, way) + 1e-300), 0.0), 1.0)
    return complex(start.real + share * way.real, start.imag + share * way.imag)


@inner
def squared_distance(point: complex, start: complex, end: complex) -> float:
    off = point - nearest_on(point, start, end)
    return dot(off, off)


@inner
def crossing(a: complex, b: complex, c: complex, d: complex) -> float:
    """Return the share of the way from a to b at which the segment cd crosses, or -1 if it does not.

    A point that is on the other segment's line counts as right of it, so a polyline crosses only once there.
    """
    of_a, of_b = cross(d - c, a - c), cross(d - c, b - c)
    if (of_a > 0) == (of_b > 0) or (cross(b - a, c - a) > 0) == (cross(b - a, d - a) > 0):
        return -1.0
    return of_a / (of_a - of_b)


@inner
def shortfall(a: complex, b: complex, c: complex, d: complex, wanted: float) -> float:
    """Return how far an end of the segments ab and cd has to move for them to be a wanted distance apart."""
    of_c, of_d = cross(b - a, c - a), cross(b - a, d - a)
    if of_c * of_d > 0 and min(of_c * of_c, of_d * of_d) > wanted * wanted * dot(b - a, b - a):
        return 0.0
    of_a, of_b = cross(d - c, a - c), cross(d - c, b - c)
    if of_a * of_b > 0 and min(of_a * of_a, of_b * of_b) > wanted * wanted * dot(d - c, d - c):
        return 0.0
    from_one = min(squared_distance(c, a, b), squared_distance(d, a, b))
    apart = math.sqrt(min(from_one, min(squared_distance(a, c, d), squared_distance(b, c, d))))
    return wanted + apart if of_a * of_b < 0 and of_c * of_d < 0 else max(wanted - apart, 0.0)


@inner
def next_wall(walls: Record, number: int, start: complex, end: complex, reach: float) -> int:
    """Return the first wall after `number` that may be within reach of a segment, or else `len(walls)`."""
    number += 1
    while number < len(walls):
        wall = walls[number]
        if squared_distance(wall.centre, start, end) > (wall.radius + reach) * (wall.radius + reach):
            number = wall.skip
        elif wall.kind == GROUP:
            number += 1
        else:
            break
    return number

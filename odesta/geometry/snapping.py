"""Lines that were drawn by hand towards one point, made to share their common stretches exactly."""

import numpy as np
import shapely
from shapely import LineString, Point
from shapely.ops import substring

from odesta.geometry.segments import SAME_NM

DRAWN_NM = 0.1
"""What is drawn this near something else is meant to be on it."""
_REACH_NM = 1.002 * DRAWN_NM
"""The width of a buffer that, though it is a polygon, holds all that is within `DRAWN_NM`."""


def with_ends(line: LineString, start: Point, end: Point) -> LineString:
    """Return the line with each end moved to its wanted place, if that is near."""
    points = list(line.coords)
    for place, wanted in ((0, start), (-1, end)):
        if SAME_NM < wanted.distance(Point(points[place])) <= DRAWN_NM:
            points[place] = wanted.coords[0]
    return LineString(points)


def chained(lines: list[LineString]) -> list[LineString]:
    """Return as few lines as can be made by joining ends that are near."""
    ends: list[Point] = []
    snapped = []
    for line in lines:
        own = [Point(line.coords[0]), Point(line.coords[-1])]
        near = [next((other for other in ends if other.distance(end) <= DRAWN_NM), end) for end in own]
        snapped.append(LineString([near[0], *map(Point, line.coords[1:-1]), near[1]]))
        ends += near
    return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(snapped)))) or lines


def onto(line: LineString, trunk: LineString) -> LineString | None:
    """Return the line with its last stretch along a trunk replaced by the trunk, or None if it cannot be.

    No part of the line moves by more than `DRAWN_NM`. If it stops on the trunk, it goes on along it.
    """
    corners, others = shapely.points(line.coords), shapely.points(trunk.coords)
    corners_nm = line.project(corners)
    stops = np.union1d(corners_nm, line.project(others))[::-1]
    along = shapely.distance(trunk, line.interpolate(stops)) <= DRAWN_NM
    if not along[0] or along.all():
        return None
    near_line, end_nm = line.buffer(_REACH_NM), trunk.project(corners[-1])
    for stop in stops[: along.argmin()][::-1]:  # where the two only cross, a later stop is the join
        join = line.interpolate(stop)
        gaps = shapely.distance(join, others)
        for reach_nm in (2 * DRAWN_NM, SAME_NM):  # at best it joins at a corner, and gains no short leg
            out_nm = trunk.project(others[gaps.argmin()] if gaps.min() <= reach_nm else join)
            head = [*line.coords][: max(np.searchsorted(corners_nm, stop - reach_nm), 1)]
            laid = LineString([*head, *substring(trunk, out_nm, max(end_nm, out_nm)).coords])
            if near_line.covers(laid) and laid.buffer(_REACH_NM).covers(line):
                return LineString([*head, *substring(trunk, out_nm, trunk.length).coords])
    return None


def as_one_tree(lines: list[LineString], root: Point) -> list[LineString]:
    """Return each line laid on the one that it shares most with. One that stops on another follows it on."""
    done: dict[int, LineString] = {}
    waiting = sorted(range(len(lines)), key=lambda number: root.distance(Point(lines[number].coords[-1])))
    while waiting:
        laid = ((n, [each for trunk in done.values() if (each := onto(lines[n], trunk))]) for n in waiting)
        number, choices = next((item for item in laid if item[1]), (waiting[0], []))
        waiting.remove(number)
        done[number] = min(choices, key=lambda each: _own_length(each, done), default=lines[number])
    return [done[number] for number in range(len(lines))]


def _own_length(line: LineString, others: dict[int, LineString]) -> float:
    return float(line.difference(shapely.MultiLineString(list(others.values())).buffer(SAME_NM)).length)

"""Lines that were drawn by hand towards one point, made to share their common stretches exactly."""

import numpy as np
import shapely
from shapely import LineString, Point
from shapely.ops import substring

from odesta.geometry.segments import SAME_NM

DRAWN_NM = 0.1
"""What is drawn this near something else is meant to be on it."""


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
    """Return the line with its last stretch along a trunk replaced by the trunk, or None if it cannot be."""
    corners, others = shapely.points(line.coords), shapely.points(trunk.coords)
    corners_nm = line.project(corners)
    stops = np.union1d(corners_nm, line.project(others))[::-1]
    along = shapely.distance(trunk, line.interpolate(stops)) <= DRAWN_NM
    if not along[0] or along.all():
        return None
    stop = stops[along.argmin() - 1]
    join = line.interpolate(stop)
    gaps = shapely.distance(join, others)
    out = trunk.project(others[gaps.argmin()] if gaps.min() <= 2 * DRAWN_NM else join)
    head = [point for point, at in zip(line.coords, corners_nm, strict=True) if at < stop - 2 * DRAWN_NM]
    return LineString([*(head or line.coords[:1]), *substring(trunk, out, trunk.length).coords])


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

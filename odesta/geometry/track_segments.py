"""Flights as straight segments in space and time, and the exact parts of them that lie in a volume.

A *plane* (a, b, c, d) keeps what has a x + b y + c z < d. A segment that lies in a plane is kept by only one
of it and its opposite, and likewise on the edge of a polygon, so no flight is ever counted twice.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from odesta.geometry.arrays import Floats, Ints, runs
from odesta.geometry.kernels import inner, kernel
from odesta.geometry.segments import ring_segments

X, Y, Z, T = range(4)
NO_ALTITUDE = -1e6
"""The altitude that stands for an unknown one. It is below every floor."""
SAME_S = 1e-3
"""A flight that is out of a volume for less than this has not left it."""
NO_PLANES: Floats = np.empty((0, 4))
_BLOCK = 8


class Spans(NamedTuple):
    """Stretches of time, in order of flight and start."""

    flight: Ints
    start: Floats
    end: Floats

    def merged(self) -> "Spans":
        """Return the spans with those of one flight that touch or overlap made one, from any order."""
        if not len(self.flight):
            return self
        order = np.lexsort((self.start, self.flight))
        flight, start, end = self.flight[order], self.start[order], self.end[order]
        shift = (end.max() + 1) * np.cumsum(np.r_[0, np.diff(flight) != 0])
        gaps = (start + shift)[1:] > np.maximum.accumulate(end + shift)[:-1] + SAME_S
        firsts = np.flatnonzero(np.r_[True, gaps])
        return Spans(flight[firsts], start[firsts], np.maximum.reduceat(end, firsts))

    @property
    def seconds(self) -> float:
        return float((self.end - self.start).sum())

    def peaks(self, times: Floats) -> Ints:
        """Return the most spans that are open at once between each of some times and the next."""
        real = self.start + SAME_S < self.end
        starts, ends = np.sort(self.start[real]) + SAME_S, np.sort(self.end[real])
        moments = np.sort(np.r_[times[:-1], starts[(starts > times[0]) & (starts < times[-1])]])
        counts = np.searchsorted(starts, moments, "right") - np.searchsorted(ends, moments, "right")
        return np.maximum.reduceat(counts, np.searchsorted(moments, times[:-1]))

    def peak(self, step_s: float = 0) -> int:
        """Return the most spans open at one time, or at a multiple of a step. A span excludes its end."""
        start = np.ceil(self.start / step_s) if step_s else self.start + SAME_S
        end = np.ceil(self.end / step_s) if step_s else self.end
        starts, ends = np.sort(start[start < end]), np.sort(end[start < end])
        counts = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")
        return int(counts.max(initial=0))


@dataclass(frozen=True, eq=False)
class TrackSegments:
    """Segments in order of flight and time. `ends` is segments by 2 ends by (x, y, feet, seconds)."""

    ends: Floats
    flight: Ints

    def __len__(self) -> int:
        return len(self.flight)

    @cached_property
    def seconds(self) -> float:
        return self.seconds_within(NO_PLANES)

    def seconds_within(self, planes: Floats) -> float:
        return _seconds(self.ends, planes)

    def within(self, planes: Floats) -> "TrackSegments":
        """Return the parts that all the planes keep."""
        segment, shares = np.empty(len(self), np.int64), np.empty((len(self), 2))
        count = _clip(self.ends, planes, segment, shares)
        return self._parts(segment[:count], shares[:count])

    def visits_within(self, planes: Floats) -> Spans:
        """Return each stay of a flight in the convex volume that the planes keep."""
        flight, times = np.empty(len(self), np.int64), np.empty((2, len(self)))
        count = _visits(self.ends, self.flight, planes, flight, times)
        return Spans(flight[:count].copy(), times[0, :count].copy(), times[1, :count].copy())

    def inside(self, polygon: shapely.Geometry) -> "TrackSegments":
        """Return the parts over a polygon, which may have holes or be in pieces."""
        sides, room = ring_segments(np.array([polygon], dtype=object))[1], len(self) + 64
        box, stops = np.array(polygon.bounds), np.empty(len(sides))
        while True:
            segment, shares = np.empty(room, np.int64), np.empty((room, 2))
            count = _clip_to_polygon(self.ends, self._boxes, box, sides, stops, segment, shares)
            if count <= room:
                return self._parts(segment[:count], shares[:count])
            room = count

    def between(self, floor_ft: float | None, ceiling_ft: float | None) -> "TrackSegments":
        planes = level_planes(floor_ft, ceiling_ft)
        return self.within(planes) if len(planes) else self

    def during(self, start: float, end: float) -> "TrackSegments":
        times = self.ends[:, :, T]
        shares = np.clip((np.array([start, end]) - times[:, :1]) / np.diff(times), 0, 1)
        kept = np.flatnonzero(shares[:, 1] > shares[:, 0])
        return self._parts(kept, shares[kept])

    def thinned(self, most: int) -> "TrackSegments":
        """Return a sample of whole flights that has about `most` segments at most."""
        if len(self) <= most:
            return self
        kept = (self.flight * 0.6180339887498949) % 1 < most / len(self)
        return TrackSegments(self.ends[kept], self.flight[kept]) if kept.any() else self

    def offset(self, normal: Floats, share: float) -> float:
        """Return the d at which the plane (normal, d) keeps a share of the flight time."""
        return _offset(self.ends, normal, share * self.seconds, np.empty((len(self), 3)))

    def weighted_points(self, step_nm: float) -> tuple[Floats, Floats, Ints]:
        """Return (place, seconds, segment) for points along the segments, no more than a step apart."""
        moves = self.ends[:, 1] - self.ends[:, 0]
        counts = np.maximum(np.ceil(np.hypot(moves[:, X], moves[:, Y]) / step_nm), 1).astype(np.int64)
        segment, step = runs(np.zeros_like(counts), counts)
        along = (step + 0.5) / counts[segment]
        places = self.ends[segment, 0, :Z] + moves[segment, :Z] * along[:, None]
        return places, (moves[:, T] / counts)[segment], segment

    def lines(self) -> tuple[Ints, list[Floats]]:
        """Return the flight of each unbroken stretch, and its points as x, y, feet and seconds."""
        breaks = (np.diff(self.flight) != 0) | (self.ends[1:, 0, T] > self.ends[:-1, 1, T] + SAME_S)
        firsts = np.flatnonzero(np.r_[len(self) > 0, breaks])
        parts = np.split(self.ends, firsts[1:]) if len(self) else []
        return self.flight[firsts], [np.vstack([part[:1, 0], part[:, 1]]) for part in parts]

    @cached_property
    def _boxes(self) -> Floats:
        """The west, south, east and north bounds of each block of segments."""
        boxes = np.full((-(-len(self) // _BLOCK), 4), np.inf) * (1, 1, -1, -1)
        _fill_boxes(self.ends, boxes)
        return boxes

    def _parts(self, segment: Ints, shares: Floats) -> "TrackSegments":
        ends, flight = np.empty((len(segment), 2, 4)), np.empty(len(segment), np.int64)
        count = _gather(self.ends, self.flight, segment, shares, ends, flight)
        return TrackSegments(ends[:count], flight[:count])


def level_planes(floor_ft: float | None, ceiling_ft: float | None) -> Floats:
    """Return the planes of two levels. A floor at 0 is no floor, and a flight on a level is above it."""
    planes = [(0, 0, -1, -(floor_ft or NO_ALTITUDE / 2))] if floor_ft or ceiling_ft is not None else []
    return np.array(planes + [(0, 0, 1, ceiling_ft or 0)] * (ceiling_ft is not None), float).reshape(-1, 4)


@inner
def _kept(ends: Floats, segment: int, planes: Floats) -> tuple[float, float]:
    """Return the shares of a segment's length between which it is within all the planes."""
    low, high = 0.0, 1.0
    for plane in range(len(planes)):
        a, b, c, d = planes[plane, 0], planes[plane, 1], planes[plane, 2], planes[plane, 3]
        start = a * ends[segment, 0, X] + b * ends[segment, 0, Y] + c * ends[segment, 0, Z] - d
        end = a * ends[segment, 1, X] + b * ends[segment, 1, Y] + c * ends[segment, 1, Z] - d
        if start >= 0 and end >= 0:
            if start or end or (a or b or c) > 0:
                return 1.0, 0.0
        elif start > 0:
            low = max(low, start / (start - end))
        elif end > 0:
            high = min(high, start / (start - end))
    return low, high


@kernel
def _seconds(ends: Floats, planes: Floats) -> float:
    total = 0.0
    for segment in range(len(ends)):
        low, high = _kept(ends, segment, planes)
        total += max(high - low, 0.0) * (ends[segment, 1, T] - ends[segment, 0, T])
    return total


@kernel
def _clip(ends: Floats, planes: Floats, segments: Ints, shares: Floats) -> int:
    count = 0
    for segment in range(len(ends)):
        low, high = _kept(ends, segment, planes)
        if high > low:
            segments[count], shares[count, 0], shares[count, 1] = segment, low, high
            count += 1
    return count


@kernel
def _gather(ends: Floats, flights: Ints, segments: Ints, shares: Floats, parts: Floats, flight: Ints) -> int:
    """Write out the parts that take any time."""
    count = 0
    for part in range(len(segments)):
        segment = segments[part]
        for axis in range(4):
            start, end = ends[segment, 0, axis], ends[segment, 1, axis]
            parts[count, 0, axis] = start + (end - start) * shares[part, 0]
            parts[count, 1, axis] = end - (end - start) * (1 - shares[part, 1])
        flight[count] = flights[segment]
        count += parts[count, 1, T] > parts[count, 0, T]
    return count


@kernel
def _visits(ends: Floats, flights: Ints, planes: Floats, flight: Ints, times: Floats) -> int:
    count = 0
    for segment in range(len(ends)):
        low, high = _kept(ends, segment, planes)
        if high > low:
            start, length = ends[segment, 0, T], ends[segment, 1, T] - ends[segment, 0, T]
            new_flight = not count or flight[count - 1] != flights[segment]
            if new_flight or start + low * length > times[1, count - 1] + SAME_S:
                flight[count], times[0, count] = flights[segment], start + low * length
                count += 1
            times[1, count - 1] = start + high * length
    return count


@kernel
def _fill_boxes(ends: Floats, boxes: Floats) -> None:
    for segment in range(len(ends)):
        for axis in (X, Y):
            one, other, block = ends[segment, 0, axis], ends[segment, 1, axis], segment // _BLOCK
            boxes[block, axis] = min(boxes[block, axis], one, other)
            boxes[block, axis + 2] = max(boxes[block, axis + 2], one, other)


@kernel
def _clip_to_polygon(
    ends: Floats, boxes: Floats, box: Floats, sides: Floats, stops: Floats, segments: Ints, shares: Floats
) -> int:
    """Return the number of parts over a polygon, and write out those for which there is room."""
    left, bottom, right, top = box[0], box[1], box[2], box[3]
    count = 0
    for block in range(len(boxes)):
        bounds = boxes[block]
        if bounds[0] > right or bounds[1] > top or bounds[2] < left or bounds[3] < bottom:
            continue
        for segment in range(block * _BLOCK, min((block + 1) * _BLOCK, len(ends))):
            x, y = ends[segment, 0, X], ends[segment, 0, Y]
            to_x, to_y = ends[segment, 1, X], ends[segment, 1, Y]
            if min(x, to_x) > right or max(x, to_x) < left or min(y, to_y) > top or max(y, to_y) < bottom:
                continue
            still = x == to_x and y == to_y
            east, north, found = 1.0 if still else to_x - x, to_y - y, 0
            for side in range(len(sides)):  # where the segment's line crosses the outline, in order
                one = east * (sides[side, 0, Y] - y) - north * (sides[side, 0, X] - x)
                other = east * (sides[side, 1, Y] - y) - north * (sides[side, 1, X] - x)
                if (one > 0) != (other > 0):
                    along = one / (one - other)
                    stop = east * (sides[side, 0, X] + along * (sides[side, 1, X] - sides[side, 0, X]) - x)
                    stop += north * (sides[side, 0, Y] + along * (sides[side, 1, Y] - sides[side, 0, Y]) - y)
                    stop, place = stop / (east * east + north * north), found
                    while place and stops[place - 1] > stop:
                        stops[place], place = stops[place - 1], place - 1
                    stops[place], found = stop, found + 1
            for pair in range(0, found - 1, 2):
                low, high = max(stops[pair], 0.0), min(stops[pair + 1], 1.0)
                if (stops[pair] <= 0 < stops[pair + 1]) if still else high > low:
                    if count < len(segments):
                        segments[count] = segment
                        shares[count, 0], shares[count, 1] = low, 1.0 if still else high
                    count += 1
    return count


@kernel
def _offset(ends: Floats, normal: Floats, wanted: float, work: Floats) -> float:
    """Find a plane's d by bisection. Segments outside the range left are settled, so the steps get cheap."""
    a, b, c = normal[X], normal[Y], normal[Z]
    low, high, size, settled = np.inf, -np.inf, len(ends), 0.0
    for segment in range(size):
        start = a * ends[segment, 0, X] + b * ends[segment, 0, Y] + c * ends[segment, 0, Z]
        end = a * ends[segment, 1, X] + b * ends[segment, 1, Y] + c * ends[segment, 1, Z]
        work[segment, 0], work[segment, 1] = min(start, end), max(start, end)
        work[segment, 2] = ends[segment, 1, T] - ends[segment, 0, T]
        low, high = min(low, work[segment, 0]), max(high, work[segment, 1])
    while high - low > 1e-9 * (1 + abs(high)):
        middle, below, left = (low + high) / 2, 0.0, 0
        for segment in range(size):
            near, far, seconds = work[segment, 0], work[segment, 1], work[segment, 2]
            if far < low:
                settled += seconds
            elif near <= high:
                below += seconds * min(max((middle - near) / (far - near + 1e-300), 0.0), 1.0)
                work[left, 0], work[left, 1], work[left, 2], left = near, far, seconds, left + 1
        size = left
        if abs(settled + below - wanted) <= 1e-11 * wanted:
            return middle
        low, high = (middle, high) if settled + below < wanted else (low, middle)
    return (low + high) / 2

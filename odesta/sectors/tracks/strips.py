"""The one-dimensional problem, solved exactly: parallel cuts for the least bound, or the fewest for a bound.

A strip's workload only grows with its width. So making each strip as wide as the bound allows takes the
fewest, and the least bound for a count is found by bisection.
"""

import math

import numpy as np

from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import NO_PLANES, T, TrackSegments
from odesta.search.clock import Clock

_FINEST_NM = 1e-7
_MARGIN_NM = 2e-4
"""A cut keeps this far from where a peak would rise, so that rounding it changes nothing."""


class Strips:
    """Parallel cuts through some traffic. Each cut is an offset along one normal."""

    def __init__(self, segments: TrackSegments, normal: Floats, clock: Clock) -> None:
        self._segments, self._normal, self._clock = segments, normal, clock
        offsets = segments.ends[:, :, :T] @ normal
        self._low, self._high = float(offsets.min()) - 1, float(offsets.max()) + 1

    def planes(self, low: float, high: float) -> Floats:
        return np.array([[*-self._normal, -low], [*self._normal, high]])

    def _furthest(self, start: float, side: int, peak: int) -> float:
        """Return the furthest offset to which a strip keeps to a peak, forwards (`side` 1) or backwards."""
        near, far, segments = start, self._high if side > 0 else self._low, self._segments
        self._clock.check()
        if segments.visits_within(self.planes(*sorted((start, far)))).peak() <= peak:
            return far
        while abs(far - near) > _FINEST_NM:
            part = segments.within(self.planes(*sorted((start, middle := (near + far) / 2))))
            if part.visits_within(NO_PLANES).peak() <= peak:
                near = middle
            else:
                far, segments = middle, part
        return near

    def min_count(self, peak: int, most: int) -> float:
        """Return the least number of strips that keep to a peak, or infinity if that is more than `most`."""
        offset = self._low
        for count in range(1, most + 1):
            if (offset := self._furthest(offset, 1, peak)) == self._high:
                return count
        return math.inf

    def least_peak(self, count: int) -> int:
        high = self._segments.visits_within(NO_PLANES).peak()
        low = math.ceil(high / count) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.min_count(middle, count) <= count else (middle, high)
        return high

    def even_cuts(self, count: int) -> list[float]:
        """Return the cuts that give equal average counts, which makes the greatest average least."""
        return [self._segments.offset(self._normal, part / count) for part in range(1, count)]

    def cuts_for(self, peak: int, count: int) -> list[float]:
        """Return cuts that keep to a peak, each as near to giving equal averages as that allows."""
        earliest = [self._high]
        for _ in range(count - 1):
            earliest.append(self._furthest(earliest[-1], -1, peak) + _MARGIN_NM)
        cuts = [self._low]
        for left, low in zip(range(count, 1, -1), reversed(earliest[1:]), strict=True):
            rest = self._segments.within(self.planes(cuts[-1], self._high))
            even = rest.offset(self._normal, 1 / left) if len(rest) else cuts[-1] + 1
            cuts.append(min(max(even, low), self._furthest(cuts[-1], 1, peak) - _MARGIN_NM))
        return cuts[1:]

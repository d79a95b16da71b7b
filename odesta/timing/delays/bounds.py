"""The simple lower bound on each sector's peak, which looks at that sector alone."""

import math

import numpy as np

from odesta.geometry.arrays import Floats, totals
from odesta.geometry.track_segments import SAME_S, Spans
from odesta.timing.delays.stays import Stays

_FEWEST_ENDS, _MOST_ENDS, _MOST_TERMS = 16, 200, 4_000_000
"""Windows begin and end on even steps: the least and most steps, and the most steps times stays."""


def rounded_up(bound: float) -> int:
    """Round a bound on a count up to a whole number, ignoring what rounding errors could have added."""
    return math.ceil(bound - 1e-4)


def simple_bound(stays: Stays, place: int) -> float:
    """Return the greatest average count that no delays can take out of some window of time.

    For the window that is the whole day this is the dissertation's bound. For one instant it is the
    number of flights that are there whatever their delay.
    """
    own = stays.at(place)
    if not len(own):
        return 0.0
    start, end = stays.start[own], stays.end[own]
    late = start + stays.limits_s[stays.flight[own]]
    found = [1.0, Spans(own, late - SAME_S + 1e-5, end).peak(), _densest(start, end, late)]
    if stays.period_s:
        inside = np.clip(end, 0, stays.period_s) - np.clip(start, 0, stays.period_s)
        found.append(inside.sum() / stays.period_s)
    return float(max(found))


def _densest(start: Floats, end: Floats, late: Floats) -> float:
    """Return the greatest average count that must remain in a window (a, b), over a grid of windows.

    A stay has least time in a window with no delay, or with the longest, which starts it `late`.
    That time grows with b from max(a, late) on, until it is the shorter of the stay and end - a.
    """
    size = max(min(len(start), _MOST_ENDS, _MOST_TERMS // len(start)), _FEWEST_ENDS)
    times, step = np.linspace(start.min(), (late + end - start).max(), size, retstep=True)
    rises = np.maximum(times[:, None], late)
    stops = rises + np.maximum(end - np.maximum(times[:, None], start), 0)

    def ramps(froms: Floats) -> Floats:
        """Return the sum of max(b - from, 0) for each window (a, b)."""
        after = np.ceil((froms - times[0]) / step).clip(0, size).astype(np.int64)
        keys = (after + (size + 1) * np.arange(size)[:, None]).ravel()
        sums = (totals(keys, each, size * (size + 1)) for each in (np.ones(len(keys)), froms.ravel()))
        count, total = (each.reshape(size, -1)[:, :size].cumsum(axis=1) for each in sums)
        return count * times - total

    lengths = times - times[:, None]
    return float(((ramps(rises) - ramps(stops))[lengths > 0] / lengths[lengths > 0]).max())

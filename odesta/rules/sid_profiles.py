"""The highest profile of one SID that keeps out of some bands of altitude.

If two profiles keep the rules, so does the higher of them at each place. So there is one that is highest
everywhere, and lowering the cone's top wherever it breaks a rule finds it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odesta.case.cones import SAME_FT, Cone
from odesta.design import Profile
from odesta.rules.flightpaths import Flightpath

_PLAY_FT = SAME_FT / 100


class Band(NamedTuple):
    """The altitudes at one distance from the runway that other traffic takes up. Its ends may be flown."""

    nm: float
    bottom_ft: float
    top_ft: float


def highest_profile(sid: Flightpath, bands: Sequence[Band]) -> Profile | None:
    """Return the highest profile that keeps a SID's limits and is in none of the bands, if there is one."""
    cone = sid.cone
    stops = sorted({0.0, sid.line.length, *(each[0] for each in (*sid.reachable_limits, *bands))})
    lows, highs = (each.tolist() for each in sid.window(np.array(stops)))
    steps, placed = list(enumerate(np.diff(stops).tolist())), [(stops.index(band.nm), band) for band in bands]
    while inside := [
        (n, band) for n, band in placed if band.bottom_ft + _PLAY_FT < highs[n] < band.top_ft - _PLAY_FT
    ]:
        for stop, band in inside:
            if band.bottom_ft < lows[stop] - _PLAY_FT:
                return None
            highs[stop] = min(highs[stop], band.bottom_ft)
        for stop, nm in reversed(steps):
            highs[stop] = min(highs[stop], cone.highest_before(highs[stop + 1], nm))
        for stop, nm in steps:
            highs[stop + 1] = min(highs[stop + 1], highs[stop] + cone.steep * nm)
    return profile_through(cone, list(zip(stops, highs, strict=True)), spares_level=False)


def profile_through(cone: Cone, points: Sequence[tuple[float, float]], spares_level: bool) -> Profile:
    """Return the highest profile through some (NM, feet), rounded as it is written.

    With `spares_level`, it is the highest of those that have the least level flight.
    """
    path = [points[0]]
    for (near, low), (far, high) in pairwise(points):
        run, rise, first, second = far - near, high - low, cone.steep, cone.shallow
        if spares_level and rise < cone.shallow * run:
            first, second = cone.shallow, 0.0
        elif not spares_level and cone.highest_before(high, 1.0) == high:
            second = 0.0
        bend = (rise - second * run) / (first - second) if first > second else 0.0
        if 0 < bend < run:
            path.append((near + bend, low + first * bend))
        path.append((far, high))
    kept = [path[0]]
    for (nm, feet), (next_nm, next_feet) in pairwise(path[1:]):
        if abs(feet - np.interp(nm, (kept[-1][0], next_nm), (kept[-1][1], next_feet))) > _PLAY_FT:
            kept.append((nm, feet))
    return tuple((round(float(nm), 4), round(float(feet), 1) + 0.0) for nm, feet in (*kept, path[-1]))

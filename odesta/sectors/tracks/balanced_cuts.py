"""GeoSect's cuts: binary, pie, wheel and level. Each shares the average count as it shares the sectors."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq, root

from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import T, TrackSegments, Z
from odesta.sectors.tracks.region import Volume, across, halves

EXACT = 1e-6
_UP = np.array([0.0, 0.0, 1.0])
_LEVEL_STEP_FT, _CRUISE_STEP_FT = 100, 1000
_NARROWEST_DEG = 20
_CENTRE_LEGS = 1500

Parts = list[Floats]
"""The planes that bound each part of a cut."""
Counts = tuple[int, ...]
"""The number of sectors that each part of a cut will have."""


class BalancedCut(NamedTuple):
    """A cut as a function of the traffic, so that it can be tried on a sample and then made exact."""

    counts: Counts
    planes: Callable[[TrackSegments], Parts | None]
    tolerance: float = EXACT

    def error(self, segments: TrackSegments, parts: Parts) -> float:
        """Return the greatest relative error in any part's average count per sector."""
        each = segments.seconds / sum(self.counts)
        counted = zip(parts, self.counts, strict=True)
        return max(abs(segments.seconds_within(part) / count / each - 1) for part, count in counted)


def _even_counts(count: int, parts: int) -> Counts:
    return tuple((count + part) // parts for part in range(parts))


def binary(count: int, bearings: int, rng: Generator, left: int | None = None) -> Iterator[BalancedCut]:
    """Yield straight cuts on evenly spaced bearings, with `left` sectors (by default half) to their left."""
    left = left or count // 2
    for bearing in (rng.random() + np.arange(bearings)) * (180 if 2 * left == count else 360) / bearings:
        yield BalancedCut((left, count - left), partial(_straight, across(bearing), left / count))


def _straight(normal: Floats, share: float, segments: TrackSegments) -> Parts:
    return halves(normal, segments.offset(normal, share))


def level(volume: Volume, segments: TrackSegments, count: int, tolerance: float) -> Iterator[BalancedCut]:
    """Yield level cuts at the hundreds of feet nearest to balance, but not on the cruising thousands."""
    assert volume.floor_ft is not None
    assert volume.ceiling_ft is not None
    counts_below = np.linspace(count / 6, count * 5 / 6, 7).round().clip(1, count - 1)
    for below in np.unique(counts_below).astype(int).tolist():
        exact = segments.offset(_UP, below / count)
        near = (round(exact / _LEVEL_STEP_FT) + np.arange(-5, 6)) * _LEVEL_STEP_FT
        near = near[(near % _CRUISE_STEP_FT != 0) & (near > volume.floor_ft) & (near < volume.ceiling_ft)]
        cut = BalancedCut((below, count - below), lambda _: None, tolerance)
        errors = {feet: round(cut.error(segments, halves(_UP, feet)), 4) for feet in near.tolist()}
        if errors:
            *_, feet = min((error, abs(feet % 1000 - 500), feet) for feet, error in errors.items())
            yield cut._replace(planes=partial(_fixed, halves(_UP, feet)))


def _fixed(parts: Parts, segments: TrackSegments) -> Parts:
    return parts


def _traffic_centre(segments: TrackSegments, rng: Generator, spread: float) -> Floats:
    """Return the traffic's centroid, moved at random by about `spread` times its standard deviation."""
    ends = segments.ends[:: 1 + len(segments) // _CENTRE_LEGS]
    points, weights = (ends[:, 0, :Z] + ends[:, 1, :Z]) / 2, ends[:, 1, T] - ends[:, 0, T]
    centre = np.average(points, axis=0, weights=weights)
    deviation = np.sqrt(np.average((points - centre) ** 2, axis=0, weights=weights))
    return centre + spread * rng.normal(size=2) * deviation


def _wedge(centre: Floats, start_deg: float, end_deg: float) -> Floats:
    """Return the planes of the wedge that opens clockwise between two bearings, up to 180 degrees apart."""
    normals = np.array([-across(start_deg), across(end_deg)])
    return np.column_stack([normals, normals[:, :2] @ centre])


def _rays(centre: Floats, first_deg: float, counts: Counts, segments: TrackSegments) -> list[float] | None:
    """Return the bearings round a pie, with the first again at the end, or None if no convex pie balances."""
    rays = [first_deg]
    for count in counts[:-1]:
        wanted = segments.seconds * count / sum(counts)

        @cache
        def excess(end: float, wanted: float = wanted) -> float:
            return segments.seconds_within(_wedge(centre, rays[-1], end)) - wanted

        low, high = rays[-1] + _NARROWEST_DEG, min(rays[-1] + 179.9, first_deg + 360 - _NARROWEST_DEG)
        if low >= high or excess(low) > 0 or excess(high) < 0:
            return None
        rays.append(brentq(excess, low, high, xtol=2e-7, disp=False))
    return [*rays, first_deg + 360] if first_deg + 360 - rays[-1] < 179.9 else None


def pies(segments: TrackSegments, count: int, tries: int, rng: Generator) -> Iterator[BalancedCut]:
    """Yield cuts into three or four wedges round a point near the traffic's centre."""
    for attempt in range(tries if count >= 3 else 0):
        counts = _even_counts(count, 4 if count in (4, 8) or (count > 4 and attempt % 3 == 2) else 3)
        centre = _traffic_centre(segments, rng, 0.3 * (attempt > 1))
        yield BalancedCut(counts, partial(_pie, centre, rng.uniform(0, 360), counts))


def _pie(centre: Floats, first_deg: float, counts: Counts, segments: TrackSegments) -> Parts | None:
    rays = _rays(centre, first_deg, counts, segments)
    return [_wedge(centre, *rays[n : n + 2]) for n in range(len(counts))] if rays else None


def wheels(segments: TrackSegments, count: int, tries: int, rng: Generator) -> Iterator[BalancedCut]:
    """Yield cuts into a hub and three to five parts round it."""
    for attempt in range(tries if count >= 4 else 0):
        counts = _even_counts(count, min(count, 6 - attempt % 2))
        centre = _traffic_centre(segments, rng, 0.15 * (attempt > 1))
        yield BalancedCut(counts, partial(_wheel, centre, rng.uniform(0, 360), counts))


def _wheel(centre: Floats, first_deg: float, counts: Counts, segments: TrackSegments) -> Parts | None:
    """Return a hub with its corners on the rays of a pie, and the parts round it, or None if none balance."""
    if not (rays := _rays(centre, first_deg, counts[1:], segments)):
        return None
    shares, reach = np.array(counts) / sum(counts), 20 * float(np.abs(segments.ends[:, :, :Z] - centre).max())

    def parts(values: Floats) -> Parts:
        """Return the parts for the hub's radius and the rays after the first, which are solved together."""
        bearings = [first_deg, *values[1:], first_deg + 360]
        rim = []
        for start, end in pairwise(bearings):
            normal = across((start + end) / 2 - 90)
            rim.append([*normal, normal[:2] @ centre + values[0] * math.cos(math.radians(end - start) / 2)])
        hub = np.array(rim)
        return [hub, *(np.vstack([_wedge(centre, *bearings[n : n + 2]), -hub[n]]) for n in range(len(hub)))]

    def excess(values: Floats) -> Floats:
        seconds = np.array([segments.seconds_within(part) for part in parts(values)[:-1]])
        return seconds / segments.seconds - shares[:-1]

    def hub_excess(radius: float) -> float:
        return segments.seconds_within(parts(np.r_[radius, rays[1:-1]])[0]) / segments.seconds - shares[0]

    if hub_excess(0) > 0 or hub_excess(reach) < 0:
        return None
    values = root(excess, np.r_[brentq(hub_excess, 0, reach, xtol=1e-3, disp=False), rays[1:-1]], tol=1e-10).x
    angles = np.diff([first_deg, *values[1:], first_deg + 360])
    return parts(values) if values[0] > 0 and _NARROWEST_DEG < angles.min() <= angles.max() < 179.9 else None

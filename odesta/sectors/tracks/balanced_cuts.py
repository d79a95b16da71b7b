"""GeoSect's cuts: binary, pie, wheel and level. Each shares the average count as it shares the sectors."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, root

from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import T, TrackSegments, Z
from odesta.sectors.tracks.region import Volume, across, halves

EXACT = 1e-6
_UP = np.array([0.0, 0.0, 1.0])
_LEVEL_STEP_FT, _CRUISE_STEP_FT = 100, 1000
_NARROWEST_DEG = 20
_MIDDLE_LEGS = 1500


class BalancedCut(NamedTuple):
    """A cut, given for any legs so that it can be tried on a sample and then made exact."""

    counts: tuple[int, ...]
    """The sectors that each part will have."""
    planes: Callable[[TrackSegments], list[Floats] | None]
    tolerance: float = EXACT

    def error(self, segments: TrackSegments, parts: list[Floats]) -> float:
        """The greatest share by which a part's average for each sector is off."""
        each = segments.seconds / sum(self.counts)
        return max(
            abs(segments.seconds_within(part) / count / each - 1)
            for part, count in zip(parts, self.counts, strict=True)
        )


def _dealt(count: int, parts: int) -> tuple[int, ...]:
    return tuple((count + part) // parts for part in range(parts))


def binary(
    count: int, bearings: int, rng: np.random.Generator, left: int | None = None
) -> Iterator[BalancedCut]:
    left = left or count // 2
    for bearing in (rng.random() + np.arange(bearings)) * (180 if 2 * left == count else 360) / bearings:
        yield BalancedCut((left, count - left), partial(_straight, across(bearing), left / count))


def _straight(normal: Floats, share: float, segments: TrackSegments) -> list[Floats]:
    return halves(normal, segments.offset(normal, share))


def level(volume: Volume, segments: TrackSegments, count: int, tolerance: float) -> Iterator[BalancedCut]:
    """At the whole hundreds of feet nearest to balance, but never on a thousand, where aircraft cruise."""
    assert volume.floor_ft is not None
    assert volume.ceiling_ft is not None
    for below in (
        np.unique(np.linspace(count / 6, count * 5 / 6, 7).round().clip(1, count - 1)).astype(int).tolist()
    ):
        exact = segments.offset(_UP, below / count)
        near = (round(exact / _LEVEL_STEP_FT) + np.arange(-5, 6)) * _LEVEL_STEP_FT
        near = near[(near % _CRUISE_STEP_FT != 0) & (near > volume.floor_ft) & (near < volume.ceiling_ft)]
        cut = BalancedCut((below, count - below), lambda _: None, tolerance)
        ranked = sorted(
            (round(cut.error(segments, halves(_UP, feet)), 4), abs(feet % 1000 - 500), feet)
            for feet in near.tolist()
        )
        for *_, feet in ranked[:1]:
            yield cut._replace(planes=partial(_fixed, halves(_UP, feet)))


def _fixed(parts: list[Floats], segments: TrackSegments) -> list[Floats]:
    return parts


def _middle(segments: TrackSegments, rng: np.random.Generator, spread: float) -> Floats:
    """A point round which the traffic lies evenly, moved at random by a share of its extent."""
    ends = segments.ends[:: 1 + len(segments) // _MIDDLE_LEGS]
    points, weights = (ends[:, 0, :Z] + ends[:, 1, :Z]) / 2, ends[:, 1, T] - ends[:, 0, T]
    centre = np.average(points, axis=0, weights=weights)
    return centre + spread * rng.normal(size=2) * np.sqrt(
        np.average((points - centre) ** 2, axis=0, weights=weights)
    )


def _wedge(centre: Floats, start_deg: float, end_deg: float) -> Floats:
    """Clockwise from one bearing to another, for up to 180 degrees."""
    normals = np.array([-across(start_deg), across(end_deg)])
    return np.column_stack([normals, normals[:, :2] @ centre])


def _rays(
    centre: Floats, first_deg: float, counts: tuple[int, ...], segments: TrackSegments
) -> list[float] | None:
    """The bearings round a pie, with the first again at the end; None if a piece could not be convex."""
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


def pies(segments: TrackSegments, count: int, tries: int, rng: np.random.Generator) -> Iterator[BalancedCut]:
    for attempt in range(tries if count >= 3 else 0):
        counts = _dealt(count, 4 if count in (4, 8) or (count > 4 and attempt % 3 == 2) else 3)
        yield BalancedCut(
            counts, partial(_pie, _middle(segments, rng, 0.3 * (attempt > 1)), rng.uniform(0, 360), counts)
        )


def _pie(
    centre: Floats, first_deg: float, counts: tuple[int, ...], segments: TrackSegments
) -> list[Floats] | None:
    rays = _rays(centre, first_deg, counts, segments)
    return [_wedge(centre, *rays[n : n + 2]) for n in range(len(counts))] if rays else None


def wheels(
    segments: TrackSegments, count: int, tries: int, rng: np.random.Generator
) -> Iterator[BalancedCut]:
    for attempt in range(tries if count >= 4 else 0):
        counts = _dealt(count, min(count, 6 - attempt % 2))
        yield BalancedCut(
            counts, partial(_wheel, _middle(segments, rng, 0.15 * (attempt > 1)), rng.uniform(0, 360), counts)
        )


def _wheel(
    centre: Floats, first_deg: float, counts: tuple[int, ...], segments: TrackSegments
) -> list[Floats] | None:
    """A hub with its corners on the rays of a pie. Its size and the rays are solved together, so that the
    parts round it stay balanced too."""
    if not (rays := _rays(centre, first_deg, counts[1:], segments)):
        return None

    def parts(values: Floats) -> list[Floats]:
        bearings = [first_deg, *values[1:], first_deg + 360]
        rim = []
        for start, end in pairwise(bearings):
            normal = across((start + end) / 2 - 90)
            rim.append([*normal, normal[:2] @ centre + values[0] * math.cos(math.radians(end - start) / 2)])
        hub = np.array(rim)
        return [hub, *(np.vstack([_wedge(centre, *bearings[n : n + 2]), -hub[n]]) for n in range(len(hub)))]

    def excess(values: Floats) -> Floats:
        return (
            np.array([segments.seconds_within(part) for part in parts(values)[:-1]]) / segments.seconds
            - shares[:-1]
        )

    shares, reach = np.array(counts) / sum(counts), 20 * float(np.abs(segments.ends[:, :, :Z] - centre).max())

    def hub_excess(radius: float) -> float:
        return segments.seconds_within(parts(np.r_[radius, rays[1:-1]])[0]) / segments.seconds - shares[0]

    if hub_excess(0) > 0 or hub_excess(reach) < 0:
        return None
    values = root(excess, np.r_[brentq(hub_excess, 0, reach, xtol=1e-3, disp=False), rays[1:-1]], tol=1e-10).x
    angles = np.diff([first_deg, *values[1:], first_deg + 360])
    return parts(values) if values[0] > 0 and _NARROWEST_DEG < angles.min() <= angles.max() < 179.9 else None

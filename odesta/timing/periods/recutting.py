"""Joining neighbours and cutting them afresh, for the least peak and within the rules on shape."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.design import Sector
from odesta.geometry.arrays import Floats
from odesta.geometry.pieces import joined
from odesta.geometry.segments import SAME_DEG, SAME_NM, TOUCH_NM
from odesta.rules.outline import Outline
from odesta.rules.sectors import aspect_rule
from odesta.rules.workload import aspects
from odesta.sectors.tracks.region import PEAK_POWER, Region, Volume, across, halves

_BEARINGS, _PIVOT_BEARINGS, _PIVOTS = 15, 36, 3
_SHARES = {2: (0.4, 0.5, 0.6), 3: (0.3, 0.37, 0.63, 0.7)}
_FIRST_CUTS, _EQUAL_CUTS = 3, 5


class ShapeLimits(NamedTuple):
    """Limits on a new sector's shape: no more reflex than those it replaces, and legal or no thinner."""

    outline: Outline
    most_reflex_deg: float
    least_aspect: float

    @classmethod
    def after(cls, problem: Problem, outline: Outline, old: Sequence[Sector]) -> "ShapeLimits":
        aspect = float(aspects([sector.polygon for sector in old]).min())
        reflex = max(map(outline.reflex_deg, old))
        return cls(outline, reflex + 5 * SAME_DEG, min(aspect_rule.limit(problem.case) + 1e-4, aspect))

    def allows(self, volume: Volume) -> bool:
        wide = aspects(volume.polygon)[0] >= self.least_aspect
        return wide and self.outline.reflex_deg(Sector("", volume.polygon)) <= self.most_reflex_deg


def is_plain(sector: Sector) -> bool:
    """Return whether a sector is one polygon between two levels, and so can be cut."""
    return not sector.blocks and sector.polygon.geom_type == "Polygon"


def united(old: Sequence[Sector]) -> Volume | None:
    """Return the volume of one sector, or of two side by side or stacked; None if they do not make one."""
    by_floor = sorted(old, key=lambda each: each.floor_ft or 0)
    low, high = by_floor[0], by_floor[-1]
    whole = Volume(low.polygon, low.floor_ft, high.ceiling_ft)
    if low is high:
        return whole
    if (low.floor_ft or 0, low.ceiling_ft) != (high.floor_ft or 0, high.ceiling_ft):
        stacked = low.ceiling_ft == high.floor_ft and low.polygon.hausdorff_distance(high.polygon) < TOUCH_NM
        return whole if stacked else None
    if low.polygon.boundary.intersection(high.polygon.buffer(TOUCH_NM)).length < 1000 * TOUCH_NM:
        return None
    parts = joined([low.polygon, high.polygon])
    return replace(whole, polygon=parts[0]) if len(parts) == 1 else None


def straight_cuts(region: Region, count: int, shape: ShapeLimits, most: int) -> Iterator[list[Region]]:
    """Yield the best ways to cut a region into two or three, all with one greatest peak of at most `most`."""
    if count == 2:
        least = float(most)
        for peak, parts in islice(_halvings(region, 2, shape, most), _EQUAL_CUTS):
            if peak > least:
                return
            least = peak
            yield parts
        return
    found = [
        [one, *rest]
        for _, (one, two) in islice(_halvings(region, 3, shape, most), _FIRST_CUTS)
        for rest in islice(straight_cuts(two, 2, shape, most), 1)
    ]
    yield from sorted(found, key=lambda parts: max(part.peak for part in parts))[:1]


def _halvings(
    region: Region, count: int, shape: ShapeLimits, most: int
) -> Iterator[tuple[float, list[Region]]]:
    """Yield (expected greatest peak, two parts), best first. Of three sectors, the first part holds one."""
    ranked: list[tuple[float, float, int, Floats, Floats]] = []
    for planes in _lines(region, count, shape):
        visits = [region.segments.visits_within(each) for each in planes]
        (one, _, first), (other, _, second) = sorted((v.peak(), n, planes[n]) for n, v in enumerate(visits))
        expected = max(one, other / (count - 1) ** PEAK_POWER)
        if max(one, other / (count - 1)) <= most:
            ranked.append((expected, abs(visits[0].seconds - visits[1].seconds), len(ranked), first, second))
    for expected, _, _, *planes in sorted(ranked):
        parts = [part for each in planes if (part := _part(region.volume, each))]
        if len(parts) == 2 and all(map(shape.allows, parts[: 4 - count])):
            traffic = map(region.segments.within, planes)
            yield expected, list(map(Region, parts, traffic))


def _lines(region: Region, count: int, shape: ShapeLimits) -> Iterator[list[Floats]]:
    """Yield the two sides of each line to try. Some turn round reflex corners, which must be cut through."""
    corners, angles = shape.outline.reflex_corners(Sector("", region.volume.polygon))
    corners, angles = corners[angles > 5 * SAME_DEG], angles[angles > 5 * SAME_DEG]
    must = int((angles > shape.most_reflex_deg).sum())
    if must >= count:
        return
    for corner in corners[np.argsort(-angles)[:_PIVOTS]]:
        for normal in map(across, np.arange(_PIVOT_BEARINGS) * 180 / _PIVOT_BEARINGS + 1):
            yield halves(normal, float(normal[:2] @ corner))
    for normal in map(across, np.arange(_BEARINGS * (must < count - 1)) * 180 / _BEARINGS + 1):
        for share in _SHARES[count]:
            yield halves(normal, region.segments.offset(normal, share))


def _part(volume: Volume, planes: Floats) -> Volume | None:
    """Return the simplified part of a volume within some planes, or None if it is a sliver or in pieces."""
    part = volume.within(planes)
    if part is None or part.polygon.area < 1e-3 * volume.polygon.area:
        return None
    return replace(part, polygon=shapely.simplify(part.polygon, SAME_NM / 10))

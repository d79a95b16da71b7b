"""Workloads from tracks, for any sector with a floor and a ceiling."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from odesta.case.tracks import TrafficSample
from odesta.design import Sector, blocks_of
from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import NO_PLANES, SAME_S, Spans, TrackSegments, level_planes


class Workload(NamedTuple):
    """The work that recorded traffic brings to one sector."""

    average_count: float
    peak_count: int
    track_handoffs: int
    """The number of passages into or out of the sector. A flight that starts or ends in it makes none."""
    visits: int
    mean_dwell_s: float | None
    short_visits: int
    """The number of visits, from one hand-off to another, that are shorter than the case's limit."""


_KNOWN = WeakKeyDictionary[TrafficSample, dict[tuple[Sector, float], Workload]]()


def visits_to(segments: TrackSegments, sector: Sector) -> Spans:
    """Return the spans of time for which each flight is in a sector."""
    each = [
        segments.inside(block.polygon).visits_within(level_planes(block.floor_ft, block.ceiling_ft))
        for block in blocks_of(sector)
    ]
    return Spans(*map(np.concatenate, zip(*each, strict=True))).merged() if sector.blocks else each[0]


def workload(traffic: TrafficSample, visits: Spans, short_s: float = 0) -> Workload:
    first, last = traffic.ends_s[visits.flight].T
    enters, leaves = visits.start > first + SAME_S, visits.end < last - SAME_S
    dwell = visits.end - visits.start
    real = dwell > SAME_S
    return Workload(
        visits.seconds / traffic.duration_s,
        visits.peak(),
        int((enters & real).sum() + (leaves & real).sum()),
        int(real.sum()),
        float(dwell[real].mean()) if real.any() else None,
        int((enters & leaves & real & (dwell < short_s)).sum()),
    )


def sector_workload(traffic: TrafficSample, sector: Sector, short_s: float) -> Workload:
    """Return a sector's workload. It is remembered, since a better design mostly has the same sectors."""
    known, key = _KNOWN.setdefault(traffic, {}), (replace(sector, name=""), short_s)
    if key not in known:
        known[key] = workload(traffic, visits_to(traffic.segments, sector), short_s)
    return known[key]


def workload_over(traffic: TrafficSample, segments: TrackSegments, polygon: shapely.Geometry) -> Workload:
    return workload(traffic, segments.inside(polygon).visits_within(NO_PLANES))


def aspects(polygons: object) -> Floats:
    """Return the short side over the long side of each polygon's least-area bounding rectangle."""
    boxes = np.atleast_1d(shapely.oriented_envelope(polygons))
    half, area = shapely.length(boxes) / 2, shapely.area(boxes)
    spread = np.sqrt(np.maximum(half**2 - 4 * area, 0))
    return (half - spread) / (half + spread)

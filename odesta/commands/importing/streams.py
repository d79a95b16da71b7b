"""From the STARs to the entries: one for each stream of traffic, at a published fix near the boundary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from odesta.case import size_limits
from odesta.commands.importing.choice import ChosenRunway
from odesta.commands.importing.drawing import DrawnPath, PathPoint
from odesta.geometry.segments import SAME_NM, spot

SAME_STREAM_NM = 3.0
"""A STAR that passes this near an entry belongs to its stream."""
FIX_REACH_NM = 15.0
"""A fix may be the entry if it is this near to where the STAR comes in, along the STAR."""
_LEAST_SHARE_LEFT = 0.6
"""An entry is at least this share as far from the runway as the place where its STAR comes in."""


class Inbound(NamedTuple):
    """A STAR to one runway from its entry on, which is its first point."""

    runway: ChosenRunway
    path: DrawnPath
    window: tuple[float, float]
    """The altitudes at the entry that the STAR's constraints before, at and after it allow."""


@dataclass(eq=False)
class Stream:
    """The STARs that share one entry."""

    name: str
    at: tuple[float, float]
    is_at_fix: bool
    """Whether the entry is at the fix of its name, and not where the STAR crosses the boundary."""
    inbounds: list[Inbound] = field(default_factory=list)
    """The STARs that pass the entry itself."""
    procedures: set[str] = field(default_factory=set)
    runways: set[str] = field(default_factory=set)


class _Pick(NamedTuple):
    """The point of one STAR that would be its entry."""

    runway: ChosenRunway
    path: DrawnPath
    number: int
    name: str
    starts_inside: bool

    @property
    def point(self) -> PathPoint:
        return self.path.points[self.number]


def find_streams(
    stars: Sequence[tuple[ChosenRunway, DrawnPath, shapely.Point]],
    outline: shapely.Polygon,
    is_boundary: bool,
) -> list[Stream]:
    """Return the streams of some STARs, each given with its runway and threshold.

    The entries lie near `outline`. If that `is_boundary`, none lies further outside it than a case allows.
    """
    reach = outline.buffer(size_limits.ENTRY_OUTSIDE_NM - 0.1 if is_boundary else FIX_REACH_NM)
    streams: list[Stream] = []
    for code in dict.fromkeys(runway.code for runway, _, _ in stars):
        # An entry has one route, so a stream that two airports share needs an entry for each.
        taken = shapely.MultiPoint([each.at for each in streams]).buffer(SAME_STREAM_NM)
        own = [each for each in stars if each[0].code == code]
        picks = [(_pick(*each, outline, reach.difference(taken), taken), each[2]) for each in own]
        picks.sort(
            key=lambda each: (each[0].starts_inside, each[1].distance(shapely.Point(each[0].point.at)))
        )
        streams += _merged([pick for pick, _ in picks], {each.name for each in streams})
    centre = np.array(stars[0][2].coords[0]) if stars else np.zeros(2)
    return sorted(streams, key=lambda each: math.atan2(*(each.at - centre)) % math.tau)


def _pick(
    runway: ChosenRunway,
    path: DrawnPath,
    threshold: shapely.Point,
    outline: shapely.Polygon,
    usable: shapely.Geometry,
    taken: shapely.Geometry,
) -> _Pick:
    """Return the usable fix nearest to where a STAR first comes in, or else that place itself."""
    line, stops_nm = shapely.LineString([*path.xy, threshold.coords[0]]), path.stops_nm
    inside = shapely.points(shapely.get_coordinates(line.intersection(outline)))
    in_nm = float(line.project(inside).min(initial=line.length))
    least_nm = _LEAST_SHARE_LEFT * threshold.distance(line.interpolate(in_nm))
    starts_inside = outline.buffer(-FIX_REACH_NM).contains(shapely.Point(path.xy[0]))
    for number in np.argsort(np.abs(stops_nm - in_nm), kind="stable").tolist():
        point, place = path.points[number], shapely.Point(path.points[number].at)
        is_near = abs(stops_nm[number] - in_nm) <= FIX_REACH_NM and threshold.distance(place) >= least_nm
        if point.fix and is_near and usable.covers(place):
            return _Pick(runway, path, number, point.fix, starts_inside)
    while taken.contains(line.interpolate(in_nm)) and in_nm < line.length / 2:
        in_nm += 1
    number = int(np.searchsorted(stops_nm, in_nm + SAME_NM))
    names = [each.fix for each in (*path.points[:number][::-1], *path.points[number:]) if each.fix]
    points = (
        *path.points[:number],
        PathPoint(spot(line.interpolate(in_nm).coords[0])),
        *path.points[number:],
    )
    return _Pick(runway, replace(path, points=points), number, next(iter(names), path.name), starts_inside)


def _merged(picks: list[_Pick], used_names: set[str]) -> list[Stream]:
    """Return the streams of one airport. The picks come innermost first, so that those upstream join them."""
    streams: list[Stream] = []
    for pick in picks:
        gaps = [_gap_nm(pick, stream) for stream in streams]
        if min(gaps, default=math.inf) > SAME_STREAM_NM:
            names = (pick.name + f"-{count}" * (count > 1) for count in range(1, len(used_names) + 2))
            used_names.add(name := next(each for each in names if each not in used_names))
            streams.append(stream := Stream(name, pick.point.at, bool(pick.point.fix)))
        else:
            stream = streams[int(np.argmin(gaps))]
        stream.procedures.add(pick.path.name)
        stream.runways.add(pick.runway.name)
        points = pick.path.points
        for number in [n for n, each in enumerate(points) if math.dist(each.at, stream.at) < SAME_NM][:1]:
            # A STAR never climbs, so it is under every earlier ceiling and over every later floor.
            high_ft = min(each.high_ft for each in points[: number + 1])
            window = min(max(each.low_ft for each in points[number:]), high_ft), high_ft
            stream.inbounds.append(Inbound(pick.runway, replace(pick.path, points=points[number:]), window))
    return streams


def _gap_nm(pick: _Pick, stream: Stream) -> float:
    """Return how near a STAR passes a stream's entry. If it starts inside, any of the stream counts."""
    place = shapely.Point(pick.point.at)
    if pick.starts_inside:
        return min(each.path.shape.distance(place) for each in stream.inbounds)
    near = pick.path.shape.intersection(place.buffer(2 * FIX_REACH_NM))
    return min(shapely.distance([near, place], shapely.Point(stream.at)))

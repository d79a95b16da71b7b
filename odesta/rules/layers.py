"""A design's sectors as layers, and the traffic cut up by the layer that its profile has it in.

A design whose sectors all have the same levels is one layer, and then no profile is needed.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from odesta.design import Sector, blocks_of
from odesta.geometry.arrays import Flags, Floats, Ints, Shapes
from odesta.geometry.segments import (
    NO_SEGMENTS,
    SAME_NM,
    TOUCH_NM,
    angles_within,
    as_lines,
    covered,
    cut_across,
    cut_at,
    lengths,
    spot,
)
from odesta.rules.flightpaths import Flightpath
from odesta.rules.outline import Outline

_CROSSED_NM = 0.05
"""A boundary that loses less than this to those of other layers only crosses them."""


class Layered(NamedTuple):
    """Segments, each with the number of the layer that it is in."""

    segments: Floats
    layer: Ints

    @classmethod
    def joined(cls, parts: Sequence["Layered"]) -> "Layered":
        segments = np.concatenate([NO_SEGMENTS, *(part.segments for part in parts)])
        return cls(segments, np.concatenate([np.zeros(0, np.int64), *(part.layer for part in parts)]))

    def reversed(self) -> "Layered":
        return Layered(self.segments[::-1, ::-1], self.layer[::-1])

    def angles_to(self, edges: "Layered", reach_nm: float) -> tuple[Ints, Ints, Floats]:
        """Return (segment, edge, acute angle) wherever the two are in one layer and within a distance."""
        own, edge, angle = angles_within(self.segments, edges.segments, reach_nm)
        same = self.layer[own] == edges.layer[edge]
        return own[same], edge[same], angle[same]


def has_level(block: Sector, feet: float) -> bool:
    return (block.floor_ft or 0) <= feet and (block.ceiling_ft is None or feet < block.ceiling_ft)


def levels_of(blocks: Sequence[Sector]) -> list[float]:
    """Return every floor and ceiling of some blocks, from the lowest up."""
    spans = [(each.floor_ft or 0, np.inf if each.ceiling_ft is None else each.ceiling_ft) for each in blocks]
    return sorted({level for span in spans for level in span})


class Layers:
    """The layers of some sectors. The lowest reaches down, and the highest up, to hold all the traffic."""

    def __init__(self, sectors: Sequence[Sector], outline: Outline, has_traffic: bool) -> None:
        self._sectors, self._outline = sectors, outline
        levels = levels_of(blocks_of(*sectors)) if has_traffic else []
        self.dividing_ft = levels[1:-1]
        """The altitudes between the layers. Each belongs to the layer above it."""
        self.polygons: list[Shapes] = [np.array([sector.polygon for sector in sectors], object)]
        """For each layer, what each sector has of it. That may be empty."""
        if self.dividing_ft:
            self.polygons = [
                np.array([_at_level(each, feet) for each in sectors], object) for feet in levels[:-1]
            ]

    def layer_at(self, feet: Floats) -> Ints:
        return np.searchsorted(self.dividing_ft, feet, "right")

    @cached_property
    def own_edges(self) -> list[Layered]:
        """The inner edges of each sector, in each layer that it has a part of."""
        own = []
        for number in range(len(self._sectors)):
            edges = (self._outline.inner_edges(Sector("", polygons[number])) for polygons in self.polygons)
            own.append(Layered.joined([Layered(each, np.full(len(each), n)) for n, each in enumerate(edges)]))
        return own

    @cached_property
    def edges(self) -> Layered:
        """Every inner edge of every layer, once for each of its two sectors."""
        return Layered.joined(self.own_edges)

    @cached_property
    def boundary_nm(self) -> float:
        """The length of the inner boundaries on the map. A line that several layers have counts once."""
        total, drawn = 0.0, shapely.Polygon()
        for layer in reversed(range(len(self.polygons))):
            lines = as_lines(edges := self.edges.segments[self.edges.layer == layer])
            new_nm = whole_nm = lengths(edges)
            if not drawn.is_empty:
                new_nm = shapely.length(shapely.difference(lines, drawn))
                new_nm = np.where((whole_nm - new_nm < _CROSSED_NM) & (new_nm > 0), whole_nm, new_nm)
            total += float(new_nm.sum() / 2)
            if layer:
                drawn = shapely.union_all([drawn, *shapely.buffer(lines, TOUCH_NM, quad_segs=1)])
        return total

    def cut(self, legs: Floats, path: Callable[[], Flightpath]) -> Layered:
        """Return some legs by layer, as `cut_at_levels` does. Their path is only asked for if needed."""
        if not self.dividing_ft:
            return Layered(legs, np.zeros(len(legs), np.int64))
        return cut_at_levels(legs, path(), self.dividing_ft)

    def entrances(self, paths: Sequence[Layered], leaves: bool) -> list[list[Floats]]:
        """Return, for each path and each sector, the places at which it enters the sector or starts in it.

        Unless a path `leaves`, it counts as staying in a sector while it is in none.
        """
        if not (paths and self._sectors):
            return [[] for _ in paths]
        whole, shapes = Layered.joined(paths), np.concatenate(self.polygons)
        leg, pieces = cut_across(
            whole.segments, shapely.union_all(shapely.boundary(shapes[~shapely.is_empty(shapes)]))
        )
        owner = np.repeat(np.arange(len(paths)), [len(path.layer) for path in paths])[leg]
        held: Flags = np.zeros((len(self._sectors), len(pieces)), bool)
        for layer, polygons in enumerate(self.polygons):
            within = whole.layer[leg] == layer
            held[:, within] = [covered(polygon, pieces[within].mean(axis=1)) for polygon in polygons]
        found = []
        for number in range(len(paths)):
            own = (owner == number) & (leaves | held.any(axis=0))
            found.append(
                [pieces[own][np.diff(inside.astype(int), prepend=0) > 0, 0] for inside in held[:, own]]
            )
        return found


def cut_at_levels(legs: Floats, path: Flightpath, levels_ft: Sequence[float]) -> Layered:
    """Return an unbroken part of a path, which runs away from the runway, cut where it passes some levels."""
    if not len(legs):
        return Layered.joined([])
    sizes, (nm, feet) = lengths(legs), np.transpose(path.profile)
    stops = path.line.project(shapely.Point(legs[0, 0])) + np.r_[0, sizes.cumsum()]
    over = feet[:, None] - levels_ft
    piece, level = np.nonzero(np.diff(over >= 0, axis=0))
    cuts = nm[piece] + np.diff(nm)[piece] * over[piece, level] / (feet[piece] - feet[piece + 1])
    cuts = cuts[(cuts > stops[0]) & (cuts < stops[-1])]
    leg = np.searchsorted(stops, cuts) - 1
    leg, pieces = cut_at(legs, leg, (cuts - stops[leg]) / sizes[leg], SAME_NM)
    middles_nm = stops[leg] + np.hypot(*(pieces.mean(axis=1) - legs[leg, 0]).T)
    return Layered(pieces, np.searchsorted(levels_ft, path.feet_at(middles_nm), "right"))


def _at_level(sector: Sector, feet: float) -> shapely.Geometry:
    parts = [block.polygon for block in blocks_of(sector) if has_level(block, feet)]
    return shapely.union_all(parts) if parts[1:] else next(iter(parts), shapely.Polygon())


def altitude_over(routes: Sequence[Flightpath], place: Floats) -> float:
    """Return the altitude of the nearest of some routes at a place."""
    point = shapely.Point(spot(place))
    nearest = min(routes, key=lambda route: route.line.distance(point))
    return float(nearest.feet_at(nearest.line.project(point)))

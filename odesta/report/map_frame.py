"""What a map shows: its frame, and the inset for a runway whose surroundings are crowded."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from odesta.geometry.arrays import Floats
from odesta.geometry.segments import covered, cut_at_outline, segments_of
from odesta.rules.assessment import Assessment
from odesta.rules.hotspots import places_of

Bounds = tuple[float, float, float, float]
"""The west, south, east and north edges of a box, in NM."""
_MARK_SHARE = 0.022
"""The size of a mark, as a share of the map's width."""
_CROWD, _INSET_SHARE, _LEAST_ZOOM = 4, 0.42, 1.5


class Inset(NamedTuple):
    shown: Bounds
    place: Bounds
    """Where the inset lies on the map. It keeps off the airspace, so it may reach beyond the east edge."""


def extent(assessed: Assessment) -> Bounds:
    """Return the map's west, south, east and north edges, round the design and the near parts of SIDs."""
    problem, routes = assessed.problem, [route.line for route in assessed.design.routes]
    size = math.sqrt(problem.airspace.envelope.area)
    sids = shapely.intersection(problem.sid_lines, problem.airspace.buffer(0.12 * size)) if routes else []
    west, south, east, north = shapely.total_bounds([problem.airspace, *routes, *sids, *assessed.polygons])
    margin = 0.07 * max(east - west, north - south)
    wider = max(0.35 * (north - south) - (east - west), 0) / 2
    higher = max(0.35 * (east - west) - (north - south), 0) / 2
    west, east = west - 1.3 * margin - wider, east + 1.3 * margin + wider
    return west, south - 1.2 * margin - higher, east, north + 0.8 * margin + higher


def room_for_sids(assessed: Assessment) -> shapely.Polygon:
    """Return the part of the map in which SIDs are drawn. It leaves room for their names and the captions."""
    west, south, east, north = extent(assessed)
    margin = 0.025 * max(east - west, north - south)
    return shapely.box(west + margin, south + 2 * margin, east - margin, north - margin)


def last_leg_within(line: shapely.LineString, frame: shapely.Polygon) -> Floats:
    """Return the leg of a line on which it ends, or the part of one on which it first leaves a frame."""
    pieces = cut_at_outline(segments_of(line.coords), frame)[1]
    inside = covered(frame, pieces.mean(axis=1))
    return pieces[next(iter(np.flatnonzero(inside & ~np.r_[inside[1:], False])), -1)]


def runway_inset(assessed: Assessment) -> Inset | None:
    """Return an inset of the surroundings of the final, if marks and small areas crowd each other there."""
    problem, (west, south, east, north) = assessed.problem, extent(assessed)
    if not assessed.design.routes or assessed.by_cells:
        return None
    systems, mark_nm = problem.arrivals, _MARK_SHARE * (east - west)
    side = min(_INSET_SHARE * (east - west), 0.8 * (north - south))
    centre = np.mean([(2 * each.threshold + each.final_start) / 3 for each in systems], axis=0)
    final_nm = max(each.final_nm for each in systems)
    spread_nm = max(np.abs((2 * each.threshold + each.final_start) / 3 - centre).max() for each in systems)
    reach = min(max(2 * final_nm, 12) + spread_nm, side / 2 / _LEAST_ZOOM)
    small = [area.centroid.coords[0] for area in problem.restricted if area.area < (4 * mark_nm) ** 2]
    turns = [places for tree in assessed.arrival_trees for places, _, _ in tree.turns]
    marks = np.unique(np.vstack([places_of(assessed.hotspots), *turns, *small]).round(2), axis=0)
    marks = marks[(np.abs(marks - centre) < reach).all(axis=1)]
    if (
        reach < final_nm + spread_nm
        or len(np.unique(KDTree(marks).query_pairs(mark_nm, output_type="ndarray"))) < _CROWD
    ):
        return None
    lines = shapely.clip_by_rect(problem.sid_lines, *room_for_sids(assessed).bounds)
    drawn = shapely.union_all([problem.airspace.buffer(3 * mark_nm), *shapely.buffer(lines, 2 * mark_nm)])
    lows = np.linspace(north - side, south + 1.5 * mark_nm, 5).tolist()
    bands = (drawn.intersection(shapely.box(west, low, east + side, low + side)) for low in lows)
    lefts = [east - side if band.is_empty else max(band.bounds[2], east - side) for band in bands]
    left, low = min(zip(lefts, lows, strict=True), key=lambda each: each[0])
    x, y = centre.tolist()
    return Inset((x - reach, y - reach, x + reach, y + reach), (left, low, left + side, low + side))

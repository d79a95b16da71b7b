"""From the drawn SIDs to the tables of a case: cut at the boundary, each path once, with its constraints."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from odesta.case.cones import FEET_PER_NM, FIRST_CLIMB_FT
from odesta.case.schema import Vertical
from odesta.commands.importing.draft import Draft, pairs_of, window_of
from odesta.commands.importing.drawing import DrawnPath
from odesta.geometry.projection import Projection

_STEEPEST_PERCENT = 30
_PLAY_FT = 20
"""A gradient is chosen so that a constraint is met with this much to spare, as positions are rounded."""


def within(sid: DrawnPath, airspace: shapely.Polygon) -> DrawnPath:
    """Return a SID up to a mile after it first leaves the airspace."""
    xy, around = sid.xy, airspace.buffer(1)
    outside = np.flatnonzero(~shapely.intersects_xy(around, *xy.T))
    if not len(outside) or not (number := int(outside[0])):
        return sid
    leg = shapely.LineString(xy[number - 1 : number + 1])
    leaving = min(
        shapely.get_coordinates(leg.intersection(around.boundary)),
        key=lambda at: math.dist(at, xy[number - 1]),
    )
    last = sid.points[number]
    cut = last._replace(at=(float(leaving[0]), float(leaving[1])), low_ft=0.0, high_ft=math.inf)
    return replace(sid, points=(*sid.points[:number], cut))


def add_sids(
    draft: Draft, sids: Sequence[tuple[str, float, DrawnPath]], plane: Projection, demand: float
) -> None:
    """Add SIDs, each given with a prefix for its name and its runway's elevation. They share a demand."""
    distinct = {(prefix, sid.xy.round(2).tobytes()): (prefix, feet, sid) for prefix, feet, sid in sids[::-1]}
    kept = [each for each in reversed(distinct.values()) if each[2].points[1:]]
    tables = list[dict[str, Any]]()
    for prefix, elevation_ft, sid in kept:
        has_twin = sum((other, each.name) == (prefix, sid.name) for other, _, each in kept) > 1
        name = prefix + sid.name + f"-{sid.transition}" * has_twin
        tables.append(
            {"name": name, "demand": round(demand / len(kept), 2), "points": pairs_of(plane, sid.xy)}
        )
        _add_constraints(draft, tables[-1], sid, elevation_ft)
    if tables:
        draft.data["sids"] = tables


def _add_constraints(draft: Draft, table: dict[str, Any], sid: DrawnPath, elevation_ft: float) -> None:
    """Add a SID's altitudes, with gradients that can meet them. One that no climb can meet is left out."""
    key, stops_nm = f"sids.{table['name']}", sid.stops_nm.tolist()
    limits = {0: (0.0, elevation_ft, elevation_ft)}
    for number, point in enumerate(sid.points):
        if number and (point.low_ft > elevation_ft or point.high_ft < math.inf):
            limit = stops_nm[number], point.low_ft, point.high_ft
            if _gradients([*limits.values(), limit], elevation_ft):
                limits[number] = limit
            else:
                draft.remark(
                    key, f"The constraint at {point.fix or 'one point'} is left out, as no climb meets it."
                )
    if (percent := _gradients(list(limits.values()), elevation_ft)) != Vertical().climb_percent:
        table["climb_percent"] = list(percent or ())
        draft.assume(
            f"{key}.climb_percent", "the gradients, as the usual ones would miss a published altitude"
        )
    if altitudes := [
        {"point": n + 1, "altitude_ft": window_of(*limit[1:])} for n, limit in limits.items() if n
    ]:
        table["altitudes"] = altitudes


def _gradients(limits: list[tuple[float, float, float]], elevation_ft: float) -> tuple[float, float] | None:
    """Return the usual gradients, widened to meet some limits of NM and feet; None if none can."""
    shallow, steep = Vertical().climb_percent
    for (near_nm, near_low, near_high), (far_nm, far_low, far_high) in combinations(limits, 2):
        percent_per_foot = 100 / FEET_PER_NM / (far_nm - near_nm)
        steep = (
            max(steep, math.ceil(10 * (far_low + _PLAY_FT - near_high) * percent_per_foot) / 10)
            if near_high < math.inf
            else steep
        )
        if far_high < near_low:
            return None
        if far_high < elevation_ft + FIRST_CLIMB_FT:  # below that it may not fly level
            shallow = min(shallow, math.floor(10 * (far_high - _PLAY_FT - near_low) * percent_per_foot) / 10)
    return (shallow, steep) if shallow >= 0.1 and steep <= _STEEPEST_PERCENT else None

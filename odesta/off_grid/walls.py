"""The walls of a scenery, which are the fixed segments that legs and edges are measured against."""

from typing import Any

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats, distinct_rows
from odesta.geometry.segments import TOUCH_NM, lengths, ring_segments
from odesta.off_grid import records as kinds
from odesta.off_grid.brief import Brief
from odesta.off_grid.drafts import as_complex
from odesta.off_grid.final_and_sids import SID_SPAN_NM
from odesta.off_grid.legs import CLEAR_NM
from odesta.off_grid.records import WALL, Record, records
from odesta.rules import margins, operational, separation

_WALLS_IN_A_GROUP = 4
_NEVER_CLEAR_NM = 1e4


def walls_for_routes(problem: Problem, system: RouteSystem) -> list[Record]:
    """Return the airspace's outline, the restricted areas that a route could be in, and the other traffic."""
    final = shapely.LineString([system.final_start, system.threshold]).buffer(
        TOUCH_NM / 4, cap_style="square"
    )
    inside = problem.airspace.buffer(-CLEAR_NM, join_style="mitre").union(final)
    walls = [_walls(ring_segments(np.array([inside]))[1][:, ::-1], kinds.AIRSPACE)]
    if margins.area_margin_rule.limit(problem.case):
        areas = [area.difference(final) for area in margins.grown_areas(problem)]
    else:
        areas = [area.buffer(-TOUCH_NM / 2, join_style="mitre") for area in problem.restricted]
    for area, clear_nm in zip(areas, margins.cleared_from_nm(problem, system).tolist(), strict=True):
        if area.distance(shapely.Point(system.threshold)) < clear_nm:
            sides = ring_segments(np.array([area]))[1]
            walls.append(_walls(sides, kinds.AREA, clear_nm=min(clear_nm, _NEVER_CLEAR_NM)))
    others = separation.OpposingSegments(system)
    profiles = vars(others.profile(np.arange(len(others.segments))))
    opposing = _walls(others.segments, kinds.OPPOSING, along=others.start_nm, **profiles)
    return [*walls, opposing[sorted({each.tobytes(): n for n, each in enumerate(opposing)}.values())]]


def traffic_for_edges(brief: Brief) -> list[Record]:
    """Return the stretches that boundaries keep clear of, and the SIDs if a rule is about them."""
    problem = brief.problem
    if not (brief.sector_count and problem.has_routes):
        return []
    protected = [operational.protected_finals(problem, brief.held.routes), operational.climb_outs(problem)]
    walls = [_walls(distinct_rows(np.concatenate(protected))[0], kinds.PROTECTED)]
    limited = problem.case.interaction.max_close_nm is not None
    for sid, legs in enumerate(problem.sids_until_leaving if limited else operational.watched_sids(problem)):
        stops = sid * SID_SPAN_NM + np.cumsum(np.r_[0, lengths(legs)])
        walls.append(_walls(legs, kinds.SID, along=stops[:-1], sid=sid, sid_end=stops[-1]))
    return walls


def _walls(segments: Floats, kind: int, /, **fields: Any) -> Record:
    start, end = as_complex(segments).T
    return records(WALL, len(segments), start=start, end=end, kind=kind, **fields)


def grouped(parts: list[Record]) -> Record:
    """Return walls as a tree of circles in which each group comes before its members, for `next_wall`."""
    walls = np.concatenate([records(WALL, 0), *parts], dtype=WALL)
    walls["centre"], walls["radius"] = (
        (walls["start"] + walls["end"]) / 2,
        np.abs(walls["end"] - walls["start"]) / 2,
    )
    listed: list[Record] = []

    def add(some: Record, place: int) -> int:
        if len(some) <= _WALLS_IN_A_GROUP:
            some["skip"] = place + 1 + np.arange(len(some))
            listed.append(some)
            return place + len(some)
        x, y = some["centre"].real, some["centre"].imag
        for half in np.array_split(np.argsort(x if np.ptp(x) > np.ptp(y) else y, kind="stable"), 2):
            ends = np.r_[some["start"][half], some["end"][half]]
            centre = complex(ends.real.min() + ends.real.max(), ends.imag.min() + ends.imag.max()) / 2
            listed.append(group := records(WALL, 1, centre=centre, radius=np.abs(ends - centre).max()))
            group["skip"] = place = add(some[half], place + 1)
        return place

    add(walls, 0)
    return np.concatenate(listed, dtype=WALL)

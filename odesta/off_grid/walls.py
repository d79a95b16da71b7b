"""The walls of a scenery, which are the fixed segments that legs and edges are measured against."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from odesta.case.cones import SAME_FT
from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats, distinct_rows
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import TOUCH_NM, lengths, ring_segments
from odesta.off_grid import records as kinds
from odesta.off_grid.brief import Brief
from odesta.off_grid.drafts import as_complex
from odesta.off_grid.final_and_sids import SID_SPAN_NM
from odesta.off_grid.legs import CLEAR_NM
from odesta.off_grid.records import WALL, Record, records
from odesta.rules import operational
from odesta.rules.altitudes import least_gap_ft
from odesta.rules.areas import area_ceilings_ft, obstacles_of
from odesta.rules.flightpaths import flightpath
from odesta.rules.routes import entry_discs
from odesta.rules.separation import OpposingSegments

_WALLS_IN_A_GROUP = 4
_NEVER_CLEAR_NM = 1e4
_ROUNDED_NM = 0.02
"""The wall of a floor is this much wider, so that it may have fewer corners."""


def walls_for_routes(problem: Problem, system: RouteSystem) -> tuple[list[Record], Record]:
    """Return the outline, the areas that matter to a route and the other traffic, and that one's windows."""
    final = shapely.LineString([system.final_start, system.threshold]).buffer(
        TOUCH_NM / 4, cap_style="square"
    )
    inside = problem.airspace.buffer(-CLEAR_NM, join_style="mitre").union(final)
    walls = [_walls(ring_segments(np.array([inside]))[1][:, ::-1], kinds.AIRSPACE)]
    reachable = shapely.union_all([problem.airspace, *entry_discs(problem, system)]).buffer(1)
    for area, feet in _areas(problem, system, final):
        clear_nm = min(float(system.cone.high_reaches_nm(feet - SAME_FT / 4)), _NEVER_CLEAR_NM)
        if not has_heights(problem, system):  # only a route that is still too near the runway is in its way
            area = area.intersection(shapely.Point(system.threshold).buffer(1.01 * max(clear_nm, 0) + 0.1))
        if parts := polygons_in(area.intersection(reachable)):
            sides = ring_segments(np.array(parts))[1]
            walls.append(_walls(sides, kinds.AREA, clear_nm=clear_nm, least_ft=feet))
    opposing, windows = _opposing(problem, system)
    return [*walls, opposing], windows


def has_heights(problem: Problem, system: RouteSystem) -> bool:
    """Return whether anything but the cone and the obstacles limits the altitudes of a system's routes."""
    return bool(system.windows or (least_gap_ft(problem.case) and system.opposing))


def _areas(
    problem: Problem, system: RouteSystem, final: shapely.Polygon
) -> Iterator[tuple[shapely.Geometry, float]]:
    """Yield each area that routes keep out of or above, a little wider than the rules have it."""
    if not problem.case.routes.area_margin_nm:
        insides = (area.buffer(-TOUCH_NM / 2, join_style="mitre") for area in problem.restricted)
        yield from zip(insides, area_ceilings_ft(problem), strict=True)
    for rule, _, area, feet in obstacles_of(problem, system.outbound).all:
        if rule == "floor":
            if feet <= system.cone.low_ft(system.final_nm):  # no route is lower before its final
                continue
            area = area.buffer(_ROUNDED_NM, join_style="mitre").simplify(0.9 * _ROUNDED_NM)
        if rule != "restricted":
            yield area.difference(final), feet


def _opposing(problem: Problem, system: RouteSystem) -> tuple[Record, Record]:
    """Return the walls of the opposing traffic, and its windows. With no gap, shared stretches count once."""
    others = OpposingSegments(system)
    walls = _walls(others.segments, kinds.OPPOSING, along=others.start_nm)
    walls["cone"] = np.array([route.cone for route in system.opposing], kinds.CONE)[others.line]
    if not least_gap_ft(problem.case):
        distinct = {
            (start, end, along): n
            for n, (start, end, along) in enumerate(walls[["start", "end", "along"]].tolist())
        }
        return walls[sorted(distinct.values())], records(kinds.WINDOW, 0)
    windows = [flightpath(problem, route, not system.outbound).reachable_limits for route in system.opposing]
    firsts = np.cumsum([0, *map(len, windows)])
    walls["sid"], walls["first_window"], walls["end_window"] = (
        others.line,
        firsts[others.line],
        firsts[others.line + 1],
    )
    return walls, np.array([window for own in windows for window in own], kinds.WINDOW)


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

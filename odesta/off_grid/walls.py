"""The walls of a scenery, which are the fixed segments that legs and edges are measured against."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely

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
_ROUNDED_NM = 0.02
"""The wall of a floor is this much wider, so that it may have fewer corners."""


def walls_for_routes(problem: Problem, systems: Sequence[RouteSystem]) -> tuple[list[Record], Record]:
    """Return the outline, the areas that matter to a route and the other traffic, and that one's windows."""
    system = systems[0]
    finals = shapely.union_all([each.final.buffer(TOUCH_NM / 4, cap_style="square") for each in systems])
    inside = problem.airspace.buffer(-CLEAR_NM, join_style="mitre").union(finals)
    walls = [_walls(ring_segments(np.array([inside]))[1][:, ::-1], kinds.AIRSPACE)]
    reachable = shapely.union_all([problem.airspace, *entry_discs(problem, system)]).buffer(1)
    for area, feet in _areas(problem, systems, finals):
        if not has_heights(problem, systems):  # only a route that is still too near the runway is in its way
            clear_nm = float(np.clip(system.cone.high_reaches_nm(feet), 0, 1e4))
            area = area.intersection(shapely.Point(system.threshold).buffer(1.01 * clear_nm + 0.1))
        if parts := polygons_in(area.intersection(reachable)):
            walls.append(_walls(ring_segments(np.array(parts))[1], kinds.AREA, least_ft=feet))
    opposing, windows = _opposing(problem, system)
    return [*walls, opposing], windows


def has_heights(problem: Problem, systems: Sequence[RouteSystem]) -> bool:
    """Return whether anything but the cone and the obstacles limits the altitudes of some systems' routes."""
    return bool(systems[1:] or systems[0].windows or (least_gap_ft(problem.case) and systems[0].opposing))


def _areas(
    problem: Problem, systems: Sequence[RouteSystem], finals: shapely.Geometry
) -> Iterator[tuple[shapely.Geometry, float]]:
    """Yield each area that routes keep out of or above, a little wider than the rules have it."""
    if not problem.case.routes.area_margin_nm:
        insides = (area.buffer(-TOUCH_NM / 2, join_style="mitre") for area in problem.restricted)
        yield from zip(insides, area_ceilings_ft(problem), strict=True)
    for rule, _, area, feet in obstacles_of(problem, systems[0].outbound).all:
        if rule == "floor":
            if all(
                feet <= each.cone.low_ft(each.final_nm) for each in systems
            ):  # no route is lower before its final
                continue
            area = area.buffer(_ROUNDED_NM, join_style="mitre").simplify(0.9 * _ROUNDED_NM)
        if rule != "restricted":
            yield area.difference(finals), feet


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
    walls["sid"] = others.line
    walls["first_window"] = firsts[others.line]
    walls["end_window"] = firsts[others.line + 1]
    return walls, np.array([window for own in windows for window in own], kinds.WINDOW)


def traffic_for_edges(brief: Brief) -> list[Record]:
    """Return the stretches that boundaries keep clear of, and the SIDs if a rule is about them."""
    problem = brief.problem
    if not (brief.sector_count and problem.has_routes):
        return []
    protected = [
        operational.protected_finals(each.problem, each.design.routes) for each in brief.all_measures
    ]
    protected += [operational.climb_outs(each.problem) for each in brief.all_measures]
    walls = [_walls(distinct_rows(np.concatenate(protected))[0], kinds.PROTECTED)]
    limited = problem.case.interaction.max_close_nm is not None
    sids = (
        each.problem.sids_until_leaving if limited else operational.watched_sids(each.problem)
        for each in brief.all_measures
    )
    for sid, legs in enumerate(chain.from_iterable(sids)):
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

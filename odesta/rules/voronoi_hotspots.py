"""The hotspots of the method `voronoi`: those listed in the case, or more kinds derived from the routes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.schema import HEAVIEST
from odesta.case.size_limits import SAME_SITE_NM
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import TOUCH_NM, covered, spot
from odesta.rules.hotspots import Hotspot, places_of, route_hotspots, weight_of_share
from odesta.rules.tree import SystemTree

_INSIDE_NM = 0.05


def voronoi_hotspots(problem: Problem, trees: Sequence[SystemTree]) -> list[Hotspot]:
    """Return the hotspots that the case lists, or else those of the routes, the busy entries and exits."""
    if problem.case.hotspots:
        return [
            Hotspot(each.name, "listed", spot(problem.projection.to_plane(each.at)), each.weight)
            for each in problem.case.hotspots
        ]
    if not trees:
        return []
    entries = [(name, at, problem.demand[name]) for name, at in problem.entries.items()]
    every = (*route_hotspots(problem, trees), *_busy(problem, "entry", entries), *_exits(problem))
    found = [each for each in every if each.weight]
    return _joined(list(_inside(problem, found)), max(problem.case.voronoi.join_nm, SAME_SITE_NM))


def distinct_sites(places: Floats) -> tuple[Ints, Ints]:
    """Group places that coincide into sites. Return each site's first place, and each place's site."""
    firsts: list[int] = []
    sites = []
    for number, place in enumerate(places):
        same = np.flatnonzero(np.hypot(*(places[firsts] - place).T) < SAME_SITE_NM)
        sites.append(same[0] if len(same) else len(firsts))
        firsts += [] if len(same) else [number]
    return np.array(firsts, np.int64), np.array(sites, np.int64)


def _busy(problem: Problem, cause: str, fixes: list[tuple[str, Floats, float]]) -> Iterator[Hotspot]:
    """Yield a hotspot for each (name, place, demand) that has `voronoi.busy_share` of all their demand."""
    settings, total = problem.case.voronoi, sum(demand for _, _, demand in fixes)
    for name, at, demand in fixes:
        if demand and (share := demand / total) >= settings.busy_share - 1e-9:
            yield Hotspot(name, cause, spot(at), weight_of_share(getattr(settings.weights, cause), share))


def _exits(problem: Problem) -> Iterator[Hotspot]:
    """Return hotspots where the busy SIDs leave the airspace. SIDs that leave together share one."""
    ends = []
    for line in problem.sid_lines:
        points = shapely.get_coordinates(line.intersection(problem.airspace))
        ends.append(points[shapely.line_locate_point(line, shapely.points(points)).argmax()])
    firsts, exits = distinct_sites(np.array(ends).reshape(-1, 2))
    sids = problem.sids
    demands = np.bincount(exits, [sid.demand for sid in sids]).tolist()
    return _busy(problem, "exit", [(sids[i].name, ends[i], d) for i, d in zip(firsts, demands, strict=True)])


def _inside(problem: Problem, spots: list[Hotspot]) -> Iterator[Hotspot]:
    """Yield the hotspots, moved just inside the airspace if need be. Those in special-use sectors go."""
    core = problem.sectored.buffer(-_INSIDE_NM)
    for each in spots:
        point = shapely.Point(each.at)
        if problem.sectored.distance(point) <= problem.airspace.distance(point) + TOUCH_NM:
            stays = core.is_empty or covered(core, np.array([each.at]))[0]
            yield each if stays else replace(each, at=spot(shapely.shortest_line(core, point).coords[0]))


def _joined(spots: list[Hotspot], reach_nm: float) -> list[Hotspot]:
    """Return the hotspots left when each, from the heaviest down, takes in the weights of those near it."""
    kept: dict[int, Hotspot] = {}
    for number in sorted(range(len(spots)), key=lambda each: -spots[each].weight):
        light = spots[number]
        gaps = np.hypot(*(places_of(list(kept.values())) - light.at).T)
        if gaps.min(initial=np.inf) > reach_nm + TOUCH_NM:
            kept[number] = light
            continue
        heavy = kept[taker := list(kept)[gaps.argmin()]]
        weight = min(heavy.weight + light.weight, HEAVIEST)
        kept[taker] = replace(heavy, weight=weight, joined=(*heavy.joined, light.name))
    return [kept[number] for number in sorted(kept)]

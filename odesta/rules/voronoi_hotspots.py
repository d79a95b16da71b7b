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
    if problem.case.hotspots:
        return [
            Hotspot(each.name, "listed", spot(problem.projection.to_plane(each.at)), each.weight)
            for each in problem.case.hotspots
        ]
    if not trees:
        return []
    entries = [(name, at, s.demand[name]) for s in problem.arrivals for name, at in s.fixes_by_name.items()]
    every = (*route_hotspots(problem, trees), *_busy(problem, "entry", entries), *_exits(problem))
    found = [each for each in every if each.weight]
    return _joined(list(_inside(problem, found)), max(problem.case.voronoi.join_nm, SAME_SITE_NM))


def distinct_sites(places: Floats) -> tuple[Ints, Ints]:
    """The first of the places at each site, and the site of every place."""
    firsts: list[int] = []
    sites = []
    for number, place in enumerate(places):
        same = np.flatnonzero(np.hypot(*(places[firsts] - place).T) < SAME_SITE_NM)
        sites.append(same[0] if len(same) else len(firsts))
        firsts += [] if len(same) else [number]
    return np.array(firsts, np.int64), np.array(sites, np.int64)


def _busy(problem: Problem, cause: str, fixes: list[tuple[str, Floats, float]]) -> Iterator[Hotspot]:
    """Hotspots for those of some (name, place, demand) that have enough of their demand."""
    rules, total = problem.case.voronoi, sum(demand for _, _, demand in fixes)
    for name, at, demand in fixes:
        if demand and demand / total >= rules.busy_share - 1e-9:
            yield Hotspot(
                name, cause, spot(at), weight_of_share(getattr(rules.weights, cause), demand / total)
            )


def _exits(problem: Problem) -> Iterator[Hotspot]:
    """Where each SID last is in the airspace. Those that leave together are one, named after the first."""
    ends = []
    for line in problem.sid_lines:
        points = shapely.get_coordinates(line.intersection(problem.airspace))
        ends.append(points[shapely.line_locate_point(line, shapely.points(points)).argmax()])
    firsts, exits = distinct_sites(np.array(ends).reshape(-1, 2))
    sids = problem.sids
    demands = np.bincount(exits, [sid.demand for sid in sids]).tolist()
    return _busy(problem, "exit", [(sids[i].name, ends[i], d) for i, d in zip(firsts, demands, strict=True)])


def _inside(problem: Problem, spots: list[Hotspot]) -> Iterator[Hotspot]:
    """Each moved just inside, if it is not. Those in a special-use sector are that sector's."""
    core = problem.sectored.buffer(-_INSIDE_NM)
    for each in spots:
        point = shapely.Point(each.at)
        if problem.sectored.distance(point) <= problem.airspace.distance(point) + TOUCH_NM:
            stays = core.is_empty or covered(core, np.array([each.at]))[0]
            yield each if stays else replace(each, at=spot(shapely.shortest_line(core, point).coords[0]))


def _joined(spots: list[Hotspot], reach_nm: float) -> list[Hotspot]:
    """From the heaviest down, each takes in those within reach. Their weights add up, to the scale's top."""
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

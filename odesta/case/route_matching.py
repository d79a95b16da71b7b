"""Routes that someone else drew: which entry each is for, and what they mean where they nearly meet."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from odesta.design import Route
from odesta.formats.feature_choice import folded
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import SAME_NM, TOUCH_NM
from odesta.geometry.snapping import DRAWN_NM, as_one_tree, chained, with_ends

_Entries = Mapping[str, Floats]
_SAME_FIX_NM = 5
"""A route with another name is an entry's if it starts this near."""
_PASSES = ((str, _SAME_FIX_NM), (folded, _SAME_FIX_NM), (None, _SAME_FIX_NM), (folded, math.inf))
"""The passes of matching: the form in which names must agree, if any, and how near a route must start."""


@dataclass(frozen=True)
class MatchedRoutes:
    """Given routes matched to the entries, with those left over and notes on how they were read."""

    routes: tuple[Route, ...]
    """The route of each entry that has one, named after it and in the entries' order."""
    spare: tuple[Route, ...]
    notes: tuple[str, ...]
    complete: bool
    """Whether every entry has a route, and each runs all the way."""


def match_routes(given: Sequence[Route], entries: _Entries, thresholds: Floats, exact: bool) -> MatchedRoutes:
    """Give each entry its route, by name or by where it starts. `exact` routes are not snapped."""
    notes: list[str] = []
    left = [_inbound(route, thresholds, notes) for route in (given if exact else _with_legs_joined(given))]
    owned: dict[str, Route] = {}
    for by_name, reach in _PASSES:
        for name, entry in entries.items():
            gaps = [math.dist(route.line.coords[0], entry) for route in left]
            named = [not by_name or by_name(route.name) == by_name(name) for route in left]
            fitting = [n for n, gap in enumerate(gaps) if named[n] and gap <= reach]
            if name not in owned and fitting:
                owned[name] = route = left.pop(min(fitting, key=gaps.__getitem__))
                if not by_name:
                    notes.append(f"The route {route.name!r} is taken as that of {name}, where it starts.")
    routes = [replace(owned[name], name=name) for name in entries if name in owned]
    if not exact:
        ends = [_gaps_nm(route.line.coords[-1], thresholds).argmin() for route in routes]
        snapped: dict[str, Route] = {}
        for number in sorted(set(ends)):
            own = [route for route, end in zip(routes, ends, strict=True) if end == number]
            snapped |= {route.name: route for route in _snapped(own, entries, thresholds[number], notes)}
        routes = [snapped[route.name] for route in routes]
    complete = len(routes) == len(entries)
    for route in routes:
        points = route.line.coords
        gap = math.dist(points[0], entries[route.name]) + _gaps_nm(points[-1], thresholds).min()
        if gap > DRAWN_NM:
            fault = f"misses its fix or the runway by {gap:.2f} NM"
            notes.append(f"{route.name} {fault}, which its figures leave out.")
            complete = False
    return MatchedRoutes(tuple(routes), tuple(left), tuple(notes), complete)


def _with_legs_joined(given: Sequence[Route]) -> list[Route]:
    """Return the routes with the lines of one name made one route, where they form a single line."""
    named = defaultdict(list)
    for route in given:
        named[route.name].append(route)
    routes: list[Route] = []
    for name, own in named.items():
        lines = [route.line for route in own]
        is_one = len(own) > 1 and _are_legs(lines, joined := chained(lines))
        routes += [Route(name, joined[0])] if is_one else own
    return routes


def _are_legs(lines: list[shapely.LineString], joined: list[shapely.LineString]) -> bool:
    """Return whether lines are the legs of one route, and not two routes that both end where they meet."""
    ends = shapely.get_point(lines, -1)
    return len(joined) == 1 and (len(lines) != 2 or ends[0].distance(ends[1]) > DRAWN_NM)


def _gaps_nm(place: Sequence[float], thresholds: Floats) -> Floats:
    return np.hypot(*(thresholds - place[:2]).T)


def _inbound(route: Route, thresholds: Floats, notes: list[str]) -> Route:
    line = shapely.remove_repeated_points(shapely.force_2d(route.line), SAME_NM)
    if _gaps_nm(line.coords[0], thresholds).min() < _gaps_nm(line.coords[-1], thresholds).min() / 2:
        notes.append(f"The route {route.name!r} is drawn the other way, and is turned round.")
        line = line.reverse()
    return replace(route, line=line)


def _snapped(routes: list[Route], entries: _Entries, threshold: Floats, notes: list[str]) -> list[Route]:
    root = shapely.Point(threshold)
    lines = [with_ends(route.line, shapely.Point(entries[route.name]), root) for route in routes]
    snapped = []
    for route, line in zip(routes, as_one_tree(lines, root), strict=True):
        moved = line.hausdorff_distance(route.line)
        if math.dist(line.coords[-1], route.line.coords[-1]) > 2 * DRAWN_NM:
            notes.append(f"{route.name} stops on another route, and is taken to go on along it.")
        elif moved > TOUCH_NM / 10:
            metres = max(round(moved * 1852), 1)
            notes.append(f"{route.name} is moved by up to {metres} m, onto what it nearly meets.")
        snapped.append(replace(route, line=line) if moved > SAME_NM / 2 else route)
    return snapped

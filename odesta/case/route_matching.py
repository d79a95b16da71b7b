"""Routes that someone else drew: which entry each is for, and what they mean where they nearly meet."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import shapely

from odesta.design import Route
from odesta.formats.feature_choice import folded
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import SAME_NM, TOUCH_NM
from odesta.geometry.snapping import DRAWN_NM, as_one_tree, chained, with_ends

_SAME_FIX_NM = 5
"""A route with another name is an entry's if it starts this near."""


@dataclass(frozen=True)
class MatchedRoutes:
    routes: tuple[Route, ...]
    """One for each entry that has one, named after it and in the entries' order."""
    spare: tuple[Route, ...]
    notes: tuple[str, ...]
    complete: bool
    """Whether every entry has a route, and each runs all the way."""


def match_routes(
    given: Sequence[Route], entries: Mapping[str, Floats], threshold: Floats, exact: bool
) -> MatchedRoutes:
    """`exact` routes are a program's, and are not snapped."""
    notes: list[str] = []
    left = [_inbound(route, threshold, notes) for route in (given if exact else _whole(given))]
    owned: dict[str, Route] = {}
    for by_name, reach in (
        (str, _SAME_FIX_NM),
        (folded, _SAME_FIX_NM),
        (None, _SAME_FIX_NM),
        (folded, math.inf),
    ):
        for name, entry in entries.items():
            gaps = [math.dist(route.line.coords[0], entry) for route in left]
            named = [not by_name or by_name(route.name) == by_name(name) for route in left]
            if name not in owned and (
                fitting := [n for n, gap in enumerate(gaps) if named[n] and gap <= reach]
            ):
                owned[name] = route = left.pop(min(fitting, key=gaps.__getitem__))
                notes += (
                    []
                    if by_name
                    else [f"The route {route.name!r} is taken as that of {name}, where it starts."]
                )
    routes = [Route(name, owned[name].line) for name in entries if name in owned]
    if not exact:
        routes = _snapped(routes, entries, threshold, notes)
    gaps = [
        math.dist(r.line.coords[0], entries[r.name]) + math.dist(r.line.coords[-1], threshold) for r in routes
    ]
    notes += [
        f"{route.name} misses its fix or the runway by {gap:.2f} NM, which its figures leave out."
        for route, gap in zip(routes, gaps, strict=True)
        if gap > DRAWN_NM
    ]
    return MatchedRoutes(
        tuple(routes), tuple(left), tuple(notes), len(routes) == len(entries) and max(gaps) <= DRAWN_NM
    )


def _whole(given: Sequence[Route]) -> list[Route]:
    """Lines of one name are the legs of one route, if they make a single line."""
    lines = defaultdict(list)
    for route in given:
        lines[route.name].append(route.line)
    joined = {name: chained(own) if len(own) > 1 else own for name, own in lines.items()}
    return [
        Route(name, line)
        for name, own in lines.items()
        for line in (joined[name] if _are_legs(own, joined[name]) else own)
    ]


def _are_legs(lines: list[shapely.LineString], joined: list[shapely.LineString]) -> bool:
    """Two routes that only meet at the runway also make one line, but both run towards where they meet."""
    ends = shapely.get_point(lines, -1)
    return len(joined) == 1 and (len(lines) != 2 or ends[0].distance(ends[1]) > DRAWN_NM)


def _inbound(route: Route, threshold: Floats, notes: list[str]) -> Route:
    line = shapely.remove_repeated_points(shapely.force_2d(route.line), SAME_NM)
    if math.dist(line.coords[0], threshold) < math.dist(line.coords[-1], threshold) / 2:
        notes.append(f"The route {route.name!r} is drawn the other way, and is turned round.")
        line = line.reverse()
    return Route(route.name, line)


def _snapped(
    routes: list[Route], entries: Mapping[str, Floats], threshold: Floats, notes: list[str]
) -> list[Route]:
    root = shapely.Point(threshold)
    lines = as_one_tree(
        [with_ends(route.line, shapely.Point(entries[route.name]), root) for route in routes], root
    )
    snapped = []
    for route, line in zip(routes, lines, strict=True):
        moved = line.hausdorff_distance(route.line)
        if math.dist(line.coords[-1], route.line.coords[-1]) > 2 * DRAWN_NM:
            notes.append(f"{route.name} stops on another route, and is taken to go on along it.")
        elif moved > TOUCH_NM / 10:
            notes.append(f"{route.name} is moved by up to {moved * 1852:.0f} m, onto what it nearly meets.")
        snapped.append(Route(route.name, line) if moved > SAME_NM / 2 else route)
    return snapped

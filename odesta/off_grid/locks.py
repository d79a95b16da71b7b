"""The locks of a design from which a search starts: marking them in drafts, and checking them in designs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from odesta.design import Design, Lock, Route, Sector, blocks_of
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import SAME_NM, TOUCH_NM, as_lines
from odesta.off_grid.drafts import Draft, as_complex, as_pairs, is_near
from odesta.off_grid.records import Record


def locked_places(locks: Sequence[Lock], of_routes: bool) -> Record:
    """Return the points of the locks on routes, or of those on boundaries."""
    points = [point for lock in locks if lock.is_of_routes == of_routes for point in lock.points]
    return as_complex(np.array(points, float).reshape(-1, 2))


def _lines(locks: Sequence[Lock], of_routes: bool) -> shapely.Geometry:
    """Return a narrow band round the locked routes, or round the locked boundaries."""
    lines = [lock.points for lock in locks if lock.is_of_routes == of_routes and lock.points[1:]]
    return shapely.MultiLineString(lines).buffer(TOUCH_NM)


def with_locks_marked(draft: Draft, locks: Sequence[Lock]) -> Draft:
    """Return a draft in which the locked nodes, legs, corners and edges have their flags."""
    nodes, corners, edges = draft.nodes.copy(), draft.corners.copy(), draft.edges.copy()
    for points, of_routes in ((nodes, True), (corners, False)):
        points["locked"] = is_near(points["at"], locked_places(locks, of_routes))
    nodes["anchor"] = nodes["at"]
    # A last leg stays anyhow if its node does, and node 0 is not where every runway's last leg ends.
    legs = as_pairs(np.column_stack([nodes["at"], nodes["at"][nodes["onward"]]]))
    is_last = nodes["onward"] == 0
    legs[is_last, 1] = legs[is_last, 0]
    band = _lines(locks, True)
    nodes["leg_locked"] = shapely.covers(band, shapely.points(legs[:, 0])) & (
        is_last | shapely.covers(band, as_lines(legs))
    )
    edges["locked"] = shapely.covers(
        _lines(locks, False), as_lines(as_pairs(corners["at"][edges["corners"]]))
    )
    return replace(draft, nodes=nodes, corners=corners, edges=edges)


def through_locks(
    routes: Sequence[Route], start: Sequence[Route], locks: Sequence[Lock]
) -> tuple[Route, ...]:
    """Return new trees, bent to have the routes and the waypoints that are locked in those of the start."""
    paths = {route.name: list(route.line.coords) for route in routes}
    lines = {lock.route: list(lock.points) for lock in locks if lock.kind == "route"}
    for locked, line in lines.items():
        replaced = set(paths[locked])
        for name, path in paths.items():
            if name not in lines and (merge := next((each for each in path if each in replaced), None)):
                nearest = min(line[1:-1] or line[1:], key=partial(math.dist, merge))
                paths[name] = path[: path.index(merge)] + line[line.index(nearest) :]
        paths[locked] = line
    held = {leg for line in lines.values() for leg in pairwise(line)}
    for lock in (each for each in locks if each.kind == "waypoint"):
        at, path = lock.points[0], paths[min(start, key=lambda each: each.line.distance(lock.shape)).name]
        legs = [leg for leg in pairwise(path[:-1]) if leg not in held]
        if legs and min(math.dist(at, each) for own in paths.values() for each in own) > TOUCH_NM:
            tail, _ = min(
                legs, key=lambda leg: math.dist(leg[0], at) + math.dist(at, leg[1]) - math.dist(*leg)
            )
            for own in (each for each in paths.values() if tail in each):
                own.insert(own.index(tail) + 1, at)
    return tuple(Route(name, shapely.LineString(path)) for name, path in paths.items())


def on_locked_places(design: Design, locks: Sequence[Lock]) -> Design:
    """Return a design with each point that is all but at a locked one put exactly there."""

    def snapped(shape: shapely.Geometry, of_routes: bool) -> shapely.Geometry:
        def moved(points: Floats) -> Floats:
            gaps = np.abs((own := as_complex(points))[:, None] - places)
            return as_pairs(np.where(gaps.min(axis=1) < 6 * SAME_NM, places[gaps.argmin(axis=1)], own))

        return shapely.transform(shape, moved) if len(places := locked_places(locks, of_routes)) else shape

    def sector(each: Sector) -> Sector:
        return replace(each, polygon=snapped(each.polygon, False), blocks=tuple(map(sector, each.blocks)))

    routes = tuple(replace(each, line=snapped(each.line, True)) for each in design.routes)
    return replace(design, routes=routes, sectors=tuple(map(sector, design.sectors)))


def keeps_locks(design: Design, locks: Sequence[Lock], routes: bool, sectors: bool) -> bool:
    """Return whether every lock on the routes, on the sectors, or on both still lies on them."""
    lines = {route.name: route.line for route in design.routes}
    borders = shapely.GeometryCollection([block.polygon.boundary for block in blocks_of(*design.sectors)])
    for lock in (each for each in locks if (routes if each.is_of_routes else sectors)):
        own = shapely.MultiLineString(list(lines.values())) if lock.is_of_routes else borders
        if not lines.get(lock.route, own).buffer(2 * SAME_NM).covers(lock.shape):
            return False
        is_a_sector = lock.kind == "boundary" and lock.shape.is_closed
        if (
            is_a_sector
            and not shapely.covers(shapely.buffer(shapely.get_parts(borders), 2 * SAME_NM), lock.shape).any()
        ):
            return False  # its boundary stands, but it has been cut in two
    return True

"""Fitting a given design to a case, so that the rules can measure it: which route is whose, and so on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from odesta.case import limits
from odesta.case.scene import Scene
from odesta.design import Design, Route, Sector
from odesta.formats.choosing import folded
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import SAME_NM, TOUCH_NM, segments_of
from odesta.rules.route_grid import route_grid
from odesta.rules.violation import Violation, spot

_SAME_FIX_NM = 5
"""A route with another name is an entry's if it starts this near."""


class Fitting:
    """`design` can be measured. `violations` and `notes` tell what had to be changed for that."""

    def __init__(self, scene: Scene, given: Design) -> None:
        self._scene = scene
        self.notes: list[str] = []
        self.violations: list[Violation] = []
        self.problems = list(_problems(scene, given))
        self.design = given if self.problems else self._fitted(given)

    def _fitted(self, given: Design) -> Design:
        scene = self._scene
        routes = self._routes(given.routes) or scene.fixed_routes
        sectors = tuple(filter(None, map(self._valid, given.sectors)))
        if not (routes or sectors):
            self.problems.append(
                f"no route is named after an entry or starts at one; name them {', '.join(scene.demand)}"
                if given.routes and scene.case.entries and scene.case.runway
                else "it has no sectors, and routes need a case with a runway and entries; add those"
            )
        return Design(
            routes,
            sectors,
            route_grid=route_grid(scene) if routes else None,
            sector_grid=given.sector_grid,
            special_sectors=scene.special_sectors if sectors else (),
            smoothed=True,
        )

    def _routes(self, given: Sequence[Route]) -> tuple[Route, ...]:
        """One for each entry that has one, in the case's order."""
        scene = self._scene
        if not (given and scene.case.runway and scene.case.entries):
            self.notes += (
                ["The routes are left out, as the case has no runway or no entries."] if given else []
            )
            return ()
        left = [self._inbound(route) for route in given]
        owned: dict[str, Route] = {}
        for by_name in (str, folded, None):
            for name, entry in zip(scene.demand, scene.entries, strict=True):
                gaps = {number: math.dist(route.line.coords[0], entry) for number, route in enumerate(left)}
                fitting = [
                    number
                    for number, gap in gaps.items()
                    if (by_name(left[number].name) == by_name(name) if by_name else gap <= _SAME_FIX_NM)
                ]
                if fitting and name not in owned:
                    owned[name] = route = left.pop(min(fitting, key=gaps.__getitem__))
                    if not by_name:
                        self.notes.append(
                            f"The route {route.name!r} is taken as that of {name}, where it starts."
                        )
        for route in left:
            message = f"the route {route.name!r} is for no entry, or a second for one, and is left out"
            self.violations.append(
                Violation("ends", message, spot(route.line.coords[0]), route.line.length, 0)
            )
        return tuple(Route(name, owned[name].line) for name in scene.demand if name in owned)

    def _inbound(self, route: Route) -> Route:
        line = shapely.remove_repeated_points(shapely.force_2d(route.line), SAME_NM)
        start, end = (math.dist(line.coords[place], self._scene.threshold) for place in (0, -1))
        if start < end / 2:
            self.notes.append(
                f"The route {route.name!r} is drawn from the runway outwards, and is turned round."
            )
            line = line.reverse()
        return Route(route.name, line)

    def _valid(self, sector: Sector) -> Sector | None:
        polygon = shapely.force_2d(sector.polygon)
        parts = polygons_in(shapely.make_valid(polygon))
        whole = shapely.MultiPolygon(parts)
        # A slit that reaches a hole, as in OpenAir, is no fault: mending it leaves the area as it was.
        if not parts or abs(whole.area - polygon.area) > TOUCH_NM * math.sqrt(whole.area):
            where = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()[:2]
            message = f"{sector.name} crosses itself, and is {'measured as mended' if parts else 'left out'}"
            at = spot(np.array(where, float)) if where else None
            self.violations.append(Violation("polygon", message, at, abs(whole.area - polygon.area), 0))
        if polygon.is_valid and parts:
            return replace(sector, polygon=parts[0] if len(parts) == 1 else polygon)
        return replace(sector, polygon=parts[0] if len(parts) == 1 else whole) if parts else None


def _problems(scene: Scene, given: Design) -> Iterator[str]:
    shapes = [*(route.line for route in given.routes), *(sector.polygon for sector in given.sectors)]
    if not shapes:
        yield 'it has no routes or sectors; give lines of the kind "route" or polygons of the kind "sector"'
        return
    for what, count, most in (
        ("routes", len(given.routes), 10 * limits.ENTRIES),
        ("sectors", len(given.sectors), limits.SECTORS),
        ("points on its routes", sum(len(route.line.coords) for route in given.routes), limits.SHAPE_POINTS),
    ):
        if count > most:
            yield f"it has {count:,} {what}; the limit is {most:,}, so leave some out"
    if len({sector.name for sector in given.sectors}) < len(given.sectors):
        yield "two of its sectors have one name; give each its own"
    for route in given.routes:
        if not len(segments_of(shapely.get_coordinates(route.line))):
            yield f"its route {route.name!r} has no length; give its points from the entry to the runway"
    if not shapely.intersects(shapely.envelope(shapes), scene.airspace).any():
        hint = "GeoJSON puts longitude first" if scene.projection.centre else "give x and y in NM"
        yield f"all of it lies outside the airspace; check that it is for this case, and note that {hint}"

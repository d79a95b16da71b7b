"""The brief for one search off the grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.design import Design, Lock, Route
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import SAME_NM
from odesta.rules.measures import Measures


@dataclass(frozen=True, eq=False)
class Brief:
    """What the search off the grid may move, and what it has to leave as it is."""

    problem: Problem
    held: Design
    """The routes and the sectors that are not free, with the grids that the rules count on."""
    system: RouteSystem | None = None
    """The route system whose tree is free, if any. One of arrivals stands for those of all runways."""
    free_sectors: bool = False
    most_route_cost: float = math.inf
    sample_routes: tuple[Route, ...] = ()
    """For sectors in layers, routes like the free ones. Their profiles say where those change layer."""
    others: tuple[Measures, ...] = ()
    """The held routes of further configurations, which the same sectors have to suit."""

    @property
    def systems(self) -> list[RouteSystem]:
        """The route systems whose trees are free."""
        if self.system and not self.system.outbound and self.problem.has_several_runways:
            return self.problem.arrivals
        return [self.system] if self.system else []

    @property
    def locks(self) -> tuple[Lock, ...]:
        """What must not move of the design from which the whole search has started."""
        locks = self.problem.start.locks if self.problem.start else ()
        if self.system and self.system.outbound:
            return tuple(lock for lock in locks if lock.route in self.system.demand)
        return tuple(
            lock for lock in locks if lock.route not in [sid.name for sid in self.problem.designed_sids]
        )

    @property
    def low_count(self) -> int:
        return self.problem.case.sectors.low_count * self.free_sectors

    @property
    def sector_count(self) -> int:
        return self.problem.sector_count if self.free_sectors else len(self.held.sectors)

    @property
    def size_nm(self) -> float:
        """The width of a square that has the mean area of a sector, or of the airspace if there are none."""
        return math.sqrt(self.problem.sectored.area / max(self.sector_count, 1))

    @cached_property
    def measures(self) -> Measures:
        """The measures of what is held. Their heat is all that no move changes."""
        return Measures(self.problem, self.held)

    @property
    def all_measures(self) -> tuple[Measures, ...]:
        return self.measures, *self.others

    @cached_property
    def flown(self) -> Measures:
        """The measures of the routes whose profiles count for sectors in layers."""
        return Measures(self.problem, Design(self.sample_routes)) if self.system else self.measures

    @cached_property
    def held_routes(self) -> tuple[Route, ...]:
        return self.routes_inside(self.held.routes)

    def routes_inside(self, routes: tuple[Route, ...]) -> tuple[Route, ...]:
        """Return some routes moved off the rim to its inside, where the rules count them."""
        inside = (shapely.transform(each.line, lambda xy: self.inside(xy, 10 * SAME_NM)) for each in routes)
        return tuple(replace(route, line=line) for route, line in zip(routes, inside, strict=True))

    @property
    def threshold(self) -> Floats:
        """Where the first route ends, or any point if there are none."""
        if self.system:
            return self.system.threshold
        return np.array(self.held_routes[0].line.coords[-1][:2] if self.held_routes else (0.0, 0.0))

    def inside(self, points: Floats, by_nm: float = 1.5 * SAME_NM) -> Floats:
        """Return some points, with those that are on the rim moved just inside it."""
        rim, moved = self.problem.sectored.boundary.buffer(1.2 * SAME_NM, quad_segs=1), points.copy()
        if (on := shapely.intersects_xy(rim, points)).any():
            links = shapely.shortest_line(
                self.problem.sectored.buffer(-by_nm, join_style="mitre"), shapely.points(points[on])
            )
            moved[on] = shapely.get_coordinates(links)[::2]
        return moved

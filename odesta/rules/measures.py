"""The figures of one design, from which the rules, the objectives and the metrics all start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import turned_round
from odesta.case.schema import Case
from odesta.design import Design, Route, Sector
from odesta.geometry import segments
from odesta.geometry.arrays import Floats, Ints, Shapes, distinct_rows, totals
from odesta.geometry.grid import Grid, grid_path
from odesta.rules import costs, taskload
from odesta.rules.discs import Discs
from odesta.rules.edge_heat import EdgeHeat, weighs_edges
from odesta.rules.hotspots import Hotspot, flow_hotspots, places_of, route_hotspots
from odesta.rules.outline import Outline
from odesta.rules.tree import SystemTree, cost_of_trees, system_trees
from odesta.rules.voronoi_hotspots import voronoi_hotspots
from odesta.rules.workload import Workload, sector_workload

_GIVEN_SLACK_DEG = 0.2
"""How far an angle of a user's route may miss its limit. Published tracks are only good to a tenth."""


@dataclass(frozen=True, eq=False)
class Measures:
    """A design with its problem. Each figure is worked out when it is first asked for."""

    problem: Problem
    design: Design
    given: bool = False
    """Whether the design is a user's and not a search's. It is then allowed the slips of drawing."""

    @property
    def case(self) -> Case:
        return self.problem.case

    @property
    def _slack_deg(self) -> float:
        return _GIVEN_SLACK_DEG if self.given else segments.SAME_DEG

    @cached_property
    def arrival_trees(self) -> list[SystemTree]:
        return system_trees(self.problem, self.problem.arrivals, self.design.routes, self._slack_deg)

    @cached_property
    def departure_trees(self) -> list[SystemTree]:
        """The designed SIDs, read backwards. They must keep apart from arrivals that are not designed."""
        systems = self.problem.departures
        for tree in () if self.problem.designs_routes else self.arrival_trees:
            systems = [system.opposed_by(tree.system, tree.routes) for system in systems]
        return system_trees(self.problem, systems, turned_round(self.problem.designed_sids), self._slack_deg)

    @cached_property
    def arrival_legs(self) -> Floats:
        return np.concatenate([segments.NO_SEGMENTS, *(tree.legs for tree in self.arrival_trees)])

    @cached_property
    def route_hotspots(self) -> list[Hotspot]:
        """The thresholds, the merges and the crossings with SIDs, whatever the method."""
        return route_hotspots(self.problem, self.arrival_trees)

    @property
    def by_cells(self) -> bool:
        """Whether the sectors are groups of hotspots' cells, with hotspots and taskloads of their own."""
        return self.problem.method.sectors == "cells"

    @cached_property
    def hotspots(self) -> list[Hotspot]:
        """The hotspots that the case's method works with."""
        if "flows" in self.problem.method.rules:
            return flow_hotspots(self.design.flows)
        return voronoi_hotspots(self.problem, self.arrival_trees) if self.by_cells else self.route_hotspots

    @cached_property
    def discs(self) -> Discs:
        return Discs(self.problem, self.hotspots)

    @cached_property
    def holders(self) -> Ints:
        """For each hotspot, the sector that it lies in or is nearest to."""
        points = shapely.points(places_of(self.hotspots))
        return shapely.distance(points[:, None], self.polygons).argmin(axis=1)

    @cached_property
    def clearances(self) -> Floats:
        """The distance from each hotspot to the nearest inner boundary; infinite if there is none."""
        points, edges = shapely.points(places_of(self.hotspots)), segments.as_lines(self.inner_edges)
        return shapely.distance(points[:, None], edges).min(axis=1, initial=np.inf)

    @cached_property
    def polygons(self) -> Shapes:
        return np.array([sector.polygon for sector in self.design.sectors], dtype=object)

    @property
    def areas(self) -> Floats:
        return shapely.area(self.polygons)

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.problem.sectored, self.design.sectors if self.given else ())

    @cached_property
    def own_edges(self) -> list[Floats]:
        """The inner edges of each sector."""
        return [self.outline.inner_edges(sector) for sector in self.design.sectors]

    @cached_property
    def inner_edges(self) -> Floats:
        """Every inner edge, once for each of its two sectors."""
        return np.concatenate([segments.NO_SEGMENTS, *self.own_edges])

    @cached_property
    def reflex_deg(self) -> list[float]:
        """The total of each sector's reflex angles."""
        return [self.outline.reflex_deg(sector) for sector in self.design.sectors]

    @cached_property
    def heat(self) -> taskload.Heat:
        designed = self.arrival_trees if self.problem.designs_routes else []
        of_routes = (taskload.route_heat(tree, self.design.route_grid) for tree in designed)
        return sum(of_routes, taskload.fixed_heat(self.problem))

    @cached_property
    def workloads(self) -> list[Workload]:
        """Each sector's workload from the case's tracks; empty if the case has none."""
        settings = self.case.traffic
        sectors = self.design.sectors if settings.tracks else ()
        return [sector_workload(self.problem.traffic, sector, settings.short_visit_s) for sector in sectors]

    @cached_property
    def taskloads(self) -> Floats:
        """Each sector's taskload: its average count, its hotspots' weights or its heat, by the method."""
        if self.problem.method.needs_tracks:
            return np.array([each.average_count for each in self.workloads])
        if self.by_cells:
            return totals(self.holders, np.array([each.weight for each in self.hotspots]), len(self.polygons))
        return taskload.sector_taskloads(self.problem, self.heat, self.polygons)

    @cached_property
    def weighed_edges(self) -> tuple[Floats, Floats]:
        """The grid edges that the boundaries follow or are nearest to, and the weight w of each."""
        if not weighs_edges(self.case):
            return segments.NO_SEGMENTS, np.zeros(0)
        grid = self.design.sector_grid or Grid(self.case.sectors.grid_nm)
        _, ends, share = grid_path(grid.to_grid(self.inner_edges))
        ends, edge = distinct_rows(ends)
        edges = grid.to_plane(ends)
        return edges, EdgeHeat(self.problem, grid, edges).under(self.heat) * totals(edge, share) / 2

    @property
    def boundary_nm(self) -> float:
        return float(segments.lengths(self.inner_edges).sum() / 2)

    @cached_property
    def entrances(self) -> dict[tuple[str, str], Floats]:
        """For each (route, sector), by name, the places at which the route enters the sector."""
        pairs = ((route, sector) for route in self.design.routes for sector in self.design.sectors)
        return {(route.name, sector.name): _entrances(route, sector) for route, sector in pairs}

    @property
    def reentries(self) -> int:
        return sum(len(places[1:]) for places in self.entrances.values())

    @cached_property
    def route_cost(self) -> float:
        return cost_of_trees(self.arrival_trees)

    @cached_property
    def sector_cost(self) -> float:
        if not self.design.sectors:
            return 0.0
        weight = float(self.weighed_edges[1].sum())
        return costs.sector_cost(self.case, self.boundary_nm, weight, sum(self.reflex_deg))


def _entrances(route: Route, sector: Sector) -> Floats:
    """Return the places at which a route enters a sector, or starts in it."""
    pieces = segments.cut_at_outline(segments.segments_of(route.line.coords), sector.polygon)[1]
    inside = segments.covered(sector.polygon, pieces.mean(axis=1))
    return pieces[inside & ~np.r_[False, inside[:-1]], 0]

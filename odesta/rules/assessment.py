"""One design, measured and checked against its case. Every result passes through here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from odesta.arrays import Floats, Ints, Shapes, totals
from odesta.case.outbound import Outbound, turned_round
from odesta.case.scene import Scene
from odesta.case.schema import GRID_SECTOR_METHODS, SECTOR_METHODS
from odesta.design import Design, Route
from odesta.geometry.grid import Grid, grid_path
from odesta.geometry.segments import NO_SEGMENTS, as_lines, lengths
from odesta.rules import costs, meeting, sectors, taskload
from odesta.rules.conforming import conforming_violations, flow_hotspots
from odesta.rules.counts import aspect_violations, traffic_objective
from odesta.rules.discs import Discs, alone_hotspots, deviation
from odesta.rules.hotspots import Hotspot, hotspots
from odesta.rules.routes import route_violations
from odesta.rules.separation import separation_violations
from odesta.rules.sites import places_of, voronoi_hotspots
from odesta.rules.tree import Tree
from odesta.rules.violation import Violation
from odesta.rules.workload import Workload, sector_workload


def as_written(scene: Scene, design: Design) -> Design:
    """A design as a reader of its file will find it, with rounded coordinates and the departures."""

    def rounded(shape: shapely.Geometry) -> shapely.Geometry:
        projection = scene.projection
        return shapely.transform(shape, lambda xy: projection.from_written(projection.to_written(xy)))

    return replace(
        design,
        routes=tuple(Route(route.name, rounded(route.line)) for route in design.routes),
        sectors=tuple(replace(sector, polygon=rounded(sector.polygon)) for sector in design.sectors),
        flows=tuple(replace(flow, line=rounded(flow.line)) for flow in design.flows),
        departures=scene.departures,
    )


@dataclass(frozen=True, eq=False)
class Assessment:
    """Each figure is worked out when it is first asked for."""

    scene: Scene
    design: Design

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.design.routes)

    @cached_property
    def outbound(self) -> "Assessment":
        """The SIDs that were designed, as routes from the exits with no arrivals in their way."""
        routes = Design(turned_round(self.scene.departures))
        return Assessment(Outbound(self.scene.case, self.scene.given), routes)

    @property
    def by_cells(self) -> bool:
        """Whether the method is `voronoi`, which has its own hotspots, taskload and objective."""
        return self.scene.case.method == "voronoi" and not self.scene.outbound

    @cached_property
    def hotspots(self) -> list[Hotspot]:
        if self.scene.case.method == "conforming":
            return flow_hotspots(self.design.flows)
        return voronoi_hotspots(self.scene, self.tree) if self.by_cells else self.plain_hotspots

    @cached_property
    def plain_hotspots(self) -> list[Hotspot]:
        """The threshold, the merges and the crossings."""
        return hotspots(self.scene, self.tree)

    @cached_property
    def discs(self) -> Discs:
        return Discs(self.scene, self.hotspots)

    @cached_property
    def holders(self) -> Ints:
        """For each hotspot, the sector that it lies in or is nearest to."""
        return shapely.distance(shapely.points(places_of(self.hotspots))[:, None], self.polygons).argmin(
            axis=1
        )

    @cached_property
    def clearances(self) -> Floats:
        """From each hotspot to the nearest inner boundary; infinite if there is none."""
        points = shapely.points(places_of(self.hotspots))
        return shapely.distance(points[:, None], as_lines(self.inner_edges)).min(axis=1, initial=np.inf)

    @cached_property
    def polygons(self) -> Shapes:
        return np.array([sector.polygon for sector in self.design.sectors], dtype=object)

    @cached_property
    def _outline(self) -> sectors.Outline:
        return sectors.Outline(self.scene)

    @cached_property
    def own_edges(self) -> list[Floats]:
        """The inner edges of each sector."""
        return [self._outline.inner_edges(sector) for sector in self.design.sectors]

    @cached_property
    def inner_edges(self) -> Floats:
        """Every inner edge, once for each of its two sectors."""
        return np.concatenate([NO_SEGMENTS, *self.own_edges])

    @cached_property
    def reflex_deg(self) -> list[float]:
        return [self._outline.reflex_deg(sector) for sector in self.design.sectors]

    @cached_property
    def heat(self) -> taskload.Heat:
        designed = self.tree if self.scene.designs_routes else Tree(())
        of_routes = taskload.route_heat(self.scene, designed, self.design.route_grid)
        return taskload.fixed_heat(self.scene) + of_routes

    @cached_property
    def workloads(self) -> list[Workload]:
        """Each sector's, if the case has tracks."""
        rules = self.scene.case.traffic
        if not rules.tracks:
            return []
        return [
            sector_workload(self.scene.traffic, each, rules.short_visit_s) for each in self.design.sectors
        ]

    @cached_property
    def taskloads(self) -> Floats:
        if self.scene.from_traffic:
            return np.array([each.average_count for each in self.workloads])
        if self.by_cells:
            return totals(self.holders, np.array([each.weight for each in self.hotspots]), len(self.polygons))
        return taskload.sector_taskloads(self.scene, self.heat, self.polygons)

    @cached_property
    def weighed_edges(self) -> tuple[Floats, Floats]:
        """The grid edges that the boundaries follow or are nearest to, and the weight w of each."""
        rules = self.scene.case.sectors
        if not rules.weighs_edges:
            return NO_SEGMENTS, np.zeros(0)
        grid = self.design.sector_grid or Grid(rules.grid_nm)
        _, ends, share = grid_path(grid.to_grid(self.inner_edges))
        ends, edge = np.unique(ends, axis=0, return_inverse=True)
        edges = grid.to_plane(ends)
        return edges, costs.EdgeHeat(self.scene, grid, edges).under(self.heat) * totals(edge, share) / 2

    @property
    def boundary_nm(self) -> float:
        return float(lengths(self.inner_edges).sum() / 2)

    @cached_property
    def visits(self) -> dict[tuple[str, str], Floats]:
        """For each (route, sector), by name, the places at which the one enters the other."""
        pairs = ((route, sector) for route in self.design.routes for sector in self.design.sectors)
        return {(route.name, sector.name): meeting.entrances(route, sector) for route, sector in pairs}

    @cached_property
    def flown_nm(self) -> float:
        demand = self.scene.demand
        flown = [demand[route.name] for route in self.design.routes]
        return float(
            np.average(
                [route.line.length for route in self.design.routes], weights=flown if any(flown) else None
            )
        )

    @cached_property
    def route_cost(self) -> float:
        if not self.design.routes:
            return 0.0
        return costs.route_cost(self.scene.case, self.flown_nm, self.tree.length_nm)

    @cached_property
    def sector_cost(self) -> float:
        if not self.design.sectors:
            return 0.0
        weight = float(self.weighed_edges[1].sum())
        return costs.sector_cost(self.scene.case, self.boundary_nm, weight, sum(self.reflex_deg))

    @cached_property
    def deviation(self) -> float:
        """Of the amount that `voronoi` balances, among the sectors whose hotspots are not alone."""
        by_area = self.scene.case.voronoi.balance == "area"
        amounts = shapely.area(self.polygons) if by_area else self.taskloads
        return deviation(np.delete(amounts, self.holders[alone_hotspots(self.scene, self.hotspots)]))

    @property
    def objective(self) -> float:
        if self.by_cells:
            return self.deviation
        if self.scene.from_traffic:
            return traffic_objective(self.scene.case, self.design, self.workloads)
        return costs.objective(self.scene.case, self.route_cost, self.sector_cost)

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """The broken rules, of those that bind the case's method."""
        found = list(route_violations(self.scene, self.tree)) if self.scene.designs_routes else []
        if self.scene.departures:
            found += self._of_departures()
        if self.scene.case.method not in SECTOR_METHODS or self.scene.outbound:
            return tuple(found)
        if self.scene.given:  # its author wants the whole list
            if self.design.sectors:
                found += [*sectors.tiling_violations(self.scene, self.design.sectors), *self._of_tiling()]
        elif not any(v.rule == "ends" for v in found):
            found += list(sectors.tiling_violations(self.scene, self.design.sectors)) or self._of_tiling()
        return tuple(found)

    def _of_departures(self) -> Iterator[Violation]:
        for each in self.outbound.violations:
            yield replace(each, message=f"read from the exits to the runway, {each.message}")
        if not self.scene.designs_routes:  # else the arrivals answer for these rules
            scene = replace(self.outbound.scene, held=self.design.routes)
            yield from (
                each for each in separation_violations(scene, self.outbound.tree) if each.rule != "restricted"
            )

    def _of_tiling(self) -> Iterator[Violation]:
        """The rules that only make sense for sectors that tile the airspace."""
        design, rules = self.design, self.scene.case.interaction
        if self.scene.case.method == "conforming":
            yield from meeting.clearance_violations(rules, self.hotspots, self.inner_edges)
            yield from conforming_violations(self.scene, design.sectors, design.flows, self.inner_edges)
        elif self.scene.from_traffic:
            yield from sectors.reflex_violations(0, design.sectors, self.reflex_deg)
            yield from (
                aspect_violations(self.scene.case, design.sectors) if self.scene.case.method == "cuts" else ()
            )
        if self.by_cells or self.scene.from_traffic:
            return
        yield from sectors.reflex_violations(
            self.scene.case.sectors.reflex_limit_deg, design.sectors, self.reflex_deg
        )
        yield from sectors.balance_violations(self.scene, design.sectors, self.taskloads)
        yield from sectors.size_violations(self.scene, design.sectors, self.taskloads)
        yield from sectors.edge_heat_violations(self.scene, *self.weighed_edges)
        if self.scene.case.method not in GRID_SECTOR_METHODS:
            return
        if design.sector_grid and not design.smoothed:
            yield from sectors.grid_violations(design.sector_grid, self.inner_edges)
        yield from meeting.clearance_violations(rules, self.hotspots, self.inner_edges)
        yield from meeting.crossing_violations(rules, self.tree, self.inner_edges)
        if not rules.allow_reentry:
            yield from meeting.reentry_violations(self.visits)

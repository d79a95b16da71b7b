"""The figures of one design, from which the rules, the objectives and the metrics all start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import turned_round
from odesta.case.schema import Case
from odesta.design import Design
from odesta.geometry import segments
from odesta.geometry.arrays import Floats, Ints, Shapes, distinct_rows, totals
from odesta.geometry.grid import Grid, grid_path
from odesta.rules import costs, taskload
from odesta.rules.discs import Discs
from odesta.rules.edge_heat import EdgeHeat, weighs_edges
from odesta.rules.flightpaths import Flightpath
from odesta.rules.forest import Forest
from odesta.rules.hotspots import Hotspot, flow_hotspots, places_of, route_hotspots
from odesta.rules.layers import Layered, Layers, altitude_over
from odesta.rules.outline import Outline
from odesta.rules.tree import Branch, SystemTree
from odesta.rules.voronoi_hotspots import voronoi_hotspots
from odesta.rules.workload import Workload, sector_workload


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

    @cached_property
    def forest(self) -> Forest:
        return Forest.of_arrivals(self.problem, self.design.routes, self.given)

    @property
    def arrival_trees(self) -> list[SystemTree]:
        return self.forest.trees

    @cached_property
    def departure_trees(self) -> list[SystemTree]:
        """The designed SIDs, read backwards. They must keep apart from arrivals that are not designed."""
        systems = self.problem.departures
        for tree in () if self.problem.designs_routes else self.arrival_trees:
            systems = [system.opposed_by(tree.system, tree.routes) for system in systems]
        return Forest(self.problem, systems, turned_round(self.problem.designed_sids), self.given).trees

    @cached_property
    def arrival_legs(self) -> Floats:
        return np.concatenate([segments.NO_SEGMENTS, *(tree.legs for tree in self.arrival_trees)])

    @property
    def flown_routes(self) -> list[Flightpath]:
        """The arrival routes with their profiles, each read from the runway outwards."""
        return self.forest.altitudes.routes

    @property
    def flown_sids(self) -> list[Flightpath]:
        """The SIDs with their profiles, if there are arrivals."""
        return self.forest.altitudes.sids

    @cached_property
    def layers(self) -> Layers:
        return Layers(self.design.sectors, self.outline, bool(self.design.routes))

    def route_by_layer(self, name: str, legs: Floats) -> Layered:
        """Return an unbroken part of an arrival route, in the order flown, cut where it changes layer."""

        def path() -> Flightpath:
            return next(path for path in self.flown_routes if path.name == name)

        return self.layers.cut(legs[::-1, ::-1], path).reversed()

    def sid_by_layer(self, number: int, legs: Floats) -> Layered:
        """Return an unbroken part of a SID, cut where it changes layer."""
        return self.layers.cut(legs, lambda: self.flown_sids[number])

    @cached_property
    def branches_by_layer(self) -> list[tuple[Branch, Layered]]:
        branches = (branch for tree in self.arrival_trees for branch in tree.branches)
        return [(branch, self.route_by_layer(branch.entries[0], branch.legs)) for branch in branches]

    @cached_property
    def legs_by_layer(self) -> Layered:
        return Layered.joined([legs for _, legs in self.branches_by_layer])

    def layers_over(self, places: Floats) -> Ints:
        """Return the layer that the nearest arrival is in at each of some places."""
        if not self.layers.dividing_ft:
            return np.zeros(len(places), np.int64)
        return self.layers.layer_at(np.array([altitude_over(self.flown_routes, place) for place in places]))

    @cached_property
    def route_hotspots(self) -> list[Hotspot]:
        """The thresholds, the merges and the crossings, whatever the method."""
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
        places = places_of(self.hotspots)
        polygons = np.array(self.layers.polygons)[self.layers_over(places)]
        return np.nan_to_num(shapely.distance(shapely.points(places)[:, None], polygons), nan=np.inf).argmin(
            axis=1
        )

    @cached_property
    def clearances(self) -> Floats:
        """The distance from each hotspot to the nearest inner boundary of its layer; it may be infinite."""
        places, (edges, layer) = places_of(self.hotspots), self.layers.edges
        distances = shapely.distance(shapely.points(places)[:, None], segments.as_lines(edges))
        return distances.min(axis=1, initial=np.inf, where=self.layers_over(places)[:, None] == layer)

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
        """The inner edges of each sector, as it is seen from above."""
        if not self.layers.dividing_ft:
            return [each.segments for each in self.layers.own_edges]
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
        if self.layers.dividing_ft and not taskload.taskload_is_area(self.problem):
            return self._taskloads_in_layers()
        return taskload.sector_taskloads(self.problem, self.heat, self.polygons)

    def _taskloads_in_layers(self) -> Floats:
        """Return the taskloads along the profiles. Stacked sectors share heat that has no altitude."""
        problem, per_nm = self.problem, taskload.heat_per_demand(self.problem)[0]
        points, lines = taskload.heat_at_fixes(problem), []
        for tree in self.arrival_trees:
            heat = taskload.route_heat(tree, self.design.route_grid)
            points.append((heat.points, heat.values))
        for branch, legs in self.branches_by_layer:
            lines.append((legs, per_nm * sum(problem.demand[name] for name in branch.entries)))
        for number, sid in enumerate(self.flown_sids):
            lines.append((self.sid_by_layer(number, sid.legs), per_nm * sid.demand))
        places, values = map(np.concatenate, zip(*points, strict=True))
        of_table = taskload.Heat.within(problem, [problem.heat_points[:2]], [])
        over = self.layers_over(places)
        loads = taskload.sector_taskloads(problem, of_table, self.polygons).astype(float)
        for layer, polygons in enumerate(self.layers.polygons):
            flown = [(legs.segments[legs.layer == layer], rate) for legs, rate in lines]
            heat = taskload.Heat.within(problem, [(places[over == layer], values[over == layer])], flown)
            present = ~shapely.is_empty(polygons)
            loads[present] += taskload.sector_taskloads(problem, heat, polygons[present])
        return loads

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
        return self.layers.boundary_nm

    @cached_property
    def entrances(self) -> dict[tuple[str, str], Floats]:
        """For each (route, sector), by name, the places at which the route enters the sector."""
        routes, sectors = self.design.routes, self.design.sectors
        paths = [self.route_by_layer(route.name, segments.segments_of(route.line.coords)) for route in routes]
        return {
            (route.name, sector.name): places
            for route, own in zip(routes, self.layers.entrances(paths, leaves=True), strict=True)
            for sector, places in zip(sectors, own, strict=True)
        }

    @property
    def reentries(self) -> int:
        return sum(len(places[1:]) for places in self.entrances.values())

    @property
    def route_cost(self) -> float:
        return self.forest.cost

    @cached_property
    def sector_cost(self) -> float:
        if not self.design.sectors:
            return 0.0
        weight = float(self.weighed_edges[1].sum())
        return costs.sector_cost(self.case, self.boundary_nm, weight, sum(self.reflex_deg))

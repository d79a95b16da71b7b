"""One state of the work: the routes, the boundaries and the changed keys, to and from a `Design`."""

import contextlib
from dataclasses import replace
from typing import Self

import shapely

from odesta.case.problem import Problem
from odesta.design import Design, Sector
from odesta.editor.boundary_graph import BoundaryGraph
from odesta.editor.points import MOST_POINTS, Frozen, Refused
from odesta.editor.route_graph import RouteGraph
from odesta.rules.assessment import as_written
from odesta.rules.tiling import low_sectors
from odesta.sectors.stacking import stacked

Settings = dict[str, bool | int | float | str]


class State(Frozen):
    """A design as the editor holds it. With no `layers`, any sectors are the start's, and fixed."""

    routes: list[RouteGraph]
    """The routes of each configuration, or of the whole case."""
    layers: list[BoundaryGraph]
    """The boundaries of the sectors that tile the airspace, and then those of any low ones."""
    settings: Settings = {}

    @classmethod
    def of(cls, problem: Problem, design: Design, settings: Settings) -> Self:
        designs = [each for _, each in design.configurations] or [design]
        routes = [
            RouteGraph.of(*each) for each in zip(problem.configurations or [problem], designs, strict=True)
        ]
        layers: list[BoundaryGraph] = []
        with contextlib.suppress(Refused):
            layers = _layers_of(problem, design)
        return cls(routes=routes, layers=layers, settings=settings)

    def design(self, problem: Problem, start: Design) -> Design:
        """Return the design as it would be written. It raises `Refused` if the boundaries are tangled."""
        sectors = self._sectors(problem, start)
        locks = [lock for each in self.layers for lock in each.locks()]
        starts, designs = [each for _, each in start.configurations] or [start], []
        for part, graph, before in zip(problem.configurations or [problem], self.routes, starts, strict=True):
            own = graph.design()
            sids = as_written(part, Design(own.departures)).routes
            whole = replace(before, routes=own.routes, sectors=sectors, sid_profiles=(), configurations=())
            whole = replace(whole, locks=(*own.locks, *locks), waypoint_names=own.waypoint_names)
            special = problem.special_sectors if sectors else ()
            designs.append(replace(as_written(part, whole), departures=sids, special_sectors=special))
        return problem.joining(designs)

    def _sectors(self, problem: Problem, start: Design) -> tuple[Sector, ...]:
        if not self.layers:
            return start.sectors
        uppers, *lows = (
            [Sector(name, faces[name]) for name in layer.names if name]
            for layer in self.layers
            for faces in [layer.faces(problem.sectored)]
        )
        if lows:
            return stacked(problem.case, uppers, lows[0])
        like = (start.sectors or uppers)[0]
        return tuple(replace(each, floor_ft=like.floor_ft, ceiling_ft=like.ceiling_ft) for each in uppers)

    def with_routes(self, configuration: int, graph: RouteGraph) -> Self:
        return self.model_copy(
            update={"routes": [graph if n == configuration else each for n, each in enumerate(self.routes)]}
        )

    def with_layer(self, layer: int, graph: BoundaryGraph) -> Self:
        return self.model_copy(
            update={"layers": [graph if n == layer else each for n, each in enumerate(self.layers)]}
        )


def _layers_of(problem: Problem, design: Design) -> list[BoundaryGraph]:
    """Return the graphs of a design's sectors, or none if their levels are not those of the case's layers."""
    lows, airspace = low_sectors(design.sectors), problem.sectored
    uppers = [each for each in design.sectors if each not in lows]
    is_flat = len({(each.floor_ft, each.ceiling_ft) for each in design.sectors}) == 1 and not any(
        each.blocks for each in uppers
    )
    is_stacked = problem.in_layers and {each.ceiling_ft for each in lows} == {
        problem.case.sectors.low_ceiling_ft
    }
    if (
        not (is_flat or is_stacked)
        or shapely.get_num_coordinates([each.polygon for each in design.sectors]).sum() > 4 * MOST_POINTS
    ):
        return []
    shapes = [{each.name: each.polygon for each in own} for own in (uppers, lows) if own]
    for low in shapes[1:]:
        low[""] = airspace.difference(shapely.union_all(list(low.values())))
    return [BoundaryGraph.of(airspace, each, design.locks) for each in shapes]

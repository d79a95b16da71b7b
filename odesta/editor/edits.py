"""The edits that the page may ask for. Each is checked as it is read, and makes a new state of an old one."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from odesta.case.problem import Problem
from odesta.editor.boundary_graph import BoundaryGraph
from odesta.editor.points import MOST_POINTS, Frozen, Place, Refused
from odesta.editor.route_graph import RouteGraph
from odesta.editor.state import State
from odesta.formats.coordinates import EXAMPLE, parse_position
from odesta.formats.text import FormatError, one_line
from odesta.geometry.segments import spot

_Number = Annotated[int, Field(strict=True, ge=0, le=10**6)]
_Text = Annotated[str, Field(max_length=200)]


@dataclass(frozen=True)
class Context:
    """What an edit is made to. `problem` is that of the configuration which is shown."""

    state: State
    problem: Problem
    configuration: int
    waypoint_names: frozenset[str] = frozenset()


class _OfGraph(Frozen):
    """An edit of a point, a leg or an edge: of the boundaries of a `layer`, or else of the routes."""

    layer: _Number | None = None
    points: Annotated[tuple[_Number, ...], Field(min_length=1, max_length=2)]

    def graph(self, context: Context, count: int) -> RouteGraph | BoundaryGraph:
        state = context.state
        if self.layer is not None and self.layer >= len(state.layers):
            raise Refused("There is no such layer; reload the page.")
        graph = state.routes[context.configuration] if self.layer is None else state.layers[self.layer]
        lines = graph.legs() if isinstance(graph, RouteGraph) else [edge.ends for edge in graph.edges]
        is_there = self.points[0] in graph.points if count == 1 else self.points in lines
        if len(self.points) != count or not is_there:
            raise Refused("That is not in the design; reload the page.")
        return graph

    def state_with(self, context: Context, graph: RouteGraph | BoundaryGraph) -> State:
        if isinstance(graph, RouteGraph):
            return context.state.with_routes(context.configuration, graph)
        return context.state.with_layer(self.layer or 0, graph)

    @property
    def ends(self) -> tuple[int, int]:
        return self.points[0], self.points[-1]


class Move(_OfGraph):
    """Drag a point to a place in the plane, or put it at typed coordinates."""

    edit: Literal["move"]
    to: Place | _Text

    def made(self, context: Context) -> State:
        graph, problem, number = self.graph(context, 1), context.problem, self.points[0]
        to = _typed_place(problem, self.to) if isinstance(self.to, str) else self.to
        if isinstance(graph, BoundaryGraph):
            return self.state_with(context, graph.moved(problem.sectored, number, to))
        return self.state_with(
            context,
            graph.moved(number, to if isinstance(self.to, str) else graph.guided(problem, number, to)),
        )


class Add(_OfGraph):
    edit: Literal["add"]
    near: Place

    def made(self, context: Context) -> State:
        if len((graph := self.graph(context, 2)).points) >= MOST_POINTS:
            raise Refused(f"There are {MOST_POINTS:,} points already; remove some.")
        return self.state_with(context, graph.added(self.ends, self.near))


class Remove(_OfGraph):
    edit: Literal["remove"]

    def made(self, context: Context) -> State:
        return self.state_with(context, self.graph(context, 1).removed(self.points[0]))


class Rename(_OfGraph):
    """Give a waypoint a name, or with an empty one its usual name again."""

    edit: Literal["rename"]
    name: _Text

    def made(self, context: Context) -> State:
        graph, name = self.graph(context, 1), one_line(self.name)
        if not isinstance(graph, RouteGraph) or graph.is_end(self.points[0]):
            raise Refused(
                "Only waypoints can be renamed. The case names the entries, the exits and the runways."
            )
        if name in context.waypoint_names and name != graph.points[self.points[0]].name:
            raise Refused(f"Another point is named {name}.")
        return self.state_with(context, graph.with_point(self.points[0], name=name))


class SetLock(_OfGraph):
    """Lock or unlock a point, the boundary that an edge is part of, or a `route` that flies a leg."""

    edit: Literal["lock"]
    locked: Annotated[bool, Field(strict=True)]
    route: _Text = ""

    def made(self, context: Context) -> State:
        graph = self.graph(context, len(self.points))
        if not self.points[1:]:
            return self.state_with(context, graph.with_point(self.points[0], locked=self.locked))
        if isinstance(graph, BoundaryGraph):
            return self.state_with(context, graph.with_boundary_locked(self.ends, self.locked))
        return self.state_with(context, graph.with_route_locked(self.route, self.locked))


class SetKey(Frozen):
    """Change a key of the case. The session checks that it is one of the panel's."""

    edit: Literal["set"]
    key: Annotated[str, Field(max_length=250)]
    value: (
        Annotated[bool, Field(strict=True)]
        | Annotated[int, Field(strict=True)]
        | Annotated[float, Field(allow_inf_nan=False)]
        | _Text
    )

    def made(self, context: Context) -> State:
        return context.state.model_copy(update={"settings": context.state.settings | {self.key: self.value}})


Edit = Move | Add | Remove | Rename | SetLock | SetKey
EDIT = TypeAdapter[Edit](Annotated[Edit, Field(discriminator="edit")])


def _typed_place(problem: Problem, text: str) -> Place:
    if problem.projection.centre is None:
        if not (found := re.fullmatch(r"\s*\[?(-?\d{1,5}\.?\d*)[,;\s]+(-?\d{1,5}\.?\d*)\]?\s*", text, re.A)):
            raise Refused("That is no place; write x and y in NM, such as 12.5, 30.")
        return float(found[1]), float(found[2])
    try:
        at = spot(problem.projection.to_plane(parse_position(text))[0])
    except FormatError as error:
        raise Refused(f"That position {error}; {EXAMPLE}.") from None
    west, south, east, north = problem.airspace.buffer(100).bounds
    if not (west < at[0] < east and south < at[1] < north):
        raise Refused("That position is far from the airspace. Its latitude comes first.")
    return at

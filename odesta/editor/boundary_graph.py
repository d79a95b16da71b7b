"""One layer's inner boundaries as a graph. The sectors are its faces, so they always tile the airspace."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import shapely

from odesta.design import Lock
from odesta.editor.points import Frozen, Place, Point, Refused, place_on
from odesta.geometry.planar_graph import inner_graph
from odesta.geometry.segments import SAME_NM, TOUCH_NM, covered, spot, stops_of

_TANGLED = "A boundary cannot cross another, or leave the airspace."
_LEAST_EDGE_NM = 0.005


class Edge(Frozen):
    """An inner edge, with the names of the sectors on its left and on its right."""

    ends: tuple[int, int]
    sides: tuple[str, str]
    locked: bool = False


class BoundaryGraph(Frozen):
    """The corners and the edges of one layer. A corner on the outline of the airspace stays on it."""

    points: dict[int, Point]
    on_outline: list[int]
    edges: list[Edge]
    names: list[str]
    """The sectors of the layer. The empty name stands for what the low sectors leave of theirs."""

    @classmethod
    def of(
        cls, airspace: shapely.Polygon, sectors: Mapping[str, shapely.Geometry], locks: Sequence[Lock]
    ) -> Self:
        """Return the graph of some sectors. It raises `Refused` if they do not tile the airspace."""
        band = airspace.boundary.buffer(TOUCH_NM, quad_segs=2)
        places, pairs = inner_graph(shapely.get_parts([each for name, each in sectors.items() if name]), band)
        xy, names, shapes = np.column_stack([places.real, places.imag]), list(sectors), list(sectors.values())
        corners = shapely.MultiPoint([lock.points[0] for lock in locks if lock.kind == "corner"])
        lines = shapely.MultiLineString([lock.points for lock in locks if lock.kind == "boundary"]).buffer(
            TOUCH_NM
        )

        def edge(one: int, other: int) -> Edge:
            way = (places[other] - places[one]) * 1j * TOUCH_NM / abs(places[other] - places[one])
            beside = (places[one] + places[other]) / 2 + np.array([way, -way])
            left, right = (
                names[shapely.distance(shapes, shapely.Point(each.real, each.imag)).argmin()]
                for each in beside
            )
            return Edge(
                ends=(one, other),
                sides=(left, right),
                locked=lines.covers(shapely.LineString(xy[[one, other]])),
            )

        graph = cls(
            points={
                n: Point(at=spot(at), locked=bool(corners.dwithin(shapely.Point(at), TOUCH_NM)))
                for n, at in enumerate(xy)
            },
            on_outline=np.flatnonzero(shapely.intersects_xy(band, *xy.T)).tolist(),
            edges=[edge(*pair) for pair in pairs.tolist()],
            names=names,
        )
        faces = graph.faces(airspace)
        if any(
            faces[name].symmetric_difference(own).area > TOUCH_NM * own.length
            for name, own in sectors.items()
        ):
            raise Refused(_TANGLED)
        return graph

    def faces(self, airspace: shapely.Polygon) -> dict[str, shapely.Geometry]:
        """Return each sector's shape by its name. It raises `Refused` if the edges are tangled."""
        segments = np.array([[self.points[end].at for end in edge.ends] for edge in self.edges]).reshape(
            -1, 2, 2
        )
        ends = np.array([self.points[number].at for number in self.on_outline]).reshape(-1, 2)
        lines = [*shapely.linestrings(segments), *_outline_through(airspace, ends)]
        if not shapely.is_simple(shapely.multilinestrings(lines)):
            raise Refused(_TANGLED)
        faces = shapely.get_parts(shapely.polygonize(lines))
        faces = faces[covered(airspace, shapely.get_coordinates(shapely.point_on_surface(faces)))]
        on_left = {
            (self.points[a].at, self.points[b].at): side
            for edge in self.edges
            for (a, b), side in zip((edge.ends, edge.ends[::-1]), edge.sides, strict=True)
        }
        found, met = defaultdict(list), 0
        for face in shapely.orient_polygons(faces):
            sides = [
                side
                for ring in shapely.get_rings(face)
                for side in zip(ring.coords, ring.coords[1:], strict=False)
            ]
            own = [on_left[side] for side in sides if side in on_left]
            if len(set(own)) > 1 or not face.is_valid:
                raise Refused(_TANGLED)
            found[own[0] if own else self.names[-1]].append(face)
            met += len(own)
        if met < len(on_left) or set(found) != set(self.names):
            raise Refused(_TANGLED)
        return {name: own[0] if len(own) == 1 else shapely.MultiPolygon(own) for name, own in found.items()}

    def locks(self) -> list[Lock]:
        lines = (tuple(self.points[end].at for end in edge.ends) for edge in self.edges if edge.locked)
        corners = (Lock("corner", (each.at,)) for each in self.points.values() if each.locked)
        return [*(Lock("boundary", line) for line in lines), *corners]

    def edges_at(self, number: int) -> list[Edge]:
        return [edge for edge in self.edges if number in edge.ends]

    def is_junction(self, number: int) -> bool:
        return number in self.on_outline or len(self.edges_at(number)) != 2

    def is_held(self, number: int) -> bool:
        return self.points[number].locked or any(edge.locked for edge in self.edges_at(number))

    def with_point(self, number: int, **fields: object) -> Self:
        return self.model_copy(
            update={"points": self.points | {number: self.points[number].model_copy(update=fields)}}
        )

    def _changeable(self, number: int) -> None:
        if self.is_held(number):
            raise Refused("That corner is locked, or on a locked boundary.")

    def moved(self, airspace: shapely.Polygon, number: int, to: Place) -> Self:
        """Return the graph with a corner moved. One on the outline goes to the nearest place on its ring."""
        self._changeable(number)
        if number in self.on_outline:
            rings = shapely.get_rings(airspace)
            ring = rings[shapely.distance(rings, shapely.Point(self.points[number].at)).argmin()]
            to = spot(ring.interpolate(ring.project(shapely.Point(to))).coords)
        elif not airspace.contains(shapely.Point(to)) or airspace.boundary.dwithin(
            shapely.Point(to), 2 * TOUCH_NM
        ):
            raise Refused(_TANGLED)
        if any(
            math.dist(to, each.at) < _LEAST_EDGE_NM for other, each in self.points.items() if other != number
        ):
            raise Refused("That is the place of another corner.")
        return self.with_point(number, at=to)

    def added(self, ends: tuple[int, int], near: Place) -> Self:
        """Return the graph with a new corner on an edge."""
        edge = next(each for each in self.edges if each.ends == ends)
        if edge.locked:
            raise Refused("That boundary is locked.")
        number, at = max(self.points) + 1, place_on([self.points[each].at for each in ends], near)
        halves = [Edge(ends=pair, sides=edge.sides) for pair in ((ends[0], number), (number, ends[1]))]
        edges = [each for each in self.edges if each is not edge] + halves
        return self.model_copy(update={"points": self.points | {number: Point(at=at)}, "edges": edges})

    def removed(self, number: int) -> Self:
        self._changeable(number)
        if self.is_junction(number):
            raise Refused("Boundaries end or meet there, so that junction can be moved but not removed.")
        kept, gone = self.edges_at(number)
        far = gone.ends[gone.ends[0] == number]
        one, other = (far if end == number else end for end in kept.ends)
        edges = [
            *(each for each in self.edges if number not in each.ends),
            Edge(ends=(one, other), sides=kept.sides),
        ]
        points = {each: point for each, point in self.points.items() if each != number}
        return self.model_copy(update={"points": points, "edges": edges})

    def with_boundary_locked(self, ends: tuple[int, int], locked: bool) -> Self:
        """Return the graph with the lock set on the whole boundary between an edge's two sectors."""
        sides = next(set(each.sides) for each in self.edges if each.ends == ends)
        edges = [
            each.model_copy(update={"locked": locked}) if set(each.sides) == sides else each
            for each in self.edges
        ]
        return self.model_copy(update={"edges": edges})


def _outline_through(airspace: shapely.Polygon, ends: np.ndarray) -> list[shapely.LineString]:
    """Return the sides of the outline, split at some points on it. They replace any corner as near."""
    rings, sides = shapely.get_rings(airspace), []
    nearest = shapely.distance(shapely.points(ends)[:, None], rings).argmin(axis=1)
    for number, ring in enumerate(rings):
        own, corners = np.unique(ends[nearest == number], axis=0), np.array(ring.coords)
        apart = np.hypot(*(corners[:-1, None] - own).T).min(axis=0, initial=np.inf) > 5 * SAME_NM
        stops = np.r_[stops_of(corners)[:-1][apart], ring.project(shapely.points(own))]
        points = np.vstack([corners[:-1][apart], own])[np.argsort(stops, kind="stable")]
        pairs = np.stack([points, np.roll(points, -1, axis=0)], axis=1)
        sides += [*shapely.linestrings(pairs[(pairs[:, 0] != pairs[:, 1]).any(axis=1)])]
    return sides

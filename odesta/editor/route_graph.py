"""Routes as points that they share, so that routes which share a leg move together."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Self

import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import turned_round
from odesta.design import Design, Lock, NamedPoint, Route
from odesta.editor.points import Frozen, Place, Point, Refused, place_on
from odesta.geometry.segments import TOUCH_NM, spot
from odesta.rules.forest import Forest
from odesta.rules.tree import Branch

_LEAST_LEG_NM = 0.01
_ONTO_CENTRE_LINE_NM = 0.5


class RouteGraph(Frozen):
    """The arrival routes and the designed SIDs of one configuration. Each path runs towards its runway."""

    points: dict[int, Point] = {}
    paths: dict[str, list[int]] = {}
    sids: list[str] = []
    locked_routes: list[str] = []

    @classmethod
    def of(cls, problem: Problem, design: Design) -> Self:
        places: list[Place] = []
        paths: dict[str, list[int]] = {}

        def add(branch: Branch, onward: list[int]) -> None:
            ends = [*branch.legs[:, 0], *branch.legs[-1:, 1]]
            if onward and ends and math.dist(ends[-1], places[onward[0]]) < TOUCH_NM:
                ends.pop()
            elif ends:
                onward = []  # a given route may stop short of the others
            path = [*range(len(places), len(places) + len(ends)), *onward]
            places.extend(map(spot, ends))
            paths.update({} if branch.feeders else dict.fromkeys(branch.entries, path))
            for feeder in branch.feeders:
                add(feeder, path)

        sids = (
            Forest(problem, problem.departures, turned_round(design.departures)).trees
            if design.departures
            else []
        )
        for tree in (*(Forest.of_arrivals(problem, design.routes).trees if design.routes else ()), *sids):
            add(tree.branches[-1], [])
        locked = [lock.points[0] for lock in design.locks if lock.kind == "waypoint"]
        points = {
            number: Point(
                at=at,
                locked=any(math.dist(at, each) < TOUCH_NM for each in locked),
                name=next(
                    (each.name for each in design.waypoint_names if math.dist(at, each.at) < TOUCH_NM), ""
                ),
            )
            for number, at in enumerate(places)
        }
        lines = [lock.shape for lock in design.locks if lock.kind == "route"]
        return cls(
            points=points,
            paths={route.name: paths[route.name] for route in (*design.routes, *design.departures)},
            sids=[route.name for route in design.departures],
            locked_routes=[
                r.name
                for r in (*design.routes, *design.departures)
                if any(r.line.hausdorff_distance(each) < 0.1 for each in lines)
            ],
        )

    def _line(self, name: str) -> shapely.LineString:
        return shapely.LineString([self.points[number].at for number in self.paths[name]])

    def design(self) -> Design:
        """Return the routes and the SIDs, with their locks and the names given to their waypoints."""
        locks = [Lock("route", tuple(self._line(name).coords), name) for name in self.locked_routes]
        locks += [Lock("waypoint", (each.at,)) for each in self.points.values() if each.locked]
        return Design(
            routes=tuple(Route(name, self._line(name)) for name in self.paths if name not in self.sids),
            departures=tuple(Route(name, self._line(name).reverse()) for name in self.sids),
            locks=tuple(locks),
            waypoint_names=tuple(
                NamedPoint(each.name, each.at) for each in self.points.values() if each.name
            ),
        )

    def routes_through(self, *numbers: int) -> list[str]:
        return [name for name, path in self.paths.items() if set(numbers) <= set(path)]

    def legs(self) -> list[tuple[int, int]]:
        return list(dict.fromkeys(leg for path in self.paths.values() for leg in pairwise(path)))

    def is_end(self, number: int) -> bool:
        """Return whether a point is an entry, an exit or a threshold, whose place the case fixes."""
        return any(number in (path[0], path[-1]) for path in self.paths.values())

    def is_merge(self, number: int) -> bool:
        return sum(head == number for _, head in self.legs()) > 1

    def is_held(self, *numbers: int) -> bool:
        """Return whether a point is locked, or whether a point or a leg is on a locked route."""
        on_locked = set(self.routes_through(*numbers)) & set(self.locked_routes)
        return bool(on_locked or (not numbers[1:] and self.points[numbers[0]].locked))

    def _changeable(self, number: int) -> None:
        if self.is_end(number):
            raise Refused("The case fixes the entries, the exits and the runways.")
        if self.is_held(number):
            raise Refused("That waypoint is locked, or on a locked route.")

    def with_point(self, number: int, **fields: object) -> Self:
        return self.model_copy(
            update={"points": self.points | {number: self.points[number].model_copy(update=fields)}}
        )

    def moved(self, number: int, to: Place) -> Self:
        self._changeable(number)
        others = (
            self.points[each].at for leg in self.legs() if number in leg for each in leg if each != number
        )
        if any(math.dist(to, each) < _LEAST_LEG_NM for each in others):
            raise Refused("That is the place of the next waypoint.")
        return self.with_point(number, at=to)

    def guided(self, problem: Problem, number: int, to: Place) -> Place:
        """Return where a dragged waypoint goes. The last before a runway snaps to the centre line."""
        for end in (self.points[path[-1]].at for path in self.paths.values() if path[-2:-1] == [number]):
            for system in (*problem.arrivals, *problem.departures):
                way = (system.final_start - system.threshold) / system.final_nm
                on_line = system.threshold + way * max(float(way @ (to - system.threshold)), system.final_nm)
                is_own = math.dist(end, system.threshold) < TOUCH_NM
                if is_own and math.dist(to, on_line) < _ONTO_CENTRE_LINE_NM:
                    return spot(on_line)
        return to

    def added(self, leg: tuple[int, int], near: Place) -> Self:
        """Return the graph with a new waypoint on a leg."""
        if self.is_held(*leg):
            raise Refused("That leg is on a locked route.")
        number, at = max(self.points) + 1, place_on([self.points[each].at for each in leg], near)
        paths = {name: list(_with_inserted(path, leg, number)) for name, path in self.paths.items()}
        return self.model_copy(update={"points": self.points | {number: Point(at=at)}, "paths": paths})

    def removed(self, number: int) -> Self:
        self._changeable(number)
        if self.is_merge(number):
            raise Refused("Routes merge there, so that waypoint can be moved but not removed.")
        paths = {name: [each for each in path if each != number] for name, path in self.paths.items()}
        points = {each: point for each, point in self.points.items() if each != number}
        return self.model_copy(update={"points": points, "paths": paths})

    def with_route_locked(self, name: str, locked: bool) -> Self:
        if name not in self.paths:
            raise Refused("There is no such route; reload the page.")
        names = [each for each in self.paths if (locked if each == name else each in self.locked_routes)]
        return self.model_copy(update={"locked_routes": names})


def _with_inserted(path: list[int], leg: tuple[int, int], number: int) -> Iterator[int]:
    yield path[0]
    for pair in pairwise(path):
        yield from (number, pair[1]) if pair == leg else pair[1:]

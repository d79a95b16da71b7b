"""A draft, which is a design in the terms of the search off the grid, and the ways to and from a `Design`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from odesta.case.route_system import RouteSystem, nearest_system, thresholds_of
from odesta.design import Route
from odesta.geometry.arrays import Flags, Floats
from odesta.geometry.segments import TOUCH_NM
from odesta.off_grid.records import CORNER, EDGE, NODE, THRESHOLD, Record, records
from odesta.rules.tree import Branch, Tree

IN_LINE = 1e-4
"""The sine of an angle that is no more than the rounding of written coordinates can make."""


@dataclass(frozen=True, eq=False)
class Draft:
    """The nodes, corners and edges of a sketch, with its figures once it has been scored."""

    nodes: Record
    corners: Record = field(default_factory=lambda: records(CORNER, 0))
    edges: Record = field(default_factory=lambda: records(EDGE, 0))
    cost: float = math.inf
    merit: float = math.inf
    """The cost with the price of the draft's points."""
    fault: float = math.inf
    areas: Floats = field(default_factory=lambda: np.zeros(0))
    loads: Floats = field(default_factory=lambda: np.zeros(0))
    """The sectors' areas and their taskloads, each in rising order."""

    @cached_property
    def merge_order(self) -> frozenset[tuple[int, int]]:
        """For each merge, its entries as bits and its side of the centreline; and those of each runway."""
        nodes = self.nodes
        bits, last, onward = [0] * len(nodes), {}, nodes["onward"].tolist()
        for entry in np.flatnonzero(nodes["feeders"] == 0).tolist():
            node = entry
            while node != THRESHOLD:
                last[int(nodes["runway"][entry])] = node
                bits[node], node = bits[node] | 1 << entry, onward[node]
        order = {(bits[node], -1 - runway) for runway, node in last.items()}
        for node in (np.flatnonzero(nodes["feeders"][1:] > 1) + 1).tolist():
            final = nodes[last[nodes["runway"][node]]]
            order.add(
                (
                    bits[node],
                    int(((nodes["at"][node] - final["head"]) * final["way"].conjugate()).imag > 1e-6),
                )
            )
        return frozenset(order)


def as_complex(points: Floats) -> Record:
    return points[..., 0] + 1j * points[..., 1]


def as_pairs(points: Record) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def is_near(points: Record, others: ArrayLike) -> Flags:
    """Return which of some points touch any of some others."""
    return np.abs(points[:, None] - np.asarray(others, complex)).min(axis=1, initial=np.inf) < TOUCH_NM


def nodes_of(
    groups: Sequence[Sequence[Route]],
    threshold: Floats,
    systems: Sequence[RouteSystem] = (),
    kept: ArrayLike = (),
) -> Record:
    """Return the nodes of some groups of routes, without those where nothing happens, unless `kept`.

    Given systems, the one group is their trees, which are to be moved. Otherwise the routes may be any lines.
    """
    names = list(systems[0].demand) if systems else []
    places = as_complex(np.vstack([threshold, *(systems[0].fixes if systems else ())])).tolist()
    onward, runways, phantoms = [THRESHOLD] * len(places), [0] * len(places), []

    def add_node(at: complex, head: int, runway: int) -> int:
        places.append(at)
        onward.append(head)
        runways.append(runway)
        return len(places) - 1

    def add_branch(branch: Branch, head: int, runway: int) -> None:
        legs = as_complex(branch.legs)[::-1]
        if not systems and len(legs) and abs(legs[0, 1] - places[head]) > TOUCH_NM:
            phantoms.append(head := add_node(legs[0, 1], head, runway))
        turns = np.r_[~_in_line(np.diff(legs)[1:, 0], np.diff(legs)[:-1, 0]), True][: len(legs)]
        for tail in legs[turns | is_near(legs[:, 0], kept), 0]:
            if systems and not branch.feeders and tail == legs[-1, 0]:
                entry = 1 + names.index(branch.entries[0])
                onward[entry], runways[entry] = head, runway
            else:
                head = add_node(tail, head, runway)
        for feeder in branch.feeders:
            add_branch(feeder, head, runway)

    for routes in groups:
        ends = [nearest_system(systems, route.line.coords[-1]) if systems else 0 for route in routes]
        for runway in sorted(set(ends)):
            tree = Tree([route for route, end in zip(routes, ends, strict=True) if end == runway])
            add_branch(tree.branches[-1], THRESHOLD, runway)
    nodes = records(NODE, len(places), at=places, onward=onward, runway=runways)
    ways = nodes["at"] - nodes["at"][onward]
    if systems:
        last = np.flatnonzero(nodes["onward"] == THRESHOLD)[1:]
        ways[last] = nodes["at"][last] - as_complex(thresholds_of(systems))[nodes["runway"][last]]
        nodes["demand"][1 : len(names) + 1] = list(systems[0].demand.values())
    nodes["straight"], nodes["phantom"][phantoms] = _in_line(ways, ways[onward]), True
    return nodes


def _in_line(ways: Record, others: Record) -> Record:
    turns = ways * others.conj()
    return np.abs(turns.imag) < IN_LINE * turns.real


def routes_of(nodes: Record, systems: Sequence[RouteSystem]) -> tuple[Route, ...]:
    places, routes = as_pairs(nodes["at"]), []
    for entry, name in enumerate(systems[0].demand, 1):
        path = [entry]
        while nodes["onward"][path[-1]] != THRESHOLD:
            path.append(int(nodes["onward"][path[-1]]))
        threshold = systems[nodes["runway"][path[-1]]].threshold
        routes.append(Route(name, shapely.LineString([*places[path], threshold])))
    return tuple(routes)

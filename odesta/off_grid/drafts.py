"""A draft, which is a design in the terms of the search off the grid, and the ways to and from a `Design`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from odesta.case.route_system import RouteSystem
from odesta.design import Route
from odesta.geometry.arrays import Floats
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
    def merge_order(self) -> frozenset[tuple[int, bool]]:
        """For each merge, the entries that pass it, as bits, and whether it is left of the centreline."""
        nodes = self.nodes
        bits, onward = [0] * len(nodes), nodes["onward"].tolist()
        for entry in np.flatnonzero(nodes["feeders"] == 0).tolist():
            node = entry
            while node != THRESHOLD:
                bits[node], node = bits[node] | 1 << entry, onward[node]
        axis = nodes["way"][nodes["feeder"][THRESHOLD]]
        left = ((nodes["at"] - nodes["at"][THRESHOLD]) * axis.conjugate()).imag > 1e-6
        return frozenset((bits[node], bool(left[node])) for node in np.flatnonzero(nodes["feeders"] > 1))


def as_complex(points: Floats) -> Record:
    return points[..., 0] + 1j * points[..., 1]


def as_pairs(points: Record) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def nodes_of(routes: Sequence[Route], threshold: Floats, system: RouteSystem | None = None) -> Record:
    """Return the nodes of some routes, without those at which nothing happens.

    Given a system, the routes are its legal tree and are to be moved. Otherwise they may be any lines.
    """
    names = list(system.demand) if system else []
    places = as_complex(np.vstack([threshold, *(system.fixes if system else ())])).tolist()
    onward, phantoms = [THRESHOLD] * len(places), []

    def add_node(at: complex, head: int) -> int:
        places.append(at)
        onward.append(head)
        return len(places) - 1

    def add_branch(branch: Branch, head: int) -> None:
        legs = as_complex(branch.legs)[::-1]
        if len(legs) and abs(legs[0, 1] - places[head]) > TOUCH_NM:
            phantoms.append(head := add_node(legs[0, 1], head))
        for tail in legs[np.r_[~_in_line(np.diff(legs)[1:, 0], np.diff(legs)[:-1, 0]), True][: len(legs)], 0]:
            if system and not branch.feeders and tail == legs[-1, 0]:
                onward[1 + names.index(branch.entries[0])] = head
            else:
                head = add_node(tail, head)
        for feeder in branch.feeders:
            add_branch(feeder, head)

    for root in Tree(routes).branches[-1:]:
        add_branch(root, THRESHOLD)
    nodes = records(NODE, len(places), at=places, onward=onward)
    ways = nodes["at"] - nodes["at"][onward]
    nodes["straight"], nodes["phantom"][phantoms] = _in_line(ways, ways[onward]), True
    nodes["demand"][1 : len(names) + 1] = list(system.demand.values()) if system else []
    return nodes


def _in_line(ways: Record, others: Record) -> Record:
    turns = ways * others.conj()
    return np.abs(turns.imag) < IN_LINE * turns.real


def routes_of(draft: Draft, system: RouteSystem) -> tuple[Route, ...]:
    places, routes = as_pairs(draft.nodes["at"]), []
    for entry, name in enumerate(system.demand, 1):
        path = [entry]
        while path[-1] != THRESHOLD:
            path.append(int(draft.nodes["onward"][path[-1]]))
        routes.append(Route(name, shapely.LineString(places[path])))
    return tuple(routes)

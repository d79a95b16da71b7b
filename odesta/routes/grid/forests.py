"""A tree on the grid for each runway, where those clash, and the legs that are in another's way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from odesta.case.cones import SAME_FT
from odesta.case.problem import Problem
from odesta.case.route_system import turned_round
from odesta.case.runway_pairs import APART_FT, runway_pair
from odesta.design import Design, Route
from odesta.geometry.arrays import Flags, Floats
from odesta.geometry.segments import TOUCH_NM, as_lines, points_at
from odesta.routes.grid.network import FINAL, Network
from odesta.routes.grid.trees import GridTree
from odesta.rules.assessment import forest_checks
from odesta.rules.flightpaths import flightpath
from odesta.rules.forest import Forest

_STEP_NM = 0.5


class Clash(NamedTuple):
    """A place at which one of two trees has to give way. If both are the same, it must change there."""

    one: GridTree
    other: GridTree
    at: tuple[float, float]


@dataclass(frozen=True, eq=False)
class GridForest:
    """A tree for each runway that is used. Each is legal by itself. A program may add trees of SIDs."""

    problem: Problem
    trees: tuple[GridTree, ...]

    @cached_property
    def cost(self) -> float:
        return sum(tree.cost for tree in self.trees if not tree.network.system.outbound)

    def design(self) -> Design:
        routes = {route.name: route for tree in self.trees for route in tree.design().routes}
        in_order = tuple(routes[name] for name in self.problem.demand if name in routes)
        sids = turned_round([route for name, route in routes.items() if name not in self.problem.demand])
        return Design(in_order, route_grid=self.trees[0].network.points.grid, departures=sids)

    def with_tree(self, old: GridTree, new: GridTree) -> "GridForest":
        return GridForest(self.problem, tuple(new if tree is old else tree for tree in self.trees))

    @cached_property
    def _forest(self) -> Forest:
        return Forest.of_arrivals(self.problem, self.design().routes)

    def _tree_of(self, route: Route) -> GridTree:
        return next(tree for tree in self.trees if route.name in tree.names)

    def plain_clashes(self) -> Iterator[Clash]:
        """Yield the clashes that two trees have whatever the others do. They are quick to find."""
        routes, altitudes = self._forest.routes, self._forest.altitudes
        for touch in altitudes.touches:
            yield Clash(
                self._tree_of(routes[touch.routes[0]]), self._tree_of(routes[touch.routes[1]]), touch.at
            )
        for each in altitudes.hopeless():
            pair = int(each.nm.sum(axis=1).argmin())
            one, other = (routes[number] for number in each.routes[pair])
            ends = (
                route.line.reverse().interpolate(nm)
                for route, nm in zip((one, other), each.nm[pair], strict=True)
            )
            middle = shapely.multipoints(list(ends)).centroid
            yield Clash(self._tree_of(one), self._tree_of(other), (middle.x, middle.y))

    @cached_property
    def clash(self) -> Clash | None:
        """The first clash, or None if the forest keeps every rule."""
        if len(self.trees) == 1:
            return None
        if found := next(self.plain_clashes(), None):
            return found
        routes = {route.name: route for route in self._forest.routes}
        for each in self._forest.altitudes.passes:
            if each.apart_ft < APART_FT - SAME_FT:
                upper, lower = (self._tree_of(routes[path.name]) for path in (each.upper, each.lower))
                return Clash(upper, lower, each.at)
        for check in forest_checks(self._forest):
            for violation in check.violations or ():
                at = violation.at or (0.0, 0.0)
                nearest = min(routes.values(), key=lambda route: route.line.distance(shapely.Point(at)))
                return Clash(self._tree_of(nearest), self._tree_of(nearest), at)
        return None


def legs_at(tree: GridTree, place: tuple[float, float]) -> Flags:
    """Return the copies of the leg of a tree that is nearest to a place, of those before the final."""
    network, legs = tree.network, tree.legs[tree.legs != FINAL]
    nearest = legs[shapely.distance(as_lines(network.segments[legs]), shapely.Point(place)).argmin()]
    return (network.ends == network.ends[nearest]).all(axis=1)


def _along(tree: GridTree) -> tuple[Floats, Floats, Floats, Floats]:
    """Return places along a tree, their distances to go, and the lowest and the highest altitude there."""
    network, parts = tree.network, []
    for route in tree.design().routes:
        path = flightpath(network.problem, network.system.outwards(route), outbound=False)
        nm = np.linspace(0, path.line.length, math.ceil(path.line.length / _STEP_NM) + 1)
        parts.append((points_at(np.array(path.line.coords), nm), nm, *path.window(nm)))
    places, nm, low_ft, high_ft = map(np.concatenate, zip(*parts, strict=True))
    return places, nm, low_ft, high_ft


def in_the_way(network: Network, others: Sequence[GridTree]) -> Flags:
    """Return the legs that could pass neither over nor under some trees, on their shortest way in."""
    case, cone, banned = network.problem.case, network.system.cone, np.zeros(len(network.ends), bool)
    live = np.flatnonzero(np.isfinite(network.shortest_nm) & (network.legs.users > 0))[1:]
    counts = np.ceil(network.length_nm[live] / _STEP_NM).astype(np.int64) + 1
    leg = np.repeat(live, counts)
    share = (np.arange(len(leg)) - np.repeat(counts.cumsum() - counts, counts)) / np.repeat(
        counts - 1, counts
    )
    tails, heads = network.segments[leg, 0], network.segments[leg, 1]
    index = KDTree(heads + (tails - heads) * share[:, None])
    own_nm = network.shortest_nm[leg] + share * network.length_nm[leg]
    for other in others:
        places, other_nm, low_ft, high_ft = _along(other)
        exempt_nm, least_nm = runway_pair(case, network.system, other.network.system)
        near = index.sparse_distance_matrix(
            KDTree(places), case.routes.apart_nm - TOUCH_NM, output_type="ndarray"
        )
        near = near[(own_nm[near["i"]] >= exempt_nm[0]) | (other_nm[near["j"]] >= exempt_nm[1])]
        nm, place = own_nm[near["i"]], near["j"]
        rooms = cone.high_ft(nm) - low_ft[place], high_ft[place] - cone.low_ft(nm)
        banned[np.intersect1d(*(leg[near["i"]][room < APART_FT - SAME_FT] for room in rooms))] = True
        if least_nm:
            inner = live[network.shortest_nm[live] < exempt_nm[0]]
            lines = (substring(each.line.reverse(), 0, exempt_nm[1]) for each in other.design().routes)
            banned[inner] |= shapely.dwithin(
                as_lines(network.segments[inner]), shapely.union_all(list(lines)), least_nm
            )
    return banned

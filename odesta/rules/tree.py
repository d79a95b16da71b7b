"""The tree that a set of routes forms, found from their lines alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.design import Route
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import (
    NO_SEGMENTS,
    SAME_DEG,
    SAME_NM,
    bearings,
    lengths,
    points_at,
    segments_of,
    shared_lengths,
    stops_of,
    turn,
)
from odesta.rules.altitudes import Altitudes
from odesta.rules.costs import route_cost
from odesta.rules.flightpaths import Flightpath


@dataclass(frozen=True, eq=False)
class Branch:
    """A stretch from an entry or a merge to the next merge or the threshold, and who flies it."""

    entries: tuple[str, ...]
    legs: Floats
    feeders: tuple["Branch", ...]
    """The branches that merge at its start."""
    start: Floats
    to_go_nm: float
    """The distance from the branch's start to the threshold."""

    @property
    def names(self) -> str:
        return ", ".join(self.entries)


def _between(route: Route, far: float, near: float) -> Floats:
    """Return a route's points from one distance to go to a lesser one, in the order flown."""
    points = np.array(route.line.coords)[::-1, :2]
    stops = stops_of(points)
    inner = stops[(stops > near + SAME_NM) & (stops < far - SAME_NM)]
    return points_at(points, np.concatenate([[far], inner[::-1], [near]]))


class Tree:
    """The branches and merges of any routes; they need not be legal or follow a grid."""

    def __init__(self, routes: Sequence[Route]) -> None:
        self.routes = tuple(routes)
        self.shared_nm = shared_lengths([route.line.reverse() for route in routes])
        """How far each two routes run together to the threshold. The diagonal has their lengths."""
        self.branches: list[Branch] = []
        """All branches, each listed after those that feed it."""
        if routes:
            self._grow(list(range(len(routes))), 0.0)

    def _grow(self, group: list[int], near: float) -> Branch:
        far = float(self.shared_nm[np.ix_(group, group)].min())
        feeders, left = [], group if len(group) > 1 else []
        while left:
            together = [i for i in left if i == left[0] or self.shared_nm[left[0], i] > far + SAME_NM]
            if len(together) == len(group):  # nearly equal lines: together with the first, not with all
                together = together[:1]
            feeders.append(self._grow(together, far))
            left = [i for i in left if i not in together]
        points = _between(self.routes[group[0]], far, near)
        names = tuple(self.routes[i].name for i in group)
        self.branches.append(Branch(names, segments_of(points), tuple(feeders), points[0], far))
        return self.branches[-1]

    @cached_property
    def merges(self) -> list[Branch]:
        """The branches that start at a merge, nearest to the threshold first."""
        ends = np.array([route.line.coords[-1][:2] for route in self.routes]).reshape(-1, 2)
        one_end = (np.abs(ends - ends[:1]) <= SAME_NM).all()  # else the last branch only gathers the others
        merges = (branch for branch in self.branches if branch.feeders and (one_end or branch.to_go_nm))
        return sorted(merges, key=lambda branch: branch.to_go_nm)

    @cached_property
    def legs(self) -> Floats:
        """Every leg of the tree, once."""
        return np.concatenate([NO_SEGMENTS, *(branch.legs for branch in self.branches)])

    @cached_property
    def owners(self) -> list[Branch]:
        """The branch of each leg."""
        return [branch for branch in self.branches for _ in branch.legs]

    @cached_property
    def to_go_nm(self) -> Floats:
        """For each leg, the distance to the threshold from its start and from its end."""
        of_branches = (each.to_go_nm - np.cumsum(lengths(each.legs)) for each in self.branches)
        ends = np.concatenate([[], *of_branches])
        return np.column_stack([ends + lengths(self.legs), ends])

    @property
    def length_nm(self) -> float:
        return float(lengths(self.legs).sum())


class SystemTree(Tree):
    """The routes of one route system, which is what the route rules are checked on.

    `slack_deg` is how far an angle may miss its limit, and the least change of heading that is a turn.
    `together` gives the altitudes of all runways' routes, if there are others that the profiles depend on.
    """

    def __init__(
        self,
        problem: Problem,
        system: RouteSystem,
        routes: Sequence[Route],
        slack_deg: float = SAME_DEG,
        together: Callable[[], Altitudes] | None = None,
    ) -> None:
        super().__init__(routes)
        self._together = together
        self.problem, self.case, self.system, self.slack_deg = problem, problem.case, system, slack_deg

    @cached_property
    def turns(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each route, the places and sizes of its turns and the distance flown to each."""
        return [turns_of(route, self.slack_deg) for route in self.routes]

    @cached_property
    def altitudes(self) -> Altitudes:
        """The profiles of the tree's routes, with those of the traffic that goes the other way."""
        own, others = [self.system.outwards(route) for route in self.routes], self.system.opposing
        if self._together:
            found = self._together()
            routes = {path.name: path.profile for path in found.routes}
            own = [route._replace(profile=routes[route.name]) for route in own]
            others = tuple(
                sid._replace(profile=path.profile) for sid, path in zip(others, found.sids, strict=True)
            )
        return Altitudes(self.problem, *((others, own) if self.system.outbound else (own, others)))

    @property
    def flightpaths(self) -> list[Flightpath]:
        """The tree's own routes with their profiles, each read from the runway outwards."""
        return self.altitudes.sids if self.system.outbound else self.altitudes.routes

    def flow(self, branch: Branch) -> float:
        """Return the demand that flies a branch."""
        return sum(self.system.demand[name] for name in branch.entries)


def mean_flown_nm(trees: Sequence[SystemTree]) -> float:
    """Return the mean length of some trees' routes, weighted by their demand if they have any."""
    flown, demand = np.array([(r.line.length, t.system.demand[r.name]) for t in trees for r in t.routes]).T
    return float(np.average(flown, weights=demand if demand.any() else None))


def cost_of_trees(trees: Sequence[SystemTree]) -> float:
    """Return the route cost of some trees taken together; 0 for none."""
    return route_cost(trees[0].case, mean_flown_nm(trees), sum(t.length_nm for t in trees)) if trees else 0.0


def turns_of(route: Route, slack_deg: float = SAME_DEG) -> tuple[Floats, Floats, Floats]:
    """Return the places of a route's turns, their sizes in degrees, and the distance flown to each."""
    legs = segments_of(route.line.coords)
    heading = bearings(legs)
    size = np.abs(turn(heading[:-1], heading[1:]))
    real = size > slack_deg
    return legs[1:, 0][real], size[real], np.cumsum(lengths(legs))[:-1][real]

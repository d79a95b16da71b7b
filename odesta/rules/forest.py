"""A forest, which is the trees of routes to all runways, or those of the SIDs from all runways."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem, nearest_system
from odesta.case.schema import Case
from odesta.design import Route
from odesta.geometry.segments import SAME_DEG
from odesta.rules.altitudes import Altitudes
from odesta.rules.tree import SystemTree, cost_of_trees

_GIVEN_SLACK_DEG = 0.2
"""How far an angle of a user's route may miss its limit. Published tracks are only good to a tenth."""


def slack_deg(given: bool) -> float:
    """Return by how much an angle may miss its limit."""
    return _GIVEN_SLACK_DEG if given else SAME_DEG


class Forest:
    """Some routes, shared among route systems by the threshold nearest to where each ends."""

    def __init__(
        self,
        problem: Problem,
        systems: Sequence[RouteSystem],
        routes: Sequence[Route],
        given: bool = False,
    ) -> None:
        self.problem, self.systems, self.routes = problem, systems, tuple(routes)
        self.given = given
        """Whether a user gave the routes, which then need not form trees."""
        self.runway_numbers = [nearest_system(systems, route.line.coords[-1]) for route in routes]
        """For each route, the number of its system."""

    @classmethod
    def of_arrivals(cls, problem: Problem, routes: Sequence[Route], given: bool = False) -> "Forest":
        return cls(problem, problem.arrivals, routes, given)

    @property
    def case(self) -> Case:
        return self.problem.case

    @cached_property
    def trees(self) -> list[SystemTree]:
        """The tree of each system that has routes. Fixes that have no route count for the first."""
        trees: list[SystemTree] = []
        unserved = {name for each in self.systems for name in each.demand} - {r.name for r in self.routes}
        for number in np.unique(self.runway_numbers).tolist():
            own = [route for route, n in zip(self.routes, self.runway_numbers, strict=True) if n == number]
            system = self.systems[number]
            if not system.outbound:
                system = system.only({*(route.name for route in own), *(() if trees else unserved)})
            together = (lambda: self.altitudes) if self._has_several_arrival_trees else None
            trees.append(SystemTree(self.problem, system, own, slack_deg(self.given), together))
        return trees

    @property
    def _has_several_arrival_trees(self) -> bool:
        return len(set(self.runway_numbers)) > 1 and not self.systems[0].outbound

    @cached_property
    def altitudes(self) -> Altitudes:
        """The profiles of all the arrival routes, in their order, and of the SIDs."""
        if self.routes and not self._has_several_arrival_trees:
            return self.trees[0].altitudes
        each = zip(self.routes, self.runway_numbers, strict=True)
        outwards = [self.systems[number].outwards(route) for route, number in each]
        return Altitudes(self.problem, outwards, self.systems[0].opposing if outwards else ())

    @cached_property
    def cost(self) -> float:
        """The route cost, which is taken over all the routes together."""
        return cost_of_trees(self.trees)

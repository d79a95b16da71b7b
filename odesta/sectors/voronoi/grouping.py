"""Merging cells into sectors, as a problem on a graph."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx
import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.design import Route
from odesta.geometry.arrays import Floats, Ints, Shapes, totals
from odesta.geometry.segments import SAME_NM, cut_across, near_pairs, segments_of
from odesta.rules.discs import deviation
from odesta.rules.meeting import reentry_rule
from odesta.rules.operational import sector_corner_rule, sid_reentry_rule, watched_sids
from odesta.sectors.cell_rules import CellSides, edges_against_traffic

OUTSIDE, NEXT_ROUTE = -1, -2
NO_STEPS: Ints = np.empty((0, 2), np.int64)
DECIMALS = 9
"""Deviations that agree to this many decimals tie."""


@dataclass(frozen=True, order=True)
class Grouping:
    """A sector for each cell. The lesser of two groupings is the better."""

    reenters: bool
    deviation: float
    boundary_nm: float
    labels: tuple[int, ...] = field(repr=False)
    """Sectors are numbered in the order of their first cells, so equal groupings have equal labels."""


@dataclass(frozen=True, eq=False)
class GroupingProblem:
    """The task of splitting the cells into `count` connected sectors of even load."""

    loads: Floats
    shared: Floats
    """The length of the common edge of each two cells, as a matrix."""
    count: int
    steps: Ints
    """The routes' stretches in order. Each is in two cells: the same twice, unless it is on an edge."""
    reenters_elsewhere: bool = False
    """Whether a route re-enters a sector that is not part of the problem."""

    @property
    def mean(self) -> float:
        return float(self.loads.sum()) / self.count

    @cached_property
    def graph(self) -> "nx.Graph[int]":
        return nx.from_numpy_array(self.shared)

    @cached_property
    def parts(self) -> list[list[int]]:
        return sorted(map(sorted, nx.connected_components(self.graph)))

    @cached_property
    def unit(self) -> float:
        """An amount of which every load is a multiple, or 0."""
        thousandths = self.loads * 1000
        if thousandths.max() > 1e12 or np.abs(thousandths - thousandths.round()).max() > 1e-9:
            return 0.0
        return math.gcd(*thousandths.round().astype(np.int64).tolist()) / 1000

    @property
    def least_deviation(self) -> float:
        """A lower bound on the deviation, from the heaviest cell and from loads that do not divide evenly."""
        if not self.mean:
            return 0.0
        over = math.fmod(round(self.loads.sum() / self.unit), self.count) / self.count if self.unit else 0
        uneven = self.unit * max(over, 1 - over) if over else 0
        return max(uneven, float(self.loads.max()) - self.mean) / self.mean

    def window(self, most_deviation: float) -> tuple[float, float]:
        """Return the least and the greatest load within a deviation, with room for rounding errors."""
        if most_deviation < 0:
            return math.inf, -math.inf
        reach = min(most_deviation, self.count) * self.mean
        low, high = self.mean - reach, self.mean + reach
        if not self.unit:
            return low, high
        room = 1e-6 * self.unit
        return math.ceil(low / self.unit) * self.unit - room, math.floor(high / self.unit) * self.unit + room

    def grouping(self, labels: Ints) -> Grouping:
        labels = np.unique(labels, return_index=True)[1].argsort().argsort()[labels]
        sectors = (np.flatnonzero(labels == number) for number in range(self.count))
        reentry = self.reenters_elsewhere or any(reenters(self.steps, cells) for cells in sectors)
        worst = round(deviation(totals(labels, self.loads)), DECIMALS)
        boundary_nm = round(float(self.shared[labels[:, None] < labels].sum()), DECIMALS)
        return Grouping(reentry, worst, boundary_nm, tuple(labels.tolist()))


def reenters(steps: Ints, cells: Ints) -> bool:
    """Return whether a route enters the sector made of some cells twice."""
    inside = np.isin(steps, cells).any(axis=1)
    route = np.cumsum(steps[:, 0] == NEXT_ROUTE)[inside & ~np.roll(inside, 1)]
    return bool((np.diff(route) == 0).any())


def steps_by_rule(problem: Problem, routes: tuple[Route, ...], cells: Shapes) -> dict[str, Ints]:
    """Return `GroupingProblem.steps` for each rule that some grouping could break, the weightiest first."""
    once, sides = bool(routes) and not problem.case.interaction.allow_reentry, CellSides(cells)
    found = {
        reentry_rule.name: route_steps([segments_of(route.line.coords) for route in routes] * once, cells)
    }
    for name, banned in edges_against_traffic(problem, routes, sides.sides) if routes else ():
        found[name] = _made_up(sides.without_boundary(banned))
    of_sids = route_steps(watched_sids(problem) * once, cells)
    found[sid_reentry_rule.name] = of_sids[of_sids[:, 0] != OUTSIDE]
    found[sector_corner_rule.name] = _made_up(
        sides.without_sharp_corner(sector_corner_rule.limit(problem.case))
    )
    return {name: steps for name, steps in found.items() if len(steps)}


def _made_up(routes: Ints) -> Ints:
    return np.insert(routes, 0, NEXT_ROUTE, axis=1).reshape(-1, 2)


def route_steps(routes: Sequence[Floats], cells: Shapes) -> Ints:
    """Return `GroupingProblem.steps` for the legs of some routes. A row of `NEXT_ROUTE` starts each."""
    steps: list[tuple[int, int]] = []
    rims = shapely.union_all(shapely.boundary(cells))
    for legs in routes:
        pieces = cut_across(legs, rims)[1]
        piece, cell = near_pairs(shapely.points(pieces.mean(axis=1)), cells, SAME_NM)
        steps.append((NEXT_ROUTE, NEXT_ROUTE))
        for number in range(len(pieces)):
            holders = sorted(cell[piece == number].tolist()) or [OUTSIDE]
            if (step := (holders[0], holders[-1])) != steps[-1]:
                steps.append(step)
    return np.array(steps, np.int64).reshape(-1, 2)

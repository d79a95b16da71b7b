"""The discs round the hotspots of `voronoi`, and how much room they leave each piece of boundary."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.geometry.arrays import Floats, totals
from odesta.geometry.segments import SAME_NM, as_lines
from odesta.geometry.voronoi import Diagram, diagram, disc_distances
from odesta.rules.hotspots import Hotspot, places_of
from odesta.rules.voronoi_hotspots import distinct_sites

_FILLED = 0.95
"""The most of the way between two hotspots that their weighted discs may take up."""


@dataclass(frozen=True)
class Piece:
    """A stretch of boundary between two hotspots. It can be moved by `slack_nm` and enter no disc."""

    between: tuple[str, str]
    line: shapely.LineString
    slack_nm: float
    hard: bool


class Discs:
    """A disc round each site. Hotspots at one place share a site, which has the sum of their weights."""

    def __init__(self, problem: Problem, spots: Sequence[Hotspot]) -> None:
        self._problem = problem
        places = places_of(spots)
        firsts, self.site_of = distinct_sites(places)
        self.sites, self.names = places[firsts], [spots[first].name for first in firsts]
        self.weights = totals(self.site_of, np.array([each.weight for each in spots], float))

    @cached_property
    def closest(self) -> tuple[float, str, str]:
        """The most NM of radius for each unit of weight at which no discs meet, and the two nearest sites."""
        gaps = disc_distances(self.sites, self.sites, np.zeros(len(self.sites)))
        np.fill_diagonal(gaps, np.inf)
        with np.errstate(divide="ignore"):
            room = _FILLED * gaps / np.add.outer(self.weights, self.weights)
        one, other = np.unravel_index(room.argmin(), room.shape)
        return float(room[one, other]), self.names[one], self.names[other]

    @cached_property
    def radii(self) -> Floats:
        case = self._problem.case
        if case.voronoi.weighted:
            return min(case.voronoi.nm_per_weight, self.closest[0]) * self.weights
        return np.full(len(self.sites), case.interaction.clearance_nm)

    @cached_property
    def diagram(self) -> Diagram:
        return diagram(self._problem.sectored, self.sites, self.radii)

    def pieces(self, edges: Floats) -> list[Piece]:
        """Join inner edges, each given once or twice, into pieces that have the same two nearest discs."""
        if len(self.sites) < 2 or not len(edges):
            return []
        pairs = np.sort(disc_distances(edges.mean(axis=1), self.sites, self.radii).argsort(axis=1)[:, :2])
        points, found = shapely.points(self.sites), []
        for pair in np.unique(pairs, axis=0):
            lines = shapely.union_all(as_lines(edges[(pairs == pair).all(axis=1)]))
            for line in shapely.get_parts(shapely.line_merge(lines)):
                slack = max(float((shapely.distance(line, points) - self.radii).min()), 0.0)
                hard = slack < self._problem.case.voronoi.hard_nm - SAME_NM
                found.append(Piece((self.names[pair[0]], self.names[pair[1]]), line, slack, hard))
        return found


def alone_hotspots(problem: Problem, spots: Sequence[Hotspot]) -> list[int]:
    """Return the numbers of the hotspots that `voronoi.alone` names, or that took in one which it names."""
    named = set(problem.case.voronoi.alone)
    return [number for number, each in enumerate(spots) if named & {each.name, *each.joined}]


def deviation(amounts: Floats) -> float:
    """Return the greatest distance of some amounts from their mean, as a share of it."""
    return float(np.abs(amounts / amounts.mean() - 1).max()) if amounts.any() else 0.0

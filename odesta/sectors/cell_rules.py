"""The operational rules in the terms of cells, for the searches that give each cell a sector.

Those searches can already keep a route from entering a sector twice. A sharp corner is put in the same form,
as a made-up route that starts in the corner's cell, passes along its two neighbours at once, and comes back.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.design import Route
from odesta.geometry.arrays import Flags, Floats, Ints, Shapes
from odesta.geometry.segments import (
    SAME_DEG,
    SAME_NM,
    as_lines,
    bearings,
    lengths,
    near_pairs,
    ring_segments,
    turn,
)
from odesta.rules import operational
from odesta.rules.operational import climb_outs, edges_near, protected_finals, sector_corner_rule


def edges_against_traffic(
    problem: Problem, routes: tuple[Route, ...], edges: Floats
) -> Iterator[tuple[str, Ints]]:
    """Yield the name of each rule on the final and the SIDs that bans edges, with those that it bans."""
    case, legs = problem.case, operational.watched_legs(problem)
    yield operational.final_clear_rule.name, edges_near(case, protected_finals(problem, routes), edges)
    yield operational.climb_out_rule.name, edges_near(case, climb_outs(problem), edges)
    yield operational.sid_crossing_rule.name, operational.flat_sid_crossings(case, legs, edges)[1]


def sharp_to_outline(problem: Problem, edges: Floats) -> Flags:
    """Return which edges end on the outline at an angle that leaves a sector too sharp a corner."""
    sharp, least_deg = np.zeros(len(edges), bool), sector_corner_rule.limit(problem.case)
    if least_deg and len(edges):
        leaving = np.concatenate([edges, edges[:, ::-1]])
        sides = ring_segments(np.array([problem.sectored]))[1]
        end, side = near_pairs(shapely.points(leaving[:, 0]), as_lines(sides), SAME_NM / 10)
        for directed in (sides[side], sides[side, ::-1]):
            goes_on = np.hypot(*(directed[:, 1] - leaving[end, 0]).T) > SAME_NM
            angle = np.abs(turn(bearings(leaving)[end], bearings(directed)))
            sharp[end[goes_on & (angle < least_deg - SAME_DEG / 2)] % len(edges)] = True
    return sharp


class CellSides:
    """The sides of some cells that tile an airspace, each with its own cell and the one beyond, or -1."""

    def __init__(self, cells: Shapes) -> None:
        cell, sides = ring_segments(cells)
        real = lengths(sides) > SAME_NM
        self.cell, self.sides = cell[real], sides[real]
        rightwards = np.diff(self.sides, axis=1)[:, 0, ::-1] * (1, -1) / lengths(self.sides)[:, None]
        probes = shapely.points(self.sides.mean(axis=1) + SAME_NM / 10 * rightwards)
        side, other = shapely.STRtree(cells).query(probes, "intersects")
        self.beyond = np.full(len(self.cell), -1)
        self.beyond[side] = other

    def without_boundary(self, sides: Ints) -> Ints:
        """Return made-up routes, as three pairs of cells each, that keep some sides from being boundaries."""
        sides = sides[self.beyond[sides] >= 0]
        return _out_and_back(self.cell[sides], self.beyond[sides], self.beyond[sides])

    def without_sharp_corner(self, least_deg: float) -> Ints:
        """Return made-up routes that keep a cell with a sharp corner in one sector with a neighbour."""
        one, other = near_pairs(
            shapely.points(self.sides[:, 1]), shapely.points(self.sides[:, 0]), 2 * SAME_NM
        )
        inside_deg = 180 + turn(bearings(self.sides)[one], bearings(self.sides)[other])
        before, after = self.beyond[one], self.beyond[other]
        sharp = (self.cell[one] == self.cell[other]) & (inside_deg < least_deg - SAME_DEG / 2)
        sharp &= np.maximum(before, after) >= 0
        before, after = np.where(before < 0, after, before), np.where(after < 0, before, after)
        return _out_and_back(self.cell[one][sharp], before[sharp], after[sharp])


def _out_and_back(cell: Ints, one: Ints, other: Ints) -> Ints:
    routes = np.column_stack([cell, cell, np.minimum(one, other), np.maximum(one, other), cell, cell])
    return np.unique(routes, axis=0).reshape(-1, 3, 2)

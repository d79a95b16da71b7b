"""One sector problem, as the kernels read it, and the rules that they test on labels."""

from typing import NamedTuple

import numpy as np

from odesta.arrays import Flags, Floats, Ints, grouped
from odesta.case.scene import Scene
from odesta.compiled import kernel
from odesta.geometry.grid import STEPS
from odesta.rules.costs import Amount, edge_costs
from odesta.sectors.cells import FALLING, RISING, SIDE, Cells

CHEAPER = 1 - 1e-7
"""One cost beats another only if it is below this share of it."""
SLACK = 1e-6
"""A balance may be missed by this much, which is well within what the rules allow."""


class Layout(NamedTuple):
    """How the cells lie. `side_first[c] : side_first[c + 1]` are the sides of cell c."""

    area: Floats
    side_first: Ints
    side_cell: Ints
    side_link: Ints
    link_cells: Ints
    link_edge: Ints
    link_share: Floats
    """The part of its edge that a link counts for."""
    link_kind: Ints
    square: Ints
    patch: Ints
    """Three numberings: cells in one piece of a square, or of a half of it by either diagonal."""
    corners: Ints
    """For each cell, its two corners that are inner grid points, as rows of `wedges`; or -1."""
    wedges: Ints
    """For each inner grid point, the eight cells round it."""


def layout_of(cells: Cells) -> Layout:
    first, order = grouped(cells.link_cells.ravel(), len(cells))
    kind, points = cells.link_kind, cells.vertices[cells.inner_point]
    between = 1e-6 * (STEPS + np.roll(STEPS, -1, axis=0))
    wedges = cells.locate((points[:, None] + between).reshape(-1, 2))
    corners = np.full((len(cells), 2), -1)
    corners[wedges, np.arange(len(wedges)) % 2] = np.arange(len(wedges)) // 8
    return Layout(
        cells.area_nm2,
        first,
        cells.link_cells[:, ::-1].ravel()[order],
        order // 2,
        cells.link_cells,
        cells.link_edge,
        1 / np.bincount(cells.link_edge)[cells.link_edge],
        kind,
        np.unique(cells.triangle // 4, return_inverse=True)[1],
        np.array([cells.joined_by(links) for links in (kind != SIDE, kind == RISING, kind == FALLING)]),
        corners,
        wedges.reshape(-1, 8),
    )


class Visits(NamedTuple):
    """The cells that each route passes, in order: those to its left and to its right."""

    first: Ints
    cells: Ints


NO_VISITS = Visits(np.zeros(1, np.int64), np.zeros((0, 2), np.int64))


class Problem(NamedTuple):
    sectors: int
    load: Floats
    """Of each cell."""
    cost: Floats
    """What each edge adds to the sector cost as a boundary, both sides counted."""
    banned: Flags
    least_load: float
    most_load: Floats
    """For each label, in rising order."""
    least_area: float
    most_reflex: int
    """For each sector, in steps of 45 degrees; -1 if reflex angles are of no account."""
    reflex_cost: float
    visits: Visits
    """Of the routes that may not enter a sector twice."""


def least_load(scene: Scene, mean: Amount) -> Amount:
    rules = scene.case.sectors
    return np.maximum(rules.taskload_balance * mean, rules.min_taskload) - SLACK * mean


def least_area(scene: Scene, mean: Amount) -> Amount:
    rules = scene.case.sectors
    return np.maximum(rules.area_balance * mean, rules.min_area_nm2) - SLACK * mean


def problem_of(scene: Scene, cells: Cells, load: Floats, weights: Floats, banned: Flags) -> Problem:
    """`weights` are the edges' w."""
    rules, count = scene.case.sectors, scene.sector_count
    mean_load, mean_area = float(load.sum()) / count, float(cells.area_nm2.sum()) / count
    return Problem(
        sectors=count,
        load=load,
        cost=2 * edge_costs(scene.case, cells.edge_nm, weights),
        banned=banned | (weights > rules.edge_heat_limit),
        least_load=float(least_load(scene, mean_load)),
        most_load=np.sort(scene.load_limits) + SLACK * mean_load,
        least_area=float(least_area(scene, mean_area)),
        most_reflex=1 << 40 if rules.reflex_cost and rules.reflex_steps < 0 else rules.reflex_steps,
        reflex_cost=float(rules.reflex_cost),
        visits=NO_VISITS,
    )


def greatest_cost(layout: Layout, problem: Problem) -> float:
    """No sectors cost more: every edge a boundary, and every point as reflex as can be."""
    return float(problem.cost.sum()) + 24 * problem.reflex_cost * len(layout.wedges)


def least_share(problem: Problem) -> float:
    """The least load of any sector, given also that the others can hold only so much."""
    return max(problem.least_load, float(problem.load.sum() - problem.most_load[1:].sum()))


def cost_of(layout: Layout, problem: Problem, labels: Ints) -> float:
    """The sector cost of some labels."""
    left, right = labels[layout.link_cells.T]
    cost = float((problem.cost[layout.link_edge] * layout.link_share)[left != right].sum())
    if problem.reflex_cost:
        cost += problem.reflex_cost * sum(reflex_of(layout.wedges, labels, n) for n in range(problem.sectors))
    return cost


class Sectoring(NamedTuple):
    """Labels for the cells, their sector cost, and how far they are from legal: 0 if they are."""

    labels: Ints
    cost: float
    fault: float

    @property
    def merit(self) -> float:
        return merit(self.cost, self.fault)


def merit(cost: float, fault: float) -> float:
    """Orders designs, legal or not; lower is better."""
    return cost if not fault else max(cost, 1e-100) * (1.05 + 0.1 * fault)


@kernel
def count_reentries(visits: Visits, labels: Ints, last_seen: Ints, lowest: int) -> int:
    """How often a route comes back to a sector, of those from `lowest` up. `last_seen` is room to work in."""
    for label in range(len(last_seen)):
        last_seen[label] = -1
    count = 0
    for route in range(len(visits.first) - 1):
        start = visits.first[route]
        for piece in range(start, visits.first[route + 1]):
            for side in range(1 + (visits.cells[piece, 0] != visits.cells[piece, 1])):
                if visits.cells[piece, side] >= 0:
                    label = labels[visits.cells[piece, side]]
                    count += (label >= lowest) & (start <= last_seen[label]) & (last_seen[label] < piece - 1)
                    last_seen[label] = piece
    return count


@kernel
def reflex_at(wedges: Ints, point: int, labels: Ints, label: int) -> int:
    """A sector's reflex angle at an inner grid point, in steps of 45 degrees."""
    total = 0
    for wedge in range(8):
        if labels[wedges[point, wedge]] == label:
            gap = 0
            while labels[wedges[point, (wedge + 1 + gap) & 7]] != label:
                gap += 1
            if 0 < gap < 4:
                total += 4 - gap
    return total


@kernel
def reflex_of(wedges: Ints, labels: Ints, label: int) -> int:
    """The total of a sector's reflex angles, in steps of 45 degrees."""
    total = 0
    for point in range(len(wedges)):
        total += reflex_at(wedges, point, labels, label)
    return total

"""One sector problem, as the kernels read it, and the rules that they test on labels."""

import math
from typing import NamedTuple

import numpy as np

from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.geometry.arrays import Flags, Floats, Ints, grouped
from odesta.geometry.grid import STEPS
from odesta.geometry.kernels import kernel
from odesta.rules import sectors as rules
from odesta.rules.costs import edge_costs
from odesta.sectors.grid.cells import FALLING, RISING, SIDE, GridCells

CHEAPER = 1 - 1e-7
"""One cost beats another only if it is below this share of it."""


class CellLayout(NamedTuple):
    """The cells' geometry as arrays. `side_first[c] : side_first[c + 1]` are the sides of cell c."""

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
    """Three numberings of the cells: by piece of a square, and by piece of a half by either diagonal."""
    corners: Ints
    """For each cell, its two corners that are inner grid points, as rows of `wedges`; or -1."""
    wedges: Ints
    """For each inner grid point, the eight cells round it."""


def layout_of(cells: GridCells) -> CellLayout:
    first, order = grouped(cells.link_cells.ravel(), len(cells))
    kind, points = cells.link_kind, cells.vertices[cells.is_inner_vertex]
    between = 1e-6 * (STEPS + np.roll(STEPS, -1, axis=0))
    wedges = cells.locate((points[:, None] + between).reshape(-1, 2)).reshape(-1, 8)
    corners = np.full((len(cells), 2), -1)
    corners[wedges, np.arange(8) % 2] = np.arange(len(wedges))[:, None]
    sides = first, cells.link_cells[:, ::-1].ravel()[order], order // 2
    links = cells.link_cells, cells.link_edge, 1 / np.bincount(cells.link_edge)[cells.link_edge]
    square = np.unique(cells.triangle // 4, return_inverse=True)[1]
    patch = np.array([cells.joined_by(joins) for joins in (kind != SIDE, kind == RISING, kind == FALLING)])
    return CellLayout(cells.area_nm2, *sides, *links, kind, square, patch, corners, wedges)


class RouteCells(NamedTuple):
    """The cells to the left and right along each route. Rows `first[r] : first[r + 1]` are route r's."""

    first: Ints
    cells: Ints

    def joined(self, more: "RouteCells") -> "RouteCells":
        return RouteCells(
            np.r_[self.first, more.first[1:] + len(self.cells)], np.vstack([self.cells, more.cells])
        )


NO_ROUTE_CELLS = RouteCells(np.zeros(1, np.int64), np.zeros((0, 2), np.int64))


class PartitionProblem(NamedTuple):
    """The task of giving each cell one of `sectors` labels, at the least cost and within the limits."""

    sectors: int
    load: Floats
    """The taskload of each cell."""
    cost: Floats
    """What each edge adds to the sector cost as a boundary, both sides counted."""
    banned: Flags
    least_load: float
    most_load: Floats
    """The greatest taskload allowed for each label, in rising order."""
    least_area: float
    most_reflex: int
    """The limit on a sector's total reflex angle, in steps of 45 degrees; -1 if such angles do not count."""
    reflex_cost: float
    visits: RouteCells
    """The cells passed by the routes that may not enter a sector twice."""


def reflex_steps(case: Case) -> int:
    """Return the limit of the rule `reflex` in a grid's steps of 45 degrees; -1 if there is none."""
    return -1 if math.isinf(limit := rules.reflex_rule.limit(case)) else int(limit / 45 + 1e-3)


def most_edge_heat(case: Case) -> float:
    """Return the limit of the rule `edge_heat`, with room for rounding."""
    return rules.edge_heat_rule.limit(case) * (1 + rules.ENGINE_SLACK)


def partition_problem(
    problem: Problem, cells: GridCells, load: Floats, weights: Floats, banned: Flags
) -> PartitionProblem:
    """Return the problem for the cells' loads and the edges' heat `weights`, with no rule on re-entry."""
    case, count, steps = problem.case, problem.sector_count, reflex_steps(problem.case)
    mean_load, mean_area = float(load.sum()) / count, float(cells.area_nm2.sum()) / count
    return PartitionProblem(
        sectors=count,
        load=load,
        cost=2 * edge_costs(case, cells.edge_nm, weights),
        banned=banned | (weights > most_edge_heat(case)),
        least_load=float(rules.least_taskload(case, mean_load)),
        most_load=rules.most_taskloads(case, count) + rules.ENGINE_SLACK * mean_load,
        least_area=float(rules.least_area(case, mean_area)),
        most_reflex=1 << 40 if case.sectors.reflex_cost and steps < 0 else steps,
        reflex_cost=float(case.sectors.reflex_cost),
        visits=NO_ROUTE_CELLS,
    )


def greatest_cost(layout: CellLayout, partition: PartitionProblem) -> float:
    """Return a cost that no sectors exceed: every edge a boundary, and every point as reflex as can be."""
    return float(partition.cost.sum()) + 24 * partition.reflex_cost * len(layout.wedges)


def cost_of(layout: CellLayout, partition: PartitionProblem, labels: Ints) -> float:
    """Return the sector cost of the cells' labels."""
    left, right = labels[layout.link_cells.T]
    cost = float((partition.cost[layout.link_edge] * layout.link_share)[left != right].sum())
    if partition.reflex_cost:
        reflex = sum(reflex_of(layout.wedges, labels, label) for label in range(partition.sectors))
        cost += partition.reflex_cost * reflex
    return cost


class Labelling(NamedTuple):
    """Labels for the cells, their sector cost, and how far they are from legal: 0 if they are."""

    labels: Ints
    cost: float
    fault: float

    @property
    def merit(self) -> float:
        return merit(self.cost, self.fault)


def labelling_of(layout: CellLayout, partition: PartitionProblem, labels: Ints) -> Labelling | None:
    """Return a tiling by legal sectors, relabelled by load; None if it breaks a rule on several at once."""
    loads = np.bincount(labels, partition.load, partition.sectors)
    cut = np.diff(labels[layout.link_cells])[:, 0] != 0
    square, kind = layout.square[layout.link_cells[cut, 0]], layout.link_kind[cut]
    crossed = np.isin(square[kind == RISING], square[kind == FALLING])
    if (np.sort(loads) > partition.most_load).any() or crossed.any():
        return None
    labels = np.argsort(np.argsort(loads, kind="stable"))[labels]
    return Labelling(labels, cost_of(layout, partition, labels), 0.0)


def merit(cost: float, fault: float) -> float:
    """Return a figure by which to rank designs, legal or not; lower is better."""
    return cost if not fault else max(cost, 1e-100) * (1.05 + 0.1 * fault)


@kernel
def count_reentries(visits: RouteCells, labels: Ints, last_seen: Ints, lowest: int) -> int:
    """Count the routes' returns to sectors labelled `lowest` or above. `last_seen` is scratch space."""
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
    """Return a sector's reflex angle at an inner grid point, in steps of 45 degrees."""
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
    """Return the total of a sector's reflex angles, in steps of 45 degrees."""
    total = 0
    for point in range(len(wedges)):
        total += reflex_at(wedges, point, labels, label)
    return total

"""Simulated annealing over the cells' labels.

Moves keep the sectors whole. The other rules are penalties, each with a weight that rises while its
rule is broken and falls while it is kept, so that the search stays near the edge of what is legal.
"""

import math

import numpy as np

from odesta.geometry.arrays import Ints, zeros
from odesta.geometry.kernels import inner, kernel, random_bits
from odesta.sectors.grid.moves import AREA, BAN, LOAD, REENTRY, REFLEX, RULES, State, Work, begin, try_move
from odesta.sectors.grid.partition import CellLayout, Labelling, PartitionProblem, cost_of

_STAGES, _QUENCH = 400, 40
"""The number of stages of cooling, and of those at the end in which the temperature falls to nothing."""
_STEPS, _MILD_STEPS, _MOST_STEPS = 4, 3_500, 4_000_000
HOT, WARM, MILD, _COLD = 2.0, 0.6, 0.5, 0.2
"""Temperatures, in typical edge costs, that forget the start, keep its plan, keep its lines, and end."""
_WEIGHT_STEP, _WEIGHT_RANGE = 1.2, 25.0
"""A weight changes by the first factor at each stage, and stays within the second of where it starts."""


def random_labels(layout: CellLayout, count: int, rng: np.random.Generator) -> Ints | None:
    """Return the labels of sectors grown from random half squares; None if there are too few halves."""
    halves = layout.patch[1 + rng.integers(2)]
    owner, labels = np.full(halves.max() + 1, -1), np.full(len(halves), -1)
    if len(owner) < count:
        return None
    _grow(layout, halves, count, rng.permutation(len(halves)), owner, labels, rng.integers(2**62, size=1))
    return labels


def anneal(
    layout: CellLayout, partition: PartitionProblem, start: Ints, heat: float, rng: np.random.Generator
) -> Labelling:
    """Return the cheapest legal labels met on the way from a start; failing that, the least illegal."""
    count, cells, links = partition.sectors, len(start), len(layout.link_edge)
    steps = min(int(_STEPS * (cells * count) ** 1.25), _MOST_STEPS)
    if heat == MILD:  # only the cells along the boundaries are in play
        steps = min(steps, int(_MILD_STEPS * math.sqrt(cells * count)))
    cost = partition.cost[layout.link_edge]
    unit = float(cost.mean()) if cost.any() else 1.0
    side = math.sqrt(cells / 4 / count)  # of a sector, in edges: about what a share of the balance costs
    weights = np.array([1.0, 2 * side, 2 * side, 2.0, 0.3])
    state = State(
        labels=start.copy(),
        sizes=zeros(count),
        loads=np.zeros(count),
        areas=np.zeros(count),
        reflex=zeros(count),
        diagonals=zeros(cells, 3),
        cut=zeros(links + 1),
        place=np.full(links, -1),
        faults=np.zeros(RULES + 1),
    )
    work = Work(
        price=np.maximum(cost / unit, 1e-3) * layout.link_share,
        ban=partition.banned[layout.link_edge] * layout.link_share,
        on_route=np.zeros(cells + 1, bool),
        weights=weights.copy(),
        first_weights=weights,
        trial=np.zeros(RULES + 1),
        moved=zeros(cells),
        queue=zeros(cells),
        mark=zeros(cells),
        corner_mark=zeros(len(layout.wedges)),
        stamp=zeros(1),
        last_seen=zeros(count),
        random=rng.integers(2**62, size=1),
        best=start.copy(),
        best_figures=np.full(2, np.inf),
    )
    work.on_route[partition.visits.cells] = True
    load_unit, area_unit = partition.load.sum() / count or 1.0, layout.area.sum() / count
    scaled = partition._replace(
        load=partition.load / load_unit,
        least_load=partition.least_load / load_unit,
        most_load=partition.most_load / load_unit,
        least_area=partition.least_area / area_unit,
        reflex_cost=partition.reflex_cost / unit,
    )
    scaled_layout = layout._replace(area=layout.area / area_unit)
    _anneal(scaled_layout, scaled, state, work, float(heat), steps // _STAGES)
    return Labelling(work.best, cost_of(layout, partition, work.best), float(work.best_figures[0]))


@kernel
def _grow(
    layout: CellLayout, halves: Ints, count: int, cells: Ints, owner: Ints, labels: Ints, seed: Ints
) -> None:
    """Start sectors at the first of some cells, and then add cells next to them at random."""
    size = 0
    for place in range(len(cells)):
        if size < count and owner[halves[cells[place]]] < 0:
            cells[size] = cells[place]
            owner[halves[cells[size]]] = labels[cells[size]] = size
            size += 1
    while size:
        place = random_bits(seed) % size
        cell, size = cells[place], size - 1
        cells[place] = cells[size]
        for side in range(layout.side_first[cell], layout.side_first[cell + 1]):
            other = layout.side_cell[side]
            if labels[other] < 0:
                if owner[halves[other]] < 0:
                    owner[halves[other]] = labels[cell]
                labels[other], cells[size] = owner[halves[other]], other
                size += 1


@kernel
def _anneal(
    layout: CellLayout, partition: PartitionProblem, state: State, work: Work, heat: float, steps: int
) -> None:
    faults, usual = state.faults, work.first_weights
    begin(layout, partition, state, work)
    _keep_if_best(state, work)
    for stage in range(_STAGES if state.cut[-1] else 0):
        temperature = heat * (_COLD / heat) ** (stage / _STAGES) * min((_STAGES - stage) / _QUENCH, 1)
        for _ in range(steps):
            if try_move(layout, partition, state, work, temperature):
                _keep_if_best(state, work)
        for rule in range(RULES):
            weight = work.weights[rule] * (_WEIGHT_STEP if faults[rule] > 1e-9 else 1 / _WEIGHT_STEP)
            work.weights[rule] = min(max(weight, usual[rule] / _WEIGHT_RANGE), usual[rule] * _WEIGHT_RANGE)


@inner
def _keep_if_best(state: State, work: Work) -> None:
    faults, best = state.faults, work.best_figures
    fault = faults[BAN] + 10 * (faults[LOAD] + faults[AREA]) + faults[REENTRY] + faults[REFLEX]
    if fault < 1e-8:
        fault = 0.0
    if fault < best[0] - 1e-9 or (fault <= best[0] and faults[RULES] < best[1] - 1e-9):
        best[0], best[1] = fault, faults[RULES]
        for cell in range(len(work.best)):
            work.best[cell] = state.labels[cell]

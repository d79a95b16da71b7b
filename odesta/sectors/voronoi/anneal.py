"""Annealing for good groupings: cells move to a neighbouring sector, and sectors stay connected."""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from odesta.geometry.arrays import Floats, Ints, grouped, totals, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.sectors.voronoi.grouping import DECIMALS, NEXT_ROUTE, GroupingProblem

_TIE = 10.0**-DECIMALS
_COOLING = 0.003


class _LinkArrays(NamedTuple):
    """The cells and their links as arrays, with loads and lengths each scaled to a mean of 1."""

    loads: Floats
    first: Ints
    tails: Ints
    heads: Ints
    lengths: Floats
    steps: Ints


class _Labels(NamedTuple):
    """The current and the best labels, each sector's load above the mean, and scratch arrays."""

    labels: Ints
    """Each cell's sector, and then -1 twice, for the route steps that are in no cell."""
    excess: Floats
    best: Ints
    queue: Ints
    seen: Ints


@inner
def _count_reentries(graph: _LinkArrays, labels: Ints, sector: int) -> int:
    count, visits, inside = 0, 0, False
    for step in range(len(graph.steps)):
        here = labels[graph.steps[step, 0]] == sector or labels[graph.steps[step, 1]] == sector
        if graph.steps[step, 0] == NEXT_ROUTE:
            visits = 0
        elif here and not inside:
            count, visits = count + (visits > 0), visits + 1
        inside = here
    return count


@inner
def _stays_whole(graph: _LinkArrays, state: _Labels, cell: int, sector: int, stamp: int) -> bool:
    """Return whether a sector that a cell has just left is still there, and in one piece."""
    size, wanted = 0, 0
    for link in range(graph.first[cell], graph.first[cell + 1]):
        if state.labels[graph.heads[link]] == sector:
            state.queue[0], size = graph.heads[link], 1
            state.seen[graph.heads[link]], wanted = -stamp, wanted + 1
    if not size:
        return False
    state.seen[state.queue[0]], place = stamp, 0
    while place < size and wanted > 1:
        for link in range(graph.first[state.queue[place]], graph.first[state.queue[place] + 1]):
            other = graph.heads[link]
            if state.labels[other] == sector and state.seen[other] != stamp:
                wanted -= state.seen[other] == -stamp
                state.queue[size], state.seen[other], size = other, stamp, size + 1
        place += 1
    return wanted == 1


@kernel
def _anneal(graph: _LinkArrays, state: _Labels, prices: Floats, links: Ints, allowances: Floats) -> None:
    """Try each link in turn. `prices` are those of squared excess and of a re-entry, in lengths."""
    labels, excess, cut, reentries = state.labels, state.excess, 0.0, 0
    for sector in range(len(excess)):
        reentries += _count_reentries(graph, labels, sector)
    best_reenters, best_worst, best_cut = True, math.inf, 0.0
    for move in range(len(links)):
        cell = graph.tails[links[move]]
        old, new, load = labels[cell], labels[graph.heads[links[move]]], graph.loads[cell]
        if old == new:
            continue
        longer = 0.0
        for link in range(graph.first[cell], graph.first[cell + 1]):
            side = labels[graph.heads[link]]
            longer += graph.lengths[link] * (int(side == old) - int(side == new))
        change = longer + prices[0] * 2 * load * (excess[new] - excess[old] + load)
        if change - prices[1] * reentries > allowances[move]:
            continue
        more = -_count_reentries(graph, labels, old) - _count_reentries(graph, labels, new)
        labels[cell] = new
        more += _count_reentries(graph, labels, old) + _count_reentries(graph, labels, new)
        too_dear = change + prices[1] * more > allowances[move]
        if too_dear or not _stays_whole(graph, state, cell, old, move + 1):
            labels[cell] = old
            continue
        excess[old], excess[new] = excess[old] - load, excess[new] + load
        cut, reentries, worst = cut + longer, reentries + more, 0.0
        for each in excess:
            worst = max(worst, abs(each))
        better = worst < best_worst - _TIE or (worst < best_worst + _TIE and cut < best_cut)
        if better if (reentries > 0) == best_reenters else best_reenters:
            best_reenters, best_worst, best_cut = reentries > 0, worst, cut
            for each in range(len(state.best)):
                state.best[each] = labels[each]


def random_grouping(problem: GroupingProblem, rng: np.random.Generator) -> Ints:
    """Return the labels of sectors round random cells. Each part of the graph gets sectors by its load."""
    sizes = np.array([len(part) for part in problem.parts])
    noise = rng.uniform(0.8, 1.2, len(sizes))
    loads = np.array([problem.loads[part].sum() for part in problem.parts]) * noise
    counts = np.ones(len(sizes), int)
    for _ in range(problem.count - len(sizes)):
        counts[np.where(counts < sizes, loads / (counts + 0.5), -1).argmax()] += 1
    seeds = []
    for part, count in zip(problem.parts, counts, strict=True):
        seeds += rng.choice(part, count, replace=False).tolist()
    labels = zeros(len(problem.loads))
    regions = nx.voronoi_cells(problem.graph, seeds, weight="hops")
    for number, (_, cells) in enumerate(sorted(regions.items())):
        labels[list(cells)] = number
    return labels


def annealed(
    problem: GroupingProblem, labels: Ints, moves: int, heat: float, rng: np.random.Generator
) -> Ints:
    """Return the best labels met on cooling from some labels. The price of imbalance is drawn at random."""
    tails, heads = (np.ascontiguousarray(ends) for ends in np.nonzero(problem.shared))
    if not len(tails):
        return labels
    cells, lengths = len(labels), problem.shared[tails, heads]
    loads = problem.loads / (problem.loads.mean() or 1)
    graph = _LinkArrays(
        loads, grouped(tails, cells)[0], tails, heads, lengths / lengths.mean(), problem.steps
    )
    excess = totals(labels, loads) - loads.sum() / problem.count
    state = _Labels(np.r_[labels, -1, -1], excess, labels.copy(), zeros(cells), zeros(cells))
    price = math.exp(rng.uniform(math.log(0.5), math.log(100)))
    prices = np.array([price, (1 + price) * rng.uniform(0.5, 4)])
    temperatures = heat * (1 + price) * np.geomspace(1, _COOLING / heat, moves)
    _anneal(graph, state, prices, rng.integers(0, len(tails), moves), rng.exponential(temperatures))
    return state.best

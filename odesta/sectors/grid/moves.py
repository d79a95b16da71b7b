"""The annealer's state, and its one kind of move: a square, or half of one, goes to the sector next to it.

Sectors stay connected, and no square is cut by both diagonals.
"""

import math
from typing import NamedTuple

from odesta.geometry.arrays import Flags, Floats, Ints
from odesta.geometry.kernels import inner, random_bits
from odesta.sectors.grid.cells import FALLING, RISING, SIDE
from odesta.sectors.grid.partition import CellLayout, PartitionProblem, count_reentries, reflex_at, reflex_of

BAN, LOAD, AREA, REENTRY, REFLEX = range(5)
RULES = 5


class State(NamedTuple):
    """The cells' current labels, with each sector's totals and the boundaries that follow from them."""

    labels: Ints
    sizes: Ints
    loads: Floats
    areas: Floats
    reflex: Ints
    diagonals: Ints
    """The number of links that are boundaries, for each square and kind of link."""
    cut: Ints
    """The links that are boundaries; the last item is their number."""
    place: Ints
    """Each link's place in `cut`, or -1."""
    faults: Floats
    """How far each rule is broken; the last item, at `RULES`, is the cost."""


class Work(NamedTuple):
    """The annealer's prices and penalty weights, its scratch arrays, and the best labels so far."""

    price: Floats
    ban: Floats
    """`price` is each link's cost as a boundary, and `ban` its share of a banned edge."""
    on_route: Flags
    weights: Floats
    first_weights: Floats
    trial: Floats
    """What `State.faults` would be after the move."""
    moved: Ints
    queue: Ints
    mark: Ints
    corner_mark: Ints
    stamp: Ints
    last_seen: Ints
    random: Ints
    best: Ints
    best_figures: Floats


@inner
def _load_fault(partition: PartitionProblem, label: int, load: float) -> float:
    return max(partition.least_load - load, load - partition.most_load[label], 0.0)


@inner
def _area_fault(partition: PartitionProblem, area: float) -> float:
    return max(partition.least_area - area, 0.0)


@inner
def begin(layout: CellLayout, partition: PartitionProblem, state: State, work: Work) -> None:
    """Work out the rest of the state from its labels."""
    faults, labels = state.faults, state.labels
    for cell in range(len(labels)):
        state.sizes[labels[cell]] += 1
        state.loads[labels[cell]] += partition.load[cell]
        state.areas[labels[cell]] += layout.area[cell]
    for link in range(len(state.place)):
        if labels[layout.link_cells[link, 0]] != labels[layout.link_cells[link, 1]]:
            _flip(layout, state, link)
            faults[BAN] += work.ban[link]
            faults[RULES] += work.price[link]
    for label in range(partition.sectors):
        faults[LOAD] += _load_fault(partition, label, state.loads[label])
        faults[AREA] += _area_fault(partition, state.areas[label])
        if partition.most_reflex >= 0:
            state.reflex[label] = reflex_of(layout.wedges, labels, label)
            faults[RULES] += partition.reflex_cost * state.reflex[label]
            faults[REFLEX] += max(state.reflex[label] - partition.most_reflex, 0)
    faults[REENTRY] = count_reentries(partition.visits, labels, work.last_seen, 0)


@inner
def try_move(
    layout: CellLayout, partition: PartitionProblem, state: State, work: Work, temperature: float
) -> bool:
    """Draw a move at a random boundary, make it if the Metropolis rule accepts it, and return whether so."""
    bits = random_bits(work.random)
    link, side = state.cut[(bits >> 21) * state.cut[-1] >> 32], bits & 1
    cell = layout.link_cells[link, side]
    old, new = state.labels[cell], state.labels[layout.link_cells[link, 1 - side]]
    size = _gather(layout, state, work, cell, (bits & 0xFFFFE) * 3 >> 20, new)
    if size == 0 or size == state.sizes[old]:
        return False
    allowance = -temperature * math.log((random_bits(work.random) + 1) / 2.0**53)
    if _least_rise(layout, partition, state, work, size, new) > allowance:
        return False
    grown = _add_orphans(layout, state, work, size)
    if grown > size:
        size = grown
        if _least_rise(layout, partition, state, work, size, new) > allowance:
            return False
    old_reflex, new_reflex = _relabel(layout, partition, state, work, size, new)
    rise = work.trial[RULES] - state.faults[RULES]
    for rule in range(RULES):
        rise += work.weights[rule] * (work.trial[rule] - state.faults[rule])
    if rise > allowance:
        for index in range(size):
            state.labels[work.moved[index]] = old
        return False
    state.reflex[old], state.reflex[new] = old_reflex, new_reflex
    _commit(layout, partition, state, work, size, old)
    return True


@inner
def _gather(layout: CellLayout, state: State, work: Work, cell: int, kind: int, new: int) -> int:
    """Mark and list the cells in a cell's patch with its label. Return their number; 0 if none can move."""
    work.stamp[0] += 1
    stamp, old, patch = work.stamp[0], state.labels[cell], layout.patch[kind, cell]
    work.moved[0], work.mark[cell] = cell, stamp
    square = layout.square[cell]
    rising, falling = state.diagonals[square, RISING], state.diagonals[square, FALLING]
    size, done = 1, 0
    while done < size:
        here = work.moved[done]
        done += 1
        for side in range(layout.side_first[here], layout.side_first[here + 1]):
            other, diagonal = layout.side_cell[side], layout.link_kind[layout.side_link[side]]
            if diagonal == SIDE or work.mark[other] == stamp:
                continue
            if state.labels[other] == old and layout.patch[kind, other] == patch:
                work.moved[size], work.mark[other] = other, stamp
                size += 1
            else:
                change = (state.labels[other] == old) - (state.labels[other] == new)
                rising += change * (diagonal == RISING)
                falling += change * (diagonal == FALLING)
    return 0 if rising and falling else size


@inner
def _least_rise(
    layout: CellLayout, partition: PartitionProblem, state: State, work: Work, size: int, new: int
) -> float:
    """Fill in `trial` for cost, bans and balances. Return the least that the move adds to the energy."""
    old, stamp, trial, faults = state.labels[work.moved[0]], work.stamp[0], work.trial, state.faults
    cost = ban = load = area = 0.0
    for index in range(size):
        cell = work.moved[index]
        load += partition.load[cell]
        area += layout.area[cell]
        for side in range(layout.side_first[cell], layout.side_first[cell + 1]):
            other = layout.side_cell[side]
            if work.mark[other] != stamp:
                change = (state.labels[other] == old) - (state.labels[other] == new)
                cost += change * work.price[layout.side_link[side]]
                ban += change * work.ban[layout.side_link[side]]
    loads, areas = state.loads, state.areas
    load = _load_fault(partition, old, loads[old] - load) + _load_fault(partition, new, loads[new] + load)
    load -= _load_fault(partition, old, loads[old]) + _load_fault(partition, new, loads[new])
    area = _area_fault(partition, areas[old] - area) + _area_fault(partition, areas[new] + area)
    area -= _area_fault(partition, areas[old]) + _area_fault(partition, areas[new])
    trial[RULES], trial[BAN] = faults[RULES] + cost, faults[BAN] + ban
    trial[LOAD], trial[AREA] = faults[LOAD] + load, faults[AREA] + area
    weights = work.weights
    rise = cost + weights[BAN] * ban + weights[LOAD] * load + weights[AREA] * area
    rise -= partition.reflex_cost * (state.reflex[old] + state.reflex[new])
    return rise - weights[REENTRY] * faults[REENTRY] - weights[REFLEX] * faults[REFLEX]


@inner
def _add_orphans(layout: CellLayout, state: State, work: Work, size: int) -> int:
    """Add to the move all that it would cut off from its sector, but one piece. Return its new size.

    Cells of the move bear the stamp, and those still to be reached its negative.
    """
    old, stamp, mark, queue = state.labels[work.moved[0]], work.stamp[0], work.mark, work.queue
    waiting, listed = 0, size
    for index in range(size):
        for side in range(layout.side_first[work.moved[index]], layout.side_first[work.moved[index] + 1]):
            other = layout.side_cell[side]
            if state.labels[other] == old and abs(mark[other]) != stamp:
                mark[other] = -stamp
                waiting += 1
    reached, kept = stamp + (1 << 62), False
    for index in range(listed):
        for start in range(layout.side_first[work.moved[index]], layout.side_first[work.moved[index] + 1]):
            if mark[layout.side_cell[start]] != -stamp:
                continue
            queue[0] = layout.side_cell[start]
            mark[queue[0]], found, done = reached, 1, 0
            waiting -= 1
            while done < found and (waiting or kept):
                for side in range(layout.side_first[queue[done]], layout.side_first[queue[done] + 1]):
                    other = layout.side_cell[side]
                    if state.labels[other] == old and mark[other] != stamp and mark[other] != reached:
                        waiting -= mark[other] == -stamp
                        mark[other], queue[found] = reached, other
                        found += 1
                done += 1
            if not kept and (waiting == 0 or 2 * found >= state.sizes[old] - size):
                kept = True
                continue
            for place in range(found):
                work.moved[size], mark[queue[place]] = queue[place], stamp
                size += 1
    return size


@inner
def _relabel(
    layout: CellLayout, partition: PartitionProblem, state: State, work: Work, size: int, new: int
) -> tuple[int, int]:
    """Change the labels and complete `trial`. Return the two sectors' reflex angles."""
    old, labels, trial = state.labels[work.moved[0]], state.labels, work.trial
    old_reflex, new_reflex, points, on_route = state.reflex[old], state.reflex[new], 0, False
    for index in range(size if partition.most_reflex >= 0 else 0):
        for corner in range(2):
            point = layout.corners[work.moved[index], corner]
            if point >= 0 and work.corner_mark[point] != work.stamp[0]:
                work.corner_mark[point], work.queue[points] = work.stamp[0], point
                points += 1
                old_reflex -= reflex_at(layout.wedges, point, labels, old)
                new_reflex -= reflex_at(layout.wedges, point, labels, new)
    for index in range(size):
        labels[work.moved[index]] = new
        on_route |= work.on_route[work.moved[index]]
    for index in range(points):
        old_reflex += reflex_at(layout.wedges, work.queue[index], labels, old)
        new_reflex += reflex_at(layout.wedges, work.queue[index], labels, new)
    trial[REFLEX], trial[REENTRY] = state.faults[REFLEX], state.faults[REENTRY]
    if points:
        most = partition.most_reflex
        change = old_reflex + new_reflex - state.reflex[old] - state.reflex[new]
        trial[RULES] += partition.reflex_cost * change
        trial[REFLEX] += max(old_reflex - most, 0) - max(state.reflex[old] - most, 0)
        trial[REFLEX] += max(new_reflex - most, 0) - max(state.reflex[new] - most, 0)
    if on_route:
        trial[REENTRY] = count_reentries(partition.visits, labels, work.last_seen, 0)
    return old_reflex, new_reflex


@inner
def _commit(
    layout: CellLayout, partition: PartitionProblem, state: State, work: Work, size: int, old: int
) -> None:
    """Update the rest of the state to match the labels after a move."""
    new = state.labels[work.moved[0]]
    for rule in range(RULES + 1):
        state.faults[rule] = work.trial[rule]
    state.sizes[old] -= size
    state.sizes[new] += size
    for index in range(size):
        cell = work.moved[index]
        state.loads[old] -= partition.load[cell]
        state.loads[new] += partition.load[cell]
        state.areas[old] -= layout.area[cell]
        state.areas[new] += layout.area[cell]
        for side in range(layout.side_first[cell], layout.side_first[cell + 1]):
            link = layout.side_link[side]
            if (state.labels[layout.side_cell[side]] != new) != (state.place[link] >= 0):
                _flip(layout, state, link)


@inner
def _flip(layout: CellLayout, state: State, link: int) -> None:
    """Make a link a boundary, or no longer one."""
    cut, place = state.cut, state.place
    square = layout.square[layout.link_cells[link, 0]]
    state.diagonals[square, layout.link_kind[link]] += 1 if place[link] < 0 else -1
    if place[link] < 0:
        cut[cut[-1]], place[link] = link, cut[-1]
        cut[-1] += 1
    else:
        cut[-1] -= 1
        cut[place[link]], place[cut[cut[-1]]] = cut[cut[-1]], place[link]
        place[link] = -1

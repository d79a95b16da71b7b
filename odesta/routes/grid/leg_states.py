"""Rules that depend on the rest of a route, turned into a larger network on which they do not.

Whether a leg may cross a SID or an area depends on its distance from the runway, and whether it may start
with a turn depends on the straight that follows. So a leg gets a copy for each *state* that it can be in,
going backwards from the runway. A figure that can no longer matter is forgotten, so the copies are few.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from odesta.geometry.arrays import Flags, Floats, Ints, grouped, matrix
from odesta.geometry.segments import TOUCH_NM
from odesta.routes.grid.bans import Bans

MOST_STATES = 30_000
"""Most states that remember a distance. Past this, the longest detours forget theirs and are banned more."""
_FORGOTTEN = 1e9


class Steps(NamedTuple):
    """The pairs of legs of which one may follow the other, and the straight that each such turn needs."""

    earlier: Ints
    later: Ints
    turns: Flags
    needs_nm: Floats
    restart_nm: Floats
    """The most that the distance from the runway counts as where the two legs meet. It is mostly infinite."""


class Unfolded(NamedTuple):
    """A network in which each leg has a copy for each of its states."""

    base: Ints
    """The leg of which each is a copy. Copy 0 is the last leg."""
    allowed: Flags
    steps: Steps
    exact: bool
    """Whether every legal route is still there."""


def unfold(length_nm: Floats, steps: Steps, bans: Bans, firsts: Flags) -> Unfolded:
    """Copy each leg for each of its states. Leg 0 is the last of every route; `firsts` start at an entry."""
    count = len(length_nm)
    shortest = least_to_go_nm(length_nm, steps)
    bans = bans.where(bans.to_nm > shortest[bans.leg])
    horizon, nearest = _horizon_nm(length_nm, steps, bans).tolist(), shortest.tolist()
    ranges: dict[int, list[tuple[float, float]]] = {}
    for leg, low, high in zip(*(each.tolist() for each in bans[:3]), strict=True):
        ranges.setdefault(leg, []).append((low, high))
    first, order = (each.tolist() for each in grouped(steps.later, count))
    earlier, needs, restarts = steps.earlier.tolist(), steps.needs_nm.tolist(), steps.restart_nm.tolist()
    length, most_needed = length_nm.tolist(), max(needs, default=0.0)

    # A state is (leg, distance on from its head, straight after its head that the next turn leaves spare).
    states = [(0, 0.0, 0.0)]
    numbers: dict[tuple[int, float, float], int] = {}
    waiting, links, remembered, longest_detour = [(0.0, 0)], [], 0, math.inf
    while waiting:
        detour, number = heapq.heappop(waiting)
        leg, at_head, spare = states[number]
        if any(low < at_head < high for low, high in ranges.get(leg, ())):
            continue
        at_tail, spare = at_head + length[leg], spare + length[leg]
        for step in order[first[leg] : first[leg + 1]]:
            before, need, to_go = earlier[step], needs[step], min(at_tail, restarts[step])
            if need and spare < need - TOUCH_NM / 2:
                continue
            matters = to_go <= horizon[before] and remembered <= MOST_STATES
            if to_go <= horizon[before] and not matters:
                longest_detour = min(longest_detour, detour, to_go - nearest[before])
            left = -need if need else spare
            left = left if left + length[before] < most_needed else _FORGOTTEN
            state = before, to_go if matters else _FORGOTTEN, left
            if (key := (before, round(state[1], 5), round(state[2], 5))) not in numbers:
                numbers[key], remembered = len(states), remembered + matters
                heapq.heappush(waiting, (state[1] - nearest[before], len(states)))
                states.append(state)
            links.append((numbers[key], number, step))
    base = np.array([leg for leg, _, _ in states])
    banned = [any(low < to_go < high for low, high in ranges.get(leg, ())) for leg, to_go, _ in states]
    doubtful = [
        to_go == _FORGOTTEN and any(high > nearest[leg] + longest_detour for _, high in ranges.get(leg, ()))
        for leg, to_go, _ in states
    ]
    cramped = firsts[base] & (np.array([spare for _, _, spare in states]) + length_nm[base] < -TOUCH_NM / 2)
    one, other, step = np.array(sorted(links), np.int64).reshape(-1, 3).T
    unfolded = Steps(one, other.copy(), steps.turns[step], steps.needs_nm[step], np.full(len(step), np.inf))
    return Unfolded(base, ~(np.logical_or(banned, doubtful) | cramped), unfolded, not any(doubtful))


def _from_sources(starts_nm: Floats, sources: Ints, targets: Ints, sizes_nm: Floats) -> Floats:
    """Return the least, for each leg, of the way to it from any leg plus the figure that that starts with."""
    count, live = len(starts_nm), np.flatnonzero(starts_nm < np.inf)
    shift = 1 - starts_nm[live].min(initial=0)
    sources, targets = np.r_[sources, np.full(len(live), count)], np.r_[targets, live]
    graph = matrix(np.r_[sizes_nm, starts_nm[live] + shift], sources, targets, (count + 1, count + 1))
    return dijkstra(graph, indices=count)[:count] - shift


def least_to_go_nm(length_nm: Floats, steps: Steps) -> Floats:
    """Return the least distance from the runway that each leg's head can count as being at."""
    starts_nm = np.r_[0, np.full(len(length_nm) - 1, np.inf)]
    np.minimum.at(starts_nm, steps.earlier, steps.restart_nm)
    return _from_sources(starts_nm, steps.later, steps.earlier, length_nm[steps.later]) - 1e-9


def _horizon_nm(length_nm: Floats, steps: Steps, bans: Bans) -> Floats:
    """Return the distance of each leg's head from the runway beyond which all distances fare alike."""
    tops = np.full(len(length_nm), -np.inf)
    np.maximum.at(tops, bans.leg, np.where(bans.to_nm < np.inf, bans.to_nm, bans.from_nm))
    return 1e-6 - _from_sources(-tops, steps.earlier, steps.later, length_nm[steps.later])

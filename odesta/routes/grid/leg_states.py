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

from odesta.case.problem import Problem
from odesta.case.profiles import SAME_FT
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Flags, Floats, Ints, grouped, matrix
from odesta.geometry.segments import SAME_DEG, SAME_NM, TOUCH_NM, lengths
from odesta.rules import margins
from odesta.rules.separation import LANDED_NM, OpposingSegments, lowest_in, passable_areas, vertical_rule

MOST_STATES = 30_000
"""Most states that remember a distance. Past this, the longest detours forget theirs and are banned more."""
_FORGOTTEN = math.inf
_FAR_NM = 1e5

Bans = tuple[Ints, Floats, Floats]


class Steps(NamedTuple):
    """The pairs of legs of which one may follow the other, and the straight that each such turn needs."""

    earlier: Ints
    later: Ints
    turns: Flags
    needs_nm: Floats


class Unfolded(NamedTuple):
    """A network in which each leg has a copy for each of its states."""

    base: Ints
    """The leg of which each is a copy. Copy 0 is the last leg."""
    allowed: Flags
    steps: Steps
    exact: bool
    """Whether every legal route is still there."""


def banned_ranges(problem: Problem, system: RouteSystem, legs: Floats) -> Bans:
    """Return (leg, from, to): a leg breaks a rule if its head is so far from the runway. Leg 0 is last."""
    case, others, own = problem.case, OpposingSegments(system), system.profile
    flat = others.flat_passes(case, legs, SAME_DEG / 2)[0]
    ranges = [(flat, np.full(len(flat), -np.inf), np.full(len(flat), np.inf))]
    for area, ceiling_ft in passable_areas(problem).values():
        leg, _, before = lowest_in(area, legs)
        ranges.append((leg, before - np.inf, own.high_reaches_nm(ceiling_ft - SAME_FT / 2) - before))
    if margins.area_margin_rule.limit(case):
        for area, clear_nm in zip(
            margins.grown_areas(problem), margins.cleared_from_nm(problem, system), strict=True
        ):
            leg, _, before = lowest_in(area, legs[1:])
            ranges.append((leg + 1, before - np.inf, clear_nm - before))
    if case.routes.max_detour_nm is not None:
        ranges.append(_too_far_round(system, legs, case.routes.max_detour_nm))
    at = others.crossings(legs if vertical_rule.limit(case) or system.outbound else legs[:0])
    if vertical_rule.limit(case):
        least, other = vertical_rule.limit(case) - SAME_FT / 2, others.profile(at.segment)
        low = own.low_reaches_nm(other.high_ft(at.other_nm) - least)
        high = own.high_reaches_nm(other.low_ft(at.other_nm) + least)
        airborne = at.other_nm > LANDED_NM
        low = np.where(airborne, low, np.inf) if system.outbound else np.maximum(low, LANDED_NM)
        ranges.append((at.leg, low - at.before_head_nm, high - at.before_head_nm))
    ranges.append((at.leg, np.full(len(at.leg), -np.inf), others.guarded_nm(case, at) - at.before_head_nm))
    leg, low, high = map(np.concatenate, zip(*ranges, strict=True))
    return leg[low < high], low[low < high], high[low < high]


def _too_far_round(system: RouteSystem, legs: Floats, most_detour_nm: float) -> Bans:
    """Return the bans that cap detours. Those on the entries' legs are enough; the others save copies."""
    from_fixes = np.linalg.norm(legs[:, :1] - system.fixes, axis=2)
    left_nm = margins.shortest_ways_nm(system) + most_detour_nm - from_fixes
    at_fix = from_fixes < SAME_NM
    most_nm = np.where(at_fix | ~at_fix.any(axis=1, keepdims=True), left_nm, -np.inf).max(axis=1)
    return np.arange(len(legs)), most_nm - lengths(legs) + TOUCH_NM / 2, np.full(len(legs), _FAR_NM)


def unfold(length_nm: Floats, steps: Steps, bans: Bans, firsts: Flags) -> Unfolded:
    """Copy each leg for each of its states.

    `bans` are as from `banned_ranges`. Leg 0 is the last of every route, and `firsts` start at an entry.
    """
    count = len(length_nm)
    shortest, horizon = _reach(length_nm, steps, bans)
    ranges: dict[int, list[tuple[float, float]]] = {}
    for leg, low, high in zip(*(each.tolist() for each in bans), strict=True):
        ranges.setdefault(leg, []).append((low, high))
    first, order = (each.tolist() for each in grouped(steps.later, count))
    earlier, needs, length = steps.earlier.tolist(), steps.needs_nm.tolist(), length_nm.tolist()
    most_needed = max(needs, default=0.0)

    # A state is (leg, distance on from its head, straight after its head that the next turn leaves spare).
    states = [(0, 0.0, 0.0)]
    numbers: dict[tuple[int, float, float], int] = {}
    waiting, links, remembered, longest_detour = [(0.0, 0)], [], 0, math.inf
    while waiting:
        detour, number = heapq.heappop(waiting)
        leg, to_go, spare = states[number]
        if any(low < to_go < high for low, high in ranges.get(leg, ())):
            continue
        to_go, spare = to_go + length[leg], spare + length[leg]
        for step in order[first[leg] : first[leg + 1]]:
            before, need = earlier[step], needs[step]
            if need and spare < need - TOUCH_NM / 2:
                continue
            matters = to_go <= horizon[before] and remembered <= MOST_STATES
            if to_go <= horizon[before] and not matters:
                longest_detour = min(longest_detour, detour)
            left = -need if need else spare
            left = left if left + length[before] < most_needed else _FORGOTTEN
            state = before, to_go if matters else _FORGOTTEN, left
            if (key := (before, round(state[1], 5), round(state[2], 5))) not in numbers:
                numbers[key], remembered = len(states), remembered + matters
                heapq.heappush(waiting, (state[1] - shortest[before], len(states)))
                states.append(state)
            links.append((numbers[key], number, step))
    base = np.array([leg for leg, _, _ in states])
    banned = [any(low < to_go < high for low, high in ranges.get(leg, ())) for leg, to_go, _ in states]
    doubtful = [
        to_go == _FORGOTTEN and any(high > shortest[leg] + longest_detour for _, high in ranges.get(leg, ()))
        for leg, to_go, _ in states
    ]
    cramped = firsts[base] & (np.array([spare for _, _, spare in states]) + length_nm[base] < -TOUCH_NM / 2)
    one, other, step = np.array(sorted(links), np.int64).reshape(-1, 3).T
    unfolded = Steps(one, other.copy(), steps.turns[step], steps.needs_nm[step])
    return Unfolded(base, ~(np.logical_or(banned, doubtful) | cramped), unfolded, not any(doubtful))


def _reach(length_nm: Floats, steps: Steps, bans: Bans) -> tuple[list[float], list[float]]:
    """Return each head's least distance from the runway, and the greatest at which a ban can matter."""
    count, (leg, _, high) = len(length_nm), bans
    onward = matrix(length_nm[steps.later], steps.earlier, steps.later, (count + 1, count + 1))
    shortest = dijkstra(onward.T, indices=0)[:count]
    tops = np.full(count, -np.inf)
    np.maximum.at(tops, leg, high)
    live = np.flatnonzero(tops > shortest)
    above = tops[live].max(initial=0) + 1
    starts = matrix(above - tops[live], np.full(len(live), count), live, onward.shape)
    return shortest.tolist(), (above - dijkstra(onward + starts, indices=count)[:count] + 1e-6).tolist()

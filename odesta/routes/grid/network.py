"""The legs that routes may use, and which of them may follow, merge with or clash with which."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.case.speeds import needed_nm
from odesta.geometry.arrays import Flags, Floats, Ints, grouped, members
from odesta.geometry.grid import STEPS, Window
from odesta.geometry.segments import SAME_DEG, SAME_NM, TOUCH_NM, as_lines, bearings, lengths, turn
from odesta.routes.grid.bans import bans_of
from odesta.routes.grid.entry_caps import caps_ft, under_caps
from odesta.routes.grid.leg_states import Steps, least_to_go_nm, unfold
from odesta.routes.grid.timed_trees import TreeSchedules
from odesta.rules.altitudes import least_gap_ft
from odesta.rules.areas import closed_areas
from odesta.rules.costs import route_cost
from odesta.rules.margins import area_margin_rule
from odesta.rules.operational import (
    intercept_zone_nm,
    least_merge_margin_nm,
    merge_margins,
    most_intercept_deg,
)
from odesta.rules.route_grid import RoutePoints, route_grid
from odesta.rules.routes import flyable_regions, merge_angle_rule, turn_rule
from odesta.rules.separation import guarded_sids

FIX_REACH = 2.3
"""A fix off the grid has legs to the points from one to this many pitches away."""
FINAL = 0
"""The number of the last leg, which every route flies."""
_STRICTER_AT_AREAS = "Legs were kept further from the areas than the margin asks, to leave room for any arc"
_STRICTER_AT_TURNS = (
    "Turns were sized for the steepest straight descent or climb, not for their own altitudes"
)
_STRICTER_FAR_ROUND = (
    "The longest ways round were held more strictly to the rules on altitude and detours "
    "(a larger routes.grid_nm may avoid that)"
)


class LegGraph(NamedTuple):
    """The network as the kernels read it. `x[x_first[e] : x_first[e + 1]]` is the list x of leg e."""

    tail: Ints
    entry: Ints
    """The entry at which a leg starts, or -1."""
    users: Ints
    """The set of entries, as bits, whose routes may use a leg."""
    lowest: Ints
    """The set of entries of which a leg must carry at least one."""
    after_first: Ints
    after: Ints
    after_turns: Flags
    before_first: Ints
    before: Ints
    before_turns: Flags
    merge_first: Ints
    merge: Ints
    """The rows of `pairs` that may merge into a leg."""
    merge_turns: Ints
    pairs: Ints
    clash_first: Ints
    clash: Ints
    """The legs that touch a leg other than at an end that they share."""


class Network:
    """A route system's legs. Any path keeps the rules for one route; a search sees to those between them."""

    def __init__(self, problem: Problem, system: RouteSystem) -> None:
        self.problem, self.system = problem, system
        self.points = points = RoutePoints.of(problem, system, route_grid(problem, system))
        ends = _candidates(points)
        users = _users(problem, system, points, ends)
        everyone = (1 << len(points.entries)) - 1
        # The final leg is the user's own, so it is only held to the rule on SIDs, where it starts.
        start = shapely.Point(points.xy[points.final_start])
        guarded = shapely.dwithin(start, list(guarded_sids(problem, system).values()), TOUCH_NM).any()
        ends = np.vstack([[points.final_start, points.threshold], ends[users > 0]])
        users = np.r_[0 if guarded else everyone, users[users > 0]]
        self.stricter = _always_stricter(problem)
        """Words on why some legal routes of the grid are missing from the network, if any are."""
        steps = _steps(problem, system, points, ends)
        base, users, lowest, steps = self._with_states(ends, users, steps)
        ends, clashes = ends[base], _among_copies(_clashes(points, ends), base, len(ends))
        self.ends: Ints = ends
        """The tail and the head of each leg. Several legs may be copies that differ only in their state."""
        self.segments: Floats = points.xy[self.ends]
        self.length_nm = lengths(self.segments)
        self.legs = self._link(users, lowest, steps, clashes)
        self.demand = np.array(list(system.demand.values()))
        self.active = list(range(len(self.demand)))
        """The entries that a tree has to serve. The others go to other runways."""
        self._flows = _flows_of(self.demand)
        self.schedules = TreeSchedules(problem, system) if problem.flights and not system.outbound else None

    def with_demand(self, demand: Floats) -> "Network":
        """Return this network with another demand for each entry."""
        other, named = copy.copy(self), dict(zip(self.system.demand, demand.tolist(), strict=True))
        other.system = replace(self.system, demand=named, total_demand=float(demand.sum()))
        other.demand, other._flows = demand, _flows_of(demand)
        return other

    def part(self, entries: Sequence[int], banned: Flags | bool = False) -> "Network":
        """Return this network for only some of its entries, without some legs. Legs keep their numbers."""
        part = copy.copy(self)
        part.active = list(entries)
        part.legs = self.legs._replace(users=self.legs.users * np.logical_not(banned))
        return part

    @cached_property
    def shortest_nm(self) -> Floats:
        """The least distance to go from the head of each leg."""
        earlier, place = members(self.legs.after_first, np.arange(len(self.ends)))
        unused = np.full(len(earlier), np.inf)
        return least_to_go_nm(
            self.length_nm, Steps(earlier, self.legs.after[place], unused > 0, unused, unused)
        )

    @property
    def needs_check(self) -> bool:
        """Whether a tree of the network may yet break a rule, as its limits on altitude must hold at once."""
        case, system = self.problem.case, self.system
        crosses = least_gap_ft(case) and system.opposing
        return bool(crosses or system.windows or (case.routes.flyable and case.flight.indicated_kt))

    def _with_states(self, ends: Ints, users: Ints, steps: Steps) -> tuple[Ints, Ints, Ints, Steps]:
        """Return the leg that each copy is of, its `users` and `lowest`, and the steps between the copies."""
        system, segments = self.system, self.points.xy[ends]
        bans = bans_of(self.problem, system, segments)
        length_nm = lengths(segments)
        base = np.arange(len(ends))
        users[bans.leg[bans.always]] = 0
        bans = bans.where(~bans.always)
        caps, lowest, exact = caps_ft(system, bans), np.full(len(ends), -1), True
        needs = (bans.needs_ft > -np.inf) & (caps.min() < np.inf)
        if not needs.all() or steps.needs_nm.max(initial=0) > min(
            self.problem.case.routes.grid_nm / 2, length_nm[FINAL]
        ):
            firsts = np.isin(ends[:, 0], self.points.entries)
            base, allowed, steps, exact = unfold(length_nm, steps, bans.where(~needs), firsts)
            users, lowest = users[base] * allowed, lowest[base]
        if needs.any():
            copies, may_carry, lowest = under_caps(
                system, caps, length_nm[base], steps, base, bans.where(needs)
            )
            base, users = base[copies.base], users[copies.base] * copies.allowed & may_carry
            steps, exact = copies.steps, exact and copies.exact
        self.stricter = self.stricter if exact else _STRICTER_FAR_ROUND
        return base, users, lowest, steps

    def _link(self, users: Ints, lowest: Ints, steps: Steps, clashes: Ints) -> LegGraph:
        count, tail = len(self.ends), self.ends[:, 0].copy()
        heading, (earlier, later, turns, *_) = bearings(self.segments), steps
        before_first, back = grouped(later, count)
        before, before_turns = earlier[back], turns[back]

        one, other = members(before_first, later[back])
        angles = np.abs(turn(heading[before[one]], heading[before[other]]))
        wide = angles >= merge_angle_rule.limit(self.problem.case) - SAME_DEG / 2
        wide &= self._may_merge()[self.ends[before[one], 1]]
        one, other = one[wide & (one < other)], other[wide & (one < other)]
        codes, merge = np.unique(before[one] * count + before[other], return_inverse=True)

        entry = np.full(len(self.points.xy), -1)
        entry[self.points.entries] = np.arange(len(self.points.entries))
        clashing, clash = clashes.T
        clash_first, order = grouped(clashing, count)
        merge_turns = before_turns[one].astype(np.int64) + before_turns[other]
        pairs = np.column_stack(np.divmod(codes, count))
        following = grouped(earlier, count)[0], later, turns
        preceding = before_first, before, before_turns
        merging = grouped(later[back][one], count)[0], merge, merge_turns, pairs
        return LegGraph(
            tail, entry[tail], users, lowest, *following, *preceding, *merging, clash_first, clash[order]
        )

    def _may_merge(self) -> Flags:
        """Return which points keep the margin that a merge needs."""
        if not (least := least_merge_margin_nm(self.problem.case, self.system)):
            return np.ones(len(self.points.xy), bool)
        return merge_margins(self.problem, self.points.xy).min(axis=1) >= least - TOUCH_NM / 2

    def flow(self, carried: Ints) -> Floats:
        """Return the total demand of each of some sets of entries, given as bits."""
        return self._flows[carried]

    def cost(self, legs: Ints, carried: Ints) -> Floats:
        """Return what each of some legs adds to the route cost when it carries a set of entries."""
        flown = self.length_nm[legs] * self.flow(carried) / self.system.total_demand
        return route_cost(self.problem.case, flown, self.length_nm[legs])


def _flows_of(demands: Floats) -> Floats:
    """Return the total demand of every set of entries, by its bits."""
    flows = np.zeros(1)
    for demand in demands:
        flows = np.concatenate([flows, flows + demand])
    return flows


def arrival_networks(problem: Problem) -> dict[int, Network]:
    """Return the network of each runway that some entry may use, by the runway's number."""
    return {
        n: Network(problem, each.only(each.allowed))
        for n, each in enumerate(problem.arrivals)
        if each.allowed
    }


def _always_stricter(problem: Problem) -> str:
    if area_margin_rule.limit(problem.case) and problem.restricted:
        return _STRICTER_AT_AREAS
    return _STRICTER_AT_TURNS if problem.case.routes.flyable and problem.case.flight.indicated_kt else ""


def _steps(problem: Problem, system: RouteSystem, points: RoutePoints, ends: Ints) -> Steps:
    heading = bearings(points.xy[ends])
    first, order = grouped(ends[:, 0], len(points.xy))
    earlier, place = members(first, ends[:, 1])
    size = np.abs(turn(heading[earlier], heading[order[place]]))
    gentle = size <= turn_rule.limit(problem.case) + SAME_DEG / 2
    # Every leg is at least a pitch long, so only the turn onto the last one can count as joining the final.
    if lengths(points.xy[ends[:1]]) < intercept_zone_nm(problem.case, system) - TOUCH_NM:
        gentle &= (order[place] != FINAL) | (size <= most_intercept_deg(problem.case, system) + SAME_DEG / 2)
    turns = size[gentle] > SAME_DEG
    to_go_nm = np.hypot(*(points.xy[ends[earlier[gentle], 1]] - system.final_start).T) + system.final_nm
    needs_nm = needed_nm(problem.case.flight, size[gentle], system.cone.high_ft(to_go_nm), system.outbound)
    needs_nm = needs_nm * turns * problem.case.routes.flyable
    return Steps(earlier[gentle], order[place][gentle], turns, needs_nm, np.full(len(turns), np.inf))


def _clashes(points: RoutePoints, ends: Ints) -> Ints:
    """Return the pairs of legs that touch without sharing an end, in both orders."""
    segments, regular = points.xy[ends], ends.max(axis=1) < points.on_grid
    regular[FINAL] = False
    steps, odd = np.flatnonzero(regular), np.flatnonzero(~regular)
    # Steps of the grid can only cross as the two diagonals of a square, which share their middle.
    middles = KDTree(segments[steps].mean(axis=1))
    crossing = steps[middles.query_pairs(SAME_NM, output_type="ndarray")]
    lines = as_lines(segments)
    one, other = shapely.STRtree(lines).query(lines[odd], "dwithin", TOUCH_NM)
    pairs = np.vstack([crossing, np.column_stack([odd[one], other])])
    apart = (ends[pairs[:, 0], :, None] != ends[pairs[:, 1], None]).all(axis=(1, 2))
    return np.unique(np.vstack([pairs[apart], pairs[apart, ::-1]]), axis=0)


def _among_copies(pairs: Ints, base: Ints, count: int) -> Ints:
    """Return each pair of legs as all the pairs of their copies."""
    first, copies = grouped(base, count)
    pair, one = members(first, pairs[:, 0])
    row, other = members(first, pairs[pair, 1])
    return np.column_stack([copies[one[row]], copies[other]])


def _candidates(points: RoutePoints) -> Ints:
    """Return the ends of each leg of the right length that neither enters an entry nor leaves the final."""
    places = points.grid.to_grid(points.xy)
    window = Window.over(points.grid, shapely.multipoints(points.xy))
    number = np.full(window.size, -1)
    number[window.index(places[: points.on_grid])] = np.arange(points.on_grid)
    heads = number[window.index(places[: points.on_grid, None] + STEPS)]
    ends = [np.column_stack([np.arange(points.on_grid).repeat(len(STEPS)), heads.ravel()])]
    closed = np.zeros(len(places), bool)
    for fix in (*points.entries, points.final_start):
        if fix >= points.on_grid:
            distance = np.hypot(*(places - places[fix]).T)
            near = np.flatnonzero((distance >= 1 - 1e-9) & (distance <= FIX_REACH))
            ends.append(np.column_stack([np.full(len(near), fix), near]))
            if fix == points.final_start:
                ends[-1] = ends[-1][:, ::-1]
                # A merge at one of these would be too near a merge where the final starts.
                closed[: points.on_grid] = distance[: points.on_grid] < 1 - 1e-9
    closed[points.entries] = False
    closed[points.threshold] = True
    tail, head = np.unique(np.vstack(ends), axis=0).T
    kept = (head >= 0) & ~closed[tail] & ~closed[head]
    kept &= ~np.isin(head, points.entries) & (tail != points.final_start)
    return np.column_stack([tail[kept], head[kept]])


def _users(problem: Problem, system: RouteSystem, points: RoutePoints, ends: Ints) -> Ints:
    """Return, for each leg, the set of entries whose routes may use it, as bits."""
    lines = as_lines(points.xy[ends])
    index = shapely.STRtree(lines)
    inner = problem.airspace.buffer(SAME_NM)
    shapely.prepare(inner)
    users = np.where(shapely.covers(inner, lines), (1 << len(points.entries)) - 1, 0)
    doubtful = np.flatnonzero(users == 0)
    for entry, region in enumerate(flyable_regions(problem, system)):
        users[doubtful[shapely.covers(region, lines[doubtful])]] |= 1 << entry
    for area in closed_areas(problem).values():
        users[index.query(area, "intersects")] = 0
    for stretch in guarded_sids(problem, system).values():
        users[index.query(stretch, "dwithin", TOUCH_NM)] = 0
    for point in points.entries:
        passing = index.query(shapely.Point(points.xy[point]), "dwithin", TOUCH_NM)
        users[passing[ends[passing, 0] != point]] = 0
    touching = index.query(as_lines(points.xy[[points.final_start, points.threshold]]), "dwithin", TOUCH_NM)
    users[touching[ends[touching, 1] != points.final_start]] = 0
    return users

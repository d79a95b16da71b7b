"""Lengths for free routes at which the case's flights have a schedule.

The annealer knows nothing of flights. If its best routes have no schedule, it is given a range of lengths
for each, near their present ones. Any lengths in those ranges have a schedule, as long as the merges stay.
"""

import heapq
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Floats
from odesta.rules.arrival_times.schedule_rule import entry_numbers
from odesta.rules.arrival_times.schedules import any_schedule
from odesta.rules.arrival_times.timetable import Timetable
from odesta.rules.forest import Forest
from odesta.rules.tree import SystemTree
from odesta.search.clock import Clock

_PLAY_NM, _WIDENINGS = 0.1, 8
"""Half the width of the narrowest range, and how often it may be widened by twice that at each end."""
_STEPS_NM = (0.5, 2.0, 6.0)
_CHEAPEST_FIRST, _MOST_TRIES = 300, 1500
"""So many stretches are tried in order of cost. After that, those that land the most flights go first."""


class LengthRanges(NamedTuple):
    """The middle and half the width of each entry's range of lengths."""

    middle_nm: Floats
    play_nm: Floats


def timed_lengths(forest: Forest, clock: Clock) -> LengthRanges | None:
    """Return ranges of lengths, or None if the routes have a schedule as they are, or no ranges are found."""
    ranges, timetable = LengthRanges(*np.zeros((2, len(forest.problem.demand)))), Timetable.of(forest.problem)
    trials = [_Trials(timetable, tree, clock) for tree in forest.trees]
    if not any(each.unlanded(each.lengths_nm, 0 * each.lengths_nm) for each in trials):
        return None
    for each in trials:
        if (lengths_nm := each.stretched()) is None:
            return None
        ranges.middle_nm[each.entries], ranges.play_nm[each.entries] = each.widened(lengths_nm)
    return ranges


class _Trials:
    """Tries other lengths for the routes of one tree."""

    def __init__(self, timetable: Timetable, tree: SystemTree, clock: Clock) -> None:
        self._timetable, self._shared_nm, self._clock = timetable, tree.shared_nm, clock
        names = [route.name for route in tree.routes]
        self.entries, self.lengths_nm = entry_numbers(tree.problem, names), np.diag(tree.shared_nm)
        demand = np.array([tree.system.demand[name] for name in names])
        self._prices = demand / (demand.sum() or 1) + 0.1

    def unlanded(self, lengths_nm: Floats, play_nm: Floats) -> int:
        """Return how many flights are left where the schedule fails, which is 0 if it does not."""
        self._clock.check()
        shared_nm, timetable = self._shared_nm.copy(), self._timetable
        np.fill_diagonal(shared_nm, lengths_nm + play_nm)
        lags_s = timetable.pace.lags_in_tree(shared_nm)
        landings = timetable.landings(timetable.routes_of(self.entries), lengths_nm, lags_s, play_nm)
        return len(landings) - any_schedule(landings).landed

    def stretched(self) -> Floats | None:
        """Return lengths with a schedule that add little to the cost, or None if none are found."""
        count, play_nm = len(self.entries), np.full(len(self.entries), _PLAY_NM)
        waiting, seen = [(0, 0.0, (0.0,) * count)], set[tuple[float, ...]]()
        for number in range(_MOST_TRIES):
            _, cost, more_nm = heapq.heappop(waiting)
            if not (left := self.unlanded(lengths_nm := self.lengths_nm + more_nm + play_nm, play_nm)):
                return lengths_nm
            for entry in range(count):
                for step_nm in _STEPS_NM:
                    longer = (*more_nm[:entry], more_nm[entry] + step_nm, *more_nm[entry + 1 :])
                    if longer not in seen:
                        seen.add(longer)
                        rank = left * (number >= _CHEAPEST_FIRST) - 10**6 * (number >= _CHEAPEST_FIRST)
                        heapq.heappush(waiting, (rank, cost + step_nm * self._prices[entry], longer))
        return None

    def widened(self, lengths_nm: Floats) -> LengthRanges:
        """Return ranges round some lengths, each end moved out in turn for as long as a schedule is left."""
        ranges = LengthRanges(lengths_nm, np.full(len(lengths_nm), _PLAY_NM))
        ends = [(side, step) for side in (-1, 1) for step in np.eye(len(lengths_nm)) * _PLAY_NM]
        for _ in range(_WIDENINGS):
            tried, ends = ends, []
            for side, step in tried:
                if not self.unlanded(
                    *(wider := LengthRanges(ranges.middle_nm + side * step, ranges.play_nm + step))
                ):
                    ranges, ends = wider, [*ends, (side, step)]
        return ranges

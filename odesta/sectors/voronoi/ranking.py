"""The best few groupings: listed with a proof, while annealing lowers the limits of the listing."""

import bisect
import math
from collections.abc import Callable

import numpy as np

from odesta.geometry.arrays import Ints
from odesta.search.clock import Clock
from odesta.sectors.voronoi.anneal import annealed, random_grouping
from odesta.sectors.voronoi.enumerate_groupings import MOST_CELLS, GroupingEnumerator
from odesta.sectors.voronoi.grouping import DECIMALS, Grouping, GroupingProblem

_HALF_TIE = 0.5 * 10.0**-DECIMALS
_SAME_LENGTH_NM = 1e-6
_FIRST_WORK, _WORK = 20_000, 400_000
_GROUPINGS_A_ROUND = 100
_MOVES = 200_000
_ANNEALS_A_ROUND = 4
_PATIENCE = 300
"""The number of rounds without a better grouping after which a search that has no listing ends."""

_Task = Callable[[], list[Ints]]
_RngOfTask = Callable[[int, int], np.random.Generator]
_OnBest = Callable[[Grouping], None]


class Ranking:
    """Holds the best groupings so far in `kept`, in order, and calls `on_best` when the first changes."""

    def __init__(
        self, problem: GroupingProblem, size: int, rng: _RngOfTask, on_best: _OnBest = lambda _: None
    ) -> None:
        self._problem, self._size, self._rng, self._on_best = problem, size, rng, on_best
        self.kept: list[Grouping] = []
        self.bound = problem.least_deviation
        """A lower bound on the deviation of the best grouping."""
        self.must_reenter = problem.reenters_elsewhere
        """Whether it is proven that a route re-enters a sector in every grouping."""
        self._count, self._tolerance = 1, math.inf
        self._round, self._changed = 0, 0
        self._reported: Grouping | None = None
        self._take(random_grouping(problem, rng(0, 0)))

    def settle(self, count: int, tolerance: float, clock: Clock) -> bool:
        """Find the best `count` groupings within a deviation. Return whether they are proven the best."""
        problem = self._problem
        self._count, self._tolerance = count, tolerance
        self._trim()
        self._report_best()
        if problem.count in (len(problem.loads), len(problem.parts)):  # there is only one grouping
            self.must_reenter, self.bound = self.kept[0].reenters, self.kept[0].deviation
            return True
        if len(problem.loads) > MOST_CELLS:
            while self._round < self._changed + _PATIENCE:
                self._run_round([self._annealer(0), self._annealer(1)], clock)
            return False
        if not self.must_reenter:
            self._list(False, clock)
            self.must_reenter = self.kept[0].reenters and math.isinf(tolerance)
        if len(problem.steps) and ((last := self._last()) is None or last.reenters):
            self._list(True, clock)
        return True

    def _tolerated(self) -> list[Grouping]:
        return [each for each in self.kept if each.deviation <= self._tolerance + _HALF_TIE]

    def _last(self) -> Grouping | None:
        """Return the grouping that another has to beat, or None while there are too few."""
        return next(iter(self._tolerated()[self._count - 1 :]), None)

    def _take(self, labels: Ints) -> None:
        if (found := self._problem.grouping(labels)) not in self.kept:
            bisect.insort(self.kept, found)
            self._trim()
            self._changed = self._round if found in self.kept else self._changed

    def _trim(self) -> None:
        best = self.kept[0]
        self.kept = [best, *(each for each in self._tolerated() if each != best)][: self._size + 1]

    def _report_best(self) -> None:
        if self._reported != self.kept[0]:
            self._reported = self.kept[0]
            self._on_best(self.kept[0])

    def _list(self, reentering: bool, clock: Clock) -> None:
        """List the groupings of one kind: first those that deviate less than the last kept, then its ties."""
        for ties in (False, True):
            last = self._last()
            if ties and (last is None or last.reenters != reentering):
                return
            if ties and self.kept[0].reenters == reentering and math.isinf(self._tolerance):
                self.bound = self.kept[0].deviation
            listing = GroupingEnumerator(self._problem, without_reentry=not reentering)
            self._run_round([self._lister(listing, reentering, ties, _FIRST_WORK)], clock)
            while not listing.done:
                self._run_round([self._lister(listing, reentering, ties, _WORK), self._annealer(0)], clock)

    def _lister(self, listing: GroupingEnumerator, reentering: bool, ties: bool, work: int) -> _Task:
        """Return a task that lists more groupings, and tightens the listing's limits after each."""

        def task() -> list[Ints]:
            tighten_limits()
            for labels in listing.more(work, _GROUPINGS_A_ROUND):
                self._take(labels)
                tighten_limits()
            return []

        def tighten_limits() -> None:
            last = self._last()
            if last is None or last.reenters > reentering:
                listing.most_deviation = self._tolerance + _HALF_TIE
            elif last.reenters < reentering:
                listing.most_deviation = -1
            elif ties:
                listing.most_deviation = last.deviation + _HALF_TIE
                listing.longest_nm = last.boundary_nm - _SAME_LENGTH_NM
            else:
                listing.most_deviation = last.deviation - _HALF_TIE

        return task

    def _annealer(self, number: int) -> _Task:
        """Return a task of several anneals, half from scratch and half from a grouping that is kept."""
        rng, kept = self._rng(self._round + 1, number), list(self.kept)

        def one(afresh: bool) -> Ints:
            if afresh:
                return annealed(self._problem, random_grouping(self._problem, rng), _MOVES, 2, rng)
            start = np.array(kept[rng.integers(len(kept))].labels)
            return annealed(self._problem, start, _MOVES, rng.uniform(0.1, 0.8), rng)

        return lambda: [one(afresh=run % 2 == 0) for run in range(_ANNEALS_A_ROUND)]

    def _run_round(self, tasks: list[_Task], clock: Clock) -> None:
        self._round += 1
        try:
            for found in list(clock.map(lambda task: task(), tasks)):
                for labels in found:
                    self._take(labels)
        finally:
            self._report_best()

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
"""Rounds without a better grouping, after which a search that has no listing ends."""

_Task = Callable[[], list[Ints]]


class Ranking:
    """`kept` holds the best groupings so far, in order. `on_best` is called when the first has changed."""

    def __init__(
        self,
        merger: GroupingProblem,
        size: int,
        rng: Callable[[int, int], np.random.Generator],
        on_best: Callable[[Grouping], None] = lambda _: None,
    ) -> None:
        self._merger, self._size, self._rng, self._on_best = merger, size, rng, on_best
        self.kept: list[Grouping] = []
        self.bound = merger.least_deviation
        """Below the deviation of the best grouping."""
        self.must_reenter = merger.spoilt
        """Whether it is proven that a route re-enters a sector in every grouping."""
        self._count, self._tolerance = 1, math.inf
        self._round, self._changed = 0, 0
        self._told: Grouping | None = None
        self._take(random_grouping(merger, rng(0, 0)))

    def settle(self, count: int, tolerance: float, clock: Clock) -> bool:
        """Find the best `count` groupings within a deviation. Returns whether they are proven the best."""
        merger = self._merger
        self._count, self._tolerance = count, tolerance
        self._trim()
        self._tell()
        if merger.count in (len(merger.loads), len(merger.parts)):  # there is only one grouping
            self.must_reenter, self.bound = self.kept[0].reenters, self.kept[0].deviation
            return True
        if len(merger.loads) > MOST_CELLS:
            while self._round < self._changed + _PATIENCE:
                self._step([self._annealer(0), self._annealer(1)], clock)
            return False
        if not self.must_reenter:
            self._list(False, clock)
            self.must_reenter = self.kept[0].reenters and math.isinf(tolerance)
        if len(merger.steps) and ((last := self._last()) is None or last.reenters):
            self._list(True, clock)
        return True

    def _eligible(self) -> list[Grouping]:
        return [each for each in self.kept if each.deviation <= self._tolerance + _HALF_TIE]

    def _last(self) -> Grouping | None:
        """The grouping that another has to beat, once there are enough."""
        return next(iter(self._eligible()[self._count - 1 :]), None)

    def _take(self, labels: Ints) -> None:
        if (found := self._merger.grouping(labels)) not in self.kept:
            bisect.insort(self.kept, found)
            self._trim()
            self._changed = self._round if found in self.kept else self._changed

    def _trim(self) -> None:
        best = self.kept[0]
        self.kept = [best, *(each for each in self._eligible() if each != best)][: self._size + 1]

    def _tell(self) -> None:
        if self._told != self.kept[0]:
            self._told = self.kept[0]
            self._on_best(self.kept[0])

    def _list(self, reentering: bool, clock: Clock) -> None:
        """Among the groupings of one kind, first all with less deviation than the last; then its ties."""
        for ties in (False, True):
            last = self._last()
            if ties and (last is None or last.reenters != reentering):
                return
            if ties and self.kept[0].reenters == reentering and math.isinf(self._tolerance):
                self.bound = self.kept[0].deviation
            listing = GroupingEnumerator(self._merger, without_reentry=not reentering)
            self._step([self._lister(listing, reentering, ties, _FIRST_WORK)], clock)
            while not listing.done:
                self._step([self._lister(listing, reentering, ties, _WORK), self._annealer(0)], clock)

    def _lister(self, listing: GroupingEnumerator, reentering: bool, ties: bool, work: int) -> _Task:
        def task() -> list[Ints]:
            limit()
            for labels in listing.more(work, _GROUPINGS_A_ROUND):
                self._take(labels)
                limit()
            return []

        def limit() -> None:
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
        """Half of its runs start afresh, and half reheat a grouping that is kept."""
        rng, kept = self._rng(self._round + 1, number), list(self.kept)

        def one(afresh: bool) -> Ints:
            if afresh:
                return annealed(self._merger, random_grouping(self._merger, rng), _MOVES, 2, rng)
            start = np.array(kept[rng.integers(len(kept))].labels)
            return annealed(self._merger, start, _MOVES, rng.uniform(0.1, 0.8), rng)

        return lambda: [one(afresh=run % 2 == 0) for run in range(_ANNEALS_A_ROUND)]

    def _step(self, tasks: list[_Task], clock: Clock) -> None:
        self._round += 1
        try:
            for found in list(clock.map(lambda task: task(), tasks)):
                for labels in found:
                    self._take(labels)
        finally:
            self._tell()

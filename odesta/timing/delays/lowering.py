"""Lowering the places' caps step by step, for as long as annealing finds delays that keep them."""

import numpy as np

from odesta.geometry.arrays import Ints, zeros
from odesta.search.clock import Clock
from odesta.timing.delays.repair import MOST_LIFTED, anneal, relieve
from odesta.timing.delays.timeline import LIFTED, Timeline, peaks, restore, tighten

_TEMPERATURES = np.geomspace(1 / 4, 1 / 40, 24)
"""While some flights have no room, the temperature cycles through these shares of the longest delay."""
_COOLINGS = (12, 32, 96, 288)
"""The number of temperature steps in each of the annealings that shorten the delays."""
_FORBIDDEN = 10**12
_MOVES_A_FLIGHT, _FEWEST_MOVES, _MOST_MOVES = 8, 50, 3000
_PATIENCE, _PATIENCE_A_FLIGHT, _LEAST_PATIENCE = 600_000, 600, 1500
"""An attempt ends when its moves without progress, times the flights without room, reach the patience."""
_POLISH_GAIN = 0.02


class Lowering:
    """The search for lower caps. It never tries a place's cap below its entry in `floors`.

    `kept` holds the latest delays under which every cap is kept, and `peaks` the places' peaks with them.
    """

    def __init__(self, line: Timeline, floors: Ints, rng: np.random.Generator) -> None:
        self._line, self._floors, self._rng = line, floors, rng
        self._lifted, self._limit = zeros(MOST_LIFTED, 2), int(line.limit.max())
        self._patience = min(_PATIENCE, _PATIENCE_A_FLIGHT * len(line.delay))
        self._keep()
        self.over_budget = False
        """Whether a cap could have been lowered, but for the delay that it takes."""

    def resume(self, delays: Ints) -> None:
        """Go on from some delays, with each cap at its peak."""
        restore(self._line, delays)
        self._keep()
        self._line.cap[:] = self.peaks
        self._keep_if_shorter()

    def lower_greatest(self, places: Ints, target: int, clock: Clock, budget_s: float = np.inf) -> None:
        """Lower the greatest cap of some places. None of them rises, unless there is no other way."""
        cap, floor = self._line.cap, max(target, self._floors[places].max())
        while (level := cap[places].max() - 1) >= floor:
            before = cap[places]
            if self._attempt(places, np.minimum(before, level), self._patience, clock, budget_s):
                continue
            if not self._attempt(places, np.full(len(places), level), 2 * self._patience, clock, budget_s):
                return
            cap[places] = np.maximum(self.peaks[places], np.minimum(before, level))

    def lower_each(self, places: Ints, target: int, clock: Clock, budget_s: float) -> None:
        """Lower each cap as far as it goes, the highest first. The places share the patience."""
        cap, patience = self._line.cap, max(self._patience // len(places), _LEAST_PATIENCE)
        while len(places := places[cap[places] > np.maximum(self._floors[places], target)]):
            level = cap[places].max()
            highest, stuck = places[cap[places] == level], []
            for place in highest[np.argsort(self._floors[highest], kind="stable"), None]:
                if not self._attempt(place, cap[place] - 1, patience, clock, budget_s):
                    stuck.append(place)
            places = np.setdiff1d(places, np.array(stuck, np.int64))

    def polish(self, clock: Clock, brief: bool = False) -> None:
        """Shorten the delays under the caps, in ever slower annealings until those stop helping."""
        self._keep_if_shorter()
        for steps in _COOLINGS[: 1 if brief else None]:
            before = self.kept.sum()
            try:
                self._cool(np.zeros_like(self.kept), steps, 10 * _MOST_MOVES, clock)
            finally:
                self._keep_if_shorter()
            if steps > _COOLINGS[1] and self.kept.sum() >= before * (1 - _POLISH_GAIN):
                return

    def _keep(self) -> None:
        self.kept, self.peaks = self._line.delay.copy(), peaks(self._line)

    def _keep_if_shorter(self) -> None:
        while tighten(self._line, np.argsort(self._line.delay, kind="stable")):
            pass
        if self._line.delay.sum() <= self.kept.sum():
            self._keep()
        restore(self._line, self.kept)

    def _attempt(self, places: Ints, caps: Ints, patience: int, clock: Clock, budget_s: float) -> bool:
        """Give some places new caps. If no delays within the budget keep them, all stays as it was."""
        line, before, done = self._line, self._line.cap[places], False
        clock.check()
        try:
            line.cap[places] = caps
            relieve(line, places[caps < before])
            if self._find_room(patience, clock):
                budget_s = max(budget_s, self.kept.sum())
                if line.delay.sum() > budget_s:
                    self._cool(self.kept, _COOLINGS[0], min(patience // _COOLINGS[0], _MOST_MOVES), clock)
                done = line.delay.sum() <= budget_s
                self.over_budget |= not done
        finally:
            if done:
                self._keep()
            else:
                line.cap[places] = before
                restore(line, self.kept)
        return bool(done)

    def _find_room(self, patience: int, clock: Clock) -> bool:
        """Anneal until no flight is lifted, and return whether that happened within the patience."""
        line, fewest, idle, rounds = self._line, np.inf, 0, 0
        while len(waiting := np.flatnonzero(line.delay == LIFTED)):
            fewest, idle = (len(waiting), 0) if len(waiting) < fewest else (fewest, idle)
            if idle * fewest >= patience:
                return False
            near = np.flatnonzero((line.delay != self.kept) & (line.delay != 0))
            moves = min(_MOVES_A_FLIGHT * len(near) + _FEWEST_MOVES, _MOST_MOVES)
            pick_waiting = self._rng.random(moves) < 1 / 3
            flights = np.where(pick_waiting, self._rng.choice(waiting, moves), self._rng.choice(near, moves))
            temperature = self._limit * _TEMPERATURES[rounds % len(_TEMPERATURES)]
            self._anneal(flights, temperature, 2 * self._limit + 1, clock)
            idle, rounds = idle + moves, rounds + 1
        return True

    def _cool(self, base: Ints, steps: int, most_moves: int, clock: Clock) -> None:
        """Anneal the delays that differ from a base, cooling from a third of their mean."""
        delay, scale = self._line.delay, 0.0
        for share in np.geomspace(1, 1 / 50, steps):
            if len(flights := np.flatnonzero((delay != base) & (delay != 0))):
                scale = scale or delay[flights].mean() / 3
                moves = min(_MOVES_A_FLIGHT * len(flights), most_moves)
                self._anneal(self._rng.choice(flights, moves), share * scale, _FORBIDDEN, clock)

    def _anneal(self, flights: Ints, temperature: float, price: int, clock: Clock) -> None:
        for some in np.array_split(flights, 1 + len(flights) // (_MOST_MOVES + 1)):
            clock.check()
            seed = self._rng.integers(2**62, size=1)
            anneal(self._line, some, float(temperature), price, seed, self._lifted)

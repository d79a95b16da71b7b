"""One search for delays: its stages, its bounds, and the best schedule so far."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from odesta.case.schema import Case
from odesta.geometry.arrays import Ints, zeros
from odesta.search.clock import Clock, OutOfTime
from odesta.search.solvers.request import Answer, Request
from odesta.search.solvers.seam import SOLVERS, choose
from odesta.timing.delays import shifting
from odesta.timing.delays.bounds import rounded_up, simple_bound
from odesta.timing.delays.lowering import Lowering
from odesta.timing.delays.relaxation import Relaxation
from odesta.timing.delays.stays import Stays
from odesta.timing.delays.timeline import LIFTED, peaks, restore, timeline

_SHIFTS = {"right": shifting.RIGHT, "left": shifting.LEFT, "short": shifting.SHORT, "best": shifting.BEST}
_COLUMNS, _FEWEST_STEPS, _MOST_STEPS = 26_000, 6, 60
"""Most variables in the linear program (flights times steps of delay), and its least and most steps."""
_TERMS = 130_000
"""Most terms in the linear program: one for each stay, step of delay and slice of time that it touches."""
_DELAY_COST, _DRAWS = 0.3, 200


class DelaySearch:
    """A search for delays. What it has found can be read at any time, from any thread."""

    def __init__(self, case: Case, stays: Stays, clock: Clock, seed: int) -> None:
        self._case, self._settings, self._stays, self._clock = case, case.reschedule, stays, clock
        self._seed, self._rng = seed, np.random.default_rng(seed)
        self._line = timeline(stays)
        self._sectors, self._cells = np.split(np.arange(stays.places), [stays.sectors])
        self._floors = np.ones(stays.places, np.int64)
        self._lowering = Lowering(self._line, self._floors, self._rng)
        self.before = self._line.cap.copy()
        self.stage, self.ended = "bounds", False
        self.simple_bounds = np.zeros(stays.sectors)
        self.lp_bound: float | None = None
        self.solver: str | None = None
        self.trade_off = [(self.peak, 0.0)]
        """Each greatest peak that was reached, with its total delay."""
        self.notes: list[str] = []

    @property
    def delays(self) -> Ints:
        return self._lowering.kept

    @property
    def peak(self) -> int:
        return int(self._lowering.peaks[self._sectors].max())

    @property
    def bound(self) -> int:
        return rounded_up(max(self.simple_bounds.max(), self.lp_bound or 0))

    def search(self) -> None:
        """Find the simple bounds, then run the stages while another thread solves the linear program."""
        with contextlib.suppress(OutOfTime), ThreadPoolExecutor(1) as pool:
            with self._timed_stage(0.2) as clock:
                for sector in np.argsort(-self.before[self._sectors], kind="stable").tolist():
                    self.simple_bounds[sector] = simple_bound(self._stays, sector)
                    self._floors[sector] = rounded_up(self.simple_bounds[sector])
                    clock.check()
            relaxation = self._relaxation()
            solve = self._solving(relaxation, 0, self._clock.part(0.9))
            bounding = pool.submit(self._bound_by, relaxation, solve)
            self._stages()
            self.stage = "bounds"
            bounding.result()
            self.ended = not self._clock.ran_out

    @contextlib.contextmanager
    def _timed_stage(self, share: float, stage: str | None = None) -> Iterator[Clock]:
        """Give a block a clock with a share of the time left, and end the block quietly when that is up."""
        self._clock.check()
        self.stage = stage or self.stage
        with contextlib.suppress(OutOfTime):
            yield self._clock.part(share)

    def _stages(self) -> None:
        settings, lowering, cap, cells = self._settings, self._lowering, self._line.cap, self._cells
        budget_s = settings.others_delay_min * 60 * len(self._stays.movable) - 1
        held = settings.cell_peak or int(self.before[cells].max(initial=0))
        if settings.kind != "search":
            self._as_published()
        cap[self._sectors] = np.maximum(cap[self._sectors], settings.target_peak)
        if len(cells):
            with self._timed_stage(0.3, "cells") as clock:
                cap[cells] = max(cap[cells].max(), held)
                lowering.lower_greatest(cells, held, clock)
        if settings.kind == "search":
            with self._timed_stage(0.7, "peak") as clock:
                self._lower_the_peak(clock)
        if len(cells):
            with self._timed_stage(0.3, "cells") as clock:
                lowering.lower_greatest(cells, settings.cell_peak or 1, clock, budget_s)
        if settings.kind == "search":
            with self._timed_stage(0.7, "sectors") as clock:
                self._lower_the_others(clock, budget_s)
        with self._timed_stage(0.9, "delays") as clock:
            lowering.polish(clock)
        if lowering.over_budget:
            limit = f"reschedule.others_delay_min = {settings.others_delay_min:g}; raise it to allow that"
            self.notes.append(f"Other peaks could go lower, with a mean delay above {limit}.")

    def _lower_the_peak(self, clock: Clock) -> None:
        """Lower the greatest peak one aircraft at a time, recording the total delay of each step."""
        while (level := self.peak - 1) >= self._settings.target_peak:
            self._lowering.lower_greatest(self._sectors, level, clock)
            if self.peak > level:
                return
            try:
                self._lowering.polish(clock, brief=True)
            finally:
                self.trade_off.append((self.peak, float(self.delays.sum())))

    def _lower_the_others(self, clock: Clock, budget_s: float) -> None:
        """Lower the other peaks. When the budget for delay stops that, shorten the delays and go on."""
        lowering = self._lowering
        while True:
            before, lowering.over_budget = self._line.cap.sum(), False
            lowering.lower_each(self._sectors, self._settings.target_peak, clock, budget_s)
            if not lowering.over_budget or self._line.cap.sum() == before:
                return
            lowering.polish(clock, brief=True)

    def _as_published(self) -> None:
        """Run one of the dissertation's methods, and take its delays if they lower the sorted peaks."""
        kind, line = self._settings.kind, self._line
        with self._timed_stage(0.7, kind) as clock:
            how = _SHIFTS.get(kind, shifting.BEST if kind == "rounding" else shifting.RIGHT)
            shifter = shifting.Shifter(line, len(self._sectors), how, self._settings.target_peak, clock)
            if kind == "incremental":
                shifter.start(np.full_like(line.delay, LIFTED))
                for flight in self._rng.permutation(len(line.delay)).tolist():
                    shifter.add(flight)
            else:
                shifter.start(self._rounded(clock) if kind == "rounding" else None)
            shifter.descend()
        self._lowering.resume(min(self.delays, line.delay.clip(0), key=self._rank))

    def _rank(self, delays: Ints) -> list[int]:
        restore(self._line, delays)
        return sorted(peaks(self._line)[self._sectors].tolist(), reverse=True)

    def _rounded(self, clock: Clock) -> Ints:
        """Return the best of many draws of delays from the linear program's distributions."""
        relaxation, best = self._relaxation(), zeros(self._stays.flights)
        values = self._solving(relaxation, _DELAY_COST, clock.part(0.8))().values
        if values is None:
            self.notes.append("The linear program was not solved in time, so there was nothing to round.")
            return best
        rank = self._rank(best)
        for _ in range(_DRAWS):
            drawn = np.zeros_like(best)
            drawn[relaxation.flights] = relaxation.draw(values, self._rng)
            if (own := self._rank(drawn)) < rank:
                best, rank = drawn, own
            if clock.is_up():
                break
        return best

    def _relaxation(self) -> Relaxation:
        """Return the linear program for as many of the most crowded sectors as it has room for."""
        stays, met, chosen = self._stays, np.zeros(self._stays.flights, bool), list[int]()
        for sector in np.argsort(-self.simple_bounds, kind="stable").tolist():
            more = met.copy()
            more[stays.flight[stays.at(sector)]] = True
            if chosen and (more.sum() * 2 * _FEWEST_STEPS > _COLUMNS or not len(stays.at(sector))):
                break
            if not chosen or self.before[sector] > self.simple_bounds.max():
                met, chosen = more, [*chosen, sector]
        own = np.concatenate([stays.at(sector) for sector in chosen])
        slices = (stays.end - stays.start)[own].sum() / max(stays.limits_s.max(), 1)
        steps = np.arange(_FEWEST_STEPS, _MOST_STEPS + 1)
        fit = (steps * met.sum() <= _COLUMNS) & (steps * (steps * slices + len(own)) <= _TERMS)
        return Relaxation(stays, np.array(chosen), int(steps[fit].max(initial=_FEWEST_STEPS)))

    def _solving(self, relaxation: Relaxation, delay_cost: float, clock: Clock) -> Callable[[], Answer]:
        """Return a function that solves the program. A solver that cannot be used is refused at once."""
        arrays = relaxation.arrays(delay_cost)
        self.solver = choose(self._case.solver, arrays)[0]
        request = Request(max(clock.left_s, 0.01), 1, self._seed, should_stop=lambda: not clock.left_s)
        return partial(SOLVERS[self.solver], arrays, request)

    def _bound_by(self, relaxation: Relaxation, solve: Callable[[], Answer]) -> None:
        self.lp_bound = relaxation.bound(solve())

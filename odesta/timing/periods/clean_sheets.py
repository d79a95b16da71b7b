"""Clean-sheet plans: each period has a design of its own, made by the case's method for its traffic.

Designing for every window can take too long, so the dynamic program itself says which come next: it runs
with hopeful guesses for the windows that have no design yet, and those on its best plan are then solved.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from odesta.case.schema import EXACT_CUTS
from odesta.design import Design
from odesta.geometry.arrays import Flags, Floats, Ints
from odesta.geometry.track_segments import NO_PLANES
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search
from odesta.sectors.tracks.region import Region
from odesta.timing.periods.day import Period, PlanSearch
from odesta.timing.periods.handover import Handover
from odesta.timing.periods.switching import Window, best_windows, least_greatest

_GUESS_SHARES = (1.0, 0.95, 0.85, 0.0)
"""A window's guess is each of these shares in turn of its least cost so far. At 0 it is the bound."""
_PATIENCE = 12
_STATIC_SHARE, _TRIAL_SHARE, _RESERVE = 0.25, 0.5, 0.97


class CleanSheets:
    """The search for a clean-sheet plan, by two costs for each window.

    They are its greatest peak, and its part of the day's mean of each step's greatest peak.
    With `sectors.count = "fewest"` there is only one: its part of the mean number of sectors.
    """

    def __init__(self, planning: PlanSearch) -> None:
        day, case = planning.day, planning.day.problem.case
        self._planning, self._day, self._case = planning, day, case
        self._fewest, self._switches = case.sectors.count == "fewest", min(case.plan.redesigns, day.steps - 1)
        first, last = np.indices((day.steps + 1,) * 2)
        held = day.times[last] - day.times[first] >= 60 * case.plan.hold_min
        at_ends = (first == 0).astype(int) + (last == day.steps)
        self._usable: Flags = (last > first) & (at_ends >= 2 - self._switches) & (held | (at_ends > 0))
        self._costs, self._guesses = np.full((2, 2, *first.shape), np.inf)
        self._designs: dict[Window, Design] = {}
        self._tried, self._settled = np.zeros((2, *first.shape), bool)
        step_peaks = Region.whole(day.problem).segments.visits_within(NO_PLANES).peaks(day.times)
        self._airborne = airborne = self._greatest(step_peaks)
        self._bounds = 0 * airborne if self._fewest else np.ceil(airborne / day.problem.sector_count)
        self._handover, self._chosen = Handover(day.problem), list[Window]()

    def search(self) -> None:
        planning, whole = self._planning, (0, self._day.steps)
        search = planning.solve_whole_day(_STATIC_SHARE if self._switches else _RESERVE)
        if not search.best:
            return
        planning.static = planning.static or search.best.design
        if self._fewest:
            counts = np.ceil(self._airborne / self._airborne.max() * len(search.best.design.sectors))
            self._guesses[:] = 0 * counts, counts * self._summed(np.ones(self._day.steps))
        self._record(whole, search, self._day.peaks(search.best.design))
        self._publish()
        for planning.stage, share, trial in (("windows", _TRIAL_SHARE, True), ("periods", _RESERVE, False)):
            with contextlib.suppress(OutOfTime):
                self._explore(planning.clock.part(share), trial)

    def _explore(self, clock: Clock, trial: bool) -> None:
        """Solve windows: by trials until no other can help, or by full searches until they stop helping."""

        def solved(window: Window) -> tuple[Window, Search, Ints | None]:
            search = self._day.solved(*window, clock, trial)
            return window, search, self._day.peaks(search.best.design) if search.best else None

        done, idle = self._tried if trial else self._settled, 0
        while (trial or idle < _PATIENCE) and (wanted := self._wanted(done, trial)):
            before = self._rank(self._chosen)
            try:
                for window, search, peaks in clock.map(solved, wanted):
                    if search.best or clock.left_s:  # else it was cut off, and may be tried again
                        self._record(window, search, peaks)
            finally:
                self._publish()
            idle = 0 if self._rank(self._chosen) < before else idle + 1

    def _wanted(self, done: Flags, trial: bool) -> list[Window]:
        """Return the windows to solve next. Full searches start with those of the plan so far."""
        if not trial and (own := [window for window in self._chosen if not done[window]]):
            return own
        for share in _GUESS_SHARES:
            guesses = np.minimum(self._guesses, self._costs).clip(max=1e9) * share
            guesses[0] = np.maximum(guesses[0], self._bounds)
            costs = np.where(self._usable, np.where(done, self._costs, guesses), np.inf)
            if wanted := [window for window in best_windows(costs, self._switches) if not done[window]]:
                return wanted
        return []

    def _record(self, window: Window, search: Search, peaks: Ints | None) -> None:
        """Record a window's search, and keep its design if that is the window's best."""
        cuts, method = self._case.cuts, search.problem.method
        self._tried[window] = True
        self._settled[window] = not search.trial or search.ended or search.incumbent.proven or method.one_shot
        exact = method.has_cut_kinds and cuts.kind in EXACT_CUTS and cuts.workload == "peak"
        if exact and not self._fewest and search.incumbent.bound is not None:
            self._bounds[window] = max(self._bounds[window], search.incumbent.bound)
        if not search.best or peaks is None:
            return
        costs = np.array([self._greatest(peaks), self._summed(peaks)])
        if self._fewest:
            mean_sectors = self._summed(0 * peaks + len(search.best.design.sectors))
            costs = np.array([0 * costs[0], mean_sectors + 1e-9 * costs[1]])
        else:
            np.minimum(self._guesses, costs, out=self._guesses)
        if tuple(costs[:, *window]) < tuple(self._costs[:, *window]):
            self._costs[:, *window], self._designs[window] = costs[:, *window], search.best.design

    def _publish(self) -> None:
        """Choose the best plan from the designs so far, and store it in the `PlanSearch`."""
        planning, chosen = self._planning, best_windows(self._costs, self._switches)
        periods: list[Period] = []
        for window in chosen:
            design = self._designs[window]
            if periods:
                named = self._handover.named(periods[-1].design.sectors, design.sectors)
                design = replace(design, sectors=tuple(named))
            periods.append(Period(window[0], design))
        self._chosen, planning.periods = chosen, tuple(periods)
        planning.objective = self._rank(chosen)[self._fewest]
        planning.figures = {"windows": int(self._usable.sum()), "windows_tried": int(self._tried.sum())}
        if not self._fewest:
            planning.bound = least_greatest(np.where(self._usable, self._bounds, math.inf), self._switches)

    def _rank(self, windows: list[Window]) -> tuple[float, float]:
        greatest, summed = self._costs[:, *zip(*windows, strict=True)]
        return float(greatest.max()), float(summed.sum())

    @staticmethod
    def _greatest(values: Ints) -> Floats:
        """Return, for each window, the greatest of its steps' values."""
        table = np.triu(np.tile(np.r_[0.0, values], (len(values) + 1, 1)), 1)
        return np.maximum.accumulate(table, axis=1)

    def _summed(self, values: Floats | Ints) -> Floats:
        """Return, for each window, its part of the day's mean of the steps' values."""
        summed = np.r_[0, np.cumsum(values * self._day.shares)]
        return np.maximum(summed - summed[:, None], 0)

"""The traffic's period in steps of time, and a plan on those steps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from odesta.arrays import Floats, Ints
from odesta.case.scene import Scene
from odesta.clock import Clock
from odesta.design import Design
from odesta.methods import search
from odesta.rules.workload import visits_to
from odesta.run import Run


class Period(NamedTuple):
    """It lasts until the next one's step."""

    step: int
    design: Design
    moves: tuple[Mapping[str, Any], ...] = ()


@dataclass(frozen=True, eq=False)
class Day:
    """Step n runs from `times[n]` to `times[n + 1]`."""

    scene: Scene
    times: Floats
    seed: int

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @property
    def shares(self) -> Floats:
        """Each step's share of the time."""
        return np.diff(self.times) / self.times[-1]

    def spans(self, periods: Sequence[Period]) -> Iterator[tuple[int, int]]:
        """Each period's first step, and the step after its last."""
        firsts = [period.step for period in periods]
        return zip(firsts, [*firsts[1:], self.steps], strict=True)

    def during(self, start_s: float, end_s: float) -> Scene:
        return replace(self.scene, period=self.scene.traffic.during(start_s, min(end_s, self.times[-1])))

    def solved(self, first: int, last: int, clock: Clock, trial: bool) -> Run:
        """By the case's method, for the traffic of some steps. A trial stops at the first legal design."""
        scene = self.during(self.times[first], self.times[last])
        run = Run(scene, clock.part(1), self.seed, clock.limit_s, trial)
        if len(scene.traffic.legs.inside(scene.sectored)):
            search(run)
        return run

    def peaks(self, design: Design, first: int = 0, last: int | None = None) -> Ints:
        """The most aircraft in any one sector, in each of some steps."""
        times, legs = self.times[first : (last or self.steps) + 1], self.scene.traffic.legs
        legs = legs if last is None else legs.during(times[0], times[-1])
        each = [visits_to(legs, sector).peaks(times) for sector in design.sectors]
        return np.array(each).max(axis=0)


class Planning:
    """What a search for a plan has found so far. It can be read at any time, from any thread."""

    def __init__(self, day: Day, clock: Clock, given: Design | None) -> None:
        self.day, self.clock, self.static = day, clock, given
        self.stage, self.ended = "static", False
        self.periods: tuple[Period, ...] = ()
        self.objective: float | None = None
        self.bound: float | None = None
        self.stopped_at: int | None = None
        """The step from which a local plan has not been worked out."""
        self.notes: list[str] = []
        self.figures: dict[str, int] = {}
        self._whole_day: Run | None = None

    def solve_whole_day(self, share: float) -> Run:
        """As `solve` would. Once it has a design, it keeps to a share of the time."""
        run = Run(self.day.scene, self.clock.part(0.9), self.day.seed, self.clock.part(share).limit_s)
        self._whole_day = run
        search(run)
        self.notes += [] if run.best else run.notes
        return run

    def so_far(self) -> tuple[Design | None, tuple[Period, ...]]:
        """The static design and the periods. Early on, the best design for the whole day is both."""
        periods, best = self.periods, self._whole_day and self._whole_day.best
        first = best.design if best else None
        return self.static or first, periods or ((Period(0, first),) if first else ())

"""The traffic's period in steps of time, and a plan on those steps."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from odesta.case.problem import Problem
from odesta.design import Design
from odesta.geometry.arrays import Floats, Ints
from odesta.rules.workload import visits_to
from odesta.search.clock import Clock
from odesta.search.state import Search


class Period(NamedTuple):
    """A design that holds from one step until the next period starts, and the moves that made it."""

    step: int
    design: Design
    moves: tuple[Mapping[str, Any], ...] = ()


@dataclass(frozen=True, eq=False)
class Day:
    """A problem with its traffic in steps of time. Step n runs from `times[n]` to `times[n + 1]`."""

    problem: Problem
    times: Floats
    seed: int
    run_method: Callable[[Search], None]
    """The function that designs sectors by the case's method."""

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @property
    def shares(self) -> Floats:
        """Each step's share of the time."""
        return np.diff(self.times) / self.times[-1]

    def spans(self, periods: Sequence[Period]) -> Iterator[tuple[int, int]]:
        """Yield each period's first step, and the step after its last."""
        firsts = [period.step for period in periods]
        return zip(firsts, [*firsts[1:], self.steps], strict=True)

    def during(self, start_s: float, end_s: float) -> Problem:
        window = self.problem.traffic.during(start_s, min(end_s, self.times[-1]))
        return replace(self.problem, traffic_window=window)

    def solved(self, first: int, last: int, clock: Clock, trial: bool) -> Search:
        """Run the case's method on the traffic of some steps. A trial stops at the first legal design."""
        problem = self.during(self.times[first], self.times[last])
        search = Search(problem, clock.part(1), self.seed, clock.limit_s, trial)
        if len(problem.traffic.segments.inside(problem.sectored)):
            self.run_method(search)
        return search

    def peaks(self, design: Design, first: int = 0, last: int | None = None) -> Ints:
        """Return the most aircraft in any one sector, for each step from `first` to before `last`."""
        times, segments = self.times[first : (last or self.steps) + 1], self.problem.traffic.segments
        segments = segments if last is None else segments.during(times[0], times[-1])
        each = [visits_to(segments, sector).peaks(times) for sector in design.sectors]
        return np.array(each).max(axis=0)


class PlanSearch:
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
        self._whole_day: Search | None = None

    def solve_whole_day(self, share: float) -> Search:
        """Design for the whole day, as `solve` would. Once it has a design, keep to a share of the time."""
        search = Search(self.day.problem, self.clock.part(0.9), self.day.seed, self.clock.part(share).limit_s)
        self._whole_day = search
        self.day.run_method(search)
        self.notes += [] if search.best else search.notes
        return search

    def so_far(self) -> tuple[Design | None, tuple[Period, ...]]:
        """Return the static design and the periods. Early on, the best design for the whole day is both."""
        periods, best = self.periods, self._whole_day and self._whole_day.best
        first = best.design if best else None
        return self.static or first, periods or ((Period(0, first),) if first else ())

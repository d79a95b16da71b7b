"""One search: its problem, its clock and its seed. A design becomes its best only by passing the rules."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from odesta.case.load import with_settings
from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.design import Design
from odesta.rules.assessment import Assessment, assess_as_written
from odesta.search.clock import Clock, OutOfTime
from odesta.search.incumbent import PROOF_GAP, Incumbent, Shortlist


@dataclass(eq=False)
class Search:
    """What a method is handed. Another thread may read it at any time, to show progress or to end it."""

    problem: Problem
    clock: Clock
    seed: int
    time_limit: float
    """The clock's limit is moved to this many seconds once there is a design."""
    trial: bool = False
    """A trial only asks whether there is a design: it searches briefly, and stops at the first."""
    stage: str = "starting"
    ended: bool = False
    """Whether the search ended by itself, and not by its time limit."""
    notes: list[str] = field(default_factory=list)
    incumbent: Incumbent = field(default_factory=Incumbent)
    shortlist: Shortlist = field(default_factory=Shortlist)
    details: dict[str, Callable[[], Any]] = field(default_factory=dict)
    """The fields of `Result` that only this method or engine fills, each as a function that gives it."""

    @property
    def case(self) -> Case:
        return self.problem.case

    @property
    def best(self) -> Assessment | None:
        return self.incumbent.best

    def offer(self, design: Design, origin: tuple[Any, Any] = (None, None), preferred: bool = False) -> bool:
        """Keep a legal design that is preferred or no worse than the best. Return whether it is legal."""
        has_own_sids = design.departures and design.departures != self.problem.designed_sids
        assessed = assess_as_written(
            self.problem.with_sids_of(design) if has_own_sids else self.problem, design
        )
        if assessed.violations:
            return False
        if preferred or assessed.objective <= self.incumbent.objective * (1 + PROOF_GAP / 10):
            self.incumbent.best, self.incumbent.origin = assessed, origin
        self.found_one()
        return True

    def found_one(self) -> None:
        """Give the search its whole time now that it has a design, or end it if it is a trial."""
        self.clock.limit_s = self.time_limit
        if self.trial:
            raise OutOfTime

    @contextmanager
    def until_time_is_up(self) -> Iterator[None]:
        """Wrap the whole of a search, so that running out of time ends it quietly."""
        with suppress(OutOfTime):
            yield
            self.ended = not self.clock.ran_out

    def restart(self, sector_count: int, clock: Clock, notes: list[str]) -> None:
        """Forget all that was found, and go on with another number of sectors."""
        problem = replace(self.problem, case=with_settings(self.case, {"sectors.count": sector_count}))
        fresh = Search(problem, clock, self.seed, self.time_limit, self.trial, notes=list(notes))
        fresh.incumbent.narrowed = self.incumbent.narrowed
        vars(self).update(vars(fresh))

    def beside(self, problem: Problem, clock: Clock) -> "Search":
        """Return a separate search for a problem that this one needs solved."""
        return Search(problem, clock, self.seed, clock.limit_s, self.trial)

    def rng(self, *task: int) -> np.random.Generator:
        """Return random numbers that depend only on the seed and on which task asks for them."""
        return np.random.default_rng([self.seed, *task])

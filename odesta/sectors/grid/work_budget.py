"""A budget for exact searches, counted in work so that where one gives up does not depend on timing."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from odesta.search.clock import Clock, Outcome, OutOfTime
from odesta.sectors.grid.partition import Labelling

PARTS = 4
"""Number of parts into which a listing is split for the threads."""
_CALL_S = 0.1


class GiveUp(OutOfTime):
    """The budget is spent, or the problem is too large for a method."""


@dataclass(eq=False)
class WorkBudget:
    """The work left to a search, in nominal seconds: steps, times what one takes on an ordinary machine."""

    clock: Clock
    seconds: float

    def spend(self, steps: float, each_s: float) -> None:
        """Charge for some steps. Raise `GiveUp` if that overdraws the budget."""
        self.seconds -= steps * each_s
        self.clock.check()
        if self.seconds < 0:
            raise GiveUp

    def in_parts(self, work: Callable[[int, "WorkBudget"], Outcome]) -> list[Outcome]:
        """Return `work(part, budget)` for each part, using all threads, and charge for them all.

        Each part may spend half of what is left, so that where it gives up does not depend on the others.
        """
        budgets = [replace(self, seconds=self.seconds / 2) for _ in range(PARTS)]
        try:
            outcomes = list(self.clock.map(lambda part: work(part, budgets[part]), range(PARTS)))
        except GiveUp:
            self.seconds = 0.0
            raise
        self.spend(sum(self.seconds / 2 - budget.seconds for budget in budgets), 1)
        return outcomes

    @staticmethod
    def portion(each_s: float) -> int:
        """Return how many steps one call of a kernel may take before the clock is checked."""
        return int(_CALL_S / each_s)


@dataclass(eq=False)
class Proof:
    """How far a search below a ceiling has got: the best sectors found, and what none can undercut."""

    ceiling: float
    """Only sectors that cost less than this are sought. It falls to the cost of `best`."""
    bound: float = 0.0
    best: Labelling | None = None

    @property
    def complete(self) -> bool:
        return self.bound >= self.ceiling * (1 - 1e-6)

    def take(self, found: Labelling) -> None:
        if found.cost < self.ceiling:
            self.best, self.ceiling = found, found.cost

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.ceiling)

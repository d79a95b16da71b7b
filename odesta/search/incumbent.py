"""The best design that a search has found, what is proven about it, and the designs that came close."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from odesta.design import Design
from odesta.geometry.grid import Grid
from odesta.rules.assessment import Assessment

PROOF_GAP = 1e-5
"""A bound within this share of the objective proves it. That covers the rounding of written coordinates."""
_RUNNERS_UP = _MISSES = 8


@dataclass(eq=False)
class Incumbent:
    """The best legal design so far, and a lower bound on the objective for the grids that were searched."""

    best: Assessment | None = None
    origin: tuple[Any, Any] = (None, None)
    """The best design in the grid engines' terms: its tree, and the labels of its cells."""
    notes: list[str] = field(default_factory=list)
    """Remarks on this very design, which go when a later stage replaces it."""
    tree: Design | None = None
    """The best legal tree of routes on the grid, even if no sectors were found for it."""
    bound: float | None = None
    """No legal design on the grids has a lower objective. It is infinite if there is no such design."""
    unsettled: bool = False
    """Whether a design of the same objective may yet be preferred, so that a bound alone proves nothing."""
    narrowed: bool = False
    """Whether the search has left out legal designs of its grids, so that its proofs do not count."""
    route_grid: Grid | None = None
    sector_grids: list[Grid] = field(default_factory=list)
    on_grid: "Incumbent | None" = None
    """The incumbent as it was before its design was refined or smoothed."""

    @property
    def objective(self) -> float:
        return self.best.objective if self.best else math.inf

    @property
    def proven(self) -> bool:
        """Whether no better design exists; without a design, whether none exists."""
        reached = self.bound is not None and self.bound >= self.objective * (1 - PROOF_GAP)
        return reached and not self.unsettled

    def raise_bound(self, bound: float) -> None:
        self.bound = max(float(bound), self.bound or 0.0)

    def leave_grid(self, assessed: Assessment) -> None:
        """Take a legal design that is off the grid, of which the bound says nothing."""
        vars(self).update(on_grid=self.on_grid or copy.copy(self), bound=None, best=assessed)


@dataclass(eq=False)
class Shortlist:
    """Designs that a later stage may come back to. Each is kept as a function that draws it up."""

    runners_up: dict[object, tuple[float, Callable[[], Design]]] = field(default_factory=dict)
    """The best few legal designs with their objectives. Smoothing starts from them too."""
    misses: dict[str, list[tuple[float, Callable[[], Design]]]] = field(default_factory=dict)
    """The least illegal designs of each search, which measure faults in their own ways, for the diagnosis."""
    tangled: Callable[[], list[Design]] = list
    """The best trees to several runways, solved apart. They may clash, and refining can mend that."""

    def add_runner_up(self, objective: float, key: object, design: Callable[[], Design]) -> None:
        self.runners_up.setdefault(key, (objective, design))
        if len(self.runners_up) > _RUNNERS_UP:
            del self.runners_up[max(self.runners_up, key=lambda each: self.runners_up[each][0])]

    def add_miss(self, fault: float, design: Callable[[], Design], source: str = "grid") -> None:
        kept = {**dict(self.misses.get(source, ())), round(fault, 6): design}
        self.misses[source] = sorted(kept.items(), key=lambda each: each[0])[:_MISSES]

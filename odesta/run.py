"""What one search has found so far. Designs get in only by passing the rules."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from odesta.case.scene import Scene
from odesta.clock import Clock, OutOfTime
from odesta.design import Design
from odesta.geometry.grid import Grid
from odesta.rules.assessment import Assessment, as_written
from odesta.solvers.program import Program

_RUNNERS_UP = 40
PROOF_GAP = 1e-5
"""A bound within this share of the objective proves it. That covers the rounding of written coordinates."""


@dataclass(eq=False)
class Run:
    scene: Scene
    clock: Clock
    seed: int
    time_limit: float
    """Where the clock's limit moves to once there is a design."""
    trial: bool = False
    """A trial only asks whether there is a design: it searches briefly, and stops at the first."""
    stage: str = "starting"
    ended: bool = False
    """Whether the search ended by itself."""
    best: Assessment | None = None
    origin: tuple[Any, Any] = (None, None)
    """The best design in the engines' terms: its tree and its cells' labels."""
    bound: float | None = None
    """Below the objective of every legal design on the grids searched; infinite if there is none."""
    sequential: Assessment | None = None
    """In a joint search, the best design that it found for the best tree."""
    nearest_miss: tuple[float, Callable[[], Design]] | None = None
    """The least illegal design met: how far from legal it is, and how to draw it up."""
    on_grid: "Run | None" = None
    """The run as it was before its design was refined or smoothed."""
    runners_up: dict[object, tuple[float, Callable[[], Design]]] = field(default_factory=dict)
    unsettled: bool = False
    """Whether a design of the same objective may yet be preferred, so that a bound alone proves nothing."""
    alternatives: tuple[Assessment, ...] = ()
    has_tree: bool = False
    narrowed: bool = False
    """Whether the search has left out legal designs of its grids, so that its proofs do not count."""
    route_grid: Grid | None = None
    sector_grids: list[Grid] = field(default_factory=list)
    exact_statement: bool = True
    """Whether an integer program's bound can be trusted. It takes the best tree as given, for one."""
    solver: str | None = None
    mip: dict[str, Any] | None = None
    """The size of the integer program, and how its solver fared."""
    on_program: Callable[[Program], None] = lambda _: None
    notes: list[str] = field(default_factory=list)
    chords: list[dict[str, Any]] = field(default_factory=list)
    first_cell_note: int = 0
    """In `voronoi`, the notes from this one on speak of one set of routes' cells."""

    @property
    def objective(self) -> float:
        return self.best.objective if self.best else math.inf

    @property
    def proven(self) -> bool:
        """Whether nothing better exists; without a design, whether none does."""
        return (
            not self.unsettled and self.bound is not None and self.bound >= self.objective * (1 - PROOF_GAP)
        )

    def offer(self, design: Design, origin: tuple[Any, Any], *, preferred: bool = False) -> bool:
        """Keep a design that is preferred, or no worse than the best. Returns whether it is legal."""
        assessed = Assessment(self.scene, as_written(self.scene, design))
        if assessed.violations:
            return False
        if preferred or assessed.objective <= self.objective * (1 + PROOF_GAP / 10):
            self.best, self.origin = assessed, origin
        self.clock.limit_s = self.time_limit
        if self.trial:
            raise OutOfTime
        return True

    @contextmanager
    def until_time_is_up(self) -> Iterator[None]:
        """The whole of a search goes in this block."""
        with suppress(OutOfTime):
            yield
            self.ended = not self.clock.ran_out

    def start_over(self, scene: Scene, clock: Clock, notes: list[str]) -> None:
        """Forget all that was found, and go on with another scene."""
        fresh = Run(
            scene,
            clock,
            self.seed,
            self.time_limit,
            self.trial,
            on_program=self.on_program,
            narrowed=self.narrowed,
            notes=list(notes),
        )
        vars(self).update(vars(fresh))

    def leave_grid(self, assessed: Assessment) -> None:
        """Take a legal design that is off the grid, of which the bound says nothing."""
        on_grid = self.on_grid or copy.copy(self)
        vars(self).update(on_grid=on_grid, bound=None, best=assessed)

    def beside(self, scene: Scene, clock: Clock) -> "Run":
        """A run for a problem that this one needs solved."""
        return Run(scene, clock, self.seed, clock.limit_s, self.trial)

    def use(self, grid: Grid, exact: bool) -> None:
        """Take note of the network of routes that is searched."""
        self.route_grid = grid
        if not exact and not self.narrowed:
            self.narrowed = True
            self.notes.append(
                "The longest ways round were held more strictly to the rules on altitude, so there is no "
                "proof; a larger routes.grid_nm may allow one."
            )

    def runner_up(self, objective: float, key: object, design: Callable[[], Design]) -> None:
        """Keep the best few legal designs; smoothing may make one of them the best."""
        self.runners_up.setdefault(key, (objective, design))
        if len(self.runners_up) > _RUNNERS_UP:
            del self.runners_up[max(self.runners_up, key=lambda each: self.runners_up[each][0])]

    def miss(self, fault: float, design: Callable[[], Design]) -> None:
        if self.nearest_miss is None or fault < self.nearest_miss[0]:
            self.nearest_miss = fault, design

    def raise_bound(self, bound: float) -> None:
        self.bound = max(float(bound), self.bound or 0.0)

    def rng(self, *task: int) -> np.random.Generator:
        """Random numbers that depend only on the seed and on which task asks."""
        return np.random.default_rng([self.seed, *task])

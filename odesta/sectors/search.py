"""The best sectors for one problem on each of several placements of the grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from odesta.clock import Clock
from odesta.geometry.grid import Grid
from odesta.routes.trees import GridTree
from odesta.rules.costs import objective
from odesta.rules.taskload import fixed_heat
from odesta.run import Run
from odesta.sectors.board import Board
from odesta.sectors.effort import Effort, Proof
from odesta.sectors.exact import prove, quick_bound
from odesta.sectors.placements import placements
from odesta.sectors.problem import CHEAPER, Problem, Sectoring
from odesta.sectors.rounds import TASKS, pick, rounds

_PATIENCE, _PATIENCE_BEFORE_PROOF = 12, 2
_ROUNDS_FOR_RUNNERS_UP = 10
_QUICK_BOUND_S = 0.8
_PROOF_S, _PROOF_IN_A_TRIAL_S = 16.0, 2.0
"""Nominal seconds, for all placements together."""
_PROOFS_AT_ONCE = 2
_MENDING_PLACEMENTS = 24


def quick_effort(run: Run, clock: Clock) -> Effort:
    """For the quick bound of one placement."""
    return Effort(clock, max(_QUICK_BOUND_S / len(run.sector_grids), 0.04) / (8 if run.trial else 1))


def note(run: Run, board: Board, found: Sectoring, tree: GridTree | None) -> None:
    """Tell the run of a design that it may come back to: as a near miss, or as a runner-up."""
    design = partial(board.design, found.labels, tree)
    if found.fault:
        run.miss(found.fault, design)
    elif run.scene.case.sectors.smooth:
        value = objective(run.scene.case, tree.cost if tree else 0, found.cost)
        run.runner_up(value, (board, round(value, 6), board.cells.cut_edges(found.labels).tobytes()), design)


@dataclass(eq=False)
class Site:
    """A placement and its problem, with the best labels so far, legal or not, and a bound."""

    board: Board
    problem: Problem
    best: Sectoring | None = None
    bound: float = 0.0

    @property
    def merit(self) -> float:
        return self.best.merit if self.best else math.inf


class SectorSearch:
    """Sectors for a tree, or for none. `on_design` is called whenever the run has taken a design."""

    def __init__(
        self, run: Run, tree: GridTree | None = None, on_design: Callable[[], None] = lambda: None
    ) -> None:
        self.sites: list[Site] = []
        self.cost = math.inf
        self._run, self._tree, self._on_design = run, tree, on_design
        self._rounds = 0

    @property
    def bound(self) -> float:
        """Holds for all the placements, once `on_bound` has been called."""
        return min(site.bound for site in self.sites)

    def run(
        self, pose: Callable[[int], tuple[Board, Problem]], clock: Clock, on_bound: Callable[[], None] | None
    ) -> None:
        """`pose` sets up the problem on a placement. `on_bound` is called when the bound may have risen;
        without it there is only annealing."""
        run = self._run

        def first_try(number: int) -> tuple[Site, Sectoring | None]:
            site = Site(*pose(number))
            return site, site.board.levels.anneal(site.problem, None, run.rng(0, 0, number))

        for site, found in clock.map(first_try, range(len(run.sector_grids))):
            self.sites.append(site)
            self._take(site, found)
        if (most := max(len(site.board.cells) for site in self.sites) // 2) < run.scene.sector_count:
            run.notes.append(
                f"The sector grid has room for about {most}; lower sectors.count or sectors.grid_nm."
            )
        if on_bound:
            self._bound(clock, on_bound)
        self._anneal(0 if run.trial else _PATIENCE if on_bound else _PATIENCE // 2, clock)
        if (
            run.scene.case.sectors.smooth and run.best
        ):  # a design that is second on the grid may smooth better
            for _ in range(_ROUNDS_FOR_RUNNERS_UP - self._rounds):
                self._round(sorted(self.sites, key=lambda site: site.merit), clock)

    def _bound(self, clock: Clock, on_bound: Callable[[], None]) -> None:
        run, ceiling = self._run, self.cost
        quick = clock.map(
            lambda site: quick_bound(site.board, site.problem, ceiling, quick_effort(run, clock)), self.sites
        )
        for site, proof in zip(self.sites, quick, strict=True):
            self._settle(site, proof)
        on_bound()
        if run.scene.case.sectors.reflex_steps or len(self.sites) > 1:  # else the catalogue is quicker
            several = 2 if len(self.sites) > 1 else 1  # a good design rules out most placements cheaply
            self._anneal(1 if run.trial else several * _PATIENCE_BEFORE_PROOF, clock)
        self._prove(clock, on_bound)

    def _live(self) -> list[Site]:
        """The placements that may yet beat the best design, the most promising first."""
        return sorted(
            (site for site in self.sites if site.bound < self.cost * (1 - 1e-6)), key=lambda site: site.merit
        )

    def _anneal(self, patience: int, clock: Clock) -> None:
        for _ in rounds(lambda: self.cost, patience):
            if not (live := self._live()):
                return
            self._round(live, clock)

    def _round(self, ranked: list[Site], clock: Clock) -> None:
        self._rounds += 1
        for site, found in clock.map(partial(self._try_again, [(s, s.best) for s in ranked]), range(TASKS)):
            self._take(site, found)

    def _try_again(
        self, ranked: list[tuple[Site, Sectoring | None]], task: int
    ) -> tuple[Site, Sectoring | None]:
        rng = self._run.rng(0, self._rounds, task)
        site, best = pick(ranked, rng)
        return site, site.board.levels.anneal(
            site.problem, best.labels if best and task % 4 == 0 else None, rng
        )

    def _prove(self, clock: Clock, on_bound: Callable[[], None]) -> None:
        left_s, waiting = _PROOF_IN_A_TRIAL_S if self._run.trial else _PROOF_S, self._live()
        if self._tree and len(self.sites) > 1:  # which leaves a joint search most of the usual time
            left_s /= 2
        while waiting := [site for site in waiting if site in self._live()]:
            share = left_s / max(len(waiting) / 2, min(len(waiting), _PROOFS_AT_ONCE))
            tasks = [
                (site, Proof(self.cost, site.bound), Effort(clock, share))
                for site in waiting[:_PROOFS_AT_ONCE]
            ]
            waiting = waiting[_PROOFS_AT_ONCE:]
            proofs = clock.map(lambda task: prove(task[0].board, task[0].problem, *task[1:]), tasks)
            for (site, _, effort), proof in zip(tasks, proofs, strict=True):
                self._settle(site, proof)
                left_s -= share - max(effort.seconds, 0)
            on_bound()

    def _settle(self, site: Site, proof: Proof) -> None:
        self._take(site, proof.best)
        site.bound = proof.bound

    def _take(self, site: Site, found: Sectoring | None) -> None:
        if found is None:
            return
        note(self._run, site.board, found, self._tree)
        if not found.fault and found.cost < self.cost * CHEAPER:
            if not self._run.offer(site.board.design(found.labels, self._tree), (self._tree, found.labels)):
                return
            self.cost = found.cost
            self._on_design()
        if found.merit < site.merit:
            site.best = found


def design_sectors(run: Run, first: Grid | None = None) -> None:
    """The method `sectors`. With a placement to try `first`, it mends another design and seeks no proof."""
    scene, heat = run.scene, fixed_heat(run.scene)
    run.stage, run.sector_grids = "sectors", placements(scene)
    if first:
        run.sector_grids = [
            first,
            *(grid for grid in run.sector_grids[:_MENDING_PLACEMENTS] if grid != first),
        ]

    def pose(number: int) -> tuple[Board, Problem]:
        board = Board(scene, run.sector_grids[number], heat)
        return board, board.problem

    search = SectorSearch(run)
    search.run(pose, run.clock, None if first else lambda: run.raise_bound(search.bound))

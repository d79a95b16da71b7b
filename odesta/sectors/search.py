"""The best sectors for one problem on each of several placements of the grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from odesta.arrays import Ints
from odesta.clock import Clock
from odesta.routes.trees import GridTree
from odesta.rules.taskload import fixed_heat
from odesta.run import Run
from odesta.sectors.anneal import HOT, WARM, anneal, random_labels
from odesta.sectors.board import Board
from odesta.sectors.cuts import Cut, cheapest_cut
from odesta.sectors.placements import placements
from odesta.sectors.problem import CHEAPER, Problem, Sectoring
from odesta.sectors.rounds import TASKS, merit, pick, rounds

_PATIENCE = 12
_CUT_STEPS_IN_ALL = 100_000_000


def cut_steps(run: Run) -> int:
    """The steps that a search for cuts may take on each placement."""
    return _CUT_STEPS_IN_ALL // len(run.sector_grids) // (20 if run.trial else 1)


def bound_sectors(board: Board, problem: Problem, ceiling: float, steps: int, clock: Clock) -> Cut:
    """A lower bound on the sector cost, of at most `ceiling`; with two sectors, also the best below it."""
    count, load = problem.sectors, problem.load.sum()
    too_little = count * problem.least_load > load or count * problem.least_area > board.layout.area.sum()
    if too_little or problem.most_load.sum() < load or count > len(board.cells):
        return Cut(None, math.inf)
    if problem.sectors == 1:
        return Cut(None, 0.0)
    halves = problem.sectors / 2
    best, bound, complete = cheapest_cut(board.layout, board.paths, problem, ceiling / halves, steps, clock)
    return Cut(best if problem.sectors == 2 else None, bound * halves, complete)


def try_sectors(
    board: Board, problem: Problem, start: Ints | None, rng: np.random.Generator
) -> Sectoring | None:
    """Anneal once, from some labels or from none."""
    labels = random_labels(board.layout, problem.sectors, rng) if start is None else start
    return (
        None if labels is None else anneal(board.layout, problem, labels, HOT if start is None else WARM, rng)
    )


@dataclass(eq=False)
class Site:
    """A placement and its problem, with the best labels so far, legal or not, and a bound."""

    board: Board
    problem: Problem
    best: Sectoring | None = None
    bound: float = 0.0

    @property
    def merit(self) -> float:
        return merit(self.best.cost, self.best.fault) if self.best else math.inf


class SectorSearch:
    """Sectors for a tree, or for none. `on_design` is called whenever the run has taken a design."""

    def __init__(
        self, run: Run, tree: GridTree | None = None, on_design: Callable[[], None] = lambda: None
    ) -> None:
        self.sites: list[Site] = []
        self.cost = math.inf
        self._run, self._tree, self._on_design = run, tree, on_design

    @property
    def bound(self) -> float:
        """Holds for all the placements, once `on_bound` has been called."""
        return min(site.bound for site in self.sites)

    def run(
        self, pose: Callable[[int], tuple[Board, Problem]], clock: Clock, on_bound: Callable[[], None]
    ) -> None:
        """`pose` sets up the problem on a placement, by number."""
        run = self._run

        def first_try(number: int) -> tuple[Site, Sectoring | None]:
            site = Site(*pose(number))
            return site, try_sectors(site.board, site.problem, None, run.rng(0, 0, number))

        for site, found in clock.map(first_try, range(len(run.sector_grids))):
            self.sites.append(site)
            self._take(site, found)
        if (most := max(len(site.board.cells) for site in self.sites) // 2) < run.scene.sector_count:
            run.notes.append(
                f"The sector grid has room for about {most}; lower sectors.count or sectors.grid_nm."
            )
        ceiling = self.cost

        def bounded(site: Site) -> Cut:
            return bound_sectors(site.board, site.problem, ceiling, cut_steps(run), clock)

        for site, (found, bound, _) in zip(self.sites, clock.map(bounded, self.sites), strict=True):
            site.bound = bound
            self._take(site, found)
        on_bound()
        for number in rounds(lambda: self.cost, 1 if run.trial else _PATIENCE):
            live = sorted((s for s in self.sites if s.bound < self.cost * CHEAPER), key=lambda s: s.merit)
            if not live:
                return
            task = partial(self._try_again, [(site, site.best) for site in live], number)
            for site, found in clock.map(task, range(TASKS)):
                self._take(site, found)

    def _try_again(
        self, ranked: list[tuple[Site, Sectoring | None]], number: int, task: int
    ) -> tuple[Site, Sectoring | None]:
        rng = self._run.rng(0, number, task)
        site, best = pick(ranked, rng)
        return site, try_sectors(
            site.board, site.problem, best.labels if best and task % 4 == 0 else None, rng
        )

    def _take(self, site: Site, found: Sectoring | None) -> None:
        if found is None:
            return
        if found.fault:
            self._run.miss(found.fault, partial(site.board.design, found.labels, self._tree))
        elif found.cost < self.cost * CHEAPER:
            if not self._run.offer(site.board.design(found.labels, self._tree), (self._tree, found.labels)):
                return
            self.cost = found.cost
            self._on_design()
        if merit(found.cost, found.fault) < site.merit:
            site.best = found


def design_sectors(run: Run) -> None:
    """The method `sectors`."""
    scene, heat = run.scene, fixed_heat(run.scene)
    run.stage, run.sector_grids = "sectors", placements(scene)

    def pose(number: int) -> tuple[Board, Problem]:
        board = Board(scene, run.sector_grids[number], heat)
        return board, board.problem

    search = SectorSearch(run)
    search.run(pose, run.clock, lambda: run.raise_bound(search.bound))

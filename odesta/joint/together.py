"""The method `joint`: start from the sequential design, then move routes and sectors in turn.

A step draws sectors that may overlook the present tree's bans and miss the balance a little,
routes a tree to suit them, and repairs the sectors for that tree. Each placement keeps its best
candidate, and the better placements get more steps.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from odesta.arrays import Ints
from odesta.joint.bounds import every_tree, prove, sector_floors
from odesta.joint.candidate import Candidate
from odesta.joint.coupling import Coupling
from odesta.joint.reroute import Rerouter
from odesta.joint.sequential import Start, search_in_sequence
from odesta.routes.best import TIE
from odesta.routes.trees import GridTree
from odesta.run import Run
from odesta.sectors.rounds import TASKS, pick, rounds
from odesta.sectors.search import try_sectors

_PATIENCE = 16
_PATIENCE_BEFORE_PROOF = 1
_TURNS_IN_A_STEP = 2


def design_together(run: Run) -> None:
    floors: list[float] = []
    start = search_in_sequence(run, 0.5, lambda start: floors.extend(sector_floors(run, start)))
    if start is None or not start.couplings or run.proven:
        return
    if not run.sequential:
        run.notes.append("No legal sectors were found for the best tree, so there is no sequential design.")
    run.stage = "joint"
    search = _Search(run, start)
    forests = None if run.trial or not floors else every_tree(run, start, search.most_cost)
    if forests is not None:
        if not run.best:
            search.improve(_PATIENCE_BEFORE_PROOF)
        run.stage = "proof"
        prove(run, start.couplings, floors, forests, search.take)
        run.stage = "joint"
    search.improve(1 if run.trial else _PATIENCE)


class _Search:
    def __init__(self, run: Run, start: Start) -> None:
        self._run, self._start = run, start
        self.most_cost = start.tree.cost * (1 + run.scene.case.joint.max_detour) + TIE
        self._rounds = 0
        self._best_rank = (math.inf, 0)
        self._kept: dict[Coupling, Candidate] = {}
        for coupling, site in zip(start.couplings, start.sectors.sites, strict=True):
            if site.best:
                candidate = self._kept[coupling] = Candidate(start.tree, site.board, site.best)
                if not site.best.fault:
                    self._best_rank = min(self._best_rank, candidate.rank)

    def improve(self, patience: int) -> None:
        for _ in rounds(lambda: self._run.objective, patience):
            if self._run.proven or not self._kept:
                return
            self._rounds += 1
            ranked = sorted(self._kept.items(), key=lambda item: item[1].rank)
            for coupling, candidates in self._run.clock.map(partial(self._step, ranked), range(TASKS)):
                for candidate in candidates:
                    self.take(coupling, candidate)

    def take(self, coupling: Coupling, candidate: Candidate) -> None:
        if candidate.sectoring.fault:
            self._run.miss(candidate.sectoring.fault, candidate.design)
        elif candidate.rank < self._best_rank:
            if not self._run.offer(candidate.design()):
                return
            self._best_rank = candidate.rank
        if coupling not in self._kept or candidate.rank <= self._kept[coupling].rank:
            self._kept[coupling] = candidate

    def _step(self, ranked: list[tuple[Coupling, Candidate]], task: int) -> tuple[Coupling, list[Candidate]]:
        rng = self._run.rng(1, self._rounds, task)
        coupling, parent = pick(ranked, rng)
        tree, labels = parent.tree, parent.sectoring.labels
        if task % 4 == 1:  # a good tree on another placement
            coupling = ranked[rng.integers(len(ranked))][0]
        if task % 4:
            labels = self._loose_labels(coupling, tree, labels if task % 4 == 2 else None, rng)
        return coupling, list(self._alternate(coupling, tree, labels, rng))

    def _loose_labels(
        self, coupling: Coupling, tree: GridTree, start: Ints | None, rng: np.random.Generator
    ) -> Ints:
        """Sectors that a tree somewhat like this one may suit."""
        problem = coupling.problem(tree)
        charge = rng.choice([0.05, 0.2, 0.6]) * np.median(problem.cost)
        loose = problem._replace(
            cost=problem.cost + charge * problem.banned,
            banned=coupling.always_banned,
            taskload_balance=problem.taskload_balance * rng.uniform(0.88, 1),
        )
        found = try_sectors(coupling.board, loose, start, rng)
        return found.labels if found else self._kept[coupling].sectoring.labels

    def _alternate(
        self, coupling: Coupling, tree: GridTree, labels: Ints, rng: np.random.Generator
    ) -> Iterator[Candidate]:
        for turn in range(_TURNS_IN_A_STEP):
            new = Rerouter(coupling, labels).tree(tree, self.most_cost, rng, self._run.clock) or tree
            if turn and np.array_equal(np.sort(new.legs), np.sort(tree.legs)):
                return
            tree, found = new, try_sectors(coupling.board, coupling.problem(new), labels, rng)
            assert found is not None
            yield Candidate(tree, coupling.board, found)
            if np.array_equal(found.labels, labels):
                return
            labels = found.labels

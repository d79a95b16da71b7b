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
from odesta.joint.bounds import every_tree, exact_floor, prove, quick_floors
from odesta.joint.candidate import Candidate, detour_limit
from odesta.joint.coupling import Coupling
from odesta.joint.reroute import Rerouter
from odesta.joint.sequential import Start, search_in_sequence
from odesta.routes.trees import GridTree
from odesta.rules.costs import objective
from odesta.run import PROOF_GAP, Run
from odesta.sectors.problem import Problem, Sectoring, cost_of
from odesta.sectors.rounds import TASKS, pick, rounds
from odesta.sectors.search import note

_PATIENCE = 12
_PATIENCE_BEFORE_PROOF = 1
_TURNS_IN_A_STEP = 2
_STRAIGHTER_TRIES = 10
_DRAWS = 3
"""Of loose sectors in a step, until some are cheap enough to be worth a tree."""


def design_together(run: Run) -> None:
    floors: list[float] = []

    def on_bound(start: Start) -> None:
        floors.extend([] if floors else quick_floors(run, start))

    start = search_in_sequence(run, 0.5, on_bound)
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
    search.straighten()
    if floors and not (run.trial or run.proven):
        run.stage = "bound"
        exact_floor(run, start, floors)


class _Search:
    def __init__(self, run: Run, start: Start) -> None:
        self._run, self._start = run, start
        self.most_cost = detour_limit(start.tree)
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
            step = partial(self._step, ranked, self._run.objective)
            for coupling, candidates in self._run.clock.map(step, range(TASKS)):
                for candidate in candidates:
                    self.take(coupling, candidate)

    def straighten(self) -> None:
        """Of the trees that are as good with the best design's sectors, take one with the fewest turns."""
        for coupling, best in [item for item in self._kept.items() if item[1].rank == self._best_rank][:1]:
            labels = best.sectoring.labels
            for tree in Rerouter(coupling, labels).straighter(best.tree, self._run.clock)[:_STRAIGHTER_TRIES]:
                cost = cost_of(coupling.board.layout, coupling.problem(tree), labels)
                self.take(coupling, Candidate(tree, coupling.board, Sectoring(labels, cost, 0.0)))

    def take(self, coupling: Coupling, candidate: Candidate) -> None:
        note(self._run, candidate.board, candidate.sectoring, candidate.tree)
        if not candidate.sectoring.fault and candidate.rank < self._best_rank:
            if not self._run.offer(candidate.design(), (candidate.tree, candidate.sectoring.labels)):
                return
            self._best_rank = candidate.rank
        if coupling not in self._kept or candidate.rank <= self._kept[coupling].rank:
            self._kept[coupling] = candidate

    def _step(
        self, ranked: list[tuple[Coupling, Candidate]], to_beat: float, task: int
    ) -> tuple[Coupling, list[Candidate]]:
        rng = self._run.rng(1, self._rounds, task)
        coupling, parent = pick(ranked, rng)
        if task % 8 == 0:
            return coupling, list(self._alternate(coupling, parent.tree, parent.sectoring.labels, rng))
        if task % 2:  # a good tree on another placement
            coupling = ranked[int(len(ranked) * rng.random() ** 1.5)][0]
        problem = coupling.problem(parent.tree)
        for _ in range(_DRAWS):
            found = coupling.board.levels.anneal(_loosened(problem, coupling, rng), None, rng)
            if found is None:
                break
            cost = cost_of(coupling.board.layout, problem, found.labels)
            if objective(self._run.scene.case, self._start.tree.cost, cost) < to_beat * (1 - PROOF_GAP):
                return coupling, list(self._alternate(coupling, parent.tree, found.labels, rng))
        return coupling, []

    def _alternate(
        self, coupling: Coupling, tree: GridTree, labels: Ints, rng: np.random.Generator
    ) -> Iterator[Candidate]:
        for turn in range(_TURNS_IN_A_STEP):
            new = Rerouter(coupling, labels).tree(tree, self.most_cost, rng, self._run.clock) or tree
            if turn and np.array_equal(np.sort(new.legs), np.sort(tree.legs)):
                return
            tree, found = new, coupling.board.levels.anneal(coupling.problem(new), labels, rng)
            assert found is not None
            yield Candidate(tree, coupling.board, found)
            if np.array_equal(found.labels, labels):
                return
            labels = found.labels


def _loosened(problem: Problem, coupling: Coupling, rng: np.random.Generator) -> Problem:
    """A problem whose sectors may suit a tree somewhat like this one."""
    charge = rng.choice([0.01, 0.05, 0.2]) * problem.cost.mean()
    give = rng.uniform(0.92, 1)
    return problem._replace(
        cost=problem.cost + charge * problem.banned,
        banned=coupling.always_banned,
        least_load=problem.least_load * give,
        most_load=problem.most_load / give,
    )

"""The method `joint`: start from the sequential design, then move routes and sectors in turn.

A step draws sectors that may overlook the present tree's bans and miss the balance a little,
routes a tree to suit them, and repairs the sectors for that tree. Each placement keeps its best
candidate, and the better placements get more steps.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from odesta.geometry.arrays import Flags, Ints
from odesta.joint.bounds import every_tree, prove_every_tree, quick_floors, raise_joint_bound
from odesta.joint.candidate import Candidate, detour_limit
from odesta.joint.incidence import RouteSectorIncidence
from odesta.joint.reroute import Rerouter
from odesta.joint.sequential import SequentialStart, search_in_sequence
from odesta.joint.several_runways import design_for_several_runways
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import weighted_cost
from odesta.search.incumbent import PROOF_GAP
from odesta.search.rounds import TASKS_PER_ROUND, pick, rounds
from odesta.search.state import Search
from odesta.sectors.grid.partition import Labelling, PartitionProblem, cost_of
from odesta.sectors.grid.search import shortlist_design

_PATIENCE = 12
_PATIENCE_BEFORE_PROOF = 1
_TURNS_IN_A_STEP = 2
_STRAIGHTER_TRIES = 10
_DRAWS = 3
"""Most relaxed sectorisations drawn in one step, until one is cheap enough to be worth a tree."""


def design_together(search: Search) -> None:
    """Run the method `joint`."""
    if search.problem.has_several_runways:
        design_for_several_runways(search)
        return
    floors: list[float] = []

    def on_bound(start: SequentialStart) -> None:
        floors.extend([] if floors else quick_floors(search, start))

    start = search_in_sequence(search, 0.5, on_bound)
    if start is None or not start.incidences or search.incumbent.proven:
        return
    if not search.best:
        remark = "No legal sectors were found for the best tree, so there is no sequential design."
        search.notes.append(remark)
    search.stage = "joint"
    joint = _JointSearch(search, start)
    batches = None if search.trial or not floors else every_tree(search, start, joint.most_cost)
    if batches is not None:
        if not search.best:
            joint.improve(_PATIENCE_BEFORE_PROOF)
        search.stage = "proof"
        prove_every_tree(search, start, floors, batches, joint.take)
        search.stage = "joint"
    joint.improve(1 if search.trial else _PATIENCE)
    joint.straighten()
    if floors and not (search.trial or search.incumbent.proven):
        search.stage = "bound"
        raise_joint_bound(search, start, floors)


class _JointSearch:
    """The rounds of the joint search, with the best candidate that each placement has had so far."""

    def __init__(self, search: Search, start: SequentialStart) -> None:
        self._search, self._start = search, start
        self.most_cost = detour_limit(search.case, start.tree.cost)
        self._rounds = 0
        self._kept: dict[RouteSectorIncidence, Candidate] = {}
        for incidence, state in zip(start.incidences, start.sectors.states, strict=True):
            if state.best:
                self._kept[incidence] = Candidate(start.tree, incidence, state.best)
        legal = (each.rank for each in self._kept.values() if not each.labelling.fault)
        self._best_rank = min(legal, default=(math.inf, 0))

    def improve(self, patience: int) -> None:
        for _ in rounds(lambda: self._search.incumbent.objective, patience):
            if self._search.incumbent.proven or not self._kept:
                return
            self._rounds += 1
            ranked = sorted(self._kept.values(), key=lambda candidate: candidate.rank)
            step = partial(self._step, ranked, self._search.incumbent.objective)
            for candidates in self._search.clock.map(step, range(TASKS_PER_ROUND)):
                for candidate in candidates:
                    self.take(candidate)

    def straighten(self) -> None:
        """Of the trees that are as good with the best design's sectors, take one with the fewest turns."""
        if best := next((each for each in self._kept.values() if each.rank == self._best_rank), None):
            incidence, labels = best.incidence, best.labelling.labels
            trees = Rerouter(incidence, labels).straighter(best.tree, self._search.clock)
            for tree in trees[:_STRAIGHTER_TRIES]:
                cost = cost_of(incidence.placement.layout, incidence.partition(tree), labels)
                self.take(Candidate(tree, incidence, Labelling(labels, cost, 0.0)))

    def take(self, candidate: Candidate) -> None:
        """Offer a candidate to the search if it is the best yet, and keep it if it leads its placement."""
        incidence = candidate.incidence
        shortlist_design(self._search, incidence.placement, candidate.labelling, candidate.tree)
        if not candidate.labelling.fault and candidate.rank < self._best_rank:
            if not self._search.offer(candidate.design(), (candidate.tree, candidate.labelling.labels)):
                return
            self._best_rank = candidate.rank
        if incidence not in self._kept or candidate.rank <= self._kept[incidence].rank:
            self._kept[incidence] = candidate

    def _step(self, ranked: list[Candidate], to_beat: float, task: int) -> list[Candidate]:
        rng = self._search.rng(1, self._rounds, task)
        parent = pick(ranked, rng)
        incidence = parent.incidence
        if task % 8 == 0:
            return list(self._alternate(incidence, parent.tree, parent.labelling.labels, rng))
        if task % 2:  # a good tree on another placement
            incidence = ranked[int(len(ranked) * rng.random() ** 1.5)].incidence
        partition = incidence.partition(parent.tree)
        for _ in range(_DRAWS):
            relaxed = _relaxed(partition, incidence.always_banned, rng)
            if (found := incidence.placement.annealer.anneal(relaxed, None, rng)) is None:
                break
            cost = cost_of(incidence.placement.layout, partition, found.labels)
            if weighted_cost(self._search.case, self._start.tree.cost, cost) < to_beat * (1 - PROOF_GAP):
                return list(self._alternate(incidence, parent.tree, found.labels, rng))
        return []

    def _alternate(
        self, incidence: RouteSectorIncidence, tree: GridTree, labels: Ints, rng: np.random.Generator
    ) -> Iterator[Candidate]:
        """Yield candidates by fitting the tree to the sectors, and the sectors to the tree, in turn."""
        for turn in range(_TURNS_IN_A_STEP):
            new = Rerouter(incidence, labels).tree(tree, self.most_cost, rng, self._search.clock)
            new = new if new and new.is_legal else tree
            if turn and np.array_equal(np.sort(new.legs), np.sort(tree.legs)):
                return
            tree, found = new, incidence.placement.annealer.anneal(incidence.partition(new), labels, rng)
            assert found is not None
            yield Candidate(tree, incidence, found)
            if np.array_equal(found.labels, labels):
                return
            labels = found.labels


def _relaxed(partition: PartitionProblem, always_banned: Flags, rng: np.random.Generator) -> PartitionProblem:
    """Return a randomly relaxed problem, whose sectors may suit a tree somewhat like this problem's."""
    charge = rng.choice([0.01, 0.05, 0.2]) * partition.cost.mean()
    give = rng.uniform(0.92, 1)
    cost = partition.cost + charge * partition.banned
    least, most = partition.least_load * give, partition.most_load / give
    return partition._replace(cost=cost, banned=always_banned, least_load=least, most_load=most)

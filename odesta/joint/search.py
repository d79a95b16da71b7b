"""The method `joint`: start from the sequential design, then move routes and sectors in turn.

A step draws sectors that may overlook the present tree's bans and miss the balance a little,
routes a tree to suit them, and repairs the sectors for that tree. Each placement keeps its best
candidate, and the better placements get more steps.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from odesta.geometry.arrays import Ints
from odesta.joint.bounds import every_tree, exact_floor, prove, quick_floors
from odesta.joint.candidate import Candidate, detour_limit
from odesta.joint.incidence import RouteSectorIncidence
from odesta.joint.reroute import Rerouter
from odesta.joint.sequential import SequentialStart, search_in_sequence
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import weighted_cost
from odesta.search.incumbent import PROOF_GAP
from odesta.search.rounds import TASKS, pick, rounds
from odesta.search.state import Search
from odesta.sectors.grid.partition import Labelling, PartitionProblem, cost_of
from odesta.sectors.grid.search import note

_PATIENCE = 12
_PATIENCE_BEFORE_PROOF = 1
_TURNS_IN_A_STEP = 2
_STRAIGHTER_TRIES = 10
_DRAWS = 3
"""Of loose sectors in a step, until some are cheap enough to be worth a tree."""


def design_together(search: Search) -> None:
    floors: list[float] = []

    def on_bound(start: SequentialStart) -> None:
        floors.extend([] if floors else quick_floors(search, start))

    start = search_in_sequence(search, 0.5, on_bound)
    if start is None or not start.incidences or search.incumbent.proven:
        return
    if not search.best:
        search.notes.append(
            "No legal sectors were found for the best tree, so there is no sequential design."
        )
    search.stage = "joint"
    engine = _Search(search, start)
    batches = None if search.trial or not floors else every_tree(search, start, engine.most_cost)
    if batches is not None:
        if not search.best:
            engine.improve(_PATIENCE_BEFORE_PROOF)
        search.stage = "proof"
        prove(search, start.incidences, floors, batches, engine.take)
        search.stage = "joint"
    engine.improve(1 if search.trial else _PATIENCE)
    engine.straighten()
    if floors and not (search.trial or search.incumbent.proven):
        search.stage = "bound"
        exact_floor(search, start, floors)


class _Search:
    def __init__(self, search: Search, start: SequentialStart) -> None:
        self._search, self._start = search, start
        self.most_cost = detour_limit(start.tree)
        self._rounds = 0
        self._best_rank = (math.inf, 0)
        self._kept: dict[RouteSectorIncidence, Candidate] = {}
        for incidence, site in zip(start.incidences, start.sectors.sites, strict=True):
            if site.best:
                candidate = self._kept[incidence] = Candidate(start.tree, site.placement, site.best)
                if not site.best.fault:
                    self._best_rank = min(self._best_rank, candidate.rank)

    def improve(self, patience: int) -> None:
        for _ in rounds(lambda: self._search.incumbent.objective, patience):
            if self._search.incumbent.proven or not self._kept:
                return
            self._rounds += 1
            ranked = sorted(self._kept.items(), key=lambda item: item[1].rank)
            step = partial(self._step, ranked, self._search.incumbent.objective)
            for incidence, candidates in self._search.clock.map(step, range(TASKS)):
                for candidate in candidates:
                    self.take(incidence, candidate)

    def straighten(self) -> None:
        """Of the trees that are as good with the best design's sectors, take one with the fewest turns."""
        for incidence, best in [item for item in self._kept.items() if item[1].rank == self._best_rank][:1]:
            labels = best.labelling.labels
            for tree in Rerouter(incidence, labels).straighter(best.tree, self._search.clock)[
                :_STRAIGHTER_TRIES
            ]:
                cost = cost_of(incidence.placement.layout, incidence.partition(tree), labels)
                self.take(incidence, Candidate(tree, incidence.placement, Labelling(labels, cost, 0.0)))

    def take(self, incidence: RouteSectorIncidence, candidate: Candidate) -> None:
        note(self._search, candidate.placement, candidate.labelling, candidate.tree)
        if not candidate.labelling.fault and candidate.rank < self._best_rank:
            if not self._search.offer(candidate.design(), (candidate.tree, candidate.labelling.labels)):
                return
            self._best_rank = candidate.rank
        if incidence not in self._kept or candidate.rank <= self._kept[incidence].rank:
            self._kept[incidence] = candidate

    def _step(
        self, ranked: list[tuple[RouteSectorIncidence, Candidate]], to_beat: float, task: int
    ) -> tuple[RouteSectorIncidence, list[Candidate]]:
        rng = self._search.rng(1, self._rounds, task)
        incidence, parent = pick(ranked, rng)
        if task % 8 == 0:
            return incidence, list(self._alternate(incidence, parent.tree, parent.labelling.labels, rng))
        if task % 2:  # a good tree on another placement
            incidence = ranked[int(len(ranked) * rng.random() ** 1.5)][0]
        partition = incidence.partition(parent.tree)
        for _ in range(_DRAWS):
            found = incidence.placement.annealer.anneal(_loosened(partition, incidence, rng), None, rng)
            if found is None:
                break
            cost = cost_of(incidence.placement.layout, partition, found.labels)
            if weighted_cost(self._search.case, self._start.tree.cost, cost) < to_beat * (1 - PROOF_GAP):
                return incidence, list(self._alternate(incidence, parent.tree, found.labels, rng))
        return incidence, []

    def _alternate(
        self, incidence: RouteSectorIncidence, tree: GridTree, labels: Ints, rng: np.random.Generator
    ) -> Iterator[Candidate]:
        for turn in range(_TURNS_IN_A_STEP):
            new = Rerouter(incidence, labels).tree(tree, self.most_cost, rng, self._search.clock) or tree
            if turn and np.array_equal(np.sort(new.legs), np.sort(tree.legs)):
                return
            tree, found = new, incidence.placement.annealer.anneal(incidence.partition(new), labels, rng)
            assert found is not None
            yield Candidate(tree, incidence.placement, found)
            if np.array_equal(found.labels, labels):
                return
            labels = found.labels


def _loosened(
    partition: PartitionProblem, incidence: RouteSectorIncidence, rng: np.random.Generator
) -> PartitionProblem:
    """A problem whose sectors may suit a tree somewhat like this one."""
    charge = rng.choice([0.01, 0.05, 0.2]) * partition.cost.mean()
    give = rng.uniform(0.92, 1)
    return partition._replace(
        cost=partition.cost + charge * partition.banned,
        banned=incidence.always_banned,
        least_load=partition.least_load * give,
        most_load=partition.most_load / give,
    )

"""The best sectors for one problem on each of several placements of the grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice

from odesta.geometry.grid import Grid
from odesta.rules.costs import weighted_cost
from odesta.rules.taskload import fixed_heat
from odesta.search.clock import Clock
from odesta.search.rounds import TASKS_PER_ROUND, pick, rounds
from odesta.search.state import Search
from odesta.sectors.grid.candidate_grids import candidate_grids
from odesta.sectors.grid.exact import prove, quick_bound
from odesta.sectors.grid.partition import CHEAPER, Labelling, PartitionProblem, reflex_steps
from odesta.sectors.grid.placement import GridPlacement, ServedTree
from odesta.sectors.grid.work_budget import Proof, WorkBudget

_PATIENCE, _PATIENCE_BEFORE_PROOF = 12, 4
_QUICK_BOUND_S = 0.8
_PROOF_S, _PROOF_IN_A_TRIAL_S = 16.0, 2.0
"""The work budget of the proofs in nominal seconds, for all placements together."""
_PROOFS_AT_ONCE = 2
_MENDING_PLACEMENTS = 24
SKETCHED_PLACEMENTS = 8
"""The number of placements that are tried for a design that is only a start for smoothing."""

Pose = Callable[[int], tuple[GridPlacement, PartitionProblem]]


def quick_budget(search: Search, clock: Clock) -> WorkBudget:
    """Return the work budget for the quick bound of one placement."""
    seconds = max(_QUICK_BOUND_S / len(search.incumbent.sector_grids), 0.04)
    return WorkBudget(clock, seconds / (8 if search.trial else 1))


def shortlist_design(
    search: Search, placement: GridPlacement, found: Labelling, tree: ServedTree | None
) -> None:
    """Put a design on the search's shortlist: as a near miss, or as a runner-up for smoothing."""
    design = partial(placement.design, found.labels, tree)
    if found.fault:
        search.shortlist.add_miss(found.fault, design)
    elif search.case.sectors.smooth:
        value = weighted_cost(search.case, tree.cost if tree else 0, found.cost)
        key = placement, round(value, 6), placement.cells.cut_edges(found.labels).tobytes()
        search.shortlist.add_runner_up(value, key, design)


@dataclass(eq=False)
class PlacementState:
    """A placement and its problem, with the best labels so far, legal or not, and a bound."""

    placement: GridPlacement
    partition: PartitionProblem
    best: Labelling | None = None
    bound: float = 0.0

    @property
    def merit(self) -> float:
        return self.best.merit if self.best else math.inf


class SectorSearch:
    """Anneals and proves sectors for a tree, or for none. Calls `on_design` when the search takes one."""

    def __init__(
        self, search: Search, tree: ServedTree | None = None, on_design: Callable[[], None] = lambda: None
    ) -> None:
        self.states: list[PlacementState] = []
        self.cost = math.inf
        self._search, self._tree, self._on_design = search, tree, on_design
        self._rounds = 0

    @property
    def bound(self) -> float:
        """A lower bound on the sector cost, which holds for all placements once `on_bound` is called."""
        return min(state.bound for state in self.states)

    def run(self, pose: Pose, clock: Clock, on_bound: Callable[[], None] | None) -> None:
        """Search every placement, on each of which `pose` sets up the problem.

        `on_bound` is called when the bound may have risen. Without it there is only annealing, and only one
        round of that if the sectors are to be smoothed.
        """
        search = self._search
        self.first_tries(pose, len(search.incumbent.sector_grids), clock)
        if (
            most := max(len(state.placement.cells) for state in self.states) // 2
        ) < search.problem.sector_count:
            remedy = "lower sectors.count or sectors.grid_nm"
            search.notes.append(f"The sector grid has room for about {most}; {remedy}.")
        if on_bound:
            self._bound(clock, on_bound)
        if on_bound or not search.problem.smooths_sectors:
            self._anneal(0 if search.trial else _PATIENCE if on_bound else _PATIENCE // 2, clock)
        else:
            self._round(sorted(self.states, key=lambda state: state.merit), clock, SKETCHED_PLACEMENTS)

    def first_tries(self, pose: Pose, count: int, clock: Clock) -> None:
        """Set up so many placements, and anneal once on each."""

        def first_try(number: int) -> tuple[PlacementState, Labelling | None]:
            state, rng = PlacementState(*pose(number)), self._search.rng(0, 0, number)
            return state, state.placement.annealer.anneal(state.partition, None, rng)

        for state, found in clock.map(first_try, range(count)):
            self.states.append(state)
            self._take(state, found)

    def _bound(self, clock: Clock, on_bound: Callable[[], None]) -> None:
        """Bound every placement quickly, anneal for a good ceiling, and then try for proofs."""
        search, ceiling = self._search, self.cost

        def quick_proof(state: PlacementState) -> Proof:
            return quick_bound(state.placement, state.partition, ceiling, quick_budget(search, clock))

        for state, proof in zip(self.states, clock.map(quick_proof, self.states), strict=True):
            self._take_proof(state, proof)
        on_bound()
        if len(self.states) > 1:  # a good design rules out most placements cheaply
            self._anneal(1 if search.trial else _PATIENCE_BEFORE_PROOF, clock)
        elif reflex_steps(search.case):  # else the catalogue is quicker
            self._anneal(_PATIENCE_BEFORE_PROOF, clock, most_rounds=1)
        self._prove(clock, on_bound)

    def _live(self) -> list[PlacementState]:
        """Return the placements that may yet beat the best design, the most promising first."""
        live = [state for state in self.states if state.bound < self.cost * (1 - 1e-6)]
        return sorted(live, key=lambda state: state.merit)

    def _anneal(self, patience: int, clock: Clock, most_rounds: int | None = None) -> None:
        for _ in islice(rounds(lambda: self.cost, patience), most_rounds):
            if not (live := self._live()):
                return
            self._round(live, clock)

    def _round(self, ranked: list[PlacementState], clock: Clock, tasks: int = TASKS_PER_ROUND) -> None:
        """Anneal for one round, favouring the first placements. One try in four starts from their best."""
        self._rounds += 1
        starts = [(state, state.best) for state in ranked]

        def try_again(task: int) -> tuple[PlacementState, Labelling | None]:
            rng = self._search.rng(0, self._rounds, task)
            state, best = pick(starts, rng)
            labels = best.labels if best and task % 4 == 0 else None
            return state, state.placement.annealer.anneal(state.partition, labels, rng)

        for state, found in clock.map(try_again, range(tasks)):
            self._take(state, found)

    def _prove(self, clock: Clock, on_bound: Callable[[], None]) -> None:
        """Share the work budget among the live placements, and run the exact methods on each."""
        left_s, waiting = _PROOF_IN_A_TRIAL_S if self._search.trial else _PROOF_S, self._live()
        if self._tree and len(self.states) > 1:  # which leaves a joint search most of the usual time
            left_s /= 2
        while waiting := [state for state in waiting if state in self._live()]:
            share = left_s / max(len(waiting) / 2, min(len(waiting), _PROOFS_AT_ONCE))
            batch, waiting = waiting[:_PROOFS_AT_ONCE], waiting[_PROOFS_AT_ONCE:]
            tasks = [(state, Proof(self.cost, state.bound), WorkBudget(clock, share)) for state in batch]
            each = clock.map if len(tasks) > 1 else map  # a proof that runs alone may use all the threads
            proofs = each(lambda task: prove(task[0].placement, task[0].partition, *task[1:]), tasks)
            for (state, _, budget), proof in zip(tasks, proofs, strict=True):
                self._take_proof(state, proof)
                left_s -= share - max(budget.seconds, 0)
            on_bound()

    def _take_proof(self, state: PlacementState, proof: Proof) -> None:
        self._take(state, proof.best)
        state.bound = proof.bound

    def _take(self, state: PlacementState, found: Labelling | None) -> None:
        if found is None:
            return
        shortlist_design(self._search, state.placement, found, self._tree)
        if not found.fault and found.cost < self.cost * CHEAPER:
            design = state.placement.design(found.labels, self._tree)
            if not self._search.offer(design, (self._tree, found.labels)):
                return
            self.cost = found.cost
            self._on_design()
        if found.merit < state.merit:
            state.best = found


def design_sectors(search: Search) -> None:
    """Run the method `sectors`."""
    _search_grids(search, candidate_grids(search.problem), True)


def sketch_sectors(search: Search) -> None:
    """Find sectors quickly for smoothing to start from."""
    _search_grids(search, candidate_grids(search.problem)[:SKETCHED_PLACEMENTS], False)


def mend_sectors(search: Search, first: Grid | None) -> None:
    """Find sectors for routes that have changed, trying the grid of the old ones `first`. Seek no proof."""
    grids = [first, *candidate_grids(search.problem)[:_MENDING_PLACEMENTS]]
    _search_grids(search, list(dict.fromkeys(filter(None, grids))), False)


def _search_grids(search: Search, grids: list[Grid], proves: bool) -> None:
    problem, heat = search.problem, fixed_heat(search.problem)
    search.stage, search.incumbent.sector_grids = "sectors", grids

    def pose(number: int) -> tuple[GridPlacement, PartitionProblem]:
        placement = GridPlacement(problem, grids[number], heat)
        return placement, placement.partition

    engine = SectorSearch(search)
    engine.run(pose, search.clock, (lambda: search.incumbent.raise_bound(engine.bound)) if proves else None)

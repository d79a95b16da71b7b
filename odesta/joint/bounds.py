"""Lower bounds for joint designs, and the proof where every tree can be tried."""

import math
from collections.abc import Callable
from functools import partial

from odesta.joint.candidate import Candidate
from odesta.joint.coupling import Coupling
from odesta.joint.sequential import Start
from odesta.routes.table import TABLE_BYTES, all_subsets, fill_table, route_prices, table_bytes
from odesta.routes.trees import Forest
from odesta.routes.walk import Walk
from odesta.rules.costs import objective, sector_weight
from odesta.rules.taskload import route_model
from odesta.run import Run
from odesta.sectors.effort import Effort, Proof
from odesta.sectors.exact import prove as prove_sectors
from odesta.sectors.exact import quick_bound
from odesta.sectors.problem import Problem
from odesta.sectors.search import quick_effort

_MOST_PROBLEMS = 20_000
"""Trees times placements, for two sectors; a tenth of it for three, and so on."""
_TREES_IN_A_TASK, _TASKS_IN_A_ROUND = 8, 8
_WALK_WORK = 2e7
_FLOOR_S, _EACH_TREE_S = 4.0, 2.0


def _any_tree(run: Run, coupling: Coupling) -> Problem:
    """A problem with only the rules that hold whatever the tree, so that no tree's sectors cost less."""
    problem = coupling.board.problem._replace(banned=coupling.always_banned)
    return problem if route_model(run.scene) == "none" else problem._replace(least_load=-1.0)


def quick_floors(run: Run, start: Start) -> list[float]:
    """For each placement, a sector cost that no tree can undercut. Raises the run's bound to match."""

    def floor(coupling: Coupling) -> float:
        return quick_bound(
            coupling.board, _any_tree(run, coupling), math.inf, quick_effort(run, run.clock)
        ).bound

    floors = list(run.clock.map(floor, start.couplings))
    run.raise_bound(objective(run.scene.case, start.trees.bound, min(floors)))
    return floors


def exact_floor(run: Run, start: Start, floors: list[float]) -> None:
    """Raise the bound by solving those problems. The least so far is the ceiling for the rest."""
    least = run.best.sector_cost if run.best else math.inf

    def floor(ceiling: float, number: int) -> float:
        coupling, effort = start.couplings[number], Effort(run.clock, _FLOOR_S / math.sqrt(len(floors)) / 2)
        return prove_sectors(
            coupling.board, _any_tree(run, coupling), Proof(ceiling, min(floors[number], ceiling)), effort
        ).bound

    order = sorted(range(len(floors)), key=floors.__getitem__)
    for first in range(0, len(order), 2):
        least = min(least, *run.clock.map(partial(floor, least), order[first : first + 2]))
    run.raise_bound(objective(run.scene.case, start.trees.bound, least))


def every_tree(run: Run, start: Start, most_cost: float) -> list[Forest] | None:
    """All legal trees within a cost, if they are few enough to try on every placement."""
    network, entries = start.tree.network, len(run.scene.entries)
    if run.proven or not start.trees.proven:
        return None
    if table_bytes(network, entries) > TABLE_BYTES / 30:
        return None
    table = fill_table(network, all_subsets(range(entries)), route_prices(network), run.clock)
    most = _MOST_PROBLEMS / 10 ** min(max(run.scene.sector_count - 2, 0), 3)
    walk, forests = Walk(table, most_cost - table.bound), []
    for forest in filter(len, walk.batches(_WALK_WORK, _TREES_IN_A_TASK)):
        forests.append(forest)
        if len(forests) * _TREES_IN_A_TASK * len(start.couplings) > most:
            return None
    return forests if walk.complete else None


def prove(
    run: Run,
    couplings: list[Coupling],
    floors: list[float],
    forests: list[Forest],
    take: Callable[[Coupling, Candidate], None],
) -> None:
    """Solve the sectors of every tree on every placement, unless one of those problems is too hard."""
    tasks = [(forest, *site) for forest in forests for site in zip(couplings, floors, strict=True)]
    least = math.inf
    for first in range(0, len(tasks), _TASKS_IN_A_ROUND):
        work = partial(_bound_trees, run, min(run.objective, least))
        for coupling, candidates, bound in run.clock.map(work, tasks[first : first + _TASKS_IN_A_ROUND]):
            least = min(least, bound)
            for candidate in candidates:
                take(coupling, candidate)
            if least == -math.inf:
                return
    run.raise_bound(least)


def _bound_trees(
    run: Run, ceiling: float, task: tuple[Forest, Coupling, float]
) -> tuple[Coupling, list[Candidate], float]:
    """The designs below a ceiling, and a bound for all these trees: none if the sector grid is too large."""
    forest, coupling, floor = task
    weight, candidates = sector_weight(run.scene.case), []
    for number, problem in enumerate(coupling.problems(forest)):
        tree = forest[number]
        if objective(run.scene.case, tree.cost, floor) >= ceiling:
            continue
        room = (ceiling - objective(run.scene.case, tree.cost, 0)) / weight if weight else math.inf
        proof = quick_bound(coupling.board, problem, room, quick_effort(run, run.clock))
        if problem.sectors > 2:
            prove_sectors(coupling.board, problem, proof, Effort(run.clock, _EACH_TREE_S))
        candidates += [Candidate(tree, coupling.board, proof.best)] if proof.best else []
        if not proof.complete and problem.sectors > 1:
            return coupling, candidates, -math.inf
        ceiling = min(ceiling, objective(run.scene.case, tree.cost, max(proof.bound, floor)))
    return coupling, candidates, ceiling

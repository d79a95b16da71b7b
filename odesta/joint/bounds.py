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
from odesta.sectors.search import bound_sectors, cut_steps

_MOST_PROBLEMS = 20_000
"""Trees times placements."""
_TREES_IN_A_TASK, _TASKS_IN_A_ROUND = 8, 8
_WALK_WORK = 2e7


def sector_floors(run: Run, start: Start) -> list[float]:
    """For each placement, a sector cost that no tree can undercut. Raises the run's bound to match."""

    def floor(coupling: Coupling) -> float:
        problem = coupling.board.problem._replace(banned=coupling.always_banned)
        if route_model(run.scene) != "none":
            problem = problem._replace(least_load=-1.0)
        return bound_sectors(coupling.board, problem, math.inf, cut_steps(run) // 10, run.clock).bound

    floors = list(run.clock.map(floor, start.couplings))
    run.raise_bound(objective(run.scene.case, start.trees.bound, min(floors)))
    return floors


def every_tree(run: Run, start: Start, most_cost: float) -> list[Forest] | None:
    """All legal trees within a cost, if they are few enough to try on every placement."""
    network, entries = start.tree.network, len(run.scene.entries)
    if run.proven or not start.trees.proven:
        return None
    if table_bytes(network, entries) > TABLE_BYTES / 30:
        return None
    table = fill_table(network, all_subsets(range(entries)), route_prices(network), run.clock)
    walk, forests = Walk(table, most_cost - table.bound), []
    for forest in filter(len, walk.batches(_WALK_WORK, _TREES_IN_A_TASK)):
        forests.append(forest)
        if len(forests) * _TREES_IN_A_TASK * len(start.couplings) > _MOST_PROBLEMS:
            return None
    return forests if walk.complete else None


def prove(
    run: Run,
    couplings: list[Coupling],
    floors: list[float],
    forests: list[Forest],
    take: Callable[[Coupling, Candidate], None],
) -> None:
    """Bound the sectors of every tree on every placement; with two sectors, that solves them."""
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
        found, bound, complete = bound_sectors(coupling.board, problem, room, cut_steps(run), run.clock)
        candidates += [Candidate(tree, coupling.board, found)] if found else []
        if not complete:
            return coupling, candidates, -math.inf
        ceiling = min(ceiling, objective(run.scene.case, tree.cost, max(bound, floor)))
    return coupling, candidates, ceiling

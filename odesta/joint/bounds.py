"""Lower bounds for joint designs, and the proof where every tree can be tried."""

import math
from collections.abc import Callable
from functools import partial

from odesta.joint.candidate import Candidate, detour_limit
from odesta.joint.cut_bound import CutBound, RouteRange
from odesta.joint.incidence import RouteSectorIncidence
from odesta.joint.levels import rising_bounds
from odesta.joint.sequential import SequentialStart
from odesta.joint.tree_graph import tree_graph_of
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.steiner_table import (
    TABLE_BYTES,
    SteinerTable,
    all_subsets,
    fill_table,
    route_prices,
    table_bytes,
)
from odesta.routes.grid.trees import TreeBatch
from odesta.rules.costs import sector_weight, weighted_cost
from odesta.rules.taskload import route_model
from odesta.search.state import Search
from odesta.sectors.grid.columns import MOST_CELLS
from odesta.sectors.grid.exact import prove, quick_bound
from odesta.sectors.grid.partition import PartitionProblem
from odesta.sectors.grid.search import quick_budget
from odesta.sectors.grid.work_budget import Proof, WorkBudget

_MOST_PROBLEMS = 20_000
"""Most pairs of a tree and a placement in a proof for two sectors; a tenth of that for three, and so on."""
_TREES_IN_A_TASK, _TASKS_IN_A_ROUND = 8, 8
_ENUMERATION_WORK = 2e7
_EACH_TREE_S = 2.0
_FLOOR_S = 4.0
"""The work budget of a bound for one placement, in nominal seconds. It grows as the root of their number."""
_BEFORE_LATER_STAGE = 0.08
"""The share of that budget for the bound from cuts, where a later stage needs the time."""
_MOST_WAYS = 50_000

_Take = Callable[[Candidate], None]
_Task = tuple[TreeBatch, RouteSectorIncidence, float]


def _relaxed_partition(search: Search, incidence: RouteSectorIncidence) -> PartitionProblem:
    """Return a problem with only the rules that hold for every tree, so that no tree's sectors cost less."""
    partition = incidence.placement.partition._replace(banned=incidence.always_banned)
    return partition if route_model(search.problem) == "none" else partition._replace(least_load=-1.0)


def quick_floors(search: Search, start: SequentialStart) -> list[float]:
    """Return, for each placement, a sector cost that no tree can undercut. Raise the search's bound too."""

    def floor(incidence: RouteSectorIncidence) -> float:
        partition, budget = _relaxed_partition(search, incidence), quick_budget(search, search.clock)
        return quick_bound(incidence.placement, partition, math.inf, budget).bound

    floors = list(search.clock.map(floor, start.incidences))
    search.incumbent.raise_bound(weighted_cost(search.case, start.trees.bound, min(floors)))
    return floors


def raise_joint_bound(search: Search, start: SequentialStart, floors: list[float]) -> None:
    """Raise the bound once the search for designs is over: first without the routes, and then with them."""
    _exact_floor(search, start, floors)
    if not search.best or search.incumbent.proven or not (routes := _route_range(search, start)):
        return
    case, relaxed = search.case, partial(_relaxed_partition, search)
    pairs = zip(start.incidences, floors, strict=True)
    placements = [CutBound(incidence, relaxed(incidence), floor, routes) for incidence, floor in pairs]
    base, known = weighted_cost(case, routes.least, 0), search.incumbent.bound or 0.0
    first, goal = ((value - base) / sector_weight(case) for value in (known, search.incumbent.objective))
    later_stage = case.routes.refine or case.sectors.smooth or case.engine == "mip"
    seconds = _FLOOR_S * (_BEFORE_LATER_STAGE if later_stage else 1)
    budget = WorkBudget(search.clock, seconds * math.sqrt(len(placements)))
    for charged in rising_bounds(placements, first, goal, budget):
        search.incumbent.raise_bound(weighted_cost(case, routes.least, charged))


def _route_range(search: Search, start: SequentialStart) -> RouteRange | None:
    """Return the trees within the limit on detours, or None if the bound from cuts does not suit the case."""
    weight, most = sector_weight(search.case), detour_limit(search.case, start.tree.cost)
    if search.problem.sector_count == 1 or not 0 < weight < 1:
        return None
    if not all(len(each.placement.cells) <= MOST_CELLS and each.placement.graph for each in start.incidences):
        return None
    table = _small_table(search, start)
    graph = tree_graph_of(table, most, _MOST_WAYS, search.clock) if table else None
    return RouteRange(graph, start.trees.bound, most, (1 - weight) / weight) if graph else None


def _small_table(search: Search, start: SequentialStart) -> SteinerTable | None:
    """Return the table of all subsets of the entries, unless it would be slow to fill."""
    network, entries = start.tree.network, len(start.tree.network.demand)
    if table_bytes(network, entries) > TABLE_BYTES / 30:
        return None
    return fill_table(network, all_subsets(range(entries)), route_prices(network), search.clock)


def _exact_floor(search: Search, start: SequentialStart, floors: list[float]) -> None:
    """Raise the bound by solving each placement's relaxed problem, with the least so far as the ceiling."""
    least = search.best.sector_cost if search.best else math.inf

    def floor(ceiling: float, number: int) -> float:
        incidence, proof = start.incidences[number], Proof(ceiling, min(floors[number], ceiling))
        budget = WorkBudget(search.clock, _FLOOR_S / math.sqrt(len(floors)) / 2)
        return prove(incidence.placement, _relaxed_partition(search, incidence), proof, budget).bound

    order = sorted(range(len(floors)), key=floors.__getitem__)
    for first in range(0, len(order), 2):
        least = min(least, *search.clock.map(partial(floor, least), order[first : first + 2]))
    search.incumbent.raise_bound(weighted_cost(search.case, start.trees.bound, least))


def every_tree(search: Search, start: SequentialStart, most_cost: float) -> list[TreeBatch] | None:
    """Return all legal trees within a cost, or None unless they are few enough to try on every placement."""
    if search.incumbent.proven or not start.trees.proven or not (table := _small_table(search, start)):
        return None
    most = _MOST_PROBLEMS / 10 ** min(max(search.problem.sector_count - 2, 0), 3)
    enumerator, batches = TreeEnumerator(table, most_cost - table.bound), []
    for batch in filter(len, enumerator.batches(_ENUMERATION_WORK, _TREES_IN_A_TASK)):
        batches.append(batch)
        if len(batches) * _TREES_IN_A_TASK * len(start.incidences) > most:
            return None
    return batches if enumerator.complete else None


def prove_every_tree(
    search: Search, start: SequentialStart, floors: list[float], batches: list[TreeBatch], take: _Take
) -> None:
    """Solve the sectors of every tree on every placement, unless one of those problems is too hard."""
    tasks = [(batch, *pair) for batch in batches for pair in zip(start.incidences, floors, strict=True)]
    least = math.inf
    for first in range(0, len(tasks), _TASKS_IN_A_ROUND):
        work = partial(_bound_trees, search, min(search.incumbent.objective, least))
        for candidates, bound in search.clock.map(work, tasks[first : first + _TASKS_IN_A_ROUND]):
            least = min(least, bound)
            for candidate in candidates:
                take(candidate)
            if least == -math.inf:
                return
    search.incumbent.raise_bound(least)


def _bound_trees(search: Search, ceiling: float, task: _Task) -> tuple[list[Candidate], float]:
    """Return a task's designs below a ceiling, and a bound for its trees; -inf if a proof is incomplete."""
    batch, incidence, floor = task
    weight, candidates = sector_weight(search.case), []
    for number, partition in enumerate(incidence.partitions(batch)):
        tree = batch[number]
        if weighted_cost(search.case, tree.cost, floor) >= ceiling or not tree.is_legal:
            continue
        room = (ceiling - weighted_cost(search.case, tree.cost, 0)) / weight if weight else math.inf
        proof = quick_bound(incidence.placement, partition, room, quick_budget(search, search.clock))
        if partition.sectors > 2:
            prove(incidence.placement, partition, proof, WorkBudget(search.clock, _EACH_TREE_S))
        candidates += [Candidate(tree, incidence, proof.best)] if proof.best else []
        if not proof.complete and partition.sectors > 1:
            return candidates, -math.inf
        ceiling = min(ceiling, weighted_cost(search.case, tree.cost, max(proof.bound, floor)))
    return candidates, ceiling

"""The method `sequential`: the best tree, and then the best sectors for it."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from odesta.joint.incidence import NetworkHeat, RouteSectorIncidence
from odesta.joint.several_runways import design_for_several_runways
from odesta.routes.grid.best_routes import best_routes
from odesta.routes.grid.search import TreeSearch
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import weighted_cost
from odesta.rules.metrics import metrics
from odesta.rules.taskload import fixed_heat
from odesta.search.clock import OutOfTime
from odesta.search.state import Search
from odesta.sectors.grid.candidate_grids import candidate_grids
from odesta.sectors.grid.partition import PartitionProblem
from odesta.sectors.grid.placement import GridPlacement
from odesta.sectors.grid.search import SKETCHED_PLACEMENTS, SectorSearch


@dataclass(eq=False)
class SequentialStart:
    """What the sequential search hands to the joint one."""

    trees: TreeSearch
    tree: GridTree
    incidences: list[RouteSectorIncidence]
    sectors: SectorSearch


def design_in_sequence(search: Search) -> None:
    """Run the method `sequential`."""

    def on_bound(start: SequentialStart) -> None:
        if start.trees.proven:  # else another tree may be the best, and its sectors may cost less
            search.incumbent.raise_bound(weighted_cost(search.case, start.tree.cost, start.sectors.bound))

    if search.problem.has_several_runways:
        design_for_several_runways(search)
    else:
        search_in_sequence(search, 1, on_bound)
    if search.incumbent.tree and not search.trial:
        note_ties(search)


def note_ties(search: Search) -> None:
    if search.incumbent.proven:
        search.notes.append(
            "The proof on the grid is for one best tree. Another that costs the same may do better; "
            'method = "joint" with joint.max_detour = 0 tries those.'
        )


def search_in_sequence(
    search: Search, share: float, on_bound: Callable[[SequentialStart], None] | None
) -> SequentialStart | None:
    """Search for the best tree and then for its sectors, giving up after `share` of the time without any.

    `on_bound` is called when every placement is set up and has its bound. Without it, the search is brief.
    """
    trees = best_routes(search)
    assert isinstance(trees, TreeSearch)
    if (tree := trees.tree) is None:
        return None
    search.stage, search.incumbent.sector_grids = (
        "sectors",
        candidate_grids(search.problem)[: None if on_bound else SKETCHED_PLACEMENTS],
    )
    network_heat, heat = NetworkHeat(trees.network), fixed_heat(search.problem)
    clock = search.clock.part(share)
    incidences: dict[int, RouteSectorIncidence] = {}

    def pose(number: int) -> tuple[GridPlacement, PartitionProblem]:
        placement = GridPlacement(search.problem, search.incumbent.sector_grids[number], heat)
        incidences[number] = RouteSectorIncidence(network_heat, placement)
        return placement, incidences[number].partition(tree)

    def on_design() -> None:
        clock.limit_s = search.clock.limit_s
        if (best := search.best) and search.problem.method.allows_detours:  # it will be compared with this
            search.details["sequential"] = lambda: {"objective": best.objective, "metrics": metrics(best)}

    def start() -> SequentialStart:
        return SequentialStart(trees, tree, [incidences[n] for n in range(len(sectors.states))], sectors)

    sectors = SectorSearch(search, tree, on_design)
    with contextlib.suppress(OutOfTime):
        sectors.run(pose, clock, (lambda: on_bound(start())) if on_bound else None)
    return None if search.trial and search.best else start()

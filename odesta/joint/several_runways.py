"""The methods `sequential` and `joint` on the grid, where there are several runways.

The sectors are drawn for one whole forest at a time. `joint` tries the best forest and then its runners-up.
"""

import contextlib
from dataclasses import replace

from odesta.geometry.grid import Grid
from odesta.joint.candidate import detour_limit
from odesta.routes.grid.best_routes import best_routes
from odesta.routes.grid.forest_search import ForestSearch
from odesta.routes.grid.forests import GridForest
from odesta.rules.costs import weighted_cost
from odesta.rules.metrics import metrics
from odesta.rules.taskload import fixed_heat
from odesta.search.clock import OutOfTime
from odesta.search.state import Search
from odesta.sectors.grid.candidate_grids import candidate_grids
from odesta.sectors.grid.partition import PartitionProblem
from odesta.sectors.grid.placement import GridPlacement
from odesta.sectors.grid.search import SKETCHED_PLACEMENTS, Pose, SectorSearch

_RETRIED_PLACEMENTS = 4


def design_for_several_runways(search: Search, brief: bool = False) -> None:
    """Find the best forest and its sectors. A `brief` search is only a start for smoothing."""
    forests = best_routes(search)
    assert isinstance(forests, ForestSearch)
    if (best := forests.tree) is None:
        return
    search.stage, detours = "sectors", search.problem.method.allows_detours and not brief
    grids = search.incumbent.sector_grids = candidate_grids(search.problem)[
        : SKETCHED_PLACEMENTS if brief else None
    ]
    sectors = SectorSearch(search, best)

    def on_bound() -> None:
        if forests.proven:  # else another forest may be the best, and its sectors may cost less
            search.incumbent.raise_bound(weighted_cost(search.case, best.cost, sectors.bound))

    with contextlib.suppress(OutOfTime):
        clock = search.clock.part(0.5) if detours else search.clock
        sectors.run(_poser(search, best, grids), clock, None if brief or detours else on_bound)
    if (first := search.best) and search.problem.method.allows_detours:
        search.details["sequential"] = lambda: {"objective": first.objective, "metrics": metrics(first)}
    if detours and sectors.states and not (search.trial and first):
        search.stage = "joint"
        ranked = sorted(sectors.states, key=lambda state: state.merit)[:_RETRIED_PLACEMENTS]
        for forest in forests.runners_up(detour_limit(search.case, best.cost), search.clock):
            pose = _poser(search, forest, [state.placement.cells.grid for state in ranked])
            SectorSearch(search, forest).first_tries(pose, len(ranked), search.clock)


def _poser(search: Search, forest: GridForest, grids: list[Grid]) -> Pose:
    """Return the function that sets up the problem of a forest's sectors on each of some grids."""
    held = replace(search.problem, held_routes=forest.design().routes)
    heat = fixed_heat(held)

    def pose(number: int) -> tuple[GridPlacement, PartitionProblem]:
        placement = GridPlacement(held, grids[number], heat)
        return placement, placement.partition

    return pose

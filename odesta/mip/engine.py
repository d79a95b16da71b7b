"""`engine = "mip"`: build a case's program, start it from the search engine's design, and solve it."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from odesta.geometry.grid import Grid
from odesta.joint.candidate import detour_limit
from odesta.joint.incidence import NetworkHeat, RouteSectorIncidence
from odesta.joint.sequential import note_ties
from odesta.mip.formulation import Choice, Formulation
from odesta.mip.rounds import CuttingRounds
from odesta.routes.grid.search import arrival_network, best_tree
from odesta.rules.assessment import Assessment
from odesta.rules.taskload import fixed_heat
from odesta.search.clock import OutOfTime
from odesta.search.solvers.program import Program
from odesta.search.solvers.seam import choose
from odesta.search.state import Search
from odesta.sectors.grid.candidate_grids import candidate_grids
from odesta.sectors.grid.placement import GridPlacement

_WARM_SHARE = 0.5
"""Fraction of the time limit that the search engine may spend on the warm start."""

_SearchEngine = Callable[[Search], object]


@dataclass(frozen=True, eq=False)
class PreparedProgram:
    """A program, and the design to start it from."""

    formulation: Formulation
    start: Choice | None = None
    start_objective: float | None = None
    exact_statement: bool = True
    """Whether the program's bound holds for the case. It does not if its best tree is unproven."""


def solve_by_program(search: Search, design: _SearchEngine, on_program: Callable[[Program], None]) -> None:
    """Solve one program: that of the warm start's placement, or else the first that is not infeasible."""
    for prepared in prepare(search, design):
        on_program(prepared.formulation.program)
        optimise(search, prepared)
        if search.best or not search.incumbent.proven:
            break
    if search.incumbent.tree and not search.problem.method.allows_detours:
        note_ties(search)


def prepare(search: Search, design: _SearchEngine, share: float = _WARM_SHARE) -> Iterator[PreparedProgram]:
    """Yield the case's program for each placement of the sector grid, or for the one with a warm start."""
    problem, case = search.problem, search.case
    best, exact = None, True
    if problem.method.weighs_both_costs:  # the best tree is part of the problem's statement
        trees = best_tree(search)
        if (best := trees.tree) is None:
            return
        exact = trees.proven
    network = arrival_network(search) if problem.designs_routes and not best else None
    search.incumbent.bound = None
    heat, network_heat = fixed_heat(problem), NetworkHeat(best.network) if best else None

    def formulate(grid: Grid | None) -> Formulation:
        search.stage = "program"
        if grid is None:
            assert network is not None
            return Formulation.of_routes(network)
        placement = GridPlacement(problem, grid, heat)
        if best is None or network_heat is None:
            return Formulation.of_sectors(problem, placement)
        incidence = RouteSectorIncidence(network_heat, placement)
        if not problem.method.allows_detours:
            return Formulation.of_sectors(problem, placement, (incidence, best))
        return Formulation.combined(incidence, detour_limit(best))

    grids: list[Grid | None] = [*candidate_grids(problem)] if problem.method.sectors else [None]
    if case.mip.warm_start:
        if case.solver == "gurobi":  # rather than be refused after the search
            choose(case.solver, formulate(grids[0]).program.arrays())
        if start := _warm_start(search, design, share):
            formulation = formulate(start.design.sector_grid)
            yield PreparedProgram(formulation, Choice(*search.incumbent.origin), start.objective, exact)
            return
    for grid in grids:
        yield PreparedProgram(formulate(grid), exact_statement=exact)


def optimise(search: Search, prepared: PreparedProgram) -> None:
    """Solve a prepared program, and offer its designs and its bound to the search."""
    formulation, placement = prepared.formulation, prepared.formulation.placement
    search.stage, search.incumbent.bound = "solver", None
    search.incumbent.route_grid = formulation.route_grid
    search.incumbent.sector_grids += [placement.cells.grid] if placement else []
    rounds = CuttingRounds(search, formulation, prepared.start_objective, prepared.exact_statement)
    rounds.solve(prepared.start)


def _warm_start(search: Search, design: _SearchEngine, share: float) -> Assessment | None:
    """Return the search engine's design. The search keeps it, but not that engine's bound and notes."""
    whole, limit, notes = search.clock, search.time_limit, list(search.notes)
    search.clock = whole.part(share)
    search.time_limit = search.clock.limit_s
    with contextlib.suppress(OutOfTime):
        design(search)
    search.clock, search.time_limit, search.notes = whole, limit, notes
    search.incumbent.sector_grids, search.incumbent.bound = [], None
    if search.best:
        whole.limit_s = limit
    return search.best

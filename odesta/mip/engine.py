"""`engine = "mip"`: build a case's program, start it from the search engine's design, and solve it."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from odesta.case.problem import Problem
from odesta.geometry.grid import Grid
from odesta.joint.candidate import detour_limit
from odesta.joint.departures import clear_of_straights
from odesta.joint.incidence import NetworkHeat, RouteSectorIncidence
from odesta.joint.sequential import note_ties
from odesta.mip.between_trees import tree_along
from odesta.mip.formulation import Choice, Formulation
from odesta.mip.rounds import CuttingRounds
from odesta.routes.grid.best_routes import best_routes, note_networks
from odesta.routes.grid.forests import GridForest
from odesta.routes.grid.network import Network, arrival_networks
from odesta.routes.grid.trees import GridTree
from odesta.rules.assessment import Assessment
from odesta.rules.taskload import fixed_heat, route_model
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
    problem: Problem
    """The problem that was posed, with any SIDs that were designed for it."""
    narrowed: bool
    """Whether the program leaves out some legal designs."""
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
    if problem.method.weighs_both_costs:  # the best routes are part of the problem's statement
        trees = best_routes(search)
        if (best := trees.tree) is None:
            return
        exact = trees.proven
    chooses_routes = problem.designs_routes and (problem.method.allows_detours or not problem.method.sectors)
    networks, most_sid_cost = _networks(search, best) if chooses_routes else ([], math.inf)
    search.incumbent.bound = None
    posed = networks[0].problem if networks else problem
    if isinstance(best, GridForest) and not networks:
        posed = replace(problem, held_routes=best.design().routes)
    heat = fixed_heat(posed)
    heated = networks or ([best.network] if isinstance(best, GridTree) else [])
    network_heats = [NetworkHeat(network) for network in heated] if problem.method.sectors else []

    def formulate(grid: Grid | None) -> Formulation:
        search.stage = "program"
        if grid is None:
            return Formulation.of_routes(*networks, most_sid_cost=most_sid_cost)
        placement = GridPlacement(posed, grid, heat)
        incidences = [RouteSectorIncidence(each, placement) for each in network_heats]
        if best is None or not networks:
            given = (next(iter(incidences), None), best) if best else None
            return Formulation.of_sectors(problem, placement, given)
        return Formulation.combined(incidences, detour_limit(case, best.cost), most_sid_cost)

    grids: list[Grid | None] = [*candidate_grids(problem)] if problem.method.sectors else [None]
    if case.mip.warm_start:
        if case.solver == "gurobi":  # rather than be refused after the search
            choose(case.solver, formulate(grids[0]).program.arrays())
        if start := _warm_start(search, design, share):
            formulation = formulate(start.design.sector_grid)
            choice = formulation.choice_of(start.design, search.incumbent.origin)
            yield PreparedProgram(
                formulation, problem, search.incumbent.narrowed, choice, start.objective, exact
            )
            return
    for grid in grids:
        yield PreparedProgram(formulate(grid), problem, search.incumbent.narrowed, exact_statement=exact)


def _networks(search: Search, best: GridTree | GridForest | None) -> tuple[list[Network], float]:
    """Return the network of each tree of a program, and the most that its SIDs may cost.

    SIDs that were designed on the grid are designed again, within `joint.max_detour` of their cost.
    """
    problem, sids = search.problem, {sid.name: sid.line for sid in search.problem.designed_sids}
    if sids and route_model(problem) in ("traffic", "none"):
        bare = replace(problem, designed_sids=())
        leaving = [Network(bare, clear_of_straights(each, bare.arrivals)) for each in bare.departures]
        trees = [tree_along(each, {name: sids[name] for name in each.system.demand}) for each in leaving]
        if all(trees):
            landing = (
                clear_of_straights(each.only(each.allowed), bare.departures)
                for each in bare.arrivals
                if each.allowed
            )
            cost = sum(tree.cost for tree in trees if tree)
            return [*(Network(bare, each) for each in landing), *leaving], detour_limit(problem.case, cost)
    if sids:
        search.notes.append("The program takes the SIDs as they were designed.")
    if isinstance(best, GridTree):
        return [best.network], math.inf
    note_networks(search, networks := list(arrival_networks(problem).values()))
    return networks, math.inf


def optimise(search: Search, prepared: PreparedProgram) -> None:
    """Solve a prepared program, and offer its designs and its bound to the search."""
    formulation, placement = prepared.formulation, prepared.formulation.placement
    search.stage, search.incumbent.bound = "solver", None
    search.incumbent.route_grid = formulation.route_grid
    search.incumbent.sector_grids += [placement.cells.grid] if placement else []
    rounds = CuttingRounds(search, formulation, prepared.start_objective, prepared.exact_statement)
    try:
        rounds.solve(prepared.start)
    finally:
        search.problem = search.best.problem if search.best else search.problem  # its SIDs may be others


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

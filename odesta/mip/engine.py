"""`engine = "mip"`: build a case's program, start it from the search engine's design, and solve it."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from odesta.clock import OutOfTime
from odesta.geometry.grid import Grid
from odesta.joint.candidate import detour_limit
from odesta.joint.coupling import Coupling, Traffic
from odesta.joint.sequential import best_tree, note_ties
from odesta.mip.formulation import Choice, Formulation
from odesta.mip.rounds import solve_in_rounds
from odesta.routes.network import Network
from odesta.rules.assessment import Assessment
from odesta.rules.taskload import fixed_heat
from odesta.run import Run
from odesta.sectors.board import Board
from odesta.sectors.placements import placements
from odesta.solvers.choice import choose

WARM_SHARE = 0.5
"""Of the time, for the search engine."""


@dataclass(frozen=True, eq=False)
class Prepared:
    """A program, and the design to start it from."""

    formulation: Formulation
    start: Choice | None = None
    start_objective: float | None = None
    exact_statement: bool = True


def solve_by_program(run: Run, search: Callable[[Run], object]) -> None:
    """One program is solved: for the warm start's placement, or else the first that is not infeasible."""
    for prepared in prepare(run, search):
        run.on_program(prepared.formulation.program)
        optimise(run, prepared)
        if run.best or not run.proven:
            break
    if run.scene.case.method == "sequential" and run.has_tree:
        note_ties(run)


def prepare(run: Run, search: Callable[[Run], object], share: float = WARM_SHARE) -> Iterator[Prepared]:
    """The case's program for each placement of the sector grid, or for the one with a warm start."""
    scene, case = run.scene, run.scene.case
    best, exact = None, True
    if case.method in ("joint", "sequential"):  # the best tree is part of the problem's statement
        trees = best_tree(run)
        if (best := trees.tree) is None:
            return
        exact = trees.proven
    network = best.network if best else Network(scene) if scene.designs_routes else None
    run.bound = None
    if network:
        run.use(network.points.grid, network.exact)
    heat, traffic = fixed_heat(scene), Traffic(best.network) if best else None

    def formulate(grid: Grid | None) -> Formulation:
        run.stage = "program"
        if grid is None:
            assert network is not None
            return Formulation.of_routes(network)
        board = Board(scene, grid, heat)
        if best is None or traffic is None:
            return Formulation.of_sectors(scene, board)
        coupling = Coupling(traffic, board)
        if case.method == "sequential":
            return Formulation.of_sectors(scene, board, (coupling, best))
        return Formulation.combined(coupling, detour_limit(best))

    grids: list[Grid | None] = [None] if case.method == "routes" else [*placements(scene)]
    if case.mip.warm_start:
        if case.solver == "gurobi":  # rather than be refused after the search
            choose(case.solver, formulate(grids[0]).program.arrays())
        if start := _warm_start(run, search, share):
            formulation = formulate(start.design.sector_grid)
            yield Prepared(formulation, Choice(*run.origin), start.objective, exact)
            return
    for grid in grids:
        yield Prepared(formulate(grid), exact_statement=exact)


def optimise(run: Run, prepared: Prepared) -> None:
    formulation, board = prepared.formulation, prepared.formulation.board
    run.stage, run.bound, run.exact_statement = "solver", None, prepared.exact_statement
    run.route_grid = formulation.route_grid
    run.sector_grids += [board.cells.grid] if board else []
    run.mip = {"warm_start": prepared.start_objective, "improved": None if prepared.start is None else False}
    solve_in_rounds(run, formulation, prepared.start)


def _warm_start(run: Run, search: Callable[[Run], object], share: float) -> Assessment | None:
    """The search engine's design. It counts as the run's, but the search's bound and notes do not."""
    whole, limit, notes = run.clock, run.time_limit, list(run.notes)
    run.clock = whole.part(share)
    run.time_limit = run.clock.limit_s
    with contextlib.suppress(OutOfTime):
        search(run)
    run.clock, run.time_limit, run.notes, run.sector_grids, run.bound = whole, limit, notes, [], None
    if run.best:
        whole.limit_s = limit
    return run.best

"""The method `sequential`: the best tree, and then the best sectors for it."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from odesta.clock import OutOfTime
from odesta.joint.coupling import Coupling, Traffic
from odesta.routes.best import TreeSearch, tree_search
from odesta.routes.trees import GridTree
from odesta.rules.costs import objective
from odesta.rules.taskload import fixed_heat
from odesta.run import Run
from odesta.sectors.board import Board
from odesta.sectors.placements import placements
from odesta.sectors.problem import Problem
from odesta.sectors.search import SectorSearch

_TREE_SHARE = 0.5
"""Of the time, once there is a tree."""


@dataclass(eq=False)
class Start:
    """What the sequential search hands to the joint one."""

    trees: TreeSearch
    tree: GridTree
    couplings: list[Coupling]
    sectors: SectorSearch


def design_in_sequence(run: Run) -> None:
    """The method `sequential`."""

    def on_bound(start: Start) -> None:
        if start.trees.proven:  # else another tree may be the best, and its sectors may cost less
            run.raise_bound(objective(run.scene.case, start.tree.cost, start.sectors.bound))

    if search_in_sequence(run, 1, on_bound):
        note_ties(run)


def note_ties(run: Run) -> None:
    if run.proven:
        run.notes.append(
            "The proof on the grid is for one best tree. Another that costs the same may do better; "
            'method = "joint" with joint.max_detour = 0 tries those.'
        )


def search_in_sequence(run: Run, share: float, on_bound: Callable[[Start], None]) -> Start | None:
    """The search for sectors gives up after a share of the time if it has found none.

    `on_bound` is called when every placement is set up and has its bound.
    """
    trees = best_tree(run)
    if (tree := trees.tree) is None:
        return None
    run.stage, run.sector_grids = "sectors", placements(run.scene)
    traffic, heat, clock = Traffic(trees.network), fixed_heat(run.scene), run.clock.part(share)
    couplings: dict[int, Coupling] = {}

    def pose(number: int) -> tuple[Board, Problem]:
        coupling = couplings[number] = Coupling(traffic, Board(run.scene, run.sector_grids[number], heat))
        return coupling.board, coupling.problem(tree)

    def on_design() -> None:
        clock.limit_s = run.clock.limit_s
        run.sequential = run.best if run.scene.case.method == "joint" else None

    def start() -> Start:
        return Start(trees, tree, [couplings[number] for number in range(len(sectors.sites))], sectors)

    sectors = SectorSearch(run, tree, on_design)
    with contextlib.suppress(OutOfTime):
        sectors.run(pose, clock, lambda: on_bound(start()))
    return None if run.trial and run.best else start()


def best_tree(run: Run) -> TreeSearch:
    clock = run.clock.part(1)

    def on_change(trees: TreeSearch) -> None:
        run.raise_bound(objective(run.scene.case, trees.bound, 0))
        if trees.tree:
            run.has_tree, clock.limit_s = True, _TREE_SHARE * run.clock.limit_s

    trees = tree_search(run, on_change)
    with contextlib.suppress(OutOfTime):
        trees.run(clock)
    if trees.tree and not trees.proven:
        run.notes.append(f"The best tree found costs {trees.cost:.2f}; its bound is {trees.bound:.2f}.")
    return trees

"""The method `sequential`: the best tree, and then the best sectors for it."""

import contextlib
from dataclasses import dataclass

from odesta.clock import OutOfTime
from odesta.joint.candidate import Candidate
from odesta.joint.coupling import Coupling, Traffic
from odesta.routes.best import TreeSearch, tree_search
from odesta.routes.trees import GridTree
from odesta.rules.costs import objective
from odesta.rules.taskload import fixed_heat
from odesta.run import Run
from odesta.sectors.board import Board
from odesta.sectors.placements import placements
from odesta.sectors.problem import Problem, Sectoring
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


def design_in_sequence(run: Run) -> Start | None:
    """As the start of a joint search, this gives up after half the time if it has found no sectors."""
    scene, case, joint = run.scene, run.scene.case, run.scene.case.method == "joint"
    tree_clock = run.clock.part(1)

    def on_tree(trees: TreeSearch) -> None:
        run.raise_bound(objective(case, trees.bound, 0))
        if trees.tree:
            run.has_tree, tree_clock.limit_s = True, _TREE_SHARE * run.clock.limit_s

    trees = tree_search(run, on_tree)
    with contextlib.suppress(OutOfTime):
        trees.run(tree_clock)
    if (tree := trees.tree) is None:
        return None
    if not trees.proven:
        run.notes.append(f"The best tree found costs {tree.cost:.2f}; its bound is {trees.bound:.2f}.")

    run.stage, run.sector_grids = "sectors", placements(scene)
    traffic, heat = Traffic(trees.network), fixed_heat(scene)
    couplings: dict[int, Coupling] = {}
    clock = run.clock.part(0.5 if joint else 1)

    def pose(number: int) -> tuple[Board, Problem]:
        coupling = couplings[number] = Coupling(traffic, Board(scene, run.sector_grids[number], heat))
        return coupling.board, coupling.problem(tree)

    def offer(board: Board, found: Sectoring) -> bool:
        if legal := run.offer(Candidate(tree, board, found).design()):
            clock.limit_s = run.clock.limit_s
            run.sequential = run.best if joint else None
        return legal

    def on_bound() -> None:
        if trees.proven and not joint:  # with another tree the sectors might cost less
            run.raise_bound(objective(case, tree.cost, sectors.bound))

    sectors = SectorSearch(run, offer)
    with contextlib.suppress(OutOfTime):
        sectors.run(pose, clock, on_bound)
    if run.trial and run.best:
        return None
    return Start(trees, tree, [couplings[number] for number in range(len(sectors.sites))], sectors)

"""A tree and sectors on one placement, legal or not."""

from dataclasses import dataclass

from odesta.design import Design
from odesta.routes.best import TIE
from odesta.routes.trees import GridTree
from odesta.rules.costs import objective
from odesta.sectors.board import Board
from odesta.sectors.problem import Sectoring, merit


@dataclass(frozen=True, eq=False)
class Candidate:
    tree: GridTree
    board: Board
    sectoring: Sectoring

    @property
    def objective(self) -> float:
        return objective(self.tree.network.scene.case, self.tree.cost, self.sectoring.cost)

    @property
    def rank(self) -> tuple[float, int]:
        """Lower is better; of two that cost the same, the one with fewer turns."""
        return float(f"{merit(self.objective, self.sectoring.fault):.8g}"), self.tree.turns

    def design(self) -> Design:
        return self.board.design(self.sectoring.labels, self.tree)


def detour_limit(best: GridTree) -> float:
    """The most that a joint design's routes may cost."""
    return best.cost * (1 + best.network.scene.case.joint.max_detour) + TIE

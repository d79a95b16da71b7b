"""A tree and sectors on one placement, legal or not."""

from dataclasses import dataclass

from odesta.design import Design
from odesta.routes.grid.search import TIE
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import weighted_cost
from odesta.sectors.grid.partition import Labelling, merit
from odesta.sectors.grid.placement import GridPlacement


@dataclass(frozen=True, eq=False)
class Candidate:
    tree: GridTree
    placement: GridPlacement
    labelling: Labelling

    @property
    def objective(self) -> float:
        return weighted_cost(self.tree.network.problem.case, self.tree.cost, self.labelling.cost)

    @property
    def rank(self) -> tuple[float, int]:
        """Lower is better; of two that cost the same, the one with fewer turns."""
        return float(f"{merit(self.objective, self.labelling.fault):.8g}"), self.tree.turns

    def design(self) -> Design:
        return self.placement.design(self.labelling.labels, self.tree)


def detour_limit(best: GridTree) -> float:
    """The most that a joint design's routes may cost."""
    return best.cost * (1 + best.network.problem.case.joint.max_detour) + TIE

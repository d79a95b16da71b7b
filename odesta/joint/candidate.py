"""The candidates of the joint search, and the limit on what their routes may cost."""

from dataclasses import dataclass

from odesta.case.schema import Case
from odesta.design import Design
from odesta.joint.incidence import RouteSectorIncidence
from odesta.routes.grid.search import TIE
from odesta.routes.grid.trees import GridTree
from odesta.rules.costs import weighted_cost
from odesta.sectors.grid.partition import Labelling, merit


@dataclass(frozen=True, eq=False)
class Candidate:
    """A tree and sectors on one placement of the sector grid, legal or not."""

    tree: GridTree
    incidence: RouteSectorIncidence
    labelling: Labelling

    @property
    def objective(self) -> float:
        return weighted_cost(self.tree.network.problem.case, self.tree.cost, self.labelling.cost)

    @property
    def rank(self) -> tuple[float, int]:
        """The key by which candidates sort, best first. Of two that cost the same, fewer turns win."""
        return float(f"{merit(self.objective, self.labelling.fault):.8g}"), self.tree.turns

    def design(self) -> Design:
        return self.incidence.placement.design(self.labelling.labels, self.tree)


def detour_limit(case: Case, best_cost: float) -> float:
    """Return the most that a joint design's routes may cost, given the cost of the best."""
    return best_cost * (1 + case.joint.max_detour) + TIE

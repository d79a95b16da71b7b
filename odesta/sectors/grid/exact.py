"""The choice of exact method for a sector problem: first a quick bound, and then a proof."""

import contextlib
import math

from odesta.search.clock import OutOfTime
from odesta.sectors.grid.column_generation import Catalogue, prove_by_columns
from odesta.sectors.grid.columns import MOST_CELLS
from odesta.sectors.grid.convex import convex_sectors
from odesta.sectors.grid.enumerate_sectors import SectorEnumerator
from odesta.sectors.grid.partition import PartitionProblem
from odesta.sectors.grid.placement import GridPlacement
from odesta.sectors.grid.three_sectors import three_sectors
from odesta.sectors.grid.two_way_cuts import cheapest_cut
from odesta.sectors.grid.work_budget import GiveUp, Proof, WorkBudget


def quick_bound(
    placement: GridPlacement, partition: PartitionProblem, ceiling: float, budget: WorkBudget
) -> Proof:
    """Return a bound from the cheapest two-way cut. With two sectors that is often the whole proof."""
    proof, count, load = Proof(ceiling), partition.sectors, partition.load.sum()
    area = placement.layout.area.sum()
    too_little = count * partition.least_load > load or count * partition.least_area > area
    if too_little or partition.most_load.sum() < load or count > len(placement.cells):
        proof.raise_bound(math.inf)
    elif count > 1 and placement.graph:
        cut = Proof(ceiling * 2 / count)
        with contextlib.suppress(GiveUp):
            cheapest_cut(placement.layout, placement.graph, partition, cut, budget)
        if count == 2:
            return cut
        proof.raise_bound(cut.bound * count / 2)
    return proof


def prove(placement: GridPlacement, partition: PartitionProblem, proof: Proof, budget: WorkBudget) -> Proof:
    """Carry a proof on from its quick bound, for as long as the work budget and the time allow."""
    layout, graph = placement.layout, placement.graph
    if len(placement.cells) > MOST_CELLS or partition.sectors == 1 or proof.complete:
        return proof
    with contextlib.suppress(OutOfTime):
        if graph and partition.most_reflex == 0:
            catalogue = Catalogue(convex_sectors(layout, graph, partition, budget), budget)
            prove_by_columns(layout, partition, catalogue, proof, budget)
        if graph and partition.sectors == 3:
            # With routes in the way the sweep's table is a poor guide, and this deserves most of the budget.
            part = WorkBudget(budget.clock, budget.seconds * (0.8 if partition.banned.any() else 0.15))
            budget.seconds -= part.seconds
            with contextlib.suppress(GiveUp):
                three_sectors(layout, graph, partition, proof, part)
            budget.seconds += part.seconds
        if not proof.complete:
            enumerator = SectorEnumerator(layout, placement.sweep, partition, budget)
            prove_by_columns(layout, partition, enumerator, proof, budget)
    return proof

"""Which exact method takes a sector problem."""

import contextlib
import math

from odesta.clock import OutOfTime
from odesta.sectors.board import Board
from odesta.sectors.columns import MOST_CELLS
from odesta.sectors.convex import convex_sectors
from odesta.sectors.cuts import cheapest_cut
from odesta.sectors.effort import Effort, GiveUp, Proof
from odesta.sectors.listing import Lister
from odesta.sectors.partition import Catalogue, partition
from odesta.sectors.problem import Problem
from odesta.sectors.triples import three_sectors


def quick_bound(board: Board, problem: Problem, ceiling: float, effort: Effort) -> Proof:
    """From the cheapest cut. With two sectors that is often the whole proof."""
    proof, count, load = Proof(ceiling), problem.sectors, problem.load.sum()
    too_little = count * problem.least_load > load or count * problem.least_area > board.layout.area.sum()
    if too_little or problem.most_load.sum() < load or count > len(board.cells):
        proof.raise_bound(math.inf)
    elif count > 1 and board.paths:
        cut = Proof(ceiling * 2 / count)
        with contextlib.suppress(GiveUp):
            cheapest_cut(board.layout, board.paths, problem, cut, effort)
        if count == 2:
            return cut
        proof.raise_bound(cut.bound * count / 2)
    return proof


def prove(board: Board, problem: Problem, proof: Proof, effort: Effort) -> Proof:
    """Carry on from a quick bound, for as long as the effort and the time allow."""
    layout, paths = board.layout, board.paths
    if len(board.cells) > MOST_CELLS or problem.sectors == 1 or proof.complete:
        return proof
    with contextlib.suppress(OutOfTime):
        if paths and problem.most_reflex == 0:
            partition(
                layout,
                problem,
                Catalogue(convex_sectors(layout, paths, problem, effort), effort),
                proof,
                effort,
            )
        if paths and problem.sectors == 3:
            # With routes in the way the sweep's table is a poor guide, and this deserves most of the effort.
            part = Effort(effort.clock, effort.seconds * (0.8 if problem.banned.any() else 0.15))
            effort.seconds -= part.seconds
            with contextlib.suppress(GiveUp):
                three_sectors(layout, paths, problem, proof, part)
            effort.seconds += part.seconds
        if not proof.complete:
            partition(layout, problem, Lister(layout, board.sweep, problem, effort), proof, effort)
    return proof

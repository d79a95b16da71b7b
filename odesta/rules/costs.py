"""The route cost, the sector cost, and their weighted sum, for the rules and the engines alike."""

import math
from typing import TypeVar

from odesta.case.methods import METHODS
from odesta.case.schema import Case
from odesta.geometry.arrays import Floats

Amount = TypeVar("Amount", float, Floats)


def route_cost(case: Case, flown_nm: Amount, tree_nm: Amount) -> Amount:
    return case.routes.flown_weight * flown_nm + (1 - case.routes.flown_weight) * tree_nm


def sector_weight(case: Case) -> float:
    """Return the sector cost's share of the objective; the route cost has the rest."""
    method = METHODS[case.method]
    return case.joint.sector_weight if method.weighs_both_costs else float(method.sectors is not None)


def weighted_cost(case: Case, of_routes: float, of_sectors: float) -> float:
    """Return the objective for a route cost and a sector cost. It is infinite if either of them is."""
    if math.isinf(of_routes + of_sectors):
        return math.inf
    weight = sector_weight(case)
    return weight * of_sectors + (1 - weight) * of_routes


def edge_costs(case: Case, length_nm: Amount, weights: Amount) -> Amount:
    """Return the cost of one side of each edge, which is the paper's gamma x NM + (1 - gamma) x w."""
    return case.sectors.length_weight * length_nm + (1 - case.sectors.length_weight) * weights


def sector_cost(case: Case, boundary_nm: float, weight: float, reflex_deg: float) -> float:
    """Return the cost of both sides of the inner boundaries, plus the charge for reflex angles."""
    return 2 * edge_costs(case, boundary_nm, weight) + case.sectors.reflex_cost * reflex_deg / 45

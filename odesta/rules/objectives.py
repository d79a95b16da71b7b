"""The objectives, under the names by which a method's record chooses one. Lower is better in each."""

from collections.abc import Callable

import numpy as np

from odesta.case.methods import ObjectiveName
from odesta.case.schema import EXACT_CUTS
from odesta.rules.costs import weighted_cost
from odesta.rules.discs import alone_hotspots, deviation
from odesta.rules.measures import Measures


def cell_deviation(measures: Measures) -> float:
    """Return the deviation of what `voronoi.balance` names, among sectors whose hotspots are not alone."""
    amounts = measures.areas if measures.case.voronoi.balance == "area" else measures.taskloads
    return deviation(
        np.delete(amounts, measures.holders[alone_hotspots(measures.problem, measures.hotspots)])
    )


def _greatest_workload(measures: Measures, kind: str) -> float:
    field = {"peak": "peak_count", "handoffs": "track_handoffs"}.get(kind, "average_count")
    return float(max(getattr(workload, field) for workload in measures.workloads))


def _cuts_workload(measures: Measures) -> float:
    """Return the greatest peak count, or for the exact kinds of cut the workload that the case names."""
    cuts = measures.case.cuts
    return _greatest_workload(measures, cuts.workload if cuts.kind in EXACT_CUTS else "peak")


OBJECTIVES: dict[ObjectiveName, Callable[[Measures], float]] = {
    "cost": lambda measures: weighted_cost(measures.case, measures.route_cost, measures.sector_cost),
    "deviation": cell_deviation,
    "peak_spread": lambda measures: float(np.ptp([workload.peak_count for workload in measures.workloads])),
    "cuts_workload": _cuts_workload,
    "workload": lambda measures: _greatest_workload(measures, measures.case.conforming.balance),
    "uncovered": lambda measures: max(1 - sum(flow.coverage for flow in measures.design.flows), 0.0),
}

"""The method `flows`, whose design is the dominant flows of the case's tracks."""

from odesta.design import Design
from odesta.rules.flows import dominant_flows
from odesta.search.state import Search


def design_flows(search: Search) -> None:
    """Run the method `flows`. If time runs out, the design has the flows found so far."""
    search.stage, flows = "flows", []
    try:
        for flow in dominant_flows(search.problem, search.clock.check):
            flows.append(flow)
            search.clock.limit_s = 0.95 * search.time_limit
    finally:
        if flows:
            search.offer(Design(flows=tuple(flows)))
    if len(flows) < (search.case.flows.count or 1):
        search.notes.append(f"{len(flows)} flows cover all the tracks that are long enough.")

"""Advice: the operational rules that did not bind a design, checked on it all the same."""

from dataclasses import replace

from odesta.case.presets import with_all_operational
from odesta.rules.assessment import Assessment, Check, checks_of
from odesta.rules.measures import Measures
from odesta.rules.operational import CORNERS, FINAL_AND_SIDS, JOINING


def advice(assessed: Assessment) -> list[Check]:
    """Return a check of each operational rule that could apply to a design, and that did not bind it."""
    if assessed.problem.method.needs_tracks:
        return []
    problem = replace(assessed.problem, case=with_all_operational(assessed.case))
    measures, bound = Measures(problem, assessed.design, assessed.given), {c.rule for c in assessed.checks}
    of_routes = [rule for rule in JOINING.rules if rule not in bound]
    checks = [check for tree in measures.arrival_trees for check in checks_of(of_routes, tree, True)]
    of_sectors = [rule for rule in (*CORNERS.rules, *FINAL_AND_SIDS.rules) if rule not in bound]
    return [*checks, *checks_of(of_sectors if assessed.design.sectors else (), measures, True)]

"""Advice: what no rule held a design to, but a controller would want to know of."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

from odesta.case.cones import SAME_FT
from odesta.case.presets import has_level_flight, with_all_operational
from odesta.rules.altitudes import least_gap_ft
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


def altitude_notes(assessed: Assessment) -> Iterator[str]:
    """Yield notes on windows that pass the ceiling, and on SIDs that cross a final or each other."""
    for part in assessed.parts:
        yield from (f"{part.case.configuration}: {note}" for note in altitude_notes(part))
    if assessed.parts:
        return
    case, ceiling_ft = assessed.case, assessed.case.airspace.ceiling_ft
    routes = () if has_level_flight(case) else assessed.flown_routes
    if names := [path.name for path in routes if path.window(path.line.length)[1] > ceiling_ft + SAME_FT]:
        yield (
            f"The altitude window passes the ceiling of {ceiling_ft:,.0f} ft on {', '.join(names)}; "
            "vertical.level_flight = true keeps routes under it."
        )
    for tree in assessed.arrival_trees if least_gap_ft(case) else ():
        crossing = defaultdict(list)
        for gap in tree.altitudes.gaps:
            if not gap.binds and gap.apart_ft < least_gap_ft(case) - SAME_FT:
                where = f"{gap.route_nm:.1f} NM out, with {gap.apart_ft:,.0f} ft between them"
                crossing[where].append(gap.sid.name)
        final = "the final" + f" of {tree.system.runway.name}" * assessed.problem.has_several_runways
        for where, (name, *others) in crossing.items():
            sids = name + f", with {len(others)} more," * bool(others)
            yield f"{sids} crosses {final} {where}; no rule holds it to a gap there."
    for one, other in combinations(assessed.departure_trees, 2):
        for first, second in product(one.routes, other.routes):
            if first.line.intersects(second.line):
                yield f"The SIDs {first.name} and {second.name} meet; no rule keeps two runways' SIDs apart."
                break

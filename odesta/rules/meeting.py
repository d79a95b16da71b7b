"""The rules on how arrival routes meet sector boundaries."""

from collections.abc import Iterator

import numpy as np
import shapely

from odesta.case.schema import Case
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import SAME_DEG, TOUCH_NM, acute, as_lines, bearings, near_pairs, spot
from odesta.rules.hotspots import places_of
from odesta.rules.measures import Measures
from odesta.rules.rule import Breach, RuleGroup

MEETING = RuleGroup[Measures]()


def crowding(case: Case, points: Floats, edges: Floats) -> tuple[Ints, Ints]:
    """Return (point, edge) wherever a hotspot at the point would be too near the edge."""
    reach = clearance_rule.limit(case) - TOUCH_NM
    return near_pairs(shapely.points(points if reach > 0 else points[:0]), as_lines(edges), max(reach, 0))


def reach_nm(case: Case) -> float:
    """Return the distance within which a line meets a boundary: it touches, or lacks the clearance."""
    return max(clearance_rule.limit(case) - TOUCH_NM, TOUCH_NM)


def meetings(case: Case, legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """Return (leg, edge, acute angle) wherever a leg touches an edge or comes within the clearance."""
    leg, edge = near_pairs(as_lines(legs), as_lines(edges), reach_nm(case))
    return leg, edge, acute(bearings(legs)[leg], bearings(edges)[edge])


def flat_meetings(case: Case, legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the `meetings` at too flat an angle, which are the paper's sets O(i, j)."""
    leg, edge, angle = meetings(case, legs, edges)
    flat = angle < crossing_rule.limit(case) - SAME_DEG
    return leg[flat], edge[flat], angle[flat]


@MEETING.rule(
    "clearance",
    "Least NM from hotspot to boundary",
    key="interaction.clearance_nm",
    applies=lambda measures, _: measures.design.routes,
    least=lambda measures: measures.clearances,
)
def clearance_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for number in np.unique(crowding(measures.case, places_of(measures.hotspots), measures.inner_edges)[0]):
        hotspot, gap = measures.hotspots[number], float(measures.clearances[number])
        yield Breach(f"the hotspot {hotspot.name} is {gap:.2f} NM from a boundary", hotspot.at, gap, limit)


@MEETING.rule(
    "crossing",
    "Least angle of route to boundary",
    key="interaction.min_crossing_deg",
    applies=lambda measures, _: measures.design.routes,
    least=lambda measures: meetings(measures.case, measures.arrival_legs, measures.inner_edges)[2],
)
def crossing_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for tree in measures.arrival_trees:
        leg, edge, angle = flat_meetings(measures.case, tree.legs, edges := measures.inner_edges)
        order = np.argsort(angle, kind="stable")
        for flattest in order[np.unique(leg[order], return_index=True)[1]]:
            gap = shapely.shortest_line(as_lines(tree.legs[leg[flattest]]), as_lines(edges[edge[flattest]]))
            names, size = tree.owners[leg[flattest]].names, float(angle[flattest])
            message = f"a leg of {names} meets a boundary at {size:.1f} degrees"
            yield Breach(message, spot(gap.coords[0]), size, limit)


@MEETING.rule(
    "reentry",
    "Returns of a route to a sector",
    limit_from=lambda case: 0,
    applies=lambda measures, _: measures.design.routes and not measures.case.interaction.allow_reentry,
    most=lambda measures: [measures.reentries],
)
def reentry_rule(measures: Measures, _: float) -> Iterator[Breach]:
    for (route, sector), places in measures.entrances.items():
        if len(places) > 1:
            yield Breach(f"{route} enters {sector} {len(places)} times", spot(places[1]), len(places), 1)

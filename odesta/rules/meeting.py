"""The rules on how arrival routes meet sector boundaries."""

from collections.abc import Iterator

import numpy as np
import shapely

from odesta.case.schema import Case
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import SAME_DEG, TOUCH_NM, angles_within, as_lines, near_pairs, spot
from odesta.rules.layers import Layered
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


def too_flat(case: Case, meetings: tuple[Ints, Ints, Floats]) -> tuple[Ints, Ints, Floats]:
    """Return those of some (leg, edge, acute angle) whose angle is too flat."""
    leg, edge, angle = meetings
    flat = angle < crossing_rule.limit(case) - SAME_DEG
    return leg[flat], edge[flat], angle[flat]


def flat_meetings(case: Case, legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """Return (leg, edge, angle) where a leg meets an edge too flatly: the paper's sets O(i, j)."""
    return too_flat(case, angles_within(legs, edges, reach_nm(case)))


def meeting_angles(measures: Measures, edges: Layered) -> Floats:
    """Return the angle wherever an arrival touches one of some edges or comes within the clearance."""
    return measures.legs_by_layer.angles_to(edges, reach_nm(measures.case))[2]


@MEETING.rule(
    "clearance",
    "Least NM from hotspot to boundary",
    key="interaction.clearance_nm",
    applies=lambda measures, _: measures.design.routes,
    least=lambda measures: measures.clearances,
)
def clearance_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for number in np.flatnonzero(measures.clearances <= limit - TOUCH_NM) if limit > TOUCH_NM else ():
        hotspot, gap = measures.hotspots[number], float(measures.clearances[number])
        yield Breach(f"the hotspot {hotspot.name} is {gap:.2f} NM from a boundary", hotspot.at, gap, limit)


@MEETING.rule(
    "crossing",
    "Least angle of route to boundary",
    key="interaction.min_crossing_deg",
    applies=lambda measures, _: measures.design.routes,
    least=lambda measures: meeting_angles(measures, measures.layers.edges),
)
def crossing_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    edges = measures.layers.edges
    for branch, legs in measures.branches_by_layer:
        leg, edge, angle = too_flat(measures.case, legs.angles_to(edges, reach_nm(measures.case)))
        order = np.argsort(angle, kind="stable")
        for flattest in order[np.unique(leg[order], return_index=True)[1]]:
            ends = legs.segments[leg[flattest]], edges.segments[edge[flattest]]
            gap, size = shapely.shortest_line(*map(as_lines, ends)), float(angle[flattest])
            message = f"a leg of {branch.names} meets a boundary at {size:.1f} degrees"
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

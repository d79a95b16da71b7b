"""The three rules on how routes meet sector boundaries."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from odesta.arrays import Floats, Ints
from odesta.case.schema import Interaction
from odesta.design import Route, Sector
from odesta.geometry.segments import (
    SAME_DEG,
    TOUCH_NM,
    acute,
    as_lines,
    bearings,
    covered,
    cut_at_outline,
    near_pairs,
    segments_of,
)
from odesta.rules.hotspots import Hotspot
from odesta.rules.tree import Tree
from odesta.rules.violation import Violation, spot


def crowding(rules: Interaction, points: Floats, edges: Floats) -> tuple[Ints, Ints]:
    """(point, edge) wherever a hotspot at the point would be too near the edge."""
    if rules.clearance_nm <= TOUCH_NM:
        points = points[:0]
    return near_pairs(shapely.points(points), as_lines(edges), max(rules.clearance_nm - TOUCH_NM, 0))


def meetings(rules: Interaction, legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """(leg, edge, acute angle) wherever a leg touches an edge or comes within the clearance."""
    leg, edge = near_pairs(as_lines(legs), as_lines(edges), max(rules.clearance_nm - TOUCH_NM, TOUCH_NM))
    return leg, edge, acute(bearings(legs)[leg], bearings(edges)[edge])


def flat_meetings(rules: Interaction, legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """The meetings at too flat an angle: the paper's sets O(i, j)."""
    leg, edge, angle = meetings(rules, legs, edges)
    flat = angle < rules.min_crossing_deg - SAME_DEG
    return leg[flat], edge[flat], angle[flat]


def entrances(route: Route, sector: Sector) -> Floats:
    """The places at which a route enters a sector, or starts in it."""
    pieces = cut_at_outline(segments_of(route.line.coords), sector.polygon)[1]
    inside = covered(sector.polygon, pieces.mean(axis=1))
    return pieces[inside & ~np.r_[False, inside[:-1]], 0]


def clearance_violations(rules: Interaction, spots: Sequence[Hotspot], edges: Floats) -> Iterator[Violation]:
    places = np.array([hotspot.at for hotspot in spots]).reshape(-1, 2)
    for hotspot in (spots[i] for i in np.unique(crowding(rules, places, edges)[0])):
        gap = float(shapely.distance(shapely.Point(hotspot.at), as_lines(edges)).min())
        message = f"the hotspot {hotspot.name} is {gap:.2f} NM from a boundary"
        yield Violation("clearance", message, hotspot.at, gap, rules.clearance_nm)


def crossing_violations(rules: Interaction, tree: Tree, edges: Floats) -> Iterator[Violation]:
    leg, edge, angle = flat_meetings(rules, tree.legs, edges)
    order = np.argsort(angle, kind="stable")
    for flattest in order[np.unique(leg[order], return_index=True)[1]]:
        gap = shapely.shortest_line(as_lines(tree.legs[leg[flattest]]), as_lines(edges[edge[flattest]]))
        names, size = ", ".join(tree.owners[leg[flattest]].entries), float(angle[flattest])
        message = f"a leg of {names} meets a boundary at {size:.1f} degrees"
        yield Violation("crossing", message, spot(gap.coords[0]), size, rules.min_crossing_deg)


def reentry_violations(visits: dict[tuple[str, str], Floats]) -> Iterator[Violation]:
    """`visits` holds the entrances of each (route, sector), by name."""
    for (route, sector), places in visits.items():
        if len(places) > 1:
            message = f"{route} enters {sector} {len(places)} times"
            yield Violation("reentry", message, spot(places[1]), len(places), 1)

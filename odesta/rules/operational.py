"""The operational rules, which the paper leaves out and a controller would insist on."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.ops import substring

from odesta.case.presets import setting
from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem, nearest_system
from odesta.case.schema import Case
from odesta.design import Route
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import (
    NO_SEGMENTS,
    SAME_DEG,
    TOUCH_NM,
    angles_within,
    as_lines,
    covered,
    lengths,
    near_pairs,
    segments_of,
    spot,
)
from odesta.rules.layers import Layered, cut_at_levels
from odesta.rules.measures import Measures
from odesta.rules.meeting import clearance_rule, crossing_rule, reach_nm, too_flat
from odesta.rules.rule import Breach, RuleGroup, if_set
from odesta.rules.tree import SystemTree

JOINING = RuleGroup[SystemTree]()
"""The rules on where arrivals join the final and each other."""
CORNERS = RuleGroup[Measures]()
FINAL_AND_SIDS = RuleGroup[Measures]()
"""The rules on how boundaries meet the traffic that no search moves."""


def intercept_zone_nm(case: Case, system: RouteSystem) -> float:
    """Return the distance to go under which a turn counts as joining the final."""
    return system.final_nm + case.routes.grid_nm


def most_intercept_deg(case: Case, system: RouteSystem) -> float:
    return 180.0 if system.outbound else intercept_rule.limit(case)


def least_merge_margin_nm(case: Case, system: RouteSystem) -> float:
    return 0.0 if system.outbound else merge_margin_rule.limit(case)


def _intercepts(tree: SystemTree) -> Iterator[tuple[str, Floats, float]]:
    """Yield the route, the place and the size of each turn that joins the final."""
    zone_nm = intercept_zone_nm(tree.case, tree.system)
    for route, (places, sizes, flown) in zip(tree.routes, tree.turns, strict=True):
        late = route.line.length - flown < zone_nm - TOUCH_NM
        for place, size in zip(places[late], sizes[late].tolist(), strict=True):
            yield route.name, place, size


@JOINING.rule(
    "intercept",
    "Greatest turn onto the final, degrees",
    key="routes.max_intercept_deg",
    own_limit=lambda tree: most_intercept_deg(tree.case, tree.system),
    applies=lambda tree, limit: limit < 180,
    most=lambda tree: [0, *(size for _, _, size in _intercepts(tree))],
)
def intercept_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for name, place, size in _intercepts(tree):
        if size > limit + tree.slack_deg:
            yield Breach(f"{name} joins the final at {size:.1f} degrees", spot(place), size, limit)


def merge_margins(problem: Problem, places: Floats) -> Floats:
    """Return, for each of some places, the NM by which it is inside the outline, and then to each entry."""
    depth = shapely.distance(problem.airspace.boundary, shapely.points(places))
    to_entries = np.linalg.norm(places[:, None] - list(problem.entries.values()), axis=2)
    return np.column_stack([depth * covered(problem.airspace, places), to_entries])


def _margins_of_merges(tree: SystemTree) -> Floats:
    return merge_margins(tree.problem, np.reshape([each.start for each in tree.merges], (-1, 2)))


@JOINING.rule(
    "merge_margin",
    "Least NM from a merge to the outline or an entry",
    key="routes.merge_margin_nm",
    own_limit=lambda tree: least_merge_margin_nm(tree.case, tree.system),
    applies=if_set,
    least=lambda tree: _margins_of_merges(tree).ravel(),
)
def merge_margin_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    nearby = ["inside the outline", *(f"from {name}" for name in tree.problem.entries)]
    for merge, margins in zip(tree.merges, _margins_of_merges(tree), strict=True):
        if (gap := float(margins.min())) < limit - TOUCH_NM:
            message = f"{merge.names} merge {gap:.2f} NM {nearby[margins.argmin()]}"
            yield Breach(message, spot(merge.start), gap, limit)


@CORNERS.rule(
    "sector_corner",
    "Least angle of a sector's corner",
    key="sectors.min_corner_deg",
    applies=if_set,
    least=lambda m: (angle for sector in m.design.sectors for angle in m.outline.inner_corners(sector)[1]),
)
def sector_corner_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for sector in measures.design.sectors:
        places, angles = measures.outline.inner_corners(sector)
        for place, angle in zip(places, angles.tolist(), strict=True):
            if angle < limit - SAME_DEG:
                yield Breach(f"{sector.name} has a corner of {angle:.1f} degrees", spot(place), angle, limit)


def protected_finals(problem: Problem, routes: tuple[Route, ...]) -> Floats:
    """Return the segments that `interaction.protect_final` keeps clear. Fixed routes each have their own."""
    if not setting(problem.case, "interaction.protect_final"):
        return NO_SEGMENTS
    systems = problem.arrivals
    if problem.designs_routes:
        return np.array([[system.final_start, system.threshold] for system in systems])
    lines = [route.line.reverse() for route in routes]
    ends = (substring(line, 0, systems[nearest_system(systems, line.coords[0])].final_nm) for line in lines)
    return np.concatenate([NO_SEGMENTS, *(segments_of(end.coords) for end in ends)])


def climb_outs(problem: Problem) -> Floats:
    """Return the segments that `interaction.climb_out_nm` keeps clear."""
    starts = (substring(line, 0, climb_out_rule.limit(problem.case)) for line in problem.sid_lines)
    return np.concatenate([NO_SEGMENTS, *(segments_of(start.coords) for start in starts)])


def watched_sids(problem: Problem) -> list[Floats]:
    """Return the segments of each SID that `interaction.sids` holds to the rules, if it is set."""
    return problem.sids_until_leaving if setting(problem.case, "interaction.sids") else []


def edges_near(case: Case, segments: Floats, edges: Floats) -> Ints:
    """Return the edges that touch some protected segments, or are within the clearance of them."""
    return near_pairs(as_lines(segments), as_lines(edges), reach_nm(case))[1]


def flat_sid_crossings(case: Case, legs: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """Return (leg, edge, acute angle) wherever a leg of a SID touches an edge at too flat an angle."""
    return too_flat(case, angles_within(legs, edges, TOUCH_NM))


def watched_legs(problem: Problem) -> Floats:
    return np.concatenate([NO_SEGMENTS, *watched_sids(problem)])


def _finals_by_layer(measures: Measures) -> Layered:
    """Return the last `final_nm` of every route, cut where they change layer."""
    finals = ((path, path.first_legs(path.cone.fixed_nm)) for path in measures.flown_routes)
    return Layered.joined([cut_at_levels(legs, path, measures.layers.dividing_ft) for path, legs in finals])


def _links_to_final(measures: Measures) -> list[shapely.LineString]:
    """Return the shortest line from the final to an inner boundary, if there is such a boundary."""
    finals, edges = _finals_by_layer(measures), measures.layers.edges
    final, edge = np.nonzero(finals.layer[:, None] == edges.layer)
    links = shapely.shortest_line(as_lines(finals.segments)[final], as_lines(edges.segments)[edge])
    return [links[shapely.length(links).argmin()]] if len(links) else []


@FINAL_AND_SIDS.rule(
    "final_clear",
    "Least NM from the final to a boundary",
    key="interaction.protect_final",
    limit_from=clearance_rule.limit,
    applies=lambda m, _: m.design.routes and setting(m.case, "interaction.protect_final"),
    least=lambda measures: (link.length for link in _links_to_final(measures)),
)
def final_clear_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for link in _links_to_final(measures):
        if link.length <= reach_nm(measures.case):
            message = f"the final is {link.length:.2f} NM from a boundary"
            yield Breach(message, spot(link.coords[0]), link.length, limit)


def _clear_starts_nm(measures: Measures) -> Iterator[float]:
    """Yield, for each SID, how far it flies before it first comes within the clearance of a boundary."""
    edges, reach = measures.layers.edges, reach_nm(measures.case)
    for number, line in enumerate(measures.problem.sid_lines):
        legs = measures.sid_by_layer(number, segments_of(line.coords))
        leg, edge, _ = legs.angles_to(edges, reach)
        near = shapely.buffer(as_lines(edges.segments[edge]), reach, quad_segs=64)
        places, pair = shapely.get_coordinates(
            shapely.intersection(as_lines(legs.segments[leg]), near), return_index=True
        )
        start_nm = np.cumsum(lengths(legs.segments)) - lengths(legs.segments)
        along_nm = start_nm[leg[pair]] + np.hypot(*(places - legs.segments[leg[pair], 0]).T)
        yield float(along_nm.min(initial=math.inf))


@FINAL_AND_SIDS.rule(
    "climb_out",
    "NM of each SID that keep clear of boundaries",
    key="interaction.climb_out_nm",
    applies=lambda measures, limit: limit > 0 and measures.design.routes and measures.problem.sids,
    least=_clear_starts_nm,
)
def climb_out_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    if len(edges_near(measures.case, climb_outs(measures.problem), measures.layers.edges.segments)):
        for sid, clear_nm in zip(measures.problem.sids, _clear_starts_nm(measures), strict=True):
            if clear_nm <= limit:
                message = f"{sid.name} comes near a boundary {clear_nm:.1f} NM from its start"
                yield Breach(message, spot(sid.line.interpolate(clear_nm).coords), clear_nm, limit)


def _watched_by_layer(measures: Measures) -> list[Layered]:
    return [measures.sid_by_layer(number, legs) for number, legs in enumerate(watched_sids(measures.problem))]


def _if_sids_are_watched(measures: Measures, _: float) -> object:
    return measures.design.routes and watched_sids(measures.problem)


@FINAL_AND_SIDS.rule(
    "sid_crossing",
    "Least angle of SID to boundary",
    key="interaction.sids",
    limit_from=crossing_rule.limit,
    applies=_if_sids_are_watched,
    least=lambda measures: Layered.joined(_watched_by_layer(measures)).angles_to(
        measures.layers.edges, TOUCH_NM
    )[2],
)
def sid_crossing_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    edges = measures.layers.edges
    for sid, legs in zip(measures.problem.sids, _watched_by_layer(measures), strict=True):
        leg, edge, angle = too_flat(measures.case, legs.angles_to(edges, TOUCH_NM))
        if len(angle):
            flattest, size = angle.argmin(), float(angle.min())
            link = shapely.shortest_line(
                as_lines(legs.segments[leg[flattest]]), as_lines(edges.segments[edge[flattest]])
            )
            message = f"{sid.name} crosses a boundary at {size:.1f} degrees"
            yield Breach(message, spot(link.coords[0]), size, limit)


def _sid_returns(measures: Measures) -> Iterator[tuple[str, str, Floats]]:
    """Yield a SID, a sector and the places where it comes back there. Special-use sectors do not count."""
    entrances = measures.layers.entrances(_watched_by_layer(measures), leaves=False)
    for sid, own in zip(measures.problem.sids, entrances, strict=True):
        for sector, places in zip(measures.design.sectors, own, strict=True):
            if len(places) > 1:
                yield sid.name, sector.name, places[1:]


@FINAL_AND_SIDS.rule(
    "sid_reentry",
    "Returns of a SID to a sector",
    key="interaction.sids",
    limit_from=lambda case: 0,
    applies=lambda m, _: _if_sids_are_watched(m, _) and not m.case.interaction.allow_reentry,
    most=lambda measures: [sum(len(places) for _, _, places in _sid_returns(measures))],
)
def sid_reentry_rule(measures: Measures, _: float) -> Iterator[Breach]:
    for sid, sector, places in _sid_returns(measures):
        yield Breach(f"{sid} enters {sector} {len(places) + 1} times", spot(places), len(places) + 1, 1)

"""Hotspots: the thresholds, the merges, and the crossings of arrival routes with SIDs and with each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.design import Flow
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import NO_SEGMENTS, TOUCH_NM, common_points, segments_of, spot
from odesta.rules.tree import SystemTree


@dataclass(frozen=True)
class Hotspot:
    """A place that needs a controller's attention, so that boundaries should keep clear of it."""

    name: str
    cause: str
    at: tuple[float, float]
    weight: float
    joined: tuple[str, ...] = ()
    """The names of the nearby hotspots that this one has taken in."""


def weight_of_share(top: int, share: float) -> int:
    """Return a weight from 1, for none of the traffic, up to `top` for all of it. A top of 0 gives 0."""
    return top and 1 + round((top - 1) * share)


def sid_crossings(problem: Problem, legs: Floats) -> tuple[Ints, Floats]:
    """Return (leg, place) wherever a leg touches a SID. Of an overlap, both ends count."""
    sids = np.concatenate([NO_SEGMENTS, *(segments_of(line.coords) for line in problem.sid_lines)])
    leg, _, places = common_points(legs, sids)
    return leg, places


def runway_name(system: RouteSystem) -> str:
    """Return the name of a threshold, such as RW22L. A name with a space, such as JFK 22L, stays as it is."""
    name = system.runway.name
    return name if " " in name else f"RW{name}"


def places_of(spots: Sequence[Hotspot]) -> Floats:
    return np.array([each.at for each in spots]).reshape(-1, 2)


def fresh_names(problem: Problem, prefix: str) -> Iterator[str]:
    """Yield the prefix with 1, 2 and so on, leaving out the names of entries and SIDs."""
    number, taken = 0, {*problem.demand, *(sid.name for sid in problem.sids)}
    while True:
        number += 1
        if (name := f"{prefix}{number}") not in taken:
            yield name


def route_hotspots(problem: Problem, trees: Sequence[SystemTree]) -> list[Hotspot]:
    """Return the hotspots of some arrival trees. Those of one cause are numbered from the runway outwards."""
    weights, found = problem.case.voronoi.weights, []
    merge_names, crossing_names = fresh_names(problem, "M"), fresh_names(problem, "X")
    for tree in trees:
        found.append(Hotspot(runway_name(tree.system), "runway", spot(tree.system.threshold), weights.runway))
        for merge in tree.merges:
            weight = weight_of_share(weights.merge, tree.flow(merge) / sum(problem.demand.values()))
            found.append(Hotspot(next(merge_names), "merge", spot(merge.start), weight))
        earlier = np.concatenate([NO_SEGMENTS, *(each.legs for each in trees[: trees.index(tree)])])
        places = np.vstack([sid_crossings(problem, tree.legs)[1], common_points(tree.legs, earlier)[2]])
        out = np.hypot(*(places - tree.system.threshold).T)
        for index in np.argsort(out, kind="stable"):
            if all(np.hypot(*(places[index] - known.at)) > TOUCH_NM for known in found):
                steps_out = int(out[index] // weights.crossing_step_nm)
                weight = weights.crossing and max(weights.crossing - steps_out, 1)
                found.append(Hotspot(next(crossing_names), "crossing", spot(places[index]), weight))
    for system in problem.arrivals if trees else ():
        if not any(tree.system.runway is system.runway for tree in trees):
            found.append(Hotspot(runway_name(system), "runway", spot(system.threshold), weights.runway))
    return found


def flow_hotspots(flows: Sequence[Flow]) -> list[Hotspot]:
    """Return the places where two flows cross, from the busiest flows down."""
    found: list[Hotspot] = []
    for one, other in combinations(flows, 2):
        for place in shapely.get_coordinates(one.line.intersection(other.line)):
            weight = 1 + round(8 * min((one.coverage + other.coverage) / (2 * flows[0].coverage), 1))
            found.append(Hotspot(f"X{len(found) + 1}", "crossing", spot(place), weight))
    return found

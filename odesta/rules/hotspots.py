"""Hotspots: the threshold, the merges, and the crossings of arrival routes with SIDs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from odesta.arrays import Floats, Ints
from odesta.case.scene import Scene
from odesta.geometry.segments import NO_SEGMENTS, SAME_NM, TOUCH_NM, as_lines, near_pairs, segments_of
from odesta.rules.tree import Tree
from odesta.rules.violation import spot

HEAVIEST = 9
NM_PER_WEIGHT = 5
"""A crossing's weight falls by one for each stretch of this length from the threshold."""


@dataclass(frozen=True)
class Hotspot:
    name: str
    cause: str
    at: tuple[float, float]
    weight: int


def sid_crossings(scene: Scene, legs: Floats) -> tuple[Ints, Floats]:
    """(leg, place) wherever a leg touches a SID. Where they overlap, both ends of the overlap count."""
    lines = as_lines(legs)
    sids = as_lines(np.concatenate([NO_SEGMENTS, *(segments_of(line.coords) for line in scene.sids)]))
    leg, sid = near_pairs(lines, sids, SAME_NM)
    common = shapely.intersection(lines[leg], sids[sid])
    grazing = shapely.is_empty(common)
    common[grazing] = shapely.get_point(shapely.shortest_line(lines[leg[grazing]], sids[sid[grazing]]), 0)
    places, pair = shapely.get_coordinates(common, return_index=True)
    return leg[pair], places


def runway_name(scene: Scene) -> str:
    return f"RW{scene.runway.name}"


def fresh_names(scene: Scene, prefix: str) -> Iterator[str]:
    """The prefix with 1, 2 and so on, leaving out the names of entries."""
    number = 0
    while True:
        number += 1
        if (name := f"{prefix}{number}") not in scene.demand:
            yield name


def hotspots(scene: Scene, tree: Tree) -> list[Hotspot]:
    """All hotspots. Those of one cause are numbered from the runway outwards."""
    if not tree.routes:
        return []
    found = [Hotspot(runway_name(scene), "runway", spot(scene.threshold), HEAVIEST)]
    for merge, name in zip(tree.merges, fresh_names(scene, "M"), strict=False):
        share = sum(scene.demand[entry] for entry in merge.entries) / sum(scene.demand.values())
        found.append(Hotspot(name, "merge", spot(merge.start), 1 + round((HEAVIEST - 1) * share)))
    places = sid_crossings(scene, tree.legs)[1]
    out = np.hypot(*(places - scene.threshold).T)
    names = fresh_names(scene, "X")
    for index in np.argsort(out, kind="stable"):
        if all(np.hypot(*(places[index] - known.at)) > TOUCH_NM for known in found):
            weight = max(HEAVIEST - int(out[index] // NM_PER_WEIGHT), 1)
            found.append(Hotspot(next(names), "crossing", spot(places[index]), weight))
    return found

"""Hotspots: the threshold, the merges, and the crossings of arrival routes with SIDs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from odesta.arrays import Floats, Ints
from odesta.case.scene import Scene
from odesta.geometry.segments import (
    NO_SEGMENTS,
    TOUCH_NM,
    common_points,
    segments_of,
)
from odesta.rules.tree import Tree
from odesta.rules.violation import spot


@dataclass(frozen=True)
class Hotspot:
    name: str
    cause: str
    at: tuple[float, float]
    weight: float
    joined: tuple[str, ...] = ()
    """The names of those nearby that it stands for too."""


def weight_of_share(top: int, share: float) -> int:
    """From 1 for none of the traffic up to `top` for all of it. A top of 0 gives 0."""
    return top and 1 + round((top - 1) * share)


def sid_crossings(scene: Scene, legs: Floats) -> tuple[Ints, Floats]:
    """(leg, place) wherever a leg touches a SID. Where they overlap, both ends of the overlap count."""
    sids = np.concatenate([NO_SEGMENTS, *(segments_of(line.coords) for line in scene.sids)])
    leg, _, places = common_points(legs, sids)
    return leg, places


def runway_name(scene: Scene) -> str:
    return f"RW{scene.runway.name}"


def fresh_names(scene: Scene, prefix: str) -> Iterator[str]:
    """The prefix with 1, 2 and so on, leaving out the names of entries and SIDs."""
    number, taken = 0, {*scene.demand, *(sid.name for sid in scene.named_sids)}
    while True:
        number += 1
        if (name := f"{prefix}{number}") not in taken:
            yield name


def hotspots(scene: Scene, tree: Tree) -> list[Hotspot]:
    """All hotspots. Those of one cause are numbered from the runway outwards."""
    if not tree.routes:
        return []
    weights = scene.case.voronoi.weights
    found = [Hotspot(runway_name(scene), "runway", spot(scene.threshold), weights.runway)]
    for merge, name in zip(tree.merges, fresh_names(scene, "M"), strict=False):
        share = sum(scene.demand[entry] for entry in merge.entries) / sum(scene.demand.values())
        found.append(Hotspot(name, "merge", spot(merge.start), weight_of_share(weights.merge, share)))
    places = sid_crossings(scene, tree.legs)[1]
    out = np.hypot(*(places - scene.threshold).T)
    names = fresh_names(scene, "X")
    for index in np.argsort(out, kind="stable"):
        if all(np.hypot(*(places[index] - known.at)) > TOUCH_NM for known in found):
            weight = weights.crossing and max(
                weights.crossing - int(out[index] // weights.crossing_step_nm), 1
            )
            found.append(Hotspot(next(names), "crossing", spot(places[index]), weight))
    return found

"""Given sectors that traffic is to be counted in: they must cover it, and none may overlap another."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from odesta.case.scene import Scene
from odesta.design import Design, Sector, blocks_of
from odesta.errors import InputError
from odesta.evaluation.fitting import Fitting, clipped
from odesta.evaluation.reading import given_design
from odesta.geometry.legs import NO_ALTITUDE, Legs, Z
from odesta.report.waypoints import place_text
from odesta.rules.sectors import has_level, layers_of, overhang_violations, overlap_violations
from odesta.rules.violation import spot

_BARE_SHARE, _NOTED_SHARE = 0.01, 1e-4
"""Of the time flown in the airspace, this much may be in no sector, as outlines differ a little."""
_NAMED_OVERLAPS = 5


class Covering(NamedTuple):
    design: Design
    file: Path | None
    notes: tuple[str, ...]


def covering_sectors(scene: Scene, design: Design | str | os.PathLike[str], clip: bool = False) -> Covering:
    """A design's sectors alone. Raises `InputError` unless they can share out the case's traffic."""
    given, file = given_design(scene, design)
    source = str(file or "the design")
    if not given.design.sectors:
        raise InputError(source, ['it has no sectors; give polygons of the kind "sector"'])
    fitting = Fitting(scene, replace(given, design=Design(sectors=given.design.sectors)))
    if faults := fitting.problems or [
        f"{each.message.partition(',')[0]}, at {place_text(scene, each.at)}; redraw it"
        for each in fitting.violations
    ]:
        raise InputError(source, faults)
    blocks = blocks_of(*fitting.design.sectors)
    scene = replace(scene, given=fitting.design)
    share, bare = _uncovered(scene, blocks)
    if problems := [*_overlaps(scene, blocks), *([bare] if share > _BARE_SHARE else [])]:
        raise InputError(source, problems)
    notes = [f"{share:.2%} of the time flown in the airspace is in no sector."] * (share > _NOTED_SHARE)
    found = replace(fitting.design, routes=(), route_grid=None, departures=())
    if clip and any(overhang_violations(scene, shapely.union_all([each.polygon for each in found.sectors]))):
        found = replace(found, sectors=clipped(found.sectors, scene.sectored))
        notes.append("The given sectors are clipped to the airspace.")
    return Covering(found, file, (*fitting.notes, *notes))


def _overlaps(scene: Scene, blocks: Sequence[Sector]) -> Iterator[str]:
    worst: dict[str, tuple[float, str]] = {}
    for where, present in layers_of(blocks):
        for each in overlap_violations(
            scene, present, shapely.union_all([block.polygon for block in present])
        ):
            pair, text = (
                each.message.rpartition(" by ")[0],
                f"{each.message}{where}, round {place_text(scene, each.at)}",
            )
            worst[pair] = max(worst.get(pair, (0.0, "")), (each.value or 0, text))
    for _, text in sorted(worst.values(), reverse=True)[:_NAMED_OVERLAPS]:
        yield f"{text}; redraw one, or part them with floor_ft and ceiling_ft"
    if len(worst) > _NAMED_OVERLAPS:
        yield f"{len(worst) - _NAMED_OVERLAPS:,} more pairs of sectors overlap; mend these first"


def _uncovered(scene: Scene, blocks: Sequence[Sector]) -> tuple[float, str]:
    """The share of the time flown in the airspace that is in no sector, and a sentence on where."""
    flown = scene.traffic.legs.inside(scene.sectored)
    levels = sorted({level for block in blocks for level in (block.floor_ft, block.ceiling_ft) if level})
    if levels and flown.ends[:, :, Z].max() <= NO_ALTITUDE:
        return (
            1.0,
            "its sectors have levels, but traffic.tracks has no altitudes; add those, or drop the levels",
        )
    parts: list[Legs] = []
    for floor, ceiling in zip([None, *levels], [*levels, None], strict=True):
        present = [block.polygon for block in blocks if has_level(block, floor or 0)]
        if not (bare := scene.sectored.difference(shapely.union_all(present))).is_empty:
            parts.append(flown.between(floor, ceiling).inside(bare))
    if not (seconds := sum(part.seconds for part in parts)):
        return 0.0, ""
    ends = max(parts, key=lambda part: part.seconds).ends
    middles = ends.mean(axis=1)
    typical = middles[np.hypot(*(middles[:, :Z] - np.median(middles[:, :Z], axis=0)).T).argmin()]
    where = place_text(scene, spot(typical[:Z])) + (f" at {typical[Z]:,.0f} ft" if levels else "")
    keys = "airspace.boundary" + ", traffic.floor_ft or traffic.ceiling_ft" * bool(levels)
    return seconds / flown.seconds, (
        f"it does not cover the traffic: {seconds / flown.seconds:.1%} of the time flown in the airspace "
        f"is in no sector, such as round {where}; add sectors there, or narrow the case's {keys}"
    )

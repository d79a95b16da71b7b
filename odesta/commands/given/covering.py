"""Given sectors that traffic is to be counted in: they must cover it, and none may overlap another."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.commands.given.fitting import FittedDesign, clipped
from odesta.commands.given.reading import given_design
from odesta.design import Design, Sector, blocks_of
from odesta.errors import InputError
from odesta.formats.coordinates import place_text
from odesta.geometry.segments import spot
from odesta.geometry.track_segments import NO_ALTITUDE, TrackSegments, Z
from odesta.rules.layers import has_level
from odesta.rules.tiling import Layer, layers_of

_BARE_SHARE, _NOTED_SHARE = 0.01, 1e-4
"""Fractions of the time flown that, if in no sector, cause an error and a note. Outlines differ a little."""
_NAMED_OVERLAPS = 5


class Covering(NamedTuple):
    """Given sectors that cover the traffic, the file that they came from, and notes on reading them."""

    design: Design
    file: Path | None
    notes: tuple[str, ...]


def covering_sectors(
    problem: Problem, design: Design | str | os.PathLike[str], clip: bool = False
) -> Covering:
    """Return a design's sectors alone. Raise `InputError` if they overlap or leave traffic uncovered."""
    given, file = given_design(problem, design)
    source = str(file or "the design")
    if not given.design.sectors:
        raise InputError(source, ['it has no sectors; give polygons of the kind "sector"'])
    fitting = FittedDesign(problem, replace(given, design=Design(sectors=given.design.sectors)))
    if faults := fitting.problems or [
        f"{each.message.partition(',')[0]}, at {place_text(problem.projection, each.at)}; redraw it"
        for each in fitting.violations
    ]:
        raise InputError(source, faults)
    blocks = blocks_of(*fitting.design.sectors)
    share, bare = _uncovered(problem, blocks)
    if problems := [*_overlaps(problem, blocks), *([bare] if share > _BARE_SHARE else [])]:
        raise InputError(source, problems)
    notes = [f"{share:.2%} of the time flown in the airspace is in no sector."] * (share > _NOTED_SHARE)
    found = replace(fitting.design, routes=(), route_grid=None, departures=())
    if clip and any(Layer(problem.sectored, found.sectors, given=True).overhang()):
        found = replace(found, sectors=clipped(found.sectors, problem.sectored))
        notes.append("The given sectors are clipped to the airspace.")
    return Covering(found, file, (*fitting.notes, *notes))


def _overlaps(problem: Problem, blocks: Sequence[Sector]) -> Iterator[str]:
    """Yield a message for each of the pairs of sectors that overlap most."""
    worst: dict[str, tuple[float, str]] = {}
    for where, present in layers_of(blocks):
        for each in Layer(problem.sectored, present, given=True).overlaps():
            pair = each.message.rpartition(" by ")[0]
            text = f"{each.message}{where}, round {place_text(problem.projection, each.at)}"
            worst[pair] = max(worst.get(pair, (0.0, "")), (each.value or 0, text))
    for _, text in sorted(worst.values(), reverse=True)[:_NAMED_OVERLAPS]:
        yield f"{text}; redraw one, or part them with floor_ft and ceiling_ft"
    if len(worst) > _NAMED_OVERLAPS:
        yield f"{len(worst) - _NAMED_OVERLAPS:,} more pairs of sectors overlap; mend these first"


def _uncovered(problem: Problem, blocks: Sequence[Sector]) -> tuple[float, str]:
    """Return the share of the time flown in the airspace that is in no sector, and a message on where."""
    flown = problem.traffic.segments.inside(problem.sectored)
    levels = sorted({level for block in blocks for level in (block.floor_ft, block.ceiling_ft) if level})
    if levels and flown.ends[:, :, Z].max() <= NO_ALTITUDE:
        remedy = "add those, or drop the levels"
        return 1.0, f"its sectors have levels, but traffic.tracks has no altitudes; {remedy}"
    parts: list[TrackSegments] = []
    for floor, ceiling in zip([None, *levels], [*levels, None], strict=True):
        present = [block.polygon for block in blocks if has_level(block, floor or 0)]
        if not (bare := problem.sectored.difference(shapely.union_all(present))).is_empty:
            parts.append(flown.between(floor, ceiling).inside(bare))
    if not (seconds := sum(part.seconds for part in parts)):
        return 0.0, ""
    ends = max(parts, key=lambda part: part.seconds).ends
    middles = ends.mean(axis=1)
    typical = middles[np.hypot(*(middles[:, :Z] - np.median(middles[:, :Z], axis=0)).T).argmin()]
    altitude = f" at {typical[Z]:,.0f} ft" if levels else ""
    where = place_text(problem.projection, spot(typical[:Z])) + altitude
    keys = "airspace.boundary" + ", traffic.floor_ft or traffic.ceiling_ft" * bool(levels)
    return seconds / flown.seconds, (
        f"it does not cover the traffic: {seconds / flown.seconds:.1%} of the time flown in the airspace "
        f"is in no sector, such as round {where}; add sectors there, or narrow the case's {keys}"
    )

"""Putting low sectors under upper ones, which then have what the low ones leave of the airspace below."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.design import Design, Sector
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import SAME_NM
from odesta.sectors.naming import clockwise, design_of


def stacked_design(problem: Problem, uppers: list[shapely.Polygon], lows: list[shapely.Polygon]) -> Design:
    """Return a design of sectors in layers. The low ones are numbered after the others."""
    design, numbered = design_of(problem, uppers), enumerate(clockwise(lows), len(uppers) + 1)
    named = [Sector(f"S{number}", lows[index]) for number, index in numbered]
    return replace(design, sectors=stacked(problem.case, design.sectors, named))


def stacked(case: Case, uppers: Sequence[Sector], lows: Sequence[Sector]) -> tuple[Sector, ...]:
    """Return some upper sectors and then some low ones, with their levels and their blocks."""
    ground_ft = case.airspace.floor_ft
    level_ft = case.sectors.low_ceiling_ft
    top_ft = case.airspace.ceiling_ft
    taken, sectors = shapely.union_all([low.polygon for low in lows]), []
    for upper in uppers:
        parts = [part for part in polygons_in(upper.polygon.difference(taken)) if part.area > SAME_NM]
        blocks = (
            Sector(upper.name, upper.polygon, level_ft, top_ft),
            *(Sector(upper.name, part, ground_ft, level_ft) for part in parts),
        )
        whole = replace(upper, floor_ft=ground_ft if parts else level_ft, ceiling_ft=top_ft)
        sectors.append(
            replace(whole, blocks=blocks) if parts and upper.polygon.intersection(taken).area else whole
        )
    return (*sectors, *(replace(low, floor_ft=ground_ft, ceiling_ft=level_ft) for low in lows))

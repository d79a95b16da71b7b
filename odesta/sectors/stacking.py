"""Putting low sectors under upper ones, which then have what the low ones leave of the airspace below."""

from dataclasses import replace

import shapely

from odesta.case.problem import Problem
from odesta.design import Design, Sector
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import SAME_NM
from odesta.sectors.naming import clockwise, design_of


def stacked_design(problem: Problem, uppers: list[shapely.Polygon], lows: list[shapely.Polygon]) -> Design:
    """Return a design of sectors in layers. The low ones are numbered after the others."""
    case, design = problem.case, design_of(problem, uppers)
    ground_ft, level_ft, top_ft = (
        case.airspace.floor_ft,
        case.sectors.low_ceiling_ft,
        case.airspace.ceiling_ft,
    )
    taken, sectors = shapely.union_all(lows), []
    for upper in design.sectors:
        parts = [part for part in polygons_in(upper.polygon.difference(taken)) if part.area > SAME_NM]
        blocks = (
            Sector(upper.name, upper.polygon, level_ft, top_ft),
            *(Sector(upper.name, part, ground_ft, level_ft) for part in parts),
        )
        whole = replace(upper, floor_ft=ground_ft if parts else level_ft, ceiling_ft=top_ft)
        sectors.append(
            replace(whole, blocks=blocks) if parts and upper.polygon.intersection(taken).area else whole
        )
    for number, index in enumerate(clockwise(lows), len(uppers) + 1):
        sectors.append(Sector(f"S{number}", lows[index], ground_ft, level_ft))
    return replace(design, sectors=tuple(sectors))

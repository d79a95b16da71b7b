"""From polygons to named sectors."""

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.design import Design, Sector
from odesta.geometry.arrays import Ints


def clockwise(polygons: list[shapely.Polygon]) -> Ints:
    """Their order, from north."""
    centres = shapely.get_coordinates(shapely.centroid(polygons))
    bearing = np.arctan2(*(centres - np.average(centres, 0, shapely.area(polygons))).T) % (2 * np.pi)
    return np.argsort(bearing.round(6), kind="stable")


def design_of(problem: Problem, polygons: list[shapely.Polygon]) -> Design:
    """Sectors named clockwise from north, with the case's special-use sectors and fixed routes."""
    sectors = tuple(
        Sector(f"S{number}", polygons[index]) for number, index in enumerate(clockwise(polygons), 1)
    )
    return Design(problem.fixed_routes, sectors, special_sectors=problem.special_sectors)

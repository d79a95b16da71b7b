"""Naming polygons as sectors: S1, S2 and so on, clockwise from north."""

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.design import Design, Sector
from odesta.geometry.arrays import Ints


def clockwise(polygons: list[shapely.Polygon]) -> Ints:
    """Return the indices of the polygons in clockwise order from north, round their common centroid."""
    centres = shapely.get_coordinates(shapely.centroid(polygons))
    bearing = np.arctan2(*(centres - np.average(centres, 0, shapely.area(polygons))).T) % (2 * np.pi)
    return np.argsort(bearing.round(6), kind="stable")


def design_of(problem: Problem, polygons: list[shapely.Polygon]) -> Design:
    """Return a design of the polygons as named sectors, with the case's special sectors and fixed routes."""
    ordered = [polygons[index] for index in clockwise(polygons)]
    sectors = tuple(Sector(f"S{number}", polygon) for number, polygon in enumerate(ordered, 1))
    return Design(problem.fixed_routes, sectors, special_sectors=problem.special_sectors)

"""Arcs round a place on Earth, as the straight pieces that stand for them."""

import math

import numpy as np

from odesta.formats.features import Points
from odesta.formats.text import FormatError
from odesta.geometry.projection import Projection

ARC_NM = 0.005
"""How far the straight pieces of an arc may be from it."""
_LARGEST_RADIUS_NM = 3000


def arc_points(
    centre: tuple[float, float], radii_nm: tuple[float, float], start_deg: float, sweep_deg: float
) -> Points:
    """Return an arc round a (latitude, longitude), longitude first. A positive sweep is clockwise.

    The radius changes evenly from the first to the second.
    """
    if not 0 < min(radii_nm) <= max(radii_nm) <= _LARGEST_RADIUS_NM:
        raise FormatError(f"needs a radius above 0 and up to {_LARGEST_RADIUS_NM} NM")
    step = min(math.degrees(math.sqrt(8 * ARC_NM / max(radii_nm))), 10)
    shares = np.linspace(0, 1, math.ceil(abs(sweep_deg) / step) + 1)
    bearings, reach = np.radians(start_deg + sweep_deg * shares), np.interp(shares, (0, 1), radii_nm)[:, None]
    points = Projection(centre).to_written(reach * np.column_stack([np.sin(bearings), np.cos(bearings)]))
    return [(x, y) for x, y in points.tolist()]

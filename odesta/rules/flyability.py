"""Fly-by turns at a case's speed and bank angle: their radius, their arcs, and the legs that they need."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from odesta.case.speeds import needed_nm, turn_radius_nm
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import TOUCH_NM, bearings, lengths, segments_of, turn
from odesta.rules.tree import SystemTree

_ARC_STEP_DEG = 3


def _turn_altitudes_ft(tree: SystemTree, number: int, flown_nm: Floats) -> Floats:
    """Return a route's altitudes at some distances from its fix. A true airspeed needs none, and gets 0."""
    if tree.case.flight.indicated_kt is None:
        return 0 * flown_nm
    return tree.flightpaths[number].feet_at(tree.routes[number].line.length - flown_nm)


def turn_radii_nm(tree: SystemTree, number: int, flown_nm: Floats) -> Floats:
    """Return the radius of a turn at each of some distances from a route's fix."""
    return turn_radius_nm(tree.case.flight, _turn_altitudes_ft(tree, number, flown_nm), tree.system.outbound)


def straights(tree: SystemTree) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield each route's straights: a turn at an end of each, their lengths, and the lengths they need.

    The first and the last straight have a turn at one end only, and need room for that one.
    """
    for number, (route, (places, sizes, flown)) in enumerate(zip(tree.routes, tree.turns, strict=True)):
        each = needed_nm(
            tree.case.flight, sizes, _turn_altitudes_ft(tree, number, flown), tree.system.outbound
        )
        needs, count = np.r_[0, each, 0], len(sizes) and len(sizes) + 1
        lengths_nm = np.diff(np.r_[0, flown, route.line.length])
        yield np.vstack([places, places[-1:]]), lengths_nm[:count], (needs[:-1] + needs[1:])[:count]


def spare_leg_nm(tree: SystemTree) -> list[float]:
    """Return, for each straight, how much longer it is than the turns at its ends need."""
    return [spare for _, length, need in straights(tree) for spare in (length - need).tolist()]


def flown_paths(tree: SystemTree) -> list[shapely.LineString]:
    """Return each route with an arc at each turn. Where a leg is too short for its arcs, they are tighter."""
    return [_flown_path(tree, number) for number in range(len(tree.routes))]


def _flown_path(tree: SystemTree, number: int) -> shapely.LineString:
    legs = segments_of(tree.routes[number].line.coords)
    angles, sizes = np.radians(turn(bearings(legs)[:-1], bearings(legs)[1:])), lengths(legs)
    slopes = np.tan(np.minimum(np.abs(angles), 3.1) / 2)
    cuts = np.r_[0, turn_radii_nm(tree, number, sizes.cumsum()[:-1]) * slopes, 0]
    room = np.minimum(sizes / np.maximum(cuts[:-1] + cuts[1:], 1e-12), 1)
    corners = legs[:, :, 0] + 1j * legs[:, :, 1]
    points = [corners[0, 0]]
    for (start, corner), angle, slope, cut in zip(
        corners, angles, slopes, cuts[1:-1] * np.minimum(room[:-1], room[1:]), strict=False
    ):
        if cut > TOUCH_NM:
            ahead = (corner - start) / abs(corner - start)
            outwards = 1j * np.sign(angle) * ahead * cut / slope
            steps = np.linspace(0, -angle, 2 + int(math.degrees(abs(angle)) / _ARC_STEP_DEG))
            points += list(corner - cut * ahead + outwards * (np.exp(1j * steps) - 1))
        else:
            points.append(corner)
    path = np.array([*points, corners[-1, 1]])
    return shapely.remove_repeated_points(shapely.LineString(np.column_stack([path.real, path.imag])), 1e-6)

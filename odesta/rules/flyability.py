"""Fly-by turns at a case's speed and bank angle: their radius, their arcs, and the legs that they need."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from odesta.case.schema import Flight
from odesta.design import Route
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import METRES_PER_NM
from odesta.geometry.segments import TOUCH_NM, bearings, lengths, segments_of, turn
from odesta.rules.tree import SystemTree

_GRAVITY = 9.80665
_FASTEST_TURN_DEG_S = 3
_ROLL_S = 5
LEAST_TURN_DEG = 50
_ARC_STEP_DEG = 3


def turn_radius_nm(flight: Flight) -> float:
    speed = flight.speed_kt * METRES_PER_NM / 3600
    rate = min(_GRAVITY * math.tan(math.radians(flight.bank_deg)) / speed, math.radians(_FASTEST_TURN_DEG_S))
    return speed / rate / METRES_PER_NM


def roll_nm(flight: Flight) -> float:
    """Return the distance that is flown while rolling into a turn or out of it."""
    return flight.speed_kt * _ROLL_S / 3600


def needed_nm(flight: Flight, turn_deg: Any) -> Floats:
    """Return the length of leg that a turn at one of its ends takes: PANS-OPS's stabilisation distance."""
    half = np.radians(np.clip(turn_deg, LEAST_TURN_DEG, 179)) / 2
    return turn_radius_nm(flight) * np.tan(half) + roll_nm(flight)


def straights(tree: SystemTree) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield each route's straights: a turn at an end of each, their lengths, and the lengths they need.

    The first and the last straight have a turn at one end only, and need room for that one.
    """
    for route, (places, sizes, flown) in zip(tree.routes, tree.turns, strict=True):
        needs, count = np.r_[0, needed_nm(tree.case.flight, sizes), 0], len(sizes) and len(sizes) + 1
        lengths_nm = np.diff(np.r_[0, flown, route.line.length])
        yield np.vstack([places, places[-1:]]), lengths_nm[:count], (needs[:-1] + needs[1:])[:count]


def spare_leg_nm(tree: SystemTree) -> list[float]:
    """Return, for each straight, how much longer it is than the turns at its ends need."""
    return [spare for _, length, need in straights(tree) for spare in (length - need).tolist()]


def flown_path(flight: Flight, route: Route) -> shapely.LineString:
    """Return a route with an arc at each turn. Where a leg is too short for its arcs, they are tighter."""
    legs = segments_of(route.line.coords)
    angles, sizes = np.radians(turn(bearings(legs)[:-1], bearings(legs)[1:])), lengths(legs)
    slopes = np.tan(np.minimum(np.abs(angles), 3.1) / 2)
    cuts = np.r_[0, turn_radius_nm(flight) * slopes, 0]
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

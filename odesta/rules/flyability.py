"""Fly-by turns at a case's speed and bank angle: their radius, their arcs, and the legs that they need."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from odesta.arrays import Floats
from odesta.case.scene import Scene
from odesta.case.schema import Flight
from odesta.design import Route
from odesta.geometry.projection import METRES_PER_NM
from odesta.geometry.segments import TOUCH_NM, bearings, lengths, segments_of, turn
from odesta.rules.tree import turns_of
from odesta.rules.violation import Violation, spot

_GRAVITY = 9.80665
_FASTEST_TURN_DEG_S = 3
_ROLL_S = 5
_LEAST_TURN_DEG = 50
_ARC_STEP_DEG = 3


def turn_radius_nm(flight: Flight) -> float:
    speed = flight.speed_kt * METRES_PER_NM / 3600
    rate = min(_GRAVITY * math.tan(math.radians(flight.bank_deg)) / speed, math.radians(_FASTEST_TURN_DEG_S))
    return speed / rate / METRES_PER_NM


def needed_nm(flight: Flight, turn_deg: Any) -> Floats:
    """PANS-OPS's stabilisation distance: the share of a leg that a turn at one of its ends takes."""
    half = np.radians(np.clip(turn_deg, _LEAST_TURN_DEG, 179)) / 2
    return turn_radius_nm(flight) * np.tan(half) + flight.speed_kt * _ROLL_S / 3600


def between_turns(scene: Scene, route: Route) -> tuple[Floats, Floats, Floats]:
    """For each straight between two turns: where it ends, its length, and the length that it needs."""
    places, sizes, flown = turns_of(route, scene.slack_deg)
    needs = needed_nm(scene.case.flight, sizes)
    return places[1:], np.diff(flown), needs[:-1] + needs[1:]


def short_legs(scene: Scene, route: Route) -> Iterator[Violation]:
    for place, length, need in zip(*between_turns(scene, route), strict=True):
        if length < need - TOUCH_NM:
            message = f"{route.name} has {length:.2f} NM between two turns that need {need:.2f}"
            yield Violation("short_leg", message, spot(place), float(length), float(need))


def flown_path(scene: Scene, route: Route) -> shapely.LineString:
    """The route with an arc at each turn. Where a leg is too short for its arcs, they are drawn tighter."""
    legs = segments_of(route.line.coords)
    angles, sizes = np.radians(turn(bearings(legs)[:-1], bearings(legs)[1:])), lengths(legs)
    slopes = np.tan(np.minimum(np.abs(angles), 3.1) / 2)
    cuts = np.r_[0, turn_radius_nm(scene.case.flight) * slopes, 0]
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

"""Airspeeds in the standard atmosphere, and the turns that a case's speed and bank angle make."""

from typing import Any

import numpy as np

from odesta.case.schema import Flight
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import METRES_PER_NM

LEAST_TURN_DEG = 50
"""A smaller turn needs as much of a leg as one of this size."""
_GRAVITY = 9.80665
_FASTEST_TURN_DEG_S = 3
_ROLL_S = 5
_SOUND_KT, _TROPOPAUSE_FT = 661.47, 36_089
_FINAL_KT, _KT_PER_NM = 160, 4


def _air(altitude_ft: Any) -> tuple[Floats, Floats]:
    """Return the pressure and the speed of sound at an altitude, as shares of those at sea level."""
    warmth = 1 - 6.8756e-6 * np.minimum(altitude_ft, _TROPOPAUSE_FT)
    return warmth**5.2559 * np.exp(-np.maximum(altitude_ft - _TROPOPAUSE_FT, 0) / 20_806), np.sqrt(warmth)


def _mach_of_same_impact(mach: Any, pressure_ratio: Floats) -> Floats:
    """Return the Mach number that gives the same impact pressure in air whose pressure is so much less."""
    impact = (1 + mach**2 / 5) ** 3.5 - 1
    return np.sqrt(5 * ((impact * pressure_ratio + 1) ** (1 / 3.5) - 1))


def true_kt(indicated: Any, altitude_ft: Any) -> Floats:
    pressure, sound = _air(altitude_ft)
    return _SOUND_KT * sound * _mach_of_same_impact(indicated / _SOUND_KT, 1 / pressure)


def indicated_kt(true: Any, altitude_ft: Any) -> Floats:
    pressure, sound = _air(altitude_ft)
    return _SOUND_KT * _mach_of_same_impact(true / (_SOUND_KT * sound), pressure)


def turn_speed_kt(flight: Flight, altitude_ft: Any) -> Floats:
    """Return the true airspeed for which a turn at an altitude is sized."""
    if flight.indicated_kt is None:
        return np.full(np.shape(altitude_ft), flight.speed_kt)
    return true_kt(flight.indicated_kt, altitude_ft)


def arrival_indicated_kt(flight: Flight, to_go_nm: Any, altitude_ft: Any) -> Floats:
    """Return the speed at which an arrival is taken to fly. It slows from that of the turns to land."""
    return np.minimum(
        _FINAL_KT + _KT_PER_NM * to_go_nm, indicated_kt(turn_speed_kt(flight, altitude_ft), altitude_ft)
    )


def turn_radius_nm(flight: Flight, altitude_ft: Any, outbound: bool) -> Floats:
    bank_deg = (outbound and flight.departure_bank_deg) or flight.bank_deg
    speed = turn_speed_kt(flight, altitude_ft) * METRES_PER_NM / 3600
    rate = np.minimum(_GRAVITY * np.tan(np.radians(bank_deg)) / speed, np.radians(_FASTEST_TURN_DEG_S))
    return speed / rate / METRES_PER_NM


def roll_nm(flight: Flight, altitude_ft: Any) -> Floats:
    """Return the distance that is flown while rolling into a turn or out of it."""
    return turn_speed_kt(flight, altitude_ft) * _ROLL_S / 3600


def needed_nm(flight: Flight, turn_deg: Any, altitude_ft: Any, outbound: bool) -> Floats:
    """Return the length of leg that a turn at one of its ends takes: PANS-OPS's stabilisation distance."""
    half = np.radians(np.clip(turn_deg, LEAST_TURN_DEG, 179)) / 2
    return turn_radius_nm(flight, altitude_ft, outbound) * np.tan(half) + roll_nm(flight, altitude_ft)

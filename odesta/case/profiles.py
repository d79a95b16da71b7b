"""Altitude windows: how low and how high an aircraft can be, by its distance from the runway."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from odesta.case.schema import Runway
from odesta.geometry.arrays import Floats

FEET_PER_NM = 1852 / 0.3048
THRESHOLD_FT = 50
"""The height at which a landing aircraft crosses the threshold."""
SAME_FT = 1.0
"""An altitude may miss its limit by this much."""


@dataclass(frozen=True)
class Profile:
    """An altitude window between two gradients, in feet for each NM from the runway.

    Out to `fixed_nm` only the steep one is flown. Each field may be an array, to stand for several profiles.
    """

    start_ft: Any
    shallow: Any
    steep: Any
    fixed_nm: Any = 0.0

    def low_ft(self, nm: Any) -> Floats:
        return self.high_ft(nm) - (self.steep - self.shallow) * np.maximum(nm - self.fixed_nm, 0)

    def high_ft(self, nm: Any) -> Floats:
        return self.start_ft + self.steep * nm

    def high_reaches_nm(self, feet: Any) -> Floats:
        return (feet - self.start_ft) / self.steep

    def low_reaches_nm(self, feet: Any) -> Floats:
        nm = self.high_reaches_nm(feet)
        return nm + (self.steep / self.shallow - 1) * np.maximum(nm - self.fixed_nm, 0)


def descent(runway: Runway, degrees: tuple[float, float]) -> Profile:
    """Return the window of an arrival that descends between two angles. Its final is at the steeper."""
    shallow, steep = FEET_PER_NM * np.tan(np.radians(degrees))
    return Profile(runway.elevation_ft + THRESHOLD_FT, shallow, steep, runway.final_nm)


def climb(runway: Runway, percent: tuple[float, float]) -> Profile:
    """Return the window of a departure that climbs between two gradients."""
    shallow, steep = FEET_PER_NM * np.array(percent) / 100
    return Profile(runway.elevation_ft, shallow, steep)


def gap_ft(one: Profile, one_nm: Any, other: Profile, other_nm: Any) -> Floats:
    """Return the greatest vertical gap that two aircraft can be given, with either on top."""
    one_on_top = one.high_ft(one_nm) - other.low_ft(other_nm)
    return np.maximum(one_on_top, other.high_ft(other_nm) - one.low_ft(one_nm))

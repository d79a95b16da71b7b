"""The cone of altitudes that the gradients allow an aircraft, by its distance from the runway.

Arrivals and departures are both read from the runway outwards, so the altitudes of both only rise.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from odesta.case.presets import has_level_flight
from odesta.case.schema import Case, Runway
from odesta.geometry.arrays import Floats

FEET_PER_NM = 1852 / 0.3048
THRESHOLD_FT = 50
"""The height at which a landing aircraft crosses the threshold."""
FIRST_CLIMB_FT = 3000
"""The height from which a departure may level off, if level flight is allowed."""
NO_UPPER_LIMIT_FT = 60_000
"""An altitude window that reaches this high has no upper limit that matters."""
SAME_FT = 1.0
"""An altitude may miss its limit by this much."""


class Cone(NamedTuple):
    """The altitudes between two gradients, which are in feet for each NM. Methods take numbers or arrays."""

    start_ft: float
    shallow: float
    steep: float
    fixed_nm: float = 0.0
    """Out to this distance only the steep gradient is flown."""
    level_from_ft: float = math.inf
    """At this altitude and above, an aircraft may also fly less steeply than `shallow`, or level."""
    ceiling_ft: float = math.inf

    def high_ft(self, nm: Any) -> Floats:
        return np.minimum(self.start_ft + self.steep * nm, self.ceiling_ft)

    def low_ft(self, nm: Any) -> Floats:
        fixed_nm = np.minimum(nm, self.fixed_nm)
        return self.lowest_after(self.high_ft(fixed_nm), nm - fixed_nm)

    def lowest_after(self, feet: Any, nm: Any) -> Floats:
        """Return the lowest altitude so many NM further out than one that is given."""
        return np.minimum(feet + self.shallow * nm, np.maximum(feet, self.level_from_ft))

    def highest_before(self, feet: Any, nm: Any) -> Floats:
        """Return the highest altitude so many NM further in than one that is given."""
        return feet - self.shallow * nm * (feet < self.level_from_ft - SAME_FT / 100)

    def high_reaches_nm(self, feet: Any) -> Floats:
        """Return the least distance at which an aircraft can be so high; infinite if it cannot."""
        return np.where(feet <= self.ceiling_ft, (feet - self.start_ft) / self.steep, np.inf)

    def low_reaches_nm(self, feet: Any) -> Floats:
        """Return the greatest distance at which an aircraft can be so low; infinite if it may stay there."""
        nm = (feet - self.start_ft) / self.steep
        nm = np.where(
            nm > self.fixed_nm, self.fixed_nm + (nm - self.fixed_nm) * self.steep / self.shallow, nm
        )
        return np.where(feet < self.level_from_ft, nm, np.inf)


def descent(runway: Runway, case: Case) -> Cone:
    """Return the cone of the arrivals to a runway. Their final is at the steepest gradient."""
    shallow, steep = (FEET_PER_NM * math.tan(math.radians(each)) for each in case.vertical.descent_deg)
    cone = Cone(runway.elevation_ft + THRESHOLD_FT, shallow, steep, runway.final_nm)
    if not has_level_flight(case):
        return cone
    final_ft = float(cone.high_ft(runway.final_nm))
    return cone._replace(level_from_ft=final_ft, ceiling_ft=max(case.airspace.ceiling_ft, final_ft))


def climb(runway: Runway, case: Case, percent: tuple[float, float] | None = None) -> Cone:
    """Return the cone of a departure from a runway, which may have gradients of its own."""
    shallow, steep = (FEET_PER_NM * each / 100 for each in percent or case.vertical.climb_percent)
    level_from_ft = runway.elevation_ft + FIRST_CLIMB_FT if has_level_flight(case) else math.inf
    return Cone(runway.elevation_ft, shallow, steep, level_from_ft=level_from_ft)

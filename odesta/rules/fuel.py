"""The fuel that an arrival burns along its profile, by OpenAP. It compares designs, and is no true figure."""

import numpy as np

from odesta.case.aircraft import fleet
from odesta.case.schema import Case
from odesta.case.speeds import arrival_indicated_kt, true_kt
from odesta.rules.flightpaths import Flightpath

CO2_PER_FUEL = 3.16
_STEP_NM = 0.5


def fuel_kg(case: Case, route: Flightpath) -> float | None:
    """Return the fuel of one arrival of the case's mix, clean and in still air; None without OpenAP."""
    if not (mix := fleet(case)):
        return None
    stops = np.union1d(np.arange(0, route.profile[-1][0], _STEP_NM), [nm for nm, _ in route.profile])
    stops = stops[np.diff(stops, prepend=-1) > 1e-3]
    feet = route.feet_at(stops)
    run_nm, to_go_nm, altitude_ft = np.diff(stops), (stops[1:] + stops[:-1]) / 2, (feet[1:] + feet[:-1]) / 2
    speed_kt = true_kt(arrival_indicated_kt(case.flight, to_go_nm, altitude_ft), altitude_ft)
    seconds = 3600 * run_nm / speed_kt
    feet_per_minute = -60 * np.diff(feet) / seconds
    return sum(
        share
        * float((seconds * each.model.enroute(each.mass_kg, speed_kt, altitude_ft, feet_per_minute)).sum())
        for each, share in mix
    )

"""The schedule and the capacity of a finished design, as the fields of its result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from odesta.rules.arrival_times.capacity import capacity_figures
from odesta.rules.arrival_times.schedule_rule import runway_landings
from odesta.rules.arrival_times.schedules import ScheduleSearch
from odesta.rules.measures import Measures

FINISHING_ROUNDS = 2
"""The rounds of the search for a finished design's schedule. They take a second or so for a whole day."""


def shift_figures(shifts: Mapping[str, int], bound_s: float) -> dict[str, Any]:
    sizes = np.abs(list(shifts.values()))
    return {
        "scheduled_flights": len(sizes),
        "shifted_flights": int((sizes > 0).sum()),
        "total_shift_s": int(sizes.sum()),
        "shift_bound_s": int(bound_s),
        "mean_shift_s": float(sizes.mean()),
        "greatest_shift_s": int(sizes.max()),
    }


def named_shifts(measures: Measures, search: ScheduleSearch) -> dict[str, int] | None:
    """Return the best shifts so far by the flights' names, or None unless every flight has one."""
    shifts, flights = search.shifts_s() or {}, measures.problem.flights
    return {flights[number].name: s for number, s in shifts.items()} if len(shifts) == len(flights) else None


def with_capacity(measures: Measures, figures: dict[str, Any]) -> dict[str, Any]:
    """Return a design's figures with those of its capacity, if the case asks and every entry has a route."""
    if not (
        measures.case.schedule.capacity and 0 < len(measures.design.routes) == len(measures.problem.demand)
    ):
        return figures
    whole, own = capacity_figures(measures)
    sectors = [each | more for each, more in zip(figures.get("sectors", ()), own, strict=True)]
    return figures | whole | ({"sectors": sectors} if sectors else {})


def timed_fields(measures: Measures, figures: dict[str, Any]) -> dict[str, Any]:
    """Return the `metrics` and the `shifts` of a result, given the design's other figures."""
    figures, shifts = with_capacity(measures, figures), None
    if measures.problem.flights and measures.design.routes:
        (search := ScheduleSearch(runway_landings(measures.forest))).run(FINISHING_ROUNDS)
        if shifts := named_shifts(measures, search):
            figures = figures | shift_figures(shifts, search.bound_s)
    return {"metrics": figures, "shifts": shifts}

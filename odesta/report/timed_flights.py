"""A result's schedule as flights on their routes, and the table `schedule.csv`."""

from typing import Any, NamedTuple

from odesta.case.problem import Problem
from odesta.case.route_system import nearest_system
from odesta.case.tracks import moment_text
from odesta.design import Route
from odesta.formats.csv_output import csv_text
from odesta.formats.flights import PlannedFlight
from odesta.formats.wake_classes import WAKES
from odesta.geometry.arrays import Floats
from odesta.result import Result
from odesta.rules.arrival_times.timetable import Pace, pace_of

SCHEDULE = "schedule.csv"


class TimedFlight(NamedTuple):
    """A flight with its shift and its route. `period` is the number of its tree, if there are several."""

    planned: PlannedFlight
    shift_s: int
    route: Route
    runway: str
    period: int | None
    pace: Pace

    @property
    def enters_s(self) -> int:
        return self.planned.time_s + self.shift_s

    def flown_s(self, to_go_nm: Any) -> Floats:
        """Return how long after its entry the flight has so far to go."""
        whole_s, left_s = (self.pace.left_s(nm) for nm in (self.route.line.length, to_go_nm))
        return (whole_s - left_s)[..., WAKES.index(self.planned.wake)]

    @property
    def lands_s(self) -> float:
        return self.enters_s + float(self.flown_s(0))


def timed_flights(result: Result) -> list[TimedFlight]:
    """Return the flights of a result's schedule in their planned order, or none if it has no schedule."""
    problem, pace, found = Problem(result.case), pace_of(result.case.schedule.speeds_kt), {}
    for number, part in enumerate((result.periods or [result]) if result.shifts else (), 1):
        assert part.design is not None and part.shifts is not None
        routes = {route.name: route for route in part.design.routes}
        period = number if result.periods else None
        runways = {
            name: problem.runways[nearest_system(problem.arrivals, route.line.coords[-1])].name
            for name, route in routes.items()
        }
        for flight in (each for each in problem.flights if each.name in part.shifts):
            entry = flight.entry
            found[flight] = TimedFlight(
                flight, part.shifts[flight.name], routes[entry], runways[entry], period, pace
            )
    return [found[flight] for flight in problem.flights if flight in found]


def schedule_rows(flights: list[TimedFlight]) -> list[dict[str, Any]]:
    return [
        {
            "flight": each.planned.name,
            "shift_s": each.shift_s,
            "entry": each.planned.entry,
            "wake": each.planned.wake,
            "runway": each.runway,
            "entry_time": moment_text(each.enters_s),
            "landing_time": moment_text(round(each.lands_s)),
            **({"period": each.period} if each.period else {}),
        }
        for each in flights
    ]


def schedule_file(flights: list[TimedFlight]) -> dict[str, bytes]:
    """Return `schedule.csv` by its name, or nothing if there are no flights."""
    rows = schedule_rows(flights)
    return {SCHEDULE: csv_text([rows[0], *(row.values() for row in rows)]).encode()} if rows else {}

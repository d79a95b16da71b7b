"""What a design can carry, measured on seeded random hours of traffic at the case's demand."""

import bisect
from functools import partial
from typing import Any

import numpy as np
import shapely

from odesta.design import Sector, blocks_of
from odesta.formats.wake_classes import WAKES
from odesta.geometry.arrays import Flags, Floats, Ints
from odesta.geometry.segments import points_at
from odesta.geometry.track_segments import Spans
from odesta.rules.arrival_times.schedule_rule import runway_landings
from odesta.rules.arrival_times.schedules import ScheduleSearch, has_schedule
from odesta.rules.arrival_times.timetable import Timetable
from odesta.rules.flightpaths import Flightpath
from odesta.rules.measures import Measures

HOURS, _HOUR_S = 20, 3600
_MOST_AN_HOUR = 800
_STEP_NM = 0.1


def capacity_figures(measures: Measures) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return the figures of the whole design, and those of each sector.

    Every design of a case meets the same hours. An hour's flights are drawn one by one, so its capacity is
    the number that can be drawn before there is no schedule. The other figures are for as many as the demand.
    """
    per_hour = measures.case.schedule.per_hour or sum(measures.problem.demand.values())
    demand = min(max(round(per_hour), 1), _MOST_AN_HOUR)
    carried, shifts, counts = [], list[int](), []
    stays = _Stays(measures)
    for hour in range(HOURS):
        drawn = _random_hour(measures, rng := np.random.default_rng([20, hour]))
        fails = partial(_has_no_schedule, measures, drawn)
        doubled = next((2**power for power in range(5, 10) if fails(2**power)), _MOST_AN_HOUR)
        carried.append(bisect.bisect_left(range(doubled + 1), True, key=fails) - 1)
        timetable = drawn.first(min(demand, carried[-1]))
        (search := ScheduleSearch(runway_landings(measures.forest, timetable))).run(rounds=2)
        shifts += (own := search.shifts_s() or {}).values()
        counts.append(stays.counted(timetable, own, rng))
    whole: dict[str, Any] = {"capacity_per_hour": float(np.mean(carried))}
    whole |= {"random_per_hour": demand, "hours_carried": float(np.mean(np.array(carried) >= demand))}
    whole |= {"random_shift_s": float(np.abs(shifts).mean()) if shifts else None}
    means = np.mean(counts, axis=0).reshape(-1, 2).tolist()
    sectors = [{"random_peak_count": peak, "random_handoffs": handoffs} for peak, handoffs in means]
    if sectors:
        whole |= {"random_peak_count": max(peak for peak, _ in means)}
        whole |= {"random_handoffs": sum(handoffs for _, handoffs in means)}
    return whole, sectors


def _random_hour(measures: Measures, rng: np.random.Generator) -> Timetable:
    """Return flights at random times of an hour, in the order in which they were drawn."""
    settings = measures.case.schedule

    def drawn(weights: list[float]) -> Ints:
        return rng.choice(len(weights), _MOST_AN_HOUR, p=np.divide(weights, sum(weights)))

    entries = drawn(list(measures.problem.demand.values()))
    times_s = rng.integers(_HOUR_S, size=_MOST_AN_HOUR)
    return Timetable(settings, entries, times_s, drawn([settings.mix.get(wake, 0) for wake in WAKES]))


def _has_no_schedule(measures: Measures, drawn: Timetable, count: int) -> bool:
    return not all(map(has_schedule, runway_landings(measures.forest, drawn.first(count))))


class _Stays:
    """Where along each route and SID its flights are in each sector."""

    def __init__(self, measures: Measures) -> None:
        self._measures, sectors = measures, measures.design.sectors
        self._routes = {
            path.name: (path, [_stays_nm(path, each) for each in sectors]) for path in measures.flown_routes
        }
        self._sids = [(path, [_stays_nm(path, each) for each in sectors]) for path in measures.flown_sids]

    def counted(
        self, timetable: Timetable, shifts_s: dict[int, int], rng: np.random.Generator
    ) -> list[tuple[int, int]]:
        """Return each sector's peak count and hand-offs, with departures in the ratio of the demands."""
        names, speed_kt = list(self._measures.problem.demand), self._measures.case.flight.speed_kt
        flights: list[list[Floats]] = []
        """For each flight and each sector, the times of entering and of leaving."""
        for number, shift_s in shifts_s.items():
            path, stays = self._routes[names[timetable.entry[number]]]
            left_s = [
                timetable.pace.left_s(nm)[..., timetable.wake[number]] for nm in (path.line.length, *stays)
            ]
            lands_s = timetable.time_s[number] + shift_s + left_s[0]
            flights.append([lands_s - each[:, ::-1] for each in left_s[1:]])
        scale = len(shifts_s) / sum(self._measures.problem.demand.values())
        for path, stays in self._sids:
            for start_s in rng.uniform(0, _HOUR_S, rng.poisson(min(path.demand * scale, _MOST_AN_HOUR))):
                flights.append([start_s + each * _HOUR_S / speed_kt for each in stays])
        return [self._of_sector(flights, number) for number in range(len(self._measures.design.sectors))]

    @staticmethod
    def _of_sector(flights: list[list[Floats]], sector: int) -> tuple[int, int]:
        """Return a sector's peak count, and how often a flight passes between it and another."""
        handoffs = 0
        for stays in (each for each in flights if len(each[sector])):
            first_s, last_s = (every := np.concatenate(stays)).min(), every.max()
            handoffs += int((stays[sector][:, 0] > first_s).sum() + (stays[sector][:, 1] < last_s).sum())
        start_s, end_s = np.concatenate([np.zeros((0, 2)), *(each[sector] for each in flights)]).T
        return Spans(np.arange(len(start_s)), start_s, end_s).peak(), handoffs


def _stays_nm(path: Flightpath, sector: Sector) -> Floats:
    """Return the distances from the runway at which each stay of a path in a sector starts and ends."""
    stops_nm = np.linspace(0, path.line.length, int(path.line.length / _STEP_NM) + 2)
    middles_nm = (stops_nm[1:] + stops_nm[:-1]) / 2
    (x, y), feet = points_at(np.array(path.line.coords), middles_nm).T, path.feet_at(middles_nm)
    inside: Flags = np.zeros(len(x), bool)
    for block in blocks_of(sector):
        at_level = (feet >= (block.floor_ft or -np.inf)) & (feet <= (block.ceiling_ft or np.inf))
        inside |= shapely.intersects_xy(block.polygon, x, y) & at_level
    return stops_nm[np.diff(np.r_[False, inside, False])].reshape(-1, 2)

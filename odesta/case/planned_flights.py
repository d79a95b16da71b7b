"""The flights that a case's routes must carry, from its table or from its tracks."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import shapely

from odesta.case import size_limits
from odesta.case.counted_demand import arrivals_by_entry
from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.formats.feature_choice import folded
from odesta.formats.flights import PlannedFlight
from odesta.formats.wake_classes import wake_of_type
from odesta.geometry.segments import stops_of

_LONGEST_DAYS = 3660


def planned_flights(case: Case, problems: list[str], notes: list[str]) -> tuple[PlannedFlight, ...]:
    """Return a case's flights in their planned order. What is wrong with them goes to `problems`."""
    settings = case.schedule
    if not (settings.flights or settings.from_tracks):
        return ()
    key = "schedule.flights" if settings.flights else "schedule.from_tracks"
    if settings.flights and settings.from_tracks:
        problems.append("schedule.from_tracks is true, but schedule.flights is given too; keep one of them")
    elif not (case.entries and (case.runway or case.runways)):
        problems.append(f"{key} is given, but the case has no runway or no entries; add them")
    elif not (settings.flights or case.traffic.tracks):
        problems.append("traffic.tracks is missing; add it, as schedule.from_tracks needs it")
    else:
        flights = (
            _of_table(case, problems) if settings.flights else _of_tracks(Problem(case), problems, notes)
        )
        ordered = tuple(sorted(flights, key=lambda each: each.time_s))
        if ordered and ordered[-1].time_s - ordered[0].time_s > _LONGEST_DAYS * 86_400:
            names = f"{ordered[0].name[:40]} and {ordered[-1].name[:40]}"
            problems.append(f"{key} has {names} more than ten years apart; check their times")
        return ordered
    return ()


def _of_table(case: Case, problems: list[str]) -> Iterator[PlannedFlight]:
    assert case.schedule.flights is not None
    names = [entry.name for entry in case.entries]
    known = {folded(name): name for name in names} | {name: name for name in names}
    for place, flight in case.schedule.flights.rows:
        if not (entry := known.get(flight.entry) or known.get(folded(flight.entry))):
            fault = f"{place} has the unknown entry {flight.entry[:40]!r}; use one of {', '.join(names)}"
            problems.append(f"schedule.flights names {case.schedule.flights.given!r}, but {fault}")
            return
        yield flight._replace(entry=entry)


def _of_tracks(problem: Problem, problems: list[str], notes: list[str]) -> list[PlannedFlight]:
    """Return each arrival of the tracks, planned for when it was nearest to its entry."""
    assert problem.case.traffic.tracks is not None
    recorded, arrivals = problem.case.traffic.tracks.flights, arrivals_by_entry(problem)
    if not 0 < len(arrivals) <= size_limits.FLIGHTS:
        remedy = "check the tracks and the runway"
        if arrivals:
            remedy = f"the limit is {size_limits.FLIGHTS:,}, so set traffic.start and traffic.end"
        problems.append(f"schedule.from_tracks finds {len(arrivals):,} flights that land here; {remedy}")
        return []
    numbers = {name: number for number, name in enumerate(recorded.names)}
    flights, unknown = [], Counter[str]()
    for name, entry in arrivals.items():
        own = slice(*np.searchsorted(recorded.flight, [numbers[name], numbers[name] + 1]))
        points = problem.projection.to_plane(recorded.pairs[own])
        nearest_nm = shapely.LineString(points).project(shapely.Point(problem.entries[entry]))
        time_s = round(float(np.interp(nearest_nm, stops_of(points), recorded.seconds[own])))
        designator = recorded.types[numbers[name]] if recorded.types else ""
        unknown.update([] if (wake := wake_of_type(designator)) else [designator[:10]])
        flights.append(PlannedFlight(name, entry, time_s, wake or "M"))
    if unknown:
        examples = ", ".join([name for name, _ in unknown.most_common() if name][:3])
        lack = f"a type that odesta does not know, such as {examples}" if examples else "no aircraft type"
        notes.append(f"{unknown.total():,} of {len(flights):,} arrivals have {lack}; they count as medium.")
    return flights

"""The last steps of loading a case with tracks: checking its selection of traffic, and counting demand."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike

from odesta.case.problem import Problem
from odesta.case.route_system import SAME_AIRPORT_NM, nearest_system, thresholds_of
from odesta.case.schema import Case, Entry, Exit, Sid
from odesta.case.tracks import moment_text
from odesta.geometry.arrays import Flags, Floats, Ints, Shapes
from odesta.geometry.segments import along

AT_THE_AIRPORT_NM = 10
"""A flight that ends this near the threshold has landed, and one that starts this near has taken off."""
_NM_PER_RADIAN = 5
"""In telling which runway a flight used, a heading that is off by a radian counts as this far to the side."""

Stream = TypeVar("Stream", Entry, Exit, Sid)


def selection_problems(case: Case) -> Iterator[str]:
    """Yield what is wrong with the selection that a case's times and levels make from its tracks."""
    assert case.traffic.tracks is not None
    problem, settings, flights = Problem(case), case.traffic, case.traffic.tracks.flights
    first_s, last_s = flights.seconds.min(), flights.seconds.max()
    times = f"its flights run from {moment_text(first_s)} to {moment_text(last_s)}"
    start, end = settings.start, settings.end
    in_layers = case.cuts.altitude and problem.method.has_cut_kinds
    levels = settings.floor_ft or settings.ceiling_ft is not None or in_layers
    if levels and np.isnan(flights.feet).all():
        yield "traffic.tracks has no altitudes; add a column altitude, or leave out the keys that need one"
    elif start and end and start >= end:
        yield f"traffic.end is not after traffic.start; {times}"
    elif (start and start.timestamp() >= last_s) or (end and end.timestamp() <= first_s):
        yield f"traffic.start and traffic.end select nothing; {times}"
    elif not len(problem.traffic.segments) and levels:
        heights = f"{np.nanmin(flights.feet):,.0f} to {np.nanmax(flights.feet):,.0f} ft"
        yield f"traffic.floor_ft and traffic.ceiling_ft select nothing; its flights are at {heights}"
    elif not len(problem.traffic.segments):
        yield f"traffic.start and traffic.end select nothing; {times}, with a pause then"
    elif not _any_inside(problem):
        middle = np.median(flights.pairs, axis=0).round(2).tolist()
        yield f"traffic.tracks has no selected flight in the airspace; they lie round {middle}, so check both"
    elif settings.demand and problem.has_routes and not len(_passages(problem, arriving=True).places):
        yield "traffic.demand finds no flight that ends near the threshold; turn it off"


def _any_inside(problem: Problem) -> bool:
    segments = problem.traffic.segments
    return any(len(each.inside(problem.sectored)) for each in (segments.thinned(10**5), segments))


class _Passages(NamedTuple):
    """Where each of some flights crosses the outline, and the number of the runway that it used."""

    places: Floats
    runways: Ints
    flights: list[int]


def _nearest(shapes: ArrayLike, serves: Flags, flights: _Passages) -> Ints:
    """Return each flight's stream. `serves` is runways by streams; if none does, any stream will do."""
    gaps = shapely.distance(shapely.points(flights.places)[:, None], shapes)
    usable = (serves | ~serves.any(axis=1, keepdims=True))[flights.runways]
    return np.where(usable, gaps, math.inf).argmin(axis=1)


def _entries_of(problem: Problem) -> tuple[Shapes, Flags]:
    """Return the entries as points, and for each runway which of them may use it."""
    lands = np.array([[name in system.allowed for name in problem.demand] for system in problem.arrivals])
    return shapely.points(list(problem.entries.values())), lands


def arrivals_by_entry(problem: Problem) -> dict[str, str]:
    """Return the name of each arrival of the tracks, with that of the entry nearest to where it comes in."""
    arrivals, entries = _passages(problem, arriving=True), list(problem.demand)
    owners = _nearest(*_entries_of(problem), arrivals).tolist()
    return {
        problem.traffic.names[flight]: entries[own]
        for flight, own in zip(arrivals.flights, owners, strict=True)
    }


def with_counted_demand(case: Case) -> Case:
    """Return the case with each flight counted for the nearest entry, exit or SID that serves its runway.

    An entry that names no runways may then use only those on which its flights landed.
    """
    problem = Problem(case)
    systems, thresholds = problem.arrivals, thresholds_of(problem.arrivals)
    arrivals, departures = _passages(problem, arriving=True), _passages(problem, arriving=False)
    scale = len(arrivals.places) / sum(problem.demand.values())

    def counted(
        streams: Sequence[Stream], shapes: ArrayLike, serves: ArrayLike, flights: _Passages
    ) -> tuple[Stream, ...]:
        demands = [stream.demand * scale for stream in streams]  # with no such flights, keep their share
        if len(flights.places) and streams:
            demands = np.bincount(
                _nearest(shapes, np.array(serves), flights), minlength=len(streams)
            ).tolist()
        return tuple(s.model_copy(update={"demand": float(d)}) for s, d in zip(streams, demands, strict=True))

    entry_points, lands = _entries_of(problem)
    entries = list(counted(case.entries, entry_points, lands, arrivals))
    owners = _nearest(entry_points, lands, arrivals)
    for number, entry in enumerate(entries):
        if problem.has_several_runways and not entry.runways:
            used = tuple(problem.runways[each].name for each in np.unique(arrivals.runways[owners == number]))
            entries[number] = entry.model_copy(update={"runways": used})
    exit_points = shapely.points(problem.projection.to_plane([each.at for each in case.exits]))
    leaves = [[each.runway in (None, runway.name) for each in case.exits] for runway in problem.runways]
    starts = thresholds[[nearest_system(systems, line.coords[0]) for line in problem.sid_lines]]
    at_airport = np.linalg.norm(thresholds[:, None] - starts, axis=2) <= SAME_AIRPORT_NM
    exits = counted(case.exits, exit_points, leaves, departures)
    sids = counted(case.sids, problem.sid_lines, at_airport, departures)
    return case.model_copy(update={"entries": tuple(entries), "exits": exits, "sids": sids})


def _passages(problem: Problem, arriving: bool) -> _Passages:
    """Return where each arrival last comes into the airspace, or where each departure first leaves it."""
    traffic, (near, far) = problem.traffic, (-1, 0) if arriving else (0, -1)
    thresholds, places, runways, flights = thresholds_of(problem.arrivals) @ (1, 1j), [], [], []
    ways = np.array([along(system.heading_deg) for system in problem.arrivals]) @ (1, 1j)
    for flight, points in zip(*traffic.segments.inside(problem.airspace).lines(), strict=True):
        path = points[:, :2] @ (1, 1j)
        seen = (path[near] - thresholds) / ways  # ahead of each threshold, and to its side
        heading = np.diff(path[-2:] if arriving else path[:2])[0]
        off_nm = (
            np.abs(seen.imag) + _NM_PER_RADIAN * np.abs(np.angle(heading / ways)) + np.abs(seen.real) / 10
        )
        runway = int(np.where(np.abs(seen) <= AT_THE_AIRPORT_NM, off_nm, math.inf).argmin())
        ends_here = abs(points[near, -1] - traffic.ends_s[flight, near]) < 1
        if ends_here and abs(seen[runway]) <= AT_THE_AIRPORT_NM < abs(path[far] - thresholds[runway]):
            places.append(points[far, :2])
            runways.append(runway)
            flights.append(int(flight))
    return _Passages(np.array(places).reshape(-1, 2), np.array(runways, np.int64), flights)

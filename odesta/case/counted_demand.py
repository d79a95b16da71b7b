"""The last steps of loading a case with tracks: checking its selection of traffic, and counting demand."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike

from odesta.case.problem import Problem
from odesta.case.schema import Case, Entry, Fix, Sid
from odesta.case.tracks import moment_text
from odesta.geometry.arrays import Floats

AT_THE_AIRPORT_NM = 10
"""A flight that ends this near the threshold has landed, and one that starts this near has taken off."""

Stream = TypeVar("Stream", Entry, Fix, Sid)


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
    elif settings.demand and problem.has_routes and not len(_passages(problem, arriving=True)):
        yield "traffic.demand finds no flight that ends near the threshold; turn it off"


def _any_inside(problem: Problem) -> bool:
    segments = problem.traffic.segments
    return any(len(each.inside(problem.sectored)) for each in (segments.thinned(10**5), segments))


def with_counted_demand(case: Case) -> Case:
    """Return the case with each flight counted for the entry, exit or SID nearest to where it passes."""
    problem = Problem(case)
    arrivals, departures = _passages(problem, arriving=True), _passages(problem, arriving=False)
    exit_points = shapely.points(problem.projection.to_plane([each.at for each in case.exits]))
    scale = len(arrivals) / sum(problem.demand.values())

    def counted(streams: Sequence[Stream], shapes: ArrayLike, places: Floats) -> tuple[Stream, ...]:
        demands = [stream.demand * scale for stream in streams]  # with no such flights, keep their share
        if len(places) and streams:
            nearest = shapely.distance(shapely.points(places)[:, None], shapes).argmin(axis=1)
            demands = np.bincount(nearest, minlength=len(streams)).tolist()
        return tuple(s.model_copy(update={"demand": float(d)}) for s, d in zip(streams, demands, strict=True))

    entries = counted(case.entries, shapely.points(problem.sole_arrivals.fixes), arrivals)
    exits = counted(case.exits, exit_points, departures)
    sids = counted(case.sids, problem.sid_lines, departures)
    return case.model_copy(update={"entries": entries, "exits": exits, "sids": sids})


def _passages(problem: Problem, arriving: bool) -> Floats:
    """Return where each arrival last comes into the airspace, or where each departure first leaves it."""
    traffic, (near, far) = problem.traffic, (-1, 0) if arriving else (0, -1)
    threshold, places = problem.sole_arrivals.threshold, []
    for flight, points in zip(*traffic.segments.inside(problem.airspace).lines(), strict=True):
        near_nm, far_nm = np.hypot(*(points[[near, far], :2] - threshold).T)
        if abs(points[near, -1] - traffic.ends_s[flight, near]) < 1 and near_nm <= AT_THE_AIRPORT_NM < far_nm:
            places.append(points[far, :2])
    return np.array(places).reshape(-1, 2)

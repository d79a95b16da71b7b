"""What can be done only once a case is whole: checking its selection of traffic, and counting its demand."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
import shapely

from odesta.arrays import Floats
from odesta.case.scene import Scene
from odesta.case.schema import Case, Entry, Sid
from odesta.case.tracks import moment_text

AT_THE_AIRPORT_NM = 10
"""A flight that ends this near the threshold has landed, and one that starts this near has taken off."""

Stream = TypeVar("Stream", Entry, Sid)


def selection_problems(case: Case) -> Iterator[str]:
    assert case.traffic.tracks is not None
    scene, rules, flights = Scene(case), case.traffic, case.traffic.tracks.flights
    times = (
        f"its flights run from {moment_text(flights.seconds.min())} to {moment_text(flights.seconds.max())}"
    )
    levels = rules.floor_ft or rules.ceiling_ft is not None or (case.cuts.altitude and case.method == "cuts")
    if levels and np.isnan(flights.feet).all():
        yield "traffic.tracks has no altitudes; add a column altitude, or leave out the keys that need one"
    elif rules.start and rules.end and rules.start >= rules.end:
        yield f"traffic.end is not after traffic.start; {times}"
    elif (rules.start and rules.start.timestamp() >= flights.seconds.max()) or (
        rules.end and rules.end.timestamp() <= flights.seconds.min()
    ):
        yield f"traffic.start and traffic.end select nothing; {times}"
    elif not len(scene.traffic.legs) and levels:
        heights = f"{np.nanmin(flights.feet):,.0f} to {np.nanmax(flights.feet):,.0f} ft"
        yield f"traffic.floor_ft and traffic.ceiling_ft select nothing; its flights are at {heights}"
    elif not len(scene.traffic.legs):
        yield f"traffic.start and traffic.end select nothing; {times}, with a pause then"
    elif not any(
        len(legs.inside(scene.sectored)) for legs in (scene.traffic.legs.thinned(10**5), scene.traffic.legs)
    ):
        middle = np.median(flights.pairs, axis=0).round(2).tolist()
        yield f"traffic.tracks has no selected flight in the airspace; they lie round {middle}, so check both"
    elif rules.demand and scene.has_routes and not len(_passages(scene, arriving=True)):
        yield "traffic.demand finds no flight that ends near the threshold; turn it off"


def with_counted_demand(case: Case) -> Case:
    """Each flight counts for the entry, exit or SID nearest to where it passes the outline."""
    scene = Scene(case)
    arrivals, departures = _passages(scene, arriving=True), _passages(scene, arriving=False)
    exits = shapely.points(scene.projection.to_plane([each.at for each in case.exits]))
    scale = len(arrivals) / sum(scene.demand.values())

    def counted(
        streams: Sequence[Stream], shapes: Sequence[shapely.Geometry], places: Floats
    ) -> tuple[Stream, ...]:
        demands = [stream.demand * scale for stream in streams]  # with no such flights, keep their share
        if len(places) and streams:
            nearest = shapely.distance(shapely.points(places)[:, None], shapes).argmin(axis=1)
            demands = np.bincount(nearest, minlength=len(streams)).tolist()
        return tuple(s.model_copy(update={"demand": float(d)}) for s, d in zip(streams, demands, strict=True))

    streams = {
        "entries": counted(case.entries, shapely.points(scene.entries), arrivals),
        "exits": counted(case.exits, exits, departures),
        "sids": counted(case.sids, scene.sids, departures),
    }
    return case.model_copy(update=streams)


def _passages(scene: Scene, arriving: bool) -> Floats:
    """Where each arrival last comes into the airspace, or each departure first leaves it."""
    traffic, (near, far) = scene.traffic, (-1, 0) if arriving else (0, -1)
    places = [
        points[far, :2]
        for flight, points in zip(*traffic.legs.inside(scene.airspace).lines(), strict=True)
        if abs(points[near, -1] - traffic.ends_s[flight, near]) < 1
        and np.hypot(*(points[near, :2] - scene.threshold))
        <= AT_THE_AIRPORT_NM
        < np.hypot(*(points[far, :2] - scene.threshold))
    ]
    return np.array(places).reshape(-1, 2)

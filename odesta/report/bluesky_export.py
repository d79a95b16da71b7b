"""The export `bluesky`: a scenario with the sectors, the waypoints and the traffic."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from odesta.case.speeds import arrival_indicated_kt, indicated_kt
from odesta.formats.bluesky import Scenario, Stop
from odesta.formats.features import Points
from odesta.geometry.segments import stops_of
from odesta.report.timed_flights import TimedFlight
from odesta.report.waypoints import waypoints
from odesta.rules.assessment import Assessment
from odesta.rules.flightpaths import Flightpath
from odesta.rules.flyability import flown_paths

_SPACING_S = 180
_AIRCRAFT = {"H": "B772", "M": "A320", "L": "C550"}
_SPEED_STEP_S = 20
"""A scheduled flight is given a new speed this often."""
_AFTER_TAKEOFF_S, _BEFORE_LANDING_S = 90, 60
_TAKEOFF_KT, _KT_PER_NM, _CLIMB_KT = 160, 15, 250
_MOST_DEPARTURES = 5000


def scenario_text(
    assessed: Assessment, volumes: Iterable[tuple[str, Points, float, float]], flights: Sequence[TimedFlight]
) -> str:
    """Return a scenario that flies a schedule with the SIDs, or without one an aircraft on each route."""
    export = _Export(assessed)
    for name, ring, floor_ft, ceiling_ft in volumes:
        export.scenario.volume(name, ring[:-1], floor_ft, ceiling_ft)
    export.add_waypoints()
    if flights:
        export.fly_schedule(flights)
    else:
        export.fly_each_route()
    return export.scenario.text()


class _Export:
    def __init__(self, assessed: Assessment) -> None:
        self._assessed, self._case, self._plane = assessed, assessed.case, assessed.problem.projection
        self._routes: dict[str, list[tuple[float, str]]] = {}
        """The distance to go and the name of each route's waypoints, in the order flown."""
        self.scenario = Scenario(assessed.case.name)
        self.scenario.look_at(self._written(assessed.problem.airspace.centroid.coords[0]))

    def _written(self, place: Any) -> tuple[float, float]:
        x, y = self._plane.to_written(np.array([place]))[0].tolist()
        return x, y

    def add_waypoints(self) -> None:
        points = waypoints(self._assessed)
        names = {point.name: self.scenario.waypoint(point.name, self._written(point.at)) for point in points}
        for path in self._assessed.flown_routes:  # the last at a place is a route's end
            own = {
                each.nm: names[each.name] for each in points if path.name in each.routes and not each.outbound
            }
            self._routes[path.name] = sorted(own.items(), reverse=True)

    def _feet(self, path: Flightpath, nm: Any) -> Any:
        return np.minimum(path.feet_at(nm), self._case.airspace.ceiling_ft)

    def _start(self, path: Flightpath, outbound: bool = False) -> tuple[tuple[float, float], float]:
        leg = path.legs[0] if outbound else path.legs[-1, ::-1]
        return self._written(leg[0]), self._plane.track_deg(leg)

    def fly_each_route(self) -> None:
        for number, path in enumerate(sorted(self._assessed.flown_routes, key=lambda each: each.line.length)):
            stops = [
                Stop(
                    name,
                    feet := self._feet(path, nm),
                    float(arrival_indicated_kt(self._case.flight, nm, feet)),
                )
                for nm, name in self._routes[path.name]
            ]
            callsign = self.scenario.callsign("ODS")
            self.scenario.flight(number * _SPACING_S, callsign, _AIRCRAFT["M"], *self._start(path), stops)

    def fly_schedule(self, flights: Sequence[TimedFlight]) -> None:
        """Add the arrivals, each told its speed and descent as time goes by, and departures in between."""
        paths = {path.name: path for path in self._assessed.flown_routes}
        first_s = min(each.enters_s for each in flights)
        # Fly-by turns cut the corners. To keep its times, a flight is slower by the share that they save.
        shares = {
            route.name: flown.length / route.line.length
            for tree in self._assessed.arrival_trees
            for route, flown in zip(tree.routes, flown_paths(tree), strict=True)
        }
        self.scenario.watch_separation()
        for flight in flights:
            path, start_s = paths[flight.planned.entry], flight.enters_s - first_s
            to_go_nm = np.linspace(path.line.length, 0, 400)
            times_s = np.r_[0 : max(flight.flown_s(0) - _SPEED_STEP_S, 1) : _SPEED_STEP_S, flight.flown_s(0)]
            at_nm = np.interp(times_s, flight.flown_s(to_go_nm), to_go_nm)
            feet, steps_s = self._feet(path, at_nm), np.diff(times_s)
            knots = indicated_kt(
                -3600 * shares[path.name] * np.diff(at_nm) / steps_s, (feet[1:] + feet[:-1]) / 2
            )
            stops = [Stop(name) for _, name in self._routes[path.name]]
            stops[0] = stops[0]._replace(feet=feet[0], knots=knots[0])
            callsign = self.scenario.callsign("ARR", flight.planned.name)
            self.scenario.flight(
                start_s, callsign, _AIRCRAFT[flight.planned.wake], *self._start(path), stops, True
            )
            for time_s, *orders in zip(times_s, knots, feet[1:], 60 * np.diff(feet) / steps_s, strict=False):
                self.scenario.order(start_s + round(time_s), callsign, *orders)
        for start_s, sid in self._departures(np.sort([each.lands_s - first_s for each in flights])):
            self._depart(start_s, sid)

    def _departures(self, landings_s: np.ndarray) -> Iterator[tuple[int, Flightpath]]:
        """Yield departures, as many for each arrival as the demands say, each in a gap between landings."""
        sids = [each for each in self._assessed.flown_sids if each.demand]
        demands, flown = np.array([each.demand for each in sids]), np.zeros(len(sids))
        count = round(len(landings_s) * demands.sum() / sum(self._assessed.problem.demand.values()))
        free_s = 0.0
        for wanted_s in np.quantile(landings_s, np.linspace(0, 1, min(count, _MOST_DEPARTURES))):
            start_s = max(wanted_s + 5, free_s)
            while (
                start_s < landings_s[-1]
                and (next_s := landings_s[landings_s.searchsorted(start_s)]) < start_s + _BEFORE_LANDING_S
            ):
                start_s = next_s + 5
            flown[number := int(((flown + 0.5) / demands).argmin())] += 1
            free_s = start_s + _AFTER_TAKEOFF_S
            yield round(start_s), sids[number]

    def _depart(self, start_s: int, sid: Flightpath) -> None:
        points = np.array(sid.line.coords)
        stops = [
            Stop(self._written(place), float(sid.feet_at(nm)), min(_TAKEOFF_KT + _KT_PER_NM * nm, _CLIMB_KT))
            for place, nm in zip(points, stops_of(points).tolist(), strict=True)
        ]
        callsign = self.scenario.callsign("DEP", sid.name)
        self.scenario.flight(start_s, callsign, _AIRCRAFT["M"], *self._start(sid, outbound=True), stops, True)

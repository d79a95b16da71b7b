"""Fitting a given design to a case: its routes are matched to fixes, and its sectors mended and clipped."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from odesta.case import size_limits
from odesta.case.problem import Problem
from odesta.case.route_matching import match_routes
from odesta.case.route_system import RouteSystem, thresholds_of, turned_round
from odesta.commands.given.reading import GivenDesign, as_one_shape
from odesta.design import Design, Profile, Route, Sector
from odesta.errors import InputError
from odesta.geometry.pieces import polygons_in, without_crumbs
from odesta.geometry.segments import TOUCH_NM, segments_of, spot
from odesta.rules.flows import dominant_flows
from odesta.rules.route_grid import route_grid
from odesta.rules.rule import Violation
from odesta.rules.tiling import Layer, tiling_rule

_SPAN_NM = 0.05
"""A profile may be this much longer or shorter than its line."""


class FittedDesign:
    """A given design, changed as far as is needed for the rules to measure it.

    `violations` and `notes` tell what was changed, and `problems` why `design` cannot be used, if it cannot.
    """

    def __init__(self, problem: Problem, given: GivenDesign) -> None:
        self._problem, self._exact = problem, given.exact
        self.notes = list(given.notes)
        self.violations: list[Violation] = []
        self.whole_routes = True
        self.problems = list(_problems(problem, given.design))
        self.design = given.design if self.problems else self._fitted(given.design)

    def _fitted(self, given: Design) -> Design:
        problem, case = self._problem, self._problem.case
        if given.routes and not (problem.runways and case.entries):
            self.notes.append("The routes are left out, as the case has no runway or no entries.")
        routes = self._routes(problem.arrivals if case.entries else [], given.routes) or problem.fixed_routes
        sids = self._routes(problem.departures if routes else [], turned_round(given.departures))
        if routes and case.exits and not sids:
            self.notes.append('There are no SIDs for the exits; give lines of the kind "sid".')
        routes, sids, climbs = self._with_own_profiles(routes, sids, dict(given.sid_profiles))
        sectors = tuple(filter(None, map(self._mended, given.sectors)))
        if not (case.traffic.tracks or any(sector.blocks for sector in sectors)):  # tracks count anywhere
            sectors = self._clipped(sectors)
        if not (routes or sectors):
            self.problems.append(
                f"no route is named after an entry or starts at one; name them {', '.join(problem.demand)}"
                if given.routes and case.entries and problem.runways
                else "it has no sectors, and routes need a case with a runway and entries; add those"
            )
        return Design(
            routes,
            sectors,
            route_grid=route_grid(problem, problem.arrivals[0]) if routes else None,
            sector_grid=given.sector_grid,
            special_sectors=problem.special_sectors if sectors else (),
            smoothed=True,
            departures=turned_round(sids),
            sid_profiles=climbs,
            locks=given.locks,
            waypoint_names=given.waypoint_names,
            flows=tuple(dominant_flows(problem, lambda: None)) if "flows" in problem.method.rules else (),
        )

    def _routes(self, systems: list[RouteSystem], given: Sequence[Route]) -> tuple[Route, ...]:
        """Return the routes matched to the systems' fixes. Each route that is left over is a violation."""
        if not (systems and given):
            return ()
        fixes = {name: place for system in systems for name, place in system.fixes_by_name.items()}
        matched = match_routes(given, fixes, thresholds_of(systems), self._exact)
        self.notes += matched.notes
        self.whole_routes &= matched.complete
        for route in matched.spare:
            fix = "exit" if systems[0].outbound else "entry"
            message = f"the route {route.name!r} is for no {fix}, or a second for one, and is left out"
            start = spot(route.line.coords[0])
            self.violations.append(Violation("ends", message, start, route.line.length, 0))
        return matched.routes

    def _with_own_profiles(
        self, routes: tuple[Route, ...], sids: tuple[Route, ...], climbs: dict[str, Profile]
    ) -> tuple[tuple[Route, ...], tuple[Route, ...], tuple[tuple[str, Profile], ...]]:
        """Return the routes, the designed SIDs and the given SIDs' profiles, less any unfit profiles.

        The routes' profiles depend on each other, so they are only used if all of them fit.
        """
        given = tuple(Route(sid.name, sid.line, climbs.get(sid.name, ())) for sid in self._problem.sids)
        unfit = [each for each in (*routes, *sids, *given) if not _spans(each)]
        if any(route in unfit for route in routes):
            if any(route.profile for route in routes):
                names = ", ".join(route.name for route in routes if route in unfit)
                self.notes.append(
                    f"No profile spans the line of {names}, so the best profiles are found for all."
                )
            unfit = [*routes, *sids, *given]
        elif names := ", ".join(sid.name for sid in unfit if sid.profile):
            self.notes.append(f"The profile of {names} does not span its line, so the best is found.")
        routes, sids, given = (
            tuple(replace(each, profile=()) if each in unfit else each for each in lines)
            for lines in (routes, sids, given)
        )
        return routes, sids, tuple((sid.name, sid.profile) for sid in given if sid.profile)

    def _clipped(self, sectors: tuple[Sector, ...]) -> tuple[Sector, ...]:
        """Return the sectors clipped to the airspace. Each overhang is a violation."""
        if not (overhang := tiling_rule.violations(Layer(self._problem.sectored, sectors, True).overhang())):
            return sectors
        self.violations += overhang
        self.notes.append("The sectors are measured as clipped to the airspace.")
        return clipped(sectors, self._problem.sectored)

    def _mended(self, sector: Sector) -> Sector | None:
        """Return the sector with a valid polygon, or None if it has no area. A real change is a violation."""
        polygon = shapely.force_2d(sector.polygon)
        parts = polygons_in(shapely.make_valid(polygon))
        whole = shapely.MultiPolygon(parts)
        # A slit that reaches a hole, as in OpenAir, is no fault: mending it leaves the area as it was.
        if not parts or abs(whole.area - polygon.area) > TOUCH_NM * math.sqrt(whole.area):
            where = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()[:2]
            message = f"{sector.name} crosses itself, and is {'measured as mended' if parts else 'left out'}"
            at = spot(np.array(where, float)) if where else None
            self.violations.append(Violation("polygon", message, at, abs(whole.area - polygon.area), 0))
        if polygon.is_valid and parts:
            return replace(sector, polygon=parts[0] if len(parts) == 1 else polygon)
        return replace(sector, polygon=parts[0] if len(parts) == 1 else whole) if parts else None


def fit_all(problem: Problem, given: GivenDesign, source: str) -> tuple[Design, list[FittedDesign]]:
    """Return a design fitted under all the configurations, and each fitting. `source` names it in errors."""
    by_name = dict(given.design.configurations)
    fittings = [
        FittedDesign(part, replace(given, design=by_name.get(part.case.configuration or "", given.design)))
        for part in problem.configurations or [problem]
    ]
    for each in (own for own in fittings if own.problems):
        raise InputError(source, each.problems)
    named = zip(problem.case.configurations, fittings, strict=False)
    if 0 < len(bare := [each.name for each, own in named if not own.design.routes]) < len(fittings):
        remedy = 'give each route the property "configuration", or choose one with the key configuration'
        raise InputError(source, [f"it has no routes for {', '.join(bare)}; {remedy}"])
    return problem.joining([each.design for each in fittings]), fittings


def _spans(route: Route) -> bool:
    """Return whether a route has a profile that runs, in order, from the runway to its far end."""
    nm = np.array([nm for nm, _ in route.profile])
    return (
        len(nm) > 1
        and max(abs(nm[0]), abs(nm[-1] - route.line.length)) <= _SPAN_NM
        and bool((np.diff(nm) >= 0).all())
    )


def clipped(sectors: Sequence[Sector], airspace: shapely.Polygon) -> tuple[Sector, ...]:
    """Return the sectors clipped to the airspace, without those that lie wholly outside it."""
    kept = []
    for sector in sectors:
        if parts := without_crumbs(sector.polygon.intersection(airspace)):
            blocks = clipped(sector.blocks, airspace)
            if blocks or not sector.blocks:
                kept.append(replace(sector, polygon=as_one_shape(parts), blocks=blocks))
    return tuple(kept)


def _problems(problem: Problem, given: Design) -> Iterator[str]:
    shapes = [*(route.line for route in given.routes), *(sector.polygon for sector in given.sectors)]
    if not shapes:
        yield 'it has no routes or sectors; give lines of the kind "route" or polygons of the kind "sector"'
        return
    points = sum(len(route.line.coords) for route in given.routes)
    for what, count, most in (
        ("routes", len(given.routes), size_limits.GIVEN_LINES),
        ("sectors", len(given.sectors), size_limits.TRAFFIC_SECTORS),
        ("points on its routes", points, size_limits.SHAPE_POINTS),
    ):
        if count > most:
            yield f"it has {count:,} {what}; the limit is {most:,}, so leave some out"
    if len({sector.name for sector in given.sectors}) < len(given.sectors):
        yield "two of its sectors have one name; give each its own"
    for route in (*given.routes, *given.departures):
        if not len(segments_of(shapely.get_coordinates(route.line))):
            yield f"its route {route.name!r} has no length; give its points from the entry to the runway"
    if not shapely.intersects(shapely.envelope(shapes), problem.airspace).any():
        hint = "GeoJSON puts longitude first" if problem.projection.centre else "this case has x and y in NM"
        yield f"all of it lies outside the airspace; check that it is for this case, and note that {hint}"

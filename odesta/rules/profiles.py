"""The rules on altitude. They are all checked on one profile for each route and SID, so they hold at once."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from odesta.case.cones import FEET_PER_NM, SAME_FT
from odesta.case.presets import has_level_flight
from odesta.rules.flightpaths import Flightpath, Limit
from odesta.rules.rule import Breach, RuleGroup
from odesta.rules.tree import SystemTree

PROFILES = RuleGroup[SystemTree]()


def _of_arrivals(tree: SystemTree, _: float) -> bool:
    return not tree.system.outbound


def _own_sids(tree: SystemTree) -> list[Flightpath]:
    """Return the SIDs whose climbs are checked with a tree: the given ones with the arrivals, or its own."""
    return tree.altitudes.sids if tree.system.outbound == bool(tree.case.exits) else []


def missed_limits(path: Flightpath, rule: str) -> Iterator[tuple[Limit, float]]:
    """Yield each limit of one rule that a path's profile misses, with the altitude that it has there."""
    for limit in path.limits:
        feet = float(path.feet_at(limit.nm))
        if limit.rule == rule and not limit.low_ft - SAME_FT <= feet <= limit.high_ft + SAME_FT:
            yield limit, feet


def _outside_windows(paths: list[Flightpath], rule: str, what: str) -> Iterator[Breach]:
    for path in paths:
        for limit, feet in missed_limits(path, rule):
            nearest = min(max(feet, limit.low_ft), limit.high_ft)
            yield Breach(f"{path.name} {what} at {feet:,.0f} ft", path.place(limit.nm), feet, nearest)


def _bad_gradient(path: Flightpath, verb: str) -> Iterator[Breach]:
    """Yield the first stretch of a profile that is off its start, too steep or too flat."""
    cone, (nm, feet) = path.cone, np.transpose(path.profile)
    fixed_nm = min(cone.fixed_nm, path.line.length)
    for stop in (0.0, *nm[nm < fixed_nm].tolist(), fixed_nm):
        found, wanted = float(path.feet_at(stop)), cone.start_ft + cone.steep * stop
        if abs(found - wanted) > SAME_FT:
            where = "off the glide path" if cone.fixed_nm else "off the runway's elevation"
            off_ft = abs(found - wanted)
            yield Breach(f"{path.name} is {off_ft:,.0f} ft {where}", path.place(stop), off_ft, 0)
            return
    run, rise = np.diff(nm), np.diff(feet)
    # Each point is compared with all before it, so that many small excesses add up.
    over_steepest = feet - cone.steep * nm
    too_steep = over_steepest[1:] > np.minimum.accumulate(over_steepest)[:-1] + SAME_FT
    too_flat = feet[1:] < np.maximum.accumulate(cone.lowest_after(feet[:-1], run)) - SAME_FT
    late = (feet[:-1] < cone.level_from_ft - SAME_FT) & (rise < cone.shallow * run - SAME_FT)
    for piece in np.flatnonzero(too_steep | too_flat | late)[:1]:
        percent = 100 * rise[piece] / max(run[piece], 1e-9) / FEET_PER_NM
        size = f"{math.degrees(math.atan(percent / 100)):.1f} degrees" if cone.fixed_nm else f"{percent:.1f}%"
        yield Breach(f"{path.name} {verb} at {size}", path.place(float(nm[piece] + run[piece] / 2)))


@PROFILES.rule("descent", "Descents keep their gradients, and shared legs one altitude", applies=_of_arrivals)
def descent_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    routes = tree.altitudes.routes
    for route in routes:
        yield from _bad_gradient(route, "descends")
    for (first, one), (second, other) in combinations(enumerate(routes), 2):
        stops = np.minimum(
            [nm for nm, _ in (*one.profile, *other.profile)], tree.altitudes.shared_nm[first, second]
        )
        apart = np.abs(one.feet_at(stops) - other.feet_at(stops))
        if (feet := float(apart.max())) > SAME_FT:
            message = f"{one.name} and {other.name} share a leg, but are {feet:,.0f} ft apart on it"
            yield Breach(message, one.place(stops[apart.argmax()]), feet, 0)


@PROFILES.rule(
    "entry_altitude", "Routes start at their entries' altitudes", applies=lambda tree, _: tree.system.windows
)
def entry_altitude_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    return _outside_windows(tree.altitudes.routes, "entry_altitude", "enters")


@PROFILES.rule(
    "ceiling",
    "Highest altitude of a route, ft",
    limit_from=lambda case: case.airspace.ceiling_ft,
    applies=lambda tree, limit: _of_arrivals(tree, limit) and has_level_flight(tree.case),
    most=lambda tree: (feet for route in tree.altitudes.routes for _, feet in route.profile),
)
def ceiling_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    for route in tree.altitudes.routes:
        nm, feet = max(route.profile, key=lambda point: point[1])
        if feet > limit + SAME_FT:
            yield Breach(
                f"{route.name} is above the ceiling, at {feet:,.0f} ft", route.place(nm), feet, limit
            )


@PROFILES.rule(
    "floor",
    "Routes stay at or above the floors",
    applies=lambda tree, limit: _of_arrivals(tree, limit) and tree.case.airspace.floors,
)
def floor_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    for route in tree.altitudes.routes:
        missed = sorted(missed_limits(route, "floor"), key=lambda each: each[1] - each[0].low_ft)
        for (nm, floor_ft, *_others), feet in missed[:1]:
            if floor_ft == math.inf:
                yield Breach(f"{route.name} flies where the terrain is not known", route.place(nm), feet)
            else:
                message = f"{route.name} is under the floor, at {feet:,.0f} ft"
                yield Breach(message, route.place(nm), feet, floor_ft)


@PROFILES.rule(
    "climb",
    "Climbs keep their gradients",
    applies=lambda tree, _: tree.system.outbound or tree.case.sids,
)
def climb_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    for sid in _own_sids(tree):
        yield from _bad_gradient(sid, "climbs")


@PROFILES.rule(
    "sid_altitude",
    "SIDs keep their published altitudes",
    applies=lambda tree, _: any(sid.altitudes for sid in tree.case.sids),
)
def sid_altitude_rule(tree: SystemTree, _: float) -> Iterator[Breach]:
    return _outside_windows(_own_sids(tree), "sid_altitude", "passes one of its points")

"""The altitude constraints that a chart would print: at or above, and at or below, in hundreds of feet.

An arrival that never climbs and a SID that never descends keep every limit on altitude if they keep these.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odesta.case.cones import SAME_FT
from odesta.case.runway_pairs import APART_FT
from odesta.geometry.segments import SAME_NM, TOUCH_NM, stops_of
from odesta.rules.altitudes import CHART_STEP_FT, Altitudes, Pass
from odesta.rules.flightpaths import Flightpath


@dataclass
class ChartLimit:
    """The constraints at one distance from the runway, on the paths that pass there."""

    paths: list[Flightpath]
    nm: float
    above_ft: int | None = None
    below_ft: int | None = None

    @property
    def at(self) -> tuple[float, float]:
        return self.paths[0].place(self.nm)


class _Need(NamedTuple):
    """An altitude that a path must be at or above (`sign` 1), or at or below (-1), at some distance."""

    nm: float
    feet: int
    sign: int


def _hundreds(feet: float, sign: int = 0) -> int:
    """Return an altitude rounded up (`sign` 1), down (-1) or to the nearest step of a chart."""
    way = (round, math.ceil, math.floor)[sign]
    return CHART_STEP_FT * way((feet - sign * SAME_FT) / CHART_STEP_FT)


def _own_needs(path: Flightpath) -> Iterator[_Need]:
    for nm, low_ft, high_ft, *_ in path.limits:
        inwards = int(_hundreds(low_ft, 1) <= _hundreds(high_ft, -1)) if high_ft < math.inf else 1
        for feet, sign in ((low_ft, 1), (high_ft, -1)):
            if 0 < feet < math.inf:
                yield _Need(nm, _hundreds(feet, sign * inwards), sign)
    if path.cone.ceiling_ft < math.inf:
        yield _Need(path.line.length, _hundreds(path.cone.ceiling_ft, -1), -1)


def _needs(altitudes: Altitudes, gap_ft: float) -> dict[Flightpath, list[_Need]]:
    """Return what each path needs. At a crossing, the room between the two aircraft is shared equally."""
    needs = defaultdict(list, {path: list(_own_needs(path)) for path in (*altitudes.routes, *altitudes.sids)})
    for gap in altitudes.every_gap if gap_ft else ():
        sides = [(gap.route_ft, gap.routes[0], gap.route_nm), (gap.sid_ft, gap.sid, gap.sid_nm)]
        (low_ft, under, under_nm), (high_ft, over, over_nm) = sorted(sides, key=lambda side: side[0])
        if (
            gap.apart_ft >= gap_ft - SAME_FT
            and over.cone.low_ft(over_nm) - under.cone.high_ft(under_nm) < gap_ft
        ):
            below_ft = _hundreds((low_ft + high_ft - gap_ft) / 2)
            below_ft = min(below_ft, _hundreds(float(under.cone.high_ft(under_nm)), 1))  # it can be no higher
            below_ft = max(below_ft, _hundreds(float(over.cone.low_ft(over_nm)) - gap_ft, -1))
            for path, need in (
                (under, _Need(under_nm, below_ft, -1)),
                (over, _Need(over_nm, _hundreds(below_ft + gap_ft, 1), 1)),
            ):
                for each_path in [path] if path is gap.sid else gap.routes:
                    needs[each_path].append(need)
    for each in altitudes.passes:
        if each.apart_ft >= APART_FT - SAME_FT:
            for path, need in _needs_of_pass(each, altitudes):
                for each_path in altitudes.sharing(path, need.nm):
                    needs[each_path].append(need)
    return needs


def _needs_of_pass(found: Pass, altitudes: Altitudes) -> Iterator[tuple[Flightpath, _Need]]:
    """Yield constraints that keep two runways' routes apart: a pair of levels if that does, or else steps.

    Each step is put where the constraints so far, with the steepest descent, leave the least gap.
    """
    routes, over, under = altitudes.routes, found.upper_side, 1 - found.upper_side
    pairs = found.encounter.as_levels(over)
    if (np.diff(pairs.measured(routes, Flightpath.feet_at)[:, [under, over]]) < APART_FT - SAME_FT).any():
        pairs = found.encounter.tightest(over)
    feet, steep = pairs.measured(routes, Flightpath.feet_at), found.upper.cone.steep
    least = pairs.measured(routes, lambda path, nm: path.cone.low_ft(nm))[:, over]
    most = pairs.measured(routes, lambda path, nm: path.cone.high_ft(nm))[:, under]
    while (least - most).min() < APART_FT - SAME_FT:
        numbers, nm = pairs.routes[worst := (least - most).argmin()], pairs.nm[worst]
        below_ft = _hundreds((feet[worst].sum() - APART_FT) / 2)
        yield routes[numbers[over]], _Need(float(nm[over]), below_ft + int(APART_FT), 1)
        yield routes[numbers[under]], _Need(float(nm[under]), below_ft, -1)
        same = pairs.routes == numbers
        inwards, outwards = (nm[over] - pairs.nm[:, over]).clip(0), (pairs.nm[:, under] - nm[under]).clip(0)
        least = np.where(same[:, over], np.maximum(least, below_ft + APART_FT - steep * inwards), least)
        most = np.where(same[:, under], np.minimum(most, below_ft + steep * outwards), most)


def chart_limits(altitudes: Altitudes, gap_ft: float) -> tuple[list[ChartLimit], list[ChartLimit]]:
    """Return the constraints of the arrivals, on their waypoints where possible, and of the SIDs."""
    needs, routes = _needs(altitudes, gap_ft), altitudes.routes
    of_routes: list[ChartLimit] = []
    for number, route in enumerate(routes):
        stops = stops_of(np.array(route.line.coords)).tolist()
        if abs(stops[1] - route.cone.fixed_nm) < TOUCH_NM:
            glide_ft = _hundreds(float(route.feet_at(stops[1])))
            landing = [routes[each] for each in np.flatnonzero(altitudes.shared_nm[number] >= 0)]
            of_routes += [ChartLimit(landing, stops[1], glide_ft, glide_ft)] * (landing[0] is route)
        _place(
            route, needs[route], stops, dict(zip(routes, altitudes.shared_nm[number], strict=True)), of_routes
        )
    of_sids: list[ChartLimit] = []
    for sid in altitudes.sids:
        _place(sid, needs[sid], (), {sid: math.inf}, of_sids)
    return of_routes, of_sids


def _place(
    path: Flightpath,
    needs: list[_Need],
    waypoints_nm: Sequence[float],
    shared_nm: dict[Flightpath, float],
    placed: list[ChartLimit],
) -> None:
    """Add constraints for a path's needs, the strictest first, leaving out those that others imply.

    A least altitude may be asked for nearer to the runway than it is needed, and a greatest one further out.
    """
    for nm, feet, sign in sorted(
        needs, key=lambda need: (need.sign, -need.sign * need.feet, need.sign * need.nm)
    ):
        field, own = "above_ft" if sign > 0 else "below_ft", [each for each in placed if path in each.paths]
        is_published = any(abs(each.nm - nm) < SAME_NM and each.high_ft < math.inf for each in path.limits)
        known = [float(path.cone.low_ft(nm) if sign > 0 else path.cone.start_ft + path.cone.steep * nm)]
        known += [getattr(each, field) for each in own if sign * (nm - each.nm) > -TOUCH_NM]
        if not is_published and any(each is not None and sign * (each - feet) >= 0 for each in known):
            continue

        def stricter(
            stops: Sequence[float], nm: float = nm, feet: int = feet, sign: int = sign
        ) -> list[float]:
            """Return those of some distances at which the constraint would do as well, the nearest first."""
            fitting = (
                s for s in stops if sign * (nm - s) > -TOUCH_NM and sign * (path.feet_at(s) - feet) > -SAME_FT
            )
            return sorted(fitting, key=lambda stop: abs(stop - nm))

        others = [need.nm for need in needs if need.sign == sign] if waypoints_nm else []
        at_nm = [*stricter(waypoints_nm)[:1], *stricter(others)[-1:], nm][0]
        if not (limit := next((each for each in own if abs(each.nm - at_nm) < TOUCH_NM), None)):
            sharing = [other for other, reach_nm in shared_nm.items() if reach_nm > at_nm - TOUCH_NM]
            placed.append(limit := ChartLimit(sharing, at_nm))
        setattr(limit, field, sign * max(sign * feet, sign * (getattr(limit, field) or feet)))

"""The distances from the runway at which each leg of the grid would break a rule.

Each limit on altitude is judged alone here. What the limits rule out only together is left to `entry_caps.py`
and to the check of whole trees.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from odesta.case.cones import SAME_FT
from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Flags, Floats, Ints
from odesta.geometry.segments import SAME_DEG, SAME_NM, TOUCH_NM, lengths
from odesta.rules.altitudes import least_gap_ft, separated_from_nm
from odesta.rules.areas import obstacles_of
from odesta.rules.flightpaths import flightpath
from odesta.rules.margins import shortest_ways_nm
from odesta.rules.separation import OpposingSegments

_PLAY_FT = SAME_FT / 2


class Bans(NamedTuple):
    """A leg breaks a rule if its head is further than `from_nm` from the runway, and nearer than `to_nm`."""

    leg: Ints
    from_nm: Floats
    to_nm: Floats
    needs_ft: Floats
    """The altitude that the leg has to reach, if that is what the ban is for; else minus infinity."""

    @classmethod
    def of(cls, leg: Ints, from_nm: Any = -np.inf, to_nm: Any = np.inf, needs_ft: Any = -np.inf) -> "Bans":
        return cls(
            leg, *(np.broadcast_to(each, leg.shape).astype(float) for each in (from_nm, to_nm, needs_ft))
        )

    def where(self, chosen: Flags | Ints) -> "Bans":
        return Bans(self.leg[chosen], self.from_nm[chosen], self.to_nm[chosen], self.needs_ft[chosen])

    @property
    def always(self) -> Flags:
        return np.isinf(self.from_nm) & np.isinf(self.to_nm)


def bans_of(problem: Problem, system: RouteSystem, legs: Floats) -> Bans:
    """Return the bans on some legs, of which the first is the last that is flown."""
    others = OpposingSegments(system)
    parts = [
        Bans.of(others.flat_passes(problem.case, legs, SAME_DEG / 2)[0]),
        *_over_obstacles(problem, system, legs),
        *_from_entries(problem, system, legs),
        *_at_crossings(problem, others, legs),
    ]
    bans = Bans(*map(np.concatenate, zip(*parts, strict=True)))
    return bans.where(bans.from_nm < bans.to_nm)


def _high_enough(system: RouteSystem, leg: Ints, before_head_nm: Floats, feet: Floats) -> Bans:
    return Bans.of(leg, to_nm=system.cone.high_reaches_nm(feet - _PLAY_FT) - before_head_nm, needs_ft=feet)


def _over_obstacles(problem: Problem, system: RouteSystem, legs: Floats) -> Iterator[Bans]:
    if (obstacles := obstacles_of(problem, system.outbound)).all:
        leg, obstacle, nm = obstacles.entered(legs[:, ::-1], system.final_nm * (np.arange(len(legs)) == 0))
        yield _high_enough(system, leg, nm, obstacles.feet[obstacle])


def longest_routes_nm(problem: Problem, system: RouteSystem) -> Floats:
    """Return the greatest length of each fix's route: by the cap on detours, and by its highest altitude."""
    detour_nm = problem.case.routes.max_detour_nm
    highest_ft = np.array([system.windows.get(name, (0, np.inf))[1] for name in system.demand])
    by_detour = shortest_ways_nm(system) + (np.inf if detour_nm is None else detour_nm)
    return np.minimum(by_detour, system.cone.low_reaches_nm(highest_ft + _PLAY_FT))


def _from_entries(problem: Problem, system: RouteSystem, legs: Floats) -> Iterator[Bans]:
    """Yield the bans on routes that are too short or too long. Those past the first legs only save copies."""
    from_fixes, sizes = np.linalg.norm(legs[:, :1] - system.fixes, axis=2), lengths(legs)
    at_fix = from_fixes < SAME_NM
    leg, fix = np.nonzero(at_fix)
    lowest_ft = np.array([system.windows.get(name, (-np.inf,))[0] for name in system.demand])
    yield _high_enough(system, leg, sizes[leg], lowest_ft[fix])
    left_nm = longest_routes_nm(problem, system) - from_fixes
    most_nm = np.where(at_fix | ~at_fix.any(axis=1, keepdims=True), left_nm, -np.inf).max(axis=1)
    yield Bans.of(np.arange(len(legs)), from_nm=most_nm - sizes + TOUCH_NM / 2)


def _at_crossings(problem: Problem, others: OpposingSegments, legs: Floats) -> Iterator[Bans]:
    system, gap_ft = others.system, least_gap_ft(problem.case)
    from_nm = separated_from_nm(problem.case, system.runway.final_nm) + SAME_NM
    at = others.crossings(legs if gap_ft or system.outbound else legs[:0])
    yield Bans.of(at.leg, to_nm=others.guarded_nm(problem.case, at) - at.before_head_nm)
    for number, route in enumerate(system.opposing if gap_ft else ()):
        own = others.line[at.segment] == number
        own &= at.other_nm > (from_nm if system.outbound else -1)
        leg, before_nm = at.leg[own], at.before_head_nm[own]
        low_ft, high_ft = flightpath(problem, route, not system.outbound).window(at.other_nm[own])
        over = _high_enough(system, leg, before_nm, low_ft + gap_ft)
        under_nm = system.cone.low_reaches_nm(high_ft - gap_ft + _PLAY_FT)
        if not system.outbound:
            under_nm = np.maximum(under_nm, from_nm)
        only_over = (under_nm - before_nm < system.final_nm - SAME_NM) & (leg > 0)
        yield over.where(only_over)
        yield Bans.of(leg, under_nm - before_nm, over.to_nm).where(~only_over)

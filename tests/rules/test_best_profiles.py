"""The best profiles against all there are, on short routes whose altitudes go in steps of 100 ft."""

import itertools
import math

import numpy as np
import pytest
import shapely

from odesta.case.cones import Cone
from odesta.rules.best_profiles import Crossing, best_profiles
from odesta.rules.flightpaths import Flightpath, Limit
from odesta.rules.sid_profiles import Band, highest_profile

TRUNK, LENGTHS, SID_NM, GAP = 2, (5, 4), 5, 300
SHARED = np.array([[LENGTHS[0], TRUNK], [TRUNK, LENGTHS[1]]], float)


def path(length, cone, limits, demand=1):
    return Flightpath("", shapely.LineString([(0, 0), (length, 0)]), demand, cone, tuple(limits), ())


def tiny(seed):
    """Two routes with a trunk of 2 NM, of which the first is the final, and one SID that crosses them."""
    rng = np.random.default_rng(seed)
    level = rng.random() < 0.75
    cone = Cone(0, 200, 300, 1, *((300, 100 * rng.integers(8, 16)) if level else ()))
    routes = []
    for length in LENGTHS:
        nm = int(rng.integers(2, length + 1))
        lowest, highest = sorted(
            100 * rng.integers(cone.low_ft(length) // 100, cone.high_ft(length) // 100 + 1, 2)
        )
        limits = [Limit(nm, 100 * rng.integers(3, cone.high_ft(nm) // 100 + 1), math.inf, "floor")]
        limits.append(Limit(length, lowest, highest, "entry_altitude"))
        routes.append(path(length, cone, [each for each in limits if rng.random() < 0.6], rng.integers(1, 5)))
    climb = Cone(0, 200, 400, level_from_ft=100 * rng.integers(3, 9) if level else math.inf)
    limits = [Limit(SID_NM, 0, 100 * rng.integers(10, 16), "sid_altitude")] * (rng.random() < 0.4)
    crossings = [
        Crossing(route, int(rng.integers(2, LENGTHS[route] + 1)), 0, int(nm))
        for route, nm in zip(
            rng.integers(0, 2, 3).tolist(), rng.integers(1, SID_NM + 1, seed % 4), strict=False
        )
    ]
    return routes, path(SID_NM, climb, limits), crossings


def keeping_limits(flown, feet):
    """Which rows of altitudes, one at each whole NM, keep a path's gradients and limits."""
    cone, rise = flown.cone, np.diff(feet, axis=1)
    level = (feet[:, 1:] >= cone.level_from_ft) & (rise >= 0)
    kept = ((rise <= cone.steep) & ((rise >= cone.shallow) | level)).all(axis=1) & (
        feet[:, -1] <= cone.ceiling_ft
    )
    for nm, low, high, *_ in flown.limits:
        kept &= (low <= feet[:, nm]) & (feet[:, nm] <= high)
    return kept


def legal_climbs(sid):
    feet = np.cumsum([(0, *rises) for rises in itertools.product(range(0, 500, 100), repeat=SID_NM)], axis=1)
    return feet[keeping_limits(sid, feet)]


def legal_descents(routes, sid, crossings):
    """The altitudes of both routes, side by side, in every legal way to fly them."""
    rises = np.array([(0, 300, *each) for each in itertools.product(range(0, 400, 100), repeat=6)])
    both = rises[:, :6].cumsum(axis=1), rises[:, [0, 1, 2, 6, 7]].cumsum(axis=1)
    kept = keeping_limits(routes[0], both[0]) & keeping_limits(routes[1], both[1])
    both, climbs = [each[kept] for each in both], legal_climbs(sid)
    apart = np.ones((kept.sum(), len(climbs)), bool)
    for route, route_nm, _, sid_nm in crossings:
        apart &= np.abs(both[route][:, route_nm, None] - climbs[:, sid_nm]) >= GAP
    return np.hstack(both)[apart.any(axis=1)]


def level_flight(routes, feet):
    parts = np.split(feet, [LENGTHS[0] + 1], axis=-1)
    return sum(
        r.demand * np.maximum(200 - np.diff(own), 0).sum(axis=-1)
        for r, own in zip(routes, parts, strict=True)
    )


@pytest.mark.parametrize("careful_steps", [60, 0])
def test_the_profiles_equal_brute_force(careful_steps, monkeypatch):
    """With no careful steps the search need not find the best profiles, but still finds legal ones."""
    monkeypatch.setattr("odesta.rules.best_profiles._CAREFUL_STEPS", careful_steps)
    solvable = 0
    for seed in range(250):
        routes, sid, crossings = tiny(seed)
        if not len(legal := legal_descents(routes, sid, crossings)):
            continue
        solvable += 1
        profiles = best_profiles(routes, SHARED, [sid], crossings, GAP)
        found = np.hstack(
            [np.interp(range(n + 1), *np.transpose(p)) for n, p in zip(LENGTHS, profiles, strict=True)]
        )
        assert (np.abs(legal - found).max(axis=1) < 0.2).any(), seed
        if careful_steps:
            levels = level_flight(routes, legal)
            assert level_flight(routes, found) == pytest.approx(levels.min(), abs=1), seed
            as_level = legal[levels == levels.min()]
            assert not ((as_level > found - 0.2).all(axis=1) & (as_level > found + 0.2).any(axis=1)).any(), (
                seed
            )
            assert crossings or found == pytest.approx(as_level.max(axis=0), abs=0.2), seed
    assert 120 < solvable < 240


@pytest.mark.parametrize("seed", range(28))
def test_a_sid_climbs_as_high_as_the_traffic_lets_it(seed):
    rng, sid = np.random.default_rng(seed), tiny(seed)[1]
    bands = [
        Band(int(nm), 100 * low, 100 * low + 500)
        for nm, low in rng.integers((1, 0), (SID_NM + 1, 16), (3, 2))
    ]
    climbs = legal_climbs(sid)
    for nm, bottom, top in bands:
        climbs = climbs[(climbs[:, nm] <= bottom) | (climbs[:, nm] >= top)]
    if (profile := highest_profile(sid, bands)) is None:
        assert not len(climbs)
    else:
        assert np.interp(range(SID_NM + 1), *np.transpose(profile)) == pytest.approx(
            climbs.max(axis=0), abs=0.2
        )

"""The traffic that no move changes, as the tracks against which `layers.py` measures sectors in layers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from odesta.case.problem import Problem
from odesta.case.route_system import SAME_AIRPORT_NM, thresholds_of
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import SAME_NM, covered, cut_at_outline
from odesta.off_grid.brief import Brief
from odesta.off_grid.drafts import as_complex
from odesta.off_grid.layers import RISE_NM
from odesta.off_grid.legs import CLEAR_NM
from odesta.off_grid.records import LOW, NONE, TRACK, UPPER, Record, records
from odesta.rules import operational, taskload
from odesta.rules.flightpaths import Flightpath
from odesta.rules.layers import altitude_over, cut_at_levels
from odesta.rules.meeting import clearance_rule


def low_reach_nm(brief: Brief) -> float:
    """Return how far from the threshold a low sector may reach.

    That is as far as any traffic is low, with room for the clearance, or as far as its least area needs.
    """
    case, flown = brief.problem.case, brief.flown
    paths = (*flown.flown_routes, *flown.flown_sids)
    low_nm = max(min(path.reaches_nm(_ceiling_ft(brief.problem)), path.line.length) for path in paths)
    share = case.sectors.area_balance / (
        brief.sector_count - case.sectors.area_balance * case.sectors.low_count
    )
    least_nm2 = max(case.sectors.min_area_nm2, share * brief.problem.sectored.area) * case.sectors.low_count
    return max(
        max(low_nm, *(runway.final_nm for runway in brief.problem.runways)) + 2 * clearance_rule.limit(case),
        least_nm2**0.5,
    )


def rises_nm(brief: Brief) -> Floats:
    """Return the distance from the runway at which each route leaves the low layer."""
    rises = {path.name: path.reaches_nm(_ceiling_ft(brief.problem)) for path in brief.flown.flown_routes}
    return np.minimum([rises[name] for name in brief.problem.demand if name in rises], 1e6)


def airports_of(problem: Problem) -> list[int]:
    """Return a number for each runway. Runways that are to share a low sector get the same.

    Those are the runways of one airport, and of the nearest airports if there are too few low sectors.
    """
    thresholds = thresholds_of(problem.arrivals)
    if len(thresholds) == 1:
        return [0]
    links = linkage(thresholds, "single")
    airports = fcluster(links, SAME_AIRPORT_NM, "distance")
    if airports.max() > problem.case.sectors.low_count:
        airports = fcluster(links, problem.case.sectors.low_count, "maxclust")
    return (airports - 1).tolist()


def _ceiling_ft(problem: Problem) -> float:
    assert problem.case.sectors.low_ceiling_ft is not None
    return problem.case.sectors.low_ceiling_ft


def tracks_of(brief: Brief, hotspots: Floats) -> Record:
    return np.concatenate(
        [records(TRACK, 0), *_paths(brief), *_kept_clear(brief, hotspots), *_heat(brief)], dtype=TRACK
    )


def _tracks(segments: Floats, **fields: Any) -> Record:
    start, end = as_complex(segments).T
    return records(TRACK, len(segments), start=start, end=end, **fields)


def _points(places: Floats, **fields: Any) -> Record:
    return _tracks(np.stack([places, places], axis=1), **fields)


def _layers_over(brief: Brief, places: Floats) -> list[int]:
    ceiling_ft, routes = _ceiling_ft(brief.problem), brief.flown.flown_routes
    return [LOW if altitude_over(routes, place) < ceiling_ft else UPPER for place in places]


def _by_layer(problem: Problem, path: Flightpath, legs: Floats) -> tuple[Floats, Record]:
    pieces, above = cut_at_levels(legs, path, [_ceiling_ft(problem)])
    return pieces, np.where(above, UPPER, LOW)


def _paths(brief: Brief) -> Iterator[Record]:
    """Yield the tracks of the SIDs and of any routes that are held, each from the runway outwards."""
    problem, case = brief.problem, brief.problem.case
    routes, watched = () if brief.system else brief.flown.flown_routes, operational.watched_sids(problem)
    for number, path in enumerate((*brief.flown.flown_sids, *routes)):
        legs, layer = _by_layer(problem, path, path.legs)
        leg, pieces = cut_at_outline(legs, problem.sectored)
        inside, is_route = covered(problem.sectored, pieces.mean(axis=1)), number >= len(problem.sids)
        ruled = np.full(len(leg), is_route)
        if watched and not is_route:
            in_airspace = covered(problem.airspace, pieces.mean(axis=1))
            ruled = in_airspace & (np.cumsum(np.diff(in_airspace, prepend=False)) == 1)
        yield _tracks(
            brief.inside(pieces.reshape(-1, 2), 10 * SAME_NM).reshape(-1, 2, 2),
            layer=layer[leg],
            rate=taskload.heat_per_demand(problem)[0] * path.demand,
            reach_nm=ruled * (max(clearance_rule.limit(case), CLEAR_NM) if is_route else CLEAR_NM),
            starts_path=np.arange(len(leg)) == 0,
            enters=inside & ~np.r_[False, inside[:-1]],
            left=is_route,
            counts=inside,
            one_visit=ruled & (not case.interaction.allow_reentry),
        )
        yield _points(legs[1:][np.diff(layer) != 0, 0], layer=NONE, clear_nm=RISE_NM)


def _kept_clear(brief: Brief, hotspots: Floats) -> Iterator[Record]:
    """Yield the hotspots, the final and the climb-outs, from which the fences of their layers keep clear."""
    problem, flown = brief.problem, brief.flown
    clear_nm = max(clearance_rule.limit(problem.case), CLEAR_NM)
    yield _points(hotspots, layer=_layers_over(brief, hotspots), clear_nm=clear_nm)
    protects = len(operational.protected_finals(problem, flown.design.routes)) > 0
    finals = {
        path.line.coords[0] if problem.designs_routes else path.name: path for path in flown.flown_routes
    }
    stretches = [(path, path.cone.fixed_nm * protects) for path in finals.values()]
    stretches += [(path, operational.climb_out_rule.limit(problem.case)) for path in flown.flown_sids]
    for path, nm in stretches:
        if nm:
            legs, layer = _by_layer(problem, path, path.first_legs(nm))
            yield _tracks(legs, layer=layer, clear_nm=clear_nm)


def _heat(brief: Brief) -> Iterator[Record]:
    """Yield the heat at the fixes, and at the merges of any routes that are held."""
    merges = (taskload.route_heat(tree, None) for tree in (() if brief.system else brief.flown.arrival_trees))
    heat = taskload.Heat.within(
        brief.problem, [*taskload.heat_at_fixes(brief.problem), *((h.points, h.values) for h in merges)], []
    )
    places, layers = brief.inside(heat.points, 10 * SAME_NM), _layers_over(brief, heat.points)
    yield _points(places, layer=layers, heat=heat.values, starts_path=True, enters=True, counts=True)

"""`sectors.smooth`: shortcuts that remove corners from the boundaries for as long as every rule holds."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise, starmap

import numpy as np
import shapely

from odesta.design import Design, Sector
from odesta.geometry.grid import SIDES, cut_at_lines
from odesta.geometry.segments import TOUCH_NM
from odesta.rules.assessment import Assessment, as_written, assess_as_written
from odesta.rules.outline import Outline
from odesta.search.incumbent import PROOF_GAP
from odesta.search.state import Search

_MOST_AT_ONCE = 8
"""Most corners that one shortcut removes. Corners may balance each other, and so only go together."""
_STRAIGHT_NM = 1e-6
_RUNNERS_UP_WITHIN = 0.03

_Corner = tuple[float, ...]


def smooth(search: Search) -> None:
    """Replace the search's design by a smoother one, if there is any that is legal and costs no more."""
    assert search.best is not None
    search.stage = "smoothing"
    before, most = search.best, search.incumbent.objective * (1 + _RUNNERS_UP_WITHIN)
    _cut_corners(search, search.best)
    for objective, design in sorted(search.shortlist.runners_up.values(), key=lambda each: each[0]):
        if objective <= most:
            _cut_corners(search, assess_as_written(search.problem, design()))
    if search.best is before:
        search.notes.append("No shortcut keeps every rule, so the sectors are not smoothed.")


def _cut_corners(search: Search, start: Assessment) -> None:
    design, objective, changed = _with_grid_points(search, start.design), start.objective, True
    while changed:  # a shortcut that failed may work once others have moved the balance
        changed, waiting = False, _shortcuts(search, design)
        while waiting:
            search.clock.check()
            shorter = _without(design, {*waiting.pop()})
            savings = _savings(search, shorter, 1)
            idle = {corners[0] for corners, saved in savings.items() if saved < _STRAIGHT_NM}
            trial = Assessment(search.problem, _without(shorter, idle))
            if not trial.violations and trial.objective <= objective * (1 + PROOF_GAP / 10):
                design, objective, changed, untried = shorter, trial.objective, True, {*waiting}
                waiting = [corners for corners in _shortcuts(search, design) if corners in untried]
                if objective <= search.incumbent.objective * (1 + PROOF_GAP / 10):
                    search.incumbent.leave_grid(trial)


def _with_grid_points(search: Search, design: Design) -> Design:
    """Return the design with a corner at each grid point of its inner edges, where a shortcut can start."""
    grid, outline, sectors = design.sector_grid, Outline(search.problem.sectored), []
    assert grid is not None
    for sector in design.sectors:
        inner = {frozenset(map(tuple, edge)) for edge in outline.inner_edges(sector).tolist()}
        rings = []
        for ring in _rings(sector):
            points = []
            for side in pairwise([*ring, ring[0]]):
                steps = cut_at_lines(grid.to_grid(np.array([side])), SIDES)[1][1:, 0]
                between = grid.to_plane(np.rint(steps[np.abs(steps - np.rint(steps)).max(axis=1) < 1e-3]))
                points += [side[0], *(between if frozenset(side) in inner else ())]
            rings.append(points)
        sectors.append(Sector(sector.name, shapely.Polygon(rings[0], rings[1:])))
    return as_written(search.problem, replace(design, sectors=tuple(sectors)))


def _rings(sector: Sector) -> list[list[_Corner]]:
    return [list(ring.coords)[:-1] for ring in shapely.get_rings(sector.polygon)]


def _shortcuts(search: Search, design: Design) -> list[tuple[_Corner, ...]]:
    """Return the runs of corners that are worth removing, with those that save the most last."""
    savings = _savings(search, design, _MOST_AT_ONCE)
    return sorted((c for c, saved in savings.items() if saved > TOUCH_NM), key=lambda c: (savings[c], c))


def _savings(search: Search, design: Design, most: int) -> dict[tuple[_Corner, ...], float]:
    """Return the length saved by removing each run of up to `most` corners that only two sectors share."""
    rings = [ring for sector in design.sectors for ring in _rings(sector)]
    uses = Counter(corner for ring in rings for corner in ring)
    inner = shapely.distance(search.problem.sectored.boundary, shapely.points(list(uses))) > TOUCH_NM
    free = {corner for (corner, count), away in zip(uses.items(), inner, strict=True) if count == 2 and away}
    savings = {}
    for ring in rings:
        for size in range(1, min(most, len(ring) - 3) + 1):
            for start in range(len(ring)):
                path = [ring[(start + step) % len(ring)] for step in range(size + 2)]
                if free.issuperset(path[1:-1]):
                    saved = sum(starmap(math.dist, pairwise(path))) - math.dist(path[0], path[-1])
                    savings[tuple(sorted(path[1:-1]))] = round(saved, 8)
    return savings


def _without(design: Design, corners: set[_Corner]) -> Design:
    """Return the design without some corners. Both sectors at a corner lose it, so their edges match."""
    sectors = []
    for sector in design.sectors:
        rings = [[corner for corner in ring if corner not in corners] for ring in _rings(sector)]
        whole = all(len(ring) >= 3 for ring in rings)
        sectors.append(Sector(sector.name, shapely.Polygon(rings[0], rings[1:]) if whole else sector.polygon))
    return replace(design, sectors=tuple(sectors), smoothed=True)

"""The method `topologies`: two or three convex sectors with edges in any direction.

Two sectors are parted by a chord; three by two chords, or by three rays from a junction (a Y, or a
T). Once the junction and one end are chosen, the balance fixes the other ends. So the search is over
samples of the outline and of the junction, and then ever nearer to the best.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import unshared
from odesta.rules import sectors as rules
from odesta.rules.operational import sector_corner_rule
from odesta.search.state import Search
from odesta.sectors.cell_rules import sharp_to_outline
from odesta.sectors.naming import design_of
from odesta.sectors.topologies.ray_sweep import OutlineRing, Points, RaySweep

_EVEN = 0.002
"""Designs whose spread of loads is within this share of the mean are balanced equally well."""
_SHARP_FAULT = 0.1
"""A corner that is too sharp ranks like a sector that lacks this share of the mean load."""
_SAMPLES, _JUNCTIONS, _KEPT, _ZOOMS = 360, 200, 4, 90

_Rank = tuple[float, int, float]


class _Cutting(NamedTuple):
    """A division of the airspace; lesser is better. Its `places` on the outline run anticlockwise."""

    fault: float
    unevenness: int
    length_nm: float
    places: tuple[float, ...]
    junction: tuple[float, ...] = ()


def design_by_topology(search: Search) -> None:
    """Run the method `topologies`: offer the search the best cuttings until it takes one."""
    search.stage = "topologies"
    engine, count = _TopologySearch(search), search.problem.sector_count
    slack = 1 - rules.taskload_balance_rule.limit(search.case)
    # Even loads first. If those break a rule, such as the balance of area, loads as uneven as allowed.
    orders = list(permutations((-1, 1, 0)[:count]))
    tilts = [np.zeros(count), *(part * slack * np.array(order) for part in (0.5, 0.98) for order in orders)]
    for tilt in tilts[: None if slack else 1]:
        for cutting in engine.best_cuttings((1 + tilt) / count):
            draw_up = partial(design_of, search.problem, engine.polygons(cutting))
            if search.offer(draw_up()):
                return
            search.shortlist.add_miss(cutting.fault, draw_up)


class _TopologySearch:
    """Samples chords and junctions for the cuttings that best meet given shares of the load."""

    def __init__(self, search: Search) -> None:
        self._search, self._rim = search, OutlineRing(search.problem)
        self._samples = (np.arange(_SAMPLES) + 1 / np.pi) * self._rim.length / _SAMPLES

    def best_cuttings(self, shares: Floats) -> list[_Cutting]:
        """Return the best few cuttings whose sectors have about these shares of the load."""
        found = self._chords(shares, self._samples)
        if found:
            found += self._chords(shares, self._places_near(found[0]))
        if len(shares) == 3:
            rough = sorted(filter(None, (self._star(shares, at, self._samples) for at in self._junctions())))
            found += self._search.clock.map(lambda start: self._zoom(shares, start), rough[:_KEPT])
        return sorted(found)[: 2 * _KEPT]

    def _places_near(self, cutting: _Cutting) -> Floats:
        near = np.linspace(-1, 1, 41)[:, None] * self._rim.length / _SAMPLES + cutting.places
        return near.ravel() % self._rim.length

    def _ranked(self, loads: Floats, areas: Floats, edges: Points, most: int) -> Iterator[tuple[int, _Rank]]:
        """Yield the row and the rank of the best `most` cuttings.

        Loads and areas are cuttings by sectors. Edges are cuttings by edges by their two ends.
        """
        length = np.abs(np.diff(edges)).sum(axis=(1, 2))
        case = self._search.case
        load, area = np.maximum(loads.mean(axis=1, keepdims=True), 1e-300), areas.mean(axis=1, keepdims=True)
        faults = [
            (rules.least_taskload(case, load) - loads) / load,
            (np.sort(loads) - rules.most_taskloads(case, loads.shape[1])) / load - rules.ENGINE_SLACK,
            (np.maximum(rules.least_area(case, area), 1e-4 - rules.ENGINE_SLACK * area) - areas) / area,
        ]
        fault = np.maximum(faults, 0).sum(axis=(0, 2)) + _SHARP_FAULT * self._sharp_corners(edges)
        uneven = np.floor(np.ptp(loads, axis=1) / load[:, 0] / _EVEN).astype(np.int64)
        for row in np.lexsort((length, uneven, fault))[:most].tolist():
            yield row, (float(fault[row]), int(uneven[row]), float(length[row]))

    def _sharp_corners(self, edges: Points) -> Ints:
        """Return, for each cutting, how many of its edges and of its angles at a junction are too sharp."""
        problem = self._search.problem
        if not (least_deg := sector_corner_rule.limit(problem.case)) or not len(edges):
            return np.zeros(len(edges), np.int64)
        distinct, which = np.unique(edges.reshape(-1, 2), axis=0, return_inverse=True)
        sharp = sharp_to_outline(problem, np.stack([distinct.real, distinct.imag], axis=-1))[which.ravel()]
        ways, others = np.diff(edges)[..., 0], np.roll(edges, 1, axis=1)
        narrow = np.abs(np.angle(ways / np.roll(ways, 1, axis=1), deg=True)) < least_deg
        narrow &= (edges[..., 0] == others[..., 0]) & (edges[..., 1] != others[..., 1])
        return sharp.reshape(len(edges), -1).sum(axis=1) + narrow.sum(axis=1)

    def _cut_offs(self, share: float, starts: Floats) -> tuple[Floats, tuple[float, float]]:
        """Return chords that cut off a share, as rows of (start, end, load, area), and the totals."""
        rim, rows = self._rim, [np.empty((0, 4))]
        for start in starts.tolist():
            self._search.clock.check()
            eye = complex(rim.at(np.array(start)))
            sweep = RaySweep(rim, eye, self._samples, rim.heading(start))
            if len(sweep.places):
                before = np.array(sweep.swept(np.array([start])))
                end = sweep.reaching(before[0] + share * sweep.totals[0])
                if start < end[0] < start + rim.length and rim.seen(eye, end)[0]:
                    rows.append(np.c_[[start], end, (sweep.swept(end) - before).T])
        return np.vstack(rows), sweep.totals

    def _chords(self, shares: Floats, starts: Floats) -> list[_Cutting]:
        """Return the best few cuttings by one chord, or by two, that start at some places on the outline."""
        first, totals = self._cut_offs(shares[0], starts)
        chords = first[:, None]
        if len(shares) == 3:  # pairs that cut off stretches of the outline that do not overlap
            second = first if shares[1] == shares[0] else self._cut_offs(shares[1], starts)[0]
            one, other = (each.ravel() for each in np.indices((len(first), len(second))))
            chords = np.stack([first[one], second[other]], axis=1)
            chords[chords[:, 1, 0] < chords[:, 0, 1], 1, :2] += self._rim.length
            ends = chords[:, :, :2].reshape(-1, 4)
            chords = chords[(ends[:, 1] <= ends[:, 2]) & (ends[:, 3] <= ends[:, 0] + self._rim.length)]
        loads = np.c_[chords[..., 2], totals[0] - chords[..., 2].sum(axis=1)]
        areas = np.c_[chords[..., 3], totals[1] - chords[..., 3].sum(axis=1)]
        ranked = self._ranked(loads, areas, self._rim.at(chords[..., :2]), _KEPT)
        return [_Cutting(*rank, tuple(chords[row, :, :2].ravel().tolist())) for row, rank in ranked]

    def _junctions(self) -> Iterator[complex]:
        airspace = unshared(self._search.problem.sectored)
        west, south, east, north = airspace.bounds
        pitch = np.sqrt(airspace.area / _JUNCTIONS)
        eastings = np.arange(west + pitch / np.e, east, pitch)
        x, y = np.meshgrid(eastings, np.arange(south + pitch / np.pi, north, pitch))
        return iter((x + 1j * y)[shapely.contains_xy(airspace, x, y)].tolist())

    def _star(self, shares: Floats, junction: complex, samples: Floats) -> _Cutting | None:
        """Return the best cutting by three rays from a junction, or None if none is convex."""
        self._search.clock.check()
        rim, sweep = self._rim, RaySweep(self._rim, junction, samples)
        first = sweep.places
        loads = sweep.swept(first)[0][:, None] + np.cumsum(shares[:2]) * sweep.totals[0]
        places = np.c_[first, sweep.reaching(loads), first + rim.length]
        rays = rim.at(places) - junction
        convex = ((rays[:, :-1].conj() * rays[:, 1:]).imag >= 0).all(axis=1)
        convex &= (np.diff(places) > 0).all(axis=1)
        if rim.by_area:  # these ends lie between the places known to be in sight
            convex &= rim.seen(junction, places[:, 1]) & rim.seen(junction, places[:, 2])
        places, (loads, areas) = places[convex], np.diff(sweep.swept(places[convex]))
        for row, rank in self._ranked(loads, areas, junction + rays[convex, :3, None] * (0, 1), 1):
            return _Cutting(*rank, tuple(places[row, :3].tolist()), (junction.real, junction.imag))
        return None

    def _zoom(self, shares: Floats, best: _Cutting) -> _Cutting:
        """Return a cutting improved by ever smaller random moves of its junction."""
        rng, airspace = self._search.rng(2), unshared(self._search.problem.sectored)
        for radius in np.geomspace(0.07, 0.0003, _ZOOMS) * np.sqrt(airspace.area):
            x, y = best.junction + rng.normal(0, radius, 2)
            if shapely.contains_xy(airspace, x, y):
                samples = np.r_[self._samples, self._places_near(best)]
                best = min(best, self._star(shares, complex(x, y), samples) or best)
        return best

    def polygons(self, cutting: _Cutting) -> list[shapely.Polygon]:
        ring, ends = self._rim.ring, self._rim.at(np.array(cutting.places))
        places = shapely.line_locate_point(ring, shapely.points(ends.real, ends.imag)).tolist()
        line, stretches = shapely.LineString(ring), []
        for start, end in pairwise([*places, places[0]]):
            spans = [(start, end)] if start <= end else [(start, line.length), (0, end)]
            stretches.append([point for span in spans for point in substring(line, *span).coords])
        if cutting.junction:
            stretches = [[cutting.junction, *stretch] for stretch in stretches]
        elif len(stretches) == 4:
            stretches = [stretches[0], stretches[2], stretches[1] + stretches[3]]
        return [shapely.remove_repeated_points(shapely.Polygon(stretch)) for stretch in stretches]

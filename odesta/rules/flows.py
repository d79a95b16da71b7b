"""Dominant flows: tracks that stand for many others, chosen greedily (Sabhnani, section 4.2).

A track *covers* another if enough of the other's length lies in a band round it. Bands and lengths are kept
on a grid, so that all the questions about them are products of sparse matrices.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import shapely
from scipy import sparse

from odesta.case import size_limits
from odesta.case.problem import Problem
from odesta.design import Flow
from odesta.geometry.arrays import Flags, Floats, Matrix, matrix
from odesta.geometry.track_segments import T, TrackSegments, Z

_CELLS_IN_A_BAND, _MOST_CELLS_ACROSS = 4, 500
_SAMPLE_LEGS = 600_000
_CANDIDATES = 2000
_NEARLY = 0.5
"""The dissertation's wc and dc: a track needs this share of the best on the figure that is not maximised."""


class TrackDensity:
    """The unbroken stretches of flights in the airspace, laid on a grid of cells."""

    def __init__(self, problem: Problem) -> None:
        band_nm = problem.case.flows.band_nm
        segments = problem.traffic.segments.inside(problem.sectored).thinned(_SAMPLE_LEGS)
        self.lines = segments.lines()[1]
        west, south, east, north = problem.sectored.buffer(band_nm).bounds
        widest_nm = max(east - west, north - south)
        self.pitch = pitch = max(band_nm / _CELLS_IN_A_BAND, widest_nm / _MOST_CELLS_ACROSS)
        self.origin = np.array([west, south]) - pitch
        self.shape = int((east - west) / pitch) + 4, int((north - south) / pitch) + 4
        track = np.repeat(np.arange(len(self.lines)), [len(line) - 1 for line in self.lines])
        places, _, segment = segments.weighted_points(pitch / 2)
        cell = np.ravel_multi_index(np.rint((places - self.origin) / pitch).astype(np.int64).T, self.shape)
        cells, each = self.shape[0] * self.shape[1], _lengths(segments) / np.bincount(segment)
        self.lengths = matrix(each[segment], track[segment], cell, (len(self.lines), cells))
        """A matrix of tracks by cells, with the NM that each track flies in each cell."""
        self.length_nm = self.lengths.sum(axis=1)
        steps = np.arange(-math.floor(reach := band_nm / pitch), math.floor(reach) + 1)
        offsets = [x * self.shape[1] + y for x in steps for y in steps if math.hypot(x, y) <= reach]
        disc = sparse.diags_array([1.0] * len(offsets), offsets=offsets, shape=(cells, cells), format="csr")
        self.bands = Matrix((self.lengths @ disc > 0).astype(float))
        """A matrix of tracks by cells, with 1 where the cell is in the track's band."""

    def density(self, counted: Flags | None = None) -> Floats:
        """Return, for each cell, the number of tracks that pass within the band's width of it."""
        return (np.ones(len(self.lines)) if counted is None else counted) @ self.bands


def _lengths(segments: TrackSegments) -> Floats:
    return np.hypot(*np.diff(segments.ends[:, :, :Z], axis=1)[:, 0].T)


def dominant_flows(problem: Problem, check_time: Callable[[], None] = lambda: None) -> Iterator[Flow]:
    """Yield `flows.count` flows, or else as many as cover `flows.coverage` of the distance flown."""
    settings, tracks = problem.case.flows, TrackDensity(problem)
    left, total = tracks.length_nm > tracks.pitch, tracks.length_nm.sum()
    sizes, needed = np.maximum(tracks.bands.sum(axis=1), 1), settings.share * tracks.length_nm
    if settings.kind == "T":
        candidates = np.argsort(-(tracks.bands @ tracks.density()), kind="stable")
        candidates = candidates[np.linspace(0, len(left) - 1, min(len(left), _CANDIDATES)).astype(int)]
        inside = (tracks.bands[candidates] @ tracks.lengths.T).tocoo()
        close = inside.data >= needed[inside.col]
        candidate, track = inside.row[close], inside.col[close]
        covers = matrix(tracks.length_nm[track], candidate, track, inside.shape)
    covered = 0.0
    for number in range(1, (settings.count or size_limits.FLOWS) + 1):
        check_time()
        if not left.any() or (not settings.count and covered >= settings.coverage - 1e-9):
            return
        weight = left * (tracks.bands @ tracks.density(left))
        if settings.kind == "T" and left[candidates].any():
            best = candidates[(left[candidates] * (covers @ left)).argmax()]
        else:
            first, second = (weight / sizes, weight) if settings.kind == "D" else (weight, weight / sizes)
            best = (first * (second >= _NEARLY * second.max())).argmax()
        members = left & (tracks.lengths @ tracks.bands[[best]].toarray()[0] >= needed)
        members[best] = True
        share = float(tracks.length_nm[members].sum() / total)
        left, covered = left & ~members, covered + share
        lines = [tracks.lines[n] for n in np.flatnonzero(members)]
        yield _flow(f"F{number}", tracks.lines[best], lines, share, settings.band_nm)


def _flow(name: str, track: Floats, members: list[Floats], coverage: float, band_nm: float) -> Flow:
    """Return a flow along one track. It runs the way that most of its members do, at their mean speed."""
    line = shapely.LineString(track[:, :Z]).simplify(band_nm / 10)
    starts, ends = (line.project(shapely.points([each[place, :Z] for each in members])) for place in (0, -1))
    forwards = float((ends >= starts).mean())
    flown = sum(float(np.hypot(*np.diff(each[:, :Z], axis=0).T).sum()) for each in members)
    speed = 3600 * flown / sum(each[-1, T] - each[0, T] for each in members)
    line = line if forwards >= 0.5 else line.reverse()
    return Flow(name, line, coverage, len(members), float(speed), max(forwards, 1 - forwards))

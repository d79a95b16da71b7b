"""The problem of delays as plain arrays: who stays where, and when.

A *place* is a sector or, numbered after the sectors, a cell of the conflict grids.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from odesta.geometry.arrays import Floats, Ints, grouped, runs
from odesta.geometry.track_segments import SAME_S, Spans, T, TrackSegments, X, Y, Z

DAY_S = 86_400


@dataclass(frozen=True, eq=False)
class Stays:
    """Every stay of a flight in a place, in order of flight. A stay includes its start but not its end.

    The stays of one flight in one place do not overlap.
    """

    flight: Ints
    place: Ints
    start: Floats
    end: Floats
    sectors: int
    places: int
    limits_s: Ints
    """Each flight's longest delay."""
    period_s: int = 0
    """The time after which all traffic repeats, or 0 if it does not."""

    @classmethod
    def from_visits(cls, places: Sequence[Spans], limits_s: Ints) -> "Stays":
        """Return the stays for the visits to each sector."""
        place = np.repeat(np.arange(len(places)), [len(each.flight) for each in places])
        empty = cls(place[:0], place[:0], np.zeros(0), np.zeros(0), len(places), 0, limits_s)
        return empty.with_places(place, Spans(*map(np.concatenate, zip(*places, strict=True))), len(places))

    @property
    def flights(self) -> int:
        return len(self.limits_s)

    def with_places(self, place: Ints, visits: Spans, count: int) -> "Stays":
        """Return the stays with `count` more places, given the visits to them and the place of each."""
        start = visits.start + SAME_S  # as `Spans.peak` counts them
        real = visits.end - start > 1e-5
        old = self.flight, self.place, self.start, self.end
        new = visits.flight, place + self.places, start, visits.end
        columns = [np.r_[one, other[real]] for one, other in zip(old, new, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        flight, place, start, end = (column[order] for column in columns)
        return replace(self, flight=flight, place=place, start=start, end=end, places=self.places + count)

    def repeating(self, period_s: int) -> "Stays":
        """Return the stays with a copy of each for every repeat in which it may touch the first period.

        Within that period the counts are then complete, and outside it they are never too high.
        """
        first = np.floor(-(self.end + self.limits_s[self.flight]) / period_s).astype(np.int64) + 1
        stay, repeat = runs(first, np.ceil((period_s - self.start) / period_s).astype(np.int64) - first)
        start, end = (times[stay] + repeat * period_s for times in (self.start, self.end))
        flight, place = self.flight[stay], self.place[stay]
        return replace(self, flight=flight, place=place, start=start, end=end, period_s=period_s)

    def ends(self) -> tuple[Floats, Floats]:
        """Return when each flight's first stay starts, and when its last ends."""
        first, last = np.full(self.flights, np.inf), np.full(self.flights, -np.inf)
        np.minimum.at(first, self.flight, self.start)
        np.maximum.at(last, self.flight, self.end)
        return first, last

    def delayed(self, delays: Ints) -> "Stays":
        return replace(self, start=self.start + delays[self.flight], end=self.end + delays[self.flight])

    def visits(self, place: int) -> Spans:
        own = self.at(place)
        return Spans(self.flight[own], self.start[own] - SAME_S, self.end[own])

    @cached_property
    def by_place(self) -> tuple[Ints, Ints]:
        return grouped(self.place, self.places)

    def at(self, place: int) -> Ints:
        """Return the numbers of the stays in a place."""
        first, order = self.by_place
        return order[first[place] : first[place + 1]]

    @cached_property
    def movable(self) -> Ints:
        """The flights that enter a sector."""
        return np.unique(self.flight[self.place < self.sectors])


def grid_distance_nm(segments: TrackSegments) -> float:
    """Return the distance flown along both axes. Divided by a pitch, it is about the grid lines crossed."""
    return float(np.abs(np.diff(segments.ends[:, :, :Z], axis=1)).sum())


def cell_visits(segments: TrackSegments, pitch_nm: float, shift: float) -> tuple[Ints, Spans, int]:
    """Return (each visit's cell, visits, number of cells) on a grid shifted by a share of its pitch."""
    points = segments.ends[:, :, :Z] / pitch_nm + shift
    each, shares = [np.arange(len(segments))], [np.zeros(len(segments))]
    for axis in (X, Y):
        low, high = np.floor(np.sort(points[:, :, axis])).astype(np.int64).T
        segment, line = runs(low + 1, high - low)
        each.append(segment)
        start, end = points[segment, :, axis].T
        shares.append((line - start) / (end - start))
    order = np.lexsort((np.concatenate(shares), np.concatenate(each)))
    segment, near = np.concatenate(each)[order], np.concatenate(shares)[order]
    far = np.where(np.r_[np.diff(segment) == 0, False], np.roll(near, -1), 1.0)
    segment, near, far = segment[far > near], near[far > near], far[far > near]
    origin = points[segment, 0]
    squares = np.floor(origin + (points[segment, 1] - origin) * ((near + far) / 2)[:, None])
    cells, cell = np.unique(squares @ (1, 1e7), return_inverse=True)
    begins, takes = segments.ends[segment, 0, T], segments.ends[segment, 1, T] - segments.ends[segment, 0, T]
    flight, start, end = segments.flight[segment], begins + near * takes, begins + far * takes
    new_visit = (np.diff(flight) != 0) | (np.diff(cell) != 0) | (start[1:] > end[:-1] + SAME_S)
    firsts = np.flatnonzero(np.r_[True, new_visit])
    return cell[firsts], Spans(flight[firsts], start[firsts], np.maximum.reduceat(end, firsts)), len(cells)

"""From flights and routes to a landing problem.

A flight's ground speed depends only on its class and its distance to go. So two flights keep their gap at
every point that they share just if their landings are a certain time apart: the gap, plus the most that
the follower needs longer than the leader from any such point to the runway. That excess is its *lag*.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.size_limits import AIRSPACE_SPAN_NM
from odesta.case.traffic_tables import ScheduleSettings, Speeds
from odesta.formats.wake_classes import WAKES
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import TOUCH_NM, shared_lengths
from odesta.rules.arrival_times.landings import Landings

_STEP_NM, _SAMPLE_NM = 0.02, 0.5
_SAME_S = 0.01
"""A gap may be this much too short, which covers the rounding of written coordinates."""


class Pace:
    """The flying times of the wake classes. In its results, the classes are the last axes."""

    def __init__(self, speeds: Speeds) -> None:
        tables = [np.transpose(getattr(speeds, wake)) for wake in WAKES]
        changing_nm = np.arange(0, max(nm[-1] for nm, _ in tables) + _STEP_NM, _STEP_NM)
        self._nm = np.r_[changing_nm, changing_nm[-1] + 10 * AIRSPACE_SPAN_NM]
        middles, steps = (self._nm[1:] + self._nm[:-1]) / 2, np.diff(self._nm)
        self._left_s = np.array(
            [np.r_[0, np.cumsum(3600 * steps / np.interp(middles, *each))] for each in tables]
        )
        self._lags_s = np.maximum.accumulate(self._left_s[None] - self._left_s[:, None], axis=2)

    @property
    def is_ordered(self) -> bool:
        """Whether of any two classes one is never the faster. A longer route then needs no shorter gaps."""
        slower = np.diff(self._left_s[None] - self._left_s[:, None], axis=2)
        return bool(((slower >= -1e-9).all(axis=2) | (slower <= 1e-9).all(axis=2)).all())

    def left_s(self, to_go_nm: Any) -> Floats:
        """Return the seconds to the threshold."""
        return np.stack([np.interp(to_go_nm, self._nm, each) for each in self._left_s], axis=-1)

    def lags_in_tree(self, shared_nm: Floats) -> Floats:
        """Return the lags by leader's and follower's class, for routes that share their last so many NM."""
        step = np.minimum(np.searchsorted(self._nm, shared_nm, "right") - 1, len(self._nm) - 2)
        left_s = self.left_s(shared_nm)
        return np.maximum(
            np.moveaxis(self._lags_s[:, :, step], (0, 1), (-2, -1)), left_s[..., None, :] - left_s[..., None]
        )

    def lags_on_lines(self, lines: Sequence[shapely.LineString]) -> Floats:
        """Return the lags for any routes to one runway, which may also cross, or part and meet again."""
        lags = np.zeros((len(lines), len(lines), len(WAKES), len(WAKES)))
        for one, other in combinations_with_replacement(range(len(lines)), 2):
            lags[one, other], lags[other, one] = _lags_of_pair(self, lines[one], lines[other])
        return lags


@lru_cache(8)
def pace_of(speeds: Speeds) -> Pace:
    return Pace(speeds)


@lru_cache(20_000)
def _lags_of_pair(pace: Pace, one: shapely.LineString, other: shapely.LineString) -> tuple[Floats, Floats]:
    """Return the lags where the leader is on the first of two routes, and where it is on the second."""
    in_tree = pace.lags_in_tree(shared_lengths([one.reverse(), other.reverse()])[0, 1])
    corners = shapely.get_coordinates([one.segmentize(_SAMPLE_NM), other, one.intersection(other)])
    places = shapely.points(corners)
    places = places[
        shapely.dwithin(places, one, TOUCH_NM / 10) & shapely.dwithin(places, other, TOUCH_NM / 10)
    ]
    first, second = (pace.left_s(line.length - line.project(places)) for line in (one, other))
    lags = second[:, None, :] - first[:, :, None]
    ahead, behind = lags.max(axis=0, initial=-np.inf), (-lags).max(axis=0, initial=-np.inf).T
    return np.maximum(in_tree, ahead), np.maximum(in_tree, behind)


@dataclass(frozen=True, eq=False)
class Timetable:
    """Flights in their planned order, with the rules for their schedule."""

    settings: ScheduleSettings
    entry: Ints
    """The number of each flight's entry in the case."""
    time_s: Ints
    wake: Ints

    @classmethod
    def of(cls, problem: Problem) -> "Timetable":
        numbers = {name: number for number, name in enumerate(problem.demand)}
        rows = [(numbers[each.entry], each.time_s, WAKES.index(each.wake)) for each in problem.flights]
        return cls(problem.case.schedule, *np.array(rows, np.int64).reshape(-1, 3).T)

    @property
    def pace(self) -> Pace:
        return pace_of(self.settings.speeds_kt)

    def first(self, count: int) -> "Timetable":
        """Return the timetable of the flights that are listed first, put in their order of time."""
        own = np.argsort(self.time_s[:count], kind="stable")
        return replace(self, entry=self.entry[own], time_s=self.time_s[own], wake=self.wake[own])

    def landings(self, route: Ints, lengths_nm: Floats, lags_s: Floats, play_nm: Any = 0.0) -> Landings:
        """Return the problem of the flights whose `route` is a number from 0 up.

        With `play_nm`, its schedules also hold if each route is up to so much longer or shorter.
        """
        settings, flights = self.settings, np.flatnonzero(route >= 0)
        kinds, kind = np.unique(route[flights] * len(WAKES) + self.wake[flights], return_inverse=True)
        own_route, wake = np.divmod(kinds, len(WAKES))
        least_s, flying_s, most_s = (
            self.pace.left_s(lengths_nm + side * play_nm)[own_route, wake] for side in (-1, 0, 1)
        )
        by_class = np.array(
            [[max(settings.gap_s, settings.wake_gap_s.get(a + b, 0)) for b in WAKES] for a in WAKES]
        )
        gaps_s = (lags_s + by_class)[own_route[:, None], own_route, wake[:, None], wake]
        # Flights pass their entries at whole seconds, so the gap between those times is rounded up.
        changes_s = np.where(
            own_route[:, None] == own_route, flying_s[:, None] - flying_s, most_s[:, None] - least_s
        )
        whole_s = flying_s.round().astype(np.int64)
        gaps_s = np.ceil(gaps_s + changes_s - _SAME_S).astype(np.int64) - (whole_s[:, None] - whole_s)
        wanted_s = self.time_s[flights] + whole_s[kind]
        return Landings(
            flights, self.entry[flights], kind, wanted_s, gaps_s, int(settings.early_s), int(settings.late_s)
        )

    def routes_of(self, entries: Sequence[int]) -> Ints:
        """Return each flight's place in a list of entries, or -1 if its own is not there."""
        places = np.full(max([*entries, self.entry.max(initial=0)]) + 1, -1)
        places[list(entries)] = np.arange(len(entries))
        return places[self.entry]

    def in_tree(self, entries: Sequence[int], shared_nm: Floats) -> Landings:
        """Return the problem of some entries' flights, given how far each two routes run together."""
        return self.landings(self.routes_of(entries), np.diag(shared_nm), self.pace.lags_in_tree(shared_nm))

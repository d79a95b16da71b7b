"""The method `chord`: a straight cut that balances the average and the peak count at once.

For each bearing one chord balances the average. As it turns by 180 degrees the two sides change places, and
the difference of their peaks moves in steps of one, so it passes through 0 (Sedov, Polishchuk and Josefsson).
"""

from collections import deque
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from odesta.geometry.arrays import Floats
from odesta.geometry.segments import acute
from odesta.search.clock import Clock
from odesta.search.state import Search
from odesta.sectors.tracks.region import Region, Volume, across, design_of_volumes, halves

_STEP_DEG, _END_DEG, _FINEST_DEG = 1.0, 0.05, 1e-6
_COARSE_STEP_DEG, _MANY_LEGS = 6.0, 1_000_000
_EXACT = 1e-6
_TASK = 16


class Chord(NamedTuple):
    bearing_deg: float
    offset: float
    excess: int
    """The left side's peak less the right's, each times the other's count of sectors."""
    steady: bool
    """Whether the peaks are the same when counted at whole seconds."""
    exact: bool
    """Whether the average is balanced, which traffic right on the chord can prevent."""


class _Turning:
    """The balanced chords of a region, with `left` of its `count` sectors on their left."""

    def __init__(self, region: Region, left: int, count: int) -> None:
        self._region, self._left, self._right = region, left, count - left
        self._round_deg = 180 if 2 * left == count else 360

    def at(self, bearing_deg: float) -> Chord:
        segments, normal, share = (
            self._region.segments,
            across(bearing_deg),
            self._left / (self._left + self._right),
        )
        offset = segments.offset(normal, share)
        one, other = map(segments.visits_within, halves(normal, offset))
        peaks = one.peak(), other.peak()
        exact = abs(one.seconds / segments.seconds - share) < _EXACT
        return Chord(
            bearing_deg,
            offset,
            peaks[0] * self._right - peaks[1] * self._left,
            peaks == (one.peak(1), other.peak(1)),
            exact,
        )

    def chords(self, clock: Clock) -> list[Chord]:
        """At every step, and closer where a balanced range begins or ends or must lie."""
        step = _COARSE_STEP_DEG if len(self._region.segments) > _MANY_LEGS else _STEP_DEG
        wanted, found = np.arange(0, self._round_deg + step / 2, step), list[Chord]()
        while len(wanted):
            tasks = np.array_split(wanted, max(len(wanted) // _TASK, 2))
            found = sorted(
                found
                + [
                    c
                    for part in clock.map(lambda task: list(map(self.at, task.tolist())), tasks)
                    for c in part
                ]
            )
            least = min(abs(chord.excess) for chord in found)
            wanted = np.array(
                [
                    (one.bearing_deg + other.bearing_deg) / 2
                    for one, other in pairwise(found)
                    if (gap := other.bearing_deg - one.bearing_deg) > _FINEST_DEG
                    and (
                        (one.excess * other.excess < 0 and (gap > _END_DEG or self._round_deg == 180))
                        or (gap > _END_DEG and (abs(one.excess) == least) != (abs(other.excess) == least))
                    )
                ]
            )
        return found


def _ranges(chords: list[Chord]) -> list[list[Chord]]:
    """The unbroken runs of those whose peaks are most nearly balanced."""
    least = min(abs(chord.excess) for chord in chords)
    return [list(group) for best, group in groupby(chords, lambda chord: abs(chord.excess) == least) if best]


def _candidates(chords: list[Chord], parent_deg: float | None) -> Iterator[Chord]:
    """Best first: the middle of the widest range, or the chord most nearly square to its parent."""
    depth = {
        chord: min(chord.bearing_deg - group[0].bearing_deg, group[-1].bearing_deg - chord.bearing_deg)
        for group in _ranges(chords)
        for chord in group
    }

    def rank(chord: Chord) -> tuple[bool, int, bool, float]:
        angle = (
            depth.get(chord, 0)
            if parent_deg is None
            else acute(np.array(chord.bearing_deg), np.array(parent_deg))
        )
        return not chord.exact, abs(chord.excess), not chord.steady, -float(angle)

    return iter(sorted(chords, key=rank))


def _choice(
    region: Region, chords: list[Chord], parent_deg: float | None, junctions: Floats, apart_nm: float
) -> tuple[Chord, list[Volume], Floats] | None:
    """The best that leaves two polygons; among equally balanced ones, one that keeps off the junctions."""
    first = None
    for chord in _candidates(chords, parent_deg):
        if first and (chord.exact, abs(chord.excess)) != (first[0].exact, abs(first[0].excess)):
            break
        normal = across(chord.bearing_deg)
        sides = [side for planes in halves(normal, chord.offset) if (side := region.volume.within(planes))]
        if len(sides) == 2:
            corners = shapely.get_coordinates(sides[0].polygon)
            ends = corners[np.abs(corners @ normal[:2] - chord.offset) < 1e-6]
            if np.linalg.norm(ends[:, None] - junctions, axis=2).min(initial=np.inf) >= apart_nm:
                return chord, sides, ends
            first = first or (chord, sides, ends)
    return first


def design_by_chords(search: Search) -> None:
    """The method `chord`."""
    search.stage, problem, junctions, done, exact = "chords", search.problem, np.empty((0, 2)), [], True
    waiting = deque[tuple[Region, int, float | None]]([(Region.whole(problem), problem.sector_count, None)])
    record: list[dict[str, object]] = []
    search.details["chords"] = lambda: tuple(record) if search.best else ()
    while waiting:
        region, count, parent_deg = waiting.popleft()
        if count == 1:
            done.append(region.volume)
            continue
        chords = _Turning(region, count // 2, count).chords(search.clock) if len(region.segments) else []
        if not (
            choice := _choice(region, chords, parent_deg, junctions, problem.case.cuts.junction_nm)
            if chords
            else None
        ):
            search.notes.append(
                'No balanced chord leaves two connected sectors; method = "conforming" can bend its cuts.'
            )
            return
        chord, sides, ends = choice
        junctions, exact = np.vstack([junctions, ends]), exact and chord.exact
        ranges = [[round(each[0].bearing_deg, 3), round(each[-1].bearing_deg, 3)] for each in _ranges(chords)]
        balanced = not min(abs(each.excess) for each in chords)
        record.append(
            {"sectors": count, "bearing_deg": chord.bearing_deg, "ranges_deg": ranges, "balanced": balanced}
        )
        for side, planes, share in zip(
            sides,
            halves(across(chord.bearing_deg), chord.offset),
            (count // 2, count - count // 2),
            strict=True,
        ):
            waiting.append((Region(side, region.segments.within(planes)), share, chord.bearing_deg))
    search.notes += [] if exact else ["Traffic right on a chord keeps the averages from being equal."]
    search.incumbent.unsettled = not exact
    search.incumbent.raise_bound(0)
    search.offer(design_of_volumes(problem, done))

"""The method `chord`: a straight cut that balances the average and the peak count at once.

For each bearing one chord balances the average. As it turns by 180 degrees the two sides change places, and
the difference of their peaks moves in steps of one, so it passes through 0 (Sedov, Polishchuk and Josefsson).
"""

from collections import deque
from collections.abc import Iterator
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from odesta.geometry.arrays import Floats
from odesta.geometry.segments import acute
from odesta.rules.conforming import junction_rule
from odesta.search.clock import Clock
from odesta.search.state import Search
from odesta.sectors.tracks.region import Region, Volume, across, design_of_volumes, halves

_STEP_DEG, _END_DEG, _FINEST_DEG = 1.0, 0.05, 1e-6
_COARSE_STEP_DEG, _MANY_LEGS = 6.0, 1_000_000
_EXACT = 1e-6
_CHORDS_PER_TASK = 16
_NO_CHORD = 'No balanced chord leaves two connected sectors; method = "conforming" can bend its cuts.'


class Chord(NamedTuple):
    """A straight cut that balances the average count, and how well it balances the peak."""

    bearing_deg: float
    offset: float
    excess: int
    """The left side's peak less the right's, each multiplied by the other side's count of sectors."""
    steady: bool
    """Whether the peaks are the same when counted at whole seconds."""
    exact: bool
    """Whether the average is balanced, which traffic right on the chord can prevent."""


class _ChordSweep:
    """The balanced chords of a region, with `left` of its `count` sectors on their left."""

    def __init__(self, region: Region, left: int, count: int) -> None:
        self._region, self._left, self._right = region, left, count - left
        self._round_deg = 180 if 2 * left == count else 360

    def at(self, bearing_deg: float) -> Chord:
        segments, normal = self._region.segments, across(bearing_deg)
        share = self._left / (self._left + self._right)
        offset = segments.offset(normal, share)
        one, other = map(segments.visits_within, halves(normal, offset))
        peaks = one.peak(), other.peak()
        excess = peaks[0] * self._right - peaks[1] * self._left
        steady = peaks == (one.peak(1), other.peak(1))
        exact = abs(one.seconds / segments.seconds - share) < _EXACT
        return Chord(bearing_deg, offset, excess, steady, exact)

    def chords(self, clock: Clock) -> list[Chord]:
        """Return a chord at every step of bearing, and more where a balanced range ends or must lie."""
        step = _COARSE_STEP_DEG if len(self._region.segments) > _MANY_LEGS else _STEP_DEG
        wanted, found = np.arange(0, self._round_deg + step / 2, step), list[Chord]()
        while len(wanted):
            tasks = np.array_split(wanted, max(len(wanted) // _CHORDS_PER_TASK, 2))
            batches = clock.map(lambda task: list(map(self.at, task.tolist())), tasks)
            found = sorted(chain(found, *batches))
            wanted = np.array(list(self._bisections(found)))
        return found

    def _bisections(self, chords: list[Chord]) -> Iterator[float]:
        """Yield a bearing between each two neighbours where the excess changes sign or a range ends."""
        least = min(abs(chord.excess) for chord in chords)
        finest = _FINEST_DEG if self._round_deg == 180 else _END_DEG
        for one, other in pairwise(chords):
            gap = other.bearing_deg - one.bearing_deg
            range_ends = (abs(one.excess) == least) != (abs(other.excess) == least)
            if (one.excess * other.excess < 0 and gap > finest) or (range_ends and gap > _END_DEG):
                yield (one.bearing_deg + other.bearing_deg) / 2


def _balanced_ranges(chords: list[Chord]) -> list[list[Chord]]:
    """Return the unbroken ranges of the chords whose peaks are most nearly balanced."""
    least = min(abs(chord.excess) for chord in chords)
    return [list(group) for best, group in groupby(chords, lambda chord: abs(chord.excess) == least) if best]


def _candidates(chords: list[Chord], parent_deg: float | None) -> list[Chord]:
    """Sort chords by balance, then by how square they are to the parent chord or how deep in a range."""
    depth: dict[Chord, float] = {}
    for group in _balanced_ranges(chords):
        low, high = group[0].bearing_deg, group[-1].bearing_deg
        depth |= {chord: min(chord.bearing_deg - low, high - chord.bearing_deg) for chord in group}

    def rank(chord: Chord) -> tuple[bool, int, bool, float]:
        bearing = np.array(chord.bearing_deg)
        angle = depth.get(chord, 0) if parent_deg is None else acute(bearing, np.array(parent_deg))
        return not chord.exact, abs(chord.excess), not chord.steady, -float(angle)

    return sorted(chords, key=rank)


def _choose(
    region: Region, chords: list[Chord], parent_deg: float | None, junctions: Floats, apart_nm: float
) -> tuple[Chord, list[Volume], Floats] | None:
    """Return the best chord with two one-piece sides, those sides, and its ends. Ties avoid junctions."""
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


def _description(chord: Chord, chords: list[Chord], count: int) -> dict[str, object]:
    """Return what the result's `chords` says of the one that was chosen for `count` sectors."""
    ranges = [[round(each[end].bearing_deg, 3) for end in (0, -1)] for each in _balanced_ranges(chords)]
    balanced = any(not each.excess for each in chords)
    return {"sectors": count, "bearing_deg": chord.bearing_deg, "ranges_deg": ranges, "balanced": balanced}


def design_by_chords(search: Search) -> None:
    """Run the method `chord`: halve the airspace with balanced chords until it has enough sectors."""
    search.stage, problem = "chords", search.problem
    junctions, done, exact = np.empty((0, 2)), [], True
    waiting = deque[tuple[Region, int, float | None]]([(Region.whole(problem), problem.sector_count, None)])
    record: list[dict[str, object]] = []
    search.details["chords"] = lambda: tuple(record) if search.best else ()
    while waiting:
        region, count, parent_deg = waiting.popleft()
        if count == 1:
            done.append(region.volume)
            continue
        chords = _ChordSweep(region, count // 2, count).chords(search.clock) if len(region.segments) else []
        choice = chords and _choose(region, chords, parent_deg, junctions, junction_rule.limit(problem.case))
        if not choice:
            search.notes.append(_NO_CHORD)
            return
        chord, sides, ends = choice
        junctions, exact = np.vstack([junctions, ends]), exact and chord.exact
        record.append(_description(chord, chords, count))
        cut, counts = halves(across(chord.bearing_deg), chord.offset), (count // 2, count - count // 2)
        for side, planes, share in zip(sides, cut, counts, strict=True):
            waiting.append((Region(side, region.segments.within(planes)), share, chord.bearing_deg))
    search.notes += [] if exact else ["Traffic right on a chord keeps the averages from being equal."]
    search.incumbent.unsettled = not exact
    search.incumbent.raise_bound(0)
    search.offer(design_of_volumes(problem, done))

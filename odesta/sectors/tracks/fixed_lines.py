"""The best binary partition by a few fixed lines, by dynamic programming.

A subproblem is the part of the airspace between two lines of each direction, and a number of sectors. It is
held as the set of the lines' cells that it has, so that equal parts are solved once.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from odesta.case.schema import Case
from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import NO_PLANES
from odesta.rules.sectors import aspect_rule
from odesta.rules.workload import aspects
from odesta.search.clock import Clock
from odesta.sectors.tracks.region import Region, Volume, across, halves

_BETTER = 1 - 1e-9

Partition = tuple[float, tuple[int, ...]]
"""A partition's greatest workload, and the cells of each of its sectors as a bit set."""


class FixedLinePartitions:
    """The partitions by fixed lines. Those of each direction cut the traffic into `cuts.steps` shares."""

    def __init__(self, whole: Region, case: Case, clock: Clock) -> None:
        self._whole, self._clock = whole, clock
        self._by_peak, self._min_aspect = case.cuts.workload == "peak", aspect_rule.limit(case)
        normals = [across(180 * number / case.cuts.directions) for number in range(case.cuts.directions)]
        shares = [step / case.cuts.steps for step in range(1, case.cuts.steps)]
        self._lines = [halves(n, whole.segments.offset(n, share)) for n in normals for share in shares]
        cells = [(whole.volume.polygon.convex_hull, whole.segments, 0)]
        for number, sides in enumerate(self._lines):
            clock.check()
            cells = [
                (part.polygon, segments.within(planes), lefts | (not side) << number)
                for polygon, segments, lefts in cells
                for side, planes in enumerate(sides)
                if (part := Volume(polygon).within(planes))
            ]
        self._lefts = [
            sum((lefts >> n & 1) << cell for cell, (_, _, lefts) in enumerate(cells))
            for n in range(len(self._lines))
        ]
        self._seconds = np.array([segments.seconds for _, segments, _ in cells])
        self.all_cells = (1 << len(cells)) - 1
        self._solved: dict[tuple[int, int], Partition] = {}
        self._at_least: dict[tuple[int, int], float] = {}
        self.load, self.volume = cache(self._load), cache(self._volume)

    def _planes(self, cells: int) -> Floats:
        lines = zip(self._lines, self._lefts, strict=True)
        sides = (line[not cells & lefts] for line, lefts in lines if cells & lefts in (0, cells))
        return np.vstack([NO_PLANES, *sides])

    def _load(self, cells: int) -> float:
        """Return the workload of some cells: their peak count, or the seconds flown in them."""
        if self._by_peak:
            return self._whole.segments.visits_within(self._planes(cells)).peak()
        packed = np.frombuffer(cells.to_bytes(len(self._seconds) // 8 + 1, "little"), np.uint8)
        bits = np.unpackbits(packed, bitorder="little")
        return float(bits[: len(self._seconds)] @ self._seconds)

    def _volume(self, cells: int) -> Volume | None:
        """Return the volume of some cells, or None if it is not one polygon or is too thin for a sector."""
        volume = self._whole.volume.within(self._planes(cells))
        return volume if volume and aspects(volume.polygon)[0] >= self._min_aspect else None

    def _lower_bound(self, cells: int, count: int) -> float:
        share = self.load(cells) / count
        return max(math.ceil(share) if self._by_peak else share, self._at_least.get((cells, count), 0))

    def _splits(self, cells: int) -> Iterator[tuple[int, int]]:
        left_parts = dict.fromkeys(cells & lefts for lefts in self._lefts)
        return ((left, cells ^ left) for left in left_parts if left not in (0, cells))

    def best(
        self, cells: int, count: int, below: float, on_better: Callable[[Partition], None] = lambda _: None
    ) -> Partition | None:
        """Return the best partition of some cells, or None if its greatest workload is not under `below`."""
        if known := self._solved.get((cells, count)):
            return known if known[0] < below else None
        if self._lower_bound(cells, count) >= below:
            return None
        self._clock.check()
        found: Partition | None = (self.load(cells), (cells,)) if count == 1 and self.volume(cells) else None
        ways = [
            (max(self._lower_bound(one, share), self._lower_bound(other, count - share)), one, other, share)
            for one, other in (self._splits(cells) if count > 1 else ())
            for share in range(1, count)
        ]
        for bound, one, other, share in sorted(ways):
            ceiling = found[0] * _BETTER if found else below
            if bound >= ceiling:
                break
            first = self.best(one, share, ceiling)
            if first and (second := self.best(other, count - share, ceiling)):
                on_better(found := (max(first[0], second[0]), first[1] + second[1]))
        if found:
            self._solved[cells, count] = found
        else:
            self._at_least[cells, count] = below
        return found

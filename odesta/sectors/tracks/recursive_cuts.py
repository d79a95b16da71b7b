"""Recursive cuts with equal averages: a greedy tree, whose worst branches are then cut again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.random import Generator

from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import NO_PLANES, Z
from odesta.rules.sectors import aspect_rule
from odesta.rules.workload import aspects
from odesta.search.state import Search
from odesta.sectors.tracks import balanced_cuts
from odesta.sectors.tracks.balanced_cuts import BalancedCut
from odesta.sectors.tracks.region import PEAK_POWER, Region, Volume, design_of_volumes

_SAMPLE_LEGS, _FEW_LEGS, _FEW_SECTORS = 100_000, 20_000, 4
"""Cuts are compared on a sample of the legs, which is smaller while a region is to have many sectors."""
_BEARINGS, _MORE_BEARINGS, _PIES = 12, 36, 4
_LEVEL_BONUS = 0.9
"""Factor on the expected peak of a cut by altitude, so that it is taken unless it is clearly worse."""
_RECUT_SECTORS = 8
_PATIENCE = 30
_LEAST_WORK = 3e6
"""Least work budget for cutting again, in legs cut. Half the first tree's work is allowed if that is more."""


@dataclass(eq=False)
class Node:
    """A volume in the tree of cuts, which is to hold `count` sectors."""

    volume: Volume
    count: int
    planes: Floats
    """The planes that cut the volume out of the whole airspace."""
    peak: int = 0
    """The peak count of a sector. It stays 0 for a node that is to be cut further."""
    parts: list["Node"] = field(default_factory=list)

    def leaf_paths(self) -> Iterator[list["Node"]]:
        """Yield the path from this node down to each leaf."""
        yield from ([self, *path] for part in self.parts for path in part.leaf_paths())
        if not self.parts:
            yield [self]


_Task = tuple[Node, Region, tuple[int, ...]]
"""A node to cut, its region, and its key for random draws: the attempt, then the path down to the node."""


class RecursiveCutter:
    """The search for a tree of balanced cuts with legal sectors and the least greatest peak."""

    def __init__(self, search: Search, whole: Region, count: int) -> None:
        self._search, self._whole, self._settings = search, whole, search.case.cuts
        self.root = Node(whole.volume, count, NO_PLANES)
        self._min_aspect, self._work = aspect_rule.limit(search.case), 0

    def _fault(self, leaf: Node) -> tuple[float, int]:
        """Return how far a leaf is from being a legal sector, and its peak."""
        too_thin = max(self._min_aspect - float(aspects(leaf.volume.polygon)[0]), 0)
        return leaf.count - 1 + too_thin, leaf.peak

    def _faults(self, node: Node) -> list[tuple[float, int]]:
        return sorted((self._fault(path[-1]) for path in node.leaf_paths()), reverse=True)

    def search(self) -> None:
        """Grow a tree, cut again above its worst leaves, and offer each better tree that is legal."""
        self._grow(self.root, self._whole, (0,))
        budget, self._work = max(_LEAST_WORK, self._work / 2), 0
        idle, attempt, offered = 0, 0, None
        while True:
            faults = {path[-1]: self._fault(path[-1]) for path in self.root.leaf_paths()}
            illegal, peak = worst = max(faults.values())
            if not illegal and (offered is None or peak < offered):
                offered, self._work = peak, self._work + len(self._whole.segments)
                self._search.offer(design_of_volumes(self._search.problem, [leaf.volume for leaf in faults]))
            spent = idle >= _PATIENCE * (3 if illegal else 1) or (self._work > budget and not illegal)
            if spent or self.root.count == 1 or self._search.incumbent.proven:
                return
            attempt += 1
            rng = self._search.rng(5, attempt)
            paths = [path for path in self.root.leaf_paths() if faults[path[-1]] == worst]
            above = [node for node in paths[rng.integers(len(paths))] if node.count > 1]
            most = _RECUT_SECTORS * (2 if illegal else 1)
            small = [node for node in above if node.count <= most] or above[-1:]
            old = small[rng.integers(len(small))]
            new = Node(old.volume, old.count, old.planes)
            near = self._whole.segments.inside(old.volume.polygon.buffer(1).envelope)
            self._grow(new, Region(old.volume, near.within(old.planes)), (attempt,))
            before, after = self._faults(old), self._faults(new)
            idle = 0 if after.count(worst) < before.count(worst) and after < before else idle + 1
            if after <= before:
                old.parts = new.parts

    def _grow(self, node: Node, region: Region, key: tuple[int, ...]) -> None:
        """Cut a node down to its sectors, a whole depth of the tree at a time so that all cores have work."""
        waiting = [(node, region, key)]
        while waiting:
            self._work += sum(len(region.segments) for _, region, _ in waiting)
            steps = self._search.clock.map(self._split, [waiting.pop() for _ in list(waiting)])
            waiting = [each for step in steps for each in step]

    def _split(self, task: _Task) -> list[_Task]:
        """Give a node the best cut that can be made, and return the tasks for its parts."""
        node, region, key = task
        if node.count == 1 or not len(region.segments):
            node.peak = region.peak
            return []
        rng = self._search.rng(6, *key)
        legs = _SAMPLE_LEGS if node.count <= _FEW_SECTORS else _FEW_LEGS
        sample = Region(region.volume, region.segments.thinned(legs))
        ranked: list[tuple[tuple[float, float], BalancedCut]] = []
        for batch in self._candidate_cuts(sample, node.count, rng):
            tried = ((self._rank(sample, cut, rng if key[0] else None), cut) for cut in batch)
            ranked += [(rank, cut) for rank, cut in tried if rank]
            ranked.sort(key=lambda each: each[0])
            if ranked and not ranked[0][0][0]:
                break
        for _, cut in ranked:
            if made := self._parts_of(region, cut):
                counted = zip(made, cut.counts, strict=True)
                node.parts = [Node(volume, n, np.vstack([node.planes, own])) for (own, volume), n in counted]
                regions = (Region(volume, region.segments.within(planes)) for planes, volume in made)
                return [(part, next(regions), (*key, number)) for number, part in enumerate(node.parts)]
        return []

    def _candidate_cuts(self, region: Region, count: int, rng: Generator) -> Iterator[list[BalancedCut]]:
        """Yield cuts in batches. The next batch is only tried if no cut so far keeps the aspect."""
        kind, segments, tolerance = self._settings.kind, region.segments, self._settings.level_tolerance
        by_level = balanced_cuts.level(region.volume, segments, count, tolerance)
        levels = list(by_level) if self._settings.altitude else []
        straight = partial(balanced_cuts.binary, count, rng=rng)
        if kind == "wheel":
            yield [*levels, *balanced_cuts.wheels(segments, count, _PIES, rng)]
        if kind in ("pie", "wheel"):
            yield [*levels, *balanced_cuts.pies(segments, count, 3 * _PIES, rng)]
        pies = _PIES * (kind == "mixed" and not self._search.trial)
        yield [*levels, *straight(_BEARINGS), *balanced_cuts.pies(segments, count, pies, rng)]
        yield [*straight(_MORE_BEARINGS), *straight(_BEARINGS * (count > 3), left=count // 3)]

    def _parts_of(self, region: Region, cut: BalancedCut) -> list[tuple[Floats, Volume]] | None:
        """Return each part's planes and volume, or None unless the parts are balanced single polygons."""
        parts = cut.planes(region.segments)
        if not parts or cut.error(region.segments, parts) > cut.tolerance:
            return None
        made = [(planes, volume) for planes in parts if (volume := region.volume.within(planes))]
        return made if len(made) == len(parts) else None

    def _rank(self, region: Region, cut: BalancedCut, rng: Generator | None) -> tuple[float, float] | None:
        """Return by how much a cut's parts are too thin, and a score for the peaks that they promise."""
        self._search.clock.check()
        if not (made := self._parts_of(region, cut)):
            return None
        counts = np.array(cut.counts)
        thin = np.maximum(self._min_aspect + 1e-4 - aspects([volume.polygon for _, volume in made]), 0).max()
        peaks = np.array([region.segments.visits_within(planes).peak() for planes, _ in made])
        expected = peaks / counts**PEAK_POWER * (_LEVEL_BONUS if made[0][0][0, Z] else 1)
        noise = rng.uniform(1, 1.15) if rng and counts.max() > 1 else 1
        return float(thin), float(expected.max() + 0.1 * expected.mean()) * noise

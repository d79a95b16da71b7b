"""Recursive cuts with equal averages: a greedy tree, whose worst branches are then cut again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import NO_PLANES, Z
from odesta.rules.workload import aspects
from odesta.search.state import Search
from odesta.sectors.tracks import balanced_cuts
from odesta.sectors.tracks.balanced_cuts import BalancedCut
from odesta.sectors.tracks.region import PEAK_POWER, Region, Volume, design_of_volumes

_SAMPLE_LEGS, _FEW_LEGS, _FEW_SECTORS = 100_000, 20_000, 4
"""Cuts are compared on a sample of the flights. It is small where the sectors' peaks are still far off."""
_BEARINGS, _MORE_BEARINGS, _PIES = 12, 36, 4
_LEVEL_BONUS = 0.9
"""Where cuts by altitude are asked for, one is taken unless it is clearly worse."""
_RECUT_SECTORS = 8
_PATIENCE = 30
_LEAST_WORK = 3e6
"""In legs that are cut. Cutting again may take this much, or half as much as the first tree."""


@dataclass(eq=False)
class Node:
    volume: Volume
    count: int
    planes: Floats
    """Those that cut it out of the whole."""
    peak: int = 0
    """Only a sector has one."""
    parts: list["Node"] = field(default_factory=list)

    def leaves(self) -> Iterator[list["Node"]]:
        """The path down to each."""
        yield from ([self, *path] for part in self.parts for path in part.leaves())
        if not self.parts:
            yield [self]


class RecursiveCutter:
    def __init__(self, search: Search, whole: Region, count: int) -> None:
        self._search, self._whole, self._rules = search, whole, search.case.cuts
        self.root = Node(whole.volume, count, NO_PLANES)
        self._work = 0

    def _fault(self, leaf: Node) -> tuple[float, int]:
        """How far a leaf is from being a legal sector, and its peak."""
        return leaf.count - 1 + max(
            self._rules.min_aspect - float(aspects(leaf.volume.polygon)[0]), 0
        ), leaf.peak

    def _faults(self, node: Node) -> list[tuple[float, int]]:
        return sorted((self._fault(path[-1]) for path in node.leaves()), reverse=True)

    def search(self) -> None:
        """Offers the run each better tree that is legal."""
        self._grow(self.root, self._whole, (0,))
        budget, self._work = max(_LEAST_WORK, self._work / 2), 0
        idle, attempt, offered = 0, 0, None
        while True:
            faults = {path[-1]: self._fault(path[-1]) for path in self.root.leaves()}
            worst = max(faults.values())
            if not worst[0] and (offered is None or worst[1] < offered):
                offered, self._work = worst[1], self._work + len(self._whole.segments)
                self._search.offer(
                    design_of_volumes(self._search.problem, [leaf.volume for leaf in faults]), (None, None)
                )
            if (
                idle >= _PATIENCE * (3 if worst[0] else 1)
                or (self._work > budget and not worst[0])
                or self.root.count == 1
                or self._search.incumbent.proven
            ):
                return
            attempt, rng = attempt + 1, self._search.rng(5, attempt + 1)
            paths = [path for path in self.root.leaves() if faults[path[-1]] == worst]
            above = [node for node in paths[rng.integers(len(paths))] if node.count > 1]
            small = [
                node for node in above if node.count <= _RECUT_SECTORS * (2 if worst[0] else 1)
            ] or above[-1:]
            old = small[rng.integers(len(small))]
            new = Node(old.volume, old.count, old.planes)
            near = self._whole.segments.inside(old.volume.polygon.buffer(1).envelope)
            self._grow(new, Region(old.volume, near.within(old.planes)), (attempt,))
            before, after = self._faults(old), self._faults(new)
            idle = 0 if after.count(worst) < before.count(worst) and after < before else idle + 1
            if after <= before:
                old.parts = new.parts

    def _grow(self, node: Node, region: Region, task: tuple[int, ...]) -> None:
        """Level by level, so that all cores have work."""
        waiting = [(node, region, task)]
        while waiting:
            self._work += sum(len(region.segments) for _, region, _ in waiting)
            steps = self._search.clock.map(
                lambda each: self._split(*each), [waiting.pop() for _ in list(waiting)]
            )
            waiting = [each for step in steps for each in step]

    def _split(
        self, node: Node, region: Region, task: tuple[int, ...]
    ) -> list[tuple[Node, Region, tuple[int, ...]]]:
        if node.count == 1 or not len(region.segments):
            node.peak = region.peak
            return []
        rng, sample = (
            self._search.rng(6, *task),
            Region(
                region.volume,
                region.segments.thinned(_SAMPLE_LEGS if node.count <= _FEW_SECTORS else _FEW_LEGS),
            ),
        )
        ranked: list[tuple[tuple[float, float], BalancedCut]] = []
        for batch in self._candidate_cuts(sample, node.count, rng):
            tried = ((self._rank(sample, cut, rng if task[0] else None), cut) for cut in batch)
            ranked = sorted(
                [*ranked, *((rank, cut) for rank, cut in tried if rank)], key=lambda each: each[0]
            )
            if ranked and not ranked[0][0][0]:
                break
        for _, cut in ranked:
            if made := self._made(region, cut):
                node.parts = [
                    Node(volume, count, np.vstack([node.planes, planes]))
                    for (planes, volume), count in zip(made, cut.counts, strict=True)
                ]
                regions = (Region(volume, region.segments.within(planes)) for planes, volume in made)
                return [(part, next(regions), (*task, number)) for number, part in enumerate(node.parts)]
        return []

    def _candidate_cuts(
        self, region: Region, count: int, rng: np.random.Generator
    ) -> Iterator[list[BalancedCut]]:
        """In batches. The next is only tried if no cut so far keeps the aspect."""
        kind, segments = self._rules.kind, region.segments
        levels = (
            list(balanced_cuts.level(region.volume, segments, count, self._rules.level_tolerance))
            if self._rules.altitude
            else []
        )
        straight = partial(balanced_cuts.binary, count, rng=rng)
        if kind == "wheel":
            yield [*levels, *balanced_cuts.wheels(segments, count, _PIES, rng)]
        if kind in ("pie", "wheel"):
            yield [*levels, *balanced_cuts.pies(segments, count, 3 * _PIES, rng)]
        pies = _PIES * (kind == "mixed" and not self._search.trial)
        yield [*levels, *straight(_BEARINGS), *balanced_cuts.pies(segments, count, pies, rng)]
        yield [*straight(_MORE_BEARINGS), *straight(_BEARINGS * (count > 3), left=count // 3)]

    def _made(self, region: Region, cut: BalancedCut) -> list[tuple[Floats, Volume]] | None:
        parts = cut.planes(region.segments)
        if not parts or cut.error(region.segments, parts) > cut.tolerance:
            return None
        made = [(planes, volume) for planes in parts if (volume := region.volume.within(planes))]
        return made if len(made) == len(parts) else None

    def _rank(
        self, region: Region, cut: BalancedCut, rng: np.random.Generator | None
    ) -> tuple[float, float] | None:
        """How far its parts are too thin; then the greatest peak that they lead one to expect."""
        self._search.clock.check()
        if not (made := self._made(region, cut)):
            return None
        counts = np.array(cut.counts)
        thin = np.maximum(
            self._rules.min_aspect + 1e-4 - aspects([volume.polygon for _, volume in made]), 0
        ).max()
        peaks = np.array([region.segments.visits_within(planes).peak() for planes, _ in made])
        expected = peaks / counts**PEAK_POWER * (_LEVEL_BONUS if made[0][0][0, Z] else 1)
        return float(thin), float(expected.max() + 0.1 * expected.mean()) * (
            rng.uniform(1, 1.15) if rng and counts.max() > 1 else 1
        )

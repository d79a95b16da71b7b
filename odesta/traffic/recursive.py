"""Recursive cuts with equal averages: a greedy tree, whose worst branches are then cut again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from odesta.arrays import Floats
from odesta.geometry.legs import NO_PLANES, Z
from odesta.rules.workload import aspects
from odesta.run import Run
from odesta.traffic import knives
from odesta.traffic.knives import Knife
from odesta.traffic.region import PEAK_POWER, Region, Volume, design_of_volumes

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


class Cutter:
    def __init__(self, run: Run, whole: Region, count: int) -> None:
        self._run, self._whole, self._rules = run, whole, run.scene.case.cuts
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
                offered, self._work = worst[1], self._work + len(self._whole.legs)
                self._run.offer(
                    design_of_volumes(self._run.scene, [leaf.volume for leaf in faults]), (None, None)
                )
            if (
                idle >= _PATIENCE * (3 if worst[0] else 1)
                or (self._work > budget and not worst[0])
                or self.root.count == 1
                or self._run.proven
            ):
                return
            attempt, rng = attempt + 1, self._run.rng(5, attempt + 1)
            paths = [path for path in self.root.leaves() if faults[path[-1]] == worst]
            above = [node for node in paths[rng.integers(len(paths))] if node.count > 1]
            small = [
                node for node in above if node.count <= _RECUT_SECTORS * (2 if worst[0] else 1)
            ] or above[-1:]
            old = small[rng.integers(len(small))]
            new = Node(old.volume, old.count, old.planes)
            near = self._whole.legs.inside(old.volume.polygon.buffer(1).envelope)
            self._grow(new, Region(old.volume, near.within(old.planes)), (attempt,))
            before, after = self._faults(old), self._faults(new)
            idle = 0 if after.count(worst) < before.count(worst) and after < before else idle + 1
            if after <= before:
                old.parts = new.parts

    def _grow(self, node: Node, region: Region, task: tuple[int, ...]) -> None:
        """Level by level, so that all cores have work."""
        waiting = [(node, region, task)]
        while waiting:
            self._work += sum(len(region.legs) for _, region, _ in waiting)
            steps = self._run.clock.map(
                lambda each: self._split(*each), [waiting.pop() for _ in list(waiting)]
            )
            waiting = [each for step in steps for each in step]

    def _split(
        self, node: Node, region: Region, task: tuple[int, ...]
    ) -> list[tuple[Node, Region, tuple[int, ...]]]:
        if node.count == 1 or not len(region.legs):
            node.peak = region.peak
            return []
        rng, sample = (
            self._run.rng(6, *task),
            Region(
                region.volume, region.legs.thinned(_SAMPLE_LEGS if node.count <= _FEW_SECTORS else _FEW_LEGS)
            ),
        )
        ranked: list[tuple[tuple[float, float], Knife]] = []
        for batch in self._knives(sample, node.count, rng):
            tried = ((self._rank(sample, knife, rng if task[0] else None), knife) for knife in batch)
            ranked = sorted(
                [*ranked, *((rank, knife) for rank, knife in tried if rank)], key=lambda each: each[0]
            )
            if ranked and not ranked[0][0][0]:
                break
        for _, knife in ranked:
            if made := self._made(region, knife):
                node.parts = [
                    Node(volume, count, np.vstack([node.planes, planes]))
                    for (planes, volume), count in zip(made, knife.counts, strict=True)
                ]
                regions = (Region(volume, region.legs.within(planes)) for planes, volume in made)
                return [(part, next(regions), (*task, number)) for number, part in enumerate(node.parts)]
        return []

    def _knives(self, region: Region, count: int, rng: np.random.Generator) -> Iterator[list[Knife]]:
        """In batches. The next is only tried if no cut so far keeps the aspect."""
        kind, legs = self._rules.kind, region.legs
        levels = (
            list(knives.level(region.volume, legs, count, self._rules.level_tolerance))
            if self._rules.altitude
            else []
        )
        straight = partial(knives.binary, count, rng=rng)
        if kind == "wheel":
            yield [*levels, *knives.wheels(legs, count, _PIES, rng)]
        if kind in ("pie", "wheel"):
            yield [*levels, *knives.pies(legs, count, 3 * _PIES, rng)]
        pies = _PIES * (kind == "mixed" and not self._run.trial)
        yield [*levels, *straight(_BEARINGS), *knives.pies(legs, count, pies, rng)]
        yield [*straight(_MORE_BEARINGS), *straight(_BEARINGS * (count > 3), left=count // 3)]

    def _made(self, region: Region, knife: Knife) -> list[tuple[Floats, Volume]] | None:
        parts = knife.planes(region.legs)
        if not parts or knife.error(region.legs, parts) > knife.tolerance:
            return None
        made = [(planes, volume) for planes in parts if (volume := region.volume.within(planes))]
        return made if len(made) == len(parts) else None

    def _rank(
        self, region: Region, knife: Knife, rng: np.random.Generator | None
    ) -> tuple[float, float] | None:
        """How far its parts are too thin; then the greatest peak that they lead one to expect."""
        self._run.clock.check()
        if not (made := self._made(region, knife)):
            return None
        counts = np.array(knife.counts)
        thin = np.maximum(
            self._rules.min_aspect + 1e-4 - aspects([volume.polygon for _, volume in made]), 0
        ).max()
        peaks = np.array([region.legs.visits_within(planes).peak() for planes, _ in made])
        expected = peaks / counts**PEAK_POWER * (_LEVEL_BONUS if made[0][0][0, Z] else 1)
        return float(thin), float(expected.max() + 0.1 * expected.mean()) * (
            rng.uniform(1, 1.15) if rng and counts.max() > 1 else 1
        )

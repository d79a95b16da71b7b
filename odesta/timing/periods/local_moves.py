"""Local plans: at each step, look ahead and re-cut, merge or split the sectors that gain by it."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.design import Design, Sector, blocks_of
from odesta.geometry.segments import SAME_NM, TOUCH_NM
from odesta.rules.assessment import Assessment, as_written, assess_given
from odesta.rules.conforming import junctions
from odesta.rules.outline import Outline
from odesta.rules.workload import visits_to
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search
from odesta.sectors.tracks.conforming import PolylineSearch
from odesta.sectors.tracks.polyline_cuts import FlowConstraints
from odesta.sectors.tracks.region import Region, Volume, knitted
from odesta.timing.periods.day import Period, PlanSearch
from odesta.timing.periods.handover import Handover
from odesta.timing.periods.recutting import ShapeLimits, is_plain, straight_cuts, united

_STATIC_SHARE, _FINDING_SHARE = 0.25, 0.6
_STEP_SHARE = 1.5
"""A step may take this many times its even share of the time left."""


class Move(NamedTuple):
    old: tuple[Sector, ...]
    new: tuple[Sector, ...]
    before: tuple[int, ...]
    after: tuple[int, ...]
    """The peaks in the time that is looked ahead."""

    def worth(self, max_peak: float) -> tuple[float, int, int]:
        """The aircraft over the limit that it takes away; the sectors that it saves; the peak it cuts."""
        before, after = (sum(max(peak - max_peak, 0) for peak in each) for each in (self.before, self.after))
        return before - after, len(self.old) - len(self.new), max(self.before) ** 2 - max(self.after) ** 2


class LocalMoves:
    def __init__(self, planning: PlanSearch) -> None:
        self._planning, self._day = planning, planning.day
        self._rules, self._given = planning.day.problem.case.plan, planning.static
        self._max_peak = self._rules.max_peak or math.inf
        self._handover, self._united = Handover(planning.day.problem), cache(united)
        self._free_from: dict[str, float] = {}

    def search(self) -> None:
        planning, day = self._planning, self._day
        if not planning.static:
            best = planning.solve_whole_day(_STATIC_SHARE).best
            planning.static = best.design if best else None
        if not (start := planning.static):
            return
        planning.stage, planning.periods = "moves", (Period(0, start),)
        self._start, self._sectors = start, list(start.sectors)
        self._outline = Outline(day.problem.sectored, self._given.sectors if self._given else ())
        self._broken = self._breaches(start)
        if self._broken:
            rules = ", ".join(sorted(self._broken))
            planning.notes.append(
                f"The given design breaks rules of the method ({rules}); no move adds to that."
            )
        if fixed := [sector.name for sector in start.sectors if not is_plain(sector)]:
            planning.notes.append(
                f"{len(fixed)} sectors are left alone, as they are in pieces or their levels vary."
            )
        if not self._rules.max_peak:
            blocks = blocks_of(*start.sectors)
            airborne = visits_to(
                day.problem.traffic.segments, Sector("", day.problem.sectored, blocks=blocks)
            ).peak()
            planning.bound = float(math.ceil(airborne / len(start.sectors)))
        peaks = day.peaks(start)
        self._worst = math.inf if self._rules.max_peak else peaks.max()
        for step in range(day.steps):
            planning.objective = float(peaks.max())
            planning.stopped_at = step
            planning.clock.check()
            if period := self._step(step, planning.clock.part(min(_STEP_SHARE / (day.steps - step), 0.8))):
                planning.periods = (*planning.periods[: len(planning.periods) if step else 0], period)
                peaks[step:] = day.peaks(period.design, step, day.steps)
        planning.objective, planning.stopped_at = float(peaks.max()), None

    def _step(self, step: int, clock: Clock) -> Period | None:
        now, rules, times = self._day.times[step], self._rules, self._day.times
        ahead = self._day.during(now, max(now + 60 * rules.look_ahead_min, times[step + 1]))
        free = [each for each in self._sectors if is_plain(each) and self._free_from.get(each.name, 0) <= now]
        peaks = {sector: visits_to(ahead.traffic.segments, sector).peak() for sector in free}
        groups = sorted(self._groups(free), key=lambda group: -max(map(peaks.__getitem__, group)))
        moves: list[Move] = []
        with contextlib.suppress(OutOfTime):
            finding = clock.part(_FINDING_SHARE)
            for found in finding.map(lambda old: list(self._moves(ahead, old, peaks, finding)), groups):
                moves += found
        made: list[dict[str, Any]] = []
        design = None
        for move in sorted(moves, key=lambda move: move.worth(self._max_peak), reverse=True):
            if made and (rules.moves == "best" or clock.is_up()):
                break
            self._planning.clock.check()
            if all(sector in peaks for sector in move.old) and (outcome := self._make(move, now)):
                design, record = outcome
                made.append(record)
                peaks = {sector: peak for sector, peak in peaks.items() if sector not in move.old}
        return Period(step, design, tuple(made)) if design else None

    def _groups(self, free: list[Sector]) -> Iterator[tuple[Sector, ...]]:
        polygons = [sector.polygon for sector in free]
        for one, other in shapely.STRtree(polygons).query(polygons, "dwithin", TOUCH_NM).T if free else ():
            if one < other or (one == other and self._rules.max_peak):
                yield tuple(free[each] for each in sorted({one, other}))

    def _moves(
        self, ahead: Problem, old: tuple[Sector, ...], peaks: dict[Sector, int], clock: Clock
    ) -> Iterator[Move]:
        """With a limit on the peak, cuts are only for sectors that are over it."""
        if not (volume := self._united(old)):
            return
        before, rules = tuple(peaks[sector] for sector in old), self._rules
        segments = ahead.traffic.segments.inside(volume.polygon).between(volume.floor_ft, volume.ceiling_ft)
        region, shape = Region(volume, segments), ShapeLimits.after(ahead, self._outline, old)
        bends = "flows" in ahead.method.rules
        if rules.max_peak and max(before) <= rules.max_peak:
            if (
                old[1:]
                and region.peak <= rules.merge_share * rules.max_peak
                and (bends or shape.allows(volume))
            ):
                yield Move(old, (_sector(volume),), before, (region.peak,))
            return
        for count in (2, 3)[: len(old) if rules.max_peak else 1]:
            most = max(before) - rules.min_gain
            if region.peak > count * most:
                continue
            ways = (
                self._bent(ahead, region, old, count, clock)
                if bends
                else straight_cuts(region, count, shape, most)
            )
            moves = [
                Move(
                    old,
                    tuple(_sector(part.volume) for part in parts),
                    before,
                    tuple(part.peak for part in parts),
                )
                for parts in ways
            ]
            if good := [move for move in moves if max(move.after) <= most]:
                yield min(good, key=self._handed_nm2) if good[1:] else good[0]
                if max(good[0].after) <= self._max_peak:
                    return

    def _bent(
        self, ahead: Problem, region: Region, old: Sequence[Sector], count: int, clock: Clock
    ) -> Iterator[list[Region]]:
        """Cuts that conform to the flows of the start design, and keep off the junctions that stay."""
        others = [_sector(region.volume), *(sector for sector in self._sectors if sector not in old)]
        staying = junctions(Assessment(ahead, self._design(others)).inner_edges)
        cutter = PolylineSearch(
            Search(ahead, clock, self._day.seed, clock.limit_s), self._constraints, 0, count
        )
        if found := cutter.sectors(region.volume.polygon, region.segments, count, staying):
            yield [
                Region(replace(region.volume, polygon=part), region.segments.inside(part))
                for part in found[0]
            ]

    @cached_property
    def _constraints(self) -> FlowConstraints:
        return FlowConstraints(self._day.problem, self._start.flows)

    def _handed_nm2(self, move: Move) -> float:
        return self._handover.area_nm2(move.old, self._handover.named(move.old, move.new))

    def _make(self, move: Move, now: float) -> tuple[Design, dict[str, Any]] | None:
        """The design after a move and its record, unless it would break a rule that held.

        With no limit to split by, it is also refused if it would later exceed the static design's peak.
        """
        rest = np.array([now, self._day.times[-1]])
        if any(
            visits_to(self._day.problem.traffic.segments, each).peaks(rest)[0] > self._worst
            for each in move.new
        ):
            return None
        new = self._handover.named(move.old, move.new, (sector.name for sector in self._sectors))
        sectors = sorted([*(each for each in self._sectors if each not in move.old), *new], key=self._place)
        design = self._design(sectors)
        if (broken := self._breaches(design)) - self._broken:
            return None
        self._sectors, self._broken = sectors, broken
        self._free_from |= {sector.name: now + 60 * self._rules.hold_min for sector in new}
        return design, {
            "move": f"{len(move.old)} to {len(new)}",
            "from": [sector.name for sector in move.old],
            "to": sorted(sector.name for sector in new),
            "peak_before": max(move.before),
            "peak_count": max(move.after),
            **self._handover.costs(move.old, new, now),
        }

    @staticmethod
    def _place(sector: Sector) -> tuple[int, str]:
        """S9 comes before S10."""
        return len(sector.name), sector.name

    def _design(self, sectors: Sequence[Sector]) -> Design:
        polygons = knitted([sector.polygon for sector in sectors], SAME_NM / 2)
        each = (replace(sector, polygon=polygon) for sector, polygon in zip(sectors, polygons, strict=True))
        return as_written(self._day.problem, replace(self._start, sectors=tuple(each)))

    def _breaches(self, design: Design) -> Counter[str]:
        assessed = (assess_given if self._given else Assessment)(self._day.problem, design)
        return Counter(each.rule for each in assessed.violations if each.rule != "count")


def _sector(volume: Volume) -> Sector:
    return Sector("", volume.polygon, volume.floor_ft, volume.ceiling_ft)

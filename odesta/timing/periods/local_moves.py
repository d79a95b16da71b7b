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

Group = tuple[Sector, ...]


class Move(NamedTuple):
    """The replacement of one or two sectors by others that fill the same volume."""

    old: Group
    new: Group
    before: tuple[int, ...]
    after: tuple[int, ...]
    """The peaks of the old sectors and of the new ones, over the time that is looked ahead."""

    @classmethod
    def into(cls, parts: list[Region], old: Group, before: tuple[int, ...]) -> "Move":
        new = tuple(_sector(part.volume) for part in parts)
        return cls(old, new, before, tuple(part.peak for part in parts))

    def worth(self, max_peak: float) -> tuple[float, int, int]:
        """Return the gains: in aircraft over the limit, in sectors, and in the square of the peak."""
        before, after = (sum(max(peak - max_peak, 0) for peak in each) for each in (self.before, self.after))
        return before - after, len(self.old) - len(self.new), max(self.before) ** 2 - max(self.after) ** 2


class LocalMoves:
    """The search for a local plan, which changes the static design by a few moves at each step."""

    def __init__(self, planning: PlanSearch) -> None:
        self._planning, self._day = planning, planning.day
        self._settings, self._given = planning.day.problem.case.plan, planning.static
        self._max_peak = self._settings.max_peak or math.inf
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
        planning.notes += self._remarks()
        if not self._settings.max_peak:
            everywhere = Sector("", day.problem.sectored, blocks=blocks_of(*start.sectors))
            airborne = visits_to(day.problem.traffic.segments, everywhere).peak()
            planning.bound = float(math.ceil(airborne / len(start.sectors)))
        peaks = day.peaks(start)
        self._worst = math.inf if self._settings.max_peak else peaks.max()
        for step in range(day.steps):
            planning.objective, planning.stopped_at = float(peaks.max()), step
            planning.clock.check()
            if period := self._step(step, planning.clock.part(min(_STEP_SHARE / (day.steps - step), 0.8))):
                planning.periods = (*planning.periods[: len(planning.periods) if step else 0], period)
                peaks[step:] = day.peaks(period.design, step, day.steps)
        planning.objective, planning.stopped_at = float(peaks.max()), None

    def _remarks(self) -> Iterator[str]:
        if rules := ", ".join(sorted(self._broken)):
            yield f"The given design breaks rules of the method ({rules}); no move adds to that."
        if fixed := sum(not is_plain(sector) for sector in self._start.sectors):
            yield f"{fixed} sectors are left alone, as they are in pieces or their levels vary."

    def _step(self, step: int, clock: Clock) -> Period | None:
        """Make the best moves at a step, and return the period that they start, or None if none is made."""
        settings, times, now = self._settings, self._day.times, self._day.times[step]
        ahead = self._day.during(now, max(now + 60 * settings.look_ahead_min, times[step + 1]))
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
            if made and (settings.moves == "best" or clock.is_up()):
                break
            self._planning.clock.check()
            if all(sector in peaks for sector in move.old) and (outcome := self._make(move, now)):
                design, record = outcome
                made.append(record)
                peaks = {sector: peak for sector, peak in peaks.items() if sector not in move.old}
        return Period(step, design, tuple(made)) if design else None

    def _groups(self, free: list[Sector]) -> Iterator[Group]:
        """Yield each pair of touching sectors, and each single sector if `plan.max_peak` may split it."""
        polygons = [sector.polygon for sector in free]
        for one, other in shapely.STRtree(polygons).query(polygons, "dwithin", TOUCH_NM).T if free else ():
            if one < other or (one == other and self._settings.max_peak):
                yield tuple(free[each] for each in sorted({one, other}))

    def _moves(self, ahead: Problem, old: Group, peaks: dict[Sector, int], clock: Clock) -> Iterator[Move]:
        """Yield the moves worth making on some sectors. With `plan.max_peak`, only those over it are cut."""
        if not (volume := self._united(old)):
            return
        before, settings = tuple(peaks[sector] for sector in old), self._settings
        segments = ahead.traffic.segments.inside(volume.polygon).between(volume.floor_ft, volume.ceiling_ft)
        region, shape = Region(volume, segments), ShapeLimits.after(ahead, self._outline, old)
        bends = "flows" in ahead.method.rules
        if settings.max_peak and max(before) <= settings.max_peak:
            quiet = len(old) > 1 and region.peak <= settings.merge_share * settings.max_peak
            if quiet and (bends or shape.allows(volume)):
                yield Move.into([region], old, before)
            return
        for count in (2, 3)[: len(old) if settings.max_peak else 1]:
            most = max(before) - settings.min_gain
            if region.peak > count * most:
                continue
            if bends:
                ways = self._polyline_cuts(ahead, region, old, count, clock)
            else:
                ways = straight_cuts(region, count, shape, most)
            moves = [Move.into(parts, old, before) for parts in ways]
            if good := [move for move in moves if max(move.after) <= most]:
                yield min(good, key=self._handed_nm2) if good[1:] else good[0]
                if max(good[0].after) <= self._max_peak:
                    return

    def _polyline_cuts(
        self, ahead: Problem, region: Region, old: Group, count: int, clock: Clock
    ) -> Iterator[list[Region]]:
        """Yield a region's parts by cuts that conform to the flows and keep off the junctions that stay."""
        others = [_sector(region.volume), *(sector for sector in self._sectors if sector not in old)]
        staying = junctions(Assessment(ahead, self._design(others)).inner_edges)
        search, volume = Search(ahead, clock, self._day.seed, clock.limit_s), region.volume
        cutter = PolylineSearch(search, self._constraints, 0, count)
        if found := cutter.sectors(volume.polygon, region.segments, count, staying):
            yield [Region(replace(volume, polygon=part), region.segments.inside(part)) for part in found[0]]

    @cached_property
    def _constraints(self) -> FlowConstraints:
        return FlowConstraints(self._day.problem, self._start.flows)

    def _handed_nm2(self, move: Move) -> float:
        return self._handover.area_nm2(move.old, self._handover.named(move.old, move.new))

    def _make(self, move: Move, now: float) -> tuple[Design, dict[str, Any]] | None:
        """Make a move and return the new design and its record, or None if it breaks a rule that held.

        With no limit to split by, it is also refused if it would later exceed the static design's peak.
        """
        segments, rest = self._day.problem.traffic.segments, np.array([now, self._day.times[-1]])
        if any(visits_to(segments, sector).peaks(rest)[0] > self._worst for sector in move.new):
            return None
        new = self._handover.named(move.old, move.new, (sector.name for sector in self._sectors))
        sectors = [*(each for each in self._sectors if each not in move.old), *new]
        sectors.sort(key=lambda sector: (len(sector.name), sector.name))  # S9 comes before S10
        design = self._design(sectors)
        if (broken := self._breaches(design)) - self._broken:
            return None
        self._sectors, self._broken = sectors, broken
        self._free_from |= {sector.name: now + 60 * self._settings.hold_min for sector in new}
        return design, {
            "move": f"{len(move.old)} to {len(new)}",
            "from": [sector.name for sector in move.old],
            "to": sorted(sector.name for sector in new),
            "peak_before": max(move.before),
            "peak_count": max(move.after),
            **self._handover.costs(move.old, new, now),
        }

    def _design(self, sectors: Sequence[Sector]) -> Design:
        polygons = knitted([sector.polygon for sector in sectors], SAME_NM / 2)
        each = (replace(sector, polygon=polygon) for sector, polygon in zip(sectors, polygons, strict=True))
        return as_written(self._day.problem, replace(self._start, sectors=tuple(each)))

    def _breaches(self, design: Design) -> Counter[str]:
        assessed = (assess_given if self._given else Assessment)(self._day.problem, design)
        return Counter(each.rule for each in assessed.violations if each.rule != "count")


def _sector(volume: Volume) -> Sector:
    return Sector("", volume.polygon, volume.floor_ft, volume.ceiling_ft)

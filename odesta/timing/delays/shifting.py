"""The dissertation's shifting: move one flight just out of a sector's busiest moment, and repeat."""

from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.search.clock import Clock
from odesta.timing.delays.timeline import LIFTED, TICKS, Timeline, move, peaks, restore, stay_before

RIGHT, LEFT, SHORT, BEST = range(4)
_BASE = 256.0
"""Sums of this to the power of the peaks compare as the sorted peaks do."""


class _Work(NamedTuple):
    kind: int
    origin: Ints
    """The delay that stands for each flight's own time."""
    sectors: int
    peak: Ints
    trial: Ints
    went: Ints
    """The way that each flight has gone in this descent. It may not turn back, so the descent ends."""
    present: Ints


class Shifter:
    """Moving every flight alike changes no count, so shifts to the left start from a common delay."""

    def __init__(self, line: Timeline, sectors: int, kind: int, target: int, clock: Clock) -> None:
        """No peak is lowered beyond the target."""
        self._line, self._target, self._clock = line, target, clock
        origin, flights = (
            (0 * line.limit, line.limit, line.limit // 2, line.limit // 2)[kind],
            len(line.delay),
        )
        self._work = _Work(kind, origin, sectors, *zeros(2, len(line.cap)), *zeros(2, flights))

    def start(self, delays: Ints | None = None) -> None:
        """By default from every flight's own time. Shifts are then measured from there."""
        restore(self._line, self._work.origin if delays is None else delays)
        self._work = self._work if delays is None else self._work._replace(origin=0 * delays)
        self._work.peak[:] = peaks(self._line)

    def descend(self) -> None:
        """The worst sector first, until none can be lowered."""
        peak, lowered = self._work.peak[: self._work.sectors], True
        while lowered:
            lowered, stuck = False, peak == 0
            while not stuck.all():
                place = int((peak * ~stuck).argmax())
                done = peak[place] > self._target and self._lower(place)
                stuck[place], lowered = not done, lowered or done

    def add(self, flight: int) -> None:
        """Put in a lifted flight, and lower the peaks that it raises."""
        line, peak = self._line, self._work.peak
        places = np.unique(line.place[line.first_stay[flight] : line.first_stay[flight + 1]])
        before = peak[places]
        _settle(line, self._work, flight, self._work.origin[flight])
        for place, level in sorted(zip(places.tolist(), before.tolist(), strict=True), key=lambda p: -p[1]):
            if place < self._work.sectors and peak[place] > max(level, self._target):
                self._lower(place)

    def _lower(self, place: int) -> bool:
        level, self._work.went[:] = self._work.peak[place], 0
        while self._work.peak[place] == level:
            self._clock.check()
            if not _shift(self._line, self._work, place):
                return False
        return bool(self._work.peak[place] < level)


@inner
def _peak(line: Timeline, place: int) -> int:
    most = 0
    for level in line.level[line.first_slot[place] : line.first_slot[place + 1]]:
        most = max(most, level)
    return most


@kernel
def _settle(line: Timeline, work: _Work, flight: int, delay: int) -> None:
    move(line, flight, delay)
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        work.peak[line.place[stay]] = _peak(line, line.place[stay])


@inner
def _change(line: Timeline, work: _Work, flight: int, delay: int, level: int) -> float:
    """By how much the sectors' sorted peaks would get worse."""
    before, change = line.delay[flight], 0.0
    move(line, flight, delay)
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        work.trial[line.place[stay]] = LIFTED
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        place = line.place[stay]
        if place < work.sectors and work.trial[place] == LIFTED:
            work.trial[place] = _peak(line, place)
            if work.trial[place] != work.peak[place]:
                change += _BASE ** min(work.trial[place] - level, 100)
                change -= _BASE ** min(work.peak[place] - level, 100)
    move(line, flight, before)
    return change


@kernel
def _shift(line: Timeline, work: _Work, place: int) -> bool:
    """Make the best shift out of a sector's first peak, unless all make the sorted peaks worse."""
    level, slot = work.peak[place], line.first_slot[place]
    while line.level[slot] < level:
        slot += 1
    begins, ends, start = line.time[slot], line.time[slot + 1], slot + 1
    for row in range(level):
        start = stay_before(line, start - 1, slot)
        work.present[row] = line.event[start]
    best, chosen, chosen_delay = (0.0, 2**62), -1, 0
    for event in work.present[:level]:
        flight = line.flight[event // 2]
        now = line.delay[flight]
        right, left = -((line.ticks[event] - ends) // TICKS), (begins - line.ticks[event + 1]) // TICKS
        may_right = work.kind != LEFT and right <= line.limit[flight] and work.went[flight] >= 0
        may_left = work.kind != RIGHT and left >= 0 and work.went[flight] <= 0
        if work.kind == SHORT and may_right and may_left:
            may_right, may_left = right - now <= now - left, right - now > now - left
        for may, delay in ((may_right, right), (may_left, left)):
            if may:
                rank = _change(line, work, flight, delay, level), abs(delay - work.origin[flight])
                if rank < best:
                    best, chosen, chosen_delay = rank, flight, delay
    if chosen < 0:
        return False
    work.went[chosen] = 1 if chosen_delay > line.delay[chosen] else -1
    _settle(line, work, chosen, chosen_delay)
    return True

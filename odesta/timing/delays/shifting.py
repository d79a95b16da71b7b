"""The dissertation's shifting: move one flight just out of a sector's busiest moment, and repeat."""

from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Ints, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.search.clock import Clock
from odesta.timing.delays.timeline import LIFTED, TICKS, Timeline, move, peaks, restore, stay_before

RIGHT, LEFT, SHORT, BEST = range(4)
_BASE = 256.0
"""Sums of this base raised to each peak compare as the sorted peaks do."""


class _ShiftState(NamedTuple):
    """The settings and working arrays of the compiled shifts."""

    kind: int
    origin: Ints
    """The delay that stands for each flight's own time."""
    sectors: int
    peak: Ints
    trial: Ints
    went: Ints
    """The direction that each flight has moved in for this peak. None may turn back, so shifting ends."""
    present: Ints


class Shifter:
    """The shifting of flights out of the sectors' peaks, none of which is lowered beyond a target.

    Moving every flight alike changes no count, so shifts to the left start from a common delay.
    """

    def __init__(self, line: Timeline, sectors: int, kind: int, target: int, clock: Clock) -> None:
        self._line, self._target, self._clock = line, target, clock
        origin = (0 * line.limit, line.limit, line.limit // 2, line.limit // 2)[kind]
        self._state = _ShiftState(kind, origin, sectors, *zeros(2, len(line.cap)), *zeros(2, len(line.delay)))

    def start(self, delays: Ints | None = None) -> None:
        """Start from every flight's own time, or from given delays, whose shifts are then measured from 0."""
        restore(self._line, self._state.origin if delays is None else delays)
        self._state = self._state if delays is None else self._state._replace(origin=0 * delays)
        self._state.peak[:] = peaks(self._line)

    def descend(self) -> None:
        """Lower the sectors' peaks, the highest first, until none can be lowered."""
        peak, lowered = self._state.peak[: self._state.sectors], True
        while lowered:
            lowered, stuck = False, peak == 0
            while not stuck.all():
                place = int((peak * ~stuck).argmax())
                done = peak[place] > self._target and self._lower(place)
                stuck[place], lowered = not done, lowered or done

    def add(self, flight: int) -> None:
        """Put in a lifted flight, and lower the peaks that it raises."""
        line, peak = self._line, self._state.peak
        places = np.unique(line.place[line.first_stay[flight] : line.first_stay[flight + 1]])
        before = peak[places]
        _settle(line, self._state, flight, self._state.origin[flight])
        for place, level in sorted(zip(places.tolist(), before.tolist(), strict=True), key=lambda p: -p[1]):
            if place < self._state.sectors and peak[place] > max(level, self._target):
                self._lower(place)

    def _lower(self, place: int) -> bool:
        level, self._state.went[:] = self._state.peak[place], 0
        while self._state.peak[place] == level:
            self._clock.check()
            if not _shift(self._line, self._state, place):
                return False
        return bool(self._state.peak[place] < level)


@inner
def _peak(line: Timeline, place: int) -> int:
    most = 0
    for level in line.level[line.first_slot[place] : line.first_slot[place + 1]]:
        most = max(most, level)
    return most


@kernel
def _settle(line: Timeline, state: _ShiftState, flight: int, delay: int) -> None:
    """Give a flight a delay, and update the peaks of the places that it visits."""
    move(line, flight, delay)
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        state.peak[line.place[stay]] = _peak(line, line.place[stay])


@inner
def _change(line: Timeline, state: _ShiftState, flight: int, delay: int, level: int) -> float:
    """Return by how much the sectors' sorted peaks would get worse if a flight had a delay."""
    before, change = line.delay[flight], 0.0
    move(line, flight, delay)
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        state.trial[line.place[stay]] = LIFTED
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        place = line.place[stay]
        if place < state.sectors and state.trial[place] == LIFTED:
            state.trial[place] = _peak(line, place)
            if state.trial[place] != state.peak[place]:
                change += _BASE ** min(state.trial[place] - level, 100)
                change -= _BASE ** min(state.peak[place] - level, 100)
    move(line, flight, before)
    return change


@kernel
def _shift(line: Timeline, state: _ShiftState, place: int) -> bool:
    """Make the best shift out of a sector's first peak, unless all make the sorted peaks worse."""
    level, slot = state.peak[place], line.first_slot[place]
    while line.level[slot] < level:
        slot += 1
    begins, ends, start = line.time[slot], line.time[slot + 1], slot + 1
    for row in range(level):
        start = stay_before(line, start - 1, slot)
        state.present[row] = line.event[start]
    best, chosen, chosen_delay = (0.0, 2**62), -1, 0
    for event in state.present[:level]:
        flight = line.flight[event // 2]
        now = line.delay[flight]
        right, left = -((line.ticks[event] - ends) // TICKS), (begins - line.ticks[event + 1]) // TICKS
        may_right = state.kind != LEFT and right <= line.limit[flight] and state.went[flight] >= 0
        may_left = state.kind != RIGHT and left >= 0 and state.went[flight] <= 0
        if state.kind == SHORT and may_right and may_left:
            may_right, may_left = right - now <= now - left, right - now > now - left
        for may, delay in ((may_right, right), (may_left, left)):
            if may:
                rank = _change(line, state, flight, delay, level), abs(delay - state.origin[flight])
                if rank < best:
                    best, chosen, chosen_delay = rank, flight, delay
    if chosen < 0:
        return False
    state.went[chosen] = 1 if chosen_delay > line.delay[chosen] else -1
    _settle(line, state, chosen, chosen_delay)
    return True

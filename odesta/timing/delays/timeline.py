"""Each place's count over time, kept exact while flights are lifted out and put back with other delays.

A place has a sorted row of *slots*, one for each start and end of a stay, with the count that holds from
there to the next. A flight that is lifted keeps its slots, but counts for nothing.
"""

from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Ints, grouped, zeros
from odesta.geometry.kernels import inner, kernel
from odesta.timing.delays.stays import Stays

TICKS = 2_000_000
"""Ticks in a second. Stays start on odd ticks and end on even ones, so one ends before the next starts."""
LIFTED = -1
_NEVER = 2**62


class Timeline(NamedTuple):
    """The slots of all places, and the flights' delays. Events 2s and 2s + 1 start and end stay s."""

    first_stay: Ints
    flight: Ints
    place: Ints
    ticks: Ints
    """The time of each event with no delay."""
    slot: Ints
    """The slot that holds each event."""
    first_slot: Ints
    """The first slot of each place. A place's first and last slots hold no event."""
    time: Ints
    event: Ints
    level: Ints
    """The count from each slot on."""
    delay: Ints
    """Each flight's delay in seconds, or `LIFTED`."""
    cap: Ints
    """The count that each place is to keep to."""
    limit: Ints
    """Each flight's longest delay."""


def timeline(stays: Stays) -> Timeline:
    """Return the timeline with no delays, and with each place's cap at its peak."""
    even = np.rint(np.column_stack([stays.start, stays.end]) * TICKS / 2).astype(np.int64) * 2
    ticks = (even + np.array([1, 0])).ravel()
    places, every = stays.place.repeat(2), np.arange(stays.places)
    time = np.r_[ticks, np.repeat([-_NEVER, _NEVER], stays.places)]
    order = np.lexsort((time, np.r_[places, every, every]))
    event = np.where(order < len(ticks), order, -1)
    line = Timeline(
        first_stay=grouped(stays.flight, stays.flights)[0],
        flight=stays.flight,
        place=stays.place,
        ticks=ticks,
        slot=np.argsort(order)[: len(ticks)].copy(),
        first_slot=2 * (stays.by_place[0] + np.arange(stays.places + 1)),
        time=time[order],
        event=event,
        level=np.cumsum(np.where(event < 0, 0, 1 - 2 * (event % 2)), dtype=np.int64),
        delay=zeros(stays.flights),
        cap=zeros(stays.places),
        limit=stays.limits_s,
    )
    line.cap[:] = peaks(line)
    return line


def peaks(line: Timeline) -> Ints:
    return np.maximum.reduceat(line.level, line.first_slot[:-1])


@kernel
def move(line: Timeline, flight: int, delay: int) -> None:
    """Give a flight a delay, or lift it."""
    if line.delay[flight] == delay:
        return
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        if line.delay[flight] != LIFTED:
            for slot in range(line.slot[2 * stay], line.slot[2 * stay + 1]):
                line.level[slot] -= 1
    if delay != LIFTED:
        for event in range(2 * line.first_stay[flight], 2 * line.first_stay[flight + 1]):
            time, slot = line.ticks[event] + delay * TICKS, line.slot[event]
            step = 1 if time > line.time[slot] else -1
            while line.time[slot + 1] < time if step > 0 else line.time[slot - 1] > time:
                other = line.event[slot + step]
                line.time[slot], line.level[slot] = line.time[slot + step], line.level[slot + step]
                line.event[slot], line.slot[other] = other, slot
                slot += step
            line.time[slot], line.level[slot] = time, line.level[slot - 1]
            line.event[slot], line.slot[event] = event, slot
        for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
            for slot in range(line.slot[2 * stay], line.slot[2 * stay + 1]):
                line.level[slot] += 1
    line.delay[flight] = delay


@kernel
def restore(line: Timeline, delays: Ints) -> None:
    for flight in range(len(delays)):
        move(line, flight, delays[flight])


@inner
def full_slot(line: Timeline, stay: int, delay: int) -> int:
    """Return the last slot at which a lifted flight's stay would find its place full at a delay, or 0."""
    start, end = line.ticks[2 * stay] + delay * TICKS, line.ticks[2 * stay + 1] + delay * TICKS
    slot, cap = line.slot[2 * stay + 1], line.cap[line.place[stay]]
    while line.time[slot] < end:
        slot += 1
    while line.time[slot - 1] >= end:
        slot -= 1
    while line.time[slot] > start:
        slot -= 1
        if line.level[slot] >= cap:
            return int(slot)
    return 0


@kernel
def earliest(line: Timeline, flight: int, delay: int, limit: int) -> int:
    """Return the least delay from `delay` to `limit` at which a lifted flight keeps all caps, or `LIFTED`."""
    first, last = line.first_stay[flight], line.first_stay[flight + 1]
    stay, clear = first, 0
    while clear < last - first and delay <= limit:
        slot = full_slot(line, stay, delay)
        if slot:
            delay, clear = -((line.ticks[2 * stay] - line.time[slot + 1]) // TICKS), 0
        else:
            stay, clear = stay + 1 if stay + 1 < last else first, clear + 1
    return delay if delay <= limit else LIFTED


@inner
def stay_before(line: Timeline, slot: int, at: int) -> int:
    """Return the last slot up to `slot` that starts a stay which counts at slot `at`. There must be one."""
    while True:
        event = line.event[slot]
        if event % 2 == 0 and line.slot[event + 1] > at and line.delay[line.flight[event // 2]] != LIFTED:
            return slot
        slot -= 1


@kernel
def tighten(line: Timeline, order: Ints) -> int:
    """Give each flight in turn its least delay under the caps, and return the seconds saved."""
    saved = 0
    for flight in order:
        before = line.delay[flight]
        if before > 0:
            move(line, flight, LIFTED)
            move(line, flight, earliest(line, flight, 0, before))
            saved += before - line.delay[flight]
    return saved

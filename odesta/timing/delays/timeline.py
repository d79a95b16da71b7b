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
"""In a second. Starts fall on odd ticks and ends on even ones, so that one has ended when the next starts."""
LIFTED = -1
_NEVER = 2**62


class Timeline(NamedTuple):
    """Event 2 s is the start of stay s, and the next is its end."""

    first_stay: Ints
    flight: Ints
    place: Ints
    ticks: Ints
    """Of each event, with no delay."""
    slot: Ints
    """Of each event."""
    first_slot: Ints
    """A place's first and last slots hold no event."""
    time: Ints
    event: Ints
    level: Ints
    """The count from each slot on."""
    delay: Ints
    """In seconds, or `LIFTED`."""
    cap: Ints
    """The count that each place is to keep to."""
    limit: Ints
    """Each flight's longest delay."""


def timeline(stays: Stays) -> Timeline:
    """With no delays, and each place's cap at its peak."""
    ticks = (
        np.rint(np.column_stack([stays.start, stays.end]) * TICKS / 2).astype(np.int64) * 2 + (1, 0)
    ).ravel()
    places, every = stays.place.repeat(2), np.arange(stays.places)
    time = np.r_[ticks, np.repeat([-_NEVER, _NEVER], stays.places)]
    order = np.lexsort((time, np.r_[places, every, every]))
    event = np.where(order < len(ticks), order, -1)
    line = Timeline(
        grouped(stays.flight, stays.flights)[0],
        stays.flight,
        stays.place,
        ticks,
        np.argsort(order)[: len(ticks)].copy(),
        2 * (stays.by_place[0] + np.arange(stays.places + 1)),
        time[order],
        event,
        np.cumsum(np.where(event < 0, 0, 1 - 2 * (event % 2)), dtype=np.int64),
        zeros(stays.flights),
        zeros(stays.places),
        stays.limits_s,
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
    """The last slot at which a stay of a lifted flight would find its place full; 0 if there is none."""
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
    """The first delay from one up to a limit at which a lifted flight keeps every cap, or else `LIFTED`."""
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
    """Going back from a slot, the next that starts a stay which counts at slot `at`. There must be one."""
    while True:
        event = line.event[slot]
        if event % 2 == 0 and line.slot[event + 1] > at and line.delay[line.flight[event // 2]] != LIFTED:
            return slot
        slot -= 1


@kernel
def tighten(line: Timeline, order: Ints) -> int:
    """Give each flight in turn its least delay under the caps. Returns the seconds saved."""
    saved = 0
    for flight in order:
        before = line.delay[flight]
        if before > 0:
            move(line, flight, LIFTED)
            move(line, flight, earliest(line, flight, 0, before))
            saved += before - line.delay[flight]
    return saved

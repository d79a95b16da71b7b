"""The dynamic program that lands flights one at a time.

A *state* says how many flights of each queue have landed. Each of its *labels* is one way to get there: its
total shift, and for each kind of flight the time from which the next may land. A label is dropped if another
of its state is no worse in any of those. Keeping a time for every kind makes the program exact even where
a gap is longer than the two gaps by way of a third flight.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Ints
from odesta.geometry.kernels import inner, kernel
from odesta.rules.arrival_times.landings import Landings

_NEVER = 2**60
_STATES, _LABELS, _ROWS = range(3)


class _Queues(NamedTuple):
    """A landing problem as the kernel reads it. A position counts the flights of a queue that have landed."""

    flight: Ints
    """The flight at each position of each queue, and -1 after the last."""
    coming_s: Ints
    """For each kind and each position of its queue, the wanted time of its next flight."""
    queue_of_kind: Ints
    kind: Ints
    wanted_s: Ints
    gaps_s: Ints
    early_s: int
    late_s: int
    price: int
    """What a second of shift costs. At 0, each flight simply lands as early as it can."""


class _Layer(NamedTuple):
    """The states in which one number of flights have landed, with their labels."""

    counts: Ints
    positions: Ints
    first: Ints
    """Where each state's labels start in `order`."""
    order: Ints
    """The rows of the labels, state by state and cheapest first."""
    ready_s: Ints
    cost: Ints
    trail: Ints
    """For each row: the row in the layer before, the flight that landed, and its shift."""


class _Scratch(NamedTuple):
    source: Ints
    """For each new state and each queue, the old state from which a landing of that queue leads to it."""
    slots: Ints
    earliest_s: Ints
    latest_s: Ints
    ready_s: Ints


class Sequenced(NamedTuple):
    """What the program found. It is `exact` unless labels had to be dropped for lack of room."""

    shifts_s: Ints | None
    exact: bool
    landed: int
    """How many flights could be landed before none could follow."""


def sequence(landings: Landings, width: int, least_shifts: bool, check: Callable[[], None]) -> Sequenced:
    """Find a schedule, with room for `width` labels at a time. `check` is called often, and may raise."""
    queues = _queues_of(landings, int(least_shifts))
    lines, kinds = len(queues.flight), len(queues.gaps_s)
    old, new = (_empty_layer(width, lines, kinds) for _ in range(2))
    scratch = _Scratch(
        *(np.empty(size, np.int64) for size in ((width, lines), 4 * width, kinds, kinds, kinds))
    )
    old.counts[:], old.positions[0], old.first[:2], old.order[0], old.cost[0] = 1, 0, (0, 1), 0, 0
    old.ready_s[0] = queues.coming_s[:, 0] - queues.early_s
    exact, trails = True, []
    for landed in range(len(landings)):
        check()
        while not _land_one(queues, old, new, scratch):
            exact = False
            if not _keep_better_half(queues, old):
                break
        if not new.counts[_LABELS]:
            return Sequenced(None, exact, landed)
        trails.append(new.trail[: new.counts[_ROWS]].astype(np.int32))
        old, new = new, old
    shifts_s, row = np.zeros(len(landings), np.int64), old.order[0]
    for trail in reversed(trails):
        row, flight, shift_s = trail[row].tolist()
        shifts_s[flight] = shift_s
    return Sequenced(shifts_s, exact, len(landings))


def _queues_of(landings: Landings, price: int) -> _Queues:
    (_, queue), (kinds, kind) = (
        np.unique(each, return_inverse=True) for each in (landings.queue, landings.kind)
    )
    counts, numbers = np.bincount(queue), np.arange(len(landings))
    position = np.empty_like(numbers)
    position[np.argsort(queue, kind="stable")] = numbers - np.repeat(counts.cumsum() - counts, counts)
    flight = np.full((len(counts), counts.max() + 1), -1)
    coming_s = np.full((len(kinds), counts.max() + 1), _NEVER)
    queue_of_kind = np.empty_like(kinds)
    flight[queue, position], coming_s[kind, position], queue_of_kind[kind] = numbers, landings.wanted_s, queue
    coming_s = np.minimum.accumulate(coming_s[:, ::-1], axis=1)[:, ::-1].copy()
    gaps_s = np.ascontiguousarray(landings.gaps_s[np.ix_(kinds, kinds)])
    limits = landings.early_s, landings.late_s, price
    return _Queues(flight, coming_s, queue_of_kind, kind, landings.wanted_s, gaps_s, *limits)


def _empty_layer(width: int, queues: int, kinds: int) -> _Layer:
    sizes = 3, (width, queues), width + 1, width, (width, kinds), width, (width, 3)
    return _Layer(*(np.empty(size, np.int64) for size in sizes))


def _keep_better_half(queues: _Queues, layer: _Layer) -> bool:
    """Drop the labels with the most shift so far and next in line. Return False if only one is left."""
    states, count = layer.counts[_STATES], layer.counts[_LABELS]
    rows, state = layer.order[:count].copy(), np.repeat(np.arange(states), np.diff(layer.first[: states + 1]))
    coming_s = queues.coming_s[np.arange(len(queues.gaps_s)), layer.positions[:states, queues.queue_of_kind]]
    overdue_s = np.maximum(layer.ready_s[rows] - coming_s[state], 0).sum(axis=1)
    kept = np.sort(np.argsort(layer.cost[rows] + 2 * overdue_s, kind="stable")[: count // 2])
    layer.counts[_LABELS], layer.order[: len(kept)] = len(kept), rows[kept]
    layer.first[: states + 1] = np.searchsorted(state[kept], np.arange(states + 1))
    return count > 1


@kernel
def _land_one(queues: _Queues, old: _Layer, new: _Layer, scratch: _Scratch) -> bool:
    """Fill a layer with all that one more landing makes of another. Return False if it has no room."""
    new.counts[_STATES] = new.counts[_LABELS] = new.counts[_ROWS] = new.first[0] = 0
    states = _list_states(queues, old, new, scratch)
    for state in range(states):
        for kind in range(len(queues.gaps_s)):
            coming_s = queues.coming_s[kind, new.positions[state, queues.queue_of_kind[kind]]]
            scratch.earliest_s[kind] = coming_s - queues.early_s
            scratch.latest_s[kind] = coming_s + queues.late_s
        for queue in range(len(queues.flight)):
            source = scratch.source[state, queue]
            flight = queues.flight[queue, new.positions[state, queue] - 1]
            if source >= 0 and not _land(queues, old, new, scratch, source, flight):
                new.counts[_LABELS] = 0
                return False
        if new.counts[_LABELS] > new.first[new.counts[_STATES]]:  # states with no labels are left out
            for queue in range(len(queues.flight)):
                new.positions[new.counts[_STATES], queue] = new.positions[state, queue]
            new.counts[_STATES] += 1
            new.first[new.counts[_STATES]] = new.counts[_LABELS]
    return states >= 0


@inner
def _list_states(queues: _Queues, old: _Layer, new: _Layer, scratch: _Scratch) -> int:
    """Write the states that one more landing may lead to, and return their number; -1 if there is no room."""
    lines, count = len(queues.flight), 0
    slots = min(2 * old.counts[_STATES] * lines + 1, len(scratch.slots))
    for slot in range(slots):
        scratch.slots[slot] = -1
    for state in range(old.counts[_STATES]):
        for queue in range(lines):
            if old.first[state] == old.first[state + 1] or not _may_be_next(queues, old, state, queue):
                continue
            if count == len(new.positions):
                return -1
            slot = 0
            for other in range(lines):
                new.positions[count, other] = old.positions[state, other] + (other == queue)
                scratch.source[count, other] = -1
                slot = (slot * 7919 + new.positions[count, other]) % 1_000_000_007
            slot %= slots
            while scratch.slots[slot] >= 0 and not _same_positions(new, scratch.slots[slot], count):
                slot = (slot + 1) % slots
            if scratch.slots[slot] < 0:
                scratch.slots[slot] = count
                count += 1
            scratch.source[scratch.slots[slot], queue] = state
    return count


@inner
def _may_be_next(queues: _Queues, old: _Layer, state: int, queue: int) -> bool:
    """Return whether a queue has a flight that can land before the next one of every other queue."""
    flight = queues.flight[queue, old.positions[state, queue]]
    if flight < 0:
        return False
    earliest_s = queues.wanted_s[flight] - queues.early_s
    for other in range(len(queues.flight)):
        rival = queues.flight[other, old.positions[state, other]]
        if other != queue and rival >= 0:
            gap_s = queues.gaps_s[queues.kind[flight], queues.kind[rival]]
            if earliest_s + gap_s > queues.wanted_s[rival] + queues.late_s:
                return False
    return True


@inner
def _same_positions(layer: _Layer, one: int, other: int) -> bool:
    queue = 0
    while queue < layer.positions.shape[1] and layer.positions[one, queue] == layer.positions[other, queue]:
        queue += 1
    return queue == layer.positions.shape[1]


@inner
def _land(queues: _Queues, old: _Layer, new: _Layer, scratch: _Scratch, source: int, flight: int) -> bool:
    """Add the labels that landing a flight makes of an old state's. Return False if there is no room."""
    kind = queues.kind[flight]
    wanted_s = queues.wanted_s[flight]
    start = old.first[source]
    end = old.first[source + 1]
    # Landing later than both the wanted and the ready time never helps, but each earlier second may.
    for place in range(start, end):
        row = old.order[place]
        if old.ready_s[row, kind] > wanted_s or not queues.price:
            _set_ready(queues, old, scratch, row, kind, old.ready_s[row, kind])
            if not _add_label(queues, old, new, scratch, row, flight, old.ready_s[row, kind] - wanted_s):
                return False
    for shift_s in range(0, -queues.early_s - 1 if queues.price else 0, -1):
        for place in range(start, end):
            row = old.order[place]
            if old.ready_s[row, kind] <= wanted_s + shift_s:
                held_by_earlier = _set_ready(queues, old, scratch, row, kind, wanted_s + shift_s)
                if not _add_label(queues, old, new, scratch, row, flight, shift_s):
                    return False
                if not held_by_earlier:  # the dearer labels can then do no better
                    break
    return True


@inner
def _set_ready(queues: _Queues, old: _Layer, scratch: _Scratch, row: int, kind: int, time_s: int) -> bool:
    """Write when each kind may land after a landing. Return whether an earlier one still holds any up."""
    held = False
    for other in range(len(queues.gaps_s)):
        own_s = max(time_s + queues.gaps_s[kind, other], scratch.earliest_s[other])
        held |= old.ready_s[row, other] > own_s
        scratch.ready_s[other] = max(own_s, old.ready_s[row, other])
    return held


@inner
def _add_label(
    queues: _Queues, old: _Layer, new: _Layer, scratch: _Scratch, before: int, flight: int, shift_s: int
) -> bool:
    """Add a label to the last state, unless it is hopeless or beaten. Return False if there is no room."""
    kinds, cost = len(queues.gaps_s), old.cost[before] + queues.price * abs(shift_s)
    for kind in range(kinds):
        if scratch.ready_s[kind] > scratch.latest_s[kind]:
            return True
    start, end = new.first[new.counts[_STATES]], new.counts[_LABELS]
    place = end
    while place > start and new.cost[new.order[place - 1]] > cost:
        place -= 1
    for cheaper in range(place - 1, start - 1, -1):
        if _compared(new, new.order[cheaper], scratch, 1):
            return True
    while place > start and new.cost[new.order[place - 1]] == cost:
        place -= 1
    row, kept = -1, place
    for dearer in range(place, end):
        if _compared(new, new.order[dearer], scratch, -1):
            row = new.order[dearer]
        else:
            new.order[kept] = new.order[dearer]
            kept += 1
    if row < 0:
        row = new.counts[_ROWS]
        if row == len(new.cost):
            return False
        new.counts[_ROWS] += 1
    for later in range(kept, place, -1):
        new.order[later] = new.order[later - 1]
    new.order[place], new.counts[_LABELS], new.cost[row] = row, kept + 1, cost
    new.trail[row, 0], new.trail[row, 1], new.trail[row, 2] = before, flight, shift_s
    for kind in range(kinds):
        new.ready_s[row, kind] = scratch.ready_s[kind]
    return True


@inner
def _compared(layer: _Layer, row: int, scratch: _Scratch, sense: int) -> bool:
    """Return whether a label is ready no later than the new one for every kind; with -1, no earlier."""
    kind = 0
    while kind < len(scratch.ready_s) and sense * (scratch.ready_s[kind] - layer.ready_s[row, kind]) >= 0:
        kind += 1
    return kind == len(scratch.ready_s)

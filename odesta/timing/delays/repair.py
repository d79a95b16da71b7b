"""Delays that keep given caps: lift a few flights that hinder each other, and put each back at its earliest.

A flight for which there is no room stays lifted, at a price above any delay. So one annealing both finds
room and shortens the delays.
"""

import math

from odesta.geometry.arrays import Ints
from odesta.geometry.kernels import inner, kernel, random_bits
from odesta.timing.delays.timeline import LIFTED, Timeline, earliest, full_slot, move, stay_before

MOST_LIFTED = 24
_NEIGHBOURS = 7


@kernel
def relieve(line: Timeline, places: Ints) -> None:
    """Bring some places down to their caps, by delaying or lifting the flights that enter last."""
    for place in places:
        for slot in range(line.first_slot[place], line.first_slot[place + 1]):
            while line.level[slot] > line.cap[place]:
                flight = line.flight[line.event[stay_before(line, slot, slot)] // 2]
                move(line, flight, LIFTED)
                move(line, flight, earliest(line, flight, 0, line.limit[flight]))


@inner
def _cost(line: Timeline, flight: int, delay: int, price: int) -> int:
    """Return a delay's cost. Lifting a flight that cannot be delayed is dearer, lest it stay lifted."""
    return delay if delay != LIFTED else price if line.limit[flight] else 4 * price


@inner
def _lift(line: Timeline, flight: int, lifted: Ints, count: int) -> int:
    """Lift a flight, note it and its delay in row `count` of `lifted`, and return the rows now in use."""
    if count == len(lifted) or line.delay[flight] == LIFTED:
        return count
    lifted[count, 0], lifted[count, 1] = flight, line.delay[flight]
    move(line, flight, LIFTED)
    return count + 1


@inner
def _make_room(line: Timeline, flight: int, delay: int, seed: Ints, lifted: Ints) -> int:
    """Lift the flights that block a lifted one at a delay, and some near them. Return the rows in use."""
    count, last = 1, 0
    for stay in range(line.first_stay[flight], line.first_stay[flight + 1]):
        while count < len(lifted):
            slot = full_slot(line, stay, delay)
            if not slot:
                break
            start = stay_before(line, slot, slot)
            for _ in range(random_bits(seed) % line.level[slot]):
                start = stay_before(line, start - 1, slot)
            last = slot if random_bits(seed) % count == 0 else last
            count = _lift(line, line.flight[line.event[start] // 2], lifted, count)
    if last:
        place = line.place[line.event[last] // 2]
        reach = 2 * line.cap[place] + 4
        low = max(last - reach, line.first_slot[place] + 1)
        high = min(last + reach, line.first_slot[place + 1] - 1)
        for _ in range(random_bits(seed) % _NEIGHBOURS):
            event = line.event[low + random_bits(seed) % (high - low)]
            count = _lift(line, line.flight[event // 2], lifted, count)
    return count


@kernel
def anneal(line: Timeline, flights: Ints, temperature: float, price: int, seed: Ints, lifted: Ints) -> None:
    """Try to give each of some flights less delay, or any if it is lifted. A lifted flight costs `price`."""
    for flight in flights:
        before = line.delay[flight]
        if before == 0:
            continue
        lifted[0, 0], lifted[0, 1] = flight, before
        move(line, flight, LIFTED)
        choices = line.limit[flight] + 1 if before == LIFTED else before
        wanted = int((random_bits(seed) / 2**53) ** 2 * choices)
        count = _make_room(line, flight, wanted, seed, lifted)
        spare = -temperature * math.log((random_bits(seed) + 1) / 2**53)
        for row in range(count):
            spare += _cost(line, lifted[row, 0], lifted[row, 1], price)
            other = row if row == 0 else 1 + random_bits(seed) % row
            for column in range(2):
                lifted[row, column], lifted[other, column] = lifted[other, column], lifted[row, column]
        for row in range(count):
            first = wanted if row == 0 and random_bits(seed) % 4 == 0 else 0  # some orders need a gap left
            delay = earliest(line, lifted[row, 0], first, min(line.limit[lifted[row, 0]], int(spare)))
            spare -= _cost(line, lifted[row, 0], delay, price)
            if spare < 0:
                break
            move(line, lifted[row, 0], delay)
        for row in range(count if spare < 0 else 0):
            move(line, lifted[row, 0], lifted[row, 1])

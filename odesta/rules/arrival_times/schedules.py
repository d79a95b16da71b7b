"""What is asked of a landing problem: whether it has a schedule, which is the best, and why there is none."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from odesta.case import size_limits
from odesta.geometry.arrays import Ints
from odesta.rules.arrival_times.landings import Landings
from odesta.rules.arrival_times.sequencing import Sequenced, sequence

_CHECK_WIDTHS = (512, 16_384)
"""The room for labels in a check whether there is any schedule. The second is for hard cases."""
WIDTHS = (512, 4096, 32_768, 262_144)
"""The room for labels in each round of the search for the best schedule."""
_MOST_LABELS = 2e7
"""A round may keep this many labels in all, or as many ready times at once."""
_PIECES = (10, 20, 40, 160)
"""The most flights in a piece of a bound, in each round."""


def _no_check() -> None:
    pass


def any_schedule(landings: Landings, check: Callable[[], None] = _no_check) -> Sequenced:
    """Return some schedule. If there is none, `exact` says whether that is proven."""
    shifts_s, landed = np.zeros(len(landings), np.int64), 0
    for spell in replace(landings, flights=np.arange(len(landings))).busy_spells():
        for width in _CHECK_WIDTHS:
            if (found := sequence(spell, width, False, check)).exact or found.shifts_s is not None:
                break
        if found.shifts_s is None:
            return found._replace(landed=landed + found.landed)
        shifts_s[spell.flights], landed = found.shifts_s, landed + len(spell)
    return Sequenced(shifts_s, True, landed)


def has_schedule(landings: Landings) -> bool:
    return any_schedule(landings).shifts_s is not None


def _is_impossible(landings: Landings, check: Callable[[], None]) -> bool:
    return (found := any_schedule(landings, check)).shifts_s is None and found.exact


def clashing(landings: Landings, check: Callable[[], None] = _no_check) -> Ints:
    """Return some flights of a problem with no schedule that have none by themselves, and none to spare."""
    order = landings.by_time()

    def clash(numbers: Ints) -> bool:
        return _is_impossible(landings.only(numbers), check)

    order = order[: bisect.bisect_left(range(len(order)), True, key=lambda count: clash(order[:count]))]
    order = order[
        bisect.bisect_left(range(len(order) - 1), True, key=lambda start: not clash(order[start + 1 :])) :
    ]
    for number in order[1:-1][: size_limits.NAMED_FLIGHTS * 5]:
        order = rest if clash(rest := order[order != number]) else order
    return landings.only(order).flights


def late_enough_s(landings: Landings, check: Callable[[], None] = _no_check) -> int | None:
    """Return the least `late_s` with which a schedule is found, or None if even the greatest gives none."""

    def does(late_s: int) -> bool:
        return any_schedule(replace(landings, late_s=late_s), check).shifts_s is not None

    low_s, high_s = landings.late_s, landings.late_s
    while not does(high_s):
        if high_s == size_limits.SHIFT_S:
            return None
        low_s, high_s = high_s, min(2 * high_s + 30, size_limits.SHIFT_S)
    return bisect.bisect_left(range(high_s), True, low_s, key=does)


@dataclass(eq=False)
class _Spell:
    landings: Landings
    shifts_s: Ints | None = None
    bound_s: float = 0

    @property
    def total_s(self) -> float:
        return np.inf if self.shifts_s is None else int(np.abs(self.shifts_s).sum())


class ScheduleSearch:
    """The search for the shifts of least total size. Another thread may read it at any time."""

    def __init__(self, runways: Sequence[Landings], check: Callable[[], None] = _no_check) -> None:
        self._spells = [_Spell(spell) for each in runways for spell in each.busy_spells()]
        self._check = check

    @property
    def total_s(self) -> float:
        """The total of the best schedule so far. It is infinite until there is one."""
        return sum(spell.total_s for spell in self._spells)

    @property
    def bound_s(self) -> float:
        """A proven lower bound on the total. It is infinite if there is no schedule."""
        return sum(spell.bound_s for spell in self._spells)

    def shifts_s(self) -> dict[int, int] | None:
        """Return the best shift of each flight by its number, in order, or None if there is no schedule."""
        found = [(spell.landings.flights, spell.shifts_s) for spell in self._spells]
        pairs = [
            zip(own.tolist(), shifts.tolist(), strict=True) for own, shifts in found if shifts is not None
        ]
        return dict(sorted(pair for own in pairs for pair in own)) if len(pairs) == len(found) else None

    def run(self, rounds: int = len(WIDTHS)) -> None:
        for width, piece in zip(WIDTHS[:rounds], _PIECES, strict=False):
            for step in (self._improve, self._bound):
                for spell in self._spells:
                    if spell.bound_s < spell.total_s and self.bound_s < np.inf:
                        most = _MOST_LABELS / max(len(spell.landings), 4 * len(spell.landings.gaps_s))
                        step(spell, int(min(width, most)), piece)

    def _improve(self, spell: _Spell, width: int, _: int) -> None:
        found = sequence(spell.landings, width, True, self._check)
        if found.shifts_s is None and not found.exact and spell.shifts_s is None:
            found = any_schedule(spell.landings, self._check)
            if found.shifts_s is not None:
                found = Sequenced(_less_early(spell.landings, found.shifts_s), False, found.landed)
        if found.shifts_s is not None and np.abs(found.shifts_s).sum() < spell.total_s:
            spell.shifts_s = found.shifts_s
        if found.exact:
            spell.bound_s = spell.total_s

    def _bound(self, spell: _Spell, width: int, size: int) -> None:
        if size < len(spell.landings):
            spell.bound_s = max(
                spell.bound_s, sum(self._least_s(each, width) for each in spell.landings.pieces(size))
            )

    def _least_s(self, piece: Landings, width: int) -> float:
        """Return a bound for some flights: their least total, or else the bounds for their two halves."""
        if (found := sequence(piece, width, True, self._check)).exact:
            return _Spell(piece, found.shifts_s).total_s
        return (
            sum(self._least_s(each, width) for each in piece.pieces((len(piece) + 1) // 2))
            if piece.flights[1:].size
            else 0
        )


def _less_early(landings: Landings, shifts_s: Ints) -> Ints:
    """Return a schedule in the same order, in which each early flight waits as long as later ones allow."""
    times_s = landings.wanted_s + shifts_s
    order = np.argsort(times_s)
    for place in range(len(order) - 1, -1, -1):
        flight, later = order[place], order[place + 1 :]
        room_s = times_s[later] - landings.gaps_s[landings.kind[flight], landings.kind[later]]
        times_s[flight] = max(times_s[flight], room_s.min(initial=landings.wanted_s[flight]))
    return times_s - landings.wanted_s

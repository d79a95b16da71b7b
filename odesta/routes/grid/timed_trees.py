"""Whether the trees of a network have a schedule. Trees with the same lengths are only checked once."""

from collections.abc import Callable

import numpy as np

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats, Ints
from odesta.rules.arrival_times.schedule_rule import entry_numbers
from odesta.rules.arrival_times.schedules import any_schedule
from odesta.rules.arrival_times.timetable import Timetable

_MOST_KNOWN = 200_000


class TreeSchedules:
    """The checks for one route system. `on_doubt` is called if a tree is refused without a proof."""

    def __init__(self, problem: Problem, system: RouteSystem) -> None:
        self._timetable = Timetable.of(problem)
        self._entries = np.array(entry_numbers(problem, list(system.demand)))
        self._known: dict[bytes, bool] = {}
        self.on_doubt: Callable[[], None] = lambda: None
        self.checks = 0
        """How many different sets of lengths have been checked."""

    def shared_nm(self, length_nm: Floats, carried: Ints) -> Floats:
        """Return how far each two entries' routes run together, given each leg's length and entries."""
        flies = carried[:, None] >> np.arange(len(self._entries)) & 1
        return (flies.T * length_nm) @ flies

    def has_schedule(self, length_nm: Floats, carried: Ints) -> bool:
        shared_nm = self.shared_nm(length_nm, carried)
        if (known := self._known.get(key := shared_nm.round(6).tobytes())) is not None:
            return known
        served = np.flatnonzero(np.diag(shared_nm))
        found = any_schedule(
            self._timetable.in_tree(self._entries[served].tolist(), shared_nm[np.ix_(served, served)])
        )
        if not found.exact:
            self.on_doubt()
        if len(self._known) * len(self._entries) > _MOST_KNOWN:
            self._known = {}
        self._known[key], self.checks = found.shifts_s is not None, self.checks + 1
        return found.shifts_s is not None

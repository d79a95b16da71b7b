"""The landing problem of one runway, in whole seconds. It knows nothing of routes."""

from dataclasses import dataclass, replace

import numpy as np

from odesta.geometry.arrays import Ints


@dataclass(frozen=True, eq=False)
class Landings:
    """Flights that must land one after another. Those of one queue land in the order listed.

    Flights of one kind have the same queue, route and wake class, and so need the same gaps.
    """

    flights: Ints
    """The number of each flight in its timetable."""
    queue: Ints
    kind: Ints
    wanted_s: Ints
    """When each flight lands if it is not shifted."""
    gaps_s: Ints
    """The least time between two landings, by the kinds of the leader and the follower."""
    early_s: int
    late_s: int

    def __len__(self) -> int:
        return len(self.flights)

    def only(self, numbers: Ints) -> "Landings":
        """Return the problem of some of the flights, given by their places in this one."""
        own = np.sort(numbers)
        return replace(
            self,
            flights=self.flights[own],
            queue=self.queue[own],
            kind=self.kind[own],
            wanted_s=self.wanted_s[own],
        )

    def by_time(self) -> Ints:
        return np.argsort(self.wanted_s, kind="stable")

    def busy_spells(self) -> list["Landings"]:
        """Return the groups of flights that are so far apart in time that none can affect another."""
        order = self.by_time()
        pauses = np.diff(self.wanted_s[order]) >= self.early_s + self.late_s + self.gaps_s.max(initial=0)
        return [self.only(each) for each in np.split(order, np.flatnonzero(pauses) + 1) if len(each)]

    def pieces(self, size: int) -> list["Landings"]:
        """Return runs of up to so many flights. Their least shifts add up to a bound for the whole."""
        return [self.only(each) for each in np.array_split(self.by_time(), -(-len(self) // size))]

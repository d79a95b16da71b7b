"""A tree whose turns and merges may be anywhere, and the changes that can be made to its shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from odesta.design import Route
from odesta.geometry.arrays import Flags, Floats, Ints
from odesta.geometry.segments import SAME_DEG
from odesta.rules.tree import Branch, Tree

Places = NDArray[np.complex128]
"""Points of the plane as x + iy."""

THRESHOLD, LAST = 0, 1


@dataclass(frozen=True, eq=False)
class FreeTree:
    """A tree off the grid. Node 0 is the threshold, node 1 the last turn or merge; leg n starts at node n."""

    places: Places
    onward: Ints
    """The node at which each node's leg ends. It has a lower number, but the threshold's is itself."""
    entries: Ints
    """The node of each entry, in the order of the route system's fixes."""
    straight: Flags
    """The legs that are held to pass straight through the merge at their end."""

    @classmethod
    def of(cls, routes: Sequence[Route]) -> "FreeTree":
        places, onward, entries = [complex(*routes[0].line.coords[-1])], [0], {}

        def add(branch: Branch) -> None:
            for x, y in branch.legs[::-1, 0]:
                onward.append(len(places) - 1)
                places.append(complex(x, y))
            start = entries[branch.entries[0]] = len(places) - 1
            for feeder in branch.feeders:
                first = len(places)
                add(feeder)
                onward[first] = start

        add(Tree(routes).branches[-1])
        nodes = np.array([entries[route.name] for route in routes])
        return cls(np.array(places), np.array(onward), nodes, np.zeros(len(places), bool)).tidied(SAME_DEG)

    @cached_property
    def feeders(self) -> list[list[int]]:
        """For each node, the legs that end at it."""
        return [(np.flatnonzero(self.onward[1:] == node) + 1).tolist() for node in range(len(self.onward))]

    @cached_property
    def downstream(self) -> Floats:
        """Legs by legs: 1 where whoever flies the one flies the other, then or later."""
        flown = np.eye(len(self.onward))
        flown[THRESHOLD] = 0
        for node, onward in enumerate(self.onward):
            flown[node] += flown[onward]
        return flown

    @cached_property
    def turns_deg(self) -> Floats:
        """The turn at the end of each leg, positive to the left."""
        legs = self.places[self.onward] - self.places
        return np.angle(legs[self.onward] * legs.conj(), deg=True) * (self.onward > THRESHOLD)

    @property
    def bends(self) -> list[int]:
        """The nodes that are neither an end nor a merge."""
        return [node for node, feeders in enumerate(self.feeders) if node and len(feeders) == 1]

    @cached_property
    def merges(self) -> Ints:
        """A row for each merge: its node, and the two legs that end there."""
        rows = [(node, *feeders) for node, feeders in enumerate(self.feeders) if len(feeders) == 2]
        return np.array(rows, np.int64).reshape(-1, 3)

    def routes(self, names: Sequence[str]) -> tuple[Route, ...]:
        nodes = ([*np.flatnonzero(self.downstream[entry])[::-1], THRESHOLD] for entry in self.entries)
        paths = (self.places[each] for each in nodes)
        lines = (shapely.LineString(np.column_stack([path.real, path.imag])) for path in paths)
        return tuple(map(Route, names, lines))

    def tidied(self, least_deg: float) -> "FreeTree":
        """Return the tree without the bends that turn by less than `least_deg`."""
        for node in self.bends:
            if abs(self.turns_deg[self.feeders[node][0]]) < least_deg:
                return self.without(node).tidied(least_deg)
        return self

    def without(self, bend: int) -> "FreeTree":
        onward = np.where(self.onward == bend, self.onward[bend], self.onward)
        onward, entries = np.delete(onward - (onward > bend), bend), self.entries - (self.entries > bend)
        return FreeTree(np.delete(self.places, bend), onward, entries, np.delete(self.straight, bend))

    def split(self, leg: int, from_end_nm: float) -> "FreeTree":
        """Return the tree with a new bend on a leg."""
        end = self.places[self.onward[leg]]
        place = end + (self.places[leg] - end) * min(from_end_nm / abs(self.places[leg] - end), 0.9)
        onward = np.insert(self.onward + (self.onward >= leg), leg, self.onward[leg])
        onward[leg + 1] = leg
        entries, straight = self.entries + (self.entries >= leg), np.insert(self.straight, leg + 1, False)
        return FreeTree(np.insert(self.places, leg, place), onward, entries, straight)

    def changes(self, limit_deg: float, spacing_nm: float) -> Iterator["FreeTree"]:
        """Yield shapes that may do better, each with one change.

        A bend goes, or is added beside a turn at the limit, or a leg starts or stops going straight through
        a merge, which is then no turn of its route.
        """
        lengths, turns = np.abs(self.places[self.onward] - self.places), np.abs(self.turns_deg)
        tight, short = turns > limit_deg - 0.1, lengths < spacing_nm + 0.01
        for node in self.bends:
            feeder = self.feeders[node][0]
            if len(self.places) > 3 and (short[node] or short[feeder] or turns[feeder] < 10):
                yield self.without(node)
        for leg in range(LAST, len(lengths)):
            if tight[leg]:
                yield self.split(leg, min(spacing_nm, lengths[leg] / 2))
            if tight[self.feeders[leg]].any() and lengths[leg] > 1.5 * spacing_nm and leg > LAST:
                yield self.split(leg, lengths[leg] - spacing_nm)
        for node, *feeders in self.merges:
            for leg in feeders:
                may_straighten = (short[leg] or short[node]) and turns[leg] < 25
                if self.straight[leg] or (may_straighten and not self.straight[feeders].any()):
                    yield replace(self, straight=self.straight ^ (np.arange(len(lengths)) == leg))

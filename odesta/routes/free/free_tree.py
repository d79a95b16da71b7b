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
    """Node 0 is the threshold, and node 1 the last turn or merge. Leg n runs from node n to its `onward`."""

    places: Places
    onward: Ints
    """Each node's is a lower one; that of the threshold is itself."""
    entries: Ints
    """The node of each entry, in the scene's order."""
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
        return [
            [int(n) for n in np.flatnonzero(self.onward == node) if n] for node in range(len(self.onward))
        ]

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
        """At the end of each leg, positive to the left."""
        legs = self.places[self.onward] - self.places
        return np.angle(legs[self.onward] * legs.conj(), deg=True) * (self.onward > THRESHOLD)

    @property
    def bends(self) -> list[int]:
        """The nodes that are neither an end nor a merge."""
        return [node for node, feeders in enumerate(self.feeders) if node and len(feeders) == 1]

    @cached_property
    def merges(self) -> Ints:
        """(node, one feeder, the other)."""
        rows = [(node, *feeders) for node, feeders in enumerate(self.feeders) if len(feeders) == 2]
        return np.array(rows, np.int64).reshape(-1, 3)

    def routes(self, names: Sequence[str]) -> tuple[Route, ...]:
        paths = (
            self.places[[*np.flatnonzero(self.downstream[node])[::-1], THRESHOLD]] for node in self.entries
        )
        lines = (shapely.LineString(np.column_stack([path.real, path.imag])) for path in paths)
        return tuple(map(Route, names, lines))

    def tidied(self, least_deg: float) -> "FreeTree":
        """Without the bends of less than an angle."""
        for node in self.bends:
            if abs(self.turns_deg[self.feeders[node][0]]) < least_deg:
                return self.without(node).tidied(least_deg)
        return self

    def without(self, bend: int) -> "FreeTree":
        onward = np.where(self.onward == bend, self.onward[bend], self.onward)
        return FreeTree(
            np.delete(self.places, bend),
            np.delete(onward - (onward > bend), bend),
            self.entries - (self.entries > bend),
            np.delete(self.straight, bend),
        )

    def split(self, leg: int, from_end_nm: float) -> "FreeTree":
        """With a new bend on a leg."""
        end = self.places[self.onward[leg]]
        place = end + (self.places[leg] - end) * min(from_end_nm / abs(self.places[leg] - end), 0.9)
        onward = np.insert(self.onward + (self.onward >= leg), leg, self.onward[leg])
        onward[leg + 1] = leg
        entries, straight = self.entries + (self.entries >= leg), np.insert(self.straight, leg + 1, False)
        return FreeTree(np.insert(self.places, leg, place), onward, entries, straight)

    def changes(self, limit_deg: float, spacing_nm: float) -> Iterator["FreeTree"]:
        """Shapes that may do better: with a bend less, or one more beside a turn at the limit, or with a
        route that goes straight through a merge, which is then no turn of that route."""
        lengths, turns = np.abs(self.places[self.onward] - self.places), np.abs(self.turns_deg)
        tight, short = turns > limit_deg - 0.1, lengths < spacing_nm + 0.01
        for node in self.bends:
            if len(self.places) > 3 and (
                short[node] or short[self.feeders[node][0]] or turns[self.feeders[node][0]] < 10
            ):
                yield self.without(node)
        for leg in range(LAST, len(lengths)):
            if tight[leg]:
                yield self.split(leg, min(spacing_nm, lengths[leg] / 2))
            if tight[self.feeders[leg]].any() and lengths[leg] > 1.5 * spacing_nm and leg > LAST:
                yield self.split(leg, lengths[leg] - spacing_nm)
        for node, *feeders in self.merges:
            for leg in feeders:
                if self.straight[leg] or (
                    not self.straight[feeders].any() and (short[leg] or short[node]) and turns[leg] < 25
                ):
                    yield replace(self, straight=self.straight ^ (np.arange(len(lengths)) == leg))

"""The linear program in which each flight's delay is a probability distribution.

    minimise C
    the sum over d of x[f, d] = 1                                  for each flight f
    the sum over f and d of x[f, d] share(f, d, s, t) <= C         for each sector s and slice of time t

where the share is that of the slice which the flight spends in the sector, and d runs over even steps.
"""

import numpy as np

from odesta.geometry.arrays import Floats, Ints, grouped, matrix, members, runs, totals
from odesta.search.solvers.program import Arrays
from odesta.search.solvers.request import Answer
from odesta.timing.delays.stays import Stays

_SHORTEST_SLICE_S, _MOST_SLICES = 30, 3000


class Relaxation:
    """The linear program for some of the sectors. Leaving the others out only relaxes it further."""

    def __init__(self, stays: Stays, sectors: Ints, steps: int) -> None:
        own = np.flatnonzero(np.isin(stays.place, sectors))
        self.flights, self._flight = np.unique(stays.flight[own], return_inverse=True)
        self._limits_s, self._sectors = stays.limits_s[self.flights], len(sectors)
        longest = int(self._limits_s.max())
        self._sector = np.unique(stays.place[own], return_inverse=True)[1]
        choices = np.unique(np.linspace(0, longest, steps + 1).round())
        self._delays = np.minimum(choices, self._limits_s[:, None])
        times = np.array([stays.start[own], stays.end[own]]) - stays.start[own].min()
        span = times.max() + longest
        self._slice_s = max(longest / steps, _SHORTEST_SLICE_S, span / _MOST_SLICES)
        self._start, self._end = times / self._slice_s
        self._slices = int(span / self._slice_s) + 2

    def arrays(self, delay_cost: float = 0) -> Arrays:
        """Return the program, with C last. `delay_cost` is the cost of delaying every flight fully."""
        (flights, choices), loads = self._delays.shape, self._sectors * self._slices
        shifts = self._delays[self._flight] / self._slice_s
        start, end = ((each[:, None] + shifts).ravel() for each in (self._start, self._end))
        first = start.astype(np.int64)
        option, piece = runs(first, np.ceil(end).astype(np.int64) - first)
        shares = np.minimum(end[option], piece + 1) - np.maximum(start[option], piece)
        stay, width = option // choices, flights * choices
        load, variable = np.arange(loads), np.arange(width)
        values = np.r_[shares * (shares > 1e-6), -np.ones(loads), np.ones(width)]
        rows = np.r_[self._sector[stay] * self._slices + piece, load, loads + variable // choices]
        columns = np.r_[self._flight[stay] * choices + option % choices, np.full(loads, width), variable]
        terms = matrix(values, rows, columns, (loads + flights, width + 1))
        terms.eliminate_zeros()
        costs = self._delays.ravel() * delay_cost / (self._limits_s.sum() or 1)
        lower, upper, integer = np.zeros(width + 1), np.full(width + 1, np.inf), np.zeros(width + 1, bool)
        row_lower = np.r_[np.full(loads, -np.inf), np.ones(flights)]
        row_upper = np.r_[np.zeros(loads), np.ones(flights)]
        return Arrays(np.r_[costs, 1], 0.0, lower, upper, integer, terms, row_lower, row_upper)

    def bound(self, answer: Answer) -> float | None:
        """Return a bound that holds for delays between the steps too, however inaccurate the solver is.

        Under any weights on the slices, the peak is at least the weighted mean of their average counts, and
        each flight adds at least what it does at its cheapest delay. The weights are the duals. A flight's
        price is piecewise linear, so it is least where one of its stays starts or ends with a slice.
        """
        if answer.duals is None:
            return None
        weights = np.abs(answer.duals[: self._sectors * self._slices])
        summed, limits = np.r_[0, weights.cumsum()] / (weights.sum() or 1), self._limits_s / self._slice_s
        edges = np.r_[self._start, self._end]
        edge, piece = runs(np.floor(edges).astype(np.int64), np.full(len(edges), int(limits.max()) + 3))
        flight = np.tile(self._flight, 2)[edge]
        delay = np.clip(piece - edges[edge], 0, limits[flight])
        option, stay = members(grouped(self._flight, len(self.flights))[0], flight)
        ahead = self._sector[stay] * self._slices + delay[option]
        borders = np.arange(len(summed))
        before, after = (np.interp(ahead + each[stay], borders, summed) for each in (self._start, self._end))
        least = np.full(len(self.flights), np.inf)
        np.minimum.at(least, flight, totals(option, after - before))
        return float(least.sum())

    def draw(self, values: Floats, rng: np.random.Generator) -> Ints:
        """Draw a delay for each of `flights` from its distribution in a solution."""
        summed = values[:-1].reshape(len(self.flights), -1).clip(0).cumsum(axis=1)
        chosen = (summed < rng.random((len(summed), 1)) * summed[:, -1:]).sum(axis=1)
        return self._delays[np.arange(len(chosen)), chosen].astype(np.int64)

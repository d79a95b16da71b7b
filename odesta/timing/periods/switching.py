"""The best switching times, by dynamic programming over a table of windows.

The window (i, j) runs from the start of step i to that of step j. One that may not be used costs infinity.
"""

import numpy as np

from odesta.geometry.arrays import Floats

Window = tuple[int, int]


def least_greatest(costs: Floats, switches: int) -> float:
    """Return the least that the dearest window can cost, in a plan with at most so many switches."""
    best = costs[0]
    for _ in range(switches):
        best = np.minimum(best, np.maximum(best[:, None], costs).min(axis=0))
    return float(best[-1])


def best_windows(costs: Floats, switches: int) -> list[Window]:
    """Return the plan with the least greatest `costs[0]`, then least total `costs[1]`, then fewest windows.

    It takes two passes, as the best start of a plan in that order need not be the start of the best plan.
    """
    greatest, summed = costs
    limit = least_greatest(greatest, switches)
    if np.isinf(limit):
        return []
    allowed = np.where(greatest <= limit, summed, np.inf)
    tables = [allowed[0]]
    for _ in range(switches):
        tables.append((tables[-1][:, None] + allowed).min(axis=0))
    totals = np.array(tables)[:, -1]
    ends = [len(allowed) - 1]
    for table in reversed(tables[: int((totals <= totals.min() + 1e-12).argmax())]):
        ends.append(int((table + allowed[:, ends[-1]]).argmin()))
    return list(zip([0, *ends[:0:-1]], ends[::-1], strict=True))

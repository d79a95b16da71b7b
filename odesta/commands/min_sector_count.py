"""`sectors.count = "fewest"`: the least count that keeps to `sectors.max_taskload`."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from odesta.case.problem import Problem
from odesta.geometry.segments import lengths
from odesta.rules.routes import entry_reach
from odesta.rules.taskload import fixed_heat, heat_per_demand, taskload_is_area
from odesta.search.clock import OutOfTime
from odesta.search.state import Search

_SHARE = 0.4
"""Fraction of the remaining time that one count may take while it has no design."""
_MOST_COUNTS = 8


def search_fewest(search: Search, design: Callable[[Search], None]) -> None:
    """Try each count, from the least that could hold the taskload. The search's case gets the one found."""
    whole, notes, counts = search.clock, list(search.notes), search.problem.method.counts
    needed = math.ceil(_least_taskload(search.problem) / search.case.sectors.max_taskload[0] - 1e-5)
    first = max(needed, counts[0])
    last = min(first + _MOST_COUNTS - 1, counts[-1])
    undecided = []
    for count in range(min(first, last), last + 1):
        whole.check()
        search.restart(count, whole.part(_SHARE), notes)
        with contextlib.suppress(OutOfTime):
            design(search)
        if search.best or (search.problem.designs_routes and not search.incumbent.tree):
            break
        undecided += [] if search.incumbent.proven else [count]
    if search.best and undecided:
        search.incumbent.bound = None
        note = f"{count} sectors keep to sectors.max_taskload; {undecided[0]} are not ruled out."
        search.notes.append(note)
    elif search.best:
        search.notes.append(f"{count} is the least number of sectors that keeps to sectors.max_taskload.")
    elif search.incumbent.tree or not search.problem.designs_routes:
        search.incumbent.bound = None
        search.notes.append(f"No count up to {count} gave a design that keeps to sectors.max_taskload.")


def _least_taskload(problem: Problem) -> float:
    """Return a lower bound on the total taskload of all sectors, whatever the routes."""
    if taskload_is_area(problem):
        return problem.sectored.area
    heat = fixed_heat(problem)
    total = float(heat.values.sum() + heat.rates @ lengths(heat.lines))
    for system in problem.arrivals if problem.designs_routes and not problem.special_sectors else ():
        # A route is in the airspace at least from the rim of the disc round its entry.
        to_final = np.hypot(*(system.fixes - system.final_start).T) - entry_reach(problem, system)
        flown = system.final_nm + np.maximum(to_final, 0)
        total += heat_per_demand(problem)[0] * float(flown @ list(system.demand.values()))
    return total

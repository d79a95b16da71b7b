"""Raising the joint bound level by level, on all placements, so that stopping at any time leaves a bound.

The work for a level grows about exponentially. So each step is sized to take a few times the work of
the last, and the final one to take what is left of the budget, or of the time if that is less.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from odesta.joint.cut_bound import CutBound
from odesta.sectors.grid.work_budget import GiveUp, WorkBudget

_GROWTH = 3.0
_LEAST_STEP, _FIRST_STEP, _MOST_STEP = 0.004, 0.03, 0.06
"""Steps from one level to the next, as shares of the goal."""
_CAUTION = 0.7
"""The last step is planned to take this share of what is left."""
_PLACEMENTS_AT_ONCE = 16


def rising_bounds(
    placements: Sequence[CutBound], start: float, goal: float, budget: WorkBudget
) -> Iterator[float]:
    """Yield ever higher bounds on the charged cost, until the goal, the budget or the method's limit."""
    level, step, last_s, clock = start, _FIRST_STEP, math.inf, budget.clock
    with contextlib.suppress(GiveUp):
        while level < goal and step >= _LEAST_STEP:
            level, before_s, began_s = min(level + step * goal, goal), budget.seconds, clock.seconds
            yield (bound := _bound_up_to(placements, level, budget))
            if bound < level:  # some sectors pass every test, and would pass it at any higher level
                return
            work_s = max(before_s - budget.seconds, 1e-9)
            rate = math.log(max(work_s / last_s, 1.1)) / step
            room = min(budget.seconds / work_s, clock.left_s / max(clock.seconds - began_s, 1e-9))
            affordable = math.log(max(_CAUTION * room, 1)) / rate
            step, last_s = min(max(math.log(_GROWTH) / rate, step / 2), _MOST_STEP), work_s
            if affordable < 1.5 * step:
                step = affordable


def _bound_up_to(placements: Sequence[CutBound], level: float, budget: WorkBudget) -> float:
    """Return the least of the placements' bounds. Each batch need only reach that of the earlier ones."""
    for first in range(0, len(placements), _PLACEMENTS_AT_ONCE):
        batch = placements[first : first + _PLACEMENTS_AT_ONCE]
        share_s = budget.seconds / math.sqrt(len(batch))
        tasks = [(placement, level, replace(budget, seconds=share_s)) for placement in batch]
        level = min(budget.clock.map(lambda task: task[0].up_to(*task[1:]), tasks))
        budget.seconds -= sum(share_s - own.seconds for *_, own in tasks)
    return level

"""When to stop a search that goes in rounds, and where to spend each round.

Both depend on outcomes alone and never on the time, so that a seed always gives the same design.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")

TASKS_PER_ROUND = 32
"""Number of tasks in each round."""
_GAIN = 1e-4


def rounds(score: Callable[[], float], patience: int) -> Iterator[int]:
    """Count from 1 until a score has not fallen for `patience` rounds, or twice that if it is infinite."""
    best, number, last_gain = score(), 0, 0
    while number - last_gain < patience * (1 if math.isfinite(best) else 2):
        number += 1
        yield number
        if (now := score()) < best * (1 - _GAIN):
            best, last_gain = now, number


def pick(ranked: Sequence[Item], rng: np.random.Generator) -> Item:
    """Draw from items ranked best first. The first, the next two, the next four and so on are as likely."""
    return ranked[min(int((len(ranked) + 1) ** rng.random()), len(ranked)) - 1]

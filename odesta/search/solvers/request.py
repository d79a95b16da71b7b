"""What is asked of a solver, and what it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from odesta.geometry.arrays import Floats


@dataclass(frozen=True)
class Request:
    """The limits and callbacks of one solve. The solver's thread calls them, and `should_stop` often."""

    seconds: float
    threads: int
    seed: int = 0
    gap: float = 0.0
    start: Floats | None = None
    should_stop: Callable[[], bool] = lambda: False
    on_solution: Callable[[Floats], None] = lambda _: None
    on_bound: Callable[[float], None] = lambda _: None


class Answer(NamedTuple):
    """The outcome of one solve."""

    finished: bool
    """Whether the solver closed the gap or found the program infeasible, and was not stopped."""
    values: Floats | None = None
    bound: float = -math.inf
    """The solver's lower bound on the objective. It is infinite for an infeasible program."""
    duals: Floats | None = None
    """The objective's change for a unit more of each row's bound, if a linear program was solved."""

"""What is asked of a solver, and what it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from odesta.geometry.arrays import Floats


@dataclass(frozen=True)
class Request:
    """The callbacks come from the solver's thread. `should_stop` is asked often."""

    seconds: float
    threads: int
    seed: int = 0
    gap: float = 0.0
    start: Floats | None = None
    should_stop: Callable[[], bool] = lambda: False
    on_solution: Callable[[Floats], None] = lambda _: None
    on_bound: Callable[[float], None] = lambda _: None


class Answer(NamedTuple):
    finished: bool
    """Whether the solver closed the gap or found the program infeasible, and was not stopped."""
    values: Floats | None = None
    bound: float = -math.inf
    """Infinite for an infeasible program."""
    duals: Floats | None = None
    """Of a linear program that was solved: the objective's change for a unit more of each row's bound."""

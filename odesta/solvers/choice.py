"""Which solver takes a program."""

from collections.abc import Callable

from odesta.solvers import gurobi, highs
from odesta.solvers.program import Arrays
from odesta.solvers.seam import Answer, Request

SOLVERS: dict[str, Callable[[Arrays, Request], Answer]] = {"gurobi": gurobi.solve, "highs": highs.solve}


class SolverError(Exception):
    """The solver that was asked for cannot be used. The message gives the key and the remedy."""


def choose(asked: str, arrays: Arrays) -> tuple[str, str]:
    """The solver's name, and a sentence that says so and why. `auto` prefers Gurobi."""
    if asked == "highs":
        return "highs", "The solver is HiGHS."
    if (reason := gurobi.refusal(arrays)) is None:
        return "gurobi", "The solver is Gurobi."
    if asked == "gurobi":
        raise SolverError(f'solver is "gurobi", but {reason}, or set solver = "highs"')
    return "highs", f"The solver is HiGHS, not Gurobi: {reason.partition(';')[0]}."

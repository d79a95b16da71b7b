"""The one way in to the solvers. No module outside this package imports a back end."""

from collections.abc import Callable

from odesta.search.solvers import gurobi, highs
from odesta.search.solvers.program import Arrays
from odesta.search.solvers.request import Answer, Request

SOLVERS: dict[str, Callable[[Arrays, Request], Answer]] = {"gurobi": gurobi.solve, "highs": highs.solve}

GrowingProgram = highs.GrowingProgram
"""The search engine's small linear programs always go to HiGHS, so that its proofs need no licence."""
model_file = highs.model_file


class SolverError(Exception):
    """The solver that was asked for cannot be used. The message gives the key and the remedy."""


def choose(asked: str, arrays: Arrays) -> tuple[str, str]:
    """Return the solver to use, and a sentence that says which and why. `auto` prefers Gurobi."""
    if asked == "highs":
        return "highs", "The solver is HiGHS."
    if (reason := gurobi.refusal(arrays)) is None:
        return "gurobi", "The solver is Gurobi."
    if asked == "gurobi":
        raise SolverError(f'solver is "gurobi", but {reason}, or set solver = "highs"')
    return "highs", f"The solver is HiGHS, not Gurobi: {reason.partition(';')[0]}."

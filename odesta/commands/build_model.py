"""A case's integer program, for a library user to add to, write out and solve."""

import math
import os
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from pathlib import Path

import numpy as np
import shapely

from odesta.case.error_messages import closest
from odesta.case.load import with_settings
from odesta.case.methods import METHODS
from odesta.case.schema import Case, input_files, source_name
from odesta.commands.pipeline import METHOD_FUNCTIONS
from odesta.commands.solve import run_search
from odesta.errors import InputError
from odesta.formats.text import write_atomically
from odesta.geometry.arrays import matrix, zeros
from odesta.joint.departures import design_departures
from odesta.mip.engine import PreparedProgram, optimise, prepare
from odesta.report.folder import prepare_folder, writing
from odesta.result import Progress, Result
from odesta.search.solvers.linear import Linear
from odesta.search.solvers.program import Program
from odesta.search.solvers.seam import model_file
from odesta.search.state import Search

_WARM_SHARE = 0.8
"""Fraction of the time limit spent on finding the warm start."""


class Model:
    """A case's integer program with its warm start. docs/reference/integer-programs.md explains it."""

    def __init__(self, case: Case, prepared: PreparedProgram) -> None:
        self._case, self._prepared, self._program = case, prepared, prepared.formulation.program

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self._program.names)}

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of all the program's variables."""
        return tuple(self._program.names)

    @cached_property
    def shapes(self) -> Mapping[str, shapely.Geometry]:
        """The line in the case's plane of each variable that stands for a leg or an inner edge, by name."""
        return self._prepared.formulation.shapes()

    def add_constraint(
        self, name: str, terms: Mapping[str, float], *, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        """Require `lower <= sum of coefficient x variable <= upper`.

        Args:
            name: A new name for the constraint, made of letters, digits and underscores.
            terms: The coefficient of each variable, by the variable's name.
            lower, upper: The bounds on the sum. At least one must be finite.
        """
        problems = []
        if not re.fullmatch(r"\w{1,200}", name, re.ASCII) or f"user_{name}" in self._program.row_names:
            problems.append(f"the name {name!r} is taken or unfit; use a new one of letters, digits and _")
        for unknown in [variable for variable in terms if variable not in self._columns][:5]:
            match = closest(str(unknown), self._program.names)
            remedy = f"did you mean {match}?" if match else "see variables"
            problems.append(f"{unknown!r} is no variable; {remedy}")
        if not all(isinstance(value, Real) and math.isfinite(value) for value in terms.values()):
            problems.append("a coefficient is not a finite number; give one for each variable")
        if not lower <= upper or (math.isinf(lower) and math.isinf(upper)):
            problems.append("the bounds say nothing or cross; give lower, upper or both")
        if problems:
            raise InputError("add_constraint", problems)
        columns = np.array([self._columns[variable] for variable in terms], np.int64)
        row = matrix(list(terms.values()), zeros(len(terms)), columns, (1, len(self._columns)))
        self._program.require("user", [name], Linear(row, np.zeros(1)), lower, upper)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the program to a file that other solvers can read.

        Args:
            path: The file's path, whose ending, `.lp` or `.mps`, chooses the format.
        """
        write_model(self._case, Path(path), self._program)

    def solve(
        self, *, time_limit: float = 30, seed: int = 0, progress: Callable[[Progress], None] | None = None
    ) -> Result:
        """Solve the program. The status and the bound take the added constraints into account.

        Args:
            time_limit, seed, progress: As in `odesta.solve`.
        """

        def work(search: Search) -> None:
            search.problem, search.incumbent.narrowed = self._prepared.problem, self._prepared.narrowed
            names = self._program.row_names
            if added := [name.removeprefix("user_") for name in names if name.startswith("user_")]:
                search.notes.append(f"These constraints were added to the case's: {', '.join(added)}.")
            with search.until_time_is_up():
                optimise(search, self._prepared)

        return run_search(self._case, work, time_limit, seed, progress)


def build_model(case: Case, *, time_limit: float = 30, seed: int = 0) -> Model:
    """Return the integer program of a case's method, to add constraints to, write out or solve.

    Args:
        case: A case with a fixed number of sectors, and no more than one configuration in use.
        time_limit, seed: As in `solve`. The time is for finding the warm start and building the program.

    Example:
        >>> model = odesta.build_model(odesta.load_case("small-joint", {"method": "routes"}))
        >>> model.add_constraint("use_leg", {"x_2_2_to_2_1": 1}, lower=1)
        >>> model.solve().status
        'optimal'
    """
    built: list[PreparedProgram] = []
    if case.sectors.count == "fewest" and METHODS[case.method].sectors:
        fault = 'sectors.count is "fewest", which is several programs; give a number'
        raise InputError(source_name(case), [fault])

    def work(search: Search) -> None:
        with search.until_time_is_up():
            if case.exits and search.problem.has_routes and not design_departures(search):
                return
            if first := next(prepare(search, METHOD_FUNCTIONS[case.method], _WARM_SHARE), None):
                built.append(first)

    outcome = run_search(with_settings(case, {"engine": "mip"}), work, time_limit, seed, None)
    if outcome.interrupted:
        raise KeyboardInterrupt
    if not built:
        fault = "time ran out; allow more"
        if case.exits and outcome.seconds < time_limit / 2:
            fault = "no SIDs and arrivals were found that keep apart; solve the case to see why"
        if outcome.status == "infeasible":
            fault = "there is no legal tree; solve the case to see why"
        raise InputError(source_name(case), [f"its program cannot be built, as {fault}"])
    return Model(outcome.case, built[0])


def check_model_path(case: Case, path: Path) -> None:
    """Raise `InputError` unless a model file can be written at a path without replacing an input."""
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(str(path), ["is no name for a model file; end it in .lp or .mps"])
    prepare_folder(path.parent, [path.name], input_files(case))


def write_model(case: Case, path: Path, program: Program) -> None:
    check_model_path(case, path)
    with writing(path):
        write_atomically(path, model_file(program, path.suffix.lower()))

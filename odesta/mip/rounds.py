"""Solving a program, cutting off answers that break a rule which has no rows, and solving again."""

import math

import numpy as np

from odesta.arrays import Floats
from odesta.clock import THREADS
from odesta.mip.formulation import Choice, Formulation
from odesta.rules.assessment import Assessment
from odesta.run import PROOF_GAP, Run
from odesta.solvers.choice import SOLVERS, choose
from odesta.solvers.linear import Linear
from odesta.solvers.program import Arrays
from odesta.solvers.seam import Answer, Request

_FIRST_SLICE_S = 3.0
"""A solver whose best answer is illegal is stopped after this long, and then after twice as long."""


def solve_in_rounds(run: Run, formulation: Formulation, start: Choice | None) -> None:
    _Rounds(run, formulation).solve(start)


class _Rounds:
    def __init__(self, run: Run, formulation: Formulation) -> None:
        self._run, self._formulation, self._program = run, formulation, formulation.program.copy()
        self._options = run.scene.case.mip
        assert run.mip is not None
        self._report = run.mip
        self._report |= {"variables": len(self._program.names), "rows": len(self._program.row_names)}
        self._report |= {"solves": 0, "cuts": 0}
        self._integer = self._program.arrays().integer
        self._pending: list[tuple[str, Linear]] = []
        self._seen: dict[bytes, bool] = {}
        self._illegal = False
        """Whether the solver's best answer is one that will be cut off."""

    def solve(self, start: Choice | None) -> None:
        run, slice_s = self._run, _FIRST_SLICE_S
        while True:
            arrays = self._program.arrays()
            self._pick_solver(arrays)
            values = self._completed(arrays, start) if start else None
            if start and not self._report["solves"]:
                self._admit(values)
            self._illegal, until = False, run.clock.seconds + slice_s
            self._report["solves"] += 1
            answer = self._ask(arrays, values, until)
            if answer.values is not None:
                self._take(answer.values)
            self._on_bound(answer.bound)
            if run.proven or (answer.finished and (answer.values is None or not self._illegal)):
                return
            run.clock.check()
            if not self._pending:
                run.notes.append("The solver stopped before the time limit without finishing.")
                return
            self._add_cuts()
            slice_s *= 1 if answer.finished else 2
            start = Choice(*run.origin) if run.best else None

    def _admit(self, start: Floats | None) -> None:
        """Take the warm start as the first design, if the program has a place for it."""
        run = self._run
        run.clock.check()
        if start is not None:
            self._take(start)
        elif run.best:  # it is legal, so the solver's numerics are at fault
            run.exact_statement = False
            run.notes.append("The solver refused the legal warm start, so its bound is not reported.")
        else:
            self._report |= {"warm_start": None, "improved": None}
            run.notes.append("The added constraints rule out the warm start.")

    def _pick_solver(self, arrays: Arrays) -> None:
        """Cuts can take a program past what a licence admits, so this is asked for each solve."""
        name, sentence = choose(self._run.scene.case.solver, arrays)
        if name != self._run.solver:
            self._run.solver = name
            self._run.notes.append(sentence)

    def _request(self, **more: object) -> Request:
        self._run.clock.check()
        seconds = max(self._run.time_limit - self._run.clock.seconds, 1e-3)
        threads = self._options.threads or THREADS
        return Request(seconds, threads, self._run.seed, **more)  # type: ignore[arg-type]

    def _completed(self, arrays: Arrays, choice: Choice) -> Floats | None:
        """A value for every variable in a design; None if the program does not admit it."""
        columns, values = self._formulation.decisions(choice)
        if (values > arrays.upper[columns]).any():
            return None
        lower, upper = arrays.lower.copy(), arrays.upper.copy()
        lower[columns] = upper[columns] = values
        fixed = arrays._replace(lower=lower, upper=upper)
        return SOLVERS[str(self._run.solver)](fixed, self._request(should_stop=self._out_of_time)).values

    def _out_of_time(self) -> bool:
        return not self._run.clock.left_s

    def _ask(self, arrays: Arrays, start: Floats | None, until: float) -> Answer:
        run = self._run
        request = self._request(
            gap=max(self._options.gap, PROOF_GAP / 10),
            start=start,
            should_stop=lambda: self._out_of_time() or (self._illegal and run.clock.seconds > until),
            on_solution=self._take,
            on_bound=self._on_bound,
        )
        return SOLVERS[str(run.solver)](arrays, request)

    def _on_bound(self, bound: float) -> None:
        """Designs that were cut off are illegal, or no better than the run's best."""
        if bound > -math.inf and self._run.exact_statement:
            self._run.raise_bound(min(bound, self._run.objective))

    def _take(self, values: Floats) -> None:
        """Round an answer to a design, and offer it or prepare cuts against it."""
        if (choice := self._formulation.read(values)) is None:
            return
        key = np.packbits(values[self._integer] > 0.5).tobytes()
        if key not in self._seen:
            self._seen[key] = self._must_cut(choice, values)
        self._illegal = self._seen[key]

    def _must_cut(self, choice: Choice, values: Floats) -> bool:
        run, formulation = self._run, self._formulation
        claimed = float(self._program.objective.value(values)[0])
        if cuts := formulation.cuts(choice, values):
            self._pending += [(family, row) for family, rows in cuts.items() for row in rows]
            return True
        design, before = formulation.design(choice), run.objective
        legal = run.offer(design, (choice.tree, choice.labels))
        if self._report["warm_start"] is not None and run.objective < before * (1 - PROOF_GAP) < math.inf:
            self._report["improved"] = True
        # The program can miss a rule by its solver's tolerance, and undercounts a sector's reflex angles
        # by 180 degrees for each hole. Such a design is cut off by itself.
        if legal and Assessment(run.scene, design).objective * (1 - PROOF_GAP) <= claimed:
            return False
        self._pending.append(("not_this_design", formulation.exactly(choice)))
        return True

    def _add_cuts(self) -> None:
        for family in dict.fromkeys(family for family, _ in self._pending):
            rows = Linear.stack([row for other, row in self._pending if other == family])
            self._program.require(
                family,
                range(len(self._program.row_names), len(self._program.row_names) + len(rows)),
                rows,
                upper=0,
            )
            self._report["cuts"] += len(rows)
        self._pending.clear()

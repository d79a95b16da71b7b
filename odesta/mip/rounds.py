"""Solving a program, cutting off answers that break a rule which has no rows, and solving again."""

import math
from typing import Any

import numpy as np

from odesta.geometry.arrays import Floats
from odesta.mip.formulation import STRICTER, Choice, Formulation
from odesta.rules.assessment import Assessment
from odesta.search.clock import THREADS
from odesta.search.incumbent import PROOF_GAP
from odesta.search.solvers.linear import Linear
from odesta.search.solvers.program import Arrays
from odesta.search.solvers.request import Answer, Request
from odesta.search.solvers.seam import SOLVERS, choose
from odesta.search.state import Search

_FIRST_SLICE_S = 3.0
"""A solver whose best answer is illegal is stopped after this long, and then after twice as long."""


class CuttingRounds:
    """Solves one program for a search. The solver's bound is only passed on if `trust_bound` is set."""

    def __init__(
        self, search: Search, formulation: Formulation, warm_start: float | None, trust_bound: bool
    ) -> None:
        self._search, self._formulation, self._program = search, formulation, formulation.program.copy()
        self._options, self._trust_bound = search.case.mip, trust_bound
        self._solver = search.details.get("solver", str)()
        improved = None if warm_start is None else False
        self._report: dict[str, Any] = {"warm_start": warm_start, "improved": improved}
        self._report |= {"variables": len(self._program.names), "rows": len(self._program.row_names)}
        self._report |= {"solves": 0, "cuts": 0}
        search.details["mip"] = self._report.copy
        self._integer = self._program.arrays().integer
        self._pending: list[tuple[str, Linear]] = []
        self._seen: dict[bytes, bool] = {}
        self._illegal = False
        """Whether the solver's best answer is one that will be cut off."""

    def solve(self, start: Choice | None) -> None:
        """Solve and add cuts in turn, until the best answer is legal, there is none, or time is up."""
        search, slice_s = self._search, _FIRST_SLICE_S
        while True:
            arrays = self._program.arrays()
            self._pick_solver(arrays)
            values = self._completed(arrays, start) if start else None
            if start and not self._report["solves"]:
                self._admit(values)
            self._illegal, until = False, search.clock.seconds + slice_s
            self._report["solves"] += 1
            answer = self._ask(arrays, values, until)
            if answer.values is not None:
                self._take(answer.values)
            self._on_bound(answer.bound)
            if search.incumbent.proven or (answer.finished and (answer.values is None or not self._illegal)):
                return
            search.clock.check()
            if not self._pending:
                search.notes.append("The solver stopped before the time limit without finishing.")
                return
            self._add_cuts()
            slice_s *= 1 if answer.finished else 2
            best = search.best
            start = self._formulation.choice_of(best.design, search.incumbent.origin) if best else None

    def _admit(self, start: Floats | None) -> None:
        """Take the warm start as the first design, if the program has a place for it."""
        search = self._search
        search.clock.check()
        if start is not None:
            self._take(start)
        elif search.best:  # it is legal, so the solver's numerics are at fault
            self._trust_bound = False
            search.notes.append("The solver refused the legal warm start, so its bound is not reported.")
        else:
            self._report |= {"warm_start": None, "improved": None}
            search.notes.append("The added constraints rule out the warm start.")

    def _pick_solver(self, arrays: Arrays) -> None:
        """Choose the solver anew for each solve, as cuts can take a program past what a licence admits."""
        name, sentence = choose(self._search.case.solver, arrays)
        if name != self._solver:
            self._solver, self._search.details["solver"] = name, lambda: name
            self._search.notes.append(sentence)

    def _request(self, **more: object) -> Request:
        self._search.clock.check()
        seconds = max(self._search.time_limit - self._search.clock.seconds, 1e-3)
        threads = self._options.threads or THREADS
        return Request(seconds, threads, self._search.seed, **more)  # type: ignore[arg-type]

    def _completed(self, arrays: Arrays, choice: Choice) -> Floats | None:
        """Return the value of every variable in a design; None if the program does not admit it."""
        columns, values = self._formulation.decisions(choice)
        if (values > arrays.upper[columns]).any():
            return None
        lower, upper = arrays.lower.copy(), arrays.upper.copy()
        lower[columns] = upper[columns] = values
        fixed = arrays._replace(lower=lower, upper=upper)
        return SOLVERS[self._solver](fixed, self._request(should_stop=self._out_of_time)).values

    def _out_of_time(self) -> bool:
        return not self._search.clock.left_s

    def _ask(self, arrays: Arrays, start: Floats | None, until: float) -> Answer:
        request = self._request(
            gap=max(self._options.gap, PROOF_GAP / 10),
            start=start,
            should_stop=lambda: self._out_of_time() or (self._illegal and self._search.clock.seconds > until),
            on_solution=self._take,
            on_bound=self._on_bound,
        )
        return SOLVERS[self._solver](arrays, request)

    def _on_bound(self, bound: float) -> None:
        """Raise the search's bound. Designs that were cut off are illegal, or no better than its best."""
        if bound > -math.inf and self._trust_bound:
            self._search.incumbent.raise_bound(min(bound, self._search.incumbent.objective))

    def _take(self, values: Floats) -> None:
        """Round an answer to a design, and offer it or prepare cuts against it."""
        if (choice := self._formulation.read(values)) is None:
            return
        key = np.packbits(values[self._integer] > 0.5).tobytes()
        if key not in self._seen:
            self._seen[key] = self._must_cut(choice, values)
        self._illegal = self._seen[key]

    def _must_cut(self, choice: Choice, values: Floats) -> bool:
        """Offer a design to the search unless a cut applies. Return whether cuts were queued against it."""
        search, formulation = self._search, self._formulation
        claimed = float(self._program.objective.value(values)[0])
        if cuts := formulation.cuts(choice, values):
            self._pending += [(family, row) for family, rows in cuts.items() for row in rows]
            return True
        design, before = formulation.design(choice), search.incumbent.objective
        legal = search.offer(design, (choice.tree, choice.labels))
        gained = search.incumbent.objective < before * (1 - PROOF_GAP) < math.inf
        if gained and self._report["warm_start"] is not None:
            self._report["improved"] = True
        # The program can miss a rule by its solver's tolerance, and undercounts a sector's reflex angles
        # by 180 degrees for each hole. Such a design is cut off by itself.
        problem = search.problem.with_sids_of(design) if design.departures else search.problem
        if legal and Assessment(problem, design).objective * (1 - PROOF_GAP) <= claimed:
            return False
        self._pending.append(("not_this_design", formulation.exactly(choice)))
        return True

    def _add_cuts(self) -> None:
        if any(family == STRICTER for family, _ in self._pending) and not self._search.incumbent.narrowed:
            self._search.incumbent.narrowed = True
            self._search.notes.append(
                "The program keeps the trees apart more strictly than the rules do, so there is no bound."
            )
        for family in dict.fromkeys(family for family, _ in self._pending):
            rows = Linear.stack([row for other, row in self._pending if other == family])
            first = len(self._program.row_names)
            self._program.require(family, range(first, first + len(rows)), rows, upper=0)
            self._report["cuts"] += len(rows)
        self._pending.clear()

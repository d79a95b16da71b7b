"""Scoring a state with the code that scores every design. What an edit has not changed is not done again."""

from dataclasses import replace

from odesta.case.load import with_settings
from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.commands.evaluate import unmeasurable
from odesta.design import Design
from odesta.editor.points import Refused
from odesta.editor.state import Settings, State
from odesta.rules.assessment import Assessment

_OF_ROUTES = ("forest", "arrival_trees", "departure_trees", "route_checks", "route_hotspots")
"""The figures of an assessment that follow from its routes alone."""


class Scorer:
    """Scores states of one case. `start` gives what the editor never changes, such as the grids."""

    def __init__(self, case: Case, start: Design) -> None:
        self._start, self._settings, self._base = start, Settings(), case
        self._problem = Problem(case)
        self._last: list[Assessment] = []

    def problem(self, settings: Settings) -> Problem:
        """Return the problem with some keys changed. It raises `InputError` if the case refuses them."""
        if settings != self._settings:
            problem = Problem(with_settings(self._base, settings))
            self._problem, self._settings, self._last = problem, settings, []
        return self._problem

    def assessed(self, state: State) -> Assessment:
        """Return what `evaluate` would find. It raises `Refused` if that would refuse the design."""
        design = state.design(problem := self.problem(state.settings), self._start)
        designs = [each for _, each in design.configurations] or [design]
        last: list[Assessment | None] = [*self._last] or [None] * len(designs)
        self._last = list(map(_assessed, problem.configurations or [problem], designs, last))
        if reason := next((each for part in self._last for each in unmeasurable(part)), ""):
            raise Refused(f"The design could not be scored then: {reason}.")
        if not design.configurations:
            return self._last[0]
        whole = Assessment(problem.for_given(design), design, given=True)
        vars(whole)["parts"] = self._last
        return whole


def _assessed(problem: Problem, design: Design, last: Assessment | None) -> Assessment:
    has_same_sids = last and last.design.departures == design.departures
    if last and has_same_sids and last.design.routes == design.routes:
        assessed = Assessment(last.problem, replace(design, routes=last.design.routes), given=True)
        vars(assessed).update({name: value for name, value in vars(last).items() if name in _OF_ROUTES})
        return assessed
    is_same_problem = last and has_same_sids and problem.designs_routes and design.routes
    return Assessment(
        last.problem if last and is_same_problem else problem.for_given(design), design, given=True
    )

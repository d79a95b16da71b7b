"""Why a case has no design, and what would give it one.

The nearest miss says at once which rules are in the way, and which limits would admit it. Quick trials, each
with one key eased, then look for milder remedies for as long as there is time.
"""

import contextlib
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from odesta.case.load import with_settings
from odesta.case.presets import setting
from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.commands.easing import eased_for, easing, route_ladders, sector_ladders
from odesta.commands.pipeline import run_method
from odesta.design import Design, Route
from odesta.errors import InputError
from odesta.formats.coordinates import place_text
from odesta.geometry.segments import TOUCH_NM
from odesta.result import EvaluateResult
from odesta.routes.grid.network import Network
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.rules.assessment import Check, as_written, assess_given, checks_of
from odesta.rules.metrics import metrics
from odesta.rules.rule import Violation, distinct
from odesta.rules.separation import SEPARATION
from odesta.rules.tree import SystemTree
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search

_TRIAL_S = 3.0
"""A trial may take this long, or half of the time that is left if that is more."""
_BALANCE_STEP = 0.001
_TRIAL_PLACEMENTS = 8
_ENOUGH_REMEDIES = _NAMED_BREACHES = 3

_Settings = dict[str, Any]
_WITHOUT_FLIGHTS: _Settings = {"schedule.flights": None, "schedule.from_tracks": False}


def diagnose(search: Search, clock: Clock, remedies: list[_Settings] | None = None) -> None:
    """Add to a search its nearest miss, and notes on what is in the way, for as long as the clock allows.

    The settings of each remedy that is found are also added to `remedies`.
    """
    problem, method = search.problem, search.problem.method
    latest_first = reversed(search.shortlist.misses.values())
    misses = [as_written(problem, draw()) for each in latest_first for _, draw in each]
    if problem.start:  # a trial would not keep the locks, so only the misses can name remedies
        _Diagnosis(search, clock, False, []).use_misses(misses)
        if problem.start.locks or any(each.locks for _, each in problem.start.configurations):
            search.notes.append("A lock may be in the way; try unlocking whatever lies at a broken rule.")
        return
    routes_at_fault = problem.designs_routes and not (search.incumbent.tree or misses)
    lacks_sids = problem.case.exits and problem.has_routes and not problem.designed_sids
    if routes_at_fault or not (method.explains_failure or not method.sectors or lacks_sids):
        _Diagnosis(search, clock, routes_at_fault, [] if remedies is None else remedies).run(misses)


def settings_text(settings: _Settings) -> str:
    return " and ".join(
        f"{key} = {format(value, '.3f') if key.endswith('_balance') else json.dumps(value)}"
        for key, value in settings.items()
    )


def size_of_change(case: Case, settings: _Settings) -> tuple[int, float]:
    """Return how many keys some settings change, and the sum of the shares by which they do."""
    pairs = ((setting(case, key), value) for key, value in settings.items() if key.count(".") < 2)
    shares = [
        abs(new / old - 1) if type(old) is float and type(new) in (int, float) and old else 1
        for old, new in pairs
    ]
    return len(settings), sum(shares) + len(settings) - len(shares)


class _Diagnosis:
    """Keeps a search's notes and its nearest miss in step with the remedies found so far."""

    def __init__(self, search: Search, clock: Clock, routes_at_fault: bool, found: list[_Settings]) -> None:
        self._found = found
        self._search, self._problem, self._clock = search, search.problem, clock
        self._routes_at_fault, self._notes = routes_at_fault, list(search.notes)
        self._remedies: dict[tuple[str, ...], str] = {}
        """A sentence for each set of keys whose easing is known to give a design."""
        self._known: _Settings = {}
        """For some keys, an eased value that is known to do, or that is the mildest that could."""
        self._fixed: _Settings = {"engine": "search"} | ({"method": "routes"} if routes_at_fault else {})
        self._of_final: list[Violation] = []
        self._placements = len(search.incumbent.sector_grids)
        if search.case.coordinates == "latlon" and self._placements:
            self._fixed["sectors.placements"] = min(self._placements, _TRIAL_PLACEMENTS)

    def run(self, misses: list[Design]) -> None:
        search, problem = self._search, self._problem
        ladders = {
            key: list(values)
            for key, values in (route_ladders if self._routes_at_fault else sector_ladders)(problem)
            if values
        }
        suspects = self._blame_routes(ladders) if self._routes_at_fault else self.use_misses(misses)
        doubtful = search.case.engine == "mip" or not (search.incumbent.proven or misses or suspects)
        if doubtful and self._design_with({}):
            self._remedies.clear()
            self._say("A trial of the search engine found a design with these very rules; allow more time.")
            return
        for key in sorted(ladders, key=lambda key: key not in suspects):
            if len(self._remedies) < _ENOUGH_REMEDIES or key in self._known:
                (self._ease_balance if key.endswith("_balance") else self._ease)(key, ladders[key])
        if not self._remedies and ladders:
            self._say(f"No trial with one key eased found a design; ease several of {', '.join(ladders)}.")

    def _say(self, *sentences: str) -> None:
        self._notes += sentences
        self._search.notes = [*self._notes, *self._remedies.values()]

    def _add_remedy(self, settings: _Settings, more: str = "") -> None:
        values = settings_text(settings)
        self._found[:] = [*(each for each in self._found if each.keys() != settings.keys()), settings]
        outcome = "a tree of routes" if self._routes_at_fault and self._problem.method.sectors else "a design"
        blamed = f"{' and '.join(settings)} {'are' if len(settings) > 1 else 'is'} in the way"
        self._remedies[tuple(settings)] = f"{blamed}: with {values} there is {outcome}.{more}"
        if len(settings) == 1:
            self._known |= settings
        self._say()

    def _breaches(self, violations: Sequence[Violation]) -> str:
        """Return words for some violations with their rules and places, naming each rule before any twice."""
        firsts = {each.rule: each for each in reversed(violations)}.values()
        named = sorted(violations, key=lambda each: each not in firsts)[: max(_NAMED_BREACHES, len(firsts))]
        places = (
            f", at {place_text(self._problem.projection, each.at)}" if each.at else "" for each in named
        )
        return "; ".join(f"{each.message} ({each.rule}{at})" for each, at in zip(named, places, strict=True))

    def use_misses(self, misses: list[Design]) -> list[str]:
        """Show the miss that needs the least easing, and take each one's remedy. Return the keys blamed."""
        clock = self._clock.part(0.5)  # with many routes, each miss takes a while to assess
        in_time = (miss for number, miss in enumerate(misses) if not number or clock.left_s)
        eased = ((eased_for(self._problem, miss), miss) for miss in in_time)
        ranked = sorted(
            ((settings, miss) for settings, miss in eased if settings), key=lambda each: self._change(each[0])
        )
        for miss in [miss for _, miss in ranked[:1]] or misses[:1]:
            self._show(miss)
        for settings, _ in ranked:
            is_new = not any(set(keys) <= settings.keys() for keys in self._remedies)
            if is_new and len(self._remedies) < (_ENOUGH_REMEDIES if len(settings) == 1 else 1):
                self._add_remedy(settings)
        return [key for settings, _ in ranked for key in settings]

    def _change(self, settings: _Settings) -> tuple[int, float]:
        return size_of_change(self._problem.case, settings)

    def _show(self, miss: Design) -> None:
        assessed, search = assess_given(self._problem, miss), self._search
        if "nearest_miss" in search.details or not (violations := distinct(assessed.violations)):
            return
        result = EvaluateResult.of(assessed, violations, "the nearest miss")
        search.details["nearest_miss"] = lambda: result
        if new := [each for each in violations if not self._on_final(each)]:
            self._say(f"In the nearest miss, {self._breaches(new)}.")

    def _on_final(self, violation: Violation) -> bool:
        """Return whether a violation is one of those that the final itself was found to have."""
        places = (each.at for each in self._of_final if each.rule == violation.rule)
        return any(at and violation.at and math.dist(at, violation.at) < TOUCH_NM for at in places)

    def _blame_routes(self, ladders: dict[str, list[Any]]) -> list[str]:
        """Say what the final itself breaks, or else which entries have no route. Return the keys blamed."""
        problem, checks = self._problem, list[Check]()
        systems = [system.only(system.allowed) for system in problem.arrivals if system.allowed]
        for system in systems:
            final = Route(
                "the final" + f" of {system.runway.name}" * problem.has_several_runways, system.final
            )
            alone = replace(system, fixes=system.final_start[None], demand={final.name: 1.0})
            checks += checks_of(SEPARATION.rules, SystemTree(problem, alone, [final]), True)
        if broken := [check for check in checks if check.violations]:
            self._of_final = [each for check in broken for each in check.violations or ()]
            self._say(f"No route can keep the rules, as {self._breaches(self._of_final)}.")
            mildest = {key: value for check in broken for key, value in easing(check).items()}
            for key, value in mildest.items():
                ladders[key] = [value, *(each for each in ladders.get(key, ()) if each < value)]
            return list(mildest)
        if problem.flights and (untimed := self._design_with(_WITHOUT_FLIGHTS)):
            return self.use_misses([untimed])
        reached = set()
        for system in systems:
            prices = route_prices(network := Network(problem, system))
            for number, name in enumerate(system.demand):
                if fill_table(network, all_subsets([number]), prices, self._clock).bound < math.inf:
                    reached.add(name)
        if names := [name for name in problem.demand if name not in reached]:
            self._say(f"No legal route on the grid reaches the runway from {', '.join(names)}.")
        elif tangled := self._search.shortlist.tangled():
            self._show(as_written(problem, tangled[0]))
            return ["routes.apart_nm"]
        return []

    def _trial(self, settings: _Settings) -> Search | None:
        """Return a quick search with some keys changed, or None if the case refuses them."""
        self._clock.check()
        try:
            problem = Problem(with_settings(self._search.case, self._fixed | settings))
        except InputError:
            return None
        clock = self._clock.part(1, max(_TRIAL_S, self._clock.left_s / 2))
        run_method(trial := Search(problem, clock, self._search.seed, 0, trial=True))
        return trial

    def _design_with(self, settings: _Settings) -> Design | None:
        trial = self._trial(settings)
        return trial.best.design if trial and trial.best else None

    def _ease(self, key: str, values: list[Any]) -> None:
        """Look for the mildest of some values that gives a design, or for one milder than is known."""
        design = None
        if key in self._known:
            values = [
                each for each in values if self._change({key: each}) < self._change({key: self._known[key]})
            ]
        elif design := self._design_with({key: values[-1]}):
            self._add_remedy({key: values.pop()})
        else:
            return
        try:
            for value in values:
                if milder := self._design_with({key: value}):
                    design = milder
                    self._add_remedy({key: value})
                    break
        finally:
            if design:
                self._show(design)

    def _ease_balance(self, key: str, ladder: list[float]) -> None:
        """Look for the best balance that gives a design."""
        name, search = key.removeprefix("sectors."), self._search
        all_grids = self._fixed.get("sectors.placements", self._placements) == self._placements
        low, high, proven = self._known.get(key, -1.0), setting(search.case, key), search.incumbent.proven
        with contextlib.suppress(OutOfTime):
            values, probe = iter([ladder[0], ladder[len(ladder) // 2], ladder[-1]]), True
            while high - low > 1.5 * _BALANCE_STEP:
                # Try in turn just above the best so far, which may settle it at once, and half way up.
                above = low + _BALANCE_STEP if probe else (low + high) / 2
                if (value := next(values, None) if low < 0 else round(above, 3)) is None:
                    break
                trial, probe = self._trial({key: value}), low < 0 or not probe
                if trial and trial.best:
                    low = math.floor(metrics(trial.best)[name] / _BALANCE_STEP + 1e-6) * _BALANCE_STEP
                    self._show(trial.best.design)
                else:
                    high, proven = value, bool(trial and trial.incumbent.proven and all_grids)
        if low >= 0:
            settled = proven and high - low < 1.5 * _BALANCE_STEP and not self._problem.smooths_sectors
            best = "the best that can be had" if settled else "the best that was found"
            self._add_remedy({key: round(low, 3)}, f" That is {best}.")

"""Runway configurations: routes for each, and one set of sectors that keeps its rules under all of them.

The best routes of each configuration are found by themselves. The sectors are then annealed off the grid
against all of them at once. With `joint` and `routes.refine`, routes and sectors go on to move in turn.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from odesta.case.problem import Problem
from odesta.design import Design
from odesta.joint.candidate import detour_limit
from odesta.off_grid.anneal import compiling_annealer
from odesta.off_grid.brief import Brief
from odesta.off_grid.search import PATIENCE, OffGridSearch
from odesta.rules.assessment import Assessment, as_written, is_legal
from odesta.rules.forest import Forest
from odesta.rules.measures import Measures
from odesta.search.clock import Clock, OutOfTime
from odesta.search.rounds import rounds
from odesta.search.state import Search

_ROUTES_SHARE, _SECTORS_SHARE = 0.25, 0.6
_NAMED_BREACHES = 3


def design_configurations(search: Search, run: Callable[[Search], None]) -> None:
    """Design every configuration of a case. `run` runs a search for one, and explains any failure."""
    parts, found = search.problem.configurations, []
    with compiling_annealer(False, False) if search.problem.method.sectors else contextlib.nullcontext():
        whole = search.clock.part(_ROUTES_SHARE if search.problem.method.sectors else 1)
        for number, part in enumerate(parts):
            search.stage = f"routes for {part.case.configuration}"
            alone = Problem(part.case.model_copy(update={"method": "routes"}))
            own = search.beside(alone, search.clock.part(1))
            own.time_limit = whole.part(1 / (len(parts) - number)).limit_s  # from its first design on
            run(own)
            search.notes += [f"{part.case.configuration}: {note}" for note in own.notes]
            found.append(own)
            if not own.best:
                search.notes.append(f"No routes were found for the configuration {part.case.configuration}.")
                search.details = own.details
                if own.incumbent.proven and not own.incumbent.narrowed:
                    search.incumbent.raise_bound(math.inf)
                return
    routed = [own.best.design for own in found if own.best]
    if search.problem.method.sectors:
        SharedSectors(search, routed, Design()).run()
        return
    search.incumbent.best = combined(search.problem, routed)
    bounds = [None if own.incumbent.narrowed else own.incumbent.bound for own in found]
    if None not in bounds:
        search.incumbent.raise_bound(
            sum(p.share * (bound or 0) for p, bound in zip(parts, bounds, strict=True))
        )


def combined(problem: Problem, designs: list[Design]) -> Assessment:
    """Return the assessment of a design for each configuration, all together."""
    return Assessment(problem.with_sids_of(designs[0]), problem.joining(designs))


class SharedSectors:
    """Moves the sectors under all configurations, and each one's routes within those sectors."""

    def __init__(self, search: Search, routed: list[Design], sectors: Design) -> None:
        self._search, self._routes = search, [design.routes for design in routed]
        self._parts = [
            part.with_sids_of(each) for part, each in zip(search.problem.configurations, routed, strict=True)
        ]
        self._most_costs = [
            detour_limit(search.case, Forest.of_arrivals(p, each).cost)
            for p, each in zip(self._parts, self._routes, strict=True)
        ]
        self._sectors = sectors
        """The best sectors for the present routes, legal or not."""

    def run(self) -> None:
        search = self._search
        moves_routes = search.problem.method.allows_detours and search.problem.refines_routes
        if search.problem.method.allows_detours and not moves_routes:
            search.notes.append(
                "The sectors are fitted to the grid's best routes; routes.refine moves those too."
            )
        try:
            self._move_sectors(search.clock.part(_SECTORS_SHARE if moves_routes else 1), PATIENCE // 2, 0)
            for number in rounds(lambda: search.incumbent.objective, 2) if moves_routes else ():
                for part in range(len(self._parts) if self._sectors.sectors else 0):
                    self._move_routes(part, number)
                self._move_sectors(search.clock, 0, number)
        finally:
            if not search.best and self._sectors.sectors:
                broken = self._assessed(self._sectors).violations[:_NAMED_BREACHES]
                nearest = "; ".join(f"{each.message} ({each.rule})" for each in broken)
                search.notes.append(
                    f"No sectors were found that suit all configurations. At best, {nearest}."
                )

    def _assessed(self, sectors: Design) -> Assessment:
        each = zip(self._parts, self._routes, strict=True)
        designs = [as_written(part, replace(sectors, routes=routes)) for part, routes in each]
        return combined(self._search.problem, designs)

    def _take(self, sectors: Design) -> bool:
        """Keep sectors with the present routes if they are legal and better. Return if they are legal."""
        if not (assessed := self._assessed(sectors)).violations:
            if assessed.objective < self._search.incumbent.objective:
                self._search.incumbent.best = assessed
            self._search.found_one()
        return not assessed.violations

    def _best_draft(
        self,
        brief: Brief,
        starts: list[Design],
        take: Callable[[Design], bool],
        clock: Clock,
        patience: int,
        *task: int,
    ) -> Design | None:
        engine = OffGridSearch(brief, starts, partial(self._search.rng, 6, *task), take)
        with contextlib.suppress(OutOfTime):
            engine.run(clock, patience)
        return engine.design_of(engine.pool[0]) if engine.pool else None

    def _move_sectors(self, clock: Clock, patience: int, number: int) -> None:
        search = self._search
        search.stage = "sectors"
        search.clock.check()
        first, *others = (
            Measures(p, Design(each)) for p, each in zip(self._parts, self._routes, strict=True)
        )
        brief = Brief(first.problem, first.design, free_sectors=True, others=tuple(others))
        starts = [self._sectors] * bool(self._sectors.sectors)
        draft = self._best_draft(brief, starts, self._take, clock, patience, number)
        if search.best:
            self._sectors = replace(search.best.design, configurations=())
            self._routes = [design.routes for _, design in search.best.design.configurations]
        elif draft:
            self._sectors = draft

    def _move_routes(self, part: int, number: int) -> None:
        search, problem = self._search, self._parts[part]
        search.stage = f"routes for {problem.case.configuration}"
        search.clock.check()
        held = replace(self._sectors, routes=())
        brief = Brief(problem, held, problem.arrivals[0], most_route_cost=self._most_costs[part])
        start, best = replace(held, routes=self._routes[part]), list[Design]()

        def take(design: Design) -> bool:
            if legal := not Assessment(problem, as_written(problem, design)).violations:
                best[:] = [design]
            return legal

        draft = self._best_draft(brief, [start], take, search.clock, 0, number, part + 1)
        for design in [*best, None if search.best else draft][:1]:
            if design and is_legal(forest := Forest.of_arrivals(problem, as_written(problem, design).routes)):
                self._routes[part] = forest.routes
                self._take(self._sectors)

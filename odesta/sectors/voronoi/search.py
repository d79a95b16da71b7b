"""Sectors from hotspots: the Voronoi cell of each, and the best way to group the cells."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np
import shapely

from odesta.case import size_limits
from odesta.case.error_messages import closest
from odesta.case.problem import Problem
from odesta.case.schema import source_name
from odesta.design import Design
from odesta.errors import InputError
from odesta.rules.assessment import Assessment, assess_as_written
from odesta.rules.discs import alone_hotspots
from odesta.rules.meeting import reentry_rule
from odesta.rules.operational import sid_reentry_rule
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search
from odesta.sectors.naming import design_of
from odesta.sectors.voronoi import grouping
from odesta.sectors.voronoi.grouping import DECIMALS, NEXT_ROUTE, NO_STEPS, OUTSIDE, Grouping, GroupingProblem
from odesta.sectors.voronoi.ranking import Ranking

_ALTERNATIVES = 12
"""The number of alternatives to keep when the case gives only a tolerance."""
_SHARE_FOR_THE_SEARCH, _SHARE_FOR_THE_BEST = 0.95, 0.7
_SHARE_FOR_A_RULE = 0.08
_ASIDE_S = 1.0
_NOTABLE = 0.05
"""A gain in deviation that is worth a note."""


class HotspotCells:
    """The cells of some routes' hotspots, and the problem of merging those that are not alone."""

    def __init__(self, problem: Problem, routes: Design) -> None:
        self._problem, self._routes = problem, routes
        assessed = assess_as_written(problem, routes)
        if errors := list(_input_errors(assessed)):
            raise InputError(source_name(problem.case), errors)
        self.discs = discs = assessed.discs
        self._cells = cells = discs.diagram.cells
        self._alone = np.unique(discs.site_of[alone_hotspots(problem, assessed.hotspots)])
        # In order along the long axis, the listing meets the same sets of cells left most often.
        centred = discs.sites - discs.sites.mean(axis=0)
        order = np.argsort(centred[:, np.ptp(centred, axis=0).argmax()], kind="stable")
        self._free = order[~np.isin(order, self._alone)]
        self.steps = grouping.steps_by_rule(problem, assessed.design.routes, cells)
        self.kept_rules = list(self.steps)
        """The rules that a grouping must keep to rank among the first."""

    def merging(self, rules: Sequence[str] | None = None) -> GroupingProblem:
        """Return the problem that ranks first the groupings that keep some rules, or `kept_rules`."""
        problem, discs, cells, free = self._problem, self.discs, self._cells, self._free
        steps = np.vstack(
            [NO_STEPS, *(self.steps[name] for name in (self.kept_rules if rules is None else rules))]
        )
        renumbered = np.r_[np.full(len(cells), OUTSIDE), NEXT_ROUTE, OUTSIDE]
        renumbered[free] = np.arange(len(free))
        loads = shapely.area(cells) if problem.case.voronoi.balance == "area" else discs.weights
        shared = nx.to_numpy_array(discs.diagram.graph, weight="length_nm")[np.ix_(free, free)]
        count = problem.sector_count - len(self._alone)
        reenters_alone = any(grouping.reenters(steps, cell) for cell in self._alone)
        return GroupingProblem(loads[free], shared, count, renumbered[steps], reenters_alone)

    def design(self, labels: tuple[int, ...]) -> Design:
        groups = [self._free[np.equal(labels, number)] for number in range(len(set(labels)))]
        polygons = [*self._cells[self._alone], *(shapely.union_all(self._cells[group]) for group in groups)]
        sectors = design_of(self._problem, polygons)
        return replace(sectors, routes=self._routes.routes, route_grid=self._routes.route_grid)


def _input_errors(assessed: Assessment) -> Iterator[str]:
    """Yield what is wrong with a case, now that its hotspots are known."""
    problem, spots = assessed.problem, assessed.hotspots
    if len(spots) > size_limits.HOTSPOTS:
        limit = f"the limit is {size_limits.HOTSPOTS}, so raise it"
        yield f"voronoi.join_nm leaves {len(spots):,} hotspots; {limit}"
        return
    names = [name for each in spots for name in (each.name, *each.joined)]
    for name in problem.case.voronoi.alone:
        if name not in names:
            match = closest(name, names)
            remedy = f"did you mean {match}?" if match else f"the hotspots are {', '.join(names)}"
            yield f"voronoi.alone has {name!r}, which is no hotspot; {remedy}"
    count, sites = problem.sector_count, len(assessed.discs.sites)
    alone = len(set(assessed.discs.site_of[alone_hotspots(problem, spots)]))
    if count > sites:
        more = "list more" if problem.case.hotspots else "lower voronoi.join_nm or voronoi.busy_share"
        there = f"there are hotspots at only {sites} places"
        yield f"sectors.count is {count}, but {there}; give {max(sites, 1)} or less, or {more}"
    elif count < (least := min(alone + 1, sites)):
        yield f"sectors.count is {count}, but voronoi.alone takes {alone}; give {least} or more"


def design_by_cells(search: Search, routes: Design, routes_proven: bool) -> None:
    """Find the best grouping of the cells of some routes' hotspots, or of those that the case lists."""
    problem, incumbent = search.problem, search.incumbent
    search.stage, incumbent.unsettled = "cells", True
    cells = HotspotCells(problem, routes)
    incumbent.notes += _notes_on_discs(problem, cells)
    if not (merging := cells.merging()).count:
        settled = search.offer(cells.design(()), incumbent.origin)
    elif (parts := len(merging.parts)) > merging.count:
        incumbent.bound, incumbent.unsettled = math.inf, not routes_proven
        incumbent.notes.append(
            f"voronoi.alone is in the way: those cells cut the rest into {parts} parts. "
            f"With sectors.count = {problem.sector_count + parts - merging.count} there is a design."
        )
        return
    else:
        decided = _drop_rules_that_cannot_hold(search, cells)
        settled = _GroupingSearch(search, cells).settle() and decided
    if settled and search.best:
        incumbent.bound, incumbent.unsettled = incumbent.objective, not routes_proven


def _drop_rules_that_cannot_hold(search: Search, cells: HotspotCells) -> bool:
    """Keep, in order, each rule that some grouping keeps with those before it. Return if that is proven."""
    proven = True

    def can_hold(rules: list[str]) -> bool:
        nonlocal proven
        ranking = Ranking(cells.merging(rules), 0, search.rng)
        with contextlib.suppress(OutOfTime):
            if not ranking.must_reenter:
                ranking.settle(1, math.inf, search.clock.part(_SHARE_FOR_A_RULE))
        proven &= ranking.must_reenter or not ranking.kept[0].reenters
        return not ranking.kept[0].reenters

    if set(cells.steps) - {reentry_rule.name} and not can_hold(cells.kept_rules):
        cells.kept_rules = []
        for name in cells.steps:
            cells.kept_rules += [name] * can_hold([*cells.kept_rules, name])
        if dropped := ", ".join(name for name in cells.steps if name not in cells.kept_rules):
            verdict = "keeps" if proven else "was found that keeps"
            search.incumbent.notes.append(f"No grouping {verdict} every rule, so these gave way: {dropped}.")
    return proven


def _notes_on_discs(problem: Problem, cells: HotspotCells) -> Iterator[str]:
    settings = problem.case.voronoi
    if settings.weighted and (room := cells.discs.closest)[0] < settings.nm_per_weight:
        reason = f"so that those of {room[1]} and {room[2]} stay apart"
        yield f"The discs have {room[0]:.2f} NM of radius for each unit of weight, {reason}."


class _GroupingSearch:
    """Keeps a search's design, bound, alternatives and notes in step with a ranking."""

    def __init__(self, search: Search, cells: HotspotCells) -> None:
        self._search, self._cells, settings = search, cells, search.case.voronoi
        self._tolerance = math.inf if settings.tolerance is None else settings.tolerance
        self._wanted = settings.alternatives or (0 if settings.tolerance is None else _ALTERNATIVES)
        self._ranking = Ranking(cells.merging(), self._wanted, search.rng, self._offer)
        self._notes = list(search.incumbent.notes)
        self._settled = self._listed = self._legal = False

    def settle(self) -> bool:
        """Find the best grouping and any alternatives. Return whether the best is proven."""
        search, ranking = self._search, self._ranking
        search.stage, search.clock.limit_s = "merging", search.time_limit
        whole = search.clock.part(_SHARE_FOR_THE_SEARCH)
        with contextlib.suppress(OutOfTime):
            clock = whole.part(_SHARE_FOR_THE_BEST if self._wanted else 1)
            self._settled = ranking.settle(1, math.inf, clock)
        self._update_incumbent()
        if self._wanted and search.best:
            search.stage, ranked = "ranking", [search.best.design]
            search.details["alternatives"] = lambda: tuple(ranked)
            with contextlib.suppress(OutOfTime):
                self._listed = ranking.settle(self._wanted, self._tolerance, whole)
            designs = (self._cells.design(each.labels) for each in ranking.kept[1 : self._wanted])
            others = (assess_as_written(search.problem, design) for design in designs)
            ranked += [each.design for each in others if not each.violations]
            self._update_incumbent()
        if self._settled:
            search.incumbent.notes += self._notes_on_allowing_reentry(whole.part(0.5, _ASIDE_S))
        return self._settled

    def _notes_on_allowing_reentry(self, clock: Clock) -> Iterator[str]:
        kept, best = self._cells.kept_rules, self._ranking.kept[0]
        others = [name for name in kept if name not in (reentry_rule.name, sid_reentry_rule.name)]
        merging = self._cells.merging(others)
        if others != kept and not best.reenters and best.deviation > merging.least_deviation + _NOTABLE:
            freer = Ranking(merging, 0, self._search.rng)
            with contextlib.suppress(OutOfTime):
                freer.settle(1, math.inf, clock)
            if (deviation := freer.kept[0].deviation) < best.deviation - _NOTABLE:
                yield f"With interaction.allow_reentry = true, the deviation falls to {deviation:.1%}."

    def _offer(self, best: Grouping) -> None:
        design = self._cells.design(best.labels)
        self._legal = self._search.offer(design, self._search.incumbent.origin, preferred=True)
        self._update_incumbent()

    def _update_incumbent(self) -> None:
        self._settled &= self._legal
        self._search.incumbent.raise_bound(self._ranking.bound)
        self._search.incumbent.notes = [*self._notes, *self._notes_on_ranking()]

    def _notes_on_ranking(self) -> Iterator[str]:
        ranking, best = self._ranking, self._ranking.kept[0]
        if best.reenters and ranking.must_reenter:
            yield "In every grouping a route re-enters a sector; this is the best of them."
        elif best.reenters:
            yield "No grouping was found in which no route re-enters a sector; this is the best other."
        elif not self._settled and best.deviation <= ranking.bound + 10.0**-DECIMALS:
            yield "The deviation is proven the least, but a grouping that ties may have a shorter boundary."
        if best.deviation > self._tolerance + 10.0**-DECIMALS:
            yield f"The best grouping deviates by {best.deviation:.1%}, which is beyond voronoi.tolerance."
        if "alternatives" in self._search.details and not self._listed:
            yield "The alternatives are the best found; better ones are not ruled out."

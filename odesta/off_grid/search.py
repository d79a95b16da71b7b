"""The search off the grid: rounds in which many drafts get a little annealing, and the best much more.

New drafts come from the given designs, from fresh cuts and fresh trees, and from the best drafts so far with
some of their sectors cut again. What a round does depends only on the seed and on the rounds before it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, takewhile

import numpy as np
import shapely

from odesta.design import Design
from odesta.off_grid.anneal import Annealer, Climate, Schedule
from odesta.off_grid.brief import Brief
from odesta.off_grid.drafts import Draft, as_complex, nodes_of, routes_of
from odesta.off_grid.fresh_cuts import Cutter, ring_round, room_of, with_some_joined
from odesta.off_grid.fresh_trees import fresh_forest
from odesta.off_grid.locks import (
    keeps_locks,
    locked_places,
    on_locked_places,
    through_locks,
    with_locks_marked,
)
from odesta.off_grid.records import Record
from odesta.off_grid.scenery import raster_of, scenery_of
from odesta.off_grid.tiler import Tiler
from odesta.off_grid.timed_lengths import timed_lengths
from odesta.rules.forest import Forest
from odesta.rules.measures import Measures
from odesta.rules.taskload import taskload_is_area
from odesta.rules.tiling import low_sectors
from odesta.search.clock import Clock
from odesta.search.rounds import pick, rounds
from odesta.sectors.naming import design_of
from odesta.sectors.stacking import stacked_design

_SORTING = Schedule(500, Climate(0.015, 0.5, 0.5), Climate(0.002, 3, 0.2))
_SETTLING = Schedule(1000, Climate(0.01, 1.5, 0.4), Climate(0.0005, 10, 0.05))
_DEEPENING = Schedule(3000, Climate(0.01, 1, 0.3), Climate(0.0001, 10, 0.02))
_POLISHING = Schedule(1500, Climate(0.0003, 10, 0.03), Climate(1e-7, 50, 1e-4), polishes=True)
_NEW_DRAFTS, _SETTLED, _DEEPENED, _REHEATED, _POLISHED = 48, 8, 3, 2, 2
"""How many drafts get each kind of run in one round. The reheated ones come from earlier rounds."""
_POOL = 24
PATIENCE = 8
"""The search ends after this many rounds without a gain."""
_FAULT_PRICE = 0.5
"""In ranking drafts, a fault as large as a sector's width counts as this share of the objective."""
_STRICTER, _MILDER, _STRICTEST = 3.0, 0.8, 30.0
"""The factors by which a round changes the strictness, and its limit."""
_STUBBORN_NM = 0.05
"""A greater fault than this, after a long run, is one that polishing will not mend."""
_ALIKE = 0.05
"""Sectors count as alike if no area differs by this share of the mean."""
_FRESH_TREES = 0.15
_MOST_RETIMINGS, _RETIMED_ROUNDS = 4, 10**6
"""How often the routes may get new lengths, and the number after which those rounds are counted."""
_ROUNDS_NEAR_THE_START = 2
_REPEAT = 0.01
"""The handicap for a draft like one that has had the same run before, as a share of its objective."""


class OffGridSearch:
    """Searches for the design that a brief asks for, starting from some designs or from none.

    `take` is called with each design that is the best so far, and returns whether the rules accept it.
    """

    def __init__(
        self,
        brief: Brief,
        starts: Sequence[Design],
        rng: Callable[..., np.random.Generator],
        take: Callable[[Design], bool],
    ) -> None:
        self._brief, self._rng, self._take = brief, rng, take
        scenery, problem = scenery_of(brief), brief.problem
        self.annealer = Annealer(scenery, raster_of(brief), brief.size_nm)
        self._tiler = Tiler(
            problem.sectored, scenery.rim, scenery.limits["neck_nm"], locked_places(brief.locks, False)
        )
        polygons = [sector.polygon for sector in brief.held.sectors]
        held = [brief.held_routes, *(brief.routes_inside(each.design.routes) for each in brief.others)]
        held = [] if brief.low_count else held  # in layers, they are among the tracks
        self._held = Draft(nodes_of(held, brief.threshold), *self._tiler.graph_of(polygons))
        given = self._starts = [self.draft_of(each) for each in starts]
        self._trees = list({each.nodes.tobytes(): each.nodes for each in given}.values())
        self._given = [each for each in given if len(each.edges) or brief.sector_count < 2]
        if brief.free_sectors:
            routed = replace(brief.held, routes=starts[0].routes) if brief.system and starts else brief.held
            heat = None if taskload_is_area(problem) else Measures(problem, routed).heat
            self._cutter = Cutter(problem.sectored, heat, rng(0))
        self.pool: list[Draft] = []
        """The best drafts of the finished rounds, legal or not, of which no two are much alike."""
        self._settled: list[Draft] = []
        self._deepened: list[Draft] = []
        self._best_merit = math.inf
        self._rounds = self._retimings = 0
        self._strictness = 1.0
        """The factor on faults in ranking; its root is that in annealing. It rises while faults persist."""

    def run(self, clock: Clock, patience: int) -> None:
        """Do one round, and more until `patience` of them in a row gain nothing."""
        for number in chain([0], rounds(lambda: self._best_merit, patience)):
            self._round(number, clock)
            while self._retimings < _MOST_RETIMINGS and self._retimed(clock):
                self._round(_RETIMED_ROUNDS + self._retimings, clock)

    def _retimed(self, clock: Clock) -> bool:
        """If the best draft has no schedule, give the routes lengths that have one. Return whether it did."""
        brief, limits = self._brief, self.annealer.scenery.limits
        if not (self.pool and brief.problem.flights and brief.system and not brief.system.outbound):
            return False
        forest = Forest(brief.problem, brief.systems, routes_of(self.pool[0].nodes, brief.systems))
        if not (ranges := timed_lengths(forest, clock)):
            return False
        entries = slice(1, len(ranges.middle_nm) + 1)
        limits["timed_nm"][entries], limits["timed_play_nm"][entries] = ranges
        self._given, self._retimings = self.pool[:_SETTLED], self._retimings + 1
        return True

    def _round(self, number: int, clock: Clock) -> None:
        clock.check()
        run, given, self._given = partial(self._anneal_all, clock, number), self._given, []
        # The drafts of several trees take long, and differ less from each other.
        wanted = max(_NEW_DRAFTS // max(len(self._brief.systems), 1), _SETTLED)
        # This thread makes the new drafts while the others anneal, as threads cannot share the tiler.
        tasks = takewhile(lambda _: not clock.is_up(), range(max(wanted - len(given), wanted // 2)))
        new = (self.new_draft(self._rng(number, 5, task)) for task in tasks)
        drafts = run(1, _SORTING, chain(given, filter(None, new)))
        drafts = run(2, _SETTLING, [*given[:2], *self._promising(drafts, _SETTLED, self._settled)])
        elders = [pick(self.pool, self._rng(number, 0, n)) for n in range(_REHEATED if self.pool else 0)]
        deepened = run(3, _DEEPENING, [*self._promising(drafts, _DEEPENED, self._deepened), *elders])
        polished = run(4, _POLISHING, deepened[:_POLISHED])
        if deepened:
            factor = _STRICTER if deepened[0].fault > _STUBBORN_NM else _MILDER
            self._strictness = min(max(self._strictness * factor, 1.0), _STRICTEST)
        earlier = [] if given else self.pool  # their faults may have been measured under other limits
        self._rounds += 1
        self.pool = self._distinct([*earlier, *drafts, *deepened, *polished])[:_POOL]

    def _anneal_all(
        self, clock: Clock, number: int, step: int, schedule: Schedule, drafts: Iterable[Draft]
    ) -> list[Draft]:
        """Anneal some drafts, and return the distinct results, best first."""

        schedule = schedule.dearer(math.sqrt(self._strictness))

        def work(task: tuple[int, Draft]) -> list[Draft]:
            return self.annealer.annealed(task[1], schedule, self._rng(number, step, task[0]), clock)

        results = []
        for found in filter(None, clock.map(work, enumerate(drafts))):
            results.append(min(found, key=self._rank))
            legal = found[-1]
            if (
                not legal.fault
                and legal.merit < self._best_merit * (1 - 1e-7)
                and self._keeps_locks(design := self.design_of(legal))
                and self._take(design)
            ):
                self._best_merit = legal.merit
        return self._distinct(results)

    def _keeps_locks(self, design: Design) -> bool:
        brief = self._brief
        return not brief.locks or keeps_locks(design, brief.locks, bool(brief.system), brief.free_sectors)

    def _rank(self, draft: Draft) -> float:
        return draft.merit * (1 + self._strictness * _FAULT_PRICE * draft.fault / self._brief.size_nm)

    def _promising(self, drafts: list[Draft], count: int, earlier: list[Draft]) -> list[Draft]:
        """Choose the best drafts, with a handicap for each `earlier` choice that is alike, and note them."""
        drafts = sorted(
            drafts, key=lambda each: self._rank(each) * (1 + _REPEAT * self._alike(each, earlier))
        )
        earlier += drafts[:count]
        return drafts[:count]

    def _distinct(self, drafts: list[Draft]) -> list[Draft]:
        """Return drafts from the best down, without those that are much like a better one."""
        kept: list[Draft] = []
        for draft in sorted(drafts, key=self._rank):
            if not self._alike(draft, kept):
                kept.append(draft)
        return kept

    def _alike(self, draft: Draft, others: list[Draft]) -> int:
        """Return how many other drafts merge as one does, and have sectors of about the same areas."""
        rivals = [
            each.areas for each in others if not self._brief.system or each.merge_order == draft.merge_order
        ]
        differences = np.abs(np.reshape(rivals, (len(rivals), len(draft.areas))) - draft.areas)
        return int((differences <= _ALIKE * self._brief.size_nm**2).all(axis=1).sum())

    def new_draft(self, rng: np.random.Generator) -> Draft | None:
        """Return a draft to start from, or None if no sectors could be cut."""
        brief, parent = self._brief, pick(self.pool, rng) if self.pool else None
        if not brief.problem.start or not self._starts:
            return self._fresh_draft(parent, rng)
        # A search from a user's design stays near that, unless it finds no way to mend it there.
        near = parent or pick(self._starts, rng)
        has_sectors = len(near.edges) or brief.sector_count < 2
        is_stuck = self._best_merit == math.inf and self._rounds >= _ROUNDS_NEAR_THE_START
        if (has_sectors and not is_stuck) or not (fresh := self._fresh_draft(parent, rng)):
            return near
        held = {lock.is_of_routes for lock in brief.locks}
        of_sectors = near if False in held else fresh
        nodes = fresh.nodes if is_stuck else near.nodes
        if is_stuck and brief.system and True in held:
            new, given = (routes_of(each.nodes, brief.systems) for each in (fresh, self._starts[0]))
            nodes = self.draft_of(Design(through_locks(new, given, brief.locks))).nodes
        return Draft(nodes, of_sectors.corners, of_sectors.edges)

    def _fresh_draft(self, parent: Draft | None, rng: np.random.Generator) -> Draft | None:
        brief = self._brief
        if not brief.free_sectors:
            return replace(self._held, nodes=self._some_tree(None, 0.8, rng))
        if parent and brief.system and rng.random() < _FRESH_TREES:
            return replace(parent, nodes=self._some_tree(None, 0.6, rng))
        nodes = self._some_tree(parent, 0.0, rng) if brief.system else self._held.nodes
        kept: list[shapely.Polygon] = []
        region, count = brief.problem.sectored, brief.sector_count - brief.low_count
        if parent and count > 2 and rng.random() > 2 / count:
            kept, region = with_some_joined(self._tiler.polygons_of(parent), rng)
        uppers = kept + self._cutter.pieces(region, count - len(kept), rng)
        lows = self._some_lows(parent, rng) if brief.low_count else []
        complete = len(uppers) + len(lows) == brief.sector_count
        return Draft(nodes, *self._tiler.graph_of(uppers, lows)) if complete else None

    def _some_lows(self, parent: Draft | None, rng: np.random.Generator) -> list[shapely.Polygon]:
        if parent and rng.random() < 0.4:
            return self._tiler.lows_of(parent)
        problem, limits, lows = self._brief.problem, self.annealer.scenery.limits, []
        finals = as_complex(np.array([[each.final_start, each.threshold] for each in problem.arrivals]))
        airports = limits["runways"]["airport"][: len(finals)]
        for airport in range(count := airports.max() + 1):
            room = room_of(problem.sectored, finals[airports == airport], finals[airports != airport])
            region = room and ring_round(
                room, finals[airports == airport], limits["clearance_nm"], limits["low_reach_nm"], rng
            )
            pieces = len(range(airport, self._brief.low_count, count))
            lows += self._cutter.pieces(region, pieces, rng) if region else []
        return lows

    def _some_tree(self, parent: Draft | None, share_fresh: float, rng: np.random.Generator) -> Record:
        assert self._brief.system is not None
        if parent and rng.random() < 0.6:
            return parent.nodes
        if self._trees and rng.random() >= share_fresh:
            return pick(self._trees, rng)
        bases = [*(each.nodes for each in self.pool), *self._trees] if self._brief.systems[1:] else []
        base = pick(bases, rng) if bases else None
        return fresh_forest(self._brief.systems, self._brief.problem.case, base, rng)

    def draft_of(self, design: Design) -> Draft:
        """Return a draft that has a design's routes and sectors, as far as those are free."""
        brief = self._brief
        kept = locked_places(brief.locks, True)
        nodes = (
            nodes_of([design.routes], brief.threshold, brief.systems, kept)
            if brief.system
            else self._held.nodes
        )
        draft = replace(self._held, nodes=nodes)
        if brief.free_sectors:
            lows = low_sectors(design.sectors)
            uppers = [sector.polygon for sector in design.sectors if sector not in lows]
            draft = Draft(nodes, *self._tiler.graph_of(uppers, [sector.polygon for sector in lows]))
        return with_locks_marked(draft, brief.locks) if brief.locks else draft

    def design_of(self, draft: Draft) -> Design:
        brief, design = self._brief, self._brief.held
        if brief.system:
            design = replace(design, routes=routes_of(draft.nodes, brief.systems), route_grid=None)
        if brief.free_sectors:
            uppers = self._tiler.polygons_of(draft)
            if brief.low_count:
                named = stacked_design(brief.problem, uppers, self._tiler.lows_of(draft))
            else:
                named = design_of(brief.problem, uppers)
            design = replace(
                design, sectors=named.sectors, special_sectors=named.special_sectors, smoothed=True
            )
        return on_locked_places(design, brief.locks) if brief.locks else design

"""The method `voronoi`: routes, their hotspots, the hotspots' cells, and the best way to merge those."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np
import shapely

from odesta.case import limits
from odesta.case.scene import Scene
from odesta.case.schema import source_name
from odesta.case.wording import closest
from odesta.clock import Clock, OutOfTime
from odesta.design import Design
from odesta.errors import InputError
from odesta.joint.sequential import best_tree
from odesta.rules.assessment import Assessment, as_written
from odesta.rules.discs import alone_hotspots
from odesta.run import Run
from odesta.sectors.naming import design_of
from odesta.voronoi.problem import DECIMALS, NEXT_ROUTE, OUTSIDE, Grouping, Merger, reenters, route_steps
from odesta.voronoi.ranking import Ranking

_ALTERNATIVES = 12
"""How many to keep when the case gives only a tolerance."""
_SHARE_FOR_THE_SEARCH, _SHARE_FOR_THE_BEST = 0.95, 0.7
_ASIDE_S = 1.0
_NOTABLE = 0.05
"""A gain in deviation that is worth a note."""


class Cells:
    """The cells of some routes' hotspots, and the problem of merging those that are not alone."""

    def __init__(self, scene: Scene, routes: Design) -> None:
        self._scene, self._routes = scene, routes
        assessed = Assessment(scene, as_written(scene, routes))
        if problems := list(_problems(assessed)):
            raise InputError(source_name(scene.case), problems)
        self.discs = discs = assessed.discs
        self._cells = cells = discs.diagram.cells
        self._alone = np.unique(discs.site_of[alone_hotspots(scene, assessed.hotspots)])
        # In order along the long axis, the listing meets the same sets of cells left most often.
        centred = discs.sites - discs.sites.mean(axis=0)
        order = np.argsort(centred[:, np.ptp(centred, axis=0).argmax()], kind="stable")
        self._free = free = order[~np.isin(order, self._alone)]
        steps = route_steps(() if scene.case.interaction.allow_reentry else assessed.design.routes, cells)
        renumbered = np.r_[np.full(len(cells), OUTSIDE), NEXT_ROUTE, OUTSIDE]
        renumbered[free] = np.arange(len(free))
        loads = shapely.area(cells) if scene.case.voronoi.balance == "area" else discs.weights
        self.merger = Merger(
            loads[free],
            nx.to_numpy_array(discs.diagram.graph, weight="length_nm")[np.ix_(free, free)],
            scene.sector_count - len(self._alone),
            renumbered[steps],
            any(reenters(steps, cell) for cell in self._alone),
        )

    def design(self, labels: tuple[int, ...]) -> Design:
        groups = [self._free[np.equal(labels, number)] for number in range(self.merger.count)]
        polygons = [*self._cells[self._alone], *(shapely.union_all(self._cells[group]) for group in groups)]
        sectors = design_of(self._scene, polygons)
        return replace(sectors, routes=self._routes.routes, route_grid=self._routes.route_grid)


def _problems(assessed: Assessment) -> Iterator[str]:
    """What is wrong with a case, now that its hotspots are known."""
    scene, spots = assessed.scene, assessed.hotspots
    if len(spots) > limits.HOTSPOTS:
        yield f"voronoi.join_nm leaves {len(spots):,} hotspots; the limit is {limits.HOTSPOTS}, so raise it"
        return
    names = [name for each in spots for name in (each.name, *each.joined)]
    for name in scene.case.voronoi.alone:
        if name not in names:
            match = closest(name, names)
            remedy = f"did you mean {match}?" if match else f"the hotspots are {', '.join(names)}"
            yield f"voronoi.alone has {name!r}, which is no hotspot; {remedy}"
    count, sites = scene.sector_count, len(assessed.discs.sites)
    alone = len(set(assessed.discs.site_of[alone_hotspots(scene, spots)]))
    if count > sites:
        more = "list more" if scene.case.hotspots else "lower voronoi.join_nm or voronoi.busy_share"
        there = f"there are hotspots at only {sites} places"
        yield f"sectors.count is {count}, but {there}; give {max(sites, 1)} or less, or {more}"
    elif count < (least := min(alone + 1, sites)):
        yield f"sectors.count is {count}, but voronoi.alone takes {alone}; give {least} or more"


def design_by_cells(run: Run) -> None:
    """The method `voronoi`."""
    scene, routes, best_routes = run.scene, Design(run.scene.fixed_routes), True
    if scene.designs_routes:
        trees = best_tree(run)
        if trees.tree is None:
            return
        routes, best_routes, run.origin = trees.tree.design(), trees.proven, (trees.tree, None)
    run.stage, run.unsettled, run.first_cell_note = "cells", True, len(run.notes)
    cells = Cells(scene, routes)
    run.notes += _remarks(scene, cells)
    if not cells.merger.count:
        settled = run.offer(cells.design(()), run.origin)
    elif (parts := len(cells.merger.parts)) > cells.merger.count:
        run.raise_bound(math.inf)
        run.notes.append(
            f"voronoi.alone is in the way: those cells cut the rest into {parts} parts. "
            f"With sectors.count = {scene.sector_count + parts - cells.merger.count} there is a design."
        )
        run.unsettled = not best_routes
        return
    else:
        settled = _Search(run, cells).settle()
    if settled and run.best:
        run.bound, run.unsettled = run.objective, not best_routes


def _remarks(scene: Scene, cells: Cells) -> Iterator[str]:
    rules = scene.case.voronoi
    if rules.weighted and (room := cells.discs.closest)[0] < rules.nm_per_weight:
        yield (
            f"The discs have {room[0]:.2f} NM of radius for each unit of weight, "
            f"so that those of {room[1]} and {room[2]} stay apart."
        )


class _Search:
    """Keeps a run's design, bound, alternatives and notes in step with a ranking."""

    def __init__(self, run: Run, cells: Cells) -> None:
        self._run, self._cells, rules = run, cells, run.scene.case.voronoi
        self._tolerance = math.inf if rules.tolerance is None else rules.tolerance
        self._wanted = rules.alternatives or (0 if rules.tolerance is None else _ALTERNATIVES)
        self._ranking = Ranking(cells.merger, self._wanted, run.rng, self._offer)
        self._notes = list(run.notes)
        self._settled = self._listed = self._legal = False

    def settle(self) -> bool:
        """Returns whether the best grouping is proven."""
        run, ranking = self._run, self._ranking
        run.stage, run.clock.limit_s = "merging", run.time_limit
        whole = run.clock.part(_SHARE_FOR_THE_SEARCH)
        with contextlib.suppress(OutOfTime):
            self._settled = ranking.settle(
                1, math.inf, whole.part(_SHARE_FOR_THE_BEST if self._wanted else 1)
            )
        self._update()
        if self._wanted and run.best:
            run.stage, run.alternatives = "ranking", (run.best,)
            with contextlib.suppress(OutOfTime):
                self._listed = ranking.settle(self._wanted, self._tolerance, whole)
            others = (self._assessed(each) for each in ranking.kept[1 : self._wanted])
            run.alternatives = (run.best, *(each for each in others if not each.violations))
            self._update()
        if self._settled:
            run.notes += self._price_of_no_reentry(whole.part(0.5, _ASIDE_S))
        return self._settled

    def _price_of_no_reentry(self, clock: Clock) -> Iterator[str]:
        merger, best = self._cells.merger, self._ranking.kept[0]
        if len(merger.steps) and not best.reenters and best.deviation > merger.least_deviation + _NOTABLE:
            freer = Ranking(replace(merger, steps=merger.steps[:0]), 0, self._run.rng)
            with contextlib.suppress(OutOfTime):
                freer.settle(1, math.inf, clock)
            if (deviation := freer.kept[0].deviation) < best.deviation - _NOTABLE:
                yield f"With interaction.allow_reentry = true, the deviation falls to {deviation:.1%}."

    def _assessed(self, grouping: Grouping) -> Assessment:
        return Assessment(self._run.scene, as_written(self._run.scene, self._cells.design(grouping.labels)))

    def _offer(self, best: Grouping) -> None:
        self._legal = self._run.offer(self._cells.design(best.labels), self._run.origin, preferred=True)
        self._update()

    def _update(self) -> None:
        self._settled &= self._legal
        self._run.raise_bound(self._ranking.bound)
        self._run.notes = [*self._notes, *self._findings()]

    def _findings(self) -> Iterator[str]:
        ranking, best = self._ranking, self._ranking.kept[0]
        if best.reenters and ranking.must_reenter:
            yield "In every grouping a route re-enters a sector; this is the best of them."
        elif best.reenters:
            yield "No grouping was found in which no route re-enters a sector; this is the best other."
        elif not self._settled and best.deviation <= ranking.bound + 10.0**-DECIMALS:
            yield "The deviation is proven the least, but a grouping that ties may have a shorter boundary."
        if best.deviation > self._tolerance + 10.0**-DECIMALS:
            yield f"The best grouping deviates by {best.deviation:.1%}, which is beyond voronoi.tolerance."
        if self._run.alternatives and not self._listed:
            yield "The alternatives are the best found; better ones are not ruled out."

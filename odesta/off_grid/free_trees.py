"""The search off the grid for one tree of routes alone."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.design import Design, Route
from odesta.off_grid.brief import Brief
from odesta.off_grid.search import OffGridSearch
from odesta.rules.assessment import as_written, route_checks
from odesta.rules.tree import SystemTree
from odesta.search.clock import Clock, OutOfTime

PATIENCE = 3


def free_trees(
    problem: Problem,
    system: RouteSystem,
    start: Sequence[Route],
    rng: Callable[..., np.random.Generator],
    clock: Clock,
    patience: int | None = None,
    on_best: Callable[[SystemTree], object] = lambda _: None,
) -> list[SystemTree]:
    """Return legal trees that differ in how they merge, the best first. `start` is a legal tree, or empty.

    Running out of time only cuts the list short.
    """
    best: list[SystemTree] = []

    def legal(design: Design) -> SystemTree | None:
        tree = SystemTree(problem, system, as_written(problem, design).routes)
        return None if any(check.violations for check in route_checks(tree)) else tree

    def take(design: Design) -> bool:
        if tree := legal(design):
            best[:] = [tree]
            on_best(tree)
        return tree is not None

    search = OffGridSearch(Brief(problem, Design(), system), [Design(tuple(start))] * bool(start), rng, take)
    with contextlib.suppress(OutOfTime):
        search.run(clock, PATIENCE if patience is None else patience)
    others = (legal(search.design_of(draft)) for draft in search.pool[1:8] if not draft.fault)
    return [*best, *filter(None, others)] if best else []

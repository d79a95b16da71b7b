"""The search off the grid for routes alone: the arrivals to all runways, or one runway's SIDs."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.design import Design, Route
from odesta.off_grid.brief import Brief
from odesta.off_grid.search import OffGridSearch
from odesta.rules.assessment import as_written, is_legal
from odesta.rules.forest import Forest
from odesta.search.clock import Clock, OutOfTime

PATIENCE = 3


def free_trees(
    problem: Problem,
    system: RouteSystem,
    starts: Sequence[Sequence[Route]],
    rng: Callable[..., np.random.Generator],
    clock: Clock,
    patience: int | None = None,
    on_best: Callable[[Forest], object] = lambda _: None,
) -> list[Forest]:
    """Return legal trees that differ in how they merge, the best first. `starts` are legal but for clashes.

    Running out of time only cuts the list short.
    """
    best: list[Forest] = []
    brief = Brief(problem, Design(), system)

    def legal(design: Design) -> Forest | None:
        forest = Forest(problem, brief.systems, as_written(problem, design).routes)
        return forest if is_legal(forest) else None

    def take(design: Design) -> bool:
        if tree := legal(design):
            best[:] = [tree]
            on_best(tree)
        return tree is not None

    search = OffGridSearch(brief, [Design(tuple(each)) for each in starts if each], rng, take)
    with contextlib.suppress(OutOfTime):
        search.run(clock, PATIENCE if patience is None else patience)
    others = (
        legal(search.design_of(draft)) for draft in search.pool[1:8] if not draft.fault and not brief.locks
    )
    return [*best, *filter(None, others)] if best else []

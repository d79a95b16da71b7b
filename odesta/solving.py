"""One search from start to end: the time limit, progress, interruption and the result."""

import contextlib
import copy
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from odesta.case.limits import ENTRY_OUTSIDE_NM
from odesta.case.load import rechecked
from odesta.case.scene import Scene
from odesta.case.schema import Case
from odesta.case.tracks import dropped_text
from odesta.clock import Clock, OutOfTime
from odesta.diagnose import diagnose
from odesta.geometry.segments import turn
from odesta.methods import search
from odesta.result import Progress, Result, Status
from odesta.rules.metrics import metrics
from odesta.run import Run
from odesta.watching import CUT_SHORT, check_options, progress_of, watch, with_history

_SHARE_WITHOUT_DESIGN = 0.8
"""A search with no design after this share of the time leaves the rest for finding out why."""
_DIAGNOSIS_S = 10
_SLIVER = 0.01
_MOST_VARIATION_DEG = 45


def solve(
    case: Case, *, time_limit: float = 30, seed: int = 0, progress: Callable[[Progress], None] | None = None
) -> Result:
    """Design what the case's `method` asks for, within `time_limit` seconds.

    A search that ends by itself gives the same design for the same seed. `progress` is called from
    the calling thread several times a second. Ctrl-C ends the search, and the result then holds
    the best design so far and is marked `interrupted`.
    """
    return drive(case, search_and_explain, time_limit, seed, progress)


def drive(
    case: Case,
    work: Callable[[Run], None],
    time_limit: float,
    seed: int,
    progress: Callable[[Progress], None] | None,
) -> Result:
    """Do some work on a run in a thread of its own, and take what the run holds when time is up."""
    check_options(time_limit, seed)
    clock = Clock(time_limit)
    run = Run(Scene(rechecked(case)), clock.part(1), int(seed), time_limit)

    def whole_work() -> None:
        run.notes += remarks(run.scene)
        work(run)

    interrupted, history = watch(run.scene.case, clock, whole_work, partial(_progress, run), progress)
    return with_history(_result(run, time_limit, interrupted), history)


def remarks(scene: Scene) -> Iterator[str]:
    """On parts of a case that have no effect."""
    yield from scene.case._remarks
    if scene.case.routes.fixed and not (scene.given and scene.given.routes):
        yield from scene.matched_routes.notes
    if (tracks := scene.case.traffic.tracks) and tracks.flights.dropped:
        yield f"Dropped from the tracks: {dropped_text(tracks.flights.dropped)}."
    runway = scene.case.runway
    number = re.fullmatch(r"([0-3][0-9])[LCR]?", runway.name) if runway else None
    if runway and number and abs(turn(10 * int(number[1]), runway.heading_deg)) > _MOST_VARIATION_DEG:
        yield f"Runway {runway.name} has heading_deg = {runway.heading_deg:g}; is that the one of landing?"
    points, _, inside = scene.heat
    if not inside.all():
        yield f"{(~inside).sum()} of {len(points)} heat points are outside the airspace and left out."
    if scene.case.hotspots and scene.case.method != "voronoi":
        yield 'The listed hotspots are left out; only method = "voronoi" uses them.'
    for area, polygon in zip(scene.case.airspace.restricted, scene.restricted, strict=True):
        if scene.designs_routes and not polygon.dwithin(scene.airspace, ENTRY_OUTSIDE_NM):
            yield f"The restricted area {area.name} lies outside the airspace."


def search_and_explain(run: Run) -> None:
    whole = run.clock
    run.clock = whole.part(_SHARE_WITHOUT_DESIGN)
    search(run)
    if not run.best:
        run.stage = "diagnosis"
        with contextlib.suppress(OutOfTime):
            for sentence in diagnose(run, whole.part(1, _DIAGNOSIS_S)):
                run.notes.append(sentence)


def _progress(run: Run) -> Progress:
    best, bound = run.best, None if run.narrowed else run.bound
    if bound is not None:
        bound = None if math.isinf(bound) else min(bound, best.objective if best else math.inf)
    return progress_of(run.clock, run.stage, best.objective if best else None, bound)


def _status(run: Run) -> Status:
    statuses: tuple[Status, Status] = ("feasible", "optimal") if run.best else ("unknown", "infeasible")
    return statuses[run.proven and not run.narrowed]


def _figures(run: Run) -> dict[str, Any]:
    now = _progress(run)
    now = replace(now, bound=now.objective) if _status(run) == "optimal" else now
    return {"status": _status(run), "objective": now.objective, "bound": now.bound, "gap": now.gap}


def _of_grid(run: Run) -> dict[str, Any]:
    return _figures(run) | {"metrics": metrics(run.best) if run.best else {}}


def _result(run: Run, time_limit: float, interrupted: bool) -> Result:
    run = copy.copy(run)  # a thread that is late may still be at work
    best, first, now = run.best, run.sequential, _progress(run)
    status = _status(run)
    notes, figures = list(run.notes), metrics(best) if best else {}
    if (
        figures.get("area_balance", 1) < _SLIVER
        and run.scene.case.method != "voronoi"
        and not run.scene.from_traffic
    ):
        notes.append("A sector is a sliver; set sectors.area_balance to keep all of them usable.")
    if not (interrupted or run.proven or run.ended):
        notes.append(CUT_SHORT.format("a better design" if best else "a design"))
    return Result(
        case=run.scene.case,
        status=status,
        design=best.design if best else None,
        objective=now.objective,
        bound=_figures(run)["bound"],
        grid=_of_grid(run.on_grid) if run.on_grid else None,
        seconds=now.seconds,
        seed=run.seed,
        time_limit=float(time_limit),
        interrupted=interrupted,
        engine=run.scene.case.engine,
        solver=run.solver,
        mip=dict(run.mip) if run.mip else None,
        metrics=figures,
        violations=best.violations if best else (),
        notes=tuple(notes),
        sequential={"objective": first.objective, "metrics": metrics(first)} if first else None,
        chords=tuple(run.chords) if best else (),
        alternatives=tuple(each.design for each in run.alternatives),
        _route_grid=run.route_grid,
        _sector_grids=tuple(run.sector_grids),
    )

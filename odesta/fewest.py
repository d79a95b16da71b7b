"""`sectors.count = "fewest"`: the least count that keeps to `sectors.max_taskload`."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from odesta.case import limits
from odesta.case.load import with_settings
from odesta.case.scene import Scene
from odesta.clock import OutOfTime
from odesta.geometry.segments import lengths
from odesta.rules.routes import entry_reach
from odesta.rules.taskload import fixed_heat, route_model, taskload_is_area
from odesta.run import Run

_SHARE = 0.4
"""Of the time left, for a count that has no design yet."""
_MOST_COUNTS = 8


def search_fewest(run: Run, search: Callable[[Run], None]) -> None:
    """Try each count from the least that could hold the taskload. The run's case gets the count found."""
    case, whole, notes = run.scene.case, run.clock, list(run.notes)
    most = case.sectors.max_taskload[0]
    first = max(math.ceil(_least_total(run.scene) / most - 1e-5), 2 if case.method == "topologies" else 1)
    last = min(first + _MOST_COUNTS - 1, 3 if case.method == "topologies" else limits.SECTORS)
    undecided = []
    for count in range(min(first, last), last + 1):
        whole.check()
        run.start_over(
            replace(run.scene, case=with_settings(case, {"sectors.count": count})), whole.part(_SHARE), notes
        )
        with contextlib.suppress(OutOfTime):
            search(run)
        if run.best or (run.scene.designs_routes and not run.has_tree):
            break
        undecided += [] if run.proven else [count]
    if run.best and undecided:
        run.bound = None
        run.notes.append(f"{count} sectors keep to sectors.max_taskload; {undecided[0]} are not ruled out.")
    elif run.best:
        run.notes.append(f"{count} is the least number of sectors that keeps to sectors.max_taskload.")
    elif run.has_tree or not run.scene.designs_routes:
        run.bound = None
        run.notes.append(f"No count up to {count} gave a design that keeps to sectors.max_taskload.")


def _least_total(scene: Scene) -> float:
    if taskload_is_area(scene):
        return scene.sectored.area
    heat = fixed_heat(scene)
    total = float(heat.values.sum() + heat.rates @ lengths(heat.lines))
    if scene.designs_routes and route_model(scene) == "traffic" and not scene.special_sectors:
        final = scene.runway.final_nm  # and from the rim of the disc in which a route may be outside
        outside = entry_reach(scene)
        flown = final + np.maximum(np.hypot(*(scene.entries - scene.final_start).T) - outside, 0)
        total += float(flown @ list(scene.demand.values()))
    return total

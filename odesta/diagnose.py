"""Why a case has no design: ease one rule at a time, and see whether a quick trial finds one."""

import contextlib
import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from odesta.case.load import with_settings
from odesta.case.scene import Scene
from odesta.clock import Clock, OutOfTime
from odesta.errors import InputError
from odesta.methods import search
from odesta.routes.network import Network
from odesta.routes.table import all_subsets, fill_table, route_prices
from odesta.rules.assessment import Assessment
from odesta.rules.metrics import metrics
from odesta.run import Run

_TRIAL_S = 3.0
_BALANCE_STEP = 0.001
_TRIAL_PLACEMENTS = 8
_ENOUGH_REMEDIES = 3

_Ladder = tuple[str, Sequence[Any]]
"""A key, and values for it from the mildest change to the most drastic."""


def diagnose(run: Run, clock: Clock) -> Iterator[str]:
    """Sentences for the user, as long as the clock allows."""
    routes_at_fault = run.scene.designs_routes and not run.has_tree
    if run.scene.case.method in ("voronoi", "chord", "cuts", "flows") and not routes_at_fault:  # they say why
        return
    if routes_at_fault:
        yield from _stranded_entries(run.scene, clock)
    elif run.scene.case.exits and run.scene.has_routes and not run.scene.departures:
        return
    elif run.nearest_miss and (broken := Assessment(run.scene, run.nearest_miss[1]()).violations):
        yield f"In the nearest miss, {'; '.join(violation.message for violation in broken[:3])}."
    ladders = [
        ladder for ladder in (_route_ladders if routes_at_fault else _sector_ladders)(run.scene) if ladder[1]
    ]
    fixed: dict[str, Any] = {"method": "routes"} if routes_at_fault else {}
    fixed["engine"] = "search"
    if run.scene.case.coordinates == "latlon" and run.sector_grids:
        fixed["sectors.placements"] = min(len(run.sector_grids), _TRIAL_PLACEMENTS)
    outcome = "a tree of routes" if routes_at_fault and run.scene.case.method != "routes" else "a design"

    def tried(settings: dict[str, Any]) -> Run | None:
        clock.check()
        try:
            scene = Scene(with_settings(run.scene.case, fixed | settings))
        except InputError:
            return None
        trial = Run(scene, clock.part(1, _TRIAL_S), run.seed, 0, trial=True)
        search(trial)
        return trial

    def works(settings: dict[str, Any]) -> bool:
        return bool((trial := tried(settings)) and trial.best)

    if (not run.proven or run.scene.case.engine == "mip") and works({}):
        yield "A trial of the search engine found a design with these very rules; allow more time."
        return
    remedies = 0
    for key, values in ladders:
        if remedies < _ENOUGH_REMEDIES and key.endswith("_balance"):
            whole = fixed.get("sectors.placements", len(run.sector_grids)) == len(run.sector_grids)
            if sentence := _best_balance(key, values, run, whole, tried):
                yield sentence
                remedies += 1
        elif remedies < _ENOUGH_REMEDIES and works({key: values[-1]}):
            value = next((value for value in values[:-1] if works({key: value})), values[-1])
            yield f"{key} is in the way: with {key} = {json.dumps(value)} there is {outcome}."
            remedies += 1
    if not remedies and ladders:
        keys = ", ".join(key for key, _ in ladders)
        yield f"No trial with one key eased found a design; ease several of {keys}."


def _best_balance(
    key: str,
    ladder: Sequence[float],
    run: Run,
    all_grids: bool,
    tried: Callable[[dict[str, Any]], Run | None],
) -> str | None:
    """Close in on the best balance that can be had, from the balances of the designs that trials find."""
    name = key.removeprefix("sectors.")
    low, high, proven = -1.0, getattr(run.scene.case.sectors, name), run.proven
    with contextlib.suppress(OutOfTime):
        values, probe = iter([ladder[0], ladder[len(ladder) // 2], ladder[-1]]), True
        while high - low > 1.5 * _BALANCE_STEP:
            # Just above the best so far, which may settle it at once; and half way, in turn.
            above = low + _BALANCE_STEP if probe else (low + high) / 2
            if (value := next(values, None) if low < 0 else round(above, 3)) is None:
                break
            trial, probe = tried({key: value}), low < 0 or not probe
            if trial and trial.best:
                low = math.floor(metrics(trial.best)[name] / _BALANCE_STEP + 1e-6) * _BALANCE_STEP
            else:
                high, proven = value, bool(trial and trial.proven and all_grids)
    if low < 0:
        return None
    best = (
        "the best that can be had"
        if proven and high - low < 1.5 * _BALANCE_STEP
        else "the best that was found"
    )
    return f"{key} is in the way: with {key} = {low:.3f} there is a design. That is {best}."


def _stranded_entries(scene: Scene, clock: Clock) -> Iterator[str]:
    network = Network(scene)
    tables = (
        fill_table(network, all_subsets([i]), route_prices(network), clock) for i in range(len(scene.demand))
    )
    if names := [
        name for name, table in zip(scene.demand, tables, strict=True) if table.bound == float("inf")
    ]:
        yield f"No legal route reaches the runway from {', '.join(names)}."


def _scaled(value: float, *shares: float) -> list[float]:
    return [float(f"{value * share:.2g}") for share in shares if value]


def _finer(scene: Scene, pitch: float, *shares: float) -> list[float]:
    """Finer pitches, down to one that suits the airspace if this one is far too coarse."""
    suited = float(f"{scene.airspace.area**0.5 / 12:.1g}")
    return _scaled(pitch, *shares) + ([suited] if suited < pitch * shares[-1] else [])


def _route_ladders(scene: Scene) -> Iterator[_Ladder]:
    rules = scene.case.routes
    yield "routes.max_turn_deg", [deg for deg in (45, 60, 90, 135, 180) if deg > rules.max_turn_deg]
    yield "routes.sid_clear_nm", _scaled(rules.sid_clear_nm, 0.75, 0.5, 0.25, 0)
    yield "routes.min_vertical_ft", _scaled(scene.case.gap_limit_ft, 0.75, 0.5, 0.25, 0)
    yield "routes.flyable", [False] * rules.flyable
    yield "departures.apart_nm", _scaled(scene.case.departures.apart_nm * bool(scene.case.exits), 0.5, 0)
    yield "routes.min_merge_deg", [deg for deg in (135, 90, 45, 20) if deg < rules.min_merge_deg]
    yield "airspace.restricted", [[]] if scene.restricted else []
    yield "routes.grid_nm", _finer(scene, rules.grid_nm, 0.75, 0.5)
    yield "runway.final_nm", _scaled(scene.runway.final_nm, 0.75, 0.5)


def _sector_ladders(scene: Scene) -> Iterator[_Ladder]:
    case, rules, count = scene.case, scene.case.sectors, scene.sector_count
    if case.method == "conforming":
        yield "flows.count", [n for n in (20, 10, 5, 2) if n < (case.flows.count or math.inf)]
        yield "interaction.min_crossing_deg", _scaled(case.interaction.min_crossing_deg, 0.75, 0.5, 0)
        yield "interaction.clearance_nm", _scaled(case.interaction.clearance_nm, 0.6, 0.3, 0)
        for key in ("min_convexity", "min_corner_deg", "area_corner_nm"):
            yield f"conforming.{key}", _scaled(getattr(case.conforming, key), 0.75, 0.5, 0)
        yield "cuts.junction_nm", _scaled(case.cuts.junction_nm, 0.5, 0)
        return
    if case.method == "sequential":
        yield "method", ["joint"]
    yield "sectors.taskload_balance", _scaled(rules.taskload_balance, 0.98, 0.95, 0.9, 0.8, 0.6, 0.3, 0)
    yield "sectors.area_balance", _scaled(rules.area_balance, 0.95, 0.8, 0.5, 0)
    yield "sectors.min_area_nm2", _scaled(rules.min_area_nm2, 0.9, 0.7, 0.5, 0)
    yield "sectors.min_taskload", _scaled(rules.min_taskload, 0.9, 0.7, 0.5, 0)
    most = max(rules.max_taskload, default=0)
    yield "sectors.max_taskload", [*_scaled(most, 1.1, 1.3, 2, 4), []] if rules.max_taskload else []
    yield "sectors.max_edge_heat", _scaled(rules.max_edge_heat or 0, 1.25, 1.5, 2, 4, 16)
    yield "sectors.shape", ["any"] if rules.shape == "convex" else []
    if rules.shape == "any" and rules.max_reflex_deg is not None:
        yield "sectors.max_reflex_deg", [rules.max_reflex_deg + more for more in (45, 90, 180, 720)]
    if scene.has_routes and case.method != "topologies":
        meeting = case.interaction
        yield "interaction.clearance_nm", _scaled(meeting.clearance_nm, 0.8, 0.6, 0.4, 0.2, 0)
        yield (
            "interaction.min_crossing_deg",
            [deg for deg in (45, 40, 20, 0) if deg < meeting.min_crossing_deg],
        )
        yield "interaction.allow_reentry", [] if meeting.allow_reentry else [True]
    yield "sectors.grid_nm", _finer(scene, rules.grid_nm, 0.5)
    if case.method == "joint":
        yield "joint.max_detour", [more for more in (0.05, 0.1, 0.25) if more > case.joint.max_detour]
    yield (
        "sectors.count",
        sorted({n for n in (count - 1, count // 2, 5, 3, 2) if 1 < n < count}, reverse=True),
    )

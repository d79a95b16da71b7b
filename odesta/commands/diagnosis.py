"""Why a case has no design: ease one rule at a time, and see whether a quick trial finds one."""

import contextlib
import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from odesta.case.load import with_settings
from odesta.case.problem import Problem
from odesta.commands.pipeline import run_method
from odesta.errors import InputError
from odesta.routes.grid.network import Network
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.rules.assessment import Assessment
from odesta.rules.metrics import metrics
from odesta.rules.separation import vertical_rule
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search

_TRIAL_S = 3.0
_BALANCE_STEP = 0.001
_TRIAL_PLACEMENTS = 8
_ENOUGH_REMEDIES = 3

_Ladder = tuple[str, Sequence[Any]]
"""A key of the case, and eased values to try for it, from the mildest change to the most drastic."""
_Trial = Callable[[dict[str, Any]], Search | None]
"""A function that runs a quick search with some keys changed. It returns None if the case refuses them."""


def diagnose(search: Search, clock: Clock) -> Iterator[str]:
    """Yield sentences that tell the user which rules stand in the way, for as long as the clock allows."""
    method, miss = search.problem.method, search.shortlist.nearest_miss
    routes_at_fault = search.problem.designs_routes and not search.incumbent.tree
    if (method.explains_failure or not method.sectors) and not routes_at_fault:
        return
    if routes_at_fault:
        yield from _stranded_entries(search.problem, clock)
    elif search.case.exits and search.problem.has_routes and not search.problem.designed_sids:
        return
    elif miss and (broken := Assessment(search.problem, miss[1]()).violations):
        yield f"In the nearest miss, {'; '.join(violation.message for violation in broken[:3])}."
    ladders_of = _route_ladders if routes_at_fault else _sector_ladders
    ladders = [(key, values) for key, values in ladders_of(search.problem) if values]
    fixed: dict[str, Any] = {"method": "routes"} if routes_at_fault else {}
    fixed["engine"] = "search"
    placements = len(search.incumbent.sector_grids)
    if search.case.coordinates == "latlon" and placements:
        fixed["sectors.placements"] = min(placements, _TRIAL_PLACEMENTS)
    outcome = "a tree of routes" if routes_at_fault and method.sectors else "a design"

    def tried(settings: dict[str, Any]) -> Search | None:
        clock.check()
        try:
            problem = Problem(with_settings(search.case, fixed | settings))
        except InputError:
            return None
        trial = Search(problem, clock.part(1, _TRIAL_S), search.seed, 0, trial=True)
        run_method(trial)
        return trial

    def works(settings: dict[str, Any]) -> bool:
        return bool((trial := tried(settings)) and trial.best)

    if (not search.incumbent.proven or search.case.engine == "mip") and works({}):
        yield "A trial of the search engine found a design with these very rules; allow more time."
        return
    remedies = 0
    for key, values in ladders:
        if remedies < _ENOUGH_REMEDIES and key.endswith("_balance"):
            all_grids = fixed.get("sectors.placements", placements) == placements
            if sentence := _best_balance(key, values, search, all_grids, tried):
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
    key: str, ladder: Sequence[float], search: Search, all_grids: bool, tried: _Trial
) -> str | None:
    """Return a sentence on the best balance for which trials find a design, or None if they find none."""
    name = key.removeprefix("sectors.")
    low, high, proven = -1.0, getattr(search.case.sectors, name), search.incumbent.proven
    with contextlib.suppress(OutOfTime):
        values, probe = iter([ladder[0], ladder[len(ladder) // 2], ladder[-1]]), True
        while high - low > 1.5 * _BALANCE_STEP:
            # Try in turn just above the best so far, which may settle it at once, and half way up.
            above = low + _BALANCE_STEP if probe else (low + high) / 2
            if (value := next(values, None) if low < 0 else round(above, 3)) is None:
                break
            trial, probe = tried({key: value}), low < 0 or not probe
            if trial and trial.best:
                low = math.floor(metrics(trial.best)[name] / _BALANCE_STEP + 1e-6) * _BALANCE_STEP
            else:
                high, proven = value, bool(trial and trial.incumbent.proven and all_grids)
    if low < 0:
        return None
    settled = proven and high - low < 1.5 * _BALANCE_STEP
    best = "the best that can be had" if settled else "the best that was found"
    return f"{key} is in the way: with {key} = {low:.3f} there is a design. That is {best}."


def _stranded_entries(problem: Problem, clock: Clock) -> Iterator[str]:
    """Yield a sentence that names the entries with no legal route to the runway, if there are any."""
    network = Network(problem, problem.sole_arrivals)
    names = []
    for number, name in enumerate(problem.demand):
        if fill_table(network, all_subsets([number]), route_prices(network), clock).bound == math.inf:
            names.append(name)
    if names:
        yield f"No legal route on the grid reaches the runway from {', '.join(names)}."


def _scaled(value: float, *shares: float) -> list[float]:
    """Return multiples of a value, rounded to two digits, or none if the value is 0."""
    return [float(f"{value * share:.2g}") for share in shares if value]


def _finer(problem: Problem, pitch: float, *shares: float) -> list[float]:
    """Return finer grid pitches, down to one that suits the airspace if this one is far too coarse."""
    suited = float(f"{problem.airspace.area**0.5 / 12:.1g}")
    return _scaled(pitch, *shares) + ([suited] if suited < pitch * shares[-1] else [])


def _route_ladders(problem: Problem) -> Iterator[_Ladder]:
    routes = problem.case.routes
    yield "routes.max_turn_deg", [deg for deg in (45, 60, 90, 135, 180) if deg > routes.max_turn_deg]
    yield "routes.sid_clear_nm", _scaled(routes.sid_clear_nm, 0.75, 0.5, 0.25, 0)
    yield "routes.min_vertical_ft", _scaled(vertical_rule.limit(problem.case), 0.75, 0.5, 0.25, 0)
    yield "routes.flyable", [False] * routes.flyable
    yield "departures.apart_nm", _scaled(problem.case.departures.apart_nm * bool(problem.case.exits), 0.5, 0)
    yield "routes.min_merge_deg", [deg for deg in (135, 90, 45, 20) if deg < routes.min_merge_deg]
    yield "airspace.restricted", [[]] if problem.restricted else []
    yield "routes.grid_nm", _finer(problem, routes.grid_nm, 0.75, 0.5)
    yield "runway.final_nm", _scaled(problem.sole_arrivals.final_nm, 0.75, 0.5)


def _sector_ladders(problem: Problem) -> Iterator[_Ladder]:
    case, sectors, count = problem.case, problem.case.sectors, problem.sector_count
    if "flows" in problem.method.rules:
        yield "flows.count", [n for n in (20, 10, 5, 2) if n < (case.flows.count or math.inf)]
        yield "interaction.min_crossing_deg", _scaled(case.interaction.min_crossing_deg, 0.75, 0.5, 0)
        yield "interaction.clearance_nm", _scaled(case.interaction.clearance_nm, 0.6, 0.3, 0)
        for key in ("min_convexity", "min_corner_deg", "area_corner_nm"):
            yield f"conforming.{key}", _scaled(getattr(case.conforming, key), 0.75, 0.5, 0)
        yield "cuts.junction_nm", _scaled(case.cuts.junction_nm, 0.5, 0)
        return
    if problem.method.weighs_both_costs and not problem.method.allows_detours:
        yield "method", ["joint"]
    yield "sectors.taskload_balance", _scaled(sectors.taskload_balance, 0.98, 0.95, 0.9, 0.8, 0.6, 0.3, 0)
    yield "sectors.area_balance", _scaled(sectors.area_balance, 0.95, 0.8, 0.5, 0)
    yield "sectors.min_area_nm2", _scaled(sectors.min_area_nm2, 0.9, 0.7, 0.5, 0)
    yield "sectors.min_taskload", _scaled(sectors.min_taskload, 0.9, 0.7, 0.5, 0)
    most = max(sectors.max_taskload, default=0)
    yield "sectors.max_taskload", [*_scaled(most, 1.1, 1.3, 2, 4), []] if sectors.max_taskload else []
    yield "sectors.max_edge_heat", _scaled(sectors.max_edge_heat or 0, 1.25, 1.5, 2, 4, 16)
    yield "sectors.shape", ["any"] if sectors.shape == "convex" else []
    if sectors.shape == "any" and sectors.max_reflex_deg is not None:
        yield "sectors.max_reflex_deg", [sectors.max_reflex_deg + more for more in (45, 90, 180, 720)]
    if problem.has_routes and "meeting" in problem.method.rules:
        meeting = case.interaction
        yield "interaction.clearance_nm", _scaled(meeting.clearance_nm, 0.8, 0.6, 0.4, 0.2, 0)
        flatter = [deg for deg in (45, 40, 20, 0) if deg < meeting.min_crossing_deg]
        yield "interaction.min_crossing_deg", flatter
        yield "interaction.allow_reentry", [] if meeting.allow_reentry else [True]
    yield "sectors.grid_nm", _finer(problem, sectors.grid_nm, 0.5)
    if problem.method.allows_detours:
        yield "joint.max_detour", [more for more in (0.05, 0.1, 0.25) if more > case.joint.max_detour]
    fewer = {n for n in (count - 1, count // 2, 5, 3, 2) if 1 < n < count}
    yield "sectors.count", sorted(fewer, reverse=True)

"""`plan` for routes: a tree for each period, with the schedule that goes with them."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from odesta.case import size_limits
from odesta.case.problem import Problem
from odesta.case.remarks import remarks
from odesta.case.schema import Case, source_name
from odesta.case.tracks import moment_text
from odesta.errors import InputError
from odesta.geometry.arrays import Ints
from odesta.result import Progress, Result, TreePlanResult
from odesta.routes.grid.network import Network
from odesta.routes.grid.search import TIE
from odesta.rules.arrival_times.figures import FINISHING_ROUNDS, shift_figures
from odesta.rules.arrival_times.schedule_rule import clash_at_an_entry
from odesta.rules.arrival_times.schedules import ScheduleSearch
from odesta.rules.assessment import assess_as_written, with_profiles
from odesta.rules.metrics import metrics
from odesta.search.clock import Clock, OutOfTime
from odesta.search.monitor import CUT_SHORT, progress_of, watch, with_history
from odesta.timing.tree_periods import TreePlan, TreePlanSearch, changed_legs

_STEP_MIN = 30


def plan_trees(
    case: Case, time_limit: float, seed: int, progress: Callable[[Progress], None] | None
) -> Result:
    problem, clock = Problem(case), Clock(time_limit)
    step_s = round(60 * (case.plan.step_min or _STEP_MIN))
    steps, period = np.unique([each.time_s // step_s for each in problem.flights], return_inverse=True)
    if problems := list(_problems(problem, len(steps))):
        raise InputError(source_name(case), problems)
    searches, notes = list[TreePlanSearch](), list(remarks(problem))

    def work() -> None:
        if clash := clash_at_an_entry(problem, any_length=True):
            notes.append(clash)
            return
        searches.append(TreePlanSearch(Network(problem, problem.sole_arrivals), period, clock))
        with contextlib.suppress(OutOfTime):
            searches[0].run()

    def state() -> Progress:
        stage, best, bound = next(
            ((each.stage, each.best, each.bound) for each in searches), ("starting", None, None)
        )
        return progress_of(clock, stage, best.cost if best else None, bound if bound != math.inf else None)

    interrupted, history = watch(case, clock, work, state, progress)
    best = searches[0].best if searches else None
    is_cut_short = not interrupted and (clock.seconds >= time_limit or (clock.ran_out and not best))
    result = TreePlanResult(
        case=case,
        status="unknown" if searches or interrupted or is_cut_short else "infeasible",
        design=None,
        objective=None,
        bound=None,
        seconds=clock.seconds,
        seed=seed,
        time_limit=float(time_limit),
        interrupted=interrupted,
        engine="search",
        metrics={},
        notes=(*notes, *[CUT_SHORT.format("a better plan" if best else "a plan")] * is_cut_short),
    )
    if best:
        finish = partial(_with_plan, search=searches[0], plan=best, period=period, steps=steps, step_s=step_s)
        try:
            return with_history(finish(result, rounds=1 if interrupted else FINISHING_ROUNDS), history)
        except KeyboardInterrupt:  # the shifts of many flights take a while to bring down
            return with_history(finish(replace(result, interrupted=True), rounds=1), history)
    remedy = (
        "Raise schedule.late_s or plan.max_changed_legs; odesta solve says what is in the way of one tree."
    )
    return with_history(replace(result, notes=(*result.notes, *[remedy] * (not interrupted))), history)


def _problems(problem: Problem, periods: int) -> Iterator[str]:
    case, unchanged = problem.case, type(problem.case.plan)()
    for key, is_set in {
        "routes.refine": case.routes.refine,
        "schedule.capacity": case.schedule.capacity,
        "exits": case.exits,
        **{
            f"plan.{key}": value != getattr(unchanged, key)
            for key, value in case.plan
            if key not in ("step_min", "max_changed_legs")
        },
    }.items():
        if is_set:
            yield f"{key} cannot be kept in a plan of trees; turn it off, or leave it out"
    if case.engine != "search":
        yield 'engine is "mip", but a plan of trees has no integer program; set it to "search"'
    if problem.has_several_runways or problem.configurations:
        yield "runways has several in use, but a plan of trees is for one; choose a configuration with one"
    if periods > size_limits.PLAN_STEPS:
        yield f"plan.step_min makes {periods:,} periods; the limit is {size_limits.PLAN_STEPS}, so raise it"


def _figures(
    search: TreePlanSearch, plan: TreePlan, period: Ints, rounds: int
) -> tuple[dict[str, Any], dict[str, int]]:
    """Return the figures of a plan over all its flights, and their shifts."""
    problem = search.network.problem
    (timing := ScheduleSearch([search.landings(plan)])).run(rounds)
    shifts = {problem.flights[number].name: shift for number, shift in (timing.shifts_s() or {}).items()}
    figures = _distances(search, plan, period, np.arange(len(period))) | shift_figures(shifts, timing.bound_s)
    return figures | {"changed_legs": sum(changed_legs(plan.trees))}, shifts


def _distances(search: TreePlanSearch, plan: TreePlan, period: Ints, flights: Ints) -> dict[str, Any]:
    """Return the mean over some flights of the length of their route, and of their tree."""
    network, names = search.network, list(search.network.system.demand)
    pairs = [(plan.trees[period[each]], names.index(network.problem.flights[each].entry)) for each in flights]
    return {
        "flown_nm": float(np.mean([search.shared_nm(tree)[entry, entry] for tree, entry in pairs])),
        "tree_nm": float(np.mean([network.length_nm[tree.legs].sum() for tree, _ in pairs])),
    }


def _with_plan(
    result: Result,
    search: TreePlanSearch,
    plan: TreePlan,
    period: Ints,
    steps: Ints,
    step_s: int,
    rounds: int,
) -> Result:
    problem, (figures, shifts) = search.network.problem, _figures(search, plan, period, rounds)
    assessed = {
        tree: assess_as_written(problem, tree.design())
        for tree in {*plan.trees, *(search.single or plan).trees}
    }
    periods, rows = [], []
    for number, (tree, changes) in enumerate(zip(plan.trees, changed_legs(plan.trees), strict=True)):
        flights, start_s = np.flatnonzero(period == number), int(steps[number]) * step_s
        rows.append(
            {
                "start": moment_text(start_s),
                "end": moment_text(start_s + step_s),
                "scheduled_flights": len(flights),
            }
        )
        rows[-1] |= _distances(search, plan, period, flights) | {"changed_legs": changes}
        own = {name: shifts[name] for name in (problem.flights[each].name for each in flights)}
        fields = {**vars(result), "status": "feasible", "notes": (), "shifts": own}
        fields |= {"design": with_profiles(assessed[tree]), "metrics": metrics(assessed[tree]) | rows[-1]}
        periods.append(Result(**fields))
    static = search.single and _figures(search, search.single, period, rounds)[0] | {
        "objective": search.single.cost
    }
    bound = None if search.network.stricter else search.bound
    is_proven = bound is not None and plan.cost <= bound + 2 * TIE
    return replace(
        result,
        status="optimal" if is_proven else "feasible",
        design=with_profiles(assessed[(search.single or plan).trees[0]]),
        objective=float(plan.cost),
        bound=float(plan.cost) if is_proven else bound and float(bound),
        metrics=figures | {"static": static, "periods": rows},
        periods=tuple(periods),
        shifts=shifts,
        _route_grid=search.network.points.grid,
    )

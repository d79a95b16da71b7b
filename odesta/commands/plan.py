"""`plan`: from a case to sectors for each period of the day, and how they compare with one static design."""

import contextlib
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from odesta.case import size_limits
from odesta.case.load import checked
from odesta.case.problem import Problem
from odesta.case.remarks import remarks
from odesta.case.schema import Case, source_name
from odesta.case.tracks import moment_text, round_step_s, step_times
from odesta.commands.given.covering import covering_sectors
from odesta.commands.given.reading import name_of
from odesta.commands.pipeline import run_method
from odesta.design import Design
from odesta.errors import InputError
from odesta.result import Evaluation, Plan, Progress, Result, assessment_of
from odesta.rules.metrics import metrics
from odesta.search.clock import Clock, OutOfTime
from odesta.search.monitor import CUT_SHORT, check_options, progress_of, watch, with_history
from odesta.timing.periods.clean_sheets import CleanSheets
from odesta.timing.periods.day import Day, Period, PlanSearch
from odesta.timing.periods.handover import Handover
from odesta.timing.periods.local_moves import LocalMoves

_USUAL_STEPS = {"clean": 26, "local": 52}


def plan(
    case: Case,
    design: Design | str | os.PathLike[str] | None = None,
    *,
    time_limit: float = 30,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Design sectors that change over the period of the case's traffic, as its table `plan` says.

    The result's `periods` are results too, each for its own part of the traffic. Its `design` is the static
    one that the plan is compared with, and that a local plan starts from: the one given, or else a solved
    one. The options and Ctrl-C are as for `solve`.
    """
    check_options(time_limit, seed, "plan")
    case, clock = checked(case), Clock(time_limit)
    day = _day(Problem(case), int(seed))
    given = covering_sectors(day.problem, design, clip=True) if design is not None else None
    found = PlanSearch(day, clock, given.design if given else None)

    def work() -> None:
        with contextlib.suppress(OutOfTime):
            (CleanSheets if case.plan.kind == "clean" else LocalMoves)(found).search()
            found.ended = not clock.ran_out

    def state() -> Progress:
        return progress_of(clock, found.stage, found.objective, found.bound)

    interrupted, history = watch(case, clock, work, state, progress)
    static, periods = found.so_far()
    cut_short = [CUT_SHORT.format("a better plan" if periods else "a plan")] * (
        not (interrupted or found.ended)
    )
    result = Plan(
        case=case,
        status="unknown",
        design=None,
        objective=None,
        bound=None,
        seconds=clock.seconds,
        seed=int(seed),
        time_limit=float(time_limit),
        interrupted=interrupted,
        engine="search",
        metrics={},
        notes=(*remarks(day.problem), *(given.notes if given else ()), *found.notes, *cut_short),
        evaluated=name_of(given.file) if given else None,
        _design_file=given.file.resolve() if given and given.file else None,
    )
    return with_history(_with_plan(result, found, static, periods) if static and periods else result, history)


def _day(problem: Problem, seed: int) -> Day:
    case = problem.case
    if problem.method.sectors != "tracks":
        remedy = 'set it to "cuts", "chord" or "conforming", which make sectors from traffic.tracks'
        raise InputError(source_name(case), [f'method is "{case.method}", which plan cannot use; {remedy}'])
    traffic, minutes = problem.traffic, case.plan.step_min
    step_s = (
        round(60 * minutes) if minutes else round_step_s(traffic.duration_s, _USUAL_STEPS[case.plan.kind])
    )
    if (steps := traffic.duration_s / step_s) > size_limits.PLAN_STEPS:
        remedy = f"give {math.ceil(traffic.duration_s / 60 / size_limits.PLAN_STEPS)} or more"
        fault = f"plan.step_min is {minutes:g}, which makes {steps:,.0f} steps"
        raise InputError(source_name(case), [f"{fault}; the limit is {size_limits.PLAN_STEPS}, so {remedy}"])
    return Day(problem, step_times(traffic.start, traffic.duration_s, step_s), seed, run_method)


def _measured(base: Result, design: Design, given: bool, **traffic: datetime) -> Result:
    """A design as a result of its own, with a case that has its count of sectors and its times."""
    case = base.case
    tables = {
        "traffic": case.traffic.model_copy(update=traffic),
        "sectors": case.sectors.model_copy(update={"count": len(design.sectors)}),
    }
    fields = {name: value for name, value in vars(base).items() if name != "_static"}
    fields |= {"case": case.model_copy(update=tables), "design": design, "notes": ()}
    fields["evaluated"] = base.evaluated if given else None
    result = (Evaluation if given else Result)(**fields)
    assessed = assessment_of(result)
    violations = assessed.violations if given else ()
    return replace(
        result,
        status="unknown" if violations else "feasible",
        objective=assessed.objective,
        metrics=metrics(assessed),
        violations=violations,
    )


def _with_plan(base: Plan, found: PlanSearch, static: Design, periods: tuple[Period, ...]) -> Result:
    day, case, given = found.day, base.case, bool(base.evaluated)
    start, handover, local = day.problem.traffic.start, Handover(day.problem), case.plan.kind == "local"
    results, peaks, counts, before = [], [], [], static if local else periods[0].design
    for period, (first, last) in zip(periods, day.spans(periods), strict=True):
        ends = (datetime.fromtimestamp(start + day.times[step], UTC) for step in (first, last))
        own = _measured(
            base, period.design, given and local, **dict(zip(("start", "end"), ends, strict=True))
        )
        change = handover.costs(before.sectors, period.design.sectors, day.times[first])
        results.append(replace(own, metrics={**own.metrics, **change, "moves": list(period.moves)}))
        peaks += day.peaks(period.design, first, last).tolist()
        counts += [len(period.design.sectors)] * (last - first)
        before = period.design
    unchanged = day.peaks(static).tolist()
    figures: dict[str, Any] = _over_the_day(day, peaks, counts) | {
        "changes": len(periods) - (not periods[0].moves),
        **{
            key: round(sum(each.metrics[key] for each in results), 1)
            for key in ("handed_nm2", "handed_aircraft")
        },
        **found.figures,
        "static": _over_the_day(day, unchanged, [len(static.sectors)] * day.steps),
        "counts": {
            "times": [moment_text(start + time) for time in day.times],
            "plan": peaks,
            "static": unchanged,
            "sectors": counts,
        },
    }
    fewest = case.sectors.count == "fewest" and not local
    objective = float(figures["mean_sectors" if fewest else "peak_count"])
    bound = found.bound
    return replace(
        base,
        status="optimal" if bound is not None and bound >= objective else "feasible",
        design=static,
        objective=objective,
        bound=bound,
        metrics=figures,
        periods=tuple(results),
        notes=(*base.notes, *_remarks(base, found, figures, len(periods))),
        _static=_measured(base, static, given),
    )


def _over_the_day(day: Day, peaks: list[int], counts: list[int]) -> dict[str, Any]:
    return {
        "peak_count": max(peaks),
        "mean_step_peak": float(day.shares @ peaks),
        "mean_sectors": round(float(day.shares @ counts), 9),
    }


def _remarks(base: Result, found: PlanSearch, figures: dict[str, Any], periods: int) -> Iterator[str]:
    rules = base.case.plan
    if found.ended and rules.kind == "clean" and periods <= rules.redesigns:
        yield f"plan.redesigns allows {rules.redesigns}, but no better plan with more was found."
    if (step := found.stopped_at) is not None:
        yield f"The search stopped at {figures['counts']['times'][step]}; no moves were tried after that."
    if found.ended and rules.kind == "local" and not figures["changes"]:
        yield "No move gained enough within the rules on shape."
    if rules.kind == "local" and figures["peak_count"] > (rules.max_peak or math.inf):
        yield f"The plan exceeds plan.max_peak = {rules.max_peak}; try a shorter plan.hold_min."
    if rules.kind == "clean" and rules.max_peak:
        yield 'plan.max_peak is left out; only plan.kind = "local" uses it.'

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
from odesta.commands.plan_trees import plan_trees
from odesta.design import Design
from odesta.errors import InputError
from odesta.result import EvaluateResult, PlanResult, Progress, Result, assessment_of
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
    """Design sectors or routes that change over the day, as the case's table `plan` says.

    The result's `periods` are results too, each for its own part of the traffic. Its `design` is the static
    one that the plan is compared with, and that a local plan starts from.

    Args:
        case: A case with recorded tracks and the method `cuts`, `chord` or `conforming`; or one with
            flights to schedule and the method `routes`.
        design: The static sectors, as a `Design` or the path of a map file. By default they are solved for.
        time_limit, seed, progress: As in `solve`. Ctrl-C also works as it does there.

    Example:
        >>> settings = {"cuts.kind": "strips", "cuts.min_aspect": 0, "plan.step_min": 480}
        >>> result = odesta.plan(odesta.load_case("made-up-traffic", settings))
        >>> [len(period.design.sectors) for period in result.periods]
        [6, 6]
    """
    check_options(time_limit, seed, "plan")
    case, clock = checked(case), Clock(time_limit)
    if case.method == "routes" and Problem(case).flights:
        if design is not None:
            raise InputError("plan", ["a plan of trees starts from no design; leave that out"])
        return plan_trees(case, time_limit, int(seed), progress)
    day = _day(Problem(case), int(seed))
    given = covering_sectors(day.problem, design, clip=True) if design is not None else None
    search = PlanSearch(day, clock, given.design if given else None)

    def work() -> None:
        with contextlib.suppress(OutOfTime):
            (CleanSheets if case.plan.kind == "clean" else LocalMoves)(search).search()
            search.ended = not clock.ran_out

    def state() -> Progress:
        return progress_of(clock, search.stage, search.objective, search.bound)

    interrupted, history = watch(case, clock, work, state, progress)
    static, periods = search.so_far()
    notes = [*remarks(day.problem), *(given.notes if given else ()), *search.notes]
    if not (interrupted or search.ended):
        notes.append(CUT_SHORT.format("a better plan" if periods else "a plan"))
    result = PlanResult(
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
        notes=tuple(notes),
        evaluated=name_of(given.file) if given else None,
        _design_file=given.file.resolve() if given and given.file else None,
    )
    if static and periods:
        return with_history(_with_plan(result, search, static, periods), history)
    return with_history(result, history)


def _day(problem: Problem, seed: int) -> Day:
    """Return the traffic's period divided into steps. Raise `InputError` if the case cannot be planned."""
    case = problem.case
    if problem.method.sectors != "tracks":
        remedy = 'set it to "cuts", "chord" or "conforming", which make sectors from traffic.tracks'
        remedy = 'set it to "routes", to plan trees for the flights' if problem.flights else remedy
        raise InputError(source_name(case), [f'method is "{case.method}", which plan cannot use; {remedy}'])
    traffic, minutes = problem.traffic, case.plan.step_min
    usual_steps = _USUAL_STEPS[case.plan.kind]
    step_s = round(60 * minutes) if minutes else round_step_s(traffic.duration_s, usual_steps)
    if (steps := traffic.duration_s / step_s) > size_limits.PLAN_STEPS:
        remedy = f"give {math.ceil(traffic.duration_s / 60 / size_limits.PLAN_STEPS)} or more"
        fault = f"plan.step_min is {minutes:g}, which makes {steps:,.0f} steps"
        raise InputError(source_name(case), [f"{fault}; the limit is {size_limits.PLAN_STEPS}, so {remedy}"])
    return Day(problem, step_times(traffic.start, traffic.duration_s, step_s), seed, run_method)


def _measured(base: Result, design: Design, given: bool, **times: datetime) -> Result:
    """Return a design as a result of its own, whose case has its number of sectors and its start and end."""
    traffic = base.case.traffic.model_copy(update=times)
    sectors = base.case.sectors.model_copy(update={"count": len(design.sectors)})
    case = base.case.model_copy(update={"traffic": traffic, "sectors": sectors})
    fields = {name: value for name, value in vars(base).items() if name != "_static"}
    fields |= {"case": case, "design": design, "notes": ()}
    fields["evaluated"] = base.evaluated if given else None
    result = (EvaluateResult if given else Result)(**fields)
    assessed = assessment_of(result)
    violations = assessed.violations if given else ()
    return replace(
        result,
        status="unknown" if violations else "feasible",
        objective=assessed.objective,
        metrics=metrics(assessed),
        violations=violations,
    )


def _with_plan(base: PlanResult, search: PlanSearch, static: Design, periods: tuple[Period, ...]) -> Result:
    """Return `base` completed with the plan's periods and figures, and those of the static design."""
    day, case, given = search.day, base.case, bool(base.evaluated)
    start, handover, local = day.problem.traffic.start, Handover(day.problem), case.plan.kind == "local"
    results, peaks, counts, before = [], [], [], static if local else periods[0].design
    for period, (first, last) in zip(periods, day.spans(periods), strict=True):
        opens, closes = (datetime.fromtimestamp(start + day.times[step], UTC) for step in (first, last))
        own = _measured(base, period.design, given and local, start=opens, end=closes)
        change = handover.costs(before.sectors, period.design.sectors, day.times[first])
        results.append(replace(own, metrics={**own.metrics, **change, "moves": list(period.moves)}))
        peaks += day.peaks(period.design, first, last).tolist()
        counts += [len(period.design.sectors)] * (last - first)
        before = period.design
    unchanged = day.peaks(static).tolist()
    figures: dict[str, Any] = _over_the_day(day, peaks, counts) | {
        "changes": len(periods) - (not periods[0].moves),
        "handed_nm2": round(sum(each.metrics["handed_nm2"] for each in results), 1),
        "handed_aircraft": round(sum(each.metrics["handed_aircraft"] for each in results), 1),
        **search.figures,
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
    bound = search.bound
    return replace(
        base,
        status="optimal" if bound is not None and bound >= objective else "feasible",
        design=static,
        objective=objective,
        bound=bound,
        metrics=figures,
        periods=tuple(results),
        notes=(*base.notes, *_notes(base, search, figures, len(periods))),
        _static=_measured(base, static, given),
    )


def _over_the_day(day: Day, peaks: list[int], counts: list[int]) -> dict[str, Any]:
    """Return the day's figures, from the greatest peak and the number of sectors in each step."""
    mean_peak, mean_count = float(day.shares @ peaks), round(float(day.shares @ counts), 9)
    return {"peak_count": max(peaks), "mean_step_peak": mean_peak, "mean_sectors": mean_count}


def _notes(base: Result, search: PlanSearch, figures: dict[str, Any], periods: int) -> Iterator[str]:
    settings = base.case.plan
    if search.ended and settings.kind == "clean" and periods <= settings.redesigns:
        yield f"plan.redesigns allows {settings.redesigns}, but no better plan with more was found."
    if (step := search.stopped_at) is not None:
        yield f"The search stopped at {figures['counts']['times'][step]}; no moves were tried after that."
    if search.ended and settings.kind == "local" and not figures["changes"]:
        yield "No move gained enough within the rules on shape."
    if settings.kind == "local" and figures["peak_count"] > (settings.max_peak or math.inf):
        yield f"The plan exceeds plan.max_peak = {settings.max_peak}; try a shorter plan.hold_min."
    if settings.kind == "clean" and settings.max_peak:
        yield 'plan.max_peak is left out; only plan.kind = "local" uses it.'

"""`schedule`: time a case's flights so that they stay apart on given routes."""

import contextlib
import math
import os
from collections.abc import Callable, Iterator

import numpy as np

from odesta.case.load import checked, with_settings
from odesta.case.problem import Problem
from odesta.case.remarks import remarks
from odesta.case.schema import Case, source_name
from odesta.commands.given.fitting import FittedDesign
from odesta.commands.given.reading import given_design, name_of
from odesta.design import Design
from odesta.errors import InputError
from odesta.result import Progress, Result, ScheduleResult
from odesta.rules.arrival_times.figures import named_shifts, shift_figures, with_capacity
from odesta.rules.arrival_times.landings import Landings
from odesta.rules.arrival_times.schedule_rule import clash_words, runway_landings
from odesta.rules.arrival_times.schedules import ScheduleSearch, any_schedule, late_enough_s
from odesta.rules.assessment import assess_given, with_profiles
from odesta.rules.forest import Forest
from odesta.rules.metrics import metrics
from odesta.search.clock import Clock, OutOfTime
from odesta.search.monitor import CUT_SHORT, check_options, progress_of, watch, with_history

_LONGEST_RUNWAY_NM = 3


def schedule(
    case: Case,
    design: Design | str | os.PathLike[str],
    *,
    time_limit: float = 30,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Shift the case's flights as little as will keep every two apart on given routes.

    The result's `shifts` has the whole seconds for each flight, and its objective is the sum of their sizes.
    If there is no schedule, it has no design, and its notes say which flights clash.

    Args:
        case: A case with `schedule.flights`, or with tracks from which the flights are then taken.
        design: The routes, as a `Design` or the path of a map file. They need not keep the route rules.
        time_limit, seed, progress: As in `solve`. Ctrl-C also works as it does there.

    Example:
        >>> on_grid = {"method": "routes", "preset": "paper", "routes.refine": False}
        >>> case = odesta.load_case("stockholm-19r", {"schedule.flights": "stockholm-hour.csv"} | on_grid)
        >>> result = odesta.schedule(case, odesta.solve(case).design)
        >>> result.status, len(result.shifts)
        ('optimal', 33)
    """
    check_options(time_limit, seed, "schedule")
    case = _with_flights(checked(case))
    given, file = given_design(problem := Problem(case), design)
    fitted = FittedDesign(problem, given)
    routed = {route.name for route in fitted.design.routes}
    if unrouted := dict.fromkeys(each.entry for each in problem.flights if each.entry not in routed):
        fitted.problems.append(
            f"it has no route for {', '.join(unrouted)}; add one for each entry with flights"
        )
    if fitted.problems:
        raise InputError(str(file or "the design"), fitted.problems[:1])
    assessed, clock, notes = assess_given(problem, fitted.design), Clock(time_limit), list[str]()
    if reversed_route := next(_landing_the_other_way(assessed.forest), ""):
        raise InputError(str(file or "the design"), [reversed_route])
    runways = runway_landings(assessed.forest)
    search = ScheduleSearch(runways, clock.check)

    def work() -> None:
        with contextlib.suppress(OutOfTime):
            search.run()
            if math.isinf(search.total_s):
                _explain(problem, runways, clock, notes)

    def state() -> Progress:
        total_s, bound_s = (
            each if math.isfinite(each) else None for each in (search.total_s, search.bound_s)
        )
        return progress_of(clock, "schedule", total_s, bound_s)

    interrupted, history = watch(case, clock, work, state, progress)
    seconds, bound_s, shifts = clock.seconds, search.bound_s, named_shifts(assessed, search)
    figures = with_capacity(assessed, metrics(assessed)) | shift_figures(shifts, bound_s) if shifts else {}
    total_s = figures.get("total_shift_s", math.inf)
    if not interrupted and (clock.ran_out or (bound_s < total_s and seconds >= time_limit)):
        notes.append(
            CUT_SHORT.format("a better schedule" if shifts else "a schedule, or the reason for none")
        )
    is_proven = bound_s >= total_s
    result = ScheduleResult(
        case=case,
        status=("optimal" if is_proven else "feasible")
        if shifts
        else "infeasible"
        if is_proven
        else "unknown",
        design=with_profiles(assessed) if shifts else None,
        objective=float(total_s) if shifts else None,
        bound=float(bound_s) if math.isfinite(bound_s) else None,
        seconds=seconds,
        seed=int(seed),
        time_limit=float(time_limit),
        interrupted=interrupted,
        engine="search",
        metrics=figures,
        notes=(*remarks(assessed.problem), *fitted.notes, *notes),
        evaluated=name_of(file),
        shifts=shifts,
        _design_file=file.resolve() if file else None,
    )
    return with_history(result, history)


def _with_flights(case: Case) -> Case:
    if Problem(case).configurations:
        names = ", ".join(each.name for each in case.configurations)
        remedy = f"a schedule is for one of {names}, so add --set configuration=NAME"
        raise InputError(source_name(case), [f"configuration is missing; {remedy}"])
    if not (Problem(case).flights or case.traffic.tracks):
        raise InputError(source_name(case), ["schedule.flights is missing; add it, or else traffic.tracks"])
    return case if Problem(case).flights else with_settings(case, {"schedule.from_tracks": True})


def _landing_the_other_way(forest: Forest) -> Iterator[str]:
    """Yield words for each route that ends at its runway, but from the far end."""
    for tree in forest.trees:
        system = tree.system
        for route in tree.routes:
            before, end = np.array(route.line.coords[-2:])
            is_opposed = (end - before) @ (system.threshold - system.final_start) < 0
            if is_opposed and math.dist(end, system.threshold) < _LONGEST_RUNWAY_NM:
                remedy = "give the routes of that runway, or another case or configuration"
                yield f"its route {route.name} lands against runway {system.runway.name}; {remedy}"


def _explain(problem: Problem, runways: list[Landings], clock: Clock, notes: list[str]) -> None:
    """Add notes on which flights clash, and on the `late_s` that would do."""
    failing = [each for each in runways if any_schedule(each, clock.check).shifts_s is None]
    notes += [f"On these routes, {clash_words(problem, each, clock.check)}." for each in failing]
    needed = [late_enough_s(each, clock.check) for each in failing]
    if None in needed:
        notes.append("No schedule.late_s would do; leave out some flights, or lower schedule.gap_s.")
    elif needed:
        late_s = max(filter(None, needed))
        notes.append(f"schedule.late_s is in the way: with schedule.late_s = {late_s} there is a schedule.")

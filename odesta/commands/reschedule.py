"""`reschedule`: from a case and its sectors to delays, and what they achieve."""

import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from odesta.case import size_limits
from odesta.case.load import checked
from odesta.case.problem import Problem
from odesta.case.remarks import remarks
from odesta.case.schema import Case, source_name
from odesta.case.tracks import TrafficSample, moment_text, round_step_s, step_times
from odesta.commands.given.covering import covering_sectors
from odesta.commands.given.reading import name_of
from odesta.design import Design
from odesta.errors import InputError
from odesta.geometry.arrays import Floats, Ints
from odesta.result import Progress, RescheduleResult, Result
from odesta.rules.assessment import assess_given
from odesta.rules.metrics import metrics
from odesta.rules.workload import visits_to
from odesta.search.clock import Clock
from odesta.search.monitor import CUT_SHORT, check_options, progress_of, watch, with_history
from odesta.timing.delays.bounds import rounded_up
from odesta.timing.delays.search import DelaySearch
from odesta.timing.delays.stays import DAY_S, Stays, cell_visits, grid_distance_nm
from odesta.timing.delays.timeline import peaks, timeline

_CHARTED_STEPS, _CHARTED_SECTORS = 150, 12


def reschedule(
    case: Case,
    design: Design | str | os.PathLike[str],
    *,
    time_limit: float = 30,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Delay the case's flights so as to lower the peak counts of given sectors.

    The result's `delays` has the whole seconds for each flight, and its objective is the greatest peak.

    Args:
        case: A case with recorded tracks. Its table `reschedule` limits the delays.
        design: The sectors, as a `Design` or the path of a map file.
        time_limit, seed, progress: As in `solve`. Ctrl-C also works as it does there.

    Example:
        >>> settings = {"cuts.kind": "strips", "cuts.min_aspect": 0, "reschedule.max_delay_min": 1}
        >>> case = odesta.load_case("made-up-traffic", settings)
        >>> max(odesta.reschedule(case, odesta.solve(case).design).delays.values()) <= 60
        True
    """
    check_options(time_limit, seed, "reschedule")
    case = checked(case)
    if not case.traffic.tracks:
        raise InputError(source_name(case), ["traffic.tracks is missing; add it, as reschedule needs it"])
    given = covering_sectors(Problem(case), design)
    assessed = assess_given(Problem(case), given.design)
    problem = assessed.problem
    stays, clock = _stays(problem, given.design), Clock(time_limit)
    figures = metrics(assessed)
    search = DelaySearch(case, stays, clock, int(seed))

    def state() -> Progress:
        return progress_of(clock, search.stage, search.peak, search.bound)

    interrupted, history = watch(case, clock, search.search, state, progress)
    seconds, delays, bound = clock.seconds, search.delays, search.bound
    figures |= _figures(problem, stays, search, delays, figures["sectors"])
    notes = [*remarks(problem), *given.notes, *search.notes, *_notes(problem, search, figures)]
    if not (interrupted or search.ended):
        notes.append(CUT_SHORT.format("better delays"))
    result = RescheduleResult(
        case=case,
        status="optimal" if bound >= figures["peak_count"] else "feasible",
        design=given.design,
        objective=float(figures["peak_count"]),
        bound=float(bound),
        seconds=seconds,
        seed=int(seed),
        time_limit=float(time_limit),
        interrupted=interrupted,
        engine="search",
        solver=search.solver,
        metrics=figures,
        notes=tuple(notes),
        evaluated=name_of(given.file),
        delays=dict(zip(problem.traffic.names, delays.tolist(), strict=True)),
        _design_file=given.file.resolve() if given.file else None,
    )
    return with_history(result, history)


def _stays(problem: Problem, design: Design) -> Stays:
    """Return the flights' stays in the sectors and in any cells, with each flight's longest allowed delay."""
    settings, traffic = problem.case.reschedule, problem.traffic
    limits_s = np.full(len(traffic.names), int(settings.max_delay_min * 60 + 1e-6))

    def stays_in(flown: TrafficSample) -> Stays:
        return Stays.from_visits([visits_to(flown.segments, sector) for sector in design.sectors], limits_s)

    if _is_window(problem.case):
        limits_s = _kept_in_window(problem, stays_in(problem.all_traffic))
    stays = stays_in(traffic)
    if problems := list(_problems(problem, stays)):
        raise InputError(source_name(problem.case), problems)
    if settings.cell_nm:
        segments = traffic.segments.inside(problem.airspace)
        for shift in (0, 0.5):
            stays = stays.with_places(*cell_visits(segments, settings.cell_nm, shift))
    return stays.repeating(DAY_S) if settings.periodic else stays


def _is_window(case: Case) -> bool:
    """Return whether the case takes only a window of the traffic's time, which does not repeat."""
    return bool(case.traffic.start or case.traffic.end) and not case.reschedule.periodic


def _kept_in_window(problem: Problem, every: Stays) -> Ints:
    """Return limits on the delays such that no count changes outside the window, where traffic is unseen."""
    opens = problem.traffic.start - problem.all_traffic.start
    closes = opens + problem.traffic.duration_s if problem.case.traffic.end else np.inf
    first, last = every.ends()
    return np.where(first >= opens, np.clip(closes - last, 0, every.limits_s), 0).astype(np.int64)


def _problems(problem: Problem, stays: Stays) -> Iterator[str]:
    settings, traffic = problem.case.reschedule, problem.traffic
    if not len(stays.movable):
        yield "no flight of traffic.tracks stays in a sector; check its times"
        return
    first, last = traffic.ends_s[stays.movable].T
    if settings.periodic and max(np.ptp(first), (last - first).max()) > DAY_S:
        times = " to ".join(moment_text(traffic.start + each) for each in (first.min(), last.max()))
        remedy = "select one with traffic.start and traffic.end"
        yield f"reschedule.periodic takes one day, but the flights run from {times}; {remedy}"
    if settings.cell_nm:
        least = grid_distance_nm(traffic.segments.inside(problem.airspace)) / size_limits.CELL_CROSSINGS
        if settings.cell_nm < least:
            remedy = f"give {1.06 * least:.2g} or more"
            yield f"reschedule.cell_nm is {settings.cell_nm:g}, which is too fine for this traffic; {remedy}"


def _figures(
    problem: Problem, stays: Stays, search: DelaySearch, delays: Ints, sectors: list[dict[str, Any]]
) -> dict[str, Any]:
    """Return the metrics of the delays. The peaks after them are counted afresh, not by the search."""
    delayed, flights = stays.delayed(delays), len(stays.movable)
    before, cells_before = np.split(search.before, [stays.sectors])
    after, cells = np.split(peaks(timeline(delayed)), [stays.sectors])
    keys = ("peak_before", "peak_count", "simple_bound")
    rows = zip(before.tolist(), after.tolist(), map(rounded_up, search.simple_bounds.tolist()), strict=True)
    steps = [{"peak_count": peak, "mean_delay_s": total / flights} for peak, total in search.trade_off]
    figures = {
        "sectors": [own | dict(zip(keys, row, strict=True)) for own, row in zip(sectors, rows, strict=True)],
        "peak_before": int(before.max()),
        "peak_count": int(after.max()),
        "mean_peak_before": float(before[before > 0].mean()),
        "mean_peak": float(after[before > 0].mean()),
        "simple_bound": float(search.simple_bounds.max()),
        "lp_bound": search.lp_bound,
        "flights": flights,
        "delayed_flights": int(np.count_nonzero(delays)),
        "total_delay_s": int(delays.sum()),
        "mean_delay_s": float(delays.sum() / flights),
        "longest_delay_s": int(delays.max()),
        "trade_off": steps,
        "counts": _counts(problem, stays, delayed, before, [own["name"] for own in sectors]),
    }
    if len(cells):
        figures |= {"cell_peak_before": int(cells_before.max()), "cell_peak": int(cells.max())}
        figures |= {"cells_before": np.bincount(cells_before).tolist(), "cells": np.bincount(cells).tolist()}
    return figures


def _counts(
    problem: Problem, stays: Stays, delayed: Stays, peaks_before: Ints, names: list[str]
) -> dict[str, Any]:
    """Return the most aircraft in each step of time: in any sector, and in each of the busiest."""
    traffic = problem.traffic
    duration = stays.period_s or max(traffic.duration_s, delayed.end.max())
    times: Floats = step_times(traffic.start, duration, round_step_s(duration, _CHARTED_STEPS))
    before = np.array([stays.visits(n).peaks(times) for n in range(stays.sectors)])
    after = np.array([delayed.visits(n).peaks(times) for n in range(stays.sectors)])
    return {
        "times": [moment_text(traffic.start + time) for time in times],
        "before": before.max(axis=0).tolist(),
        "after": after.max(axis=0).tolist(),
        "sectors": [
            {"name": names[n], "before": before[n].tolist(), "after": after[n].tolist()}
            for n in np.argsort(-peaks_before, kind="stable")[:_CHARTED_SECTORS]
        ],
    }


def _notes(problem: Problem, search: DelaySearch, figures: dict[str, Any]) -> Iterator[str]:
    settings = problem.case.reschedule
    if 1 < (target := settings.target_peak) < figures["peak_count"]:
        how = "cannot be" if search.bound > target else "was not"
        yield f"reschedule.target_peak = {target} {how} reached; raise reschedule.max_delay_min."
    if figures.get("cell_peak", 0) > (most := settings.cell_peak or figures.get("cell_peak_before", 0)):
        yield f"No delays were found that keep every cell to {most} aircraft."
    if _is_window(problem.case):
        yield "No flight is moved across traffic.start or traffic.end, so the rest of the day stays as it is."
    if figures["mean_delay_s"] > 60 * settings.others_delay_min and settings.kind == "search":
        yield "The greatest peak was lowered at any cost in delay; reschedule.target_peak can stop it sooner."
    if figures["lp_bound"] is None:
        yield "The search ended before the linear program did, so there is only the simple bound."

"""The benchmark's group `schedules`, and the plain integer program that a schedule is compared with."""

import tempfile
import time
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import highspy
import numpy as np

import odesta
from measuring import MEMORY_MB, ON_THE_GRID, against, header, in_own_process, measure, peak_mb, row, to_proof
from odesta.case.tracks import moment_text
from odesta.result import assessment_of
from odesta.rules.arrival_times.landings import Landings
from odesta.rules.arrival_times.schedule_rule import runway_landings

_PUBLISHED = Path(__file__).parents[1] / "cases" / "stockholm-19r-published.geojson"
_HOUR = {"schedule.flights": "stockholm-hour.csv"}
_ENTRIES = {"NILUG": 13, "XILAN": 8, "ELTOK": 6, "HMR": 6}
_PROGRAM_LIMIT_S = 120


def solve_as_program(landings: Landings, trimmed: bool) -> tuple[float, float]:
    """Return the least total shift and the solver's seconds, with a binary for the order of each two flights.

    Flights of one queue need no binary. If it is `trimmed`, nor do those whose windows of time settle their
    order, and each row is switched off by no more than it needs.
    """
    solver, wanted_s = highspy.Highs(), landings.wanted_s.tolist()
    solver.silent()
    solver.setOptionValue("time_limit", float(_PROGRAM_LIMIT_S))
    solver.setOptionValue("mip_rel_gap", 0.0)
    early, late = (
        [solver.addVariable(0, most) for _ in wanted_s] for most in (landings.early_s, landings.late_s)
    )
    times = [wanted + up - down for wanted, up, down in zip(wanted_s, late, early, strict=True)]
    span_s = landings.early_s + landings.late_s
    for one, other in combinations(range(len(landings)), 2):
        gap_s, back_s = (
            int(landings.gaps_s[landings.kind[a], landings.kind[b]]) for a, b in ((one, other), (other, one))
        )
        ahead_s = wanted_s[other] - wanted_s[one]
        if landings.queue[one] == landings.queue[other] or (trimmed and back_s + ahead_s > span_s):
            solver.addConstr(times[other] - times[one] >= gap_s)
        elif trimmed and gap_s - ahead_s > span_s:
            solver.addConstr(times[one] - times[other] >= back_s)
        else:
            first, plain_s = solver.addBinary(), max(wanted_s) - min(wanted_s) + span_s + max(gap_s, back_s)
            off_s = (gap_s - ahead_s + span_s, back_s + ahead_s + span_s) if trimmed else (plain_s, plain_s)
            solver.addConstr(times[other] - times[one] >= gap_s - off_s[0] * (1 - first))
            solver.addConstr(times[one] - times[other] >= back_s - off_s[1] * first)
    start = time.monotonic()
    solver.minimize(sum(early) + sum(late))
    return float(solver.getObjectiveValue()), time.monotonic() - start


def _hour() -> tuple[odesta.Result, list[tuple[float, float]]]:
    case = odesta.load_case("stockholm-19r", _HOUR)
    odesta.schedule(case, _PUBLISHED)  # loads the compiled code
    result = odesta.schedule(case, _PUBLISHED)
    (landings,) = runway_landings(assessment_of(result).forest)
    return result, [solve_as_program(landings, trimmed) for trimmed in (False, True)]


def write_day(path: Path, count: int, hours: float) -> None:
    """Write flights that are spread evenly over the hours, each then up to 150 s off its slot."""
    rng = np.random.default_rng(count)
    times_s = 1_777_867_200 + np.arange(count) * hours * 3600 / count + rng.uniform(-150, 150, count)
    entries = rng.choice(list(_ENTRIES), count, p=np.array(list(_ENTRIES.values())) / 33)
    wakes = rng.choice(list("HML"), count, p=(0.1, 0.88, 0.02))
    rows = (f"F{n},{entries[n]},{moment_text(times_s[n])},{wakes[n]}" for n in range(count))
    path.write_text("\n".join(["flight,entry,time,wake", *rows]))


def _day(count: int, hours: float, late_s: int) -> tuple[odesta.Result, float]:
    with tempfile.TemporaryDirectory() as folder:
        write_day(file := Path(folder, "day.csv"), count, hours)
        case = odesta.load_case("stockholm-19r", {"schedule.flights": file, "schedule.late_s": late_s})
    return odesta.schedule(case, _PUBLISHED, time_limit=10), peak_mb()


def _plan() -> odesta.Result:
    with tempfile.TemporaryDirectory() as folder:
        write_day(file := Path(folder, "day.csv"), 100, 4)
        settings = {"method": "routes", "schedule.flights": file, "schedule.late_s": 120}
        return odesta.plan(odesta.load_case("stockholm-19r", ON_THE_GRID | settings))


def schedules() -> Iterator[str]:
    in_own_process(_day, 10, 1, 300)  # compiles the engine
    hour, programs = in_own_process(_hour)
    tree = measure("stockholm-19r", _HOUR | {"method": "routes", "schedule.late_s": 240})
    sizes = ((600, 24, 600), (600, 18, 1800), (5000, 200, 900))
    days = [in_own_process(_day, *each) for each in sizes]
    yield header("Task", "Measured", "Target", "Ratio")
    yield against("The hour scheduled and proven", hour.seconds if hour.status == "optimal" else None, 0.1)
    yield against("Its tree with `late_s = 240` proven", to_proof(tree), 1)
    yield against("A day of 600 flights", days[0][0].seconds if days[0][0].shifts else None, 10)
    yield against("Its peak memory", days[0][1], MEMORY_MB, "MB")
    yield ""
    yield header("The hour", "Total shift, s", "Seconds", "Times slower", "Target")
    yield row("odesta", round(hour.objective or 0), f"{hour.seconds:.4f}", None, None)
    for (name, target), (total_s, seconds) in zip((("plain", 100), ("trimmed", None)), programs, strict=True):
        yield row(f"HiGHS, {name} program", round(total_s), seconds, round(seconds / hour.seconds), target)
    yield ""
    yield header("Flights", "Hours", "`late_s`", "Status", "Total shift, s", "Bound", "Seconds", "Peak MB")
    for size, (day, peak) in zip(sizes, days, strict=True):
        totals = (None if each is None else round(each) for each in (day.objective, day.bound))
        yield row(*size, day.status, *totals, day.seconds, round(peak))
    plan = in_own_process(_plan)
    yield ""
    yield header("100 flights in 4 hours", "Route cost", "Flown, NM", "Changed legs")
    for name, each in (
        ("One tree", plan.metrics["static"]),
        ("A tree each half hour", {**plan.metrics, "objective": plan.objective}),
    ):
        yield row(name, *map((each or {}).get, ("objective", "flown_nm", "changed_legs")))

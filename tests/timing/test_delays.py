"""Delays and their bounds, against brute force and plain counting."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from odesta import Design, InputError, Sector, evaluate, load_case, reschedule, save
from odesta.geometry.track_segments import Spans, TrackSegments
from odesta.search.clock import Clock
from odesta.search.solvers import gurobi
from odesta.search.solvers.request import Request
from odesta.search.solvers.seam import SOLVERS
from odesta.timing.delays import shifting
from odesta.timing.delays.bounds import rounded_up, simple_bound
from odesta.timing.delays.relaxation import Relaxation
from odesta.timing.delays.search import DelaySearch
from odesta.timing.delays.stays import Stays, cell_visits
from odesta.timing.delays.timeline import LIFTED, earliest, move, peaks, timeline
from traffic_cases import HALVES, counted, tracks, traffic_case

KINDS = ("search", "right", "left", "short", "best", "incremental", "rounding")


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("odesta.timing.delays.search._MOST_STEPS", 6)
    monkeypatch.setattr("odesta.timing.delays.search._DRAWS", 10)
    monkeypatch.setattr("odesta.timing.delays.lowering._PATIENCE", 4000)
    monkeypatch.setattr("odesta.timing.delays.lowering._COOLINGS", (6, 12))


def tiny_stays(seed, flights=5, limit=5, period=0):
    """Return rows and stays of flights that pass two of three sectors, and may come back to the first."""
    rng, rows = np.random.default_rng([seed, 9]), []
    for flight in range(flights):
        times = rng.integers(0, 7) + np.r_[0, rng.integers(1, 4, 3).cumsum()]
        (one, other) = rng.permutation(3)[:2]
        rows += [
            (place, flight, *times[n : n + 2])
            for n, place in enumerate((one, other, one)[: rng.integers(2, 4)])
        ]
    rows = np.array(rows)
    visits = [
        Spans(own[:, 1], own[:, 2] * 1.0, own[:, 3] * 1.0)
        for own in (rows[rows[:, 0] == n] for n in range(3))
    ]
    stays = Stays.from_visits(visits, np.zeros(flights, int) + limit)
    return rows, stays.repeating(period) if period else stays


def peaks_by_counting(rows, schedules, period=0):
    """Return the peak count for each schedule and sector, by counting at every second."""
    counts = np.zeros((len(schedules), 3, period or 40), int)
    for place, flight, start, end in rows:
        for second in range(start, end):
            counts[np.arange(len(schedules)), place, (second + schedules[:, flight]) % (period or 40)] += 1
    return counts.max(axis=2)


def searched(stays, kind="search"):
    found = DelaySearch(load_case(traffic_case(tracks(0)), {"reschedule.kind": kind}), stays, Clock(20), 0)
    found.search()
    return found


@pytest.mark.parametrize("period", [0, 10])
@pytest.mark.parametrize("seed", range(8))
def test_the_search_equals_brute_force(seed, period):
    limits = np.array([5, 5, 5, 2, 0] if seed % 4 == 3 else [5] * 5)
    rows, stays = tiny_stays(seed, limit=limits, period=period)
    schedules = np.array(list(itertools.product(*map(range, limits + 1))))
    every = peaks_by_counting(rows, schedules, period)
    found = searched(stays)
    own = peaks_by_counting(rows, found.delays[None], period)[0]
    assert found.ended
    assert found.bound <= every.max(axis=1).min() == own.max() == found.peak
    assert all(
        rounded_up(bound) <= least
        for bound, least in zip(found.simple_bounds, every.min(axis=0), strict=True)
    )
    assert (found.delays <= limits).all()
    if not limits.all():  # with flights that cannot move, the search may miss the best of the later aims
        return
    no_higher = (every <= own).all(axis=1)
    assert every[no_higher].sum(axis=1).min() == own.sum(), "no sector's peak can fall by itself"
    assert schedules[no_higher].sum(axis=1).min() == found.delays.sum()


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("seed", range(3))
def test_the_published_methods_lie_between_the_bound_and_no_delays(kind, seed):
    rows, stays = tiny_stays(seed, flights=9, period=12 * (seed == 2))
    found = searched(stays, kind)
    before, after = peaks_by_counting(rows, np.array([0 * found.delays, found.delays]), stays.period_s)
    assert 0 <= found.delays.min() <= found.delays.max() <= 5
    assert found.bound <= after.max() == found.peak
    assert sorted(after, reverse=True) < sorted(before, reverse=True)


@pytest.mark.parametrize(
    ("kind", "delays"),
    [
        (shifting.RIGHT, [0, 20]),
        (shifting.LEFT, [80, 100]),
        (shifting.SHORT, [50, 70]),
        (shifting.BEST, [50, 70]),
    ],
)
def test_a_shift_just_clears_the_peak(kind, delays):
    # 0 ---------- 60
    #        40 ---------- 100
    line = timeline(
        Stays.from_visits([Spans(np.arange(2), np.array([0.0, 40]), np.array([60.0, 100]))], np.full(2, 100))
    )
    shifter = shifting.Shifter(line, 1, kind, 1, Clock(20))
    shifter.start()
    shifter.descend()
    assert line.delay.tolist() == delays


@given(st.integers(0, 99), st.lists(st.tuples(st.integers(0, 7), st.integers(LIFTED, 9)), max_size=25))
def test_the_timeline_keeps_count(seed, moves):
    rows, stays = tiny_stays(seed, flights=8, limit=9)
    line = timeline(stays)
    for flight, delay in [*moves, (0, LIFTED)]:
        move(line, flight, delay)
    flying = rows[line.delay[rows[:, 1]] != LIFTED]
    assert peaks(line).tolist() == peaks_by_counting(flying, line.delay[None])[0].tolist()
    line.cap[:] = np.maximum(peaks(line), 1)
    tried = np.tile(line.delay, (10, 1))
    tried[:, 0] = range(10)
    fits = (peaks_by_counting(np.vstack([flying, rows[rows[:, 1] == 0]]), tried) <= line.cap).all(axis=1)
    assert earliest(line, 0, 0, 9) == (fits.argmax() if fits.any() else LIFTED)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_lp_sees_what_one_sector_cannot(solver):
    if solver == "gurobi" and gurobi.refusal():
        pytest.skip("needs Gurobi")
    # Twelve flights pass A and then B. Twelve more are in A just before them, and twelve in B just after.
    flights, time = np.arange(12), np.zeros(12)
    a = Spans(np.r_[flights, flights + 12], np.r_[time + 600, time], np.r_[time + 1200, time + 600])
    b = Spans(np.r_[flights, flights + 24], np.r_[time + 1200, time + 1800], np.r_[time + 1800, time + 2400])
    stays = Stays.from_visits([a, b], np.full(36, 600))
    relaxation = Relaxation(stays, np.arange(2), 12)
    answer = SOLVERS[solver](relaxation.arrays(), Request(10, 1))
    assert relaxation.bound(answer) == pytest.approx(answer.bound, rel=1e-4)
    assert (
        max(simple_bound(stays, 0), simple_bound(stays, 1)) + 0.5
        < relaxation.bound(answer)
        <= searched(stays).peak
    )


@given(st.integers(0, 999), st.sampled_from([0, 12]))
def test_any_weights_give_a_bound(seed, period):
    rows, stays = tiny_stays(seed, flights=4, limit=4, period=period)
    minutes = Stays.from_visits(
        [Spans(v.flight, 60 * v.start, 60 * v.end) for v in map(stays.visits, range(3))], np.full(4, 240)
    )
    relaxation = Relaxation(minutes, np.arange(3), 5)
    answer = SOLVERS["highs"](relaxation.arrays(), Request(10, 1))
    noisy = answer._replace(duals=answer.duals * np.random.default_rng(seed).random(len(answer.duals)))
    best = (
        peaks_by_counting(rows, np.array(list(itertools.product(range(5), repeat=4))), period)
        .max(axis=1)
        .min()
    )
    assert max(relaxation.bound(answer), relaxation.bound(noisy)) <= answer.bound + 1e-6
    assert rounded_up(relaxation.bound(answer)) <= best


def delayed(rows, result):
    return rows.assign(timestamp=rows["timestamp"] + rows["flight_id"].map(result.delays))


def rescheduled(rows, **settings):
    return reschedule(
        load_case(traffic_case(rows), {f"reschedule.{k}": v for k, v in settings.items()}), HALVES
    )


def test_the_peaks_are_those_of_the_delayed_tracks():
    result = rescheduled(rows := tracks(1), max_delay_min=10)
    figures = result.metrics
    for sector, own in zip(HALVES.sectors, figures["sectors"], strict=True):
        assert own["peak_before"] == counted(rows, sector)[1]
        assert own["simple_bound"] <= own["peak_count"] == counted(delayed(rows, result), sector, 0.05)[1]
    assert (
        result.bound <= result.objective == max(figures["counts"]["after"]) < max(figures["counts"]["before"])
    )
    assert (result.status == "optimal") == (result.bound == result.objective)
    assert max(result.delays.values()) == figures["longest_delay_s"] <= 600
    assert figures["trade_off"][-1]["peak_count"] == result.objective
    assert rescheduled(rows, max_delay_min=10).delays == result.delays


def test_no_delay_allowed_is_proven():
    result = rescheduled(tracks(1), max_delay_min=0)
    assert (result.status, result.objective) == ("optimal", result.metrics["peak_before"])
    assert not any(result.delays.values())


def test_a_target_is_enough():
    free = rescheduled(rows := tracks(1))
    enough = rescheduled(rows, target_peak=free.metrics["peak_before"] - 1)
    assert enough.objective == free.metrics["peak_before"] - 1 > free.objective
    assert enough.metrics["total_delay_s"] < free.metrics["total_delay_s"]
    assert "cannot be reached" in rescheduled(rows, target_peak=2, max_delay_min=1).notes[-1]


def test_the_other_peaks_keep_to_the_mean_delay():
    rows = tracks(1)
    design = Design(
        sectors=(Sector("wide", shapely.box(0, 0, 75, 80)), Sector("thin", shapely.box(75, 0, 100, 80)))
    )
    tight, loose = (
        reschedule(load_case(traffic_case(rows), {"reschedule.others_delay_min": most}), design)
        for most in (0, 60)
    )
    assert tight.objective == loose.objective
    assert tight.metrics["mean_peak"] > loose.metrics["mean_peak"]
    assert "Other peaks could go lower" in tight.notes[0]


def test_a_periodic_day_joins_midnight():
    rows = pd.DataFrame(
        {"flight_id": list("aabb"), "timestamp": [0, 600, 86_200, 86_800], "x": [5, 45, 5, 45], "y": 40}
    )
    assert rescheduled(rows).metrics["peak_before"] == 1
    result = rescheduled(rows, periodic=True)
    assert (result.metrics["peak_before"], result.objective, result.delays) == (2, 1, {"a": 400, "b": 0})
    with pytest.raises(InputError, match=r"periodic takes one day.*traffic.start"):
        rescheduled(rows.assign(timestamp=2 * rows["timestamp"]), periodic=True)


def test_cells_are_the_squares_of_a_grid():
    places = np.random.default_rng(0).uniform(-20, 20, (6, 2, 2))
    places[0] = [(0, 5), (10, 5)]  # along a line of the grid
    segments = TrackSegments(np.dstack([places, np.zeros((6, 2)), np.tile([0.0, 100], (6, 1))]), np.arange(6))
    cell, visits, count = cell_visits(segments, 10, 0.5)
    squares = (
        shapely.box(x - 5, y - 5, x + 5, y + 5) for y in range(-20, 30, 10) for x in range(-20, 30, 10)
    )
    expected = [seconds for square in squares if (seconds := segments.inside(square).seconds)]
    assert count == len(expected)
    assert np.bincount(cell, visits.end - visits.start) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["search", "right"])
def test_cells_keep_to_their_limit(kind):
    result = rescheduled(rows := tracks(2), cell_nm=20, cell_peak=2, kind=kind)
    squares = (shapely.box(x, y, x + 20, y + 20) for x in range(0, 100, 20) for y in range(20, 60, 20))
    assert max(counted(delayed(rows, result), Sector("", square), 2)[1] for square in squares) <= 2
    assert result.metrics["cell_peak"] == 2 < result.metrics["cell_peak_before"]
    with pytest.raises(InputError, match="cell_peak needs cells"):
        rescheduled(rows, cell_peak=2)


def test_ctrl_c_keeps_the_best_so_far(tmp_path, monkeypatch):
    monkeypatch.setattr("odesta.timing.delays.lowering._PATIENCE", math.inf)
    monkeypatch.setattr("odesta.timing.delays.lowering._PATIENCE_A_FLIGHT", 10**9)
    seen, rows = [], tracks(1, 120)

    def progress(now):
        seen.append(now.objective)
        if now.objective < before:
            raise KeyboardInterrupt

    before = max(counted(rows, sector, 1)[1] for sector in HALVES.sectors)
    result = reschedule(
        load_case(traffic_case(rows), {"reschedule.max_delay_min": 20}), HALVES, progress=progress
    )
    assert result.interrupted
    assert (
        max(counted(delayed(rows, result), sector, 1)[1] for sector in HALVES.sectors)
        <= result.objective
        < before
    )
    assert json.loads(save(result, tmp_path)[-1].read_text())["interrupted"]


@pytest.mark.parametrize("kind", ["search", "left", "rounding"])
def test_a_window_leaves_the_rest_of_the_day_alone(kind):
    rows = tracks(1, 80)
    settings = {"traffic.start": 1500, "traffic.end": 5000, "reschedule.kind": kind}
    result = reschedule(load_case(traffic_case(rows), settings), HALVES)
    assert result.bound <= result.objective < result.metrics["peak_before"]

    def measured(tracks, window):
        return evaluate(load_case(traffic_case(tracks), window), HALVES).metrics

    assert measured(delayed(rows, result), settings)["peak_count"] == result.objective
    for outside in ({"traffic.start": 0, "traffic.end": 1500}, {"traffic.start": 5000, "traffic.end": 9000}):
        before, after = (measured(each, outside)["average_count"] for each in (rows, delayed(rows, result)))
        assert after == pytest.approx(before)

"""Plans: switching times against brute force, local moves, and both commands' files and messages."""

import csv
import itertools
import json
from collections import Counter
from datetime import datetime

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from odesta import Design, InputError, Sector, evaluate, load_case, plan, reschedule, save, solve
from odesta.case.problem import Problem
from odesta.geometry.track_segments import Spans
from odesta.timing.periods.handover import Handover
from odesta.timing.periods.switching import best_windows
from traffic_cases import HALVES, counted, tracks, traffic_case

LOCAL = {"plan.kind": "local", "plan.step_min": 20, "plan.look_ahead_min": 40, "plan.hold_min": 40}


def every_plan(steps, switches):
    for count in range(switches + 1):
        for times in itertools.combinations(range(1, steps), count):
            yield list(itertools.pairwise([0, *times, steps]))


@given(st.integers(0, 9999), st.integers(1, 7), st.integers(0, 4))
def test_the_dynamic_program_equals_brute_force(seed, steps, switches):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 5, (2, steps + 1, steps + 1)).astype(float)
    costs[:, (rng.random(costs.shape[1:]) < 0.2) | np.tri(steps + 1, dtype=bool)] = np.inf

    def rank(windows):
        return max(costs[0][each] for each in windows), sum(costs[1][each] for each in windows), len(windows)

    best, found = min(map(rank, every_plan(steps, switches))), best_windows(costs, switches)
    assert found in every_plan(steps, switches) and rank(found) == best if best[0] < np.inf else not found


@given(st.integers(0, 999))
def test_peaks_in_each_step(seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(-3, 20, 12)
    end = start + rng.integers(0, 7, 12)
    counts = ((start[:, None] <= np.arange(20)) & (np.arange(20) < end[:, None])).sum(axis=0)
    found = Spans(np.arange(12), start * 1.0, end * 1.0).peaks(np.arange(0, 21, 4) + 0.0005)
    assert found.tolist() == counts.reshape(5, 4).max(axis=1).tolist()


def seconds(period):
    return [datetime.fromisoformat(each).timestamp() for each in period.metrics["period"]]


@pytest.mark.parametrize("seed", range(2))
def test_the_switching_times_equal_brute_force(seed):
    settings = {"cuts.kind": "strips", "cuts.workload": "peak", "cuts.min_aspect": 0, "traffic.start": 0}
    settings |= {"traffic.end": 6000, "plan.step_min": 25, "plan.hold_min": 0, "plan.redesigns": 2}
    case = traffic_case(tracks(seed), count=2)
    least = {
        (i, j): solve(
            load_case(case, settings | {"traffic.start": 1500 * i, "traffic.end": 1500 * j})
        ).objective
        for i, j in itertools.combinations(range(5), 2)
    }
    result = plan(load_case(case, settings))
    assert result.objective == min(max(map(least.get, windows)) for windows in every_plan(4, 2))
    assert (result.status, result.bound) == ("optimal", result.objective)
    for period in result.periods:
        assert period.metrics["peak_count"] == least[tuple(round(each / 1500) for each in seconds(period))]


@pytest.mark.parametrize("method", ["cuts", "chord", "conforming"])
def test_each_period_is_a_legal_design_for_its_traffic(method, monkeypatch):
    for name in ("recursive_cuts._PATIENCE", "conforming._PATIENCE"):
        monkeypatch.setattr(f"odesta.sectors.tracks.{name}", 1)
    monkeypatch.setattr("odesta.sectors.tracks.polyline_cuts._RANDOM_PATHS", 2000)
    settings = {"plan.step_min": 60, "plan.redesigns": 1, "flows.count": 2}
    result = plan(load_case(traffic_case(tracks(3), method, 2), settings))
    ends = [seconds(period) for period in result.periods]
    assert [start for start, _ in ends[1:]] == [3600] * (len(ends) - 1)
    assert [result.metrics[key] for key in ("windows", "windows_tried")] == [3, 3]
    for period in result.periods:
        scored = evaluate(period.case, period.design)
        assert (scored.violations, scored.metrics["peak_count"]) == ((), period.metrics["peak_count"])
    own, static = (
        [each["peak_count"], each["mean_step_peak"]] for each in (result.metrics, result.metrics["static"])
    )
    assert result.bound <= result.objective == max(period.metrics["peak_count"] for period in result.periods)
    assert own <= static


def test_fewer_sectors_in_quiet_hours():
    rows = tracks(1, 60)
    rows.loc[rows["flight_id"] < "F010", "timestamp"] += 7200
    settings = {
        "cuts.kind": "strips",
        "cuts.workload": "peak",
        "cuts.min_aspect": 0,
        "sectors.max_taskload": 6,
    }
    result = plan(
        load_case(traffic_case(rows, count="fewest"), settings | {"plan.step_min": 120, "plan.redesigns": 1})
    )
    assert [len(period.design.sectors) for period in result.periods] == [len(result.design.sectors), 1]
    assert result.objective == result.metrics["mean_sectors"] < len(result.design.sectors)
    assert result.metrics["peak_count"] <= 6


def test_what_is_handed_over():
    rows = tracks(1)
    handover = Handover(Problem(load_case(traffic_case(rows))))
    moved = [Sector("b", shapely.box(70, 0, 100, 80)), Sector("a", shapely.box(0, 0, 70, 80))]
    assert [sector.name for sector in handover.named(HALVES.sectors, moved)] == ["East", "West"]
    time = np.floor(rows["timestamp"].min()) + 2500
    flying = [
        own for _, own in rows.groupby("flight_id") if own["timestamp"].min() < time < own["timestamp"].max()
    ]
    places = [[np.interp(time, own["timestamp"], own[axis]) for axis in "xy"] for own in flying]
    between = sum(50 < x < 70 and 0 < y < 80 for x, y in places)
    costs = handover.costs(HALVES.sectors, handover.named(HALVES.sectors, moved), 2500)
    assert costs == {"handed_nm2": 1600, "handed_aircraft": between}
    assert between > 0
    whole = shapely.box(0, 0, 100, 80)
    layers = [Sector("low", whole, 0, 28_000), Sector("high", whole, 28_000)]
    share = (28_000 - rows["altitude"].min()) / np.ptp(rows["altitude"])
    assert handover.area_nm2([Sector("high", whole)], layers) == pytest.approx(8000 * share, rel=1e-3)


def moves_of(result):
    return [(seconds(period)[0], move) for period in result.periods for move in period.metrics["moves"]]


@pytest.mark.parametrize("moves", ["best", "all"])
def test_local_moves_gain_and_then_hold(moves):
    boxes = (shapely.box(x, y, to_x, y + 40) for x, to_x in ((0, 30), (30, 100)) for y in (0, 40))
    start, rows = Design(sectors=tuple(map(Sector, "ABCD", boxes))), tracks(4, 80)
    result = plan(load_case(traffic_case(rows), LOCAL | {"plan.moves": moves}), start)
    made = moves_of(result)
    assert {move["move"] for _, move in made} == {"2 to 2"}
    assert max(Counter(time for time, _ in made).values()) == (1 if moves == "best" else 2)
    assert all(move["peak_count"] < move["peak_before"] and move["handed_nm2"] > 0 for _, move in made)
    for (time, move), (later, other) in itertools.combinations(made, 2):
        assert later - time >= 2400 or not set(move["to"]) & set(other["from"])
    for before, period in itertools.pairwise(result.periods):
        changed = {name for move in period.metrics["moves"] for name in move["to"]}
        for old, new in zip(before.design.sectors, period.design.sectors, strict=True):
            assert (old.polygon.symmetric_difference(new.polygon).area > 0.01) == (new.name in changed)
        assert evaluate(period.case, period.design).violations == ()
        assert period.metrics["handed_aircraft"] == sum(m["handed_aircraft"] for m in period.metrics["moves"])
    assert result.bound <= result.objective < result.metrics["static"]["peak_count"]
    assert result.metrics["static"]["peak_count"] == max(counted(rows, each, 1)[1] for each in start.sectors)
    assert not moves_of(plan(load_case(traffic_case(rows), LOCAL | {"plan.min_gain": 50}), start))


def test_a_limit_splits_and_merges():
    rows = tracks(4, 100)
    rows.loc[rows["flight_id"] < "F005", "timestamp"] += 9000
    result = plan(load_case(traffic_case(rows), LOCAL | {"plan.max_peak": 7, "plan.hold_min": 20}), HALVES)
    assert {"1 to 2", "2 to 3", "2 to 1"} <= {move["move"] for _, move in moves_of(result)}
    counts = result.metrics["counts"]["sectors"]
    assert counts[-1] < max(counts) > 2
    assert all(move["peak_count"] <= 0.8 * 7 for _, move in moves_of(result) if move["move"] == "2 to 1")
    assert all(evaluate(period.case, period.design).violations == () for period in result.periods)


def test_layers_merge_and_steps_are_left_alone():
    west, east = (sector.polygon for sector in HALVES.sectors)
    blocks = (Sector("E", east, 0, 30_000), Sector("E", east, 30_000))
    sectors = (
        Sector("low", west, 0, 28_000),
        Sector("high", west, 28_000),
        Sector("E", east, 0, None, blocks),
    )
    result = plan(load_case(traffic_case(tracks(1)), LOCAL | {"plan.max_peak": 99}), Design(sectors=sectors))
    assert [move["from"] for _, move in moves_of(result)] == [["low", "high"]]
    assert [(each.floor_ft, each.ceiling_ft) for each in result.periods[0].design.sectors] == [(0, None)] * 2
    assert "left alone" in result.notes[-1]


def test_local_moves_conform_to_flows(monkeypatch):
    monkeypatch.setattr("odesta.sectors.tracks.conforming._PATIENCE", 1)
    monkeypatch.setattr("odesta.sectors.tracks.polyline_cuts._RANDOM_PATHS", 2000)
    settings = LOCAL | {"flows.count": 3, "plan.step_min": 60, "conforming.balance": "peak"}
    case = load_case(traffic_case(tracks(3, 80), "conforming", 2), settings)
    result = plan(case)
    assert moves_of(result)
    assert all(evaluate(case, period.design).violations == () for period in result.periods)


def test_ctrl_c_keeps_the_plan_so_far(tmp_path):
    def progress(now):
        if now.objective:
            raise KeyboardInterrupt

    case = load_case(traffic_case(tracks(1), count=2), {"plan.step_min": 2, "cuts.kind": "strips"})
    result = plan(case, progress=progress)
    assert result.interrupted
    assert result.metrics["windows_tried"] < result.metrics["windows"]
    assert "period-01.geojson" in [path.name for path in save(result, tmp_path)]


@pytest.mark.parametrize("command", [plan, reschedule])
@pytest.mark.parametrize(
    ("sectors", "says"),
    [
        ([Sector("A", shapely.box(0, 0, 50, 80))], r"does not cover the traffic: \d\d\.\d% .*add sectors"),
        ([Sector("A", shapely.box(0, 0, 100, 80), 0, 30_000)], r"does not cover.* at 3\d,\d+ ft.*ceiling_ft"),
        (
            [*HALVES.sectors, Sector("B", shapely.box(0, 0, 10, 10))],
            "West and B overlap by 100.00 square NM.*redraw",
        ),
        ([Sector("A", shapely.Polygon([(0, 0), (100, 80), (100, 0), (0, 80)]))], "A crosses itself"),
        ([], "has no sectors"),
    ],
)
def test_a_design_that_cannot_share_out_the_traffic(command, sectors, says):
    with pytest.raises(InputError, match=says):
        command(load_case(traffic_case(tracks(1))), Design(sectors=tuple(sectors)))


def test_cases_that_cannot_be_used():
    with pytest.raises(InputError, match=r'method is "joint".*"cuts"'):
        plan(load_case("grid-joint"))
    with pytest.raises(InputError, match=r"traffic.tracks is missing"):
        reschedule(load_case("grid-joint"), HALVES)
    with pytest.raises(InputError, match=r"plan.step_min is 1, .*give 5 or more"):
        plan(load_case("made-up-traffic", {"plan.step_min": 1}))


def test_the_commands_and_their_files(odesta, tmp_path, monkeypatch):
    monkeypatch.setattr("odesta.sectors.tracks.recursive_cuts._PATIENCE", 1)
    rows = tracks(4, 80)
    rows.replace({"flight_id": {"F000": "=1+1"}}).to_csv(tmp_path / "tracks.csv", index=False)
    (tmp_path / "case.toml").write_text(
        'method = "cuts"\ncoordinates = "xy"\nairspace.boundary = [[0, 0], [100, 0], [100, 80], [0, 80]]\n'
        'traffic.tracks = "tracks.csv"\nsectors.count = 3\ncuts.kind = "binary"\n'
        "plan = {step_min = 40, redesigns = 1}\nreschedule.max_delay_min = 3\n"
    )
    assert "static design" in odesta("plan", "case.toml").stdout
    folder = tmp_path / "out" / "case-plan"
    written = json.loads((folder / "plan.json").read_text())
    periods = written["periods"]
    assert (written["format"], len(periods)) == (1, 2)
    assert [each["start"] for each in periods[1:]] == [each["end"] for each in periods[:-1]]
    window = ["--set", f"traffic.start={periods[1]['start']}", "--set", f"traffic.end={periods[1]['end']}"]
    scored = json.loads(
        odesta("evaluate", "case.toml", folder / periods[1]["file"], *window, "--json").stdout
    )
    assert scored["metrics"]["peak_count"] == periods[1]["metrics"]["peak_count"]

    refused = odesta("plan", "case.toml", folder / "static.geojson", "-o", folder)
    assert (refused.returncode, "would be overwritten" in refused.stderr) == (2, True)
    done = odesta("reschedule", "case.toml", folder / "static.geojson", "-o", folder)
    assert (done.returncode, "falls from" in done.stdout) == (0, True)
    assert {"static.geojson", "plan.previous.json", "result.previous.json"} <= {
        path.name for path in folder.iterdir()
    }
    delays = list(csv.DictReader((folder / "delays.csv").read_text().splitlines()))
    figures = json.loads((folder / "result.json").read_text())["metrics"]
    assert (len(delays), delays[0]["flight"]) == (80, "'=1+1")
    assert sum(int(each["delay_s"]) for each in delays) == figures["total_delay_s"] > 0


def test_a_quiet_hour_does_not_spoil_the_rush():
    rows = tracks(4, 100)
    early = rows["flight_id"] < "F030"
    rows.loc[early, "x"] *= 0.4
    rows.loc[~early, "timestamp"] += 9000
    result = plan(load_case(traffic_case(rows), LOCAL | {"plan.hold_min": 999}), HALVES)
    assert result.objective <= result.metrics["static"]["peak_count"]


def test_plan_and_static_design_count_the_same_traffic():
    wide = Design(
        sectors=(Sector("W", shapely.box(-50, -50, 50, 130)), Sector("E", shapely.box(50, -50, 150, 130)))
    )
    case = load_case(traffic_case(tracks(1), count=2), {"plan.redesigns": 0, "cuts.kind": "strips"})
    result = plan(case, wide)
    assert result.metrics["static"] == plan(case, HALVES).metrics["static"]
    assert "clipped" in result.notes[0]

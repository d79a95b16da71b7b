"""Timed arrivals through the commands: `schedule`, `solve` and `plan` with flights, and capacity."""

import csv
import itertools
import json
import re

import numpy as np
import pytest
from shapely import LineString

from cases import EAST, WEST, box, two_entries
from odesta import (
    Design,
    InputError,
    Route,
    Sector,
    compare,
    evaluate,
    load_case,
    plan,
    save,
    schedule,
    solve,
)
from odesta.case.problem import Problem
from odesta.routes.grid.cheapest_trees import cheapest_trees
from odesta.routes.grid.network import Network
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.search.clock import Clock
from timed_cases import flights_file, has_schedule_by_brute_force, keeps_apart, random_rows

TREE = Design((Route("W", LineString(WEST)), Route("E", LineString(EAST))))
TIGHT = {"schedule.early_s": 10, "schedule.late_s": 40}


def case_with(tmp_path, rows, settings=None, data=None):
    keys = {"method": "routes", "schedule.flights": flights_file(tmp_path, *rows)} | (settings or {})
    return load_case(data or two_entries(), keys)


def is_kept(result, rows, designs=None):
    designs = designs or [result.design] * len(rows)
    lines = [
        {r.name: r.line for r in design.routes}[row[0]] for row, design in zip(rows, designs, strict=True)
    ]
    return keeps_apart(
        rows, lines, [result.shifts[f"F{n + 1}"] for n in range(len(rows))], result.case.schedule
    )


def test_two_flights_that_would_land_together(tmp_path):
    result = schedule(case_with(tmp_path, [("W", 0, "M"), ("E", 20, "M")]), TREE)
    assert (result.status, result.objective, result.bound) == ("optimal", 70, 70)
    paths = save(result, tmp_path / "out")
    assert [path.name for path in paths] == ["design.png", "report.html", "schedule.csv", "result.json"]
    first, second = csv.DictReader(paths[2].read_text().splitlines())
    assert int(second["shift_s"]) - int(first["shift_s"]) == 70
    assert (first["flight"], first["entry"], first["runway"]) == ("F1", "W", "18")


@pytest.mark.parametrize("seed", range(4))
def test_routes_that_cross_are_kept_apart_there_too(tmp_path, seed):
    crossing = [
        (40, 40),
        (8, 30),
        (8, 22),
        (20, 14),
        (20, 10),
    ]  # it passes over the other route, and is longer
    design = Design((TREE.routes[0], Route("E", LineString(crossing))))
    rows = random_rows(seed, ["W", "E"], 6, 1500)
    result = schedule(case_with(tmp_path, rows, {"schedule.late_s": 1500}), design)
    assert (result.status, is_kept(result, rows)) == ("optimal", True)


def test_each_runway_has_its_own_sequence(tmp_path):
    runways = [
        {"name": n, "threshold": [x, 10], "heading_deg": 180, "final_nm": 10}
        for n, x in (("A", 10), ("B", 30))
    ]
    data = {key: value for key, value in two_entries().items() if key != "runway"} | {"runways": runways}
    design = Design(
        (
            Route("W", LineString([(0, 40), (10, 30), (10, 10)])),
            Route("E", LineString([(40, 40), (30, 30), (30, 10)])),
        )
    )
    result = schedule(case_with(tmp_path, [("W", 0, "M"), ("E", 0, "M"), ("E", 60, "M")], data=data), design)
    assert (result.objective, result.shifts["F1"]) == (30, 0)
    assert save(result, tmp_path)[1].read_text().count("Time and distance to the runway") == 2


def test_no_schedule_names_the_flights_and_the_late_s_that_would_do(odesta, tmp_path):
    flights_file(tmp_path, ("NILUG", 0, "M"), ("HMR", 5000, "M"), ("HMR", 5001, "H"), ("HMR", 5002, "M"))
    odesta("init", "stockholm-19r")
    words = (
        "schedule",
        "stockholm-19r.toml",
        "stockholm-19r-published.geojson",
        "--set",
        "schedule.flights=flights.csv",
    )
    done = odesta(*words, "--set", "schedule.late_s=100")
    assert (done.returncode, "F2, F3 and F4 cannot all be kept apart" in done.stdout) == (3, True)
    late_s = int(re.search(r"late_s = (\d+)", done.stdout)[1])
    assert [odesta(*words, "--set", f"schedule.late_s={late_s - less}").returncode for less in (1, 0)] == [
        3,
        0,
    ]


def every_tree(case):
    problem = Problem(case)
    network = Network(problem, problem.sole_arrivals)
    table = fill_table(network, all_subsets(network.active), route_prices(network), Clock(60))
    listed = cheapest_trees(table, 10**4, np.inf, Clock(60))
    assert listed.complete_to == np.inf
    return listed.trees


@pytest.mark.parametrize("seed", range(10))
def test_the_tree_is_the_cheapest_that_has_a_schedule_by_brute_force(tmp_path, seed):
    rows = [
        (entry, seconds + 20 * (n % 2) * seed, wake)
        for n, (entry, seconds, wake) in enumerate(
            zip("WEWE", (0, 0, 420, 330), "MHML"[seed % 2 :] + "M", strict=False)
        )
    ]
    rows.sort(key=lambda row: row[1])
    case = case_with(
        tmp_path,
        rows,
        TIGHT
        | {"routes.max_turn_deg": 90, "airspace.boundary": box(40, 25, 0, 15), "runway.threshold": [20, 20]},
    )
    lines = ({route.name: route.line for route in tree.routes} for tree in every_tree(case))
    costs = (
        tree.cost
        for tree, own in zip(every_tree(case), lines, strict=True)
        if has_schedule_by_brute_force(rows, [own[row[0]] for row in rows], case.schedule)
    )
    result, least = solve(case, time_limit=5), next(costs, None)
    assert (result.status, result.objective) == ("optimal" if least else "infeasible", pytest.approx(least))
    assert not least or is_kept(result, rows)


def test_flights_that_clash_at_their_entry_rule_out_every_design(tmp_path):
    result = solve(
        case_with(tmp_path, [("W", 0, "M"), ("W", 10, "M")], TIGHT | {"routes.refine": True}), time_limit=3
    )
    assert (result.status, "F1 and F2 cannot be kept apart from W" in result.notes[0]) == ("infeasible", True)
    assert any(note.startswith("schedule.late_s is in the way") for note in result.notes)


@pytest.mark.parametrize(
    "more",
    [
        {"routes.refine": True},
        {"method": "joint"},
        {"engine": "mip", "mip.warm_start": False},
        {"method": "joint", "routes.refine": True, "sectors.smooth": True},
    ],
)
def test_every_engine_keeps_the_schedule(tmp_path, brief, more):
    rows = [("W", 0, "M"), ("E", 0, "M")]  # on routes of one length they would land together
    result = solve(case_with(tmp_path, rows, TIGHT | {"routes.max_turn_deg": 90} | more), time_limit=2)
    assert is_kept(result, rows)
    if more == {"routes.refine": True}:  # 40 s at 260 kt are 2.9 NM, which is far less than the grid needs
        west, east = (route.line.length for route in result.design.routes)
        assert (result.grid["objective"] > result.objective, east - west) == (
            True,
            pytest.approx(3.2, abs=0.5),
        )
    assert [each.rule for each in evaluate(result.case, TREE).violations] == ["schedule"]


def test_a_tree_for_each_period_keeps_its_gaps_to_the_one_before(tmp_path):
    # Only the first half hour needs a detour. Its last flight is still in the air in the second.
    rows = [
        ("W", 0, "M"),
        ("E", 0, "M"),
        ("E", 1790, "M"),
        ("E", 2000, "M"),
        ("W", 2400, "M"),
        ("E", 3000, "M"),
    ]
    case = case_with(tmp_path, rows, TIGHT | {"routes.max_turn_deg": 90})
    result = plan(case, time_limit=10)
    first, second = result.periods
    assert is_kept(result, rows, [first.design] * 3 + [second.design] * 3)
    assert (
        result.objective < result.metrics["static"]["objective"],
        0 < second.metrics["changed_legs"] <= 10,
    ) == (True, True)
    names = {path.name for path in save(result, tmp_path / "out")}
    assert names >= {"period-01.geojson", "period-02.geojson", "static.geojson", "schedule.csv"}
    held = plan(case_with(tmp_path, rows, TIGHT | {"routes.max_turn_deg": 90, "plan.max_changed_legs": 0}))
    assert held.objective == pytest.approx(result.metrics["static"]["objective"])
    with pytest.raises(InputError, match=r"routes\.refine cannot be kept in a plan of trees"):
        plan(case_with(tmp_path, rows, {"routes.refine": True}))


def test_capacity_follows_the_gap_and_counts_the_sectors():
    halves = tuple(
        Sector(name, LineString(box(40, high, 0, south)).convex_hull)
        for name, high, south in (("A", 25, 0), ("B", 15, 25))
    )
    steady = {
        "schedule.capacity": True,
        "schedule.mix": {"M": 1},
        "schedule.per_hour": 10,
        "schedule.late_s": 3600,
    }
    result = evaluate(load_case(two_entries(), steady | {"schedule.gap_s": 300}), Design(TREE.routes, halves))
    # The hour and the hour of delay hold 24 gaps of 300 s, less what is idle before the first flight.
    assert 22 < result.metrics["capacity_per_hour"] <= 25
    assert (result.metrics["hours_carried"], result.metrics["random_shift_s"] > 0) == (1, True)
    assert [each["random_handoffs"] for each in result.metrics["sectors"]] == [10, 10]
    assert 1 <= result.metrics["random_peak_count"] <= 2
    study = {
        "case": "small-joint",
        "set": {"method": "routes", "schedule.capacity": True},
        "sweep": {"schedule.gap_s": [90, 150]},
    }
    assert compare(study)["capacity_per_hour"].is_monotonic_decreasing


def test_flights_come_from_tracks_with_their_types(tmp_path):
    def track(name, points, start_s, kind):
        return [
            f"{name},{1_777_888_800 + start_s + 300 * n},{x},{y},{kind}" for n, (x, y) in enumerate(points)
        ]

    rows = [
        *track("A", [(-10, 50), *WEST], 0, "B77W"),
        *track("B", EAST, 330, "ZZZZ"),
        *track("C", WEST[::-1], 0, "A320"),
    ]
    (tmp_path / "tracks.csv").write_text("\n".join(["flight_id,timestamp,x,y,typecode", *rows]))
    result = schedule(load_case(two_entries(), {"traffic.tracks": tmp_path / "tracks.csv"}), TREE)
    assert [(*each[:2], each.time_s % 3600, each.wake) for each in Problem(result.case).flights] == [
        ("A", "W", 300, "H"),
        ("B", "E", 330, "M"),
    ]
    assert "such as ZZZZ; they count as medium" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("A,W,10:00:00,M\nB,N,10:01:00,M", "line 3 has the unknown entry 'N'; use one of W, E"),
        ("A,W,10:00:00,X", "line 2 has 'X' under 'wake', which is no wake class"),
        ("A,W,10:00:00,M\nB,E,soon,M", "line 3 has 'soon' under 'time'"),
        ("A,W,10:00:00,M\nB,E,,M", "line 3 has an empty cell under 'time'"),
        ("A,W,10:00:00,M\nA,E,10:05:00,M", "line 2 and line 3 both have 'A'"),
        ("".join(f"F{n},W,10:00:00,M\n" for n in range(5001)), "5,001 flights; the limit is 5,000"),
        ("A,W,0710,M\nB,W,0712,M", r"may hold seconds, or hours and minutes; name it 'time \(s\)'"),
        ("", "no flights"),
    ],
    ids=itertools.count(),
)
def test_a_bad_table_is_named_by_its_row(tmp_path, text, says):
    (tmp_path / "flights.csv").write_text(f"flight,entry,time,wake\n{text}")
    with pytest.raises(InputError, match=says):
        load_case(two_entries(), {"schedule.flights": tmp_path / "flights.csv"})


@pytest.mark.parametrize(
    ("heading", "times", "apart_s"),
    [("time (hhmm)", ("0758", "0801"), 180), ("time", ("23:59:50", "00:00:10"), 20)],
)
def test_times_of_day_may_be_packed_or_run_past_midnight(tmp_path, heading, times, apart_s):
    (tmp_path / "flights.csv").write_text(f"flight,entry,{heading},wake\nA,W,{times[0]},M\nB,W,{times[1]},M")
    first, second = Problem(load_case(two_entries(), {"schedule.flights": tmp_path / "flights.csv"})).flights
    assert (first.name, second.time_s - first.time_s) == ("A", apart_s)


def test_setting_one_gap_or_share_keeps_the_others():
    settings = load_case(two_entries(), {"schedule.wake_gap_s.HM": 150, "schedule.mix.H": 0.3}).schedule
    assert (settings.wake_gap_s, settings.mix["M"]) == ({"HM": 150, "HL": 180, "ML": 180}, 0.85)


def test_routes_for_the_other_end_of_the_runway_are_refused(tmp_path):
    case = case_with(
        tmp_path,
        [("W", 0, "M")],
        {"runway.heading_deg": 0, "runway.threshold": [20, 9], "runway.final_nm": 5},
    )
    with pytest.raises(InputError, match="W lands against runway 18"):
        schedule(case, TREE)


def test_the_scenario_flies_the_schedule_with_the_sids(odesta, tmp_path):
    odesta("init", "stockholm-19r")
    words = "stockholm-19r", "stockholm-19r-published.geojson", "--set", "schedule.flights=stockholm-hour.csv"
    done = odesta("schedule", *words, "--export", "bluesky", "-o", "out", "--json")
    assert (json.loads(done.stdout)["objective"], json.loads(done.stdout)["status"]) == (1755, "optimal")
    text = (tmp_path / "out" / "design.scn").read_text()
    rows = list(csv.DictReader((tmp_path / "out" / "schedule.csv").read_text().splitlines()))
    stamps = re.findall(r"(?m)^(\S+)\.00>", text)
    created = dict(each[::-1] for each in re.findall(r"(?m)^(\S+)\.00>CRE (\w+),", text))
    entered = [np.datetime64(row["entry_time"][:-1]) for row in rows]
    assert [created[f"ARR{n:03}"] for n in range(1, 34)] == [
        str(np.datetime64(0, "s") + (each - min(entered)))[11:] for each in entered
    ]
    assert (stamps == sorted(stamps), len(created), "CRE ARR007,C550" in text) == (True, 66, True)

"""Chords, cuts, flows and conforming sectors, on made-up traffic."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely

from cases import box
from odesta import Design, Sector, evaluate, load_case, save, solve
from odesta.case.problem import Problem
from odesta.rules.workload import aspects, workload_over
from odesta.search.clock import Clock
from odesta.sectors.tracks.region import Region, across, halves
from odesta.sectors.tracks.strips import Strips
from traffic_cases import counted, tracks, traffic_case

NOTCHED = [[0, 0], [100, 0], [100, 80], [60, 80], [50, 55], [40, 80], [0, 80]]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("odesta.sectors.tracks.recursive_cuts._PATIENCE", 2)
    monkeypatch.setattr("odesta.sectors.tracks.conforming._PATIENCE", 1)
    monkeypatch.setattr("odesta.sectors.tracks.polyline_cuts._RANDOM_PATHS", 20_000)


def solved(rows, method="cuts", count=4, **changes):
    settings = {key.replace("__", "."): value for key, value in changes.items()}
    return solve(load_case(traffic_case(rows, method, count), settings), time_limit=600)


@pytest.mark.parametrize("seed", range(4))
def test_a_chord_balances_both_counts(seed):
    result = solved(rows := tracks(seed), "chord", 2)
    one, other = (counted(rows, sector) for sector in result.design.sectors)
    assert (result.status, one[1], one[0]) == ("optimal", other[1], pytest.approx(other[0], rel=1e-3))
    segments, ranges = Region.whole(Problem(result.case)).segments, np.array(result.chords[0]["ranges_deg"])
    for bearing in np.arange(0, 180, 3.0):
        sides = halves(across(bearing), segments.offset(across(bearing), 0.5))
        listed = ((ranges[:, 0] <= bearing) & (bearing <= ranges[:, 1])).any()
        assert listed == (len({segments.visits_within(side).peak() for side in sides}) == 1)


@pytest.mark.parametrize("count", [3, 4])
def test_more_chords_keep_their_junctions_apart(count):
    result = solved(tracks(5, 80), "chord", count, cuts__junction_nm=8)
    assert (result.metrics["imbalance"], len(result.chords)) == (pytest.approx(1), count - 1)
    corners = np.unique(shapely.get_coordinates([each.polygon for each in result.design.sectors]), axis=0)
    inner = corners[shapely.contains_xy(shapely.box(1, 1, 99, 79), corners)]
    assert all(math.dist(*pair) >= 8 for pair in itertools.combinations(inner, 2))


@pytest.mark.parametrize(
    ("kind", "count"), [("mixed", 7), ("binary", 5), ("pie", 3), ("pie", 9), ("wheel", 5), ("mixed", 1)]
)
def test_cuts_are_convex_and_exactly_balanced(kind, count):
    result = solved(rows := tracks(count, 60), count=count, cuts__kind=kind)
    polygons = [sector.polygon for sector in result.design.sectors]
    averages, peaks, _ = np.array([counted(rows, sector, 1) for sector in result.design.sectors]).T
    assert averages == pytest.approx(averages.mean(), rel=5e-3)
    assert result.metrics["imbalance"] == pytest.approx(1, abs=1e-5)
    assert result.bound <= result.objective >= peaks.max()
    assert shapely.area(shapely.convex_hull(polygons)) == pytest.approx(shapely.area(polygons))
    assert aspects(polygons).min() >= 0.3
    inner = shapely.disjoint(polygons, shapely.box(0, 0, 100, 80).exterior).sum()
    assert kind != "wheel" or inner == 1


def test_cuts_repeat_and_suit_any_outline():
    one, other = (solved(tracks(2), count=5, airspace__boundary=NOTCHED) for _ in range(2))
    assert (one.violations, one.design) == ((), other.design)


def test_an_aspect_that_cannot_be_had_is_named():
    result = solved(tracks(0), count=2, cuts__min_aspect=0.99)
    assert (result.status, "cuts.min_aspect" in result.notes[0]) == ("unknown", True)


def test_cuts_by_altitude(tmp_path):
    low = tracks(3, 30).assign(altitude=20_000)
    rows = pd.concat(
        [low, low.assign(flight_id=low["flight_id"] + "up", altitude=30_000, timestamp=low["timestamp"] + 1)]
    )
    result = solved(rows, count=2, cuts__altitude=True)
    levels = sorted((sector.floor_ft, sector.ceiling_ft) for sector in result.design.sectors)
    assert levels == [(0, levels[0][1]), (levels[0][1], 31_000)]
    assert (20_000 < levels[0][1] < 30_000, levels[0][1] % 1000) == (True, 500)
    assert evaluate(result.case, save(result, tmp_path)[0]).metrics["sectors"] == result.metrics["sectors"]


@pytest.mark.parametrize("seed", range(5))
def test_strips_against_every_choice_of_cuts(seed):
    """A cut exactly where two flights meet keeps them apart, which counts for the bound alone."""
    rng = np.random.default_rng(seed)
    x, start = rng.uniform(1, 99, (5, 2)), rng.uniform(0, 200, (5, 1))
    times = start + (0, 1) * rng.uniform(700, 900, (5, 1))
    rows = pd.DataFrame(
        {"flight_id": np.arange(10) // 2, "timestamp": times.ravel(), "x": x.ravel(), "y": 40}
    )
    pace = (np.diff(times) / np.diff(x))[:, 0]
    origin = times[:, 0] - pace * x[:, 0]
    meetings = [(origin[b] - origin[a]) / (pace[a] - pace[b]) for a, b in itertools.combinations(range(5), 2)]
    places = np.unique(np.clip([*np.linspace(0, 100, 401), *meetings], 0, 100))
    passing = np.clip(origin + pace * places[:, None], *times.T).round(6)
    enters, leaves = (pick(passing[:, None], passing[None])[..., None] for pick in (np.minimum, np.maximum))
    moments = enters.swapaxes(2, 3)
    peaks = ((enters <= moments) & (moments < leaves)).sum(axis=2).max(axis=2)
    strips = Strips(Region.whole(Problem(load_case(traffic_case(rows)))).segments, across(0), Clock(600))
    plain = np.isin(places, np.linspace(0, 100, 401))
    least, writable = peaks[0], peaks[0, plain]
    for count in (2, 3):
        least = np.maximum(least[:, None], peaks).min(axis=0)
        writable = np.maximum(writable[:, None], peaks[plain][:, plain]).min(axis=0)
        assert strips.least_peak(count) == least[-1]
        assert strips.min_count(least[-1], 9) <= count < strips.min_count(least[-1] - 1, 9)
        result = solved(
            rows, count=count, cuts={"kind": "strips", "workload": "peak", "bearing_deg": 0, "min_aspect": 0}
        )
        assert (result.bound, result.objective) == (least[-1], writable[-1])


@pytest.mark.parametrize("workload", ["average", "peak"])
def test_the_fewest_strips(workload):
    cuts = {"kind": "strips", "workload": workload, "min_aspect": 0}
    most = {"average": 1.5, "peak": 5}[workload]
    result = solved(tracks(1), count="fewest", cuts=cuts, sectors__max_taskload=most)
    fewer = solved(tracks(1), count=result.case.sectors.count - 1, cuts=cuts)
    assert (result.status, fewer.status, result.objective <= most < fewer.objective) == (
        "optimal",
        "optimal",
        True,
    )


@pytest.mark.parametrize("workload", ["average", "peak"])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimal_partition_against_every_tree_of_cuts(seed, workload):
    cuts = {"kind": "optimal", "workload": workload, "directions": 2 + seed, "steps": 3}
    result = solved(tracks(seed, 25), count=3 + (not seed), cuts=cuts)
    problem = Problem(result.case)
    whole = Region.whole(problem)
    normals = [across(180 * n / cuts["directions"]) for n in range(cuts["directions"])]
    lines = [
        halves(normal, whole.segments.offset(normal, share)) for normal in normals for share in (1 / 3, 2 / 3)
    ]

    def best(volume, count):
        if count == 1:
            load = workload_over(problem.traffic, whole.segments, volume.polygon)[workload == "peak"]
            return load if aspects(volume.polygon)[0] >= 0.3 else math.inf
        parts = [pair for line in lines if all(pair := [volume.within(side) for side in line])]
        return min(
            (max(best(a, n), best(b, count - n)) for a, b in parts for n in range(1, count)), default=math.inf
        )

    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(best(whole.volume, result.case.sectors.count)),
    )


def airways():
    """Return three airways of 30, 20 and 10 flights at 450 kt. A fifth of the first's fly it backwards."""
    rng, rows = np.random.default_rng(0), []
    ways = (
        [((0, 30), (100, 45))] * 24
        + [((100, 45), (0, 30))] * 6
        + [((30, 80), (45, 0))] * 20
        + [((60, 0), (85, 80))] * 10
    )
    for number, way in enumerate(ways):
        start, ends = rng.uniform(0, 6000), np.array(way) + rng.uniform(-1, 1, 2)
        rows += [(number, start + 8 * math.dist(way[0], at), *end) for at, end in zip(way, ends, strict=True)]
    return pd.DataFrame(rows, columns=["flight_id", "timestamp", "x", "y"])


@pytest.mark.parametrize("kind", "DWT")
def test_flows(kind):
    flows = solved(airways(), "flows", flows={"kind": kind, "coverage": 0.99}).metrics["flows"]
    assert [(each["tracks"], each["one_way"], round(each["speed_kt"])) for each in flows] == [
        (30, 0.8, 450),
        (20, 1, 450),
        (10, 1, 450),
    ]
    assert [each["track_deg"] for each in flows] == pytest.approx([81.5, 169.4, 17.4], abs=0.1)
    assert sum(each["coverage"] for each in flows) == pytest.approx(1)


def test_the_flows_command(odesta, tmp_path):
    assert odesta("init", "made-up-traffic").returncode == 0
    assert odesta("flows", "made-up-traffic.toml", "-o", "here").returncode == 0
    features = json.loads((tmp_path / "here" / "design.geojson").read_text())["features"]
    assert [each["properties"]["kind"] for each in features] == ["flow"] * 6
    assert load_case(
        tmp_path / "made-up-traffic.toml", {"taskload.heat": "here/density.csv"}
    ).taskload.heat.rows.size


@pytest.mark.parametrize("balance", ["average", "peak", "handoffs", "blend"])
def test_conforming_sectors_keep_all_six_rules(balance, tmp_path):
    area = {"name": "R", "boundary": box(14, 10, 55, 20)}
    airspace = {"boundary": NOTCHED, "restricted": [area]}
    changes = {
        "airspace": airspace,
        "conforming__balance": balance,
        "flows__count": 3,
        "interaction__clearance_nm": 6,
    }
    result = solved(airways(), "conforming", 3, **changes)
    polygons = [each.polygon for each in result.design.sectors]
    flows = [flow.line for flow in result.design.flows]
    edges = shapely.union_all(shapely.boundary(polygons)).difference(
        shapely.Polygon(NOTCHED).exterior.buffer(1e-3)
    )
    crossings = shapely.union_all(
        [one.intersection(other) for one, other in itertools.combinations(flows, 2)]
    )
    assert result.metrics["delta_nm"] == pytest.approx(edges.distance(crossings), abs=0.01)
    assert (result.metrics["delta_nm"] >= 6, result.metrics["phi_deg"] >= 40) == (True, True)
    assert edges.distance(shapely.MultiPoint(area["boundary"])) >= 3
    assert balance != "average" or result.metrics["imbalance"] < 1.02
    assert evaluate(result.case, save(result, tmp_path)[0]).violations == ()


@pytest.mark.parametrize(
    ("cut", "rule"),
    [
        ([(0, 22), (100, 60)], "crossing"),
        ([(40, 0), (40, 33), (0, 60)], "clearance"),
        ([(85, 0), (100, 5)], "corner"),
        ([(100, 3), (97, 0)], "junction"),
        ([(10, 0), (10, 20), (0, 20)], "area_corner"),
        ([(4, 0), (4, 76), (100, 76)], "convexity"),
    ],
)
def test_each_rule_on_conforming_is_checked(cut, rule):
    changes = {"flows.count": 3, "airspace.restricted": [{"name": "R", "boundary": box(5, 5, 11, 5)}]}
    parts = shapely.get_parts(
        shapely.polygonize(
            shapely.get_parts(shapely.box(0, 0, 100, 80).exterior.union(shapely.LineString(cut)))
        )
    )
    result = evaluate(
        load_case(traffic_case(airways(), "conforming", 2), changes),
        Design(sectors=tuple(map(Sector, "AB", parts))),
    )
    assert rule in {each.rule for each in result.violations}

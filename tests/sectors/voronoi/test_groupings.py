"""The method `voronoi`: its hotspots, its groupings against brute force, and what it writes."""

import json
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import shapely

import odesta
from cases import EAST, WEST, airport, assess, box, pick, two_entries
from odesta.case.problem import Problem
from odesta.rules.assessment import Assessment
from odesta.rules.metrics import metrics
from odesta.search.clock import Clock
from odesta.sectors.voronoi.enumerate_groupings import GroupingEnumerator
from odesta.sectors.voronoi.ranking import Ranking
from odesta.sectors.voronoi.search import HotspotCells
from sector_cases import solved

NOTCHED = [[0, 0], [40, 0], [40, 12], [27, 17], [40, 22], [40, 40], [0, 40]]


def listed(places, weights, count, boundary=None, **voronoi):
    spots = enumerate(zip(places, weights, strict=True))
    return {
        "method": "voronoi",
        "coordinates": "xy",
        "airspace": {"boundary": boundary or box(40, 40)},
        "sectors": {"count": count},
        "voronoi": voronoi,
        "hotspots": [
            {"name": f"H{n}", "at": list(map(float, at)), "weight": float(w)} for n, (at, w) in spots
        ],
    }


def seeded(seed, size):
    """Return random hotspots, on a grid for some seeds; for odd seeds with routes that wind among them."""
    rng = np.random.default_rng([seed, 5])
    places = rng.uniform(0, 40, (60, 2))
    places = (places / 5).round() * 5 if rng.random() < 0.4 else places
    places = places[np.sort(np.unique(places, axis=0, return_index=True)[1])]
    places = places[shapely.intersects_xy(shapely.Polygon(NOTCHED), places)][:size]
    weights = pick(rng, rng.integers(0, 10, size), rng.integers(1, 3, size), rng.uniform(1, 9, size))
    options = {"balance": pick(rng, "taskload", "taskload", "area"), "weighted": pick(rng, False, True)}
    data = listed(
        places, weights, int(rng.integers(2, 6)), NOTCHED, alone=pick(rng, [], [], ["H0"]), **options
    )
    return {key: two_entries()[key] for key in ("runway", "entries") if seed % 2} | data


def partitions(size, count):
    """Return every way to label some things with exactly `count` labels, each first used in order."""
    labels = [()]
    for _ in range(size):
        labels = [(*old, new) for old in labels for new in range(min(max(old, default=-1) + 2, count))]
    return [each for each in labels if max(each) == count - 1]


def brute_force(result):
    """Return (re-enters, deviation, boundary) of every grouping, in order, from the cells' polygons alone."""
    case, assessed = result.case, Assessment(Problem(result.case), result.design)
    cells, weights, known = assessed.discs.diagram.cells, assessed.discs.weights, {}

    def sector(group):
        if group not in known:
            polygon = shapely.union_all(cells[list(group)])
            known[group] = None
            if polygon.geom_type == "Polygon":
                alone = Assessment(
                    assessed.problem, replace(result.design, sectors=(odesta.Sector("S", polygon),))
                )
                load = polygon.area if case.voronoi.balance == "area" else weights[list(group)].sum()
                known[group] = any(len(v) > 1 for v in alone.entrances.values()), load, polygon.length
        return known[group]

    found = []
    for labels in partitions(len(cells), case.sectors.count):
        groups = [tuple(i for i, n in enumerate(labels) if n == k) for k in range(case.sectors.count)]
        if (groups[0] == (0,) or not case.voronoi.alone) and all(sectors := list(map(sector, groups))):
            reenters, loads, rims = np.array(sectors, float).T
            loads = loads[len(case.voronoi.alone) :]
            deviation = np.abs(loads - loads.mean()).max() / loads.mean()
            found.append(
                (reenters.any(), round(deviation, 7), (rims.sum() - assessed.problem.airspace.length) / 2)
            )
    return sorted(found)


@pytest.mark.parametrize("seed", range(16))
def test_the_ranking_is_that_of_brute_force(seed):
    tolerance = {"voronoi.tolerance": 0.4} if seed % 3 == 0 else {}
    result = solved(seeded(seed, (6, 8, 9, 10)[seed // 6]), {"voronoi.alternatives": 8} | tolerance)
    if result.design is None:
        assert result.status == "infeasible"
        assert "voronoi.alone" in result.notes[0]
        return
    best, *others = brute_force(result)
    expected = [best, *(each for each in others if not tolerance or each[1] <= 0.4)][:8]
    figures = [metrics(Assessment(Problem(result.case), design)) for design in result.alternatives]
    rims = [sum(sector.polygon.length for sector in design.sectors) for design in result.alternatives]
    found = [
        (each.get("reentries", 0) > 0, each["deviation"], (rim - shapely.Polygon(NOTCHED).length) / 2)
        for each, rim in zip(figures, rims, strict=True)
    ]
    assert np.array(found, float) == pytest.approx(np.array(expected, float), abs=1e-5)
    assert (result.status, result.alternatives[0]) == ("optimal", result.design)
    assert result.objective == result.bound == figures[0]["deviation"]
    assert any("re-enters" in note for note in result.notes) == best[0]


def grouping_problem(seed, size, count):
    data = seeded(2 * seed, size)
    settings = {"voronoi.alone": [], "sectors.count": count}
    return HotspotCells(Problem(odesta.load_case(data, settings)), odesta.Design()).merging()


@pytest.mark.parametrize("seed", range(6))
def test_each_connected_grouping_is_listed_once(seed):
    problem = grouping_problem(seed, 8, 1 + seed)
    listing = GroupingEnumerator(problem, without_reentry=False)
    found = []
    while not listing.done:
        found += [problem.grouping(labels).labels for labels in listing.more(50, 1000)]
    assert sorted(found) == [
        labels
        for labels in partitions(8, problem.count)
        if all(
            nx.is_connected(problem.graph.subgraph(np.flatnonzero(np.equal(labels, n)))) for n in set(labels)
        )
    ]


@pytest.mark.parametrize("seed", range(6))
def test_pruning_and_memory_lose_nothing(seed):
    """Compare the ranking with the listing that has no limits, on more cells than brute force can take."""
    problem = grouping_problem(seed, 11, 4)
    listing, every = GroupingEnumerator(problem, without_reentry=False), []
    while not listing.done:
        every += map(problem.grouping, listing.more(10**6, 10**6))
    ranking = Ranking(problem, 20, lambda *task: np.random.default_rng(task))
    assert ranking.settle(20, math.inf, Clock(600))
    keys = [
        [(each.deviation, each.boundary_nm) for each in kept[:20]] for kept in (ranking.kept, sorted(every))
    ]
    assert np.array(keys[0]) == pytest.approx(np.array(keys[1]), abs=1e-6)
    assert problem.least_deviation <= ranking.kept[0].deviation + 1e-9


def test_the_papers_weights():
    result = odesta.solve(odesta.load_case("hotspots"))
    assert sorted(sector["taskload"] for sector in result.metrics["sectors"]) == [2, 2, 3, 3]
    holders = {each["name"]: each["sector"] for each in result.metrics["clearances"]}
    assert list(holders.values()).count(holders["O"]) == 1


def test_too_many_cells_for_a_proof(monkeypatch):
    monkeypatch.setattr("odesta.sectors.voronoi.ranking._PATIENCE", 3)
    rng = np.random.default_rng(0)
    data = listed(rng.uniform(0, 40, (80, 2)), rng.integers(1, 10, 80), 6)
    result, again = solved(data), solved(data)
    assert (result.status, result.violations) == ("feasible", ())
    assert result.bound <= result.objective + 1e-9 < 0.03
    assert result.design == again.design


def test_a_search_cut_short_is_only_feasible():
    rng = np.random.default_rng(1)
    result = solved(listed(rng.uniform(0, 40, (60, 2)), np.ones(60), 7, balance="area"), time_limit=1.5)
    assert (result.status, result.bound) == ("feasible", 0)
    assert "time limit" in result.notes[-1]


def derived(settings=None):
    """The SID crosses W's route at (10, 30), and leaves the airspace at (10, 40)."""
    sids = [{"name": "D", "demand": 2, "points": [[18, 5], [10, 5], [10, 55]]}]
    data = two_entries() | {"method": "voronoi", "sids": sids}
    return {each.name: each for each in assess(data, {"W": WEST, "E": EAST}, settings=settings).hotspots}


def test_derived_hotspots():
    spots = derived()
    weights = {"RW18": 9, "M1": 9, "X1": 5, "W": 7, "E": 3, "D": 9}
    assert {name: each.weight for name, each in spots.items()} == weights
    assert spots["D"].at == pytest.approx((10, 39.95))
    assert spots["W"].at == pytest.approx((0.05, 39.95))


def test_the_rule_for_weights_can_be_set():
    weights = {"runway": 0, "merge": 3, "entry": 5, "exit": 1, "crossing_step_nm": 10}
    spots = derived({"voronoi.weights": weights, "voronoi.busy_share": 0.5})
    assert {name: each.weight for name, each in spots.items()} == {"M1": 3, "X1": 7, "W": 4, "D": 1}


def test_close_hotspots_become_one():
    spots = derived({"voronoi.join_nm": 10, "voronoi.weights.exit": 1, "voronoi.weights.runway": 2})
    found = {name: (each.weight, each.joined) for name, each in spots.items()}
    assert found == {"M1": (9, ("RW18",)), "W": (8, ("D",)), "X1": (5, ()), "E": (3, ())}
    result = solved(two_entries(), {"method": "voronoi", "voronoi.join_nm": 10, "voronoi.alone": "M1"})
    assert sorted(sector["taskload"] for sector in result.metrics["sectors"]) == [9, 10]


def test_equal_sites_share_a_cell():
    result = solved(listed([(10, 20), (10, 20), (30, 20)], [1, 2, 3], 2))
    assert [each["sector"] for each in result.metrics["clearances"]] == ["S2", "S2", "S1"]
    assert (result.objective, result.metrics["boundary_nm"]) == (0, 40)


def test_heavier_hotspots_stay_further_from_boundaries():
    data = listed([(10, 20), (30, 20)], [9, 1], 2)
    plain, weighted = (solved(data, {"voronoi.weighted": on}).metrics["clearances"] for on in (False, True))
    assert [each["clearance_nm"] for each in plain] == [10, 10]
    assert [each["clearance_nm"] for each in weighted] == pytest.approx([14, 6], abs=0.011)
    crowded = solved(data, {"voronoi.weighted": True, "voronoi.nm_per_weight": 5})
    assert [each["radius_nm"] for each in crowded.metrics["clearances"]] == pytest.approx([17.1, 1.9])
    assert all(each["clearance_nm"] > each["radius_nm"] for each in crowded.metrics["clearances"])
    assert "1.90 NM" in crowded.notes[0]


def written(folder, name="design.geojson"):
    return [feature["properties"] for feature in json.loads((folder / name).read_text())["features"]]


def test_hard_and_soft_boundaries(tmp_path):
    odesta.save(solved(listed([(2, 20), (10, 20), (36, 20)], [1, 1, 1], 3)), tmp_path)
    pieces = [(p["between"], p["hard"], p["slack_nm"]) for p in written(tmp_path) if p["kind"] == "boundary"]
    assert pieces == [(["H0", "H1"], True, 1.5), (["H1", "H2"], False, 10.5)]


def test_alternatives_are_written_and_older_ones_set_aside(tmp_path):
    for count in (4, 2):
        paths = odesta.save(solved("hotspots", {"voronoi.alternatives": count}), tmp_path)
    ranked = json.loads((tmp_path / "result.json").read_text())["alternatives"]
    assert [each["file"] for each in ranked] == ["alternative-1.geojson", "alternative-2.geojson"]
    assert written(tmp_path, ranked[0]["file"]) == written(tmp_path) != written(tmp_path, ranked[1]["file"])
    assert tmp_path / "alternatives.png" in paths
    older = {path.name for path in tmp_path.iterdir() if path not in paths}
    assert older == {"alternative-3.previous.geojson", "alternative-4.previous.geojson"}


def test_a_cell_alone_that_cuts_the_rest_apart():
    result = solved(listed([(5, 20), (20, 20), (35, 20)], [1, 1, 1], 2, alone=["H1"]))
    assert result.status == "infeasible"
    assert "sectors.count = 3" in result.notes[0]


def test_every_hotspot_alone():
    assert solved(listed([(5, 20), (20, 20)], [1, 4], 2, alone=["H0", "H1"])).status == "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_any_airport(seed, tmp_path):
    data = airport(seed)
    if seed % 2:
        lat, lon = data["runway"]["threshold"]
        area = [[lat + 0.1, lon], [lat + 0.2, lon], [lat + 0.2, lon + 0.1]]
        data["airspace"]["special"] = [{"name": "R", "boundary": area}]
    result = solved(data, {"method": "voronoi", "voronoi.weighted": seed > 1})
    assert (result.status, result.violations) == ("optimal", ())
    assert all(1 <= each["weight"] <= 9 for each in result.metrics["clearances"])
    odesta.save(result, tmp_path)
    fixed = solved(
        data, {"method": "voronoi", "voronoi.weighted": seed > 1, "routes.fixed": tmp_path / "design.geojson"}
    )
    assert fixed.objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sectors.count": 8}, "sectors.count is 8, but there are hotspots at only 7"),
        ({"voronoi.alone": ["Z"]}, "voronoi.alone has 'Z'.*A, B, C"),
        ({"voronoi.alone": list("ABCD")}, "voronoi.alone takes 4; give 5"),
        ({"hotspots.A.at": [20, 90]}, "hotspots.A is 10.00 NM outside"),
        ({"hotspots.A.name": "B"}, "2 named 'B'"),
        ({"hotspots": []}, "hotspots is missing"),
        ({"engine": "mip"}, "no integer program"),
        ({"sectors.count": "fewest"}, "give a number"),
        ({"voronoi.tolerance": 10}, "voronoi.tolerance is 10"),
        (
            {"airspace.special": [{"name": "R", "boundary": box(10, 10, 45, 35)}]},
            "hotspots.O lies in a special",
        ),
    ],
)
def test_bad_input(settings, words):
    with pytest.raises(odesta.InputError, match=words):
        solved("hotspots", settings)

"""Runway configurations: routes for each, and one set of sectors for all."""

import json
from dataclasses import replace

import pytest
import shapely

from odesta import Design, InputError, Sector, evaluate, load_case, save, solve
from runway_cases import both_ways

WHOLE = (Sector("S", shapely.box(0, -10, 40, 50)),)


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "sequential"},
        {"routes.refine": True, "preset": "operational", "routes.grid_nm": 5},
        {
            "airspace.special": [{"name": "X", "boundary": [[3, -5], [8, -5], [8, 2], [3, 2]]}],
            "taskload.runway_heat": 30,
        },
    ],
)
def test_the_sectors_keep_their_rules_under_each_configuration_alone(changes, tmp_path):
    save(result := solve(case := load_case(both_ways(), changes), time_limit=3), tmp_path, export="csv")
    alone = [
        evaluate(load_case(both_ways(), changes | {"configuration": name}), tmp_path / "design.geojson")
        for name in ("South", "North")
    ]
    assert [(each.violations, [sid["name"] for sid in each.metrics["sids"]]) for each in alone] == [
        ((), ["S"]),
        ((), ["N"]),
    ]
    assert result.objective == pytest.approx(0.75 * alone[0].objective + 0.25 * alone[1].objective)
    assert result.metrics["taskload_balance"] == pytest.approx(
        min(each.metrics["taskload_balance"] for each in alone)
    )
    for design in (result.design, tmp_path / "design.geojson"):
        assert evaluate(case, design).objective == pytest.approx(result.objective)
    written = json.loads((tmp_path / "result.json").read_text())["files"]
    assert {"configuration-2-report.html", "configuration-1-legs.csv"} <= set(written)


def test_routes_alone_are_proven_and_a_breach_names_its_configuration():
    result = solve(load_case(both_ways(), {"method": "routes"}))
    assert (result.status, [name for name, _ in result.design.configurations]) == (
        "optimal",
        ["South", "North"],
    )
    stricter = evaluate(
        load_case(both_ways(), {"method": "routes", "runways.36.final_nm": 15}), result.design
    )
    assert stricter.violations and all(
        each.message.startswith("under North, ") for each in stricter.violations
    )


def test_every_configuration_needs_routes():
    design = solve(load_case(both_ways(), {"method": "routes"})).design
    result = solve(load_case(both_ways(), {"method": "routes", "routes.max_turn_deg": 10}))
    assert (result.status, "configuration South" in " ".join(result.notes)) == ("infeasible", True)
    lacking = replace(design, configurations=(design.configurations[0], ("North", Design(sectors=WHOLE))))
    with pytest.raises(InputError, match="no routes for North"):
        evaluate(load_case(both_ways()), lacking)


def test_no_sectors_for_all_is_explained():
    result = solve(load_case(both_ways(), {"sectors.min_taskload": 5000}), time_limit=1.5)
    assert (result.status, any("min_taskload" in note for note in result.notes)) == ("unknown", True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"configuration": "East"}, "no configuration's name; use South, North"),
        ({"configurations.North.runways": "09"}, "configurations.North.runways names '09'"),
        ({"configurations.North.runways": []}, "configurations.North.runways is empty"),
        ({"configurations.North.sids": ["N", "Q"]}, "configurations.North.sids names 'Q'"),
        ({"entries.W.runways": "18"}, "entries.W.runways has none of those of configurations.North"),
        ({"runways.36.max_demand": 1}, "runways.36.max_demand is 1"),
        ({"engine": "mip"}, "engine cannot be kept for several configurations"),
        ({"method": "voronoi"}, "method cannot be kept for several configurations"),
    ],
)
def test_bad_keys(changes, words):
    with pytest.raises(InputError, match=words):
        load_case(both_ways(), changes)

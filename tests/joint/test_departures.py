"""Designing SIDs for a case's exits, apart from its arrivals."""

import json

import numpy as np
import pytest
import shapely

from cases import airport, box, two_entries
from odesta import Design, InputError, Route, build_model, evaluate, load_case, save, solve
from odesta.result import assessment_of
from route_searches import few_starts, solved  # noqa: F401


def with_exits(seed):
    data = airport(seed, entries=6)
    return data | {
        "entries": data["entries"][:3],
        "exits": data["entries"][3:],
        "sids": [],
        "method": "routes",
    }


@pytest.mark.parametrize("seed", range(3))
def test_departures(seed, tmp_path):
    result = solved(with_exits(seed), {"routes.refine": seed == 1})
    problem, sids = assessment_of(result).problem, result.design.departures
    assert (result.status, result.bound, [sid.name for sid in sids]) == ("feasible", None, ["E3", "E4", "E5"])
    ahead = (problem.sole_arrivals.threshold - problem.sole_arrivals.final_start) / 6
    for sid, fix in zip(sids, result.case.exits, strict=True):
        climb = shapely.get_coordinates(sid.line.interpolate([0, 4]))
        assert climb == pytest.approx(np.outer([1.5, 5.5], ahead), abs=1e-3)
        assert sid.line.coords[-1] == pytest.approx(problem.projection.to_plane(fix.at)[0], abs=1e-3)
    assert all(each["gap_ft"] > 999 and each["sid_nm"] > 8 for each in result.metrics["crossings"])
    assert all(each["sharpest_turn_deg"] < 45.01 for each in result.metrics["departures"])
    again = evaluate(result.case, save(result, tmp_path, export="all")[0])
    assert (again.violations, again.design.departures) == ((), sids)
    assert json.loads((tmp_path / "result.json").read_text())["metrics"]["departure_flown_nm"] > 20


def test_the_better_order_is_kept():
    """The straight ways in and out run side by side, so whichever comes second has to give way."""
    data = two_entries() | {"method": "routes", "airspace": {"boundary": box(80, 70, -20, -30)}}
    changes = {
        "routes.grid_nm": 5,
        "routes.max_turn_deg": 90,
        "departures.apart_nm": 12,
        "runway.length_nm": 5,
    }
    orders = []
    for inbound, outbound in ((9, 1), (1, 9)):
        fixes = {
            "entries": [{"name": "A", "at": [30, -25], "demand": inbound}],
            "exits": [{"name": "B", "at": [35, 35], "demand": outbound}],
        }
        result = solved(data | fixes, changes | {"departures.straight_nm": 5})
        assert result.violations == ()
        orders.append(result.notes[0].split()[4])
    assert orders == ["after", "before"]


def test_designed_sids_make_taskload_and_hotspots(brief):
    result = solved(
        with_exits(0), {"method": "sequential", "sectors.placements": 1, "sectors.taskload_balance": 0.5}
    )
    given = [
        {
            "name": sid.name,
            "demand": fix.demand,
            "points": assessment_of(result)
            .problem.projection.to_written(np.array(sid.line.coords))[:, ::-1]
            .tolist(),
        }
        for sid, fix in zip(result.design.departures, result.case.exits, strict=True)
    ]
    same = evaluate(load_case(result.case.model_dump() | {"exits": [], "sids": given}), result.design)
    assert result.metrics["crossings"]
    assert same.metrics["hotspots"] == result.metrics["hotspots"]
    assert [s["taskload"] for s in same.metrics["sectors"]] == pytest.approx(
        [s["taskload"] for s in result.metrics["sectors"]]
    )


def test_departures_round_fixed_routes(tmp_path):
    path = save(solved(with_exits(2) | {"exits": []}, {}), tmp_path)[0]
    result = solved(with_exits(2), {"method": "voronoi", "routes.fixed": path})
    assert (len(result.design.departures), result.violations) == (3, ())


def test_a_sid_that_runs_beside_a_route_or_turns_too_sharply():
    case = load_case(
        two_entries(), {"method": "routes", "exits": [{"name": "X", "at": [38, 40], "demand": 1}]}
    )
    sid = Route("X", shapely.LineString([(20, 8.5), (20, 2), (28, 2), (28, 30), (38, 40)]))
    result = evaluate(
        case, Design(solve(load_case(two_entries(), {"method": "routes"})).design.routes, departures=(sid,))
    )
    assert {"alongside", "turn"} <= {each.rule for each in result.violations}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sids": [{"name": "D", "demand": 1, "points": [[0, 0], [9, 9]]}]}, "as well as sids"),
        ({"exits.X.name": "W"}, "also an entry's name"),
        ({"exits.X.at": [90, 0]}, "exits.X is 50.0 NM outside"),
        ({"exits.X.at": [20, 6]}, "lies on the first climb"),
        ({"departures.straight_nm": 20}, "leaves the airspace"),
        ({"routes.refine": True, "taskload.routes": "degree"}, "leaves no grid"),
        ({"vertical.descent_deg": [1, 2, 3]}, "one gradient"),
        ({}, "no SIDs and arrivals were found"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(InputError, match=words):
        build_model(
            load_case(two_entries() | {"exits": [{"name": "X", "at": [40, 0], "demand": 1}]}, changes)
        )

"""What a search says when it has no design, is cut short or is interrupted."""

import re

import pytest

from cases import box, two_entries
from odesta import InputError, load_case, solve
from odesta.case.settings import parse_settings
from odesta.routes.grid.trees import GridTree

WALL = [{"name": "R", "boundary": box(42, 2, -1, 24)}]
CROSSING_SID = [{"name": "D", "points": [[0, 25], [40, 25]], "demand": 1}]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"routes.max_turn_deg": 30}, "routes.max_turn_deg"),
        ({"routes.min_merge_deg": 120}, "routes.min_merge_deg"),
        ({"airspace.restricted": WALL}, "airspace.restricted"),
        ({"sids": CROSSING_SID, "routes.sid_clear_nm": 40}, "routes.sid_clear_nm"),
        ({"sectors.taskload_balance": 1, "sectors.shape": "convex"}, "sectors.taskload_balance"),
        ({"routes.grid_nm": 500}, "routes.grid_nm"),
        ({"sectors.count": 200}, "sectors.count"),
        ({"interaction.clearance_nm": 30}, "interaction.clearance_nm"),
    ],
)
def test_no_design_names_the_rule_and_a_value_that_works(changes, key):
    result = solve(load_case(two_entries(), changes), time_limit=600)
    assert (result.status, result.design, result.objective, result.bound) == ("infeasible", None, None, None)
    (remedy,) = re.findall(rf"with ({key} = \S+) there is", "\n".join(result.notes))
    assert solve(load_case(two_entries(), changes | parse_settings([remedy])), time_limit=600).design


def test_entries_that_cannot_reach_the_runway_are_named():
    result = solve(load_case(two_entries(), {"routes.max_turn_deg": 0, "entries.E.at": [20, 40]}))
    assert "No legal route on the grid reaches the runway from W." in result.notes


def test_too_little_time_is_unknown_and_not_infeasible():
    result = solve(load_case("dublin-28l"), time_limit=1e-4)
    assert result.status == "unknown"
    assert "time limit" in result.notes[-1]


def test_an_interruption_keeps_the_best_design():
    def interrupt(now):
        if now.objective is not None:
            raise KeyboardInterrupt

    result = solve(load_case("stockholm-19r"), time_limit=600, progress=interrupt)
    assert (result.interrupted, result.status, result.violations) == (True, "feasible", ())
    assert len(result.design.sectors) == 3


def test_a_design_that_breaks_a_rule_is_never_returned(monkeypatch):
    honest = GridTree.design
    monkeypatch.setattr(GridTree, "design", lambda tree: type(honest(tree))(honest(tree).routes[:1]))
    result = solve(load_case(two_entries(), {"method": "routes"}))
    assert (result.status, result.design) == ("unknown", None)


def test_a_proof_does_not_depend_on_the_unit_of_heat(tmp_path):
    changes = {"sectors.length_weight": 0, "sectors.count": 2, "airspace.boundary": box(50, 40, 20, 20)}
    case = load_case("grid-sectors", changes)
    rows = "".join(f"{x},{y},{value * 1e-9}\n" for x, y, value in case.taskload.heat.rows)
    (tmp_path / "faint.csv").write_text(f"x,y,value\n{rows}")
    faint = solve(load_case("grid-sectors", changes | {"taskload.heat": tmp_path / "faint.csv"}))
    assert (faint.status, faint.objective * 1e9) == ("optimal", pytest.approx(solve(case).objective))


def test_heat_outside_the_airspace_is_noted():
    result = solve(load_case("grid-sectors", {"airspace.boundary": box(90, 80), "sectors.count": 2}))
    assert "9 of 99 heat points are outside the airspace and left out." in result.notes


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"time_limit": float("nan")}, {"seed": -1}])
def test_bad_options(options):
    with pytest.raises(InputError):
        solve(load_case("small-joint"), **options)

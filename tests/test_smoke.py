"""A short run through each library that odesta uses. CI runs it on their lowest versions too."""

import pandas as pd
import pytest

from cases import two_entries
from odesta import build_model, evaluate, load_case, save, solve
from odesta.search.solvers.gurobi import refusal

SHORTEST_NM = 10 + 20 * 2**0.5


@pytest.mark.parametrize(
    ("solver", "method"), [("highs", "sequential"), ("highs", "joint"), ("gurobi", "routes")]
)
def test_the_integer_programs(solver, method):
    if solver == "gurobi" and (reason := refusal()):  # the trial licence of an old gurobipy has run out
        pytest.skip(reason)
    result = solve(
        load_case(two_entries(), {"method": method, "engine": "mip", "solver": solver}), time_limit=60
    )
    assert result.status == "optimal"
    assert result.metrics["flown_nm"] == pytest.approx(SHORTEST_NM)


def test_a_model_file(tmp_path):
    build_model(load_case(two_entries())).write(tmp_path / "two.lp")
    assert "min" in (tmp_path / "two.lp").read_text().lower()


def test_a_design_is_saved_and_scores_the_same(tmp_path):
    case = load_case("stockholm-19r", {"method": "sequential", "sectors.placements": 1})
    result = solve(case, time_limit=6)
    save(result, tmp_path, export="all")
    assert evaluate(case, tmp_path / "design.geojson").objective == pytest.approx(result.objective)
    assert set(pd.read_csv(tmp_path / "legs.csv")["route"]) >= {entry.name for entry in case.entries}

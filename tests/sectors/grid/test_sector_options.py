"""The options of the convex sectors paper, as a user meets them."""

from cases import box
from sector_cases import PLAIN, on_both_engines, only_problem, solved


def test_the_fewest_sectors():
    # Areas come in fifties, so three sectors of at most 390 cannot hold 1,150, though 3 x 390 is more.
    changes = {"sectors.count": "fewest", "sectors.max_taskload": 390, "sectors.taskload_balance": 0}
    changes["airspace.boundary"] = [[0, 0], [40, 0], [40, 20], [30, 30], [0, 30]]
    result = on_both_engines(PLAIN, changes)
    assert result.case.sectors.count == len(result.design.sectors) == 4
    assert "4 is the least number" in result.notes[-1]
    assert "needs one sectors.max_taskload" in only_problem(PLAIN, {"sectors.count": "fewest"})


def test_an_impossible_balance_names_the_best_that_can_be_had():
    # Three sectors of 20 x 20 have 100, 150 and 150 at best.
    result = solved(PLAIN, {"airspace.boundary": box(20, 20), "sectors.count": 3})
    assert result.status == "infeasible"
    advice = "with sectors.taskload_balance = 0.750 there is a design. That is the best that can be had."
    assert advice in "".join(result.notes)


def test_a_large_grid_is_solved_by_levels_with_a_bound_for_the_fine_one(monkeypatch):
    monkeypatch.setattr("odesta.sectors.grid.search._PATIENCE", 0)
    monkeypatch.setattr("odesta.sectors.grid.search._PATIENCE_BEFORE_PROOF", 0)
    result = solved(PLAIN, {"airspace.boundary": box(400, 400), "sectors.count": 4})
    assert 0 < result.bound <= 1600 <= result.objective + 1e-6 <= 1600 * 1.15  # four squares

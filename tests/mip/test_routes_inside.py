"""The cuts that let a route be outside the airspace only near its own entry."""

from itertools import pairwise

import numpy as np
import pytest

from cases import assess, two_entries
from odesta import build_model, load_case, solve
from odesta.mip.tree import TreeProgram
from odesta.search.solvers import highs
from odesta.search.solvers.request import Request

# 50  . . N . .    The entry W lies in a notch of the airspace, and so does the point o.
# 40  . . . . .    That point is near enough to W for W's route, so the network has legs through it.
# 30  - W o . .    The shortest way from N runs straight down through o, but N must go round by the east.
# 20  . . M . .
# 10  . . T . .
NOTCHED = {
    "method": "routes",
    "airspace.boundary": [[0, 0], [40, 0], [40, 50], [0, 50], [0, 38], [24, 30], [0, 22]],
    "entries": [{"name": "N", "at": [20, 50], "demand": 1}, {"name": "W", "at": [10, 30], "demand": 1}],
    "routes.max_turn_deg": 90,
}
COLD = {"engine": "mip", "solver": "highs", "mip.warm_start": False}
FROM_W = [(10, 30), (20, 20), (20, 10)]
THROUGH_NOTCH = [(20, 50), (20, 40), (20, 30), (20, 20), (20, 10)]
ROUND_NOTCH = [(20, 50), (20, 40), (30, 30), (20, 20), (20, 10)]
W_THROUGH_NOTCH = [(10, 30), (20, 30), (20, 20), (20, 10)]


@pytest.fixture
def formulation():
    return build_model(load_case(two_entries(), NOTCHED | COLD))._prepared.formulation


def answer(formulation, *routes):
    """Return the values of the program's best answer, in which the legs of these routes are used."""
    program, arrays = formulation.program, formulation.program.arrays()
    for route in routes:
        for (a, b), (c, d) in pairwise(np.array(route) // 10):
            arrays.lower[program.names.index(f"x_{a}_{b}_to_{c}_{d}")] = 1
    return highs.solve(arrays, Request(600, 1)).values


def test_the_first_answer_is_outside_near_another_entry_and_is_cut_off(formulation):
    values = answer(formulation)
    choice = formulation.read(values)
    assert choice.tree.design().routes[0].line.length == pytest.approx(40)  # straight through the notch
    broken = assess(two_entries(), {"N": THROUGH_NOTCH, "W": FROM_W}, settings=NOTCHED).violations
    assert [violation.message for violation in broken] == ["N leaves the airspace"]

    cuts = formulation.cuts(choice, values)
    assert list(cuts) == ["keep_routes_inside"]
    (cut,) = cuts["keep_routes_inside"]
    assert cut.value(values) == pytest.approx([1])
    formulation.program.require("keep_routes_inside", ["N"], cut, upper=0)
    assert answer(formulation, THROUGH_NOTCH) is None
    assert answer(formulation, ROUND_NOTCH, FROM_W) is not None
    assert answer(formulation, ROUND_NOTCH, W_THROUGH_NOTCH) is not None


def test_a_route_outside_near_its_own_entry_is_not_cut_off(formulation):
    assert assess(two_entries(), {"N": ROUND_NOTCH, "W": W_THROUGH_NOTCH}, settings=NOTCHED).violations == ()
    values = answer(formulation, ROUND_NOTCH, W_THROUGH_NOTCH)
    assert formulation.cuts(formulation.read(values), values) == {}


def test_a_cold_solve_is_cut_until_it_reaches_the_searched_optimum(monkeypatch):
    keep_routes_inside, made = TreeProgram.keep_routes_inside, []

    def recorded(program, tree):
        cuts = keep_routes_inside(program, tree)
        made.extend(cuts)
        return cuts

    monkeypatch.setattr(TreeProgram, "keep_routes_inside", recorded)
    result = solve(load_case(two_entries(), NOTCHED | COLD), time_limit=600)
    searched = solve(load_case(two_entries(), NOTCHED), time_limit=600)
    assert len(made) >= result.mip["cuts"] > 0  # so no other kind of cut did the work
    assert (result.status, result.violations, searched.status) == ("optimal", (), "optimal")
    by_hand = assess(two_entries(), {"N": ROUND_NOTCH, "W": FROM_W}, settings=NOTCHED).objective
    assert result.objective == pytest.approx(searched.objective) == by_hand

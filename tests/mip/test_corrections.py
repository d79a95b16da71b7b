"""Each correction to the papers: a wrong design that is now cut off, or a right one now let in."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from cases import EAST, WEST, assess, box, two_entries
from odesta import build_model, load_case, solve
from odesta.geometry.grid import Grid
from odesta.search.solvers import highs
from odesta.search.solvers.request import Request

COLD = {"engine": "mip", "solver": "highs", "mip.warm_start": False}
VEE = [[(0, 4), (1, 3), (2, 2), (2, 1)], [(4, 4), (3, 3), (2, 2)]]
"""The tree of `two_entries`, in grid coordinates."""
NORTH = [box(40, 10, south=30), box(40, 30)]


class Pinned:
    """A case's program with its integer variables fixed to a design, legal or not."""

    def __init__(self, changes, paths=None, sectors=None):
        self.formulation = build_model(load_case(two_entries(), COLD | changes))._prepared.formulation
        self.program, boundary = self.formulation.program, self.formulation.boundary
        self.fixed = {}
        if paths:
            legs = {f"x_{a}_{b}_to_{c}_{d}" for path in paths for (a, b), (c, d) in pairwise(path)}
            assert legs <= set(self.program.names)
            self.fixed |= {
                n: name in legs for n, name in enumerate(self.program.names) if name.startswith("x_")
            }
        if sectors:
            points = shapely.points(boundary.cells.inner_points * 10)
            shapes = [s if isinstance(s, shapely.Geometry) else shapely.Polygon(s) for s in sectors]
            labels = np.argmax([shapely.contains(shape, points) for shape in shapes], axis=0)
            self.fixed |= dict(
                zip(np.concatenate([y.columns for y in boundary.y]), boundary.values_of(labels), strict=True)
            )

    def answer(self, without="-", cost=None):
        arrays = self.program.arrays()
        columns, values = list(self.fixed), np.array(list(self.fixed.values()), float)
        arrays.lower[columns], arrays.upper[columns] = values, np.minimum(values, arrays.upper[columns])
        dropped = np.char.startswith(self.program.row_names, without)
        arrays.row_lower[dropped], arrays.row_upper[dropped] = -np.inf, np.inf
        return highs.solve(arrays if cost is None else arrays._replace(cost=cost), Request(600, 1))

    def admits(self, without="-"):
        return self.answer(without).values is not None

    def cut_off_by(self, family):
        return self.admits(without=family) and not self.admits()

    def range_of(self, family):
        """The least and the most that a family of variables can add up to."""
        chosen = np.char.startswith(self.program.names, family).astype(float)
        return [sign * self.answer(cost=sign * chosen).bound for sign in (1, -1)]

    def cuts(self):
        values = self.answer().values
        cuts = self.formulation.cuts(self.formulation.read(values), values)
        assert all(max(row.value(values)[0] for row in rows) > 0.5 for rows in cuts.values())
        return set(cuts)


def test_diagonal_legs_may_not_cross():
    entries = [{"name": "A", "at": [10, 40], "demand": 1}, {"name": "B", "at": [20, 40], "demand": 1}]
    paths = [[(1, 4), (2, 3), (2, 2), (2, 1)], [(2, 4), (1, 3), (2, 2)]]
    assert Pinned({"method": "routes", "routes.max_turn_deg": 90, "entries": entries}, paths).cut_off_by(
        "forbid_crossings"
    )


def test_only_the_final_reaches_the_threshold():
    names = build_model(load_case(two_entries(), COLD | {"method": "routes"})).variables
    assert [name for name in names if name.startswith("x_") and name.endswith("to_2_1")] == ["x_2_2_to_2_1"]


def test_a_detached_loop_is_no_part_of_a_tree():
    loop = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    changes = {"routes.max_turn_deg": 90, "taskload.routes": "degree", "joint.max_detour": 9}
    assert Pinned(changes, [*VEE, loop], NORTH).cut_off_by("forbid_loops")


def test_a_turn_of_exactly_the_limit_is_allowed():
    assert Pinned({"method": "routes", "routes.max_turn_deg": 45}, VEE).admits()
    assert Pinned({"method": "routes", "routes.max_turn_deg": 44}, VEE).cut_off_by("limit_turns")


def test_the_unit_of_demand_does_not_matter():
    costs = [
        Pinned({"method": "routes", "entries.W.demand": 3 * unit, "entries.E.demand": unit}, VEE)
        .answer()
        .bound
        for unit in (1, 1000)
    ]
    assert costs == pytest.approx([assess(two_entries(), {"W": WEST, "E": EAST}).route_cost] * 2)


SECTORS = {"method": "sectors"}
WHOLE = shapely.Polygon(box(40, 40))


def with_rest(*rings):
    first = shapely.union_all([shapely.Polygon(ring) for ring in rings])
    return [first, WHOLE - first]


def test_boundaries_may_not_cross_in_a_square():
    pinned = Pinned(SECTORS)
    arcs = ["y_s1_1_1_to_2_1", "y_s1_2_1_to_1_2", "y_s1_1_2_to_2_2", "y_s1_2_2_to_1_1"]
    pinned.fixed = {pinned.program.names.index(name): 1 for name in arcs}
    assert pinned.cut_off_by("one_diagonal")


def test_a_sector_in_two_pieces_is_cut_off():
    assert Pinned(SECTORS, sectors=with_rest(box(10, 10), box(10, 10, 30, 30))).cuts() == {"connect_sectors"}


def test_a_boundary_that_winds_backwards_is_cut_off():
    pinned = Pinned(SECTORS, sectors=NORTH)  # and in the south, a clockwise square of the northern sector
    for (a, b), (c, d) in pairwise([(1, 1), (1, 2), (2, 2), (2, 1), (1, 1)]):
        for name in (f"y_s1_{a}_{b}_to_{c}_{d}", f"y_s2_{c}_{d}_to_{a}_{b}"):
            pinned.fixed[pinned.program.names.index(name)] = 1
    assert pinned.cuts() == {"wind_once"}


def test_a_sector_may_touch_itself_at_a_point():
    assert Pinned(SECTORS, sectors=with_rest([(20, 0), (30, 10), (20, 20), (10, 10)])).cuts() == set()


def test_the_cheapest_answer_is_cut_off_if_it_is_in_pieces(tmp_path):
    (tmp_path / "heat.csv").write_text("x,y,value\n1,1,1\n39,39,1\n20,20,2\n")
    changes = SECTORS | {"taskload.heat": tmp_path / "heat.csv", "sectors.taskload_balance": 1}
    result = solve(load_case(two_entries(), COLD | changes), time_limit=600)
    assert result.mip["cuts"] > 0
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(solve(load_case(two_entries(), changes)).objective),
    )


@pytest.mark.parametrize("model", ["traffic", "degree", "levels"])
def test_heat_is_pinned_to_what_the_rules_count(model):
    """So none is invented, doubled at a merge, or counted twice on a boundary; and w times y is exact."""
    changes = {"taskload.routes": model, "sectors.length_weight": 0.5, "taskload.runway_heat": 2}
    assessed = assess(
        two_entries(), {"W": WEST, "E": EAST}, NORTH, changes, route_grid=Grid(10), sector_grid=Grid(10)
    )
    pinned = Pinned(changes, VEE, NORTH)
    assert pinned.range_of("taskload_s1") == pytest.approx([assessed.taskloads[0]] * 2)
    assert pinned.answer().bound == pytest.approx(assessed.objective)  # which has no cost for the outline
    share = assessed.taskloads.min() / assessed.taskloads.mean()
    assert Pinned(changes | {"sectors.taskload_balance": share - 0.001}, VEE, NORTH).admits()
    assert Pinned(changes | {"sectors.taskload_balance": share + 0.001}, VEE, NORTH).cut_off_by(
        "balance_taskload"
    )


def test_reflex_corners_of_the_outline_do_not_count():
    dented = [[0, 0], [40, 0], [40, 40], [23, 33], [0, 40]]
    convex = SECTORS | {"airspace.boundary": dented, "sectors.shape": "convex"}
    assert Pinned(convex, sectors=with_rest(box(40, 20))).admits()
    assert Pinned(convex, sectors=with_rest(box(20, 20))).cut_off_by("count_reflex")


def test_a_staircase_of_two_steps_has_ninety_degrees():
    stairs = with_rest([(0, 0), (40, 0), (40, 10), (30, 10), (20, 20), (10, 20), (0, 30)])
    assert Pinned(SECTORS | {"sectors.max_reflex_deg": 90}, sectors=stairs).admits()
    assert Pinned(SECTORS | {"sectors.max_reflex_deg": 89}, sectors=stairs).cut_off_by("count_reflex")


def test_a_route_that_comes_back_to_a_sector_is_cut_off():
    # W starts in an L-shaped sector, leaves it, and comes back to it on the final.
    tongue = with_rest([(0, 0), (40, 0), (40, 10), (10, 10), (10, 40), (0, 40)])
    changes = {
        "interaction.clearance_nm": 0,
        "interaction.min_crossing_deg": 0,
        "runway.threshold": [20, 0],
        "runway.final_nm": 20,
    }
    paths = [[(0, 4), (1, 3), (2, 2), (2, 0)], VEE[1]]
    assert Pinned(changes, paths, tongue).cuts() == {"forbid_reentry"}

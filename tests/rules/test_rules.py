"""Each rule, on designs that can be checked by eye. `two_entries` has the sketch."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import Polygon

from cases import EAST, WEST, assess, box, two_entries
from odesta.geometry.grid import Grid
from odesta.rules.metrics import metrics

ROUTES = {"W": WEST, "E": EAST}
NORTH_AND_SOUTH = [box(40, 10, south=30), box(40, 30)]
THREE = [{"name": n, "at": [x, 40], "demand": 1} for n, x in (("W", 0), ("N", 20), ("E", 40))]


def broken(routes, sectors=(), **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    method = "joint" if routes and sectors else "routes" if routes else "sectors"
    assessed = assess(two_entries(), routes, sectors, {"method": method} | settings, sector_grid=Grid(10))
    return {violation.rule for violation in assessed.violations}


def test_a_legal_design_and_its_figures():
    assessed = assess(two_entries(), ROUTES, NORTH_AND_SOUTH)
    figures, diagonal = metrics(assessed), math.hypot(20, 20)
    assert assessed.violations == ()
    assert figures["flown_nm"] == pytest.approx(diagonal + 10)
    assert figures["tree_nm"] == pytest.approx(2 * diagonal + 10)
    assert assessed.objective == pytest.approx(0.2 * 80 + 0.8 * (1.1 * diagonal + 10))
    expected = {"boundary_nm": 40, "least_clearance_nm": 10, "flattest_crossing_deg": 45, "handoffs": 2}
    assert {key: figures[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("rules", "routes", "settings"),
    [
        ({"ends"}, {"W": WEST}, {}),
        ({"ends"}, ROUTES | {"W": [(1, 39), *WEST[1:]]}, {}),
        ({"turn"}, ROUTES, {"routes__max_turn_deg": 44}),
        (
            {"turn_spacing"},
            ROUTES | {"W": [(0, 40), (9, 30), (12, 29), *WEST[1:]]},
            {"routes__max_turn_deg": 60},
        ),
        ({"final"}, ROUTES, {"runway__final_nm": 12}),
        ({"final"}, ROUTES, {"runway__heading_deg": 179}),
        ({"merge_angle"}, ROUTES, {"routes__min_merge_deg": 91}),
        (
            {"airspace"},
            ROUTES,
            {"airspace__boundary": [[0, 0], [40, 0], [40, 40], [20, 30], [15, 20], [0, 40]]},
        ),
        ({"restricted"}, ROUTES, {"airspace__restricted": [{"name": "R", "boundary": box(4, 4, 8, 28)}]}),
        (set(), ROUTES, {"airspace__restricted": [{"name": "R", "boundary": box(4, 8, 20, 11)}]}),
        ({"merge_degree"}, ROUTES | {"N": [(20, 40), (20, 10)]}, {"entries": THREE}),
        (
            {"merge_spacing"},
            ROUTES | {"N": [(20, 40), (20, 22), (20, 10)], "E": [(40, 40), (20, 22), (20, 10)]},
            {"entries": THREE, "routes__max_turn_deg": 60},
        ),
        (
            {"touch"},
            {"W": [(0, 40), (30, 30), *WEST[1:]], "E": [(40, 40), (10, 30), *EAST[1:]]},
            {"routes__max_turn_deg": 150},
        ),
        ({"touch"}, {"W": WEST, "E": [(10, 30), *WEST[1:]]}, {"entries.E.at": [10, 30]}),
    ],
)
def test_route_rules(rules, routes, settings):
    assert broken(routes, **settings) == rules


def test_a_route_may_not_cross_itself():
    loop = [(0, 40), (30, 30), (30, 40), (20, 40), (20, 10)]
    assert broken({"W": loop}, entries=THREE[:1], routes__max_turn_deg=170) == {"touch"}


@pytest.mark.parametrize(("reach", "rules"), [(19, set()), (20, {"sid_clear"})])
def test_only_the_start_of_a_sid_is_guarded(reach, rules):
    sid = {"name": "D", "points": [[10, 10], [10, 40]], "demand": 1}  # W crosses it 20 NM out
    assert broken(ROUTES, sids=[sid], routes__sid_clear_nm=reach) == rules


def test_a_route_may_be_outside_only_near_its_own_entry():
    entries = [{"name": "W", "at": [-3, 43], "demand": 1}, {"name": "E", "at": [40, 40], "demand": 1}]
    assert broken(ROUTES | {"W": [(-3, 43), *WEST[1:]]}, entries=entries) == set()
    skirting = [(-3, 43), (20, 43), (20, 10)]
    assert broken(ROUTES | {"W": skirting}, entries=entries, routes__max_turn_deg=90) == {"airspace"}


ELL = [[0, 0], [40, 0], [40, 20], [20, 20], [20, 40], [0, 40]]


@pytest.mark.parametrize(
    ("rules", "sectors", "settings"),
    [
        ({"count"}, [box(40, 40)], {}),
        ({"tiling"}, [box(40, 10), box(40, 20, south=20)], {}),
        ({"tiling"}, [box(40, 30), box(40, 20, south=20)], {}),
        ({"polygon"}, [[[0, 0], [40, 40], [40, 0], [0, 40]], box(40, 40)], {}),
        (set(), [Polygon(box(40, 40), [box(10, 10, 10, 10)]), box(10, 10, 10, 10)], {}),
        ({"reflex"}, [ELL, box(20, 20, 20, 20)], {"sectors__shape": "convex"}),
        ({"reflex"}, [ELL, box(20, 20, 20, 20)], {"sectors__max_reflex_deg": 89}),
        (set(), [ELL, box(20, 20, 20, 20)], {"sectors__max_reflex_deg": 90}),
        (set(), [ELL], {"sectors__shape": "convex", "sectors__count": 1, "airspace__boundary": ELL}),
        ({"area_balance"}, NORTH_AND_SOUTH, {"sectors__area_balance": 0.51}),
        ({"taskload_balance"}, NORTH_AND_SOUTH, {"sectors__taskload_balance": 0.51}),
        (set(), NORTH_AND_SOUTH, {"sectors__area_balance": 0.5, "sectors__taskload_balance": 0.5}),
        ({"grid"}, [box(40, 15), box(40, 25, south=15)], {}),
        ({"grid"}, [[[0, 0], [40, 0], [40, 20]], [[0, 0], [40, 20], [40, 40], [0, 40]]], {}),
        ({"grid"}, [[[0, 0], [10, 0], [5, 5]], [[0, 0], [5, 5], [10, 0], *box(40, 40)[1:]]], {}),
    ],
)
def test_sector_rules(rules, sectors, settings):
    assert broken({}, sectors, **settings) == rules


def test_clearance_is_measured_from_each_kind_of_hotspot():
    assert broken(ROUTES, NORTH_AND_SOUTH, interaction__clearance_nm=10) == set()
    assert "clearance" in broken(ROUTES, NORTH_AND_SOUTH, interaction__clearance_nm=10.1)
    at_threshold = [box(40, 10), box(40, 30, south=10)]
    assert broken(ROUTES, at_threshold) == {"clearance"}
    sid = {"name": "D", "points": [[11, 0], [11, 40]], "demand": 0}
    assert broken(ROUTES, NORTH_AND_SOUTH, sids=[sid]) == {"clearance"}


def test_the_crossing_angle_counts_for_legs_that_are_only_near():
    assert broken(ROUTES, NORTH_AND_SOUTH, interaction__min_crossing_deg=45) == set()
    assert broken(ROUTES, NORTH_AND_SOUTH, interaction__min_crossing_deg=46) == {"crossing"}
    parallel = [[[0, 0], [30, 0], [0, 30]], [[30, 0], [40, 0], [40, 40], [0, 40], [0, 30]]]
    assert "crossing" not in broken(ROUTES, parallel, interaction__clearance_nm=7)
    assert "crossing" in broken(ROUTES, parallel, interaction__clearance_nm=7.1)


def test_reentry():
    island = box(10, 10, 5, 25)  # W flies through it, and so enters the other sector twice
    sectors = [Polygon(box(40, 40), [island]), island]
    loose = {"interaction__clearance_nm": 0, "interaction__min_crossing_deg": 0}
    assert broken(ROUTES, sectors, **loose) - {"grid"} == {"reentry"}
    assert broken(ROUTES, sectors, **loose, interaction__allow_reentry=True) - {"grid"} == set()


def test_hotspots_are_named_from_the_runway_out_and_counted_once():
    sids = [
        {"name": name, "points": [[15, 0], [15, 30], end], "demand": 1}
        for name, end in (("A", [0, 30]), ("B", [40, 30]))
    ]
    spots = assess(two_entries(), ROUTES, settings={"sids": sids}).hotspots
    assert [(s.name, s.at, s.weight) for s in spots] == [
        ("RW18", (20, 10), 9),
        ("M1", (20, 20), 9),
        ("X1", (15, 25), 6),
        ("X2", (10, 30), 5),
        ("X3", (30, 30), 5),
    ]


@given(st.lists(st.floats(0.05, 0.95), max_size=4, unique_by=lambda share: round(share, 1)))
def test_idle_points_on_a_route_change_nothing(shares):
    padded = [
        WEST[0],
        *((20 * share, 40 - 20 * share) for share in sorted(shares)),
        WEST[1],
        (20, 13),
        WEST[2],
    ]
    plain, assessed = (
        assess(two_entries(), ROUTES | {"W": west}, NORTH_AND_SOUTH) for west in (WEST, padded)
    )
    assert assessed.violations == ()
    assert assessed.objective == pytest.approx(plain.objective)
    assert assessed.taskloads == pytest.approx(plain.taskloads)

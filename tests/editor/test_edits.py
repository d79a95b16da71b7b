"""Edits keep the sectors tiled and the routes joined, and are scored as `evaluate` scores them."""

import contextlib

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from cases import EAST, WEST, two_entries
from editor_cases import JUNCTION, SECTORS, edited, editor_case, handle_at, session_in
from odesta import Design, Route, Sector, evaluate, load_case
from odesta.editor.edits import EDIT, Context
from odesta.editor.points import Refused
from odesta.editor.scoring import Scorer
from odesta.editor.state import State
from odesta.editor.view import view
from odesta.sectors.stacking import stacked

START = Design(
    (Route("W", shapely.LineString(WEST)), Route("E", shapely.LineString(EAST))),
    tuple(Sector(name, shapely.Polygon(points)) for name, points in SECTORS.items()),
)
LAYERS = {"sectors.count": 4, "sectors.low_count": 1, "sectors.low_ceiling_ft": 5000}


@given(st.integers(0, 10**6), st.booleans())
def test_random_edits_keep_the_tiling_and_score_as_evaluate_does(seed, in_layers):
    rng, start = np.random.default_rng(seed), START
    case = editor_case(**LAYERS, preset="operational") if in_layers else editor_case()
    if in_layers:
        start = Design(START.routes, stacked(case, START.sectors, [Sector("S4", shapely.box(15, 5, 27, 24))]))
    scorer = Scorer(case, start)
    state = State.of(problem := scorer.problem({}), start, {})
    assert len(state.layers) == 1 + in_layers
    for _ in range(5):
        handle = rng.choice(view(state, scorer.assessed(state), 0, {}, whole=False)["handles"])
        place = (np.mean(handle["at"], axis=0) + rng.normal(0, 8, 2)).tolist()
        edit = {"edit": "remove"} if rng.random() < 0.2 else {"edit": "move", "to": place}
        edit = {"edit": "add", "near": place} if handle["points"][1:] else edit
        with contextlib.suppress(Refused):
            target = {"layer": handle.get("layer"), "points": handle["points"]}
            changed = EDIT.validate_python(edit | target).made(Context(state, problem, 0))
            scorer.assessed(changed)
            state = changed
    assessed = scorer.assessed(state)
    uppers = [each.polygon for each in assessed.design.sectors[:3]]
    assert shapely.union_all(uppers).area == pytest.approx(1600) == shapely.area(uppers).sum()
    result = evaluate(case, assessed.design)
    assert result.objective == pytest.approx(assessed.objective)
    assert {each.rule for each in result.violations} == {each.rule for each in assessed.violations}


def test_ends_slide_along_the_outline_and_round_its_corners(tmp_path):
    with session_in(tmp_path) as session:
        assert handle_at(edited(session, "move", (12, 0), to=[9, 3]), (9, 0))
        assert handle_at(edited(session, "move", (9, 0), to=[-5, 4]), (0, 4))


def test_routes_that_share_a_leg_move_together(tmp_path):
    with session_in(tmp_path) as session:
        edited(session, "add", (20, 20), (20, 10), near=[25, 15])
        edited(session, "move", (20, 15), to="22, 15")
        edited(session, "rename", (22, 15), name="=BEND")
        session.save(0)
    design = evaluate(editor_case(), tmp_path / "out/design.geojson").design
    assert all((22, 15) in route.line.coords for route in design.routes)
    assert [each.name for each in design.waypoint_names] == ["=BEND"]


def test_what_cannot_be_done_is_refused(tmp_path):
    with session_in(tmp_path) as session:
        edited(session, "lock", (40, 28), JUNCTION, locked=True)
        before = session.shown(0)
        for kind, place, fields, reason in (
            ("move", (12, 20), {"to": [30, 35]}, "cannot cross"),
            ("move", (12, 20), {"to": [-3, 20]}, "leave the airspace"),
            ("move", JUNCTION, {"to": [21, 28]}, "locked"),
            ("remove", (12, 0), {}, "not removed"),
            ("remove", (20, 20), {}, "not removed"),
            ("rename", (20, 20), {"name": "W"}, "Another point"),
        ):
            with pytest.raises(Refused, match=reason):
                edited(session, kind, place, **fields)
        assert session.shown(0) == before


def test_the_search_can_be_stopped_and_blocks_edits_meanwhile(tmp_path):
    with session_in(tmp_path, time_limit=600) as session:
        with session._lock:  # so that the search cannot end first
            assert session.improve()["searching"]
            with pytest.raises(Refused, match="running"):
                edited(session, "move", JUNCTION, to=[21, 28])
            session.stop()
        session.wait_for_search()
        assert any("Interrupted" in each for each in session.shown(0)["messages"])


def test_each_configuration_has_its_own_routes_and_shares_the_sectors():
    day, night = ({"name": name, "share": 0.5, "runways": ["18"]} for name in ("Day", "Night"))
    data = two_entries() | {"configurations": [day, night]}
    case = load_case(data, {"sectors.count": 3})
    start = Design(sectors=START.sectors, configurations=(("Day", START), ("Night", START)))
    scorer = Scorer(case, start)
    state = State.of(problem := scorer.problem({}), start, {})
    for layer, graph, place in ((0, state.layers[0], JUNCTION), (None, state.routes[1], (20, 20))):
        number = next(number for number, point in graph.points.items() if point.at == place)
        edit = {"edit": "move", "layer": layer, "points": [number], "to": [20, place[1] + 2]}
        state = EDIT.validate_python(edit).made(Context(state, problem.configurations[1], 1))
    (_, day), (_, night) = scorer.assessed(state).design.configurations
    assert day.sectors == night.sectors != START.sectors
    assert day.routes == START.routes != night.routes

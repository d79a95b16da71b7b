"""The presets, the advice, and the figures of the optional rules. `test_docs.py` breaks each rule alone."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from cases import EAST, WEST, assess, box, two_entries
from odesta import InputError, load_case
from odesta.case.load import with_settings
from odesta.case.remarks import remarks
from odesta.geometry.segments import acute, as_lines, bearings, lengths
from odesta.rules.advice import advice
from odesta.rules.close_runs import ALONG_DEG, close_run
from odesta.rules.metrics import metrics
from odesta.rules.operational import intercept_rule, merge_margin_rule

TREE, HALVES = {"W": WEST, "E": EAST}, [box(40, 15), box(40, 25, 0, 15)]


def broken(checks):
    return {check.rule.name for check in checks if check.violations}


def test_a_key_that_the_case_sets_wins_over_the_preset_and_the_others_follow_it():
    case = load_case(two_entries(), {"preset": "operational", "routes.merge_margin_nm": 0})
    assert (intercept_rule.limit(case), merge_margin_rule.limit(case)) == (30, 0)
    assert intercept_rule.limit(with_settings(case, {"preset": "paper"})) == 180
    assert intercept_rule.limit(with_settings(load_case(two_entries()), {"preset": "operational"})) == 30


def test_each_operational_rule_either_binds_or_is_advice():
    paper = assess(two_entries(), TREE, HALVES)
    assert (paper.violations, broken(advice(paper))) == ((), {"intercept", "final_clear"})
    partly = assess(two_entries(), TREE, HALVES, {"interaction.protect_final": True})
    assert (broken(partly.checks), broken(advice(partly))) == ({"final_clear"}, {"intercept"})
    assert advice(assess(two_entries(), TREE, HALVES, {"preset": "operational"})) == []


def test_a_turn_a_whole_pitch_before_the_final_may_be_as_sharp_as_any():
    changes = {"routes.max_intercept_deg": 0, "routes.grid_nm": 5, "method": "routes"}
    assert not assess(two_entries(), TREE, (), changes | {"runway.final_nm": 5}).violations
    assert assess(two_entries(), TREE, (), changes | {"runway.final_nm": 5.1}).violations


def test_a_sid_is_only_watched_until_it_first_leaves_the_airspace():
    out_and_back = [(20, 8), (10, 8), (10, 30), (-5, 30), (-5, 5), (5, 5)]
    changes = {"interaction.sids": True, "sids": [{"name": "D", "points": out_and_back, "demand": 1}]}
    assert not assess(two_entries(), TREE, HALVES, changes).violations
    changes["sids"][0]["points"] = [(x if x > 0 else 2, y) for x, y in out_and_back]
    assert broken(assess(two_entries(), TREE, HALVES, changes).checks) == {"sid_reentry"}
    assert not assess(two_entries(), TREE, HALVES, changes | {"interaction.allow_reentry": True}).violations


def test_the_arc_of_a_turn_can_break_a_margin_that_the_legs_keep():
    route, area = {"W": [(0, 30), (20, 30), (20, 10)]}, {"name": "R", "boundary": box(5, 5, 14.3, 24.3)}
    changes = {"method": "routes", "routes.max_turn_deg": 90, "airspace.restricted": [area]}
    changes["entries"] = [{"name": "W", "at": [0, 30], "demand": 1}]
    figures = metrics(assess(two_entries(), route, (), changes))
    radius = figures["turn_radius_nm"]
    assert figures["least_area_margin_nm"] == pytest.approx(radius - math.sqrt(2) * (radius - 0.7), abs=0.01)
    assert broken(assess(two_entries(), route, (), changes | {"routes.area_margin_nm": 0.6}).checks) == {
        "area_margin"
    }
    area["ceiling_ft"] = 2000
    assert not assess(two_entries(), route, (), changes | {"routes.area_margin_nm": 0.6}).violations


def test_a_detour_counts_from_the_straight_way_to_the_final():
    routes = {"W": [(0, 40), (20, 40), (20, 10)], "E": EAST}
    detours = [each["detour_nm"] for each in metrics(assess(two_entries(), routes))["routes"]]
    assert detours == pytest.approx([40 - 20 * math.sqrt(2), 0])


@given(st.integers(0, 10**6))
def test_a_close_run_is_what_sampling_finds(seed):
    rng = np.random.default_rng(seed)
    legs, others = (rng.uniform(0, (30, 6), (count, 2, 2)) for count in (3, 6))
    shares = (np.arange(2000) + 0.5) / 2000
    sampled = 0.0
    for leg, heading, length in zip(legs, bearings(legs), lengths(legs), strict=True):
        parallel = others[acute(heading, bearings(others)) < ALONG_DEG]
        bands = shapely.union_all(shapely.buffer(as_lines(parallel), 2.5, cap_style="flat"))
        sampled += length * shapely.intersects_xy(bands, leg[0] + shares[:, None] * (leg[1] - leg[0])).mean()
    assert close_run(load_case(two_entries()), "R", legs, others).length_nm == pytest.approx(sampled, abs=0.1)


@pytest.mark.parametrize(
    ("source", "changes", "words"),
    [
        (
            two_entries(),
            {"interaction.max_close_nm": 3},
            "off the grid; set routes.refine and sectors.smooth",
        ),
        (
            "made-up-traffic",
            {"sectors.min_corner_deg": 30},
            "sectors.min_corner_deg is given, but cuts cannot",
        ),
        (two_entries(), {"preset": "operationl"}, "preset"),
        (two_entries(), {"sectors.min_corner_deg": 100}, "sectors.min_corner_deg"),
    ],
)
def test_a_key_that_cannot_be_honoured_is_refused_by_name(source, changes, words):
    with pytest.raises(InputError, match=words):
        load_case(source, changes)


def test_a_sid_that_runs_back_along_itself_counts_once_and_is_noted():
    points = [(20, 8), (30, 8), (36, 8)]
    plain, back = (
        assess(two_entries(), TREE, HALVES, {"sids": [{"name": "D", "points": each, "demand": 5}]})
        for each in (points, [*points, points[1]])
    )
    assert back.taskloads == pytest.approx(plain.taskloads)
    assert [note[:35] for note in remarks(back.problem)] == ["D runs back along itself for 6.0 NM"]

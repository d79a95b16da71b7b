"""The records of rules, methods and route systems, and the checks that an assessment makes from them."""

from typing import get_args

import pytest

from cases import EAST, WEST, assess, box, problem_of, two_entries
from odesta.case.error_messages import all_keys
from odesta.case.methods import METHODS, ObjectiveName, RuleGroupName
from odesta.case.schema import Case
from odesta.commands.pipeline import METHOD_FUNCTIONS
from odesta.rules.assessment import ROUTE_RULES, SECTOR_RULES
from odesta.rules.objectives import OBJECTIVES
from odesta.rules.rule import Breach, RuleGroup

ROUTES = {"W": WEST, "E": EAST}
HALVES = [box(40, 10, south=30), box(40, 30)]


def outcomes(assessed):
    return {check.rule.name: check.violations for check in assessed.checks}


def test_every_method_of_the_schema_has_a_whole_record():
    assert set(get_args(Case.model_fields["method"].annotation)) == set(METHODS) == set(METHOD_FUNCTIONS)
    assert set(get_args(RuleGroupName)) == set(SECTOR_RULES) == {n for m in METHODS.values() for n in m.rules}
    assert set(get_args(ObjectiveName)) == set(OBJECTIVES) == {m.objective for m in METHODS.values()}


def test_every_rule_names_a_real_key():
    rules = [*ROUTE_RULES, *(rule for group in SECTOR_RULES.values() for rule in group.rules)]
    assert {rule.key for rule in rules} - {".".join(key) for key in all_keys()} == {None}


def test_a_new_rule_needs_only_its_record(monkeypatch):
    group = RuleGroup()

    @group.rule("narrow", "Least width", key="sectors.grid_nm")
    def narrow_rule(measures, limit):
        for sector in measures.design.sectors:
            if sector.polygon.minimum_clearance <= limit:
                yield Breach(f"{sector.name} is narrow")

    monkeypatch.setitem(SECTOR_RULES, "grid", group)
    (violation,) = assess(two_entries(), ROUTES, HALVES).violations
    assert (violation.rule, violation.message) == (narrow_rule.name, "S1 is narrow")


def test_a_check_that_cannot_run_is_not_taken_to_hold():
    assert outcomes(assess(two_entries(), ROUTES, HALVES))["clearance"] == ()
    overlapping = outcomes(assess(two_entries(), ROUTES, [box(40, 20, south=20), box(40, 30)]))
    assert (overlapping["turn"], len(overlapping["tiling"]), overlapping["clearance"]) == ((), 1, None)


def test_a_rule_that_is_switched_off_has_no_check():
    assert "min_area" not in outcomes(assess(two_entries(), ROUTES, HALVES))


@pytest.mark.parametrize(("limit_nm2", "values"), [(400, []), (401, [400]), (1201, [400, 1200])])
def test_min_area(limit_nm2, values):
    assessed = assess(two_entries(), ROUTES, HALVES, {"sectors.min_area_nm2": limit_nm2})
    found = [(each.rule, each.value, each.limit) for each in assessed.violations]
    assert found == [("min_area", value, limit_nm2) for value in values]


@pytest.mark.parametrize(("limit", "values"), [(0.25, []), (0.26, [0.25]), (0.8, [0.25, 0.75])])
def test_aspect(limit, values, tmp_path):
    """The halves are 40 by 10 and 40 by 30. They are turned, as the aspect does not depend on the axes."""
    tracks = tmp_path / "tracks.csv"
    tracks.write_text("flight_id,time,x,y\nA,0,0,1\nA,600,0,49\n")
    outline, *halves = (
        [[0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y] for x, y in r] for r in (box(40, 40), *HALVES)
    )
    data = {"method": "cuts", "coordinates": "xy", "airspace": {"boundary": outline}}
    changes = {"traffic.tracks": str(tracks), "sectors.count": 2, "cuts.min_aspect": limit}
    violations = assess(data, None, halves, changes).violations
    assert [each.rule for each in violations] == ["aspect"] * len(values)
    assert [each.value for each in violations] == pytest.approx(values)


def test_designed_sids_are_one_more_route_system():
    problem = problem_of(two_entries(), {"exits": [{"name": "X", "at": [40, 0], "demand": 1}]})
    arrivals, departures = (*problem.arrivals, *problem.departures)
    assert (list(arrivals.demand), arrivals.heading_deg, arrivals.outbound) == (["W", "E"], 180, False)
    assert (list(departures.demand), departures.heading_deg, departures.outbound) == (["X"], 0, True)

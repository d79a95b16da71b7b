"""The table of rules on a design's page."""

import html
import re
from dataclasses import replace

from shapely import LineString, box

from cases import EAST, WEST, assess, two_entries
from odesta import Design, Route, Sector, evaluate, load_case
from odesta.case.problem import Problem
from odesta.report.design_page import design_page, rule_rows
from odesta.result import assessment_of
from odesta.rules.assessment import Assessment

ROUTES = (Route("W", LineString(WEST)), Route("E", LineString(EAST)))


def outcomes_on_page(result, assessed):
    """Return the last cell of each row of the page's table of rules, by the row's second cell."""
    table = design_page(result, assessed, "").partition('id="rules"')[2].partition("</table>")[0]
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row, re.S) for row in table.split("<tr")]
    return {html.unescape(cells[1]): cells[-1] for cells in rows if cells}


def test_a_rule_whose_check_could_not_run_does_not_hold():
    data = two_entries() | {"method": "routes"}
    sound, misnamed = assess(data, {"W": WEST, "E": EAST}), assess(data, {"W": WEST, "X": EAST})
    assert {row["outcome"] for row in rule_rows(sound, ())} == {"holds"}
    ends, *others = rule_rows(misnamed, misnamed.violations)
    assert (ends["rule"], ends["outcome"]) == ("ends", "broken (1)")
    assert {(row["outcome"], row["value"]) for row in others} == {("not checked", None)}


def test_the_page_says_not_checked_where_solved_sectors_do_not_tile():
    west_half = Sector("S1", box(0, 0, 20, 40))
    result = evaluate(load_case(two_entries()), Design(ROUTES, (west_half,)))
    assessed = Assessment(Problem(result.case), result.design)
    skipped = [check.rule.label for check in assessed.checks if check.violations is None]
    outcomes = outcomes_on_page(replace(result, violations=assessed.violations), assessed)
    assert {outcomes[label] for label in skipped} == {"not checked"}
    assert outcomes["Greatest turn, degrees"] == "holds"


def test_designed_sids_have_rows_of_their_own():
    exits = [{"name": "S", "at": [40, 0], "demand": 1}]
    case = load_case(two_entries() | {"method": "routes", "exits": exits})
    sharp_sid = Route("S", LineString([(20, 10 - case.runway.length_nm), (20, 0), (40, 0)]))
    result = evaluate(case, Design(ROUTES, departures=(sharp_sid,)))
    outcomes = outcomes_on_page(result, assessment_of(result))
    assert outcomes["Greatest turn, degrees"] == "holds"
    assert outcomes["Greatest turn, degrees (SIDs)"] == "broken (1)"

"""Rules that depend on the rest of a route: altitudes at SIDs and areas, and room for turns."""

import math

import numpy as np
import pytest
import shapely

from brute_force import legal_trees
from cases import box, network_of, pick, problem_of, tiny_routes, two_entries
from odesta import load_case, solve
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.search.clock import Clock

THREE_DEG = 1852 / 0.3048 * math.tan(math.radians(3))


def awkward(seed):
    """A tiny case in which whether a leg is legal depends on the rest of its route."""
    rng = np.random.default_rng([seed, 7])
    data = tiny_routes(seed, entries=2)
    if (at := data["entries"][0]["at"])[0] == 20:  # brute force would merge into the middle of its first leg
        at[1] = 40
    data["routes"] |= {"max_turn_deg": 45, "sid_clear_nm": 0}
    if seed % 3 == 0:
        data["routes"]["flyable"] = True
        data["flight"] = {"speed_kt": pick(rng, 560, 700), "bank_deg": 25}
    if seed % 3 == 1:
        data["sids"] = [{"name": "D", "demand": 1, "points": [[22, 1], [39, pick(rng, 20, 24, 27)], [1, 24]]}]
        data["routes"]["min_vertical_ft"] = pick(rng, 600, 1000, 1500)
        data["vertical"] = {"descent_deg": pick(rng, 3, [2.8, 3]), "climb_percent": rng.uniform(2.3, 3.5)}
    if seed % 3 == 2 or seed % 2:
        area = box(pick(rng, 12, 30), 4, pick(rng, 3, 13), pick(rng, 23, 33))
        data["airspace"]["restricted"] = [
            {"name": "R", "boundary": area, "ceiling_ft": rng.uniform(7500, 13_000)}
        ]
    return data


def listed_costs(network):
    table = fill_table(network, all_subsets(range(2)), route_prices(network), Clock(600))
    enumerator = TreeEnumerator(table, 1e9)
    return sorted(cost for batch in enumerator.batches(1e9, 50) for cost in batch.costs)


@pytest.mark.parametrize("seed", range(16))
def test_exactly_the_legal_trees_are_left(seed):
    network = network_of(problem_of(awkward(seed)))
    assert not network.stricter
    assert listed_costs(network) == pytest.approx([cost for cost, _ in legal_trees(awkward(seed))])


@pytest.mark.parametrize("seed", range(6))
def test_a_first_or_last_leg_is_too_short_for_some_turns(seed):
    data = tiny_routes(seed, entries=2) | {"flight": {"speed_kt": 600, "bank_deg": 25}}
    data["entries"][0]["at"] = [0.5, 30 + seed]
    data["runway"] |= {"threshold": [20, 6 * (seed % 2)], "final_nm": 10 - 6 * (seed % 2)}
    data["routes"] |= {"flyable": True, "max_turn_deg": 60, "sid_clear_nm": 0}
    network = network_of(problem_of(data))
    assert listed_costs(network) == pytest.approx([cost for cost, _ in legal_trees(data)])


@pytest.mark.parametrize("refine", [False, True])
def test_a_short_final_is_joined_in_a_straight_line(refine):
    changes = {"method": "routes", "routes.flyable": True, "routes.max_turn_deg": 90, "routes.grid_nm": 5}
    result = solve(load_case(two_entries(), changes | {"runway.final_nm": 1, "routes.refine": refine}))
    assert (result.violations, result.metrics["least_leg_margin_nm"] > -1e-3) == ((), True)


def test_a_route_goes_the_long_way_round_to_be_high_enough():
    wall = {"name": "R", "boundary": box(50, 2, -5, 24), "ceiling_ft": 8000}
    changes = {"method": "routes", "airspace.restricted": [wall], "routes.max_turn_deg": 90}
    case = load_case(two_entries(), changes)
    searched = solve(case)
    programmed = solve(load_case(two_entries(), changes | {"engine": "mip", "mip.warm_start": False}))
    assert (searched.status, programmed.status) == ("optimal", "optimal")
    assert programmed.objective == pytest.approx(searched.objective)
    for route in searched.design.routes:
        beyond = route.line.length - route.line.project(
            route.line.intersection(shapely.box(-5, 24, 45, 26)).boundary.geoms[-1]
        )
        assert 50 + beyond * THREE_DEG >= 8000
    assert searched.metrics["flown_nm"] > 20 * 2**0.5 + 10 + 1


def test_too_many_states_cost_the_proof_but_no_rule(monkeypatch):
    monkeypatch.setattr("odesta.routes.grid.leg_states.MOST_STATES", 12)
    area = {"name": "R", "boundary": box(6, 6, 5, 29), "ceiling_ft": 15_000}
    result = solve(
        load_case(two_entries(), {"method": "routes", "airspace.restricted": [area], "routes.grid_nm": 5})
    )
    assert (result.status, result.bound, result.violations) == ("feasible", None, ())
    assert "no proof" in result.notes[0]


def test_the_rule_in_the_way_is_named():
    sids = [{"name": "D", "demand": 1, "points": [[-5, 25], [45, 25]]}]
    result = solve(
        load_case(two_entries() | {"sids": sids}, {"method": "routes", "routes.min_vertical_ft": 90_000})
    )
    assert result.status == "infeasible"
    assert any("routes.min_vertical_ft is in the way" in note for note in result.notes)

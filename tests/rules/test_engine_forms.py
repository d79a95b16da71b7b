"""Each engine has its own form of some rules. On random designs, every form gives the rule's own verdict."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cases import airport, box, network_of, pick, problem_of, tiny_joint, two_entries
from odesta import Route
from odesta.commands.min_sector_count import _least_taskload
from odesta.joint.incidence import NetworkHeat, RouteSectorIncidence
from odesta.joint.reroute import Rerouter
from odesta.mip.formulation import Choice, Formulation
from odesta.routes.grid.bans import bans_of
from odesta.routes.grid.search import TreeSearch
from odesta.rules.assessment import Assessment, route_checks
from odesta.rules.separation import vertical_rule
from odesta.rules.taskload import fixed_heat
from odesta.rules.tree import SystemTree
from odesta.search.clock import Clock
from odesta.search.solvers.request import Request
from odesta.search.solvers.seam import SOLVERS
from odesta.search.state import Search
from odesta.sectors.grid.anneal import random_labels
from odesta.sectors.grid.candidate_grids import candidate_grids
from odesta.sectors.grid.placement import GridPlacement
from odesta.sectors.topologies.search import design_by_topology

SEEDS = st.integers(0, 10**6)
TASKLOAD_RULES = {"taskload_balance", "min_taskload", "max_taskload"}
BALANCE_RULES = TASKLOAD_RULES | {"area_balance", "min_area"}
NO_MEETING_RULES = {"min_crossing_deg": 0, "clearance_nm": 0, "allow_reentry": True}


def broken(assessed):
    return {violation.rule for violation in assessed.violations}


@settings(max_examples=60)
@given(SEEDS, st.booleans())
def test_the_vertical_gap_on_the_grid(seed, outbound):
    """One leg crosses one route of the other direction; the limit is drawn from near the gap."""
    rng = np.random.default_rng(seed)
    data = two_entries() | {"method": "routes", "exits": [{"name": "X", "at": [40, 0], "demand": 1}]}
    data["vertical"] = {"descent_deg": [rng.uniform(2, 3), 3], "climb_percent": [4, rng.uniform(4, 8)]}
    data["departures"] = {"min_crossing_deg": 1}
    problem = problem_of(data)
    own, other = (*problem.arrivals, *problem.departures)[:: -1 if outbound else 1]
    line = shapely.LineString([(rng.uniform(-20, 5), 30), (40, 30)])
    system = replace(own, opposing=(other.outwards(Route("other", line.reverse())),))
    leg = np.column_stack([rng.uniform(6, 39, 2), (rng.uniform(31, 40), rng.uniform(12, 29))])
    route = Route(next(iter(system.demand)), shapely.LineString([*leg, system.threshold]))
    (gap,) = SystemTree(problem, system, [route]).altitudes.gaps
    (low, high), (sid_low, sid_high) = gap.routes[0].window(gap.route_nm), gap.sid.window(gap.sid_nm)
    room_ft = float(max(high - sid_low, sid_high - low))
    limit_ft = max(room_ft + pick(rng, -1, 1) * rng.uniform(5, 400), 5)
    assume(abs(limit_ft - room_ft) > 4 and limit_ft < 10_000)
    problem = problem_of(data, {"routes.min_vertical_ft": limit_ft})

    checks = route_checks(SystemTree(problem, system, [route]))
    breaks = bool(next(check for check in checks if check.rule is vertical_rule).violations)
    assert breaks == (limit_ft > room_ft)
    to_go_nm = np.hypot(*(leg[1] - system.threshold))
    _, nearest, furthest, _ = bans_of(problem, system, leg[None])
    assert ((nearest < to_go_nm) & (to_go_nm < furthest)).any() == breaks


def limit_near(rng, loads, areas):
    """Return one setting of a rule on balance, with its limit a little to either side of what is found."""
    factor = 1 + pick(rng, -1, 1) * rng.uniform(0.002, 0.05)
    return pick(
        rng,
        {"sectors.taskload_balance": min(loads.min() / loads.mean() * factor, 1)},
        {"sectors.min_taskload": loads.min() * factor},
        {"sectors.max_taskload": loads.max() * factor},
        {"sectors.max_taskload": (loads * factor).tolist()},
        {"sectors.area_balance": min(areas.min() / areas.mean() * factor, 1)},
        {"sectors.min_area_nm2": areas.min() * factor},
    )


def on_grid(data, changes, seed):
    """Return a case's best tree under random sectors, in the engines' terms and as the rules see it."""
    problem = problem_of(data, changes)
    trees = TreeSearch(network_of(problem))
    trees.run(Clock(600))
    assume(trees.tree)
    placement = GridPlacement(problem, candidate_grids(problem)[0], fixed_heat(problem))
    labels = random_labels(placement.layout, problem.sector_count, np.random.default_rng(seed))
    assessed = Assessment(problem, placement.design(labels, trees.tree))
    assume(not broken(assessed) - BALANCE_RULES)
    incidence = RouteSectorIncidence(NetworkHeat(trees.network), placement)
    loads = np.bincount(labels, incidence.partition(trees.tree).load)
    labels = np.argsort(np.argsort(loads))[labels]  # the engines give the highest limit to the last label
    return incidence, trees.tree, labels, assessed


def with_a_limit_near(data, seed):
    data = data | {"interaction": NO_MEETING_RULES}
    free = {"sectors.taskload_balance": 0, "sectors.area_balance": 0}
    assessed = on_grid(data, free, seed)[-1]
    assume(assessed.taskloads.min() > 0.02 * assessed.taskloads.mean())
    limit = limit_near(np.random.default_rng([seed, 9]), assessed.taskloads, assessed.areas)
    return on_grid(data, free | limit, seed)


@given(SEEDS)
def test_taskload_and_balance_in_the_grid_search(seed):
    rng = np.random.default_rng(seed)
    taskload = {"routes": pick(rng, "traffic", "traffic", "degree", "levels"), "merge_nm": rng.uniform(0, 9)}
    incidence, tree, labels, assessed = with_a_limit_near(airport(seed) | {"taskload": taskload}, seed)
    partition = incidence.partition(tree)
    loads, areas = np.bincount(labels, partition.load), np.bincount(labels, incidence.placement.layout.area)
    assert loads == pytest.approx(np.sort(assessed.taskloads), rel=1e-4)
    loads_hold = (loads >= partition.least_load).all() and (loads <= partition.most_load).all()
    assert loads_hold == (not broken(assessed) & TASKLOAD_RULES)
    assert (areas >= partition.least_area).all() == (not broken(assessed) - TASKLOAD_RULES)
    assert Rerouter(incidence, labels)._faults(tree.as_batch())[1].any() != loads_hold
    assert _least_taskload(assessed.problem) <= assessed.taskloads.sum() * (1 + 1e-6)


@given(SEEDS)
def test_taskload_and_balance_in_the_integer_program(seed):
    incidence, tree, labels, assessed = with_a_limit_near(tiny_joint(seed), seed)
    formulation = Formulation.combined([incidence], 2 * tree.cost)
    arrays, (columns, values) = formulation.program.arrays(), formulation.decisions(Choice(tree, labels))
    arrays.lower[columns] = arrays.upper[columns] = values
    answer = SOLVERS["highs"](arrays, Request(600, 1))
    assert (answer.values is None) == bool(assessed.violations)
    if answer.values is not None:
        loads = answer.values[[formulation.program.names.index(f"taskload_s{n}") for n in (1, 2)]]
        assert loads == pytest.approx(np.sort(assessed.taskloads), rel=1e-4)


@settings(max_examples=12)
@given(SEEDS)
def test_balance_for_chords(seed):
    """Every cutting that the method `topologies` draws up has a fault just if it breaks a rule."""
    rng = np.random.default_rng(seed)
    data = two_entries() | {"method": "topologies", "airspace": {"boundary": box(40, rng.uniform(40, 60))}}
    areas = shapely.Polygon(data["airspace"]["boundary"]).area * np.array([0.45, 0.55])
    limit = limit_near(rng, areas, areas)
    problem, drawn = problem_of(data, {"sectors.taskload_balance": 0.8} | limit), []
    search = Search(problem, Clock(600), 0, 600)
    search.offer = lambda design: False
    search.shortlist = SimpleNamespace(add_miss=lambda fault, design: drawn.append((fault, design())))
    design_by_topology(search)
    assert drawn
    for fault, design in drawn:
        if not 0 < fault < 1e-4:
            assert (fault > 0) == bool(Assessment(problem, design).violations)

"""The exact sector engines, each by itself and with no design to start from."""

import math

import numpy as np
import pytest
import shapely

from brute_force import best_with_sectors, legal_sectors
from cases import airport, box, network_of, pick, problem_of, tiny_sectors
from odesta import load_case, solve
from odesta.geometry.grid import Grid
from odesta.joint.incidence import NetworkHeat, RouteSectorIncidence
from odesta.routes.grid.search import TreeSearch
from odesta.rules.assessment import Assessment
from odesta.rules.taskload import fixed_heat
from odesta.search.clock import Clock
from odesta.sectors.grid import sweep_table
from odesta.sectors.grid.candidate_grids import candidate_grids
from odesta.sectors.grid.column_generation import Catalogue, prove_by_columns
from odesta.sectors.grid.convex import convex_sectors
from odesta.sectors.grid.enumerate_sectors import SectorEnumerator
from odesta.sectors.grid.exact import prove, quick_bound
from odesta.sectors.grid.placement import GridPlacement
from odesta.sectors.grid.three_sectors import three_sectors
from odesta.sectors.grid.work_budget import GiveUp, Proof, WorkBudget


def plenty():
    return WorkBudget(Clock(600), 30)


def placement_of(data):
    problem = problem_of(data)
    return problem, GridPlacement(problem, Grid(10), fixed_heat(problem))


def enumerator_of(placement):
    return SectorEnumerator(placement.layout, placement.sweep, placement.partition, plenty())


def optima(placement, partition, ceiling=math.inf):
    """Return the proof of each engine that takes the problem."""
    layout, proofs = placement.layout, {"sweep": Proof(ceiling)}
    enumerator = SectorEnumerator(layout, placement.sweep, partition, plenty())
    prove_by_columns(layout, partition, enumerator, proofs["sweep"], plenty())
    if placement.graph and partition.most_reflex == 0:
        catalogue = Catalogue(convex_sectors(layout, placement.graph, partition, plenty()), plenty())
        prove_by_columns(
            layout, partition, catalogue, proofs.setdefault("catalogue", Proof(ceiling)), plenty()
        )
    if placement.graph and partition.sectors <= 3:
        proofs["cuts"] = quick_bound(placement, partition, ceiling, plenty())
        three_sectors(layout, placement.graph, partition, proofs["cuts"], plenty())
    assert all(proof.complete for proof in proofs.values())
    return proofs


def assert_all_reach(problem, placement, optimum):
    for name, proof in optima(placement, placement.partition).items():
        cost = proof.best.cost if proof.best else None
        assert cost == (optimum and pytest.approx(optimum, rel=1e-5)), name
        if proof.best:
            assessed = Assessment(problem, placement.design(proof.best.labels))
            assert (assessed.violations, assessed.objective) == ((), pytest.approx(optimum, rel=1e-5))


DENTED = [[0, 0], [20, 0], [20, 7], [10, 10], [8, 20], [0, 20]]


@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force(seed, tmp_path):
    count = (2, 3, 3, 4)[seed % 4]
    data = tiny_sectors(seed // 2, tmp_path, count)
    if count > 2:
        data["airspace"] = {"boundary": DENTED if seed % 8 > 4 or count > 3 else box(20, 20)}
        data["sectors"]["taskload_balance"] -= 0.45
    assert_all_reach(*placement_of(data), best_with_sectors(data))


@pytest.mark.parametrize("seed", range(6))
def test_legal_sectors_are_listed_once(seed, tmp_path):
    data = tiny_sectors(seed, tmp_path)
    data["sectors"] = {"count": 2, "taskload_balance": 0.5, **({"shape": "convex"} if seed < 4 else {})}
    _, placement = placement_of(data)
    listed = enumerator_of(placement).below(np.zeros(len(placement.cells)), math.inf)
    found = {row.tobytes() for row in listed.holds(len(placement.cells))}
    points = shapely.points(placement.cells.inner_points * 10)
    assert len(found) == len(listed.cost)
    assert found >= {
        shapely.contains(polygon, points).astype(np.uint8).tobytes() for polygon in legal_sectors(data)
    }


def ragged_case(seed, tmp_path):
    """Return about twelve squares in a star-shaped outline, with real-valued heat, and any of the options."""
    rng = np.random.default_rng([seed, 4])
    angles = (np.arange(9) + rng.uniform(0, 0.8, 9)) * 2 * np.pi / 9
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(8, 22, (9, 1)) + rng.uniform(
        0, 9, 2
    )
    rows = np.column_stack([rng.uniform(-15, 25, (80, 2)), rng.uniform(0, 5, 80)])
    np.savetxt(tmp_path / "heat.csv", rows, delimiter=",", header="x,y,value", comments="")
    sectors = {
        "count": pick(rng, 2, 3, 3, 4),
        "taskload_balance": pick(rng, 0.6, 0.8),
        "area_balance": pick(rng, 0, 0.6),
    }
    sectors |= pick(
        rng, {}, {"shape": "convex"}, {"shape": "convex"}, {"max_reflex_deg": 45}, {"reflex_cost": 3}
    )
    sectors |= pick(rng, {}, {}, {"length_weight": 0.5}, {"max_edge_heat": 25})
    return {
        "method": "sectors",
        "coordinates": "xy",
        "airspace": {"boundary": corners.tolist()},
        "taskload": {"heat": tmp_path / "heat.csv"},
        "sectors": sectors,
    }


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 6, 7, 8, 9])  # with the others, the solver is too slow
def test_against_the_integer_program(seed, tmp_path):
    data = ragged_case(seed, tmp_path)
    result = solve(load_case(data, {"engine": "mip", "mip.warm_start": False}), time_limit=600)
    assert result.status in ("optimal", "infeasible")
    assert_all_reach(*placement_of(data), result.objective)


@pytest.mark.parametrize("seed", range(10))
def test_the_catalogue_is_the_sweeps_list_of_convex_sectors(seed, tmp_path):
    data = ragged_case(seed, tmp_path)
    data["sectors"] = {"count": 4, "shape": "convex", "taskload_balance": 0.3}
    _, placement = placement_of(data)
    listed = enumerator_of(placement).below(np.zeros(len(placement.cells)), math.inf)
    catalogue = convex_sectors(placement.layout, placement.graph, placement.partition, plenty())
    assert len(listed.cost) > 10
    assert sorted(catalogue.bits.tolist()) == sorted(listed.bits.tolist())


@pytest.mark.parametrize("seed", [1, 2])
def test_the_engines_agree_with_routes_in_the_way(seed):
    problem = problem_of(
        airport(seed), {"sectors.grid_nm": 14, "sectors.area_balance": 0.4, "interaction.clearance_nm": 1.5}
    )
    trees = TreeSearch(network_of(problem))
    trees.run(Clock(600))
    placement = GridPlacement(problem, candidate_grids(problem)[0], fixed_heat(problem))
    proofs = optima(
        placement, RouteSectorIncidence(NetworkHeat(trees.network), placement).partition(trees.tree), 400
    )
    assert proofs["sweep"].ceiling == pytest.approx(proofs["cuts"].ceiling)


def test_a_search_that_gives_up_leaves_a_true_bound():
    _, placement = placement_of(
        load_case("grid-sectors", {"sectors.count": 5}).model_dump(mode="json") | {"taskload": {}}
    )
    whole = prove(placement, placement.partition, Proof(math.inf), plenty())
    short = prove(placement, placement.partition, Proof(math.inf), WorkBudget(Clock(600), 0.1))
    assert (whole.complete, short.complete) == (True, False)
    assert 0 < short.bound <= whole.best.cost


def test_the_table_is_coarsened_to_its_memory_or_refused(tmp_path, monkeypatch):
    data = ragged_case(0, tmp_path)
    _, placement = placement_of(data)
    optimum = optima(placement, placement.partition)["sweep"].ceiling
    row_bytes = 4 * len(placement.sweep.live) << placement.sweep.width
    monkeypatch.setattr(sweep_table, "TABLE_BYTES", 30 * row_bytes)
    assert enumerator_of(placement)._tables.table.nbytes <= 30 * row_bytes
    assert optima(placement, placement.partition)["sweep"].ceiling == pytest.approx(optimum)
    monkeypatch.setattr(sweep_table, "TABLE_BYTES", 10 * row_bytes)
    with pytest.raises(GiveUp):
        sweep_table.sweep_of(placement.cells, placement.layout)


@pytest.mark.parametrize(
    ("changes", "optimum"),
    [({"sectors.count": 5, "sectors.shape": "convex"}, 449.7056), ({"sectors.count": 6}, 501.4214)],
)
def test_known_optima(changes, optimum):
    result = solve(load_case("grid-sectors", changes), time_limit=600)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-4))

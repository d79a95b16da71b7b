"""The exact sector engines, each by itself and with no design to start from."""

import math

import numpy as np
import pytest
import shapely
from brute_force import best_with_sectors, legal_sectors

from cases import airport, box, pick, scene_of, tiny_sectors
from odesta import load_case, solve
from odesta.clock import Clock
from odesta.geometry.grid import Grid
from odesta.joint.coupling import Coupling, Traffic
from odesta.routes.best import TreeSearch
from odesta.routes.network import Network
from odesta.rules.assessment import Assessment
from odesta.rules.taskload import fixed_heat
from odesta.sectors import sweep
from odesta.sectors.board import Board
from odesta.sectors.convex import convex_sectors
from odesta.sectors.effort import Effort, GiveUp, Proof
from odesta.sectors.exact import prove, quick_bound
from odesta.sectors.listing import Lister
from odesta.sectors.partition import Catalogue, partition
from odesta.sectors.placements import placements
from odesta.sectors.triples import three_sectors


def plenty():
    return Effort(Clock(600), 30)


def board_of(data):
    scene = scene_of(data)
    return scene, Board(scene, Grid(10), fixed_heat(scene))


def optima(board, problem, ceiling=math.inf):
    """The proof of each engine that takes the problem."""
    layout, proofs = board.layout, {"sweep": Proof(ceiling)}
    partition(layout, problem, Lister(layout, board.sweep, problem, plenty()), proofs["sweep"], plenty())
    if board.paths and problem.most_reflex == 0:
        catalogue = Catalogue(convex_sectors(layout, board.paths, problem, plenty()), plenty())
        partition(layout, problem, catalogue, proofs.setdefault("catalogue", Proof(ceiling)), plenty())
    if board.paths and problem.sectors <= 3:
        proofs["cuts"] = quick_bound(board, problem, ceiling, plenty())
        three_sectors(layout, board.paths, problem, proofs["cuts"], plenty())
    assert all(proof.complete for proof in proofs.values())
    return proofs


def assert_all_reach(scene, board, optimum):
    for name, proof in optima(board, board.problem).items():
        assert (proof.best.cost if proof.best else None) == (optimum and pytest.approx(optimum, rel=1e-5)), (
            name
        )
        if proof.best:
            assessed = Assessment(scene, board.design(proof.best.labels))
            assert (assessed.violations, assessed.objective) == ((), pytest.approx(optimum, rel=1e-5))


DENTED = [[0, 0], [20, 0], [20, 7], [10, 10], [8, 20], [0, 20]]


@pytest.mark.parametrize("seed", range(16))
def test_against_brute_force(seed, tmp_path):
    count = (2, 3, 3, 4)[seed % 4]
    data = tiny_sectors(seed // 2, tmp_path, count)
    if count > 2:
        data["airspace"] = {"boundary": DENTED if seed % 8 > 4 or count > 3 else box(20, 20)}
        data["sectors"]["taskload_balance"] -= 0.45
    assert_all_reach(*board_of(data), best_with_sectors(data))


@pytest.mark.parametrize("seed", range(6))
def test_legal_sectors_are_listed_once(seed, tmp_path):
    data = tiny_sectors(seed, tmp_path)
    data["sectors"] = {"count": 2, "taskload_balance": 0.5, **({"shape": "convex"} if seed < 4 else {})}
    _, board = board_of(data)
    listed = Lister(board.layout, board.sweep, board.problem, plenty()).below(
        np.zeros(len(board.cells)), math.inf
    )
    found = {row.tobytes() for row in listed.holds(len(board.cells))}
    points = shapely.points(board.cells.inner_points * 10)
    assert len(found) == len(listed.cost)
    assert found >= {
        shapely.contains(polygon, points).astype(np.uint8).tobytes() for polygon in legal_sectors(data)
    }


def ragged_case(seed, tmp_path):
    """About twelve squares in a star-shaped outline, with real-valued heat, and any of the options."""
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
    assert_all_reach(*board_of(data), result.objective)


@pytest.mark.parametrize("seed", range(10))
def test_the_catalogue_is_the_sweeps_list_of_convex_sectors(seed, tmp_path):
    data = ragged_case(seed, tmp_path)
    data["sectors"] = {"count": 4, "shape": "convex", "taskload_balance": 0.3}
    _, board = board_of(data)
    listed = Lister(board.layout, board.sweep, board.problem, plenty()).below(
        np.zeros(len(board.cells)), math.inf
    )
    catalogue = convex_sectors(board.layout, board.paths, board.problem, plenty())
    assert len(listed.cost) > 10
    assert sorted(catalogue.bits.tolist()) == sorted(listed.bits.tolist())


@pytest.mark.parametrize("seed", [1, 2])
def test_the_engines_agree_with_routes_in_the_way(seed):
    scene = scene_of(
        airport(seed), {"sectors.grid_nm": 14, "sectors.area_balance": 0.4, "interaction.clearance_nm": 1.5}
    )
    trees = TreeSearch(Network(scene))
    trees.run(Clock(600))
    board = Board(scene, placements(scene)[0], fixed_heat(scene))
    proofs = optima(board, Coupling(Traffic(trees.network), board).problem(trees.tree), 400)
    assert proofs["sweep"].ceiling == pytest.approx(proofs["cuts"].ceiling)


def test_a_search_that_gives_up_leaves_a_true_bound():
    _, board = board_of(
        load_case("grid-sectors", {"sectors.count": 5}).model_dump(mode="json") | {"taskload": {}}
    )
    whole = prove(board, board.problem, Proof(math.inf), plenty())
    short = prove(board, board.problem, Proof(math.inf), Effort(Clock(600), 0.1))
    assert (whole.complete, short.complete) == (True, False)
    assert 0 < short.bound <= whole.best.cost


def test_the_table_is_coarsened_to_its_memory_or_refused(tmp_path, monkeypatch):
    data = ragged_case(0, tmp_path)
    _, board = board_of(data)
    optimum = optima(board, board.problem)["sweep"].ceiling
    row_bytes = 4 * len(board.sweep.live) << board.sweep.width
    monkeypatch.setattr(sweep, "TABLE_BYTES", 30 * row_bytes)
    assert Lister(board.layout, board.sweep, board.problem, plenty())._tables.table.nbytes <= 30 * row_bytes
    assert optima(board, board.problem)["sweep"].ceiling == pytest.approx(optimum)
    monkeypatch.setattr(sweep, "TABLE_BYTES", 10 * row_bytes)
    with pytest.raises(GiveUp):
        sweep.sweep_of(board.cells, board.layout)


@pytest.mark.parametrize(
    ("changes", "optimum"),
    [({"sectors.count": 5, "sectors.shape": "convex"}, 449.7056), ({"sectors.count": 6}, 501.4214)],
)
def test_known_optima(changes, optimum):
    result = solve(load_case("grid-sectors", changes), time_limit=600)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-4))

"""The tree engine under entries' altitudes, floors and crossings, against brute force."""

import numpy as np
import pytest

from brute_force import legal_trees
from cases import box, floors_file, network_of, pick, problem_of, tiny_routes, two_entries
from odesta import InputError, load_case, solve
from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.steiner_table import all_subsets, fill_table, route_prices
from odesta.search.clock import Clock


def hilly(seed, folder, entries=2):
    """A tiny case with a low entry, a high one and a hill. Odd seeds also have a SID or no level flight."""
    rng = np.random.default_rng([seed, 17])
    data = tiny_routes(seed, entries) | {"sids": []}
    if (at := data["entries"][0]["at"])[0] == 20:  # brute force would merge into the middle of its first leg
        at[1] = 40
    data["routes"]["sid_clear_nm"] = 0
    data["entries"][0]["altitude_ft"] = [0, pick(rng, 3500, 4500, 7000, 9000)]
    data["entries"][1]["altitude_ft"] = [pick(rng, 0, 9000, 11_000, 13_000), pick(rng, 13_000, 19_000)]
    hill = box(pick(rng, 9, 14), 7, pick(rng, 2, 13, 24), pick(rng, 12, 22, 31))
    data["airspace"]["floors"] = floors_file(folder, (hill, pick(rng, 4000, 6500, 9500)))
    if seed % 4 == 1:
        data["sids"] = [{"name": "D", "demand": 1, "points": [[22, 1], [pick(rng, 23, 39), 16], [1, 24]]}]
        data["routes"]["min_vertical_ft"] = pick(rng, 1500, 2500)
        data["vertical"] = {"climb_percent": [2.3, 3]}
    if seed % 4 == 3:
        data["entries"][0]["altitude_ft"][1] = pick(rng, 11_000, 12_500)
        data["vertical"] = {"level_flight": False}
    try:
        load_case(data)
    except InputError:
        return hilly(seed + 100, folder, entries)
    return data


@pytest.mark.parametrize("seed", range(16))
def test_exactly_the_legal_trees_are_left(seed, tmp_path):
    """With level flight and no SID, the network itself has no tree without profiles."""
    network = network_of(problem_of(data := hilly(seed, tmp_path)))
    table = fill_table(network, all_subsets(range(2)), route_prices(network), Clock(600))
    trees = [batch[n] for batch in TreeEnumerator(table, 1e9).batches(1e9, 50) for n in range(len(batch))]
    costs = sorted(tree.cost for tree in trees if seed % 2 == 0 or tree.is_legal)
    assert not network.stricter
    assert costs == pytest.approx([cost for cost, _ in legal_trees(data)])


@pytest.mark.parametrize("engine", ["search", "mip"])
@pytest.mark.parametrize("seed", range(6))
def test_the_best_tree_is_proven(seed, engine, tmp_path):
    data = hilly(seed, tmp_path, entries=2 + (engine == "search"))
    data["entries"][-1].setdefault("altitude_ft", [0, 11_000])
    best = next((cost for cost, _ in legal_trees(data)), None)
    result = solve(
        load_case(data, {"engine": engine, "solver": "highs", "mip.warm_start": False}), time_limit=20
    )
    assert (result.status, result.objective) == ("optimal" if best else "infeasible", pytest.approx(best))


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_each_entry_alone_costs_no_more_than_the_tree(seed, tmp_path):
    """The bounds of large cases and the diagnosis both solve entries without the one that is held lowest."""
    network = network_of(problem_of(hilly(seed, tmp_path)))
    *alone, both = (
        fill_table(network, all_subsets(entries), route_prices(network), Clock(600)).bound
        for entries in ([0], [1], [0, 1])
    )
    assert max(alone) <= both


@pytest.mark.parametrize("refine", [False, True])
def test_a_high_entry_gets_a_longer_route(refine):
    changes = {
        "method": "routes",
        "routes.grid_nm": 5,
        "routes.refine": refine,
        "entries.W.altitude_ft": 16_000,
    }
    west, east = solve(load_case(two_entries(), changes)).design.routes
    assert (west.profile[-1][1], east.line.length < 45) == (pytest.approx(16_000, abs=1), True)
    assert 50.08 < west.line.length < (50.2 if refine else 52)


def test_an_altitude_that_no_route_can_lose_is_named():
    changes = {"method": "routes", "entries.W.altitude_ft": 19_500, "vertical.descent_deg": 2}
    result = solve(load_case(two_entries(), changes))
    assert result.status == "infeasible"
    assert any("entries.W.altitude_ft is in the way" in note for note in result.notes)

"""The best arrival routes on the grid, as the method `routes` and as the first step of the others."""

import contextlib
from collections.abc import Callable, Iterable

from odesta.routes.grid.forest_search import ForestSearch
from odesta.routes.grid.network import Network
from odesta.routes.grid.search import TreeSearch
from odesta.rules.costs import weighted_cost
from odesta.search.clock import OutOfTime
from odesta.search.state import Search

_TREE_SHARE = 0.5
"""Fraction of the time limit for improving the routes, where sectors are still to come."""

RouteSearch = TreeSearch | ForestSearch


def design_routes(search: Search) -> None:
    """Run the method `routes`."""
    offered = None

    def report(trees: RouteSearch) -> None:
        nonlocal offered
        if trees.tree and trees.tree is not offered:
            offered = trees.tree
            search.offer(offered.design(), (offered, None))
        search.incumbent.raise_bound(trees.bound)

    search.stage = "routes"
    _route_search(search, report).run(search.clock)


def best_routes(search: Search) -> RouteSearch:
    """Search for the best arrival routes, as the first step of a method that goes on to sectors."""
    search.stage, clock = "routes", search.clock.part(1)

    def on_change(trees: RouteSearch) -> None:
        search.incumbent.raise_bound(weighted_cost(search.case, trees.bound, 0))
        if trees.tree:
            search.incumbent.tree, clock.limit_s = trees.tree.design(), _TREE_SHARE * search.clock.limit_s

    trees = _route_search(search, on_change)
    with contextlib.suppress(OutOfTime):
        trees.run(clock)
    if trees.tree and not trees.proven:
        found = "routes found on the grid cost" if search.problem.has_several_runways else "tree found costs"
        search.notes.append(f"The best {found} {trees.cost:.2f}; the bound is {trees.bound:.2f}.")
    return trees


def _route_search(search: Search, on_change: Callable[[RouteSearch], None]) -> RouteSearch:
    problem = search.problem
    if not problem.has_several_runways:
        note_networks(search, [network := Network(problem, problem.sole_arrivals)])
        return TreeSearch(network, on_change)
    forests = ForestSearch(problem, on_change, brief=search.trial or problem.refines_routes)
    search.shortlist.tangled = lambda: [forest.design() for forest in forests.tangled]
    note_networks(search, forests.networks.values())
    return forests


def note_networks(search: Search, networks: Iterable[Network]) -> None:
    """Tell a search which designs its proofs on some networks will cover."""

    def narrow(reason: str) -> None:
        if not search.incumbent.narrowed:
            search.incumbent.narrowed = True
            search.notes.append(f"{reason}, so there is no proof.")

    for network in reversed(list(networks)):
        search.incumbent.route_grid = network.points.grid
        if network.stricter:
            narrow(network.stricter)
        if network.schedules:
            network.schedules.on_doubt = lambda: narrow(
                "For some trees a schedule was neither found nor ruled out"
            )

"""SIDs for a case's exits. They are designed before the method runs, which then takes them as given."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem, turned_round
from odesta.design import Route
from odesta.off_grid.free_trees import free_trees
from odesta.routes.grid.network import Network
from odesta.routes.grid.search import TreeSearch
from odesta.routes.grid.trees import GridTree
from odesta.rules.assessment import as_written, route_checks
from odesta.rules.forest import Forest
from odesta.search.clock import Clock, OutOfTime
from odesta.search.state import Search

_SHARE = 0.4
"""Fraction of the time limit spent on designing SIDs."""
_NO_SIDS = "No SIDs were found that keep the rules and stay apart from the arrivals."


@dataclass(frozen=True)
class _Pair:
    """SIDs and arrivals that keep apart. `cost` is the mean of their route costs, by their demand."""

    order: str
    sids: GridTree
    arrivals: tuple[Route, ...]
    cost: float


def design_departures(search: Search) -> bool:
    """Put SIDs into the search's problem, and return whether any were found."""
    search.stage, search.incumbent.narrowed = "SIDs", True
    problem, clock = search.problem, search.clock.part(_SHARE)
    if problem.has_several_runways:
        return _for_several_runways(search, clock)
    if problem.designs_routes:
        final = _straight(problem.sole_arrivals)
        sids_first = _completed("before the arrivals", problem, final, clock.part(0.3))
        tried = [sids_first, _arrivals_first(problem, clock.part(0.6))]
    else:
        sids = _best_sids(problem, problem.fixed_routes, clock.part(0.7))
        tried = [_Pair("round the fixed routes", sids, problem.fixed_routes, sids.cost) if sids else None]
    if not (pairs := sorted(filter(None, tried), key=lambda pair: round(pair.cost, 6))):
        in_the_way = _straight(problem.sole_arrivals) if problem.designs_routes else problem.fixed_routes
        if not (problem.case.routes.refine and (free := _free_sids(search, in_the_way, (), clock))):
            search.notes.append(_NO_SIDS)
            return False
        search.notes.append("The grid has no SIDs, so they were designed off it, before the arrivals.")
        search.problem = replace(problem, designed_sids=turned_round(free[0].routes))
        return True
    best, routes = pairs[0], _routes(pairs[0].sids)
    others = "".join(f", against {pair.cost:.2f} {pair.order}" for pair in pairs[1:])
    others += "; the other order found none" * (len(pairs) < len(tried))
    mean_cost = f"a mean route cost of {best.cost:.2f}{others}"
    search.notes.append(f"The SIDs were designed {best.order}, for {mean_cost}.")
    if problem.case.routes.refine and not search.trial:
        routes = _refined(search, best, clock) or routes
    search.problem = replace(problem, designed_sids=turned_round(routes))
    return True


def _for_several_runways(search: Search, clock: Clock) -> bool:
    """Design each runway's SIDs by themselves, round the fixed routes or else round all the finals."""
    problem, sids = search.problem, list[Route]()
    finals = [route for system in problem.arrivals for route in _straight(system)]
    for number, system in enumerate(problem.departures):
        system = _opposed(problem, system, problem.fixed_routes or finals)
        own = clock.part(1 / (len(problem.departures) - number))
        tree = _best_tree(problem, system, own.part(0.6))
        routes = _routes(tree) if tree else ()
        if problem.case.routes.refine and not (search.trial and tree):
            free = free_trees(problem, system, [routes], partial(search.rng, 4), own, 1)
            routes = free[0].routes if free else routes
        if not routes:
            search.notes.append(f"Runway {system.runway.name}: {_NO_SIDS}")
            return False
        sids += turned_round(routes)
    search.notes.append("The SIDs of each runway were designed by themselves, before the arrivals.")
    search.problem = replace(problem, designed_sids=tuple(sids))
    return True


def with_sids_mended(search: Search, problem: Problem, clock: Clock) -> Problem:
    """Return a problem whose start has each runway's SIDs mended where possible, if they break a rule."""
    assert problem.start is not None
    if not problem.designed_sids:
        return problem
    sids, finals = list[Route](), [route for system in problem.arrivals for route in _straight(system)]
    for tree in Forest(problem, problem.departures, turned_round(problem.designed_sids)).trees:
        is_broken = any(check.violations for check in route_checks(tree))
        systems = (_opposed(problem, tree.system, each) for each in (problem.start.routes, finals) if each)
        tries = (
            free_trees(problem, system, [tree.routes], partial(search.rng, 4), clock.part(0.5), 1)
            for system in (systems if is_broken else ())
        )
        sids += turned_round(next((found[0].routes for found in tries if found), tree.routes))
    return replace(problem, designed_sids=tuple(sids), start=replace(problem.start, departures=tuple(sids)))


def _opposed(problem: Problem, departures: RouteSystem, arrivals: Sequence[Route]) -> RouteSystem:
    for tree in Forest.of_arrivals(problem, arrivals).trees:
        departures = departures.opposed_by(tree.system, tree.routes)
    return departures


def _best_tree(problem: Problem, system: RouteSystem, clock: Clock) -> GridTree | None:
    tree_search = TreeSearch(Network(problem, system))
    with contextlib.suppress(OutOfTime):
        tree_search.run(clock)
    return tree_search.tree


def _best_sids(problem: Problem, arrivals: tuple[Route, ...], clock: Clock) -> GridTree | None:
    return _best_tree(problem, problem.departures[0].opposed_by(problem.sole_arrivals, arrivals), clock)


def _best_arrivals(problem: Problem, sids: tuple[Route, ...], clock: Clock) -> GridTree | None:
    return _best_tree(problem, problem.sole_arrivals.opposed_by(problem.departures[0], sids), clock)


def _routes(tree: GridTree) -> tuple[Route, ...]:
    return as_written(tree.network.problem, tree.design()).routes


def _straight(system: RouteSystem) -> tuple[Route, ...]:
    """Return the one stretch that all routes of a system fly: the final, or the first climb."""
    return (Route("the runway's straight", system.final),)


def clear_of_straights(system: RouteSystem, others: Sequence[RouteSystem]) -> RouteSystem:
    """Return a system that has to keep apart from the finals, or the first climbs, of some others."""
    for other in others:
        system = system.opposed_by(other, _straight(other))
    return system


def _arrivals_first(problem: Problem, clock: Clock) -> _Pair | None:
    arrivals = _best_arrivals(problem, _straight(problem.departures[0]), clock.part(0.4))
    return _completed("after the arrivals", problem, _routes(arrivals), clock) if arrivals else None


def _completed(order: str, problem: Problem, in_the_way: tuple[Route, ...], clock: Clock) -> _Pair | None:
    """Return the best SIDs round some arrivals, with the best arrivals round those SIDs."""
    sids = _best_sids(problem, in_the_way, clock.part(0.5))
    if not sids or not (arrivals := _best_arrivals(problem, _routes(sids), clock)):
        return None
    leaving, landing = sids.network.demand.sum(), arrivals.network.demand.sum()
    cost = (leaving * sids.cost + landing * arrivals.cost) / (leaving + landing)
    return _Pair(order, sids, _routes(arrivals), cost)


def _free_sids(
    search: Search, arrivals: tuple[Route, ...], start: tuple[Route, ...], clock: Clock
) -> list[Forest]:
    problem = search.problem
    system = problem.departures[0].opposed_by(problem.sole_arrivals, arrivals)
    return [] if search.trial else free_trees(problem, system, [start], partial(search.rng, 4), clock, 1)


def _refined(search: Search, pair: _Pair, clock: Clock) -> tuple[Route, ...] | None:
    """Return cheaper SIDs off the grid that leave the pair's arrivals legal, if any are found."""
    trees = _free_sids(search, pair.arrivals, _routes(pair.sids), clock)
    if trees and trees[0].cost < pair.sids.cost:
        return trees[0].routes
    search.notes.append("The SIDs stay on the grid, as no legal tree off it was found that costs less.")
    return None

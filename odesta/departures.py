"""SIDs for a case's exits. They are designed before the method runs, which then takes them as given."""

import contextlib
from dataclasses import dataclass, replace

import shapely

from odesta.case.outbound import Outbound, turned_round
from odesta.case.scene import Scene
from odesta.clock import Clock, OutOfTime
from odesta.design import Route
from odesta.refine.search import free_trees
from odesta.routes.best import TreeSearch
from odesta.routes.network import Network
from odesta.routes.trees import GridTree
from odesta.rules.assessment import as_written
from odesta.run import Run

_SHARE = 0.4
"""Of the time, for all of this."""


@dataclass(frozen=True)
class _Pair:
    order: str
    sids: GridTree
    arrivals: tuple[Route, ...]
    cost: float
    """The mean of the two route costs, by their demand."""


def design_departures(run: Run) -> bool:
    """Put SIDs into the run's scene. Returns whether any were found."""
    run.stage, run.narrowed = "SIDs", True
    scene, clock = run.scene, run.clock.part(_SHARE)
    if scene.designs_routes:
        tried = [_sids_first(scene, clock.part(0.3)), _arrivals_first(scene, clock.part(0.6))]
    else:
        sids = _best(Outbound(scene.case, held=scene.fixed_routes), clock.part(0.7))
        tried = [_Pair("round the fixed routes", sids, scene.fixed_routes, sids.cost) if sids else None]
    if not (pairs := sorted(filter(None, tried), key=lambda pair: round(pair.cost, 6))):
        run.notes.append("No SIDs were found that keep the rules and stay apart from the arrivals.")
        return False
    best, sids_of = pairs[0], _routes(pairs[0].sids)
    others = "".join(f", against {pair.cost:.2f} {pair.order}" for pair in pairs[1:])
    others += "; the other order found none" * (len(pairs) < len(tried))
    run.notes.append(
        f"The SIDs were designed {best.order}, for a mean route cost of {best.cost:.2f}{others}."
    )
    if scene.case.routes.refine and not run.trial:
        sids_of = _refined(run, best, clock) or sids_of
    run.scene = replace(scene, departures=turned_round(sids_of))
    return True


def _best(scene: Scene, clock: Clock) -> GridTree | None:
    search = TreeSearch(Network(scene))
    with contextlib.suppress(OutOfTime):
        search.run(clock)
    return search.tree


def _routes(tree: GridTree) -> tuple[Route, ...]:
    return as_written(tree.network.scene, tree.design()).routes


def _sids_first(scene: Scene, clock: Clock) -> _Pair | None:
    final = Route("the final", shapely.LineString([scene.final_start, scene.threshold]))
    return _completed("before the arrivals", scene, (final,), clock)


def _arrivals_first(scene: Scene, clock: Clock) -> _Pair | None:
    outbound = Outbound(scene.case)
    climb = Route(scene.case.exits[0].name, shapely.LineString([outbound.threshold, outbound.final_start]))
    arrivals = _best(replace(scene, departures=(climb,)), clock.part(0.4))
    return _completed("after the arrivals", scene, _routes(arrivals), clock) if arrivals else None


def _completed(order: str, scene: Scene, in_the_way: tuple[Route, ...], clock: Clock) -> _Pair | None:
    """The best SIDs round some arrivals, and then the best arrivals round those."""
    if not (sids := _best(Outbound(scene.case, held=in_the_way), clock.part(0.5))):
        return None
    if not (arrivals := _best(replace(scene, departures=turned_round(_routes(sids))), clock)):
        return None
    demands = [tree.network.demand.sum() for tree in (sids, arrivals)]
    return _Pair(
        order, sids, _routes(arrivals), (demands[0] * sids.cost + demands[1] * arrivals.cost) / sum(demands)
    )


def _refined(run: Run, pair: _Pair, clock: Clock) -> tuple[Route, ...] | None:
    """Free SIDs that leave the pair's arrivals legal."""
    start = _best(Outbound(run.scene.case, held=pair.arrivals), clock.part(0.3))
    trees = free_trees(start, run.rng(4), clock) if start else []
    if trees and trees[0].route_cost < pair.sids.cost:
        return trees[0].design.routes
    run.notes.append("The SIDs stay on the grid, as no legal tree off it was found that costs less.")
    return None

"""The rules on which runway each route goes to, and on how the routes to different runways keep apart."""

from collections.abc import Iterator

from odesta.case.assignments import SAME_DEMAND
from odesta.case.cones import SAME_FT
from odesta.case.runway_pairs import APART_FT
from odesta.geometry.segments import spot
from odesta.rules.forest import Forest
from odesta.rules.rule import Breach, RuleGroup

RUNWAYS = RuleGroup[Forest]()


def _if_several(forest: Forest, _: float) -> bool:
    return len(forest.systems) > 1


def runway_demand(forest: Forest) -> list[float]:
    """Return the demand that lands on each runway."""
    each = list(zip(forest.routes, forest.runway_numbers, strict=True))
    return [
        sum(system.demand.get(route.name, 0.0) for route, own in each if own == number)
        for number, system in enumerate(forest.systems)
    ]


@RUNWAYS.rule("runway", "Each route goes to a runway that its entry may use", applies=_if_several)
def runway_rule(forest: Forest, _: float) -> Iterator[Breach]:
    for route, number in zip(forest.routes, forest.runway_numbers, strict=True):
        if route.name not in (system := forest.systems[number]).allowed:
            message = f"{route.name} goes to the runway {system.runway.name}, which it may not use"
            yield Breach(message, spot(route.line.coords[0]))


@RUNWAYS.rule(
    "max_demand",
    "No runway takes more than its max_demand",
    applies=lambda forest, _: any(each.runway.max_demand is not None for each in forest.systems),
)
def max_demand_rule(forest: Forest, _: float) -> Iterator[Breach]:
    for system, demand in zip(forest.systems, runway_demand(forest), strict=True):
        if demand > system.most_demand + SAME_DEMAND:
            message = f"the runway {system.runway.name} takes a demand of {demand:g}"
            yield Breach(message, spot(system.threshold), demand, system.most_demand)


@RUNWAYS.rule("parallel", "Routes to parallel runways do not cross on their way in", applies=_if_several)
def parallel_rule(forest: Forest, _: float) -> Iterator[Breach]:
    for routes, at, apart_nm, least_nm in forest.altitudes.touches:
        names = " and ".join(forest.routes[number].name for number in routes)
        yield Breach(f"{names} meet on the way to parallel runways", at, apart_nm, least_nm)


@RUNWAYS.rule(
    "apart",
    "Least feet between routes to different runways that are near",
    limit_from=lambda case: APART_FT,
    applies=lambda forest, limit: _if_several(forest, limit) and forest.case.routes.apart_nm,
    least=lambda forest: (each.apart_ft for each in forest.altitudes.passes),
)
def apart_rule(forest: Forest, limit: float) -> Iterator[Breach]:
    for each in forest.altitudes.passes:
        if each.apart_ft < limit - SAME_FT:
            near = f"{each.upper.name} and {each.lower.name} are within {forest.case.routes.apart_nm:g} NM"
            yield Breach(f"{near}, with {each.apart_ft:,.0f} ft between them", each.at, each.apart_ft, limit)

"""Giving each entry a runway that it may use, within every runway's `max_demand`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import LinearConstraint, milp

from odesta.case.problem import Problem
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats

SAME_DEMAND = 1e-7
"""A runway's demand may exceed its limit by this much."""
_MOST_NODES = 20_000


def cheapest_assignment(systems: Sequence[RouteSystem], costs: Floats) -> list[int] | None:
    """Return the number of each entry's runway, or None if the demand does not fit.

    `costs` has a row for each runway and a column for each entry.
    """
    demand = np.array(list(systems[0].demand.values()))
    allowed = np.array([[name in system.allowed for name in system.demand] for system in systems])
    allowed &= np.isfinite(costs)
    most = np.array([system.most_demand for system in systems]) + SAME_DEMAND
    cheapest = np.where(allowed, costs, math.inf).argmin(axis=0)
    if allowed.any(axis=0).all() and (np.bincount(cheapest, demand, len(systems)) <= most).all():
        return cheapest.tolist()
    one_each = LinearConstraint(np.tile(np.eye(len(demand)), len(systems)), 1, 1)
    within = LinearConstraint(np.kron(np.eye(len(systems)), demand), ub=most)
    answer = milp(
        np.where(allowed, costs, 0).ravel(),
        integrality=1,
        bounds=(0, allowed.ravel()),
        constraints=[one_each, within],
        options={"node_limit": _MOST_NODES},
    )
    return None if answer.x is None else answer.x.reshape(costs.shape).argmax(axis=0).tolist()


def demand_problems(problem: Problem) -> Iterator[str]:
    """Yield a message if no choice of runways keeps every `max_demand`."""
    systems, demand = problem.arrivals, problem.demand
    if not problem.designs_routes or cheapest_assignment(systems, np.zeros((len(systems), len(demand)))):
        return
    for system in systems:
        others = {name for other in systems if other is not system for name in other.allowed}
        bound = [name for name in demand if name not in others]
        if (total := sum(demand[name] for name in bound)) > system.most_demand:
            key = problem.key_of(system.runway)
            fault = f"is {system.most_demand:g}, but {', '.join(bound)} can use no other runway"
            yield f"{key}.max_demand {fault}, and bring {total:g}; raise it, or let some use another"
            return
    limits = ", ".join(f"{each.most_demand:g}" for each in systems if each.most_demand < math.inf)
    fault = f"({limits}) cannot hold the demand of {sum(demand.values()):g}, as each entry has one runway"
    yield f"runways.max_demand {fault}; raise one, or let the entries use more runways"

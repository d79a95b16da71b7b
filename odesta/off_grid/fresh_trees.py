"""Random first trees that need no grid. They may break any rule, and annealing has to mend them."""

from collections.abc import Sequence

import numpy as np

from odesta.case.assignments import cheapest_assignment
from odesta.case.route_system import RouteSystem, nearest_system
from odesta.case.schema import Case
from odesta.geometry.segments import along
from odesta.off_grid.drafts import as_complex, nodes_of, routes_of
from odesta.off_grid.records import NODE, THRESHOLD, Record, records
from odesta.rules.margins import shortest_ways_nm
from odesta.rules.operational import most_intercept_deg
from odesta.rules.routes import turn_rule, turn_spacing_rule

_MOST_BENDS = 40


def fresh_forest(
    systems: Sequence[RouteSystem], case: Case, parent: Record | None, rng: np.random.Generator
) -> Record:
    """Return the nodes of a tree for each runway. Of a parent's trees, most stay if their entries do."""
    if len(systems) == 1:
        return _fresh_tree(systems[0], case, rng)
    names, old = list(systems[0].demand), () if parent is None else routes_of(parent, systems)
    runways = before = [nearest_system(systems, route.line.coords[-1]) for route in old]
    if not old or rng.random() < 0.3:
        ways_nm = np.array([shortest_ways_nm(system) for system in systems])
        runways = (
            cheapest_assignment(systems, ways_nm + rng.normal(0, 0.2 * ways_nm.mean(), ways_nm.shape))
            or before
        )
    routes, redrawn = [], rng.choice(runways)
    for number in set(runways):
        own = [name for name, runway in zip(names, runways, strict=True) if runway == number]
        kept = [route for route, runway in zip(old, before, strict=True) if runway == number]
        if number == redrawn or [route.name for route in kept] != own:
            system = systems[number].only(own)
            kept = list(routes_of(_fresh_tree(system, case, rng), [system]))
        routes += kept
    return nodes_of([routes], systems[0].threshold, systems)


def _fresh_tree(system: RouteSystem, case: Case, rng: np.random.Generator) -> Record:
    """Return the nodes of a tree that grows outwards from the final.

    The entries are put in order from right to left. Each branch turns towards its entries as fast as the
    rules allow, and forks between two neighbours at a random place.
    """
    intercept = np.radians(most_intercept_deg(case, system))
    spacing_nm, any_turn = turn_spacing_rule.limit(case), np.radians(min(turn_rule.limit(case), 90))
    places = as_complex(np.vstack([system.threshold, system.fixes])).tolist()
    onward, axis = [THRESHOLD] * len(places), -complex(*along(system.heading_deg))

    def add(at: complex, head: int) -> int:
        places.append(at)
        onward.append(head)
        return len(places) - 1

    def grow(entries: list[int], head: int, way: complex, forks: bool) -> None:
        for _ in range(_MOST_BENDS):
            most_turn = min(any_turn, intercept) if head == last else any_turn
            if forks and len(entries) > 1:
                cut = 1 + int((np.diff(bearings[entries]) * rng.random(len(entries) - 1)).argmax())
                grow(entries[:cut], head, way / fan, False)
                grow(entries[cut:], head, way * fan, False)
                return
            goal = sum(places[entry] for entry in entries) / len(entries) - places[head]
            turn = (np.angle(goal / axis) - np.angle(way / axis) + np.pi) % (2 * np.pi) - np.pi
            if len(entries) == 1 and (abs(turn) <= most_turn or abs(goal) < spacing_nm):
                break
            way *= np.exp(1j * np.clip(turn, -most_turn, most_turn))
            forks = abs(turn) < most_turn or rng.random() < 0.4
            head = add(places[head] + way * spacing_nm, head)
        if len(entries) > 1:
            grow(entries, head, way, True)
        else:
            onward[entries[0]] = head

    fan = np.exp(0.02j)
    last = add(as_complex(system.final_start), THRESHOLD)
    centre = places[last] + spacing_nm * complex(*rng.normal(0, 1, 2))
    bearings = np.angle((np.array(places) - centre) / axis * np.exp(1j * rng.normal(0, 0.3)))
    grow((1 + np.argsort(bearings[1 : 1 + len(system.fixes)])).tolist(), last, axis, rng.random() < 0.8)
    nodes = records(NODE, len(places), at=places, onward=onward)
    nodes["demand"][1 : 1 + len(system.fixes)] = list(system.demand.values())
    return nodes

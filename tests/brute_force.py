"""Optima by trying everything. It shares nothing with the engines, and asks the rules what is legal."""

import itertools
import math
from functools import cache

import numpy as np
import shapely

from odesta import Design, Route, Sector, load_case
from odesta.case.problem import Problem
from odesta.geometry.grid import Grid
from odesta.rules.assessment import Assessment, is_legal
from odesta.rules.forest import Forest


def _paths(problem, system, start):
    """Every path from a point to the threshold that keeps the turn limit and visits no point twice."""
    pitch, limit = problem.case.routes.grid_nm, problem.case.routes.max_turn_deg
    _, _, east, north = problem.airspace.bounds
    points = list(itertools.product(np.arange(0, east + 1, pitch), np.arange(0, north + 1, pitch)))
    goal, threshold = tuple(system.final_start), tuple(system.threshold)
    closed = {threshold, *map(tuple, system.only(system.allowed).fixes)}

    def gentle(a, b, c):
        change = math.atan2(c[1] - b[1], c[0] - b[0]) - math.atan2(b[1] - a[1], b[0] - a[0])
        return abs(math.degrees(math.remainder(change, math.tau))) <= limit + 1e-6

    def extend(path):
        if path[-1] == goal:
            if gentle(path[-2], goal, threshold):
                yield (*path, threshold)
            return
        reach = 1.5 if path[-1] in points else 2.3
        for point in points:
            near = 0.999 <= math.dist(point, path[-1]) / pitch <= reach
            if near and point not in (*path, *closed) and (len(path) < 2 or gentle(*path[-2:], point)):
                yield from extend((*path, point))

    return list(extend((tuple(start),)))


def _combinations(choices, onward):
    """One path for each entry, such that paths to one runway that meet at a point stay together."""
    if not choices:
        yield ()
        return
    for path in choices[0]:
        steps = {(path[-1], point): following for point, following in itertools.pairwise(path)}
        if all(onward.get(point, following) == following for point, following in steps.items()):
            yield from ((path, *rest) for rest in _combinations(choices[1:], onward | steps))


def legal_trees(data):
    """(route cost, routes) of every legal tree, or set of trees to several runways, cheapest first."""
    problem = Problem(load_case(data, {"method": "routes"}))
    weight, demand = problem.case.routes.flown_weight, list(problem.demand.values())

    def cost(paths):
        flown = [sum(itertools.starmap(math.dist, itertools.pairwise(path))) for path in paths]
        legs = {(path[-1], leg) for path in paths for leg in itertools.pairwise(path)}
        return weight * np.average(flown, weights=demand) + (1 - weight) * sum(
            math.dist(*leg) for _, leg in legs
        )

    choices = [
        [
            path
            for system in problem.arrivals
            if name in system.allowed
            for path in _paths(problem, system, at)
        ]
        for name, at in problem.entries.items()
    ]
    for paths in sorted(_combinations(choices, {}), key=cost):
        routes = tuple(map(Route, problem.demand, map(shapely.LineString, paths)))
        if is_legal(Forest.of_arrivals(problem, routes)):
            yield cost(paths), routes


@cache
def _tilings(boundary, pitch, count):
    """Every way to tile the airspace with connected sectors, by giving each square one or two labels."""
    airspace = shapely.Polygon(boundary)
    _, _, east, north = airspace.bounds
    triangles = []
    for x, y in itertools.product(np.arange(0, east, pitch), np.arange(0, north, pitch)):
        ring = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * pitch + (x, y)
        triangles += [shapely.Polygon([a, b, ring[:4].mean(axis=0)]) for a, b in itertools.pairwise(ring)]
    real = shapely.area(shapely.intersection(triangles, airspace)) > 1e-9
    pieces = shapely.intersection(triangles, airspace)[real]
    common = shapely.length(shapely.intersection(pieces[:, None], pieces))
    touching = [set(np.flatnonzero(row > 1e-6).tolist()) for row in common]
    patterns = {p for a in range(count) for b in range(count) for p in ((a, a, b, b), (a, b, b, a))}
    labels = np.array(list(itertools.product(sorted(patterns), repeat=len(triangles) // 4)))
    labels = np.unique(labels.reshape(len(labels), -1)[:, real], axis=0)

    @cache
    def sector(members):
        reached = [members[0]]
        for member in reached:
            reached += touching[member].intersection(members).difference(reached)
        if len(reached) < len(members):
            return None
        return shapely.union_all(np.array(triangles)[real][list(members)]).intersection(airspace).buffer(0)

    tilings = []
    for row in labels[labels[:, 0] == 0]:
        groups = [tuple(np.flatnonzero(row == label).tolist()) for label in range(count)]
        if all(groups) and groups == sorted(groups) and all(map(sector, groups)):
            tilings.append(tuple(Sector(f"S{n}", sector(group)) for n, group in enumerate(groups)))
    return tilings


def best_with_sectors(data, trees=((0, ()),)):
    """The least objective over some trees and all tilings; None if no pair is legal."""
    problem = Problem(load_case(data))
    case, best = problem.case, math.inf
    grids = Grid(case.routes.grid_nm), Grid(case.sectors.grid_nm)
    weight = case.joint.sector_weight if problem.has_routes else 1
    tilings = _tilings(case.airspace.boundary, case.sectors.grid_nm, case.sectors.count)
    inner_nm = [sum(s.polygon.length for s in tiling) - problem.airspace.length for tiling in tilings]
    least_area = (case.sectors.area_balance - 1e-5) * problem.airspace.area / case.sectors.count
    for (cost, routes), number in itertools.product(trees, np.argsort(inner_nm)):
        cheap = (1 - weight) * cost + weight * case.sectors.length_weight * inner_nm[number] < best - 1e-6
        if cheap and min(sector.polygon.area for sector in tilings[number]) >= least_area:
            assessed = Assessment(problem, Design(routes, tilings[number], *grids))
            if assessed.objective < best and not assessed.violations:
                best = assessed.objective
    return None if math.isinf(best) else best


def best_joint(data):
    trees = legal_trees(data)
    if (first := next(trees, None)) is None:
        return None
    most = first[0] * (1 + data["joint"]["max_detour"]) + 1e-6
    return best_with_sectors(data, [first, *itertools.takewhile(lambda tree: tree[0] <= most, trees)])


def legal_sectors(data):
    """The polygons of the legal designs among every seventh tiling."""
    problem = Problem(load_case(data))
    rules = problem.case.sectors
    for tiling in _tilings(problem.case.airspace.boundary, rules.grid_nm, rules.count)[::7]:
        if not Assessment(problem, Design(sectors=tiling)).violations:
            yield from (sector.polygon for sector in tiling)

"""What joins the trees of one program: the choice of runways, and the cuts that keep the trees apart."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import shapely

from odesta.case.assignments import SAME_DEMAND
from odesta.case.presets import setting
from odesta.geometry.arrays import Flags
from odesta.geometry.segments import SAME_NM, as_lines, common_points
from odesta.mip.boundary import BoundaryProgram
from odesta.mip.tree import TreeProgram
from odesta.routes.grid.forests import GridForest
from odesta.routes.grid.network import FINAL, Network
from odesta.routes.grid.search import TreeSearch
from odesta.routes.grid.trees import GridTree
from odesta.rules.assessment import Assessment
from odesta.rules.meeting import crowding
from odesta.rules.operational import flat_sid_crossings
from odesta.search.clock import Clock
from odesta.search.solvers.linear import Linear
from odesta.search.solvers.program import Program

Chosen = Sequence[tuple[TreeProgram, GridTree]]
"""The trees of an answer, each with its part of the program."""


def assign_runways(program: Program, trees: Sequence[TreeProgram]) -> None:
    """The sum of a over an entry's runways = 1, and the sum of demand x a <= max_demand at each runway."""
    names = list(trees[0].network.problem.demand)
    served = Linear.of(0, len(names))
    for tree in trees:
        system = tree.network.system
        served += tree.served.sums(np.array([names.index(name) for name in system.demand]), len(names))
        if system.most_demand < np.inf:
            demand = tree.served.dot(tree.network.demand)
            program.require("limit_demand", [tree.name], demand, upper=system.most_demand + SAME_DEMAND)
    program.equate("one_runway", [f"entry{n + 1}" for n in range(len(names))], served, 1)


def tree_along(network: Network, lines: dict[str, shapely.LineString]) -> GridTree | None:
    """Return the tree of a network that has some lines, by their fixes' names, if there is one."""
    corridor = shapely.union_all(list(lines.values())).buffer(10 * SAME_NM)
    entries = [number for number, name in enumerate(network.system.demand) if name in lines]
    search = TreeSearch(network.part(entries, ~shapely.covers(corridor, as_lines(network.segments))))
    search.run(Clock(np.inf))
    return search.tree and GridTree(network, search.tree.legs, search.tree.carried)


def _line_of(program: TreeProgram, leg: int) -> Linear:
    """Return an expression that is 1 if a leg or any of its copies is used."""
    return program.x.dot((program.network.ends == program.network.ends[leg]).all(axis=1))


def keep_trees_apart(forest: GridForest, chosen: Chosen) -> list[Linear]:
    """Return cuts (each <= 0) against the two legs at each place where trees break a rule together.

    Other routes might use the same two legs at other altitudes, so these cuts are stricter than the rules.
    """
    design, cuts = forest.design(), []
    problem = forest.problem.with_sids_of(design) if design.departures else forest.problem
    assessed = Assessment(problem, design)
    for check in assessed.route_checks if len(chosen) > 1 else ():
        for place in {each.at for each in check.violations or () if each.at}:
            nearest = []
            for program, tree in chosen:
                gaps = shapely.distance(as_lines(tree.network.segments[tree.legs]), shapely.Point(place))
                nearest.append((gaps.min(), int(tree.legs[gaps.argmin()]), program))
            (_, leg, one), (_, other_leg, other) = sorted(nearest, key=lambda each: each[0])[:2]
            if (leg, other_leg) != (FINAL, FINAL):
                cuts.append(_line_of(one, leg) + _line_of(other, other_leg) - 1)
    return cuts


def keep_crossings_clear(chosen: Chosen, boundary: BoundaryProgram, is_cut: Flags) -> Iterator[Linear]:
    """Yield cuts (each <= 0) against a boundary near a crossing of two trees, or flat across a SID."""
    edges, used = boundary.cells.edges_nm, np.flatnonzero(is_cut)
    for (one, first), (other, second) in combinations(chosen, 2):
        if not (first.network.system.outbound and second.network.system.outbound):
            leg, other_leg, places = common_points(
                first.network.segments[first.legs], second.network.segments[second.legs]
            )
            for place, edge in zip(*crowding(first.network.problem.case, places, edges), strict=True):
                if is_cut[edge]:
                    legs = _line_of(one, first.legs[leg[place]]) + _line_of(
                        other, second.legs[other_leg[place]]
                    )
                    yield legs + boundary.cut[[edge]] - 2
    for program, tree in chosen:
        problem = tree.network.problem
        if tree.network.system.outbound and setting(problem.case, "interaction.sids"):
            crossing, flat, _ = flat_sid_crossings(
                problem.case, tree.network.segments[tree.legs], edges[used]
            )
            for number, edge in zip(crossing.tolist(), used[flat].tolist(), strict=True):
                yield _line_of(program, tree.legs[number]) + boundary.cut[[edge]] - 1

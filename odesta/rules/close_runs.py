"""The optional limit on the distance for which a route or a SID runs close along another line.

It runs close along a segment while it is abeam of it, within the clearance, and nearly parallel.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from shapely.ops import substring

from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import (
    NO_SEGMENTS,
    TOUCH_NM,
    angles_within,
    lengths,
    segments_of,
    spot,
)
from odesta.rules.measures import Measures
from odesta.rules.meeting import clearance_rule
from odesta.rules.rule import Breach, RuleGroup, if_given
from odesta.rules.separation import OpposingSegments
from odesta.rules.tree import SystemTree

CLOSE_ROUTES, CLOSE_BOUNDARIES = RuleGroup[SystemTree](), RuleGroup[Measures]()
ALONG_DEG = 15.0
"""Lines count as nearly parallel under this angle. Routes merge at a wider one by default."""


class CloseRun(NamedTuple):
    """How far a route or a SID runs close along some lines in all, and the middle of its longest stretch."""

    name: str
    length_nm: float
    at: tuple[float, float] | None


def close_run(case: Case, name: str, legs: Floats, others: Floats) -> CloseRun:
    width = clearance_rule.limit(case)
    leg, other, angle = angles_within(legs, others, width)
    parallel = angle < ALONG_DEG
    leg, beside = leg[parallel], others[other[parallel]]
    way, length = (beside[:, 1] - beside[:, 0]) @ (1, 1j), lengths(beside)
    tail, head = ((legs[leg] - beside[:, :1]) @ (1, 1j) * (way.conj() / length)[:, None]).T
    abeam = np.sort((np.array([0 * length, length]) - tail.real) / (head - tail).real, axis=0)
    drift = np.where(np.abs((head - tail).imag) < 1e-12, 1e-12, (head - tail).imag)
    within = np.sort((np.array([[-width], [width]]) - tail.imag) / drift, axis=0)
    first, last = np.maximum(abeam[0], within[0]).clip(0, 1), np.minimum(abeam[1], within[1]).clip(0, 1)
    order = np.argsort(leg + first)
    leg, first, last = leg[order], (leg + first)[order], (leg + np.maximum(first, last))[order]
    counted = np.maximum.accumulate(np.r_[0, last])[:-1]  # so that no part of a leg counts twice
    new_nm = np.maximum(last - np.maximum(first, counted), 0) * lengths(legs)[leg]
    if not new_nm.any():
        return CloseRun(name, 0.0, None)
    longest = new_nm.argmax()
    share = (first[longest] + last[longest]) / 2 - leg[longest]
    return CloseRun(name, float(new_nm.sum()), spot(np.array([1 - share, share]) @ legs[leg[longest]]))


def _outline(problem: Problem) -> Floats:
    return segments_of(problem.airspace.exterior.coords)


def runs_along_routes(tree: SystemTree) -> Iterator[CloseRun]:
    """Yield each route's run, before its final, along the outline, other routes and the opposing traffic."""
    fixed = np.concatenate([_outline(tree.problem), OpposingSegments(tree.system).segments])
    for route in tree.routes:
        before_final = substring(route.line, 0, max(route.line.length - tree.system.final_nm, 0))
        foreign = tree.legs[np.array([route.name not in branch.entries for branch in tree.owners], bool)]
        legs = segments_of(before_final.coords)
        yield close_run(tree.case, route.name, legs, np.concatenate([fixed, foreign]))


def sid_runs_along_routes(measures: Measures) -> Iterator[CloseRun]:
    """Yield each SID's run along the outline and the arrivals. No rule limits it for a SID that is given."""
    problem = measures.problem
    others = np.concatenate([NO_SEGMENTS, _outline(problem), measures.arrival_legs])
    for sid, legs in zip(problem.sids, problem.sids_until_leaving, strict=True):
        yield close_run(problem.case, sid.name, legs, others)


def runs_along_boundaries(measures: Measures) -> Iterator[CloseRun]:
    """Yield the run of each arrival route along the inner boundaries, and then that of each SID."""
    problem = measures.problem
    for route in measures.design.routes:
        yield close_run(problem.case, route.name, segments_of(route.line.coords), measures.inner_edges)
    for sid, legs in zip(problem.sids, problem.sids_until_leaving, strict=True):
        yield close_run(problem.case, sid.name, legs, measures.inner_edges)


def _too_long(runs: Iterable[CloseRun], beside: str, limit: float) -> Iterator[Breach]:
    for name, length_nm, at in runs:
        if length_nm > limit + TOUCH_NM:
            yield Breach(f"{name} runs close along {beside} for {length_nm:.1f} NM", at, length_nm, limit)


@CLOSE_ROUTES.rule(
    "close_route",
    "Most NM close along the outline or other routes",
    key="interaction.max_close_nm",
    applies=if_given,
    most=lambda tree: (run.length_nm for run in runs_along_routes(tree)),
)
def close_route_rule(tree: SystemTree, limit: float) -> Iterator[Breach]:
    return _too_long(runs_along_routes(tree), "the outline or other routes", limit)


@CLOSE_BOUNDARIES.rule(
    "close_boundary",
    "Most NM close along boundaries",
    key="interaction.max_close_nm",
    applies=lambda measures, limit: measures.design.routes and if_given(measures, limit),
    most=lambda measures: (run.length_nm for run in runs_along_boundaries(measures)),
)
def close_boundary_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    return _too_long(runs_along_boundaries(measures), "boundaries", limit)

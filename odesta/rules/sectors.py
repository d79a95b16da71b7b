"""The rules on each sector's share of the work and on its shape."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from odesta.case.schema import Case
from odesta.design import Sector
from odesta.geometry.arrays import Floats
from odesta.geometry.grid import DIAGONALS, SIDES, cut_at_lines, grid_path, off_lines
from odesta.geometry.segments import SAME_DEG, TOUCH_NM, lengths, spot
from odesta.rules.costs import Amount
from odesta.rules.measures import Measures
from odesta.rules.rule import Breach, RuleGroup, if_set
from odesta.rules.workload import aspects

BALANCE, GRID, ASPECT, CONVEX = (RuleGroup[Measures]() for _ in range(4))
SAME_SHARE = 1e-5
"""The rules let a sector miss a balance or a bound by this share of the mean."""
ENGINE_SLACK = 1e-6
"""The engines let a sector miss them by this share, so that their rounding never breaks a rule."""


def balance(amounts: Floats) -> float:
    """Return the least of some amounts, as a share of their mean."""
    return float(amounts.min() / amounts.mean()) if amounts.mean() > 0 else 1.0


def least_taskload(case: Case, mean: Amount, slack: float = ENGINE_SLACK) -> Amount:
    """Return the taskload that `taskload_balance` and `min_taskload` ask of each sector, less a slack."""
    return np.maximum(taskload_balance_rule.limit(case) * mean, min_taskload_rule.limit(case)) - slack * mean


def least_area(case: Case, mean: Amount) -> Amount:
    """Return the area that `area_balance` and `min_area` ask of each sector, less the engines' slack."""
    return np.maximum(area_balance_rule.limit(case) * mean, min_area_rule.limit(case)) - ENGINE_SLACK * mean


def most_taskloads(case: Case, count: int) -> Floats:
    """Return each of so many sectors' limit of `max_taskload`, in rising order; infinite if none is set."""
    return np.sort(np.resize(case.sectors.max_taskload or np.inf, count).astype(float))


def matched_limits(case: Case, loads: Floats) -> Floats:
    """Return each sector's greatest taskload: the busiest gets the highest limit, and so on down."""
    return most_taskloads(case, len(loads))[np.argsort(np.argsort(loads, kind="stable"))]


def inside(sector: Sector) -> tuple[float, float]:
    """Return the point of a sector at which a breach by the whole sector is marked."""
    return spot(sector.polygon.point_on_surface().coords)


def _unbalanced(measures: Measures, what: str, amounts: Floats, limit: float) -> Iterator[Breach]:
    if (share := balance(amounts)) < limit - SAME_SHARE:
        least = measures.design.sectors[int(amounts.argmin())]
        yield Breach(f"{least.name} has {share:.3f} of the mean {what}", inside(least), share, limit)


def _beyond(
    measures: Measures, what: str, amounts: Floats, excess: Floats, limits: Floats
) -> Iterator[Breach]:
    for n in np.flatnonzero(excess > SAME_SHARE * amounts.mean()):
        sector, amount, limit = measures.design.sectors[n], float(amounts[n]), float(limits[n])
        message = f"{sector.name} has {what} of {amount:.6g}, against {limit:g}"
        yield Breach(message, inside(sector), amount, limit)


@BALANCE.rule(
    "taskload_balance",
    "Least taskload / mean",
    key="sectors.taskload_balance",
    applies=if_set,
    least=lambda measures: [balance(measures.taskloads)],
)
def taskload_balance_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    return _unbalanced(measures, "taskload", measures.taskloads, limit)


@BALANCE.rule(
    "area_balance",
    "Least area / mean",
    key="sectors.area_balance",
    applies=if_set,
    least=lambda measures: [balance(measures.areas)],
)
def area_balance_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    return _unbalanced(measures, "area", measures.areas, limit)


@BALANCE.rule("min_area", "Least area", key="sectors.min_area_nm2", applies=if_set, least=lambda m: m.areas)
def min_area_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    areas = measures.areas
    return _beyond(measures, "an area", areas, limit - areas, np.full(len(areas), limit))


@BALANCE.rule(
    "min_taskload", "Least taskload", key="sectors.min_taskload", applies=if_set, least=lambda m: m.taskloads
)
def min_taskload_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    loads = measures.taskloads
    return _beyond(measures, "a taskload", loads, limit - loads, np.full(len(loads), limit))


@BALANCE.rule(
    "max_taskload",
    "Greatest taskload",
    key="sectors.max_taskload",
    limit_from=lambda case: max(case.sectors.max_taskload, default=math.inf),
    applies=lambda measures, limit: limit < math.inf,
    most=lambda measures: measures.taskloads,
)
def max_taskload_rule(measures: Measures, _: float) -> Iterator[Breach]:
    limits = matched_limits(measures.case, loads := measures.taskloads)
    return _beyond(measures, "a taskload", loads, loads - limits, limits)


def _reflex_limit_deg(case: Case) -> float:
    most = math.inf if case.sectors.max_reflex_deg is None else case.sectors.max_reflex_deg
    return 0.0 if case.sectors.shape == "convex" else most


@BALANCE.rule(
    "reflex",
    "Greatest total of reflex angles",
    key="sectors.max_reflex_deg",
    limit_from=_reflex_limit_deg,
    applies=lambda measures, limit: limit < math.inf,
    most=lambda measures: measures.reflex_deg,
)
def reflex_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for sector, total in zip(measures.design.sectors, measures.reflex_deg, strict=True):
        if total > limit + 10 * SAME_DEG:
            message = (
                f"the reflex angles of {sector.name} add up to {total:.{0 if total >= 10 else 2}f} degrees"
            )
            yield Breach(message, inside(sector), total, limit)


CONVEX.rules.append(replace(reflex_rule, key=None, limit_from=lambda case: 0))


@BALANCE.rule(
    "edge_heat",
    "Greatest heat of an edge",
    key="sectors.max_edge_heat",
    limit_from=lambda case: math.inf if case.sectors.max_edge_heat is None else case.sectors.max_edge_heat,
    applies=lambda measures, limit: limit < math.inf,
    most=lambda measures: [measures.weighed_edges[1].max(initial=0)],
)
def edge_heat_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    edges, weights = measures.weighed_edges
    for edge in np.flatnonzero(weights > limit * (1 + ENGINE_SLACK) * (1 + SAME_SHARE)):
        weight = float(weights[edge])
        yield Breach(f"a boundary has a heat of {weight:.6g}", spot(edges[edge].mean(axis=0)), weight, limit)


@GRID.rule(
    "grid", "Boundaries follow the grid", applies=lambda m, _: m.design.sector_grid and not m.design.smoothed
)
def grid_rule(measures: Measures, _: float) -> Iterator[Breach]:
    """Inner edges stay on the grid's lines, and no square is cut by both its diagonals."""
    grid, edges = measures.design.sector_grid, measures.inner_edges
    assert grid is not None
    slack = TOUCH_NM / grid.pitch_nm
    edge, pieces = cut_at_lines(grid.to_grid(edges), SIDES)
    real = lengths(pieces) > 10 * slack
    edge, pieces = edge[real], pieces[real]
    probes = np.concatenate([pieces, pieces.mean(axis=1, keepdims=True)], axis=1)
    probes = np.concatenate([probes, probes[:, 1:].mean(axis=1, keepdims=True)], axis=1)
    on = off_lines(probes, SIDES + DIAGONALS).max(axis=1) <= slack
    for stray in np.unique(edge[~on.any(axis=1)]):
        yield Breach("a boundary does not follow grid edges", spot(edges[stray].mean(axis=0)))
    rising, falling = ({spot(c) for c in grid_path(pieces[on[:, i]])[1].mean(axis=1)} for i in (2, 3))
    for centre in sorted(rising & falling):
        at = spot(grid.to_plane(np.array(centre)))
        yield Breach("boundaries use both diagonals of a square", at)


@ASPECT.rule(
    "aspect", "Least aspect", key="cuts.min_aspect", least=lambda measures: aspects(measures.polygons)
)
def aspect_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    for sector, aspect in zip(measures.design.sectors, aspects(measures.polygons).tolist(), strict=True):
        if aspect < limit - 1e-5:
            yield Breach(f"{sector.name} has an aspect of {aspect:.2f}", inside(sector), aspect, limit)

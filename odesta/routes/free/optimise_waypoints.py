"""The best places for the nodes of one shape, by sequential quadratic programming.

Every function here takes a batch of layouts, so that all finite differences cost one call. Of the many
pairs of a leg and something to avoid, only those that have been near or broken are constraints.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import SAME_NM, TOUCH_NM, along
from odesta.routes.free.free_tree import LAST, THRESHOLD, FreeTree, Places
from odesta.routes.free.obstacles import MARGIN_NM, Obstacles, joined_barriers, segment_distances
from odesta.rules.costs import route_cost
from odesta.rules.flyability import needed_nm
from odesta.rules.routes import merge_angle_rule, merge_spacing_rule, turn_rule, turn_spacing_rule
from odesta.search.clock import Clock

_STEP_NM = 1e-6
_COST_SCALE = 10
"""Factor that scales the cost so that its curvature is near 1, which the solver assumes at first."""
_LEGAL = -2e-5
_GIVE = 5e-6
"""Slack on inequalities. On the grid many are met exactly, and their linear forms could contradict."""
_SHORTEST_NM = 0.5
_BETWEEN_LEGS_NM = 0.25
_NEAR_NM = 0.3
_REACH = 3
"""In one round a node moves by no more than this many pitches."""
_ROUNDS, _ITERATIONS, _NEW_PAIRS = 14, 60, 12
_RETRIES, _SHRINK = 3, 4


class WaypointOptimiser:
    """Places a shape's nodes. The variables are the final's length, then x and y of each other free node."""

    def __init__(self, obstacles: Obstacles, shape: FreeTree) -> None:
        self._obstacles, self._shape = obstacles, shape
        self._case, self._system = obstacles.problem.case, obstacles.system
        count, flies = len(shape.places), shape.downstream[shape.entries]
        self._free = np.setdiff1d(np.arange(LAST + 1, count), shape.entries)
        self._outwards = -complex(*along(self._system.heading_deg))
        demand = np.array(list(self._system.demand.values()))
        self._flows = demand @ flies
        self._prices = route_cost(self._case, self._flows / demand.sum(), np.ones(count))
        self._turning = np.flatnonzero((shape.onward > THRESHOLD) & ~shape.straight)
        self._spans, self._span_ends = _straights(shape)
        self._end_spans, self._end_turns = _end_straights(shape)
        merges, (_, one, other) = shape.merges[:, 0], shape.merges.T
        self._sides = np.sign(shape.turns_deg[other] - shape.turns_deg[one])
        self._merge_pairs = merges[np.column_stack(np.triu_indices(len(merges), 1))]
        groups = [
            obstacles.for_entries(tuple(np.flatnonzero(flies[:, leg]).tolist()), leg in merges)
            for leg in range(LAST, count)
        ]
        self._barriers = joined_barriers(groups)
        self._barrier_leg = np.repeat(np.arange(LAST, count), [len(barriers.kind) for barriers in groups])
        one, other = (each + LAST for each in np.triu_indices(count - LAST, 1))
        strangers = (shape.onward[other] != one) & (shape.onward[other] != shape.onward[one])
        self._strangers = np.column_stack([one, other])[strangers]
        self._every = np.arange(len(self._barrier_leg) + len(self._strangers))
        # What starts inside a margin, but is legal, may stay there: it may be unable to move.
        self._excused = np.zeros(len(self._every))
        room = self._room(shape.places[None], self._every)[0]
        self._excused = np.where(room > -MARGIN_NM - TOUCH_NM, np.minimum(room - SAME_NM, 0), 0)

    def _places(self, values: Floats) -> Places:
        places = np.tile(self._shape.places, (len(values), 1))
        places[:, LAST] = places[:, THRESHOLD] + values[:, 0] * self._outwards
        places[:, self._free] = values[:, 1::2] + 1j * values[:, 2::2]
        return places

    def _figures(self, values: Floats, pairs: Ints) -> Floats:
        """Return a row for each layout: its cost, the turns that must be 0, then all that must be >= 0."""
        shape, case, places = self._shape, self._case, self._places(values)
        legs = places[:, shape.onward] - places
        lengths, turns = np.abs(legs), np.angle(legs[:, shape.onward] * legs.conj())
        pitch, limit = case.routes.grid_nm, math.radians(turn_rule.limit(case))
        needs = turn_spacing_rule.limit(case) + np.zeros((len(values), len(self._spans)))
        at_ends = np.zeros((len(values), 0))
        if case.routes.flyable:
            of_turns = needed_nm(case.flight, np.degrees(np.abs(turns)))
            needs = np.maximum(of_turns[:, self._span_ends].sum(axis=2), needs)
            at_ends = lengths @ self._end_spans.T - of_turns[:, self._end_turns]
        forks = self._sides * (turns[:, shape.merges[:, 2]] - turns[:, shape.merges[:, 1]])
        least_fork = math.radians(merge_angle_rule.limit(case))
        short = np.r_[np.flatnonzero(shape.straight), shape.onward[shape.straight], shape.entries]
        columns = [
            lengths @ self._prices[:, None],
            pitch * turns[:, shape.straight],
            pitch * (limit - turns[:, self._turning]),
            pitch * (limit + turns[:, self._turning]),
            pitch * (np.minimum(forks, 2 * np.pi - forks) - least_fork),
            lengths @ self._spans.T - needs,
            at_ends,
            lengths[:, short] - _SHORTEST_NM,
            np.abs(np.diff(places[:, self._merge_pairs])[..., 0]) - merge_spacing_rule.limit(case),
        ]
        if loads := self._obstacles.loads:
            tails, heads = places[:, LAST:], places[:, shape.onward[LAST:]]
            columns.append(loads.room(tails, heads, self._flows[LAST:], shape.merges[:, 0] - LAST))
        return np.hstack([*columns, self._room(places, pairs)] if len(pairs) else columns)

    def _room(self, places: Places, pairs: Ints) -> Floats:
        """Return the room of sorted pairs: first those of a leg and a barrier, then those of two legs."""
        shape, heads = self._shape, places[:, self._shape.onward]
        count = len(self._barrier_leg)
        barrier_pairs, leg_pairs = pairs[pairs < count], pairs[pairs >= count] - count
        leg, (one, other) = self._barrier_leg[barrier_pairs], self._strangers[leg_pairs].T
        to_go = np.abs(heads - places) @ shape.downstream[shape.onward[leg]].T
        walls = self._obstacles.room(places[:, leg], heads[:, leg], to_go, self._barriers.part(barrier_pairs))
        apart = segment_distances(places[:, one], heads[:, one], places[:, other], heads[:, other])[0]
        return np.hstack([walls, apart - _BETWEEN_LEGS_NM]) - self._excused[pairs]

    def _descend(self, start: Floats, pairs: Ints, reach: float) -> Floats | None:
        """Return a local optimum within reach of the start; None if no legal layout was found."""
        equalities = 1 + int(self._shape.straight.sum())
        steps = _STEP_NM * np.eye(len(start) + 1, len(start), -1)

        @lru_cache(1)
        def figures_at(key: bytes) -> Floats:
            return self._figures(np.frombuffer(key)[None], pairs)[0]

        @lru_cache(1)
        def slopes_at(key: bytes) -> Floats:
            figures = self._figures(np.frombuffer(key) + steps, pairs)
            return np.ascontiguousarray((figures[1:] - figures[0]).T / _STEP_NM)

        def rows(kind: str, part: slice) -> dict[str, object]:
            give = _GIVE * (kind == "ineq")
            return {
                "type": kind,
                "fun": lambda x: figures_at(x.tobytes())[part] + give,
                "jac": lambda x: slopes_at(x.tobytes())[part],
            }

        bounds = np.column_stack([start - reach, start + reach])
        bounds[0, 0] = max(bounds[0, 0], self._system.final_nm)
        constraints = [rows("ineq", slice(equalities, None))]
        if equalities > 1:
            constraints.append(rows("eq", slice(1, equalities)))
        values = minimize(
            lambda x: _COST_SCALE * figures_at(x.tobytes())[0],
            start,
            jac=lambda x: _COST_SCALE * slopes_at(x.tobytes())[0],
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            options={"maxiter": _ITERATIONS, "ftol": 1e-5},
        ).x
        figures = figures_at(values.tobytes())
        return values if np.r_[figures[equalities:], -np.abs(figures[1:equalities])].min() > _LEGAL else None

    def settled(self, clock: Clock, patient: bool) -> tuple[float, FreeTree] | None:
        """Return the cost and the shape of a legal layout, if found. Be `patient` if the start is legal."""
        places, best = self._shape.places, None
        last = ((places[LAST] - places[THRESHOLD]) * self._outwards.conjugate()).real
        start = np.r_[max(last, self._system.final_nm), places[self._free].view(float)]

        def tightest(values: Floats, below: float) -> Ints:
            room = self._room(self._places(values[None]), self._every)[0]
            worst = np.argsort(room, kind="stable")[:_NEW_PAIRS]
            return worst[room[worst] < below]

        pairs, reach = np.sort(tightest(start, _NEAR_NM)), _REACH * self._case.routes.grid_nm
        retries = _RETRIES if patient else 0
        for _ in range(_ROUNDS):
            clock.check()
            if (values := self._descend(start, pairs, reach)) is None:  # a long step can lose its way
                if not retries:
                    break
                retries, reach = retries - 1, reach / _SHRINK
                continue
            if len(broken := tightest(values, _LEGAL)):
                pairs = np.union1d(pairs, broken)
                continue
            best, moved, start = values, np.abs(values - start).max(), values
            if moved < 0.99 * reach:
                break
        if best is None:
            return None
        cost = float(self._figures(best[None], self._every[:0])[0, 0])
        return cost, replace(self._shape, places=self._places(best[None])[0])


def _straights(shape: FreeTree) -> tuple[Floats, Ints]:
    """Return each straight between two turns: its legs, and the two legs at whose ends those turns are."""
    rows, ends = [], []
    for before in np.flatnonzero((shape.onward > THRESHOLD) & ~shape.straight):
        leg = shape.onward[before]
        while shape.straight[leg]:
            leg = shape.onward[leg]
        if leg != LAST:
            rows.append(shape.downstream[shape.onward[before]] - shape.downstream[shape.onward[leg]])
            ends.append((before, leg))
    return np.array(rows).reshape(-1, len(shape.places)), np.array(ends, np.int64).reshape(-1, 2)


def _end_straights(shape: FreeTree) -> tuple[Floats, Ints]:
    """Return the first and the last straight of each route that turns: their legs, and the leg that turns."""
    spans: dict[tuple[int, int], Floats] = {}
    for entry in shape.entries.tolist():
        if turning := [leg for leg in np.flatnonzero(shape.downstream[entry])[1:] if not shape.straight[leg]]:
            last, first = turning[0], turning[-1]
            spans[entry, first] = shape.downstream[entry] - shape.downstream[shape.onward[first]]
            spans[THRESHOLD, last] = shape.downstream[shape.onward[last]]
    rows = np.array(list(spans.values())).reshape(-1, len(shape.places))
    return rows, np.array([leg for _, leg in spans], np.int64)

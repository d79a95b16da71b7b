"""Annealing one draft, and polishing it.

Polishing moves all points at once, along the difference between two earlier states. Such steps follow the
narrow valleys that several tight rules leave, where a step of one point would break one of them.
"""

import math
import threading
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.kernels import inner, kernel
from odesta.geometry.precompile import compiling_meanwhile
from odesta.off_grid import moves
from odesta.off_grid.drafts import Draft
from odesta.off_grid.edges import shift_corner
from odesta.off_grid.moves import below, random_step, uniform
from odesta.off_grid.records import SKETCH, Record, records
from odesta.off_grid.scenery import blank_scenery
from odesta.off_grid.scoring import ROUTES, SECTORS, Scenery, copy_sketch, merit, score
from odesta.search.clock import CORES, Clock

_STEPS_IN_A_CALL, _STEPS_IN_A_STAGE = 10_000, 50
_REMEMBERED = 48
_RESHAPING = 0.2
"""The share of the moves that add, drop or reconnect points."""
_NO_FAULT = 1e-9
_RISE, _FALL = 200.0, 1e4
"""The factors by which a surcharge would rise in a whole run with a fault, and fall in one without."""
_PARTS = ("nodes", "node_count"), ("corners", "corner_count"), ("edges", "edge_count")
_per_thread = threading.local()


class Climate(NamedTuple):
    """The conditions at one moment of annealing, each as a multiple of what suits the draft's size."""

    temperature: float
    price: float
    reach: float


@dataclass(frozen=True)
class Schedule:
    """A run of so many steps for each point of a draft, which goes evenly from one climate to another."""

    steps_per_point: int
    first: Climate
    last: Climate
    polishes: bool = False

    def dearer(self, factor: float) -> "Schedule":
        """Return this schedule with faults costing so many times more."""
        first, last = (each._replace(price=factor * each.price) for each in (self.first, self.last))
        return replace(self, first=first, last=last)


class _Run(NamedTuple):
    """The state of one run of annealing, apart from its sketches."""

    seed: Ints
    of_routes: float
    """The share of the moves that go to the routes."""
    surcharges: Floats
    """The factors on the price of faults, and of faults in balance. Each rises while its faults last."""
    rise: float
    fall: float
    past: Record
    """Where the points were at some earlier moments, a row for each. It has none unless the run polishes."""


@inner
def _follow_valley(sketch: Record, scenery: Scenery, past: Record, seed: Ints) -> None:
    one, other, size = past[below(seed, len(past))], past[below(seed, len(past))], uniform(seed) ** 2
    for number in range(sketch.node_count):
        sketch.nodes[number].at += size * (one[number] - other[number])
    for number in range(sketch.corner_count if scenery.limits.free_sectors else 0):
        place = sketch.node_count + number
        shift_corner(sketch.corners[number], scenery.rim, size * (one[place] - other[place]))


@inner
def _move(sketch: Record, scenery: Scenery, run: _Run, reach: float) -> int:
    """Change a sketch at random, and return which parts have changed."""
    limits, seed = scenery.limits, run.seed
    step, kind = random_step(seed, reach), uniform(seed)
    if len(run.past) and kind < 0.5:
        _follow_valley(sketch, scenery, run.past, seed)
        return ROUTES * limits.free_routes + SECTORS * limits.free_sectors
    if uniform(seed) < run.of_routes:
        if kind < _RESHAPING:
            return ROUTES * moves.reshape_tree(sketch, limits, seed, step, reach)
        return ROUTES * moves.shift_waypoints(sketch, limits, seed, step)
    if kind < _RESHAPING:
        return SECTORS * moves.reshape_sectors(sketch, scenery.rim, limits, seed, step)
    return SECTORS * moves.shift_corners(sketch, scenery.rim, limits, seed, step)


@kernel
def _anneal(sketches: Record, scenery: Scenery, raster: Floats | None, climates: Floats, run: _Run) -> bool:
    """Anneal the first of three sketches through some climates. The third keeps the best that is legal.

    The second is the last that was accepted. If it is empty, the first is scored as it stands, and False is
    returned if it makes no sense.
    """
    sketch, saved, best, limits = sketches[0], sketches[1], sketches[2], scenery.limits
    seed, surcharges, past = run.seed, run.surcharges, run.past
    for stage in range(len(climates)):
        temperature, price, reach = climates[stage, 0], climates[stage, 1], climates[stage, 2]
        for which in range(2):
            lasts = (saved.balance_fault if which else saved.fault) > _NO_FAULT
            surcharges[which] = max(surcharges[which] * (run.rise if lasts else run.fall), 1.0)
        price, balance_price = price * surcharges[0], price * surcharges[1]
        for _ in range(_STEPS_IN_A_STAGE):
            changed, ceiling = ROUTES + SECTORS * (limits.sectors > 0), 1e200
            if saved.node_count:
                changed = _move(sketch, scenery, run, reach)
                ceiling = merit(saved, price, balance_price) - temperature * math.log(uniform(seed))
            if not changed:
                continue
            accepted = score(sketch, saved, scenery, raster, changed, price, balance_price, ceiling)
            if not (accepted or saved.node_count):
                return False
            source, target = (sketch, saved) if accepted else (saved, sketch)
            copy_sketch(source, target, changed, limits)
            legal = accepted and sketch.fault + sketch.balance_fault < _NO_FAULT
            if legal and sketch.cost + sketch.price_of_shape < best.cost + best.price_of_shape:
                copy_sketch(sketch, best, changed | ROUTES | SECTORS, limits)
            if not reach:
                return True
        if len(past):
            row = past[below(seed, len(past))]
            for number in range(sketch.node_count):
                row[number] = sketch.nodes[number].at
            for number in range(sketch.corner_count):
                row[sketch.node_count + number] = sketch.corners[number].at
    return True


def _standstill() -> tuple[Floats, _Run]:
    """Return the climates and the state of a run that only scores its sketch."""
    run = _Run(np.zeros(1, np.int64), 0.0, np.ones(2), 1.0, 1.0, np.zeros((0, 1), complex))
    return np.array([Climate(1.0, 1.0, 0.0)]), run


def compiling_annealer(weighs_edges: bool, in_layers: bool) -> AbstractContextManager[None]:
    """Return a block during which a spare core compiles the annealer, if this is its first use."""
    if CORES < 2:
        return nullcontext()
    raster = np.zeros((1, 1, 1)) if weighs_edges else None
    return compiling_meanwhile(_anneal, records(SKETCH, 0), blank_scenery(in_layers), raster, *_standstill())


@dataclass(frozen=True, eq=False)
class Annealer:
    """Anneals drafts in one scenery. Several threads may use it at once."""

    scenery: Scenery
    raster: Floats | None
    size_nm: float
    """The width of a sector, or of the airspace if there are none."""

    def scored(self, draft: Draft) -> Draft | None:
        """Return a draft with its figures, or None if it makes no sense."""
        sketches = self._loaded(draft)
        return None if sketches is None else _draft_of(sketches[0], self.scenery.limits)

    def annealed(
        self, draft: Draft, schedule: Schedule, rng: np.random.Generator, clock: Clock
    ) -> list[Draft]:
        """Return the draft that a run ends with, and then the best legal one that it met, if any."""
        if (sketches := self._loaded(draft)) is None:
            return []
        limits, start = self.scenery.limits, sketches[0]
        waypoints = limits["free_routes"] * (len(draft.nodes) - limits["entries"])
        corners = limits["free_sectors"] * len(draft.corners)
        if not waypoints + corners:
            return [_draft_of(start, limits)]
        route_nm = start["nodes"]["length"][: len(draft.nodes)].sum() * limits["free_routes"]
        per_nm = max(start["cost"] - limits["fixed_cost"], 1e-9) / max(start["boundary_nm"] + route_nm, 1e-9)
        stages = max(schedule.steps_per_point * (waypoints + corners) // _STEPS_IN_A_STAGE, 2)
        units = per_nm * self.size_nm, per_nm, self.size_nm
        climates = np.geomspace(schedule.first, schedule.last, stages) * units
        past = np.tile(np.r_[draft.nodes["at"], draft.corners["at"]], (_REMEMBERED * schedule.polishes, 1))
        seed, of_routes = rng.integers(2**62, size=1), waypoints / (waypoints + corners)
        run = _Run(seed, of_routes, np.ones(2), _RISE ** (1 / stages), _FALL ** (-1 / stages), past)
        raster = None if self.raster is None else self.raster.copy()
        for first in range(0, stages, in_a_call := _STEPS_IN_A_CALL // _STEPS_IN_A_STAGE):
            if first and clock.is_up():
                break
            _anneal(sketches, self.scenery, raster, climates[first : first + in_a_call], run)
        return [_draft_of(each, limits) for each in sketches[::2] if each["cost"] < math.inf]

    def _loaded(self, draft: Draft) -> Record | None:
        """Return this thread's three sketches with a draft scored in them, or None if it makes no sense."""
        if not hasattr(_per_thread, "sketches"):
            _per_thread.sketches = np.zeros(3, SKETCH)
        sketches = _per_thread.sketches
        sketches.view(np.uint8).reshape(3, -1)[:, : SKETCH.fields["nodes"][1]] = 0
        sketches["cost"][2] = math.inf
        for name, count in _PARTS:
            if len(part := getattr(draft, name)) > sketches[name].shape[1]:
                return None
            sketches[name][0, : len(part)], sketches[count][0] = part, len(part)
        raster = None if self.raster is None else self.raster.copy()
        made_sense = _anneal(sketches, self.scenery, raster, *_standstill())
        return sketches if made_sense else None


def _draft_of(sketch: Record, limits: Record) -> Draft:
    fault = float(sketch["fault"] + sketch["balance_fault"])
    nodes, corners, edges = (sketch[name][: sketch[count]].copy() for name, count in _PARTS)
    return Draft(
        nodes,
        corners,
        edges,
        cost=float(sketch["cost"]),
        merit=float(sketch["cost"] + sketch["price_of_shape"]),
        fault=fault if fault >= _NO_FAULT else 0.0,
        loads=np.sort(sketch["sectors"]["load"][: limits["sectors"]]),
        areas=np.sort(sketch["sectors"]["area"][: limits["sectors"]]),
    )

"""The outcome of a search, and its progress on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from odesta.case.scene import Scene
from odesta.case.schema import Case
from odesta.design import Design
from odesta.geometry.grid import Grid
from odesta.rules.assessment import Assessment
from odesta.rules.violation import Violation

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search at one moment. `stage` is a word for people to read; while `compiling`, time stands still."""

    seconds: float
    stage: str
    compiling: bool
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return _gap(self.objective, self.bound)


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `solve`, `evaluate`, `plan` and `reschedule` return. docs/outputs.md explains each field.

    `optimal` and `infeasible` are proven, and `bound` is a proven lower bound, for the grids searched.
    """

    case: Case = field(repr=False)
    status: Status
    design: Design | None = field(repr=False)
    objective: float | None
    bound: float | None
    seconds: float
    seed: int
    time_limit: float
    interrupted: bool
    engine: str
    solver: str | None = None
    mip: Mapping[str, Any] | None = field(default=None, repr=False)
    metrics: Mapping[str, Any] = field(repr=False)
    violations: tuple[Violation, ...] = ()
    notes: tuple[str, ...]
    sequential: Mapping[str, Any] | None = field(default=None, repr=False)
    grid: Mapping[str, Any] | None = field(default=None, repr=False)
    alternatives: tuple[Design, ...] = field(default=(), repr=False)
    chords: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    evaluated: str | None = None
    periods: tuple["Result", ...] = field(default=(), repr=False)
    delays: Mapping[str, int] | None = field(default=None, repr=False)
    _command: Literal["solve", "plan", "reschedule"] = field(default="solve", repr=False)
    _static: "Result | None" = field(default=None, repr=False)
    """Of a plan: its `design`, measured over the whole day."""
    _design_file: Path | None = field(default=None, repr=False)
    _route_grid: Grid | None = field(default=None, repr=False)
    _sector_grids: tuple[Grid, ...] = field(default=(), repr=False)

    @property
    def gap(self) -> float | None:
        return _gap(self.objective, self.bound)


def scene_of(result: Result) -> Scene:
    departures = result.design.departures if result.design else ()
    return Scene(result.case, result.design if result.evaluated else None, departures=departures)


def assessment_of(result: Result) -> Assessment:
    assert result.design is not None
    return Assessment(scene_of(result), result.design)


def _gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return (objective - bound) / objective if objective else 0.0

"""The outcome of a search, and its progress on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.design import Design
from odesta.geometry.grid import Grid
from odesta.rules.arrival_times.figures import timed_fields
from odesta.rules.assessment import Assessment, assess_given, with_profiles
from odesta.rules.metrics import metrics
from odesta.rules.rule import Violation

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search at one moment.

    Attributes:
        seconds, compiling: The time spent so far, and whether the clock is stopped while an engine compiles.
        stage: A word, for people to read, on what the search is doing.
        objective, bound: The best objective so far and a proven lower bound on it. Each may be None.
    """

    seconds: float
    stage: str
    compiling: bool
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """The share of the objective by which it exceeds the bound, or None if either is missing."""
        return gap_of(self.objective, self.bound)


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `solve`, `evaluate`, `schedule`, `plan` and `reschedule` return. See docs/reference/outputs.md.

    Attributes:
        case, design: The case as it was solved, and the design, or None if none was found.
        status: `optimal` or `infeasible` if proven for the grids searched; else `feasible` or `unknown`.
        objective, bound: The design's cost, and a proven lower bound for those grids. Each may be None.
        seconds, seed, time_limit, interrupted: The time taken, the options, and whether Ctrl-C ended it.
        engine, solver, mip: The engine, any solver that it used, and figures on the integer program.
        metrics, violations, notes: The design's figures, the rules that it breaks, and remarks in words.
        sequential: The objective and metrics of a joint search's design for the best tree on the grid.
        grid: The status, objective, bound, gap and metrics from before any refining or smoothing.
        alternatives, chords: The ranked designs of the method `voronoi`, and the cuts of `chord`.
        nearest_miss: Where there is no design, the evaluation of one that breaks few rules, if one was met.
        history: The progress at each change of the objective or the bound.
        evaluated: The name of the design that was given, if one was.
        periods, delays: A result for each period of `plan`, and each flight's seconds from `reschedule`.
        shifts: The seconds by which each flight is late, or early if negative, where there is a schedule.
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
    nearest_miss: "Result | None" = field(default=None, repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    evaluated: str | None = None
    periods: tuple["Result", ...] = field(default=(), repr=False)
    delays: Mapping[str, int] | None = field(default=None, repr=False)
    shifts: Mapping[str, int] | None = field(default=None, repr=False)
    _design_file: Path | None = field(default=None, repr=False)
    _route_grid: Grid | None = field(default=None, repr=False)
    _sector_grids: tuple[Grid, ...] = field(default=(), repr=False)

    @property
    def gap(self) -> float | None:
        """The share of the objective by which it exceeds the bound, or None if either is missing."""
        return gap_of(self.objective, self.bound)


class EvaluateResult(Result):
    """The result of `evaluate`. Each kind of result has its own report; a plain one is that of `solve`."""

    @classmethod
    def of(cls, assessed: Assessment, violations: tuple[Violation, ...], name: str, **more: Any) -> Self:
        """Return the result for an assessed design. `more` are further fields."""
        fields: dict[str, Any] = {"objective": None, "bound": None, "notes": (), "seconds": 0.0} | more
        return cls(
            case=assessed.case,
            status="unknown" if violations else "feasible",
            design=with_profiles(assessed),
            **timed_fields(assessed, metrics(assessed)),
            violations=violations,
            evaluated=name,
            seed=0,
            time_limit=0.0,
            interrupted=False,
            engine="none",
            **fields,
        )


class ScheduleResult(Result):
    """The result of `schedule`."""


class TreePlanResult(Result):
    """The result of `plan` for routes."""


class RescheduleResult(Result):
    """The result of `reschedule`."""


@dataclass(frozen=True, kw_only=True)
class PlanResult(Result):
    """The result of `plan`. `_static` is its `design`, measured over the whole day."""

    _static: Result | None = field(default=None, repr=False)


def assessment_of(result: Result, design: Design | None = None) -> Assessment:
    """Return the assessment of a result's design, or of another design such as one of its alternatives."""
    design = design or result.design
    assert design is not None
    if result.evaluated:
        return assess_given(Problem(result.case), design)
    return Assessment(Problem(result.case).with_sids_of(design), design)


def gap_of(objective: float | None, bound: float | None) -> float | None:
    """Return the share of the objective by which it may exceed the best possible."""
    if objective is None or bound is None:
        return None
    return (objective - bound) / objective if objective else 0.0
